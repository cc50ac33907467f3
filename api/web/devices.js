/* Whatever each part tells of itself, without knowing the part. */
import { find, html, list } from './dom.js';
import { capitalised, UNKNOWN } from './format.js';
import { poll } from './poll.js';
/** @import {Link} from './link.js' */

const GROUPS = ['telemetry', 'identity', 'limits', 'inferred'];
const PERIOD_MS = 1000;

/**
 * @param {unknown} value
 * @param {string} name
 * @returns {[name: string, text: string][]}
 */
function flatten(value, name = '') {
  if (value && typeof value === 'object') {
    return Object.entries(value).flatMap(([key, inner]) => flatten(inner, name ? `${name}.${key}` : key));
  }
  return [[name, String(typeof value === 'number' ? Number(value.toFixed(3)) : value ?? UNKNOWN)]];
}

/** @param {Link} link */
export function devices(link) {
  for (const part of /** @type {const} */ (['light', 'glv'])) {
    const details = find(`${part}-device`, HTMLDetailsElement);
    const groups = GROUPS.map((group) => {
      const facts = html('dl', { class: 'facts' });
      const section = details.appendChild(html('div', { hidden: '' }, html('h3', {}, capitalised(group)), facts));
      const show = list(facts, (/** @type {string[]} */ [name, text]) => html('div', {},
        html('dt', {}, name), html('dd', {}, text)));
      return (/** @type {Record<string, unknown>} */ device) => {
        show(flatten(device[group] ?? {}));
        section.hidden = !facts.children.length;
      };
    });

    const refresh = poll(link, PERIOD_MS, (status) => details.open && Boolean(status[part]), async () => {
      const device = await link.request('GET', `/devices/${part}`);
      for (const show of groups) show(device);
    });
    details.addEventListener('toggle', refresh);
    link.watch((status) => {
      if (!status) for (const show of groups) show({});
    });
  }
}
