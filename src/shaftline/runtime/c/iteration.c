/* The event iteration of a model that was read from Modelica text.

   Its discrete variables follow from the latches and from *memories*, which hold old values. A *pass* brings the
   latches and the modes into line with the memories, and ends by replacing all memories at once. The event is over
   after a pass that changes none. */
#include "internal.h"

/* After this many sweeps over the comparisons, any choice of them will do in which all guards hold. */
#define LENIENT_SWEEPS 8
/* Each further sweep lets the guards fall short by this many times more, since a switch of 1e-5 ohm and 1e-5 S
   magnifies rounding so that neither of its sides may hold. */
#define LENIENCY_GROWTH 1.5
/* A guard never falls short by more than this many bands, which is 1e-5 of its scale. */
#define MOST_LENIENCY 1e7
/* After this many, a sweep changes only the first comparison that is wrong. For ideal diodes this rule, by Murty
   (1974), always ends, where changing all at once can go round in a circle. */
#define SINGLE_SWEEPS 12
/* After this many, one sweep in three also changes another comparison of the same loop. Under positive feedback, the
   solution can lie where no single change leads. */
#define SEARCHING_SWEEPS 40
#define SEARCH_ODDS 3
/* A held value, or a state at the start, that is computed again and changes by less than this share is settled. */
#define ROUNDING 1e-13
/* A homotopy goes from 0 to 1 in steps of this length, which add up exactly. */
#define HOMOTOPY_STEP 0.0625

/* Whether two values differ by more than a share of their size. Two that are both not numbers are alike. */
static int differ(double a, double b, double share) {
    if (a == b || (isnan(a) && isnan(b))) return 0;
    return !isfinite(a - b) || fabs(a - b) > share * fabs(a);
}

/* Replaces a value that the start is solved for. Returns whether it changed by more than rounding. */
int sl_replace_start(double *value, double by) {
    const int changed = differ(*value, by, ROUNDING);
    *value = by;
    return changed;
}

/* Updates the latches that have no guard: the logic, the clocks and the held values. Returns the last that changed, or
   -1. These go first, so that no comparison is judged while a switch lags behind the logic that sets it. */
int sl_update_logic(sl_sim *sim, const double *latches, int is_late) {
    int changed = -1;
    for (int i = 0; i < sim->model->latches; i++) {
        if (sim->model->latch_group[i] || !differ(sim->d[i], latches[i], is_late ? ROUNDING : 0)) continue;
        sim->d[i] = latches[i];
        changed = i;
    }
    return changed;
}

/* Whether all guards hold, but for what this sweep allows. Those that fall short get slack until the next event. */
static int nearly_hold(sl_sim *sim, const double *bands, int sweep) {
    const double allowed = sl_min(pow(LENIENCY_GROWTH, sweep - LENIENT_SWEEPS), MOST_LENIENCY);
    const double *guards = sim->stage[0] + sim->n + sim->model->powers;
    sim->has_slack = 0;
    if (sl_rates(sim, sim->t, sim->x, sim->stage[0])) return 0;
    for (int g = 0; g < sim->model->guards; g++) {
        if (guards[g] < -allowed * bands[g]) return 0;
        sim->slack[g] = guards[g] <= 0 ? bands[g] - 2 * guards[g] : 0;
    }
    sim->has_slack = 1;
    return 1;
}

/* A number that looks random, by Knuth's multiplicative hash. A fixed rhythm could fall in with a circle. */
static int scrambled(int number) {
    const uint32_t golden_ratio = 2654435761u;
    return (int)((uint32_t)number * (uint32_t)number * golden_ratio >> 16);
}

/* Changes one of the other comparisons in the group of a latch, which is chosen by `lot`. */
static void try_another(sl_sim *sim, int latch, int lot) {
    const int *group = sim->model->latch_group;
    int others = 0;
    for (int i = 0; i < sim->model->latches; i++) {
        others += i != latch && group[i] == group[latch];
    }
    if (!others) return;
    int turn = lot % others;
    for (int i = 0; i < sim->model->latches; i++) {
        if (i != latch && group[i] == group[latch] && turn-- == 0) sim->d[i] = !sim->d[i];
    }
}

/* Updates the comparisons, in the sweep with the given number. Returns the last that changed, or -1. */
int sl_update_comparisons(sl_sim *sim, const double *latches, const double *bands, int sweep) {
    int changed = -1;
    if (sweep >= LENIENT_SWEEPS && nearly_hold(sim, bands, sweep)) return -1;
    for (int i = 0; i < sim->model->latches; i++) {
        if (!sim->model->latch_group[i] || sim->d[i] == latches[i]) continue;
        sim->d[i] = latches[i];
        changed = i;
        if (sweep >= SINGLE_SWEEPS) break;
    }
    const int lot = scrambled(sweep);
    if (changed >= 0 && sweep >= SEARCHING_SWEEPS && lot % SEARCH_ODDS == 0)
        try_another(sim, changed, lot / SEARCH_ODDS);
    return changed;
}

/* The memories, which are the last of the discrete variables. */
double *sl_memories(sl_sim *sim) {
    return sim->d + sim->model->latches + sim->model->discretes - sim->model->memories;
}

/* Gives the memories of continuous variables the values at sim->at. Returns whether one changed. */
int sl_remember_moving(sl_sim *sim) {
    int changed = 0;
    if (!sim->model->moving_memories) return 0;
    sim->model->remembered(&sim->at, sim->remembered);
    for (int i = 0; i < sim->model->memories; i++) {
        if (sim->model->memory_moves[i]) changed |= sl_replace_start(sl_memories(sim) + i, sim->remembered[i]);
    }
    sl_hold(sim);
    return changed;
}

/* Takes the start one step from the simplified equations towards the real ones. Returns 0 if it is there already. */
int sl_advance_homotopy(sl_sim *sim) {
    double *share = sl_memories(sim) + sim->model->homotopy - 1;
    if (*share >= 1) return 0;
    *share += HOMOTOPY_STEP;
    return 1;
}

/* Ends a pass: carries out the resets that are due, and replaces the memories. `changed` is the last that changed, or
   -1. The resets read only latches, so their order does not matter. */
int sl_end_pass(sl_sim *sim, const double *triggers, int *changed) {
    const sl_model *model = sim->model;
    double *memory = sl_memories(sim);
    int resets = 0;
    *changed = -1;
    model->remembered(&sim->at, sim->remembered);
    for (int i = 0; i < model->memories; i++) {
        if (!model->memory_moves[i] && differ(memory[i], sim->remembered[i], 0)) *changed = i;
    }
    if (*changed < 0) return SL_OK;
    for (int i = 0; i < model->clauses; i++) {
        if (!model->clause[i].is_deferred || !triggers[i]) continue;
        SL_TRY(sl_fire(sim, i));
        resets = 1;
    }
    SL_COPY(memory, sim->remembered, model->memories);
    if (resets && model->moving_memories) {
        /* A loop may have no solution until the latches have followed. The next round reports a lasting failure. */
        if (sl_locate(sim, sim->t, sim->x) == SL_OK) sl_remember_moving(sim);
    }
    return SL_OK;
}
