// A map of colours, a pixel a node, and its colour bar.
import { fitAxis, viridis } from '../../../src/io/plot/axis.ts';
import { BLANK, type Shading } from '../protocol.ts';
import { element } from './dom.ts';
import type { Frame } from './plot.ts';

const COLOURS = Array.from({ length: BLANK }, (_, shade) => viridis(shade / (BLANK - 1)));
const BYTES = [...COLOURS.map((colour) => `${colour.slice(1)}ff`), '00000000'].flatMap((hex) =>
  [0, 2, 4, 6].map((at) => Number.parseInt(hex.slice(at, at + 2), 16)),
);
const PIXEL_OF_SHADE = new Uint32Array(Uint8Array.from(BYTES).buffer);
const BAR = { gap: 12, width: 10, ticks: 6 } as const;

export function place(part: HTMLElement, box: Partial<Frame>): HTMLElement {
  for (const [side, pixels] of Object.entries(box)) part.style.setProperty(side, `${pixels}px`);
  return part;
}

/** The first and last nodes lie on the frame, so half of their pixels are cut off. */
export function heatCanvas({ shades, width, height }: Shading, frame: Frame): HTMLElement {
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let row = 0; row < height; row++) {
    const [from, to] = [row * width, (height - 1 - row) * width];
    for (let at = 0; at < width; at++) pixels[to + at] = PIXEL_OF_SHADE[shades[from + at]];
  }
  const canvas = element('canvas', { width, height });
  canvas.getContext('2d')?.putImageData(image, 0, 0);
  const [across, down] = [frame.width / (width - 1 || 1), frame.height / (height - 1 || 1)];
  place(canvas, { left: -across / 2, top: -down / 2, width: frame.width + across, height: frame.height + down });
  return place(element('div', { className: 'heat' }, canvas), frame);
}

export function colourBar({ colour }: Shading, { left, top, width, height }: Frame): HTMLElement {
  const axis = fitAxis(colour, [], 0, BAR.ticks);
  const ticks = axis.ticks.map((tick) =>
    place(element('span', {}, axis.format(tick)), { top: height * (1 - axis.share(tick)) }),
  );
  const bar = element(
    'div',
    { className: 'colour-bar' },
    element('b', { className: 'quantity' }, axis.title),
    ...ticks,
  );
  bar.style.background = `linear-gradient(to top, ${COLOURS.join()})`;
  return place(bar, { left: left + width + BAR.gap, top, width: BAR.width, height });
}
