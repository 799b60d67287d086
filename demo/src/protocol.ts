// What the page and the worker say to each other.
import type { Backend, RunReport } from 'numerov';
import type { Panel, PlotAxis, ResultTable, Series } from '../../src/io/job-entry.ts';

export type Job = Readonly<Record<string, unknown>>;
export type Path = readonly string[];
export type Span = readonly [number, number];

/** What is being looked at, as opposed to what is solved. */
export interface View {
  /** The energies on show. */
  readonly zoom?: Span;
  /** That of the wavefunction. */
  readonly energy?: number;
  /** The parameter of the map, or the unknown of the slice. */
  readonly subject?: string;
  /** The height of the slice through a field, or the row of a scanned parameter. */
  readonly row?: number;
}

export interface State {
  readonly command: string;
  /** The job file. */
  readonly text: string;
  readonly backend: Backend | 'auto';
  readonly view: View;
}

export interface Change {
  readonly view?: View;
  readonly edits?: readonly (readonly [Path, unknown])[];
}

export interface Action extends Change {
  readonly label: string;
  readonly isChosen?: boolean;
}

/** A colour of the palette by its place, or one of the two greys. */
export type Tone = number | 'ink' | 'faint';

export interface Trace extends Series {
  readonly tone?: Tone;
  /** The area between the line and this is tinted. */
  readonly fillTo?: number | ArrayLike<number>;
}

/** The shade that is left clear. Those below it run along the colour scale. */
export const BLANK = 255;

export interface Shading {
  readonly colour: PlotAxis & { readonly range: Span };
  readonly shades: Uint8Array;
  readonly width: number;
  readonly height: number;
}

export interface Picture extends Omit<Panel, 'heat' | 'series'> {
  readonly series?: readonly Trace[];
  readonly shading?: Shading;
  /** The height over the width. With `isToScale` the two axes have one scale, and their ranges set it. */
  readonly aspect?: number;
  readonly isToScale?: boolean;
}

/** What a click along one axis sets: a part of the view, or a field of the job. */
export interface Pick {
  readonly target: 'energy' | 'row' | Path;
  readonly value: number;
  /** The value at the axis's zero. */
  readonly offset?: number;
  /** A value is rounded to a multiple of this. */
  readonly step?: number;
}

export interface Card {
  /** A card replaces the one with the same key. */
  readonly key: string;
  /** Its place on the page. */
  readonly order: number;
  readonly title: string;
  readonly note?: string;
  /** More than one make a film, in which each is named by its title. */
  readonly pictures?: readonly Picture[];
  readonly table?: ResultTable;
  /** One for each row of the table. */
  readonly rowActions?: readonly Action[];
  readonly actions?: readonly Action[];
  readonly picks?: { readonly x?: Pick; readonly y?: Pick };
  readonly zooms?: boolean;
  /** It takes a whole row. */
  readonly isWide?: boolean;
}

export type ResultFormat = 'csv' | 'json' | 'npz';

export type Request =
  | { readonly kind: 'solve'; readonly state: State }
  | { readonly kind: 'benchmark' }
  | { readonly kind: 'download'; readonly format: ResultFormat };

export type Reply =
  | { readonly kind: 'started' | 'done' }
  | { readonly kind: 'progress'; readonly fraction: number }
  | { readonly kind: 'report'; readonly run: RunReport; readonly failure?: string }
  | { readonly kind: 'warning' | 'mistake'; readonly message: string }
  | { readonly kind: 'card'; readonly card: Card }
  | { readonly kind: 'file'; readonly name: string; readonly blob: Blob };

/** Replies carry the number of their request. */
export type Numbered<Message> = Message & { readonly id: number };
