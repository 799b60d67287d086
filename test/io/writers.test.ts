import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Resvg } from '@resvg/resvg-wasm';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { DOMParser, parseHTML } from 'linkedom';
import { load } from 'npyjs';
import { expect, test } from 'vitest';
import { writeWhole } from '../../src/io/disk.ts';
import { figureSvg } from '../../src/io/plot/figure.ts';
import { namedArrays } from '../../src/io/write/arrays.ts';
import { csvChunks } from '../../src/io/write/csv.ts';
import { jsonChunks } from '../../src/io/write/json.ts';
import { npyChunks } from '../../src/io/write/numpy.ts';
import { toPng } from '../../src/io/write/png.ts';
import { linspace } from '../../src/job/values.ts';
import { temporaryFolder } from '../support/shell.ts';

const folder = temporaryFolder();
const text = (chunks) => [...chunks].join('');
const draw = (panel) => figureSvg([panel], parseHTML('<html></html>').document);

test('every double comes back exactly from JSON, CSV and .npy', async () => {
  const values = Float64Array.of(-0, 5e-324, ...fc.sample(fc.double({ noNaN: true }), { seed: 1, numRuns: 9000 }));
  expect(JSON.parse(text(jsonChunks({ values, absent: undefined })))).toEqual({ values: [...values] });
  const rows = parse(text(csvChunks({ title: '', columns: [{ name: 'v', values }] })), { from_line: 2 });
  expect(rows.flat().map(Number)).toEqual([...values]);
  const { buffer } = new Uint8Array(Buffer.concat(npyChunks({ shape: [values.length], parts: [values] })));
  expect((await load(buffer)).data).toEqual(values);
});

test('records become one array a key, padded where they differ in size', () => {
  const points = [
    { K: [] },
    { K: [[1]] },
    {
      K: [
        [2, 3],
        [4, 5],
      ],
    },
  ];
  const { shape, parts } = namedArrays({ points }).get('points.K');
  expect([shape, parts[0].join(' ')]).toEqual([[3, 2, 2], 'NaN NaN NaN NaN 1 NaN NaN NaN 2 3 4 5']);
});

test('text in a CSV cell cannot become a formula, and a negative number stays one', () => {
  const columns = [{ name: '=A1', unit: 'a,"b"', values: ['@x', '-2/r', '+1', -2] }];
  expect(parse(text(csvChunks({ title: '', columns }))).flat()).toEqual([`'=A1 (a,"b")`, "'@x", "'-2/r", "'+1", '-2']);
});

test('a write that fails leaves the old file whole, and one that succeeds keeps its link and mode', async () => {
  const [path, link] = [join(folder, 'old.csv'), join(folder, 'link.csv')];
  writeFileSync(path, 'old');
  chmodSync(path, 0o600);
  function* failing() {
    yield 'new';
    throw new Error('no more');
  }
  await expect(writeWhole(path, failing())).rejects.toThrow('no more');
  expect([readFileSync(path, 'utf8'), readdirSync(folder)]).toEqual(['old', ['old.csv']]);
  symlinkSync(path, link);
  await writeWhole(link, ['new']);
  expect([readFileSync(path, 'utf8'), lstatSync(link).isSymbolicLink(), statSync(path).mode & 0o777]).toEqual([
    'new',
    true,
    0o600,
  ]);
});

test('a million points make a small picture that keeps a spike, and labels stay text', () => {
  const x = linspace(0, 1, 1e6);
  const y = x.map((_, at) => Number(at === 123_457));
  const svg = draw({
    x: { label: '<script>', unit: 'eV' },
    y: { label: 'y', range: [0, 1] },
    series: [{ x, y }],
    markers: [{ x: 0.5, label: 'pole & <b>' }],
  });
  const picture = new DOMParser().parseFromString(svg, 'image/svg+xml');
  const heights = picture
    .querySelector('[aria-label=line] path')
    .getAttribute('d')
    .match(/,[\d.]+/g);
  expect(new Set(heights).size).toBe(2);
  expect(svg.length).toBeLessThan(1e5);
  expect([...picture.querySelectorAll('text')].map((node) => node.textContent)).toEqual(
    expect.arrayContaining(['<script> (eV)', 'pole & <b>']),
  );
});

test('a large map is small, the right way up, and has its text in a PNG', async () => {
  const size = 2049;
  const values = new Float64Array(size * size).map((_, at) => Number(at % size < size / 2 && at > (size * size) / 2));
  const axis = (label) => ({ label, range: [0, 1] });
  const svg = draw({ x: axis('x'), y: axis('y'), heat: { colour: { label: 'u' }, values, width: size, height: size } });
  expect(svg.length).toBeLessThan(5e4);
  expect(Buffer.compare(await toPng(svg), await toPng(svg.replace(/<text.*?<\/text>/g, '')))).not.toBe(0);
  const { pixels, width } = new Resvg(svg).render();
  const colourAt = (x, y) => Buffer.from(pixels.subarray(4 * (y * width + x), 4 * (y * width + x) + 3)).toString('hex');
  const [yellow, purple] = ['fde725', '440154'];
  expect([colourAt(220, 80), colourAt(400, 80), colourAt(220, 300)]).toEqual([yellow, purple, purple]);
});

test.each([[[]], [[3]], [[0, 0]], [[1, 1 + 1e-15]], [[1e-300, 1e300]], [[Number.NaN, -1, Number.POSITIVE_INFINITY]]])(
  'the values %j are drawn on sound axes',
  (values) => {
    for (const log of [false, true]) {
      const svg = draw({ x: { label: 'x', log }, y: { label: 'y', log }, series: [{ x: values, y: values }] });
      expect(svg).not.toMatch(/NaN|Infinity|undefined/);
    }
  },
);

test('a line that is wholly off its axes is left out of a PNG', async () => {
  const axes = { x: { label: 'x', range: [0, 1] }, y: { label: 'y', range: [0, 1] } };
  const png = await toPng(draw({ ...axes, series: [{ x: [0, 1], y: [50, 60] }] }));
  expect(Buffer.compare(png, await toPng(draw(axes)))).toBe(0);
});
