/* Friction at an event: impacts, and the choice of which contacts stick and which slip. All contacts at zero slip are
   decided together, by the complementarity problem of complementarity.c. */
#include "friction.h"

/* A guard fires one tolerance past zero slip, so a contact within this many is at zero slip. */
#define ZERO_SLIP_TOLERANCES 2
/* A slip of more than this many tolerances is motion, and not what rounding has left. */
#define REAL_SLIP_TOLERANCES 1e3
/* A slip above this share of the speeds is too far past zero to be brought back to it. */
#define CLEAR_SLIP 1e-6
/* An overload above this share of the largest force is not a magnified tolerance. */
#define CLEAR_OVERLOAD 1e-6
/* A low limit that is above the high one by more than this, in N or N m, shows a wrong sign. */
#define CROSSED_LIMITS 1e-6

/* The most rounds in which limits follow the load. The guards judge whatever is reached by then. */
#define MOST_SUBSTITUTIONS 300
/* The substitution ends when the forces change by less than this share, which is rounding. */
#define SETTLED_SHARE 1e-13
/* It also ends at a change below this, in N or N m, for forces that are all zero. */
#define LEAST_CHANGE 1e-14
/* A round that leaves more than this share of the change may be swinging, so the damping factor is halved. */
#define SLOW_RATIO 0.9
/* The factor goes no lower than this, or the rounds would run out before the forces arrive. */
#define LEAST_DAMPING 0.125

/* Brings the contacts marked in friction->was to zero slip, and notes as slack whatever cannot be removed. */
static int snap(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    const int count = sim->model->contacts;
    friction->basis.size = friction->basis.valid = 0;
    SL_COPY(friction->was_side, friction->side, count);
    for (int i = 0; i < count; i++) { /* a soft contact's slip is what tells it the slope of its input */
        if (friction->was[i] && !(sim->softness && sim->model->driven[i])) {
            friction->basis.member[friction->basis.size++] = i;
            friction->side[i] = 0;
        }
    }
    if (friction->basis.size) {
        sl_factor_basis(sim);
        sl_project(sim, sim->x);
        SL_COPY(friction->side, friction->was_side, count);
        SL_TRY(sl_locate(sim, sim->t, sim->x));
    }
    for (int i = 0; i < count; i++) {
        if (friction->was[i]) friction->slack[i] = fabs(friction->slip[i]);
    }
    return SL_OK;
}

/* Gives contact i a mode, and forgets what was allowed it in the last one. */
void sl_set_mode(sl_sim *sim, int i, int mode) {
    sl_friction *friction = &sim->friction;
    friction->mode[i] = mode;
    friction->side[i] = mode == SL_OPEN ? 0 : mode;
    friction->offset[i] = friction->weakened[i] = 0;
    friction->basis.valid = 0;
}

/* Brings the stuck contacts to zero slip. */
int sl_snap_stuck(sl_sim *sim) {
    for (int i = 0; i < sim->model->contacts; i++) {
        sim->friction.was[i] = sim->friction.mode[i] == SL_STUCK;
    }
    return snap(sim);
}

/* Marks the contacts whose slip is that of a free point with no inertia. It is the point's balance, and not an
   acceleration, that tells whether they go on slipping. The basis must be that of the stuck contacts. */
static void find_led(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    SL_ZERO(friction->led, sim->model->contacts);
    for (int place = friction->basis.size - sim->model->points; place < friction->basis.size; place++) {
        for (int i = 0; !friction->basis.basic[place] && i < SL_FIRST_POINT(sim->model); i++) {
            friction->led[i] |= friction->mode[i] != SL_STUCK && sl_slip_in_motion(sim, i, place) != 0;
        }
    }
}

/* Whether contact i is at zero slip, up to its tolerance and to what no impulse could remove. */
int sl_is_at_zero_slip(const sl_friction *friction, int i) {
    return fabs(friction->slip[i]) <= ZERO_SLIP_TOLERANCES * slip_tolerance(friction, i) + friction->slack[i];
}

/* With points of no inertia, the speeds must be found before the forces can be shared. So this first gives each contact
   the mode that its slip calls for, and then balances the points in those modes. */
