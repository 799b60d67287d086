import * as Plot from '@observablehq/plot';
import type { HeatMap, Marker, Panel, Series } from '../job-entry.ts';
import { type FittedAxis, fitAxis, viridis } from './axis.ts';
import { heatImage, shadedImage } from './heat.ts';
import { type Box, element, FONT_SIZE, image, LETTER_WIDTH, label } from './svg.ts';
import { thinDots, thinLine } from './thin.ts';

export const PANEL = { width: 640, height: 420 } as const;
export const FONT = 'DejaVu Sans, Helvetica, Arial, sans-serif';

/** Okabe and Ito's colours, which the colour-blind can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000'];
const MARKER_COLOUR = '#555555';
const DASHES = '6,4';
const LINE_HEIGHT = 18;
/** A line through so few points shows them, lest it be read as a curve. Two points are a plain stroke. */
const MOST_DOTTED = 12;
const MOST_IN_LEGEND = 16;
/** A map keeps the true proportions of its domain up to this ratio of sides. */
const LONGEST_TRUE_MAP = 4;

interface Frame extends Box {
  readonly across: FittedAxis;
  readonly up: FittedAxis;
}

function widest(texts: readonly string[]): number {
  return LETTER_WIDTH * texts.reduce((most, { length }) => Math.max(most, length), 0);
}

function tickWidth({ ticks, format }: FittedAxis): number {
  return widest(ticks.map(format));
}

/** A dashed series without a label takes the colour of the one before it. */
function coloursOf(series: readonly Series[]): string[] {
  let count = 0;
  const places = series.map(({ label, style = 'line' }, at) =>
    at > 0 && label === undefined && style === 'dashed' ? count - 1 : count++,
  );
  return places.map((place) => (count <= COLOURS.length ? COLOURS[place] : viridis((0.9 * place) / (count - 1))));
}

function seriesMark(series: Series, colour: string, { across, up }: Frame): Plot.Markish {
  const dots = (): Plot.Markish => Plot.dot(thinDots(series, across.share, up.share), { fill: colour, r: 3 });
  if (series.style === 'points') return dots();
  const line = Plot.line(thinLine(series, across.share, up.share), {
    stroke: colour,
    strokeWidth: 1.6,
    strokeDasharray: series.style === 'dashed' ? DASHES : undefined,
    clip: true,
  });
  const count = series.x.length;
  return count === 1 || (count > 2 && count <= MOST_DOTTED && series.style !== 'dashed') ? [line, dots()] : line;
}

/** Lines that would coincide are drawn once, and labels that would overlap are left out. */
function markerLines(markers: readonly Marker[], frame: Frame): string {
  const drawn = new Set<string>();
  const labelled: { isUpright: boolean; place: number }[] = [];
  const parts = markers.map(({ x, y, label: text }) => {
    const isUpright = x !== undefined;
    const share = isUpright ? frame.across.share(x) : 1 - frame.up.share(y ?? Number.NaN);
    const place = isUpright ? frame.x + share * frame.width : frame.y + share * frame.height;
    const d = isUpright
      ? `M${place.toFixed(1)},${frame.y}v${frame.height}`
      : `M${frame.x},${place.toFixed(1)}h${frame.width}`;
    if (!(share >= 0 && share <= 1) || drawn.has(d)) return '';
    drawn.add(d);
    const line = element('path', { d, stroke: MARKER_COLOUR, 'stroke-width': 0.7, 'stroke-dasharray': '2,3' });
    const isCrowded = labelled.some((one) => one.isUpright === isUpright && Math.abs(one.place - place) < FONT_SIZE);
    if (!text || isCrowded) return line;
    labelled.push({ isUpright, place });
    const look = { 'text-anchor': 'end', 'font-size': FONT_SIZE - 3, fill: MARKER_COLOUR };
    const beside = place + (share * Math.min(frame.width, frame.height) < FONT_SIZE ? 8 : -7);
    return (
      line +
      (isUpright ? label(text, beside, frame.y + 5, look, -90) : label(text, frame.x + frame.width - 5, beside, look))
    );
  });
  return parts.join('');
}

/** Beside the frame, where it hides nothing. Of many series it names an even selection. */
function legend(series: readonly Series[], colours: readonly string[], frame: Frame): string {
  const named = series.flatMap((one, at) => (one.label ? [{ ...one, text: one.label, colour: colours[at] }] : []));
  const stride = Math.ceil(named.length / MOST_IN_LEGEND);
  const left = frame.x + frame.width + 10;
  const entries = named
    .filter((_, at) => at % stride === 0)
    .map(({ text, colour, style }, row) => {
      const y = frame.y + 8 + row * LINE_HEIGHT;
      const dashes = style === 'dashed' ? DASHES : 'none';
      const key =
        style === 'points'
          ? element('circle', { cx: left + 8, cy: y, r: 3, fill: colour })
          : element('path', { d: `M${left},${y}h16`, stroke: colour, 'stroke-width': 1.6, 'stroke-dasharray': dashes });
      return key + label(text, left + 22, y, { 'text-anchor': 'start' });
    });
  return entries.join('');
}

