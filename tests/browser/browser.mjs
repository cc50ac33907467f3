/* Drives Chromium: the one in $CHROMIUM, or on PATH. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';

import axe from 'axe-core';
import { chromium } from 'playwright-core';

import { Daemon, PATIENCE_MS, waitFor } from './daemon.mjs';

export const LAPTOP = { width: 1366, height: 800 };
export const PHONE = { width: 375, height: 720 };

function launch() {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync('sh', ['-c', 'command -v chromium']).toString().trim(),
    /* Chromium has no sandbox for root. */
    chromiumSandbox: process.getuid() !== 0,
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update',
      '--disable-sync'],
  });
}

/*
 * Runs `use` with a new daemon and its page. Any console error, uncaught exception or request to
 * another site fails it. Chromium itself logs each failed request, so a test that causes one
 * names it with `expectError`.
 */
export async function withDashboard({ prepare, ...board }, use) {
  const browser = await launch();
  const daemon = new Daemon(board);
  const page = await browser.newPage({ viewport: LAPTOP });
  const errors = [];
  let expected = [];
  const note = (text) => expected.some((pattern) => pattern.test(text)) || errors.push(text);

  page.setDefaultTimeout(PATIENCE_MS);
  page.on('console', (message) => ['error', 'warning'].includes(message.type()) && note(message.text()));
  page.on('pageerror', (error) => errors.push(error.stack));
  page.on('request', (request) => {
    if (![daemon.url, 'null'].includes(new URL(request.url()).origin)) errors.push(`asked for ${request.url()}`);
  });
  try {
    await daemon.start();
    await prepare?.({ page, daemon });
    await page.goto(daemon.url);
    await use({ page, daemon, expectError: (...patterns) => { expected = patterns; } });
  } catch (error) {
    if (errors.length) console.error('In the page:', errors);
    throw error;
  } finally {
    await browser.close();
    await daemon.remove();
  }
  assert.deepEqual(errors, []);
}

/* Stands between the page and its socket. `rewrite` may change each message from the daemon. */
export async function tapSocket(page, rewrite = (message) => message) {
  const tap = { sent: [], pushes: 0 };
  await page.routeWebSocket(/\/ws$/, (client) => {
    const server = client.connectToServer();
    client.onMessage((text) => {
      tap.sent.push(JSON.parse(text));
      server.send(text);
    });
    server.onMessage((text) => {
      const message = JSON.parse(text);
      tap.pushes += message.event === 'status';
      client.send(JSON.stringify(rewrite(message)));
    });
  });
  return tap;
}

export const button = (page, name) => page.getByRole('button', { name, exact: true });
export const slider = (page, name) => page.getByRole('slider', { name, exact: true });
export const shows = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
export const stateIs = (page, state) => shows(page, '#state', new RegExp(`^${state}$`));

/* The value of the read-out with that label. */
export function reading(page, label) {
  return page.locator(`dt:text-is("${label}") + dd > span`).first().textContent();
}

/* The red, green and blue of a picture, at shares of its width and height. */
export function colorAt(image, across, down) {
  return image.evaluate((element, [x, y]) => {
    const context = new OffscreenCanvas(100, 100).getContext('2d');
    context.drawImage(element, 0, 0, 100, 100);
    return [...context.getImageData(100 * x, 100 * y, 1, 1).data.slice(0, 3)];
  }, [across, down]);
}

export async function tabTo(page, locator) {
  await waitFor(async () => {
    await page.keyboard.press('Tab');
    return locator.evaluate((element) => element === document.activeElement);
  });
}

export async function assertAccessible(page) {
  if (!await page.evaluate(() => 'axe' in window)) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'], preload: false }));
  assert.deepEqual(violations.map(({ id, nodes }) => `${id}: ${nodes.map((node) => node.html)}`), []);
}

/* Curves in order 1 whose light peaks at rolloverOf(pixel); null is a dead pixel. */
export function curves(rolloverOf) {
  const rows = [];
  for (let code = 0; code < 1024; code += 16) {
    const light = Array.from({ length: 1088 }, (_, i) => (rolloverOf(i + 1)
      ? Math.sin(Math.PI / 2 * (code / rolloverOf(i + 1)) ** 2) ** 2 : 0));
    rows.push([code, ...light.map((value) => value.toFixed(4))].join(','));
  }
  return rows.join('\n');
}
