// One sweep in a process of its own, so that its peak memory can be read: large-sweep.mjs JOB
import { sweep } from 'numerov';

const job = JSON.parse(process.argv[2]);
await sweep({ ...job, energies: { ...job.energies, count: 10_000 } }, { backend: 'cpu', threads: 1 });
const before = process.memoryUsage().rss;
const { energies, phaseShifts, run } = await sweep(job, { backend: 'cpu', threads: 1 });
const grown = process.resourceUsage().maxRSS * 1024 - before;
console.log(JSON.stringify({ seconds: run.seconds, memory: grown / (energies.byteLength + phaseShifts.byteLength) }));
