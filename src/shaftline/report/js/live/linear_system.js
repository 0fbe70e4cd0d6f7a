// A linear model at some gains: its poles, its stability and its frequency response. Dead time enters the response
// exactly. The poles are those of a Padé approximation, and `isStable` gives no verdict where that could mislead.

import {
  balanced, eigenvalues, gainAround, indices, magnitude, submatrix, withoutHiddenIntegrators, zeros,
} from "./matrices.js";

/** @import { Complex, Matrix } from "./matrices.js" */
/** @import { LinearModel, PolynomialMatrix } from "./types.js" */

/** A pole of a loop with a smaller damping ratio may be undamped, as far as rounding lets one tell. */
const LEAST_DAMPING = 1e-10;
/** Outside the loops, a mode whose damping ratio is negative by less than this is undamped, and does not grow. */
const NEUTRAL = 1e-6;
/** Rounding may move a pole by these shares of the slowest and the fastest one. */
const [OF_THE_SLOWEST, OF_THE_FASTEST] = [1e-7, 1e-13];
/** A sampled pole this close to z = 0 has no frequency. */
const DEADBEAT = 1e-9;
/** In rad. Up to this lag, the approximation of a delay is off by less than 1e-6. */
const EXACT_LAG = 9;
const PER_DECADE = 40;
/** The frequencies reach this many times beyond the slowest and the fastest pole. */
const BEYOND_THE_POLES = 100;
/** Evenly spaced frequencies of a sampled model, for each state. A long dead time has many, which turn the phase. */
const PER_STATE = 8;
/** A pole with less damping than the first has a peak to resolve. An undamped one counts as having the second. */
const [SHARP, NARROWEST] = [0.3, 1e-7];
/** Offsets from a peak in units of its half-width. */
const AROUND_A_PEAK = indices(24).map((i) => Math.sinh(-4 + (8 * i) / 23));

export class LinearSystem {
  #model;
  #exact;
  #firstDelay;
  #rational;

