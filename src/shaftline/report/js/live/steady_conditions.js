// What a steady start must meet, and how that is solved. It follows runtime/steady/conditions.py and newton.py, for a
// search that frees no input. runtime/steady/layout.py hands over the layout and the tolerances.

import { leastSquares, nullSpace } from "./least_squares.js";
import { dot, indices, largest } from "./matrices.js";

/** @import { Matrix } from "./matrices.js" */
/** @import { Solver } from "./solver.js" */
/** @import { SteadyLayout } from "./types.js" */
/**
 * @typedef {"none" | "pinned" | "idle"} Leniency With "pinned" the positions stay where they are. With "idle" the
 *   sampled and delayed variables that act on no state need not be steady.
 */

const TINY = 1e-300;
/** A difference that is this small, relative to its terms, is zero. */
const CANCELLED = 1e-12;

/** @type {(numbers: Float64Array) => boolean} */
const isFinite = (numbers) => numbers.every(Number.isFinite);
/** @type {(rows: Matrix) => Matrix} */
const withoutNaN = (rows) => rows.map((row) => row.map((entry) => entry || 0));
/** @type {(numbers: Float64Array) => number} */
const norm = (numbers) => Math.sqrt(dot(numbers, numbers));

/**
 * @param {boolean[]} ends
 * @param {(i: number, j: number) => boolean} isLinked Whether j acts on i.
 * @returns {boolean[]} All that act on the ends, those included.
 */
function reaching(ends, isLinked) {
  const found = new Set(indices(ends.length).filter((i) => ends[i]));
  for (const i of found) ends.forEach((_, j) => isLinked(i, j) && found.add(j));
  return ends.map((_, i) => found.has(i));
}

/**
 * Uses row k to remove unknown k from the other rows.
 *
 * @param {Matrix} rows
 * @param {number} k
 */
function substitute(rows, k) {
  for (const row of rows.filter((row) => row !== rows[k] && row[k] && rows[k][k])) {
    const factor = row[k] / rows[k][k];
    rows[k].forEach((entry, j) => {
      const rest = row[j] - factor * entry;
      row[j] = Math.abs(rest) > CANCELLED * Math.abs(row[j]) ? rest : 0;
    });
  }
}

/** The conditions are: the rates of the unknowns, the held start values, and the slips of the contacts. */
export class Conditions {
  /** @type {Float64Array} The point at which the solver is. */
  point;
  /** @type {Float64Array} The results there. */
  results;
  /** @type {boolean[]} The unknowns that may go on changing, as nothing that must be steady depends on them. */
  unseen;
  /** @type {Matrix} Picks what must vanish. It leaves out the turning of angles that nothing depends on. */
  wanted = [];
  #solver;
  #layout;
  #goals;
  #rates;

  /**
   * @param {Solver} solver It has the model for analysis, placed at the start values.
   * @param {SteadyLayout} layout
   */
  constructor(solver, layout) {
    this.#solver = solver;
    this.#layout = layout;
    this.point = solver.point(layout.pointSize);
    this.results = new Float64Array(layout.resultSize);
    this.move(this.point);
    this.unseen = layout.unknowns.map(() => false);
    this.#goals = new Float64Array(layout.conditions);
    for (const [condition, row] of layout.held) this.#goals[condition] = this.results[row];
    // What a tick adds to a variable counts as its rate, once it is divided by the period.
    this.#rates = layout.terms.map(({ clock }) => (clock === null ? 1 : 1 / this.results[clock]));
  }

  /** The values of the unknowns where the solver is. */
  get unknowns() {
    return this.unknownsOf(this.point);
  }

