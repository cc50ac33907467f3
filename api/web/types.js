/* The parts of the API's replies that the page reads. Only the type checker loads this file. */

/**
 * @typedef {'red' | 'green' | 'blue'} Channel
 * @typedef {Record<Channel, number>} Channels
 * @typedef {[number, number]} Point
 * @typedef {{max_current_ma: number, lumens: ?number, xy: ?Point}} Primary
 * @typedef {Record<Channel, Primary>} Primaries
 */

/**
 * @typedef {object} Status
 * @property {'off' | 'starting' | 'on' | 'stopping' | 'fault'} state
 * @property {?string} step
 * @property {?Light} light
 * @property {?{phase: string, vddah_v: ?number, playback: Playback, warnings: string[]}} glv
 * @property {Fault[]} faults
 * @property {Record<'light' | 'glv', ?Temperature>} temperatures
 * @property {Frames} frames
 * @property {string[]} warnings
 * @property {boolean} simulated
 * @property {string} version
 */

/**
 * @typedef {object} Light
 * @property {string} chip
 * @property {number} hours_lit
 * @property {number} brightness
 * @property {boolean} blank
 * @property {?Channels} gains
 * @property {?number} cct_k
 * @property {?number} duv
 * @property {?Point} xy
 * @property {Primaries} primaries
 * @property {{emitting: boolean, current_ma: Channels, lumens: ?number, xy: ?Point,
 *   cct_k: ?number, duv: ?number, derating: number}} in_force
 */

/**
 * @typedef {object} Temperature
 * @property {?number} temperature_c
 * @property {boolean} calibrated
 * @property {number} warn_c
 * @property {number} derate_c
 * @property {number} trip_c
 */

/**
 * @typedef {object} Frames
 * @property {number} rate_hz
 * @property {number} count
 * @property {number} late
 * @property {{sum_us: number, max_us: number, histogram: {up_to_us: ?number, count: number}[]}} lateness
 */

/**
 * @typedef {object} Playback
 * @property {boolean} playing
 * @property {boolean} streaming
 * @property {?string} pattern
 * @property {?number} actual_column_rate_hz
 * @property {number} loops_done
 * @property {number} underruns
 */

/**
 * @typedef {{time: string, light_c: ?number, glv_c: ?number, vddah_v: ?number,
 *   current_ma: Channels}} Sample
 * @typedef {{id: number, code: string, detail: string, time: string, telemetry?: Sample[]}} Fault
 * @typedef {{name: string, columns: number, units: 'level' | 'dac'}} Pattern
 * @typedef {{fault: string, help: string, active: boolean,
 *   value: ?{default: number, min: number, max: number}}} Injectable
 */

/**
 * @typedef {object} Calibration
 * @property {number} curves
 * @property {?number} order
 * @property {number} table_entries
 * @property {number} flat_field_gain
 * @property {?number} lowest_vddah_v
 * @property {{vddah_v: number, lumens: ?number}} conditions
 * @property {(?number)[]} rollover_code
 * @property {number[]} limit_code
 * @property {{pixel: number, codes: number[]}[]} responses
 * @property {number[]} no_rollover_pixels
 * @property {number[]} snapped_pixels
 * @property {number[]} dead_pixels
 */

export {};
