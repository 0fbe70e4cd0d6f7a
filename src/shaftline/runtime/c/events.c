/* The event iteration: updates latches, contact modes and `when` clauses until they agree with each other.

   A *latch* holds the result of a comparison, a clock or a table's row between events. Each round of the iteration
   changes the first of these that is out of date: the latches, the delays before the start, the modes, or one
   clause. */
#include "internal.h"

/* An event that takes more rounds than this, and ROUNDS_PER_SWITCH for each switch, will never settle. */
#define MOST_ROUNDS 200
/* The further rounds for each latch, contact and clause, which may set each other off in a chain. */
#define ROUNDS_PER_SWITCH 4
/* A latch that changes in this many rounds in a row is being sent back and forth by rounding. */
#define MOST_FLIPS 8
/* A model with memories may take this many times the rounds, as each step of its logic takes a round of its own. */
#define ROUNDS_OF_LOGIC 10
/* A start value that could not be imposed must be met to this share, as users round their figures. */
#define START_TOLERANCE 1e-6
/* The absolute difference that is allowed besides, for a start value of zero. */
#define START_FLOOR 1e-10
/* A prescribed motion may change at an event by this share of its peak plus one, for rounding. */
#define JUMP_TOLERANCE 1e-9

/* A clause's resets pile up if the gap between them has shrunk more than this many times in a row. */
#define ZENO_RUN 3
/* The gap must also be below this many seconds, so that slow resets are never refused. */
#define ZENO_GAP 1e-4
/* And it must be below this share of the first gap of the run, which a mere rise in frequency is not. */
#define ZENO_SHRINKAGE 1e-3
/* A guard that has stayed within this many bands of zero since it last fired has not got clear. */
#define CHATTER_BANDS 1e4
/* A guard that fires again within this share of a step fires far faster than the motion. */
#define CHATTER_SHARE 1e-2
/* One that fires again within this many roundings of the time has made no progress, clear or not. */
#define CHATTER_ROUNDINGS 1e3
/* A guard may fire so this many times in a row, since a brief burst can die out by itself. */
#define MOST_CHATTER 200

/* The parts of sim->events, as the model's function `events` writes them. */
typedef struct {
    const double *next_time, *stored, *latches, *engaged, *triggers, *demands, *bands, *watched;
} parts;

/* What the event iteration carries from one round to the next. */
typedef struct {
    int flags;     /* as given to sl_settle */
    int starting;  /* the start is not yet complete */
    int solving;   /* the states are still solved for from the start values */
    int collided;  /* the last round had an impact or a jump, which has booked its own energy */
    int culprit;   /* what changed last: a latch, counting on through the contacts, clauses and memories */
    int flips;     /* the rounds in a row in which that latch changed */
    int passes;    /* the rounds that went to passing values through the delays */
    int sweeps;    /* over the comparisons of a model with memories, since they last all agreed */
    int is_moving; /* solving for the start has just changed a state or a memory */
    int has_begun; /* the latches have been looked at */
    int is_settled;
    double stored; /* the stored energy. A change that no impact explains is the work of a jumping signal */
    parts events;
} iteration;

/* Evaluates the model's function `events` at sim->at, and returns where its parts are. */
static parts read_events(sl_sim *sim) {
    const sl_model *model = sim->model;
    parts found;
    model->events(&sim->at, sim->events);
    found.next_time = sim->events;
    found.stored = sim->events + 1;
    found.latches = sim->events + 2;
    found.engaged = found.latches + model->latches;
    found.triggers = found.engaged + model->contacts;
    found.demands = found.triggers + model->clauses;
    found.bands = found.demands + model->demands;
    found.watched = found.bands + model->guards;
    return found;
}

/* Adds an entry to the report's log, if there is room. */
static void log_event(sl_sim *sim, int source, int mode) {
    if (sim->report.logged < sim->log_capacity) {
        sim->report.log[sim->report.logged++] = (sl_event){sim->t, source, mode};
    }
}

