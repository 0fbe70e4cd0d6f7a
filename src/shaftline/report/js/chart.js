// Panels that zoom and pan together, under one cursor. chart_data.d.ts describes what they show.

import { append, axisTitle } from "./chart/elements.js";
import { followKeys, followPointers, HINTS, ZOOM_STEP } from "./chart/gestures.js";
import { PanelView, tracesOf } from "./chart/panel.js";
import { rowsBefore, rowsUpTo } from "./chart/rows.js";
import { clamp, NARROWEST, Scale, widened, written } from "./chart/scale.js";
import { Cursor } from "./cursor.js";

/** @import { ChartData, ChartEvent } from "./chart_data.js" */
/** @import { Moves } from "./chart/gestures.js" */
/** @import { View } from "./chart/panel.js" */
/** @import { Span } from "./chart/scale.js" */

/** In pixels. The cursor jumps to an event or a row that is so near to the pointer. */
const REACH = 5;
const MOST_NAMED_EVENTS = 4;

export class Chart {
  /** @type {ChartData} */
  #data = { x: { label: "" }, panels: [] };
  /** What the panels were built for. */
  #structure = "";
  /** @type {PanelView[]} */
  #panels = [];
  /** @type {ChartEvent[]} */
  #events = [];
  /** @type {number[]} */
  #eventPlaces = [];
  #whole = new Scale([0, 1], false);
  /** @type {Span | null} */
  #zoomed = null;
  /** @type {(Span | null)[]} */
  #history = [];
  /** @type {View} */
  #view = { across: this.#whole, isZoomed: false, off: new Set(), events: [] };
  #width = 0;
  #root;
  #parts;
  #moves;
  #resizing;
  #stopListening;

  /**
   * @param {HTMLElement} element The chart is appended to it, and takes its width.
   * @param {ChartData} data
   * @param {{ cursor?: Cursor }} options Charts that are given the same cursor share it.
   */
  constructor(element, data, { cursor = new Cursor() } = {}) {
    this.cursor = cursor;
    this.#moves = this.#newMoves();
    this.#root = append(element, "div", "chart");
    this.#root.tabIndex = 0;
    this.#root.setAttribute("role", "group");
    this.#root.setAttribute("aria-description", HINTS.keys);
    this.#parts = this.#addParts();
    followKeys(this.#root, this.#moves);
    this.setData(data);
    this.#stopListening = cursor.listen(() => this.#showCursor());
    this.#resizing = new ResizeObserver(() => {
      // Drawing changes sizes, which must not happen while they are being reported.
      if (this.#panels[0]?.width() !== this.#width) requestAnimationFrame(() => this.#draw());
    });
    this.#resizing.observe(this.#root);
  }

