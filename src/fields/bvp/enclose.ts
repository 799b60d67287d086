// The proof behind an enclosure: Miranda's theorem, the form of upper and lower solutions that needs no monotonicity.
// If each row is >= 0 where its own unknown is at the top of a box, and <= 0 where it is at the bottom, whatever the
// other unknowns are in the box, then a solution lies in the box.
//
// The box is u - step ± radius, where step is Newton's next. The sum is never rounded: on a fine mesh, rounding u
// alone would leave a residual that only a box cells² roundings wide could hold.

import { largestEntry } from '../../numerics/dense.ts';
import { copyOf, zeros } from '../../numerics/pool.ts';
import { type Enclosure, widthOf } from '../enclosure/verify.ts';
import type { Fields, Pair } from '../system.ts';
import { Jacobian } from './jacobian.ts';
import { emptyFields, type Linearised, type LineSystem, linearise, residualOf, type Solution } from './line-system.ts';
import { place } from './mesh.ts';
import { applyRows, type Rows } from './rows.ts';

export interface Proof {
  readonly enclosure: Enclosure;
  /** Present when it is verified. */
  readonly pair?: Pair;
  /** How far each source can be from its computed value within the pair. */
  readonly spreads?: Fields;
}

/** A term is rounded up to three times, and then once for each term of its sum. */
const roundingOf = (terms: number): number => (terms + 8) * 2 ** -53;
/** The radius is made this much larger than the linearised rows ask. */
const INFLATION = 1.5;
/** Each row is given at least this share of diagonal·radius, which covers the rounding of the band solve. */
const FLOOR = 8 * Number.EPSILON;
/** Keeps the radius positive, and covers underflow. */
const TINY = 1e-150;
const MOST_TRIES = 4;
/** A solve that is off by more than this share of itself cannot be relied on. */
const UNRELIABLE = 0.1;

export const unverified = (reason: string): Proof => ({
  enclosure: { verified: false, width: Number.POSITIVE_INFINITY, reason },
});

export const NOT_ASKED: Proof = unverified('enclose is false');

export function enclose(
  { system, fields }: Solution,
  state = linearise(system, fields),
  residuals = residualOf(system, fields, state.sources),
): Proof {
  const { reaction, equations } = system.problem;
  if (reaction.jumping >= 0) {
    const { name } = equations[reaction.jumping];
    return unverified(`the source of ${name} may jump as an unknown changes, and the bounds need it to be continuous`);
  }
  const jacobian = new Jacobian(system);
  if (!jacobian.factor(state.slopes)) return unverified('the linearised equations are singular');
  const steps = residuals.map((residual) => copyOf(residual));
  jacobian.solve(steps);
  tie(system, steps);
  const roundings = sourceRoundings(system, fields, state);
  const open = firstNegative(roundings);
  if (open) {
    const where = place(system.points[open.point]);
    return unverified(
      `the source of ${equations[open.own].name} has no value, or no bound on its rounding, at ${where}`,
    );
  }
  const defects = defectsOf(system, fields, state, residuals, steps, roundings);
  if (jacobian.firstPositive >= 0 && !jacobian.factor(state.slopes, { comparison: true })) {
    return unverified(noMaximumPrinciple(system, 0));
  }

  let needs = defects;
  for (let tries = 1; ; tries++) {
    const radii = radiiFor(system, jacobian, state, needs);
    const negative = firstNegative(radii);
    if (negative) return unverified(noMaximumPrinciple(system, negative.point));
    const reaches = radii.map((radius, own) => combine(radius, 1, steps[own]));
    const pair = pairAround(fields, reaches);
    const { bends, spreads } = slopeEffects(system, state, pair, reaches, roundings);
    needs = defects.map((defect, own) => addMasses(system.rows[own], bends[own], copyOf(defect)));
    const margins = marginsOf(system, state, radii, needs);
    const failed = firstNegative(margins);
    if (!failed) return { enclosure: { verified: true, width: widthOf(pair) }, pair, spreads };
    if (tries < MOST_TRIES && needs.every((need) => largestEntry(need) < Number.POSITIVE_INFINITY)) continue;
    const where = `${equations[failed.own].name} at ${place(system.points[failed.point])}`;
    return unverified(`the inequalities fail for ${where}: the slope of its source varies too much near the solution`);
  }
}

/**
 * Whether rounding swamps the Jacobian, so that Newton's steps, however short, say nothing. One solve is checked by a
 * second, with the residual in difference form. So it is where an iterate has run off to where its source fades.
 */
