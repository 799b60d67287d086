// Standard output and error. A reader that goes away, as `head` does, is not an error.
import { InputError } from '../errors.ts';

for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

/** Resolves once the text has been handed over, so that a slow reader loses none of it. */
export async function print(chunks: Iterable<string> | string): Promise<void> {
  for (const chunk of typeof chunks === 'string' ? [`${chunks}\n`] : chunks) {
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) => {
      try {
        process.stdout.write(chunk, resolve);
      } catch (thrown) {
        resolve(thrown as Error);
      }
    });
    if (error?.code === 'EPIPE' || error?.code === 'ERR_STREAM_DESTROYED') return;
    if (error) throw new InputError(`Cannot write to standard output: ${error.message}.`);
  }
}

export function tell(line: string): void {
  process.stderr.write(`${line}\n`);
}