static int prepare_points(sl_sim *sim, const double *engaged, int starting, int *changed, int *moved) {
    sl_friction *friction = &sim->friction;
    for (int i = 0; i < SL_FIRST_POINT(sim->model); i++) {
        int mode = friction->slip[i] > 0 ? SL_FORWARD : SL_BACKWARD;
        if (sl_is_at_zero_slip(friction, i)) mode = friction->mode[i] == SL_OPEN ? SL_STUCK : (int)friction->mode[i];
        if (!engaged[i]) mode = SL_OPEN;
        if (mode != friction->mode[i]) {
            sl_set_mode(sim, i, mode);
            *changed = i;
        }
        if (abs(mode) == 1) friction->offset[i] = sl_max(-mode * friction->slip[i], 0);
    }
    /* A contact that others held at its limit may now be the only one that holds its point. */
    for (int i = 0; *changed >= 0 && i < SL_FIRST_POINT(sim->model); i++) {
        if (friction->mode[i] == SL_STUCK) sl_set_mode(sim, i, SL_STUCK);
    }
    if (*changed >= 0) return SL_OK;
    SL_TRY(sl_relax_points(sim, starting, changed));
    *moved = *changed >= 0;
    return SL_OK;
}

/* Brings the contacts that were stuck, or whose slip has just crossed zero, to zero slip. Each event begins with
   this. */
int sl_arrive(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    if (sim->model->points) find_led(sim);
    for (int i = 0; i < sim->model->contacts; i++) {
        friction->was[i] = friction->mode[i] == SL_STUCK ||
                           (friction->mode[i] != SL_OPEN && friction->mode[i] * friction->slip[i] < 0);
        friction->slack[i] = 0;
        /* A point that has lost its balance may be far past zero slip. It is left to find a new one. */
        if (friction->led[i] && fabs(friction->slip[i]) > CLEAR_SLIP * (friction->slip_size[i] + 1)) {
            friction->was[i] = 0;
        }
        if (friction->was[i] && friction->led[i]) sl_set_mode(sim, i, SL_STUCK);
    }
    return snap(sim);
}

/* Whether a contact slips the way in which it can pass no impulse in an impact. */
static int runs_free(const sl_friction *friction, int i) {
    return fabs(friction->slip[i]) > REAL_SLIP_TOLERANCES * slip_tolerance(friction, i) + friction->slack[i] &&
           (friction->slip[i] > 0 ? friction->high[i] : friction->low[i]) == 0;
}

/* Applies the impulses sim->v to the states. An impulse works at the mean of the speeds before and after it, so its
   energies are taken half way. So is the change of the states, since a temperature takes up such an energy. */
static int apply_impulses(sl_sim *sim) {
    const sl_model *model = sim->model;
    model->impulse(&sim->at, sim->trial);
    for (int i = 0; i < model->states; i++) {
        sim->x[i] += sim->trial[i] / 2;
    }
    SL_TRY(sl_locate(sim, sim->t, sim->x));
    model->impulse(&sim->at, sim->out);
    for (int i = 0; i < sim->n; i++) {
        sim->x[i] += i < model->states ? sim->out[i] - sim->trial[i] / 2 : sim->out[i];
    }
    for (int i = 0; i < model->powers; i++) {
        sim->energy[i] += sim->out[sim->n + i];
    }
    return sl_locate(sim, sim->t, sim->x);
}

/* A plastic impact. Only an infinite limit can pass an impulse; a finite one slips. A one-way contact that is slipping
   freely joins in only once the impact has used up its slip, so this may be only the first part of the impact. */
