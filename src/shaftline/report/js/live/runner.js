import { startWorker } from "../stored.js";
import { emptyRun } from "./simulation.js";

/** @import { Answer, Job, Setup } from "./types.js" */
/** @typedef {{ job: Job, hear: (answer: Answer, isNewest: boolean) => void }} Order */

/** In milliseconds. A run may go on for this long although a newer one waits, or a drag would show nothing at all. */
const GRACE = 150;

/** Runs jobs in a worker, one at a time. A newer job takes the place of one that waits, and cancels a slow one. */
export class Runner {
  #setup;
  /** @type {Worker | null} */
  #worker = null;
  /** @type {Order | null} */
  #running = null;
  /** @type {Order | null} */
  #waiting = null;
  #began = 0;
  #timer = 0;

  /** @param {Setup} setup */
  constructor(setup) {
    this.#setup = setup;
  }

  /**
   * @param {Job} job
   * @param {Order["hear"]} hear Gets each answer, and whether no other job has been asked for since.
   */
  request(job, hear) {
    this.#waiting = { job, hear };
    if (!this.#running) return this.#next();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#cancel(), this.#began + GRACE - performance.now());
  }

  #cancel() {
    this.#worker?.terminate();
    this.#worker = null;
    this.#next();
  }

  #next() {
    clearTimeout(this.#timer);
    [this.#running, this.#waiting] = [this.#waiting, null];
    if (!this.#running) return;
    this.#began = performance.now();
    this.#worker ??= this.#newWorker();
    this.#worker.postMessage(this.#running.job);
  }

  #newWorker() {
    const worker = startWorker("live worker");
    worker.onmessage = ({ data }) => worker === this.#worker && this.#pass(data);
    worker.onerror = ({ message }) => {
      if (worker !== this.#worker) return;
      const whyUnknown = `the page could not compute (${message ?? "its worker did not start"})`;
      const judgements = this.#setup.linear.map(() => ({ isStable: null, whyUnknown }));
      this.#worker = null;
      worker.terminate();
      this.#pass({ share: 1, judgements, run: emptyRun(whyUnknown) });
    };
    worker.postMessage(this.#setup);
    return worker;
  }

  /** @param {Answer} answer */
  #pass(answer) {
    const [order, isNewest] = [this.#running, !this.#waiting];
    if (answer.run) this.#next();
    order?.hear(answer, isNewest);
  }
}
