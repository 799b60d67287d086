// Runs a chain of passes band by band, each a few rows behind the last, so that the arrays cross the memory bus once.
// For threads the rows are cut into parts. Each part's core narrows from pass to pass until it needs nothing of its
// neighbours, and the seams that are left between the cores come afterwards.
import type { View } from './machine.ts';

/** A pass as a pile of slabs, which may run in any order. */
export interface Pile {
  readonly slabs: number;
  readonly footprints: readonly Footprint[];
}

/** Slab j touches only the entries from low + j·step to high + j·step. */
export interface Footprint {
  readonly store: number;
  readonly isWritten: boolean;
  readonly low: number;
  readonly high: number;
  readonly step: number;
}

/** Some slabs of one pass of the chain. */
export interface Stretch {
  readonly pass: number;
  readonly from: number;
  readonly to: number;
}

/** Lists of stretches that may run at the same time, each in its own order. */
export type Phase = readonly (readonly Stretch[])[];

/** Slab j of a later pass meets the slabs of `earlier` from (least + j·rise)/run to (most + j·rise)/run. */
interface Hazard {
  readonly earlier: number;
  readonly rise: number;
  readonly run: number;
  least: number;
  most: number;
}

/** `extents` are those of one slab, and `axis` the one along which the slabs are piled. */
export function footprintOf(view: View, isWritten: boolean, extents: readonly number[], axis: number): Footprint {
  const reaches = view.strides.map((stride, at) => stride * (extents[at] - 1));
  const end = (pick: typeof Math.min): number => reaches.reduce((place, reach) => place + pick(0, reach), view.offset);
  return {
    store: view.store.id,
    isWritten,
    low: end(Math.min),
    high: end(Math.max),
    step: view.strides[axis] * extents[axis],
  };
}

/** The phases of a chain in so many parts and bands, or nothing if it cannot be run that way. */
export function fuse(piles: readonly Pile[], parts: number, bands: number): Phase[] | undefined {
  const hazards = piles.map((_, later) => hazardsOf(piles, later));
  if (hazards.flat().some(({ rise, run }) => rise <= 0 || run <= 0)) return undefined;
  const nominal = (share: number): number[] => piles.map(({ slabs }) => Math.round(slabs * share));
  const all = nominal(1);
  const cuts = Array.from({ length: parts + 1 }, (_, part) => nominal(part / parts));
  const starts = cuts.map((cut, part) => (part === 0 ? cut : raise(hazards, cut)));
  const ends = cuts.map((cut) => lower(hazards, cut, all));
  const between = (from: readonly number[], to: readonly number[]): Stretch[] =>
    piles.flatMap((_, pass) => (from[pass] < to[pass] ? [{ pass, from: from[pass], to: to[pass] }] : []));

  const cores: Stretch[][] = [];
  for (let part = 0; part < parts; part++) {
    const [start, end] = [starts[part], ends[part + 1]];
    // Two seams are apart if the first is done with all that the second touches, and needs nothing of it.
    const isApart =
      String(raise(hazards, end, start)) === String(end) && String(lower(hazards, start, all, end)) === String(start);
    if (start.some((first, pass) => first > end[pass]) || (part > 0 && part < parts - 1 && !isApart)) return undefined;
    const core: Stretch[] = [];
    for (let [band, done] = [1, start]; band <= bands; band++) {
      const wanted = nominal((part + band / bands) / parts).map((slab, pass) => Math.min(slab, end[pass]));
      const next = band === bands ? end : lower(hazards, wanted, end).map((slab, pass) => Math.max(slab, done[pass]));
      core.push(...between(done, next));
      done = next;
    }
    cores.push(core);
  }
  return [cores, cuts.slice(1, -1).map((_, at) => between(ends[at + 1], starts[at + 1]))];
}

function hazardsOf(piles: readonly Pile[], later: number): Hazard[] {
  const hazards: Hazard[] = [];
  for (const [earlier, { footprints }] of piles.slice(0, later).entries()) {
    for (const first of footprints) {
      for (const second of piles[later].footprints) {
        if (first.store !== second.store || !(first.isWritten || second.isWritten)) continue;
        const [rise, run, least, most] = [second.step, first.step, second.low - first.high, second.high - first.low];
        const known = hazards.find((one) => one.earlier === earlier && one.rise === rise && one.run === run);
        if (!known) hazards.push({ earlier, rise, run, least, most });
        else [known.least, known.most] = [Math.min(known.least, least), Math.max(known.most, most)];
      }
    }
  }
  return hazards;
}

/**
 * Lowers each pass's end until the slabs before it meet only slabs before the earlier passes' ends, which are the
 * lowered ones unless `given`. A pass that has reached its `last` holds nothing back.
 */
function lower(
  hazards: readonly (readonly Hazard[])[],
  wanted: readonly number[],
  last: readonly number[],
  given?: readonly number[],
): number[] {
  const ends = [...wanted];
  for (let pass = 0; pass < ends.length; pass++) {
    for (const { earlier, rise, run, most } of hazards[pass]) {
      const end = (given ?? ends)[earlier];
      if (end < last[earlier]) ends[pass] = Math.max(0, Math.min(ends[pass], Math.ceil((end * run - most) / rise)));
    }
  }
  return ends;
}

/** Raises each pass's start until the slabs from it on meet none before the earlier passes' starts. */
function raise(
  hazards: readonly (readonly Hazard[])[],
  wanted: readonly number[],
  given?: readonly number[],
): number[] {
  const starts = [...wanted];
  for (let pass = 0; pass < starts.length; pass++) {
    for (const { earlier, rise, run, least } of hazards[pass]) {
      const start = (given ?? starts)[earlier];
      starts[pass] = Math.max(starts[pass], Math.floor(((start - 1) * run - least) / rise) + 1);
    }
  }
  return starts;
}
