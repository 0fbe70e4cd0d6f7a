// The little linear algebra that the tuner needs. A matrix is square, and is a list of its rows.

/** @typedef {Float64Array[]} Matrix */
/** @typedef {[number, number]} Complex The real and the imaginary part. */

/** Relative to the largest entry. A smaller row is rounding. */
const ROUNDING = 1e-14;
/** With the rows scaled to 1, a direction that they see less than this is hidden. */
const UNSEEN = 1e-11;
const MOST_SWEEPS = 100;
/** Each time that the QR iteration has failed to converge for this many sweeps, it tries another shift. */
const PATIENCE = 10;

/** @type {(size: number) => Matrix} */
export const zeros = (size) => Array.from({ length: size }, () => new Float64Array(size));
/** @type {(matrix: Matrix, kept: number[]) => Matrix} */
export const submatrix = (matrix, kept) => kept.map((i) => Float64Array.from(kept, (j) => matrix[i][j]));
/** @type {(count: number) => number[]} */
export const indices = (count) => [...Array(count).keys()];
/** @type {(a: Complex, b: Complex) => Complex} */
export const times = (a, b) => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
/** @type {(a: Complex) => number} */
export const magnitude = (a) => Math.hypot(a[0], a[1]);
/** @type {(matrix: Matrix) => Matrix} */
const transposed = (matrix) => matrix.map((_, j) => Float64Array.from(matrix, (row) => row[j]));
/** @type {(a: Float64Array, b: Float64Array) => number} */
export const dot = (a, b) => {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
};
/** @type {(row: Float64Array) => number} */
export const largest = (row) => row.reduce((most, entry) => Math.max(most, Math.abs(entry)), 0);

/**
 * Scales rows and columns by powers of two until they are of like size. The eigenvalues and all loop gains stay.
 *
 * @param {Matrix} matrix
 */
export function balanced(matrix) {
  const rows = matrix.map((row) => row.slice());
  for (let sweep = 0, hasChanged = true; hasChanged && sweep < MOST_SWEEPS; sweep++) {
    hasChanged = false;
    rows.forEach((row, i) => {
      let [across, down] = [0, 0];
      for (let j = 0; j < rows.length; j++) {
        if (j !== i) [across, down] = [across + Math.abs(row[j]), down + Math.abs(rows[j][i])];
      }
      const factor = across && down ? 2 ** Math.trunc(Math.log2(across / down) / 2) : 1;
      if (factor === 1) return;
      for (let j = 0; j < rows.length; j++) {
        row[j] /= factor;
        rows[j][i] *= factor;
      }
      hasChanged = true;
    });
  }
  return rows;
}

/**
 * Removes the integrators that nothing sees or nothing moves, such as the difference of a dual PI's two.
 *
 * @param {Matrix} matrix It acts on states, and then on some signals.
 * @param {number} signals Their number. They stay as they are.
 */
export function withoutHiddenIntegrators(matrix, signals) {
  for (;;) {
    const smaller = transposed(withoutUnseen(transposed(withoutUnseen(matrix, signals)), signals));
    if (smaller.length === matrix.length) return matrix;
    matrix = smaller;
  }
}

/**
 * Projects the states onto the span of the rows, which Gram and Schmidt's method finds, the largest remainder first.
 *
 * @param {Matrix} matrix
 * @param {number} signals
 */
function withoutUnseen(matrix, signals) {
  const states = matrix.length - signals;
  const seen = matrix.map((row) => row.map((entry, j) => (j < states ? entry : 0)));
  const size = Math.max(0, ...seen.slice(0, states).map(largest));
  const rest = seen.flatMap((row, i) => {
    const own = largest(row);
    return own > (i < states ? ROUNDING * size : 0) ? [row.map((entry) => entry / own)] : [];
  });
  /** @type {Matrix} */
  const basis = [];
  /** @type {(row: Float64Array, direction: Float64Array) => void} */
  const remove = (row, direction) => {
    const share = dot(row, direction);
    if (share) direction.forEach((entry, j) => (row[j] -= share * entry));
  };
  while (rest.length && basis.length < states) {
    const lengths = rest.map((row) => Math.sqrt(dot(row, row)));
    if (Math.max(...lengths) <= UNSEEN) break;
    const [next] = rest.splice(lengths.indexOf(Math.max(...lengths)), 1);
    for (const direction of basis) remove(next, direction); // a second pass keeps the basis orthogonal
    const length = Math.sqrt(dot(next, next));
    basis.push(next.map((entry) => entry / length));
    for (const row of rest) remove(row, basis[basis.length - 1]);
  }
  if (basis.length === states) return matrix;
  for (let i = states; i < matrix.length; i++) basis.push(Float64Array.from(matrix, (_, j) => Number(j === i)));
  const images = basis.map((direction) => Float64Array.from(matrix, (row) => dot(row, direction)));
  return basis.map((direction) => Float64Array.from(images, (image) => dot(direction, image)));
}