static int collide(sl_sim *sim, const double *engaged) {
    sl_friction *friction = &sim->friction;
    const sl_model *model = sim->model;
    friction->basis.size = 0;
    SL_COPY(friction->was_side, friction->side, model->contacts);
    SL_ZERO(sim->v, model->contacts);
    SL_ZERO(friction->was, model->contacts);
    for (int i = 0; i < model->contacts; i++) {
        friction->low[i] = isinf(limit_at(friction, i, -1, 0)) ? -INFINITY : 0;
        friction->high[i] = isinf(limit_at(friction, i, 1, 0)) ? INFINITY : 0;
        friction->least_tolerance[i] = ZERO_SLIP_TOLERANCES * slip_tolerance(friction, i);
        friction->capacity[i] = 1;
        friction->side[i] = 0;
        if (engaged[i] && friction->low[i] < friction->high[i] && !runs_free(friction, i)) {
            friction->basis.member[friction->basis.size++] = i;
        }
    }
    SL_TRY(sl_complementarity(sim, friction->slip, sim->v));
    sl_residual(sim, friction->slip, sim->v);
    double part = 1;
    for (int i = 0; i < model->contacts; i++) {
        if (engaged[i] && friction->low[i] < friction->high[i] && runs_free(friction, i) &&
            friction->slip[i] * friction->residual[i] < 0) {
            part = sl_min(part, friction->slip[i] / (friction->slip[i] - friction->residual[i]));
        }
    }
    for (int i = 0; i < model->contacts; i++) {
        sim->v[i] *= part;
    }
    for (int place = 0; place < friction->basis.size; place++) {
        friction->was[friction->basis.member[place]] = part == 1 && !friction->side[friction->basis.member[place]];
    }
    SL_COPY(friction->side, friction->was_side, model->contacts);

    SL_TRY(apply_impulses(sim));
    return snap(sim);
}

/* Solves the complementarity problem, and brings limits that follow the load into line by damped substitution. */
static int share_load(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    const int count = sim->model->contacts;
    double *guess = sim->v;
    double damping = 1;
    double last = INFINITY;
    for (int iteration = 0;; iteration++) {
        SL_COPY(guess, friction->force, count);
        for (int i = 0; i < count; i++) {
            friction->low[i] = limit_at(friction, i, -1, !friction->broken[i]);
            friction->high[i] = limit_at(friction, i, 1, !friction->broken[i]);
            if (is_pinned(friction, i)) {
                friction->low[i] = -INFINITY;
                friction->high[i] = INFINITY;
            }
            if (sim->model->load_dependent[i] && fabs(friction->mode[i]) == 1) {
                friction->force[i] = bound_force(friction, i);
            }
        }
        SL_TRY(sl_complementarity(sim, friction->drive, friction->force));
        double change = 0;
        double size = 0;
        for (int i = 0; i < count; i++) {
            change = sl_max(change, fabs(friction->force[i] - guess[i]));
            size = sl_max(size, fabs(friction->force[i]));
        }
        if (!friction->loads || !friction->basis.size) return SL_OK;
        if (change <= SETTLED_SHARE * size + LEAST_CHANGE || iteration == MOST_SUBSTITUTIONS) return SL_OK;
        if (change > SLOW_RATIO * last) damping = sl_max(damping / 2, LEAST_DAMPING);
        last = change;
        for (int i = 0; i < count; i++) {
            friction->force[i] = guess[i] + damping * (friction->force[i] - guess[i]);
        }
        SL_TRY(sl_solve_loops(sim, SL_AFTER_FRICTION));
        sim->model->limits(&sim->at, friction->limits);
    }
}

/* A self-locking gear with nothing on its driving side has two solutions: it holds, or it falls with no load and so no
   friction. It is to hold if it can, so the search starts from the forces with all members stuck, if those are
   allowed. */
static int try_holding(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    const int count = sim->model->contacts;
    int *sides = friction->kept_side;
    SL_COPY(sides, friction->side, count);
    SL_COPY(friction->low, friction->force, count);
    for (int place = 0; place < friction->basis.size; place++) {
        friction->side[friction->basis.member[place]] = 0;
    }
    sl_factor_basis(sim);
    sl_balance(sim, friction->drive, friction->force);
    SL_COPY(friction->side, sides, count);
    int holds = sl_solve_loops(sim, SL_AFTER_FRICTION) == SL_OK;
    sim->model->limits(&sim->at, friction->limits);
    for (int place = 0; place < friction->basis.size; place++) {
        const int i = friction->basis.member[place];
        if (sim->model->load_dependent[i]) {
            holds &=
                friction->force[i] >= limit_at(friction, i, -1, 1) && friction->force[i] <= limit_at(friction, i, 1, 1);
        }
    }
    if (holds) return SL_OK;
    SL_COPY(friction->force, friction->low, count);
    SL_TRY(sl_solve_loops(sim, SL_AFTER_FRICTION));
    sim->model->limits(&sim->at, friction->limits);
    return SL_OK;
}

