/* Step size control: tries steps with the integrator in use until one meets the tolerance, and then accepts it.

   The control follows the codes DOPRI5 and RADAU5 of Hairer and Wanner. Unlike theirs, a step must also be short enough
   to resolve the guards, the functions whose zero crossings are the events. */
#include "internal.h"

/* Each new step aims this far below the size that its error estimate allows, so that few are rejected. */
#define SAFETY 0.9
/* One bad estimate may shrink the step by no more than this factor. */
#define LEAST_FACTOR 0.2
/* The factor after a step that failed outright, and so has no error estimate. */
#define FAILURE_FACTOR 0.25
/* The largest growth in one explicit step. An estimate says little about a far longer step. */
#define MOST_EXPLICIT_FACTOR 10
/* The same for an implicit step, whose Newton iteration must still converge. */
#define MOST_IMPLICIT_FACTOR 8
/* An implicit step that could grow by less than this stays as it is, which spares a factorisation. */
#define KEEP_STEP_BELOW 1.2
/* The explicit method's error estimate grows with this power of the step. */
#define EXPLICIT_ERROR_ORDER 5
/* The implicit method's error estimate grows with this power of the step. */
#define IMPLICIT_ERROR_ORDER 4
/* The weight of the last error in the explicit method's proportional-integral control. It damps the step size where
   stability limits it. */
#define LAST_ERROR_EXPONENT 0.04
/* The weight of the present error in that control: 1/5 - 0.75 * LAST_ERROR_EXPONENT. */
#define ERROR_EXPONENT 0.17
/* This is added to an error, so that one of zero has a logarithm. */
#define TINY_ERROR 1e-12
/* A step is made up to this much longer to reach its limit, which spares a very short step after it. */
#define STRETCH 1.05
/* The shortest step, in roundings of the time. The stages of a shorter one would share their times. */
#define SHORTEST_IN_ROUNDINGS 8
/* The shortest step near the time zero, where rounding sets no limit, in seconds. */
#define SHORTEST_STEP 1e-25
/* A run that rejects a step this short, relative to the time plus one second, may be about to fail. */
#define FAILING_STEP 1e-9
/* A run crawls in steps below this many seconds, plus FAILING_STEP of the time. */
#define CRAWLING_STEP 1e-7
/* A state within this many tolerances of zero is lost in its own error. */
#define LOST_TOLERANCES 1e3
/* It jumps about if one such step moves it by this share of its tolerance. */
#define JUMP_SHARE 1e-3
/* Its floor is lowered after this many jumps, which is more than a sharp turn takes. */
#define MOST_JUMPS 32
/* The factor by which the floor is then lowered. */
#define LOWER_FLOOR 1e-2
/* It goes no lower than this, in SI, which resolves a leakage current of picoamperes. */
#define LEAST_FLOOR 1e-10
/* An instant within this share of a fixed step from a point of the grid counts as on it. */
#define GRID_ROUNDING 1e-6
/* If Newton's iteration left more than this share of its error in a round, the Jacobian is renewed. */
#define SLOW_CONVERGENCE 1e-2

/* This is added to a guard's range, so that one which rests at zero does not count as rough. */
#define LEAST_GUARD_RANGE 1e-5
/* A roughness below this would allow nearly the largest growth anyway, and is ignored. */
#define NEGLIGIBLE_ROUGHNESS 1e-4
/* A step whose guards are rougher than this is rejected. */
#define MOST_ROUGHNESS 2
/* After this many such rejections the step stands, since no step would resolve a guard that jumps. */
#define MOST_ROUGH_TRIES 4
/* In a step below this share of the time, roughness is taken for noise, which must not stall the run. */
#define NOISE_STEP 1e-7
/* For that test, the time counts as at least this many seconds. */
#define NOISE_LEAST_TIME 1e-2
/* The explicit method's measure of roughness is set for a function of time. For a linear function of the states it
   comes out at least this many times higher, as the errors of the stages enter it: 5.1 against 0.55, by the method's
   error coefficients. */
