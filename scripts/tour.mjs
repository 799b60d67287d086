// What `npm start` shows: the two main jobs on WebGPU and on the CPU, and how far the answers are apart.
import { fileURLToPath } from 'node:url';
import { createEngine, elliptic, resonances, sweep } from 'numerov';
import { readJobFile } from 'numerov/io';

const engine = createEngine();
const hasWebGpu = await engine.gpu().then(
  () => true,
  (error) => {
    console.log(`WebGPU is not available (${error.message}), so the reference path stands in for it.`);
    return false;
  },
);

const STOPS = [
  {
    solve: sweep,
    show: ({ energies, phaseShifts }) =>
      `${energies.length} energies; δ(${energies[0]}) = ${phaseShifts[0].toFixed(9)}, δ(${energies.at(-1)}) = ${phaseShifts.at(-1).toFixed(9)}`,
    numbers: ({ phaseShifts }) => [...phaseShifts],
  },
  {
    solve: resonances,
    show: ({ crossings }) => `δ = π/2 at ${crossings.map((energy) => energy.toFixed(6)).join(', ')}`,
    numbers: ({ crossings }) => [...crossings],
  },
  {
    solve: elliptic,
    show: ({ probes: [{ at, values }], iterations, enclosure }) => {
      const found = Object.entries(values).map(([name, value]) => `${name} = ${value.toFixed(9)}`);
      const bounds = `${enclosure.verified ? 'verified' : 'unverified'} enclosure of width ${enclosure.width.toExponential(1)}`;
      return `at (${at.join(', ')}), ${found.join(', ')}; ${iterations} sweeps; ${bounds}`;
    },
    numbers: ({ fields }) => Object.values(fields).flatMap((field) => [...field]),
  },
];

for (const { solve, show, numbers } of STOPS) {
  const path = `examples/${solve.name}.toml`;
  const job = await readJobFile(fileURLToPath(new URL(`../${path}`, import.meta.url)));
  console.log(`\nnumerov ${solve.name} ${path}`);
  const answers = [];
  for (const backend of [hasWebGpu ? 'webgpu' : 'reference', 'cpu']) {
    const result = await solve(job, { engine, backend });
    const { device, precision, seconds } = result.run;
    console.log(`  ${backend}: ${device}, ${precision}, ${seconds.toFixed(3)} s\n    ${show(result)}`);
    answers.push(numbers(result));
  }
  const difference = answers[0].reduce((largest, value, at) => Math.max(largest, Math.abs(value - answers[1][at])), 0);
  console.log(`  largest difference: ${difference.toExponential(1)}`);
}
engine.dispose();
