/* Steps of a linear model by the Taylor series of its exact solution.

   Where the rates are A x + b + c t, each term of that series is A times the one before, so any order costs only one
   evaluation a term. This is the action of the matrix exponential as Al-Mohy and Higham (2011) compute it: in steps short
   enough that the terms do not cancel, and cut off where two terms in a row are negligible. The series also gives the
   states within the step. The powers are quadratic in those, and are integrated by Lobatto's rule.

   Row k of sim->series.terms has the coefficients of theta^k, where theta is the share of sim->series.span gone by. */
#include "internal.h"

/* The series is cut off only at multiples of this degree, since only those are stable for an undamped vibration. */
#define DEGREE_STRIDE 4
/* The lowest such degree that is stable up to the reach that stiffness.c allows. */
#define LEAST_DEGREE 8
/* A step that has to be shortened aims this far below what its last terms allow, as in step.c. */
#define SAFETY 0.9
/* Dormand and Prince's error estimate for a linear model is this share of the term of degree EXPLICIT_ERROR_DEGREE. */
#define EXPLICIT_ERROR_SHARE 0.097
#define EXPLICIT_ERROR_DEGREE 5
/* The step that is planned for their method is at most this many spans, since the terms say little about a longer. */
#define MOST_GROWTH 10

/* The series is evaluated for so many instants and states at once that the sums and their operands fit the registers of AVX2. */
#define INSTANTS 3
#define COLUMNS SL_SERIES_COLUMNS

/* Lobatto's rule with seven nodes, for the interval from 0 to 1. Its error in a square of the series is about that of
   the series. The first and the last node are those of the other methods. */
static const double NODE[SL_STAGES] = {
    0, 0.08488805186071653, 0.2655756032646429, 0.5, 0.7344243967353571, 0.9151119481392835, 1,
};
static const double WEIGHT[SL_STAGES] = {
    1.0 / 42, 0.13841302368078297, 0.2158726906049313, 128.0 / 525, 0.2158726906049313, 0.13841302368078297, 1.0 / 42,
};
/* To give the energy totals within a step, the powers are fitted at those nodes and midway between them. */
#define FIT_NODES (2 * SL_STAGES - 1)

/* The coefficients of theta^k. */
static double *row_of(const sl_sim *sim, int k) {
    return sim->series.terms + k * SL_SERIES_ROW(sim->n);
}

/* The powers of theta for some instants. */
typedef struct {
    double of[SL_MOST_DEGREE + 1][INSTANTS];
    int count; /* of the instants that are in use */
} powers;

/* Evaluates COLUMNS polynomials, whose terms lie `apart`, from the smallest term up. Keeps the first `taken` of them, in
   a row for each instant. */
static inline void evaluate_block(const double *terms, int apart, int degree, const powers *theta, int taken,
                                  double *out, int rows_apart) {
    double sum[INSTANTS][COLUMNS] = {{0}};
    for (int k = degree; k >= 0; k--) {
        SL_UNROLLED
        for (int i = 0; i < INSTANTS; i++) {
            SL_UNROLLED
            for (int j = 0; j < COLUMNS; j++) {
                sum[i][j] += theta->of[k][i] * terms[k * apart + j];
            }
        }
    }
    if (taken == COLUMNS && theta->count == INSTANTS) { /* copies of a known length go straight from the registers */
        SL_UNROLLED
        for (int i = 0; i < INSTANTS; i++) {
            SL_COPY(out + i * rows_apart, sum[i], COLUMNS);
        }
        return;
    }
    double kept[INSTANTS][COLUMNS];
    memcpy(kept, sum, sizeof sum);
    for (int i = 0; i < theta->count; i++) {
        SL_COPY(out + i * rows_apart, kept[i], taken);
    }
}

/* Gives `width` states at `count` times, in rows that lie `apart` in `out`. The step in hand starts at the time `start`.
   The states are those that `columns` lists; or if that is NULL, those from `first` on. */
