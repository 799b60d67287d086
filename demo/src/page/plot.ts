// One picture, at the width that it has on the page. Its colours are the style sheet's, so it follows the theme.
import * as Plot from '@observablehq/plot';
import { type FittedAxis, fitAxis } from '../../../src/io/plot/axis.ts';
import { type Point, thinDots, thinLine } from '../../../src/io/plot/thin.ts';
import type { Picture, Tone, Trace } from '../protocol.ts';
import { element } from './dom.ts';
import { colourBar, heatCanvas } from './heat.ts';

const PALETTE_SIZE = 8;
const MARGIN = { top: 24, right: 16, bottom: 44, colourBar: 74 } as const;
const PIXELS = { anXTick: 58, aYTick: 34, aDigit: 7, leastHeight: 150, mostHeight: 400 } as const;
const MANY_DOTS = 100;
const USUAL_ASPECT = 0.46;

/** The frame of the axes, in pixels from the top left of the picture. */
export interface Frame {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

export interface Drawn {
  readonly parts: readonly Element[];
  readonly frame: Frame;
  readonly x: FittedAxis;
  readonly y: FittedAxis;
}

function colourOf(tone: Tone): string {
  return typeof tone === 'number' ? `var(--tone-${tone % PALETTE_SIZE})` : `var(--${tone})`;
}

/** Traces with one label share a colour. */
function tonesOf(series: readonly Trace[]): Tone[] {
  const kinds = series.map(({ label }, at) => label ?? at);
  const distinct = [...new Set(kinds)];
  return series.map(({ tone }, at) => tone ?? distinct.indexOf(kinds[at]));
}

export function legendOf({ series = [] }: Picture): HTMLElement[] {
  const tones = tonesOf(series);
  return series.flatMap(({ label, style = 'line' }, at) => {
    if (!label || series.findIndex((other) => other.label === label) < at) return [];
    const swatch = element('i', { className: style });
    swatch.style.color = colourOf(tones[at]);
    return [element('span', {}, swatch, label)];
  });
}

function traceMarks(trace: Trace, tone: Tone, x: FittedAxis, y: FittedAxis): Plot.Markish[] {
  const { style, fillTo } = trace;
  const colour = colourOf(tone);
  if (style === 'points')
    return [Plot.dot(thinDots(trace, x.share, y.share), { fill: colour, r: trace.x.length > MANY_DOTS ? 1.5 : 3 })];
  const points = thinLine(trace, x.share, y.share);
  const strokeDasharray = style === 'dashed' ? '5 4' : undefined;
  const line = Plot.line(points, {
    stroke: colour,
    strokeWidth: tone === 'faint' ? 1 : 1.6,
    strokeDasharray,
    clip: true,
  });
  if (fillTo === undefined) return [line];
  const tint = { fill: colour, fillOpacity: tone === 'ink' ? 0.06 : 0.12, clip: true };
  const area =
    typeof fillTo === 'number'
      ? Plot.areaY(points, { ...tint, x: ([at]: Point) => at, y1: fillTo, y2: ([, value]: Point) => value })
      : Plot.areaY(Array.from(trace.x), { ...tint, x: Plot.identity, y1: Array.from(fillTo), y2: Array.from(trace.y) });
  return [area, line];
}

function markerMarks({ markers = [], shading }: Picture, x: FittedAxis, y: FittedAxis): Plot.Markish[] {
  const isInside = (share: number): boolean => share >= 0 && share <= 1;
  const rule = { stroke: shading ? 'white' : 'var(--muted)', strokeDasharray: '2 3' };
  const words = { fill: 'var(--muted)', frameAnchor: 'top-left', dx: 4, dy: 4 } as const;
  return markers.flatMap(({ x: across, y: up, label = '' }): Plot.Markish[] => {
    if (across !== undefined && isInside(x.share(across))) {
      const side = x.share(across) > 0.7 ? ({ textAnchor: 'end', dx: -4 } as const) : {};
      return [Plot.ruleX([across], rule), Plot.text([label], { ...words, ...side, x: across })];
    }
    if (up === undefined || !isInside(y.share(up))) return [];
    return [Plot.ruleY([up], rule), Plot.text([label], { ...words, y: up })];
  });
}

/** A map over space keeps the shape of its domain, unless that is very long or very tall. */
function sizeOf(
  { shading, x, y, isToScale, aspect: usual = USUAL_ASPECT }: Picture,
  room: number,
): Pick<Frame, 'width' | 'height'> {
  const length = ({ range = [0, 1] }: Picture['x']): number => range[1] - range[0];
  const aspect = isToScale ? Math.min(2, Math.max(0.25, length(y) / length(x))) : usual;
  const height = Math.min(PIXELS.mostHeight, aspect * room);
  if (isToScale) return { width: height / aspect, height };
  return { width: room, height: Math.max(PIXELS.leastHeight, shading ? height * 1.15 : height) };
}

export function draw(picture: Picture, width: number): Drawn {
  const { series = [], shading } = picture;
  const usualLeft = 46;
  const right = shading ? MARGIN.colourBar : MARGIN.right;
  const { height } = sizeOf(picture, width - usualLeft - right);
  const y = fitAxis(
    picture.y,
    series.map((trace) => trace.y),
    0.05,
    Math.max(4, height / PIXELS.aYTick),
  );
  const left = Math.max(usualLeft, 14 + PIXELS.aDigit * Math.max(0, ...y.ticks.map((tick) => y.format(tick).length)));
  const frame = { left, top: MARGIN.top, ...sizeOf(picture, width - left - right) };
  const padding = series.some(({ style }) => style === 'points') ? 0.03 : 0;
  const x = fitAxis(
    picture.x,
    series.map((trace) => trace.x),
    padding,
    Math.max(3, frame.width / PIXELS.anXTick),
  );
  // Long numbers get every other tick.
  const room = frame.width / x.ticks.length;
  const isCrowded = x.ticks.some((tick) => PIXELS.aDigit * x.format(tick).length > room);
  const tones = tonesOf(series);
  const ticks = { tickSize: 4, label: null, stroke: 'var(--axis)' };
  const svg = Plot.plot({
    width,
    height: frame.height + MARGIN.top + MARGIN.bottom,
    marginLeft: left,
    marginRight: width - left - frame.width,
    marginTop: MARGIN.top,
    marginBottom: MARGIN.bottom,
    x: { type: x.type, domain: x.domain },
    y: { type: y.type, domain: y.domain },
    marks: [
      shading ? null : Plot.gridY(y.ticks, { stroke: 'var(--grid)', strokeOpacity: 1 }),
      Plot.axisX(
        x.ticks.filter((_, at) => !isCrowded || at % 2 === 0),
        { ...ticks, tickFormat: x.format },
      ),
      Plot.axisY(y.ticks, { ...ticks, tickFormat: y.format }),
      Plot.frame({ stroke: 'var(--axis)' }),
      series.flatMap((trace, at) => traceMarks(trace, tones[at], x, y)),
      markerMarks(picture, x, y),
      Plot.text([x.title], { frameAnchor: 'bottom', dy: MARGIN.bottom - 9, className: 'quantity' }),
      Plot.text([y.title], { frameAnchor: 'top-left', dy: 4 - MARGIN.top, className: 'quantity' }),
    ],
  });
  svg.setAttribute('aria-hidden', 'true');
  return { parts: shading ? [heatCanvas(shading, frame), svg, colourBar(shading, frame)] : [svg], frame, x, y };
}
