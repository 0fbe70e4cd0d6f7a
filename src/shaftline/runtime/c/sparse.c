/* Sparse LU by columns with threshold pivoting, after Gilbert and Peierls (1988). A real matrix and a complex one are
   factored together, on the same pivots.

   Step k of the factors is one run of `index` and `entry`: from upper[k] the column of U above the diagonal, by step;
   then the reciprocal of the pivot; from lower[k] the column of L, by original row. */
#include "internal.h"

static const sl_twin NOTHING = {0, 0, 0};

static inline sl_twin times(sl_twin a, sl_twin b) {
    return (sl_twin){a.real * b.real, a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static inline void take_away(sl_twin *from, sl_twin a, sl_twin b) {
    const sl_twin product = times(a, b);
    from->real -= product.real, from->re -= product.re, from->im -= product.im;
}

static inline sl_twin reciprocal_of(sl_twin a) {
    const double scale = 1 / (fabs(a.re) + fabs(a.im)), re = a.re * scale, im = a.im * scale;
    const double factor = scale / (re * re + im * im);
    return (sl_twin){1 / a.real, re * factor, -im * factor};
}

/* As a pivot, an entry is as good as the smaller of its two numbers. */
static inline double least(sl_twin a) { return sl_min(fabs(a.real), fabs(a.re) + fabs(a.im)); }
static inline int is_zero(sl_twin a) { return fabs(a.real) + fabs(a.re) + fabs(a.im) == 0; }
static inline int can_divide(sl_twin a) { return least(a) > 0 && isfinite(a.real + a.re + a.im); }

/* With `reserve`, the factors get all their room now, and never allocate later. */
int sl_sparse_create(sl_sparse *a, int size, int entries, int reserve) {
    const size_t n = (size_t)size + 1;
    a->size = size;
    a->reserved = reserve;
    a->capacity = !reserve ? 4 * entries + size : size <= 1000 ? size * size + size : 1000000 + 20 * entries;
    a->start = calloc(8 * n + (size_t)entries, sizeof(int));
    a->value = calloc(n + (size_t)entries, sizeof(sl_twin));
    a->index = malloc((size_t)a->capacity * sizeof(int));
    a->entry = malloc((size_t)a->capacity * sizeof(sl_twin));
    if (!a->start || !a->value || !a->index || !a->entry) return SL_NO_MEMORY;
    a->order = a->start + n, a->lower = a->order + n, a->upper = a->lower + n, a->pivot_of = a->upper + n;
    a->mark = a->pivot_of + n, a->stack = a->mark + n, a->row = a->stack + 2 * n;
    a->work = a->value + entries;
    return SL_OK;
}

void sl_sparse_destroy(sl_sparse *a) {
    free(a->start), free(a->value), free(a->index), free(a->entry);
}

static int grow(sl_sparse *a) {
    if (a->reserved || a->capacity > 500000000) return SL_NO_MEMORY;
    int *index = realloc(a->index, 2 * (size_t)a->capacity * sizeof(int));
    if (index) a->index = index;
    sl_twin *entry = realloc(a->entry, 2 * (size_t)a->capacity * sizeof(sl_twin));
    if (entry) a->entry = entry;
    if (!index || !entry) return SL_NO_MEMORY;
    a->capacity *= 2;
    return SL_OK;
}

/* Lists the rows that step k fills, in stack[top...size), each before those that it changes. Returns top. */
static int reach(sl_sparse *a, int k) {
    int *next = a->stack + a->size + 1, top = a->size;
    for (int p = a->start[a->order[k]]; p < a->start[a->order[k] + 1]; p++) {
        int depth = a->mark[a->row[p]] == k ? -1 : 0;
        if (!depth) a->stack[0] = a->row[p];
        while (depth >= 0) {
            const int row = a->stack[depth], step = a->pivot_of[row], end = step < 0 ? 0 : a->upper[step + 1];
            if (a->mark[row] != k) a->mark[row] = k, next[depth] = step < 0 ? 0 : a->lower[step];
            while (next[depth] < end && a->mark[a->index[next[depth]]] == k) next[depth]++;
            if (next[depth] < end) {
                a->stack[depth + 1] = a->index[next[depth]];
                depth++;
            } else {
                a->stack[--top] = row;
                depth--;
            }
        }
    }
    return top;
}

/* The order was chosen for pivots on the diagonal, and Newton's method forgives a rough solve. */
static int diagonal_serves(sl_twin diagonal, double largest) { return least(diagonal) >= 1e-6 * largest; }

/* Repeats step k of the last factorisation on new values, which spares the search for its pattern.
   Returns 0 if that search would now choose another pivot. */
static int repeat(sl_sparse *a, int k) {
    const int *index = a->index, *lower = a->lower, *upper = a->upper, column = a->order[k], pivot = index[lower[k] - 1];
    sl_twin *x = a->work, *entry = a->entry;
    double largest = 0;
    for (int p = a->start[column]; p < a->start[column + 1]; p++) x[a->row[p]] = a->value[p];
    for (int q = upper[k]; q < lower[k] - 1; q++) {
        const int step = index[q], row = index[lower[step] - 1];
        const sl_twin value = entry[q] = x[row];
        x[row] = NOTHING;
        for (int p = lower[step], end = is_zero(value) ? 0 : upper[step + 1]; p < end; p++)
            take_away(&x[index[p]], entry[p], value);
    }
    const sl_twin value = x[pivot], reciprocal = entry[lower[k] - 1] = reciprocal_of(value);
    const int displaced = a->pivot_of[column] < 0 && diagonal_serves(x[column], least(value));
    x[pivot] = NOTHING;
    for (int p = lower[k]; p < upper[k + 1]; p++) {
        largest = sl_max(largest, least(x[index[p]]));
        entry[p] = times(x[index[p]], reciprocal), x[index[p]] = NOTHING;
    }
    if (!can_divide(value)) return 0;
    if (pivot == column ? !diagonal_serves(value, largest) : displaced || !(least(value) > largest)) return 0;
    a->pivot_of[pivot] = k;
    return 1;
}

int sl_sparse_factor(sl_sparse *a) {
    const int n = a->size;
    sl_twin *x = a->work;
    for (int i = 0; i < n; i++) a->pivot_of[i] = a->mark[i] = -1, x[i] = NOTHING;
    int k = 0;
    while (k < a->factored && repeat(a, k)) k++;
    int used = a->upper[k];
    for (a->factored = k; k < n; k++) {
        const int column = a->order[k];
        a->upper[k] = used;
        const int top = reach(a, k);
        while (used + n - top > a->capacity) SL_TRY(grow(a));
        for (int p = a->start[column]; p < a->start[column + 1]; p++) x[a->row[p]] = a->value[p];
        int pivot = -1;
        for (int q = top; q < n; q++) {
            const int row = a->stack[q], step = a->pivot_of[row];
            if (step < 0) {
                if (pivot < 0 || least(x[row]) > least(x[pivot])) pivot = row;
                continue;
            }
            for (int p = a->lower[step]; p < a->upper[step + 1]; p++) take_away(&x[a->index[p]], a->entry[p], x[row]);
            a->index[used] = step, a->entry[used++] = x[row];
            x[row] = NOTHING;
        }
        if (pivot < 0 || !can_divide(x[pivot])) return SL_STALLED;
        if (a->pivot_of[column] < 0 && diagonal_serves(x[column], least(x[pivot]))) pivot = column;
        const sl_twin reciprocal = reciprocal_of(x[pivot]);
        a->pivot_of[pivot] = k;
        a->index[used] = pivot, a->entry[used++] = reciprocal;
        a->lower[k] = used;
        for (int q = top; q < n; q++) {
            const int row = a->stack[q];
            if (a->pivot_of[row] < 0) a->index[used] = row, a->entry[used++] = times(x[row], reciprocal);
            x[row] = NOTHING;
        }
    }
    a->upper[n] = used, a->factored = n;
    return SL_OK;
}

void sl_sparse_solve(sl_sparse *a, sl_twin *right) {
    const int *index = a->index, *lower = a->lower, *upper = a->upper;
    const sl_twin *entry = a->entry;
    sl_twin *y = a->work;
    for (int k = 0; k < a->size; k++) {
        const sl_twin value = y[k] = right[index[lower[k] - 1]];
        for (int p = lower[k], end = is_zero(value) ? 0 : upper[k + 1]; p < end; p++)
            take_away(&right[index[p]], entry[p], value);
    }
    for (int k = a->size - 1; k >= 0; k--) {
        const sl_twin value = right[a->order[k]] = times(y[k], entry[lower[k] - 1]);
        for (int p = upper[k], end = is_zero(value) ? 0 : lower[k] - 1; p < end; p++) take_away(&y[index[p]], entry[p], value);
    }
}
