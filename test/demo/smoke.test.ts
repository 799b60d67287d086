import { expect, test } from 'vitest';
import { card, numbersIn, settled } from './site.ts';
import { useSite } from './suite.ts';

const site = useSite();

test('the page opens on scattering, and draws the whole view', async () => {
  const page = await site.open();
  expect(await page.innerText('#status')).toMatch(/^CPU .* · [\d.]+ m?s · difference from the CPU’s f64 reference: /);
  for (const key of ['potential', 'phase', 'wavefunction', 'cross section']) {
    expect(await card(page, key).locator('g[aria-label=line] path').count()).toBeGreaterThan(0);
  }
  expect(await card(page, 'map').locator('canvas').count()).toBe(1);
});

test('an edit is solved, and a bad formula shows beside it while the picture stays', async () => {
  const page = await site.open('#example=levels');
  const formula = page.getByLabel('potential', { exact: true });
  const lowest = async () => (await numbersIn(card(await settled(page), 'table 0')))[0][1];
  // The lowest level of -y'' + a²x² y is a.
  await formula.fill('a^2 * x^2');
  expect(await lowest()).toBeCloseTo(2, 8);
  await page.getByLabel('a slider').fill('3');
  expect(await lowest()).toBeCloseTo(3, 8);

  const picture = await card(page, 'figure 0').innerHTML();
  await formula.fill('a^2 * x^2 + b');
  expect(await lowest()).toBeCloseTo(3, 8);
  expect(await formula.locator('+ #mistake').innerText()).toMatch(/column 13: unknown name "b"/);
  expect(await formula.getAttribute('aria-invalid')).toBe('true');
  expect(await card(page, 'figure 0').innerHTML()).toBe(picture);

  await page.getByRole('button', { name: 'Make b a parameter' }).click();
  expect(await lowest()).toBeCloseTo(4, 8);
  expect(await page.locator('#mistake').count()).toBe(0);
});

test('a shared link opens the same job, and shows markup as text', async () => {
  const markup = '<b id=bold>mine</b> <img src=missing.png>';
  const page = await site.open('#example=levels');
  await page.getByText('Job file').first().click();
  await page.fill('#text', `# ${markup}\npotential = "${markup}"\ninterval = [0, "pi"]\ncount = 3\n`);
  await page.click('#share');
  await page.getByRole('button', { name: 'Copied' }).waitFor();
  const { hash } = new URL(await page.evaluate('navigator.clipboard.readText()'));
  await page.waitForURL((url) => url.hash === hash);

  const other = await site.open(hash);
  expect(await other.innerText('#about')).toBe(markup);
  expect(await other.innerText('#mistake')).toContain('<b id=bold>');
  expect(await other.locator('#bold, img').count()).toBe(0);
  await other.getByLabel('potential', { exact: true }).fill('0');
  const levels = await numbersIn(card(await settled(other), 'table 0'));
  expect(levels.map(([, energy]) => energy)).toEqual([1, 4, 9].map((square) => expect.closeTo(square, 7)));
});