  /**
   * @param {Float64Array} point
   * @returns {Float64Array}
   */
  unknownsOf(point) {
    return Float64Array.from(this.#layout.unknowns, ({ place }) => point[place]);
  }

  /**
   * @param {Float64Array} unknowns
   * @param {Float64Array} base It supplies all other entries of the point.
   */
  pointWith(unknowns, base) {
    const point = base.slice();
    this.#layout.unknowns.forEach(({ place }, i) => (point[place] = unknowns[i]));
    return point;
  }

  /** @param {Float64Array} point The solver goes there with the modes held, if the model can be evaluated. */
  move(point) {
    this.point = point;
    return !this.#solver.observe(point, this.results);
  }

  /** @param {Float64Array} point The solver goes there and finds the modes anew, if the model can be evaluated. */
  place(point) {
    return !this.#solver.place(point) && this.move(point);
  }

  modes() {
    return this.#layout.modes.map(([row, sign]) => sign * this.results[row]);
  }

  /** @param {Float64Array} unknowns */
  scales(unknowns) {
    return unknowns.map((value, i) => Math.max(Math.abs(value), this.#layout.unknowns[i].typical));
  }

  /** Evaluates every condition, also those that need not be met. */
  values() {
    const [values, unknowns] = [this.#goals.map((goal) => -goal), this.unknowns];
    this.#layout.terms.forEach(({ row, condition, isAssigned }, k) => {
      values[condition] += this.#rates[k] * (this.results[row] - (isAssigned ? unknowns[condition] : 0));
    });
    return values;
  }

  /** Evaluates what must vanish. */
  residual() {
    const values = this.values();
    return Float64Array.from(this.wanted, (row) => dot(row, values));
  }

  /** @returns {Matrix} The derivatives of `values` by the unknowns. */
  slopes() {
    return this.#gathered(this.#layout.unknowns.map(({ place }) => place), false);
  }

  /** @param {Matrix} slopes The result is the derivatives of `residual`. */
  wantedOf(slopes) {
    return this.wanted.map((weights) => {
      const sum = new Float64Array(this.#layout.unknowns.length);
      weights.forEach((weight, k) => weight && slopes[k].forEach((entry, j) => (sum[j] += weight * entry)));
      return sum;
    });
  }

  /** @returns {Float64Array} How far each wanted condition is from being met, relative to the size of its terms. */
  misses(slopes = withoutNaN(this.slopes())) {
    const { unknowns, states } = this.#layout;
    const amounts = this.unknowns.map((value, i) => Math.max(Math.abs(value), unknowns[i].nominal));
    const [rows, isHeldStill] = [this.wantedOf(slopes), this.#stuck().includes(true)];
    return this.residual().map((value, i) => {
      const size = dot(rows[i].map(Math.abs), amounts) + (isHeldStill && i < states ? unknowns[i].typical : 0);
      return Math.abs(value) / (size + TINY + Math.abs(this.#goals[i]));
    });
  }

  /**
   * Solves with the modes held, finds the modes anew, and repeats. If it succeeds, the solver is at the solution.
   *
   * @param {Float64Array} guess A whole point.
   * @param {Leniency} leniency
   */
  solve(guess, leniency) {
    const isPinned = leniency === "pinned";
    const { unknowns: described, limits } = this.#layout;
    let unknowns = this.unknownsOf(guess);
    for (let round = 0; round < limits.modeChanges; round++) {
      unknowns = unknowns.map((value, i) => (Math.abs(value) < limits.asZero * described[i].nominal ? 0 : value));
      if (!this.place(this.pointWith(unknowns, guess))) return false;
      const slopes = withoutNaN(this.slopes());
      this.#choose(slopes, leniency === "idle");
      const misses = this.misses(slopes);
      if (misses.every((miss) => miss < limits.tolerance)) return true;
      if (!isFinite(misses)) return false;
      const fixed = this.constant().map((isConstant, i) => isConstant || (isPinned && described[i].isPosition));
      const sizes = this.scales(unknowns).map((size, i) => (fixed[i] ? 0 : size));
      const moved = this.#descend(unknowns, sizes, guess);
      if (moved === unknowns) break;
      unknowns = moved;
    }
    return false;
  }

  /** @returns {boolean[]} The unknowns whose rate is zero whatever the others are, as an integrator's with no gain. */
  constant() {
    const { unknowns, states } = this.#layout;
    const rows = this.#unlimitedSlopes();
    // A sampled integrator gets its increment through variables that each tick overwrites.
    const passing = indices(unknowns.length).filter((i) => i >= states && rows[i][i]);
    for (const k of passing) substitute(rows, k);
    return unknowns.map(({ isShaft }, i) => !isShaft && !passing.includes(i) && !rows[i].some(Boolean));
  }

  /** Tells whether a limiter is active, by its value or by its slope. Open play does not count. */
  isLimited() {
    const rows = this.#layout.limiters.flatMap(({ excess, isPlay }) => (isPlay ? [] : [excess]));
    const slopes = this.#jacobian(rows, indices(this.#layout.pointSize), false);
    return rows.some((row, i) => this.results[row] || slopes[i].some(Boolean));
  }

  #stuck() {
    return this.modes().map((mode) => mode === this.#layout.stuckMode);
  }

  /**
   * @param {number[]} rows Among the results.
   * @param {number[]} columns Among the entries of a point and the shifts of the limiters.
   * @param {boolean} isUnlimited
   * @returns {Matrix}
   */
  #jacobian(rows, columns, isUnlimited) {
    const { pointSize, limiters, roundedSlips, limits } = this.#layout;
    const byColumn = this.#solver.differentiate(columns, pointSize + limiters.length, rows, isUnlimited);
    return rows.map((row, i) => {
      const least = roundedSlips.includes(row) ? limits.slipRounding : 0;
      return Float64Array.from(byColumn, (changes) => (Math.abs(changes[i]) < least ? 0 : changes[i]));
    });
  }

  /**
   * @param {number[]} columns They begin with the unknowns.
   * @param {boolean} isUnlimited
   */
  #gathered(columns, isUnlimited) {
    const { terms, unknowns, states, conditions } = this.#layout;
    const slopes = Array.from({ length: conditions }, () => new Float64Array(columns.length));
    this.#jacobian(terms.map(({ row }) => row), columns, isUnlimited).forEach((changes, k) => {
      const { condition, isAssigned } = terms[k];
      if (isAssigned) changes[condition] -= 1;
      changes.forEach((change, j) => (slopes[condition][j] += this.#rates[k] * change));
    });
    for (const row of slopes.slice(0, states)) unknowns.forEach(({ isCyclic }, j) => isCyclic && (row[j] = 0));
    return slopes;
  }

  /** The derivatives of the rates as if no limiter acted. Each limiter is shifted by what it cuts off. */
  #unlimitedSlopes() {
    const { unknowns, limiters, pointSize } = this.#layout;
    const columns = [...unknowns.map(({ place }) => place), ...limiters.map((_, k) => pointSize + k)];
    const excesses = this.#jacobian(limiters.map(({ excess }) => excess), columns, true);
    const rows = withoutNaN([...this.#gathered(columns, true).slice(0, unknowns.length), ...excesses]);
    for (let k = unknowns.length; k < rows.length; k++) rows[k][k] -= 1;
    for (let k = unknowns.length; k < rows.length; k++) substitute(rows, k);
    return rows.slice(0, unknowns.length).map((row) => row.slice(0, unknowns.length));
  }

  /**
   * Decides what has to vanish in the present modes.
   *
   * @param {Matrix} slopes
   * @param {boolean} mayIdle
   */
  #choose(slopes, mayIdle) {
    const { unknowns, held, excused, limits } = this.#layout;
    this.unseen = this.#unseen(slopes, mayIdle);
    const steady = this.unseen.map((isUnseen, i) => !isUnseen && !excused.includes(i));
    const required = [...steady, ...held.map(() => true), ...this.#stuck()];
    const wanted = required.map((is, i) => Float64Array.from(required, (_, j) => Number(is && i === j)));
    // Angles may turn together, as long as nothing depends on that. A start value holds only at one instant.
    const turning = indices(unknowns.length).filter((i) => steady[i] && unknowns[i].mayTurn);
    const lasting = slopes.filter((_, i) => required[i] && !held.some(([condition]) => condition === i));
    for (const together of nullSpace(lasting, turning)) {
      turning.forEach((i, a) => turning.forEach((j, b) => (wanted[i][j] -= together[a] * together[b])));
    }
    this.wanted = wanted.map((row) => row.map((entry) => (Math.abs(entry) < limits.projectionRounding ? 0 : entry)));
  }

  /**
   * @param {Matrix} slopes
   * @param {boolean} mayIdle
   */
  #unseen(slopes, mayIdle) {
    const { unknowns, states, limiters, forces } = this.#layout;
    const [isMixed, places] = [unknowns.length > states, unknowns.map(({ place }) => place)];
    const loads = isMixed && this.#stuck().includes(true) ? this.#jacobian(forces, places, false) : [];
    const ends = unknowns.map(({ isCyclic }, i) => (i < states && !isCyclic) || loads.some((row) => row[i]));
    const isLimited = limiters.some(({ excess }) => this.results[excess]);
    const behindLimits = isMixed && isLimited ? this.#unlimitedSlopes() : slopes;
    /** @type {(i: number, j: number) => boolean} */
    const isLinked = (i, j) => Boolean(slopes[i][j] || behindLimits[i][j]);
    const seen = reaching(ends, isLinked);
    const growing = unknowns.map(({ isCyclic }, i) => (isCyclic || mayIdle) && !seen[i]);
    return reaching(growing, (i, j) => isLinked(j, i)).map((follows, i) => follows && !seen[i]);
  }

  /**
   * Takes damped Gauss–Newton steps for as long as they lower the residual.
   *
   * @param {Float64Array} x
   * @param {Float64Array} sizes Each step is the shortest in these units. A size of zero fixes its unknown.
   * @param {Float64Array} base
   */
  #descend(x, sizes, base) {
    const { limits } = this.#layout;
    for (let count = 0; count < limits.newtonSteps && this.move(this.pointWith(x, base)); count++) {
      const scaled = this.wantedOf(this.slopes()).map((row) => row.map((entry, j) => entry * sizes[j]));
      const weights = scaled.map((row) => (row.some(Boolean) ? 1 / Math.max(largest(row), limits.leastRow) : 0));
      const weighed = () => this.residual().map((value, i) => value * weights[i]);
      const miss = weighed();
      if (!scaled.every(isFinite) || !isFinite(miss)) break;
      const rows = scaled.map((row, i) => row.map((entry) => entry * weights[i]));
      const [from, step] = [x, leastSquares(rows, miss, limits.rank)];
      const goal = (1 - limits.leastGain) * norm(miss);
      const better = indices(limits.halvings)
        .map((halvings) => from.map((value, j) => value - (sizes[j] * step[j]) / 2 ** halvings))
        .find((trial) => this.move(this.pointWith(trial, base)) && norm(weighed()) < goal);
      if (!better) break;
      x = better;
    }
    return x;
  }
}
