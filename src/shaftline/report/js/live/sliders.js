// The sliders with their number fields, and the search that adds more of them.

import { append } from "../chart/elements.js";
import { clamp } from "../chart/scale.js";
import { general, parsed, shortest } from "./format.js";
import { problemWith } from "./values.js";

/** @import { Parameter, Range } from "./types.js" */
/** @import { Values } from "./values.js" */

/** The positions of a slider. An arrow key moves it by one, and a page key by a tenth of them. */
const STEPS = 200;
const SHOWN_DIGITS = 6;
/** So many digits drop the rounding that the change of a unit leaves. */
const EXACT_DIGITS = 15;
const MOST_MATCHES = 8;

/** One parameter's row. */
class Slider {
  #parameter;
  #values;
  #range;
  #parts;

  /**
   * @param {HTMLElement} parent
   * @param {Parameter} parameter
   * @param {Values} values
   * @param {() => void} changed
   */
  constructor(parent, parameter, values, changed) {
    this.#parameter = parameter;
    this.#values = values;
    this.#range = parameter.range;
    const { name, meaning, unit } = parameter;
    const row = append(parent, "div", "live-slider");
    row.dataset.name = name;
    append(row, "span", "live-name", name).title = meaning;
    const amount = append(row, "span", "live-field");
    const field = append(amount, "input", "");
    append(amount, "span", "live-unit", unit);
    const slider = Object.assign(append(row, "input", ""), { type: "range", min: "0", max: String(STEPS) });
    const note = append(row, "span", "live-note");
    const undo = Object.assign(append(row, "button", "live-undo"), { type: "button" });
    const problem = append(row, "span", "live-problem");
    Object.assign(field, { type: "text", autocomplete: "off", spellcheck: false });
    field.setAttribute("aria-label", unit ? `${name} in ${unit}` : name);
    slider.setAttribute("aria-label", name);
    problem.setAttribute("role", "alert");
    note.textContent = note.title = meaning;
    this.#parts = { row, field, slider, undo, problem };

    const take = (/** @type {number} */ value) => {
      const refusal = values.set(parameter, value);
      if (refusal) return this.#refuse(refusal);
      this.show();
      changed();
    };
    slider.addEventListener("input", () => take(this.#valueAt(slider.valueAsNumber)));
    field.addEventListener("change", () => {
      const number = parsed(field.value);
      if (!Number.isNaN(number)) take(this.#inSI(number));
      else this.#refuse(`${name}: expected a number with a decimal point and no unit, but got '${field.value}'`);
    });
    undo.addEventListener("click", () => {
      take(values.saved(parameter));
      slider.focus();
    });
  }

  focus() {
    this.#parts.slider.focus();
  }

  /** Shows the present value. The range grows if that lies outside it. */
  show() {
    const { row, field, slider, undo, problem } = this.#parts;
    const [value, saved] = [this.#values.present(this.#parameter), this.#values.saved(this.#parameter)];
    this.#range = including(value === saved ? this.#parameter.range : this.#range, value);
    field.value = this.#text(value);
    field.removeAttribute("aria-invalid");
    if (this.#valueAt(slider.valueAsNumber) !== value) slider.valueAsNumber = Math.round(STEPS * this.#shareOf(value));
    slider.setAttribute("aria-valuetext", `${field.value} ${this.#parameter.unit}`.trim());
    undo.textContent = `back to ${this.#text(saved)}`;
    row.classList.toggle("changed", value !== saved);
    problem.textContent = "";
  }

  /** @param {string} message */
  #refuse(message) {
    const kept = `${this.#text(this.#values.present(this.#parameter))} ${this.#parameter.unit}`.trim();
    this.#parts.field.setAttribute("aria-invalid", "true");
    this.#parts.problem.textContent = `${message}. The plots still show ${kept}.`;
  }

  /** @param {number} value */
  #inShownUnit(value) {
    return (value - this.#parameter.zero) / this.#parameter.factor;
  }

  /** @param {number} shown */
  #inSI(shown) {
    const { zero, factor } = this.#parameter;
    return zero || factor !== 1 ? Number((zero + factor * shown).toPrecision(EXACT_DIGITS)) : shown;
  }

  /** @param {number} value */
  #text(value) {
    return Number.isFinite(value) ? general(this.#inShownUnit(value), SHOWN_DIGITS) : shortest(value);
  }

  /**
   * The ends of a logarithmic slider. Its size grows to the right, also where it is negative, as a gain may be.
   *
   * @returns {[number, number]}
   */
  #ends() {
    const { low, high, isLogarithmic } = this.#range;
    return isLogarithmic && high < 0 ? [high, low] : [low, high];
  }

  /** @param {number} value */
  #shareOf(value) {
    const [left, right] = this.#ends();
    const within = clamp(value, this.#range.low, this.#range.high);
    if (this.#range.isLogarithmic) return Math.log(within / left) / Math.log(right / left);
    return (within - left) / (right - left);
  }

  /**
   * @param {number} position
   * @returns {number} A value that is round in the unit shown. Next to an open bound, it is the last one within.
   */
  #valueAt(position) {
    const [left, right] = this.#ends();
    const exact = (/** @type {number} */ at) =>
      this.#range.isLogarithmic ? left * (right / left) ** (at / STEPS) : left + ((right - left) * at) / STEPS;
    if (position === 0 || position === STEPS) {
      const end = position ? right : left;
      return problemWith(this.#parameter, end) ? this.#valueAt(clamp(position, 1, STEPS - 1)) : end;
    }
    const [here, before] = [position, position - 1].map((at) => this.#inShownUnit(exact(at)));
    const grain = 10 ** Math.floor(Math.log10(Math.abs(here - before)));
    return this.#inSI(Number((Math.round(here / grain) * grain).toPrecision(EXACT_DIGITS)));
  }
}

/**
 * @param {Range} range
 * @param {number} value
 * @returns {Range}
 */
function including({ low, high, isLogarithmic }, value) {
  if (!Number.isFinite(value)) return { low, high, isLogarithmic };
  return { low: Math.min(low, value), high: Math.max(high, value), isLogarithmic: isLogarithmic && value * low > 0 };
}

export class Sliders {
  /** @type {Map<string, Slider>} */
  #rows = new Map();
  #element;
  #values;
  #changed;

  /**
   * @param {HTMLElement} element
   * @param {Values} values
   * @param {() => void} changed Is called after the reader has changed a value.
   */
  constructor(element, values, changed) {
    this.#element = element;
    this.#values = values;
    this.#changed = changed;
  }

  /**
   * Gives a parameter a slider, unless it has one.
   *
   * @param {string} name
   */
  add(name) {
    const parameter = /** @type {Parameter} */ (this.#values.parameters.get(name));
    const slider = this.#rows.get(name) ?? new Slider(this.#element, parameter, this.#values, this.#changed);
    this.#rows.set(name, slider);
    slider.show();
    return slider;
  }

  /** Shows all present values, with a slider for each that is changed. */
  show() {
    for (const name of new Set([...this.#rows.keys(), ...this.#values.changes.keys()])) this.add(name);
  }

  /**
   * Lets a search field find parameters by name and meaning. Those that cannot be changed come last, with the reason.
   *
   * @param {HTMLInputElement} field
   * @param {HTMLElement} list
   */
  addSearch(field, list) {
    const entries = [
      ...[...this.#values.parameters.values()].map(({ name, meaning }) => ({ name, meaning, why: "" })),
      ...[...this.#values.refusals].map(([name, why]) => ({ name, meaning: "", why })),
    ];
    const search = () => {
      const words = field.value.toLowerCase().split(/\s+/).filter(Boolean);
      const has = (/** @type {string} */ text) => words.every((word) => text.toLowerCase().includes(word));
      const isNamed = (/** @type {{ name: string }} */ { name }) => Number(name === field.value.trim());
      const matches = words.length ? entries.filter(({ name, meaning }) => has(`${name} ${meaning}`)) : [];
      matches.sort((a, b) => isNamed(b) - isNamed(a));
      list.replaceChildren();
      for (const { name, meaning, why } of matches.slice(0, MOST_MATCHES)) {
        const entry = append(append(list, "li", ""), why ? "div" : "button", "");
        append(entry, "span", "live-name", name);
        append(entry, "span", "note", why || meaning);
        if (!why) entry.addEventListener("click", () => choose(name));
      }
      if (matches.length > MOST_MATCHES) append(list, "li", "note", `and ${matches.length - MOST_MATCHES} more`);
      if (!words.length || matches.length) return;
      const [name, why] = [field.value.trim(), this.#values.whyNot(field.value.trim())];
      append(list, "li", "note", why ? `${name}: ${why}.` : "No parameter has such a name or meaning.");
    };
    const choose = (/** @type {string} */ name) => {
      field.value = "";
      search();
      this.add(name).focus();
    };
    field.addEventListener("input", search);
    field.addEventListener("keydown", ({ key }) => {
      if (key === "Enter") list.querySelector("li:first-child button")?.dispatchEvent(new Event("click"));
    });
  }
}
