// Does all computing away from the page. Its first message is a Setup, and each further one a Job.

import { judge } from "./margins.js";
import { emptyRun, simulate } from "./simulation.js";
import { started } from "./solver.js";

/** @import { Answer, Job, Setup } from "./types.js" */

/** In milliseconds. */
const PROGRESS_PERIOD = 100;

/** @type {Setup | undefined} */
let setup;
/** @type {WebAssembly.Instance | undefined} */
let instance;

self.onmessage = ({ data }) => {
  if (setup) work(setup, data);
  else setup = data;
};

/**
 * @param {Setup} setup
 * @param {Job} job
 */
function work(setup, job) {
  const judgements = setup.linear.map((model) => judge(model, job.factors));
  let lastAnswer = performance.now();
  const showProgress = (/** @type {number | null} */ share) => {
    if (performance.now() - lastAnswer < PROGRESS_PERIOD) return;
    lastAnswer = performance.now();
    answer({ share, judgements });
  };
  try {
    instance ??= started(setup.module);
    answer({ share: 1, judgements, run: simulate(instance, setup, job, showProgress) });
  } catch (error) {
    instance = undefined; // its memory may be in any state
    answer({ share: 1, judgements, run: emptyRun(error instanceof Error ? error.message : String(error)) });
  }
}

/** @param {Answer} message */
function answer(message) {
  self.postMessage(message, { transfer: message.run ? [message.run.values.buffer] : [] });
}