/* Fails if the resets by clause i come ever faster, like a bouncing ball's. They would at last be missed altogether. */
static int check_zeno(sl_sim *sim, int i) {
    const double gap = sim->t - sim->clause_time[i];
    sim->clause_run[i] = gap < sim->clause_gap[i] ? sim->clause_run[i] + 1 : 0;
    if (sim->clause_run[i] <= 1) sim->clause_first[i] = gap;
    sim->clause_time[i] = sim->t;
    sim->clause_gap[i] = gap;
    const int piles_up = sim->clause_run[i] > ZENO_RUN && gap < ZENO_GAP && gap < ZENO_SHRINKAGE * sim->clause_first[i];
    return piles_up ? sl_fail(sim, SL_ZENO, i, 0, 0) : SL_OK;
}

/* Carries out the assignments of clause i. */
int sl_fire(sl_sim *sim, int i) {
    const sl_clause *clause = &sim->model->clause[i];
    int resets = 0;
    clause->values(&sim->at, sim->out);
    for (int j = 0; j < clause->size; j++) {
        const int target = sim->model->target[clause->first + j];
        if (target < 0) {
            sim->d[-1 - target] = sim->out[j];
            continue;
        }
        sim->x[target] = sim->out[j];
        if (clause->relabels) {
            sim->x_before[target] = sim->out[j];
        } else {
            resets = 1;
        }
    }
    if (resets) sim->last_reset = i;
    if (clause->logged) log_event(sim, sim->model->contacts + i, 0);
    if (clause->ends_run) sim->report.ended = 1 + i;
    /* Modelica text that lets a ball come to rest does so only once its bounces are too small to be found. */
    return resets && !clause->is_deferred ? check_zeno(sim, i) : SL_OK;
}

/* Fails if a start value that the user gave contradicts the others. */
static int check_given(sl_sim *sim) {
    sim->model->given(&sim->at, sim->out);
    for (int i = 0; i < sim->model->checks; i++) {
        const double value = sim->out[2 * i];
        const double given = sim->out[2 * i + 1];
        if (fabs(value - given) > START_TOLERANCE * fabs(given) + START_FLOOR) {
            return sl_fail(sim, SL_START_CONFLICT, i, value, given);
        }
    }
    return SL_OK;
}

/* Fails if a condition that the model demands does not hold. */
static int check_demands(sl_sim *sim, const parts *events) {
    for (int i = 0; i < sim->model->demands; i++) {
        if (!events->demands[i]) return sl_fail(sim, SL_DEMAND, i, 0, 0);
    }
    return SL_OK;
}

/* Fails if a prescribed motion has jumped. That would need an impulse, of which the states know nothing. */
static int check_jumps(sl_sim *sim) {
    SL_TRY(sl_locate(sim, sim->t, sim->x_before));
    const double *after = read_events(sim).watched;
    for (int i = 0; i < sim->model->watched; i++) {
        const double before = sim->watched[i];
        sim->watched_peak[i] = sl_max(sim->watched_peak[i], sl_max(fabs(before), fabs(after[i])));
        if (fabs(after[i] - before) > JUMP_TOLERANCE * (sim->watched_peak[i] + 1)) {
            return sl_fail(sim, SL_JUMP, i, before, after[i]);
        }
    }
    return SL_OK;
}

/* Locates the model after a change of the latches or the modes. At the start, it first solves for the states. */
static int locate_anew(sl_sim *sim, iteration *state) {
    sl_restart_loops(sim);
    sl_move(sim, sim->t, sim->x);
    state->is_moving = 0;
    if (state->solving) {
        SL_TRY(sl_solve_loops(sim, SL_AT_START));
        sim->model->start(&sim->at, sim->out);
        for (int i = 0; i < sim->model->states; i++) {
            state->is_moving |= sl_replace_start(sim->x + i, sim->out[i]);
        }
        for (int i = 0; i < sim->model->presets; i++) {
            const int target = sim->model->preset_target[i];
            const double value = sim->out[sim->model->states + i];
            if (target >= 0) {
                sim->z[target] = value;
            } else {
                state->is_moving |= sl_replace_start(sim->d - 1 - target, value);
            }
        }
    }
    if (sim->model->contacts) sl_load_coupling(sim);
    return sl_locate(sim, sim->t, sim->x);
}

