import { toFragment } from './job/link.ts';
import { byId, copy } from './page/dom.ts';
import { listExamples } from './page/introduction.ts';
import { setUpTimings } from './page/timings.ts';
import { Workbench } from './page/workbench.ts';
import type { ResultFormat, State } from './protocol.ts';

const MILLISECONDS_OF_THANKS = 2000;

const workbench = new Workbench();
const [example, backend] = ['example', 'backend'].map(byId<HTMLSelectElement>);
const [text, share] = [byId<HTMLTextAreaElement>('text'), byId('share')];

example.onchange = (): void => {
  history.pushState(null, '', `#example=${example.value}`);
  workbench.open();
};
backend.onchange = (): void => workbench.update({ backend: backend.value as State['backend'] });
text.oninput = (): void => workbench.setText(text.value);
for (const button of byId('downloads').querySelectorAll('button')) {
  button.onclick = (): void => workbench.download(button.value as ResultFormat | 'toml');
}
share.onclick = async (): Promise<void> => {
  workbench.update({});
  const isCopied = await copy(new URL(toFragment(workbench.state), location.href).href);
  share.textContent = isCopied ? 'Copied' : 'Copy the address';
  setTimeout(() => share.replaceChildren('Copy link'), MILLISECONDS_OF_THANKS);
};
addEventListener('hashchange', () => workbench.open());

listExamples();
setUpTimings();
workbench.open();
