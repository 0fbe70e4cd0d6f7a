// The page's requests to its server. They go one after the other, so that edits keep their order.

import { byId } from "./elements.js";

export const TOKEN = new URLSearchParams(location.search).get("token") ?? "";

/** @type {Promise<unknown>} */
let queue = Promise.resolve();
let waiting = 0;

/** Whether a request has yet to be answered. */
export function isWaiting() {
  return waiting > 0;
}

/**
 * @param {() => object} request Is called once the requests before it have been answered.
 * @param {(answer: any) => void} onAnswer Is called before the next request is made. A refusal has the key `error`.
 * @returns {Promise<any>} The same answer, or null if the server is gone.
 */
export function send(request, onAnswer = () => {}) {
  waiting += 1;
  document.body.ariaBusy = "true";
  const answered = queue.then(async () => {
    try {
      const answer = await post(request());
      if (answer) onAnswer(answer);
      return answer;
    } finally {
      waiting -= 1;
      document.body.ariaBusy = String(isWaiting());
    }
  });
  queue = answered.catch(reportError);
  return answered;
}

/** @param {object} request */
async function post(request) {
  const options = { method: "POST", headers: { "X-Shaftline-Token": TOKEN }, body: JSON.stringify(request) };
  const response = await fetch("/request", options).catch(() => null);
  const answer = response?.ok ? await response.json().catch(() => null) : null;
  byId("offline").hidden = answer !== null;
  for (const id of ["palette", "canvas", "side"]) byId(id).toggleAttribute("inert", answer === null);
  byId("text").toggleAttribute("readonly", answer === null);
  return answer;
}
