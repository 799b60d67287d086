// The dispatches of a line solve: see shaders/field-lines.wgsl.
import type { Lines } from '../machine/machine.ts';
import { halves, isInReach, type Part, transposed, widestAxis } from './cut.ts';
import type { Heaps } from './heaps.ts';
import { type Kernel, viewsOf } from './kernel.ts';
import { type Shape, TILE } from './shape.ts';
import { ENTRY_BYTES, type Header, makeTask, type Task } from './task.ts';

const [SOLVE, REDUCE, EXPAND] = [1, 2, 3];
const [ZERO_BEFORE, ZERO_AFTER, ALONG_MEMORY] = [1, 2, 4];

/** A tile then has one line for each invocation. */
const LEAST_SPAN = 4;
/** Across memory, a tile takes 16 lines, whose points at one index fill a 64-byte burst. */
const SPAN_ACROSS_MEMORY = 32;
/** But 8 lines, a 32-byte sector, are worth it if the whole line then fits. */
const WHOLE_SPAN_ACROSS_MEMORY = 64;
/** A stretch leaves two rows, so a shorter one would gain nothing. */
const LEAST_STRETCH = 3;

export function planLines(heaps: Heaps, kernel: Kernel, lines: Lines, shape: Shape): Task[] {
  const { axis, counts, solution, isCyclic } = lines;
  const others = [0, 1, 2].filter((other) => other !== axis);
  const strideOf = (along: number): number => Math.abs(solution.strides[along]);
  const layout = others.every((other) => counts[other] === 1 || strideOf(axis) <= strideOf(other)) ? ALONG_MEMORY : 0;

  const planBundle = (bundle: Part): Task[] => {
    const stretches = stretchesOf(heaps, bundle)?.map((part): Stretch => {
      const [isFirst, isLast] = [part.corner[0] === 0, part.corner[0] + part.counts[0] === counts[axis]];
      const ends = isCyclic ? 0 : (isFirst ? ZERO_BEFORE : 0) | (isLast ? ZERO_AFTER : 0);
      return { part, flags: layout | ends, rowsIn: -1 };
    });
    const stages = stretches && stagesOf(stretches, 0);
    const spillBytes = ENTRY_BYTES * Math.max(0, ...(stages ?? []).map(({ rowsEnd }) => rowsEnd));
    if (!stretches || !stages || spillBytes > shape.spillBytes) {
      return halves(bundle, widestAxis(bundle, [2, 1])).flatMap(planBundle);
    }
    return stages.map(({ part, header }) => {
      if (header.rowsIn === -1) return makeTask(heaps, kernel, part, header, { spillBytes });
      // A shortened line reads no view, and keeps the first stretch's only to share its shader.
      const bytes = 2 * ENTRY_BYTES * part.counts[0] * (header.lines ?? 0);
      return makeTask(heaps, kernel, stretches[0].part, header, { spillBytes, bytes });
    });
  };
  return planBundle(transposed(counts, viewsOf(kernel.outline), [axis, ...others]));
}

/** Cuts the lines across where they pass through too many heaps, unless that cannot bring them into reach. */
function stretchesOf(heaps: Heaps, part: Part): Part[] | undefined {
  if (isInReach(heaps, part)) return [part];
  if (part.counts[0] < 2 * LEAST_STRETCH) return undefined;
  const [early, late] = halves(part, 0);
  const first = stretchesOf(heaps, early);
  const second = first && stretchesOf(heaps, late);
  return first && second && [...first, ...second];
}

/** The same stretch of some lines, whose rows are computed or, from `rowsIn` on, were spilled. */
interface Stretch {
  readonly part: Part;
  readonly flags: number;
  readonly rowsIn: number;
}

interface Stage {
  readonly part: Part;
  readonly header: Header;
  /** The entries of `spill` that it needs. */
  readonly rowsEnd: number;
}

function stagesOf(stretches: readonly Stretch[], firstFree: number): Stage[] {
  const { counts } = stretches[0].part;
  const lines = counts[1] * counts[2];
  const tilings = stretches.map(({ part, flags, rowsIn }) => {
    const span = spanFor(part.counts[0], lines, flags);
    const pieces = Math.ceil(part.counts[0] / span);
    const tiles = pieces * Math.ceil((lines * span) / TILE);
    return { part, pieces, header: { tiles, span, lines, flags, rowsIn, length: part.counts[0] } };
  });
  const rowsLength = tilings.reduce((total, { pieces }) => total + 2 * pieces, 0);
  if (rowsLength === 2) return [{ ...tilings[0], header: { ...tilings[0].header, stage: SOLVE }, rowsEnd: firstFree }];

  const rowsEnd = firstFree + lines * rowsLength;
  const all = (stage: number): Stage[] => {
    let rowsOut = firstFree;
    return tilings.map(({ part, pieces, header }) => {
      rowsOut += 2 * pieces;
      return { part, header: { ...header, stage, rowsOut: rowsOut - 2 * pieces, rowsLength }, rowsEnd };
    });
  };
  const shorter: Part = { corner: [0, 0, 0], counts: [rowsLength, lines, 1], views: [] };
  return [
    ...all(REDUCE),
    ...stagesOf([{ part: shorter, flags: ALONG_MEMORY, rowsIn: firstFree }], rowsEnd),
    ...all(EXPAND),
  ];
}

function spanFor(length: number, lines: number, flags: number): number {
  const whole = Math.max(LEAST_SPAN, powerOfTwoFrom(length));
  if (flags & ALONG_MEMORY || whole <= WHOLE_SPAN_ACROSS_MEMORY) return Math.min(whole, TILE);
  return Math.min(whole, Math.max(SPAN_ACROSS_MEMORY, TILE / powerOfTwoFrom(lines)));
}

function powerOfTwoFrom(count: number): number {
  return 2 ** Math.ceil(Math.log2(count));
}