/* Gives the latches their new values. Returns the last one that changed, or -1. */
static int update_latches(sl_sim *sim, const parts *events) {
    int changed = -1;
    for (int i = 0; i < sim->model->latches; i++) {
        if (sim->d[i] != events->latches[i]) {
            sim->d[i] = events->latches[i];
            changed = i;
        }
    }
    return changed;
}

/* Whether all the model's own guards are positive at (t, x). One whose gap is exactly zero, which makes it minus its
   band, counts too: behind a steep corner, as of a diode, the gap can be lost in rounding. */
static int guards_hold(sl_sim *sim, const double *bands) {
    if (sl_rates(sim, sim->t, sim->x, sim->stage[0])) return 0;
    for (int g = 0; g < sim->model->guards; g++) {
        const double guard = sim->stage[0][sim->n + sim->model->powers + g];
        if (!(guard > 0) && guard != -bands[g]) return 0;
    }
    return 1;
}

/* Notes how things stand on arrival at an event, before anything changes. */
static int arrive(sl_sim *sim, iteration *state) {
    const sl_model *model = sim->model;
    SL_TRY(sl_locate(sim, sim->t, sim->x));
    if (model->points) sl_adopt_balance(sim);
    sim->massless.frozen = 1;
    if (model->contacts) SL_TRY(sl_arrive(sim));
    sl_remember_moving(sim);
    const parts events = read_events(sim);
    state->stored = *events.stored;
    SL_COPY(sim->watched, events.watched, model->watched);
    SL_COPY(sim->x_before, sim->x, sim->n);
    return SL_OK;
}

/* Counts the last round's change of the stored energy as supplied, unless an impact explains it. */
static void book_switching(sl_sim *sim, iteration *state) {
    const double stored = *state->events.stored;
    if (!state->starting && !state->collided) {
        sim->report.switching += stored - state->stored;
        sim->x[sim->model->states] += stored - state->stored;
    }
    state->stored = stored;
    state->collided = 0;
}

/* Updates the latches, and returns whether one changed. At a corner of an algebraic loop, rounding can send a latch
   back and forth. Then either side will do on which the guards hold, as they allow for rounding. */
static int settle_latches(sl_sim *sim, iteration *state) {
    if (state->flips >= MOST_FLIPS && guards_hold(sim, state->events.bands)) return 0;
    const int changed = update_latches(sim, &state->events);
    state->flips = changed == state->culprit ? state->flips + 1 : 0;
    state->culprit = changed;
    return changed >= 0;
}

/* The same for a model with memories. */
static int settle_logic(sl_sim *sim, iteration *state) {
    const parts *events = &state->events;
    /* The very first comparisons are judged with the switches at their start values, before the logic moves those. */
    const int is_first = !state->has_begun && state->starting;
    int changed = sl_update_logic(sim, events->latches, state->flips++ >= MOST_FLIPS);
    state->has_begun = 1;
    if (changed < 0 || is_first) {
        const int compared = sl_update_comparisons(sim, events->latches, events->bands, state->sweeps);
        state->sweeps += compared >= 0;
        if (compared >= 0) changed = compared;
    }
    if (changed >= 0) state->culprit = changed;
    return changed >= 0;
}

/* The number of the first memory as a culprit. It is the one that marks the start. */
static int first_memory(const sl_model *model) {
    return model->latches + model->contacts + model->clauses;
}

/* Ends a pass of a model with memories. The event is settled if that changes none. */
static int end_pass(sl_sim *sim, iteration *state) {
    int changed;
    SL_TRY(sl_end_pass(sim, state->events.triggers, &changed));
    state->is_settled = changed < 0;
    state->culprit = first_memory(sim->model) + changed;
    /* Comparisons that rounding has left undecided must stay as they are, or the passes would never end. */
    if (!sim->has_slack) state->sweeps = 0;
    return SL_OK;
}