#define LINEAR_ROUGHNESS 9
/* Forces that follow the load are iterated, and their rounding shows in the gaps of corners. A gap's wiggles do not
   count while they are within this share of the largest force. */
#define CORNER_NOISE 1e-6

/* The energy totals are held to the tolerance relative to this multiple of the largest energy seen. */
#define ENERGY_FLOOR 10
/* The unknowns of a nonlinear loop can turn far more sharply than the states, and only the totals show it. So with
   loops the totals count more. */
#define ENERGY_FLOOR_WITH_LOOPS 0.1
/* The largest energy seen counts as at least this many joules, so that a model at rest has a scale. */
#define LEAST_ENERGY 1e-6

/* An error as a share of its state's size at either end of the step, or of the state's floor if that is larger. */
static inline double relative_error(double error, double before, double after, double floor) {
    return error / sl_max(sl_max(fabs(before), fabs(after)), floor);
}

/* The largest error relative to the tolerance. If the run may be about to fail, sim->worst is the state with the
   largest. */
double sl_error_norm(sl_sim *sim, const double *error) {
    const double *x = sim->x;
    const double *end = sim->end;
    const double *floor = sim->floor;
    int64_t largest = 0;
    for (int i = 0, n = sim->n; i < n; i++) {
        /* Zero times a state that is not finite is NaN, which makes the norm infinite. */
        largest = sl_larger(largest, relative_error(error[i], x[i], end[i], floor[i]) + 0 * end[i]);
    }
    const double norm = sl_magnitude(largest) / sim->settings.tolerance;
    const int failing = sim->diagnosing || (norm > 1 && sim->step < FAILING_STEP * (1 + fabs(sim->t)));
    double worst = 0;
    for (int i = 0; failing && i < sim->model->states; i++) {
        const double share = fabs(relative_error(error[i], x[i], end[i], floor[i]));
        if (share > worst) {
            worst = share;
            sim->worst = i;
        }
    }
    return norm;
}

/* Gives the states at the time t, from the polynomials of the step in hand. */
void sl_interpolate(sl_sim *sim, double t, double *x) {
    const int n = sim->n;
    const double theta = (t - sim->t) / sim->step;
    const double *terms = sim->dense;
    const double *from = sim->x;
    if (sim->series.degree) {
        sl_series_interpolate(sim, t, x);
        return;
    }
    if (!sim->has_dense) sl_explicit_dense(sim, 0, n);
    SL_INDEPENDENT
    for (int i = 0; i < n; i++) {
        x[i] = from[i] +
               theta * (terms[i] + theta * (terms[n + i] + theta * (terms[2 * n + i] + theta * terms[3 * n + i])));
    }
}

/* Corrects the explicit method's roughness for the guards of slipping contacts, if those are linear in the states. */
static void correct_slips(const sl_sim *sim, double *roughness) {
    if (sim->model->slip_drifts || sim->model->points) return;
    SL_SHORT
    for (int j = 0; j < sim->friction.slips; j++) {
        roughness[SL_CONTACT_GUARDS * sim->friction.slipping[j]] *= 1.0 / LINEAR_ROUGHNESS;
    }
}

/* Notes each guard's range in this step, and returns a value above 1 if one that may cross zero wiggles too much to be
   followed. Without this, a stuck shaft would let the steps grow past the very sine wave that should break it loose. */