export function isSingular(system: LineSystem, state: Linearised): boolean {
  const jacobian = new Jacobian(system);
  if (!jacobian.factor(state.slopes)) return true;
  const loads = system.rows.map((rows) =>
    addMasses(rows, zeros(system.points.length).fill(1), zeros(system.points.length)),
  );
  const responses = loads.map(copyOf);
  jacobian.solve(responses);
  const misses = loads.map((load, own) => {
    const miss = zeros(load.length);
    applyJacobian(system, state, responses, own, miss);
    for (let at = 0; at < miss.length; at++) miss[at] -= load[at];
    return miss;
  });
  jacobian.solve(misses);
  return !(Math.max(...misses.map(largestEntry)) <= UNRELIABLE * Math.max(...responses.map(largestEntry)));
}

function noMaximumPrinciple({ rows, points }: LineSystem, point: number): string {
  const cause =
    rows.length > 1 ? 'or the unknowns are coupled too strongly' : 'or the mesh is too coarse for its source';
  return `the linearised equations break the maximum principle near ${place(points[point])}: the solution is unstable, ${cause}`;
}

/** The first place at which a field is negative, or has no value. */
function firstNegative(fields: Fields): { own: number; point: number } | undefined {
  for (const [own, field] of fields.entries()) {
    for (let point = 0; point < field.length; point++) if (!(field[point] >= 0)) return { own, point };
  }
  return undefined;
}

/** A fixed point does not move, and a copy moves with its original. Neither then needs its row. */
function tie({ rows }: LineSystem, changes: Fields): Fields {
  for (const [own, change] of changes.entries()) {
    for (const { point } of rows[own].fixed) change[point] = 0;
    for (const { point, of } of rows[own].copies) change[point] = change[of];
  }
  return changes;
}

/** |a| + factor·|b|. */
function combine(a: Float64Array, factor: number, b: Float64Array): Float64Array {
  const sum = zeros(a.length);
  for (let at = 0; at < sum.length; at++) sum[at] = Math.abs(a[at]) + factor * Math.abs(b[at]);
  return sum;
}

/** Adds Σ |mass·value| to each row. */
function addMasses({ starts, sites, masses }: Rows, values: Float64Array, out: Float64Array): Float64Array {
  for (let row = 0; row < out.length; row++) {
    for (let at = starts[row]; at < starts[row + 1]; at++) {
      if (masses[at] !== 0) out[row] += Math.abs(masses[at] * values[sites[at]]);
    }
  }
  return out;
}

/** Adds a bound on the rounding of `applyRows` to each row. */
function addRounding(rows: Rows, u: Float64Array, source: Float64Array, out: Float64Array): Float64Array {
  const { starts, sites, columns, flows, masses, absorption } = rows;
  const last = u.length - 1;
  for (let row = 0; row <= last; row++) {
    let size = row === 0 || row === last ? Math.abs(absorption[Math.min(row, 1)] * u[row]) : 0;
    for (let at = starts[row]; at < starts[row + 1]; at++) {
      size += Math.abs(flows[at] * (u[row] - u[columns[at]])) + Math.abs(masses[at] * source[sites[at]]);
    }
    out[row] += roundingOf(starts[row + 1] - starts[row]) * size;
  }
  return out;
}

/** How far each computed source may be from the exact one. */
function sourceRoundings(system: LineSystem, fields: Fields, { sources }: Linearised): Fields {
  const bounds = emptyFields(system, 2 * sources.length);
  system.problem.reaction.bounds.values([...fields, ...system.tables], bounds);
  return sources.map((source, own) => farthest(source, bounds[2 * own], bounds[2 * own + 1]));
}

/** The distance from each value to the farther of its bounds, written over `lower`. */
function farthest(values: Float64Array, lower: Float64Array, upper: Float64Array): Float64Array {
  for (let at = 0; at < values.length; at++) lower[at] = Math.max(upper[at] - values[at], values[at] - lower[at]);
  return lower;
}

/** Writes J·changes for one unknown, and gives a bound on its rounding. */
function applyJacobian(
  system: LineSystem,
  { slopes }: Linearised,
  changes: Fields,
  own: number,
  out: Float64Array,
): Float64Array {
  const { links } = system.problem.reaction;
  const [response, size, rounding] = emptyFields(system, 3);
  for (const [link, { own: owner, other }] of links.entries()) {
    if (owner !== own) continue;
    const [slope, change, count] = [slopes[link], changes[other], changes.length];
    for (let at = 0; at < response.length; at++) {
      const term = slope[at] * change[at];
      response[at] += term;
      size[at] += count * Math.abs(term);
    }
  }
  applyRows(system.rows[own], changes[own], response, out, true);
  return addRounding(system.rows[own], changes[own], size, rounding);
}

