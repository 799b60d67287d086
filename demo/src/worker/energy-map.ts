// sin²δ over the energy and one parameter, from a single batch.
import { sweep } from 'numerov';
import { BACKEND_NAMES, counted, duration } from '../format.ts';
import type { Card, Pick, Span, State } from '../protocol.ts';
import { padded, shade } from './pictures.ts';
import type { Radial } from './radial.ts';
import type { Work } from './work.ts';

const SIZE = { energies: 480, rows: 120 } as const;
/** In radians: one shade of the map. */
const TOLERANCE = 1e-2;
/** Without a parameter, the map takes this many l on each side of the job's. */
const L_REACH = 15;
const BAND_ROWS = 8;

interface Rows {
  readonly label: string;
  readonly span: Span;
  readonly count: number;
  readonly pick?: Pick;
}

function rowsOf({ wave, l, mapped, scans }: Radial): Rows {
  if (mapped === undefined) {
    const from = Math.max(0, wave.l - L_REACH);
    const pick = l.length === 1 ? { target: ['l'], value: wave.l, step: 1 } : undefined;
    return { label: 'l', span: [from, from + 2 * L_REACH], count: 2 * L_REACH + 1, pick };
  }
  const value = wave.parameters[mapped];
  const reach = Math.abs(value) / 2 || 1;
  const span = scans.get(mapped) ?? [value - reach, value + reach];
  const step = 10 ** Math.floor(Math.log10((span[1] - span[0]) / SIZE.rows));
  const target = scans.has(mapped) ? 'row' : ['parameters', mapped];
  return { label: mapped, span, count: SIZE.rows, pick: { target, value, step } };
}

export async function mapCard(work: Work, radial: Radial, backend: State['backend'], energy: number): Promise<Card> {
  const { wave, range, mapped, units } = radial;
  const { label, span, count, pick } = rowsOf(radial);
  const scan = { from: span[0], to: span[1], count };
  const job = {
    ...wave,
    ...(mapped === undefined ? { l: scan } : { parameters: { ...wave.parameters, [mapped]: scan } }),
    energies: { from: range[0], to: range[1], count: SIZE.energies },
    tolerance: TOLERANCE,
  };
  const card = { key: 'map', order: 4, title: `Map over the energy and ${label}` };
  const { phaseShifts, run } = await work.extra('Map', () =>
    work.keep('map', [job, backend], () => sweep(job, work.options(backend))),
  );
  if (!phaseShifts || !run) return { ...card, note: 'It could not be computed.' };
  // A whole l is a band, not a line to blend across.
  const repeats = mapped === undefined ? BAND_ROWS : 1;
  const width = SIZE.energies;
  const values = new Float64Array(repeats * phaseShifts.length).map(
    (_, at) => Math.sin(phaseShifts[Math.floor(at / width / repeats) * width + (at % width)]) ** 2,
  );
  const shading = shade({ colour: { label: 'sin² δ' }, values, width, height: repeats * count }, [0, 1]);
  const axes = {
    x: { label: 'E', unit: units?.energy, range },
    y: { label, range: repeats > 1 ? padded(span, 0.5 / (count - 1)) : span },
  };
  const names = Object.keys(wave.parameters);
  return {
    ...card,
    note: `One batch of ${counted(phaseShifts.length)} phase shifts: ${duration(run.seconds)} on ${BACKEND_NAMES[run.backend]}.`,
    pictures: [{ ...axes, shading, markers: pick && [{ y: pick.value }] }],
    picks: { x: { target: 'energy', value: energy }, y: pick },
    actions: (names.length > 1 ? names : []).map((name) => {
      return { label: name, view: { subject: name, row: undefined }, isChosen: name === mapped };
    }),
  };
}
