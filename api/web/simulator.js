/* The simulator: its picture, what its models hold, and injected faults. */
import { CHANNELS, toSrgb } from './color.js';
import { byId, find, html, list, onSubmit, pictureOf, setText } from './dom.js';
import { capitalised, fixed } from './format.js';
import { loadPicture } from './http.js';
import { poll } from './poll.js';
import { attempt, button, readings } from './widgets.js';
/** @import {Link} from './link.js' */
/** @import {Injectable, Light, Point, Status} from './types.js' */

/**
 * @typedef {{lumens: number, xy: ?Point, glv: ?{snapped_pixels: number}, violations: string[],
 *   violation_count: number}} Models
 */

const MODELS_PERIOD_MS = 1000;
const SLOW_PERIOD_MS = 5000;

/**
 * What changes the picture.
 * @param {Status} status
 */
function sceneOf({ simulated, state, light, glv }) {
  const playback = glv?.playback;
  return simulated && [state, light?.in_force.current_ma, playback?.playing, playback?.pattern,
    playback?.streaming && Math.floor(performance.now() / 1000)];
}

/** @param {?Status} status */
function captionOf(status) {
  if (!status) return 'Unknown';
  if (status.state !== 'on') return 'The power is not on';
  return status.glv && !status.glv.playback.playing ? 'No pattern is playing' : '';
}

/**
 * Without a simulated GLV the daemon draws no picture, and the bare light fills the screen.
 * @param {Models} models
 * @param {?Light} light
 */
function bareLight({ xy, lumens }, light) {
  const fullLumens = CHANNELS.reduce((sum, channel) => sum + (light?.primaries[channel].lumens ?? 0), 0);
  const pixels = new ImageData(1, 1);
  if (xy) pixels.data.set([...toSrgb(xy, Math.min(lumens / fullLumens, 1)), 255]);
  return pictureOf(pixels);
}

/** @param {Link} link */
function projection(link) {
  const image = find('screen', HTMLImageElement);
  /** @type {(models: ?Models) => void} */
  const show = readings(byId('sim-readings'), [
    ['Modelled flux', 'lm', ({ lumens }) => fixed(lumens, 1)],
    ['Snapped', 'px', ({ glv }) => fixed(glv?.snapped_pixels)],
    ['Violations', '', ({ violation_count }) => fixed(violation_count)],
  ]);
  const showViolations = list(byId('violations'), (/** @type {string} */ text) => html('li', {}, text));
  let hasGlv = false;

  poll(link, MODELS_PERIOD_MS, sceneOf, async () => {
    /** @type {Models} */
    const models = await link.request('GET', '/sim');
    show(models);
    showViolations(models.violations);
    hasGlv = Boolean(models.glv);
    if (hasGlv) return;
    image.src = bareLight(models, link.status?.light ?? null);
    image.hidden = false;
  });
  poll(link, SLOW_PERIOD_MS, (status) => hasGlv && sceneOf(status), async () => {
    await loadPicture(link, '/sim/screen.png', image);
    image.hidden = !link.status;
  });

  link.watch((status) => {
    setText(byId('screen-note'), captionOf(status));
    if (status) return;
    image.hidden = true;
    show(null);
  });
}

/** @param {Link} link */
function injection(link) {
  const select = find('inject-fault', HTMLSelectElement);
  const input = find('inject-value', HTMLInputElement);
  /** @type {Injectable[]} */
  let known = [];

  const showChoices = list(select, (/** @type {string} */ name) => html('option', {}, name));
  const showActive = list(byId('injected'), (/** @type {string} */ name) => html('li', {}, html('code', {}, name),
    button('Heal', name, () => change('DELETE', `/sim/faults?fault=${encodeURIComponent(name)}`))));

  function describeChoice() {
    const { help = '', value = null } = known.find(({ fault }) => fault === select.value) ?? {};
    setText(byId('inject-help'), `${capitalised(help)}.`);
    byId('inject-value-field').hidden = !value;
    Object.assign(input, { min: value?.min ?? '', max: value?.max ?? '', value: value?.default ?? '' });
  }

  /** @param {{faults: Injectable[]}} reply */
  function show({ faults }) {
    const chosen = select.value;
    known = faults;
    showChoices(faults.map(({ fault }) => fault));
    showActive(faults.filter(({ active }) => active).map(({ fault }) => fault));
    if (select.value !== chosen) describeChoice();
  }

  /**
   * @param {string} method
   * @param {string} path
   * @param {object} [body]
   */
  function change(method, path, body) {
    attempt(byId('sim-note'), () => link.request(method, path, body).then(show));
  }

  poll(link, SLOW_PERIOD_MS, (status) => status.simulated && status.state,
    () => link.request('GET', '/sim/faults').then(show));
  select.addEventListener('change', describeChoice);
  onSubmit('inject-form', () => change('POST', '/sim/faults',
    { fault: select.value, value: input.value ? input.valueAsNumber : undefined }));
}

/** @param {Link} link */
export function simulator(link) {
  projection(link);
  injection(link);
}