/* Whether a contact whose limit follows the load has only now come to zero slip. */
static int has_loaded_arrival(const sl_sim *sim) {
    const sl_friction *friction = &sim->friction;
    int found = 0;
    for (int place = 0; friction->loads && place < friction->basis.size; place++) {
        const int i = friction->basis.member[place];
        found |= sim->model->load_dependent[i] && friction->was[i] != SL_STUCK;
    }
    return found;
}

/* Decides all members of the basis together. Each may use its holding limits until it breaks away. */
static int stick_or_slip(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    const sl_basis *basis = &friction->basis;
    sl_weigh_contacts(sim);
    if (has_loaded_arrival(sim)) SL_TRY(try_holding(sim));
    int again = 1;
    while (again) {
        SL_TRY(share_load(sim));
        again = 0;
        for (int place = 0; place < basis->size; place++) {
            const int i = basis->member[place];
            const int side = friction->side[i];
            friction->mode[i] = is_carried(sim, place) ? SL_STUCK : side;
            if (friction->mode[i] != SL_STUCK && !friction->broken[i]) {
                friction->broken[i] = 1;
                again |= limit_at(friction, i, side, 0) != limit_at(friction, i, side, 1);
            }
        }
    }
    return SL_OK;
}

/* Whether the stuck contacts are within their limits and their shares, as their guards judge it. */
static int stuck_ones_hold(sl_sim *sim) {
    sl_friction_guards(sim, sim->out);
    for (int g = 0; g < SL_CONTACT_GUARDS * sim->model->contacts; g++) {
        if (sim->friction.mode[g / SL_CONTACT_GUARDS] == SL_STUCK && !(sim->out[g] > 0)) return 0;
    }
    return 1;
}

/* Whether a contact broke away, but was then held all the same, as its lower force raised the limit of another. */
static int is_weakened(const sl_friction *friction, int i) {
    return friction->mode[i] == SL_STUCK && friction->side[i] && friction->broken[i];
}

/* Widens a stuck contact's guards where they object to the very sharing that has been chosen again, as they can where
   limits follow the load. */
static void excuse(sl_sim *sim, int i, const double *guards) {
    sl_friction *friction = &sim->friction;
    if (friction->side[i]) {
        /* Shedding load may lower a limit faster than the force. Then the unfair share stands, as it holds equally
           well. */
        if (guards[0] <= 0) friction->offset[i] = 2 * (friction->offset[i] - guards[0]) + 1;
        friction->wedged[i] |= guards[1] <= 0;
        return;
    }
    /* A self-locking gear magnifies the tolerance of the contacts that load it. It slips once the overload is clear. */
    const double margin = sl_min(guards[0], guards[1]);
    const double wider = 2 * (friction->offset[i] - margin);
    if (margin <= 0 && wider < CLEAR_OVERLOAD * sl_largest_force(sim)) friction->offset[i] = wider;
}

/* Looks for a contact that slips against an infinite limit, and carries out that impact. `hit` is the contact, and
   otherwise stays as it is. It fails for a contact with a wrong sign, and for an impact at the start. */
static int handle_impact(sl_sim *sim, const double *engaged, int starting, int *hit) {
    const sl_friction *friction = &sim->friction;
    for (int i = 0; i < sim->model->contacts; i++) {
        if (!engaged[i]) continue;
        if (friction->diagonal[i] < 0 || limit_at(friction, i, -1, 0) > limit_at(friction, i, 1, 0) + CROSSED_LIMITS) {
            return sl_fail(sim, SL_WRONG_SIGN, i, 0, 0);
        }
        const int side = friction->slip[i] > 0 ? 1 : -1;
        if (sl_is_at_zero_slip(friction, i) || !isinf(limit_at(friction, i, side, 0))) continue;
        if (starting && !friction->led[i] &&
            fabs(friction->slip[i]) > REAL_SLIP_TOLERANCES * slip_tolerance(friction, i)) {
            return sl_fail(sim, SL_START_IMPACT, i, friction->slip[i], 0);
        }
        *hit = i;
        return collide(sim, engaged);
    }
    return SL_OK;
}

/* Gives the contacts that are open or slipping their modes, and makes those at zero slip the basis. One of those that
   is already accelerating the way it slips counts as broken away. The old modes and sides go to `was` and
   `was_side`. */
