// One pass as a WebAssembly task. Its units are blocks of the box, and its lanes run along the inner axis.
import { defineFunction, type FunctionBuilder, type Local, type WasmFunction } from '../../backends/cpu/assembler.ts';
import { type Code, f64, f64x2, i32 } from '../../backends/cpu/instructions.ts';
import { type Access, type Arithmetic, loadLanes, type Spacing, storeLanes, vectorsInFlight } from './cpu-lanes.ts';
import type { View } from './machine.ts';
import type { Outline } from './outline.ts';

/**
 * The i32 words that describe a bound pass. `counts`, `spans` (of a block) and `blocks` have one word each for the
 * inner, middle and outer axis. From `views` on, each view has its address and its three strides, in bytes.
 */
export const HEADER = { counts: 0, spans: 3, blocks: 6, arguments: 9, results: 10, views: 11 } as const;

export interface KernelShape {
  readonly outline: Outline;
  readonly arithmetic: Arithmetic;
  readonly sums: number;
  /** Of each of `viewsOf`. */
  readonly spacings: readonly Spacing[];
  /** False if the inner axis is ordered. */
  readonly isVectorised: boolean;
}

export function viewsOf({ leaves, targets }: Outline): View[] {
  return [...leaves.flatMap(({ view }) => view ?? []), ...targets];
}

export const bytesOf = ({ store }: View): number => (store.grade === 'precise' ? 8 : 4);

export function emitPass(shape: KernelShape): WasmFunction {
  return defineFunction(4, (builder) => {
    const [, from, to, header] = builder.parameters.map(({ get }) => get);
    const word = (place: number): Code => i32.load(header, 4 * place);
    const stride = (view: number, axis: number): Code => word(HEADER.views + 4 * view + 1 + axis);
    const rows = viewsOf(shape.outline).map(() => builder.local('i32'));
    const [first, length] = [0, 1].map(() => [0, 1, 2].map(() => builder.local('i32')));
    const totals = new Totals(builder, shape);
    const row = emitRow(builder, shape, { rows, length: length[0].get, totals, word, stride });

    return builder.loop(from, to, (unit) => {
      const [across, down] = [word(HEADER.blocks), word(HEADER.blocks + 1)];
      const block = [i32.rem(unit, across), i32.rem(i32.div(unit, across), down), i32.div(unit, i32.mul(across, down))];
      const bounds = block.map((index, axis) => [
        first[axis].set(i32.mul(index, word(HEADER.spans + axis))),
        length[axis].set(i32.min(word(HEADER.spans + axis), i32.sub(word(HEADER.counts + axis), first[axis].get))),
      ]);
      const planes = builder.loop(first[2].get, i32.add(first[2].get, length[2].get), (plane) => [
        rows.map((pointer, view) =>
          pointer.set(
            [first[0].get, first[1].get, plane].reduce(
              (address, index, axis) => i32.add(address, i32.mul(index, stride(view, axis))),
              word(HEADER.views + 4 * view),
            ),
          ),
        ),
        builder.loop(0, length[1].get, () => [
          row,
          rows.map((pointer, view) => pointer.set(i32.add(pointer.get, stride(view, 1)))),
        ]),
      ]);
      return [bounds, totals.clear(), planes, totals.store(word(HEADER.results), unit)];
    });
  });
}

interface RowContext {
  /** Each view's address at the start of the row. */
  readonly rows: readonly Local[];
  readonly length: Code;
  readonly totals: Totals;
  word(place: number): Code;
  stride(view: number, axis: number): Code;
}

