/* What the files on friction share: basis.c, complementarity.c, friction.c and modes.c. */
#ifndef SHAFTLINE_FRICTION_H
#define SHAFTLINE_FRICTION_H

#include "internal.h"

/* A slip counts as zero below this share of its terms plus one, which is some thousands of roundings. */
#define SLIP_SHARE 1e-12
/* A slip acceleration counts as zero below this share of its terms, for which a solve leaves more rounding. */
#define ACCELERATION_SHARE 1e-9
/* The tolerance of a slip acceleration whose terms are all zero. */
#define LEAST_ACCELERATION 1e-11
/* A redundant contact at its limit may bear this share of its capacity more than is fair. */
#define FAIR_SHARE_BAND 1e-6
/* The choice of modes allows this share of what the guards allow, so that no guard fires straight after it. */
#define INNER_BAND 0.5

/* A force may pass its limit by this share, so that rounding does not break a contact loose. */
#define LIMIT_SHARE 1e-10
/* The same where the inputs' slopes are not known. A limit that falls then makes a point with no inertia slip in small
   jumps, and this sets their size. */
#define JUMP_SHARE 1e-4
/* Forces that were iterated pass their error on, so this share of the largest of them is allowed besides. */
#define LOAD_SHARE 1e-11
/* So is this share of the force that would use up the tolerance of the contact's acceleration. */
#define RESIDUAL_SHARE 0.01
/* The tolerance of a limit of zero, in N or N m. */
#define LEAST_FORCE_TOLERANCE 1e-12

/* The slip of contact i that counts as zero. */
static inline double slip_tolerance(const sl_friction *friction, int i) {
    return SLIP_SHARE * (friction->slip_size[i] + 1);
}

/* The slip acceleration of contact i that counts as zero, before any force acts. */
static inline double least_tolerance(const sl_friction *friction, int i) {
    return ACCELERATION_SHARE * friction->drive_size[i] + LEAST_ACCELERATION;
}

/* By how much the force of contact i may pass a limit. */
static inline double force_tolerance(const sl_sim *sim, int i, double limit) {
    const sl_friction *friction = &sim->friction;
    double load = 0;
    SL_SHORT
    for (int j = 0; friction->loads && j < sim->model->contacts; j++) {
        if (sim->model->load_dependent[j]) load = sl_max(load, fabs(friction->force[j]));
    }
    const double share = sim->softness && sim->model->points && sim->model->limit_driven[i] ? JUMP_SHARE : LIMIT_SHARE;
    const double from_residual =
        friction->diagonal[i] > 0 ? RESIDUAL_SHARE * friction->tolerance[i] / friction->diagonal[i] : 0;
    return share * fabs(limit) + LOAD_SHARE * load + from_residual + LEAST_FORCE_TOLERANCE;
}

/* Whether contact i holds whatever its slip and its load, as it may in a trial of start_search.c. */
static inline int is_pinned(const sl_friction *friction, int i) {
    return isinf(friction->slack[i]);
}

/* The place in `limits` of the limit of contact i on one side, -1 or 1: its holding limit, or else its sliding one. */
static inline int limit_place(int i, int side, int holding) {
    return 4 * i + 2 * holding + (side > 0);
}

/* The value of that limit. */
static inline double limit_at(const sl_friction *friction, int i, int side, int holding) {
    return friction->limits[limit_place(i, side, holding)];
}

/* The place of the limit that contact i is at. */
static inline int bound_place(const sl_friction *friction, int i) {
    return limit_place(i, friction->side[i], friction->mode[i] == SL_STUCK && !friction->weakened[i]);
}

/* The force at a limit. An infinite one is about to be replaced by an impact. */
static inline double force_at(double limit) {
    return isinf(limit) ? 0 : limit;
}

/* The force that a contact at a limit should have. */
static inline double bound_force(const sl_friction *friction, int i) {
    return force_at(friction->limits[bound_place(friction, i)]);
}

/* Whether the other members keep a redundant one at zero slip, so that it is stuck whatever its own force. */
static inline int is_carried(const sl_sim *sim, int place) {
    const sl_friction *friction = &sim->friction;
    const int i = friction->basis.member[place];
    return sl_is_redundant(sim, place) && fabs(friction->residual[i]) <= INNER_BAND * friction->tolerance[i];
}

SL_BEGIN_PRIVATE
void sl_weigh_contacts(sl_sim *sim);
void sl_project(sl_sim *sim, double *x);
SL_END_PRIVATE

#endif
