/* The bounded linear complementarity problem that decides which contacts at zero slip hold, by an active-set method.

   Each member of the basis ends within its limits with no slip acceleration, or at a limit with an acceleration of that
   sign. Each round solves for the free forces, and then either fixes one at the limit that it meets or frees one.
   basis.c has the linear algebra, and explains its terms. */
#include "friction.h"

/* Two contacts reach their limits together if they do so within this share of the way. */
#define SAME_LIMIT 1e-12
/* The method is cycling after this many rounds, and ROUNDS_PER_MEMBER for each member. */
#define MOST_ROUNDS 100
/* This is generous, since a member is as a rule fixed and freed only a few times. */
#define ROUNDS_PER_MEMBER 50

/* By how much a redundant member that is held at a limit exceeds its fair share, relative to its capacity. */
double sl_excess(const sl_sim *sim, int place, const double *force) {
    const sl_friction *friction = &sim->friction;
    double slope = 0;
    for (int i = 0; i < friction->basis.size; i++) {
        slope += sl_null_entry(sim, i, place) * force[friction->basis.member[i]] /
                 friction->capacity[friction->basis.member[i]];
    }
    return friction->side[friction->basis.member[place]] * slope;
}

/* Where the contacts at their limits cannot balance the points with no inertia, the net forces are made as small as
   they can be, by the sum of their squares. The active-set method needs that one measure for all bases. This changes
   friction->target to suit, and leaves the size of each free motion's net force in the points' `share`. */
static void spread_net_forces(sl_sim *sim, const double *drive) {
    sl_friction *friction = &sim->friction;
    const int points = sim->model->points;
    const int first = friction->basis.size - points;
    const int *basic = friction->basis.basic + first;
    double *matrix = sim->massless.matrix;
    double *share = sim->massless.share;
    double *lessened = sim->massless.equations;
    for (int p = 0; p < points; p++) {
        share[p] = basic[p] ? 0 : friction->residual[SL_FIRST_POINT(sim->model) + p];
        for (int q = 0; q < points; q++) {
            double product = basic[p] && p == q;
            for (int j = 0; !basic[p] && !basic[q] && j < points; j++) {
                product += sl_null_entry(sim, first + j, first + p) * sl_null_entry(sim, first + j, first + q);
            }
            matrix[p * points + q] = product;
        }
    }
    sl_dense_solve(points, matrix, share);
    SL_COPY(lessened, drive, sim->model->contacts);
    for (int p = 0; p < points; p++) {
        for (int j = 0; !basic[p] && j < points; j++) {
            lessened[SL_FIRST_POINT(sim->model) + j] -= share[p] * sl_null_entry(sim, first + j, first + p);
        }
    }
    sl_balance(sim, lessened, friction->target);
    sl_residual(sim, drive, friction->target);
}

/* The way in which contact i is driven by those net forces, which outweigh any acceleration. */
static double push_of_points(const sl_sim *sim, int i) {
    const int first = sim->friction.basis.size - sim->model->points;
    double push = 0;
    for (int p = 0; p < sim->model->points; p++) {
        if (!sim->friction.basis.basic[first + p]) {
            push += sl_slip_in_motion(sim, i, first + p) * sim->massless.share[p];
        }
    }
    return push;
}

/* The first contact that reaches its limit together with `blocked`. Of such contacts in a row, the first lets go,
   whichever has the finer tolerance. */
static int first_at_limit(const sl_sim *sim, const double *force, double share, int blocked) {
    const sl_friction *friction = &sim->friction;
    for (int place = 0; friction->basis.member[place] < blocked; place++) {
        const int i = friction->basis.member[place];
        const double change = friction->target[i];
        const double room = (change > 0 ? friction->high[i] : friction->low[i]) - force[i];
        if (!friction->side[i] && change != 0 && room != 0 && fabs(room - share * change) < SAME_LIMIT * fabs(room)) {
            return i;
        }
    }
    return blocked;
}

/* Moves the free forces by up to `most` times friction->target. Returns 1 if one reached a limit first, and now stays
   there. */
