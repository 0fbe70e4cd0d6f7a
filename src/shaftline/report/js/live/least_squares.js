// Least squares for equations that may be too many or too few, as runtime/steady/newton.py has them.

import { dot, indices, largest } from "./matrices.js";

/** @import { Matrix } from "./matrices.js" */
/** @typedef {{ value: number, image: Float64Array, direction: Float64Array }} Singular */

const MOST_SWEEPS = 60;
/** Two columns count as orthogonal if their cosine is below this. */
const ORTHOGONAL = 1e-15;
/** With the rows scaled to 1, a column whose square is below this is rounding. */
const VANISHED = 1e-36;
/** With the rows scaled to 1, a mixture of columns that is smaller than this counts as zero. */
const NULL = 1e-11;

/**
 * The singular value decomposition, by Hestenes' one-sided Jacobi method.
 *
 * @param {Matrix} rows They are of like size, and need not form a square.
 * @param {number[]} columns Only these count.
 * @returns {Singular[]} For each column a direction of length 1, what the matrix makes of it, and the length of that.
 */
export function singularValues(rows, columns) {
  const images = columns.map((j) => Float64Array.from(rows, (row) => row[j]));
  const directions = columns.map((j) => Float64Array.from(columns, (k) => Number(j === k)));
  for (let sweep = 0, hasTurned = true; hasTurned && sweep < MOST_SWEEPS; sweep++) {
    hasTurned = false;
    for (let p = 0; p < columns.length; p++) {
      for (let q = 0; q < p; q++) {
        const [a, b, mixed] = [dot(images[p], images[p]), dot(images[q], images[q]), dot(images[p], images[q])];
        if (Math.min(a, b) < VANISHED || !(Math.abs(mixed) > ORTHOGONAL * Math.sqrt(a * b))) continue;
        const ratio = (b - a) / (2 * mixed);
        const tangent = (ratio < 0 ? -1 : 1) / (Math.abs(ratio) + Math.hypot(1, ratio));
        for (const vectors of [images, directions]) turn(vectors[p], vectors[q], tangent);
        hasTurned = true;
      }
    }
  }
  return images.map((image, j) => ({ value: Math.sqrt(dot(image, image)), image, direction: directions[j] }));
}

/**
 * @param {Float64Array} p
 * @param {Float64Array} q
 * @param {number} tangent Of the angle by which both are turned in their plane.
 */
function turn(p, q, tangent) {
  const cosine = 1 / Math.hypot(1, tangent);
  for (let i = 0; i < p.length; i++) {
    const first = p[i];
    p[i] = cosine * (first - tangent * q[i]);
    q[i] = cosine * (tangent * first + q[i]);
  }
}

/**
 * @param {Matrix} rows
 * @param {Float64Array} right
 * @param {number} weakest Directions that are this much weaker than the strongest are left alone.
 * @returns {Float64Array} The shortest of the vectors that the matrix brings closest to `right`.
 */
export function leastSquares(rows, right, weakest) {
  const solution = new Float64Array(rows[0]?.length ?? 0);
  const parts = singularValues(rows, indices(solution.length));
  const least = weakest * Math.max(...parts.map(({ value }) => value));
  for (const { value, image, direction } of parts.filter(({ value }) => value > least)) {
    const amount = dot(image, right) / value ** 2;
    direction.forEach((entry, j) => (solution[j] += amount * entry));
  }
  return solution;
}

/**
 * @param {Matrix} rows
 * @param {number[]} columns
 * @returns {Matrix} Orthonormal mixtures of those columns that give zero, to within the rounding of each whole row.
 */
export function nullSpace(rows, columns) {
  const scaled = rows.flatMap((row) => {
    const size = largest(row);
    return size ? [row.map((entry) => entry / size)] : [];
  });
  return singularValues(scaled, columns).flatMap(({ value, direction }) => (value > NULL ? [] : [direction]));
}
