/* The search for a start of a Modelica model whose initial conditions reach through friction, play or limits.

   A *trial* is an ordinary start from trial values of the unknowns, in which the latches and the contacts choose their
   modes. Gauss and Newton's method lowers what the conditions miss by, with slopes from differences of trials. Two
   things would defeat it. An unknown may have no effect where it stands, as in open play, so it is moved out until it
   has one. And a contact sticks only at a slip of exactly zero, so some contacts are *pinned*: they hold whatever their
   load and their slip, and zero slip becomes a further condition. Only a trial with no pins can confirm a solution. */
#include "friction.h"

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
/* A condition is met to this share of its terms. Newton's method goes on to rounding where it can. */
#define TOLERANCE 1e-8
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
/* The sets of pins that follow from how the last attempt ended, before others are tried in turn. */
#define GUIDED_ATTEMPTS 6
/* Those others are the choices of up to this many contacts, in which they differ from the pins at the guess. */
#define MOST_CHANGED_PINS 3
/* The trials for the needed unknowns, and again for all of them. It ends a hopeless search within seconds. */
#define MOST_TRIALS 50000

/* One trial. Its rows are the conditions, and then the contacts' slips, which count only if they are pinned. */
typedef struct {
    double *values;      /* of the unknowns */
    double *miss, *size; /* of each row: by how much it is not met, and the size of its terms */
    double *mode;        /* of each contact */
} trial;

typedef struct {
    sl_sim *sim;
    double t;
    int rows, columns; /* the columns are the unknowns that may be varied */
    int trials;
    trial guess, here, next;
    double *pinned, *crossed; /* for each contact: whether it is pinned, and whether a leap reversed its slip */
    double *scale;            /* of each row: the largest size of its terms in this attempt */
    double largest_scale;
    double *nudge, *change;   /* for each column: its nudge, and the change of the rows by that */
    double *triangle;         /* after `factor`, the changes are orthonormal, and this has their shares of each other */
    double *step, *rest;      /* Newton's step, and the miss that it would leave */
    double *other, *shares;   /* room for one more change of the rows, and for its shares of the others */
    double nearest, sides[2]; /* of all trials with no pins, the least miss, and the sides of its worst condition */
    int worst;                /* that condition, or -1 */
} search;

