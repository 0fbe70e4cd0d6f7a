/* Records the rows of a result: the outputs at given times, taken from the polynomials of the solver's steps. */
#include "internal.h"

/* The columns that are evaluated side by side, which is as many doubles as an AVX2 register holds. */
#define LANES 4
/* Polynomials are made for a whole run of states, if at least one in this many of them is recorded. */
#define MOST_SPREAD 4

/* Notes the range of the columns, and whether they fill it in order. */
void sl_survey_columns(sl_sim *sim, const sl_recorder *recorder) {
    sim->first_column = sim->last_column = recorder->width ? recorder->columns[0] : 0;
    sim->columns_in_order = 1;
    for (int j = 1; j < recorder->width; j++) {
        if (recorder->columns[j] < sim->first_column) sim->first_column = recorder->columns[j];
        if (recorder->columns[j] > sim->last_column) sim->last_column = recorder->columns[j];
        sim->columns_in_order &= recorder->columns[j] == recorder->columns[0] + j;
    }
}

/* Evaluates `count` polynomials for the next rows, into the columns from `first` on. They start at x, and the terms of
   each lie `apart` in `terms`. */
static inline void fill(const sl_sim *sim, const sl_recorder *recorder, long long rows, int first, int count,
                        const double *x, const double *terms, int apart) {
    const double *times = recorder->times + recorder->filled;
    const double start = sim->t;
    const double rate = 1 / sim->step;
    const int width = recorder->width;
    double *value = recorder->values + recorder->filled * width + first;
    for (long long row = 0; row < rows; row++, value += width) {
        const double theta = sl_max(times[row] - start, 0) * rate;
        SL_INDEPENDENT
        for (int j = 0; j < count; j++) {
            value[j] = x[j] + theta * (terms[j] + theta * (terms[apart + j] + theta * (terms[2 * apart + j] +
                                                                                       theta * terms[3 * apart + j])));
        }
    }
}

/* Takes the rows before `end` from the step in hand, if all columns are states. That needs no evaluation. */
static void record_states(sl_sim *sim, sl_recorder *recorder, double end) {
    const int n = sim->n;
    const int width = recorder->width;
    const int first = sim->first_column;
    const int span = sim->last_column + 1 - first;
    long long rows = 0;
    while (rows < recorder->rows - recorder->filled && recorder->times[recorder->filled + rows] < end) {
        rows++;
    }
    if (!rows) return;
    sim->work += (double)rows * width;
    if (sim->series.degree) {
        sl_series_rows(sim, sim->t, recorder->times + recorder->filled, rows,
                       sim->columns_in_order ? NULL : recorder->columns, first, width,
                       recorder->values + recorder->filled * width, width);
        recorder->filled += rows;
        return;
    }
    if (!sim->has_dense && span <= MOST_SPREAD * width) {
        sl_explicit_dense(sim, first, span);
    } else {
        for (int j = 0; j < width && !sim->has_dense; j++) {
            sl_explicit_dense(sim, recorder->columns[j], 1);
        }
    }
    int done = 0;
    if (sim->columns_in_order && width > LANES) {
        fill(sim, recorder, rows, 0, width, sim->x + first, sim->dense + first, n);
        done = width;
    }
    /* Other columns are put side by side, so that they too take vector instructions. */
    for (; done + LANES <= width; done += LANES) {
        double x[LANES], terms[SL_DEGREE * LANES];
        for (int j = 0; j < LANES; j++) {
            x[j] = sim->x[recorder->columns[done + j]];
            for (int k = 0; k < SL_DEGREE; k++) {
                terms[k * LANES + j] = sim->dense[k * n + recorder->columns[done + j]];
            }
        }
        fill(sim, recorder, rows, done, LANES, x, terms, LANES);
    }
    for (; done < width; done++) {
        fill(sim, recorder, rows, done, 1, sim->x + recorder->columns[done], sim->dense + recorder->columns[done], n);
    }
    recorder->filled += rows;
}

/* Takes the rows before `end` from the step in hand; or, with no step, all that are left from the present state. */
int sl_record(sl_sim *sim, sl_recorder *recorder, double end, int in_step) {
    const int states_only =
        sim->last_column < sim->model->states && !(sim->model->slip_drifts && sim->friction.basis.size);
    int moved;
    if (states_only && in_step) {
        record_states(sim, recorder, end);
        return SL_OK;
    }
    for (; recorder->filled < recorder->rows && recorder->times[recorder->filled] < end; recorder->filled++) {
        const double t = sl_max(recorder->times[recorder->filled], sim->t);
        const double *from = sim->trial;
        double *row = recorder->values + recorder->filled * recorder->width;
        double sum = 0;
        if (!in_step) {
            SL_COPY(sim->trial, sim->x, sim->n);
        } else {
            sl_interpolate(sim, t, sim->trial);
        }
        if (!states_only) {
            SL_TRY(sl_locate(sim, t, sim->trial));
            if (sim->model->slip_drifts) SL_TRY(sl_remove_drift(sim, t, sim->trial, &moved));
            sim->model->output(&sim->at, sim->out);
            from = sim->out;
        }
        /* Zero times a value is zero unless the value is not finite, so one test serves for the whole row. */
        for (int j = 0; j < recorder->width; j++) {
            row[j] = from[recorder->columns[j]];
            sum += 0 * row[j];
        }
        for (int j = 0; sum != 0 && j < recorder->width; j++) {
            if (!isfinite(row[j])) {
                sim->report.t = t;
                return sl_fail(sim, SL_NOT_FINITE, recorder->columns[j], 0, 0);
            }
        }
        sim->work += recorder->width;
    }
    return SL_OK;
}
