// What report/live/model.py tells a page, and what the page and its worker tell each other. Numbers are in SI.
// A template is in the syntax of Python's str.format.

/** A signal's column in a row, and its sign. */
export type Place = [number, number];

/** A value in SI is `zero + factor * shown`. */
export interface Unit {
  unit: string;
  zero: number;
  factor: number;
}

export interface Range {
  low: number;
  high: number;
  isLogarithmic: boolean;
}

export interface Bound {
  test: "finite" | "above" | "at least" | "below" | "at most" | "other than";
  limit: number;
  /** A template with the fields `name` and `value`. */
  message: string;
}

export interface Parameter extends Unit {
  name: string;
  meaning: string;
  /** Its place in the vector of parameters. */
  slot: number;
  /** For a table of one row, the slot points to the table, and the value stands so far into that. */
  offset: number | null;
  range: Range;
  bounds: Bound[];
}

export interface Failure {
  cause: string;
  /** Other words for a value that is tiny. */
  tiny?: string;
  /** The whole message if it happens at the start. */
  start?: string;
}

/** How to run the model, and how to put what happens into words. */
export interface Solving {
  start: number;
  stop: number;
  tolerance: number;
  step: number;
  maxStep: number;
  method: number;
  workPerCall: number;
  columns: number[];
  states: string[];
  contacts: { name: string; part: string; words: Record<number, string> }[];
  clauses: [string, string][];
  energy: { supplies: number; powers: number; stores: number; leastScale: number };
  /** The warnings of every run. */
  caveats: string[];
  /** What a Modelica text leaves open at the start. If there are `slots`, it is said unless they all hold zero. */
  assumptions: { words: string; slots: number[] }[];
  /** The solver's status when the model itself ends the run. */
  endedStatus: number;
  /** By the solver's status and index. */
  failures: Record<number, Failure[]>;
  tinyState: number;
  words: {
    stopped: string;
    mostEvents: number;
    tooManyEvents: string;
    mostLogged: number;
    fullLog: string;
    warningPrefix: string;
    loggedWarning: string;
    toleratedStepError: number;
    longStep: string;
    overrun: string;
    sharedLoad: string;
    toleratedEnergyError: number;
    energyError: string;
  };
}

/** A square matrix that is a sum of terms. Each is sparse, by rows, and is multiplied by powers of the gains. */
export interface PolynomialMatrix {
  size: number;
  terms: { powers: number[]; places: number[]; values: number[] }[];
}

/** A loop, or the whole closed system. Its matrices act on: states | the loop's signal | delayed signals. */
export interface LinearModel {
  name: string;
  isLoop: boolean;
  /** If it is given, nothing that follows is. */
  whyUnknown?: string;
  /** Zero for a continuous model. A sampled one has the rows of x(k+1) - x(k). */
  period: number;
  delays: number[];
  exact: PolynomialMatrix;
  /** With the states of a Padé approximation in the place of each delay, if there are any. */
  rational: PolynomialMatrix | null;
  /** For each gain, whether the polynomials also hold for its other sign. */
  mayChangeSign: boolean[];
}

/** The conditions of a steady start, in the model for analysis. `Instrumented` in held_solver.py has the terms. */
export interface SteadyLayout {
  pointSize: number;
  resultSize: number;
  /** The entries of a point that make up a point of the model that runs. */
  placesOfRun: number[];
  inputs: number[];
  /** The place of the input that switches rounding off. */
  smooth: number;
  /** So many of the unknowns are states, which come first. */
  states: number;
  unknowns: {
    name: string;
    place: number;
    nominal: number;
    /** The least that is taken for its size. */
    typical: number;
    isCyclic: boolean;
    isPosition: boolean;
    isShaft: boolean;
    mayTurn: boolean;
  }[];
  conditions: number;
  /** A result adds to a condition: less that unknown if it is assigned to it, and over the period of any clock. */
  terms: { row: number; condition: number; clock: number | null; isAssigned: boolean }[];
  /** The condition and the result of each start value that was given. */
  held: [number, number][];
  /** The results that hold the periods. */
  clocks: number[];
  modes: Place[];
  stuckMode: number;
  forces: number[];
  /** The slips whose derivatives may be only rounding. */
  roundedSlips: number[];
  limiters: { excess: number; isPlay: boolean }[];
  /** Whether Python let something pass for the saved values, and the unknowns that then were not steady. */
  isLenient: boolean;
  excused: number[];
  hasTimers: boolean;
  /** A template with the field `name`. */
  rounded: string;
  /** The constants of the search, as runtime/steady/layout.py lists them. */
  limits: Record<"relaxations" | "travels", number[]> &
    Record<
      | "tolerance" | "modeChanges" | "asZero" | "noDrift" | "projectionRounding" | "slipRounding" | "newtonSteps"
      | "halvings" | "leastGain" | "rank" | "leastRow" | "patience" | "switches" | "runSteps" | "periods" | "unchanged"
      | "barelyChanged" | "runTolerance",
      number
    >;
}

