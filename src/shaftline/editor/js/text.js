// The scenario's text, which can be edited beside the drawing.

import { byId } from "./elements.js";

/** @import { Act, View } from "./messages.js" */

const PAUSE_MS = 500;

export class TextPane {
  #area = /** @type {HTMLTextAreaElement} */ (byId("text"));
  /** That of the text which was last shown or handed in. */
  #revision = -1;
  #timer = 0;
  /** Whether it holds typing that the server has not taken yet. */
  hasTyping = false;

  /** @param {Act} act */
  constructor(act) {
    this.act = act;
    this.#area.addEventListener("input", () => {
      this.hasTyping = true;
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.handIn(), PAUSE_MS);
    });
    for (const type of ["blur", "finish"]) this.#area.addEventListener(type, () => this.handIn());
  }

  /** @param {View} view */
  show({ text, status }) {
    if (this.hasTyping) return;
    if (this.#area.value !== text) this.#area.value = text;
    this.#revision = status.revision;
  }

  handIn() {
    clearTimeout(this.#timer);
    if (!this.hasTyping) return;
    const text = this.#area.value;
    const values = () => ({ text, revision: this.#revision });
    this.act("write", values, (view) => {
      this.#revision = view.status.revision;
      this.hasTyping = this.#area.value !== text;
    });
  }

  /** Selects a line. @param {number} number Counted from 1. */
  goTo(number) {
    const lines = this.#area.value.split("\n");
    const start = lines.slice(0, number - 1).reduce((length, line) => length + line.length + 1, 0);
    this.#area.focus();
    this.#area.setSelectionRange(start, start + (lines[number - 1]?.length ?? 0));
    this.#area.scrollTop = ((number - 1) / lines.length) * this.#area.scrollHeight - this.#area.clientHeight / 2;
  }
}
