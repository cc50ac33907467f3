/** @type {Map<string, string>} What to check, for each fault code. */
const ADVICE = new Map(Object.entries({
  estop: 'Why the stop was asked for, and that it is safe to go on.',
  interlock: 'The enclosure, the interlock switch and its wiring, and the polarity of safety.interlock_gpio.',
  line: 'That the GPIO line exists, that the daemon may open it, and that nothing else holds it.',
  vsync_lost: 'The video source, the vsync wiring, and engine.vsync_timeout_ms.',
  control_hung: 'The kernel log for a stuck bus, and whether the daemon has its real-time priority.',
  state_damaged: 'The disk that holds the state directory. An earlier fault may have been lost.',
  light_missing: 'The driver’s supply, its bus and address, and light.chip.',
  light_bus: 'The driver’s supply, the bus wiring and pull-ups, and the bus clock.',
  light_registers: 'The driver’s supply for dips, and the bus for noise or a second master.',
  light_open_short: 'The source and its wiring, with the board unpowered.',
  light_overcurrent: 'The source for a short, and max_current_ma against the alarm threshold.',
  light_loop: 'The photodiode and its light path, photodiode_ua, and the source’s age.',
  light_converter: 'The converter’s input supply, its inductor and its load.',
  light_supply: 'The driver’s supply voltage under load.',
  light_overtemperature: 'The driver’s cooling and the light power. It must cool before this clears.',
  light_temperature_sensor: 'The driver’s supply, and light.temperature_calibration.',
  light_alarm: 'The alarm line’s wiring, pull-up and polarity.',
  glv_missing: 'The module’s 5 V, its cable, and the devices and lines in [glv].',
  glv_bus: 'The module’s 5 V, the I2C wiring, and that the bus runs at 80 kHz or less.',
  glv_reset: 'The module’s 5 V for dips, and the RES and I2C_RDY lines.',
  glv_power: 'The 5 V and 24 V supplies under load, and HV_EN.',
  glv_rail: 'The rail that is named, with a meter, against the limits in [glv].',
  glv_sequence: 'The step that is named, the 24 V supply, and the drive’s settings.',
  glv_downlink: 'The downlink device, the FPGA bridge and its clock.',
  glv_overtemperature: 'The module’s cooling and the light on it. It must cool before this clears.',
  glv_temperature_sensor: 'The module’s cable and its 5 V.',
}));

/** @param {string} code */
export const advice = (code) => ADVICE.get(code) ?? 'The daemon’s log around that time.';
