// The view of `sweep` and `resonances`.
import type { TableColumn } from '../../../src/io/job-entry.ts';
import type { Outcome } from '../../../src/io/outcome.ts';
import type { Pole } from '../../../src/waves/resonances/schema.ts';
import { numeral } from '../format.ts';
import type { Action, Card, Picture, Span, State, View } from '../protocol.ts';
import { type Curves, curvesOver, isTooNarrow, LEAST_WIDTH, WIDTHS_SHOWN } from './curves.ts';
import { mapCard } from './energy-map.ts';
import { figureOf, pictureCard, tableCard } from './general.ts';
import { clamp } from './pictures.ts';
import { type Radial, radialOf } from './radial.ts';
import { type Spectrum, spectrumOf } from './spectrum.ts';
import { waveCard, wellCard, wellOf } from './well.ts';
import type { Work } from './work.ts';

const MOST_CURVES = 6;
const ZOOM_STEP = 4;

export async function showScattering(work: Work, outcome: Outcome, state: State): Promise<void> {
  const radial = radialOf(outcome, state.view);
  const spectrum = await spectrumOf(work, outcome, radial);
  const { poles } = spectrum;
  const window = windowOf(state.view.zoom, radial.range);
  const inView = poles.filter(({ energy }) => clamp(energy, window) === energy);
  const energy = state.view.energy ?? inView[inView.length >> 1]?.energy ?? (window[0] + window[1]) / 2;
  const well = wellOf(radial, spectrum);
  work.show(wellCard(radial, well, spectrum, energy));
  const { curves } = await work.extra('Curves', async () => ({
    curves: await work.keep('curves', [radial, poles, window], () => curvesOver(work, radial, poles, window)),
  }));
  const actions = zoomActions(window, energy, poles);
  for (const card of curves ? curveCards(radial, curves, energy, actions) : []) work.show(card);
  const isRounded = poles.some((pole) => isTooNarrow(pole) && Math.abs(pole.energy - energy) < LEAST_WIDTH * energy);
  work.show(await waveCard(work, radial, well, energy, isRounded));
  work.show(await mapCard(work, radial, state.backend, energy));
  if (poles.length > 0) work.show(poleCard(outcome, radial, spectrum));
  if (outcome.command !== 'sweep') return;
  const others = (await figureOf(work, outcome, state)).filter(({ y }) => /delay|differential|^u$/.test(y.label));
  for (const [at, picture] of others.entries()) work.show(pictureCard(picture, 10 + at));
}

function windowOf(zoom: Span | undefined, range: Span): Span {
  if (!zoom || zoom[1] <= range[0] || zoom[0] >= range[1]) return range;
  const [from, to] = zoom.map((end) => clamp(end, range));
  const lacking = Math.max(0, LEAST_WIDTH * to - (to - from)) / 2;
  return [from - lacking, to + lacking];
}

function around(energy: number, reach: number): Span {
  return [Math.max(Number.MIN_VALUE, energy - reach), energy + reach];
}

function viewOf({ energy, width }: Pole): View {
  return { energy, zoom: around(energy, WIDTHS_SHOWN * Math.max(width, LEAST_WIDTH * energy)) };
}

function zoomActions(window: Span, energy: number, poles: readonly Pole[]): Action[] {
  const centre = clamp(energy, window) === energy ? energy : (window[0] + window[1]) / 2;
  const reach = (window[1] - window[0]) / 2;
  const narrowest = poles.toSorted((a, b) => a.width - b.width).at(0);
  return [
    { label: 'Zoom in', view: { zoom: around(centre, reach / ZOOM_STEP) } },
    { label: 'Out', view: { zoom: around(centre, reach * ZOOM_STEP) } },
    { label: 'All', view: { zoom: undefined } },
    ...(narrowest ? [{ label: 'Narrowest', view: viewOf(narrowest) }] : []),
  ];
}

function curveCards({ l, units }: Radial, curves: Curves, energy: number, actions: Action[]): Card[] {
  const { label, x, offset, phaseShifts, total, peak } = curves;
  const isSwept = offset !== undefined;
  const frame = {
    x: { label, unit: isSwept ? units?.energy : undefined },
    markers: [{ x: energy - (offset ?? energy) }],
  };
  const phases = Array.from(l.slice(0, MOST_CURVES), (one, row) => ({
    label: l.length > 1 ? `l = ${one}` : undefined,
    x,
    y: phaseShifts.slice(row * x.length, (row + 1) * x.length).map((shift) => shift / Math.PI),
  }));
  const phase: Picture = { ...frame, y: { label: 'δ / π' }, series: phases };
  const sections: Picture = {
    ...frame,
    y: { label: 'σ', unit: units && `${units.length}^2`, range: [0, 1.15 * peak] },
    series: [{ x, y: total, tone: 1, fillTo: 0 }],
  };
  const gestures = isSwept && ({ zooms: true, picks: { x: { target: 'energy', value: energy, offset } } } as const);
  const note = isSwept
    ? 'It rises by π at each resonance. Drag across to zoom.'
    : 'Too narrow to scan in f64: this is the Breit–Wigner form of the pole, on the computed background.';
  const sum = l.length > 1 ? `Summed over the job’s ${l.length} partial waves.` : `Of the partial wave l = ${l[0]}.`;
  return [
    { ...gestures, key: 'phase', order: 1, title: 'Phase shift', note, pictures: [phase], actions },
    { ...gestures, key: 'cross section', order: 3, title: 'Cross section', note: sum, pictures: [sections] },
  ];
}

/** For `resonances` it takes the place of the job's own first table. */
function poleCard({ command, entry, result, job }: Outcome, { units }: Radial, { poles, widest }: Spectrum): Card {
  const rowActions = poles.map((pole) => ({ label: 'Zoom', view: viewOf(pole) }));
  if (command === 'resonances') return { ...tableCard(entry.tables(result, job)[0], 'table 0', 5), rowActions };
  const columns = (['energy', 'width'] as const).map(
    (name): TableColumn => ({ name, unit: units?.energy, values: poles.map((pole) => pole[name]) }),
  );
  return {
    ...tableCard({ title: 'Resonances', columns }, 'poles', 5),
    note: `Poles of the S matrix, at energy − i·width/2, that overlap no other and are narrower than ${numeral(widest, 2)}.`,
    rowActions,
  };
}