  /**
   * @param {LinearModel} model
   * @param {number[]} factors Each gain over its tuned value.
   */
  constructor(model, factors) {
    this.#model = model;
    this.#exact = balanced(evaluated(model.exact, factors));
    this.#firstDelay = this.#exact.length - model.delays.length;
    const rational = evaluated(model.rational ?? model.exact, factors);
    this.#rational = withoutHiddenIntegrators(balanced(model.isLoop ? onTheLoop(rational) : rational), +model.isLoop);
    /** Of the closed system, in the s-plane. Null if they could not be computed. */
    this.poles = this.#polesOf(model.isLoop ? closed(this.#rational) : this.#rational);
    const states = indices(this.#rational.length - 1);
    this.openPoles = (model.isLoop && this.#polesOf(submatrix(this.#rational, states))) || [];
    /** In rad/s, ascending. They resolve the response, except for the turning of its phase by dead time. */
    this.frequencies = this.#grid([...(this.poles ?? []), ...this.openPoles]);
  }

  /** @returns {boolean | null} A loop has to decay. The whole system may also turn freely, or vibrate undamped. */
  isStable() {
    if (!this.poles) return null;
    const sizes = this.poles.map(magnitude).filter((size) => size && Number.isFinite(size));
    const rounding = Math.max(OF_THE_SLOWEST * Math.min(...sizes), OF_THE_FASTEST * Math.max(...sizes));
    const unstable = this.poles.filter((pole) => {
      if (!Number.isFinite(pole[0])) return pole[0] > 0;
      if (this.#model.isLoop) return pole[0] >= -LEAST_DAMPING * magnitude(pole);
      return pole[0] > Math.max(rounding, NEUTRAL * magnitude(pole));
    });
    const longest = Math.max(0, ...this.#model.delays);
    if (longest && unstable.some((pole) => magnitude(pole) * longest < EXACT_LAG)) return false;
    return this.#model.delays.every((_, i) => this.#isCalmBeyondExactLag(i)) ? !unstable.length : null;
  }

  /** @returns {(frequency: number) => Complex} The open loop's response L. */
  response() {
    const gain = gainAround(this.#exact, this.#firstDelay - 1);
    return (frequency) => gain(this.#own(frequency));
  }

  /** @returns {number} L at zero frequency, which is infinite if the loop integrates. */
  atRest() {
    const states = submatrix(this.#rational, indices(this.#rational.length - 1));
    if (withoutHiddenIntegrators(states, 0).length < states.length) return Infinity;
    return gainAround(this.#rational, states.length)(() => [0, 0])[0];
  }

  /** @returns {number} L at infinite frequency, for a continuous loop. */
  feedthrough() {
    return this.#exact[this.#firstDelay - 1][this.#firstDelay - 1];
  }

  /**
   * Where the gain around a delay is below 1, its phase cannot bear on stability, and so neither can an error in it.
   *
   * @param {number} delay Its number.
   */
  #isCalmBeyondExactLag(delay) {
    const [gain, from] = [gainAround(this.#exact, this.#firstDelay + delay), EXACT_LAG / this.#model.delays[delay]];
    const beyond = [from, ...this.frequencies.filter((frequency) => frequency > from)];
    return beyond.every((frequency) => magnitude(gain(this.#own(frequency))) < 1);
  }

  /**
   * @param {number} frequency
   * @returns {(node: number) => Complex} As `gainAround` takes it.
   */
  #own(frequency) {
    const { period, delays, isLoop } = this.#model;
    const turn = frequency * period;
    /** @type {Complex} */
    const variable = period ? [-2 * Math.sin(turn / 2) ** 2, Math.sin(turn)] : [0, frequency]; // z - 1, or s
    return (node) => {
      if (node < this.#firstDelay - +isLoop) return variable;
      if (node < this.#firstDelay) return [-1, 0];
      const lag = frequency * delays[node - this.#firstDelay];
      return [Math.cos(lag), Math.sin(lag)];
    };
  }

  /**
   * @param {Matrix} rates
   * @returns {Complex[] | null}
   */
  #polesOf(rates) {
    const { period } = this.#model;
    const roots = rates.every((row) => row.every(Number.isFinite)) ? eigenvalues(rates) : null;
    if (!roots || !period) return roots;
    return roots.map(([re, im]) => {
      if (Math.hypot(1 + re, im) <= DEADBEAT) return [-Infinity, 0];
      const growth = Math.log1p(Math.max(2 * re + re * re + im * im, -1)) / 2;
      return [growth / period, Math.atan2(im, 1 + re) / period];
    });
  }

  /** @param {Complex[]} poles */
  #grid(poles) {
    const { period } = this.#model;
    const finite = poles.map(magnitude).filter(Number.isFinite);
    const fastest = Math.max(0, ...finite) || 1;
    // The poles of the closed loop tell where its gain is near 1. Those of the open loop may be rounded integrators.
    const slow = finite.filter((size, i) => size > (i < (this.poles?.length ?? 0) ? 0 : OF_THE_SLOWEST * fastest));
    const high = period ? Math.PI / period : fastest * BEYOND_THE_POLES;
    const low = Math.max(Math.min(fastest, high, ...slow) / BEYOND_THE_POLES, Number.EPSILON * high);
    const count = Math.ceil(PER_DECADE * Math.log10(high / low));
    const grid = indices(count).map((i) => low * (high / low) ** (i / count));
    for (const [re, im] of poles.filter(([re, im]) => Math.abs(re) < SHARP * im)) {
      grid.push(...AROUND_A_PEAK.map((offset) => im + offset * Math.max(Math.abs(re), NARROWEST * im)));
    }
    const even = period ? PER_STATE * this.#rational.length : 0;
    grid.push(...indices(even).map((i) => (high * i) / even));
    return [...new Set(grid.filter((each) => each >= low && each < high)), high].sort((a, b) => a - b);
  }
}

/**
 * @param {PolynomialMatrix} polynomial
 * @param {number[]} factors
 */
function evaluated({ size, terms }, factors) {
  const matrix = zeros(size);
  for (const { powers, places, values } of terms) {
    const weight = powers.reduce((product, power, gain) => product * factors[gain] ** power, 1);
    places.forEach((place, i) => (matrix[Math.floor(place / size)][place % size] += weight * values[i]));
  }
  return matrix;
}

/**
 * Keeps only the states that lie on a path around the loop. The whole system has the others.
 *
 * @param {Matrix} matrix Its last node is the loop's signal.
 */
function onTheLoop(matrix) {
  const nodes = indices(matrix.length);
  const reached = (/** @type {(from: number, to: number) => number} */ link) => {
    const found = new Set([matrix.length - 1]);
    for (const from of found) for (const to of nodes) if (link(from, to)) found.add(to);
    return found;
  };
  const [moved, seen] = [reached((from, to) => matrix[to][from]), reached((from, to) => matrix[from][to])];
  return submatrix(matrix, nodes.filter((node) => moved.has(node) && seen.has(node)));
}

/**
 * @param {Matrix} matrix Its last node is the loop's signal.
 * @returns {Matrix} The rates of the states under negative feedback.
 */
function closed(matrix) {
  const last = matrix.length - 1;
  const back = matrix[last].map((entry) => entry / (1 + matrix[last][last]));
  return matrix.slice(0, last).map((row) => row.slice(0, last).map((entry, j) => entry - row[last] * back[j]));
}
