// Carries two solutions along a chain: one from each end to the matching point, or both once round a periodic chain.
import { math } from '../../formula/template.ts';
import { defineKernel } from '../../kernel/builder.ts';
import type { Kernel } from '../../kernel/program.ts';
import { runBatch } from '../../scheduler/batch.ts';
import type { Session } from '../../scheduler/session.ts';
import { mirrorRow, ROW } from '../sector/row.ts';
import { step, waveFrom } from '../sector/step.ts';
import { recordStep } from '../sector/step-kernel.ts';
import type { Chain, Link } from './chain.ts';
import type { Frame } from './liouville.ts';
import type { Start } from './starts.ts';

/**
 * A sector's row is followed by its Z at energy 0, the fall of Z for each unit of energy, and the joint to the next sector:
 * slope ← gain · slope + kick · value. All are free of dimensions, so they fit the range of f32.
 */
const [Z, FALL, GAIN, KICK, STRIDE] = [0, 1, 2, 3, 4].map((at) => ROW.length + at);

/** Each list has one entry a leg. */
export interface Legs {
  /** Energies are in this unit, and the slopes at the end in its square root. */
  readonly unit: number;
  /** Q at the matching point. */
  readonly height: number;
  readonly table: Float64Array;
  readonly values: Readonly<Record<'first' | 'sectors' | 'value' | 'slope' | 'inertia' | 'exponent', number[]>>;
}

/** Leg after leg, energy fastest. Each solution is (-1)^nodes · 2^exponent · (value, slope), with value ≥ 0. */
export type Arrivals = Readonly<Record<'values' | 'slopes' | 'nodes' | 'exponents', Float64Array>>;

/** The variables (u, width · du/dt) at one side of an edge, for a solution that runs in the given direction. */
type Variables = Frame & { readonly width: number };

function variablesOf({ size, growth }: Frame, width: number, direction: number): Variables {
  return { size, growth: direction * growth, width };
}

/** The edge between sectors that is nearest to the deepest well. */
function matchingEdge({ sectors, survey }: Chain): number {
  const centre = survey.points[survey.centre];
  const edge = sectors.findIndex(({ from, to }) => (from + to) / 2 >= centre);
  return edge < 0 ? sectors.length : edge;
}

/** The edge that is deepest in a barrier. Opened inside a well, a ring would lose half the digits of a cluster. */
function ringCut({ sectors, survey }: Chain): number {
  const rim = (survey.bottom + sectors.reduce((most, { height }) => Math.max(most, height), survey.bottom)) / 2;
  const decays = sectors.map(({ width, height }) => (height > rim ? width * Math.sqrt(height - survey.bottom) : 0));
  // The decay since the last well, after each sector. A barrier may lie across the ends, so this goes round twice.
  const sinceWell = (steps: readonly number[]): number[] => {
    const totals = [0];
    for (const decay of [...steps, ...steps]) totals.push(decay && totals[totals.length - 1] + decay);
    return totals.slice(steps.length);
  };
  const [before, after] = [sinceWell(decays), sinceWell(decays.toReversed()).reverse()];
  const depths = decays.map((_, edge) => Math.min(before[edge], after[edge]));
  return depths.reduce((best, depth, at) => (depth > depths[best] ? at : best), 0);
}

/** `stops` are the edges at which the legs from the left and from the right end. */
export function legsOf(chain: Chain, stops = [matchingEdge(chain), matchingEdge(chain)]): Legs {
  const { sectors, starts, survey } = chain;
  const { unit } = survey;
  const isPeriodic = survey.problem.ends === 'periodic';
  const table = new Float64Array(sectors.length * STRIDE);
  const values: Legs['values'] = { first: [], sectors: [], value: [], slope: [], inertia: [], exponent: [] };
  const at = (edge: number, direction: number): Variables =>
    variablesOf(sectors[edge]?.frames[0] ?? sectors[edge - 1].frames[1], 1 / Math.sqrt(unit), direction);
  const add = (first: number, count: number, start: readonly number[], exponent = 0): void => {
    const row = [first * STRIDE, count, ...start, exponent];
    for (const [place, list] of Object.values(values).entries()) list.push(row[place]);
  };
  if (isPeriodic) {
    const cut = ringCut(chain);
    const { width } = writeLeg(table, 0, [...sectors.slice(cut), ...sectors.slice(0, cut)], 1, at(cut, 1), unit);
    // Only on a ring does the size matter, so the factors that the joints leave out are put back here.
    const exponent = sectors.reduce((total, { frames }) => total + Math.log2(frames[0].size / frames[1].size), 0);
    add(0, sectors.length, [1, 0, 0], exponent);
    add(0, sectors.length, [0, width * Math.sqrt(unit), 0], exponent);
  } else {
    const runs = [sectors.slice(0, stops[0]), sectors.slice(stops[1]).reverse()];
    for (const [side, direction] of [1, -1].entries()) {
      const first = side * stops[0];
      const entry = writeLeg(table, first, runs[side], direction, at(stops[side], direction), unit);
      add(first, runs[side].length, startIn(entry, starts[side], unit));
    }
  }
  const around = sectors.slice(Math.max(0, stops[0] - 1), stops[0] + 1);
  const height = isPeriodic ? survey.bottom : Math.max(survey.bottom, Math.min(...around.map((link) => link.height)));
  return { unit, height, table, values };
}

