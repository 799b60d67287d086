// Fills the slots of shaders/field-*.wgsl with the code of one kernel, or of several that are fused.
import QuickLRU from 'quick-lru';
import fusedSource from '../../../shaders/field-fused.wgsl?raw';
import heapSource from '../../../shaders/field-heap.wgsl?raw';
import heapsSource from '../../../shaders/field-heaps.wgsl?raw';
import linesSource from '../../../shaders/field-lines.wgsl?raw';
import pointsSource from '../../../shaders/field-points.wgsl?raw';
import taskSource from '../../../shaders/field-task.wgsl?raw';
import transferSource from '../../../shaders/field-transfer.wgsl?raw';
import type { ShaderSpec } from '../../backends/webgpu/device.ts';
import { fillSlots, WgslEmitter } from '../../backends/webgpu/emit-tree.ts';
import type { Precision } from '../../formula/elementary.ts';
import { MOST_HEAPS } from './cut.ts';
import type { Form, Kernel } from './kernel.ts';
import type { Shape } from './shape.ts';
import { HEADER_ENTRIES, isPaged, type Task, viewEntry } from './task.ts';
import { PRECISE_WORDS } from './words.ts';

/** The most that a uniform binding is sure to hold. */
export const FUSED_RECORD_ENTRIES = 4096;

const WORD_SLOTS: Readonly<Record<Precision, Record<'fromWords' | 'toWords', string>>> = {
  f32: { fromWords: 'return words.x;', toWords: 'return vec3f(value, 0.0, 0.0);' },
  'double-single': { fromWords: 'return words.xy;', toWords: 'return vec3f(value, 0.0);' },
  f64: {
    fromWords: 'return f64(words.x) + (f64(words.y) + f64(words.z));',
    toWords: 'let rest = value - f64(f32(value));\nreturn vec3f(f32(value), f32(rest), f32(rest - f64(f32(rest))));',
  },
};

const GRADE_NAMES = { rough: 'Rough', precise: 'Precise' } as const;

const shaders = new QuickLRU<string, ShaderSpec>({ maxSize: 256 });

export function shaderOf(task: Task, { lanes }: Shape): ShaderSpec {
  const key = `${lanes} ${isPaged(task)} ${task.kernel.key}`;
  const shader = shaders.get(key) ?? new ShaderWriter([task.kernel], isPaged(task), lanes).write(task.kernel.form);
  shaders.set(key, shader);
  return shader;
}

/** One shader for f32 kernels without totals. A task's `kind` is its kernel's place in the list. */
export function fusedShaderOf(kernels: readonly Kernel[], { lanes }: Shape): ShaderSpec {
  return new ShaderWriter(kernels, false, lanes).write('fused');
}

class ShaderWriter {
  private readonly emitter: WgslEmitter;
  private readonly forms: readonly Form[];

  constructor(
    private readonly kernels: readonly Kernel[],
    private readonly paged: boolean,
    private readonly lanes: number,
  ) {
    this.emitter = new WgslEmitter(kernels[0].precision);
    this.forms = [...new Set(kernels.map(({ form }) => form))];
  }

  write(entry: Form | 'fused'): ShaderSpec {
    const source = [
      this.task(entry === 'fused'),
      this.paged ? heapsSource : heapSource,
      ...this.forms.map((form) => this[form]()),
      entry === 'fused' ? this.fused() : '',
      this.emitter.library(),
    ].join('\n');
    const storage = Array.from({ length: 1 + (this.paged ? MOST_HEAPS : 1) }, () => 'write' as const);
    return { label: `field ${entry}`, source, entry, bindings: ['uniform', ...storage] };
  }

