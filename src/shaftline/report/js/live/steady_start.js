// The search for a steady start. It tries the first guesses of runtime/steady/search.py in the same order, so that of
// several separate steady states it finds the same one. Where it cannot be sure of that, it says so.

import { fill } from "./format.js";
import { leastSquares, nullSpace } from "./least_squares.js";
import { dot, indices, largest } from "./matrices.js";
import { Solver, started } from "./solver.js";
import { Conditions } from "./steady_conditions.js";

/** @import { Leniency } from "./steady_conditions.js" */
/** @import { Solving, SteadyJob, SteadyLayout } from "./types.js" */
/** @typedef {{ point: Float64Array, flaw: number, doubt: string, warnings: string[] }} Found */

/** Why another solution would be preferred: a limiter is active, or it is not steady in full or for good. */
const [FLAWLESS, LIMITED, PASSING] = [0, 1, 2];
/** A solution counts if one more of Newton's steps would move no unknown by more than this share of its size. */
const LAST_STEP = 1e-8;
const NOT_FOUND =
  "this page has found no steady state to start from with these values. The command line searches further, and " +
  "says why if there is none";
const NOT_UNIQUE = "these values leave more than one steady state";
const NOT_REGULAR = "these values hardly determine the steady state";
const NOT_LASTING = "the state that this page has found is not steady in every variable, or only for a while";
const FAR_AWAY = "this page has found a steady state only far from the start values";
const HAS_TIMERS = "the model has timers, which this page does not let run out";

/**
 * @param {WebAssembly.Module} module The model for analysis.
 * @param {Solving} solving
 * @param {SteadyJob} steady
 * @param {() => void} showProgress
 * @returns {{ point: Float64Array, warnings: string[], doubt?: string, error: string }} The point is one of the model
 *   that runs. `warnings` are those that Python gives too, and `doubt` says that Python may find another point.
 */
export function steadyStart(module, solving, steady, showProgress) {
  const { layout, saved, present, warnings, error } = steady;
  /** @type {(point: Float64Array) => Float64Array} */
  const forTheRun = (point) => Float64Array.from(layout.placesOfRun, (place) => point[place]);
  if (present.every((value, i) => value === saved[i])) return { point: forTheRun(steady.point), warnings, error };
  const settings = { ...solving, tolerance: layout.limits.runTolerance, step: 0, maxStep: Infinity, method: 0 };
  const solver = new Solver(started(module), settings, present, true);
  solver.setInputs(Float64Array.from([...layout.inputs, ...layout.inputs.map(() => 0)]));
  solver.place(null);
  const found = new Search(solver, layout, solving.start, showProgress).run(steady.point);
  solver.close();
  if (!found) return { point: new Float64Array(0), warnings: [], error: NOT_FOUND };
  const doubt = found.doubt && `the command line may start elsewhere and give other rows, since ${found.doubt}`;
  return { point: forTheRun(found.point), warnings: found.warnings, doubt, error: "" };
}

class Search {
  #solver;
  #layout;
  #conditions;
  #start;
  #time;
  #showProgress;

  /**
   * @param {Solver} solver It is placed at the start values.
   * @param {SteadyLayout} layout
   * @param {number} time
   * @param {() => void} showProgress
   */
  constructor(solver, layout, time, showProgress) {
    this.#solver = solver;
    this.#layout = layout;
    this.#time = time;
    this.#showProgress = showProgress;
    this.#conditions = new Conditions(solver, layout);
    this.#start = this.#conditions.point;
  }