/* Checks the start values, and notes what the run is later compared with. Clauses may act after this. */
static int complete_start(sl_sim *sim, iteration *state) {
    if (!(state->flags & SL_RESUMING)) SL_TRY(check_given(sim));
    sim->model->stored(&sim->at, sim->energy + sim->model->powers);
    if (sim->model->delays) SL_TRY(sl_begin_history(sim));
    state->starting = state->solving = 0;
    return SL_OK;
}

/* Fires the first clause whose trigger has risen. If there is none, the event is settled. */
static int fire_next_clause(sl_sim *sim, iteration *state) {
    const double *triggers = state->events.triggers;
    int due = -1;
    for (int i = sim->model->clauses - 1; i >= 0; i--) {
        if (triggers[i] > sim->previous[i] && !sim->model->clause[i].is_deferred) {
            due = i;
        } else {
            sim->previous[i] = triggers[i];
        }
    }
    if (due < 0 && sim->model->memories) return end_pass(sim, state);
    if (due < 0) {
        state->is_settled = 1;
        return SL_OK;
    }
    sim->previous[due] = triggers[due];
    state->culprit = sim->model->latches + sim->model->contacts + due;
    return sl_fire(sim, due);
}

/* One round of the event iteration. It returns as soon as it has changed something. */
static int take_round(sl_sim *sim, iteration *state) {
    const sl_model *model = sim->model;
    /* A loop may have no solution only because a latch or a delay is out of date, so that failure waits. */
    const int status = locate_anew(sim, state);
    if (status && status != SL_NO_SOLUTION && status != SL_NO_START) return status;
    state->events = read_events(sim);
    book_switching(sim, state);
    if (model->memories ? settle_logic(sim, state) : settle_latches(sim, state)) return SL_OK;
    if (model->delays && state->starting && !(state->flags & SL_RESUMING)) {
        /* Before the start, a delay's argument is taken to have had the value that it starts with. */
        const int changed = sl_pass_arguments(sim, 1);
        if (changed >= 0) {
            state->passes++;
            return state->passes > SL_MOST_PASSES ? sl_fail(sim, SL_DELAY_LOOP, changed, 0, 0) : SL_OK;
        }
    }
    if (status) return status;
    state->flips = 0;

    if (model->contacts) {
        SL_TRY(sl_choose_modes(sim, state->events.engaged, state->starting, &state->culprit, &state->collided));
        if (state->culprit >= 0) {
            state->culprit += model->latches;
            if (state->collided) state->solving = 0;
            return SL_OK;
        }
        if (!sim->friction.basis.valid) SL_TRY(sl_locate(sim, sim->t, sim->x));
    }
    /* Initial equations may read the friction forces, and old values that they themselves give. */
    if (model->memories && state->starting && (sl_remember_moving(sim) || state->is_moving)) {
        state->culprit = first_memory(model);
        return SL_OK;
    }
    if (model->homotopy && state->starting && sl_advance_homotopy(sim)) {
        state->sweeps = 0;
        return SL_OK;
    }
    if (state->starting && (state->flags & SL_PLACING)) {
        state->is_settled = 1;
        return SL_OK;
    }
    if (state->starting) {
        SL_TRY(complete_start(sim, state));
        /* The start's own pass ends before any clause acts, so that all ticks at the start time come together. */
        if (model->memories) SL_TRY(end_pass(sim, state));
        if (model->memories && !state->is_settled) return SL_OK;
        state->is_settled = 0;
    }
    return fire_next_clause(sim, state);
}

/* Logs each contact whose mode differs from that after the last event. The modes at the start are only noted. */
static void log_modes(sl_sim *sim, int at_start) {
    sl_friction *friction = &sim->friction;
    for (int i = 0; i < sim->model->contacts; i++) {
        if (!at_start && friction->logged_mode[i] != friction->mode[i]) log_event(sim, i, (int)friction->mode[i]);
        friction->logged_mode[i] = (int)friction->mode[i];
    }
}

