/* Friction between events: the contact forces in the present modes, the guards that end those modes, and the removal of
   drift. A slipping contact's force is its limit. The stuck ones' forces keep their slip accelerations at zero. */
#include "friction.h"

/* The weight of a contact whose limit follows the load, relative to the largest fixed capacity. */
#define LOADED_CAPACITY 1e-6
/* No weight is below this share of the largest, since forces are divided by it. */
#define LEAST_CAPACITY 1e-12
/* The weight of an infinite limit, relative to the largest finite one. */
#define MOST_CAPACITY 1e3

/* The most rounds of Newton's method on limits that follow the load. Each linear piece takes about one. */
#define MOST_ITERATIONS 50
/* After this many rounds, rounding may be what is left, and a larger miss is accepted. */
#define STRICT_ITERATIONS 10
/* The relative miss that ends the iteration at first. It must be far below the tolerance of a limit. */
#define STRICT 1e-13
/* The relative miss that ends it later. */
#define LENIENT 1e-10
/* The miss that is accepted where all forces are zero, in N or N m. */
#define LEAST_MISS 1e-14
/* A round that leaves more than this share of the miss has stalled. */
#define STALL_RATIO 0.5
/* Where large torques cancel in a small load, rounding leaves a miss that no round lowers. It is accepted up to this
   share of the largest force. */
#define STALLED_SHARE 1e-8
/* Such a miss is always accepted below this, in N or N m. */
#define LEAST_STALLED 1e-11
/* The relative change of a force over which the slopes are differenced. */
#define NUDGE 1e-6
/* The change of a force that is zero, in N or N m. */
#define LEAST_NUDGE 1e-12

/* A force that should be at its limit has left it once it is this many tolerances away. */
#define OFF_LIMIT_TOLERANCES 1e3
/* A projection that would change a state by more than this share of its size is not removing drift. */
#define SMALL_CORRECTION 1e-2
/* Drift is removed at this share of the slip's tolerance, long before it could count as slipping. */
#define DRIFT_SHARE 0.02

/* Gives each point with no inertia, which has no diagonal entry, the size of pivot that its contacts would give it. */
static void scale_points(sl_sim *sim) {
    const sl_model *model = sim->model;
    sl_friction *friction = &sim->friction;
    SL_ZERO(friction->diagonal + SL_FIRST_POINT(model), model->points);
    for (int e = 0; e < model->couplings; e++) {
        const int i = model->coupling_row[e];
        const int j = model->coupling_column[e];
        if (j >= SL_FIRST_POINT(model) && friction->diagonal[i] > 0) {
            friction->diagonal[j] += friction->coupling[e] * friction->coupling[e] / friction->diagonal[i];
        }
    }
}

/* Evaluates the matrix A at sim->at, and notes its diagonal. */
void sl_load_coupling(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    sim->model->coupling(&sim->at, friction->coupling);
    SL_SHORT
    for (int e = 0; e < sim->model->couplings; e++) {
        if (sim->model->coupling_row[e] == sim->model->coupling_column[e]) {
            friction->diagonal[sim->model->coupling_row[e]] = friction->coupling[e];
        }
    }
    friction->basis.valid = 0;
    if (sim->model->points) scale_points(sim);
}

/* Sets the weights by which redundant contacts share a load. One with an infinite limit takes nearly all that it can.
   One whose limit follows the load takes nearly none, as its share would move its limit, and there may be no end to
   that. They must not depend on the modes, or the sharing after an event would differ from that which chose the
   modes. */
void sl_weigh_contacts(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    double largest = 0;
    for (int i = 0; i < sim->model->contacts; i++) {
        friction->capacity[i] = limit_at(friction, i, 1, 1) - limit_at(friction, i, -1, 1);
        if (isfinite(friction->capacity[i]) && !sim->model->load_dependent[i]) {
            largest = sl_max(largest, friction->capacity[i]);
        }
    }
    if (largest == 0) largest = 1;
    for (int i = 0; i < sim->model->contacts; i++) {
        if (isfinite(friction->capacity[i]) && sim->model->load_dependent[i]) {
            friction->capacity[i] = LOADED_CAPACITY * largest;
        }
        friction->capacity[i] =
            sl_min(sl_max(friction->capacity[i], LEAST_CAPACITY * largest), MOST_CAPACITY * largest);
    }
}

