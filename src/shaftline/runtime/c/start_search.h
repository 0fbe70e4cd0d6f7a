/* What start_search.c and start_trials.c share. */
#ifndef SHAFTLINE_START_SEARCH_H
#define SHAFTLINE_START_SEARCH_H

#include "internal.h"

/* A condition is met to this share of its terms. Newton's method goes on to rounding where it can. */
#define TOLERANCE 1e-8
/* The trials for the needed unknowns, and again for all of them. It ends a hopeless search within seconds. */
#define MOST_TRIALS 50000

/* One trial. Its rows are the conditions, and then the contacts' slips, which count only if they are pinned. */
typedef struct {
    double *values;      /* of the unknowns */
    double *miss, *size; /* of each row: by how much it is not met, and the size of its terms */
    double *mode;        /* of each contact */
} sl_trial;

typedef struct {
    sl_sim *sim;
    double t;
    int rows, columns; /* the columns are the unknowns that may be varied */
    int trials;
    sl_trial guess, here, next;
    double *pinned, *crossed; /* for each contact: whether it is pinned, and whether a leap reversed its slip */
    double *scale;            /* of each row: the largest size of its terms in this attempt */
    double largest_scale;
    double *nudge, *change;   /* for each column: its nudge, and the change of the rows by that */
    double *triangle;         /* after `factor`, the changes are orthonormal, and this has their shares of each other */
    double *step, *rest;      /* Newton's step, and the miss that it would leave */
    double *other, *shares;   /* room for one more change of the rows, and for its shares of the others */
    double nearest, sides[2]; /* of all trials with no pins, the least miss, and the sides of its worst condition */
    int worst;                /* that condition, or -1 */
} sl_search_state;

SL_BEGIN_PRIVATE
int sl_make_trial(sl_search_state *s, sl_trial *at);
int sl_is_met(const sl_search_state *s, double share);
void sl_approach(sl_search_state *s);
void sl_flag_open(sl_search_state *s, double *flags);
SL_END_PRIVATE

#endif
