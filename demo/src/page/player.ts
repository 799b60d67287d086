import { button, element } from './dom.ts';

/** A film takes about this long, unless its frames would then be shown for less or more than these. */
const MILLISECONDS = { aFilm: 4000, leastAFrame: 50, mostAFrame: 250 } as const;

/** Plays a film once, and rests on its last frame. It stays still for those who ask for less motion. */
export class Player {
  private readonly toggle = button('Play', () => (this.timer ? this.pause() : this.play()));
  private readonly position = element('input', { type: 'range', min: '0', ariaLabel: 'Frame' });
  private readonly caption = element('span');
  readonly root = element('div', { className: 'player' }, this.toggle, this.position, this.caption);
  private titles: readonly string[] = [];
  private timer: ReturnType<typeof setInterval> | undefined;

  constructor(private readonly onFrame: () => void) {
    this.position.oninput = (): void => {
      this.pause();
      this.seek(this.frame);
    };
  }

  get frame(): number {
    return this.position.valueAsNumber;
  }

  load(titles: readonly string[]): void {
    this.pause();
    this.titles = titles;
    this.root.hidden = titles.length < 2;
    this.position.max = String(Math.max(0, titles.length - 1));
    if (this.root.hidden || matchMedia('(prefers-reduced-motion: reduce)').matches) this.seek(titles.length - 1);
    else this.play(0);
  }

  pause(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    this.toggle.textContent = 'Play';
  }

  private play(from = (this.frame + 1) % this.titles.length): void {
    const { aFilm, leastAFrame, mostAFrame } = MILLISECONDS;
    const last = this.titles.length - 1;
    this.seek(from);
    this.toggle.textContent = 'Pause';
    this.timer = setInterval(
      () => (this.frame < last ? this.seek(this.frame + 1) : this.pause()),
      Math.min(mostAFrame, Math.max(leastAFrame, aFilm / last)),
    );
  }

  private seek(frame: number): void {
    this.position.value = String(frame);
    this.caption.textContent = this.titles[frame] ?? '';
    this.position.ariaValueText = this.caption.textContent;
    this.onFrame();
  }
}
