/* The course of some signals over time, as one polynomial after another. It follows the solver's own steps, and splits
   them where a signal has features that the states lack. Both sides of each event are kept.

   A narrow feature that no corner marks can lie between the samples. So a piece must also agree with the rows that have
   been recorded within it.

   A course serves twice: for the figures that are taken from a run, and as the history of the delays. */
#include "internal.h"

/* Where a piece is sampled, as shares of its length. They are uneven, so that no period falls in with them. */
static const double NODE[SL_TERMS] = {0, 0.17, 0.5, 0.83, 1};
/* Where the fit is compared with the signal: in the widest gap between nodes, and at no simple fraction. */
#define CHECK_NODE 0.3319
/* To tell noise from a feature, the signal is sampled again this share of a piece after CHECK_NODE. */
#define NOISE_OFFSET 1e-6
/* A misfit that changes there by this share of itself is noise, which no halving would resolve. */
#define NOISE_SHARE 0.1
/* Below this size, in SI, the error is absolute, as for a state with the default nominal value. */
#define LEAST_SIZE 1e-3
/* Halving a piece divides a smooth signal's misfit by 32, and a corner's by about 2. This lies between. */
#define SMOOTH_GAIN 8
/* A misfit below this share of the allowed error is too small to show a corner. */
#define LEAST_ROUGH_MISFIT 1e-2
/* A jump that is no event is closed in on until it is lost in the rounding of the time. */
#define MOST_HALVINGS 40
/* A row contradicts a piece if it is this many allowed errors off. The misfit is measured at only one instant. */
#define ROW_ERRORS 100
/* The first allocation has room for this many pieces, so that a short course needs no other. */
#define LEAST_CAPACITY 64

enum { CHECKED = SL_TERMS, NEARBY }; /* further rows of samples */

/* A course that is being extended, and the function of the model that gives its signals. */
typedef struct {
    sl_sim *sim;
    sl_course *course;
    sl_function signals;
    const sl_recorder *recorder; /* with the rows of the signals, or NULL */
} follower;

/* The bytes that so many pieces take. */
size_t sl_course_bytes(const sl_course *course, long long pieces) {
    return (size_t)pieces * SL_PIECE_SIZE(course) * sizeof(double);
}

/* Makes room for `count` pieces. The room grows by half, so that it is seldom moved. */
int sl_reserve_pieces(sl_course *course, long long count) {
    if (count <= course->capacity) return SL_OK;
    const long long capacity = count < LEAST_CAPACITY ? LEAST_CAPACITY : count + count / 2;
    double *pieces = realloc(course->pieces, sl_course_bytes(course, capacity));
    if (!pieces) return SL_NO_MEMORY;
    course->pieces = pieces;
    course->capacity = capacity;
    return SL_OK;
}

/* Frees the pieces, and leaves the course empty. */
void sl_free_course(sl_course *course) {
    free(course->pieces);
    course->pieces = NULL;
    course->count = course->capacity = 0;
}

/* The error allowed in a signal where it has this size. */
double sl_allowed_error(const sl_sim *sim, const sl_course *course, int j, double size) {
    return sim->settings.tolerance * sl_max(sl_max(size, SL_PEAK_SHARE * course->peak[j]), LEAST_SIZE);
}

/* The place of signal j among the results of the model's function. */
static int column_of(const sl_course *course, int j) {
    return course->columns ? course->columns[j] : j;
}

/* One row of the samples, which has a value for each signal. */
static double *row_of(const sl_course *course, int row) {
    return course->samples + row * course->signals;
}

/* Samples the signals at the time t within the step in hand, into a row. */
static int sample(const follower *task, double t, int row) {
    sl_sim *sim = task->sim;
    int moved;
    sl_interpolate(sim, t, sim->trial);
    SL_TRY(sl_locate(sim, t, sim->trial));
    if (sim->model->slip_drifts) SL_TRY(sl_remove_drift(sim, t, sim->trial, &moved));
    task->signals(&sim->at, sim->out);
    for (int j = 0; j < task->course->signals; j++) {
        row_of(task->course, row)[j] = sim->out[column_of(task->course, j)];
    }
    return SL_OK;
}

/* The polynomial through the samples of one signal. */
static void fit(const sl_course *course, int j, double *terms) {
    for (int i = 0; i < SL_TERMS; i++) {
        terms[i] = row_of(course, i)[j];
    }
    sl_fit_polynomial(NODE, SL_TERMS, terms);
}

