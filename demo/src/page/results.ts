// The right-hand side: the line about the run, the warnings and the cards.
import { runLine } from '../format.ts';
import type { Card, Change, Reply } from '../protocol.ts';
import { CardView } from './card.ts';
import { byId, element } from './dom.ts';

export class Results {
  private readonly views = new Map<string, CardView>();
  /** The cards that the latest run has sent. */
  private readonly fresh = new Set<string>();

  constructor(private readonly onChange: (change: Change) => void) {}

  /** For another problem, of which the old pictures would say nothing. */
  clear(): void {
    this.fresh.clear();
    this.dropStale();
    byId('warnings').replaceChildren();
    byId('status').textContent = 'Solving…';
  }

  begin(): void {
    byId('results').ariaBusy = 'true';
    byId('progress').style.removeProperty('--done');
  }

  warn(message: string, className = ''): void {
    byId('warnings').append(element('li', { className }, message));
  }

  receive(reply: Reply): void {
    if (reply.kind === 'progress') byId('progress').style.setProperty('--done', String(reply.fraction));
    if (reply.kind === 'warning') this.warn(reply.message);
    if (reply.kind === 'card') this.show(reply.card);
    if (reply.kind === 'report') {
      this.fresh.clear();
      byId('results').classList.remove('outdated');
      byId('status').textContent = runLine(reply.run);
      byId('warnings').replaceChildren();
      if (reply.failure) this.warn(`This result is partial. ${reply.failure}`, 'failure');
    }
    if (reply.kind === 'done') this.dropStale();
    if (reply.kind === 'mistake') {
      byId('results').classList.add('outdated');
      byId('status').textContent =
        `Not solved. ${this.views.size > 0 ? 'These are the last good pictures.' : reply.message.split('\n')[0]}`;
    }
    if (reply.kind === 'done' || reply.kind === 'mistake') byId('results').ariaBusy = 'false';
  }

  private show(card: Card): void {
    let view = this.views.get(card.key);
    if (!view) {
      const later = [...this.views.values()].filter((other) => other.card.order > card.order);
      view = new CardView(card, this.onChange);
      byId('cards').insertBefore(view.root, later.sort((a, b) => a.card.order - b.card.order)[0]?.root ?? null);
      this.views.set(card.key, view);
    }
    view.show(card);
    this.fresh.add(card.key);
  }

  private dropStale(): void {
    for (const [key, view] of this.views) {
      if (this.fresh.has(key)) continue;
      view.remove();
      this.views.delete(key);
    }
  }
}
