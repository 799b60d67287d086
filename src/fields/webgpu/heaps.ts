// Where the arrays lie on the device. A kernel may bind only eight buffers, so arrays share a few large ones, the heaps.
import type { GpuWork } from '../../backends/webgpu/work.ts';
import type { Grade, Store } from '../machine/machine.ts';

export const WORD_BYTES = 4;

/** An array is cut into pages if it would take more than this share of a binding, so that many fit one heap. */
const LARGEST_SHARE = 1 / 16;
/** Once arrays are cut, those under this share stay whole: the coarse levels, and the constants. */
const SMALL_SHARE = 1 / 128;
const LEAST_HEAP_WORDS = 2 ** 18;
/** A heap grows by copying, so it takes this much more than it needs. */
const HEADROOM = 1.5;

export interface Heap {
  buffer?: GPUBuffer;
}

/** Heaps with one layout. Page p of an array is in heap p, so the same rows of all its arrays are in the same heap. */
interface Bank {
  readonly heaps: readonly Heap[];
  used: number;
}

export interface Location {
  /** One for each page. */
  readonly heaps: readonly Heap[];
  /** The first word of the page, in each of them. */
  readonly base: number;
  readonly pageWords: number;
  /** The words of one entry. */
  readonly words: number;
}

export class Heaps {
  private readonly banks: Bank[] = [];
  private readonly locations = new Map<number, Location>();
  private readonly waiting: Store[] = [];
  private readonly bindingWords: number;
  private pages = 1;

  constructor(
    private readonly work: GpuWork,
    readonly words: Readonly<Record<Grade, number>>,
  ) {
    this.bindingWords = Math.floor(work.gpu.maxBinding / WORD_BYTES);
  }

  /** Stores are placed as late as can be, when the largest is known. */
  add(store: Store): void {
    this.waiting.push(store);
  }

  locate({ id }: Store): Location {
    const location = this.locations.get(id);
    if (!location) throw new Error('The store is not of this machine.');
    return location;
  }

  /** Gives the new stores their places. Buffers may be replaced, so no command that names one may be waiting. */
  place(): void {
    const stores = this.waiting.splice(0).sort((a, b) => this.wordsOf(a) - this.wordsOf(b));
    if (stores.length === 0) return;
    const share = this.wordsOf(stores[stores.length - 1]) / this.bindingWords;
    this.pages = Math.max(this.pages, Math.ceil(share / LARGEST_SHARE));
    for (const store of stores) this.locations.set(store.id, this.findRoom(store));
    for (const { heaps, used } of this.banks) for (const heap of heaps) this.grow(heap, used);
  }

  private wordsOf({ length, grade }: Store): number {
    return length * this.words[grade];
  }

  private findRoom(store: Store): Location {
    const pages = this.wordsOf(store) > this.bindingWords * SMALL_SHARE ? this.pages : 1;
    const words = this.words[store.grade];
    const pageWords = Math.max(1, Math.ceil(store.length / pages)) * words;
    let bank = this.banks.find(({ heaps, used }) => heaps.length === pages && used + pageWords <= this.bindingWords);
    if (!bank) {
      bank = { heaps: Array.from({ length: pages }, () => ({})), used: 0 };
      this.banks.push(bank);
    }
    bank.used += pageWords;
    return { heaps: bank.heaps, base: bank.used - pageWords, pageWords, words };
  }

  private grow(heap: Heap, used: number): void {
    const old = heap.buffer;
    if (old && old.size >= used * WORD_BYTES) return;
    const words = Math.min(this.bindingWords, Math.max(LEAST_HEAP_WORDS, Math.ceil(used * HEADROOM)));
    const buffer = this.work.storage('field heap', words * WORD_BYTES);
    const kept = old ? [{ from: { buffer: old, offset: 0, size: old.size }, to: { buffer, offset: 0 } }] : [];
    this.work.submit([{ clear: { buffer, offset: 0, size: buffer.size } }, ...kept]);
    if (old) this.work.discard(old);
    heap.buffer = buffer;
  }
}