/* Makes the stuck contacts the basis, and lists those that slip and those at a limit that does not follow the load. */
static void gather_stuck(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    friction->basis.size = friction->bounds = friction->slips = 0;
    for (int i = 0; i < sim->model->contacts; i++) {
        if (friction->mode[i] == SL_OPEN) {
            friction->force[i] = 0;
            continue;
        }
        if (friction->mode[i] == SL_STUCK) {
            friction->basis.member[friction->basis.size++] = i;
        } else {
            friction->slipping[friction->slips++] = i;
        }
        if (friction->side[i] && !sim->model->load_dependent[i]) {
            friction->bound_limit[friction->bounds] = bound_place(friction, i);
            friction->bound[friction->bounds++] = i;
        }
    }
    sl_factor_basis(sim);
    sl_drop_open_columns(sim);
    friction->basis.valid = 1;
}

/* Sets the forces that are at fixed limits, and then solves for those of the stuck contacts. */
static inline void spread(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    SL_SHORT
    for (int j = 0; j < friction->bounds; j++) {
        friction->force[friction->bound[j]] = force_at(friction->limits[friction->bound_limit[j]]);
    }
    if (!friction->basis.size) return;
    if (friction->basis.redundant) sl_weigh_contacts(sim);
    sl_balance(sim, friction->drive, friction->force);
}

/* How far the load-dependent forces are from the limits that they lead to. */
static int misfit(sl_sim *sim, int count, double *out) {
    sl_friction *friction = &sim->friction;
    spread(sim);
    SL_TRY(sl_solve_loops(sim, SL_AFTER_FRICTION));
    sim->model->limits(&sim->at, friction->limits);
    for (int j = 0; j < count; j++) {
        out[j] = friction->force[friction->loaded[j]] - bound_force(friction, friction->loaded[j]);
    }
    return SL_OK;
}

/* The scale of the force of contact i: what it carries, and what it would have to carry to hold on its own. */
static double force_scale(const sl_friction *friction, int i) {
    return fabs(friction->force[i]) + (friction->diagonal[i] > 0 ? friction->drive_size[i] / friction->diagonal[i] : 0);
}

/* The largest scale of any contact's force. */
double sl_largest_force(const sl_sim *sim) {
    const sl_friction *friction = &sim->friction;
    double largest = 0;
    for (int i = 0; i < SL_FIRST_POINT(sim->model); i++) {
        largest = sl_max(largest, force_scale(friction, i));
    }
    return largest;
}

/* Fills in the slopes of the misses by the load-dependent forces, by differences. `nudged` is room for one more
   miss. */
static int find_slopes(sl_sim *sim, int count, const double *miss, double *nudged, double *slopes) {
    sl_friction *friction = &sim->friction;
    for (int j = 0; j < count; j++) {
        double *force = &friction->force[friction->loaded[j]];
        const double kept = *force;
        const double nudge = -copysign(NUDGE * (fabs(kept) + fabs(miss[j])) + LEAST_NUDGE, miss[j]);
        *force += nudge;
        SL_TRY(misfit(sim, count, nudged));
        *force = kept;
        for (int i = 0; i < count; i++) {
            slopes[i * count + j] = (nudged[i] - miss[i]) / nudge;
        }
    }
    return SL_OK;
}

/* Newton's method on the forces whose limits depend on the load. Those limits are piecewise linear, as a rule.
   If stuck contacts are `wedged`, so that no forces keep them at their limits, they let go, and their guards call for
   a new sharing of the load. */
static int solve_loaded(sl_sim *sim, int wedged) {
    sl_friction *friction = &sim->friction;
    int count = 0;
    int any_stuck = 0;
    for (int i = 0; i < sim->model->contacts; i++) {
        if (!isfinite(friction->force[i])) friction->force[i] = 0;
        if (!sim->model->load_dependent[i] || !friction->side[i] || friction->mode[i] == SL_OPEN) continue;
        if (wedged) friction->force[i] = 0;
        if (!wedged || friction->mode[i] != SL_STUCK) {
            friction->loaded[count++] = i;
            any_stuck |= friction->mode[i] == SL_STUCK;
        }
    }
    double *miss = friction->newton;
    double *nudged = miss + count;
    double *slopes = nudged + count;
    double last = INFINITY;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        SL_TRY(misfit(sim, count, miss));
        const double share = iteration < STRICT_ITERATIONS ? STRICT : LENIENT;
        int close = 1;
        double worst = 0;
        for (int j = 0; j < count; j++) {
            close &= fabs(miss[j]) <= share * force_scale(friction, friction->loaded[j]) + LEAST_MISS;
            worst = sl_max(worst, fabs(miss[j]));
        }
        if (close) return SL_OK;
        if (worst > STALL_RATIO * last && worst < STALLED_SHARE * sl_largest_force(sim) + LEAST_STALLED) return SL_OK;
        last = worst;
        SL_TRY(find_slopes(sim, count, miss, nudged, slopes));
        if (!sl_dense_solve(count, slopes, miss)) break;
        for (int j = 0; j < count; j++) {
            friction->force[friction->loaded[j]] -= miss[j];
        }
    }
    return any_stuck ? solve_loaded(sim, 1) : sl_fail(sim, SL_FRICTION, friction->loaded[0], 0, 0);
}