void sl_series_rows(const sl_sim *sim, double start, const double *times, long long count, const int *columns,
                    int first, int width, double *out, int apart) {
    const int degree = sim->series.degree;
    const double rate = 1 / sim->series.span;
    for (long long row = 0; row < count; row += INSTANTS) {
        powers theta;
        theta.count = count - row < INSTANTS ? (int)(count - row) : INSTANTS;
        for (int i = 0; i < INSTANTS; i++) {
            const double share = i < theta.count ? sl_max(times[row + i] - start, 0) * rate : 0;
            double power = 1;
            for (int k = 0; k <= degree; k++, power *= share) {
                theta.of[k][i] = power;
            }
        }
        for (int done = 0; done < width; done += COLUMNS) {
            const int taken = width - done < COLUMNS ? width - done : COLUMNS;
            double gathered[(SL_MOST_DEGREE + 1) * COLUMNS];
            for (int j = 0; columns && j < COLUMNS; j++) {
                for (int k = 0; k <= degree; k++) {
                    gathered[k * COLUMNS + j] = j < taken ? row_of(sim, k)[columns[done + j]] : 0;
                }
            }
            evaluate_block(columns ? gathered : row_of(sim, 0) + first + done,
                           columns ? COLUMNS : SL_SERIES_ROW(sim->n), degree, &theta, taken, out + row * apart + done,
                           apart);
        }
    }
}

/* Gives the states' rates at (t, x). The rest of `rates` is scratch. */
static void state_rates(sl_sim *sim, double t, const double *x, double *rates) {
    sl_evaluate(sim, t, x); /* it cannot fail, as a linear model has nothing to solve for */
    sim->model->rates(&sim->at, rates);
}

/* Makes row k from the one before. `offset` has the rates at x = 0, so that the rest is the product with A. The second
   term also has the change of the rates with time. */
static void add_term(sl_sim *sim, int k, const double *offset) {
    const double factor = sim->series.span / k;
    const double *rates = sim->out;
    double *term = row_of(sim, k);
    state_rates(sim, k == 2 ? sim->t + sim->series.span : sim->t, row_of(sim, k - 1), sim->out);
    SL_INDEPENDENT
    for (int i = 0, states = sim->model->states; i < states; i++) {
        term[i] = factor * (rates[i] - offset[i]);
    }
}

/* The largest entry of row k, relative to the tolerance. */
static double size_of_term(const sl_sim *sim, int k, const double *weight) {
    const double *term = row_of(sim, k);
    int64_t largest = 0;
    for (int i = 0, states = sim->model->states; i < states; i++) {
        largest = sl_larger(largest, term[i] * weight[i]);
    }
    return sl_magnitude(largest);
}

/* Adds terms until the last two are within the tolerance, or there is no room for more. Returns the share of the span
   for which the series meets the tolerance, which is zero if it is not finite. */
static double expand(sl_sim *sim) {
    const int states = sim->model->states;
    const double span = sim->series.span;
    const double tolerance = sim->settings.tolerance;
    const double *x = sim->x;
    const double *floor = sim->floor;
    const double *rates = sim->stage[0];
    double *offset = sim->stage[1];
    double *weight = sim->error;
    double *linear = row_of(sim, 1);
    SL_ZERO(sim->trial, sim->n);
    state_rates(sim, sim->t, sim->trial, offset);
    SL_COPY(row_of(sim, 0), x, states);
    SL_INDEPENDENT
    for (int i = 0; i < states; i++) {
        linear[i] = span * rates[i];
        weight[i] = 1 / (tolerance * sl_max(fabs(x[i]), floor[i]));
    }
    for (int k = 2;; k++) {
        add_term(sim, k, offset);
        if (k < LEAST_DEGREE || k % DEGREE_STRIDE) continue;
        const double error = sl_max(size_of_term(sim, k, weight), size_of_term(sim, k - 1, weight));
        sim->series.degree = k;
        if (error <= 1) return 1;
        if (k == SL_MOST_DEGREE) return SAFETY * pow(error, -1.0 / (k - 1));
    }
}

/* Evaluates the rates at the later nodes of the step in hand, and gives the states and the totals at its end. */
static void evaluate_nodes(sl_sim *sim) {
    const int states = sim->model->states;
    const int apart = SL_SERIES_ROW(sim->n);
    double times[SL_STAGES];
    for (int j = 1; j < SL_STAGES; j++) {
        times[j] = NODE[j] * sim->step;
    }
    /* These times count from the step's start, which keeps them clear of its rounding. */
    sl_series_rows(sim, 0, times + 1, SL_STAGES - 1, NULL, 0, states, sim->series.nodes, apart);
    for (int j = 1; j < SL_STAGES; j++) {
        sl_flows(sim, sim->t + times[j], sim->series.nodes + (j - 1) * apart, sim->stage[j]);
    }
    SL_COPY(sim->end, sim->series.nodes + (SL_STAGES - 2) * apart, states);
    SL_COPY(sim->end + states, sim->x + states, SL_TOTALS);
    sl_series_integrate(sim, states, SL_TOTALS, sim->end + states);
}

