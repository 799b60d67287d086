export const FONT_SIZE = 13;
/** The mean width of a letter of the font. */
export const LETTER_WIDTH = 0.6 * FONT_SIZE;

type Attributes = Readonly<Record<string, string | number>>;

/** Users' text stays text. */
function escaped(text: string): string {
  return text.replace(/[&<>"]/g, (letter) => `&#${letter.charCodeAt(0)};`).replace(/\p{Cc}/gu, ' ');
}

/** `inner` is markup. */
export function element(name: string, attributes: Attributes, inner = ''): string {
  const written = Object.entries(attributes).map(([key, value]) => ` ${key}="${escaped(String(value))}"`);
  return `<${name}${written.join('')}>${inner}</${name}>`;
}

/** Centred on its place unless `attributes` say otherwise. */
export function label(text: string, x: number, y: number, attributes: Attributes = {}, angle = 0): string {
  const transform = `translate(${x.toFixed(1)},${y.toFixed(1)}) rotate(${angle})`;
  return element('text', { transform, dy: '0.35em', 'text-anchor': 'middle', ...attributes }, escaped(text));
}

export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

export function image(href: string, box: Box): string {
  return element('image', { ...box, preserveAspectRatio: 'none', 'xlink:href': href });
}
