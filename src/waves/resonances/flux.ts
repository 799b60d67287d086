import { freeWaveAt, probabilityBeyond } from '../radial/match.ts';
import type { Course } from '../radial/partial-wave.ts';
import { mirrored } from '../sector/mesh.ts';
import { ROW } from '../sector/row.ts';
import { type Wave, waveFrom } from '../sector/step.ts';
import { trace } from '../sector/trace.ts';

/** log₂ of the sum of the powers of two. */
function logSum(a: number, b: number): number {
  return Math.max(a, b) + Math.log2(1 + 2 ** -Math.abs(a - b) || 1);
}

/**
 * The width of a narrow pole at this k², as the outgoing flux over the probability inside: Γ = 2 Im(H* H') / ∫|u|².
 * Each solution is carried the way that it grows, the regular one outwards and H inwards, and they meet in the well.
 * So the width keeps its relative accuracy however small it is. All sizes are held as log₂ of their squares.
 */
export function widthFromFlux(course: Course, energy: number): number {
  const { mesh, cut } = course;
  const k = Math.sqrt(energy);
  const free = freeWaveAt(course, k, cut.radius);
  const [backwards, flux] = [mirrored(mesh), Math.log2(k * free.rate)];
  const regular = trace(mesh, energy, waveFrom(course.value, course.slope));
  const [real, imaginary] = [
    { ...waveFrom(1, -k * free.growth), integral: probabilityBeyond(course, free, k) },
    waveFrom(0, 1),
  ].map((end) => trace(backwards, energy, end).reverse());
  const ofOutgoing = (size: (wave: Wave) => number, edge: number): number =>
    logSum(size(real[edge]), size(imaginary[edge]) + 2 * flux);
  const integral = (wave: Wave): number => Math.log2(Math.abs(wave.integral)) + 2 * wave.exponent;
  let [largest, probability] = [Number.NEGATIVE_INFINITY, 0];
  for (let edge = 1; edge < mesh.edges.length; edge++) {
    const row = (edge - 1) * ROW.length;
    const stiffness = Math.abs(mesh.table[row + ROW.mean] - energy) + mesh.table[row + ROW.width] ** -2;
    const amplitude = (wave: Wave): number =>
      Math.log2(wave.value ** 2 + wave.slope ** 2 / stiffness) + 2 * wave.exponent;
    const [inner, outer] = [amplitude(regular[edge]), ofOutgoing(amplitude, edge)];
    if (inner + outer <= largest) continue;
    [largest, probability] = [
      inner + outer,
      logSum(integral(regular[edge]) + outer - inner, ofOutgoing(integral, edge)),
    ];
  }
  return 2 ** (1 + flux - probability);
}
