import { mkdirSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.ts';
import { readJobFile } from '../../src/io/index.ts';
import { numbersFor } from '../../src/io/read/field-data.ts';
import { parseJobText } from '../../src/io/read/job-text.ts';
import { npyChunks } from '../../src/io/write/numpy.ts';
import { temporaryFolder } from '../support/shell.ts';

const folder = temporaryFolder();
const read = (field, contents, options = {}, job = {}) =>
  numbersFor(field, { file: 'f', ...options }, Buffer.from(contents), job);
const npy = (shape, values) => Buffer.concat(npyChunks({ shape, parts: [Float64Array.from(values)] }));

const TABLE = { r: Float64Array.of(0.5, 1, 1.5), V: Float64Array.of(1250.5, -1, -1e-6) };
const CLEAN = '0.5 1250.5\n1 -1\n1.5 -1e-6\n';
const ENCODINGS = {
  'a byte-order mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le'),
  'Windows-1252': (text) => Buffer.from(`# \xc5ngstr\xf6m\n${text.replace('-1\n', '\x961\n')}`, 'latin1'),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'blank rows': (text) => text.replaceAll('\n', '\n \n\n'),
};

describe('a potential table', () => {
  test.each(Object.entries(ENCODINGS))('with %s', async (_, save) => {
    expect(await read('potential', save(CLEAN))).toEqual(TABLE);
  });

  test.each([
    ['comments', '# H2\n% a\n! b\n0.5 1250.5 # wall\n1 -1\n# well\n1.5 -1e-6 ! tail'],
    ['a title and a footnote', `Table 1\n2024 results, by "Kolos\n\nr (Å)  V (eV)\n-----  -----\n${CLEAN}END`],
    ['a count of rows', `3\n${CLEAN}`],
    ['ragged spaces and tabs', '  0.5 \t 1250.5\n1\t\t-1  \n\t1.5    -1e-6'],
    ['commas', 'r,V\n0.5,1250.5\n1, -1,\n,\n1.5,-1e-6'],
    ['a heading and units', 'r,V\n-,eV\n0.5,1250.5\n1,-1\n1.5,-1e-6'],
    ['semicolons and decimal commas', 'sep=;\nr;V\n0,5;1.250,5\n1;-1\n1,5;-1,0E-06'],
    ['spaces and decimal commas', '0,5 1250,5\n1 -1\n1,5 -0,000001'],
    ['tabs and decimal commas', '0,5\t1250,5\n1\t-1\n1,5\t-0,000001'],
    ['quoted decimal commas', '"0,5","1250,5"\n"1","-1"\n"1,5","-0,000001"'],
    ['Fortran numbers', '0.5D0 .12505d+4\n1.D0 -1.\n1.5 -1.d-06'],
    ['pasted minus signs', '0.5 1250.5\n1 −1\n1.5 −1e−6'],
    ['LAMMPS', '# DATE\n\nLJ_1\nN 3 R 0.5 1.5\n\n1 0.5 1250.5 9\n2 1 -1 0\n3 1.5 -1e-6 1'],
    ["pandas's row numbers", ',0,1\n0,0.5,1250.5\n1,1,-1\n2,1.5,-1e-6'],
    ['an empty first column', ';r;V\n;0.5;1250.5\n;1;-1\n;1.5;-1e-6'],
    ['the potential first', 'V,r\n1250.5,0.5\n-1,1\n-1e-6,1.5'],
    ['rows in .npy', npy([3, 2], [0.5, 1250.5, 1, -1, 1.5, -1e-6])],
  ])('with %s', async (_, contents) => {
    expect(await read('potential', contents)).toEqual(TABLE);
  });

  test('gives the columns or the section asked for', async () => {
    const wide = '# name F(eV) R (Å) V\nwall 3 0.5 1250.5\nwell 2 1 -1\ntail 1 1.5 -1e-6\nTotal 6 3 1249.5';
    expect(await read('potential', wide, { columns: ['r', 'V'] })).toEqual(TABLE);
    expect(await read('potential', wide, { columns: [3, 4] })).toEqual(TABLE);
    const two = 'A\nN 1\n1 1 1 1\nB\nN 3\n1 0.5 1250.5 9\n2 1 -1 0\n3 1.5 -1e-6 1';
    expect(await read('potential', two, { section: 'B' })).toEqual(TABLE);
    await expect(read('potential', two)).rejects.toThrow('one of: A, B');
  });

  test.each([
    ['0.5 1\n1 oops\n2 3\n3 4', {}, 'line 2, column 2: found "oops"'],
    ['r V\nn/a 1\n1 2\n2 3', {}, 'line 2, column 1: found "n/a"'],
    ['r,V\n#DIV/0!,1\n1,2\n2,3', {}, 'line 2, column 1'],
    ['0.5 1\n1 2\n2 3\n3', {}, 'line 4: found "3", but the other rows have 2 columns'],
    ['0,5,1,5\n1,5,2,5', {}, 'commas are decimal ones'],
    ['1;1.250\n2;2,5', {}, 'line 1 has a point (1.250) and line 2 a comma'],
    ['1\t2,000\n2\t5', {}, 'line 1: the comma in 2,000 may mark decimals or thousands'],
    ['1 1\n3 2\n2 3', {}, 'line 3: the position 2 follows 3'],
    ['1 1\n1 2\n2 3', {}, 'line 2: the position 1 comes twice'],
    ['A\nN 4\n1 0.5 1 1\n2 1 1 1', {}, 'announces 4 rows, but has 2'],
    ['1 2 3\n2 3 4', {}, 'columns = [1, 2]'],
    ['r energy\n1 2\n2 3', { columns: ['r', 'enrgy'] }, 'Did you mean "energy"'],
    [CLEAN, { columns: [0, 1] }, 'potential.columns[0]: found 0'],
    [CLEAN, { colums: [1, 2] }, 'Did you mean "columns"'],
    ['PK\x03\x04', {}, 'zip archive'],
    [npy([3, 2], [1, 2, 3]), {}, 'cut short'],
  ])('is refused with the cause: %#', async (contents, options, message) => {
    await expect(read('potential', contents, options)).rejects.toThrow(message);
  });
});

