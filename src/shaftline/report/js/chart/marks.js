// Draws what lies behind the series of a panel: guides, such as limits, and events.

/** @import { ChartEvent, Guide } from "../chart_data.js" */
/** @import { Scale } from "./scale.js" */
/** @import { Box } from "./trace.js" */

/** With more events in view, their lines would hide the signals, so they become short ticks along the top. */
const MOST_EVENT_LINES = 40;
const TICK_LENGTH = 6;
const TEXT_SIZE = 11;
const GAP = 4;
/** The room above the first panel for the names of events, in pixels. */
export const EVENT_NAMES_HEIGHT = TEXT_SIZE + 2 * GAP;
export const FONT = "system-ui, sans-serif";
export const TEXT_COLOUR = "#5b6675";

/** A canvas, with lengths in pixels of the page. */
export class Marks {
  /**
   * @param {CanvasRenderingContext2D} context It must be saved before, and restored afterwards.
   * @param {Box} box In pixels of the canvas.
   */
  constructor(context, box) {
    context.translate(box.left, box.top);
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = `${TEXT_SIZE}px ${FONT}`;
    context.fillStyle = TEXT_COLOUR;
    context.textBaseline = "bottom";
    context.lineCap = "butt";
    this.context = context;
    this.width = box.width / devicePixelRatio;
    this.height = box.height / devicePixelRatio;
  }

  frame() {
    this.#pen("#8a94a3", 1, []);
    this.context.strokeRect(0.5, 0.5, this.width, this.height);
  }

  /**
   * @param {Guide[]} guides
   * @param {Scale} across
   * @param {Scale} up
   */
  guides(guides, across, up) {
    /** @type {number[]} */
    const named = [];
    for (const { axis, at, name, colour, width, dash } of guides) {
      const share = (axis === "x" ? across : up).share(at);
      if (!(share >= 0 && share <= 1)) continue;
      const [x, y] = [share * this.width, (1 - share) * this.height];
      this.#pen(colour ?? "#808080", width ?? 1, dash ?? []);
      if (axis === "x") this.#line(x, 0, x, this.height);
      else this.#line(0, y, this.width, y);
      if (name && axis === "x") {
        this.context.textAlign = share < 0.5 ? "left" : "right";
        this.context.fillText(name, share < 0.5 ? x + GAP : x - GAP, TEXT_SIZE + GAP);
      } else if (name && named.every((other) => Math.abs(other - y) > TEXT_SIZE)) {
        this.context.textAlign = "right";
        this.context.fillText(name, this.width - GAP, y < TEXT_SIZE ? y + TEXT_SIZE + GAP : y - 1);
        named.push(y);
      }
    }
  }

  /**
   * @param {ChartEvent[]} events Those in view, in order.
   * @param {Scale} across
   * @param {boolean} withNames Each name that has room stands above the panel, and begins or ends at its line.
   */
  events(events, across, withNames) {
    const areFew = events.length <= MOST_EVENT_LINES;
    this.#pen(areFew ? "#c4c9d0" : "#8a94a3", 1, []);
    this.context.textAlign = "left";
    let [drawn, free] = [NaN, -Infinity];
    for (const { at, name } of events) {
      const x = Math.round(across.share(at) * this.width) + 0.5;
      if (x === drawn) continue;
      drawn = x;
      this.#line(x, 0, x, areFew ? this.height : TICK_LENGTH);
      if (!withNames || !areFew) continue;
      const others = events.filter((other) => other.at === at).length - 1;
      const text = others ? `${name} +${others}` : name;
      const length = this.context.measureText(text).width + GAP;
      const left = x + length <= this.width ? x : x - length - GAP;
      if (left < Math.max(free, 0)) continue;
      this.#line(x, -EVENT_NAMES_HEIGHT + GAP, x, 0);
      this.context.fillText(text, left + GAP, -GAP / 2);
      free = left + length + GAP;
    }
  }

  /**
   * @param {string} colour
   * @param {number} width
   * @param {number[]} dash
   */
  #pen(colour, width, dash) {
    this.context.strokeStyle = colour;
    this.context.lineWidth = width;
    this.context.setLineDash(dash);
  }

  /** @param {[number, number, number, number]} ends */
  #line(...[x0, y0, x1, y1]) {
    this.context.beginPath();
    this.context.moveTo(x0, y0);
    this.context.lineTo(x1, y1);
    this.context.stroke();
  }
}
