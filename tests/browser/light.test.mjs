import assert from 'node:assert/strict';
import test from 'node:test';

import {
  button, colorAt, reading, shows, slider, stateIs, tabTo, tapSocket, withDashboard,
} from './browser.mjs';
import { LIGHT_ONLY, waitFor } from './daemon.mjs';

/* The sum of the primaries in config/sim.conf. */
const FULL_LUMENS = 146;

const near = (value, wanted, tolerance) => Math.abs(value - wanted) <= tolerance;
const lumensReach = (daemon, wanted) => waitFor(async () => near((await daemon.get('/sim')).lumens, wanted, 3));

test('the simulator’s light follows a slider, which is neither fought nor floods', () => {
  let tap;
  const prepare = async ({ page, daemon }) => {
    tap = await tapSocket(page);
    await daemon.power(true);
  };
  return withDashboard({ config: LIGHT_ONLY, prepare }, async ({ page, daemon }) => {
    await stateIs(page, 'On');
    const brightness = slider(page, 'Brightness');
    const picture = page.getByAltText('projected picture');
    const [dim] = await colorAt(picture.filter({ visible: true }), 0.5, 0.5);

    const { x, y, width, height } = await brightness.boundingBox();
    await page.mouse.move(x + width / 10, y + height / 2);
    await page.mouse.down();
    await page.mouse.move(x + width * 0.8, y + height / 2, { steps: 5 });
    const held = await brightness.inputValue();
    assert.ok(near(held, 80, 4), held);
    await lumensReach(daemon, FULL_LUMENS * held / 100);
    await waitFor(async () => near(await reading(page, 'Modelled flux'), FULL_LUMENS * held / 100, 3));
    await waitFor(async () => (await colorAt(picture, 0.5, 0.5))[0] > dim + 50);

    await daemon.call('PATCH', '/light', { brightness: 0.25 });
    const { pushes } = tap;
    await waitFor(() => tap.pushes > pushes + 3);
    assert.equal(await reading(page, 'Flux'), '36.5');
    assert.equal(await brightness.inputValue(), held);
    await page.mouse.up();
    await waitFor(async () => await brightness.inputValue() === '25');

    tap.sent.length = 0;
    await brightness.evaluate((range) => {
      for (range.value = 30; range.value < 60;) {
        range.stepUp();
        range.dispatchEvent(new Event('input'));
      }
    });
    await lumensReach(daemon, FULL_LUMENS * 0.6);
    assert.deepEqual(tap.sent.filter(({ method }) => method === 'PATCH').map(({ body }) => body.brightness),
      [0.31, 0.6]);
  });
});

test('the white is set in either form, and kept in a preset', () => withDashboard(
  { config: LIGHT_ONLY }, async ({ page, daemon }) => {
    const enter = async (name, value) => {
      await page.getByLabel(`${name}, exact`).fill(value);
      await page.keyboard.press('Enter');
    };
    /* The CIE's illuminant A, shown while the light is dark. */
    await enter('Temperature', '2856');
    await page.getByRole('img', { name: /white is set to x 0\.447\d, y 0\.407\d/ }).waitFor();
    await enter('Tint', '0.01');
    await waitFor(async () => (await daemon.get('/light')).duv === 0.01);

    await daemon.power(true);
    const { levels, xy } = (await daemon.get('/light')).in_force;
    await waitFor(async () => near(await page.getByLabel('Blue gain, exact').inputValue(),
      100 * levels.blue / levels.red, 0.2));
    await waitFor(async () => near(await reading(page, 'CIE y'), xy[1], 1e-4));
    assert.ok(await page.locator('#diagram').evaluate((diagram) => {
      const [ring, dot] = ['.set', '.in-force'].map((name) => diagram.querySelector(name).transform.baseVal[0].matrix);
      return Math.hypot(ring.e - dot.e, ring.f - dot.f) < 0.5
        && diagram.querySelector('.gamut').isPointInFill({ x: ring.e, y: ring.f });
    }));

    await page.getByLabel('Preset name').fill('warm');
    await button(page, 'Save').click();
    await button(page, 'Apply warm').waitFor();
    await enter('Red gain', '0');
    await waitFor(async () => (await daemon.get('/sim')).current_ma.red === 0);
    await enter('Brightness', '150');
    await shows(page, '#light-note', 'brightness: must be');
    await waitFor(async () => await page.getByLabel('Brightness, exact').inputValue() === '10.0');

    await button(page, 'Apply warm').click();
    await waitFor(async () => (await daemon.get('/light')).cct_k === 2856);
    await button(page, 'Delete warm').dblclick();
    await button(page, 'Confirm deleting warm').click();
    await shows(page, '#preset-note', 'Deleted warm');
    assert.deepEqual((await daemon.get('/presets')).presets, []);
  }));

test('it works by keyboard, and no repeated key switches on', () => withDashboard(
  { config: LIGHT_ONLY }, async ({ page, daemon }) => {
    const press = async (name, key = 'Enter') => {
      await tabTo(page, typeof name === 'string' ? button(page, name) : name);
      await page.keyboard.press(key);
    };
    await stateIs(page, 'Off');
    assert.ok(await page.locator('#patterns').isHidden());
    await page.keyboard.press('Tab');
    assert.equal(await page.locator(':focus').textContent(), 'Emergency stop');

    await press('Power on…');
    for (const key of ['Enter', 'Enter', 'Escape', 'Enter']) await page.keyboard.press(key);
    await shows(page, '#power-effect', /light comes on at 10\.0\s%/);
    assert.equal((await daemon.get('/power')).state, 'off');
    await press('Switch on');
    await shows(page, '#emission', 'Emitting');

    await press(slider(page, 'Brightness'), 'End');
    await lumensReach(daemon, FULL_LUMENS);
    await press(page.getByLabel('Blank'), 'Space');
    await lumensReach(daemon, 0);

    await press(page.getByText('Registers', { exact: true }));
    await tabTo(page, page.getByLabel('Filter the registers'));
    await page.keyboard.type('chip_id');
    await shows(page, '#register-list', /^74h chip_id0011 1100 3C$/);
    await press(page.getByText('Light driver', { exact: true }));
    await shows(page, '#light-device', 'readback_ma.red');

    await page.keyboard.press('Alt+s');
    await stateIs(page, 'Fault');
  }));
