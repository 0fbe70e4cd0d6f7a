/** A place on the horizontal axis, such as a time, that several charts and drawings share. */
export class Cursor {
  /** @type {number | null} Null while it points at nothing. */
  value = null;
  /** @type {Set<(value: number | null) => void>} */
  #listeners = new Set();

  /** @param {number | null} value */
  move(value) {
    if (value === this.value) return;
    this.value = value;
    for (const listener of this.#listeners) listener(value);
  }

  /**
   * @param {(value: number | null) => void} listener Is called after each move.
   * @returns {() => void} A function that ends the listening.
   */
  listen(listener) {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }
}