/* How well a polynomial follows its signal. */
typedef struct {
    double misfit;     /* at CHECK_NODE, over the error allowed */
    int has_flat_part; /* two neighbouring samples are equal, as where the signal is limited */
    int is_straight;   /* a straight line would be within the error allowed */
} quality;

/* Compares the polynomial of signal j with its samples, and notes the signal's peak. */
static quality judge(const follower *task, int j, const double *terms) {
    const sl_course *course = task->course;
    const double first = row_of(course, 0)[j];
    const double rise = row_of(course, SL_TERMS - 1)[j] - first;
    const double checked = row_of(course, CHECKED)[j];
    double size = fabs(first);
    double bow = fabs(checked - first - CHECK_NODE * rise);
    quality verdict = {0, 0, 0};
    for (int i = 1; i < SL_TERMS; i++) {
        const double value = row_of(course, i)[j];
        size = sl_max(size, fabs(value));
        bow = sl_max(bow, fabs(value - first - NODE[i] * rise));
        verdict.has_flat_part |= value == row_of(course, i - 1)[j];
    }
    if (isfinite(size)) course->peak[j] = sl_max(course->peak[j], size);
    const double allowed = sl_allowed_error(task->sim, course, j, size);
    verdict.misfit = fabs(sl_polynomial(terms, CHECK_NODE) - checked) / allowed;
    verdict.is_straight = bow <= allowed;
    return verdict;
}

/* Samples the signals at the nodes of a piece, and at CHECK_NODE. */
static int sample_piece(const follower *task, double start, double end) {
    for (int i = 0; i < SL_TERMS - 1; i++) {
        SL_TRY(sample(task, start + (end - start) * NODE[i], i));
    }
    SL_TRY(sample(task, end, SL_TERMS - 1));
    return sample(task, start + (end - start) * CHECK_NODE, CHECKED);
}

/* Whether the misfit of signal j is noise. The row NEARBY must have been sampled. */
static int is_noise(const sl_course *course, int j, const double *terms) {
    const double miss = sl_polynomial(terms, CHECK_NODE) - row_of(course, CHECKED)[j];
    const double nearby = sl_polynomial(terms, CHECK_NODE + NOISE_OFFSET) - row_of(course, NEARBY)[j];
    return fabs(nearby - miss) > NOISE_SHARE * fabs(miss);
}