/** A bound on each linearised row at u - step. */
function defectsOf(
  system: LineSystem,
  fields: Fields,
  state: Linearised,
  residuals: Fields,
  steps: Fields,
  roundings: Fields,
): Fields {
  return system.rows.map((rows, own) => {
    const moved = zeros(system.points.length);
    const defect = applyJacobian(system, state, steps, own, moved);
    for (let at = 0; at < defect.length; at++) defect[at] += Math.abs(residuals[own][at] - moved[at]);
    defect[0] += roundingOf(0) * Math.abs(rows.inflow[0]);
    defect[defect.length - 1] += roundingOf(0) * Math.abs(rows.inflow[1]);
    addMasses(rows, roundings[own], addRounding(rows, fields[own], state.sources[own], defect));
    return excuse(rows, defect);
  });
}

function excuse({ fixed, copies }: Rows, values: Float64Array): Float64Array {
  for (const { point } of fixed) values[point] = 0;
  for (const { point } of copies) values[point] = 0;
  return values;
}

/** The radius at which the comparison matrix gives each row more than it needs. */
function radiiFor(system: LineSystem, jacobian: Jacobian, { slopes }: Linearised, needs: Fields): Fields {
  const diagonals = system.rows.map((rows, own) => {
    const diagonal = addMasses(rows, slopes[own], zeros(system.points.length));
    for (let row = 0; row < diagonal.length; row++) {
      for (let at = rows.starts[row]; at < rows.starts[row + 1]; at++) diagonal[row] += Math.abs(rows.flows[at]);
    }
    return excuse(rows, diagonal);
  });
  const solve = (floors: readonly number[]): Fields => {
    const radii = needs.map((need, own) => combine(need, floors[own], diagonals[own]));
    for (const radius of radii) for (let at = 0; at < radius.length; at++) radius[at] *= INFLATION;
    jacobian.solve(radii);
    return tie(system, radii);
  };
  const rough = solve(needs.map(() => TINY));
  return solve(rough.map((radius) => TINY + FLOOR * largestEntry(radius)));
}

/** Rounded outward. */
function pairAround(fields: Fields, reaches: Fields): Pair {
  const end = (sign: number): Fields =>
    fields.map((field, own) => {
      const [bound, reach] = [copyOf(field), reaches[own]];
      for (let at = 0; at < bound.length; at++) {
        if (reach[at] > 0) bound[at] += sign * (reach[at] + 2 * Number.EPSILON * (reach[at] + Math.abs(field[at])));
      }
      return bound;
    });
  return { lower: end(-1), upper: end(1) };
}

/** Over the box, how far each source may be from its tangent (`bends`), and from its computed value (`spreads`). */
function slopeEffects(
  system: LineSystem,
  { slopes }: Linearised,
  { lower, upper }: Pair,
  reaches: Fields,
  roundings: Fields,
): { bends: Fields; spreads: Fields } {
  const { links, bounds } = system.problem.reaction;
  const ranges = emptyFields(system, 2 * links.length);
  bounds.links([...lower, ...upper, ...system.tables], ranges);
  const [bends, spreads] = [emptyFields(system, reaches.length), roundings.map((rounding) => copyOf(rounding))];
  for (const [link, { own, other }] of links.entries()) {
    const [doubt, reach] = [farthest(slopes[link], ranges[2 * link], ranges[2 * link + 1]), reaches[other]];
    for (let at = 0; at < reach.length; at++) {
      if (reach[at] === 0) continue;
      bends[own][at] += doubt[at] * reach[at];
      spreads[own][at] += (doubt[at] + Math.abs(slopes[link][at])) * reach[at];
    }
  }
  return { bends, spreads };
}

/** What is left of each row on the top face of the box, at the worst. An entry of the wrong sign counts against it. */
function marginsOf(system: LineSystem, state: Linearised, radii: Fields, needs: Fields): Fields {
  const { links } = system.problem.reaction;
  return system.rows.map((rows, own) => {
    const margin = zeros(system.points.length);
    const against = applyJacobian(system, state, radii, own, margin);
    for (const [link, { own: owner, other }] of links.entries()) {
      if (owner === own) addWrongSigns(rows, state.slopes[link], radii[other], other === own, against);
    }
    const safety = 1 + roundingOf(8 * links.length + 64);
    for (let at = 0; at < margin.length; at++) margin[at] -= safety * (against[at] + needs[own][at]);
    return excuse(rows, margin);
  });
}

function addWrongSigns(rows: Rows, slope: Float64Array, radius: Float64Array, isOwn: boolean, out: Float64Array): void {
  const { starts, sites, columns, flows, masses } = rows;
  for (let row = 0; row < out.length; row++) {
    for (let at = starts[row]; at < starts[row + 1]; at++) {
      if (isOwn && columns[at] === row) continue;
      const reaction = masses[at] * slope[sites[at]];
      const entry = Number.EPSILON * Math.abs(reaction) - reaction - (isOwn ? flows[at] : 0);
      if (entry > 0) out[row] += 2 * entry * radius[sites[at]];
    }
  }
}
