/* One evaluation of the model: its nonlinear loops, the contact forces, and then the rates and the guards. */
#include "internal.h"

/* About the operations that the runtime adds to each evaluation, for the budget of sl_run. */
#define EVALUATION_WORK 50
/* About the operations that a step adds for each entry of the rates. */
#define WORK_PER_RATE 10
/* A long sum is taken in this many parts, which the processor adds side by side. */
#define PARTS 8

/* Records a failure in the report, and returns its status. runtime.h says what `index`, `a` and `b` mean for each. */
int sl_fail(sl_sim *sim, int status, int index, double a, double b) {
    sim->report.index = index;
    sim->report.a = a;
    sim->report.b = b;
    sim->report.status = status;
    return status;
}

/* Points sim->at to (t, x), and sets the inputs and the delayed values for that time. It solves for nothing. */
void sl_move(sl_sim *sim, double t, const double *x) {
    const int inputs = sim->model->inputs;
    sim->at.t = sim->settings.frozen ? sim->start_time : t;
    sim->at.x = x;
    SL_SHORT
    for (int i = 0; i < inputs; i++) {
        sim->u[i] = sim->input[i] + sim->u[inputs + i] * (t - sim->input_time);
    }
    sim->u[SL_CLOCK(sim->model)] = t;
    if (sim->model->delays && !sim->delays_held) sl_read_history(sim, t);
}

/* Renews what follows from d, whoever may have changed that. */
void sl_hold(sl_sim *sim) {
    const int count = sim->model->latches + sim->model->discretes + sim->model->contacts;
    if (sim->has_held && !memcmp(sim->d, sim->d_held, (size_t)count * sizeof *sim->d)) return;
    sim->model->hold(&sim->at, sim->k);
    SL_COPY(sim->d_held, sim->d, count);
    sim->has_held = 1;
}

/* Solves for the contact forces and the unknowns of the loops, at sim->at. */
int sl_find_forces(sl_sim *sim) {
    const sl_model *model = sim->model;
    if (model->contacts) model->common(&sim->at, sim->k);
    if (model->loops) SL_TRY(sl_solve_loops(sim, SL_BEFORE_FRICTION));
    if (model->contacts) SL_TRY(sl_friction_forces(sim));
    return model->loops ? sl_solve_loops(sim, SL_AFTER_FRICTION) : SL_OK;
}

/* As sl_locate, but delays of zero time keep their values. */
int sl_evaluate(sl_sim *sim, double t, const double *x) {
    const sl_model *model = sim->model;
    sl_move(sim, t, x);
    sim->report.evaluations++;
    sim->work += model->cost + WORK_PER_RATE * sim->width + EVALUATION_WORK;
    if (!sim->stepping) sl_hold(sim);
    return model->points && !sim->massless.frozen ? sl_balance_points(sim) : sl_find_forces(sim);
}

/* Moves sim->at to (t, x), where any of the model's functions may then be called. */
int sl_locate(sl_sim *sim, double t, const double *x) {
    return sim->has_instant_delay && !sim->delays_held ? sl_evaluate_instant(sim, t, x) : sl_evaluate(sim, t, x);
}

/* Adds up some terms. */
static inline double sum(const double *terms, int count) {
    double part[PARTS] = {0};
    double total = 0;
    int i = 0;
    if (count >= 2 * PARTS) {
        for (; i + PARTS <= count; i += PARTS) {
            for (int j = 0; j < PARTS; j++) {
                part[j] += terms[i + j];
            }
        }
        for (int j = 0; j < PARTS / 2; j++) {
            total += part[j] + part[j + PARTS / 2];
        }
    }
    SL_SHORT
    for (; i < count; i++) {
        total += terms[i];
    }
    return total;
}

/* Gives the rates of the states and of the energy totals, and the powers, at (t, x). It leaves the guards
   unfinished. */
int sl_flows(sl_sim *sim, double t, const double *x, double *rates) {
    const sl_model *model = sim->model;
    SL_TRY(sl_locate(sim, t, x));
    model->rates(&sim->at, rates);
    /* The rounding in the forces that cancel would let a part creep that is held to the ground. */
    SL_SHORT
    for (int place = 0; place < sim->friction.basis.size; place++) {
        const int state = model->slip_state[sim->friction.basis.member[place]];
        if (state >= 0 && sim->friction.basis.basic[place] && isfinite(rates[state])) rates[state] = 0;
    }
    rates[model->states] = sum(rates + sim->n, model->supplies);
    rates[model->states + 1] = sum(rates + sim->n + model->supplies, model->powers - model->supplies);
    return sim->diagnosing ? sl_check_finite(sim, rates) : SL_OK;
}

/* Gives the whole vector of rates at (t, x): dx/dt | the powers | the guards, each of which is positive until its
   event. */
int sl_rates(sl_sim *sim, double t, const double *x, double *rates) {
    const int count = sim->model->guards;
    const double *sign = sim->k + sim->model->guard_shapes;
    const double *offset = sign + count;
    const double *at_zero = offset + count;
    double *guards = rates + sim->n + sim->model->powers;
    SL_TRY(sl_flows(sim, t, x, rates));
    if (sim->model->contacts) sl_friction_guards(sim, guards + count);
    if (sim->model->points && !sim->massless.frozen) sl_point_guards(sim, guards + count);
    if (sim->searched > sim->guards) sl_corner_guards(sim, guards + sim->guards);
    SL_INDEPENDENT
    for (int g = 0; g < count; g++) {
        const double value = sl_min(sign[g] * guards[g], SL_HUGE) + offset[g];
        const double if_zero = at_zero[g];
        guards[g] = guards[g] == 0 ? if_zero : value;
    }
    for (int g = 0; sim->has_slack && g < count; g++) {
        guards[g] += sim->slack[g];
    }
    return SL_OK;
}

/* Fails if a rate at sim->at is not a number, and names the first variable that is not one. */
int sl_check_finite(sl_sim *sim, const double *rates) {
    for (int i = 0; i < sim->n; i++) {
        if (isfinite(rates[i])) continue;
        sim->model->output(&sim->at, sim->out);
        for (int column = 0; column < sim->model->outputs; column++) {
            if (!isfinite(sim->out[column])) return sl_fail(sim, SL_NOT_FINITE, column, 0, 0);
        }
        /* The states are the first outputs, and the two energy totals come just before the last. */
        return sl_fail(sim, SL_BAD_RATE, i < sim->model->states ? i : sim->model->outputs - 1 - (sim->n - i), 0, 0);
    }
    return SL_OK;
}
