/* Reading what the daemon does not push. The pushed status is the clock. */
import { Problem } from './problem.js';
/** @import {Link} from './link.js' */
/** @import {Status} from './types.js' */

const MIN_SPACING_MS = 200;

/**
 * Runs `read` each period and whenever the key changes, one at a time, while the page is in view.
 * A read that fails is left to the next.
 * @param {Link} link
 * @param {number} periodMs
 * @param {(status: Status) => unknown} keyOf Anything false, while no reading is wanted
 * @param {() => Promise<void>} read
 * @returns {() => void} Makes a reading due at once
 */
export function poll(link, periodMs, keyOf, read) {
  let readKey = '';
  let readAt = -Infinity;
  let busy = false;

  async function consider() {
    const wanted = link.status && !document.hidden && keyOf(link.status);
    if (!wanted) readKey = '';
    const key = JSON.stringify(wanted);
    const waitMs = key === readKey ? periodMs : MIN_SPACING_MS;
    if (!wanted || busy || performance.now() - readAt < waitMs) return;

    busy = true;
    readKey = key;
    readAt = performance.now();
    await read().catch(Problem.from).finally(() => { busy = false; });
  }

  link.watch(consider);
  return () => {
    readKey = '';
    consider();
  };
}
