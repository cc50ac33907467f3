/* A line chart with its limits, and a legend that doubles as a read-out. */
import { html, setText, svg } from './dom.js';
import { fixed } from './format.js';

/**
 * @typedef {object} Series
 * @property {string} name
 * @property {string} tone
 * @property {string} [value] For the legend
 * @property {[x: number, y: ?number][]} points A null breaks the line
 * @property {number[]} [marks] Places to mark on the horizontal axis
 *
 * @typedef {object} Plot
 * @property {Series[]} series
 * @property {[x: number, label: string][]} ticks The first and the last are the axis's ends
 * @property {{value: number, label: string, tone: string}[]} [limits]
 * @property {number[]} [include] Values that the scale reaches whatever the data
 * @property {boolean} [log]
 */

const MARGIN = { left: 34, right: 2, top: 8, bottom: 18 };
const LABEL_CHAR_PX = 5.6;
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact' });

/**
 * Round values that enclose the data.
 * @param {number} low
 * @param {number} high
 * @param {boolean} log
 */
function gridValues(low, high, log) {
  const rough = (high - low || 1) / 4;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = log ? 1 : decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

/**
 * @param {Series['points']} points
 * @param {(x: number) => number} toX
 * @param {(y: number) => number} toY
 */
function pathOf(points, toX, toY) {
  return points.map(([x, y], i) => {
    if (y === null) return '';
    const place = `${toX(x).toFixed(1)},${toY(y).toFixed(1)}`;
    /* A line of no length still draws a lone point. */
    return typeof points[i - 1]?.[1] === 'number' ? `L${place}` : `M${place}h0`;
  }).join('');
}

/**
 * @param {Plot} plot
 * @param {number} width
 * @param {number} height
 */
function draw({ series, ticks, limits = [], include = [], log = false }, width, height) {
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const warp = (/** @type {number} */ y) => (log ? Math.log10(Math.max(y, 1)) : y);
  const values = [...series.flatMap(({ points }) => points.flatMap(([, y]) => y ?? [])),
    ...limits.map(({ value }) => value), ...include].map(warp);
  if (!values.length) return [];

  const grid = gridValues(Math.min(...values), Math.max(...values), log);
  const [x0, x1, y0, y1] = [ticks[0][0], ticks[ticks.length - 1][0], grid[0], grid[grid.length - 1]];
  const toX = (/** @type {number} */ x) => left + (right - left) * (x - x0) / (x1 - x0);
  const toRow = (/** @type {number} */ y) => bottom - (bottom - top) * (y - y0) / (y1 - y0);
  const toY = (/** @type {number} */ y) => toRow(warp(y));
  /** @type {(y: number, kind: string) => Element} */
  const rule = (y, kind) => svg('path', { class: kind, d: `M${left},${Math.round(y) + 0.5}H${right}` });
  /* Limits lie close together, so each one's label begins where the last one ended. */
  let labelX = left + 4;

  return [
    ...grid.map((row) => rule(toRow(row), 'grid')),
    ...grid.map((row) => svg('text', { x: left - 5, y: toRow(row) + 3, 'text-anchor': 'end' },
      log ? COMPACT.format(10 ** row).replace('K', 'k') : String(row).replace('-', '−'))),
    ...ticks.map(([x, label]) => svg('text',
      { x: toX(x), y: height - 3, 'text-anchor': { [x0]: 'start', [x1]: 'end' }[x] ?? 'middle' }, label)),
    ...limits.map(({ value, tone }) => rule(toY(value), `limit ${tone}`)),
    ...limits.map(({ value, label, tone }) => {
      const text = `${label} ${fixed(value)}`;
      const x = labelX;
      labelX += LABEL_CHAR_PX * text.length + 10;
      return svg('text', { class: `limit-label ${tone}`, x, y: toY(value) + 3.5 }, text);
    }),
    ...series.map(({ points, marks = [], tone }) => svg('path', {
      class: `trace ${tone}`,
      d: pathOf(points, toX, toY) + marks.map((x) => `M${toX(x).toFixed(1)},${bottom}v-12`).join(''),
    })),
  ];
}

/**
 * @param {Element} parent
 * @param {string} title
 * @param {string} unit
 */
export function chart(parent, title, unit) {
  const legend = html('span', { class: 'legend' });
  const canvas = svg('svg', { role: 'img', 'aria-label': `Plot: ${title}` });
  const remark = html('small');
  const figure = html('figure', { class: 'chart' },
    html('figcaption', {}, html('span', {}, html('span', {}, `${title}, ${unit}`), remark), legend), canvas);
  /** @type {?Plot} */
  let shown = null;
  let size = new DOMRectReadOnly();

  const redraw = () => canvas.replaceChildren(...(shown && size.width ? draw(shown, size.width, size.height) : []));
  new ResizeObserver(([entry]) => {
    size = entry.contentRect;
    redraw();
  }).observe(canvas);
  parent.append(figure);

  return {
    figure,
    /**
     * @param {Plot} plot
     * @param {string} aside
     */
    show(plot, aside = '') {
      shown = plot;
      setText(remark, aside);
      legend.replaceChildren(...plot.series.map(({ name, tone, value = '' }) => html('span', { class: tone },
        value && html('b', {}, value), name && html('small', {}, name))));
      redraw();
    },
  };
}
