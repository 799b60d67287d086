// Holds the state, and keeps the form, the link and the worker in step with it.
import { messageOf } from '../../../src/errors.ts';
import { editText, readJob } from '../job/edit.ts';
import { editOf } from '../job/fields.ts';
import { fromFragment, stateOfExample, toFragment } from '../job/link.ts';
import type { Change, Job, Numbered, Reply, ResultFormat, State } from '../protocol.ts';
import { byId, saveFile } from './dom.ts';
import { Form } from './form.ts';
import { introduce } from './introduction.ts';
import { Results } from './results.ts';
import { Solver } from './solver.ts';

/** While a slider moves, a solve gets this long before the next one cancels it. */
const MILLISECONDS_BETWEEN_SOLVES = 150;
/** Browsers limit how often a page may rewrite its address. */
const MILLISECONDS_BETWEEN_LINKS = 350;

/** Runs at once, and then no more often than this, always with a last run after the last call. */
function throttled(milliseconds: number, run: () => void): () => void {
  let [isResting, isWanted] = [false, false];
  const call = (): void => {
    isWanted = isResting;
    if (isResting) return;
    isResting = true;
    run();
    setTimeout(() => {
      isResting = false;
      if (isWanted) call();
    }, milliseconds);
  };
  return call;
}

function jobOf(text: string): Job | undefined {
  try {
    return readJob(text);
  } catch {
    // The worker reports it.
    return undefined;
  }
}

export class Workbench {
  state: State = stateOfExample();
  private readonly results = new Results((change) => this.change(change));
  private readonly solver = new Solver((reply, isCurrent) => this.receive(reply, isCurrent));
  private readonly form = new Form(
    (path, value) => this.update({ text: editText(this.state.text, ...editOf(readJob(this.state.text), path, value)) }),
    (change) => this.change(change),
  );
  /** The last request, and the state that it was for. */
  private asked: { id: number; state?: State } = { id: 0 };
  /** Replies up to this one belong to another problem. */
  private forgotten = 0;
  private readonly solve = throttled(MILLISECONDS_BETWEEN_SOLVES, () => {
    this.asked = { id: this.solver.ask({ kind: 'solve', state: this.state }), state: this.state };
  });
  private readonly relink = throttled(MILLISECONDS_BETWEEN_LINKS, () => {
    // A new address whose event has not yet come must not be written over.
    if (location.hash !== this.fragment) return;
    this.fragment = toFragment(this.state);
    history.replaceState(null, '', this.fragment);
  });
  private fragment = '';

  /** Opens what the address holds. */
  open(): void {
    this.fragment = location.hash;
    let trouble = '';
    try {
      this.state = fromFragment(this.fragment, this.state.backend);
    } catch (error) {
      trouble = `${messageOf(error)} Another problem is shown in its place.`;
    }
    byId('link-mistake').textContent = trouble;
    this.forgotten = this.asked.id;
    this.results.clear();
    this.form.clearMistake();
    this.form.show(jobOf(this.state.text));
    this.refresh();
  }

  update(part: Partial<State>): void {
    this.state = { ...this.state, ...part };
    this.refresh();
    this.relink();
  }

  setText(text: string): void {
    this.form.show(jobOf(text));
    this.update({ text });
  }

  download(format: ResultFormat | 'toml'): void {
    if (format === 'toml') saveFile(`${this.state.command}.toml`, new Blob([this.state.text]));
    else this.solver.ask({ kind: 'download', format });
  }

  private change({ view, edits = [] }: Change): void {
    this.state = { ...this.state, view: { ...this.state.view, ...view } };
    const { text } = this.state;
    if (edits.length === 0 || !jobOf(text)) this.update({});
    else this.setText(edits.reduce((edited, [path, value]) => editText(edited, path, value), text));
  }

  private refresh(): void {
    const editor = byId<HTMLTextAreaElement>('text');
    if (editor.value !== this.state.text) editor.value = this.state.text;
    byId<HTMLSelectElement>('backend').value = this.state.backend;
    introduce(this.state);
    this.results.begin();
    this.solve();
  }

  /** The pictures of a cancelled run are still newer than those on show, but only the latest run may end the wait. */
  private receive(reply: Numbered<Reply>, isCurrent: boolean): void {
    if (reply.kind === 'file') saveFile(reply.name, reply.blob);
    const isLatest = isCurrent && this.asked.state === this.state;
    if (reply.id <= this.forgotten || (!isLatest && (reply.kind === 'done' || reply.kind === 'mistake'))) return;
    if (reply.kind === 'mistake') this.form.showMistake(reply.message);
    if (reply.kind === 'report') this.form.clearMistake();
    this.results.receive(reply);
  }
}