/* The scalar product of two vectors. */
static double dot(const double *a, const double *b, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* Copies a trial, whose arrays follow each other. */
static void copy(const search *s, trial *to, const trial *from) {
    SL_COPY(to->values, from->values, s->sim->model->sought + 2 * s->rows + s->sim->model->contacts);
}

/* Starts from the values of a trial, and fills in the rest of it. Returns whether that went well. */
static int evaluate(search *s, trial *at) {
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
static int evaluate_beside(search *s, int column, double distance) {
    copy(s, &s->next, &s->here);
    s->next.values[column] += distance;
    return evaluate(s, &s->next);
}

/* An amount in a row, as a share of that row's scale. One whose terms have all been zero takes the largest. */
static double scaled(const search *s, int row, double amount) {
    return amount / (s->scale[row] > 0 ? s->scale[row] : s->largest_scale);
}

/* The squared length of a trial's scaled misses. */
static double squared_miss(const search *s, const trial *at) {
    double sum = 0;
    for (int i = 0; i < s->rows; i++) {
        sum += scaled(s, i, at->miss[i]) * scaled(s, i, at->miss[i]);
    }
    return sum;
}

/* Whether all rows are met `here`, to a share of their terms. */
static int is_met(const search *s, double share) {
    for (int i = 0; i < s->rows; i++) {
        const double least = share / TOLERANCE * LEAST_MISS * sl_min(s->scale[i], 1);
        if (fabs(s->here.miss[i]) > share * s->here.size[i] + least) return 0;
    }
    return 1;
}

/* Gives the change of the rows from `here` to `next`, without rounding. Returns its largest share of a row's terms. */
static double find_change(const search *s, double *change) {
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
static double try_nudge(search *s, int column, int side, double *nudge, double *change) {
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
static void find_slopes(search *s, int side) {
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
static void raise_scales(search *s) {
    s->largest_scale = 0;
    for (int i = 0; i < s->rows; i++) {
        s->scale[i] = sl_max(s->scale[i], s->here.size[i]);
        s->largest_scale = sl_max(s->largest_scale, s->scale[i]);
    }
    if (s->largest_scale == 0) s->largest_scale = 1;
}

/* Takes the part along the first columns out of a vector, by Gram and Schmidt's method, and gives its `shares`. */
static void take_out(const search *s, int columns, double *vector, double *shares) {
    for (int k = 0; k < columns; k++) {
        const double *unit = s->change + (size_t)k * s->rows;
        shares[k] = dot(unit, vector, s->rows);
        for (int i = 0; i < s->rows; i++) {
            vector[i] -= shares[k] * unit[i];
        }
    }
}

/* The effect of an unknown beyond that of the earlier ones, after `factor`. It is zero if there is none. */
static double *own_effect(const search *s, int column) {
    return s->triangle + (size_t)column * s->columns + column;
}

/* Factors the slopes, and finds the step of least squares. An unknown with no effect of its own stays as it is. */
static void factor(search *s) {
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
static int helps(search *s, int column, double distance) {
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
static int leave_flat(search *s) {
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
static int evaluate_step(search *s, double share) {
    copy(s, &s->next, &s->here);
    for (int j = 0; j < s->columns; j++) {
        s->next.values[j] += share * s->step[j];
    }
    return evaluate(s, &s->next);
}

/* Halves Newton's step until it lowers the miss. Returns whether it does, with that trial in `next`. */
static int descend(search *s) {
    const double before = squared_miss(s, &s->here);
    for (int halvings = 0; halvings <= MOST_HALVINGS; halvings++) {
        if (evaluate_step(s, ldexp(1, -halvings)) && squared_miss(s, &s->next) < before) return 1;
    }
    return 0;
}

/* Takes the whole step all the same, and notes the contacts whose slip it reverses. Returns whether that went well. */
static int leap(search *s) {
    if (!evaluate_step(s, 1)) return 0;
    for (int i = 0; i < s->sim->model->contacts; i++) {
        s->crossed[i] = s->here.mode[i] * s->next.mode[i] == SL_FORWARD * SL_BACKWARD;
    }
    return 1;
}

/* Moves `here` from the guess to where the rows are met with the present pins, or as near to that as it gets. */
static void approach(search *s) {
    int leaps = 0;
    copy(s, &s->here, &s->guess);
    SL_ZERO(s->crossed, s->sim->model->contacts);
    if (!evaluate(s, &s->here)) return;
    SL_ZERO(s->scale, s->rows);
    for (int round = 0; round < MOST_ROUNDS + s->columns && s->trials < MOST_TRIALS; round++) {
        raise_scales(s);
        if (is_met(s, DBL_EPSILON)) return;
        find_slopes(s, 0);
        factor(s);
        const double share_left = dot(s->rest, s->rest, s->rows) / squared_miss(s, &s->here);
        const int is_near = is_met(s, TOLERANCE);
        if (is_near || share_left < LEAST_GAIN * LEAST_GAIN || !leave_flat(s)) {
            if (share_left > 1 - DEPENDENT) return;
            if (!descend(s) && (is_near || leaps++ == MOST_LEAPS || !leap(s))) return;
        }
        copy(s, &s->here, &s->next);
    }
}

/* Notes the condition that is missed most, if no trial has come nearer than the one just made `here`. */
static void note_miss(search *s) {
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
static int attempt(search *s) {
    const sl_model *model = s->sim->model;
    approach(s);
    SL_ZERO(s->pinned, model->contacts);
    if (!evaluate(s, &s->here)) return 0;
    note_miss(s);
    const int is_solved = is_met(s, TOLERANCE);
    for (int i = 0; i < SL_FIRST_POINT(model); i++) {
        s->pinned[i] = s->here.mode[i] == SL_STUCK || (s->crossed[i] && !is_solved);
    }
    return is_solved;
}

/* Attempts each set of pins that differs from `pins` in `count` of the contacts from `first` on. */
static int attempt_changed(search *s, double *pins, int first, int count) {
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

/* Searches by varying the first so many unknowns. `pins` is room for one more set of them. */
static int solve(search *s, int columns, double *pins) {
    const sl_model *model = s->sim->model;
    s->columns = columns;
    s->trials = 0;
    SL_ZERO(s->pinned, model->contacts);
    const int has_modes = evaluate(s, &s->guess);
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

/* Flags the needed unknowns that can leave the solution `here`, to one side at least, with all conditions still met. */
static void flag_open(search *s, double *flags) {
    s->columns = s->sim->model->needed;
    if (!evaluate(s, &s->here)) return;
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

/* Takes room for some numbers from a block, which is NULL while they are only counted. */
static double *take(double *block, size_t *used, size_t count) {
    *used += count;
    return block ? block + *used - count : NULL;
}

/* Lays out the arrays of a search, after the first `used` numbers of a block. Returns the length of the block. */
static size_t lay_out(search *s, double *block, size_t used) {
    const size_t rows = (size_t)s->rows;
    const size_t sought = (size_t)s->sim->model->sought;
    const size_t contacts = (size_t)s->sim->model->contacts;
    trial *trials[] = {&s->guess, &s->here, &s->next};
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
    search s = {.sim = sim, .t = t, .rows = model->start_conditions + model->contacts, .worst = -1};
    const size_t own = (size_t)(model->needed + model->contacts);
    double *flags = calloc(lay_out(&s, NULL, own), sizeof *flags);
    if (!flags) return sl_fail(sim, SL_NO_MEMORY, 0, 0, 0);
    double *pins = flags + model->needed;
    lay_out(&s, flags, own);
    SL_COPY(s.guess.values, sl_memories(sim) + model->first_sought, model->sought);
    const int is_solved =
        solve(&s, model->needed, pins) || (model->sought > model->needed && solve(&s, model->sought, pins));
    if (is_solved) flag_open(&s, flags);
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
