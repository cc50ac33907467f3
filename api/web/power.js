/* The power switch, and the steps of each sequence as they happen. */
import { byId, find, html, setText } from './dom.js';
import { capitalised, fixed } from './format.js';
import { http } from './http.js';
import { attempt } from './widgets.js';
/** @import {Link} from './link.js' */
/** @import {Status} from './types.js' */

/** @param {Status} status */
function effect({ light, glv }) {
  const level = light?.blank ? 'blanked' : `at ${fixed(100 * (light?.brightness ?? 0), 1)}\u00a0%`;
  return [glv && 'The GLV gets its high voltage.', light && `The light comes on ${level}.`]
    .filter(Boolean).join(' ');
}

/** @param {Link} link */
function powerSwitch(link) {
  const toggle = find('power-switch', HTMLButtonElement);
  const confirm = byId('power-confirm');
  const note = byId('power-note');

  /* Cancel takes the switch's place and its focus, so that no repeated press switches on. */
  const ask = (/** @type {boolean} */ asking) => {
    const hadFocus = asking || confirm.contains(document.activeElement);
    confirm.hidden = !asking;
    toggle.hidden = asking;
    if (hadFocus) (asking ? byId('power-cancel') : toggle).focus();
  };

  toggle.addEventListener('click', () => {
    if (link.status?.state === 'off') ask(true);
    /* Over HTTP it waits behind no other request. */
    else attempt(note, () => http(link, 'PUT', '/power', JSON.stringify({ on: false })));
  });
  byId('power-on').addEventListener('click', () => {
    ask(false);
    attempt(note, () => link.request('PUT', '/power', { on: true }));
  });
  byId('power-cancel').addEventListener('click', () => ask(false));
  confirm.addEventListener('keydown', (event) => {
    if (event.key === 'Escape') ask(false);
  });

  link.watch((status) => {
    if (status?.state !== 'off') ask(false);
    if (status) setText(byId('power-effect'), effect(status));
    setText(toggle, status?.state === 'off' ? 'Power on…' : 'Power off');
    toggle.disabled = status?.state === 'fault';
  });
}

/** @param {Link} link */
function stepLog(link) {
  const steps = byId('steps');
  /** @type {?string} */
  let current = null;
  let state = '';
  let startedAt = 0;

  /**
   * @param {string} text
   * @param {string} kind
   */
  function add(text, kind) {
    const seconds = fixed((performance.now() - startedAt) / 1000, 1);
    steps.append(html('li', { class: kind }, html('span', {}, capitalised(text)), html('small', {}, `${seconds} s`)));
    follow();
  }

  const follow = () => { steps.scrollTop = steps.scrollHeight; };
  new ResizeObserver(follow).observe(steps);

  link.watch((status) => {
    const step = status?.step ?? null;
    /* The last sequence's end would read as the present state. */
    const outdated = !status || (!step && !current && state !== status.state);
    if (outdated || (step && !current)) {
      steps.replaceChildren();
      startedAt = performance.now();
    }
    const interrupted = status?.state === 'fault' && state !== 'fault';
    if (status && current && (!step || interrupted)) add(status.state, `end ${status.state}`);
    if (step && step !== current) add(step, 'step');
    current = step;
    state = status?.state ?? '';
  });
}

/** @param {Link} link */
export function power(link) {
  powerSwitch(link);
  stepLog(link);
}
