import figures from '../../fixtures/parabolic.json';

export const LINE = { x: [0, 1] };
export const SQUARE = { x: [0, 1], y: [0, 1] };
export const CLOSED = { neumann: 0 };

const SINES = 'exp(-t)*sin(pi*x)*sin(pi*y)';
const logistic = (exact) => `u*(1-u) + (2*pi^2-2)*(${exact}) + (${exact})^2`;
const COSINES = 'exp(-t)*cos(pi*x)*cos(pi*y)';
const UNKNOWNS = [
  { source: logistic(`100*${SINES}`), initial: `100*${SINES}` },
  { source: `-u/(1+u) + ${SINES}/(1+${SINES}) + (2*pi^2-1)*${SINES}`, initial: SINES },
  { source: logistic(COSINES), initial: COSINES, boundary: CLOSED },
  { source: `(2*pi^2-1)*100*${SINES}`, initial: `100*${SINES}` },
];

/** One of the four examples of Zhao (2003). */
export function thesisJob({ example, M, P }, ends = {}) {
  const unknowns = { u: { ...UNKNOWNS[example - 1], ...ends } };
  return { domain: SQUARE, cells: M, time: [0, 1], steps: P, unknowns, probes: figures.points[example - 1] };
}

export const probed = ({ probes }, name = 'u') => probes.map(({ values }) => values[name]);

/** The eigenvalue of the three-point Laplacian for sin(kπx) on [0, 1]. */
export const modeRate = (cells, k = 1) => (2 * cells * Math.sin((k * Math.PI) / (2 * cells))) ** 2;
