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

/** @typedef {{ left: number, top: number, width: number, height: number }} Box */

export class Trace {
  /** @type {number[]} The points in view. */
  places = [];
  /** @type {number[]} */
  values = [];
  /** The points of a line begin and end at the edges of the view, where there may be no row. */
  #edges = [false, false];

  /**
   * @param {Series} series
   * @param {ArrayLike<number>} x The places of a series that has none of its own.
   * @param {number} number Chooses the colour of a series that has none.
   */
  constructor(series, x, number) {
    this.series = series;
    this.rows = { x: series.x ?? x, y: series.y, steps: series.steps };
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
   */
  paths(across, up, box) {
    const { width, dots, hollow } = this.look;
    const [line, rings] = [new Path2D(), new Path2D()];
    const radius = (dots * devicePixelRatio) / 2;
    let before = NaN;
    this.places.forEach((place, i) => {
      const share = up.share(this.values[i]);
      const x = box.left + box.width * across.share(place);
      const y = Number.isFinite(share) ? box.top + box.height * (1 - clamp(share, -FARTHEST, FARTHEST)) : NaN;
      if (width && this.rows.steps && !Number.isNaN(before)) line.lineTo(x, before);
      if (width && !Number.isNaN(y)) {
        if (Number.isNaN(before)) line.moveTo(x - 0.01, y); // so that a lone row between two gaps shows as a dot
        line.lineTo(x, y);
      }
      const isEdge = (i === 0 && this.#edges[0]) || (i === this.places.length - 1 && this.#edges[1]);
      if (dots && !isEdge && !Number.isNaN(y)) {
        rings.moveTo(x + radius, y);
        rings.arc(x, y, radius, 0, 2 * Math.PI);
      }
      before = y;
    });
    if (hollow) line.addPath(rings);
    return { stroke: line, fill: hollow ? null : rings };
  }

  /**
   * @param {number} at
   * @param {Scale} across
   * @param {Scale} up
   * @returns {{ value: number, text: string }} The value at the cursor. The text gives both sides of a jump.
   */
  reading(at, across, up) {
    const { x, y } = this.rows;
    const [first, end] = [rowsBefore(x, at), rowsUpTo(x, at)];
    const isRow = first < end;
    const value = isRow || this.look.width ? valueAt(this.rows, at, across) : NaN;
    if (!Number.isFinite(value)) return { value: NaN, text: "" };
    const digits = Math.min(up.digits(value, 100), this.series.digits ?? Infinity);
    const write = (/** @type {number} */ each) => written(each, digits);
    const jumps = isRow && this.look.width > 0 && Number.isFinite(y[first]) && write(y[first]) !== write(value);
    if (jumps) return { value, text: `${write(y[first])} → ${write(value)}` };
    return { value, text: `${this.series.thinned && !isRow ? "≈ " : ""}${write(value)}` };
  }
}
