// Replaces the pictures of a report, on the screen, by the charts that charts.py has read off them.

import { Chart } from "./chart.js";
import { append, axisTitle } from "./chart/elements.js";
import { Cursor } from "./cursor.js";
import { bytes, json } from "./stored.js";

/** @import { ChartData } from "./chart_data.js" */

/**
 * @typedef {{ left: number, top: number, width: number, height: number, aspect: number }} Cutout A part of a picture,
 *   in shares of its width and height. Its aspect is its own width over its own height.
 * @typedef {{ chart: ChartData } | { cutout: Cutout }} Piece
 */

const BYTES_PER_NUMBER = 8;

/**
 * Undoes `packed` of charts.py: the numbers come byte by byte, each byte as its change from the number before.
 *
 * @param {ArrayBuffer} buffer
 */
function unpacked(buffer) {
  const changes = new Uint8Array(buffer);
  const numbers = new Uint8Array(changes.length);
  const count = changes.length / BYTES_PER_NUMBER;
  for (let byte = 0; byte < BYTES_PER_NUMBER; byte++) {
    let sum = 0;
    for (let i = 0; i < count; i++) {
      sum = (sum + changes[byte * count + i]) & 0xff;
      numbers[i * BYTES_PER_NUMBER + byte] = sum;
    }
  }
  return new Float64Array(numbers.buffer);
}

/** @type {Map<string, Cursor>} All charts against the same quantity share a cursor. */
const cursors = new Map();

/**
 * @param {HTMLElement} parent
 * @param {ChartData} data Its series hold no numbers yet, but where those begin and end.
 * @param {Float64Array} numbers
 */
function addChart(parent, data, numbers) {
  for (const series of data.panels.flatMap((panel) => panel.series)) {
    series.x = numbers.subarray(series.x?.[0], series.x?.[1]);
    series.y = numbers.subarray(series.y[0], series.y[1]);
  }
  const cursor = cursors.get(axisTitle(data.x)) ?? new Cursor();
  cursors.set(axisTitle(data.x), cursor);
  new Chart(parent, data, { cursor });
}

/**
 * @param {HTMLElement} parent
 * @param {HTMLImageElement} picture
 * @param {Cutout} cutout
 */
function addCutout(parent, picture, { left, top, width, height, aspect }) {
  const frame = append(parent, "div", "cutout");
  frame.style.width = `${Math.round(1000 * width)}px`;
  frame.style.aspectRatio = String(aspect);
  const copy = append(frame, "img", "");
  copy.src = picture.src;
  copy.alt = picture.alt;
  copy.style.width = `${100 / width}%`;
  copy.style.height = `${100 / height}%`;
  copy.style.transform = `translate(${-100 * left}%, ${-100 * top}%)`;
}

/** @param {HTMLElement} figure */
async function replacePicture(figure) {
  const name = figure.dataset.charts;
  /** @type {{ pieces: Piece[], notes: string[] }} */
  const { pieces, notes } = json(`${name}`);
  const numbers = unpacked(await bytes(`${name} numbers`));
  const picture = /** @type {HTMLImageElement} */ (figure.querySelector("img"));
  const holder = append(figure, "div", "zooming");
  try {
    for (const piece of pieces) {
      if ("chart" in piece) addChart(holder, piece.chart, numbers);
      else addCutout(holder, picture, piece.cutout);
    }
  } catch (error) {
    holder.remove(); // which brings the picture back
    throw error;
  }
  for (const note of notes) append(holder, "p", "note", note);
}

/** @type {NodeListOf<HTMLElement>} */
const figures = document.querySelectorAll(".figure[data-charts]");
await Promise.all([...figures].map(replacePicture));
