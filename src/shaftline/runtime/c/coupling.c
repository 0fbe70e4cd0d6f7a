/* What a co-simulation master needs: inputs, repeatable updates at a communication point, and saved states.
   runtime.h says how each exported function is used. */
#include "internal.h"

/* Keeps new inputs and their slopes as pending, and notes whether they change anything. */
void sl_set_inputs(sl_sim *sim, const double *inputs) {
    for (int i = 0; i < 2 * sim->model->inputs; i++) {
        if (sim->pending[i] != inputs[i]) {
            sim->pending[i] = inputs[i];
            sim->dirty = 1;
        }
    }
    /* A slope counts from the instant at which it is given. */
    for (int i = 0; i < sim->model->inputs; i++) {
        sim->dirty |= inputs[sim->model->inputs + i] != 0 && sim->input_time != sim->t;
    }
}

/* Puts the pending inputs into effect, from the present time on. */
void sl_take_inputs(sl_sim *sim) {
    const int inputs = sim->model->inputs;
    sim->u[2 * inputs] = sim->softness;
    if (!sim->dirty) return;
    SL_COPY(sim->input, sim->pending, inputs);
    SL_COPY(sim->u + inputs, sim->pending + inputs, inputs);
    sim->input_time = sim->t;
    sim->dirty = 0;
}

/* Gives the states at the time t within an open step. The energy totals, which cost more, may be left out. */
void sl_open_states(sl_sim *sim, double t, double *x) {
    if (sim->series.degree) {
        sl_series_states(sim, t, x);
    } else {
        sl_interpolate(sim, t, x);
    }
}

/* Copies a stored structure in, and points it at this simulation's own memory. */
static void adopt(sl_sim *sim, const void *stored) {
    const sl_sim own = *sim;
    memcpy(sim, stored, sizeof *sim);
    sim->model = own.model;
    sim->block = own.block;
    sim->memory = own.memory;
    sim->radau = own.radau;
    sim->at.p = own.at.p;
    sim->history.pieces = own.history.pieces;
    sim->history.capacity = own.history.capacity;
    sl_arrange(sim);
    sl_implicit_forget(sim);
}

/* The bytes of the memory up to the last entry of the log. */
static size_t used_size(const sl_sim *sim) {
    return (size_t)((const char *)(sim->report.log + sim->report.logged) - sim->memory);
}

/* Handles new inputs and any waiting event. The first call at an instant keeps the state on arrival there, and each
   later one goes back to that. */
int sl_update(sl_sim *sim) {
    if (!sim->dirty && !sim->report.due) return SL_OK;
    if (sim->restart) return sl_start(sim, sim->start_time);
    if (sim->model->inputs && sim->arrived) {
        adopt(sim, sim->arrival);
        memcpy(sim->memory, sim->arrival + sizeof *sim, used_size(sim));
        sim->dirty = 1;
    } else if (sim->model->inputs) {
        sim->arrived = 1;
        memcpy(sim->arrival, sim, sizeof *sim);
        memcpy(sim->arrival + sizeof *sim, sim->memory, used_size(sim));
    }
    const int status = sl_handle_event(sim);
    sim->dirty = status != SL_OK;
    return status;
}

/* Gives some outputs at the newest inputs, and then puts back the inputs that are in effect. */
int sl_peek(sl_sim *sim, const int *columns, int count, double *out) {
    const int inputs = sim->model->inputs;
    const int fresh = sim->dirty;
    const double since = sim->input_time;
    if (fresh) {
        SL_COPY(sim->v, sim->input, inputs);
        SL_COPY(sim->input, sim->pending, inputs);
        sim->input_time = sim->t;
    }
    const int status = sl_locate(sim, sim->t, sim->x);
    sim->model->output(&sim->at, sim->out);
    for (int j = 0; j < count; j++) {
        out[j] = sim->out[columns[j]];
    }
    if (fresh) {
        SL_COPY(sim->input, sim->v, inputs);
        sim->input_time = since;
    }
    return status;
}

/* Gives the parameters that follow from others. */
void sl_derived(sl_sim *sim, double *out) {
    sim->model->prepare(&sim->at, sim->k);
    sim->has_held = 0;
    sim->model->derived(&sim->at, out);
}

/* The bytes of the structure and its memory, which is all but the history. With inputs, that includes the pending ones
   and the copy from the arrival. */
size_t sl_fixed_size(const sl_sim *sim) {
    const size_t whole = sizeof *sim + sim->memory_size;
    return sim->model->inputs ? 2 * whole + 2 * (size_t)sim->model->inputs * sizeof(double) : whole;
}

/* The bytes that sl_save needs now. */
size_t sl_saved_size(const sl_sim *sim) {
    return sl_fixed_size(sim) + sl_course_bytes(&sim->history, sim->history.count);
}

/* Copies out the whole state. The implicit method's factors are not saved, and dropping them here as well keeps the
   saved run and the restored one alike. */
void sl_save(sl_sim *sim, void *saved) {
    const size_t fixed = sl_fixed_size(sim);
    sl_implicit_forget(sim);
    memcpy(saved, sim, sizeof *sim);
    memcpy((char *)saved + sizeof *sim, sim->memory, fixed - sizeof *sim);
    if (sim->history.count) memcpy((char *)saved + fixed, sim->history.pieces, sl_saved_size(sim) - fixed);
}

/* Goes back to a saved state. It fails only if memory runs out. */
int sl_restore(sl_sim *sim, const void *saved) {
    const size_t fixed = sl_fixed_size(sim);
    long long pieces;
    int is_implicit;
    memcpy(&pieces, (const char *)saved + offsetof(sl_sim, history.count), sizeof pieces);
    memcpy(&is_implicit, (const char *)saved + offsetof(sl_sim, implicit), sizeof is_implicit);
    if (sl_reserve_pieces(&sim->history, pieces)) return sl_fail(sim, SL_NO_MEMORY, 0, 0, 0);
    if (is_implicit && !sim->radau) SL_TRY(sl_implicit_create(sim, 0)); /* accepting an open step needs it */
    adopt(sim, saved);
    memcpy(sim->memory, (const char *)saved + sizeof *sim, fixed - sizeof *sim);
    if (pieces) memcpy(sim->history.pieces, (const char *)saved + fixed, sl_saved_size(sim) - fixed);
    return SL_OK;
}

/* Changes the tolerance and the longest step, from the next step on. */
void sl_set_accuracy(sl_sim *sim, double tolerance, double max_step) {
    sim->settings.tolerance = tolerance;
    sim->settings.max_step = max_step;
}
