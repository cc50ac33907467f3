/* Enough colorimetry to show the set white while the light is dark and the daemon reports none. */
import { PLANCKIAN, PLANCKIAN_FIRST_MIRED, PLANCKIAN_STEP_MIRED } from './cie.js';
/** @import {Channel, Channels, Light, Point, Primaries} from './types.js' */

/** @type {Channel[]} */
export const CHANNELS = ['red', 'green', 'blue'];

/**
 * @param {number} cctK
 * @param {number} duv
 * @returns {Point}
 */
export function fromCct(cctK, duv = 0) {
  const position = (1e6 / cctK - PLANCKIAN_FIRST_MIRED) / PLANCKIAN_STEP_MIRED;
  const row = Math.max(0, Math.min(Math.floor(position), PLANCKIAN.length - 2));
  const [[u0, v0], [u1, v1]] = PLANCKIAN.slice(row);
  const across = duv / Math.hypot(u1 - u0, v1 - v0);
  const u = u0 + (position - row) * (u1 - u0) - across * (v1 - v0);
  const v = v0 + (position - row) * (v1 - v0) + across * (u1 - u0);
  const sum = 2 * u - 8 * v + 4;
  return [3 * u / sum, 2 * v / sum];
}

/**
 * Each primary's chromaticity, and its weight in a mix: X + Y + Z at its full light.
 * @param {Primaries} primaries
 */
function corners(primaries) {
  return CHANNELS.flatMap((channel) => {
    const { xy, lumens } = primaries[channel];
    return xy && lumens ? [{ channel, xy, weight: lumens / xy[1] }] : [];
  });
}

/**
 * @param {Light} light
 * @returns {?Point} The white that is set, in whichever form
 */
export function whiteOf({ xy, cct_k, duv, gains, primaries }) {
  if (cct_k) return fromCct(cct_k, duv ?? 0);
  if (!gains) return xy;
  let [x, y, total] = [0, 0, 0];
  for (const corner of corners(primaries)) {
    const weight = corner.weight * gains[corner.channel];
    x += weight * corner.xy[0];
    y += weight * corner.xy[1];
    total += weight;
  }
  return total ? [x / total, y / total] : null;
}

/**
 * @param {Primaries} primaries
 * @param {Point} white
 * @returns {?Channels} The gains that mix to it, the largest being 1
 */
export function gainsFor(primaries, [x, y]) {
  const known = corners(primaries);
  if (known.length < CHANNELS.length) return null;
  /* A primary's share is as the area of the triangle between the white and the other two. */
  const [red, green, blue] = known.map(({ weight }, i) => {
    const [[ax, ay], [bx, by]] = [known[(i + 1) % 3].xy, known[(i + 2) % 3].xy];
    return Math.abs((ax - x) * (by - y) - (bx - x) * (ay - y)) / weight;
  });
  const most = Math.max(red, green, blue);
  return { red: red / most, green: green / most, blue: blue / most };
}

/**
 * The nearest colour that a screen can show. The matrix is that of IEC 61966-2-1.
 * @param {Point} xy
 * @param {number} brightness Linear, where 1 is the most that the screen has of that colour
 * @returns {number[]} 0 to 255
 */
export function toSrgb([x, y], brightness = 1) {
  const z = 1 - x - y;
  const linear = [
    3.2406 * x - 1.5372 * y - 0.4986 * z,
    -0.9689 * x + 1.8758 * y + 0.0415 * z,
    0.0557 * x - 0.2040 * y + 1.0570 * z,
  ];
  const most = Math.max(...linear);
  return linear.map((value) => 255 * (brightness * Math.max(value, 0) / most) ** (1 / 2.2));
}