  /**
   * Shows other data. The zoom, the cursor and the series that are switched off stay as they are.
   *
   * @param {ChartData} data
   */
  setData(data) {
    const x = data.x.values ?? [];
    this.#data = data;
    this.#events = [...(data.events ?? [])].sort((a, b) => a.at - b.at);
    this.#eventPlaces = this.#events.map((event) => event.at);
    const structure = JSON.stringify([
      axisTitle(data.x),
      Boolean(data.events),
      data.panels.map((panel) => [panel.title, axisTitle(panel), panel.height]),
      data.panels.map((panel) => tracesOf(panel, x).map(({ series, look }) => [series.name, look])),
    ]);
    if (structure === this.#structure) this.#panels.forEach((panel, i) => panel.setData(data.panels[i], x));
    else this.#addPanels();
    this.#structure = structure;
    this.#whole = new Scale(this.#wholeSpan(), data.x.log ?? false);
    this.#zoomed = this.#zoomed && this.#fitted(this.#zoomed);
    this.#draw();
  }

  /** @returns {Span} The part of the horizontal axis that is in view. */
  get span() {
    return this.#zoomed ?? [this.#whole.low, this.#whole.high];
  }

  /**
   * @param {number} from
   * @param {number} to
   */
  zoom(from, to) {
    this.#moves.remember();
    this.#show([from, to]);
  }

  /** Shows all of the data again. */
  reset() {
    this.#moves.remember();
    this.#show(null);
  }

  destroy() {
    this.#stopListening();
    this.#resizing.disconnect();
    for (const panel of this.#panels.splice(0)) panel.destroy();
    this.#root.remove();
  }

  #addParts() {
    const bar = append(this.#root, "div", "chart-bar");
    const readout = append(bar, "div", "chart-readout");
    /** @type {(text: string, meaning: string, action: () => void) => HTMLButtonElement} */
    const button = (text, meaning, action) => {
      const added = append(bar, "button", "chart-button", text);
      added.type = "button";
      added.title = meaning;
      added.setAttribute("aria-label", meaning);
      added.addEventListener("click", action);
      return added;
    };
    button("+", "Zoom in", () => this.#moves.magnify(ZOOM_STEP));
    const out = button("−", "Zoom out", () => this.#moves.magnify(1 / ZOOM_STEP));
    const back = button("Back", "Back to the last view", this.#moves.back);
    const all = button("All", "Show all", this.#moves.reset);
    const panels = append(this.#root, "div", "chart-panels");
    const hints = append(this.#root, "div", "chart-hints");
    for (const [kind, text] of Object.entries(HINTS)) append(hints, "span", `chart-hint-${kind}`, text);
    return { readout, out, back, all, panels };
  }

  #addPanels() {
    const { x, panels, events } = this.#data;
    for (const panel of this.#panels) panel.destroy();
    this.#parts.panels.replaceChildren();
    this.#root.setAttribute("aria-label", `Plot against ${x.label}`);
    const toggle = (/** @type {string} */ name) => {
      if (!this.#view.off.delete(name)) this.#view.off.add(name);
      this.#draw();
    };
    this.#panels = panels.map((panel, i) => {
      const options = { namesEvents: i === 0 && Boolean(events), toggle };
      const added = new PanelView(this.#parts.panels, panel, x.values ?? [], this.#view, options);
      followPointers(added.area, this.#moves, (across, up) => this.cursor.move(this.#placeNear(added, across, up)));
      return added;
    });
    const last = this.#parts.panels.querySelector(".chart-panel:last-child .chart-canvas");
    if (last) append(last, "div", "chart-x-title", axisTitle(x));
  }

  /** @returns {Moves} */
  #newMoves() {
    return {
      isZoomed: () => this.#zoomed !== null,
      remember: () => {
        if (String(this.#history.at(-1)) !== String(this.#zoomed)) this.#history.push(this.#zoomed);
      },
      show: (from, to) => this.#show([this.#view.across.value(from), this.#view.across.value(to)]),
      magnify: (factor) => {
        const share = this.#cursorShare() ?? 0.5;
        this.#moves.remember();
        this.#moves.show(share - share / factor, share + (1 - share) / factor);
      },
      mark: (shares) => this.#panels.forEach((panel) => panel.showBand(shares)),
      nudge: (step) => {
        const share = this.#cursorShare();
        this.#goTo(this.#view.across.value(share === null ? Number(step < 0) : share + step));
      },
      toEvent: (direction) => {
        const [places, at] = [this.#eventPlaces, this.cursor.value ?? -direction * Infinity];
        const place = places[direction > 0 ? rowsUpTo(places, at) : rowsBefore(places, at) - 1];
        if (place !== undefined) this.#goTo(place);
      },
      back: () => {
        while (this.#history.length && String(this.#history.at(-1)) === String(this.#zoomed)) this.#history.pop();
        this.#show(this.#history.length ? (this.#history.pop() ?? null) : this.#zoomed);
      },
      reset: () => this.reset(),
    };
  }

  /** The cursor's place in the view, or null if it is not in view. */
  #cursorShare() {
    const [at, { across }] = [this.cursor.value, this.#view];
    return at !== null && at >= across.low && at <= across.high ? across.share(at) : null;
  }

  /**
   * Moves the cursor, and the view with it if it would leave the view.
   *
   * @param {number} place
   */
  #goTo(place) {
    const at = clamp(place, this.#whole.low, this.#whole.high);
    this.cursor.move(at);
    const share = this.#view.across.share(at);
    if (this.#cursorShare() === null) this.#moves.show(share - 0.5, share + 0.5);
  }

  /**
   * Finds where the pointer points: at an event, at the row that is drawn nearest to it, or else just where it is.
   * So a peak of one row can be read off, however many rows share its pixel.
   *
   * @param {PanelView} panel
   * @param {number} share
   * @param {number} height
   */
  #placeNear(panel, share, height) {
    const { across, events } = this.#view;
    const { clientWidth, clientHeight } = panel.area;
    const aside = (/** @type {number} */ place) => Math.abs(across.share(place) - share) * clientWidth;
    let [nearest, least] = [clamp(across.value(share), across.low, across.high), Infinity];
    /** @type {(place: number, above: number) => void} */
    const consider = (place, above) => {
      const distance = Math.hypot(aside(place), above);
      if (aside(place) <= REACH && distance < least) [nearest, least] = [place, distance];
    };
    for (const { at } of events) consider(at, 2 * REACH); // so a row wins only if the pointer is right on it
    for (const { places, values } of panel.shown()) {
      const above = (/** @type {number} */ i) => Math.abs(panel.up.share(values[i]) - height) * clientHeight;
      places.forEach((place, i) => consider(place, above(i)));
    }
    return nearest;
  }

  /** @returns {Span} */
  #wholeSpan() {
    const { range = [null, null], log = false } = this.#data.x;
    const ends = this.#panels
      .flatMap((panel) => panel.traces)
      .flatMap(({ rows: { x } }) => [x[log ? rowsUpTo(x, 0) : 0], x[x.length - 1]])
      .filter((end) => Number.isFinite(end) && (!log || end > 0));
    return widened([range[0] ?? Math.min(...ends), range[1] ?? Math.max(...ends)], log, 0);
  }

  /**
   * @param {Span} span
   * @returns {Span | null} The span moved into the data and no narrower than numbers allow, or null for all of them.
   */
  #fitted(span) {
    const whole = this.#whole;
    const [from, to] = span.map((end) => whole.share(end));
    const narrowest = (100 * NARROWEST * (Math.abs(whole.start) + whole.length)) / whole.length;
    const width = Math.max(to - from, narrowest);
    if (!(width < 1 - NARROWEST)) return null;
    if (from >= 0 && to <= 1 && width === to - from) return span;
    const start = clamp((from + to - width) / 2, 0, 1 - width);
    return [start ? whole.value(start) : whole.low, start < 1 - width ? whole.value(start + width) : whole.high];
  }

  /** @param {Span | null} span */
  #show(span) {
    this.#zoomed = span && this.#fitted(span);
    this.#draw();
  }

  #draw() {
    const [view, [low, high], { out, back, all }] = [this.#view, this.span, this.#parts];
    view.across = new Scale([low, high], this.#whole.log);
    view.isZoomed = this.#zoomed !== null;
    view.events = this.#events.slice(rowsBefore(this.#eventPlaces, low), rowsUpTo(this.#eventPlaces, high));
    // A button that is truly disabled would drop the focus.
    for (const button of [out, all]) button.setAttribute("aria-disabled", String(!view.isZoomed));
    back.setAttribute("aria-disabled", String(this.#history.every((span) => String(span) === String(this.#zoomed))));
    this.#width = this.#panels[0]?.width() ?? 0;
    if (!this.#width) return;
    const axisWidth = Math.max(...this.#panels.map((panel) => panel.prepare(this.#width)));
    for (const panel of this.#panels) panel.draw(this.#width, axisWidth);
    this.#showCursor();
  }

  #showCursor() {
    const [at, { label, unit = "" }] = [this.cursor.value, this.#data.x];
    for (const panel of this.#panels) panel.showCursor(at, this.#eventPlaces);
    const { readout } = this.#parts;
    readout.replaceChildren();
    if (at === null) return;
    const place = written(at, this.#view.across.digits(at, 1000));
    append(readout, "span", "chart-place", `${label} ${place} ${unit}`.trim());
    const here = this.#events.slice(rowsBefore(this.#eventPlaces, at), rowsUpTo(this.#eventPlaces, at));
    const names = here.slice(0, MOST_NAMED_EVENTS).map((event) => event.name);
    if (here.length > names.length) names.push(`and ${here.length - names.length} more`);
    append(readout, "span", "chart-events", names.join(", "));
  }
}
