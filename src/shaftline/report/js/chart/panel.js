// One panel of a chart: its title, its uPlot canvas, and its legend, which shows the values at the cursor.

import { append, axisTitle } from "./elements.js";
import { EVENT_NAMES_HEIGHT, FONT, Marks, TEXT_COLOUR } from "./marks.js";
import { Scale, widened } from "./scale.js";
import { Trace } from "./trace.js";

/** @import { ChartEvent, Panel } from "../chart_data.js" */
/** @import { Span } from "./scale.js" */

/**
 * @typedef {object} View What all panels of a chart share.
 * @property {Scale} across
 * @property {boolean} isZoomed
 * @property {Set<string>} off The names of the series that are switched off.
 * @property {ChartEvent[]} events Those in view.
 */

// Lengths are in pixels of the page.
const HEIGHT = 200;
const DIGIT_WIDTH = 8;
const TICK_ROOM = 10;
const X_AXIS_HEIGHT = 24;
const Y_TICK_SPACING = 26;
const USUAL_TICKS = 10;
const LEAST_DIGITS = 4;
const PADDING = 8;
const RIGHT_PADDING = 16;
/** The share of the values' span that stays free above and below them. */
const MARGIN = 0.05;

export class PanelView {
  /** @type {Trace[]} */
  traces;
  up = new Scale([0, 1], false);
  #panel;
  #view;
  #axisWidth = 0;
  #holder;
  #plot;
  #cursorLine;
  #band;
  #entries;

