// The problem as a row of sectors between two starts, good for every level below a ceiling.
import { countUpTo } from '../../numerics/sorted.ts';
import { buildMesh, type Mesh, meshOver } from '../sector/mesh.ts';
import { ROW } from '../sector/row.ts';
import { type Frame, type Piece, piecesOf } from './liouville.ts';
import { gapTo, inward, isSchrodinger, SIDES, type Side } from './problem.ts';
import { endBinding } from './scales.ts';
import { type Start, startAt } from './starts.ts';
import type { Survey } from './survey.ts';

export interface Link {
  /** Its edges in x. */
  readonly from: number;
  readonly to: number;
  /** Its width in t, and its mean Q. */
  readonly width: number;
  readonly height: number;
  /** See `ROW`. Its own width and mean are in the coordinate of its piece. */
  readonly row: Float64Array;
  readonly frames: readonly [Frame, Frame];
}

export interface Chain {
  readonly survey: Survey;
  readonly ceiling: number;
  readonly accuracy: number;
  readonly starts: readonly Start[];
  readonly sectors: readonly Link[];
  readonly meshes: readonly { readonly piece: Piece; readonly mesh: Mesh }[];
}

/** However little the solution is there, no sector's Z, and no p or w, may be off by more than this. */
const LOOSEST = 1e-5;
/** Nor may more than this of Z be put down to rounding. */
const NOISIEST = 1e-9;
/**
 * Across one sector with a larger Z, a solution that starts out falling loses its direction to rounding, and a pair of
 * levels on its two sides loses half its digits. If the sector is halved, the second half restores the direction.
 */
const THICK = 16;
/** How much more accurate the starts of the finer chain are. */
const FINER_STARTS = 1e-3;

/** `accuracy` is about the error of a level, relative to the smaller of 1 and the survey's unit. */
export function chainOf(survey: Survey, ceiling: number, accuracy: number): Chain {
  return chainBetween(
    survey,
    SIDES.map((side) => startAt(survey, side, ceiling, accuracy)),
    ceiling,
    accuracy,
  );
}

/** The chain with its ends further out and its sectors halved. Its levels differ from the first's by the error of those. */
export function finer(chain: Chain): Chain {
  const { survey, ceiling, accuracy } = chain;
  const starts = SIDES.map((side) => startAt(survey, side, ceiling, FINER_STARTS * accuracy));
  const isSame =
    isSchrodinger(survey.problem) && starts.every(({ position }, side) => position === chain.starts[side].position);
  const base = isSame ? chain : chainBetween(survey, starts, ceiling, accuracy / 10);
  const meshes = base.meshes.map(({ piece, mesh }) => ({ piece, mesh: halved(piece, mesh, () => true) }));
  return { ...base, meshes, sectors: linksOf(meshes) };
}

/** Halves the chosen sectors. */
function halved(piece: Piece, mesh: Mesh, isChosen: (sector: number) => boolean): Mesh {
  const edges = [mesh.edges[0]];
  for (let at = 1; at < mesh.edges.length; at++) {
    const [from, to] = [mesh.edges[at - 1], mesh.edges[at]];
    const middle = (from + to) / 2;
    if (isChosen(at - 1) && from < middle && middle < to) edges.push(middle);
    edges.push(to);
  }
  return edges.length === mesh.edges.length
    ? mesh
    : { ...meshOver(Float64Array.from(edges), piece.effective), breakpoints: mesh.breakpoints };
}

function chainBetween(survey: Survey, starts: readonly Start[], ceiling: number, accuracy: number): Chain {
  const [left, right] = SIDES.map((side) => faintness(survey, side, starts[side], ceiling));
  const faint = (from: number, to: number): number => left(to) * right(from);
  const [size, narrow] = [Math.min(1, survey.unit), 0.01 / Math.sqrt(survey.unit)];
  // Q may be what is left of terms as large as the well is deep.
  const noise = 8 * Number.EPSILON * (Math.abs(survey.bottom) + survey.unit);
  const pieces = piecesOf(survey, starts[0].position, starts[1].position, (from, to) =>
    Math.min(LOOSEST, (accuracy * faint(from, to)) / 10),
  );
  const meshes = pieces.map((piece) => {
    const allowance = (from: number, to: number): number => {
      const width = piece.speed * (to - from);
      // A wide sector is held to an error in Z, not in W, since the levels that reach so far are barely bound.
      const share = Math.min(size * Math.max(width, narrow), 10 / width);
      const rounding = Math.min(noise * Math.max(width, 10 * narrow), NOISIEST / width);
      const allowed = Math.max(accuracy * share, rounding) * faint(piece.position(from), piece.position(to));
      return piece.speed * Math.max(piece.noise * width, Math.min(LOOSEST / width, allowed));
    };
    const mesh = buildMesh({ ...piece, allowance });
    const isThick = (sector: number): boolean => {
      const [width, mean] = [ROW.width, ROW.mean].map((entry) => mesh.table[sector * ROW.length + entry]);
      return width ** 2 * (mean - piece.speed ** 2 * (survey.bottom - endBinding(survey))) > THICK;
    };
    return { piece, mesh: halved(piece, mesh, isThick) };
  });
  return { survey, ceiling, accuracy, starts, meshes, sectors: linksOf(meshes) };
}

function linksOf(meshes: Chain['meshes']): Link[] {
  return meshes.flatMap(({ piece, mesh: { edges, table } }) =>
    Array.from(edges.subarray(1), (to, at): Link => {
      const [from, row] = [edges[at], table.subarray(at * ROW.length, (at + 1) * ROW.length)];
      return {
        from: piece.position(from),
        to: piece.position(to),
        width: piece.speed * (to - from),
        height: row[ROW.mean] / piece.speed ** 2,
        row,
        frames: [piece.frame(from), piece.frame(to)],
      };
    }),
  );
}

/**
 * A factor by which u² at a position is surely below its size in the well, on account of one end.
 * Errors matter that much less there, and so does the noise of a formula that cancels at a singular point.
 */
function faintness(survey: Survey, side: Side, start: Start, ceiling: number): (x: number) => number {
  const { problem, points, heights, steps, speeds, centre, bottom, unit } = survey;
  const logs = new Float64Array(points.length);
  const [last, step] = [side * steps.length, inward(side)];
  if (start.isCut) {
    let at = last;
    while (at !== centre && heights[at] > ceiling) at += step;
    for (; at !== last; at -= step) {
      const excess = Math.min(heights[at], heights[at - step]) - ceiling;
      logs[at - step] = logs[at] + 2 * steps[Math.min(at, at - step)] * Math.sqrt(Math.max(0, excess));
    }
  } else if (start.vanishing) {
    const wavenumber = Math.sqrt(Math.max(0, ceiling - bottom) + unit);

    for (let at = last; at !== centre; at += step) {
      logs[at] = Math.max(
        0,
        -start.vanishing * Math.log(wavenumber * speeds[at] * gapTo(problem.interval[side], points[at])),
      );
    }
  } else return () => 1;
  return (x) => {
    const at = countUpTo(points, x);
    return Math.exp(Math.min(100, logs[Math.min(steps.length, Math.max(0, at - side))]));
  };
}
