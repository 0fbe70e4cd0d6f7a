// Linear and logarithmic axes, and the numbers written on them.

/** @typedef {[number, number]} Span */

const LONGEST_PLAIN = 1e6;
const SHORTEST_PLAIN = 1e-4;
/** The digits of a value at the cursor, as in the tables of a report. */
const DIGITS = 6;
const MOST_DIGITS = 15;

/** The visible part of an axis. A share is 0 at its lower end and 1 at its upper end. */
export class Scale {
  /**
   * @param {Span} span
   * @param {boolean} log
   */
  constructor([low, high], log) {
    this.low = low;
    this.high = high;
    this.log = log;
    this.start = log ? Math.log10(low) : low;
    this.length = (log ? Math.log10(high) : high) - this.start;
    /** Ticks are counted in this power of ten, because uPlot finds none for very large or very small numbers. */
    this.tickUnit = log ? 1 : 10 ** Math.floor(Math.log10(this.length));
  }

  /** @param {number} value */
  share(value) {
    return ((this.log ? Math.log10(value) : value) - this.start) / this.length;
  }

  /** @param {number} share */
  value(share) {
    const place = this.start + share * this.length;
    return this.log ? 10 ** place : place;
  }

  /** @returns {Span} The ends, in the terms of the ticks. */
  tickSpan() {
    return [this.start / this.tickUnit, (this.start + this.length) / this.tickUnit];
  }

  /**
   * @param {number} most How many ticks have room.
   * @returns {number[]} Round places, in the terms of `tickSpan`.
   */
  ticks(most) {
    if (!this.log) return evenTicks(this.tickSpan(), most);
    if (this.length < 1) return evenTicks([this.low, this.high], most).map(Math.log10);
    const stride = Math.ceil(this.length / most);
    const decades = multiples([this.start - 1, this.start + this.length], stride);
    const within = 3 * this.length <= most ? [1, 2, 5] : [1];
    const places = decades.flatMap((decade) => within.map((digit) => decade + Math.log10(digit)));
    return places.filter((place) => place >= this.start && place <= this.start + this.length);
  }

  /** @param {number} tick */
  tickLabel(tick) {
    const value = this.log ? 10 ** tick : tick * this.tickUnit;
    return written(value, this.digits(value, 1000));
  }

  /**
   * @param {number} value
   * @param {number} parts
   * @returns {number} The significant digits that tell so many parts of the visible axis apart, near a value.
   */
  digits(value, parts) {
    const relative = this.log ? 1 / this.length : Math.abs(value) / this.length;
    return clamp(Math.ceil(Math.log10(relative * parts)) + 1, DIGITS, MOST_DIGITS);
  }
}

/**
 * @param {Span} span
 * @param {number} step
 */
function multiples([low, high], step) {
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, i) => (first + i) * step);
}

/**
 * @param {Span} span
 * @param {number} most
 */
function evenTicks(span, most) {
  const least = (span[1] - span[0]) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  return multiples(span, power * ([1, 2, 2.5, 5].find((digit) => digit * power >= least) ?? 10));
}

/**
 * @param {number} value
 * @param {number} digits
 * @returns {string} The value without trailing zeros, and with an exponent if it is very large or very small.
 */
export function written(value, digits = DIGITS) {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const isPlain = size === 0 || (size >= SHORTEST_PLAIN && size < LONGEST_PLAIN);
  return (isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e")).replaceAll("-", "−");
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** A span narrower than this share of its values shows only rounding errors. */
export const NARROWEST = 1e-11;
/** The difference of two such numbers is still finite. */
const LARGEST = 1e307;

/**
 * @param {Span} span Its lower end is above the upper one if there are no values.
 * @param {boolean} log
 * @param {number} margin The share to add at each end.
 * @returns {Span} A span that an axis can show, also for a constant or for no values at all.
 */
export function widened([low, high], log, margin) {
  if (!(low <= high)) return log ? [1, 10] : [0, 1];
  if (log) {
    const [lower, upper] = widened([Math.log10(low), Math.log10(high)], false, margin);
    return margin === 0 && low < high ? [low, high] : [10 ** lower, 10 ** upper];
  }
  [low, high] = [clamp(low, -LARGEST, LARGEST), clamp(high, -LARGEST, LARGEST)];
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (size < 1 / LARGEST / NARROWEST) return [-1, 1];
  const room = high - low > NARROWEST * size ? margin * (high - low) : 0.05 * size;
  return [low - room, high + room];
}