describe('a list', () => {
  test.each([['E\n1.5\n2\n'], ['1.5,2'], ['E\n1,5\n2\n'], [',E\n0,1.5\n1,2'], [npy([2], [1.5, 2])]])(
    'is read from %#',
    async (contents) => {
      expect(await read('energies', contents)).toEqual(Float64Array.of(1.5, 2));
    },
  );

  test('is not guessed from two columns that may be one', async () => {
    await expect(read('energies', '1,5\n2,5')).rejects.toThrow('decimal');
    expect(await read('energies', '1,5\n2,5', { column: 1 })).toEqual(Float64Array.of(1, 2));
  });

  test('of coefficients has x along its rows', async () => {
    const job = { cells: [2, 1] };
    expect(await read('coefficients.k', '1,2,3\n4,5,6', {}, job)).toEqual(Float64Array.of(1, 2, 3, 4, 5, 6));
    await expect(read('coefficients.k', npy([3, 2], [1, 2, 3, 4, 5, 6]), {}, job)).rejects.toThrow('needs (2, 3)');
  });
});

describe('a job file', () => {
  test.each(Object.entries(ENCODINGS))('with %s', async (_, save) => {
    writeFileSync(join(folder, 'job.toml'), save('potential = "-r"\nrMax = 2\n'));
    expect(await readJobFile(join(folder, 'job.toml'))).toEqual({ potential: '-r', rMax: 2 });
  });

  test('finds its files beside itself', async () => {
    mkdirSync(join(folder, 'data'));
    writeFileSync(join(folder, 'data/v.dat'), CLEAN);
    writeFileSync(join(folder, 'e.csv'), '1\n2');
    const job = { $schema: 's', potential: [[{ file: 'data\\v.dat', zero: 1 }]], energies: 'e.csv' };
    writeFileSync(join(folder, 'job.json'), JSON.stringify(job));
    expect(await readJobFile(join(folder, 'job.json'))).toEqual({
      potential: [[{ ...TABLE, zero: 1 }]],
      energies: Float64Array.of(1, 2),
    });
  });

  test('is refused unread if it is too large', async () => {
    writeFileSync(join(folder, 'huge.toml'), '');
    truncateSync(join(folder, 'huge.toml'), 2 ** 29);
    await expect(readJobFile(join(folder, 'huge.toml'))).rejects.toThrow('limit of 256 MiB');
  });

  test.each([
    ['a = 1\nrMax = 1,5', /line 2.*decimal point/],
    ['potential = -5*exp(-r)', /line 1.*"quotes"/],
    ['potential = “r”', /straight quotes/],
    ['{\n"a": 1,\n"b": oops\n}', /line 3/],
    ['{\n"a": 1,\n}', /line 3.*comma/],
  ])('names the line and the cause: %#', (text, message) => {
    expect(() => parseJobText(text, 'job')).toThrow(message);
  });
});

test('random text gives finite numbers or an InputError', async () => {
  const pieces = ['1', '2.5', '-3', '1,5', '1d3', '9e999', 'r', 'N', 'nan', ...' \t,;|"#=[]{}', '\n', '\n', '\r'];
  const text = fc.array(fc.constantFrom(...pieces), { maxLength: 30, size: 'max' }).map((parts) => parts.join(''));
  const header = npy([2, 2], [1, 2, 3, 4]);
  const damaged = fc.tuple(fc.nat(header.length - 1), fc.nat(255)).map(([at, byte]) => header.with(at, byte));
  const fields = fc.constantFrom('potential', 'energies', 'coefficients.k');
  const refused = (error) => expect(error).toBeInstanceOf(InputError);
  await fc.assert(
    fc.asyncProperty(fc.oneof(text, text, fc.string(), fc.uint8Array(), damaged), fields, async (contents, field) => {
      await read(field, contents).then((value) => {
        if (typeof contents === 'string') expect((value.V ?? value).every(Number.isFinite)).toBe(true);
      }, refused);
      await (async () => parseJobText(String(contents), 'job'))().catch(refused);
    }),
    { seed: 9, numRuns: 1000 },
  );
});