  /**
   * Takes the first solution with the least flaw.
   *
   * @param {Float64Array} saved The steady state of the saved values, which is the last guess. It may be empty.
   */
  run(saved) {
    const { limits, modes, states, unknowns, held } = this.#layout;
    /** @type {Leniency[]} */
    const leniencies = ["none"];
    if (modes.length) leniencies.push("pinned");
    if (unknowns.length > states) leniencies.push("idle");
    /** @type {Found | undefined} */
    let best;
    for (const duration of limits.relaxations) {
      if (best && duration > limits.patience) break;
      for (const guess of this.#guesses(duration)) {
        for (const leniency of leniencies) {
          if (best && leniency === "idle") break;
          const found = this.#attempt(guess, leniency);
          if (found && duration > limits.patience) found.doubt ||= FAR_AWAY;
          if (found?.flaw === FLAWLESS) return found;
          if (found && (!best || found.flaw < best.flaw)) best = found;
        }
        // The last solve decides what goes back in the next guess. With start values, Python's lets nothing idle.
        if (!best && held.length) this.#conditions.solve(guess, "none");
      }
    }
    if (best || !saved.length) return best;
    const last = this.#attempt(saved, "none");
    return last && { ...last, doubt: last.doubt || FAR_AWAY };
  }

  /** @param {number} duration The guesses are what the model relaxes to in this time. */
  #guesses(duration) {
    if (!duration) return [this.#start];
    const reached = this.#after(this.#start, duration);
    if (!reached) return [];
    // Angles that nothing depends on go back to their start values, unless a stop has come to hold them.
    const { unknowns, states, modes } = this.#layout;
    const back = reached.slice();
    unknowns.forEach(({ place }, i) => this.#conditions.unseen[i] && (back[place] = this.#start[place]));
    // A sampled variable at a limit only seems to act on nothing, and going back would upset the rest.
    const asSampled = back.slice();
    for (const { place } of unknowns.slice(states)) asSampled[place] = reached[place];
    const others = modes.length ? [reached, asSampled] : [asSampled];
    return [back, ...others.filter((other) => other.some((value, i) => value !== back[i]))];
  }

  /**
   * Runs with the sources frozen, for a limited number of steps.
   *
   * @param {Float64Array} point
   * @param {number} duration
   * @returns {Float64Array | null} Null if the run fails.
   */
  #after(point, duration) {
    const [solver, stop] = [this.#solver, this.#time + duration];
    let status = solver.resume(point);
    while (!status && solver.report().time < stop && solver.report().steps < this.#layout.limits.runSteps) {
      status = solver.run(stop);
      solver.takeLog();
      this.#showProgress();
    }
    return status ? null : solver.point(point.length);
  }

  /**
   * Solves from one guess, and checks the solution by a run over a few ticks, with all `when` clauses acting.
   *
   * @param {Float64Array} guess
   * @param {Leniency} leniency
   * @returns {Found | undefined}
   */
  #attempt(guess, leniency) {
    const [conditions, { limits, clocks, excused }] = [this.#conditions, this.#layout];
    const allowed = excused.length ? limits.barelyChanged : limits.unchanged;
    for (let switches = 0; switches < limits.switches; switches++) {
      this.#showProgress();
      if (!conditions.solve(guess, leniency)) return undefined;
      const [solution, before] = [conditions.point, conditions.unknowns];
      const period = Math.max(0, ...clocks.map((row) => conditions.results[row]));
      const reached = this.#after(solution, limits.periods * period);
      if (!reached) return undefined;
      const [after, scales] = [conditions.unknownsOf(reached), conditions.scales(before)];
      const moves = after.map((value, i) => (conditions.wanted[i][i] === 1 ? (value - before[i]) / scales[i] : 0));
      // A switch may have changed the rates, though there has been no time to show it.
      const switched = conditions.pointWith(before, reached);
      const isUpset = () => conditions.place(switched) && largest(conditions.misses()) > allowed;
      if (largest(moves) <= allowed && !isUpset()) return this.#judged(solution, guess === this.#start, leniency);
      if (switched.every((value, i) => value === solution[i])) break;
      guess = reached;
    }
    return undefined;
  }

  /**
   * @param {Float64Array} point A solution that has passed its run.
   * @param {boolean} isFromStart Whether its first guess was the start values.
   * @param {Leniency} leniency
   * @returns {Found}
   */
  #judged(point, isFromStart, leniency) {
    const [conditions, { isLenient, hasTimers }] = [this.#conditions, this.#layout];
    const warnings = this.#roundingWarnings(point);
    conditions.place(point);
    const [isLimited, openness] = [conditions.isLimited(), this.#openness(isFromStart)];
    const isPassing = leniency === "idle" || !this.#lasts();
    const doubt = ((isLenient || isPassing) && NOT_LASTING) || (hasTimers && HAS_TIMERS) || openness;
    return { point, flaw: isPassing ? PASSING : isLimited ? LIMITED : FLAWLESS, doubt, warnings };
  }

  /** @param {Float64Array} point The search leaves out the rounding of sampled parts, which a run does not. */
  #roundingWarnings(point) {
    const [conditions, { smooth, clocks, unknowns, limits, rounded }] = [this.#conditions, this.#layout];
    if (!clocks.length || !conditions.place(point.with(smooth, 0))) return [];
    const misses = conditions.misses().slice(0, unknowns.length);
    const worst = largest(misses);
    return worst > limits.unchanged ? [fill(rounded, { name: unknowns[misses.indexOf(worst)].name })] : [];
  }

  /**
   * @param {boolean} isFromStart
   * @returns {string} Why the solution depends on the way to it, or nothing if it does not.
   */
  #openness(isFromStart) {
    const conditions = this.#conditions;
    const [unknowns, start] = [conditions.unknowns, conditions.unknownsOf(this.#start)];
    const [scales, constant] = [conditions.scales(unknowns), conditions.constant()];
    const slopes = conditions.wantedOf(conditions.slopes());
    // What no search moves has stayed at its start value in Python too.
    const isIdle = (/** @type {number} */ j) => (isFromStart || conditions.unseen[j]) && slopes.every((row) => !row[j]);
    const isLeft = indices(unknowns.length).map((j) => unknowns[j] === start[j] && (constant[j] || isIdle(j)));
    const scaled = slopes.map((row) => row.map((entry, j) => (isLeft[j] ? 0 : entry * scales[j])));
    if (nullSpace(scaled, indices(unknowns.length).filter((j) => !isLeft[j])).length) return NOT_UNIQUE;
    const sizes = scaled.map((row) => largest(row) || Infinity);
    const rows = scaled.map((row, i) => row.map((entry) => entry / sizes[i]));
    const step = leastSquares(rows, conditions.residual().map((value, i) => value / sizes[i]), 0);
    return largest(step) <= LAST_STEP ? "" : NOT_REGULAR;
  }

  /** Tells whether only positions move at the solution, and nothing comes to depend on them further on. */
  #lasts() {
    const [conditions, { unknowns: described, limits }] = [this.#conditions, this.#layout];
    const [solution, unknowns, modes] = [conditions.point, conditions.unknowns, conditions.modes()];
    const [scales, rates, slopes] = [conditions.scales(unknowns), conditions.values(), conditions.slopes()];
    const sizeOf = (/** @type {Float64Array} */ row) => dot(row.map(Math.abs), scales);
    const moves = (/** @type {number} */ i) => Math.abs(rates[i]) > limits.noDrift * sizeOf(slopes[i]);
    if (described.some(({ isPosition }, i) => !isPosition && conditions.unseen[i] && moves(i))) return false;
    const speeds = unknowns.map((_, i) => (described[i].isPosition && conditions.wanted[i][i] < 1 ? rates[i] : 0));
    const fastest = largest(speeds);
    if (fastest < limits.unchanged * Math.min(1, ...described.map(({ nominal }) => nominal))) return true;
    const sizes = conditions.wantedOf(slopes).map((row, i) => sizeOf(row) + (scales[i] ?? Infinity));
    return limits.travels.every((travel) => {
      const further = unknowns.map((value, i) => value + (speeds[i] * travel) / fastest);
      const switched = this.#after(conditions.pointWith(further, solution), 0);
      if (!switched || !conditions.place(conditions.pointWith(further, switched))) return false;
      const isSteady = conditions.residual().every((value, i) => Math.abs(value) <= limits.unchanged * sizes[i]);
      return isSteady && conditions.modes().every((mode, i) => mode === modes[i]);
    });
  }
}