static int advance(sl_sim *sim, double *force, double most) {
    sl_friction *friction = &sim->friction;
    int blocked = -1;
    const double whole = most;
    for (int place = 0; place < friction->basis.size; place++) {
        const int i = friction->basis.member[place];
        const double change = friction->target[i];
        const double limit = change > 0 ? friction->high[i] : friction->low[i];
        if (friction->side[i] || change == 0 || isinf(limit)) continue;
        const double room = sl_max((limit - force[i]) / change, 0);
        const int within =
            (whole - (limit - force[i]) / change) * fabs(change) <= INNER_BAND * force_tolerance(sim, i, limit);
        if (!within && room < most) {
            most = room;
            blocked = i;
        }
    }
    if (isinf(most)) return 0;
    if (blocked >= 0 && sim->model->points) blocked = first_at_limit(sim, force, most, blocked);
    for (int place = 0; place < friction->basis.size; place++) {
        const int i = friction->basis.member[place];
        if (!friction->side[i]) force[i] += most * friction->target[i];
    }
    if (blocked < 0) return 0;
    friction->side[blocked] = friction->target[blocked] > 0 ? 1 : -1;
    force[blocked] = friction->side[blocked] > 0 ? friction->high[blocked] : friction->low[blocked];
    return 1;
}

/* The place of a redundant member that cannot hold together with the others, or -1. */
static int find_torn(const sl_sim *sim) {
    const sl_friction *friction = &sim->friction;
    for (int place = 0; place < friction->basis.size; place++) {
        const int i = friction->basis.member[place];
        if (sl_is_spare(sim, place) && fabs(friction->residual[i]) > INNER_BAND * friction->tolerance[i]) return place;
    }
    return -1;
}

/* The first contact that should leave its limit, or -1. One that the others carry does so if it bears more than its
   fair share, and any other if it is driven away from the limit. */
static int find_release(const sl_sim *sim, const double *force) {
    const sl_friction *friction = &sim->friction;
    for (int place = 0; place < friction->basis.size; place++) {
        const int i = friction->basis.member[place];
        if (!friction->side[i]) continue;
        if (is_carried(sim, place)) {
            if (sl_excess(sim, place, force) > INNER_BAND * FAIR_SHARE_BAND) return i;
            continue;
        }
        const double push = push_of_points(sim, i);
        const double drive_left = push != 0 ? push : friction->residual[i];
        if (friction->side[i] * drive_left < 0) return i;
    }
    return -1;
}

/* Solves for the members' forces between friction->low and friction->high. friction->side is the first guess, and then
   the answer. */
int sl_complementarity(sl_sim *sim, const double *drive, double *force) {
    sl_friction *friction = &sim->friction;
    sl_basis *basis = &friction->basis;
    const int n = basis->size;
    int last = n ? basis->member[0] : 0; /* the contact that a failure names */
    basis->valid = 0;
    for (int place = 0; place < n; place++) {
        const int i = basis->member[place];
        if (friction->side[i]) {
            force[i] = friction->side[i] > 0 ? friction->high[i] : friction->low[i];
        } else {
            force[i] = sl_min(sl_max(0, friction->low[i]), friction->high[i]);
        }
    }
    for (int round = 0; round < MOST_ROUNDS + ROUNDS_PER_MEMBER * n; round++) {
        sl_factor_basis(sim);
        SL_COPY(friction->target, force, sim->model->contacts);
        sl_balance(sim, drive, friction->target);
        sl_residual(sim, drive, friction->target);
        if (sim->model->points) spread_net_forces(sim, drive);

        const int torn = find_torn(sim);
        if (torn >= 0) {
            /* The forces grow against each other, along its null vector, until one of them meets a limit. */
            last = basis->member[torn];
            const double direction = friction->residual[last] > 0 ? 1 : -1;
            for (int j = 0; j < n; j++) {
                friction->target[basis->member[j]] = direction * sl_null_entry(sim, j, torn);
            }
            if (!advance(sim, force, INFINITY)) return sl_fail(sim, SL_JAMMED, last, 0, 0);
            continue;
        }
        for (int j = 0; j < n; j++) {
            friction->target[basis->member[j]] -= force[basis->member[j]];
        }
        if (advance(sim, force, 1)) continue;

        const int release = find_release(sim, force);
        if (release < 0) return SL_OK;
        friction->side[release] = 0;
        last = release;
    }
    return sl_fail(sim, SL_FRICTION, last, 0, 0);
}
