// Runs an elliptic job in a process of its own, so that its memory can be measured.
//
//     node large-grid.mjs JOB_AS_JSON THREADS RUNS
//
// It prints the line of hypre-poisson.c, and then the width of the enclosure and the seconds of the first run.
import { createEngine, elliptic } from 'numerov';

const [job, threads, runs] = process.argv.slice(2).map((text) => JSON.parse(text));
const engine = createEngine();
const idle = process.resourceUsage().maxRSS;
const solve = async () => {
  const { run, probes, iterations, enclosure } = await elliptic(job, { backend: 'cpu', threads, engine });
  return { seconds: run.seconds, centre: probes[0].values.u, iterations, width: enclosure.width };
};
const { seconds, centre, iterations, width } = await solve();
const peak = process.resourceUsage().maxRSS;
let best = seconds;
for (let turn = 1; turn < runs; turn++) best = Math.min(best, (await solve()).seconds);
engine.dispose();
console.log([best, centre, iterations, idle, peak, width, seconds].join(' '));
