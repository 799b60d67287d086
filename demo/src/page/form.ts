// A box for each field of the job, and a slider for each parameter.
import { rounded } from '../format.ts';
import { boxText, boxValue } from '../job/edit.ts';
import { type Field, type Group, groupsOf } from '../job/fields.ts';
import type { Change, Job, Path } from '../protocol.ts';
import { button, byId, element } from './dom.ts';

const SLIDER_STEPS = 200;
/** For browsers that cannot fit a box to its text. */
const BOX_COLUMNS = 30;
const AS_TYPED = { spellcheck: false, autocapitalize: 'off', autocomplete: 'off' } as const;

export class Form {
  /** Each field's row, by its name as a message spells it. */
  private readonly rows = new Map<string, HTMLElement>();
  private readonly mistake = element('div', { id: 'mistake', role: 'alert' });
  private edited: HTMLElement | undefined;
  /** What the user has opened or closed. Otherwise a group is open if there is room beside the pictures. */
  private readonly unfolded = new Map<string | undefined, boolean>();

  constructor(
    private readonly onEdit: (path: Path, value: unknown) => void,
    private readonly onChange: (change: Change) => void,
  ) {}

  show(job: Job | undefined): void {
    this.edited = undefined;
    // A job file that does not parse keeps the last form, which can no longer change it.
    byId('fields').inert = !job;
    if (!job) return;
    this.rows.clear();
    byId('fields').replaceChildren(...groupsOf(job).map((group) => this.group(group)));
  }

  clearMistake(): void {
    this.mistake.remove();
    for (const box of document.querySelectorAll('[aria-invalid]')) {
      box.removeAttribute('aria-invalid');
      box.removeAttribute('aria-describedby');
    }
  }

  /** Beside the field that it names, or else the one that was last changed, or else the job file. */
  showMistake(message: string): void {
    this.clearMistake();
    const named = [...this.rows].find(([name]) => message.startsWith(name) && /^\W/.test(message.slice(name.length)));
    const isInFile = document.activeElement === byId('text') || byId('fields').inert;
    const row = isInFile ? undefined : (named?.[1] ?? this.edited);
    const [sentence, ...excerpt] = message.split('\n');
    const name = /unknown name "([^"]+)"/.exec(sentence)?.[1];
    this.mistake.replaceChildren(element('p', {}, sentence), element('pre', {}, excerpt.join('\n')));
    if (name)
      this.mistake.append(
        button(`Make ${name} a parameter`, () => this.onChange({ edits: [[['parameters', name], 1]] })),
      );
    (row ?? byId('file-mistake')).append(this.mistake);
    const box = row?.querySelector('textarea, input[type=text]') ?? byId('text');
    box.setAttribute('aria-invalid', 'true');
    box.setAttribute('aria-describedby', this.mistake.id);
    const fold = row?.closest('details');
    if (fold) fold.open = true;
  }

  private group({ title, fields, isFolded }: Group): HTMLElement {
    const rows = element('div', { className: 'rows' }, ...fields.map((field) => this.row(field)));
    if (!isFolded) return element('fieldset', {}, title && element('legend', {}, title), rows);
    const open = this.unfolded.get(title) ?? matchMedia('(min-width: 900px)').matches;
    const fold = element('details', { open }, element('summary', {}, title), rows);
    fold.ontoggle = (): void => {
      this.unfolded.set(title, fold.open);
    };
    return fold;
  }

  private row({ path, label, value, kind }: Field): HTMLElement {
    const name = path
      .map((key) => (/^\d+$/.test(key) ? `[${key}]` : `.${key}`))
      .join('')
      .slice(1);
    const properties = { ...AS_TYPED, id: `field-${name}`, value: boxText(value) };
    const isWide = kind === 'formula' || kind === 'long';
    const box = isWide
      ? element('textarea', { ...properties, rows: Math.ceil(properties.value.length / BOX_COLUMNS) || 1 })
      : element('input', { ...properties, type: 'text' });
    const row = element('div', { className: `row ${kind}` }, element('label', { htmlFor: box.id }, label));
    const edit = (): void => {
      this.edited = row;
      this.onEdit(path, boxValue(box.value));
    };
    box.addEventListener('input', edit);
    if (kind === 'slider') row.append(slider(box, label, edit));
    row.append(box);
    this.rows.set(name, row);
    return row;
  }
}

/** It runs from near 0 to twice the value, and moves its ends when a value beyond them is typed. */
function slider(box: HTMLInputElement | HTMLTextAreaElement, label: string, edit: () => void): HTMLElement {
  const range = element('input', { type: 'range', ariaLabel: `${label} slider` });
  const follow = (isNew: boolean): void => {
    const value = Number(box.value);
    if (box.value.trim() === '' || !Number.isFinite(value)) return;
    if (isNew || value < Number(range.min) || value > Number(range.max)) {
      const reach = 2 * Math.abs(value) || 1;
      const step = 10 ** Math.floor(Math.log10(reach / SLIDER_STEPS));
      const end = (share: number): number => rounded(Math.round((share * reach) / step) * step, 12);
      const [min, max] = value > 0 ? [end(0.05), end(1)] : value < 0 ? [end(-1), end(-0.05)] : [-1, 1];
      Object.assign(range, { min, max, step: rounded(step, 1) });
    }
    range.value = String(value);
  };
  follow(true);
  box.addEventListener('input', () => follow(false));
  range.oninput = (): void => {
    box.value = range.value;
    edit();
  };
  return range;
}
