/* The latched faults and the earlier ones: what to check, and the telemetry before each. */
import { advice } from './advice.js';
import { chart } from './chart.js';
import { CHANNELS } from './color.js';
import { byId, html, list } from './dom.js';
import { fixed, localTime } from './format.js';
import { poll } from './poll.js';
import { attempt, say } from './widgets.js';
/** @import {Plot, Series} from './chart.js' */
/** @import {Link} from './link.js' */
/** @import {Fault, Sample} from './types.js' */

/** @typedef {[name: string, tone: string, read: (sample: Sample) => ?number]} Trace */

/** @type {[title: string, unit: string, traces: Trace[]][]} */
const PLOTS = [
  ['Temperatures', '°C', [['driver', 'ink', (sample) => sample.light_c], ['GLV', 'muted', (sample) => sample.glv_c]]],
  ['Currents', 'mA', CHANNELS.map((color) => [color[0].toUpperCase(), color, (sample) => sample.current_ma[color]])],
  ['VDDAH', 'V', [['', 'ink', (sample) => sample.vddah_v]]],
];
const BEFORE_S = 5;
/** @type {Plot['ticks']} */
const TICKS = [[-BEFORE_S, '−5 s'], [0, 'fault']];
/* For a fault that came and was cleared between two pushes. */
const PERIOD_MS = 30000;

/** @param {Fault} fault */
function plotsBefore({ time, telemetry = [] }) {
  const plots = html('div', { class: 'plots' });
  const secondsOf = (/** @type {Sample} */ sample) => (Date.parse(sample.time) - Date.parse(time)) / 1000;
  const samples = telemetry.filter((sample) => secondsOf(sample) >= -BEFORE_S);

  for (const [title, unit, traces] of PLOTS) {
    /** @type {Series[]} */
    const series = traces.filter(([, , read]) => samples.some((sample) => read(sample) !== null))
      .map(([name, tone, read]) => ({
        name,
        tone,
        value: fixed(read(samples[samples.length - 1]), 1),
        points: samples.map((sample) => [Math.min(secondsOf(sample), 0), read(sample)]),
      }));
    if (series.length) chart(plots, title, unit).show({ series, include: [0], ticks: TICKS });
  }
  return plots.children.length ? plots : html('p', { class: 'hint' }, 'No telemetry was recorded before it.');
}

/**
 * @param {Fault} fault
 * @param {string | Node} summary
 * @param {Node[]} content
 */
function disclosure(fault, summary, ...content) {
  const details = html('details', {}, html('summary', {}, summary), ...content);
  details.addEventListener('toggle', () => details.append(plotsBefore(fault)), { once: true });
  return details;
}

/** @param {Fault} fault */
function headline({ code, time }) {
  return html('span', { class: 'headline' }, html('code', {}, code), html('time', {}, localTime(time)));
}

/** @param {Fault} fault */
function explanation({ code, detail }) {
  return [
    html('p', { class: 'detail' }, detail),
    html('p', { class: 'advice' }, html('b', {}, 'Check: '), advice(code)),
  ];
}

/** @param {Link} link */
export function faults(link) {
  const note = byId('clear-note');
  const showActive = list(byId('active-faults'), (/** @type {Fault} */ fault) => html('li', {},
    headline(fault), ...explanation(fault), disclosure(fault, 'Telemetry before it')));
  const showHistory = list(byId('fault-history'), (/** @type {Fault} */ fault) => html('li', {},
    disclosure(fault, headline(fault), ...explanation(fault))));

  poll(link, PERIOD_MS, (status) => status.faults, async () => {
    const { active, history } = await link.request('GET', '/faults');
    showActive(active);
    showHistory(history);
  });

  byId('clear').addEventListener('click', () => {
    if (link.status?.step) return;
    say(note, 'Probing the parts…');
    attempt(note, () => link.request('POST', '/faults/clear'));
  });

  link.watch((status) => {
    const latched = Boolean(status?.faults.length);
    byId('latched').hidden = !latched;
    /* Not `disabled`, which would drop the focus while the parts are probed. */
    byId('clear').ariaDisabled = String(Boolean(status?.step));
    if (latched) return;
    showActive([]);
    say(note, '');
  });
}