/** Gives the variables in which the leg starts. */
function writeLeg(
  table: Float64Array,
  first: number,
  run: readonly Link[],
  direction: number,
  goal: Variables,
  unit: number,
): Variables {
  let next = goal;
  for (let at = run.length - 1; at >= 0; at--) {
    const { row, width, height, frames } = run[at];
    const [entry, exit] = (direction > 0 ? frames : [frames[1], frames[0]]).map((frame) =>
      variablesOf(frame, width, direction),
    );
    const place = (first + at) * STRIDE;
    table.set(row, place);
    if (direction < 0) mirrorRow(table, place);
    // y and p y' are continuous. The factor next.size / exit.size is left out of both variables.
    const ratio = (exit.size / next.size) ** 2;
    const joint = [(ratio * next.width) / width, next.width * (next.growth - ratio * exit.growth)];
    table.set([width ** 2 * height, width ** 2 * unit, ...joint], place + Z);
    // The plain step then works in the sector's own variables too.
    table[place + ROW.width] = 1;
    table[place + ROW.mean] = table[place + Z];
    next = entry;
  }
  return next;
}

function startIn({ size, growth, width }: Variables, { value, flux, mass }: Start, unit: number): number[] {
  const start = [value, width * (flux / size ** 2 + growth * value), (width * unit * mass * value) / size ** 2];
  return start.map((entry) => entry / (start[0] + Math.abs(start[1])));
}

let cachedKernel: Kernel | undefined;

function legKernel(): Kernel {
  cachedKernel ??= defineKernel(
    'levels',
    (k) => {
      const [table, energy, first] = [k.table('sectors'), k.input('energy'), k.count('first')];
      const value = k.state(k.uniform('value'));
      const slope = k.state(math`${k.uniform('slope')} - ${energy} * ${k.uniform('inertia')}`);
      const [nodes, exponent] = [k.state(0), k.state(k.uniform('exponent'))];
      k.loop(k.count('sectors'), (sector) => {
        const row = math`${first} + ${sector} * ${STRIDE}`;
        const [z, fall, gain, kick] = [Z, FALL, GAIN, KICK].map((entry) => table.at(math`${row} + ${entry}`));
        const end = recordStep(k, { table, row, z: math`${z} - ${fall} * ${energy}`, value, slope });
        k.setAll(
          [value, slope, nodes, exponent],
          [
            end.value,
            math`${gain} * ${end.slope} + ${kick} * ${end.value}`,
            math`${nodes} + ${end.nodes}`,
            math`${exponent} + ${end.shift}`,
          ],
        );
      });
      for (const [name, state] of Object.entries({ values: value, slopes: slope, nodes, exponents: exponent }))
        k.output(name, state);
    },
    2,
  );
  return cachedKernel;
}

/** On the session's backend. The search is checked as a whole afterwards, so the batch is not. */
export async function runLegs(
  session: Session,
  { table, values, unit }: Legs,
  energies: Float64Array,
): Promise<Arrivals> {
  const energy = new Float64Array(energies.length);
  for (let at = 0; at < energy.length; at++) energy[at] = energies[at] / unit;
  const batch = {
    size: 2 * energy.length,
    groupSize: energy.length,
    inputs: { energy },
    tables: { sectors: table },
    values,
  };
  return (await runBatch(session, legKernel(), batch, false)) as Arrivals;
}

/** The same in plain f64. */
export function walkLegs({ table, values: legs, unit }: Legs, energies: Float64Array): Arrivals {
  const [values, slopes, nodes, exponents] = [0, 1, 2, 3].map(() => new Float64Array(2 * energies.length));
  for (let at = 0; at < values.length; at++) {
    const [leg, energy] = [Math.floor(at / energies.length), energies[at % energies.length] / unit];
    const wave = waveFrom(legs.value[leg], legs.slope[leg] - energy * legs.inertia[leg]);
    for (let sector = 0, row = legs.first[leg]; sector < legs.sectors[leg]; sector++, row += STRIDE) {
      step(table, row, table[row + FALL] * energy, wave);
      wave.slope = table[row + GAIN] * wave.slope + table[row + KICK] * wave.value;
    }
    [values[at], slopes[at], nodes[at], exponents[at]] = [
      wave.value,
      wave.slope,
      wave.nodes,
      legs.exponent[leg] + wave.exponent,
    ];
  }
  return { values, slopes, nodes, exponents };
}
