/* The CIE 1931 chromaticity diagram, with the primaries' triangle and the white point. */
import { SPECTRAL, SPECTRAL_FIRST_NM, SPECTRAL_STEP_NM } from './cie.js';
import { CHANNELS, fromCct, toSrgb } from './color.js';
import { pictureOf, svg } from './dom.js';
import { fixed } from './format.js';
/** @import {Point, Primaries} from './types.js' */

const [MAX_X, MAX_Y] = [0.8, 0.9];
const [LEFT, BOTTOM, SCALE] = [26, 282, 310];
const LABELLED_NM = [480, 500, 540, 560, 580, 600];
const LOCUS_K = [25000, 12000, 8000, 6500, 5000, 4000, 3300, 2700, 2300, 2000, 1667];

/** @param {Point} xy */
const at = ([x, y]) => ({ x: LEFT + SCALE * x, y: BOTTOM - SCALE * y });
/** @param {Point[]} points */
const outline = (points) => points.map(at).map(({ x, y }) => `${x.toFixed(1)},${y.toFixed(1)}`).join(' ');

/* A coarse picture of every chromaticity, which the browser smooths. */
function colorField() {
  const pixels = new ImageData(MAX_X * 100, MAX_Y * 100);
  const { width, height, data } = pixels;
  for (let i = 0; i < width * height; i++) {
    data.set([...toSrgb([(i % width + 0.5) / 100, (height - Math.floor(i / width) - 0.5) / 100]), 255], 4 * i);
  }
  const tile = { ...at([0, MAX_Y]), width: SCALE, height: SCALE };
  return svg('pattern', { id: 'colors', patternUnits: 'userSpaceOnUse', ...tile },
    svg('image', { href: pictureOf(pixels), width: SCALE * MAX_X, height: SCALE * MAX_Y }));
}

function axes() {
  return [0, 0.2, 0.4, 0.6, 0.8].flatMap((tick) => [
    svg('polyline', { class: 'grid', points: outline([[tick, 0], [tick, MAX_Y]]) }),
    svg('polyline', { class: 'grid', points: outline([[0, tick], [MAX_X, tick]]) }),
    svg('text', { ...at([tick, 0]), dy: 14, 'text-anchor': tick < MAX_X ? 'middle' : 'end' }, fixed(tick, 1)),
    svg('text', { ...at([0, tick]), dx: -6, dy: 3, 'text-anchor': 'end' }, fixed(tick, 1)),
  ]);
}

function wavelengths() {
  return LABELLED_NM.map((nm) => svg('text', {
    ...at(SPECTRAL[(nm - SPECTRAL_FIRST_NM) / SPECTRAL_STEP_NM]),
    ...(nm < 500 ? { dx: -22, dy: 8 } : { dx: 5, dy: -2 }),
  }, String(nm)));
}

/**
 * @param {SVGElement} marker
 * @param {?Point} xy
 */
function move(marker, xy) {
  marker.setAttribute('visibility', xy ? 'visible' : 'hidden');
  if (xy) marker.setAttribute('transform', `translate(${outline([xy])})`);
}

/**
 * @param {SVGSVGElement} root
 * @returns {(primaries: ?Primaries, set: ?Point, inForce: ?Point) => void}
 */
export function diagram(root) {
  const gamut = svg('polygon', { class: 'gamut', fill: 'url(#colors)' });
  const ring = svg('circle', { class: 'set', r: 6 });
  const dot = svg('circle', { class: 'in-force', r: 2.5 });

  root.append(colorField(), ...axes(),
    svg('polygon', { class: 'spectrum', fill: 'url(#colors)', points: outline(SPECTRAL) }), gamut,
    svg('polyline', { class: 'planckian', points: outline(LOCUS_K.map((cctK) => fromCct(cctK))) }),
    ...wavelengths(), ring, dot,
    svg('text', { x: 268, y: 12, 'text-anchor': 'end' }, 'CIE 1931'),
    svg('text', { x: 268, y: 25, 'text-anchor': 'end' }, '○ set  • in force'));

  return (primaries, set, inForce) => {
    const corners = CHANNELS.map((channel) => primaries?.[channel].xy ?? null).filter((xy) => xy !== null);
    gamut.setAttribute('points', outline(corners));
    move(ring, set);
    move(dot, inForce);
    const white = set ? `x ${fixed(set[0], 4)}, y ${fixed(set[1], 4)}` : 'an unknown colour';
    root.setAttribute('aria-label', `Chromaticity diagram. The white is set to ${white}.`);
  };
}