  /**
   * @param {HTMLElement} parent
   * @param {Panel} panel
   * @param {ArrayLike<number>} x
   * @param {View} view
   * @param {{ namesEvents: boolean, toggle: (name: string) => void }} options
   */
  constructor(parent, panel, x, view, { namesEvents, toggle }) {
    this.#panel = panel;
    this.#view = view;
    this.traces = tracesOf(panel, x);
    const element = append(parent, "div", "chart-panel");
    const heading = append(element, "div", "chart-heading");
    if (panel.title) append(heading, "span", "chart-title", panel.title);
    append(heading, "span", "chart-unit", axisTitle(panel));
    this.#holder = append(element, "div", "chart-canvas");
    this.#plot = this.#newPlot(namesEvents);
    /** The area within the axes. */
    this.area = this.#plot.over;
    this.#band = append(this.area, "div", "chart-band");
    this.#cursorLine = append(this.area, "div", "chart-cursor");
    this.#band.hidden = true;
    const legend = append(element, "div", "chart-legend");
    this.#entries = this.traces.map((trace) => {
      const dot = append(this.area, "div", "chart-dot");
      dot.style.background = trace.look.colour;
      return { dot, ...legendEntry(legend, trace, toggle) };
    });
  }

  /**
   * Takes new values for series that are otherwise the same.
   *
   * @param {Panel} panel
   * @param {ArrayLike<number>} x
   */
  setData(panel, x) {
    this.#panel = panel;
    this.traces = tracesOf(panel, x);
  }

  /** The traces that are switched on. */
  shown() {
    return this.traces.filter((trace) => !this.#view.off.has(trace.series.name));
  }

  /** The width that the page gives to the canvas. It is 0 while the panel is not shown. */
  width() {
    return this.#holder.clientWidth;
  }

  /**
   * Thins the series, and fits the vertical axis to them.
   *
   * @param {number} width
   * @returns {number} The width that the labels of that axis need.
   */
  prepare(width) {
    for (const trace of this.shown()) trace.thin(this.#view.across, Math.ceil(width * devicePixelRatio));
    this.up = new Scale(this.#verticalSpan(), this.#panel.log ?? false);
    return TICK_ROOM + labelWidth(this.up, this.#verticalTicks());
  }

  /**
   * @param {number} width
   * @param {number} axisWidth It is the same for all panels, so that they line up.
   */
  draw(width, axisWidth) {
    this.#axisWidth = axisWidth;
    this.#entries.forEach(({ button }, i) => {
      button.setAttribute("aria-pressed", String(!this.#view.off.has(this.traces[i].series.name)));
    });
    if (width !== this.#plot.width) this.#plot.setSize({ width, height: this.#plot.height });
    this.#plot.redraw(true, true);
  }

  /**
   * @param {number | null} at
   * @param {number[]} events The places of all events, rising.
   */
  showCursor(at, events) {
    const { across, off } = this.#view;
    const share = at === null ? NaN : across.share(at);
    const isInView = share >= 0 && share <= 1;
    this.#cursorLine.hidden = !isInView;
    this.#cursorLine.style.left = `${100 * share}%`;
    this.#entries.forEach(({ dot, value }, i) => {
      const trace = this.traces[i];
      const reading = at === null || off.has(trace.series.name) ? null : trace.reading(at, across, this.up, events);
      const unit = trace.series.unit ?? this.#panel.unit ?? "";
      value.textContent = reading ? (reading.text ? `${reading.text} ${unit}`.trim() : "–") : "";
      const height = this.up.share(reading?.value ?? NaN);
      dot.hidden = !(isInView && height >= 0 && height <= 1);
      dot.style.left = `${100 * share}%`;
      dot.style.bottom = `${100 * height}%`;
    });
  }

  /** @param {Span | null} shares The stretch that is being chosen with the mouse. */
  showBand(shares) {
    this.#band.hidden = !shares;
    if (!shares) return;
    this.#band.style.left = `${100 * shares[0]}%`;
    this.#band.style.width = `${100 * (shares[1] - shares[0])}%`;
  }

  destroy() {
    this.#plot.destroy();
  }

  /** @returns {Span} */
  #verticalSpan() {
    const { range = [null, null], guides = [], log = false } = this.#panel;
    const shown = this.shown();
    const fitted = shown.some((trace) => !trace.series.clipped) ? shown.filter((each) => !each.series.clipped) : shown;
    const levels = this.#view.isZoomed ? [] : guides.filter((guide) => guide.axis === "y").map((guide) => guide.at);
    let [low, high] = [Infinity, -Infinity];
    for (const values of [levels, ...fitted.map((trace) => trace.values)]) {
      for (const value of values) {
        if (!Number.isFinite(value) || (log && value <= 0)) continue;
        low = Math.min(low, value);
        high = Math.max(high, value);
      }
    }
    const free = widened([low, high], log, MARGIN);
    if (shown.length < this.traces.length) return free;
    const [least, most] = [range[0] ?? free[0], range[1] ?? free[1]];
    /** @type {Span} */
    const span = this.#view.isZoomed ? [Math.max(least, free[0]), Math.min(most, free[1])] : [least, most];
    return span[0] < span[1] ? widened(span, log, 0) : free;
  }

  #verticalTicks() {
    return this.up.ticks(((this.#panel.height ?? HEIGHT) - X_AXIS_HEIGHT) / Y_TICK_SPACING);
  }

  #horizontalTicks() {
    const { across } = this.#view;
    const spacing = labelWidth(across, across.ticks(USUAL_TICKS)) + 2 * TICK_ROOM;
    return across.ticks(Math.max(2, (this.#plot.width - this.#axisWidth) / spacing));
  }

  /**
   * uPlot lays out the axes and strokes the paths. It is given no rows, since it would want the same places for all
   * series: each trace makes its own path.
   *
   * @param {boolean} namesEvents
   */
  #newPlot(namesEvents) {
    const view = this.#view;
    const axis = {
      stroke: TEXT_COLOUR,
      font: `12px ${FONT}`,
      gap: 2,
      space: 1,
      grid: { stroke: "#eceff3", width: 1 },
      ticks: { stroke: "#8a94a3", width: 1, size: 4 },
    };
    const layered = [...this.traces.keys()].sort((a, b) => this.traces[a].look.layer - this.traces[b].look.layer);
    const above = namesEvents ? EVENT_NAMES_HEIGHT : PADDING;
    /** @type {uPlot.Options} */
    const options = {
      width: this.width() || HEIGHT,
      height: (this.#panel.height ?? HEIGHT) + above - PADDING,
      padding: [above, RIGHT_PADDING, 0, 0],
      cursor: { show: false },
      legend: { show: false },
      scales: { x: { time: false, range: () => view.across.tickSpan() }, y: { range: () => this.up.tickSpan() } },
      axes: [
        {
          ...axis,
          size: X_AXIS_HEIGHT,
          splits: () => this.#horizontalTicks(),
          values: (_, ticks) => ticks.map((tick) => view.across.tickLabel(tick)),
        },
        {
          ...axis,
          size: () => this.#axisWidth,
          splits: () => this.#verticalTicks(),
          values: (_, ticks) => ticks.map((tick) => this.up.tickLabel(tick)),
        },
      ],
      series: [{}, ...layered.map((number) => this.#seriesOptions(number))],
      hooks: {
        drawAxes: [(plot) => this.#drawMarks(plot, namesEvents)],
        drawSeries: [
          ({ ctx, bbox }, index) => {
            const trace = this.traces[layered[index - 1]];
            if (!view.off.has(trace.series.name)) trace.drawBars(ctx, bbox);
          },
        ],
      },
    };
    return new uPlot(options, [[0, 1], ...layered.map(() => [1, 1])], this.#holder);
  }

  /**
   * @param {number} number
   * @returns {uPlot.Series}
   */
  #seriesOptions(number) {
    const { colour, width, dash } = this.traces[number].look;
    return {
      stroke: colour,
      fill: colour,
      width: width || 1.2,
      dash: dash.map((length) => length * devicePixelRatio),
      cap: dash.length ? "butt" : "round",
      points: { show: false },
      paths: (plot) => {
        const trace = this.traces[number];
        const { across, isZoomed, off } = this.#view;
        return off.has(trace.series.name) ? null : trace.paths(across, this.up, plot.bbox, isZoomed);
      },
    };
  }

  /**
   * @param {uPlot} plot
   * @param {boolean} namesEvents
   */
  #drawMarks({ ctx, bbox }, namesEvents) {
    ctx.save();
    const marks = new Marks(ctx, bbox);
    marks.events(this.#view.events, this.#view.across, namesEvents);
    marks.guides(this.#panel.guides ?? [], this.#view.across, this.up);
    marks.frame();
    ctx.restore();
  }
}

/**
 * @param {Panel} panel
 * @param {ArrayLike<number>} x
 */
export function tracesOf(panel, x) {
  let number = 0;
  return panel.series.map((series) => new Trace(series, x, series.reference ? 0 : number++, panel.log ?? false));
}

/**
 * @param {Scale} scale
 * @param {number[]} ticks
 * @returns {number} The width of the longest label.
 */
function labelWidth(scale, ticks) {
  return DIGIT_WIDTH * Math.max(...ticks.map((tick) => scale.tickLabel(tick).length), LEAST_DIGITS);
}

/**
 * @param {HTMLElement} legend
 * @param {Trace} trace
 * @param {(name: string) => void} toggle
 */
function legendEntry(legend, { series, look }, toggle) {
  const button = append(legend, "button", "chart-entry");
  button.type = "button";
  button.hidden = !series.name;
  button.title = "Switch on or off";
  button.addEventListener("click", () => toggle(series.name));
  const style = look.dash.length ? (look.dash[0] < 2 * look.width ? "dotted" : "dashed") : "solid";
  const key = append(button, "span", look.width ? "chart-key" : `chart-key ${look.hollow ? "ring" : "disc"}`);
  key.style.color = look.colour;
  if (look.width) key.style.borderTopStyle = style;
  append(button, "span", "chart-name", series.name);
  return { button, value: append(append(button, "span", "chart-value-room"), "span", "chart-value") };
}
