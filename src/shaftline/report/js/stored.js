// Reads what scripts.py has stored in the page.

/** @param {string} name */
function stored(name) {
  const element = document.querySelector(`script[data-name="${CSS.escape(name)}"]`);
  if (!element) throw new Error(`the page holds no data named ${name}`);
  return element.textContent ?? "";
}

/**
 * @param {string} name
 * @returns {any} What `Scripts.json` stored under that name.
 */
export function json(name) {
  return JSON.parse(stored(name));
}

/**
 * @param {string} name
 * @returns {Promise<ArrayBuffer>} What `Scripts.binary` or `Scripts.webassembly` stored under that name.
 */
export function bytes(name) {
  const text = atob(stored(name));
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}

/** @type {Map<string, string>} */
const workerAddresses = new Map();

/**
 * @param {string} name
 * @returns {Worker} A new worker that runs the module which `Scripts.worker` stored under that name.
 */
export function startWorker(name) {
  const address = workerAddresses.get(name) ?? URL.createObjectURL(new Blob([json(name)], { type: "text/javascript" }));
  workerAddresses.set(name, address);
  return new Worker(address);
}
