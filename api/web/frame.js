/* What surrounds the panels: the state, the warnings, and which panels this board and role get. */
import { byId, html, list, setText } from './dom.js';
import { capitalised, fixed } from './format.js';
/** @import {Link} from './link.js' */
/** @import {Status} from './types.js' */

const LOST = 'No connection to the daemon. The light may be on. Reconnecting…';

/** @param {Status} status */
function emission({ light }) {
  if (!light) return '';
  return light.in_force.emitting ? 'Emitting' : 'Dark';
}

/** @param {Status} status */
function showBoard(status) {
  /** @type {Record<string, unknown>} */
  const has = { light: status.light, glv: status.glv, simulated: status.simulated };
  for (const element of document.querySelectorAll('[data-needs]')) {
    element.toggleAttribute('hidden', !has[element.getAttribute('data-needs') ?? '']);
  }
  byId('simulated').hidden = !status.simulated;
  byId('board').hidden = false;
  const hours = status.light ? ` · ${fixed(status.light.hours_lit, 1)} h lit` : '';
  setText(byId('version'), `lumend ${status.version}${hours}`);
}

/** @param {Link} link */
export function frame(link) {
  const showWarnings = list(byId('warnings'), (/** @type {string} */ text) => html('li', {}, text));

  link.watch((status) => {
    const state = status ? capitalised(status.state) : 'State unknown';
    setText(byId('state'), state);
    byId('state').dataset.state = status?.state ?? 'unknown';
    setText(byId('emission'), status ? emission(status) : '');
    byId('emission').classList.toggle('lit', Boolean(status?.light?.in_force.emitting));
    setText(byId('link-note'), link.phase === 'lost' ? LOST : '');
    if (document.title !== `${state} · lumend`) document.title = `${state} · lumend`;

    if (status) showBoard(status);
    if (link.phase === 'login') byId('board').hidden = true;
    byId('board').inert = !status;
    byId('read-only').hidden = link.role !== 'read';
    for (const controls of document.querySelectorAll('fieldset[data-role]')) {
      controls.toggleAttribute('disabled', !link.may(controls.getAttribute('data-role') ?? ''));
    }
    showWarnings([...status?.warnings ?? [], ...status?.glv?.warnings ?? []]);
  });
}
