// The worker: one engine, one piece of work at a time, and a newer request cancels the one before it.
import { messageOf } from '../../../src/errors.ts';
import type { Numbered, Reply, Request } from '../protocol.ts';
import { benchmark } from './benchmark.ts';
import { resultFile, solveAndShow } from './solve.ts';
import { Work } from './work.ts';

let running = new AbortController();
let queue = Promise.resolve();

self.onmessage = ({ data: request }: MessageEvent<Numbered<Request>>): void => {
  const send = (reply: Reply): void => self.postMessage({ ...reply, id: request.id });
  if (request.kind === 'download') {
    resultFile(request.format).then(send, (error) => send({ kind: 'warning', message: messageOf(error) }));
    return;
  }
  running.abort();
  running = new AbortController();
  const { signal } = running;
  queue = queue.then(async () => {
    if (signal.aborted) return;
    send({ kind: 'started' });
    const work = new Work(signal, send);
    try {
      await (request.kind === 'solve' ? solveAndShow(work, request.state) : benchmark(work));
      send({ kind: 'done' });
    } catch (error) {
      if (!signal.aborted) send({ kind: 'mistake', message: messageOf(error) });
    }
  });
};
