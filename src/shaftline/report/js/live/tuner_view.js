// Shows what the gains do to the linear loops: the verdict, the margins, and a Bode plot over the saved one.

import { Chart } from "../chart.js";
import { append } from "../chart/elements.js";
import { choice, panelHeight, part, table } from "./elements.js";
import { general } from "./format.js";

/** @import { ChartData, Guide, Series } from "../chart_data.js" */
/** @import { Judgement, LinearModel, Margin, Margins } from "./types.js" */

const HEADINGS = ["Loop through", "Closed loop", "Phase margin", "Gain margin", "Delay margin", "Sensitivity peak"];
/** The Bode plot reaches this many times beyond the saved crossover, and beyond a present one. */
const [BEYOND_SAVED, BEYOND_PRESENT] = [100, 3];
/** In degrees. Dead time turns the phase without end, and the plot follows it no further. */
const LOWEST_PHASE = -400;
const GUIDE = { colour: "#8a94a3", width: 1, dash: [4, 4] };

export class TunerView {
  #models;
  /** @type {number[]} The places of the loops among the models. */
  #loops;
  #select;
  #height = panelHeight(2);
  /** @type {Chart | undefined} */
  #chart;
  #redraw = () => {};
  /** @type {number[]} */
  #factors = [];

  /** @param {LinearModel[]} models */
  constructor(models) {
    this.#models = models;
    this.#loops = models.flatMap(({ isLoop }, i) => (isLoop ? [i] : []));
    this.#select = choice("loop", this.#loops.map((i) => models[i].name), () => this.#redraw());
    part("margins").hidden = part("frequency").hidden = false;
  }

