// What the server sends. views.py, forms.py and plotting.py explain each entry.

export interface Point {
  x: number;
  y: number;
}

export interface Box {
  left: number;
  top: number;
  right: number;
  bottom: number;
}

export interface Port extends Point {
  name: string;
  domain: string;
}

export interface Part extends Point {
  name: string;
  type: string;
  width: number;
  height: number;
  is_system: boolean;
  is_own_port: boolean;
  ports: Port[];
  svg: string;
}

export interface Wire {
  domain: string;
  ends: string[];
  svg: string;
}

export interface Drawing {
  bounds: Box;
  parts: Part[];
  wires: Wire[];
}

export interface Problem {
  message: string;
  key: string;
  parts: string[];
  line: number;
}

export interface Answer {
  problem: Problem | null;
  was_stopped: boolean;
  passed: boolean | null;
  lines: string[];
  warnings: string[];
  has_gains: boolean;
  has_signals: boolean;
  has_report: boolean;
}

export interface Task {
  number: number;
  fraction: number | null;
  is_outdated: boolean;
  answer: Answer | null;
}

export interface Status {
  revision: number;
  reading: number;
  is_modified: boolean;
  is_new: boolean;
  has_changed_on_disk: boolean;
  can_undo: boolean;
  can_redo: boolean;
  notice: string;
  is_readable: boolean;
  is_checking: boolean;
  problems: Problem[];
  tasks: Record<string, Task>;
}

export interface Curve {
  label: string;
  x: number[];
  y: number[];
}

export interface Field {
  key: string;
  label: string;
  meaning: string;
  kind: "value" | "lines" | "choice" | "addition" | "names";
  unit: string;
  text: string;
  default: string;
  bounds: string;
  choices: string[];
  names: string[];
  problem: string;
  curves: Curve[];
}

export interface Group {
  heading: string;
  fields: Field[];
  is_folded: boolean;
  key: string;
}

export interface Form {
  subject: string;
  title: string;
  summary: string;
  groups: Group[];
}

export interface PortRow {
  name: string;
  meaning: string;
  joined: string[];
  fitting: string[];
}

export interface View {
  status: Status;
  text: string;
  inside: string;
  drawing: Drawing;
  form: Form | null;
  ports: PortRow[];
  selected: string[] | null;
}

export interface PaletteEntry {
  type: string;
  summary: string;
  icon: string;
}

export interface Plot {
  time: string;
  panels: { title: string; unit: string; series: { name: string; y: string; unit: string }[] }[];
  events: { at: number; name: string }[];
  note: string;
}

/**
 * Asks the server for a change, and shows the view that results. It gives null if the change was refused.
 * Values may come from a function, which is called when the request goes out. `onTaken` comes before the showing.
 */
export type Act = (action: string, values?: object, onTaken?: (view: View) => void) => Promise<View | null>;
