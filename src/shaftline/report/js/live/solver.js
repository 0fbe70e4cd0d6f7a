// The runtime in WebAssembly, as report/live/entry.c offers it.

/** @import { Solving } from "./types.js" */

const REPORT_FIELDS = /** @type {const} */ ([
  "time", "a", "b", "switching", "energyScale", "worstError", "events", "index", "worstState", "overrun",
  "undeterminedStop", "undeterminedGear", "logged", "rows", "steps",
]);
/** @typedef {Record<typeof REPORT_FIELDS[number], number>} Report */

const NO_MEMORY = "there is not enough memory. Record fewer outputs or rows";
/** In bytes. A module has no more addresses than 32 bits can count. */
const LARGEST_ARRAY = 2 ** 31;

/** @param {WebAssembly.Module} module */
export function started(module) {
  const instance = new WebAssembly.Instance(module);
  /** @type {() => void} */ (instance.exports._initialize)();
  return instance;
}

/** One simulation. The methods that start or advance it return the solver's status, which is 0 if all is well. */
export class Solver {
  #memory;
  /** @type {Record<string, (...numbers: number[]) => number>} */
  #c;
  /** @type {number[]} */
  #owned = [];
  #solving;
  #times = 0;
  #values = 0;

  /**
   * @param {WebAssembly.Instance} instance It must run no other simulation until this one is closed.
   * @param {Solving} solving
   * @param {Float64Array} parameters
   * @param {boolean} isFrozen Whether the sources stand still while the clocks tick on.
   */
  constructor(instance, solving, parameters, isFrozen) {
    this.#memory = /** @type {WebAssembly.Memory} */ (instance.exports.memory);
    this.#c = /** @type {Record<string, (...numbers: number[]) => number>} */ (instance.exports);
    this.#solving = solving;
    const { tolerance, step, maxStep, method } = solving;
    if (!this.#c.create(this.#copy(parameters), tolerance, step, maxStep, method, Number(isFrozen))) {
      throw new Error(NO_MEMORY);
    }
  }

  close() {
    this.#c.destroy();
    for (const address of this.#owned) this.#c.release(address);
  }

  /**
   * @param {Float64Array} times
   * @param {number[]} columns
   */
  record(times, columns) {
    this.#values = this.#allocate(times.byteLength * columns.length);
    this.#times = this.#copy(times);
    this.#c.record(this.#times, times.length, this.#copy(Int32Array.from(columns)), columns.length, this.#values);
  }

  start() {
    return this.#c.start(this.#solving.start);
  }

  /** @param {Float64Array} point */
  resume(point) {
    return this.#lend([point], (address) => this.#c.resume(this.#solving.start, address, 0));
  }

  /** @param {Float64Array | null} point Or null for the start values. Nothing is checked there, and no clause acts. */
  place(point) {
    return this.#lend(point ? [point] : [], (address = 0) => this.#c.resume(this.#solving.start, address, 1));
  }

  /** @param {Float64Array} inputs Their values, and then their slopes. */
  setInputs(inputs) {
    this.#lend([inputs], this.#c.set_inputs);
  }

  /**
   * Moves to a point with the modes held.
   *
   * @param {Float64Array} point
   * @param {Float64Array} results It is filled with all that an analysis reads.
   */
  observe(point, results) {
    let status = 0;
    const write = (/** @type {number} */ out) => (status = this.#lend([point], (at) => this.#c.observe(at, out)));
    results.set(this.#read(write, results.length));
    return status;
  }

  /**
   * @param {number[]} columns Entries of a direction.
   * @param {number} size That of a direction.
   * @param {number[]} rows Among the results.
   * @param {boolean} isUnlimited Whether the contacts between signals are set free.
   * @returns {Float64Array[]} The derivatives of the rows by each column. Those that fail are not numbers.
   */
  differentiate(columns, size, rows, isUnlimited) {
    return columns.map((column) =>
      this.#lend([new Float64Array(size).with(column, 1), Int32Array.from(rows)], (direction, chosen) => {
        let status = 0;
        const write = (/** @type {number} */ out) =>
          (status = this.#c.differentiate(direction, Number(isUnlimited), chosen, rows.length, out));
        const changes = this.#read(write, rows.length);
        return status ? changes.fill(NaN) : changes;
      }),
    );
  }

  /** Advances for some hundredths of a second of computing at most. */
  run(stop = this.#solving.stop) {
    return this.#c.run(stop, this.#solving.workPerCall);
  }

  /** Takes a last row at the present time. */
  endEarly() {
    return this.#c.end_early(this.#times, this.#solving.workPerCall);
  }

  /** @returns {Report} */
  report() {
    const numbers = this.#read(this.#c.report, REPORT_FIELDS.length);
    return /** @type {Report} */ (Object.fromEntries(REPORT_FIELDS.map((name, i) => [name, numbers[i]])));
  }

  /** @returns {[number, number, number][]} The time, the source and the mode of each event since the last call. */
  takeLog() {
    const { logged } = this.report();
    const numbers = this.#read(this.#c.take_log, 3 * logged);
    return Array.from({ length: logged }, (_, i) => [numbers[3 * i], numbers[3 * i + 1], numbers[3 * i + 2]]);
  }

  /** @returns {Float64Array} The energy of each power, and then that in each store at the start, and now. */
  energies() {
    const { powers, stores } = this.#solving.energy;
    return this.#read(this.#c.energies, powers + 2 * stores);
  }

  /** @param {number} size */
  point(size) {
    return this.#read(this.#c.point, size);
  }

  /** @param {number} count The first so many of the recorded numbers are returned. */
  values(count) {
    return new Float64Array(this.#memory.buffer, this.#values, count).slice();
  }

  /** @param {number} bytes */
  #allocate(bytes) {
    const address = bytes < LARGEST_ARRAY ? this.#c.allocate(bytes) >>> 0 : 0;
    if (!address) throw new Error(NO_MEMORY);
    this.#owned.push(address);
    return address;
  }

  /** @param {Float64Array | Int32Array} numbers */
  #copy(numbers) {
    const address = this.#allocate(numbers.byteLength);
    new Uint8Array(this.#memory.buffer).set(new Uint8Array(numbers.buffer), address);
    return address;
  }

  /**
   * @template Result
   * @param {(Float64Array | Int32Array)[]} arrays They are in the module's memory for the time of one call.
   * @param {(...addresses: number[]) => Result} call
   */
  #lend(arrays, call) {
    const result = call(...arrays.map((numbers) => this.#copy(numbers)));
    for (const address of this.#owned.splice(this.#owned.length - arrays.length)) this.#c.release(address);
    return result;
  }

  /**
   * @param {(address: number) => number} write
   * @param {number} count
   */
  #read(write, count) {
    const address = this.#allocate(Float64Array.BYTES_PER_ELEMENT * count);
    write(address);
    const numbers = new Float64Array(this.#memory.buffer, address, count).slice();
    this.#c.release(/** @type {number} */ (this.#owned.pop()));
    return numbers;
  }
}