  /**
   * Turns the Bode plot to a loop that the last change bears on, unless it shows one.
   *
   * @param {number[]} factors Each gain over its tuned value.
   */
  follow(factors) {
    const changed = [...factors.keys()].filter((gain) => factors[gain] !== (this.#factors[gain] ?? 1));
    const follows = this.#loops.map((i) =>
      this.#models[i].exact?.terms.some(({ powers }) => changed.some((gain) => powers[gain])),
    );
    if (!follows[this.#select.selectedIndex] && follows.includes(true)) {
      this.#select.selectedIndex = follows.indexOf(true);
    }
    this.#factors = factors;
  }

  /**
   * @param {Judgement[]} judgements
   * @param {Judgement[] | undefined} saved
   * @param {string[]} switchedOff The gains that are zero here, and were not in the tuning.
   */
  show(judgements, saved, switchedOff) {
    const element = part("margins");
    element.replaceChildren();
    this.#showVerdict(element, judgements);
    const body = table(append(element, "div", "live-table"), HEADINGS);
    for (const i of this.#loops) {
      const [row, { isStable, margins }] = [append(body, "tr", ""), judgements[i]];
      append(row, "td", "", this.#models[i].name);
      if (isStable === null) append(row, "td", "", "not judged");
      else append(row, "td", isStable ? "pass" : "fail", isStable ? "stable" : "UNSTABLE");
      for (const text of margins ? inWords(margins) : ["–", "–", "–", "–"]) append(row, "td", "", text);
      HEADINGS.forEach((heading, column) => row.children[column].setAttribute("data-heading", heading));
    }
    const moved = switchedOff.length ? ` With ${switchedOff.join(" and ")} at 0, the system may settle elsewhere.` : "";
    const where = "The margins hold at the operating point of the tuning, with limiters inactive.";
    append(element, "p", moved ? "banner warning" : "note", where + moved);
    this.#redraw = () => {
      const i = this.#loops[this.#select.selectedIndex];
      const data = this.#bodePlot(judgements[i], saved?.[i]);
      if (this.#chart) this.#chart.setData(data);
      else this.#chart = new Chart(part("bode"), data);
    };
    this.#redraw();
  }

  /**
   * @param {HTMLElement} element
   * @param {Judgement[]} judgements
   */
  #showVerdict(element, judgements) {
    const subjects = this.#models.map(({ name, isLoop }) => (isLoop ? `the loop through ${name}` : name));
    const unstable = judgements.flatMap(({ isStable }, i) => (isStable === false ? [i] : []));
    const loops = unstable.filter((i) => this.#models[i].isLoop);
    const named = (loops.length ? loops : unstable).map((i) => subjects[i]).join("; ");
    const isAllStable = judgements.every(({ isStable }) => isStable);
    if (named) append(element, "p", "banner fail", `Unstable: with these gains a mode does not decay in ${named}.`);
    else if (isAllStable) append(element, "p", "banner pass", "Stable with these gains.");
    judgements.forEach(({ isStable, whyUnknown }, i) => {
      if (!whyUnknown || (named && !this.#models[i].isLoop)) return;
      const what = isStable === null ? "judge" : "give the margins of";
      append(element, "p", "banner warning", `This page cannot ${what} ${subjects[i]}: ${whyUnknown}.`);
    });
  }

  /**
   * @param {Judgement} present
   * @param {Judgement | undefined} saved
   * @returns {ChartData}
   */
  #bodePlot(present, saved) {
    const range = frequencyRange(present, saved);
    /** @type {(of: Judgement | undefined, key: "decibels" | "degrees") => { x: number[], y: number[] }} */
    const curve = (of, key) => {
      const { frequencies = [], [key]: values = [] } = of?.bode ?? {};
      const lowest = key === "degrees" ? values.findIndex((phase) => phase < LOWEST_PHASE) : -1;
      const kept = [...frequencies.keys()].slice(0, lowest < 0 ? undefined : lowest);
      const within = kept.filter((i) => frequencies[i] >= range[0] && frequencies[i] <= range[1]);
      return { x: within.map((i) => frequencies[i]), y: within.map((i) => values[i]) };
    };
    /** @type {(key: "decibels" | "degrees", name: string) => Series[]} */
    const series = (key, name) => [
      { name, ...curve(present, key) },
      { name: "", reference: true, ...curve(saved, key) },
    ];
    /** @type {(level: number) => Guide[]} */
    const guides = (level) => [
      { axis: "y", at: level, ...GUIDE },
      { axis: "x", at: present.margins?.phase.at ?? present.bode?.crossovers[0] ?? range[0], ...GUIDE },
    ];
    const height = this.#height;
    return {
      x: { label: "frequency", unit: "rad/s", log: true, range },
      panels: [
        { title: "Open loop: gain", unit: "dB", height, series: series("decibels", "gain"), guides: guides(0) },
        { title: "Open loop: phase", unit: "°", height, series: series("degrees", "phase"), guides: guides(-180) },
      ],
    };
  }
}

/**
 * The axis stays still while the crossover moves, unless that would leave it.
 *
 * @param {Judgement} present
 * @param {Judgement | undefined} saved
 * @returns {[number, number]}
 */
function frequencyRange(present, saved) {
  const { frequencies = [1, 10], crossovers = [] } = saved?.bode ?? present.bode ?? {};
  const [first, last] = [frequencies[0], frequencies[frequencies.length - 1]];
  const ends = crossovers.length
    ? crossovers.flatMap((each) => [each / BEYOND_SAVED, Math.min(each * BEYOND_SAVED, last)])
    : [first, last];
  ends.push(...(present.bode?.crossovers ?? []).flatMap((each) => [each / BEYOND_PRESENT, each * BEYOND_PRESENT]));
  return [Math.min(...ends), Math.max(...ends)];
}

/**
 * @param {Margins} margins
 * @returns {string[]} A text for each column of the table.
 */
function inWords({ phase, gain, downwardGain, delay, sensitivityPeak }) {
  /** @type {(margin: Margin, amount: (value: number) => string) => string} */
  const at = ({ value, at }, amount) =>
    at === null ? "infinite" : `${amount(value)} at ${Number.isFinite(at) ? general(at, 4) : "infinite"} rad/s`;
  const factor = (/** @type {number} */ value) => general(value, 3);
  return [
    at(phase, (value) => `${value.toFixed(1)}°`),
    at(gain, factor) + (downwardGain.at === null ? "" : `; downward ${at(downwardGain, factor)}`),
    Number.isFinite(delay) ? `${general(delay, 4)} s` : "infinite",
    general(sensitivityPeak, 3),
  ];
}
