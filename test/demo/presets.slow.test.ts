import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { settled } from './site.ts';
import { useSite } from './suite.ts';

const site = useSite();
const NAMES = ['examples', 'demo/presets']
  .flatMap((folder) => readdirSync(folder))
  .flatMap((file) => (file.endsWith('.toml') ? [file.slice(0, -'.toml'.length)] : []));

test.each(NAMES)('%s is solved and drawn, within the width of a phone', async (name) => {
  const page = await site.open(`#example=${name}`, { viewport: { width: 360, height: 740 }, reducedMotion: 'reduce' });
  expect(await page.locator('#mistake, .failure').allInnerTexts()).toEqual([]);
  expect(await page.innerText('#warnings')).not.toMatch(/^[A-Z][a-z]+: /m);
  expect(await page.innerText('#status')).toMatch(/^CPU/);
  expect(await page.locator('.picture :is(g[aria-label=line] path[d], circle, canvas)').count()).toBeGreaterThan(0);
  expect(await page.locator('.card table').count()).toBeGreaterThan(0);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
});

test('the header and the list open examples, and Back returns', async () => {
  const page = await site.open('#example=levels-legendre');
  const links = await page.locator('nav a').evaluateAll((all) => all.map(({ hash }) => hash.split('=')[1]));
  expect(NAMES).toEqual(expect.arrayContaining(links));
  await page.getByRole('link', { name: 'Orbits' }).click();
  await page.getByRole('heading', { name: 'Orbit', exact: true }).waitFor();
  await page.selectOption('#example', 'bvp');
  expect(await (await settled(page)).innerText('#about')).toMatch(/^Troesch/);
  await page.goBack();
  await page.getByRole('heading', { name: 'Orbit', exact: true }).waitFor();
  await page.goBack();
  await page.getByRole('heading', { name: 'levels' }).waitFor();
});
