import assert from 'node:assert/strict';
import test from 'node:test';

import {
  assertAccessible, button, colorAt, curves, PHONE, reading, shows, stateIs, tapSocket, withDashboard,
} from './browser.mjs';
import { GLV_ONLY, LIGHT_ONLY, waitFor } from './daemon.mjs';

/* Two columns whose upper halves are bright. */
const HALVES = `${'800,'.repeat(544)}${'0,'.repeat(543)}0\n`.repeat(2);

async function drop(page, name, text) {
  const dataTransfer = await page.evaluateHandle((file) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([file.text], file.name));
    return transfer;
  }, { name, text });
  await page.dispatchEvent('#drop-zone', 'drop', { dataTransfer });
}

async function showsHalves(image) {
  await image.waitFor();
  await waitFor(async () => (await colorAt(image, 0.5, 0.25))[0] > 50 && (await colorAt(image, 0.5, 0.75))[0] < 10);
}

test('power on, upload and play a pattern, calibrate, and power off', () => withDashboard(
  {}, async ({ page, daemon, expectError }) => {
    await stateIs(page, 'Off');
    await shows(page, 'header .tag', 'Simulator');
    await button(page, 'Power on…').click();
    await button(page, 'Switch on').click();
    await shows(page, '#steps', /Step \d+: .*On/);
    assert.ok((await daemon.get('/sim')).emitting);
    await shows(page, '#plots', /warn 70derate 75trip 90.*trip 65.*R, G max 700B max 500.*late 8333/);
    await page.locator('#plots .trace.blue[d*="L"]').waitFor({ state: 'attached' });

    let release;
    await page.route('**/patterns/Half-and-half?*', (route) => { release = () => route.continue(); }, { times: 1 });
    await drop(page, 'Hälf and half.csv', HALVES);
    await page.getByRole('progressbar').waitFor();
    await (await waitFor(() => release))();
    await shows(page, '#upload-note', 'Stored Half-and-half: 2 columns');
    await showsHalves(page.getByAltText('Preview of Half-and-half'));
    await page.getByLabel('Columns a second').fill('500');
    await button(page, 'Play Half-and-half').click();
    await waitFor(async () => await reading(page, 'Rate') === '500');
    await showsHalves(page.getByAltText('projected picture'));

    /* A namesake loses nothing, and a bad file gets the daemon's advice. */
    const chooser = page.waitForEvent('filechooser');
    await button(page, 'Choose files…').press('Enter');
    expectError(/status of 400/);
    await (await chooser).setFiles([['Half and half.csv', HALVES], ['short.csv', '1,2,3\n']]
      .map(([name, text]) => ({ name, mimeType: 'text/csv', buffer: Buffer.from(text) })));
    await shows(page, '#upload-note', /Stored Half-and-half-2[^]*short\.csv: .*fit=/);
    await page.getByLabel('Fit').selectOption('Scale');
    await drop(page, 'short.csv', '1,2,3\n');
    await button(page, 'Delete short').click();
    await button(page, 'Confirm deleting short').click();
    await button(page, 'Play short').waitFor({ state: 'detached' });

    await shows(page, '#calibration', 'There is none');
    const measured = curves((pixel) => (pixel === 700 ? null : 800 + pixel / 16));
    await page.setInputFiles('#curves-file', { name: 'c.csv', mimeType: 'text/csv', buffer: Buffer.from(measured) });
    await shows(page, '#calibration .chart:first-of-type .legend', 'limitrolloverdead');
    await shows(page, '#calibration .chart:last-of-type .legend', /^pixel \d+pixel \d+$/);
    assert.equal(await reading(page, 'Dead'), '1');
    await shows(page, '#warnings', 'no usable response');

    await page.getByText('GLV module').click();
    await shows(page, '#glv-device', 'vddah_v');
    await assertAccessible(page);
    await page.emulateMedia({ colorScheme: 'dark' });
    await page.setViewportSize(PHONE);
    await assertAccessible(page);
    await page.locator('footer').scrollIntoViewIfNeeded();
    assert.deepEqual(await page.evaluate(() => [
      document.documentElement.scrollWidth <= innerWidth, document.elementFromPoint(innerWidth - 40, 30).id,
    ]), [true, 'estop']);

    await button(page, 'Stop').click();
    await waitFor(async () => await reading(page, 'Playing') === 'nothing');
    await button(page, 'Power off').click();
    await stateIs(page, 'Off');
    const { emitting, violations } = await daemon.get('/sim');
    assert.deepEqual([emitting, violations], [false, []]);
  }));

test('an injected fault is explained, and clears only once it is healed', () => withDashboard(
  { config: LIGHT_ONLY, prepare: ({ daemon }) => daemon.power(true) }, async ({ page, daemon }) => {
    await page.getByLabel('Fault to inject').selectOption('die_temperature');
    await page.getByLabel('Value').fill('95');
    await page.locator('#plots .trace.red[d*="L"]').waitFor({ state: 'attached' });
    await button(page, 'Inject').click();
    await stateIs(page, 'Fault');
    await shows(page, '#active-faults', /light_overtemperature.*is at 95.*Check: The driver’s cooling/);
    await page.getByText('Telemetry before it').click();
    await shows(page, '#active-faults .legend', /69\.8R/);
    assert.ok(await button(page, 'Power off').isDisabled());

    await button(page, 'Clear faults').click();
    await shows(page, '#clear-note', 'the cause is still there');
    await assertAccessible(page);
    await page.emulateMedia({ colorScheme: 'dark' });
    await assertAccessible(page);

    await button(page, 'Heal die_temperature').click();
    await button(page, 'Clear faults').click();
    await stateIs(page, 'Off');
    assert.ok(await page.locator('#latched').isHidden());
    await shows(page, '#fault-history', 'light_overtemperature');
    assert.equal((await daemon.get('/sim')).emitting, false);
  }));

test('a board with only a GLV, and no simulator, is asked for nothing else', () => {
  let tap;
  const prepare = async ({ page }) => {
    tap = await tapSocket(page, (message) => ({ ...message, body: { ...message.body, simulated: false } }));
  };
  return withDashboard({ config: GLV_ONLY, prepare }, async ({ page }) => {
    await button(page, 'Add examples').click();
    await page.getByAltText('Preview of ramp').waitFor();
    assert.deepEqual(await page.locator('h2:visible, .tag:visible').allTextContents(),
      ['Power', 'Presets', 'Telemetry', 'Patterns', 'Calibration', 'Fault history', 'Devices']);
    assert.equal(await page.locator('#plots figure:visible').count(), 2);
    assert.deepEqual(tap.sent.filter(({ path }) => /sim|light/.test(path)), []);
  });
});
