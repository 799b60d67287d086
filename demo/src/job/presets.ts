export interface Preset {
  readonly name: string;
  readonly command: string;
  readonly text: string;
}

const files = import.meta.glob<string>(['../../../examples/*.toml', '../../presets/*.toml'], {
  query: '?raw',
  import: 'default',
  eager: true,
});

/** A file's name starts with that of its job. */
export const PRESETS: readonly Preset[] = Object.entries(files)
  .map(([path, text]) => {
    const name = path.slice(path.lastIndexOf('/') + 1, -'.toml'.length);
    return { name, command: name.split('-')[0], text };
  })
  .sort((a, b) => a.name.localeCompare(b.name));

export const OPENING = 'sweep-barrier';

/** The sentences of a job file's opening comment, up to its first command or displayed equation. */
export function aboutOf(text: string): string {
  const lines = text.split('\n');
  const end = lines.findIndex((line, at) => !/^# ?\S/.test(line) || (at > 0 && /\bnumerov \w/.test(line)));
  const words = (end < 0 ? lines : lines.slice(0, end)).map((line) => line.slice(1).trim()).join(' ');
  return words.replace(/: numerov .*|:$/, '.').replaceAll('`', '');
}

/** The first clause of the comment. */
export function titleOf({ name, text }: Preset): string {
  return aboutOf(text).split(/[.:,](?: |$)| \(/)[0] || name;
}
