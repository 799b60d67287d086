// W on one sector, as a series of Legendre polynomials.
import { gaussLegendre, legendreAt } from '../../numerics/legendre.ts';

export const DEGREE = 17;
const NODES = DEGREE + 1;
const HALF = NODES / 2;

/** The rule is symmetric, so the projection on each polynomial is kept for the upper half of the nodes alone. */
function gaussRule(): { points: Float64Array; projection: Float64Array } {
  const { nodes, weights } = gaussLegendre(NODES);
  const projection = new Float64Array(NODES * HALF).map((_, at) => {
    const [n, node] = [Math.floor(at / HALF), at % HALF];
    return (2 * n + 1) * weights[node] * legendreAt(new Float64Array(n + 1).fill(1, n), 1 - nodes[node]);
  });
  return { points: nodes, projection };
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