/* The first recorded row that comes after the time t, or the number of rows if none does. */
static long long row_after(const sl_recorder *recorder, double t) {
    long long low = 0;
    long long high = recorder->filled;
    while (low < high) {
        const long long middle = (low + high) / 2;
        if (recorder->times[middle] <= t) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Whether a recorded row within a piece contradicts the polynomial of signal j. */
static int contradicts_rows(const follower *task, int j, const double *terms, double start, double end) {
    const sl_recorder *recorder = task->recorder;
    if (!recorder) return 0;
    const double rate = 1 / (end - start);
    const double allowed = ROW_ERRORS * sl_allowed_error(task->sim, task->course, j, task->course->peak[j]);
    for (long long row = row_after(recorder, start); row < recorder->filled && recorder->times[row] < end; row++) {
        const double value = recorder->values[row * recorder->width + task->course->places[j]];
        if (fabs(sl_polynomial(terms, (recorder->times[row] - start) * rate) - value) > allowed) return 1;
    }
    return 0;
}

/* Adds the pieces from `start` to `end`, halving them until each signal is followed. A polynomial would swing past a
   corner, as of `clip`, so there the pieces are straight. `misfit_before` is that of the piece which was halved. */
static int add_pieces(const follower *task, double start, double end, int halvings, double misfit_before) {
    sl_course *course = task->course;
    if (course->limit && course->count >= course->limit) return SL_OK;
    SL_TRY(sample_piece(task, start, end));
    if (sl_reserve_pieces(course, course->count + 1)) return sl_fail(task->sim, SL_NO_MEMORY, 0, 0, 0);
    double *piece = sl_piece(course, course->count);
    double worst = 0;
    const double middle = (start + end) / 2;
    const int is_shortest = halvings == MOST_HALVINGS || middle <= start || middle >= end;
    int splits = 0;
    int has_nearby = 0;
    for (int j = 0; j < course->signals; j++) {
        double *terms = sl_terms(piece, j);
        fit(course, j, terms);
        terms[SL_BREAK] = 0;
        const quality verdict = judge(task, j, terms);
        if (!isfinite(verdict.misfit)) continue; /* the rows or the rates report it */
        const int is_rough = verdict.misfit > LEAST_ROUGH_MISFIT && SMOOTH_GAIN * verdict.misfit > misfit_before;
        worst = sl_max(worst, verdict.misfit);
        if (verdict.misfit <= 1 && !verdict.has_flat_part && !is_rough) continue;

        int line_serves = verdict.is_straight;
        if (is_rough && !line_serves) {
            if (!has_nearby) SL_TRY(sample(task, start + (end - start) * (CHECK_NODE + NOISE_OFFSET), NEARBY));
            has_nearby = 1;
            line_serves = verdict.misfit > 1 && is_noise(course, j, terms);
        }
        splits |= !line_serves && !is_shortest;
        terms[1] = row_of(course, SL_TERMS - 1)[j] - terms[0];
        SL_ZERO(terms + 2, SL_TERMS - 2);
    }
    for (int j = 0; j < course->signals && !splits && !is_shortest; j++) {
        splits = contradicts_rows(task, j, sl_terms(piece, j), start, end);
    }
    if (splits) {
        SL_TRY(add_pieces(task, start, middle, halvings + 1, worst));
        return add_pieces(task, middle, end, halvings + 1, worst);
    }
    piece[SL_START] = start;
    piece[SL_END] = end;
    course->count++;
    return SL_OK;
}

/* The polynomial of a state from `start` to `end`, within a step by the series. */
static void fit_series(const sl_sim *sim, int state, double start, double end, double *terms) {
    double times[SL_TERMS];
    for (int i = 0; i < SL_TERMS; i++) {
        times[i] = start + (end - start) * NODE[i];
    }
    sl_series_rows(sim, sim->t, times, SL_TERMS, NULL, state, 1, terms, 1);
    sl_fit_polynomial(NODE, SL_TERMS, terms);
}

/* Adds the step's own polynomials as one piece. That serves where each signal is a state or changes only at events.
   Only within a series is `start` later than the step's. */
static int add_step(const follower *task, double start, double end) {
    sl_sim *sim = task->sim;
    sl_course *course = task->course;
    int only_states = 1;
    for (int j = 0; j < course->signals; j++) {
        only_states &= course->columns[j] < sim->model->states;
    }
    if (!only_states) SL_TRY(sample(task, sim->t, 0));
    if (sl_reserve_pieces(course, course->count + 1)) return sl_fail(sim, SL_NO_MEMORY, 0, 0, 0);
    double *piece = sl_piece(course, course->count++);
    piece[SL_START] = start;
    piece[SL_END] = end;
    for (int j = 0; j < course->signals; j++) {
        const int column = course->columns[j];
        const int is_state = column < sim->model->states;
        double *terms = sl_terms(piece, j);
        double scale = 1;
        SL_ZERO(terms, SL_TERMS + 1);
        terms[0] = is_state ? sim->x[column] : row_of(course, 0)[j];
        if (is_state && sim->series.degree) {
            fit_series(sim, column, start, end, terms);
            continue;
        }
        if (is_state && !sim->has_dense) sl_explicit_dense(sim, column, 1);
        for (int k = 1; is_state && k < SL_TERMS; k++) {
            scale *= (end - sim->t) / sim->step;
            terms[k] = scale * sim->dense[(k - 1) * sim->n + column];
        }
    }
    return SL_OK;
}

/* Extends a course over the step in hand, up to `end`. Its signals are among the results of the function `signals`.
   `rows` has those that were recorded in the step, or is NULL. */
int sl_follow(sl_sim *sim, sl_course *course, sl_function signals, const sl_recorder *rows, double end) {
    const follower task = {sim, course, signals, rows};
    const int is_plain = course->is_plain && !(sim->model->slip_drifts && sim->friction.basis.size);
    /* A series goes too far for one piece. It is cut where the explicit method's steps would have ended. */
    const double parts = sim->series.degree ? ceil((end - sim->t) / sim->h) : 1;
    double start = sim->t;
    for (int part = 1; start < end && !(course->limit && course->count >= course->limit); part++) {
        const double until = part < parts ? sim->t + (end - sim->t) * part / parts : end;
        if (until > start)
            SL_TRY(is_plain ? add_step(&task, start, until) : add_pieces(&task, start, until, 0, INFINITY));
        start = until;
    }
    return SL_OK;
}
