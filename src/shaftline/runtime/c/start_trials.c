/* One attempt of start_search.c: Gauss and Newton's method on the conditions of the start, with a given set of pins.

   The slopes are differences of trials. An unknown may have no effect where it stands, as in open play, so it is moved
   out until it has one. */
#include "start_search.h"

/* Slopes are differenced over this share of an unknown, plus LEAST_SIZE. */
#define NUDGE 1e-6
/* In SI. It gives an unknown of zero a scale. */
#define LEAST_SIZE 1e-2
/* A nudge that changes nothing is tried again this many times longer, since large terms may have hidden its effect. */
#define LONGER_NUDGE 1e3
/* A change of a condition below this share of its terms is rounding. */
#define ROUNDING 1e-14
/* A change above this share is clear of rounding by enough to give a slope. */
#define CLEAR_CHANGE 1e-11
/* Slopes of which less than this share differs from the earlier unknowns' add nothing to those. */
#define DEPENDENT 1e-6
/* Where all its terms vanish, it is met to this, in SI, or to this share of the largest that they have been. */
#define LEAST_MISS 1e-12
/* The most rounds of Newton's method, besides one for each unknown. */
#define MOST_ROUNDS 50
/* A step is halved this often before it is taken whole, in the hope that it crosses a jump. */
#define MOST_HALVINGS 8
/* The times that this may happen. A search that goes on leaping has its solution within the jump. */
#define MOST_LEAPS 3
/* An unknown with no effect is moved to either side, each time this much further, up to 1e15 nudges. */
#define REACH_GROWTH 4
#define MOST_REACHES 25
/* The place where its effect begins is then bisected this often, so as not to land beyond a narrow range. */
#define BISECTIONS 10
/* That effect must take away at least this share of its own size from the miss. */
#define LEAST_GAIN 1e-3

