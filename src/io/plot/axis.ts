import { scale } from '@observablehq/plot';
import type { PlotAxis } from '../job-entry.ts';
import { withUnit } from '../outcome.ts';
import type { Share } from './thin.ts';

export interface FittedAxis {
  readonly title: string;
  readonly type: 'linear' | 'log';
  readonly domain: [number, number];
  readonly ticks: number[];
  readonly share: Share;
  format(value: number): string;
}

const SUPERSCRIPTS = '⁰¹²³⁴⁵⁶⁷⁸⁹';
/** Values that differ by less than this, relatively, are drawn as one. */
const FLAT = 1e-12;

function extent(lists: readonly ArrayLike<number>[], isLog: boolean): [number, number] {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const values of lists) {
    for (let at = 0; at < values.length; at++) {
      const value = values[at];
      if (!Number.isFinite(value) || (isLog && value <= 0)) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return low <= high ? [low, high] : [1, 1];
}

/** Multiples of 1, 2 or 5 times a power of ten. */
function roundTicks(low: number, high: number, count: number): number[] {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * ([1, 2, 5].find((factor) => (high - low) / (factor * power) <= count) ?? 10);
  const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, at) => Number(((first + at) * step).toPrecision(15)));
}

function logTicks(low: number, high: number, count: number): number[] {
  if (high < 10 * low) return roundTicks(low, high, count);
  const [from, to] = [Math.log10(low), Math.log10(high)];
  const powers = roundTicks(Math.floor(from), to, count).filter(Number.isInteger);
  const factors = to - from < 2.5 ? [1, 2, 5] : [1];
  const ticks = powers.flatMap((power) => factors.map((factor) => Number(`${factor}e${power}`)));
  return ticks.filter((tick) => tick >= low && tick <= high);
}

function raised(exponent: string): string {
  return exponent.replace(/[+^]/, '').replace(/./g, (digit) => SUPERSCRIPTS[Number(digit)] ?? '⁻');
}

/** A unit as a journal prints it: Å², cm⁻¹. */
function typeset(unit: string | undefined): string | undefined {
  return unit
    ?.replace('angstrom', 'Å')
    .replace('hbar', 'ħ')
    .replace(/\^-?\d+|(?<=\p{L})-\d+/gu, raised);
}

function tickText(value: number, isScientific: boolean, decimals: number): string {
  if (!isScientific || value === 0) return value.toFixed(isScientific ? 0 : decimals).replace('-', '−');
  const [mantissa, exponent] = value.toExponential().split('e');
  return `${mantissa}×10${raised(exponent)}`.replace(/^(-?)1×/, '$1').replace('-', '−');
}

/** An axis that holds the values, with `padding` of its length to spare at each end unless it has a range. */
export function fitAxis(
  axis: PlotAxis,
  lists: readonly ArrayLike<number>[],
  padding: number,
  tickCount: number,
): FittedAxis {
  const isLog = axis.log === true;
  const [forward, back] = isLog ? [Math.log, Math.exp] : [Number, Number];
  const [low, high] = extent(axis.range ? [axis.range] : lists, isLog);
  const [from, to] = [forward(low), forward(high)];
  const isFlat = to - from <= FLAT * Math.abs(to);
  const spare = isFlat ? Math.abs(to) / 10 || 1 : axis.range ? 0 : padding * (to - from);
  const domain: [number, number] = spare > 0 ? [back(from - spare), back(to + spare)] : [low, high];
  const type = isLog ? 'log' : 'linear';
  const ticks = (isLog ? logTicks : roundTicks)(...domain, tickCount);
  const largest = Math.max(...domain.map(Math.abs));
  const isScientific = largest >= 1e5 || (isLog ? domain[0] : largest) < 1e-3;
  const decimalsOf = (tick: number): number => {
    const [mantissa, exponent] = Math.abs(tick).toExponential().split('e');
    return Math.min(20, Math.max(0, Math.max(0, mantissa.length - 2) - Number(exponent)));
  };
  const decimals = Math.max(0, ...ticks.map(decimalsOf));
  return {
    title: withUnit(axis.label, typeset(axis.unit)),
    type,
    domain,
    ticks,
    share: (value) => (forward(value) - from + spare) / (to - from + 2 * spare),
    format: (value) => tickText(value, isScientific, isLog ? decimalsOf(value) : decimals),
  };
}

/** The colour at a share of the way along a scale that reads in grey and to the colour-blind. */
export const viridis: (share: number) => string = scale({
  color: { type: 'linear', scheme: 'viridis', domain: [0, 1] },
}).apply;
