import type { Mesh } from './mesh.ts';
import { ROW } from './row.ts';
import { step, type Wave } from './step.ts';

/** A solution at every edge of a mesh. For values inside the sectors, add edges there with `meshOver`. */
export function trace({ table }: Mesh, energy: number, start: Wave): Wave[] {
  const wave = { ...start };
  const waves = [start];
  for (let row = 0; row < table.length; row += ROW.length) {
    step(table, row, energy, wave);
    waves.push({ ...wave });
  }
  return waves;
}

/** The last entry of `trace`. */
export function endOf({ table }: Mesh, energy: number, start: Wave): Wave {
  const wave = { ...start };
  for (let row = 0; row < table.length; row += ROW.length) step(table, row, energy, wave);
  return wave;
}
