/* Getting and setting variables, and their directional derivatives. */
#include "fmu.h"

/* The variable with the value reference references[i]. If there is none, it logs that and returns NULL. */
static const fmu_variable *find(fmu *instance, const unsigned references[], size_t i) {
    if (references && references[i] < (unsigned)shaftline_fmu.variables) return &shaftline_fmu.variable[references[i]];
    fmu_refuse(instance, "there is no variable with the value reference %u", references ? references[i] : 0);
    return NULL;
}

/* The states at the present time, once the instance is evaluated. */
static const double *present_point(const fmu *instance) {
    return instance->sim->open.exists ? instance->point : instance->sim->x;
}

/* Finds the point within an open step, as the runtime does for a row of a result. Returns its status. */
static int interpolate(fmu *instance) {
    sl_sim *sim = instance->sim;
    int moved;
    instance->code.open_states(sim, instance->now.time, instance->point);
    if (!sim->model->slip_drifts) return SL_OK;
    SL_TRY(sl_locate(sim, instance->now.time, instance->point));
    return sl_remove_drift(sim, instance->now.time, instance->point, &moved);
}

/* Fills instance->rates and instance->outputs, unless they are up to date. Only a running simulation can fail here. */
int fmu_evaluate(fmu *instance) {
    sl_sim *sim = instance->sim;
    if (instance->evaluated == FMU_ALL_KNOWN) return FMU_OK;
    if (instance->now.state & (FMU_INITIALISING | FMU_RUNNING)) SL_TRY(fmu_update(instance));
    const double *x = present_point(instance);
    int status = sim->open.exists ? interpolate(instance) : SL_OK;
    if (!status) status = sl_rates(sim, fmu_time(instance), x, instance->rates);
    sim->model->output(&sim->at, instance->outputs);
    if (!(instance->now.state & FMU_RUNNING)) {
        status = SL_OK;
    } else if (status == SL_NO_SOLUTION && instance->exchange) {
        return FMU_DISCARD; /* a shorter step may do */
    }
    for (int i = 0; !status && instance->now.state & FMU_RUNNING && i < sim->model->states; i++) {
        if (!(fabs(x[i]) <= SL_HUGE)) {
            status = sl_fail(sim, SL_DIVERGED, i, x[i], 0);
        } else if (!isfinite(instance->rates[i])) {
            status = sl_check_finite(sim, instance->rates);
        }
    }
    instance->evaluated = status ? FMU_NOTHING_KNOWN : FMU_ALL_KNOWN;
    return fmu_outcome(instance, status);
}

/* Fills in at least the states, which are the first outputs. Within an open step, that needs no evaluation. */
static int find_states(fmu *instance) {
    sl_sim *sim = instance->sim;
    const int drifts = sim->model->points || (sim->model->slip_drifts && sim->friction.basis.size);
    if (!sim->open.exists || drifts || !(instance->now.state & FMU_RUNNING)) return fmu_evaluate(instance);
    SL_TRY(fmu_update(instance));
    if (!sim->open.exists) return fmu_evaluate(instance);
    instance->code.open_states(sim, instance->now.time, instance->outputs);
    instance->evaluated = FMU_STATES_KNOWN;
    return FMU_OK;
}

/* A value with the largest double in place of infinity, about which XML tools disagree. */
static double bounded(double value) {
    return isinf(value) ? copysign(DBL_MAX, value) : value;
}

/* The value of a variable, from arrays that are up to date. */
static inline double value_of(const fmu *instance, const fmu_variable *variable) {
    const sl_sim *sim = instance->sim;
    switch (variable->kind) {
    case FMU_TIME:
        return instance->now.time;
    case FMU_INPUT:
        return instance->inputs[variable->index];
    case FMU_DERIVED:
        return bounded(instance->derived[variable->index]);
    case FMU_OUTPUT:
        return variable->sign * instance->outputs[variable->index] + 0.0; /* the sum turns a negative zero into zero */
    case FMU_RATE:
        return variable->sign * instance->rates[variable->index];
    case FMU_GUARD:
        return instance->rates[sim->n + sim->model->powers + variable->index];
    case FMU_NEXT_EVENT:
        return bounded(sim->report.next_time);
    default:
        return bounded(instance->wanted[variable->index]);
    }
}

/* Gives the values from place i on, for as long as they are outputs that are known and finite. Returns the place where
   that ends. Most of a long list goes this short way. */
static size_t copy_outputs(const fmu *instance, const unsigned references[], size_t i, size_t count, double values[]) {
    const sl_model *model = instance->sim->model;
    const int known = instance->evaluated == FMU_ALL_KNOWN ? model->outputs : instance->evaluated ? model->states : 0;
    for (; i < count && references[i] < (unsigned)shaftline_fmu.variables; i++) {
        const fmu_variable *variable = &shaftline_fmu.variable[references[i]];
        if (variable->kind != FMU_OUTPUT || variable->index >= known) break;
        values[i] = value_of(instance, variable);
        if (!isfinite(values[i])) break;
    }
    return i;
}

