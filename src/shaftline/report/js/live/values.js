// The values that the reader has chosen, checked as Python checks them, and their forms in the address and the shell.

import { fill, parsed, shortest } from "./format.js";

/** @import { Bound, Description, Parameter } from "./types.js" */

/** @type {Record<Bound["test"], (value: number, limit: number) => boolean>} */
const TESTS = {
  finite: (value) => Number.isFinite(value),
  above: (value, limit) => value > limit,
  "at least": (value, limit) => value >= limit,
  below: (value, limit) => value < limit,
  "at most": (value, limit) => value <= limit,
  "other than": (value, limit) => value !== limit,
};

export class Values {
  /** @type {Map<string, number>} Those that differ from the saved ones, in SI. */
  changes = new Map();
  #description;
  #saved;

  /**
   * @param {Description} description
   * @param {Float64Array} saved The vector of the saved parameters.
   */
  constructor(description, saved) {
    this.#description = description;
    this.#saved = saved;
    this.parameters = new Map(description.parameters.map((parameter) => [parameter.name, parameter]));
    this.refusals = new Map(description.refusals);
  }

  /** @param {Parameter} parameter */
  saved(parameter) {
    return this.#saved[placeOf(parameter, this.#saved)];
  }

  /** @param {Parameter} parameter */
  present(parameter) {
    return this.changes.get(parameter.name) ?? this.saved(parameter);
  }

  /**
   * @param {Parameter} parameter
   * @param {number} value
   * @returns {string} Why the value is refused, or nothing if it is taken.
   */
  set(parameter, value) {
    const problem = problemWith(parameter, value);
    if (problem) return problem;
    if (value === this.saved(parameter)) this.changes.delete(parameter.name);
    else this.changes.set(parameter.name, value);
    return "";
  }

  /**
   * @param {Float64Array} base The vector of the parameters of one case.
   * @returns {Float64Array} A copy with the changes.
   */
  appliedTo(base) {
    const vector = base.slice();
    for (const parameter of this.parameters.values()) {
      if (this.changes.has(parameter.name)) vector[placeOf(parameter, base)] = this.present(parameter);
    }
    return vector;
  }

  /**
   * @param {string} name It is not among the parameters.
   * @returns {string} Why it cannot be changed, or nothing if it is not known at all.
   */
  whyNot(name) {
    return this.refusals.get(name) ?? (name.split(".").includes("start") ? this.#description.unknownStart : "");
  }

  /** @returns {string} What follows the # of the address. */
  fragment() {
    return [...this.changes].map(([name, value]) => `${encodeURIComponent(name)}=${shortest(value)}`).join("&");
  }

  /**
   * Takes all values from the address. Those that it does not name, or names wrongly, become the saved ones.
   *
   * @param {string} fragment
   * @returns {string[]} What is wrong with it.
   */
  readFragment(fragment) {
    this.changes.clear();
    const problems = fragment.split("&").map((entry) => {
      const [name, ...rest] = entry.split("=").map(decoded);
      const [parameter, text] = [this.parameters.get(name), rest.join("=")];
      if (!entry) return "";
      if (!parameter) return `${name}: ${this.whyNot(name) || this.#description.unknownName}`;
      if (Number.isNaN(parsed(text))) return `${name}: expected a plain number in SI, such as 2.5, but got '${text}'`;
      return this.set(parameter, parsed(text));
    });
    return problems.filter(Boolean);
  }

  /**
   * @param {number} number That of the case which is shown.
   * @returns {string} The arguments that give `shaftline run` these values, with those of the case and the tuning.
   */
  shellArguments(number) {
    const values = new Map(this.#description.cases[number].settings);
    for (const [name, value] of [...this.#description.tuned, ...this.changes]) values.set(name, shortest(value));
    return [...values].map(([name, text]) => `--set ${quoted(`${name}=${text}`)}`).join(" ");
  }
}

/**
 * @param {Parameter} parameter
 * @param {number} value
 * @returns {string} The message for the first bound that a value breaks, or nothing.
 */
export function problemWith({ name, bounds }, value) {
  const broken = bounds.find(({ test, limit }) => !TESTS[test](value, limit));
  return broken ? fill(broken.message, { name, value }) : "";
}

/**
 * @param {Parameter} parameter
 * @param {Float64Array} vector
 */
function placeOf({ slot, offset }, vector) {
  return offset === null ? slot : vector[slot] + offset;
}

/** @param {string} text */
function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // a stray percent sign
  }
}

/** @param {string} word */
function quoted(word) {
  return /^[\w.=+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`;
}
