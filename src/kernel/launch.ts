import { indexValue, type Kernel, type Setting } from './program.ts';

/** The data for one run of a kernel. Items come in groups of equal size, such as the energies of one parameter set. */
export interface Batch {
  readonly size: number;
  /** All items form one group unless this is given. On the CPU a group of under eight leaves lanes idle. */
  readonly groupSize?: number;
  /** Item after item. A shorter array repeats, so that one group's worth serves every group. */
  readonly inputs?: Readonly<Record<string, Float64Array>>;
  readonly tables?: Readonly<Record<string, Float64Array>>;
  /** The kernel's counts and uniforms: one for all, or one a group. */
  readonly values?: Readonly<Record<string, number | ArrayLike<number>>>;
}

/** A batch matched to its kernel: everything in the kernel's own order. */
export interface Launch {
  readonly kernel: Kernel;
  readonly size: number;
  readonly groupSize: number;
  /** Group after group. */
  readonly counts: Int32Array;
  readonly uniforms: Float64Array;
  /** The largest value of each count, by variable. */
  readonly largestCounts: Readonly<Record<string, number>>;
  readonly tables: readonly Float64Array[];
  /** For each of the kernel's arrays, its length an item: the largest that any group needs. */
  readonly lengths: readonly number[];
  /** For each of the kernel's arrays, the host's copy, item after item. It is empty for scratch. */
  readonly arrays: readonly Float64Array[];
}

/** What a backend supplies to run a launch. */
export interface KernelRunner {
  /** The most items that one call may take. */
  readonly chunkSize: number;
  /** Fills the launch's outputs for these items. Long calls await `pause` now and then, with the share done. */
  run(from: number, to: number, pause: (share: number) => Promise<void>): Promise<void>;
}

export function prepareLaunch(kernel: Kernel, batch: Batch): Launch {
  const { size } = batch;
  const groupSize = Math.max(1, batch.groupSize ?? size);
  const groups = Math.ceil(size / groupSize);
  const given = <T>(values: Readonly<Record<string, T>> | undefined, name: string): T => {
    if (values?.[name] === undefined) throw new Error(`The kernel ${kernel.label} was given no "${name}".`);
    return values[name];
  };
  const byGroup = (settings: readonly Setting[]): Float64Array => {
    const packed = new Float64Array(groups * settings.length);
    for (const [column, { name }] of settings.entries()) {
      const value = given(batch.values, name);
      for (let group = 0; group < groups; group++) {
        packed[group * settings.length + column] = typeof value === 'number' ? value : value[group];
      }
    }
    return packed;
  };
  const counts = new Int32Array(byGroup(kernel.counts));
  const largestCounts = Object.fromEntries(kernel.counts.map(({ variable }) => [variable, 0]));
  for (let at = 0; at < counts.length; at++) {
    const { variable } = kernel.counts[at % kernel.counts.length];
    largestCounts[variable] = Math.max(largestCounts[variable], counts[at]);
  }
  const lengths = kernel.arrays.map(({ length }) => indexValue(length, largestCounts));
  const arrays = kernel.arrays.map(({ name, role }, array) =>
    role === 'input' ? given(batch.inputs, name) : new Float64Array(role === 'output' ? size * lengths[array] : 0),
  );
  const tables = kernel.tables.map((name) => given(batch.tables, name));
  return {
    kernel,
    size,
    groupSize,
    counts,
    uniforms: byGroup(kernel.uniforms),
    largestCounts,
    tables,
    lengths,
    arrays,
  };
}

/** Where an item's part of an array starts in the host's copy. */
export function itemOffset(launch: Launch, array: number, item: number): number {
  return (item * launch.lengths[array]) % Math.max(1, launch.arrays[array].length);
}

/** Cuts a run of items at the ends of groups, and into pieces of at most `longest`. */
export function* segments(
  { groupSize }: Launch,
  from: number,
  to: number,
  longest = groupSize,
): Generator<{ group: number; first: number; count: number }> {
  for (let first = from; first < to; ) {
    const group = Math.floor(first / groupSize);
    const count = Math.min(to - first, (group + 1) * groupSize - first, longest);
    yield { group, first, count };
    first += count;
  }
}

/** The places of the kernel's arrays that have this role. */
export function arraysWithRole(kernel: Kernel, role: 'input' | 'output' | 'scratch'): number[] {
  return kernel.arrays.flatMap((array, place) => (array.role === role ? [place] : []));
}
