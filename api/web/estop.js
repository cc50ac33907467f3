/* The emergency stop. It depends on neither the socket nor the known state. */
import { byId, setText } from './dom.js';
import { http } from './http.js';
import { Problem } from './problem.js';
/** @import {Link} from './link.js' */

const PATIENCE_MS = 1000;
const CONFIRMED = 'The daemon has confirmed the emergency stop.';

/** @param {Link} link */
export function estop(link) {
  const note = byId('estop-note');
  /** @param {string} why */
  const warn = (why) => setText(note, `The stop is not confirmed: ${why}. Use the hardware's own stop.`);

  async function stop() {
    /* A slow request is not given up, as it may still arrive. */
    const timer = setTimeout(warn, PATIENCE_MS, 'no answer yet');
    try {
      await http(link, 'POST', '/estop');
      setText(note, link.status ? '' : CONFIRMED);
    } catch (error) {
      warn(Problem.from(error).message);
    } finally {
      clearTimeout(timer);
    }
  }

  byId('estop').addEventListener('click', stop);
  addEventListener('keydown', (event) => {
    /* By place and by letter, as layouts differ. With Ctrl it may be AltGr, which types. */
    if (!event.altKey || event.ctrlKey || (event.code !== 'KeyS' && event.key !== 's')) return;
    event.preventDefault();
    if (!event.repeat) stop();
  });

  /* A warning stands until the daemon is seen to be dark; a confirmation, until it is seen at all. */
  link.watch((status) => {
    if (status && (['fault', 'off'].includes(status.state) || note.textContent === CONFIRMED)) setText(note, '');
  });
}
