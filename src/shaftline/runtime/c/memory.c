/* A simulation's memory. Nearly all its arrays lie in one block, so that saving or restoring it is a single copy. */
#include "internal.h"

/* The further room in the log for each contact and clause, since one event may change all of them. */
#define LOG_ROOM_PER_SWITCH 4

/* A block that is being shared out. With no `memory`, the bytes are only counted. */
typedef struct {
    char *memory;
    size_t used;
} arena;

/* Takes some bytes from a block, and as many more as keep the next array aligned. */
static void *take(arena *block, size_t bytes) {
    void *start = block->memory ? block->memory + block->used : NULL;
    block->used += (bytes + SL_ALIGNMENT - 1) / SL_ALIGNMENT * SL_ALIGNMENT;
    return start;
}

/* Points an array at room for `count` entries in `block`. */
#define TAKE(array, count) ((array) = take(block, (count) * sizeof *(array)))

/* Lays out what a step works on, and what the generated code reads and writes. */
static void lay_out_steps(sl_sim *sim, arena *block) {
    const sl_model *model = sim->model;
    const size_t n = (size_t)sim->n;
    const size_t contacts = (size_t)model->contacts;
    const size_t widest = (size_t)(model->widest > sim->width ? model->widest : sim->width);
    TAKE(sim->x, n);
    TAKE(sim->floor, n);
    TAKE(sim->end, n);
    TAKE(sim->error, n);
    TAKE(sim->x_before, n);
    TAKE(sim->dense, SL_DEGREE * n);
    TAKE(sim->largest_error, n);
    TAKE(sim->trial, n + model->powers);
    TAKE(sim->energy, model->powers + model->stores);
    TAKE(sim->d, model->latches + model->discretes + contacts);
    TAKE(sim->z, model->guesses);
    TAKE(sim->z_accepted, model->guesses);
    TAKE(sim->v, (SL_SELECTORS + 1) * contacts + n + model->inputs + model->extras);
    TAKE(sim->k, model->constants);
    TAKE(sim->at.w, model->scratch);
    TAKE(sim->out, widest);
    TAKE(sim->d_held, model->latches + model->discretes + contacts);
    TAKE(sim->input, model->inputs);
    TAKE(sim->u, SL_DELAYED(model) + 2 * model->delays);
    TAKE(sim->direction, model->tangent ? model->states + model->inputs + model->extras : 0);
    TAKE(sim->delay, model->delays);
    TAKE(sim->delay_work, model->delays ? 3 * model->delays + sim->width + n : 0);
    TAKE(sim->history.peak, model->delays);
    TAKE(sim->history.samples, SL_COURSE_ROWS * model->delays);
    TAKE(sim->anchor, model->delays ? n + model->inputs : 0);
    TAKE(sim->loop_work, model->loops ? 4 * widest : 0);
    for (int i = 0; i < SL_STAGES; i++) {
        TAKE(sim->stage[i], sim->width);
    }
}

/* Lays out the series of a linear model. */
static void lay_out_series(sl_sim *sim, arena *block) {
    const size_t row = (size_t)SL_SERIES_ROW(sim->n);
    TAKE(sim->series.terms, (SL_MOST_DEGREE + 1) * row);
    TAKE(sim->series.nodes, (SL_STAGES - 1) * row);
    TAKE(sim->series.totals, SL_TOTALS * 2 * SL_STAGES);
}

/* Lays out what events and corners are found and judged by. */
static void lay_out_events(sl_sim *sim, arena *block) {
    const sl_model *model = sim->model;
    const size_t guards = (size_t)(sim->guards + model->corners + model->output_corners);
    const size_t corners = guards - (size_t)sim->guards;
    TAKE(sim->events,
         2 + model->latches + model->contacts + model->clauses + model->demands + model->guards + model->watched);
    TAKE(sim->watched, model->watched);
    TAKE(sim->watched_peak, model->watched);
    TAKE(sim->previous, model->clauses);
    TAKE(sim->remembered, model->memories);
    TAKE(sim->slack, model->memories ? model->guards : 0);
    TAKE(sim->clause_time, model->clauses);
    TAKE(sim->clause_gap, model->clauses);
    TAKE(sim->clause_first, model->clauses);
    TAKE(sim->clause_run, model->clauses);
    TAKE(sim->band, guards);
    TAKE(sim->guard_low, guards);
    TAKE(sim->guard_high, guards);
    TAKE(sim->guard_peak, guards);
    TAKE(sim->guard_time, guards);
    TAKE(sim->guard_count, guards);
    TAKE(sim->corner_side, corners);
    TAKE(sim->corner_size, corners);
    TAKE(sim->corner_noise, corners);
    TAKE(sim->corner_followed, model->output_corners);
    TAKE(sim->rebound, model->clauses ? model->guards : 0);
    TAKE(sim->has_rebounded, model->clauses ? model->guards : 0);
    TAKE(sim->search, (SL_SEARCH_DEPTH + 3) * guards);
}

