/* The runtime's interface. All state lives in an sl_sim, so simulations may run on several threads. */
#ifndef SHAFTLINE_RUNTIME_H
#define SHAFTLINE_RUNTIME_H

#include <stddef.h>

#include "model.h"

/* What `index`, `a` and `b` of the report mean for each failure. native.py mirrors this list and the structures. */
typedef enum {
    SL_OK,
    SL_NOT_FINITE,     /* output */
    SL_BAD_RATE,       /* output whose rate is not finite */
    SL_DIVERGED,       /* state; its value */
    SL_STALLED,        /* state with the largest error; its value */
    SL_CHATTER,        /* guard; those of the contacts follow the model's, three each */
    SL_UNSETTLED,      /* latch, counting on through the contacts, the clauses and the memories */
    SL_ZENO,           /* clause */
    SL_NO_SOLUTION,    /* loop */
    SL_FIXED_DEMAND,   /* fixed demand */
    SL_DEMAND,         /* demand */
    SL_START_CONFLICT, /* check; the value, and the given one */
    SL_START_IMPACT,   /* contact; its slip */
    SL_JAMMED,         /* contact */
    SL_FRICTION,       /* contact */
    SL_WRONG_SIGN,     /* contact */
    SL_JUMP,           /* watched; its value before and after */
    SL_DELAY_LOOP,     /* delay */
    SL_UNBALANCED,     /* point with no inertia, as its place among the contacts */
    SL_NO_START,       /* loop */
    SL_START_UNMET,    /* start condition; its two sides where they came nearest */
    SL_ENDED,          /* clause that has ended the run. It is a failure only to a caller who needs to go on */
    SL_NO_MEMORY
} sl_status;

/* The integrator: chosen as the run goes, Dormand and Prince's, or Radau IIA. */
enum { SL_AUTO, SL_EXPLICIT, SL_IMPLICIT };

/* How a simulation is run. */
typedef struct {
    double tolerance; /* of each step, relative to the states' sizes */
    double step;      /* fixed, or 0 for error control */
    double max_step;
    int method;
    int pauses; /* sl_run returns at each event, before handling it */
    int frozen; /* sources stand still while clocks tick on, so that the model relaxes to a steady state */
} sl_settings;

/* A contact entered `mode`, or (counting on from the contacts) a logged clause acted. */
typedef struct {
    double t;
    int source, mode;
} sl_event;

/* Where a simulation stands, and why it failed if it did. */
typedef struct {
    double t;
    double next_time;    /* of the next time event */
    double a, b;         /* the numbers of a failure */
    double switching;    /* stored energy that jumps at events have added; it counts as supplied */
    double energy_scale; /* the largest energy seen */
    double worst_error;  /* of a fixed step, relative to the state's size */
    long long steps, implicit_steps, rejected, evaluations, events, jacobians;
    int status, index, worst_state;
    int overrun;         /* 1 + a clause that stopped a motion at a boundary, which it then passed all the same; or 0 */
    int undetermined[2]; /* 1 + a rigid stop and 1 + a gear that have held one load together; or 0 */
    int due;             /* an event waits to be handled */
    int logged;          /* entries in `log`; the caller resets it */
    int ended;           /* 1 + a clause that has ended the run, so that sl_run goes no further; or 0 */
    sl_event *log;
    double *x; /* the states */
} sl_report;

/* The degree of the polynomials of a step, and of a piece of a course. */
#define SL_DEGREE 4
#define SL_TERMS (SL_DEGREE + 1)
/* The rows of samples that a piece needs: one for each term, and two to judge the fit. */
#define SL_COURSE_ROWS (SL_TERMS + 2)

/* A course: signals over time. Each piece is: start, end, and for each signal its terms from the constant one up, in
   the share of the piece that has gone by, and then a mark that the delays use. */
typedef struct {
    double *pieces; /* allocated by the runtime, and freed by sl_free_course */
    long long count, capacity;
    long long limit;    /* no more pieces than this are added; 0 for any number */
    const int *columns; /* of the signals among the outputs; NULL for the first ones */
    const int *places;  /* of the signals in a recorded row; NULL if the course has no rows */
    const int *corner;  /* those of the outputs' corners that the signals have */
    double *peak;       /* each signal's largest magnitude so far */
    double *samples;    /* room for SL_COURSE_ROWS rows of the signals */
    int signals, corners;
    int is_plain; /* each signal is a state, or changes only at events */
} sl_course;

