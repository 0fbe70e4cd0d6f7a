// What a chart shows. All numbers are in the units in which they are shown.

/** The lower and the upper end of an axis. An end that is null follows the data. */
export type Limits = [number | null, number | null];

export interface Series {
  /** A series without a name has no entry in the legend. Series of one name are switched on and off together. */
  name: string;
  /** A value that is not finite leaves a gap. After a change of the values, pass a new array. */
  y: ArrayLike<number>;
  /** Never falling. Two rows at the same place are a jump. The default is `x.values` of the chart. */
  x?: ArrayLike<number>;
  /** The default is the unit of the panel. */
  unit?: string;
  /** The default is the next of matplotlib's ten colours. */
  colour?: string;
  /** Draws it grey and behind the others, as for a saved run. */
  reference?: boolean;
  /** Of the line, in pixels. With 0 there is no line. */
  width?: number;
  /** The lengths of dashes and gaps, in pixels. */
  dash?: number[];
  /** The diameter of a dot at each row, in pixels. */
  dots?: number;
  /** Makes rings of the dots. */
  hollow?: boolean;
  /** Holds each value until the next row. */
  steps?: boolean;
  /** A series of a higher layer is drawn over one of a lower layer. */
  layer?: number;
  /** Keeps it from widening the vertical axis, as for a run that grows without bound. */
  clipped?: boolean;
  /** How many significant digits of the values are right, if they were rounded. */
  digits?: number;
}

/** A straight line across a panel, such as a limit. With `axis: "y"` it is horizontal, at that value of y. */
export interface Guide {
  axis: "x" | "y";
  at: number;
  name?: string;
  colour?: string;
  width?: number;
  dash?: number[];
}

export interface Panel {
  series: Series[];
  title?: string;
  /** The vertical axis reads "label [unit]", or only the one that is given. */
  label?: string;
  unit?: string;
  log?: boolean;
  /** Of the vertical axis. A zoomed chart narrows it to the values in view. */
  range?: Limits;
  guides?: Guide[];
  /** In pixels. */
  height?: number;
}

export interface ChartEvent {
  at: number;
  name: string;
}

/** Panels, one above the other, that share their horizontal axis. */
export interface ChartData {
  x: { label: string; unit?: string; log?: boolean; values?: ArrayLike<number>; range?: Limits };
  panels: Panel[];
  events?: ChartEvent[];
}
