import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { initWasm, Resvg } from '@resvg/resvg-wasm';

/** A panel is then 1,920 pixels wide: 300 to the inch across a page. */
const ZOOM = 3;

let started: Promise<void> | undefined;

function packaged(name: string): Promise<Buffer> {
  return readFile(createRequire(import.meta.url).resolve(name));
}

/** The font comes with the package, so the text shows on a machine that has none. */
export async function toPng(svg: string): Promise<Uint8Array> {
  started ??= packaged('@resvg/resvg-wasm/index_bg.wasm').then(initWasm);
  const [font] = await Promise.all([packaged('dejavu-fonts-ttf/ttf/DejaVuSans.ttf'), started]);
  const renderer = new Resvg(svg, {
    fitTo: { mode: 'zoom', value: ZOOM },
    font: { fontBuffers: [font], defaultFontFamily: 'DejaVu Sans' },
  });
  const image = renderer.render();
  const png = image.asPng();
  image.free();
  renderer.free();
  return png;
}
