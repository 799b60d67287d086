import type { Action, Card, Change } from '../protocol.ts';
import { button, element } from './dom.ts';
import { addGestures } from './gestures.ts';
import { Player } from './player.ts';
import { type Drawn, draw, legendOf } from './plot.ts';
import { tableOf } from './table.ts';

/** A card on the page. It is updated in place, so that the focus stays where it is. */
export class CardView {
  private readonly title = element('h2');
  private readonly actions = element('div', { className: 'buttons' });
  private readonly area = element('div', { className: 'picture', role: 'img' });
  private readonly player = new Player(() => this.draw());
  private readonly table = element('div');
  private readonly legend = element('span', { className: 'legend' });
  private readonly note = element('span');
  private readonly resizing = new ResizeObserver(() => {
    if (this.area.clientWidth !== this.width) requestAnimationFrame(() => this.draw());
  });
  readonly root = element(
    'figure',
    { className: 'card' },
    element('div', { className: 'heading' }, this.title, this.actions),
    this.area,
    this.player.root,
    this.table,
    element('figcaption', {}, this.legend, this.note),
  );
  private drawn: Drawn | undefined;
  private width = 0;

  constructor(
    public card: Card,
    private readonly onChange: (change: Change) => void,
  ) {
    this.root.dataset.key = card.key;
    addGestures(this.area, () => this.drawn && { card: this.card, drawn: this.drawn }, onChange);
    this.resizing.observe(this.area);
  }

  show(card: Card): void {
    this.card = card;
    const { title, note = '', pictures = [], table, actions = [], rowActions = [], picks } = card;
    const focused = [...this.root.querySelectorAll('button')].indexOf(document.activeElement as HTMLButtonElement);
    this.root.classList.toggle('tabular', pictures.length === 0);
    this.root.classList.toggle('wide', card.isWide === true);
    this.title.textContent = title;
    this.note.textContent = note;
    this.actions.replaceChildren(...actions.map((action) => this.button(action)));
    this.table.replaceChildren(
      table
        ? tableOf(
            table,
            rowActions.map((action) => this.button(action)),
          )
        : '',
    );
    this.area.hidden = pictures.length === 0;
    this.area.ariaLabel = `${title}. ${note}${picks ? ' The arrow keys move the dotted line.' : ''}`;
    if (picks) this.area.tabIndex = 0;
    else this.area.removeAttribute('tabindex');
    this.player.load(pictures.map((picture) => picture.title ?? ''));
    this.root.querySelectorAll('button')[focused]?.focus({ preventScroll: true });
  }

  remove(): void {
    this.player.pause();
    this.resizing.disconnect();
    this.root.remove();
  }

  private button({ label, isChosen, ...change }: Action): HTMLElement {
    const made = button(label, () => this.onChange(change));
    if (isChosen !== undefined) made.ariaPressed = String(isChosen);
    return made;
  }

  private draw(): void {
    const picture = this.card.pictures?.[this.player.frame];
    this.width = this.area.clientWidth;
    this.drawn = picture && this.width > 0 ? draw(picture, this.width) : undefined;
    this.area.replaceChildren(...(this.drawn?.parts ?? []));
    this.legend.replaceChildren(...(picture ? legendOf(picture) : []));
  }
}
