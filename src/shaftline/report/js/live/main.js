// A page that runs its model. It joins the sliders, the address, the worker and the views.

import { append } from "../chart/elements.js";
import { bytes } from "../stored.js";
import { choice, part } from "./elements.js";
import { RunView } from "./run_view.js";
import { Runner } from "./runner.js";
import { Sliders } from "./sliders.js";
import { TunerView } from "./tuner_view.js";
import { Values } from "./values.js";

/** @import { Answer, Description, Job } from "./types.js" */

/** In milliseconds. Browsers limit how often the address may change. */
const ADDRESS_DELAY = 200;

/** @type {Description} */
const description = await new Response(await bytes("live")).json();
const doubles = async (/** @type {string} */ name) => new Float64Array(await bytes(`live ${name}`));
const isSteady = description.cases.some(({ steady }) => steady);
const setup = {
  module: await WebAssembly.compile(await bytes("live module")),
  heldModule: isSteady ? await WebAssembly.compile(await bytes("live held module")) : null,
  solving: description.solving,
  times: await doubles("times"),
  linear: description.linear,
};
const cases = await Promise.all(
  description.cases.map(async ({ steady, error }, i) => {
    const parameters = await doubles(`parameters ${i}`);
    if (!steady) return { parameters, steady, error };
    const [point, saved] = [await doubles(`held start ${i}`), await doubles(`held parameters ${i}`)];
    return { parameters, steady: { ...steady, point, saved, present: saved }, error };
  }),
);

const section = /** @type {HTMLElement} */ (document.getElementById("live"));
const isTuner = description.linear.length > 0;
const values = new Values(description, cases[0].parameters);
const gains = isTuner ? description.parameters : [];
const [runner, savedRunner] = [new Runner(setup), new Runner(setup)];
/** @type {(Answer | undefined)[]} For each case, what the saved values give. */
const savedAnswers = [];
/** @type {{ answer: Answer, number: number, switchedOff: string[], isNewest: boolean } | undefined} */
let shown;
let addressTimer = 0;

part("needs").remove();
// A green verdict on the saved values must not stand above the plots of other values.
const savedVerdict = document.querySelector("body > .banner.pass");
if (savedVerdict) document.querySelector(".live-saved + p")?.after(savedVerdict);
section.hidden = false;
section.classList.toggle("tuner", isTuner);
const runView = new RunView(description, setup.times);
const tunerView = isTuner ? new TunerView(description.linear) : undefined;
const caseChoice = choice("case", description.cases.map(({ name }) => name || "the scenario"), runAgain);
const sliders = new Sliders(part("sliders"), values, changed);
for (const name of description.sliders) sliders.add(name);
sliders.addSearch(part("search", "input"), part("search", "ul"));
part("search").hidden = isTuner;
part("reset").addEventListener("click", () => {
  values.changes.clear();
  sliders.show();
  changed();
});
part("csv").addEventListener("click", download);
part("arguments").addEventListener("focus", ({ target }) => /** @type {HTMLTextAreaElement} */ (target).select());
window.addEventListener("hashchange", readAddress);
readAddress();

function readAddress() {
  clearTimeout(addressTimer);
  const problems = values.readFragment(location.hash.slice(1));
  part("address-problems").replaceChildren();
  for (const problem of problems) append(part("address-problems"), "li", "", `Not taken from the address: ${problem}.`);
  sliders.show();
  runAgain();
}

function changed() {
  part("address-problems").replaceChildren();
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => history.replaceState(null, "", `#${values.fragment()}`), ADDRESS_DELAY);
  runAgain();
}

/** Runs the chosen case with the present values, and with the saved ones too if that has not been done. */
function runAgain() {
  const number = caseChoice.selectedIndex;
  const isSaved = !values.changes.size;
  /** @type {Job} */
  const savedJob = { ...cases[number], factors: gains.map(() => 1) };
  const factors = gains.map((gain) => values.present(gain) / values.saved(gain));
  const switchedOff = gains.filter((_, i) => !factors[i]).map(({ name }) => name);
  tunerView?.follow(factors);
  part("arguments").textContent = values.shellArguments(number);
  if (shown) shown.isNewest = false;
  showState("running", "Running…");
  const steady = savedJob.steady && { ...savedJob.steady, present: values.appliedTo(savedJob.steady.saved) };
  const job = { ...savedJob, parameters: values.appliedTo(savedJob.parameters), steady, factors };
  runner.request(job, (answer, isNewest) => {
    if (!answer.run) return showProgress(answer, number, switchedOff);
    if (isSaved) savedAnswers[number] = answer;
    shown = { answer, number, switchedOff, isNewest };
    show();
  });
  if (isSaved || savedAnswers[number] || section.dataset.awaitsSaved === String(number)) return;
  section.dataset.awaitsSaved = String(number);
  savedRunner.request(savedJob, (answer, isNewest) => {
    if (!answer.run) return;
    savedAnswers[number] = answer;
    if (isNewest) delete section.dataset.awaitsSaved;
    if (shown?.isNewest) show();
  });
}

/**
 * The margins need not wait for a slow transient.
 *
 * @param {Answer} answer
 * @param {number} number
 * @param {string[]} switchedOff
 */
function showProgress({ share, judgements }, number, switchedOff) {
  showState("simulating", share === null ? "Searching for the steady start…" : `Running: ${Math.floor(100 * share)} %`);
  tunerView?.show(judgements, savedAnswers[number]?.judgements, switchedOff);
}

function show() {
  if (!shown?.answer.run) return;
  const { run, judgements } = shown.answer;
  const saved = savedAnswers[shown.number];
  const messages = part("messages");
  messages.replaceChildren();
  const failure = run.rows ? "This run is incomplete" : "These values give no run";
  if (run.error) append(messages, "p", "banner fail", `${failure}: ${run.error}.`);
  for (const warning of new Set(run.warnings)) append(messages, "p", "banner warning", `Warning: ${warning}.`);
  tunerView?.show(judgements, saved?.judgements, shown.switchedOff);
  runView.show(run, saved?.run);
  if (shown.isNewest) {
    const count = values.changes.size;
    const what = count ? `${count} changed value${count > 1 ? "s" : ""}` : "The saved values";
    const failed = run.rows ? "the run failed" : "no run";
    showState("done", `${what}: ${run.error ? failed : `ran in ${Math.ceil(run.milliseconds)} ms`}`);
  }
  // For scripts that drive the page, as its tests and its benchmark do.
  section.dispatchEvent(new CustomEvent("shown", { detail: shown }));
}

/**
 * @param {"running" | "simulating" | "done"} state While it is simulating, the margins are up to date already.
 * @param {string} words
 */
function showState(state, words) {
  section.dataset.state = state;
  part("state").textContent = words;
  part("csv").toggleAttribute("disabled", state !== "done" || !shown?.answer.run?.rows);
}

function download() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(runView.csv());
  link.download = shown?.answer.run?.error ? "partial-result.csv" : "result.csv";
  link.click();
  URL.revokeObjectURL(link.href);
}