/* Solves for the contact forces at sim->at, with the modes as they are. */
int sl_friction_forces(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    sim->model->terms(&sim->at, friction->slip);
    if (sim->model->coupling_varies) sl_load_coupling(sim);
    if (!friction->basis.valid) gather_stuck(sim);
    sim->model->limits(&sim->at, friction->limits);
    if (friction->loads) return solve_loaded(sim, 0);
    spread(sim);
    return SL_OK;
}

/* Sets the first two guards of a stuck contact whose force is free: its distances from its high and its low limit. */
static void guard_limits(const sl_sim *sim, int i, double *guards, double *bands) {
    const sl_friction *friction = &sim->friction;
    const double high = limit_at(friction, i, 1, 1);
    const double low = limit_at(friction, i, -1, 1);
    const double high_band = force_tolerance(sim, i, high) + friction->offset[i];
    const double low_band = force_tolerance(sim, i, low) + friction->offset[i];
    if (!isinf(high)) {
        bands[0] = high_band;
        guards[0] = high - friction->force[i] + high_band;
    }
    if (!isinf(low)) {
        bands[1] = low_band;
        guards[1] = friction->force[i] - low + low_band;
    }
}

/* Sets the first two guards of a stuck contact at a limit: that it bears no more than its fair share of the load, and
   that its force stays at the limit. */
static void guard_share(const sl_sim *sim, int place, double *guards, double *bands) {
    const sl_friction *friction = &sim->friction;
    const int i = friction->basis.member[place];
    /* A limit that follows the load has its weight scaled down already; see sl_weigh_contacts. */
    bands[0] = sim->model->load_dependent[i] ? 1 : FAIR_SHARE_BAND;
    guards[0] = bands[0] + friction->offset[i] - sl_excess(sim, place, friction->force);
    const double allowed = OFF_LIMIT_TOLERANCES * force_tolerance(sim, i, friction->force[i]);
    const double beyond =
        sl_max(friction->force[i] - limit_at(friction, i, 1, 1), limit_at(friction, i, -1, 1) - friction->force[i]);
    const double distance = friction->wedged[i] ? beyond : fabs(friction->force[i] - bound_force(friction, i));
    if (distance > allowed) guards[1] = -1;
}

/* Sets each contact's three guards. A slipping contact watches its slip. A stuck one watches its two limits, or at a
   limit its share of the load; and if it is redundant, that the others keep its slip at zero. */
void sl_friction_guards(sl_sim *sim, double *guards) {
    sl_friction *friction = &sim->friction;
    const sl_basis *basis = &friction->basis;
    double *bands = sim->band + sim->model->guards;
    SL_INDEPENDENT
    for (int g = 0, count = SL_CONTACT_GUARDS * sim->model->contacts; g < count; g++) {
        guards[g] = 1;
    }
    SL_SHORT
    for (int j = 0; j < friction->slips; j++) {
        const int i = friction->slipping[j];
        const int first = SL_CONTACT_GUARDS * i;
        bands[first] = slip_tolerance(friction, i) + friction->offset[i];
        guards[first] = friction->mode[i] * friction->slip[i] + bands[first];
    }
    if (!basis->size) return;
    sl_member_residual(sim);
    int is_weighed = 0;
    for (int place = 0; place < basis->size - sim->model->points; place++) {
        const int i = basis->member[place];
        const int first = SL_CONTACT_GUARDS * i;
        if (!friction->side[i]) guard_limits(sim, i, guards + first, bands + first);
        if (basis->basic[place]) continue;
        if (!is_weighed) sl_weigh_contacts(sim);
        is_weighed = 1;
        if (friction->side[i]) guard_share(sim, place, guards + first, bands + first);
        bands[first + 2] = friction->tolerance[i];
        guards[first + 2] = friction->tolerance[i] - fabs(friction->residual[i]);
    }
}

