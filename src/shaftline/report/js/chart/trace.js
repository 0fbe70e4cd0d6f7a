// One series in a panel: the points of it that are in view, their path, and its value at the cursor.

import { rowsBefore, rowsToDraw, rowsUpTo, valueAt } from "./rows.js";
import { clamp, written } from "./scale.js";

/** @import { Series } from "../chart_data.js" */
/** @import { Scale } from "./scale.js" */

const COLOURS = "1f77b4 ff7f0e 2ca02c d62728 9467bd 8c564b e377c2 7f7f7f bcbd22 17becf".split(" ");
const REFERENCE_COLOUR = "#b4bac3";
const LINE_WIDTH = 1.6;
/** Of more dots than this, an even sample is drawn, together with the extremes of each column of pixels. */
const MOST_DOTS = 3000;
/** In heights of the panel. A canvas is slow and inexact with points much further outside. */
const FARTHEST = 50;
/** In heights of the panel. A line that rises and falls by more in all is a dense zigzag. */
const MOST_STROKED = 40;
/** In pixels of the canvas. A piece of a line that is narrower than this, and taller, looks upright. */
const UPRIGHT = 2;
/** In pixels. Rows that a zoom has spread so far apart get dots, to tell them from the lines between them. */
const ROW_SPACING = 12;
const ROW_DOT = 3;

/** @typedef {{ left: number, top: number, width: number, height: number }} Box */

export class Trace {
  /** @type {number[]} The points in view. */
  places = [];
  /** @type {number[]} */
  values = [];
  /** The points of a line begin and end at the edges of the view, where there may be no row. */
  #edges = [false, false];
  /** @type {Map<number, [number, number]>} The top and the bottom of a bar, by its column of pixels. */
  #bars = new Map();

  /**
   * @param {Series} series
   * @param {ArrayLike<number>} x The places of a series that has none of its own.
   * @param {number} number Chooses the colour of a series that has none.
   * @param {boolean} log Whether the vertical axis is logarithmic.
   */
  constructor(series, x, number, log) {
    this.series = series;
    this.rows = { x: series.x ?? x, y: series.y, steps: series.steps, log };
    if (this.rows.x.length !== series.y.length) {
      throw new Error(`${series.name} has ${series.y.length} values at ${this.rows.x.length} places`);
    }
    this.look = {
      colour: series.colour ?? (series.reference ? REFERENCE_COLOUR : `#${COLOURS[number % COLOURS.length]}`),
      width: series.width ?? LINE_WIDTH,
      dash: series.dash ?? [],
      dots: series.dots ?? 0,
      hollow: series.hollow ?? false,
      layer: series.layer ?? (series.reference ? -1 : 0),
    };
  }

  /**
   * Chooses the points to draw.
   *
   * @param {Scale} scale
   * @param {number} columns
   */
  thin(scale, columns) {
    const { x, y } = this.rows;
    const [first, end] = [rowsBefore(x, scale.low), rowsUpTo(x, scale.high)];
    const kept = rowsToDraw(this.rows, scale, columns);
    if (!this.look.width) {
      for (let row = first; row < end; row += Math.ceil((end - first) / MOST_DOTS)) kept.push(row);
    }
    const rows = this.look.width ? kept : [...new Set(kept)];
    this.places = rows.map((row) => x[row]);
    this.values = rows.map((row) => y[row]);
    const crosses = (/** @type {number} */ row) => this.look.width > 0 && row > 0 && row < x.length;
    this.#edges = [crosses(first) && x[first] > scale.low, crosses(end) && x[end - 1] < scale.high];
    if (this.#edges[0]) {
      this.places.unshift(scale.low);
      this.values.unshift(valueAt(this.rows, scale.low, scale));
    }
    if (this.#edges[1]) {
      this.places.push(scale.high);
      this.values.push(valueAt(this.rows, scale.high, scale));
    }
  }

