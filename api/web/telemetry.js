/* Live plots of the last minute: temperatures, currents and frame lateness, with their limits. */
import { chart } from './chart.js';
import { CHANNELS } from './color.js';
import { byId } from './dom.js';
import { fixed } from './format.js';
/** @import {Plot, Series} from './chart.js' */
/** @import {Link} from './link.js' */
/** @import {Frames, Light, Status} from './types.js' */

/**
 * @typedef {{at: number, status: ?Status}} Moment
 * @typedef {(status: Status, before: ?Status) => number | null | undefined} Reading
 */

const WINDOW_S = 60;
/* Changes push the status many times a second, and the plots need no more than the idle rate. */
const SAMPLE_SPACING_S = 0.4;
/** @type {Plot['ticks']} */
const TICKS = [[-WINDOW_S, '−60 s'], [-WINDOW_S / 2, '−30'], [0, 'now']];

/** @type {Reading} */
function meanLateness({ frames }, before) {
  if (!before || frames.count <= before.frames.count) return null;
  return (frames.lateness.sum_us - before.frames.lateness.sum_us) / (frames.count - before.frames.count);
}

/** @type {Reading} The upper end of the highest bucket that has grown */
function worstLateness({ frames: { lateness } }, before) {
  const earlier = before?.frames.lateness.histogram;
  const grown = lateness.histogram.filter(({ count }, i) => earlier && count > earlier[i].count);
  return grown.length ? Math.min(grown[grown.length - 1].up_to_us ?? Infinity, lateness.max_us) : null;
}

/**
 * @param {Moment[]} moments
 * @param {string} name
 * @param {string} tone
 * @param {number} decimals
 * @param {Reading} read
 * @returns {Series}
 */
function trace(moments, name, tone, decimals, read) {
  const now = moments[moments.length - 1].at;
  /** @type {Series['points']} */
  const points = moments.map(({ at, status }, i) => [at - now,
    (status && read(status, moments[i - 1]?.status)) ?? null]);
  return { name, tone, points, value: fixed(points[points.length - 1][1], decimals) };
}

/**
 * @param {Moment[]} moments
 * @param {'light' | 'glv'} part
 * @param {NonNullable<Status['temperatures']['glv']>} sensor
 * @returns {Plot}
 */
function temperaturePlot(moments, part, { warn_c, derate_c, trip_c }) {
  return {
    ticks: TICKS,
    include: [20],
    series: [trace(moments, '', 'ink', 1, (status) => status.temperatures[part]?.temperature_c)],
    limits: [
      { value: warn_c, label: 'warn', tone: 'muted' },
      { value: derate_c, label: 'derate', tone: 'amber' },
      { value: trip_c, label: 'trip', tone: 'red' },
    ].filter(({ value }) => value !== null),
  };
}

/**
 * @param {Moment[]} moments
 * @param {Light} light
 * @returns {Plot}
 */
function currentPlot(moments, { primaries }) {
  const present = CHANNELS.filter((channel) => primaries[channel].max_current_ma > 0);
  const maxima = new Set(present.map((channel) => primaries[channel].max_current_ma));
  return {
    ticks: TICKS,
    include: [0],
    series: present.map((channel) => trace(moments, channel[0].toUpperCase(), channel, 0,
      (status) => status.light?.in_force.current_ma[channel])),
    limits: [...maxima].map((value) => {
      const bound = present.filter((channel) => primaries[channel].max_current_ma === value);
      const initials = bound.map((channel) => channel[0].toUpperCase()).join(', ');
      return { value, label: `${initials} max`, tone: bound.length > 1 ? 'muted' : bound[0] };
    }),
  };
}

/**
 * @param {Moment[]} moments
 * @param {Frames} frames
 * @returns {Plot}
 */
function latenessPlot(moments, { rate_hz }) {
  return {
    ticks: TICKS,
    log: true,
    include: [10],
    series: [trace(moments, 'mean', 'ink', 0, meanLateness), trace(moments, 'worst', 'muted', 0, worstLateness)],
    limits: [{ value: 1e6 / rate_hz / 2, label: 'late', tone: 'amber' }],
  };
}

/** @param {Link} link */
export function telemetry(link) {
  const parent = byId('plots');
  const temperatures = {
    light: chart(parent, 'Driver temperature', '°C'),
    glv: chart(parent, 'GLV temperature', '°C'),
  };
  const currents = chart(parent, 'Currents', 'mA');
  const lateness = chart(parent, 'Frame lateness', 'µs');
  /** @type {Moment[]} */
  let moments = [];
  /** @type {?Status} The last that was known, for the limits */
  let board = null;

  link.watch((status) => {
    const at = performance.now() / 1000;
    const last = moments.at(-1);
    if (status && last?.status?.state === status.state && at - last.at < SAMPLE_SPACING_S) return;
    moments = [...moments.filter((moment) => at - moment.at < WINDOW_S), { at, status }];
    board = status ?? board;
    if (!board) return;

    for (const part of /** @type {const} */ (['light', 'glv'])) {
      const sensor = board.temperatures[part];
      temperatures[part].figure.hidden = !sensor;
      if (!sensor) continue;
      temperatures[part].show(temperaturePlot(moments, part, sensor), sensor.calibrated ? '' : 'uncalibrated');
    }
    currents.figure.hidden = !board.light;
    if (board.light) currents.show(currentPlot(moments, board.light));
    lateness.show(latenessPlot(moments, board.frames),
      `${fixed(status?.frames.late)} late at ${board.frames.rate_hz} Hz`);
  });
}
