// The stability margins of a loop at some gains, defined as in analysis/stability_margins.py.

import { LinearSystem } from "./linear_system.js";
import { indices, magnitude } from "./matrices.js";

/** @import { Complex } from "./matrices.js" */
/** @import { Judgement, LinearModel, Margin, Margins } from "./types.js" */
/** @typedef {(frequency: number) => Complex} Response */
/** @typedef {{ frequency: number, value: Complex }} Point */

const TURN = 2 * Math.PI;
const DEGREES = 180 / Math.PI;
/** In rad: how far dead time may turn the phase from one frequency to the next, and how far it is always followed. */
const [LAG_STEP, LEAST_LAG] = [0.2, 10];
/** Further on, the spiral of a dead time is followed where it is at least this share of what it has reached. */
const WORTH_FOLLOWING = 0.5;
/** Where the loop gain is below this, that spiral bears on no margin. */
const SMALL_GAIN = 1e-3;
const MOST_FREQUENCIES = 20000;
/** A smaller loop gain is rounding. */
const ROUNDING = 1e-9;
/** In rad. At a true phase crossover the phase is this close to 180°. At an undamped pole it only jumps. */
const ON_THE_AXIS = 1e-6;
const HALVINGS = 36;
const PEAK_POINTS = 50;
/** @type {Margin} */
const NO_CROSSING = { value: Infinity, at: null };

/**
 * @param {LinearModel} model
 * @param {number[]} factors Each gain over its tuned value.
 * @returns {Judgement} The verdict comes from the poles of the closed loop. Only a stable loop has margins.
 */
export function judge(model, factors) {
  if (model.whyUnknown) return { isStable: null, whyUnknown: model.whyUnknown };
  if (factors.some((factor, gain) => factor < 0 && !model.mayChangeSign[gain])) {
    return { isStable: null, whyUnknown: "its linear model is known only for the signs that the tuned gains have" };
  }
  const system = new LinearSystem(model, factors);
  /** @type {Judgement} */
  const found = { isStable: system.isStable() };
  if (found.isStable === null) {
    found.whyUnknown = system.poles
      ? "its gain is above 1 where the dead time has turned the phase by more than 500°"
      : "its poles cannot be computed with these gains";
  }
  if (!model.isLoop || !system.poles) return found;
  const response = system.response();
  const lag = model.delays.reduce((sum, time) => sum + time, 0);
  const [points, isResolved] = sampled(response, system.frequencies, lag, found.isStable === true);
  const crossovers = crossings(response, points, (value) => magnitude(value) - 1);
  found.bode = { ...bode(points), crossovers: crossovers.map((point) => point.frequency) };
  if (!isResolved) found.whyUnknown = "its dead time turns the phase too often to follow";
  else if (found.isStable) found.margins = margins(system, model, points, crossovers);
  return found;
}

/**
 * @param {LinearSystem} system
 * @param {LinearModel} model
 * @param {Point[]} points
 * @param {Point[]} crossovers
 * @returns {Margins}
 */
function margins(system, { period }, points, crossovers) {
  const response = system.response();
  const lags = crossovers.map(({ value: [re, im] }) => (Math.atan2(-im, -re) + TURN) % TURN);
  const phases = lags.map((lag, i) => ({ value: DEGREES * Math.min(lag, TURN - lag), at: crossovers[i].frequency }));
  /** @type {Point[]} The response is real at both ends. */
  const ends = [
    { frequency: 0, value: [system.atRest(), 0] },
    period ? points[points.length - 1] : { frequency: Infinity, value: [system.feedthrough(), 0] },
  ];
  const factors = [...ends, ...crossings(response, points, ([re, im]) => (re < 0 ? im : NaN))]
    .filter(({ value: [re, im] }) => re < -ROUNDING && Math.abs(im) < -ON_THE_AXIS * re)
    .map(({ frequency, value }) => ({ value: -1 / value[0], at: frequency }));
  const isTooDirect = !period && Math.abs(system.feedthrough()) >= 1;
  return {
    phase: least(phases),
    gain: least(factors.filter(({ value }) => value > 1)),
    downwardGain: least(factors.filter(({ value }) => value < 1).map(({ value, at }) => ({ value: 1 / value, at }))),
    delay: isTooDirect ? 0 : Math.min(...lags.map((lag, i) => lag / crossovers[i].frequency)),
    sensitivityPeak: Math.max(peak(response, points), ...ends.map(({ value }) => sensitivity(value))),
  };
}

