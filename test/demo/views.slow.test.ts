import { readFileSync } from 'node:fs';
import { unzipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { toFragment } from '../../demo/src/job/link.ts';
import { card, numbersIn, settled } from './site.ts';
import { useSite } from './suite.ts';

const site = useSite();
const openJob = (command, text, options) =>
  site.open(toFragment({ command, text, backend: 'auto', view: {} }), options);
const STILL = { reducedMotion: 'reduce' };

async function press(page, name) {
  await page.getByRole('button', { name, exact: true }).first().click();
  return settled(page);
}

/** The points of a card's first line, in the units of its vertical axis. */
function heightsIn(figure) {
  return figure.locator('svg').evaluate((svg) => {
    const ticks = [...svg.querySelectorAll('[aria-label="y-axis tick label"] text')];
    const [a, b] = ticks.map((tick) => [
      tick.transform.baseVal[0].matrix.f,
      Number(tick.textContent.replace('−', '-')),
    ]);
    const points = svg.querySelector('[aria-label=line] path').getAttribute('d').slice(1).split('L');
    return points.map((point) => a[1] + ((point.split(',')[1] - a[0]) * (b[1] - a[1])) / (b[0] - a[0]));
  });
}

async function energyShown(page) {
  return Number(
    (
      await card(await settled(page), 'wavefunction')
        .locator('h2')
        .innerText()
    ).split('= ')[1],
  );
}

describe('scattering', () => {
  // Over six widths on each side, a Breit-Wigner phase rises by 2·atan(12).
  test.each([
    ['sweep-barrier', /Drag/],
    ['resonances-orbiting', /Breit–Wigner/],
  ])('the zoom resolves the narrowest resonance of %s', async (name, note) => {
    const page = await press(await site.open(`#example=${name}`), 'Narrowest');
    const phases = await heightsIn(card(page, 'phase'));
    expect(phases.at(-1) - phases[0]).toBeCloseTo((2 * Math.atan(12)) / Math.PI, 2);
    expect(Math.max(...phases.slice(1).map((phase, at) => Math.abs(phase - phases[at])))).toBeLessThan(0.02);
    expect(await card(page, 'phase').locator('figcaption').innerText()).toMatch(note);
  });

  test('a click shows the wavefunction, keys move it, a drag zooms, and the link keeps them', async () => {
    const page = await openJob('sweep', 'potential = 0\nrMax = 10\nenergies = [1, 9]');
    const picture = card(page, 'phase').getByRole('img');
    const { x, y, width, height } = await picture.locator('[aria-label=frame]').boundingBox();
    await page.mouse.click(x + (3 / 8) * width, y + height / 2);
    const energy = await energyShown(page);
    expect(energy).toBeCloseTo(4, 1);
    const wave = await heightsIn(card(page, 'wavefunction'));
    const free = wave.map((_, at) => Math.sin((Math.sqrt(energy) * 13 * at) / (wave.length - 1)));
    expect(wave).toEqual(free.map((value) => expect.closeTo(value, 2)));

    await picture.press('ArrowRight');
    expect(await energyShown(page)).toBeCloseTo(energy + 0.16, 2);
    await page.mouse.move(x + width / 2, y + 5);
    await page.mouse.down();
    await page.mouse.move(x + 0.75 * width, y + 5, { steps: 3 });
    await page.mouse.up();
    const ticks = async (one) =>
      card(await settled(one), 'phase')
        .locator('[aria-label="x-axis tick label"] text')
        .allTextContents();
    expect(await ticks(page)).toEqual(expect.arrayContaining(['5.5', '6.0', '6.5']));
    await page.click('#share');
    await page.getByRole('button', { name: 'Copied' }).waitFor();
    const other = await site.open(new URL(await page.evaluate('navigator.clipboard.readText()')).hash);
    expect([await ticks(other), await energyShown(other)]).toEqual([await ticks(page), await energyShown(page)]);
  });

  test('a key on the map changes the parameter', async () => {
    const page = await site.open();
    await card(page, 'map').getByRole('img').press('ArrowUp');
    expect(await page.getByLabel('height', { exact: true }).inputValue()).toBe('16.3');
  });

  test.each([
    ['webgpu', /^WebGPU/],
    ['gpujs', /^gpu\.js .*webgl2/],
  ])('it runs on %s, and says how far that is from the CPU', async (backend, name) => {
    const page = await openJob('sweep', 'potential = "-5*exp(-r)"\nrMax = 8\nenergies = [1, 2]\ntolerance = 1e-3');
    await page.selectOption('#backend', backend);
    const status = await (await settled(page)).innerText('#status');
    expect(status).toMatch(name);
    expect(status).toMatch(/f32 .* reference: [\d.]+×10⁻[⁴-⁹]$/);
    expect(await page.innerText('#warnings')).toBe('');
  });
});

describe('fields', () => {
  const PLATE = 'domain = { x = [0, 1], y = [0, 1] }\ncells = 16\nprobes = [[0.5, 0.5]]\n[unknowns.u]\nboundary = 0';
  const centre = async (page) => (await numbersIn(card(await settled(page), 'table 0')))[0][2];

  test('sides and sources can be edited, and the grid goes up to 2048²', async () => {
    const page = await openJob('elliptic', `enclose = false\n${PLATE}`, STILL);
    // By symmetry, one hot side of four gives a quarter.
    await page.getByLabel('top', { exact: true }).fill('1');
    expect(await centre(page)).toBeCloseTo(0.25, 7);
    await page.getByLabel('top', { exact: true }).fill('0');
    await page.getByLabel('source', { exact: true }).fill('2 * pi^2 * sin(pi*x) * sin(pi*y)');
    expect(await centre(await press(page, '2048²'))).toBeCloseTo(1, 6);
    expect(await card(page, 'figure 0').locator('canvas').getAttribute('width')).toBe('2049');
    expect(await card(page, 'figure 0').locator('.colour-bar').innerText()).toMatch(/0\.0\s.*1\.0/s);
  });

  test('a newer job cancels one that would take hours', async () => {
    const page = await openJob('elliptic', `method = "jacobi"\n${PLATE}\nsource = 1`, STILL);
    await page.getByLabel('cells', { exact: true }).fill('1000');
    await page.locator('#progress[style*="--done"]').waitFor({ state: 'attached' });
    await page.getByLabel('cells', { exact: true }).fill('2');
    expect(await centre(page)).toBeCloseTo(1 / 16, 7);
  });

  test('the upper and the lower solution close in', async () => {
    const page = await site.open('#example=elliptic', STILL);
    const frame = card(page, 'slice').getByRole('slider');
    const gaps = [];
    for (const key of ['Home', 'PageUp', 'PageUp', 'End']) {
      await frame.press(key);
      gaps.push(Number((await frame.getAttribute('aria-valuetext')).split('gap ')[1]));
    }
    expect(gaps).toEqual(gaps.toSorted((a, b) => b - a));
    expect(gaps[3]).toBeLessThan(gaps[0] / 50);
  });

  test('a parabolic run plays to its end', async () => {
    const text = 'domain = { x = [0, "pi"] }\ncells = 64\ntime = [0, 1]\nsteps = 240\n[unknowns.u]\ninitial = "sin(x)"';
    const page = await openJob('parabolic', text, STILL);
    const film = card(page, 'film 0');
    await film.getByRole('slider').press('Home');
    expect(Math.max(...(await heightsIn(film)))).toBeCloseTo(1, 2);
    await press(page, 'Play');
    await film.getByText('t = 1', { exact: true }).waitFor();
    expect(Math.max(...(await heightsIn(film)))).toBeCloseTo(Math.exp(-1), 2);
  });

  test('a run that blows up is drawn as far as it came, under a warning', async () => {
    // u' = u² from 1 blows up at t = 1.
    const unknown = 'source = "u^2"\ninitial = 1\nboundary = { neumann = 0 }';
    const page = await openJob(
      'parabolic',
      `domain = { x = [0, 1] }\ncells = 8\ntime = [0, 2]\n[unknowns.u]\n${unknown}`,
      STILL,
    );
    expect(await page.innerText('.failure')).toMatch(/partial.*blow up/);
    expect(await card(page, 'film 0').getByRole('slider').getAttribute('aria-valuetext')).toMatch(/^t = 0\.[89]/);
  });

  test('a solution curve has its fold', async () => {
    const text = `domain = { x = [0, 1] }\ncells = 200\nvary = { name = "s", from = 0.5, to = 4 }\n[unknowns.u]\nsource = "s*exp(u)"`;
    const page = await openJob('curve', text);
    // Bratu's problem turns at 3.513830719.
    expect(await page.locator('.card', { has: page.getByRole('heading', { name: /^folds/i }) }).innerText()).toContain(
      '3.5138',
    );
    expect(await page.locator('.legend').first().innerText()).toMatch(/unstable/);
  });
});

test('the job file and the results can be downloaded', async () => {
  const page = await site.open('#example=levels-legendre');
  const saved = async (name) => {
    const [download] = await Promise.all([page.waitForEvent('download'), press(page, name)]);
    return readFileSync(await download.path());
  };
  const exact = [0, 2, 6, 12, 20].map((level) => expect.closeTo(level, 6));
  expect(await saved('Job file')).toEqual(readFileSync('examples/levels-legendre.toml'));
  const rows = String(await saved('CSV'))
    .trim()
    .split('\n')
    .slice(1);
  expect(rows.map((row) => Number(row.split(',')[1]))).toEqual(exact);
  const stored = JSON.parse(await saved('JSON'));
  expect(stored).toMatchObject({ format: 1, command: 'levels', levels: exact.map((energy) => ({ energy })) });
  expect(Object.keys(unzipSync(await saved('NumPy'))).join()).toMatch(/energy\.npy/);
});

test('a job file that does not parse, and a damaged link, are explained', async () => {
  const page = await openJob('levels', 'count = 3\ninterval = [0, 1');
  expect(await page.innerText('#file-mistake')).toMatch(/job file, line 2/);
  expect(await (await site.open('#v=1&s=abc')).innerText('#link-mistake')).toMatch(/damaged/);
});

test('the benchmark times each backend, and copies its table', async () => {
  const page = await site.open('#example=levels-legendre');
  await page.getByRole('button', { name: 'Benchmark' }).press('Enter');
  await page.getByText('The table is copied').waitFor();
  const copied = await page.evaluate('navigator.clipboard.readText()');
  for (const backend of ['CPU', 'WebGPU', 'gpu.js', 'Reference']) {
    expect(copied).toMatch(new RegExp(`^\\| sweep.* \\| ${backend} \\| [\\d.]+ m?s \\|`, 'm'));
  }
});

test('dark mode is light on dark', async () => {
  const page = await site.open('#example=levels', { colorScheme: 'dark' });
  const [ink, paper] = await page.evaluate(() => {
    const { color, backgroundColor } = getComputedStyle(document.documentElement);
    return [color, backgroundColor].map((colour) => Number(colour.match(/\d+/)[0]));
  });
  expect(ink - paper).toBeGreaterThan(180);
});
