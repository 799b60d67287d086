// NumPy, VTK and a JSON Schema validator, as Debian packs them, on the files that the command writes and reads.
import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { readJobFile } from '../../src/io/index.ts';
import { commandIn } from '../support/command.ts';
import { maxDifference } from '../support/engine.ts';
import { outputOf, temporaryFolder } from '../support/shell.ts';

const folder = temporaryFolder();
const { succeed, json, save } = commandIn(folder);
const python = async (script) =>
  JSON.parse(await outputOf('/usr/bin/python3', ['-c', `import json, numpy as np\n${script}`], { cwd: folder }));
const outputs = (...names) => names.flatMap((name) => ['--output', name]);

test('NumPy opens a sweep', async () => {
  const job = ['sweep', '--potential', '-π*exp(-r)', '--r-max', '20', '--energies', '1,2,3'];
  const { phaseShifts } = await json(...job, ...outputs('s.npy', 's.npz', 's.csv'));
  const found = await python(`
z, table = np.load('s.npz'), np.load('s.npy')
assert (table == np.loadtxt('s.csv', delimiter=',', skiprows=1)).all()
print(json.dumps([z['phaseShifts'].tolist(), table.T.tolist(), int(z['format']), json.loads(str(z['job']))['potential']]))`);
  expect(found).toEqual([phaseShifts, expect.arrayContaining([phaseShifts]), 1, '-π*exp(-r)']);
});

test.each([
  ['x=[1,2],y=[-1,3]', '4,6', [7, 5]],
  ['x=[1,2],y=[-1,3],z=[2,3]', '4,6,2', [3, 7, 5]],
])('NumPy and VTK put the fields on %s at the right places', async (domain, cells, shape) => {
  // A linear function solves the discrete Laplace equation exactly.
  const unknowns = '{ u = { boundary = "x + 10*y" }, "φ" = { boundary = "-y" } }';
  await succeed(
    'elliptic',
    '--domain',
    domain,
    '--cells',
    cells,
    '--unknowns',
    unknowns,
    ...outputs('f.vti', 'f.npz', 'f.npy', 'f.csv'),
  );
  const { shapes, points, u, phi } = await python(`
from vtkmodules.vtkIOXML import vtkXMLImageDataReader
from vtkmodules.util.numpy_support import vtk_to_numpy
reader = vtkXMLImageDataReader(); reader.SetFileName('f.vti'); reader.Update()
image, z, stack = reader.GetOutput(), np.load('f.npz'), np.load('f.npy')
u, phi = (vtk_to_numpy(image.GetPointData().GetArray(name)) for name in ('u', 'φ'))
points = np.array([image.GetPoint(at) for at in range(len(u))])
rows = np.loadtxt('f.csv', delimiter=',', skiprows=1, encoding='utf8')
assert (z['fields.u'].ravel() == u).all() and (stack[1].ravel() == phi).all() and (rows[:, -2] == u).all()
assert np.allclose(rows[:, :2], points[:, :2]) and np.allclose(z['fields.u'], z['x'] + 10 * z['y'][:, None])
print(json.dumps(dict(shapes=[z['fields.u'].shape, stack.shape], points=points.tolist(), u=u.tolist(), phi=phi.tolist())))`);
  expect(shapes).toEqual([shape, [2, ...shape]]);
  expect(
    maxDifference([...u, ...phi], [...points.map(([x, y]) => x + 10 * y), ...points.map(([, y]) => -y)]),
  ).toBeLessThan(1e-8);
});

test("NumPy's own arrays are read, in any type and order", async () => {
  const names = await python(`
a = np.arange(24).reshape(2, 3, 4)
arrays = dict(a=a, b=a.astype('>f4'), c=np.asfortranarray(a, float), d=a.astype('u1'))
for name, array in arrays.items(): np.save(name, array)
print(json.dumps(list(arrays)))`);
  save(
    'arrays.json',
    JSON.stringify({ cells: [3, 2, 1], coefficients: Object.fromEntries(names.map((name) => [name, `${name}.npy`])) }),
  );
  const { coefficients } = await readJobFile(resolve(folder, 'arrays.json'));
  expect(Object.values(coefficients)).toEqual(new Array(4).fill(new Float64Array(24).map((_, at) => at)));
});

test('the JSON Schema takes every example, and refuses mistakes', async () => {
  save('schema.json', await succeed('schema'));
  const examples = readdirSync('examples').filter((name) => name.endsWith('.toml'));
  const verdicts = await python(`
import tomllib, jsonschema
schema = json.load(open('schema.json'))
jsonschema.Draft7Validator.check_schema(schema)
valid = jsonschema.Draft7Validator(schema).is_valid
refused = [path for path in ${JSON.stringify(examples.map((name) => resolve('examples', name)))} if not valid(tomllib.load(open(path, 'rb')))]
job = dict(potential=dict(file='v.dat'), energies=dict(file='e.csv', column=2))
print(json.dumps([refused, valid(job), valid(dict(job, rmax=1)), valid(dict(job, potential=True))]))`);
  expect(verdicts).toEqual([[], true, false, false]);
});