/** Python's search for the steady start of the saved values. */
export interface SavedSearch {
  layout: SteadyLayout;
  warnings: string[];
  error: string;
}

export interface SteadyJob extends SavedSearch {
  /** What that search has found. It is empty after an error. */
  point: Float64Array;
  /** The parameters of the model for analysis: those that the point was found with, and the present ones. */
  saved: Float64Array;
  present: Float64Array;
}

export interface Description {
  solving: Solving;
  /** The runs to choose from. One with an `error` cannot start with any values. */
  cases: {
    name: string;
    /** The values that set it up, each as `--set` takes it. */
    settings: [string, string][];
    steady: SavedSearch | null;
    error: string;
  }[];
  panels: { title: string; series: (Unit & { name: string; place: Place })[] }[];
  /** What a run in Python does and the page's does not. */
  notes: string[];
  csv: { header: string; places: Place[] };
  clutches: { part: string; contact: number; place: Place }[];
  modeWords: Record<number, "locked" | "slipping" | "open">;
  parameters: Parameter[];
  sliders: string[];
  /** Names that cannot be changed, each with the reason. */
  refusals: [string, string][];
  unknownName: string;
  /** The words for a start value that the scenario does not give. */
  unknownStart: string;
  /** On a tuner's page, the values that the tuning has found. */
  tuned: [string, number][];
  linear: LinearModel[];
}

/** What a worker is told once. */
export interface Setup {
  module: WebAssembly.Module;
  /** For a steady start: the model for analysis, which can run with its sources held. */
  heldModule: WebAssembly.Module | null;
  solving: Solving;
  times: Float64Array;
  linear: LinearModel[];
}

export interface Job {
  parameters: Float64Array;
  steady: SteadyJob | null;
  error: string;
  /** Each gain over its tuned value. */
  factors: number[];
}

export interface LoggedEvent {
  time: number;
  component: string;
  what: string;
}

export interface Run {
  /** The rows, one after the other. A run that failed has fewer than there are times. */
  values: Float64Array;
  rows: number;
  /** The time of the last row if the model itself has ended the run, and else null. */
  endedAt: number | null;
  events: LoggedEvent[];
  /** The time, the contact and the mode of each change of a contact's mode. */
  switches: [number, number, number][];
  warnings: string[];
  error: string;
  milliseconds: number;
}

/** A margin, and its frequency in rad/s. Without a crossing the margin is infinite, and the frequency is null. */
export interface Margin {
  value: number;
  at: number | null;
}

export interface Margins {
  phase: Margin;
  gain: Margin;
  downwardGain: Margin;
  delay: number;
  sensitivityPeak: number;
}

export interface Judgement {
  /** Null if that is not known. */
  isStable: boolean | null;
  /** Why the stability or the margins are not known. */
  whyUnknown?: string;
  margins?: Margins;
  bode?: { frequencies: number[]; decibels: number[]; degrees: number[]; crossovers: number[] };
}

/** What a worker answers: without `run` while it is still busy. */
export interface Answer {
  /** Of the run that is done, or null while its steady start is sought. */
  share: number | null;
  judgements: Judgement[];
  run?: Run;
}
