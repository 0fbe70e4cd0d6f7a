// Finds and fills the elements of report/live/live.html.

import { append } from "../chart/elements.js";

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {string} id Without its prefix "live-".
 * @param {Tag} [tag] With it, the first such element within that one is returned.
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function part(id, tag) {
  return /** @type {HTMLElementTagNameMap[Tag]} */ (document.querySelector(`#live-${id} ${tag ?? ""}`));
}

/**
 * Offers a choice, which stays hidden if there is only one.
 *
 * @param {string} id
 * @param {string[]} names
 * @param {() => void} changed
 */
export function choice(id, names, changed) {
  const select = part(id, "select");
  for (const name of names) append(select, "option", "", name);
  part(id).hidden = names.length < 2;
  select.addEventListener("change", changed);
  return select;
}

/**
 * @param {HTMLElement} parent
 * @param {string[]} headings
 * @returns {HTMLElement} The body of a new table.
 */
export function table(parent, headings) {
  const made = append(parent, "table", "");
  const row = append(append(made, "thead", ""), "tr", "");
  for (const heading of headings) append(row, "th", "", heading);
  return append(made, "tbody", "");
}

/**
 * @param {number} count
 * @returns {number} The height in pixels at which so many panels fit beside the sliders.
 */
export function panelHeight(count) {
  const [room, around, least, most] = [window.innerHeight - 260, 30, 110, 220];
  return Math.round(Math.min(Math.max(room / count - around, least), most));
}
