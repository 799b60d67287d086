// A habitat on a line as finite elements: as it stands, or after u = factor·w has removed the drift.
import { InputError } from '../../errors.ts';
import { derivative } from '../../formula/derivative.ts';
import { math } from '../../formula/template.ts';
import { constant, switchesOf, type Tree } from '../../formula/tree.ts';
import { expand } from '../grid.ts';
import { tabulate } from '../tabulate.ts';
import type { Elements } from './elements.ts';
import { atNodes, constantDiffusion, driftFactor, type Habitat, onSide, requireAll, withOwnLabels } from './habitat.ts';
import type { CheckedJob } from './schema.ts';

export interface LineForm {
  readonly elements: Elements;
  /** u over the elements' unknown, at each node. */
  readonly factors: Float64Array;
}

/** What the change of variable takes from the growth: m''/2 + m'²/4D, for a drift m. */
export function driftCost(drift: Tree, diffusion: number): Tree {
  const speed = derivative(drift, 'x');
  return math`${derivative(speed, 'x')} / 2 + ${speed}^2 / ${4 * diffusion}`;
}

export function lineFormOf(habitat: Habitat, method: CheckedJob['method']): LineForm {
  const { problem, drift } = habitat;
  const tabulated = (form: Tree): Float64Array => atNodes(habitat, { label: 'drift', form });
  const [growth, crowding] = [habitat.growth, habitat.crowding].map((datum) => atNodes(habitat, datum));
  const diffusion = atMiddles(habitat);
  requireAll(habitat, diffusion, (value) => value > 0, 'diffusion: it must be positive');
  requireAll(habitat, crowding, (value) => value >= 0, 'crowding: it must not be negative');
  const speed = tabulated(drift ? derivative(drift, 'x') : constant(0));
  const outward = [-speed[0], speed[speed.length - 1]];
  const leaks = [0, 1].map((end) => leakOf(habitat, end, outward[end]));
  const elements = { step: problem.grid.axes[0].step, diffusion, speed, growth, crowding, leaks };
  if (method === 'direct' || !drift) return { elements, factors: growth.map(() => 1) };

  if (switchesOf(drift).kinks.length > 0) {
    throw new InputError('drift: it may have a corner, but the method transformed needs its curvature. Use direct.');
  }
  const factors = tabulated(driftFactor(habitat, drift, 0.5));
  const cost = tabulated(driftCost(drift, constantDiffusion(habitat) as number));
  const transformed = {
    ...elements,
    speed: new Float64Array(speed.length),
    growth: growth.map((rate, at) => rate - cost[at]),
    crowding: crowding.map((rate, at) => rate * factors[at]),
    leaks: leaks.map((leak, end) => leak - outward[end] / 2),
  };
  return { elements: transformed, factors };
}

function atMiddles({ problem }: Habitat): Float64Array {
  const { grid, equations } = problem;
  const { cells } = grid.axes[0];
  const box = { first: [0, 0, 0], last: [cells - 1, 0, 0] } as const;
  const values = expand(
    grid,
    withOwnLabels(() => tabulate(problem, equations[0].diffusion[0], box, 0)),
  );
  values[cells] = values[cells - 1];
  return values;
}

/** The flux that leaves through an end, over u. A Neumann or Robin end lets out what the drift carries to it. */
function leakOf(habitat: Habitat, end: number, outward: number): number {
  const side = habitat.problem.equations[0].sides[end];
  if (side.kind !== 'robin') return Number.POSITIVE_INFINITY;
  if (habitat.closed[end]) return 0;
  const [a, b, diffusion] = [side.a, side.b, habitat.problem.equations[0].diffusion[0]].map(
    (datum) => onSide(habitat, datum, end)[0],
  );
  return a === 0 ? Number.POSITIVE_INFINITY : (diffusion * b) / a + outward;
}
