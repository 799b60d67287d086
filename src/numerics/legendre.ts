// Legendre series and Gauss's rule, on [0, 1].

/** The nodes, rising, and weights that integrate polynomials of degree below 2·count. */
export function gaussLegendre(count: number): { nodes: Float64Array; weights: Float64Array } {
  const top = new Float64Array(count + 1).fill(1, count);
  const slope = legendreDerivative(top);
  const nodes = Float64Array.from({ length: count }, (_, at) => {
    let t = (1 - Math.cos((Math.PI * (at + 0.75)) / (count + 0.5))) / 2;
    for (let newton = 0; newton < 6; newton++) t -= legendreAt(top, t) / legendreAt(slope, t);
    return t;
  });
  return { nodes, weights: nodes.map((t) => 1 / (t * (1 - t) * legendreAt(slope, t) ** 2)) };
}

/** Σ series[n] P[n](2t - 1). */
export function legendreAt(series: Float64Array, t: number): number {
  let total = 0;
  for (let n = 0, before = 0, current = 1; n < series.length; n++) {
    total += series[n] * current;
    const next = ((2 * n + 1) * (2 * t - 1) * current - n * before) / (n + 1);
    before = current;
    current = next;
  }
  return total;
}

export function legendreDerivative(series: Float64Array): Float64Array {
  const sums = new Float64Array(series.length + 2);
  for (let n = series.length - 2; n >= 0; n--) sums[n] = series[n + 1] + sums[n + 2];
  return series.map((_, n) => 2 * (2 * n + 1) * sums[n]);
}

/** The integral from 0. */
export function legendreIntegral(series: Float64Array): Float64Array {
  const integral = new Float64Array(series.length + 1);
  for (const [n, term] of series.entries()) {
    integral[n + 1] += term / (4 * n + 2);
    integral[Math.max(0, n - 1)] += (n === 0 ? term : -term) / (4 * n + 2);
  }
  return integral;
}