/* Lays out the arrays of the contacts. */
static void lay_out_friction(sl_friction *friction, const sl_model *model, arena *block) {
    const size_t contacts = (size_t)model->contacts;
    const size_t loads = (size_t)friction->loads;
    TAKE(friction->slip, 4 * contacts);
    TAKE(friction->coupling, model->couplings);
    TAKE(friction->limits, 4 * contacts);
    TAKE(friction->diagonal, contacts);
    TAKE(friction->force, contacts);
    TAKE(friction->side, contacts);
    TAKE(friction->capacity, contacts);
    TAKE(friction->residual, contacts);
    TAKE(friction->tolerance, contacts);
    TAKE(friction->slack, contacts);
    TAKE(friction->offset, contacts);
    TAKE(friction->low, contacts);
    TAKE(friction->high, contacts);
    TAKE(friction->target, contacts);
    TAKE(friction->work, contacts);
    TAKE(friction->broken, contacts);
    TAKE(friction->was, contacts);
    TAKE(friction->was_side, contacts);
    TAKE(friction->logged_mode, contacts);
    TAKE(friction->least_tolerance, contacts);
    TAKE(friction->bound, contacts);
    TAKE(friction->bound_limit, contacts);
    TAKE(friction->slipping, contacts);
    TAKE(friction->loaded, loads);
    TAKE(friction->newton, loads * (loads + 2));
    TAKE(friction->led, contacts);
    TAKE(friction->weakened, contacts);
    TAKE(friction->wedged, contacts);
    TAKE(friction->kept_side, contacts);
    TAKE(friction->basis.member, contacts);
    TAKE(friction->basis.basic, contacts);
    TAKE(friction->basis.first, contacts + 1);
    TAKE(friction->basis.column, model->couplings);
    TAKE(friction->basis.entry, model->couplings);
    TAKE(friction->basis.swept, contacts * contacts);
    TAKE(friction->basis.null, contacts * contacts);
}

/* Lays out the arrays of the points with no inertia. */
static void lay_out_points(sl_sim *sim, arena *block) {
    const sl_model *model = sim->model;
    sl_massless *massless = &sim->massless;
    const size_t n = (size_t)sim->n;
    const size_t contacts = (size_t)model->contacts;
    const size_t points = (size_t)model->points;
    TAKE(massless->kind, points);
    TAKE(massless->unstable, points);
    TAKE(massless->toppled, points);
    TAKE(massless->motion, points * points);
    TAKE(massless->weights, points * contacts);
    TAKE(massless->net_force, points);
    TAKE(massless->band, points);
    TAKE(massless->pivot, points);
    TAKE(massless->equations, 3 * contacts + model->balance_slopes);
    TAKE(massless->slopes, contacts * SL_SLOPES_IN_A_ROW(model));
    TAKE(massless->shift, points);
    TAKE(massless->speed, points);
    TAKE(massless->x, n);
    TAKE(massless->matrix, contacts * contacts);
    TAKE(massless->work, n + model->powers);
    TAKE(massless->direction, n);
    TAKE(massless->share, points);
}

/* Lays out all arrays from `memory` on, and returns their size. With no memory it only counts. */
static size_t lay_out(sl_sim *sim, char *memory) {
    arena block = {memory, 0};
    lay_out_steps(sim, &block);
    if (sim->model->is_linear) lay_out_series(sim, &block);
    lay_out_events(sim, &block);
    lay_out_friction(&sim->friction, sim->model, &block);
    if (sim->model->points) lay_out_points(sim, &block);
    /* The log is large and mostly empty. It comes last, so that a copy can leave out its free room. */
    sim->report.log = take(&block, (size_t)sim->log_capacity * sizeof *sim->report.log);
    return block.used;
}

/* Points everything into sim->memory. */
void sl_arrange(sl_sim *sim) {
    const sl_model *model = sim->model;
    sl_friction *friction = &sim->friction;
    lay_out(sim, sim->memory);
    if (sim->swapped) {
        double *first = sim->stage[0];
        sim->stage[0] = sim->stage[SL_STAGES - 1];
        sim->stage[SL_STAGES - 1] = first;
    }
    sim->pending = (double *)(void *)(sim->memory + sim->memory_size);
    sim->arrival = (char *)(sim->pending + 2 * model->inputs);
    friction->drive = friction->slip + model->contacts;
    friction->slip_size = friction->drive + model->contacts;
    friction->drive_size = friction->slip_size + model->contacts;
    friction->mode = sim->d + model->latches + model->discretes;
    sim->at.x = sim->report.x = sim->x;
    sim->at.u = sim->u;
    sim->at.d = sim->d;
    sim->at.f = friction->force;
    sim->at.z = sim->z;
    sim->at.v = sim->v;
    sim->at.k = sim->k;
}

/* Makes a simulation of a model. Returns NULL when memory runs out. */
sl_sim *sl_create(const sl_model *model, const double *parameters, const sl_settings *settings) {
    sl_sim *sim = calloc(1, sizeof *sim);
    if (!sim) return NULL;
    sim->model = model;
    sim->settings = *settings;
    sim->at.p = parameters;
    sim->n = model->states + SL_TOTALS;
    sim->guards = model->guards + SL_CONTACT_GUARDS * model->contacts;
    sim->searched = sim->guards + model->corners;
    sim->width = sim->n + model->powers + sim->searched + model->output_corners;
    sim->log_capacity = 2 * SL_LOG_ROOM + LOG_ROOM_PER_SWITCH * (model->contacts + model->clauses);
    for (int i = 0; i < model->contacts; i++) {
        sim->friction.loads += model->load_dependent[i];
    }
    sim->history.signals = model->delays;
    sim->memory_size = lay_out(sim, NULL);
    sim->block = calloc(1, sl_fixed_size(sim) - sizeof *sim + SL_ALIGNMENT);
    /* Fixed steps are for real time, where nothing may be allocated once the run is under way. */
    const int reserves = settings->step > 0 && settings->method == SL_IMPLICIT;
    if (!sim->block || (reserves && sl_implicit_create(sim, 1))) {
        sl_destroy(sim);
        return NULL;
    }
    sim->memory = sim->block + (SL_ALIGNMENT - (uintptr_t)sim->block % SL_ALIGNMENT);
    sl_arrange(sim);
    return sim;
}

/* Frees a simulation, which may be NULL. */
void sl_destroy(sl_sim *sim) {
    if (!sim) return;
    sl_implicit_destroy(sim);
    sl_free_course(&sim->history);
    free(sim->block);
    free(sim);
}
