/* Named settings. */
import { byId, find, html, list, onSubmit } from './dom.js';
import { poll } from './poll.js';
import { attempt, deleteButton } from './widgets.js';
/** @import {Link} from './link.js' */

const PERIOD_MS = 5000;

/** @param {string} name */
const pathOf = (name) => `/presets/${encodeURIComponent(name)}`;

/** @param {Link} link */
export function presets(link) {
  const input = find('preset-name', HTMLInputElement);

  const show = list(byId('preset-list'), (/** @type {string} */ name) => {
    const apply = html('button', { 'aria-label': `Apply ${name}` }, name);
    apply.addEventListener('click', () => act('POST', `${pathOf(name)}/apply`, `Applied ${name}.`));
    return html('li', {}, apply, deleteButton(name, () => act('DELETE', pathOf(name), `Deleted ${name}.`)));
  });

  const refresh = poll(link, PERIOD_MS, () => true, async () => {
    /** @type {{presets: {name: string}[]}} */
    const reply = await link.request('GET', '/presets');
    show(reply.presets.map(({ name }) => name));
  });

  /**
   * @param {string} method
   * @param {string} path
   * @param {string} done
   */
  function act(method, path, done) {
    attempt(byId('preset-note'), async () => {
      await link.request(method, path);
      if (method === 'PUT') input.value = '';
      refresh();
      return done;
    });
  }

  onSubmit('preset-form', () => act('PUT', pathOf(input.value.trim()), `Saved ${input.value.trim()}.`));
}
