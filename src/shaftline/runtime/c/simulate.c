/* A simulation's run: its start, and the loop over steps and events. runtime.h says how each exported function is
   used. */
#include "internal.h"

/* The first step, in seconds. It errs on the short side, since each step may be ten times the last. */
#define FIRST_STEP 1e-6
/* The step shrinks to this share at an event. It is no simple fraction, so that steps do not fall in with a period. */
#define STEP_AFTER_EVENT 0.137
/* After this many events, a time event is taken to be routine, like the tick of a clock. */
#define ROUTINE_EVENTS 4
/* The step after such an event may be this many times the last gap, so that one step reaches the next tick. */
#define ROUTINE_STRETCH 1.06
/* Where only rounding can make a stuck contact slip, that is looked at in one of this many steps. */
#define DRIFT_PERIOD 16

/* The report, which lasts as long as the simulation. */
sl_report *sl_get_report(sl_sim *sim) {
    return &sim->report;
}

/* Computes what follows from the parameters. Leaves the results of `defaults` in sim->out. */
int sl_prepare(sl_sim *sim) {
    sim->model->prepare(&sim->at, sim->k);
    sim->has_held = 0;
    sim->model->defaults(&sim->at, sim->out);
    for (int i = 0; i < sim->model->fixed_demands; i++) {
        if (!sim->out[i]) return sl_fail(sim, SL_FIXED_DEMAND, i, 0, 0);
    }
    if (sim->model->delays) sl_read_delay_settings(sim);
    return SL_OK;
}

/* Forgets any earlier run, and sets the time to t. */
static void clear(sl_sim *sim, double t) {
    memset(sim->memory, 0, sim->memory_size);
    sim->report = (sl_report){.t = t, .log = sim->report.log, .x = sim->x};
    sim->t = sim->start_time = sim->last_event = t;
    sim->h = FIRST_STEP;
    sim->last_error = SL_LEAST_LAST_ERROR;
    sim->longest = sim->step = sim->stiffness = sim->radius = sim->tried_radius = 0;
    sim->patience = SL_LEAST_PATIENCE;
    sim->stiff_count = sim->worst = sim->arrived = sim->refired = sim->lent = sim->rebounds = 0;
    sim->implicit = sim->settings.method == SL_IMPLICIT;
    sim->friction.basis.size = sim->friction.basis.valid = sim->friction.slips = 0;
    sim->searched = sim->guards + sim->model->corners;
    sim->dirty = 1;
    sim->history.count = 0;
    sim->at_corner = sim->jumps = sim->series.degree = sim->open.exists = 0;
    sim->delays_held = 1;
    sim->horizon = INFINITY;
}

/* Goes back to before the start at time t, with the first guesses in place. */
int sl_reset(sl_sim *sim, double t) {
    const sl_model *model = sim->model;
    clear(sim, t);
    SL_TRY(sl_prepare(sim));
    SL_COPY(sim->d + model->latches, sim->out + model->fixed_demands, model->discretes);
    SL_COPY(sim->z, sim->out + model->fixed_demands + model->discretes, model->guesses);
    SL_COPY(sim->z_accepted, sim->z, model->guesses);
    if (model->memories) {
        SL_COPY(sim->d, sim->out + model->fixed_demands + model->discretes + model->guesses, model->latches);
    }
    for (int i = 0; i < model->contacts; i++) {
        sim->friction.mode[i] = i < SL_FIRST_POINT(model) ? SL_OPEN : SL_STUCK;
    }
    for (int i = 0; i < model->clauses; i++) {
        sim->clause_time[i] = t;
    }
    return SL_OK;
}

/* Starts from a point, or from the start values if that is NULL. */
static int begin(sl_sim *sim, double t, const double *point, int flags) {
    const sl_model *model = sim->model;
    sim->restart = !point;
    SL_TRY(sl_reset(sim, t));
    if (point) sl_set_point(sim, point);
    if (!point && model->sought) SL_TRY(sl_search_start(sim, t));
    const int status = sl_settle(sim, flags | SL_STARTING | (point ? SL_RESUMING : SL_FROM_START_VALUES));
    sim->dirty = status != SL_OK; /* so that the next update fails too */
    for (int i = 0; i < model->states; i++) {
        sim->floor[i] = sl_max(model->nominal[i], SL_PEAK_SHARE * fabs(sim->x[i]));
    }
    return status;
}

