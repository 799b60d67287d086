// Many solutions across whole meshes, on the session's backend.
import { math } from '../../formula/template.ts';
import type { Tree } from '../../formula/tree.ts';
import { defineKernel, type KernelBuilder } from '../../kernel/builder.ts';
import type { Batch } from '../../kernel/launch.ts';
import type { Kernel } from '../../kernel/program.ts';
import { runBatch } from '../../scheduler/batch.ts';
import { UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import type { ItemOutputs } from '../../scheduler/verify.ts';
import type { Mesh } from './mesh.ts';
import { ROW } from './row.ts';
import { recordStep } from './step-kernel.ts';

/** A mesh, and a solution at its start. The value must not be negative, nor the slope if the value is 0. */
export interface Track {
  readonly mesh: Mesh;
  readonly value: number;
  readonly slope: number;
  /** The error of the start, as |u δu' - u' δu|. */
  readonly doubt: number;
}

/** At the far end, for each track and energy, energy fastest. Up to its sign and size, the solution is (value, slope). */
export interface Arrivals {
  readonly values: Float64Array;
  readonly slopes: Float64Array;
  readonly nodes: Float64Array;
  /** An estimate of |u δu' - u' δu|, from truncation and rounding. It grows where the solution was large on the way. */
  readonly doubts: Float64Array;
  /** ∫u², if it was asked for. */
  readonly integrals?: Float64Array;
}

export interface Propagation {
  readonly tracks: readonly Track[];
  readonly energies: Float64Array;
  readonly integrates?: boolean;
  /** For verification: what an item's end comes to, in the terms of the tolerance. */
  outcome(item: number, value: number, slope: number, nodes: number): number;
}

export const OPERATIONS_A_SECTOR = 300;
/** What the several roundings of Z come to, since they partly cancel. */
const ROUNDINGS = 2;

/** Carries (u, h u'). A row's width is replaced by its ratio to the one before, and its mean by h² times the mean. */
function recordPropagation(k: KernelBuilder, integrates: boolean): void {
  const [table, widths, first, roundoff] = [
    k.table('rows'),
    k.table('widths'),
    k.count('first'),
    k.uniform('roundoff'),
  ];
  const energy = k.let(math`${k.input('energy')} * ${k.uniform('energyScale')}`);
  const [value, slope, doubt] = ['value', 'slope', 'doubt'].map((name) => k.state(k.uniform(name)));
  const [nodes, integral] = [k.state(0), k.state(0)];
  k.loop(k.count('sectors'), (sector) => {
    const row = math`(${first} + ${sector}) * ${ROW.length}`;
    const [ratio, mean, error] = [ROW.width, ROW.mean, ROW.error].map((entry) => table.at(math`${row} + ${entry}`));
    const h = widths.at(math`${first} + ${sector}`);
    const level = k.let(math`${energy} * (${h} * ${h})`);
    const entering = k.let(math`${slope} * ${ratio}`);
    const end = recordStep(k, { table, row, z: math`${mean} - ${level}`, value, slope: entering, integrates });
    // A change δZ moves the Wronskian by δZ ∫u² dt. That mean of u² is judged from the amplitudes at both ends.
    const carried = math`${end.scale} * ${end.scale}`;
    const amplitude = (u: Tree, s: Tree): Tree => math`${u} * ${u} + ${s} * ${s} * ${end.inverseSize}`;
    const square = math`(${amplitude(value, entering)} * ${carried} + ${amplitude(end.value, end.slope)}) * 0.25`;
    const change = math`${error} + ${roundoff} * (abs(${mean}) + abs(${level}))`;
    const added = math`${change} * ${square} + ${roundoff} * abs(${end.value} * ${end.slope})`;
    const states = [value, slope, nodes, doubt, integral].slice(0, integrates ? 5 : 4);
    const next = [
      end.value,
      end.slope,
      math`${nodes} + ${end.nodes}`,
      math`${doubt} * ${ratio} * ${carried} + ${added}`,
      math`${integral} * ${carried} + ${h} * ${end.integral}`,
    ];
    k.setAll(states, next.slice(0, states.length));
  });
  for (const [name, state] of Object.entries({ values: value, slopes: slope, nodes, doubts: doubt }))
    k.output(name, state);
  if (integrates) k.output('integrals', integral);
}

/** The kernel sees no units, since a GPU has the range of f32. These are powers of two, which change no rounding. */
function powerOfTwoNear(size: number): number {
  return 2 ** Math.round(Math.log2(Math.abs(size) || 1));
}

function lastWidth({ mesh: { table } }: Track): number {
  return table[table.length - ROW.length + ROW.width];
}

function toBatch({ tracks, energies }: Propagation, roundoff: number): Batch {
  const count = tracks.reduce((total, { mesh }) => total + mesh.edges.length - 1, 0);
  const [rows, widths] = [new Float64Array(count * ROW.length), new Float64Array(count)];
  const [first, sectors, value, slope, doubt, energyScale] = Array.from(
    { length: 6 },
    () => new Float64Array(tracks.length),
  );
  const energyUnit = powerOfTwoNear(energies[0]);
  for (let at = 0, sector = 0; at < tracks.length; at++) {
    const track = tracks[at];
    const { table } = track.mesh;
    let before = table[ROW.width];
    const [unit, size] = [lastWidth(track), track.value + Math.abs(before * track.slope)];
    [first[at], sectors[at], energyScale[at]] = [sector, table.length / ROW.length, unit * unit * energyUnit];
    [value[at], slope[at], doubt[at]] = [
      track.value / size,
      (before * track.slope) / size,
      (before * track.doubt) / size ** 2,
    ];
    rows.set(table, sector * ROW.length);
    for (const end = sector + sectors[at]; sector < end; sector++) {
      const row = sector * ROW.length;
      const h = rows[row + ROW.width];
      rows[row + ROW.width] = h / before;
      rows[row + ROW.mean] *= h * h;
      widths[sector] = h / unit;
      before = h;
    }
  }
  const energy = new Float64Array(energies.length);
  for (let at = 0; at < energy.length; at++) energy[at] = energies[at] / energyUnit;
  return {
    size: tracks.length * energies.length,
    groupSize: energies.length,
    inputs: { energy },
    tables: { rows, widths },
    values: { first, sectors, value, slope, doubt, energyScale, roundoff },
  };
}

const kernels = new Map<boolean, Kernel>();

export async function propagate(session: Session, request: Propagation): Promise<Arrivals> {
  const { tracks, energies, integrates = false, outcome } = request;
  const kernel = kernels.get(integrates) ?? defineKernel('sectors', (k) => recordPropagation(k, integrates), 2);
  kernels.set(integrates, kernel);
  const outcomeOf = ({ values, slopes, nodes }: ItemOutputs, item: number): number =>
    outcome(item, values[0], slopes[0] / lastWidth(tracks[Math.floor(item / energies.length)]), nodes[0]);
  const batch = toBatch(request, ROUNDINGS * UNIT_ROUNDOFF[session.precision]);
  const { values, slopes, nodes, doubts, integrals } = await runBatch(session, kernel, batch, {
    error: (found, expected, item) => Math.abs(outcomeOf(found, item) - outcomeOf(expected, item)),
  });
  for (let track = 0, item = 0; track < tracks.length; track++) {
    for (const unit = lastWidth(tracks[track]), end = item + energies.length; item < end; item++) {
      slopes[item] /= unit;
      doubts[item] /= unit;
      if (integrals) integrals[item] *= unit;
    }
  }
  return { values, slopes, nodes, doubts, integrals };
}
