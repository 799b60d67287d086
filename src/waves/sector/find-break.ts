import { Fit, SAMPLE_POINTS } from './fit.ts';

/** W at many points. */
export type Sampler = (points: Float64Array) => Float64Array;

/** Across a jump in W or in one of its first few derivatives, a fit's `roughness` is above this. */
export const ROUGH = 0.01;

const NODES = SAMPLE_POINTS.length;
const QUARTERS = [0, 1, 2, 3];

/** Closes in on a jump or a kink in [from, to] from values alone. Gives nothing if W proves smooth at some scale. */
export function findBreak(effective: Sampler, from: number, to: number): number | undefined {
  const [fit, points] = [new Fit(), new Float64Array(3 * NODES)];
  const reach = Math.max(Math.abs(from), Math.abs(to));
  let [start, width] = [from, to - from];
  // The halves overlap, so that a break is well inside one of them.
  while (width > 4096 * Number.EPSILON * reach) {
    width /= 2;
    for (let at = 0; at < points.length; at++) {
      points[at] = start + width * (Math.floor(at / NODES) / 2 + SAMPLE_POINTS[at % NODES]);
    }
    const samples = effective(points);
    const halves = [0, 1, 2].map((half) => {
      const { tail, roughness, noise } = fit.load(samples, half * NODES, Math.abs(start) / width);
      return { half, tail, roughness, noise };
    });
    const worst = halves.reduce((a, b) => (b.tail > a.tail ? b : a));
    if (worst.tail < 4 * worst.noise) return start === from ? undefined : start + width;
    if (worst.roughness < ROUGH / 10) return undefined;
    start += (worst.half * width) / 2;
  }
  return start === from ? undefined : steepestPoint(effective, start, start + width);
}

/** The last number before the greatest change, by bisection. */
function steepestPoint(effective: Sampler, from: number, to: number): number {
  let [low, high] = [from, to];
  for (let halving = 0; halving < 16; halving++) {
    const middle = (low + high) / 2;
    const [left, centre, right] = effective(Float64Array.of(low, middle, high));
    if (Math.abs(centre - left) > Math.abs(right - centre)) high = middle;
    else low = middle;
  }
  return high;
}

/**
 * The noise in W over [from, to], or 0 if there is none. A value that is left by a cancellation, as far out in
 * D(1 - exp(-r))² - D, is noisier than its size suggests. Unlike a break, noise roughens every part of a sector.
 */
export function noiseIn(effective: Sampler, from: number, to: number): number {
  const [fit, width] = [new Fit(), (to - from) / QUARTERS.length];
  const tails = QUARTERS.map((quarter) => {
    const start = from + quarter * width;
    const { tail, roughness } = fit.load(
      effective(SAMPLE_POINTS.map((t) => start + width * t)),
      0,
      Math.abs(start) / width,
    );
    return roughness > ROUGH ? tail : 0;
  });
  // One quarter may look smooth by chance. A steep exponential is rough in all four too, but not alike in size.
  const [, low, , high] = tails.sort((a, b) => a - b);
  return low > high / 100 ? high : 0;
}