/** @type {(candidates: Margin[]) => Margin} */
const least = (candidates) => candidates.reduce((best, each) => (each.value < best.value ? each : best), NO_CROSSING);
/** @type {(value: Complex) => number} */
const sensitivity = ([re, im]) => 1 / Math.hypot(1 + re, im);

/**
 * Evaluates a response on a grid, and in between wherever its dead time turns the phase quickly and that could matter.
 *
 * @param {Response} response
 * @param {number[]} grid
 * @param {number} lag All dead time, in seconds.
 * @param {boolean} needsMargins
 * @returns {[Point[], boolean]} The points in order, and whether they are as many as are needed.
 */
function sampled(response, grid, lag, needsMargins) {
  const at = (/** @type {number} */ frequency) => ({ frequency, value: response(frequency) });
  const coarse = grid.map(at).filter(({ value }) => Number.isFinite(magnitude(value)));
  const points = coarse.slice(0, 1);
  let reached = 0; // the largest magnitude below 1 at which the negative real axis was crossed
  for (const [i, next] of coarse.slice(1).entries()) {
    const { frequency, value } = coarse[i];
    const larger = Math.max(magnitude(value), magnitude(next.value));
    const matters = needsMargins && larger > Math.max(WORTH_FOLLOWING * reached, SMALL_GAIN);
    const width = next.frequency - frequency;
    const steps = matters || frequency * lag < LEAST_LAG ? Math.ceil((width * lag) / LAG_STEP) || 1 : 1;
    if (points.length + steps > MOST_FREQUENCIES) return [points, false];
    for (let step = 1; step <= steps; step++) {
      const [before, point] = [points[points.length - 1], step < steps ? at(frequency + (width * step) / steps) : next];
      const size = Math.min(magnitude(before.value), magnitude(point.value));
      if (point.value[0] < 0 && before.value[1] * point.value[1] < 0 && size < 1) reached = Math.max(reached, size);
      points.push(point);
    }
  }
  return [points, true];
}

/**
 * Finds by bisection where a function of the response changes its sign.
 *
 * @param {Response} response
 * @param {Point[]} points
 * @param {(value: Complex) => number} measure It is NaN where no crossing counts.
 * @returns {Point[]}
 */
function crossings(response, points, measure) {
  const measures = points.map(({ value }) => measure(value));
  return points.slice(1).flatMap((end, i) => {
    if (Number.isNaN(measures[i] + measures[i + 1]) || measures[i] > 0 === measures[i + 1] > 0) return [];
    let [low, high] = [points[i].frequency, end.frequency];
    for (let halving = 0; halving < HALVINGS; halving++) {
      const middle = (low + high) / 2;
      if (measure(response(middle)) > 0 === measures[i] > 0) low = middle;
      else high = middle;
    }
    return [{ frequency: high, value: response(high) }];
  });
}

/**
 * @param {Response} response
 * @param {Point[]} points
 * @returns {number} The largest sensitivity, sought between the neighbours of the largest one among the points.
 */
function peak(response, points) {
  const sizes = points.map(({ value }) => sensitivity(value));
  const top = sizes.indexOf(Math.max(...sizes));
  const [low, high] = [(points[top - 1] ?? points[top]).frequency, (points[top + 1] ?? points[top]).frequency];
  const close = indices(PEAK_POINTS).map((i) => sensitivity(response(low + ((high - low) * i) / PEAK_POINTS)));
  return Math.max(sizes[top], ...close);
}

/**
 * @param {Point[]} points
 * @returns The magnitude and the unwrapped phase. That starts between −315° and 45°, as the phase of integrators does.
 */
function bode(points) {
  let before = -135;
  const degrees = points.map(({ value: [re, im] }) => {
    const phase = DEGREES * Math.atan2(im, re);
    before = phase - 360 * Math.round((phase - before) / 360);
    return before;
  });
  const decibels = points.map(({ value }) => 20 * Math.log10(magnitude(value)));
  return { frequencies: points.map((point) => point.frequency), decibels, degrees };
}
