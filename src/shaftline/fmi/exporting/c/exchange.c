/* Model Exchange: the importer integrates. The event indicators are the guards, which carry their own hysteresis. */
#include "fmu.h"

/* A stuck contact may drift to this share of the speeds. It is wide, since each removal costs the importer an event. */
#define DRIFT_SHARE 1e-6
/* The slip that is allowed besides, in rad/s or m/s, for parts at rest. */
#define LEAST_DRIFT 1e-9

/* Sets the time, which only an importer that integrates may do. */
int fmu_set_time(fmu *instance, double time) {
    if (!instance->exchange || !isfinite(time)) {
        return fmu_refuse(instance, "the time can be set only in Model Exchange, to a number");
    }
    instance->sim->t = instance->now.time = time;
    instance->evaluated = 0;
    return FMU_OK;
}

/* Refuses an array that does not have the wanted size, and any call outside Model Exchange. */
static int check_size(fmu *instance, const double values[], size_t count, int wanted) {
    if (!instance->exchange) return fmu_refuse(instance, "this function belongs to Model Exchange");
    if (count == (size_t)wanted && (values || !count)) return FMU_OK;
    return fmu_refuse(instance, "expected an array of %d values", wanted);
}

/* Sets the continuous states. */
int fmu_set_states(fmu *instance, const double states[], size_t count) {
    SL_TRY(check_size(instance, states, count, instance->sim->model->states));
    for (size_t i = 0; i < count; i++) {
        instance->sim->x[i] = shaftline_fmu.state_sign[i] * states[i];
    }
    instance->evaluated = 0;
    return FMU_OK;
}

/* Gives the states, their rates, their nominal values, or the event indicators. */
int fmu_get_vector(fmu *instance, int which, double values[], size_t count) {
    const sl_sim *sim = instance->sim;
    SL_TRY(check_size(instance, values, count, which == FMU_INDICATORS ? sim->guards : sim->model->states));
    const int is_known = which == FMU_NOMINALS || (which == FMU_STATES && instance->now.state != FMU_INITIALISING);
    if (!is_known) SL_TRY(fmu_evaluate(instance));
    for (size_t i = 0; i < count; i++) {
        if (which == FMU_NOMINALS) {
            values[i] = shaftline_fmu.nominal[i];
        } else if (which == FMU_INDICATORS) {
            values[i] = instance->rates[sim->n + sim->model->powers + i];
        } else if (which == FMU_STATES) {
            values[i] = shaftline_fmu.state_sign[i] * sim->x[i];
        } else {
            values[i] = shaftline_fmu.state_sign[i] * instance->rates[i];
        }
    }
    return FMU_OK;
}

/* Whether the importer's integration error has made a stuck contact slip enough to need an event, which removes
   that. */
int fmu_has_drifted(fmu *instance) {
    const sl_friction *friction = &instance->sim->friction;
    if (fmu_evaluate(instance)) return 0;
    for (int place = 0; place < friction->basis.size; place++) {
        const int i = friction->basis.member[place];
        if (!friction->basis.basic[place] || instance->sim->model->driven[i]) continue;
        if (fabs(friction->slip[i]) > DRIFT_SHARE * friction->slip_size[i] + LEAST_DRIFT) return 1;
    }
    return 0;
}

/* Extends the history of the delays over a step that the importer has accepted. */
int fmu_complete_step(fmu *instance) {
    SL_TRY(fmu_evaluate(instance));
    sl_sim *sim = instance->sim;
    if (sim->model->keeps_branches) sl_accept_loops(sim, sim->t, sim->x);
    SL_TRY(fmu_outcome(instance, fmu_extend_history(instance)));
    return fmu_evaluate(instance);
}