  /**
   * @param {Scale} across
   * @param {Scale} up
   * @param {Box} box In pixels of the canvas.
   * @param {boolean} isZoomed
   * @returns {{ stroke: Path2D, fill: Path2D | null }} What uPlot draws. `drawBars` must follow.
   */
  paths(across, up, box, isZoomed) {
    const xs = this.places.map((place) => box.left + box.width * across.share(place));
    const ys = this.values.map((value) => {
      const share = up.share(value);
      return Number.isFinite(share) ? box.top + box.height * (1 - clamp(share, -FARTHEST, FARTHEST)) : NaN;
    });
    this.#bars.clear();
    const line = this.look.width ? this.#line(xs, ys, box.height) : new Path2D();
    const showsRows = isZoomed && xs.length * ROW_SPACING * devicePixelRatio < box.width;
    const diameter = this.look.dots || (showsRows ? this.look.width + ROW_DOT : 0);
    const dots = diameter ? this.#dots(xs, ys, diameter) : null;
    if (dots && this.look.hollow) line.addPath(dots);
    return { stroke: line, fill: this.look.hollow ? null : dots };
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Box} box
   */
  drawBars(context, box) {
    const width = Math.max(Math.round(this.look.width * devicePixelRatio), 1);
    context.save();
    context.fillStyle = this.look.colour;
    for (const [column, ends] of this.#bars) {
      const [top, bottom] = ends.map((end) => clamp(Math.round(end), box.top, box.top + box.height));
      context.fillRect(column - Math.floor(width / 2), top, width, bottom - top);
    }
    context.restore();
  }

  /**
   * A dense zigzag, such as noise, is slow to stroke. Its upright pieces become bars, one in each column of pixels.
   *
   * @param {number[]} xs
   * @param {number[]} ys
   * @param {number} height
   */
  #line(xs, ys, height) {
    const travel = ys.reduce((sum, y, i) => sum + (Math.abs(y - ys[i - 1]) || 0), 0);
    const isDense = travel > MOST_STROKED * height;
    const line = new Path2D();
    ys.forEach((y, i) => {
      const [x, before] = [xs[i], i ? ys[i - 1] : NaN];
      if (this.rows.steps && !Number.isNaN(before)) line.lineTo(x, before);
      if (Number.isNaN(y)) return;
      if (isDense && x - xs[i - 1] <= UPRIGHT && Math.abs(y - before) > UPRIGHT) {
        const [top, bottom] = this.#bars.get(Math.round(x)) ?? [y, y];
        this.#bars.set(Math.round(x), [Math.min(top, y, before), Math.max(bottom, y, before)]);
        line.moveTo(x, y);
        return;
      }
      if (Number.isNaN(before)) line.moveTo(x - 0.01, y); // so that a lone row between two gaps shows as a dot
      line.lineTo(x, y);
    });
    return line;
  }

  /**
   * @param {number[]} xs
   * @param {number[]} ys
   * @param {number} diameter
   */
  #dots(xs, ys, diameter) {
    const dots = new Path2D();
    const radius = (diameter * devicePixelRatio) / 2;
    for (let i = Number(this.#edges[0]); i < xs.length - Number(this.#edges[1]); i++) {
      if (Number.isNaN(ys[i])) continue;
      dots.moveTo(xs[i] + radius, ys[i]);
      dots.arc(xs[i], ys[i], radius, 0, 2 * Math.PI);
    }
    return dots;
  }

  /**
   * Gives the value at the cursor. Between two rows it is marked as approximate. Where the signal may have jumped,
   * because two rows share a place or an event lies between them, the text gives both of them.
   *
   * @param {number} at
   * @param {Scale} across
   * @param {Scale} up
   * @param {number[]} events Their places, rising.
   * @returns {{ value: number, text: string }}
   */
  reading(at, across, up, events) {
    const { x, y } = this.rows;
    const [first, end] = [rowsBefore(x, at), rowsUpTo(x, at)];
    const isRow = first < end;
    const value = isRow || this.look.width ? valueAt(this.rows, at, across) : NaN;
    if (!Number.isFinite(value)) return { value: NaN, text: "" };
    const digits = Math.min(up.digits(value, 100), this.series.digits ?? Infinity);
    const mayJump = isRow ? this.look.width > 0 : rowsUpTo(events, x[first]) > rowsBefore(events, x[first - 1]);
    const sides = mayJump ? (isRow ? [y[first], value] : [y[first - 1], y[first]]) : [value];
    const texts = new Set(sides.filter(Number.isFinite).map((side) => written(side, digits)));
    return { value, text: `${isRow || texts.size > 1 ? "" : "≈ "}${[...texts].join(" → ")}` };
  }
}
