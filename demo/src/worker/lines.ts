// The views of `levels`, `bound`, `ivp` and `curve`: the command's figures, dressed for the page.
import type { Outcome } from '../../../src/io/outcome.ts';
import type { Picture, State, Tone, Trace } from '../protocol.ts';
import { figureOf, showPictures } from './general.ts';
import { padded, spanOf } from './pictures.ts';
import type { Work } from './work.ts';

const ORBIT_SAMPLES = 4001;
const CURVE_TONES: Readonly<Record<string, Tone>> = { line: 0, dashed: 1, points: 'ink' };

/** The potential is set off from the functions, as in the scattering view. */
export async function showLevels(work: Work, outcome: Outcome, state: State): Promise<void> {
  const pictures = (await figureOf(work, outcome, state)).map((picture): Picture => {
    const [potential, ...functions] = picture.series ?? [];
    if (potential?.label !== 'potential') return picture;
    const series: Trace[] = [
      { ...potential, style: 'line', tone: 'ink' },
      ...functions.map((one, at) => ({ ...one, tone: at })),
    ];
    return { ...picture, title: 'Each wavefunction, drawn about its level', series };
  });
  showPictures(work, pictures);
}

/** Two or more unknowns along one trajectory also make an orbit, which needs more points than the job gives. */
export async function showOrbit(work: Work, outcome: Outcome, state: State): Promise<void> {
  const pictures = await figureOf(work, outcome, state);
  const isOrbit = pictures.length > 1 && pictures.every(({ x, series }) => x.label === 't' && series?.length === 1);
  if (!isOrbit) return showPictures(work, pictures);
  const { entry } = outcome;
  const job = { samples: ORBIT_SAMPLES, ...outcome.job };
  const { fine = pictures } = await work.extra('Orbit', async () => ({
    fine: await entry.figure(await entry.solve(job, work.options()), job),
  }));
  const [x, y] = fine.map(({ series }) => series?.[0].y ?? []);
  const [across, up] = [x, y].map((values, at) => ({ label: fine[at].y.label, range: padded(spanOf([values])) }));
  showPictures(work, [{ title: 'Orbit', x: across, y: up, series: [{ x, y, tone: 1 }], isToScale: true }, ...fine]);
}

export async function showCurve(work: Work, outcome: Outcome, state: State): Promise<void> {
  const pictures = (await figureOf(work, outcome, state)).map((picture): Picture => {
    const series = picture.series?.map((arc) => ({ ...arc, tone: CURVE_TONES[arc.style ?? 'line'] }));
    return { ...picture, title: 'The curve of steady states', series };
  });
  showPictures(work, pictures);
}
