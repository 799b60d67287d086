import { BackendError, DeviceLostError, messageOf } from '../../errors.ts';
import type { Kernel } from '../../kernel/program.ts';
import { emitKernel } from './emit-kernel.ts';

// The little of gpu.js that is used here. Its own types are not named, as users need not have it installed.

/** Numbers that stay on the device. In gpu.js's cpu mode it is a plain array. */
export interface Texture {
  toArray?(): Float32Array;
  delete?(): void;
}

interface LibraryKernel {
  (...args: unknown[]): unknown;
  setOutput(size: number[]): void;
  readonly kernel: { readonly constructor: { readonly mode?: string } };
}

interface Library {
  createKernel(source: string, settings: object): LibraryKernel;
  addFunction(source: string, settings: object): void;
  addNativeFunction(name: string, source: string): void;
}

/** f32 counts exactly up to here. gpu.js would otherwise end every loop, silently, at 1000. */
export const MAX_INDEX = 2 ** 24;

/** On a GPU, pow and log2 are not exact even at powers of two. */
const EXACT_FUNCTIONS = {
  twoTo: {
    glsl: 'float twoTo(float n) { return intBitsToFloat(clamp(int(n) + 127, 0, 254) << 23); }',
    script: 'function twoTo(n) { return Math.pow(2, n); }',
  },
  exponentOf: {
    glsl: 'float exponentOf(float a) { return float(((floatBitsToInt(a) >> 23) & 255) - 127); }',
    script: 'function exponentOf(a) { return Math.max(-127, Math.floor(Math.log2(Math.abs(a)))); }',
  },
};

export interface WebGl {
  readonly context: WebGL2RenderingContext;
  readonly renderer: string;
  readonly isSoftware: boolean;
}

/** A WebGL2 context that can compute, if the host has one. It does not load gpu.js. */
export function openWebGl(): WebGl | undefined {
  if ('Deno' in globalThis || typeof OffscreenCanvas === 'undefined') return undefined;
  const context = new OffscreenCanvas(2, 2).getContext('webgl2', { alpha: false, depth: false, antialias: false });
  if (!context?.getExtension('EXT_color_buffer_float')) return undefined;
  const name = context.getExtension('WEBGL_debug_renderer_info')?.UNMASKED_RENDERER_WEBGL ?? context.RENDERER;
  const renderer = String(context.getParameter(name));
  return { context, renderer, isSoftware: /swiftshader|llvmpipe|softpipe|basic render/i.test(renderer) };
}

/** Frees all that was made on the context. */
export function closeWebGl(webGl: WebGl | undefined): void {
  webGl?.context.getExtension('WEBGL_lose_context')?.loseContext();
}

export async function openGpuJs(webGl: WebGl | undefined): Promise<GpuJs> {
  const loaded: unknown = await import('gpu.js').catch((error: unknown) => {
    throw new BackendError(`the optional package "gpu.js" did not load (${messageOf(error).split('\n')[0]})`);
  });
  type Exports = { GPU?: new (settings: object) => Library; default?: Exports };
  const Constructor = (loaded as Exports).GPU ?? (loaded as Exports).default?.GPU;
  if (!Constructor) throw new BackendError('the optional package "gpu.js" is not installed');
  // The mode is always named: left to choose, gpu.js changes it without a word.
  const settings = webGl ? { mode: 'webgl2', context: webGl.context, canvas: webGl.context.canvas } : { mode: 'cpu' };
  return new GpuJs(new Constructor(settings), webGl);
}

/** gpu.js on WebGL2, or in its own cpu mode where there is none. */
export class GpuJs {
  readonly mode: 'webgl2' | 'cpu';
  readonly description: string;
  readonly isSoftware: boolean;
  private readonly compiled = {
    toHost: new WeakMap<Kernel, LibraryKernel>(),
    toTexture: new WeakMap<Kernel, LibraryKernel>(),
  };

  constructor(
    private readonly library: Library,
    private readonly webGl: WebGl | undefined,
  ) {
    this.mode = webGl ? 'webgl2' : 'cpu';
    this.description = `gpu.js in ${this.mode} mode${webGl ? `, on ${webGl.renderer}` : ''}`;
    this.isSoftware = webGl?.isSoftware ?? true;
    for (const [name, { glsl, script }] of Object.entries(EXACT_FUNCTIONS)) {
      if (webGl) library.addNativeFunction(name, glsl);
      else library.addFunction(script, { argumentTypes: ['Number'], returnType: 'Number' });
    }
  }

  get isLost(): boolean {
    return this.webGl?.context.isContextLost() ?? false;
  }

  /** One number an item if the kernel has one output, else the four of this pass. See `emitKernel` for the arguments. */
  toHost(kernel: Kernel, items: number, pass: number, args: readonly Float32Array[]): ArrayLike<number | Float32Array> {
    return this.call('toHost', kernel, items, [pass, ...args]) as ArrayLike<number | Float32Array>;
  }

  /** The kernel's one output, left on the device. The caller deletes it. */
  toTexture(kernel: Kernel, items: number, args: readonly (Float32Array | Texture)[]): Texture {
    return this.call('toTexture', kernel, items, [0, ...args]) as Texture;
  }

  read(texture: Texture): Float32Array {
    return this.guarded(() => texture.toArray?.() ?? (texture as Float32Array));
  }

  private call(target: 'toHost' | 'toTexture', kernel: Kernel, items: number, args: readonly unknown[]): unknown {
    return this.guarded(() => {
      const pipeline = target === 'toTexture';
      const run =
        this.compiled[target].get(kernel) ??
        this.library.createKernel(emitKernel(kernel), {
          output: [items],
          precision: 'single',
          tactic: 'precision',
          loopMaxIterations: MAX_INDEX,
          fixIntegerDivisionAccuracy: false,
          dynamicOutput: true,
          dynamicArguments: true,
          pipeline,
          immutable: pipeline,
        });
      this.compiled[target].set(kernel, run);
      run.setOutput([items]);
      const result = run(...args);
      const used = run.kernel.constructor.mode === 'cpu' ? 'cpu' : 'webgl2';
      if (used !== this.mode) throw new Error(`it fell back to its ${used} mode`);
      return result;
    });
  }

  private guarded<T>(call: () => T): T {
    try {
      const result = call();
      if (!this.isLost) return result;
    } catch (error) {
      if (error instanceof BackendError) throw error;
      if (!this.isLost) throw new BackendError(`gpu.js failed: ${messageOf(error).split('\n')[0]}`, { cause: error });
    }
    throw new DeviceLostError('the WebGL context is gone');
  }
}
