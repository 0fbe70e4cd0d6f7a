/* Rows of outputs. */
#include "internal.h"

#define LANES 4

/* Notes the range of the columns, and whether they fill it in order. */
void sl_survey_columns(sl_sim *s, const sl_recorder *r) {
    s->first_column = s->last_column = r->width ? r->columns[0] : 0, s->columns_in_order = 1;
    for (int j = 1; j < r->width; j++) {
        if (r->columns[j] < s->first_column) s->first_column = r->columns[j];
        if (r->columns[j] > s->last_column) s->last_column = r->columns[j];
        s->columns_in_order &= r->columns[j] == r->columns[0] + j;
    }
}

/* Evaluates `count` polynomials, which start at x and have their coefficients `apart` in p, for the next rows. */
static inline void fill(const sl_sim *s, const sl_recorder *r, long long rows, int first, int count, const double *x,
                        const double *p, int apart) {
    const double *times = r->times + r->filled, start = s->t, rate = 1 / s->step;
    const int width = r->width;
    double *value = r->values + r->filled * width + first;
    for (long long row = 0; row < rows; row++, value += width) {
        const double theta = sl_max(times[row] - start, 0) * rate;
        SL_INDEPENDENT for (int j = 0; j < count; j++)
            value[j] = x[j] + theta * (p[j] + theta * (p[apart + j] + theta * (p[2 * apart + j] + theta * p[3 * apart + j])));
    }
}

/* Takes the rows before `end` from the step in hand, if all columns are states. That needs no evaluation. */
static void record_states(sl_sim *s, sl_recorder *r, double end) {
    const int n = s->n, width = r->width, first = s->first_column, span = s->last_column + 1 - first;
    long long rows = 0;
    while (rows < r->rows - r->filled && r->times[r->filled + rows] < end) rows++;
    if (!rows) return;
    if (!s->has_dense && span <= LANES * width) sl_explicit_dense(s, first, span);
    else for (int j = 0; j < width && !s->has_dense; j++) sl_explicit_dense(s, r->columns[j], 1);
    int done = 0;
    if (s->columns_in_order && width > LANES) fill(s, r, rows, 0, done = width, s->x + first, s->dense + first, n);
    /* Other columns are put side by side, so that they too take vector instructions. */
    for (; done + LANES <= width; done += LANES) {
        double x[LANES], p[4 * LANES];
        for (int j = 0; j < LANES; j++) {
            x[j] = s->x[r->columns[done + j]];
            for (int k = 0; k < 4; k++) p[k * LANES + j] = s->dense[k * n + r->columns[done + j]];
        }
        fill(s, r, rows, done, LANES, x, p, LANES);
    }
    for (; done < width; done++) fill(s, r, rows, done, 1, s->x + r->columns[done], s->dense + r->columns[done], n);
    r->filled += rows, s->work += (double)rows * width;
}

/* Takes the rows before `end` from the step in hand; or, with no step, all that are left from the present state. */
int sl_record(sl_sim *s, sl_recorder *r, double end, int in_step) {
    const int states_only = s->last_column < s->m->states && !(s->m->slip_drifts && s->friction.basis.size);
    int moved;
    if (states_only && in_step) return record_states(s, r, end), SL_OK;
    for (; r->filled < r->rows && r->times[r->filled] < end; r->filled++) {
        const double t = sl_max(r->times[r->filled], s->t), *from = s->trial;
        double *row = r->values + r->filled * r->width, sum = 0;
        if (!in_step) SL_COPY(s->trial, s->x, s->n);
        else sl_interpolate(s, t, s->trial);
        if (!states_only) {
            SL_TRY(sl_locate(s, t, s->trial));
            if (s->m->slip_drifts) SL_TRY(sl_remove_drift(s, t, s->trial, &moved));
            s->m->output(&s->at, s->out);
            from = s->out;
        }
        for (int j = 0; j < r->width; j++) sum += 0 * (row[j] = from[r->columns[j]]);
        for (int j = 0; sum != 0 && j < r->width; j++)
            if (!isfinite(row[j])) return s->report.t = t, sl_fail(s, SL_NOT_FINITE, r->columns[j], 0, 0);
        s->work += r->width;
    }
    return SL_OK;
}
