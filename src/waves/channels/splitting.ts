// Runs the default propagator over a mesh, for a batch of energies.
import { runBatch } from '../../scheduler/batch.ts';
import type { Session } from '../../scheduler/session.ts';
import type { BatchCheck } from '../../scheduler/verify.ts';
import { logScalesOf } from './columns.ts';
import { differenceOfS, scatteringMatrix } from './matching.ts';
import { LONGEST_GROWTH } from './mesh.ts';
import { KICKS, NODES, RECORD, STAGE_TABLES, splittingKernel } from './splitting-kernel.ts';
import type { CoupledSystem } from './system.ts';

/** A long mesh goes in legs, whose tables fit any GPU and whose indices are exact in f32. */
export const TABLE_ENTRIES_A_LEG = 2 ** 21;
/** Columns that advance together. More share the cost of a loop's indices; fewer fit the registers. */
const WIDEST_BLOCK = { looped: 4, writtenOut: 2 };
/** Beyond this, the code outgrows a processor's cache and is slow to compile. */
const MOST_ENTRIES_WRITTEN_OUT = 600;
/** Powers of r part the columns too, though slowly. */
const MOST_STEPS_BETWEEN_RENORMALISATIONS = 32;
/** The kick whose diagonal serves as the reference, averaged with its mirror image. */
const CENTRAL_STAGE = 2;

/** For each energy, N independent solutions at one radius. */
export interface Solutions {
  /** Energy after energy, the rows of Y and then those of Y'. One energy's worth serves them all. */
  readonly matrices: Float64Array;
  /** The logarithm of the determinant of the factor by which they have been divided on the right. */
  readonly logScales?: Float64Array;
}

export interface Sweep {
  readonly session: Session;
  readonly system: CoupledSystem;
  /** In the job's units. */
  readonly energies: Float64Array;
  /** The least and the greatest energy of the whole job, so that no result depends on what it is batched with. */
  readonly bounds: readonly number[];
  /** Whether a GPU's results are compared with the reference path. */
  readonly verifies: boolean;
}

/** The energies as a kernel takes them: shares of `span` above `least`, which keeps them in the range of f32. */
export function scaleEnergies({ system, energies, bounds }: Sweep): {
  least: number;
  span: number;
  shares: Float64Array;
} {
  const [least, span] = [bounds[0], bounds[1] - bounds[0]];
  return { least, span: span / system.kinetic, shares: energies.map((energy) => span && (energy - least) / span) };
}

/** Without `renormalises`, the solutions that come back are the very ones that went in. */
export async function propagate(
  sweep: Sweep,
  mesh: Float64Array,
  start: Solutions,
  renormalises = true,
): Promise<Solutions> {
  const stepsALeg = Math.ceil(TABLE_ENTRIES_A_LEG / recordLength(sweep.system));
  let solutions = start;
  for (let first = 0; first < mesh.length - 1; first += stepsALeg) {
    solutions = await runLeg(sweep, mesh.subarray(first, first + stepsALeg + 1), solutions, renormalises);
  }
  return solutions;
}

function recordLength({ size, pattern }: CoupledSystem): number {
  return RECORD.references + size + KICKS.length * pattern.columns.length;
}

async function runLeg(sweep: Sweep, mesh: Float64Array, start: Solutions, renormalises: boolean): Promise<Solutions> {
  const { session, system, energies } = sweep;
  const { size, pattern } = system;
  const { least, span, shares } = scaleEnergies(sweep);
  const { table, units } = tabulate(system, mesh, least, span, renormalises);
  const isWrittenOut = session.backend === 'cpu' && pattern.columns.length <= MOST_ENTRIES_WRITTEN_OUT;
  const blocks = Math.ceil(size / WIDEST_BLOCK[isWrittenOut ? 'writtenOut' : 'looped']);
  const batch = {
    size: energies.length,
    inputs: { energy: shares, start: scaleSlopes(start.matrices.slice(), size, units[0]) },
    tables: { steps: table, ...STAGE_TABLES, ...pattern },
    values: { size, blocks, entries: pattern.columns.length, steps: mesh.length - 1 },
  };
  const toSlopes = (end: Float64Array): Float64Array => scaleSlopes(end, size, 1 / units[units.length - 1]);
  const check = sweep.verifies && checkOfS(sweep, mesh[mesh.length - 1], (end) => toSlopes(end.slice()));
  const kernel = splittingKernel(Math.ceil(size / blocks), isWrittenOut ? pattern : undefined);
  const found = await runBatch(session, kernel, batch, check);
  return { matrices: toSlopes(found.end), logScales: logScalesOf(found, start.logScales) };
}

