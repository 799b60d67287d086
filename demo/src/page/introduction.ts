// What names the problem: the views in the header, the list of examples, the description and the equation.
import { COMMANDS, TOUR } from '../job/commands.ts';
import { aboutOf, PRESETS, titleOf } from '../job/presets.ts';
import type { State } from '../protocol.ts';
import { byId, element } from './dom.ts';

const OWN = element('option', { value: '', hidden: true });

export function listExamples(): void {
  byId('tour').append(...TOUR.map(({ label, example }) => element('a', { href: `#example=${example}` }, label)));
  const groups = [...COMMANDS].map(([command, { title }]) => {
    const presets = PRESETS.filter((preset) => preset.command === command);
    const options = presets.map((preset) => element('option', { value: preset.name }, titleOf(preset)));
    return element('optgroup', { label: title }, ...options);
  });
  byId('example').append(OWN, ...groups);
}

/** A lone letter is a quantity, and is set in italics. */
function typeset(equation: string): (HTMLElement | string)[] {
  return equation
    .split(/((?<![a-z])[A-Za-zκλ](?![a-z]))/)
    .map((part, at) => (at % 2 ? element('var', {}, part) : part));
}

export function introduce({ command, text }: State): void {
  const { title = command, equation = '' } = COMMANDS.get(command) ?? {};
  OWN.textContent = `${title}, edited`;
  byId<HTMLSelectElement>('example').value = PRESETS.find((preset) => preset.text === text)?.name ?? '';
  byId('about').textContent = aboutOf(text);
  byId('equation').replaceChildren(...typeset(equation));
  for (const [at, { commands }] of TOUR.entries()) {
    byId('tour').children[at].ariaCurrent = commands.includes(command) ? 'page' : null;
  }
  document.title = `${title} · numerov`;
}
