import { readFileSync } from 'node:fs';
import { Matrix, QrDecomposition } from 'ml-matrix';
import { maxDifference } from '../support/engine.ts';

export const ROTOR_CASES = JSON.parse(readFileSync('test/fixtures/rotor.json', 'utf8')).cases;

export function allison(jMax) {
  const terms = { 0: 'r^-12 - 2*r^-6', 2: '0.2283 * (r^-12 - 2*r^-6)' };
  return { kinetic: 1e-3, rMin: 0.7, rotor: { J: 6, jMax, rotationalConstant: 2.351e-3, terms } };
}

export const apart = (a, b) => maxDifference(a.flat(), b.flat());
export const apartS = (a, b) => Math.max(apart(a.re, b.re), apart(a.im, b.im));

/** A fixed rotation that mixes every channel with every other. */
export function mixing(size) {
  const entries = Array.from({ length: size }, (_, i) =>
    Array.from({ length: size }, (_, j) => Math.sin((i + 1) * (j + 2) ** 2)),
  );
  return new QrDecomposition(new Matrix(entries)).orthogonalMatrix;
}

/** Q diag(values) Qᵀ. */
export const mixed = (Q, values) => Q.mmul(Matrix.diag(values)).mmul(Q.transpose()).to2DArray();

/** The S of channels that a constant rotation uncouples. */
export function mixedS(Q, phases) {
  const [re, im] = [Math.cos, Math.sin].map((part) =>
    mixed(
      Q,
      phases.map((phase) => part(2 * phase)),
    ),
  );
  return { re, im };
}

/** The matrix of formulas Q diag(strengths) Qᵀ · shape. */
export function mixedPotential(Q, strengths, shape) {
  const factors = mixed(Q, strengths);
  return factors.map((row, i) => row.map((_, j) => `(${factors[Math.min(i, j)][Math.max(i, j)]}) * (${shape})`));
}

/** Two s-wave channels with thresholds 0 and `gap`, and the constant potential [[a, c], [c, b]] inside r = 1. */
export function squareWells(a, b, c, gap) {
  const inside = (depth) => `r < 1 ? ${depth} : 0`;
  const angle = Math.atan2(2 * c, a - b - gap) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const levels = [1, -1].map((sign) => (a + b + gap) / 2 + sign * Math.hypot((a - b - gap) / 2, c));
  const slope = (q2) => (q2 > 0 ? Math.sqrt(q2) / Math.tan(Math.sqrt(q2)) : Math.sqrt(-q2) / Math.tanh(Math.sqrt(-q2)));
  return {
    job: {
      potential: [
        [inside(a), inside(c)],
        [inside(c), inside(b)],
      ],
      thresholds: [0, gap],
    },
    /** The phase shift, up to π, while the second channel is closed. */
    phase(energy) {
      const [p, q] = levels.map((level) => slope(energy - level));
      const closed = sin * sin * p + cos * cos * q + Math.sqrt(gap - energy);
      const effective = cos * cos * p + sin * sin * q - (cos * sin * (p - q)) ** 2 / closed;
      return Math.atan(Math.sqrt(energy) / effective) - Math.sqrt(energy);
    },
  };
}

export const singleS = (phase) => ({ re: [[Math.cos(2 * phase)]], im: [[Math.sin(2 * phase)]] });
