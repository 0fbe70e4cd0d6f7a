// Typing and clicking go on while a new name is on its way to the server. What they refer to has to follow that name.

/** Each pair of an old and a new name, in the order in which the server took them. @type {[string, string][]} */
const renames = [];

/**
 * @param {string} old
 * @param {string} name
 */
export function noteRename(old, name) {
  renames.push([old, name]);
}

/** @returns {(name: string) => string} Brings a part, a port or a key, as it is named now, up to date later on. */
export function followRenames() {
  const known = renames.length;
  return (name) => renames.slice(known).reduce((text, [old, now]) => renamed(text, old, now), name);
}

/**
 * @param {string} name Such as "wheel", "wheel.flange_a" or "components.wheel.J".
 * @param {string} old
 * @param {string} now
 */
export function renamed(name, old, now) {
  const prefix = name.startsWith("components.") ? "components." : "";
  return `${name}.`.startsWith(`${prefix}${old}.`) ? prefix + now + name.slice(prefix.length + old.length) : name;
}
