// Shows a run: its plots over the saved ones, its events, and the modes of its clutches at the time cursor.

import { Chart } from "../chart.js";
import { append } from "../chart/elements.js";
import { rowsUpTo } from "../chart/rows.js";
import { Cursor } from "../cursor.js";
import { showModes } from "../schematic.js";
import { panelHeight, part, table } from "./elements.js";
import { floatText, general } from "./format.js";

/** @import { ChartData, Series } from "../chart_data.js" */
/** @import { Description, Place, Run } from "./types.js" */

const MOST_LISTED_EVENTS = 100;

export class RunView {
  #description;
  #times;
  #cursor = new Cursor();
  #height;
  /** @type {Chart | undefined} */
  #chart;
  /** @type {Run | undefined} */
  #run;
  /** @type {WeakMap<Run, Float64Array[][]>} The plotted values of a run, by panel and series. */
  #plotted = new WeakMap();
  #time;

  /**
   * @param {Description} description
   * @param {Float64Array} times
   */
  constructor(description, times) {
    this.#description = description;
    this.#times = times;
    this.#time = times[0];
    this.#height = panelHeight(description.panels.length);
    for (const note of description.notes) append(part("chart"), "p", "note", note);
    if (description.clutches.length) this.#addTimeCursor();
  }

  /**
   * @param {Run} run
   * @param {Run | undefined} saved
   */
  show(run, saved) {
    this.#run = run;
    const data = this.#chartData(run, saved);
    if (this.#chart) this.#chart.setData(data);
    else this.#chart = new Chart(part("chart"), data, { cursor: this.#cursor });
    this.#showEvents(run, saved);
    if (this.#description.clutches.length) this.#showModes();
  }

  /** @returns {Blob} The rows of the run that is shown, as the file result.csv would have them. */
  csv() {
    const [{ header, places }, run] = [this.#description.csv, /** @type {Run} */ (this.#run)];
    const lines = Array.from(this.#timesOf(run), (time, row) => {
      return `${[time, ...places.map((place) => this.#value(run, row, place))].map(floatText).join(",")}\n`;
    });
    return new Blob([header, ...lines], { type: "text/csv" });
  }

  /**
   * @param {Run} run
   * @param {number} row
   * @param {Place} place
   */
  #value(run, row, place) {
    return place[1] * run.values[row * this.#description.solving.columns.length + place[0]];
  }

  /** @param {Run} run */
  #timesOf({ rows, endedAt }) {
    const times = this.#times.subarray(0, rows);
    return endedAt === null ? times : times.with(rows - 1, endedAt);
  }

  /** @param {Run} run */
  #signals(run) {
    const signals =
      this.#plotted.get(run) ??
      this.#description.panels.map(({ series }) =>
        series.map(({ place, zero, factor }) =>
          new Float64Array(run.rows).map((_, row) => (this.#value(run, row, place) - zero) / factor),
        ),
      );
    this.#plotted.set(run, signals);
    return signals;
  }

  /**
   * @param {Run} run
   * @param {Run | undefined} saved
   * @returns {ChartData}
   */
  #chartData(run, saved) {
    const { start, stop } = this.#description.solving;
    const panels = this.#description.panels.map(({ title, series }, i) => {
      /** @type {(of: Run | undefined, reference: boolean) => Series[]} */
      const lines = (of, reference) =>
        series.map(({ name, unit }, j) => {
          const [x, y] = of ? [this.#timesOf(of), this.#signals(of)[i][j]] : [[], []];
          return { name: reference ? "" : name, unit, reference, x, y };
        });
      const unit = [...new Set(series.map((each) => each.unit))].filter(Boolean).join(", ");
      return { title, unit, height: this.#height, series: [...lines(run, false), ...lines(saved, true)] };
    });
    const events = run.events.map(({ time, component, what }) => ({ at: time, name: `${component} ${what}` }));
    return { x: { label: "time", unit: "s", range: [start, stop] }, panels, events };
  }

  /**
   * Lists the events. Beside each stands the time of the like event of the saved run, counted in order.
   *
   * @param {Run} run
   * @param {Run | undefined} saved
   */
  #showEvents({ events, rows }, saved) {
    const element = part("events");
    element.replaceChildren();
    if (!rows && !events.length) return;
    append(element, "h3", "", "Events with these values");
    if (!events.length) return void append(element, "p", "", "None were logged.");
    /** @type {Map<string, number[]>} */
    const savedTimes = new Map(events.map(({ component, what }) => [`${component} ${what}`, []]));
    for (const { time, component, what } of saved?.events ?? []) savedTimes.get(`${component} ${what}`)?.push(time);
    const body = table(append(element, "div", "live-table"), ["Time [s]", "Component", "Event", "Saved run [s]"]);
    for (const { time, component, what } of events.slice(0, MOST_LISTED_EVENTS)) {
      const row = append(body, "tr", "");
      const button = append(append(row, "td", "number"), "button", "live-link", time.toFixed(6));
      button.title = "Move the time cursor here";
      button.addEventListener("click", () => this.#cursor.move(time));
      append(row, "td", "", component);
      append(row, "td", "", what);
      append(row, "td", "number note", savedTimes.get(`${component} ${what}`)?.shift()?.toFixed(6) ?? "");
    }
    if (events.length > MOST_LISTED_EVENTS) {
      append(element, "p", "note", `These are the first ${MOST_LISTED_EVENTS} of ${events.length}.`);
    }
  }

  /** Brings the page's schematic up to the plots, and adds a slider for the time, which follows the plots' cursor. */
  #addTimeCursor() {
    const schematics = document.querySelector(".schematics");
    if (schematics) {
      const isAbove = (/** @type {Element} */ heading) =>
        heading.compareDocumentPosition(schematics) & Node.DOCUMENT_POSITION_FOLLOWING;
      [...document.querySelectorAll("h2")].findLast(isAbove)?.remove();
      part("schematic").append(schematics);
    }
    const slider = part("modes", "input");
    slider.max = String(this.#times.length - 1);
    slider.addEventListener("input", () => this.#cursor.move(this.#times[slider.valueAsNumber]));
    part("modes").hidden = false;
    this.#cursor.listen((time) => {
      this.#time = time ?? this.#time;
      this.#showModes();
    });
  }

  /** The modes are those of the last row, unless they have changed since. A failed run has none after its rows. */
  #showModes() {
    const [{ clutches, modeWords }, run, time] = [this.#description, this.#run, this.#time];
    const row = Math.max(rowsUpTo(this.#times, time) - 1, 0);
    const since = run?.switches.filter(([at]) => at > this.#times[row] && at <= time) ?? [];
    const modes = (run && row < run.rows ? clutches : []).map(({ part, contact, place }) => {
      const mode = since.findLast(([, source]) => source === contact)?.[2];
      return /** @type {const} */ ([part, modeWords[mode ?? this.#value(/** @type {Run} */ (run), row, place)]]);
    });
    showModes(part("schematic"), Object.fromEntries(modes));
    const [slider, list, when] = [part("modes", "input"), part("modes", "p"), `${general(time, 6)} s`];
    slider.valueAsNumber = row;
    slider.setAttribute("aria-valuetext", when);
    part("modes", "output").textContent = when;
    list.replaceChildren();
    for (const [name, mode] of modes) append(list, "span", `live-mode ${mode}`, `${name} ${mode}`);
  }
}