/** Compares two outputs by the S that they would give if the potential ended at `radius`. */
export function checkOfS(
  { system, energies }: Sweep,
  radius: number,
  toSolution: (end: Float64Array) => Float64Array,
): BatchCheck {
  return {
    error: (found, expected, item) => {
      const [a, b] = [found, expected].map(({ end }) =>
        scatteringMatrix(system, energies[item], radius, toSolution(end)),
      );
      return differenceOfS(a, b);
    },
  };
}

function scaleSlopes(matrices: Float64Array, size: number, factor: number): Float64Array {
  const half = size * size;
  for (let first = half; first < matrices.length; first += 2 * half) {
    for (let at = first; at < first + half; at++) matrices[at] *= factor;
  }
  return matrices;
}

function tabulate(
  system: CoupledSystem,
  mesh: Float64Array,
  least: number,
  span: number,
  renormalises: boolean,
): { table: Float64Array; units: number[] } {
  const [steps, length] = [mesh.length - 1, recordLength(system)];
  const points = new Float64Array(steps * NODES.length).map((_, at) => {
    const step = Math.floor(at / NODES.length);
    return Math.min(mesh[step + 1], mesh[step] + NODES[at % NODES.length] * (mesh[step + 1] - mesh[step]));
  });
  const values = system.sparseAt(points, least);
  const table = new Float64Array(steps * length);
  const units: number[] = [];
  for (let step = 0, grown = 0, since = 0; step < steps; step++) {
    const record = table.subarray(step * length, (step + 1) * length);
    const width = mesh[step + 1] - mesh[step];
    const { lowest, highest } = system.discs(values, step * NODES.length + CENTRAL_STAGE);
    // A power of two near the shortest wavelength, so that Y and its slope have like sizes and rescaling is exact.
    const unit = 2 ** -Math.round(Math.log2(Math.max(highest, span - lowest, mesh[step + 1] ** -2)) / 2);
    record[RECORD.width] = width / unit;
    record[RECORD.energyFactor] = span * unit * unit;
    record[RECORD.unitRatio] = 1;
    if (step > 0) table[(step - 1) * length + RECORD.unitRatio] = unit / units[step - 1];
    units.push(unit);
    fillKicks(system, record, values.subarray(step * NODES.length * system.pattern.columns.length), width, unit);
    grown += width * Math.sqrt(Math.max(0, highest));
    if (grown > LONGEST_GROWTH / 2 || ++since === MOST_STEPS_BETWEEN_RENORMALISATIONS || step === steps - 1) {
      record[RECORD.renormalise] = Number(renormalises);
      [grown, since] = [0, 0];
    }
  }
  return { table, units };
}

function fillKicks(
  system: CoupledSystem,
  record: Float64Array,
  values: Float64Array,
  width: number,
  unit: number,
): void {
  const { size, pattern } = system;
  const count = pattern.columns.length;
  const kicks = record.subarray(RECORD.references + size);
  kicks.set(values.subarray(0, kicks.length));
  for (let row = 0; row < size; row++) {
    const diagonal = pattern.rowStarts[row];
    const mirror = KICKS.length - 1 - CENTRAL_STAGE;
    const reference = (values[CENTRAL_STAGE * count + diagonal] + values[mirror * count + diagonal]) / 2;
    record[RECORD.references + row] = reference * unit * unit;
    for (let at = diagonal; at < kicks.length; at += count) kicks[at] -= reference;
  }
  for (let stage = 0; stage < KICKS.length; stage++) {
    const factor = KICKS[stage] * width * unit;
    for (let at = stage * count; at < (stage + 1) * count; at++) kicks[at] *= factor;
  }
}
