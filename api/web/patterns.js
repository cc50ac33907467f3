/* The stored patterns, their previews, and playback. */
import { byId, find, html, list, setText } from './dom.js';
import { dropZone } from './drop.js';
import { counted, fixed, UNKNOWN } from './format.js';
import { loadPicture } from './http.js';
import { poll } from './poll.js';
import { Problem } from './problem.js';
import { attempt, button, deleteButton, readings } from './widgets.js';
/** @import {Link} from './link.js' */
/** @import {Pattern, Playback} from './types.js' */

const PERIOD_MS = 5000;

/** @param {string} name */
const pathOf = (name) => `/glv/patterns/${encodeURIComponent(name)}`;

/**
 * Loads once it is near the screen, since there can be a thousand.
 * @param {Link} link
 * @param {string} name
 */
function preview(link, name) {
  const box = html('div', { class: 'preview' });
  const observer = new IntersectionObserver((entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    observer.disconnect();
    const image = html('img', { alt: `Preview of ${name}` });
    loadPicture(link, `${pathOf(name)}/preview.png`, image).then(
      () => box.append(image),
      (error) => box.append(Problem.from(error).status ? 'No preview' : 'Not loaded'));
  }, { rootMargin: '400px' });
  observer.observe(box);
  return box;
}

/** @param {string} id */
function numberIn(id) {
  const { valueAsNumber } = find(id, HTMLInputElement);
  return Number.isNaN(valueAsNumber) ? undefined : valueAsNumber;
}

/** @param {Link} link */
function playbackReadings(link) {
  /** @type {(playback?: Playback) => void} */
  const show = readings(byId('playback-readings'), [
    ['Playing', '', ({ playing, pattern }) => (playing ? pattern ?? 'a stream' : 'nothing')],
    ['Rate', 'Hz', ({ playing, actual_column_rate_hz }) => (playing ? fixed(actual_column_rate_hz) : UNKNOWN)],
    ['Loops', '', ({ loops_done }) => fixed(loops_done)],
    ['Underruns', '', ({ underruns }) => fixed(underruns)],
  ]);

  link.watch((status) => {
    const glv = status?.glv;
    show(glv?.playback);
    setText(byId('glv-summary'), glv ? `GLV ${glv.phase} · VDDAH ${fixed(glv.vddah_v, 2)} V` : '');
    for (const card of byId('pattern-list').children) {
      const playing = glv?.playback.playing && glv.playback.pattern === card.getAttribute('data-name');
      card.classList.toggle('playing', Boolean(playing));
    }
  });
}

/** @param {Link} link */
export function patterns(link) {
  const note = byId('playback-note');
  /** @type {Map<string, number>} Counts the changes that the list does not show */
  const editions = new Map();
  /** @param {string} name */
  const renew = (name) => editions.set(name, (editions.get(name) ?? 0) + 1);

  /** @param {string} pattern */
  const play = (pattern) => attempt(note, async () => {
    const body = { pattern, column_rate_hz: numberIn('column-rate'), loops: numberIn('loops') };
    return (await link.request('PUT', '/glv/playback', body)).warnings.join('\n');
  });
  /** @param {string} name */
  const remove = (name) => attempt(note, () => link.request('DELETE', pathOf(name)).then(refresh));

  const show = list(byId('pattern-list'), (/** @type {Pattern} */ { name, columns, units }) => html('li',
    { 'data-name': name }, preview(link, name), html('b', { title: name }, name),
    html('small', {}, `${counted(columns, 'column')} · ${units === 'level' ? 'levels' : 'codes'}`),
    html('fieldset', { 'data-role': 'control', ...(link.may('control') ? {} : { disabled: '' }) },
      button('Play', name, () => play(name)), deleteButton(name, () => remove(name)))));

  /** @type {Pattern[]} */
  let stored = [];
  const refresh = poll(link, PERIOD_MS, (status) => Boolean(status.glv), async () => {
    stored = (await link.request('GET', '/glv/patterns')).patterns;
    show(stored.map((pattern) => ({ ...pattern, edition: editions.get(pattern.name) })));
  });

  dropZone(link, (name) => {
    renew(name);
    refresh();
  });
  /* A preview shows the codes as they would be sent, which a calibration or a restart may change. */
  function renewAll() {
    for (const { name } of stored) renew(name);
    refresh();
  }
  byId('calibration').addEventListener('calibrated', renewAll);
  link.watch((status) => status ?? renewAll());
  byId('stop-playback').addEventListener('click', () => attempt(note, () => link.request('DELETE', '/glv/playback')));
  playbackReadings(link);
}
