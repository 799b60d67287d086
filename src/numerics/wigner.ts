// Wigner's symbols for whole angular momenta. Racah's sums cancel badly, so they are done in exact integers.

/** A numerator and a positive denominator. */
type Fraction = readonly [bigint, bigint];

const factorials = [1n];

function factorialProduct(...numbers: number[]): bigint {
  while (factorials.length <= Math.max(...numbers)) {
    factorials.push(factorials[factorials.length - 1] * BigInt(factorials.length));
  }
  return numbers.reduce((product, n) => product * factorials[n], 1n);
}

function isTriangle(a: number, b: number, c: number): boolean {
  return Math.abs(a - b) <= c && c <= a + b;
}

function triangle(a: number, b: number, c: number): Fraction {
  return [factorialProduct(a + b - c, a - b + c, b + c - a), factorialProduct(a + b + c + 1)];
}

/** sum · √(the product of the fractions), rounded once. */
function timesRoot([top, bottom]: Fraction, fractions: readonly Fraction[]): number {
  const [p, q] = fractions.reduce(([x, y], [u, v]) => [x * u, y * v], [top * top, bottom * bottom]);
  // Enough hexadecimal places for the quotient to fill an f64.
  const places = Math.max(0, q.toString(16).length - p.toString(16).length) + 16;
  return (top < 0n ? -1 : 1) * Math.sqrt(Number((p << BigInt(4 * places)) / q)) * 4 ** -places;
}

/** The 3j symbol (a b c; 0 0 0). */
export function threeJ(a: number, b: number, c: number): number {
  const half = (a + b + c) / 2;
  if (!isTriangle(a, b, c) || !Number.isInteger(half)) return 0;
  const top = factorialProduct(half) * (half % 2 === 0 ? 1n : -1n);
  return timesRoot([top, factorialProduct(half - a, half - b, half - c)], [triangle(a, b, c)]);
}

/** The 6j symbol {a b c; d e f}. */
export function sixJ(a: number, b: number, c: number, d: number, e: number, f: number): number {
  const triads: [number, number, number][] = [
    [a, b, c],
    [a, e, f],
    [d, b, f],
    [d, e, c],
  ];
  if (!triads.every((triad) => isTriangle(...triad))) return 0;
  const lower = triads.map(([x, y, z]) => x + y + z);
  const upper = [a + b + d + e, b + c + e + f, a + c + d + f];
  let sum: Fraction = [0n, 1n];
  for (let t = Math.max(...lower); t <= Math.min(...upper); t++) {
    const top = factorialProduct(t + 1) * (t % 2 === 0 ? 1n : -1n);
    const bottom = factorialProduct(...lower.map((x) => t - x), ...upper.map((x) => x - t));
    sum = [sum[0] * bottom + top * sum[1], sum[1] * bottom];
  }
  return timesRoot(
    sum,
    triads.map((triad) => triangle(...triad)),
  );
}