/* Starts from the model's start values. */
int sl_start(sl_sim *sim, double t) {
    return begin(sim, t, NULL, 0);
}

/* Starts from a point. When `placing`, nothing is checked and no clause acts. */
int sl_resume(sl_sim *sim, double t, const double *point, int placing) {
    return begin(sim, t, point, placing ? SL_PLACING : 0);
}

/* Whether the time t has come to `goal`, up to rounding. */
static int reached(double t, double goal) {
    return goal - t <= SL_COINCIDENT * fabs(t);
}

/* Handles the event that is due, or else only new inputs. */
int sl_handle_event(sl_sim *sim) {
    const int guard = sim->report.due ? sim->due_guard : -1;
    if (sim->report.due) {
        /* What was a safe step before the event says little about the one after it, unless such events are routine. */
        const int is_routine = sim->due_guard < 0 && sim->report.events > ROUTINE_EVENTS;
        const double routine = is_routine ? ROUTINE_STRETCH * (sim->t - sim->last_event) : 0;
        sim->h = sl_min(sim->h, sim->settings.max_step);
        sim->h = sl_min(sim->h, sl_max(STEP_AFTER_EVENT * sim->h, routine));
        sim->last_event = sim->t;
        sim->radius_stale = 1;
        sim->report.events++;
        sim->report.due = 0;
        if (sim->due_guard >= 0) SL_TRY(sl_check_chatter(sim, sim->due_guard));
    }
    SL_TRY(sl_settle(sim, 0));
    return sim->model->clauses && guard >= 0 && guard < sim->model->guards ? sl_note_rebound(sim, guard) : SL_OK;
}

/* Takes a step that ends at `limit` or before, and has no corner within it. `when` is its end, or the instant in it at
   which `guard` is passed. Returns a status. */
static int take_smooth_step(sl_sim *sim, double limit, double *end, double *when, int *guard) {
    for (int retakes = 0;; retakes++) {
        sim->may_shorten = 1;
        const int status = sl_take_step(sim, limit);
        sim->may_shorten = 0;
        if (status) return status;
        *when = *end = sim->step == limit - sim->t ? limit : sim->t + sim->step;
        if (sim->searched) SL_TRY(sl_find_event(sim, *end, when, guard));
        if (*guard < 0 || (*guard < sim->guards && !sl_straddles_corner(sim))) return SL_OK;
        limit = sl_end_before_corner(sim, *when, retakes);
        if (isnan(limit)) return SL_OK;
        sim->report.rejected++;
    }
}

/* Takes the drift out of the stuck contacts after a step, and renews the rates in stage[0] if that moved the states. */
static int hold_stuck_contacts(sl_sim *sim) {
    const int is_due = sim->model->slip_drifts || sim->model->points || sim->report.steps % DRIFT_PERIOD == 0;
    if (!sim->friction.basis.size || !is_due) return SL_OK;
    int moved;
    SL_TRY(sl_locate(sim, sim->t, sim->x));
    if (sim->model->points) sl_adopt_balance(sim);
    SL_TRY(sl_remove_drift(sim, sim->t, sim->x, &moved));
    return moved ? sl_rates(sim, sim->t, sim->x, sim->stage[0]) : SL_OK;
}

/* Moves to the time t within the step in hand, which ends at `end`. `guard` is passed at t, unless it is -1. */
static int finish_step(sl_sim *sim, double t, double end, int guard, sl_recorder *recorder) {
    sim->open.exists = 0;
    if (recorder && recorder->course) SL_TRY(sl_follow(sim, recorder->course, sim->model->output, recorder, t));
    if (recorder && recorder->step_course) SL_TRY(sl_follow(sim, recorder->step_course, sim->model->output, NULL, t));
    if (sim->model->delays) SL_TRY(sl_extend_history(sim, t));
    if (sim->friction.loads && !sim->report.undetermined[0]) sl_note_undetermined_load(sim);
    const int diverged = sl_accept(sim, t, t == end);
    for (int i = 0; diverged && i < sim->model->states; i++) {
        if (fabs(sim->x[i]) > SL_HUGE) return sl_fail(sim, SL_DIVERGED, i, sim->x[i], 0);
    }
    if (guard >= sim->guards) {
        SL_TRY(sl_pass_corner(sim, guard));
        guard = -1;
    }
    sim->due_guard = guard;
    sim->report.due = guard >= 0 || reached(t, sim->report.next_time);
    if (sim->report.due) return SL_OK;
    if (sim->rebounds) SL_TRY(sl_check_rebounds(sim));
    return hold_stuck_contacts(sim);
}

