import { execFileSync } from 'node:child_process';
import { type BenchCase, bestOf, largestDifference } from '../harness.ts';

const MOST_EXTRA_SECONDS = 0.3;
const RUNS = 9;
const SWEEP = 'sweep --potential -25 --r-max 1 --energies 1,10,50 --json'.split(' ');
/** From tan(k + δ) = (k/K) tan K with K² = E + 25. */
const PHASES = [4.8342732565, 2.9181873744, 1.6893585396];

const startUp: BenchCase = async ({ report }) => {
  const time = (...args: string[]): Promise<{ seconds: number; value: string }> =>
    bestOf(RUNS, () => execFileSync(process.execPath, args, { encoding: 'utf8' }));
  const bare = await time('--eval', '');
  const { seconds, value } = await time('dist/cli/main.js', ...SWEEP);
  const work = 'a small sweep, from the shell';
  const extra = seconds - bare.seconds;
  report({ work: 'an empty script, from the shell', by: 'node', seconds: bare.seconds });
  report({
    work,
    by: 'cpu',
    seconds,
    error: largestDifference(JSON.parse(value).phaseShifts, PHASES),
    figures: { 'seconds over node': extra },
    target: { text: `at most ${MOST_EXTRA_SECONDS} s more than bare node`, met: extra <= MOST_EXTRA_SECONDS },
  });
};

export default startUp;