  private task(isFused: boolean): string {
    const [{ precision, sums, totals }] = this.kernels;
    const size = Math.max(
      ...this.kernels.map((one) => viewEntry(one, this.paged, one.reads + one.outline.targets.length)),
    );
    const entries = Array.from({ length: size - HEADER_ENTRIES }, (_, at) => HEADER_ENTRIES + at);
    const parts = [...'xyz'].slice(0, PRECISE_WORDS[precision]);
    const constants = {
      LANES: this.lanes,
      RECORD_ENTRIES: isFused ? FUSED_RECORD_ENTRIES : size,
      SUMS: sums,
      TOTALS: totals,
    };
    return fillSlots(taskSource, {
      ...WORD_SLOTS[precision],
      declarations: [
        ...Object.entries(constants).map(([name, value]) => `const ${name} = ${value};`),
        ...entries.map((at) => `var<private> entry${at}: vec4i;`),
      ],
      loadWords: parts.map((name, part) => `words.${name} = loadWord(place, ${part});`),
      storeWords: parts.map((name, part) => `storeWord(place, ${part}, words.${name});`),
      loadEntries: entries.map((at) => `entry${at} = records[record + ${at}];`),
    });
  }

  private points(): string {
    const visit = this.byKind('points', (kernel) => {
      const { lines, values } = this.compute(kernel);
      const totals = values
        .slice(kernel.outline.targets.length)
        .map((value, at) => `totals[${at}] = ${at < kernel.sums ? 'add' : 'larger'}(totals[${at}], ${value});`);
      return [...lines, ...this.store(kernel, values), ...totals];
    });
    const leave = 'leaveTotals(task.firstSpill + i32(group.x) * TOTALS, i32(lane));';
    return fillSlots(pointsSource, { visit, leaveTotals: this.kernels[0].totals > 0 ? leave : '' });
  }

  private lines(): string {
    const rowAt = this.byKind('lines', (kernel) => {
      const { lines, values } = this.compute(kernel);
      return [...lines, `row = vec4f(${values.map((value) => `toF32(${value})`).join(', ')});`];
    });
    return fillSlots(linesSource, {
      rowAt,
      storeSolution: this.byKind('lines', (kernel) => this.store(kernel, ['value'])),
    });
  }

  private transfer(): string {
    return fillSlots(transferSource, { place: `let place = ${this.place(this.kernels[0], 0)};` });
  }

  private fused(): string {
    const calls = this.forms.map((form) => `${form === 'lines' ? 'solveTile' : 'visitTile'}(task, number, i32(lane));`);
    if (calls.length === 1) return fillSlots(fusedSource, { runTile: calls });
    const [solve, visit] = calls.sort();
    return fillSlots(fusedSource, { runTile: `if (task.stage == 0) { ${visit} } else { ${solve} }` });
  }

  private byKind(form: Form, body: (kernel: Kernel) => string[]): string[] {
    if (this.kernels.length === 1) return body(this.kernels[0]);
    return this.kernels.flatMap((kernel, kind) =>
      kernel.form === form ? [`if (kind == ${kind}) {`, ...body(kernel), '}'] : [],
    );
  }

  private place(kernel: Kernel, view: number): string {
    const entry = viewEntry(kernel, this.paged, view);
    return this.paged ? `locate(entry${entry}, entry${entry + 1}, at)` : `locate(entry${entry}, at)`;
  }

  /** Loads every leaf, and then computes the trees. */
  private compute(kernel: Kernel): { lines: string[]; values: string[] } {
    const { leaves, trees } = kernel.outline;
    let [views, given] = [0, 0];
    const loads = leaves.map(({ view }, at) =>
      view
        ? `let v${at} = load${GRADE_NAMES[view.store.grade]}(${this.place(kernel, views++)});`
        : `let v${at} = argument(entry${HEADER_ENTRIES + given++});`,
    );
    const { lines, values } = this.emitter.trees(trees, (name) => `v${leaves.findIndex((leaf) => leaf.name === name)}`);
    return { lines: [...loads, ...lines], values };
  }

  private store(kernel: Kernel, values: readonly string[]): string[] {
    return kernel.outline.targets.map(
      ({ store }, at) => `store${GRADE_NAMES[store.grade]}(${this.place(kernel, kernel.reads + at)}, ${values[at]});`,
    );
  }
}
