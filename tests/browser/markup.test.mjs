import assert from 'node:assert/strict';
import test from 'node:test';

import { button, shows, tapSocket, withDashboard } from './browser.mjs';

const MARKUP = '"><x-markup>&amp;</x-markup>';
/* The page acts on these, and shows the rest. */
const KEYWORDS = ['event', 'state', 'time', 'units'];
const LISTS_OF_TEXT = ['warnings', 'violations'];
const KEYED_BY_NAME = ['registers', 'identity'];

/* Adds markup to every text of a reply, and to the keys that are names. */
function marked(value, key) {
  if (typeof value === 'string') return KEYWORDS.includes(key) ? value : value + MARKUP;
  if (key === 'step') return MARKUP;
  if (Array.isArray(value)) return LISTS_OF_TEXT.includes(key) ? [MARKUP] : value.map(marked);
  if (!value || typeof value !== 'object') return value;
  return Object.fromEntries(Object.entries(value)
    .map(([name, inner]) => [KEYED_BY_NAME.includes(key) ? name + MARKUP : name, marked(inner, name)]));
}

async function prepare({ page, daemon }) {
  await tapSocket(page, marked);
  await page.route('**/preview.png', (route) => route.continue({ url: `${daemon.url}/api/v1/sim/screen.png` }));
  await daemon.call('PUT', '/glv/patterns/flat', { generator: 'flat' });
  await daemon.call('PUT', '/presets/plain');
  await daemon.power(true);
  await daemon.call('PUT', '/glv/playback', { pattern: 'flat' });
  await daemon.call('POST', '/sim/faults', { fault: 'source_ageing' });
}

test('markup in any text from the API shows as text', () => withDashboard(
  { prepare }, async ({ page, expectError }) => {
    const showMarkup = (ids) => Promise.all(ids.split(' ').map((id) => shows(page, `#${id}`, MARKUP)));

    for (const summary of ['Registers', 'Light driver', 'GLV module']) {
      await page.getByText(summary, { exact: true }).click();
    }
    await button(page, `Apply plain${MARKUP}`).click();
    await button(page, `Play flat${MARKUP}`).click();
    expectError(/status of 400/);
    await page.setInputFiles('#pattern-file',
      { name: `${MARKUP}.csv`, mimeType: 'text/csv', buffer: Buffer.from('1') });
    await showMarkup('version warnings steps light-chip preset-list preset-note violations inject-fault inject-help '
      + 'injected glv-summary playback-readings playback-note pattern-list upload-note register-list light-device '
      + 'glv-device');
    assert.equal(await page.locator('x-markup').count(), 0);

    await button(page, 'Emergency stop').click();
    await showMarkup('active-faults fault-history');
    assert.equal(await page.locator('x-markup').count(), 0);
  }));
