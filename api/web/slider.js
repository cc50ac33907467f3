/* A slider with a field for the exact number. */
import { html } from './dom.js';
import { UNKNOWN } from './format.js';

const SEND_SPACING_MS = 100;
/* A status that was on its way during the last change must not pull the thumb back. */
const SETTLE_MS = 400;

/**
 * @typedef {object} Scale
 * @property {string} label
 * @property {string} unit
 * @property {[min: number, max: number, step: number]} travel Of the slider
 * @property {number} decimals Of the field, whose range only the daemon judges
 * @property {number} [rest] Where the thumb stands until a value is known
 * @property {string} [tone]
 */

/**
 * Sends one value at a time, ten a second at most, and always the latest.
 * @param {(value: number) => Promise<void>} send
 */
function pacer(send) {
  /** @type {?number} */
  let next = null;
  let quietAt = 0;

  async function drain() {
    quietAt = Infinity;
    while (next !== null) {
      const value = next;
      next = null;
      await Promise.all([send(value), new Promise((resolve) => { setTimeout(resolve, SEND_SPACING_MS); })]);
    }
    quietAt = performance.now() + SETTLE_MS;
  }

  return {
    busy: () => performance.now() < quietAt,
    /** @param {number} value */
    offer(value) {
      next = value;
      if (quietAt !== Infinity) drain();
    },
  };
}

/**
 * @param {Element} parent
 * @param {Scale} scale
 * @param {(value: number) => Promise<void>} send
 * @returns {(value: number | null | undefined, derived?: boolean) => void} Shows the daemon's
 *   value, unless the user is at work. A derived one follows from another setting.
 */
export function slider(parent, scale, send) {
  const { label, unit, travel: [min, max, step], decimals, rest = 0, tone = 'ink' } = scale;
  const range = html('input', { type: 'range', min, max, step, value: rest, 'aria-label': label });
  const field = html('input', { type: 'number', step: 'any', placeholder: UNKNOWN, 'aria-label': `${label}, exact` });
  const row = html('div', { class: `slider ${tone}` }, html('span', {}, label), range, field, html('small', {}, unit));
  const sender = pacer(send);
  let dragging = false;
  let typing = false;

  /** @param {number} value */
  function place(value) {
    range.value = String(value);
    field.value = value.toFixed(decimals);
    range.setAttribute('aria-valuetext', `${field.value} ${unit}`);
    range.style.setProperty('--share', String((range.valueAsNumber - min) / (max - min)));
  }

  /** @param {number} value */
  function change(value) {
    typing = false;
    if (Number.isNaN(value)) return;
    place(value);
    sender.offer(value);
  }

  range.addEventListener('input', () => change(range.valueAsNumber));
  range.addEventListener('pointerdown', () => { dragging = true; });
  for (const type of ['pointerup', 'pointercancel', 'blur']) addEventListener(type, () => { dragging = false; });
  field.addEventListener('input', () => { typing = true; });
  field.addEventListener('blur', () => { typing = false; });
  field.addEventListener('change', () => change(field.valueAsNumber));
  parent.append(row);

  return (value, derived = false) => {
    row.classList.toggle('derived', derived);
    if (dragging || typing || sender.busy()) return;
    if (typeof value !== 'number') field.value = '';
    else if (field.value !== value.toFixed(decimals)) place(value);
  };
}