/** Whole vectors, and then the points that are left over, one at a time. */
function emitRow(builder: FunctionBuilder, shape: KernelShape, context: RowContext): Code {
  const { outline, arithmetic, spacings, isVectorised } = shape;
  const { rows, length, totals, word, stride } = context;
  const views = viewsOf(outline);
  const access = (view: number, point: Code | number): Access => {
    const [bytes, spacing] = [bytesOf(views[view]), spacings[view]];
    const step = spacing === 'any' ? stride(view, 0) : spacing * bytes;
    return { address: i32.add(rows[view].get, i32.mul(point, step)), bytes, spacing, stride: stride(view, 0) };
  };
  const load = (view: number, point: Code | number, lanes: number): Code =>
    arithmetic.from(loadLanes(access(view, point), lanes), bytesOf(views[view]));

  // What is the same all along the row is loaded before it, so that V8 can hoist the arithmetic on it too.
  const hoisted: Code[] = [];
  const hoist = (value: Code): (() => Code[]) => {
    const local = builder.local('v128');
    hoisted.push(local.set(value));
    return () => [local.get];
  };
  let viewsSeen = 0;
  const loaders = new Map(
    outline.leaves.map(({ name, argument }): [string, (points: readonly Code[], lanes: number) => Code[]] => {
      if (argument !== undefined)
        return [name, hoist(arithmetic.from(f64x2.loadSplat(word(HEADER.arguments), 8 * argument), 8))];
      const view = viewsSeen++;
      if (isVectorised && spacings[view] === 0) return [name, hoist(load(view, 0, 1))];
      return [name, (points, lanes) => points.map((point) => load(view, point, lanes))];
    }),
  );

  const body = (point: Code, lanes: number, vectors: number): Code => {
    const points = Array.from({ length: vectors }, (_, index) => (index === 0 ? point : i32.add(point, index * lanes)));
    const bind = (name: string): Code[] => loaders.get(name)?.(points, lanes) ?? [];
    const [code, results] = arithmetic.emit(builder, outline.trees, bind, vectors);
    const endings = results.map((values, index) => {
      const stores = outline.targets.map((target, at) => {
        const stored = builder.local('v128');
        const convert = stored.set(arithmetic.to(values[at], bytesOf(target)));
        return [convert, storeLanes(access(viewsSeen + at, points[index]), lanes, stored.get)];
      });
      return [stores, totals.add(values.slice(outline.targets.length), lanes)];
    });
    return [code, endings];
  };
  const vectors = vectorsInFlight(outline.trees);
  const step = arithmetic.lanes * vectors;
  const whole = isVectorised ? i32.and(length, -step) : 0;
  const bulk = isVectorised ? builder.loop(0, whole, (point) => body(point, arithmetic.lanes, vectors), step) : [];
  return [hoisted, bulk, builder.loop(whole, length, (point) => body(point, 1, 1))];
}

/** The sums and maxima of one block. Each block has its own place for them, so threads do not change the result. */
class Totals {
  /** Two vectors a result. A sum's second is for lone points; a maximum's is zero until a value is not finite. */
  private readonly locals: readonly (readonly [Local, Local])[];

  constructor(
    builder: FunctionBuilder,
    private readonly shape: KernelShape,
  ) {
    const { trees, targets } = shape.outline;
    this.locals = trees.slice(targets.length).map(() => [builder.local('v128'), builder.local('v128')]);
  }

  clear(): Code {
    return this.locals.flat().map((local) => local.set(f64x2.constant(0)));
  }

  add(values: readonly Code[], lanes: number): Code {
    const { ops } = this.shape.arithmetic;
    return this.locals.map(([main, other], at) => {
      const value = values[at];
      if (at >= this.shape.sums) {
        return [main.set(ops.quickMax(main.get, ops.abs(value))), other.set(ops.add(other.get, ops.sub(value, value)))];
      }
      const total = lanes === 1 ? other : main;
      return total.set(ops.add(total.get, value));
    });
  }

  /** Writes `lanes` numbers a result, which the host adds or compares. */
  store(results: Code, unit: Code): Code {
    const { lanes, lane, ops } = this.shape.arithmetic;
    const address = i32.add(results, i32.mul(unit, 8 * lanes * this.locals.length));
    return this.locals.map(([main, other], at) =>
      Array.from({ length: lanes }, (_, index) => {
        const isMerged = at >= this.shape.sums || index === 0;
        const value = lane(isMerged ? ops.add(main.get, other.get) : main.get, index);
        return f64.store(address, value, 8 * (at * lanes + index));
      }),
    );
  }
}