/* The scalar product of two vectors. */
static double dot(const double *a, const double *b, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* Copies a trial, whose arrays follow each other. */
static void copy(const sl_search_state *s, sl_trial *to, const sl_trial *from) {
    SL_COPY(to->values, from->values, s->sim->model->sought + 2 * s->rows + s->sim->model->contacts);
}

/* Starts from the values of a trial, and fills in the rest of it. Returns whether that went well. */
int sl_make_trial(sl_search_state *s, sl_trial *at) {
    sl_sim *sim = s->sim;
    const sl_model *model = sim->model;
    s->trials++;
    if (sl_reset(sim, s->t)) return 0;
    SL_COPY(sl_memories(sim) + model->first_sought, at->values, model->sought);
    for (int i = 0; i < model->contacts; i++) {
        if (s->pinned[i]) sim->friction.slack[i] = INFINITY;
    }
    if (sl_settle(sim, SL_STARTING | SL_FROM_START_VALUES | SL_PLACING)) return 0;
    model->conditions(&sim->at, sim->out);
    for (int i = 0; i < model->start_conditions; i++) {
        const double *row = sim->out + 3 * i;
        at->miss[i] = row[0] - row[1];
        at->size[i] = isfinite(row[2]) ? row[2] : fabs(row[0]) + fabs(row[1]);
    }
    for (int i = 0; i < model->contacts; i++) {
        at->miss[model->start_conditions + i] = s->pinned[i] ? sim->friction.slip[i] : 0;
        at->size[model->start_conditions + i] = sim->friction.slip_size[i];
        at->mode[i] = sim->friction.mode[i];
    }
    return isfinite(dot(at->miss, at->miss, s->rows));
}

/* Evaluates `next` where one unknown is further on than `here`. */
static int evaluate_beside(sl_search_state *s, int column, double distance) {
    copy(s, &s->next, &s->here);
    s->next.values[column] += distance;
    return sl_make_trial(s, &s->next);
}

/* An amount in a row, as a share of that row's scale. One whose terms have all been zero takes the largest. */
static double scaled(const sl_search_state *s, int row, double amount) {
    return amount / (s->scale[row] > 0 ? s->scale[row] : s->largest_scale);
}

/* The squared length of a trial's scaled misses. */
static double squared_miss(const sl_search_state *s, const sl_trial *at) {
    double sum = 0;
    for (int i = 0; i < s->rows; i++) {
        sum += scaled(s, i, at->miss[i]) * scaled(s, i, at->miss[i]);
    }
    return sum;
}

/* Whether all rows are met `here`, to a share of their terms. */
int sl_is_met(const sl_search_state *s, double share) {
    for (int i = 0; i < s->rows; i++) {
        const double least = share / TOLERANCE * LEAST_MISS * sl_min(s->scale[i], 1);
        if (fabs(s->here.miss[i]) > share * s->here.size[i] + least) return 0;
    }
    return 1;
}

/* Gives the change of the rows from `here` to `next`, without rounding. Returns its largest share of a row's terms. */
static double find_change(const sl_search_state *s, double *change) {
    double largest = 0;
    for (int i = 0; i < s->rows; i++) {
        const double size = sl_max(s->here.size[i], s->next.size[i]);
        change[i] = s->next.miss[i] - s->here.miss[i];
        if (fabs(change[i]) <= ROUNDING * size) change[i] = 0;
        if (change[i] != 0) largest = sl_max(largest, fabs(change[i]) / size);
    }
    return largest;
}

/* Nudges one unknown to a side, -1 or 1. Gives the nudge and the change, and returns how good those are: the change's
   share of the terms, or less than zero if a contact changed its mode, or the trial failed. */
static double try_nudge(sl_search_state *s, int column, int side, double *nudge, double *change) {
    *nudge = side * NUDGE * (fabs(s->here.values[column]) + LEAST_SIZE);
    SL_ZERO(change, s->rows);
    if (!evaluate_beside(s, column, *nudge)) return -2;
    double share = find_change(s, change);
    if (memcmp(s->here.mode, s->next.mode, (size_t)s->sim->model->contacts * sizeof(double))) return -1;
    if (share < CLEAR_CHANGE && evaluate_beside(s, column, LONGER_NUDGE * *nudge) &&
        !memcmp(s->here.mode, s->next.mode, (size_t)s->sim->model->contacts * sizeof(double))) {
        *nudge *= LONGER_NUDGE;
        share = find_change(s, change) / LONGER_NUDGE;
    }
    return share;
}

/* Finds the change of the rows by each unknown: to one side, or with a `side` of 0, to the better one. */
static void find_slopes(sl_search_state *s, int side) {
    for (int j = 0; j < s->columns; j++) {
        double *change = s->change + (size_t)j * s->rows;
        double nudge;
        const double share = try_nudge(s, j, side ? side : 1, s->nudge + j, change);
        if (!side && try_nudge(s, j, -1, &nudge, s->other) > share) {
            s->nudge[j] = nudge;
            SL_COPY(change, s->other, s->rows);
        }
    }
}

/* Raises the scales to the sizes `here`. They never fall, or shrinking all terms of a row would look like progress. */
static void raise_scales(sl_search_state *s) {
    s->largest_scale = 0;
    for (int i = 0; i < s->rows; i++) {
        s->scale[i] = sl_max(s->scale[i], s->here.size[i]);
        s->largest_scale = sl_max(s->largest_scale, s->scale[i]);
    }
    if (s->largest_scale == 0) s->largest_scale = 1;
}

/* Takes the part along the first columns out of a vector, by Gram and Schmidt's method, and gives its `shares`. */
static void take_out(const sl_search_state *s, int columns, double *vector, double *shares) {
    for (int k = 0; k < columns; k++) {
        const double *unit = s->change + (size_t)k * s->rows;
        shares[k] = dot(unit, vector, s->rows);
        for (int i = 0; i < s->rows; i++) {
            vector[i] -= shares[k] * unit[i];
        }
    }
}

/* The effect of an unknown beyond that of the earlier ones, after `factor`. It is zero if there is none. */
static double *own_effect(const sl_search_state *s, int column) {
    return s->triangle + (size_t)column * s->columns + column;
}

/* Factors the slopes, and finds the step of least squares. An unknown with no effect of its own stays as it is. */
static void factor(sl_search_state *s) {
    for (int j = 0; j < s->columns; j++) {
        double *change = s->change + (size_t)j * s->rows;
        for (int i = 0; i < s->rows; i++) {
            change[i] = scaled(s, i, change[i]);
        }
        const double whole = sqrt(dot(change, change, s->rows));
        take_out(s, j, change, s->triangle + (size_t)j * s->columns);
        const double own = sqrt(dot(change, change, s->rows));
        *own_effect(s, j) = own > DEPENDENT * whole ? own : 0;
        for (int i = 0; i < s->rows; i++) {
            change[i] = *own_effect(s, j) ? change[i] / own : 0;
        }
    }
    for (int i = 0; i < s->rows; i++) {
        s->rest[i] = scaled(s, i, s->here.miss[i]);
    }
    take_out(s, s->columns, s->rest, s->step);
    for (int j = s->columns - 1; j >= 0; j--) {
        s->step[j] = *own_effect(s, j) ? s->step[j] / *own_effect(s, j) : 0;
        for (int k = 0; k < j; k++) {
            s->step[k] -= s->triangle[(size_t)j * s->columns + k] * s->step[j];
        }
        s->step[j] *= -s->nudge[j];
    }
}

/* Whether moving one unknown acts against the miss that Newton's step would leave. It leaves that trial in `next`. */
static int helps(sl_search_state *s, int column, double distance) {
    if (!evaluate_beside(s, column, distance) || find_change(s, s->other) < CLEAR_CHANGE) return 0;
    for (int i = 0; i < s->rows; i++) {
        s->other[i] = scaled(s, i, s->other[i]);
    }
    const double whole = sqrt(dot(s->other, s->other, s->rows));
    take_out(s, s->columns, s->other, s->shares);
    const double own = sqrt(dot(s->other, s->other, s->rows));
    const double gain = -dot(s->other, s->rest, s->rows) / sqrt(dot(s->rest, s->rest, s->rows));
    return own > DEPENDENT * whole && gain > LEAST_GAIN * own;
}

/* Moves one of the unknowns that have no effect to the nearest place where it helps. Returns whether there is one. */
static int leave_flat(sl_search_state *s) {
    for (int reach = 0; reach < 2 * MOST_REACHES; reach++) {
        for (int j = 0; j < s->columns; j++) {
            double outer = (reach % 2 ? -1 : 1) * fabs(s->nudge[j]) * pow(REACH_GROWTH, reach / 2);
            if (*own_effect(s, j) || !helps(s, j, outer)) continue;
            double inner = outer / REACH_GROWTH;
            for (int bisection = 0; bisection < BISECTIONS; bisection++) {
                const double middle = (inner + outer) / 2;
                *(helps(s, j, middle) ? &outer : &inner) = middle;
            }
            return evaluate_beside(s, j, outer);
        }
    }
    return 0;
}

/* Evaluates `next` at a share of Newton's step. */
static int evaluate_step(sl_search_state *s, double share) {
    copy(s, &s->next, &s->here);
    for (int j = 0; j < s->columns; j++) {
        s->next.values[j] += share * s->step[j];
    }
    return sl_make_trial(s, &s->next);
}

/* Halves Newton's step until it lowers the miss. Returns whether it does, with that trial in `next`. */
static int descend(sl_search_state *s) {
    const double before = squared_miss(s, &s->here);
    for (int halvings = 0; halvings <= MOST_HALVINGS; halvings++) {
        if (evaluate_step(s, ldexp(1, -halvings)) && squared_miss(s, &s->next) < before) return 1;
    }
    return 0;
}

/* Takes the whole step all the same, and notes the contacts whose slip it reverses. Returns whether that went well. */
static int leap(sl_search_state *s) {
    if (!evaluate_step(s, 1)) return 0;
    for (int i = 0; i < s->sim->model->contacts; i++) {
        s->crossed[i] = s->here.mode[i] * s->next.mode[i] == SL_FORWARD * SL_BACKWARD;
    }
    return 1;
}

/* Moves `here` from the guess to where the rows are met with the present pins, or as near to that as it gets. */
void sl_approach(sl_search_state *s) {
    int leaps = 0;
    copy(s, &s->here, &s->guess);
    SL_ZERO(s->crossed, s->sim->model->contacts);
    if (!sl_make_trial(s, &s->here)) return;
    SL_ZERO(s->scale, s->rows);
    for (int round = 0; round < MOST_ROUNDS + s->columns && s->trials < MOST_TRIALS; round++) {
        raise_scales(s);
        if (sl_is_met(s, DBL_EPSILON)) return;
        find_slopes(s, 0);
        factor(s);
        const double share_left = dot(s->rest, s->rest, s->rows) / squared_miss(s, &s->here);
        const int is_near = sl_is_met(s, TOLERANCE);
        if (is_near || share_left < LEAST_GAIN * LEAST_GAIN || !leave_flat(s)) {
            if (share_left > 1 - DEPENDENT) return;
            if (!descend(s) && (is_near || leaps++ == MOST_LEAPS || !leap(s))) return;
        }
        copy(s, &s->here, &s->next);
    }
}

/* Flags the needed unknowns that can leave the solution `here`, to one side at least, with all conditions still met. */
void sl_flag_open(sl_search_state *s, double *flags) {
    s->columns = s->sim->model->needed;
    if (!sl_make_trial(s, &s->here)) return;
    raise_scales(s);
    for (int side = -1; side <= 1; side += 2) {
        find_slopes(s, side);
        factor(s);
        for (int j = 0; j < s->columns; j++) {
            const int is_possible = evaluate_beside(s, j, s->nudge[j]);
            if (is_possible && !*own_effect(s, j)) flags[j] = 1;
        }
    }
}
