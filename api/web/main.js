/* Starts each part of the page, and then the connection that they all watch. */
import { calibration } from './calibration.js';
import { devices } from './devices.js';
import { estop } from './estop.js';
import { faults } from './faults.js';
import { frame } from './frame.js';
import { light } from './light.js';
import { Link } from './link.js';
import { login } from './login.js';
import { patterns } from './patterns.js';
import { power } from './power.js';
import { presets } from './presets.js';
import { registers } from './registers.js';
import { simulator } from './simulator.js';
import { telemetry } from './telemetry.js';

const link = new Link();

/* The stop and the state come first, so that no failure in another part takes them along. */
const parts = [
  estop, frame, login, power, faults, light, presets, telemetry, patterns, calibration, registers,
  devices, simulator,
];

for (const part of parts) part(link);
link.connect();
