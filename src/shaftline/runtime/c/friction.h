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

/* The slip of contact i that counts as zero. */
static inline double slip_tolerance(const sl_friction *friction, int i) {
    return SLIP_SHARE * (friction->slip_size[i] + 1);
}

/* Whether contact i holds whatever its slip and its load, as it may in a trial of start_search.c. */
static inline int is_pinned(const sl_friction *friction, int i) {
    return isinf(friction->slack[i]);
}

/* The limit of contact i on one side, -1 or 1: its holding limit, or else its sliding one. */
static inline double limit_at(const sl_friction *friction, int i, int side, int holding) {
    return friction->limits[4 * i + 2 * holding + (side > 0)];
}

/* The force that a contact at a limit should have. An infinite one is about to be replaced by an impact. */
static inline double bound_force(const sl_friction *friction, int i) {
    const double limit =
        limit_at(friction, i, friction->side[i], friction->mode[i] == SL_STUCK && !friction->weakened[i]);
    return isinf(limit) ? 0 : limit;
}

/* Whether the other members keep a redundant one at zero slip, so that it is stuck whatever its own force. */
static inline int is_carried(const sl_sim *sim, int place) {
    const sl_friction *friction = &sim->friction;
    const int i = friction->basis.member[place];
    return sl_is_redundant(sim, place) && fabs(friction->residual[i]) <= INNER_BAND * friction->tolerance[i];
}

SL_BEGIN_PRIVATE
void sl_weigh_contacts(sl_sim *sim);
void sl_accelerate(sl_sim *sim, int all);
void sl_project(sl_sim *sim, double *x);
SL_END_PRIVATE

#endif
