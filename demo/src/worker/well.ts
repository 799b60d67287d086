// The potential with its levels and resonances drawn in, and the wavefunction.
import { sweep } from 'numerov';
import { check } from '../../../src/job/check.ts';
import { linspace } from '../../../src/job/values.ts';
import { boundSchema, radialProblemOf } from '../../../src/waves/bound/bound.ts';

import { numeral } from '../format.ts';
import type { Card, Span, Trace } from '../protocol.ts';
import { clamp, padded, spanOf } from './pictures.ts';
import type { Radial } from './radial.ts';
import type { Spectrum } from './spectrum.ts';
import type { Work } from './work.ts';

const POINTS = 1200;
/** The picture ends where the potential has fallen to this share of the energies on show. */
const FADED = 0.02;
/** The radii at which the reach of a potential is looked for, as powers of ten. */
const DECADES = { from: -6, to: 6, count: 2400 } as const;
/** The room above the highest barrier or state, as a share of the height from there to the bottom. */
const HEADROOM = 0.25;

export interface Well {
  readonly r: Float64Array;
  /** With the centrifugal term. */
  readonly potential: Float64Array;
  readonly energies: Span;
}

export function wellOf({ wave, range, kinetic }: Radial, { levels, poles }: Pick<Spectrum, 'levels' | 'poles'>): Well {
  const job = check(boundSchema, wave);
  const { probe } = radialProblemOf(job).problem.q;
  const bare = radialProblemOf({ ...job, l: 0 }).problem.q.probe;
  const radii = linspace(DECADES.from, DECADES.to, DECADES.count).map((power) => job.rMin + 10 ** power);
  const values = probe(radii);
  const isTurning = (value: number, at: number): boolean => (value - values[at - 1]) * (values[at + 1] - value) < 0;
  const states = [...levels, ...poles.map(({ energy }) => energy)];
  const [low, high] = spanOf([values.filter(isTurning), states, [0]]);
  // A well with no bottom is cut off some way below its lowest level.
  const relief = high - low || Math.min(range[1], Math.abs(values[0]) || range[1]);
  const floor = Math.max(low - relief, spanOf([values, [low]])[0]);
  const top = high + HEADROOM * relief;
  const shortRange = bare(radii).map((value, at) => value - job.coulombTail / radii[at]);
  const isFelt = (value: number, at: number): boolean =>
    Math.abs(value) > FADED * (top - floor) || values[at] < (levels.at(-1) ?? floor);
  const reach = radii[shortRange.findLastIndex(isFelt)] ?? job.rMax ?? job.rMin + 10 * Math.sqrt(kinetic / range[1]);
  const r = linspace(job.rMin, job.rMin + (job.l > 0 ? 2 : 1.3) * (reach - job.rMin), POINTS);
  return { r, potential: probe(r), energies: padded([floor, top]) };
}

/** A state is drawn where it is classically allowed. That of a resonance ends at the barrier, if it is below its top. */
function stateLine({ r, potential }: Well, energy: number): Pick<Trace, 'x' | 'y'> {
  const wall = potential.findLastIndex((value) => value > energy);
  const isHeld = potential.some((value, at) => at < wall && value <= energy);
  return { x: r, y: potential.map((value, at) => (value <= energy && (!isHeld || at < wall) ? energy : Number.NaN)) };
}

export function wellCard(
  { wave, units, scans }: Radial,
  well: Well,
  { levels, poles, summary }: Spectrum,
  energy: number,
): Card {
  const { r, potential, energies } = well;
  const y = potential.map((value) => clamp(value, padded(energies, 1)));
  const series: Trace[] = [
    { x: r, y, tone: 'ink', fillTo: energies[0] },
    ...levels.map((level) => ({ ...stateLine(well, level), label: 'bound', tone: 0 })),
    ...poles.map((pole) => ({ ...stateLine(well, pole.energy), label: 'resonance', tone: 1 })),
  ];
  const axes = { x: { label: 'r', unit: units?.length }, y: { label: 'energy', unit: units?.energy, range: energies } };
  return {
    key: 'potential',
    order: 0,
    title: wave.l > 0 ? 'Effective potential' : 'Potential',
    note: `For l = ${wave.l}${[...scans.keys()].map((name) => `, ${name} = ${numeral(wave.parameters[name])}`).join('')}: ${summary}.`,
    pictures: [{ ...axes, series, markers: [{ y: energy }] }],
    picks: { y: { target: 'energy', value: energy } },
  };
}

/** A picture cannot show more of a wave than this. */
const MOST_RADIANS = 300;

export async function waveCard(
  work: Work,
  { wave, units, kinetic }: Radial,
  well: Well,
  energy: number,
  isRounded: boolean,
): Promise<Card> {
  const [from, to] = spanOf([well.r]);
  const step = (to - from) / POINTS;
  let radians = 0;
  const end = well.potential.findIndex((value, at) => {
    if (at > 0) radians += step * Math.sqrt(Math.max(0, energy - value) / kinetic);
    return radians > MOST_RADIANS;
  });
  const wavefunctions = { energies: [energy], r: { from, to: well.r[end] ?? to, count: POINTS } };
  const job = { ...wave, energies: [energy], wavefunctions, tolerance: 1e-2 };
  const found = await work.extra('Wavefunction', () => work.keep('wave', job, () => sweep(job, work.options())));
  const series = found.wavefunctions?.map(({ r, values }) => ({ x: r, y: values, tone: 2, fillTo: 0 }));
  return {
    key: 'wavefunction',
    order: 2,
    title: `Wavefunction at E = ${numeral(energy, 13)}`,
    note: !series
      ? 'It could not be computed.'
      : isRounded
        ? 'No energy in f64 is near enough to this resonance: on it, the part inside is far higher still.'
        : 'Its amplitude far out is 1. Click an energy in any picture to see another.',
    pictures: series && [{ x: { label: 'r', unit: units?.length }, y: { label: 'u' }, series }],
  };
}
