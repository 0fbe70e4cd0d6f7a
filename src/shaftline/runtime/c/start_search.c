/* The search for a start of a Modelica model whose initial conditions reach through friction, play or limits.

   A *trial* is an ordinary start from trial values of the unknowns, in which the latches and the contacts choose their
   modes. start_trials.c varies those values. It would never find that a contact sticks, which takes a slip of exactly
   zero. So some contacts are *pinned*: they hold whatever their load and their slip, and zero slip becomes a further
   condition. Only a trial with no pins can confirm a solution. */
#include "start_search.h"

/* The sets of pins that follow from how the last attempt ended, before others are tried in turn. */
#define GUIDED_ATTEMPTS 6
/* Those others are the choices of up to this many contacts, in which they differ from the pins at the guess. */
#define MOST_CHANGED_PINS 3
/* Guesses of rest lie on the jump of every friction law. So a search that fails is repeated with all of them moved by
   each of these in turn, in SI. */
static const double SHIFTS[] = {0, 1, -1, 100, -100};

/* Notes the condition that is missed most, if no trial has come nearer than the one just made `here`. */
static void note_miss(sl_search_state *s) {
    int worst = 0;
    double largest = 0;
    for (int i = 0; i < s->sim->model->start_conditions; i++) {
        const double share = s->here.miss[i] != 0 ? fabs(s->here.miss[i]) / s->here.size[i] : 0;
        if (share > largest) worst = i;
        largest = sl_max(largest, share);
    }
    if (s->worst >= 0 && !(largest < s->nearest)) return;
    s->worst = worst;
    s->nearest = largest;
    SL_COPY(s->sides, s->sim->out + 3 * worst, 2);
}

/* Searches with the present pins, and returns whether a trial with none confirms the result. It then pins the contacts
   that are stuck there, or that the search could not get past. */
static int attempt(sl_search_state *s) {
    const sl_model *model = s->sim->model;
    sl_approach(s);
    SL_ZERO(s->pinned, model->contacts);
    if (!sl_make_trial(s, &s->here)) return 0;
    note_miss(s);
    const int is_solved = sl_is_met(s, TOLERANCE);
    for (int i = 0; i < SL_FIRST_POINT(model); i++) {
        s->pinned[i] = s->here.mode[i] == SL_STUCK || (s->crossed[i] && !is_solved);
    }
    return is_solved;
}

/* Attempts each set of pins that differs from `pins` in `count` of the contacts from `first` on. */
static int attempt_changed(sl_search_state *s, double *pins, int first, int count) {
    if (!count) {
        SL_COPY(s->pinned, pins, s->sim->model->contacts);
        return attempt(s);
    }
    for (int i = first; i < SL_FIRST_POINT(s->sim->model) && s->trials < MOST_TRIALS; i++) {
        pins[i] = !pins[i];
        if (attempt_changed(s, pins, i + 1, count - 1)) return 1;
        pins[i] = !pins[i];
    }
    return 0;
}

/* Attempts one set of pins after another, from the present guess. `pins` is room for one more set. */
static int solve_from_guess(sl_search_state *s, double *pins) {
    const sl_model *model = s->sim->model;
    SL_ZERO(s->pinned, model->contacts);
    const int has_modes = sl_make_trial(s, &s->guess);
    for (int i = 0; i < SL_FIRST_POINT(model); i++) {
        s->pinned[i] = !has_modes || s->guess.mode[i] == SL_STUCK;
    }
    for (int round = 0; round < GUIDED_ATTEMPTS; round++) {
        SL_COPY(pins, s->pinned, model->contacts);
        if (attempt(s)) return 1;
        if (!memcmp(pins, s->pinned, (size_t)model->contacts * sizeof *pins)) break;
    }
    for (int count = 0; count <= MOST_CHANGED_PINS; count++) {
        for (int i = 0; i < SL_FIRST_POINT(model); i++) {
            pins[i] = has_modes && s->guess.mode[i] == SL_STUCK;
        }
        if (attempt_changed(s, pins, 0, count)) return 1;
    }
    return 0;
}

/* Searches by varying the first so many unknowns, whose values in the model's text are `given`. */
static int solve(sl_search_state *s, int columns, const double *given, double *pins) {
    s->columns = columns;
    s->trials = 0;
    for (size_t i = 0; i < sizeof SHIFTS / sizeof *SHIFTS; i++) {
        for (int j = 0; j < s->sim->model->sought; j++) {
            s->guess.values[j] = given[j] + (j < s->sim->model->needed ? SHIFTS[i] : 0);
        }
        if (solve_from_guess(s, pins)) return 1;
    }
    return 0;
}

/* Takes room for some numbers from a block, which is NULL while they are only counted. */
static double *take(double *block, size_t *used, size_t count) {
    *used += count;
    return block ? block + *used - count : NULL;
}

/* Lays out the arrays of a search, after the first `used` numbers of a block. Returns the length of the block. */
static size_t lay_out(sl_search_state *s, double *block, size_t used) {
    const size_t rows = (size_t)s->rows;
    const size_t sought = (size_t)s->sim->model->sought;
    const size_t contacts = (size_t)s->sim->model->contacts;
    sl_trial *trials[] = {&s->guess, &s->here, &s->next};
    for (int i = 0; i < 3; i++) {
        trials[i]->values = take(block, &used, sought);
        trials[i]->miss = take(block, &used, rows);
        trials[i]->size = take(block, &used, rows);
        trials[i]->mode = take(block, &used, contacts);
    }
    s->pinned = take(block, &used, contacts);
    s->crossed = take(block, &used, contacts);
    s->scale = take(block, &used, rows);
    s->rest = take(block, &used, rows);
    s->other = take(block, &used, rows);
    s->nudge = take(block, &used, sought);
    s->shares = take(block, &used, sought);
    s->step = take(block, &used, sought);
    s->change = take(block, &used, sought * rows);
    s->triangle = take(block, &used, sought * sought);
    return used;
}

/* Finds the trial values at which the conditions hold. The simulation has just been reset to the time t, and is left
   so, but for those values and their flags. If no trial could even be made, it fails as the guess does. */
int sl_search_start(sl_sim *sim, double t) {
    const sl_model *model = sim->model;
    sl_search_state s = {.sim = sim, .t = t, .rows = model->start_conditions + model->contacts, .worst = -1};
    const size_t own = (size_t)(model->needed + model->contacts + model->sought);
    double *flags = calloc(lay_out(&s, NULL, own), sizeof *flags);
    if (!flags) return sl_fail(sim, SL_NO_MEMORY, 0, 0, 0);
    double *pins = flags + model->needed;
    double *given = pins + model->contacts;
    lay_out(&s, flags, own);
    SL_COPY(given, sl_memories(sim) + model->first_sought, model->sought);
    const int is_solved = solve(&s, model->needed, given, pins) ||
                          (model->sought > model->needed && solve(&s, model->sought, given, pins));
    if (is_solved) sl_flag_open(&s, flags);
    const int status = sl_reset(sim, t);
    if (is_solved) {
        SL_COPY(sl_memories(sim) + model->first_sought, s.here.values, model->sought);
        SL_COPY(sl_memories(sim) + model->first_sought + model->sought, flags, model->needed);
    }
    free(flags);
    if (is_solved) return status;
    if (s.worst < 0) SL_TRY(sl_settle(sim, SL_STARTING | SL_FROM_START_VALUES));
    return s.worst < 0 ? sl_fail(sim, SL_START_UNMET, 0, NAN, NAN)
                       : sl_fail(sim, SL_START_UNMET, s.worst, s.sides[0], s.sides[1]);
}
