// What the commands have given: their progress, their summaries, and the plots of a run.

import { Chart } from "../../report/js/chart.js";
import { append } from "../../report/js/chart/elements.js";
import { send, TOKEN } from "./connection.js";
import { appendButton, byId, showItems } from "./elements.js";

/** @import { Act, Answer, Plot, Task } from "./messages.js" */

/** For each command, its heading and what it is doing. @type {Record<string, [string, string]>} */
const WORDS = {
  run: ["Run", "Simulating"],
  report: ["Report", "Simulating"],
  linearize: ["Linear model", "Linearising"],
  modes: ["Modes", "Finding the modes"],
  tune: ["Tuning", "Tuning"],
  export: ["Export", "Exporting"],
};
const OUTDATED = "The scenario has changed since.";
const PANEL_HEIGHT = 110;

/** @param {Record<string, Task>} tasks */
export function showProgress(tasks) {
  const running = Object.entries(tasks).find(([, task]) => !task.answer);
  byId("working").hidden = !running;
  for (const button of document.querySelectorAll("[data-start]")) button.ariaDisabled = String(Boolean(running));
  if (!running) return;
  const [command, { fraction }] = running;
  byId("doing").textContent = WORDS[command][1];
  if (fraction === null) byId("progress").removeAttribute("value");
  else byId("progress").setAttribute("value", String(fraction));
}

/**
 * @param {Record<string, Task>} tasks
 * @param {Act} act
 */
export function showResults(tasks, act) {
  const finished = Object.entries(tasks)
    .flatMap(([command, task]) => (task.answer ? { ...task, command, answer: task.answer } : []))
    .sort((a, b) => b.number - a.number);
  showItems(byId("results"), finished, (task) => resultElement(task.command, task.answer, task.is_outdated, act));
}

/**
 * @param {string} command
 * @param {Answer} answer
 * @param {boolean} isOutdated
 * @param {Act} act
 */
function resultElement(command, answer, isOutdated, act) {
  const element = document.createElement("article");
  element.dataset.result = command;
  const heading = append(element, "h2", "", WORDS[command][0]);
  const hasFailed = Boolean(answer.problem) || answer.passed === false;
  if (hasFailed || answer.passed) append(heading, "span", hasFailed ? "fail" : "pass", hasFailed ? "failed" : "passed");
  if (answer.was_stopped) append(heading, "span", "note", "You stopped it.");
  else if (isOutdated) append(heading, "span", "note", OUTDATED);
  if (answer.has_gains) appendButton(heading, "Put these gains into the model", () => act("apply_gains"), "primary");
  if (answer.has_report) {
    const link = append(heading, "a", "", "Open the report");
    link.href = `/report/${command}?token=${encodeURIComponent(TOKEN)}`;
    link.target = "_blank";
    link.rel = "noopener noreferrer";
  }
  if (answer.problem) append(element, "p", "banner fail", answer.problem.message);
  for (const warning of answer.warnings) append(element, "p", "banner warning", `Warning: ${warning}`);
  if (answer.lines.length) append(element, "pre", "", answer.lines.join("\n"));
  return element;
}

export class Plots {
  /** @type {Chart | null} */
  #chart = null;
  /** Stands for the run and the parts that are shown. */
  #shown = "";
  #note = "";

  /**
   * @param {Task | undefined} run
   * @param {string[]} parts
   */
  async show(run, parts) {
    if (run && !run.answer) return;
    const wanted = run?.answer?.has_signals ? JSON.stringify([run.number, parts]) : "";
    if (wanted !== this.#shown) {
      this.#shown = wanted;
      const plot = wanted ? await send(() => ({ action: "plot", arguments: { parts } })) : null;
      if (wanted !== this.#shown) return;
      this.#draw(plot?.panels ? plot : null);
    }
    const doubts = [run?.answer?.problem?.message, ...(run?.answer?.warnings ?? []).map((text) => `Warning: ${text}.`)];
    if (run?.answer?.passed === false && !run.answer.problem) doubts.push("A check has failed: see Results.");
    if (run?.is_outdated) doubts.push(OUTDATED);
    const hint = wanted
      ? parts.length
        ? ""
        : "Click a part to plot its signals."
      : "Run the model to see its signals.";
    const note = byId("plot-note");
    note.textContent = [...doubts, this.#note].filter(Boolean).join(" ") || hint;
    note.className = doubts.some(Boolean) ? "banner warning" : "note";
  }

  /** @param {Plot | null} plot */
  #draw(plot) {
    this.#note = plot?.note ?? "";
    if (!plot?.panels.length) {
      this.#chart?.destroy();
      this.#chart = null;
      return;
    }
    const panels = plot.panels.map((panel) => ({
      ...panel,
      height: PANEL_HEIGHT,
      series: panel.series.map((series) => ({ ...series, y: doubles(series.y) })),
    }));
    const data = { x: { label: "time", unit: "s", values: doubles(plot.time) }, panels, events: plot.events };
    if (this.#chart) this.#chart.setData(data);
    else this.#chart = new Chart(byId("chart"), data);
  }
}

/** @param {string} base64 */
function doubles(base64) {
  return new Float64Array(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)).buffer);
}
