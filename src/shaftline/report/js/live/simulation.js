// One run with its rows, its log and its warnings. It follows runtime/simulation.py, and uses that one's words.

import { fill } from "./format.js";
import { Solver } from "./solver.js";
import { steadyStart } from "./steady_start.js";

/** @import { Report } from "./solver.js" */
/** @import { Job, Run, Setup, Solving } from "./types.js" */

/**
 * @param {WebAssembly.Instance} instance
 * @param {Setup} setup
 * @param {Job} job
 * @param {(share: number | null) => void} showProgress It gets null while the steady start is sought.
 * @returns {Run}
 */
export function simulate(instance, { solving, times, heldModule }, { parameters, steady, error }, showProgress) {
  const began = performance.now();
  const run = emptyRun("");
  const solver = new Solver(instance, solving, parameters, false);
  solver.record(times, solving.columns);
  run.error = startFailure(solving, solver, solver.start());
  run.error ||= error;
  const showSearch = () => showProgress(null);
  const start = !run.error && steady && heldModule && steadyStart(heldModule, solving, steady, showSearch);
  if (start) run.error = start.error || startFailure(solving, solver, solver.resume(start.point));
  while (!run.error && run.endedAt === null && run.rows < times.length) {
    let status = solver.run();
    addEvents(run, solving, solver.takeLog());
    if (status === solving.endedStatus) [run.endedAt, status] = [solver.report().time, solver.endEarly()];
    const report = solver.report();
    run.rows = report.rows;
    const { mostEvents, tooManyEvents } = solving.words;
    if (status) run.error = stopped(solving, report, cause(solving, report, status));
    else if (report.events > mostEvents) run.error = stopped(solving, report, tooManyEvents);
    showProgress((report.time - solving.start) / (solving.stop - solving.start));
  }
  run.warnings = [...solving.caveats];
  if (start && start.doubt) run.warnings.push(start.doubt);
  if (!run.error) {
    const assumed = solving.assumptions.filter(({ slots }) => !slots.length || slots.some((slot) => parameters[slot]));
    run.warnings.push(...assumed.map(({ words }) => words), ...(start ? start.warnings : []));
    run.warnings.push(...review(run, solving, solver));
  }
  if (run.events.splice(solving.words.mostLogged).length) run.warnings.push(solving.words.fullLog);
  run.values = solver.values(run.rows * solving.columns.length);
  solver.close();
  return { ...run, milliseconds: performance.now() - began };
}

/**
 * @param {string} error
 * @returns {Run}
 */
export function emptyRun(error) {
  const values = new Float64Array(0);
  return { values, rows: 0, endedAt: null, events: [], switches: [], warnings: [], error, milliseconds: 0 };
}

/**
 * @param {Solving} solving
 * @param {Solver} solver
 * @param {number} status
 * @returns {string} The message, or nothing if the start has not failed.
 */
function startFailure(solving, solver, status) {
  if (!status) return "";
  const report = solver.report();
  const { start } = solving.failures[status][report.index];
  return start ? fill(start, report) : stopped(solving, report, cause(solving, report, status));
}

/**
 * @param {Solving} solving
 * @param {Report} report
 * @param {number} status
 */
function cause(solving, report, status) {
  const words = solving.failures[status][report.index];
  const isTiny = report.a !== 0 && Math.abs(report.a) < solving.tinyState;
  return fill((isTiny && words.tiny) || words.cause, report);
}

/**
 * @param {Solving} solving
 * @param {Report} report
 * @param {string} why
 */
function stopped(solving, report, why) {
  return fill(solving.words.stopped, { time: report.time, why });
}

/**
 * @param {Run} run
 * @param {Solving} solving
 * @param {[number, number, number][]} log
 */
function addEvents(run, { contacts, clauses, words }, log) {
  for (const [time, source, mode] of log) {
    const contact = contacts[source];
    const [component, what] = contact ? [contact.name, contact.words[mode]] : clauses[source - contacts.length];
    if (what && run.events.length <= words.mostLogged) run.events.push({ time, component, what });
    if (contact && run.switches.length < words.mostLogged) run.switches.push([time, source, mode]);
  }
}

/**
 * @param {Run} run
 * @param {Solving} solving
 * @param {Solver} solver
 * @returns {string[]} The doubts about a run that has finished.
 */
function review(run, solving, solver) {
  const [{ words, contacts }, report] = [solving, solver.report()];
  const logged = new Map();
  for (const { time, component, what } of run.events) {
    if (!what.startsWith(words.warningPrefix) || logged.has(`${component} ${what}`)) continue;
    const fields = { name: component, time, what: what.slice(words.warningPrefix.length) };
    logged.set(`${component} ${what}`, fill(words.loggedWarning, fields));
  }
  const doubts = [...logged.values()];
  if (report.worstError > words.toleratedStepError) {
    doubts.push(fill(words.longStep, { name: solving.states[report.worstState], error: report.worstError }));
  }
  if (report.overrun) doubts.push(fill(words.overrun, { name: solving.clauses[report.overrun - 1][0] }));
  const [stop, gear] = [contacts[report.undeterminedStop - 1], contacts[report.undeterminedGear - 1]];
  if (stop && stop.part !== gear.part) doubts.push(fill(words.sharedLoad, { stop: stop.name, gear: gear.name }));
  const balance = energyBalance(solving, [...solver.energies()], report);
  if (!(balance.error <= words.toleratedEnergyError)) doubts.push(fill(words.energyError, balance));
  return doubts;
}

/**
 * @param {Solving} solving
 * @param {number[]} energies
 * @param {Report} report
 * @returns The joules that are not accounted for, and their share of the energy involved.
 */
function energyBalance({ energy: { supplies, powers, stores, leastScale } }, energies, report) {
  const sum = (/** @type {number[]} */ terms) => terms.reduce((total, term) => total + term, 0);
  const [supplied, dissipated] = [energies.slice(0, supplies), energies.slice(supplies, powers)];
  const [before, after] = [energies.slice(powers, powers + stores), energies.slice(powers + stores)];
  const sizes = [supplied, before, after].map((terms) => sum(terms.map(Math.abs)));
  const gained = sum(after.map((energy, i) => energy - before[i]));
  const residual = sum(supplied) + report.switching - gained - sum(dissipated);
  return { residual, error: Math.abs(residual) / Math.max(report.energyScale, leastScale, ...sizes) };
}