static double survey_guards(sl_sim *sim) {
    const int first = sim->n + sim->model->powers;
    const int count = sim->searched;
    const int guards = sim->guards;
    double *__restrict low = sim->guard_low;
    double *__restrict high = sim->guard_high;
    double *roughness = sim->out;
    /* The explicit method's second stage is too rough to count, and the implicit method has no sixth. */
    const double *k1 = sim->stage[0] + first;
    const double *k2_or_6 = sim->stage[sim->implicit ? 1 : 5] + first;
    const double *k3 = sim->stage[2] + first;
    const double *k4 = sim->stage[3] + first;
    const double *k5 = sim->stage[4] + first;
    const double *k7 = sim->stage[6] + first;
    if (sim->implicit) {
        sl_implicit_roughness(sim, first, count, roughness);
    } else {
        sl_explicit_roughness(sim, first, count, roughness);
        correct_slips(sim, roughness + sim->model->guards);
    }
    const double corner_noise = count > guards && sim->friction.loads ? CORNER_NOISE * sl_largest_force(sim) : 0;
    int64_t worst = 0;
    SL_INDEPENDENT
    for (int g = 0; g < count; g++) {
        const double least = sl_min(sl_min(sl_min(sl_min(sl_min(k1[g], k2_or_6[g]), k3[g]), k4[g]), k5[g]), k7[g]);
        const double most = sl_max(sl_max(sl_max(sl_max(sl_max(k1[g], k2_or_6[g]), k3[g]), k4[g]), k5[g]), k7[g]);
        const double share = roughness[g] / (sl_max(least, 0) + 0.5 * (most - least) + LEAST_GUARD_RANGE);
        const double noise = g < guards ? 0 : corner_noise;
        low[g] = least;
        high[g] = most;
        worst = sl_larger(worst, most - least > noise && share > 0 ? share : 0);
    }
    return sl_magnitude(worst);
}

/* Tries the step sim->step with the method in use. One that fails has an infinite error. */
static int attempt(sl_sim *sim, double *error) {
    const int status = sim->implicit ? sl_implicit_step(sim, error) : sl_explicit_step(sim, error);
    if (status) *error = INFINITY;
    return status;
}

/* Fails the run when no step is short enough. It goes through the last step again, to name the cause. */
static int give_up(sl_sim *sim) {
    double error;
    sim->diagnosing = 1;
    const int status = attempt(sim, &error);
    sim->diagnosing = 0;
    return status ? status : sl_fail(sim, SL_STALLED, sim->worst, sim->x[sim->worst], 0);
}

/* Takes the step to the next point of the fixed grid, or to `limit`, and notes each state's largest error. */
static int take_fixed_step(sl_sim *sim, double limit) {
    const double size = sim->settings.step;
    const double count = floor((sim->t - sim->start_time) / size + GRID_ROUNDING) + 1;
    const double next = sim->start_time + count * size;
    double error;
    sim->h = size;
    sim->step = (limit < next + GRID_ROUNDING * size ? limit : next) - sim->t;
    if (attempt(sim, &error) || !isfinite(error)) return give_up(sim);
    survey_guards(sim);
    for (int i = 0; i < sim->model->states; i++) {
        const double miss = fabs(sim->error[i]);
        if (miss > sim->largest_error[i]) sim->largest_error[i] = miss;
    }
    return SL_OK;
}

/* Chooses the method of the next step.

   Radau's polynomial need not start with the true slope, so it can send a guard that has only just left zero straight
   back, again and again. The explicit one does start with it, and is lent the step after such an event. */
static void choose_step_method(sl_sim *sim, double limit) {
    if (sim->lent) {
        sim->implicit = 1;
        sl_implicit_forget(sim);
    }
    if (sim->settings.method == SL_AUTO) sl_choose_method(sim, limit - sim->t);
    sim->lent = sim->implicit && sim->refired;
    sim->refired = 0;
    if (sim->lent) sim->implicit = 0;
}

/* The factor by which a step with this error, relative to the tolerance, should change. */
static double step_factor(const sl_sim *sim, double error) {
    if (!isfinite(error)) return FAILURE_FACTOR;
    if (error <= 1 && !sim->implicit) {
        return SAFETY * exp(LAST_ERROR_EXPONENT * log(sim->last_error) - ERROR_EXPONENT * log(error + TINY_ERROR));
    }
    const double order = sim->implicit ? IMPLICIT_ERROR_ORDER : EXPLICIT_ERROR_ORDER;
    return sl_max(SAFETY * pow(error + TINY_ERROR, -1 / order), LEAST_FACTOR);
}

