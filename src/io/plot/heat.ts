// A map of colours as a PNG with a palette, which an SVG can hold. No canvas is needed.
import { zlibSync } from 'fflate';
import type { HeatMap } from '../job-entry.ts';
import { viridis } from './axis.ts';
import type { Share } from './thin.ts';

/** The last entry of the palette is clear. */
const SHADES = 255;
const PIXELS = 640;

function crc32(bytes: readonly number[]): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

function word(value: number): number[] {
  return [24, 16, 8, 0].map((shift) => (value >>> shift) & 255);
}

function chunk(type: string, data: readonly number[]): number[] {
  const body = [...new TextEncoder().encode(type), ...data];
  return [...word(data.length), ...body, ...word(crc32(body))];
}

/** A data URL. `shareAt` is asked for each pixel, with rows counted from the bottom, and NaN leaves it clear. */
export function shadedImage(width: number, height: number, shareAt: (i: number, j: number) => number): string {
  const rows = new Uint8Array((width + 1) * height);
  for (let j = 0; j < height; j++) {
    for (let i = 0; i < width; i++) {
      const shade = Math.round(Math.min(1, Math.max(0, shareAt(i, j))) * (SHADES - 1));
      rows[(height - 1 - j) * (width + 1) + 1 + i] = Number.isNaN(shade) ? SHADES : shade;
    }
  }
  const colours = Array.from({ length: SHADES + 1 }, (_, shade) => viridis(Math.min(1, shade / (SHADES - 1))));
  const palette = colours.flatMap((colour) => word(Number.parseInt(colour.slice(1), 16)).slice(1));
  const opacities = colours.map((_, shade) => (shade < SHADES ? 255 : 0));
  const png = [
    [0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a],
    chunk('IHDR', [...word(width), ...word(height), 8, 3, 0, 0, 0]),
    chunk('PLTE', palette),
    chunk('tRNS', opacities),
    chunk('IDAT', [...zlibSync(rows)]),
    chunk('IEND', []),
  ].flat();
  return `data:image/png;base64,${btoa(png.map((byte) => String.fromCharCode(byte)).join(''))}`;
}

/** The first and last values of each axis lie on the edges of the picture, and those between are interpolated. */
export function heatImage({ values, width, height }: HeatMap, share: Share): string {
  return shadedImage(PIXELS, PIXELS, (i, j) => {
    const [x, y] = [((i + 0.5) / PIXELS) * (width - 1), ((j + 0.5) / PIXELS) * (height - 1)];
    const row = (at: number): number =>
      values[at * width + Math.floor(x)] * (1 - (x % 1)) + values[at * width + Math.ceil(x)] * (x % 1);
    const blend = row(Math.floor(y)) * (1 - (y % 1)) + row(Math.ceil(y)) * (y % 1);
    return share(Number.isNaN(blend) ? values[Math.round(y) * width + Math.round(x)] : blend);
  });
}