/* Takes one step towards `stop`, and records it. The step ends early at an event, which is then due. A step that goes
   beyond `stop` is left open, and a later call goes on with it. */
static int step(sl_sim *sim, double stop, double slack, sl_recorder *recorder) {
    sl_open_step *open = &sim->open;
    if (!open->exists) {
        const double next_time = sim->report.next_time;
        double limit = next_time <= stop + sim->lead + slack ? next_time : stop + sim->lead;
        if (!reached(sim->horizon, limit)) limit = sim->horizon;
        sim->due_guard = open->guard = -1;
        sim->restart = sim->arrived = 0;
        if (reached(sim->t, limit)) {
            sim->report.t = sim->t = sl_max(sim->t, limit);
            sim->report.due = reached(sim->t, next_time);
            if (sim->model->delays) sl_plan_delays(sim);
            return SL_OK;
        }
        const int status = take_smooth_step(sim, limit, &open->end, &open->until, &open->guard);
        if (status && limit <= stop + slack) return status;
        if (status) { /* the cause may lie beyond `stop`, where the run might never come. So try again, up to there */
            sim->lead = 0;
            return SL_OK;
        }
    }
    const double t = open->until;
    open->exists = t > stop + slack;
    if (open->exists) return SL_OK;
    if (recorder) SL_TRY(sl_record(sim, recorder, sl_min(t - SL_COINCIDENT * fabs(t), stop - slack), 1));
    return finish_step(sim, t, open->end, open->guard, recorder);
}

/* Ends an open step at the time t, as an event there would. */
int sl_close_step(sl_sim *sim, double t) {
    const sl_open_step open = sim->open;
    sim->open.exists = 0;
    if (!open.exists || reached(sim->t, t)) return SL_OK;
    sl_hold(sim);
    if (t >= open.until) return finish_step(sim, open.until, open.end, open.guard, NULL);
    if (sim->series.degree) sl_series_shorten(sim, t);
    return finish_step(sim, t, open.end, -1, NULL);
}

/* Reports the largest error of any fixed step, relative to the size that its state has reached. */
static void report_fixed_step_error(sl_sim *sim) {
    for (int i = 0; i < sim->model->states; i++) {
        const double error = sim->largest_error[i] * SL_PEAK_SHARE / sim->floor[i];
        if (error > sim->report.worst_error) {
            sim->report.worst_error = error;
            sim->report.worst_state = i;
        }
    }
}

/* Steps and handles events up to `stop`, or until the budget is spent or the log is full. */
int sl_run(sl_sim *sim, double stop, double slack, sl_recorder *recorder, double budget) {
    if (recorder) sl_survey_columns(sim, recorder);
    sim->work = 0;
    while (sim->t < stop - slack) {
        SL_TRY(sl_update(sim));
        if (sim->report.ended) return sl_fail(sim, SL_ENDED, sim->report.ended - 1, 0, 0);
        if (sim->work > budget || (sim->report.logged > SL_LOG_ROOM && isfinite(budget))) return SL_OK;
        if (recorder && recorder->course) SL_TRY(sl_follow_corners(sim, recorder->course));
        sl_hold(sim);
        sim->stepping = 1;
        const int status = step(sim, stop, slack, recorder);
        sim->stepping = 0;
        if (status) return status;
        if (sim->open.exists || (sim->report.due && sim->settings.pauses)) return SL_OK;
    }
    if (slack > 0) return SL_OK;
    SL_TRY(sl_update(sim));
    if (sim->settings.step > 0) report_fixed_step_error(sim);
    return recorder ? sl_record(sim, recorder, stop + 2 * SL_COINCIDENT * fabs(stop) + DBL_MIN, 0) : SL_OK;
}

/* Gives the energy of each power, then that in each store at the start, and now. The report stays as it is. */
void sl_energies(sl_sim *sim, double *out) {
    const sl_report kept = sim->report;
    SL_COPY(out, sim->energy, sim->model->powers + sim->model->stores);
    sl_locate(sim, sim->t, sim->x);
    sim->model->stored(&sim->at, out + sim->model->powers + sim->model->stores);
    sim->report = kept;
}
