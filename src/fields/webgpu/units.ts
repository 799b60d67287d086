// A system in units that a device can hold. One in SI units may have values of 1e20, whose squares overflow f32.
import { derivative } from '../../formula/derivative.ts';
import { constantValue, substitute, type Tree } from '../../formula/tree.ts';
import type { Session } from '../../scheduler/session.ts';
import type { NodeTable } from '../grid.ts';
import { type DiscreteSystem, type Fields, tableVariable, unknownVariable } from '../system.ts';
import { inUnit, largestSize, rescale, stepExponents, unitExponent } from './scaling.ts';

/** Within these powers of two, products with a rounding error or with a grid's N² still fit f32. */
const SAFE_EXPONENTS = { least: -48, most: 80 } as const;

/** A few roundings of this are still well above the least f32, which is 1e-38. */
const LEAST_SIZE = 1e-18;

/** For each unknown, numbers that show its size: a guess, or an end of a starting pair. */
export type Hints = readonly (readonly (Pick<NodeTable, 'values'> | undefined)[])[];

/**
 * Each unknown, equation and table is divided by a power of two. Off the device, and for a system that is in range as
 * it stands, all units are 1 and nothing is copied.
 */
export class DeviceUnits {
  readonly system: DiscreteSystem;
  readonly isScaled: boolean;
  /** Smaller values of an unknown lose digits to underflow. */
  readonly leastSize: number;
  /** The unit of each unknown, and of its equation. */
  private readonly unknowns: readonly number[];
  private readonly equations: readonly number[];

  constructor({ backend }: Pick<Session, 'backend'>, system: DiscreteSystem, hints: Hints) {
    const exponents = backend === 'webgpu' ? exponentsFor(system, hints) : undefined;
    this.isScaled = exponents !== undefined;
    this.leastSize = backend === 'webgpu' ? LEAST_SIZE : 0;
    this.system = exponents ? scaledSystem(system, exponents) : system;
    this.unknowns = system.names.map((_, own) => 2 ** (exponents?.unknowns[own] ?? 0));
    this.equations = this.unknowns.map((unit, own) => unit * 2 ** (exponents?.weights[own] ?? 0));
  }

  tablesToDevice(tables: readonly (NodeTable | undefined)[]): (NodeTable | undefined)[] {
    return tables.map((table, own) => table && tableTimes(table, 1 / this.unknowns[own]));
  }

  toDevice(fields: Fields): Fields {
    return fields.map((field, own) => times(field, 1 / this.unknowns[own]));
  }

  toHost(fields: Fields): Fields {
    return fields.map((field, own) => times(field, this.unknowns[own]));
  }

  sizesToHost(sizes: readonly number[]): number[] {
    return sizes.map((size, own) => size * this.unknowns[own]);
  }

  /** One for each unknown. That of a very small unknown is taken as relative, so that it keeps some digits. */
  tolerances(tolerance: number): number[] {
    return this.unknowns.map((unit) => tolerance / Math.max(1, unit));
  }

  /** A residual below the result is below the given one in every equation's own units. */
  residualToDevice(residual: number | undefined): number | undefined {
    return residual === undefined ? undefined : residual / Math.max(...this.equations);
  }

  /** A message from a solve, whose numbers are in these units. */
  explain(failure: string | undefined): string | undefined {
    return failure && this.isScaled ? `${failure} (in the scaled units of the device)` : failure;
  }
}

interface Exponents {
  readonly unknowns: readonly number[];
  readonly weights: readonly number[];
  readonly tables: readonly number[];
}

function byVariable(unknowns: readonly number[], tables: readonly number[]): Record<string, number> {
  return Object.fromEntries([
    ...unknowns.map((value, own) => [unknownVariable(own), value]),
    ...tables.map((value, index) => [tableVariable(index), value]),
  ]);
}

/** Nothing if the system is in range as it stands. */
function exponentsFor(system: DiscreteSystem, hints: Hints): Exponents | undefined {
  const tableSizes = system.tables.map(({ values }) => largestSize(values));
  const weightSizes = system.stencils.map(({ weights }) =>
    Math.max(...weights.map(({ values }) => largestSize(values))),
  );
  const [unknowns, weights, tables] = [
    estimateSizes(system, hints, tableSizes, weightSizes),
    weightSizes,
    tableSizes,
  ].map((sizes) => sizes.map(unitExponent));
  const all = [
    ...unknowns.flatMap((exponent, own) => [exponent, weights[own], exponent + weights[own]]),
    ...system.sources.flatMap((source) => stepExponents(source, byVariable(unknowns, tables))),
  ];
  const isSafe = all.every((exponent) => SAFE_EXPONENTS.least <= exponent && exponent <= SAFE_EXPONENTS.most);
  return isSafe ? undefined : { unknowns, weights, tables };
}

/**
 * The size of each unknown, to a few powers of ten: that of its data, or of what one Newton step at a node would add.
 * The steps are repeated, since one unknown may have no source until another has a size.
 */
function estimateSizes(system: DiscreteSystem, hints: Hints, tables: number[], weights: number[]): number[] {
  const sizes = system.stencils.map(({ fixed }, own) =>
    Math.max(
      0,
      ...[...fixed.map(({ values }) => values), ...hints.map((hint) => hint[own])].map((table) =>
        table ? largestSize(table.values) : 0,
      ),
    ),
  );
  const sizeOf = (tree: Tree): number => Math.abs(constantValue(substitute(tree, byVariable(sizes, tables))) ?? 0);
  for (let round = 0; round < Math.min(sizes.length, 4); round++) {
    for (const [own, source] of system.sources.entries()) {
      const { inflow, absorption } = system.stencils[own];
      const diagonal = weights[own] + largestSize(absorption.values) + sizeOf(derivative(source, unknownVariable(own)));
      const step = (sizeOf(source) + largestSize(inflow.values)) / diagonal;
      if (Number.isFinite(step)) sizes[own] = Math.max(sizes[own], step);
    }
  }
  return sizes;
}

function scaledSystem(system: DiscreteSystem, { unknowns, weights, tables }: Exponents): DiscreteSystem {
  const over = (table: NodeTable, exponent: number): NodeTable => tableTimes(table, 2 ** -exponent);
  const { shape } = system;
  return {
    ...system,
    stencils: system.stencils.map((stencil, own) => ({
      ...stencil,
      weights: stencil.weights.map((table) => over(table, weights[own])),
      absorption: over(stencil.absorption, weights[own]),
      inflow: over(stencil.inflow, weights[own] + unknowns[own]),
      fixed: stencil.fixed.map(({ box, values }) => ({ box, values: over(values, unknowns[own]) })),
    })),
    sources: system.sources.map((source, own) =>
      inUnit(rescale(source, byVariable(unknowns, tables)), weights[own] + unknowns[own]),
    ),
    tables: system.tables.map((table, index) => over(table, tables[index])),
    shape: shape && { ...shape, outside: shape.outside.map((field, own) => times(field, 2 ** -unknowns[own])) },
  };
}

function times(values: Float64Array, factor: number): Float64Array {
  return factor === 1 ? values : values.map((value) => value * factor);
}

function tableTimes(table: NodeTable, factor: number): NodeTable {
  return factor === 1 ? table : { ...table, values: times(table.values, factor) };
}
