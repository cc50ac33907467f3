/* The light driver's registers. They are read when asked for, since that takes the bus. */
import { byId, find, html } from './dom.js';
import { counted, hex } from './format.js';
import { poll } from './poll.js';
import { attempt, say } from './widgets.js';
/** @import {Link} from './link.js' */

/** @typedef {Record<string, {address: number, value: number}>} Registers */

/** @param {number} value */
const bits = (value) => value.toString(2).padStart(8, '0').replace(/\B(?=(.{4})+$)/g, ' ');

/** @param {Link} link */
export function registers(link) {
  const details = find('registers', HTMLDetailsElement);
  const filter = find('register-filter', HTMLInputElement);
  const note = byId('register-note');
  /** @type {Registers} */
  let now = {};
  let before = now;

  /** @param {string} name */
  const changed = (name) => name in before && before[name].value !== now[name].value;

  function show() {
    const wanted = filter.value.trim().toLowerCase();
    byId('register-list').replaceChildren(...Object.entries(now)
      .filter(([name, { address }]) => `${hex(address)}h ${name}`.toLowerCase().includes(wanted))
      .map(([name, { address, value }]) => html('div', {},
        html('dt', {}, html('small', {}, `${hex(address)}h `), name),
        html('dd', {}, html('small', {}, `${bits(value)} `), html(changed(name) ? 'mark' : 'b', {}, hex(value))))));
  }

  async function read() {
    [now, before] = [(await link.request('GET', '/devices/light/registers')).registers, now];
    show();
    const names = Object.keys(now);
    const changes = Object.keys(before).length ? `; ${names.filter(changed).length} changed` : '';
    return `${counted(names.length, 'register')} read at ${new Date().toLocaleTimeString()}${changes}.`;
  }

  const refresh = poll(link, Infinity, (status) => details.open && status.state === 'on', () => attempt(note, read));

  details.addEventListener('toggle', refresh);
  byId('read-registers').addEventListener('click', refresh);
  filter.addEventListener('input', show);
  link.watch((status) => {
    if (status?.state === 'on') return;
    now = {};
    show();
    say(note, 'The registers can be read while the power is on.');
  });
}