/* Gives the values of some variables. */
int fmu_get(fmu *instance, const unsigned references[], size_t count, double values[]) {
    sl_sim *sim = instance->sim;
    if (count && !values) return fmu_refuse(instance, "the array for the values is missing");
    int has_derived = 0;
    for (size_t i = 0; i < count; i = copy_outputs(instance, references, i + 1, count, values)) {
        const fmu_variable *variable = find(instance, references, i);
        if (!variable) return FMU_ERROR;
        if (variable->kind >= FMU_DERIVED && instance->now.state == FMU_INSTANTIATED) {
            return fmu_refuse(instance, "%s has no value before initialisation", variable->name);
        }
        if (variable->kind == FMU_OUTPUT && variable->index < sim->model->states) {
            if (!instance->evaluated) SL_TRY(find_states(instance));
        } else if (variable->kind >= FMU_DERIVED) {
            SL_TRY(fmu_evaluate(instance));
        }
        if (variable->kind == FMU_DERIVED && !has_derived) {
            sl_derived(sim, instance->derived);
            has_derived = 1;
        }
        values[i] = value_of(instance, variable);
        if (variable->kind == FMU_OUTPUT && !isfinite(values[i]) && instance->now.state & FMU_RUNNING) {
            return fmu_outcome(instance, sl_fail(sim, SL_NOT_FINITE, variable->index, 0, 0));
        }
    }
    return FMU_OK;
}

/* Refuses a value that a variable cannot be given, or cannot be given now. */
static int check_value(fmu *instance, const fmu_variable *variable, double value) {
    const int before_start = instance->now.state & (FMU_INSTANTIATED | FMU_INITIALISING);
    if (variable->kind == FMU_TIME || variable->kind >= FMU_DERIVED) {
        return fmu_refuse(instance, "%s is calculated, and cannot be set", variable->name);
    }
    if (variable->kind == FMU_START_VALUE && !before_start) {
        return fmu_refuse(instance, "%s can be set only before the start", variable->name);
    }
    if (variable->kind == FMU_PARAMETER && instance->now.state == FMU_CONTINUOUS) {
        return fmu_refuse(instance, "%s can be changed only in event mode", variable->name);
    }
    const int is_number = !isnan(value) && (!isinf(value) || variable->rules & FMU_INFINITE);
    const int is_outside = bounded(value) < variable->low || bounded(value) > variable->high;
    if (!is_number || is_outside || (value == 0 && variable->rules & FMU_NONZERO)) {
        return fmu_refuse(instance, "%s cannot be %g: that is outside its bounds", variable->name, value);
    }
    return FMU_OK;
}

/* Sets some inputs, parameters or start values. If one value is refused, none is set. */
int fmu_set(fmu *instance, const unsigned references[], size_t count, const double values[]) {
    if (count && !values) return fmu_refuse(instance, "the array of values is missing");
    for (size_t i = 0; i < count; i++) {
        const fmu_variable *variable = find(instance, references, i);
        if (!variable) return FMU_ERROR;
        SL_TRY(check_value(instance, variable, values[i]));
    }
    for (size_t i = 0; i < count; i++) {
        const fmu_variable *variable = find(instance, references, i);
        const double value =
            variable->rules & FMU_INFINITE && fabs(values[i]) == DBL_MAX ? values[i] * INFINITY : values[i];
        double *place =
            variable->kind == FMU_INPUT ? &instance->inputs[variable->index] : &instance->wanted[variable->index];
        if (*place == value) continue;
        *place = value;
        instance->evaluated = 0;
        instance->now.retuned |= variable->kind != FMU_INPUT;
    }
    return FMU_OK;
}

/* Sets the derivatives of some inputs. Only the first is used. A higher one is accepted, as FMI 2 gives no way to
   decline it. */
int fmu_set_slopes(fmu *instance, const unsigned references[], size_t count, const int orders[],
                   const double values[]) {
    for (size_t i = 0; i < count; i++) {
        const fmu_variable *variable = find(instance, references, i);
        if (!variable) return FMU_ERROR;
        if (variable->kind != FMU_INPUT || !orders || !values || orders[i] < 1 || !isfinite(values[i])) {
            return fmu_refuse(instance, "%s cannot be given this derivative", variable->name);
        }
        if (orders[i] == 1) {
            instance->inputs[instance->sim->model->inputs + variable->index] = values[i];
            instance->evaluated = 0;
        }
    }
    return FMU_OK;
}

/* Gives the changes of some outputs and rates, along a direction of the states and the inputs. */
int fmu_differentiate(fmu *instance, const unsigned unknowns[], size_t unknown_count, const unsigned knowns[],
                      size_t known_count, const double seeds[], double changes[]) {
    sl_sim *sim = instance->sim;
    const int states = sim->model->states;
    if ((known_count && !seeds) || (unknown_count && !changes)) return fmu_refuse(instance, "an array is missing");
    SL_ZERO(instance->direction, states + sim->model->inputs);
    for (size_t i = 0; i < known_count; i++) {
        const fmu_variable *variable = find(instance, knowns, i);
        if (!variable) return FMU_ERROR;
        if (variable->kind != FMU_INPUT && !(variable->kind == FMU_OUTPUT && variable->index < states)) {
            return fmu_refuse(instance, "derivatives are by states and inputs, and %s is neither", variable->name);
        }
        instance->direction[variable->kind == FMU_INPUT ? states + variable->index : variable->index] +=
            variable->sign * seeds[i];
    }
    SL_TRY(fmu_evaluate(instance));
    int status = sl_locate(sim, fmu_time(instance), present_point(instance));
    SL_TRY(fmu_outcome(instance, status ? status : sl_tangent(sim, instance->direction)));
    for (size_t i = 0; i < unknown_count; i++) {
        const fmu_variable *variable = find(instance, unknowns, i);
        if (!variable) return FMU_ERROR;
        if (variable->kind != FMU_OUTPUT && variable->kind != FMU_RATE) {
            return fmu_refuse(instance, "%s has no directional derivative", variable->name);
        }
        changes[i] = variable->sign *
                     sim->out[sim->model->contacts + (variable->kind == FMU_OUTPUT ? states : 0) + variable->index];
    }
    return FMU_OK;
}
