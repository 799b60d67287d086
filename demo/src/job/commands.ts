// How the page introduces each job.
interface Introduction {
  readonly title: string;
  readonly equation: string;
}

const RADIAL = '−κ u″ + [V(r) + κ l(l+1)/r²] u = E u';
const OPERATOR = '∇·(D ∇u) + v·∇u';

export const COMMANDS: ReadonlyMap<string, Introduction> = new Map(
  Object.entries({
    sweep: { title: 'Scattering', equation: RADIAL },
    resonances: { title: 'Resonances', equation: RADIAL },
    bound: { title: 'Bound states', equation: RADIAL },
    levels: { title: 'Sturm–Liouville levels', equation: '−(p y′)′ + V(x) y = E w y' },
    channels: { title: 'Coupled channels', equation: RADIAL },
    ivp: { title: 'Orbits and oscillators', equation: 'y″ = acceleration(t, y)' },
    elliptic: { title: 'Steady fields', equation: `−${OPERATOR} = source` },
    parabolic: { title: 'Fields in time', equation: `∂u/∂t − ${OPERATOR} = source` },
    curve: { title: 'Solution curves', equation: `−${OPERATOR} = source(λ)` },
    bvp: { title: 'Boundary value problems', equation: '−(D u′)′ + v u′ = source' },
    logistic: { title: 'Populations', equation: '−∇·(D ∇u − u drift) = growth u − crowding u²' },
  }),
);

/** The views in the header: each one's name, the example that it opens, and the jobs that belong to it. */
export const TOUR = [
  { label: 'Scattering', example: 'sweep-barrier', commands: ['sweep', 'resonances', 'channels'] },
  { label: 'Levels', example: 'levels', commands: ['levels', 'bound'] },
  { label: 'Orbits', example: 'ivp', commands: ['ivp'] },
  { label: 'Fields', example: 'elliptic-islands', commands: ['elliptic', 'bvp', 'logistic'] },
  { label: 'Time', example: 'parabolic', commands: ['parabolic'] },
  { label: 'Folds', example: 'curve-ignition', commands: ['curve'] },
];