function colourBar(colour: FittedAxis, frame: Frame): string {
  const bar = { x: frame.x + frame.width + 14, y: frame.y, width: 14, height: frame.height };
  const right = bar.x + bar.width;
  const ticks = colour.ticks.map((tick) => {
    const y = bar.y + (1 - colour.share(tick)) * bar.height;
    const mark = element('path', { d: `M${right},${y.toFixed(1)}h4`, stroke: 'black' });
    return mark + label(colour.format(tick), right + 7, y, { 'text-anchor': 'start' });
  });
  const ramp = shadedImage(1, 256, (_, j) => j / 255);
  const title = label(colour.title, right + tickWidth(colour) + 22, bar.y + bar.height / 2, {}, -90);
  return image(ramp, bar) + element('rect', { ...bar, fill: 'none', stroke: 'black' }) + ticks.join('') + title;
}

function colourAxis({ colour, values }: HeatMap, height: number): FittedAxis {
  return fitAxis(colour, [values], 0, Math.max(2, height / 45));
}

function layOut({ title, x, y, series = [], markers = [], heat }: Panel, legendWidth: number): Frame {
  const axesFor = (width: number, height: number): Pick<Frame, 'across' | 'up'> => {
    const [xs, ys] = (['x', 'y'] as const).map((axis) => [
      ...series.map((one) => one[axis]),
      markers.flatMap((marker) => marker[axis] ?? []),
    ]);
    const padding = series.some(({ style }) => style === 'points') ? 0.03 : 0;
    const roomy = fitAxis(x, xs, padding, width / 60);
    const across = fitAxis(x, xs, padding, Math.max(2, width / Math.max(60, tickWidth(roomy) + 20)));
    return { across, up: fitAxis(y, ys, 0.04, Math.max(2, height / 42)) };
  };
  const top = title ? 34 : 16;
  let height = PANEL.height - top - 52;
  const left = Math.max(68, Math.ceil(tickWidth(axesFor(PANEL.width, height).up)) + 40);
  const right = heat ? Math.ceil(tickWidth(colourAxis(heat, height))) + 66 : Math.max(28, legendWidth);
  let width = PANEL.width - left - right;
  const sides = heat && x.range && y.range ? (x.range[1] - x.range[0]) / (y.range[1] - y.range[0]) : 0;
  const isSpace = [x, y].every((axis) => /^[xyz]$/.test(axis.label));
  if (isSpace && Math.max(sides, 1 / sides) <= LONGEST_TRUE_MAP) {
    [width, height] = [Math.min(width, height * sides), Math.min(height, width / sides)].map(Math.round);
  }
  return {
    x: left + (heat ? (PANEL.width - left - right - width) >> 1 : 0),
    y: top,
    width,
    height,
    ...axesFor(width, height),
  };
}

function axesAndSeries(frame: Frame, series: readonly Series[], colours: string[], document: Document): string {
  const scaleOf = ({ type, domain, ticks, format }: FittedAxis): Plot.ScaleOptions => ({
    type,
    domain,
    ticks,
    tickFormat: format,
    tickSize: 4,
    label: null,
  });
  const svg = Plot.plot({
    document,
    ...PANEL,
    marginLeft: frame.x,
    marginTop: frame.y,
    marginRight: PANEL.width - frame.x - frame.width,
    marginBottom: PANEL.height - frame.y - frame.height,
    x: scaleOf(frame.across),
    y: scaleOf(frame.up),
    marks: [...series.map((one, at) => seriesMark(one, colours[at], frame)), Plot.frame()],
  });
  svg.querySelector('style')?.remove();
  return element(
    'g',
    { 'text-anchor': 'middle', color: 'black' },
    [...svg.children].map((child) => child.outerHTML).join(''),
  );
}

/** The markup of one panel, with its top left corner at the origin. */
export function panelMarkup(panel: Panel, document: Document): string {
  const { title, series = [], markers = [], heat } = panel;
  const labels = series.flatMap((one) => one.label ?? []);
  const hasLegend = !heat && labels.length > 0 && (series.length > 1 || labels[0] !== panel.y.label);
  const frame = layOut(panel, hasLegend ? Math.min(PANEL.width / 2, Math.ceil(widest(labels)) + 42) : 0);
  const { across, up, ...box } = frame;
  const colours = heat ? series.map(() => COLOURS[1]) : coloursOf(series);
  const colour = heat && colourAxis(heat, box.height);
  const centre = box.x + box.width / 2;
  return [
    heat && colour && image(heatImage(heat, colour.share), box) + colourBar(colour, frame),
    markerLines(markers, frame),
    axesAndSeries(frame, series, colours, document),
    hasLegend && legend(series, colours, frame),
    title && label(title, centre, 17, { 'font-size': FONT_SIZE + 1 }),
    label(across.title, centre, box.y + box.height + 36),
    label(up.title, box.x - tickWidth(up) - 24, box.y + box.height / 2, {}, -90),
  ]
    .filter(Boolean)
    .join('\n');
}
