// What the pointer and the keys do on a picture: a click picks, a drag zooms, and the arrows move the pick.
import type { FittedAxis } from '../../../src/io/plot/axis.ts';
import { rounded } from '../format.ts';
import type { Card, Change, Pick } from '../protocol.ts';
import { element } from './dom.ts';
import { place } from './heat.ts';
import type { Drawn } from './plot.ts';

const LEAST_DRAG_PIXELS = 6;
/** The share of an axis that an arrow key moves. */
const KEY_STEP = 0.02;
const ARROWS: Readonly<Record<string, readonly ['x' | 'y', number]>> = {
  ArrowLeft: ['x', -1],
  ArrowRight: ['x', 1],
  ArrowDown: ['y', -1],
  ArrowUp: ['y', 1],
};

type Shares = { readonly x?: number; readonly y?: number };

/** To a ten-thousandth of the axis, so that a pick has no more digits than it means. */
function valueAt({ domain: [from, to] }: FittedAxis, share: number, { offset = 0, step }: Partial<Pick> = {}): number {
  const unit = step ?? 10 ** Math.floor(Math.log10((to - from) / 1e3));
  const value = offset + from + Math.min(1, Math.max(0, share)) * (to - from);
  return rounded(Math.round(value / unit) * unit, 15);
}

function picked({ picks }: Card, drawn: Drawn, shares: Shares): Change {
  let change: Change = {};
  for (const axis of ['x', 'y'] as const) {
    const [pick, share] = [picks?.[axis], shares[axis]];
    if (!pick || share === undefined) continue;
    const value = valueAt(drawn[axis], share, pick);
    if (typeof pick.target !== 'string') change = { ...change, edits: [[pick.target, value]] };
    else if (pick.target === 'row' || value > 0) change = { ...change, view: { ...change.view, [pick.target]: value } };
  }
  return change;
}

export function addGestures(
  area: HTMLElement,
  current: () => { card: Card; drawn: Drawn } | undefined,
  onChange: (change: Change) => void,
): void {
  const band = element('div', { className: 'band' });
  let start: number | undefined;
  const sharesOf = ({ clientX, clientY }: PointerEvent, { frame }: Drawn): Required<Shares> => {
    const { left, top } = area.getBoundingClientRect();
    return { x: (clientX - left - frame.left) / frame.width, y: 1 - (clientY - top - frame.top) / frame.height };
  };
  area.onpointerdown = (event): void => {
    const shown = current();
    if (!shown?.card.picks || event.button !== 0) return;
    start = sharesOf(event, shown.drawn).x;
    area.setPointerCapture(event.pointerId);
  };
  area.onpointermove = (event): void => {
    const shown = current();
    if (start === undefined || !shown?.card.zooms) return;
    const { left, top, width, height } = shown.drawn.frame;
    const [from, to] = [start, sharesOf(event, shown.drawn).x]
      .map((x) => Math.min(1, Math.max(0, x)))
      .sort((a, b) => a - b);
    area.append(place(band, { left: left + from * width, width: (to - from) * width, top, height }));
  };
  area.onpointercancel = (): void => {
    start = undefined;
    band.remove();
  };
  area.onpointerup = (event): void => {
    const [shown, from] = [current(), start];
    start = undefined;
    band.remove();
    if (from === undefined || !shown) return;
    const { card, drawn } = shown;
    const end = sharesOf(event, drawn);
    const [low, high] = [from, end.x].map((share) => valueAt(drawn.x, share, card.picks?.x)).sort((a, b) => a - b);
    const isDrag = card.zooms && Math.abs(end.x - from) * drawn.frame.width >= LEAST_DRAG_PIXELS && low < high;
    onChange(isDrag ? { view: { zoom: [Math.max(low, Number.MIN_VALUE), high] } } : picked(card, drawn, end));
  };
  area.onkeydown = (event): void => {
    const [shown, [axis, way] = []] = [current(), ARROWS[event.key]];
    const pick = axis && shown?.card.picks?.[axis];
    if (!shown || !pick || !way) return;
    event.preventDefault();
    const { share } = shown.drawn[axis];
    const here = pick.value - (pick.offset ?? 0);
    const stride = Math.max(KEY_STEP, share(here + (pick.step ?? 0)) - share(here));
    onChange(picked(shown.card, shown.drawn, { [axis]: share(here) + way * stride }));
  };
}
