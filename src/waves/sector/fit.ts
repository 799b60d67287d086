// W on one sector, as a series of Legendre polynomials.

export const DEGREE = 17;
const NODES = DEGREE + 1;
const HALF = NODES / 2;

/** P[0..NODES] at x, into `values`. */
function legendre(x: number, values: Float64Array): Float64Array {
  [values[0], values[1]] = [1, x];
  for (let n = 1; n < NODES; n++) values[n + 1] = ((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1);
  return values;
}

function gaussRule(): { points: Float64Array; projection: Float64Array } {
  const [points, projection, p] = [NODES, NODES * HALF, NODES + 1].map((length) => new Float64Array(length));
  for (let node = 0; node < HALF; node++) {
    let [x, slope] = [Math.cos((Math.PI * (node + 0.75)) / (NODES + 0.5)), 1];
    for (let newton = 0; newton < 6; newton++) {
      slope = (NODES * (x * legendre(x, p)[NODES] - p[DEGREE])) / (x * x - 1);
      x -= p[NODES] / slope;
    }
    [points[node], points[DEGREE - node]] = [(1 - x) / 2, (1 + x) / 2];
    for (let n = 0; n < NODES; n++) projection[n * HALF + node] = ((2 * n + 1) * p[n]) / ((1 - x * x) * slope ** 2);
  }
  return { points, projection };
}

const RULE = /* @__PURE__ */ gaussRule();

/** Where W is sampled, on [0, 1]. */
export const SAMPLE_POINTS: Float64Array = RULE.points;

const [evens, odds] = [new Float64Array(HALF), new Float64Array(HALF)];
const RATIOS = /* @__PURE__ */ Float64Array.from({ length: NODES + 1 }, (_, n) => n / (n + 1));

export class Fit {
  readonly series = new Float64Array(NODES);
  /** What rounding leaves in a coefficient. */
  noise = 0;
  /** The last two coefficients, less their noise. */
  tail = 0;
  /** The tail over the coefficients of half its degree. It stays large across a jump or a kink, however narrow the sector. */
  roughness = 0;

  /** `reach` is the sector's distance from 0 in widths: the rounding of a sample point shows as noise in W. */
  load(samples: Float64Array, offset = 0, reach = 0): this {
    const { series } = this;
    // Without its middle value, a constant leaves no noise.
    const base = samples[offset + HALF];
    for (let node = 0; node < HALF; node++) {
      const left = samples[offset + node] - base;
      const right = samples[offset + DEGREE - node] - base;
      evens[node] = right + left;
      odds[node] = right - left;
    }
    let variation = 0;
    for (let n = 0; n < NODES; n++) {
      const part = n % 2 === 0 ? evens : odds;
      let total = 0;
      for (let node = 0; node < HALF; node++) total += RULE.projection[n * HALF + node] * part[node];
      series[n] = total;
      variation += Math.abs(total);
    }
    series[0] += base;
    this.noise = 4 * Number.EPSILON * (Math.abs(base) + variation * (4 + reach));
    this.tail = Math.max(0, Math.abs(series[DEGREE]) + Math.abs(series[DEGREE - 1]) - 2 * this.noise);
    this.roughness = this.tail && this.tail / (Math.abs(series[HALF]) + Math.abs(series[HALF - 1]) + this.tail);
    return this;
  }

  /** The series at t in [0, 1], by Clenshaw's rule. */
  at(t: number): number {
    const x = 2 * t - 1;
    let next = 0;
    let after = 0;
    for (let n = DEGREE; n >= 0; n--) {
      const term = this.series[n] + (1 + RATIOS[n]) * x * next - RATIOS[n + 1] * after;
      after = next;
      next = term;
    }
    return next;
  }
}
