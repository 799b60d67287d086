/** Closes in on a sign change, by regula falsi with the Anderson-Björck weight and a bisection when that stalls. */
export class Bracket {
  /** The point tried last, and the one that holds the other sign. */
  private latest: number;
  private other: number;
  private latestValue: number;
  private otherValue: number;
  private slowSteps = 0;

  constructor(from: number, fromValue: number, to: number, toValue: number) {
    [this.other, this.otherValue, this.latest, this.latestValue] = [from, fromValue, to, toValue];
    if (fromValue === 0) this.latest = from;
    if (toValue === 0) this.other = to;
  }

  get width(): number {
    return Math.abs(this.latest - this.other);
  }

  /** Whether the ends are within `width`, or as close as numbers get. */
  isWithin(width: number): boolean {
    const middle = (this.latest + this.other) / 2;
    return this.width <= width || middle === this.latest || middle === this.other;
  }

  /** The best estimate of the root. */
  get root(): number {
    const share = this.latestValue / (this.latestValue - this.otherValue);
    return this.latest + (share >= 0 && share <= 1 ? share : 0.5) * (this.other - this.latest);
  }

  /** The point to try next. It keeps `margin` from the ends, so that a good estimate closes the bracket at once. */
  next(margin = 0): number {
    const [low, high] = [Math.min(this.latest, this.other), Math.max(this.latest, this.other)];
    const gap = Math.max(margin, Number.EPSILON * Math.abs(this.root));
    if (this.slowSteps >= 3 || 2 * gap >= high - low) return (low + high) / 2;
    return Math.min(high - gap, Math.max(low + gap, this.root));
  }

  update(point: number, value: number): void {
    const isSlow = !(Math.abs(value) < 0.25 * Math.abs(this.latestValue));
    this.slowSteps = isSlow && this.slowSteps < 3 ? this.slowSteps + 1 : 0;
    if (value === 0) this.other = point;
    else if (value < 0 !== this.latestValue < 0) [this.other, this.otherValue] = [this.latest, this.latestValue];
    else this.otherValue *= value / this.latestValue < 1 ? 1 - value / this.latestValue : 0.5;
    [this.latest, this.latestValue] = [point, value];
  }

  /** Runs to the end on a function that is cheap to call. */
  solve(evaluate: (point: number) => number, width = 0): number {
    while (!this.isWithin(width)) {
      const point = this.next(width / 2);
      this.update(point, evaluate(point));
    }
    return this.root;
  }
}
