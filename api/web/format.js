/* Numbers and times, as the panel sets them. */

export const UNKNOWN = '–';

/**
 * With a true minus sign, and thin spaces between the thousands from five digits up.
 * @param {number | null | undefined} value
 * @param {number} decimals
 */
export function fixed(value, decimals = 0) {
  if (typeof value !== 'number' || !Number.isFinite(value)) return UNKNOWN;
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split('.');
  const grouped = whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, '\u202f') : whole;
  const sign = Number(value.toFixed(decimals)) < 0 ? '−' : '';
  return sign + grouped + (fraction ? `.${fraction}` : '');
}

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${fixed(count)} ${noun}${count === 1 ? '' : 's'}`;

/** @param {number} value */
export const hex = (value) => value.toString(16).toUpperCase().padStart(2, '0');

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {string} time RFC 3339 */
export function localTime(time) {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
}