static void sort_contacts(sl_sim *sim, const double *engaged) {
    sl_friction *friction = &sim->friction;
    for (int i = 0; i < sim->model->contacts; i++) {
        friction->least_tolerance[i] = least_tolerance(friction, i);
    }
    sl_residual(sim, friction->drive, friction->force);
    friction->basis.size = friction->basis.valid = 0;
    for (int i = 0; i < sim->model->contacts; i++) {
        const int was = (int)friction->mode[i];
        friction->was[i] = was;
        friction->was_side[i] = friction->side[i];
        if (!engaged[i] && !is_pinned(friction, i)) {
            friction->mode[i] = SL_OPEN;
            friction->side[i] = 0;
            friction->force[i] = 0;
        } else if (friction->led[i]) {
            friction->force[i] = bound_force(friction, i);
        } else if (sl_is_at_zero_slip(friction, i)) {
            friction->basis.member[friction->basis.size++] = i;
            friction->broken[i] =
                abs(was) == 1 && was * friction->residual[i] > 0 && !isinf(limit_at(friction, i, was, 0));
            friction->side[i] = friction->broken[i] ? was : 0;
        } else {
            friction->mode[i] = friction->side[i] = friction->slip[i] > 0 ? 1 : -1;
            friction->force[i] = bound_force(friction, i);
        }
    }
}

/* Compares the new modes with the old, and sets each guard's offset. Returns the last contact that changed, or -1.
   If the stuck contacts were `holding` and no mode changed, the old sides stand: where limits follow the load, rounding
   could otherwise share it out anew in every round. */
static int adopt_modes(sl_sim *sim, int holding) {
    sl_friction *friction = &sim->friction;
    const int count = sim->model->contacts;
    int changed = -1;
    int same = holding;
    for (int i = 0; i < count; i++) {
        same &= friction->mode[i] == friction->was[i];
    }
    if (same) SL_COPY(friction->side, friction->was_side, count);
    for (int i = 0; i < count; i++) {
        const int kept = friction->mode[i] == friction->was[i] && friction->side[i] == friction->was_side[i];
        if (!kept) {
            changed = i;
            friction->wedged[i] = 0;
        }
        if (!same && friction->loads && friction->weakened[i] != is_weakened(friction, i)) {
            friction->weakened[i] = is_weakened(friction, i);
            changed = i;
        }
        if (fabs(friction->mode[i]) == 1) {
            friction->offset[i] = sl_max(-friction->mode[i] * friction->slip[i], 0);
        } else if (!kept || !friction->loads) {
            friction->offset[i] = 0;
        } else {
            excuse(sim, i, sim->out + SL_CONTACT_GUARDS * i);
        }
    }
    return changed;
}

/* Whether each contact is open or clearly slipping, and has that mode already. Most ticks of a clock find them so. */
static int are_all_clear(const sl_sim *sim, const double *engaged) {
    const sl_friction *friction = &sim->friction;
    for (int i = 0; i < sim->model->contacts; i++) {
        const int mode = friction->slip[i] > 0 ? SL_FORWARD : SL_BACKWARD;
        if (is_pinned(friction, i) || friction->mode[i] != (engaged[i] ? mode : SL_OPEN)) return 0;
        if (engaged[i] && (sl_is_at_zero_slip(friction, i) || friction->offset[i] != 0)) return 0;
    }
    return 1;
}

/* Sets the modes that suit the present point. `changed` is a contact whose mode or slip changed, or -1. `collided` is
   set if an impact or a jump has changed the states. The model stays located only if the basis stays valid. */
int sl_choose_modes(sl_sim *sim, const double *engaged, int starting, int *changed, int *collided) {
    *changed = -1;
    if (sim->model->points) find_led(sim);
    SL_TRY(handle_impact(sim, engaged, starting, changed));
    if (*changed >= 0) {
        *collided = 1;
        return SL_OK;
    }
    if (sim->model->points) {
        SL_TRY(prepare_points(sim, engaged, starting, changed, collided));
        if (*changed >= 0) return SL_OK;
    } else if (are_all_clear(sim, engaged)) {
        return SL_OK;
    }
    const int holding = sim->friction.loads && stuck_ones_hold(sim);
    sort_contacts(sim, engaged);
    SL_TRY(stick_or_slip(sim));
    *changed = adopt_modes(sim, holding);
    return SL_OK;
}
