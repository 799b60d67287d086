import { InputError } from '../../errors.ts';
import type { Panel } from '../job-entry.ts';
import { FONT, PANEL, panelMarkup } from './panel.ts';
import { element, FONT_SIZE } from './svg.ts';

/** Panels as one SVG file. `document` is the page's own, or a stand-in such as linkedom's. */
export function figureSvg(panels: readonly Panel[], document: Document): string {
  if (panels.length === 0) throw new InputError('plot: this result has nothing to draw.');
  const columns = panels.length > 2 ? Math.ceil(Math.sqrt(panels.length)) : 1;
  const [width, height] = [columns * PANEL.width, Math.ceil(panels.length / columns) * PANEL.height];
  const groups = panels.map((panel, at) => {
    const transform = `translate(${(at % columns) * PANEL.width},${Math.floor(at / columns) * PANEL.height})`;
    return element('g', { transform }, panelMarkup(panel, document));
  });
  const root = {
    xmlns: 'http://www.w3.org/2000/svg',
    'xmlns:xlink': 'http://www.w3.org/1999/xlink',
    width,
    height,
    viewBox: `0 0 ${width} ${height}`,
    'font-family': FONT,
    'font-size': FONT_SIZE,
  };
  return `${element('svg', root, [element('rect', { width, height, fill: 'white' }), ...groups].join('\n'))}\n`;
}