/* Whether contact i is a stop or a freewheel that bears a load: it is rigid in the direction of its force alone. */
static int is_loaded_stop(const sl_sim *sim, int i) {
    const sl_friction *friction = &sim->friction;
    const int side = friction->force[i] > 0 ? 1 : -1;
    if (!isinf(limit_at(friction, i, side, 1)) || isinf(limit_at(friction, i, -side, 1))) return 0;
    return fabs(friction->force[i]) > OFF_LIMIT_TOLERANCES * force_tolerance(sim, i, 0);
}

/* Whether contact i has a limit that follows the load, as a lead screw has, and could now hold some of that load. */
static int is_loaded_gear(const sl_sim *sim, int i) {
    if (!sim->model->load_dependent[i]) return 0;
    const double range = limit_at(&sim->friction, i, 1, 1) - limit_at(&sim->friction, i, -1, 1);
    return range > OFF_LIMIT_TOLERANCES * force_tolerance(sim, i, 0);
}

/* Marks in `is_tied` the members that can trade load with the one at the place `first`, through the null vectors. */
static void find_tied(const sl_sim *sim, int first, int count, int *is_tied) {
    SL_ZERO(is_tied, count);
    is_tied[first] = 1;
    for (int grown = 1; grown;) {
        grown = 0;
        for (int j = 0; j < count; j++) {
            if (!sl_is_redundant(sim, j)) continue;
            int touches = 0;
            for (int place = 0; place < count; place++) {
                touches |= is_tied[place] && sl_null_entry(sim, place, j) != 0;
            }
            for (int place = 0; touches && place < count; place++) {
                if (is_tied[place] || sl_null_entry(sim, place, j) == 0) continue;
                is_tied[place] = grown = 1;
            }
        }
    }
}

/* Reports a stop that holds a load together with a stuck gear. The rule for sharing gives all of it to the stop, as if
   the gear had no friction. The true split depends on elasticity that the model lacks. */
void sl_note_undetermined_load(sl_sim *sim) {
    const sl_basis *basis = &sim->friction.basis;
    const int count = basis->size - sim->model->points;
    int *is_tied = sim->friction.kept_side;
    for (int stop = 0; stop < count; stop++) {
        if (!is_loaded_stop(sim, basis->member[stop])) continue;
        find_tied(sim, stop, count, is_tied);
        for (int gear = 0; gear < count; gear++) {
            if (gear == stop || !is_tied[gear] || !is_loaded_gear(sim, basis->member[gear])) continue;
            sim->report.undetermined[0] = 1 + basis->member[stop];
            sim->report.undetermined[1] = 1 + basis->member[gear];
            return;
        }
    }
}

/* Changes x by the impulses that bring the basic members' slips to zero, if that is a small correction. It is not
   at a dead centre, where a slider's slip vanishes though its crank turns on. */
void sl_project(sl_sim *sim, double *x) {
    const sl_friction *friction = &sim->friction;
    const sl_basis *basis = &friction->basis;
    SL_ZERO(sim->v, sim->model->contacts);
    for (int i = 0; i < basis->size; i++) {
        for (int j = 0; basis->basic[i] && j < basis->size; j++) {
            if (basis->basic[j]) {
                sim->v[basis->member[i]] += basis->swept[i * basis->size + j] * friction->slip[basis->member[j]];
            }
        }
    }
    sim->model->impulse(&sim->at, sim->out);
    for (int i = 0; sim->model->coupling_varies && i < sim->model->states; i++) {
        const double size = sl_max(fabs(x[i]), sl_max(sim->floor[i], sim->model->nominal[i]));
        if (!(fabs(sim->out[i]) < SMALL_CORRECTION * size)) return;
    }
    for (int i = 0; i < sim->model->states; i++) {
        x[i] += sim->out[i];
    }
}

/* Keeps stuck contacts at zero slip, against rounding and integration error. The model must be located at (t, x). */
int sl_remove_drift(sl_sim *sim, double t, double *x, int *moved) {
    const sl_friction *friction = &sim->friction;
    *moved = 0;
    for (int place = 0; place < friction->basis.size; place++) {
        const int i = friction->basis.member[place];
        *moved |= friction->basis.basic[place] && fabs(friction->slip[i]) > DRIFT_SHARE * slip_tolerance(friction, i);
    }
    if (!*moved) return SL_OK;
    sl_project(sim, x);
    return sl_locate(sim, t, x);
}