/* Sets the size of the next step, after one that has met the tolerance. A step that was `cut` short by its limit does
   not lower the size that was wanted. */
static void plan_next_step(sl_sim *sim, double factor, double error, int cut) {
    if (sim->implicit && factor > 1 && factor < KEEP_STEP_BELOW) factor = 1;
    sim->h = cut && factor > 1 ? sl_max(sim->h, factor * sim->step) : factor * sim->step;
    sim->last_error = sl_max(error, SL_LEAST_LAST_ERROR);
}

/* Whether state i is lost in its own error, and jumps about in the step in hand. */
static int jumps_about(const sl_sim *sim, int i) {
    const double allowed = sim->settings.tolerance * sim->floor[i];
    return fabs(sim->x[i]) < LOST_TOLERANCES * allowed && fabs(sim->end[i] - sim->x[i]) > JUMP_SHARE * allowed;
}

/* Helps a run that crawls. The whole range of a state can lie within its tolerance, as the leakage current of a diode
   behind a coil does. The state then jumps about, and ever shorter steps do not cure that, but a finer tolerance does.
   So its floor is lowered, until the state grows again. */
static void resolve_lost_states(sl_sim *sim) {
    if (sim->step > CRAWLING_STEP + FAILING_STEP * fabs(sim->t)) {
        sim->jumps = 0;
        return;
    }
    const int is_due = sim->jumps >= MOST_JUMPS;
    int has_jump = 0;
    for (int i = 0; i < sim->model->states; i++) {
        if (sim->floor[i] <= LEAST_FLOOR || !jumps_about(sim, i)) continue;
        has_jump = 1;
        if (is_due) sim->floor[i] *= LOWER_FLOOR;
    }
    if (!has_jump) return;
    sim->jumps = is_due ? 0 : sim->jumps + 1;
    sim->radius_stale |= is_due;
}

/* Takes the step by the series of a linear model, if that pays. Returns whether it has. */
static int take_series_step(sl_sim *sim, double limit) {
    const double span = sim->model->is_linear ? sl_series_span(sim, limit - sim->t) : 0;
    if (span > 0 && sl_series_step(sim, limit - sim->t < STRETCH * span ? limit - sim->t : (sim->t + span) - sim->t)) {
        return 1;
    }
    sim->series.degree = 0;
    return 0;
}

/* Finds a step from sim->t that meets the tolerance, and ends at `limit` or before. */
int sl_take_step(sl_sim *sim, double limit) {
    if (sim->settings.step > 0) return take_fixed_step(sim, limit);
    choose_step_method(sim, limit);
    if (take_series_step(sim, limit)) return SL_OK;
    const double shortest = sl_max(SHORTEST_IN_ROUNDINGS * DBL_EPSILON * fabs(sim->t), SHORTEST_STEP);
    double most_factor = sim->implicit ? MOST_IMPLICIT_FACTOR : MOST_EXPLICIT_FACTOR;
    int rough_tries = 0;
    for (;;) {
        sim->h = sl_max(sl_min(sim->h, sim->settings.max_step), shortest);
        const int cut = limit - sim->t < STRETCH * sim->h;
        sim->step = cut ? limit - sim->t : (sim->t + sim->h) - sim->t;
        double error;
        if (attempt(sim, &error) == SL_NO_MEMORY) return SL_NO_MEMORY;
        double factor = step_factor(sim, error);
        if (error <= 1) {
            double roughness = survey_guards(sim); /* it grows with the fourth power of the step */
            if (sim->step < NOISE_STEP * sl_max(fabs(sim->t), NOISE_LEAST_TIME)) roughness = 0;
            if (roughness > NEGLIGIBLE_ROUGHNESS) {
                factor = sl_min(factor, sl_max(SAFETY / sqrt(sqrt(roughness)), LEAST_FACTOR));
            }
            if (!(roughness > MOST_ROUGHNESS) || ++rough_tries > MOST_ROUGH_TRIES) {
                plan_next_step(sim, sl_min(factor, most_factor), error, cut);
                resolve_lost_states(sim);
                sim->report.status = SL_OK;
                return SL_OK;
            }
        }
        sim->report.rejected++;
        if (sim->step <= 2 * shortest) return give_up(sim);
        sim->h = factor * sim->step;
        most_factor = 1; /* the step after a rejection does not grow */
    }
}

