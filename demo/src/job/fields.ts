// The boxes of the form, from the fields of a job.
import { isRecord } from '../../../src/job/files.ts';
import type { Job, Path } from '../protocol.ts';
import { valueAt } from './edit.ts';

export interface Field {
  readonly path: Path;
  readonly label: string;
  readonly value: unknown;
  readonly kind: 'formula' | 'slider' | 'short' | 'long';
}

export interface Group {
  readonly title?: string;
  readonly fields: readonly Field[];
  readonly isFolded?: boolean;
}

const FORMULAS = ['potential', 'p', 'w', 'source', 'acceleration', 'growth', 'drift', 'inside'];
const SIDES = ['left', 'right', 'bottom', 'top', 'back', 'front'];
/** The characters that fit in a box of half the width. */
const SHORT = 16;

function fieldOf(path: Path, value: unknown): Field {
  const label = path[path.length - 1];
  if (path[0] === 'parameters') return { path, label, value, kind: typeof value === 'number' ? 'slider' : 'long' };
  const isShort = (JSON.stringify(value) ?? '').length <= SHORT;
  return { path, label, value, kind: FORMULAS.includes(label) ? 'formula' : isShort ? 'short' : 'long' };
}

function entriesOf(table: unknown): [string, unknown][] {
  return isRecord(table) ? Object.entries(table) : [];
}

/** An unknown's boundary side by side, even if the job gives one for all. */
function sidesOf(job: Job, boundary: unknown): Job {
  if (isRecord(boundary) && SIDES.some((side) => side in boundary)) return boundary;
  const names = [...SIDES.slice(0, 2 * entriesOf(job.domain).length), ...('inside' in job ? ['cut'] : [])];
  return Object.fromEntries(names.map((name) => [name, boundary ?? 0]));
}

function unknownGroups(job: Job, name: string, unknown: unknown): Group[] {
  const path = ['unknowns', name];
  const isField = 'domain' in job;
  const { boundary, ...own } = { ...(isField && { source: 0 }), ...(isRecord(unknown) && unknown) } as Job;
  const sides = entriesOf(isField && sidesOf(job, boundary));
  return [
    { title: `Unknown ${name}`, fields: entriesOf(own).map(([key, value]) => fieldOf([...path, key], value)) },
    {
      title: `Sides of ${name}`,
      isFolded: true,
      fields: sides.map(([side, value]) => fieldOf([...path, 'boundary', side], value)),
    },
  ];
}

/** A matrix of formulas has a box for each. */
function topFields(key: string, value: unknown): Field[] {
  if (key !== 'potential' || !Array.isArray(value) || !value.every(Array.isArray)) return [fieldOf([key], value)];
  return value.flatMap((row: unknown[], i) =>
    row.map((entry, j): Field => {
      return { path: [key, `${i}`, `${j}`], label: `potential ${i + 1}, ${j + 1}`, value: entry, kind: 'formula' };
    }),
  );
}

export function groupsOf(job: Job): Group[] {
  const { parameters, unknowns, ...rest } = job;
  const top = entriesOf(rest).flatMap(([key, value]) => topFields(key, value));
  const formulas = top.filter(({ kind }) => kind === 'formula');
  const equations = entriesOf(unknowns).flatMap(([name, unknown]) => unknownGroups(job, name, unknown));
  return [
    { fields: formulas },
    { title: 'Parameters', fields: entriesOf(parameters).map(([name, value]) => fieldOf(['parameters', name], value)) },
    ...equations,
    { title: 'Settings', fields: top.filter((field) => !formulas.includes(field)), isFolded: true },
  ].filter(({ fields }) => fields.length > 0);
}

/** The edit that a box makes. That of one side spells out the others, if they shared a value. */
export function editOf(job: Job, path: Path, value: unknown): [Path, unknown] {
  if (path[0] !== 'unknowns' || path[2] !== 'boundary') return [path, value];
  const whole = path.slice(0, 3);
  return [whole, { ...sidesOf(job, valueAt(job, whole)), [path[3]]: value }];
}
