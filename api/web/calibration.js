/* The calibration in force: its curves, where each pixel rolls over, and its limit. */
import { chart } from './chart.js';
import { byId, find, setText } from './dom.js';
import { counted, fixed } from './format.js';
import { upload } from './http.js';
import { poll } from './poll.js';
import { Problem } from './problem.js';
import { attempt, deleteButton, fileChooser, readings } from './widgets.js';
/** @import {Plot, Series} from './chart.js' */
/** @import {Link} from './link.js' */
/** @import {Calibration} from './types.js' */

const PATH = '/glv/calibration';
const PERIOD_MS = 10000;
const ABSENT = 'There is none, so glv.max_code is the only limit on the ribbons, and levels are not '
  + 'linear in light. Measure intensity against code, and upload the curves.';

/**
 * @param {Calibration} calibration
 * @returns {Plot}
 */
function plotOf({ limit_code, rollover_code, snapped_pixels, dead_pixels }) {
  const dead = new Set(dead_pixels);
  /** @type {(codes: (?number)[]) => Series['points']} */
  const across = (codes) => codes.map((code, i) => [i + 1, dead.has(i + 1) ? null : code]);
  const series = [
    { name: 'limit', tone: 'amber', points: across(limit_code) },
    { name: 'rollover', tone: 'ink', points: across(rollover_code) },
    { name: 'snapped', tone: 'red', points: [], marks: snapped_pixels },
    { name: 'dead', tone: 'blue', points: [], marks: dead_pixels },
  ];
  return {
    series: series.filter(({ points, marks }) => marks?.length || points.some(([, code]) => code !== null)),
    ticks: [[1, 'pixel 1'], [272, '272'], [544, '544'], [816, '816'], [1088, '1088']],
  };
}

/**
 * @param {Calibration} calibration
 * @returns {Plot}
 */
function curvesOf({ responses, order, limit_code }) {
  const series = responses.map(({ pixel, codes }, i) => ({
    name: responses.length > 1 ? `pixel ${pixel}` : 'every pixel',
    tone: i ? 'blue' : 'ink',
    marks: [limit_code[pixel - 1]],
    /** @type {Series['points']} */
    points: codes.map((code, step) => {
      const swing = 100 * step / (codes.length - 1);
      return [code, order ? swing : 100 - swing];
    }),
  }));
  return { series, ticks: [[0, 'code 0'], [256, '256'], [512, '512'], [768, '768'], [1023, '1023']] };
}

/** @param {Calibration} calibration */
function summaryOf({ curves, order, table_entries }) {
  return [curves && `${counted(curves, 'curve')} in order ${order}`, table_entries && `a table of ${table_entries}`]
    .filter(Boolean).join(' · ');
}

/** @param {Link} link */
export function calibration(link) {
  const note = byId('calibration-note');
  const codes = chart(byId('calibration-view'), 'Across the array', 'codes');
  const curves = chart(byId('calibration-view'), 'Light up to rollover', '%');
  /** @type {(calibration: ?Calibration) => void} */
  const showReadings = readings(byId('calibration-readings'), [
    ['Measured at', 'V', ({ conditions }) => fixed(conditions.vddah_v, 2)],
    ['In light of', 'lm', ({ conditions }) => fixed(conditions.lumens, 1)],
    ['Lowest VDDAH', 'V', ({ lowest_vddah_v }) => fixed(lowest_vddah_v, 2)],
    ['Flat field keeps', '%', ({ flat_field_gain }) => fixed(100 * flat_field_gain)],
    ['No rollover', 'px', ({ no_rollover_pixels }) => fixed(no_rollover_pixels.length)],
    ['Snapped', 'px', ({ snapped_pixels }) => fixed(snapped_pixels.length)],
    ['Dead', 'px', ({ dead_pixels }) => fixed(dead_pixels.length)],
  ]);
  const remove = deleteButton('the calibration and its limits',
    () => attempt(note, () => link.request('DELETE', PATH).then(refresh)));
  let shown = '';

  /**
   * @param {?Calibration} inForce
   * @param {?Problem} problem
   */
  function show(inForce, problem) {
    const key = JSON.stringify([inForce, problem?.message]);
    if (key === shown) return;
    if (shown) byId('calibration').dispatchEvent(new Event('calibrated'));
    shown = key;
    remove.hidden = problem?.status === 404;
    setText(byId('calibration-absent'), remove.hidden ? ABSENT : problem?.message ?? '');
    setText(byId('calibration-summary'), inForce ? summaryOf(inForce) : '');
    byId('calibration-view').hidden = !inForce;
    showReadings(inForce);
    if (!inForce) return;
    codes.show(plotOf(inForce));
    curves.figure.hidden = !inForce.responses.length;
    curves.show(curvesOf(inForce), 'a tick is a limit');
  }

  const refresh = poll(link, PERIOD_MS, ({ glv }) => glv && [glv.warnings.length], () => link.request('GET', PATH).then(
    (inForce) => show(inForce, null),
    (error) => {
      /* None, or a damaged one. Any other failure tells nothing of what is in force. */
      if ([404, 409].includes(Problem.from(error).status)) show(null, error);
    }));

  byId('choose-curves').after(remove);
  fileChooser(byId('choose-curves'), find('curves-file', HTMLInputElement), ([file]) => attempt(note, async () => {
    const { warnings } = await upload(link, PATH, file, find('curves-progress', HTMLProgressElement));
    refresh();
    return warnings.join('\n');
  }));
}
