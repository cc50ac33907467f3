/* Brightness and white. */
import { CHANNELS, gainsFor, whiteOf } from './color.js';
import { diagram } from './diagram.js';
import { byId, find, setText } from './dom.js';
import { capitalised, fixed } from './format.js';
import { slider } from './slider.js';
import { attempt, readings } from './widgets.js';
/** @import {Link} from './link.js' */
/** @import {Scale} from './slider.js' */
/** @import {Light} from './types.js' */

const DEFAULT_CCT_K = 6500;
/** @type {Omit<Scale, 'label'>} */
const PERCENT = { unit: '%', travel: [0, 100, 1], decimals: 1 };
/** @type {Scale} */
const CCT = { label: 'Temperature', unit: 'K', travel: [2000, 12000, 50], decimals: 0, rest: DEFAULT_CCT_K };
/** @type {Scale} */
const DUV = { label: 'Tint', unit: 'Duv', travel: [-0.02, 0.02, 0.0005], decimals: 4 };

/** @param {number | undefined} share */
const percent = (share) => (share === undefined ? null : 100 * share);

/** @param {Link} link */
export function light(link) {
  /** @param {object} change */
  const patch = (change) => attempt(byId('light-note'), () => link.request('PATCH', '/light', change));
  const cctNow = () => link.status?.light?.cct_k ?? link.status?.light?.in_force.cct_k ?? DEFAULT_CCT_K;

  const showBrightness = slider(byId('level-sliders'), { label: 'Brightness', ...PERCENT },
    (value) => patch({ brightness: value / 100 }));
  const showCct = slider(byId('white-sliders'), CCT,
    (value) => patch({ cct_k: value, duv: link.status?.light?.duv ?? 0 }));
  const showDuv = slider(byId('white-sliders'), DUV, (value) => patch({ cct_k: cctNow(), duv: value }));
  const showGains = CHANNELS.map((channel) => slider(byId('gain-sliders'),
    { label: `${capitalised(channel)} gain`, tone: channel, ...PERCENT },
    (value) => patch({ gains: { [channel]: value / 100 } })));

  const blank = find('blank', HTMLInputElement);
  let blanksInFlight = 0;
  blank.addEventListener('change', async () => {
    blanksInFlight++;
    await patch({ blank: blank.checked });
    blanksInFlight--;
  });

  /** @type {(inForce?: Light['in_force']) => void} */
  const showReadings = readings(byId('light-readings'), [
    ['Flux', 'lm', ({ lumens }) => fixed(lumens, 1)],
    ['White', 'K', ({ cct_k }) => fixed(cct_k)],
    ['Thermal limit', '%', ({ derating }) => fixed(100 * derating)],
    ['CIE x', '', ({ xy }) => fixed(xy?.[0], 4)],
    ['CIE y', '', ({ xy }) => fixed(xy?.[1], 4)],
  ]);
  const showDiagram = diagram(find('diagram', SVGSVGElement));

  link.watch((status) => {
    const set = status?.light;
    const white = set ? whiteOf(set) : null;
    const gains = set?.gains ?? (set && white && gainsFor(set.primaries, white));

    showReadings(set?.in_force);
    showDiagram(set?.primaries ?? null, white, set?.in_force.xy ?? null);
    showBrightness(percent(set?.brightness));
    showCct(set?.cct_k ?? set?.in_force.cct_k, !set?.cct_k);
    showDuv(set?.duv ?? set?.in_force.duv, !set?.cct_k);
    CHANNELS.forEach((channel, i) => showGains[i](percent(gains?.[channel]), !set?.gains));
    if (!set) return;
    if (!blanksInFlight) blank.checked = set.blank;
    setText(byId('light-chip'), set.chip.toUpperCase());
    /* Without the primaries' colours the daemon can only take gains. */
    byId('white-sliders').hidden = CHANNELS.some((channel) => !set.primaries[channel].xy);
  });
}
