/**
 * Appends an element. Its text is never read as markup.
 *
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Element} parent
 * @param {Tag} tag
 * @param {string} className
 * @param {string} text
 */
export function append(parent, tag, className, text = "") {
  const element = document.createElement(tag);
  element.className = className;
  element.textContent = text;
  return parent.appendChild(element);
}

/**
 * @param {{ label?: string, unit?: string }} axis
 * @returns {string} Such as "time [s]".
 */
export function axisTitle({ label, unit }) {
  return label && unit ? `${label} [${unit}]` : label || unit || "";
}