/* Checks a settled event, and prepares the next step. */
static int depart(sl_sim *sim, const iteration *state) {
    const sl_model *model = sim->model;
    const int at_start = state->flags & SL_STARTING;
    if (!(state->flags & SL_PLACING)) SL_TRY(check_demands(sim, &state->events));
    sim->report.next_time = sim->next_own_time = *state->events.next_time;
    if (model->delays) sl_plan_delays(sim);
    SL_COPY(sim->band, state->events.bands, model->guards);
    sl_note_energy(sim, fabs(state->stored));
    log_modes(sim, at_start);
    if (!at_start && model->watched) SL_TRY(check_jumps(sim));
    sim->massless.frozen = 0;
    sl_implicit_forget(sim);
    if (sim->searched > sim->guards) {
        SL_TRY(sl_locate(sim, sim->t, sim->x));
        sl_face_corners(sim);
    }
    SL_TRY(sl_rates(sim, sim->t, sim->x, sim->stage[0]));
    SL_COPY(sim->z_accepted, sim->z, model->guesses);
    sim->report.status = SL_OK;
    return sl_check_finite(sim, sim->stage[0]);
}

/* Takes rounds until nothing changes. */
static int iterate(sl_sim *sim, int flags) {
    const sl_model *model = sim->model;
    const int switches = model->latches + model->contacts + model->clauses + model->memories;
    const int most_rounds = (MOST_ROUNDS + ROUNDS_PER_SWITCH * switches) * (model->memories ? ROUNDS_OF_LOGIC : 1);
    iteration state = {.flags = flags, .starting = flags & SL_STARTING, .solving = flags & SL_FROM_START_VALUES};
    sim->last_reset = -1;
    sim->massless.frozen = state.starting;
    if (!state.starting) SL_TRY(arrive(sim, &state));
    sl_take_inputs(sim);
    if (model->delays && !sim->delays_held) sl_pass_breaks(sim);
    for (int round = 0; !state.is_settled; round++) {
        if (round - state.passes > most_rounds) return sl_fail(sim, SL_UNSETTLED, state.culprit, 0, 0);
        SL_TRY(take_round(sim, &state));
    }
    return depart(sim, &state);
}

/* Settles an event, or the start. Leaves the model located at (t, x), with the rates there in stage[0]. */
int sl_settle(sl_sim *sim, int flags) {
    sim->settling = 1;
    sim->has_slack = 0;
    const int status = iterate(sim, flags);
    sim->settling = 0;
    return status;
}

/* Counts a firing of a guard, and fails if it chatters: if it keeps firing far faster than the step size, without ever
   getting clear of zero in between. Fast but honest switching, such as pulse-width modulation or a hysteresis
   controller, does get clear. */
int sl_check_chatter(sl_sim *sim, int guard) {
    const double gap = sim->t - sim->guard_time[guard];
    const int close = sim->guard_peak[guard] < CHATTER_BANDS * sim->band[guard] && gap < CHATTER_SHARE * sim->step;
    const int is_instant = gap < CHATTER_ROUNDINGS * DBL_EPSILON * fabs(sim->t);
    sim->guard_count[guard] = close || is_instant ? sim->guard_count[guard] + 1 : 0;
    sim->refired = sim->guard_count[guard] > 0;
    sim->guard_time[guard] = sim->t;
    sim->guard_peak[guard] = 0;
    if (sim->guard_count[guard] <= MOST_CHATTER) return SL_OK;
    const int contact = guard < sim->model->guards ? -1 : (guard - sim->model->guards) / SL_CONTACT_GUARDS;
    if (contact >= 0 && sim->model->load_dependent[contact]) return sl_fail(sim, SL_FRICTION, contact, 0, 0);
    return sl_fail(sim, SL_CHATTER, guard, 0, 0);
}
