/* Event location: finds the first instant in a step at which a guard is negative, even if it is positive again by the
   step's end. The step is halved wherever a guard may dip below zero unseen. A crossing is then located by the Illinois
   method, a regula falsi that halves the weight of an end which stays. */
#include "internal.h"

/* The most evaluations that one step spends on looking for dips, which bounds the cost of a noisy guard. */
#define DIP_BUDGET 100
/* A step is searched only if a guard comes closer to zero than this share of its range in the step. */
#define NEAR_SHARE 0.5
/* Three values that rise by this many times their second difference hide no dip. */
#define MONOTONE_BENDS 4
/* The search goes deeper where a parabola dips below this share of the least value seen. */
#define DIP_SHARE 0.75
/* The most rounds of locating one crossing. Halving alone reaches the rounding of the time in fewer. */
#define MOST_ITERATIONS 300
/* After this many rounds every second one halves the interval, as a guard with a jump defeats secants. */
#define SECANT_ITERATIONS 10
/* The share of the step within which an event is located. */
#define EVENT_PRECISION 1e-9
/* There, no guard may be more than this share of its band below zero, so that the event can undo the overshoot. */
#define OVERSHOOT 0.5
/* The precision for a corner, which only has to be stopped short of. */
#define CORNER_PRECISION 1e-4
/* Near the time zero, this share of the step stands for the time in judging its rounding. */
#define LEAST_TIME_SHARE 1e-3

/* A search through one step. Its answer is the instant `when`, and the guard that is negative there, or -1. */
typedef struct {
    sl_sim *sim;
    int budget; /* what is left of DIP_BUDGET */
    double when;
    int guard;
} search;

/* The first and the last of some guards. If there are none, the last is -1. */
typedef struct {
    int first, last;
} range;

/* The range of the guards that are negative. */
static range find_negative(const sl_sim *sim, const double *guards) {
    const int count = sim->searched;
    int first = count;
    int last = -1;
    SL_INDEPENDENT
    for (int g = 0; g < count; g++) {
        const int as_first = guards[g] < 0 ? g : count;
        const int as_last = guards[g] < 0 ? g : -1;
        first = as_first < first ? as_first : first;
        last = as_last > last ? as_last : last;
    }
    return (range){first, last};
}

/* Whether any guard is negative. */
static int has_negative(const sl_sim *sim, const double *guards) {
    return find_negative(sim, guards).last >= 0;
}

/* Evaluates the guards at the time t within the step in hand. */
static int guards_at(sl_sim *sim, double t, double *guards) {
    sl_interpolate(sim, t, sim->trial);
    SL_TRY(sl_rates(sim, t, sim->trial, sim->out));
    SL_COPY(guards, sim->out + sim->n + sim->model->powers, sim->searched);
    return SL_OK;
}

/* Keeps each guard's largest value since it last fired, by which chatter is told from honest switching. */
static void note_peaks(sl_sim *sim, const double *guards) {
    double *peak = sim->guard_peak;
    SL_INDEPENDENT
    for (int g = 0, count = sim->searched; g < count; g++) {
        peak[g] = sl_max(peak[g], guards[g]);
    }
}

/* The share of the interval at which the first guard crosses zero, by secants whose left ends have the weight
   `bias`. */
static double first_crossing(range crossed, const double *left, const double *right, double bias) {
    double fraction = 1;
    for (int g = crossed.first; g <= crossed.last; g++) {
        if (right[g] < 0) fraction = sl_min(fraction, left[g] > 0 ? bias * left[g] / (bias * left[g] - right[g]) : 0);
    }
    return fraction;
}

/* Whether an interval of this length locates the crossings well enough. `right` has the guards at its end. */
static int is_located(const sl_sim *sim, range crossed, double length, const double *right) {
    const int only_corners = crossed.first >= sim->guards;
    if (only_corners) return length < CORNER_PRECISION * sim->step;
    for (int g = crossed.first; g <= crossed.last; g++) {
        if (right[g] < 0 && !(right[g] > -OVERSHOOT * sim->band[g])) return 0;
    }
    return length < EVENT_PRECISION * sim->step;
}