/* Adds to each power's energy its integral over the share `theta` of the step in hand. */
static void integrate_powers(sl_sim *sim, double theta) {
    const int n = sim->n;
    double weights[SL_STAGES];
    if (sim->series.degree) { /* such a step is whole, or has been shortened */
        sl_series_integrate(sim, n, sim->model->powers, sim->energy);
        return;
    }
    if (sim->implicit) {
        sl_implicit_weights(theta, weights);
    } else {
        sl_explicit_weights(theta, weights);
    }
    /* The explicit method gives no weight to its second stage, and the implicit one none to its sixth. */
    const int other = sim->implicit ? 1 : 5;
    const double h = sim->step;
    const double *k1 = sim->stage[0] + n;
    const double *k2_or_6 = sim->stage[other] + n;
    const double *k3 = sim->stage[2] + n;
    const double *k4 = sim->stage[3] + n;
    const double *k5 = sim->stage[4] + n;
    const double *k7 = sim->stage[6] + n;
    double *energy = sim->energy;
    SL_INDEPENDENT
    for (int i = 0, count = sim->model->powers; i < count; i++) {
        energy[i] += h * (weights[0] * k1[i] + weights[other] * k2_or_6[i] + weights[2] * k3[i] + weights[3] * k4[i] +
                          weights[4] * k5[i] + weights[6] * k7[i]);
    }
}

/* Counts an accepted step, and notes what the next implicit one may reuse. */
static void count_step(sl_sim *sim) {
    sim->report.steps++;
    if (!sim->implicit) return;
    sim->report.implicit_steps++;
    sim->longest = sl_max(sim->longest, sim->step);
    sim->radau->fresh = 0;
    sim->radau->last_step = sim->step;
    if (sim->radau->rate > SLOW_CONVERGENCE) sim->radau->has_jacobian = 0;
}

/* Moves to the time t within the step in hand. If that is its end, the step is `whole`, and stage[0] gets the rates
   there. Returns whether a state has grown beyond SL_HUGE. */
int sl_accept(sl_sim *sim, double t, int whole) {
    const int states = sim->model->states;
    integrate_powers(sim, whole ? 1 : (t - sim->t) / sim->step);
    if (!whole) sl_interpolate(sim, t, sim->end);
    SL_COPY(sim->x, sim->end, sim->n);
    sl_accept_loops(sim, t, sim->x);
    sim->report.t = sim->t = t;

    double *floor = sim->floor;
    const double *x = sim->end;
    int64_t diverged = 0;
    SL_INDEPENDENT
    for (int i = 0; i < states; i++) {
        floor[i] = sl_max(floor[i], SL_PEAK_SHARE * fabs(x[i]));
        diverged |= fabs(x[i]) > SL_HUGE;
    }
    sl_note_energy(sim, sl_max(fabs(sim->x[states]), fabs(sim->x[states + 1])));

    /* The last stage of this step is the first of the next. */
    double *first = sim->stage[0];
    sim->stage[0] = sim->stage[SL_STAGES - 1];
    sim->stage[SL_STAGES - 1] = first;
    sim->swapped ^= 1;
    count_step(sim);
    return diverged != 0;
}

/* Notes an energy that has been seen. The largest sets the scale for the errors of the two energy totals. */
void sl_note_energy(sl_sim *sim, double energy) {
    sim->report.energy_scale = sl_max(sim->report.energy_scale, energy);
    const double multiple = sim->model->loops ? ENERGY_FLOOR_WITH_LOOPS : ENERGY_FLOOR;
    sim->floor[sim->n - 2] = sim->floor[sim->n - 1] = multiple * sl_max(sim->report.energy_scale, LEAST_ENERGY);
}