/**
 * Computes eigenvalues by the shifted QR iteration in complex numbers. See Golub and Van Loan, Matrix Computations.
 *
 * @param {Matrix} matrix
 * @returns {Complex[] | null} Null if the iteration does not converge.
 */
export function eigenvalues(matrix) {
  const [re, im] = [hessenberg(balanced(matrix)), zeros(matrix.length)];
  const floor = Number.EPSILON ** 2 * Math.max(0, ...re.map(largest));
  /** @type {(i: number, j: number) => Complex} */
  const entry = (i, j) => [re[i][j], im[i][j]];
  const splits = (/** @type {number} */ i) =>
    magnitude(entry(i, i - 1)) <= floor + Number.EPSILON * (magnitude(entry(i, i)) + magnitude(entry(i - 1, i - 1)));
  for (let last = re.length - 1, sweeps = 0; last > 0; sweeps++) {
    let first = last;
    while (first > 0 && !splits(first)) first--;
    if (first === last) [last, sweeps] = [last - 1, 0];
    else if (sweeps > MOST_SWEEPS) return null;
    else {
      const [below, corner] = [entry(last, last - 1), entry(last, last)];
      const shift = nearerEigenvalue(entry(last - 1, last - 1), times(entry(last - 1, last), below), corner);
      if (sweeps && sweeps % PATIENCE === 0) shift[1] += magnitude(below);
      sweep(re, im, first, last, shift);
    }
  }
  return re.map((_, i) => entry(i, i));
}

/**
 * Brings a matrix to upper Hessenberg form in place, by elimination with pivoting.
 *
 * @param {Matrix} rows
 */
function hessenberg(rows) {
  for (let k = 1; k < rows.length - 1; k++) {
    let pivot = k;
    for (let i = k; i < rows.length; i++) if (Math.abs(rows[i][k - 1]) > Math.abs(rows[pivot][k - 1])) pivot = i;
    [rows[k], rows[pivot]] = [rows[pivot], rows[k]];
    for (const row of rows) [row[k], row[pivot]] = [row[pivot], row[k]];
    for (let i = k + 1; i < rows.length; i++) {
      if (!rows[i][k - 1]) continue;
      const factor = rows[i][k - 1] / rows[k][k - 1];
      for (let j = k; j < rows.length; j++) rows[i][j] -= factor * rows[k][j];
      rows[i][k - 1] = 0;
      for (const row of rows) row[k] += factor * row[i];
    }
  }
  return rows;
}

/**
 * Wilkinson's shift: the eigenvalue of a 2 by 2 block that is nearer to its last entry.
 *
 * @param {Complex} first The first entry of the diagonal.
 * @param {Complex} product That of the two entries off the diagonal.
 * @param {Complex} last
 * @returns {Complex}
 */
function nearerEigenvalue(first, product, last) {
  /** @type {Complex} */
  const half = [(first[0] - last[0]) / 2, (first[1] - last[1]) / 2];
  const [x, y] = times(half, half).map((part, i) => part + product[i]);
  const [size, angle] = [Math.sqrt(Math.hypot(x, y)), Math.atan2(y, x) / 2];
  const root = [size * Math.cos(angle), size * Math.sin(angle)];
  const sign = half[0] * root[0] + half[1] * root[1] > 0 ? -1 : 1;
  return [last[0] + half[0] + sign * root[0], last[1] + half[1] + sign * root[1]];
}

/**
 * One step of the QR iteration on a block of a Hessenberg matrix, by Givens rotations.
 *
 * @param {Matrix} re
 * @param {Matrix} im
 * @param {number} first
 * @param {number} last
 * @param {Complex} shift
 */
