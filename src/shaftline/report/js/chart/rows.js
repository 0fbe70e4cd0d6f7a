// Finds rows of a series: those to draw, and those at the cursor.

/** @import { Scale } from "./scale.js" */

/**
 * @typedef {object} Rows
 * @property {ArrayLike<number>} x Never falling.
 * @property {ArrayLike<number>} y
 * @property {boolean} [steps]
 * @property {boolean} [log] Whether the vertical axis is logarithmic.
 */

/**
 * @param {ArrayLike<number>} x Never falling.
 * @param {number} value
 * @returns {number} How many rows lie before the value.
 */
export function rowsBefore(x, value) {
  return countWhile(x.length, (row) => x[row] < value);
}

/**
 * @param {ArrayLike<number>} x Never falling.
 * @param {number} value
 * @returns {number} How many rows lie before the value, or at it.
 */
export function rowsUpTo(x, value) {
  return countWhile(x.length, (row) => x[row] <= value);
}

/**
 * @param {number} length
 * @param {(row: number) => boolean} holds It holds up to some row, and for none after it.
 */
function countWhile(length, holds) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * @param {Rows} rows
 * @param {number} at
 * @param {Scale} scale
 * @returns {number} The height of the line, after any jump there. It is NaN in a gap and beyond the ends.
 */
export function valueAt({ x, y, steps, log }, at, scale) {
  const row = rowsUpTo(x, at) - 1;
  if (row >= 0 && x[row] === at) return y[row];
  if (row < 0 || row === x.length - 1) return NaN;
  if (steps) return y[row];
  const [before, here, after] = [x[row], at, x[row + 1]].map((place) => scale.share(place));
  const share = (here - before) / (after - before);
  return log ? y[row] * (y[row + 1] / y[row]) ** share : y[row] + (y[row + 1] - y[row]) * share;
}

/**
 * Thins the visible rows so that the line looks the same: each column of pixels keeps its first, lowest, highest and
 * last row, and the first and the last row of a gap.
 *
 * @param {Rows} rows
 * @param {Scale} scale
 * @param {number} columns
 * @returns {number[]} The indices of the rows to draw, rising.
 */
export function rowsToDraw({ x, y }, scale, columns) {
  const kept = [];
  const end = rowsUpTo(x, scale.high);
  let first = rowsBefore(x, scale.low);
  while (first < end) {
    const border = scale.value((Math.floor(scale.share(x[first]) * columns) + 1) / columns);
    const next = Math.min(Math.max(rowsBefore(x, border), first + 1), end);
    if (next === first + 1) kept.push(first);
    else kept.push(...outline(y, first, next));
    first = next;
  }
  return kept;
}

/**
 * @param {ArrayLike<number>} y
 * @param {number} first
 * @param {number} end
 */
function outline(y, first, end) {
  let [lowest, highest, firstOfGap, lastOfGap] = [first, first, -1, -1];
  let low = Infinity;
  let high = -Infinity;
  for (let row = first; row < end; row++) {
    const value = y[row];
    if (value >= low && value <= high) continue;
    if (!Number.isFinite(value)) {
      if (firstOfGap < 0) firstOfGap = row;
      lastOfGap = row;
      continue;
    }
    if (value < low) {
      low = value;
      lowest = row;
    }
    if (value > high) {
      high = value;
      highest = row;
    }
  }
  const rows = [first, lowest, highest, end - 1];
  if (firstOfGap >= 0) {
    rows.push(Math.max(firstOfGap - 1, first), firstOfGap, lastOfGap, Math.min(lastOfGap + 1, end - 1));
  }
  return rows.sort((a, b) => a - b).filter((row, i) => i === 0 || row !== rows[i - 1]);
}
