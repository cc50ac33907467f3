import assert from 'node:assert/strict';
import test from 'node:test';

import { assertAccessible, button, reading, shows, slider, stateIs, withDashboard } from './browser.mjs';
import { LIGHT_ONLY, TOKENS, waitFor } from './daemon.mjs';

const powerOn = ({ daemon }) => daemon.power(true);
const stopped = async (daemon) => (await daemon.get('/faults')).active.some(({ code }) => code === 'estop');

async function logIn(page, token) {
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
}

test('a token is asked for, and its role decides what can be done', () => withDashboard(
  { tokens: true }, async ({ page, daemon, expectError }) => {
    await logIn(page, 'not-a-token-0123456789');
    await shows(page, '#login-note', 'the token is not known');
    await stateIs(page, 'State unknown');
    await assertAccessible(page);
    expectError(/status of 401/);
    await button(page, 'Emergency stop').click();
    await shows(page, '#estop-note', 'not confirmed: a token is needed');

    await logIn(page, TOKENS.read);
    await shows(page, 'header .tag', 'Read-only');
    expectError();
    await page.getByAltText('projected picture').waitFor();
    assert.equal(await page.locator('main :is(button, input, select):enabled:visible').count(), 0);
    await button(page, 'Emergency stop').click();
    await stateIs(page, 'Fault');
    assert.ok(await page.locator('#estop-note').isHidden());

    await button(page, 'Log out (read)').click();
    await page.reload();
    await logIn(page, ` ${TOKENS.control} `);
    await stateIs(page, 'Fault');
    await page.reload();
    await button(page, 'Clear faults').click();
    await stateIs(page, 'Off');
    assert.deepEqual((await daemon.get('/faults')).active, []);
  }));

test('while the daemon restarts the state is unknown, and then it is found again', () => withDashboard(
  { config: LIGHT_ONLY, tokens: true }, async ({ page, daemon, expectError }) => {
    await logIn(page, TOKENS.control);
    await button(page, 'Power on…').click();
    await page.getByAltText('projected picture').waitFor();

    expectError(/net::ERR_/, /WebSocket connection to .* failed/);
    await daemon.stop();
    await stateIs(page, 'State unknown');
    await shows(page, '#link-note', 'The light may be on');
    assert.doesNotMatch(await page.locator('header').innerText() + await page.title(), /\b(off|dark)\b/i);
    assert.equal(await reading(page, 'Flux'), '–');
    assert.ok(await page.getByAltText('projected picture').isHidden());
    await button(page, 'Emergency stop').click();
    await shows(page, '#estop-note', 'not confirmed: the daemon did not answer');
    await assertAccessible(page);

    await daemon.start();
    await stateIs(page, 'Off');
    expectError();
    assert.ok(await button(page, 'Switch on').isHidden());
    await slider(page, 'Brightness').press('End');
    await waitFor(async () => (await daemon.get('/light')).brightness === 1);
  }));

test('a daemon that falls silent is unknown too, and a late stop still arrives', () => withDashboard(
  { config: LIGHT_ONLY, prepare: powerOn }, async ({ page, daemon }) => {
    await stateIs(page, 'On');
    daemon.process.kill('SIGSTOP');
    await button(page, 'Emergency stop').click();
    await shows(page, '#estop-note', 'not confirmed: no answer yet');
    await stateIs(page, 'State unknown');
    daemon.process.kill('SIGCONT');
    await stateIs(page, 'Fault');
    await waitFor(() => stopped(daemon));
  }));

test('the stop needs no socket', () => {
  const prepare = async ({ page, daemon }) => {
    await page.routeWebSocket(/\/ws$/, (socket) => socket.close());
    await daemon.power(true);
  };
  return withDashboard({ config: LIGHT_ONLY, prepare }, async ({ page, daemon }) => {
    await shows(page, '#link-note', 'No connection');
    await button(page, 'Emergency stop').click();
    await shows(page, '#estop-note', 'has confirmed');
    assert.ok(await stopped(daemon));
    assert.equal((await daemon.get('/sim')).emitting, false);
  });
});
