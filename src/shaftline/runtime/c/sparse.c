/* Sparse LU by columns with threshold pivoting, after Gilbert and Peierls (1988). A real matrix and a complex one are
   factored together, on the same pivots.

   Step k of the factors is one run of `index` and `entry`: from upper[k] the column of U above the diagonal, by step;
   then the reciprocal of the pivot; from lower[k] the column of L, by original row. */
#include "internal.h"

/* The diagonal stays the pivot down to this share of the column's largest entry. The order was chosen for pivots on the
   diagonal, and Newton's method forgives a rough solve. */
#define DIAGONAL_THRESHOLD 1e-6
/* The factors first get room for this many times the matrix's entries. That is doubled when it runs out. */
#define FIRST_FILL 4
/* Where the room cannot grow, a matrix up to this size gets enough for dense factors. */
#define LARGEST_DENSE 1000
/* A larger one gets as much as that, and this many times its own entries. */
#define RESERVED_FILL 20
/* Beyond this many entries, doubling the room would come close to the range of an int. */
#define MOST_CAPACITY 500000000

static const sl_twin NOTHING = {0, 0, 0};

/* The product of two twins. */
static inline sl_twin times(sl_twin a, sl_twin b) {
    return (sl_twin){a.real * b.real, a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* Subtracts the product of a and b. */
static inline void take_away(sl_twin *from, sl_twin a, sl_twin b) {
    const sl_twin product = times(a, b);
    from->real -= product.real;
    from->re -= product.re;
    from->im -= product.im;
}

/* The reciprocal of a twin. The complex number is scaled first, so that its square cannot overflow. */
static inline sl_twin reciprocal_of(sl_twin a) {
    const double scale = 1 / (fabs(a.re) + fabs(a.im));
    const double re = a.re * scale;
    const double im = a.im * scale;
    const double factor = scale / (re * re + im * im);
    return (sl_twin){1 / a.real, re * factor, -im * factor};
}

/* The size of a twin as a pivot, for which it is as good as the smaller of its two numbers. */
static inline double least(sl_twin a) {
    return sl_min(fabs(a.real), fabs(a.re) + fabs(a.im));
}
/* Whether both numbers of a twin are zero. */
static inline int is_zero(sl_twin a) {
    return fabs(a.real) + fabs(a.re) + fabs(a.im) == 0;
}
/* Whether both numbers of a twin are finite and not zero. */
static inline int can_divide(sl_twin a) {
    return least(a) > 0 && isfinite(a.real + a.re + a.im);
}

/* Allocates a matrix. With `reserve`, the factors get all their room now, and never allocate later. */
int sl_sparse_create(sl_sparse *matrix, int size, int entries, int reserve) {
    const size_t n = (size_t)size + 1;
    matrix->size = size;
    matrix->reserved = reserve;
    if (!reserve) {
        matrix->capacity = FIRST_FILL * entries + size;
    } else if (size <= LARGEST_DENSE) {
        matrix->capacity = size * size + size;
    } else {
        matrix->capacity = LARGEST_DENSE * LARGEST_DENSE + RESERVED_FILL * entries;
    }
    /* `start` heads one block with all the other arrays of ints, and `value` one with `work`. */
    matrix->start = calloc(8 * n + (size_t)entries, sizeof(int));
    matrix->value = calloc(n + (size_t)entries, sizeof(sl_twin));
    matrix->index = malloc((size_t)matrix->capacity * sizeof(int));
    matrix->entry = malloc((size_t)matrix->capacity * sizeof(sl_twin));
    if (!matrix->start || !matrix->value || !matrix->index || !matrix->entry) return SL_NO_MEMORY;
    matrix->order = matrix->start + n;
    matrix->lower = matrix->order + n;
    matrix->upper = matrix->lower + n;
    matrix->pivot_of = matrix->upper + n;
    matrix->mark = matrix->pivot_of + n;
    matrix->stack = matrix->mark + n;
    matrix->row = matrix->stack + 2 * n;
    matrix->work = matrix->value + entries;
    return SL_OK;
}

/* Frees a matrix, even one whose creation failed. */
void sl_sparse_destroy(sl_sparse *matrix) {
    free(matrix->start);
    free(matrix->value);
    free(matrix->index);
    free(matrix->entry);
}

/* Doubles the room for the factors. */
static int grow(sl_sparse *matrix) {
    if (matrix->reserved || matrix->capacity > MOST_CAPACITY) return SL_NO_MEMORY;
    int *index = realloc(matrix->index, 2 * (size_t)matrix->capacity * sizeof(int));
    if (index) matrix->index = index;
    sl_twin *entry = realloc(matrix->entry, 2 * (size_t)matrix->capacity * sizeof(sl_twin));
    if (entry) matrix->entry = entry;
    if (!index || !entry) return SL_NO_MEMORY;
    matrix->capacity *= 2;
    return SL_OK;
}

/* Lists the rows that step k fills, in stack[top...size), each before those that it changes. Returns top. This is a
   depth-first search through the columns of L, in which next[depth] is the entry to follow next. */
static int reach(sl_sparse *matrix, int k) {
    int *next = matrix->stack + matrix->size + 1;
    int top = matrix->size;
    for (int p = matrix->start[matrix->order[k]]; p < matrix->start[matrix->order[k] + 1]; p++) {
        if (matrix->mark[matrix->row[p]] == k) continue;
        int depth = 0;
        matrix->stack[0] = matrix->row[p];
        while (depth >= 0) {
            const int row = matrix->stack[depth];
            const int step = matrix->pivot_of[row];
            const int end = step < 0 ? 0 : matrix->upper[step + 1];
            if (matrix->mark[row] != k) {
                matrix->mark[row] = k;
                next[depth] = step < 0 ? 0 : matrix->lower[step];
            }
            while (next[depth] < end && matrix->mark[matrix->index[next[depth]]] == k) {
                next[depth]++;
            }
            if (next[depth] < end) {
                matrix->stack[depth + 1] = matrix->index[next[depth]];
                depth++;
            } else {
                matrix->stack[--top] = row;
                depth--;
            }
        }
    }
    return top;
}

/* Whether the diagonal entry may be the pivot, in a column whose largest entry has this size. */
static int diagonal_serves(sl_twin diagonal, double largest) {
    return least(diagonal) >= DIAGONAL_THRESHOLD * largest;
}

/* Repeats step k of the last factorisation on new values, which spares the search for its pattern.
   Returns 0 if that search would now choose another pivot. */
static int repeat(sl_sparse *matrix, int k) {
    const int *index = matrix->index;
    const int *lower = matrix->lower;
    const int *upper = matrix->upper;
    const int column = matrix->order[k];
    const int pivot = index[lower[k] - 1];
    sl_twin *work = matrix->work;
    sl_twin *entry = matrix->entry;
    double largest = 0;
    for (int p = matrix->start[column]; p < matrix->start[column + 1]; p++) {
        work[matrix->row[p]] = matrix->value[p];
    }
    for (int q = upper[k]; q < lower[k] - 1; q++) {
        const int step = index[q];
        const int row = index[lower[step] - 1];
        const sl_twin value = work[row];
        entry[q] = value;
        work[row] = NOTHING;
        for (int p = lower[step], end = is_zero(value) ? 0 : upper[step + 1]; p < end; p++) {
            take_away(&work[index[p]], entry[p], value);
        }
    }
    const sl_twin value = work[pivot];
    const sl_twin reciprocal = reciprocal_of(value);
    entry[lower[k] - 1] = reciprocal;
    const int displaced = matrix->pivot_of[column] < 0 && diagonal_serves(work[column], least(value));
    work[pivot] = NOTHING;
    for (int p = lower[k]; p < upper[k + 1]; p++) {
        largest = sl_max(largest, least(work[index[p]]));
        entry[p] = times(work[index[p]], reciprocal);
        work[index[p]] = NOTHING;
    }
    if (!can_divide(value)) return 0;
    if (pivot == column && !diagonal_serves(value, largest)) return 0;
    if (pivot != column && (displaced || !(least(value) > largest))) return 0;
    matrix->pivot_of[pivot] = k;
    return 1;
}

/* Does step k with a search for its pattern and its pivot. `used` counts the entries of the factors. */
static int eliminate(sl_sparse *matrix, int k, int *used) {
    const int n = matrix->size;
    const int column = matrix->order[k];
    sl_twin *work = matrix->work;
    int next = *used;
    matrix->upper[k] = next;
    const int top = reach(matrix, k);
    while (next + n - top > matrix->capacity) {
        SL_TRY(grow(matrix));
    }
    for (int p = matrix->start[column]; p < matrix->start[column + 1]; p++) {
        work[matrix->row[p]] = matrix->value[p];
    }

    /* Rows that have been pivots give the column of U. The largest of the others may be the next pivot. */
    int pivot = -1;
    for (int q = top; q < n; q++) {
        const int row = matrix->stack[q];
        const int step = matrix->pivot_of[row];
        if (step < 0) {
            if (pivot < 0 || least(work[row]) > least(work[pivot])) pivot = row;
            continue;
        }
        for (int p = matrix->lower[step]; p < matrix->upper[step + 1]; p++) {
            take_away(&work[matrix->index[p]], matrix->entry[p], work[row]);
        }
        matrix->index[next] = step;
        matrix->entry[next++] = work[row];
        work[row] = NOTHING;
    }
    if (pivot < 0 || !can_divide(work[pivot])) return SL_STALLED;
    if (matrix->pivot_of[column] < 0 && diagonal_serves(work[column], least(work[pivot]))) pivot = column;
    const sl_twin reciprocal = reciprocal_of(work[pivot]);
    matrix->pivot_of[pivot] = k;
    matrix->index[next] = pivot;
    matrix->entry[next++] = reciprocal;

    /* The rows that are left give the column of L. */
    matrix->lower[k] = next;
    for (int q = top; q < n; q++) {
        const int row = matrix->stack[q];
        if (matrix->pivot_of[row] < 0) {
            matrix->index[next] = row;
            matrix->entry[next++] = times(work[row], reciprocal);
        }
        work[row] = NOTHING;
    }
    *used = next;
    return SL_OK;
}

/* Factors the matrix, on the last pivots for as long as those serve. Returns SL_STALLED if it is singular. */
int sl_sparse_factor(sl_sparse *matrix) {
    const int n = matrix->size;
    for (int i = 0; i < n; i++) {
        matrix->pivot_of[i] = matrix->mark[i] = -1;
        matrix->work[i] = NOTHING;
    }
    int k = 0;
    while (k < matrix->factored && repeat(matrix, k)) {
        k++;
    }
    matrix->factored = k;
    int used = matrix->upper[k];
    for (; k < n; k++) {
        SL_TRY(eliminate(matrix, k, &used));
    }
    matrix->upper[n] = used;
    matrix->factored = n;
    return SL_OK;
}

/* Solves the real system alone, in place. It is sl_sparse_solve at half the cost. */
void sl_sparse_solve_real(sl_sparse *matrix, sl_twin *right) {
    const int *index = matrix->index;
    const int *lower = matrix->lower;
    const int *upper = matrix->upper;
    const sl_twin *entry = matrix->entry;
    sl_twin *forward = matrix->work;
    for (int k = 0; k < matrix->size; k++) {
        const double value = forward[k].real = right[index[lower[k] - 1]].real;
        SL_SHORT
        for (int p = lower[k], end = value == 0 ? 0 : upper[k + 1]; p < end; p++) {
            right[index[p]].real -= entry[p].real * value;
        }
    }
    for (int k = matrix->size - 1; k >= 0; k--) {
        const double value = right[matrix->order[k]].real = forward[k].real * entry[lower[k] - 1].real;
        SL_SHORT
        for (int p = upper[k], end = value == 0 ? 0 : lower[k] - 1; p < end; p++) {
            forward[index[p]].real -= entry[p].real * value;
        }
    }
}

/* Solves both systems in place, by forward and back substitution. */
void sl_sparse_solve(sl_sparse *matrix, sl_twin *right) {
    const int *index = matrix->index;
    const int *lower = matrix->lower;
    const int *upper = matrix->upper;
    const sl_twin *entry = matrix->entry;
    sl_twin *forward = matrix->work;
    for (int k = 0; k < matrix->size; k++) {
        const sl_twin value = right[index[lower[k] - 1]];
        forward[k] = value;
        for (int p = lower[k], end = is_zero(value) ? 0 : upper[k + 1]; p < end; p++) {
            take_away(&right[index[p]], entry[p], value);
        }
    }
    for (int k = matrix->size - 1; k >= 0; k--) {
        const sl_twin value = times(forward[k], entry[lower[k] - 1]);
        right[matrix->order[k]] = value;
        for (int p = upper[k], end = is_zero(value) ? 0 : lower[k] - 1; p < end; p++) {
            take_away(&forward[index[p]], entry[p], value);
        }
    }
}