/* Rows of outputs, to be taken at ascending times; and two courses of some outputs, unless they are NULL. */
typedef struct {
    const double *times;
    const int *columns;
    double *values;
    sl_course *course;
    long long rows, filled;
    int width;
    sl_course *step_course; /* that of a co-simulation's master, over one communication step */
} sl_recorder;

/* One simulation of one model. Each function below that returns an int returns an sl_status. */
typedef struct sl_sim sl_sim;

/* What is the same in each of a series of runs. */
typedef struct {
    const sl_model *model;
    sl_settings settings;
    sl_recorder recorder; /* without its `values` */
    double start, stop;
    double budget;     /* as for sl_run */
    size_t saved_size; /* the room that an account has for the saved state */
} sl_plan;

/* The room that an account has for the log. sl_run returns to have a log emptied that grows much longer. */
#define SL_ACCOUNT_LOG 80

/* What sl_simulate leaves of a run. With a `sim`, only the fields up to `has_started` are set. */
typedef struct {
    sl_sim *sim;      /* NULL if the run is finished and freed */
    long long filled; /* rows */
    int has_started;
    double residual; /* the energy that is not accounted for */
    sl_report report;
    sl_event log[SL_ACCOUNT_LOG];
    double rest[]; /* the results of sl_energies | those of sl_save */
} sl_account;

SL_BEGIN_PRIVATE

/* The parameters must outlive the simulation. Returns NULL when memory runs out. */
SL_EXPORT sl_sim *sl_create(const sl_model *model, const double *parameters, const sl_settings *settings);
SL_EXPORT void sl_destroy(sl_sim *sim);
SL_EXPORT sl_report *sl_get_report(sl_sim *sim);
SL_EXPORT void sl_free_course(sl_course *course);

/* Starts from the model's start values. */
SL_EXPORT int sl_start(sl_sim *sim, double t);

/* Advances towards `stop`, and returns early after about `budget` operations or when the log fills.
   A `slack` above zero makes `stop` a communication point: a time event that close counts as being at it, and an event
   and a row at it wait for the new inputs. */
SL_EXPORT int sl_run(sl_sim *sim, double stop, double slack, sl_recorder *recorder, double budget);

/* Creates a simulation, starts it, and runs it into the rows `values`. If it fails, is not finished within the budget,
   or does not fit into the account, it is left there for the caller to go on with, and to destroy. The account must be
   zero at first. */
SL_EXPORT int sl_simulate(const sl_plan *plan, const double *parameters, double *values, sl_account *account);

/* The energy of each power so far, then that in each store at the start, and now. */
SL_EXPORT void sl_energies(sl_sim *sim, double *out);

/* For analysis. A point is: states | inputs | discrete variables | delayed values. `sl_resume` starts from one,
   whatever the start values say; when `placing`, with no checks and no clauses, and then a point of NULL stands for the
   start values. With the modes held, `sl_observe` moves to one and gives the model's `observed`, and `sl_differentiate`
   then gives the change of some of its rows along `many` directions. */
SL_EXPORT void sl_get_point(sl_sim *sim, double *point);
SL_EXPORT int sl_resume(sl_sim *sim, double t, const double *point, int placing);
SL_EXPORT int sl_observe(sl_sim *sim, const double *point, double *out);
SL_EXPORT int sl_differentiate(sl_sim *sim, const double *directions, int many, int unlimited, const int *rows,
                               int count, double *out);

/* Sets the inputs and then their slopes, from the present time on. sl_update or sl_run then acts on them. */
SL_EXPORT void sl_set_inputs(sl_sim *sim, const double *inputs);

/* Handles new inputs and any waiting event. Each call at one instant starts again from the state on arrival there, so
   a master may try several inputs, and a clock that ticks at a communication point samples the last of them. */
SL_EXPORT int sl_update(sl_sim *sim);

/* Some outputs at the present state and the newest inputs, with the modes as they are. */
SL_EXPORT int sl_peek(sl_sim *sim, const int *columns, int count, double *out);

/* The parameters that follow from others. */
SL_EXPORT void sl_derived(sl_sim *sim, double *out);

/* A restored simulation goes on exactly as the saved one did. With delays, the size changes during a run. */
SL_EXPORT size_t sl_saved_size(const sl_sim *sim);
SL_EXPORT void sl_save(sl_sim *sim, void *saved);
SL_EXPORT int sl_restore(sl_sim *sim, const void *saved);

/* Changes two of the settings during a run. A restored simulation has those that it was saved with. */
SL_EXPORT void sl_set_accuracy(sl_sim *sim, double tolerance, double max_step);
SL_END_PRIVATE

#endif
