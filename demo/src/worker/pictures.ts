import type { HeatMap, Panel } from '../../../src/io/job-entry.ts';
import { BLANK, type Picture, type Shading, type Span } from '../protocol.ts';

/** The least and the greatest finite value. */
export function spanOf(lists: readonly ArrayLike<number>[]): Span {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const values of lists) {
    for (let at = 0; at < values.length; at++) {
      if (Number.isFinite(values[at])) [low, high] = [Math.min(low, values[at]), Math.max(high, values[at])];
    }
  }
  return low <= high ? [low, high] : [0, 0];
}

export function padded([low, high]: Span, share = 0.05): Span {
  return [low - share * (high - low), high + share * (high - low)];
}

export function clamp(value: number, [low, high]: Span): number {
  return Math.min(high, Math.max(low, value));
}

/** A byte a node, so that the page has little to copy or to compute. */
export function shade({ colour, values, width, height }: HeatMap, given?: Span): Shading {
  const scale = colour.log ? Math.log : Number;
  const shown = colour.log ? Float64Array.from(values).filter((value) => value > 0) : values;
  const [low, high] = given ?? colour.range ?? spanOf([shown]);
  const range: Span = low < high ? [low, high] : [low - (Math.abs(low) || 1) / 2, high + (Math.abs(low) || 1) / 2];
  const [start, rate] = [scale(range[0]), (BLANK - 1) / (scale(range[1]) - scale(range[0]))];
  const shades = new Uint8Array(values.length);
  for (let at = 0; at < shades.length; at++) {
    const level = Math.round((scale(values[at]) - start) * rate);
    shades[at] = Number.isNaN(level) ? BLANK : Math.min(BLANK - 1, Math.max(0, level));
  }
  return { colour: { ...colour, range }, shades, width, height };
}

export function toPicture({ heat, ...panel }: Panel, colours?: Span): Picture {
  if (!heat) return panel;
  return { ...panel, shading: shade(heat, colours), isToScale: panel.x.label === 'x' && panel.y.label === 'y' };
}