/* Takes a step of at most `span`, and plans the next step of the explicit method, by which stiffness.c judges both.
   Returns 0 if the series gives no step beyond the rounding of the time, so that another method must say why. */
int sl_series_step(sl_sim *sim, double span) {
    sim->series.span = span;
    const double share = expand(sim);
    sim->step = share == 1 ? span : (sim->t + share * span) - sim->t;
    if (!(sim->step > SL_COINCIDENT * fabs(sim->t))) return 0;
    const double error = EXPLICIT_ERROR_SHARE * size_of_term(sim, EXPLICIT_ERROR_DEGREE, sim->error);
    sim->h = span * sl_min(SAFETY * pow(error + DBL_MIN, -1.0 / EXPLICIT_ERROR_DEGREE), MOST_GROWTH);
    sim->stiffness = 0;
    sim->has_dense = 0;
    evaluate_nodes(sim);
    return isfinite(sim->end[sim->n - 2] + sim->end[sim->n - 1]);
}

/* Makes the step in hand end at the time t. The energies cannot be integrated over a part of it. */
void sl_series_shorten(sl_sim *sim, double t) {
    sim->step = t - sim->t;
    sim->has_dense = 0;
    evaluate_nodes(sim);
}

/* Adds to `sums` the integrals of a run of the rates over the step in hand. */
void sl_series_integrate(const sl_sim *sim, int first, int count, double *sums) {
    const double h = sim->step;
    const double *k[SL_STAGES];
    for (int j = 0; j < SL_STAGES; j++) {
        k[j] = sim->stage[j] + first;
    }
    SL_INDEPENDENT
    for (int i = 0; i < count; i++) {
        sums[i] += h * (WEIGHT[0] * (k[0][i] + k[6][i]) + WEIGHT[1] * (k[1][i] + k[5][i]) +
                        WEIGHT[2] * (k[2][i] + k[4][i]) + WEIGHT[3] * k[3][i]);
    }
}

/* Gives the states at the time t by Horner's rule, with the totals left as they are. */
void sl_series_states(const sl_sim *sim, double t, double *x) {
    const int states = sim->model->states;
    const double theta = (t - sim->t) / sim->series.span;
    SL_COPY(x, row_of(sim, sim->series.degree), states);
    for (int k = sim->series.degree - DEGREE_STRIDE; k >= 0; k -= DEGREE_STRIDE) {
        const double *a = row_of(sim, k);
        const double *b = row_of(sim, k + 1);
        const double *c = row_of(sim, k + 2);
        const double *d = row_of(sim, k + 3);
        SL_INDEPENDENT
        for (int i = 0; i < states; i++) {
            x[i] = a[i] + theta * (b[i] + theta * (c[i] + theta * (d[i] + theta * x[i])));
        }
    }
}

/* Finds the polynomials of the energy totals' gains, in the share of the step, by integrating a fit of their rates. */
static void fit_totals(sl_sim *sim) {
    const int states = sim->model->states;
    double node[FIT_NODES];
    for (int j = 0; j < FIT_NODES; j++) {
        const double *rates = j % 2 ? sim->out : sim->stage[j / 2];
        node[j] = (NODE[j / 2] + NODE[(j + 1) / 2]) / 2;
        if (j % 2) {
            sl_series_states(sim, sim->t + node[j] * sim->step, sim->series.nodes);
            sl_flows(sim, sim->t + node[j] * sim->step, sim->series.nodes, sim->out);
        }
        for (int total = 0; total < SL_TOTALS; total++) {
            sim->series.totals[total * FIT_NODES + j] = rates[states + total];
        }
    }
    for (int total = 0; total < SL_TOTALS; total++) {
        double *terms = sim->series.totals + total * FIT_NODES;
        sl_fit_polynomial(node, FIT_NODES, terms);
        for (int k = 0; k < FIT_NODES; k++) {
            terms[k] *= sim->step / (k + 1);
        }
    }
    sim->has_dense = 1;
}

/* Gives the states and the energy totals at the time t within the step in hand. It may move sim->at. */
void sl_series_interpolate(sl_sim *sim, double t, double *x) {
    const int states = sim->model->states;
    const double theta = (t - sim->t) / sim->step;
    if (!sim->has_dense) fit_totals(sim);
    sl_series_states(sim, t, x);
    for (int total = 0; total < SL_TOTALS; total++) {
        double gain = 0;
        for (int k = FIT_NODES - 1; k >= 0; k--) {
            gain = theta * (gain + sim->series.totals[total * FIT_NODES + k]);
        }
        x[states + total] = sim->x[states + total] + gain;
    }
}