/* Closes in on the crossing between a and b, by the Illinois method on whichever guard seems to cross first. */
static int refine(search *query, double a, const double *at_a, double b, const double *at_b) {
    sl_sim *sim = query->sim;
    double *left = sim->search + SL_SEARCH_DEPTH * sim->searched;
    double *right = left + sim->searched;
    double *middle = right + sim->searched;
    const double resolution = 2 * DBL_EPSILON * sl_max(fabs(b), LEAST_TIME_SHARE * sim->step);
    double bias = 1;
    int last_side = 0; /* the end that moved last: -1 for the left one, and 1 for the right one */
    SL_COPY(left, at_a, sim->searched);
    SL_COPY(right, at_b, sim->searched);
    range crossed = find_negative(sim, right);
    for (int iteration = 0; b - a > 2 * resolution && iteration < MOST_ITERATIONS; iteration++) {
        if (is_located(sim, crossed, b - a, right)) break;
        const int halves = iteration > SECANT_ITERATIONS && iteration % 2;
        const double fraction = halves ? 0.5 : first_crossing(crossed, left, right, bias);
        const double t = sl_min(sl_max(a + fraction * (b - a), a + resolution), b - resolution);
        SL_TRY(guards_at(sim, t, middle));
        const range negative = find_negative(sim, middle);
        const int side = negative.last < 0 ? -1 : 1;
        if (side == last_side) {
            bias = side > 0 ? bias / 2 : bias * 2;
        } else {
            bias = 1;
        }
        last_side = side;
        double *taken = middle;
        if (side > 0) {
            b = t;
            crossed = negative;
            middle = right;
            right = taken;
        } else {
            a = t;
            middle = left;
            left = taken;
            note_peaks(sim, left);
        }
    }
    query->when = b;
    query->guard = crossed.first;
    return SL_OK;
}

/* Whether three evenly spaced values are bent enough, and close enough to zero, to hide a crossing. */
static inline int may_hide_crossing(double a, double middle, double b) {
    const double bend = fabs(a - 2 * middle + b);
    const double low = sl_min(a, sl_min(middle, b));
    return !(low > bend / 2) & !(fabs(b - a) > MONOTONE_BENDS * bend) & (bend > 0);
}

/* Whether the parabola through three evenly spaced values dips well below all of them. */
static int dips(double a, double middle, double b) {
    const double bend = a - 2 * middle + b;
    const double low = sl_min(a, sl_min(middle, b));
    const int has_minimum_inside = bend > 0 && fabs(b - a) < 2 * bend;
    return has_minimum_inside && middle - (b - a) * (b - a) / (8 * bend) < DIP_SHARE * low;
}

/* Whether the guards at the ends and the middle of an interval leave room for crossings that their signs do not show.
   A part of a step must show a dip as well. */
static int is_doubtful(const sl_sim *sim, const double *at_a, const double *middle, const double *at_b, int depth) {
    const int count = sim->searched;
    int64_t suspects = 0;
    SL_INDEPENDENT
    for (int g = 0; g < count; g++) {
        suspects += may_hide_crossing(at_a[g], middle[g], at_b[g]);
    }
    if (!suspects || depth == 0) return suspects > 0;
    for (int g = 0; g < count; g++) {
        if (may_hide_crossing(at_a[g], middle[g], at_b[g]) && dips(at_a[g], middle[g], at_b[g])) return 1;
    }
    return 0;
}

/* Searches from a to b, the earlier half first. `at_a` and `at_b` hold the guards at those times. */
static int scan(search *query, double a, const double *at_a, double b, const double *at_b, int depth) {
    sl_sim *sim = query->sim;
    double *middle = sim->search + depth * sim->searched;
    const double t = (a + b) / 2;
    SL_TRY(guards_at(sim, t, middle));
    const int can_halve = depth + 1 < SL_SEARCH_DEPTH && --query->budget > 0 && t > a && t < b;
    const int deeper = can_halve && is_doubtful(sim, at_a, middle, at_b, depth);
    if (deeper) {
        SL_TRY(scan(query, a, at_a, t, middle, depth + 1));
    } else if (has_negative(sim, middle)) {
        return refine(query, a, at_a, t, middle);
    }
    if (query->guard >= 0) return SL_OK;
    note_peaks(sim, middle);
    if (deeper) return scan(query, t, middle, b, at_b, depth + 1);
    return has_negative(sim, at_b) ? refine(query, t, middle, b, at_b) : SL_OK;
}

/* Finds the first state event or corner in the step in hand, which ends at `end`. `guard` is -1 if there is none. */
int sl_find_event(sl_sim *sim, double end, double *when, int *guard) {
    const double *first = sim->stage[0] + sim->n + sim->model->powers;
    const double *last = sim->stage[SL_STAGES - 1] + sim->n + sim->model->powers;
    search query = {.sim = sim, .budget = DIP_BUDGET, .when = end, .guard = -1};
    const double *low = sim->guard_low;
    const double *high = sim->guard_high;
    int64_t near = 0;
    SL_INDEPENDENT
    for (int g = 0, count = sim->searched; g < count; g++) {
        near += low[g] < NEAR_SHARE * (high[g] - low[g]);
    }
    note_peaks(sim, first);
    if (near) SL_TRY(scan(&query, sim->t, first, end, last, 0));
    *when = query.when;
    *guard = query.guard;
    return SL_OK;
}
