/* A reset that turns a motion back at a boundary, as a bounce does, must bring it back across. Once the bounces are too
   small to be seen, its condition would stay true, and the motion would go through the boundary in silence. */
#include "internal.h"

/* The share of a step over which a guard's rate is taken. */
#define PROBE 1e-4
/* That time is at least this share of the present time, or it would be lost in rounding. */
#define LEAST_PROBE 1e-12
/* A guard this many bands beyond the boundary has gone through it. */
#define BEYOND 1e4
/* A rate below this share of that before the reset is zero. It allows for the rounding in a difference quotient. */
#define STOPPED 1e-4
/* A reset that changes the rate by less than this share has let the motion pass. */
#define UNCHANGED 0.1

/* One guard's value in a vector of rates. */
static double guard_of(const sl_sim *sim, const double *rates, int guard) {
    return rates[sim->n + sim->model->powers + guard];
}

/* Gives a guard's rate of change at the states x, by a step of Euler's method over a short time. */
static int rate_of_guard(sl_sim *sim, int guard, const double *x, double time, double *rate) {
    SL_TRY(sl_rates(sim, sim->t, x, sim->stage[1]));
    for (int i = 0; i < sim->n; i++) {
        sim->trial[i] = x[i] + time * sim->stage[1][i];
    }
    SL_TRY(sl_rates(sim, sim->t + time, sim->trial, sim->stage[2]));
    *rate = (guard_of(sim, sim->stage[2], guard) - guard_of(sim, sim->stage[1], guard)) / time;
    return SL_OK;
}

/* Notes whether a clause has reset states so as to turn a guard back, after an event which that guard raised. */
int sl_note_rebound(sl_sim *sim, int guard) {
    const double time = sl_max(PROBE * sim->step, LEAST_PROBE * fabs(sim->t));
    double before, after, coarse;
    sim->rebounds -= sim->rebound[guard] != 0;
    sim->rebound[guard] = 0;
    if (sim->last_reset < 0 || guard_of(sim, sim->stage[0], guard) > BEYOND * sim->band[guard]) return SL_OK;
    const int has_rates = rate_of_guard(sim, guard, sim->x_before, time, &before) == SL_OK &&
                          rate_of_guard(sim, guard, sim->x, time, &after) == SL_OK &&
                          rate_of_guard(sim, guard, sim->x, 2 * time, &coarse) == SL_OK;
    if (has_rates) {
        /* A boundary that accelerates, like a shaking table, puts an error into the rate that grows with the time. */
        const double error = 2 * fabs(coarse - after);
        const double still = STOPPED * before + error;
        const int is_turned = before > 0 && after <= still;
        /* The rates of the last, tiny bounces are lost in rounding. They are taken to be like the earlier ones. */
        const int passes = before > still && fabs(after - before) < UNCHANGED * before;
        if (is_turned || (sim->has_rebounded[guard] && !passes)) {
            sim->rebound[guard] = (is_turned && after < -error ? 1 : -1) * (1 + sim->last_reset);
            sim->has_rebounded[guard] = 1;
            sim->rebounds++;
        }
    }
    sim->report.status = SL_OK;
    return sl_rates(sim, sim->t, sim->x, sim->stage[0]);
}

/* Looks for motions that have gone through their boundaries, after a step with no event. A lost bounce is a failure. A
   motion that was only stopped may be meant to go on, and is only reported. */
int sl_check_rebounds(sl_sim *sim) {
    for (int g = 0; g < sim->model->guards; g++) {
        if (!sim->rebound[g] || !(guard_of(sim, sim->stage[0], g) > BEYOND * sim->band[g])) continue;
        const int clause = abs(sim->rebound[g]) - 1;
        /* By the rules of Modelica, the motion does go through. */
        if (sim->rebound[g] > 0 && !sim->model->clause[clause].is_deferred) return sl_fail(sim, SL_ZENO, clause, 0, 0);
        sim->report.overrun = 1 + clause;
        sim->rebound[g] = 0;
        sim->rebounds--;
    }
    return SL_OK;
}
