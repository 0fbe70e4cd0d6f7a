/* The state of the friction contacts, and of the points with no inertia that stand among them. */
#ifndef SHAFTLINE_CONTACTS_H
#define SHAFTLINE_CONTACTS_H

/* The modes of a contact. That of one which slips is the sign of its slip. */
enum { SL_BACKWARD = -1, SL_STUCK, SL_FORWARD, SL_OPEN };

/* Contacts at zero slip, with their block of A inverted as far as its rank allows. See basis.c. */
typedef struct {
    int size;
    int redundant;       /* how many free members add nothing to the basic ones */
    int poor;            /* whether a pivot has lost digits */
    int valid;           /* whether the members are the stuck contacts, and `swept` is up to date */
    int *member;         /* the contact at each place */
    int *basic;          /* whether the member at each place has been swept */
    double *swept;       /* see sl_factor_basis */
    double *null;        /* room for the null vectors */
    int *first, *column; /* with `entry`, the members' whole rows of A, compressed */
    double *entry;
} sl_basis;

/* The contacts. Their slip accelerations are drive - A force. Most arrays have one entry for each contact. */
typedef struct {
    double *slip, *drive, *slip_size, *drive_size; /* one block, as `terms` writes it */
    double *coupling, *diagonal;                   /* the entries of A, and its diagonal */
    double *limits;                                /* as the model's `limits` writes them */
    double *force;
    double *mode;                        /* the last part of d */
    int *side;                           /* -1 or 1 while the force is at that limit, else 0 */
    double *capacity;                    /* the weight by which redundant contacts share a load */
    double *residual;                    /* the slip acceleration */
    double *tolerance, *least_tolerance; /* of the residual, with and without the forces' terms */
    double *slack;                       /* the slip that no impulse could remove */
    double *offset;                      /* what is added to the guards, so that they start positive */
    double *low, *high;                  /* the limits of the complementarity problem */
    double *target, *work, *newton;      /* room to work in */
    int *broken;                         /* whether it has broken away in this event, and has only its sliding limits */
    int *was, *was_side;                 /* the mode and the side before a choice; `was` also marks contacts */
    int *loaded;                         /* the contacts whose force is at a limit that follows the load */
    int *logged_mode;                    /* the mode after the last event */
    int *wedged;                         /* whether a stuck contact may stay off a limit at which no force keeps it */
    int *kept_side;                      /* room for a copy of `side`, or for marks */
    int *weakened;                       /* whether a stuck contact is at its sliding limit, not its holding one */
    int *led;                            /* whether a free point with no inertia sets the slip */
    int loads;                           /* how many contacts have limits that follow the load */
    sl_basis basis;
    /* These lists are valid whenever the basis is. */
    int *bound, bounds;   /* the contacts at limits that do not follow the load */
    int *bound_limit;     /* where each of those limits is in `limits` */
    int *slipping, slips; /* the contacts that slip */
} sl_friction;

/* The place among the contacts of the first point with no inertia. */
#define SL_FIRST_POINT(model) ((model)->contacts - (model)->points)
/* The slopes of one contact's equation: by the forces, by the points' speeds, and by their positions. */
#define SL_SLOPES_IN_A_ROW(model) ((model)->contacts + 2 * (model)->points)
/* A force below this, in N or N m, is rounding and does not push a loose point. */
#define SL_LEAST_FORCE 1e-11

enum { SL_HELD, SL_DAMPED, SL_ELASTIC, SL_LOOSE }; /* see massless.c */
enum { SL_BY_SPEED, SL_BY_POSITION };              /* blocks of the slopes, after that of the forces */

/* The points with no inertia. Each that no stuck contact holds stands for one free motion. */
typedef struct {
    int frozen;                 /* they are taken as they are, and not balanced, while an event is settled */
    int *kind;                  /* SL_HELD and so on */
    int *unstable;              /* whether a motion's balance is unstable, or was not found */
    int *toppled;               /* `unstable` as it was on arrival at an event */
    double *motion;             /* for each free motion, how far it moves each point */
    double *weights;            /* and how much each contact's equation counts in its net force */
    double *net_force, *band;   /* its net force, and how much of that counts as none */
    double *pivot;              /* its damping, or its stiffness */
    double *equations, *slopes; /* the results of `balance`, and its slopes as a dense matrix */
    double *shift, *speed;      /* changes of the points' positions and speeds */
    double *x;                  /* the balanced copy of the states */
    double *matrix, *work, *direction, *share; /* room to work in */
} sl_massless;

#endif
