// Writes numbers as Python does, so that the page's messages and files equal those of the command line.

/** Python writes a float with an exponent below the first power of ten, and from the second on. */
const [LEAST_PLAIN_POWER, FIRST_LONG_POWER] = [-4, 16];

/**
 * Fills in a template in the syntax of `str.format`. It knows `{name}`, `{name:.6g}` and `{name:.2%}`.
 *
 * @param {string} template
 * @param {Record<string, string | number>} fields
 */
export function fill(template, fields) {
  return template.replace(/\{\{|\}\}|\{(\w+)(?::\.(\d+)([g%]))?\}/g, (whole, name, digits, kind) => {
    if (!name) return whole[0];
    const value = fields[name];
    if (typeof value === "string") return value;
    if (!Number.isFinite(value)) return shortest(value) + (kind === "%" ? kind : "");
    if (kind === "%") return `${(100 * value).toFixed(Number(digits))}%`;
    return kind ? general(value, Number(digits)) : shortest(value);
  });
}

/**
 * @param {number} value A finite one.
 * @param {number} digits
 * @returns {string} As from the format `g`.
 */
export function general(value, digits) {
  return withDigitsOf(Number(value.toPrecision(digits)), digits);
}

/**
 * @param {number} value
 * @returns {string} The fewest digits that read back exactly, with no point after a whole number.
 */
export function shortest(value) {
  if (Number.isFinite(value)) return withDigitsOf(value, FIRST_LONG_POWER);
  return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
}

/**
 * @param {number} value
 * @returns {string} As from Python's `repr`.
 */
export function floatText(value) {
  const text = shortest(value);
  return /^-?\d+$/.test(text) ? `${text}.0` : text;
}

/**
 * @param {string} text
 * @returns {number} The decimal number or the infinity that is all of the text, or else NaN.
 */
export function parsed(text) {
  const plain = text.trim().replaceAll("−", "-");
  if (/^[-+]?inf$/.test(plain)) return plain[0] === "-" ? -Infinity : Infinity;
  return /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
}

/**
 * @param {number} value
 * @param {number} firstLongPower
 */
function withDigitsOf(value, firstLongPower) {
  const [mantissa, exponent] = value.toExponential().split("e");
  const power = Number(exponent);
  if (power >= LEAST_PLAIN_POWER && power < firstLongPower) return String(value);
  return `${mantissa}e${exponent[0]}${exponent.slice(1).padStart(2, "0")}`;
}