function sweep(re, im, first, last, shift) {
  const addShift = (/** @type {number} */ sign) => {
    for (let i = first; i <= last; i++) {
      re[i][i] += sign * shift[0];
      im[i][i] += sign * shift[1];
    }
  };
  /**
   * Replaces the entries p = (i, j) and q = (k, l) by c·p + s·q and conj(c)·q − conj(s)·p.
   *
   * @type {(i: number, j: number, k: number, l: number, cr: number, ci: number, sr: number, si: number) => void}
   */
  const rotate = (i, j, k, l, cr, ci, sr, si) => {
    const [pr, pi, qr, qi] = [re[i][j], im[i][j], re[k][l], im[k][l]];
    re[i][j] = cr * pr - ci * pi + sr * qr - si * qi;
    im[i][j] = cr * pi + ci * pr + sr * qi + si * qr;
    re[k][l] = cr * qr + ci * qi - sr * pr - si * pi;
    im[k][l] = cr * qi - ci * qr - sr * pi + si * pr;
  };
  addShift(-1);
  const rotations = [];
  for (let k = first; k < last; k++) {
    const column = [re[k][k], im[k][k], re[k + 1][k], im[k + 1][k]];
    const length = Math.hypot(...column);
    const [cr, ci, sr, si] = length ? column.map((part) => part / length) : [1, 0, 0, 0];
    for (let j = k; j <= last; j++) rotate(k, j, k + 1, j, cr, -ci, sr, -si);
    rotations.push([cr, ci, sr, si]);
  }
  rotations.forEach(([cr, ci, sr, si], step) => {
    for (let i = first, k = first + step; i <= k + 1; i++) rotate(i, k, i, k + 1, cr, ci, sr, si);
  });
  addShift(1);
}

/**
 * Prepares the gain around one node of a linear network, in which node i obeys `own(i)·v[i] = Σ matrix[i][j]·v[j]`.
 * For a state `own` is s, for a delayed signal exp(sT), and for a signal that is fed back negatively it is −1.
 *
 * @param {Matrix} matrix
 * @param {number} cut The node at which the network is cut open.
 * @returns {(own: (node: number) => Complex) => Complex} What comes back to that node if it sends 1.
 */
export function gainAround(matrix, cut) {
  const order = [...indices(matrix.length).filter((i) => i !== cut), cut];
  const [ordered, last] = [submatrix(matrix, order), order.length - 1];
  const [re, im] = [zeros(order.length), zeros(order.length)];
  return (own) => {
    for (let i = 0; i <= last; i++) {
      re[i].set(ordered[i]);
      im[i].fill(0);
      if (i === last) break;
      const value = own(order[i]);
      re[i][i] -= value[0];
      im[i][i] = -value[1];
    }
    for (let k = 0; k < last; k++) eliminate(re, im, k);
    return [re[last][last], im[last][last]];
  };
}

/**
 * One step of Gaussian elimination in complex numbers. The last row is never a pivot.
 *
 * @param {Matrix} re
 * @param {Matrix} im
 * @param {number} k
 */
function eliminate(re, im, k) {
  let pivot = k;
  let square = 0;
  for (let i = k; i < re.length - 1; i++) {
    const own = re[i][k] * re[i][k] + im[i][k] * im[i][k];
    if (own > square) {
      pivot = i;
      square = own;
    }
  }
  const pivotRe = re[pivot];
  const pivotIm = im[pivot];
  re[pivot] = re[k];
  im[pivot] = im[k];
  re[k] = pivotRe;
  im[k] = pivotIm;
  for (let i = k + 1; i < re.length; i++) {
    const rowRe = re[i];
    const rowIm = im[i];
    if (!rowRe[k] && !rowIm[k]) continue;
    const factorRe = (rowRe[k] * pivotRe[k] + rowIm[k] * pivotIm[k]) / square;
    const factorIm = (rowIm[k] * pivotRe[k] - rowRe[k] * pivotIm[k]) / square;
    for (let j = k + 1; j < re.length; j++) {
      rowRe[j] -= factorRe * pivotRe[j] - factorIm * pivotIm[j];
      rowIm[j] -= factorRe * pivotIm[j] + factorIm * pivotRe[j];
    }
  }
}
