import { math } from '../formula/template.ts';
import type { Tree } from '../formula/tree.ts';
import type { KernelBuilder } from '../kernel/builder.ts';
import type { Past, Scheme } from './scheme.ts';

/** One component's back values, as states of a kernel. */
export interface Registers extends Past {
  readonly y: Tree[];
  readonly d: Tree;
  readonly s: Tree[];
  readonly f: Tree[];
}

export function newRegisters(k: KernelBuilder, depths: Scheme['depths'], initial: Tree): Registers {
  const zeros = (length: number): Tree[] => Array.from({ length }, () => k.state(0));
  return { y: [k.state(initial), ...zeros(depths.y - 1)], d: k.state(0), s: zeros(depths.s), f: zeros(depths.f) };
}

export function statesOf({ y, d, s, f }: Registers): Tree[] {
  return [...y, d, ...s, ...f];
}

/** Moves on by one node, given the new first and second differences. `force` gives h² f at the new values. */
export function advance(
  k: KernelBuilder,
  pasts: readonly Registers[],
  { rises, seconds }: { rises: readonly Tree[]; seconds: readonly Tree[] },
  force: (values: Tree[]) => Tree[],
): void {
  const values = pasts.map(({ y }, i) => math`${y[0]} + ${rises[i]}`);
  const forces = force(values);
  const shifted = (old: Tree[], newest: Tree): Tree[] => [newest, ...old].slice(0, -1);
  const moved = pasts.map(({ y, s, f }, i) => ({
    y: shifted(y, values[i]),
    d: rises[i],
    s: shifted(s, seconds[i]),
    f: shifted(f, forces[i]),
  }));
  k.setAll(pasts.flatMap(statesOf), moved.flatMap(statesOf));
}
