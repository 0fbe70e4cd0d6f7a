/* What the parts of the runtime share: the state of a simulation, and the functions that each file offers the others.

   To read the runtime, begin with simulate.c, which has the main loop. It takes steps (step.c), looks for events in
   them (roots.c), and settles each event (events.c). All of those evaluate the model through evaluate.c.

   A *guard* is a function that is positive until its event, and its *band* is the hysteresis that is added to it. The
   model is *located* at (t, x) once its loops and contact forces are solved there, so that any of its functions may be
   called. A function that can fail returns an sl_status. */
#ifndef SHAFTLINE_INTERNAL_H
#define SHAFTLINE_INTERNAL_H

#include <float.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "contacts.h"
#include "integrators.h"
#include "runtime.h"

/* Returns from the calling function if a call gives a status other than zero. */
#define SL_TRY(call) \
    do { \
        const int status_ = (call); \
        if (status_) return status_; \
    } while (0)
/* These copy and clear `count` entries of an array. */
#define SL_COPY(to, from, count) memcpy(to, from, (size_t)(count) * sizeof *(to))
#define SL_ZERO(to, count) memset(to, 0, (size_t)(count) * sizeof *(to))

/* The arrays start at multiples of four numbers, so a loop may run on to the next one, and needs no odd end. */
#define SL_ALIGNMENT 32
#define SL_PADDED(count) (((count) + 3) & ~3)

/* SL_UNROLLED stands before a loop of known length, whose sums are to stay in registers. SL_SHORT stands before one
   that mostly has few rounds, so that preparing to take several at once would cost more than it saves. */
#if defined(__clang__)
#define SL_UNROLLED _Pragma("clang loop unroll(full)")
#define SL_SHORT _Pragma("clang loop vectorize(disable) unroll(disable)")
#else
#define SL_UNROLLED
#define SL_SHORT
#endif

/* The larger of a magnitude, given by its bits, and that of `value`. The bits of magnitudes are in the same order as
   they are, with NaN last. Compilers vectorise a search for the largest of those, but not for that of doubles. */
static inline int64_t sl_larger(int64_t bits, double value) {
    int64_t other;
    value = fabs(value);
    memcpy(&other, &value, sizeof other);
    return other > bits ? other : bits;
}

/* The magnitude with those bits, or infinity for NaN. */
static inline double sl_magnitude(int64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return isnan(value) ? INFINITY : value;
}

/* Instants this close, relatively, are the same. It allows for the few roundings in a sum of times. */
#define SL_COINCIDENT 4e-15
/* The guards of each contact; see sl_friction_guards. */
#define SL_CONTACT_GUARDS 3
/* The seeds that select each contact's equation: stuck, at its low limit, or at its high limit. */
#define SL_SELECTORS 3
/* The energies that are integrated after the states: that supplied, and that dissipated. */
#define SL_TOTALS 2
/* A value beyond this is not physical, yet its square is still finite. */
#define SL_HUGE 1e100
/* The stages of the explicit method. The implicit one keeps its rates in the same arrays. */
#define SL_STAGES 7
/* The error that the step size control remembers is at least this, so that one lucky step counts little. */
#define SL_LEAST_LAST_ERROR 1e-4
/* The stiff steps after which the implicit method is first tried. One alone may be chance. */
#define SL_LEAST_PATIENCE 4
/* The most times that a step is halved in looking for a dip of a guard, which resolves about 1e-7 of it. */
#define SL_SEARCH_DEPTH 24
/* A state's error is relative to its size, or to this share of its peak so far, as it may pass through zero. */
#define SL_PEAK_SHARE 0.01
/* The most passes around a loop of delays that hand their arguments on. It is enough for a loop gain of 0.98. */
#define SL_MOST_PASSES 2000
/* sl_run returns once the log has more entries than this, so that the caller can empty it. */
#define SL_LOG_ROOM 64

/* The places in u of the time by the clocks, and of the first delayed value. */
#define SL_CLOCK(model) (2 * (model)->inputs + 1)
#define SL_DELAYED(model) (SL_CLOCK(model) + 1)

/* The places in a piece of a course. */
enum { SL_START, SL_END, SL_FIRST_SIGNAL };
/* The place after a signal's terms, which has the generation of its break at the piece's start, or 0. */
#define SL_BREAK SL_TERMS
#define SL_PIECE_SIZE(course) (SL_FIRST_SIGNAL + (size_t)(course)->signals * (SL_TERMS + 1))

/* One piece of a course. */
static inline double *sl_piece(const sl_course *course, long long index) {
    return course->pieces + (size_t)index * SL_PIECE_SIZE(course);
}

/* The terms of one signal's polynomial in a piece. */
static inline double *sl_terms(double *piece, int signal) {
    return piece + SL_FIRST_SIGNAL + signal * (SL_TERMS + 1);
}

/* The value of such a polynomial at x. */
static inline double sl_polynomial(const double *terms, double x) {
    return terms[0] + x * (terms[1] + x * (terms[2] + x * (terms[3] + x * terms[4])));
}

/* The slope of such a polynomial at x. */
static inline double sl_polynomial_slope(const double *terms, double x) {
    return terms[1] + x * (2 * terms[2] + x * (3 * terms[3] + x * 4 * terms[4]));
}

/* Turns the values at `count` nodes, of which the first is 0, into the terms of the polynomial through them, by Newton's
   divided differences. A constant comes out exact. */
static inline void sl_fit_polynomial(const double *node, int count, double *terms) {
    for (int order = 1; order < count; order++) {
        for (int i = count - 1; i >= order; i--) {
            terms[i] = (terms[i] - terms[i - 1]) / (node[i] - node[i - order]);
        }
    }
    for (int j = count - 2; j > 0; j--) {
        for (int i = j; i < count - 1; i++) {
            terms[i] -= node[j] * terms[i + 1];
        }
    }
}

/* A delay reads the pieces of the history from `from` up to `until`, where its next break is or the history ends. */
typedef struct {
    double time;   /* the dead time */
    double before; /* its value before the start, or NaN for its argument's at the start */
    long long from, until;
} sl_delay;

/* The step in hand is *open* if it is taken, but is not yet accepted because it goes beyond a communication point. */
typedef struct {
    double end;
    double until; /* its end, or the instant in it at which `guard` is passed */
    int guard;    /* or -1 */
    int exists;
} sl_open_step;

/* One simulation. memory.c lays out its arrays. */
struct sl_sim {
    sl_report report;
    const sl_model *model;
    sl_settings settings;
    sl_point at;  /* where the model is located */
    int n;        /* the states and the two energy totals */
    int guards;   /* the model's and the contacts' */
    int searched; /* those, and then the corners'; the outputs' corners too once a course needs one of them */
    int width;    /* of a vector of rates: n | powers | room for all searched guards */
    double t, start_time, last_event;
    double work;               /* operations since sl_run was called */
    double *x, *d, *z, *v, *k; /* as in sl_point */
    double *energy;            /* of each power | in each store at the start */
    double *floor;             /* the size of each state below which its error is absolute */
    double *out;               /* room for the results of any function of the model */
    double *loop_work;
    double *z_accepted;   /* z at the end of the last step */
    double *direction;    /* room for one of `tangent` */
    char *block, *memory; /* as allocated, and aligned; all arrays but Radau's and the history */
    size_t memory_size;
    double *d_held; /* d as `hold` last saw it, if has_held */
    int has_held;
    int settling;                                    /* an event or the start is being settled */
    int may_shorten;                                 /* a step is being tried, so a failure only makes it shorter */
    int stepping;                                    /* d cannot change, as a step is under way */
    int first_column, last_column, columns_in_order; /* of the recorder */
    int diagnosing;                                  /* a failed step is being repeated, to name the cause */
    int log_capacity;
    int due_guard; /* the guard of the event that is due, or -1 */
    int swapped;   /* whether the first and the last stage have changed places */

    /* Inputs. `pending` and `arrival` follow `memory` in one allocation, and survive a return to the arrival. */
    double *u;       /* as in sl_point */
    double *input;   /* the values in effect at input_time */
    double *pending; /* the newest values | their slopes */
    double input_time;
    double softness; /* see sl_point.u; zero unless the inputs' slopes are unknown, as in Model Exchange */
    char *arrival;   /* a copy of this structure and its memory, if `arrived` */
    int dirty;       /* the pending inputs are not yet in effect */
    int arrived;
    int restart; /* no step has been taken, so new inputs mean a new start */

    /* The step in hand runs from t to t + step. stage[0] always holds the rates at (t, x). */
    double *stage[SL_STAGES];
    double *end, *trial;   /* the states at its end, and room for those at any time within it */
    double *error;         /* its estimated error in each state */
    double *dense;         /* its polynomials, if has_dense: all linear terms | all square terms | and so on */
    double *largest_error; /* in each state, over all fixed steps */
    double h;              /* the size that the control wants for the next step */
    double step;
    double last_error; /* of the last step, relative to the tolerance */
    int implicit, has_dense;
    int worst;   /* the state with the largest error */
    int jumps;   /* of states that are lost in their error, while the run has crawled; see step.c */
    int refired; /* a guard fired again at once */
    int lent;    /* the implicit method has lent this step to the explicit one */
    double lead; /* how far a step may go beyond the communication point of sl_run. It needs a run with no recorder */
    sl_open_step open;

    /* The choice of method; see stiffness.c */
    double stiffness; /* the fastest eigenvalue that the last explicit step stirred */
    double radius, reach;
    double tried_radius;          /* at which the implicit method last did not pay */
    double longest;               /* of the recent implicit steps */
    int radius_age, radius_stale; /* the steps since the estimate, and whether an event has come since */
    int stiff_count, patience;    /* the stiff steps less the relaxed ones, and how many earn an implicit try */
    sl_radau *radau;
    sl_series series;

    /* Events */
    double *events;   /* the results of the model's `events` */
    double *band;     /* of each guard */
    double *previous; /* each clause's trigger as last seen */
    double *slack;    /* what is added to each of the model's own guards until the next event, if has_slack */
    int has_slack;
    double *remembered;              /* the results of the model's `remembered` */
    double *x_before;                /* the states on arrival at the event */
    double *watched, *watched_peak;  /* the prescribed motions on arrival, and their largest magnitudes */
    double *guard_low, *guard_high;  /* each guard's range in the step in hand */
    double *guard_peak, *guard_time; /* its largest value since it last fired, and when that was */
    double *search;                  /* room for the guards at each depth of roots.c */
    double *clause_time, *clause_gap, *clause_first; /* see check_zeno in events.c */
    int *guard_count; /* how often in a row a guard has chattered, or a corner jittered */
    int *clause_run;  /* how often in a row the gap between a clause's resets has shrunk */
    double *corner_side, *corner_size, *corner_noise; /* each gap's sign, its peak, and the peak of its jitter */
    int *corner_followed; /* for each of the outputs' corners, whether a signal of the course has it */
    int *rebound; /* for each guard that a reset turned back: 1 + that clause, and negative if it only stopped it */
    int *has_rebounded; /* whether that has ever happened to each guard */
    int rebounds;       /* how many guards are turned back now */
    int last_reset;     /* the last clause that reset a state in the present event, or -1 */

    /* Delays */
    sl_course history;
    sl_delay *delay;
    double *delay_work;
    double next_own_time; /* the model's next time event */
    double next_arrival;  /* that of the next break. The report has the earlier of the two */
    double horizon;       /* the latest end of the next step */
    int delays_held;      /* the delayed values stay as they are, as at the start and in an analysis */
    int has_instant_delay;
    int at_corner;  /* the last step ended at a corner of an argument */
    int generation; /* of a break at the present instant; 0 if no event has taken place at it */
    /* In Model Exchange: the states | the inputs where the history ends, and how far on the importer may go */
    double *anchor, anchor_time, spacing;

    sl_friction friction;
    sl_massless massless;
};

SL_BEGIN_PRIVATE

/* memory.c */
void sl_arrange(sl_sim *sim);

/* simulate.c */
int sl_prepare(sl_sim *sim);
int sl_reset(sl_sim *sim, double t);
int sl_handle_event(sl_sim *sim);
int sl_close_step(sl_sim *sim, double t);

/* coupling.c */
size_t sl_fixed_size(const sl_sim *sim);
void sl_take_inputs(sl_sim *sim);
void sl_open_states(sl_sim *sim, double t, double *x);

/* analysis.c */
void sl_set_point(sl_sim *sim, const double *point);

/* course.c */
size_t sl_course_bytes(const sl_course *course, long long pieces);
int sl_reserve_pieces(sl_course *course, long long count);
double sl_allowed_error(const sl_sim *sim, const sl_course *course, int j, double size);
int sl_follow(sl_sim *sim, sl_course *course, sl_function signals, const sl_recorder *rows, double end);

/* delay.c */
void sl_read_delay_settings(sl_sim *sim);
void sl_read_history(sl_sim *sim, double t);
int sl_pass_arguments(sl_sim *sim, int starting);
int sl_evaluate_instant(sl_sim *sim, double t, const double *x);
int sl_begin_history(sl_sim *sim);
void sl_pass_breaks(sl_sim *sim);
void sl_plan_delays(sl_sim *sim);
int sl_extend_history(sl_sim *sim, double end);

/* corners.c */
void sl_corner_guards(sl_sim *sim, double *guards);
void sl_face_corners(sl_sim *sim);
int sl_follow_corners(sl_sim *sim, const sl_course *course);
int sl_pass_corner(sl_sim *sim, int guard);
double sl_end_before_corner(const sl_sim *sim, double when, int retakes);
int sl_straddles_corner(const sl_sim *sim);

/* massless.c */
int sl_balance_points(sl_sim *sim);
void sl_adopt_balance(sl_sim *sim);
void sl_point_guards(sl_sim *sim, double *guards);
void sl_balance_direction(sl_sim *sim);
void sl_balance_jacobian(sl_sim *sim, double *jacobian);
int sl_find_motions(sl_sim *sim);
void sl_evaluate_balance(sl_sim *sim);
double sl_weighed(const sl_sim *sim, int point, const double *equations);
void sl_add_motion(const sl_sim *sim, int point, double amount, double *sum);
void sl_travel(sl_sim *sim, const double *shift, double *out);

/* relaxation.c */
int sl_relax_points(sl_sim *sim, int starting, int *moved);

/* rebounds.c */
int sl_note_rebound(sl_sim *sim, int guard);
int sl_check_rebounds(sl_sim *sim);

/* tangent.c */
void sl_select_equations(sl_sim *sim);
int sl_tangent(sl_sim *sim, const double *direction);

/* evaluate.c */
void sl_move(sl_sim *sim, double t, const double *x);
int sl_fail(sl_sim *sim, int status, int index, double matrix, double b);
void sl_hold(sl_sim *sim);
int sl_find_forces(sl_sim *sim);
int sl_evaluate(sl_sim *sim, double t, const double *x);
int sl_locate(sl_sim *sim, double t, const double *x);
int sl_flows(sl_sim *sim, double t, const double *x, double *rates);
int sl_rates(sl_sim *sim, double t, const double *x, double *rates);
int sl_check_finite(sl_sim *sim, const double *rates);

/* loops.c */
int sl_solve_loops(sl_sim *sim, int phase);
void sl_restart_loops(sl_sim *sim);
void sl_accept_loops(sl_sim *sim, double t, const double *x);

/* dense.c */
int sl_dense_solve(int n, double *matrix, double *right);

/* sparse.c */
int sl_sparse_create(sl_sparse *matrix, int size, int entries, int reserve);
void sl_sparse_destroy(sl_sparse *matrix);
int sl_sparse_factor(sl_sparse *matrix);
void sl_sparse_solve(sl_sparse *matrix, sl_twin *right);
void sl_sparse_solve_real(sl_sparse *matrix, sl_twin *right);

/* basis.c */
void sl_factor_basis(sl_sim *sim);
void sl_drop_open_columns(sl_sim *sim);
void sl_balance(sl_sim *sim, const double *drive, double *force);
void sl_residual(sl_sim *sim, const double *drive, const double *force);
void sl_member_residual(sl_sim *sim);
int sl_is_spare(const sl_sim *sim, int place);
int sl_is_redundant(const sl_sim *sim, int place);
double sl_null_entry(const sl_sim *sim, int i, int j);
double sl_slip_in_motion(const sl_sim *sim, int i, int free_place);

/* complementarity.c */
double sl_excess(const sl_sim *sim, int place, const double *force);
int sl_complementarity(sl_sim *sim, const double *drive, double *force);

/* friction.c */
void sl_load_coupling(sl_sim *sim);
int sl_friction_forces(sl_sim *sim);
double sl_largest_force(const sl_sim *sim);
void sl_friction_guards(sl_sim *sim, double *guards);
void sl_note_undetermined_load(sl_sim *sim);
int sl_remove_drift(sl_sim *sim, double t, double *x, int *moved);

/* modes.c */
int sl_is_at_zero_slip(const sl_friction *course, int i);
void sl_set_mode(sl_sim *sim, int i, int mode);
int sl_snap_stuck(sl_sim *sim);
int sl_arrive(sl_sim *sim);
int sl_choose_modes(sl_sim *sim, const double *engaged, int starting, int *changed, int *collided);

/* explicit.c */
int sl_explicit_step(sl_sim *sim, double *error);
void sl_explicit_dense(sl_sim *sim, int first, int count);
void sl_explicit_weights(double theta, double *weights);
void sl_explicit_roughness(const sl_sim *sim, int first, int count, double *out);

/* implicit.c */
int sl_implicit_step(sl_sim *sim, double *error);
void sl_implicit_weights(double theta, double *weights);
void sl_implicit_roughness(const sl_sim *sim, int first, int count, double *out);
int sl_implicit_create(sl_sim *sim, int reserve);
void sl_implicit_forget(sl_sim *sim);
void sl_implicit_destroy(sl_sim *sim);

/* series.c */
int sl_series_step(sl_sim *sim, double span);
void sl_series_shorten(sl_sim *sim, double t);
void sl_series_states(const sl_sim *sim, double t, double *x);
void sl_series_integrate(const sl_sim *sim, int first, int count, double *sums);
void sl_series_interpolate(sl_sim *sim, double t, double *x);
void sl_series_rows(const sl_sim *sim, double start, const double *times, long long count, const int *columns,
                    int first, int width, double *out, int apart);

/* step.c */
double sl_error_norm(sl_sim *sim, const double *error);
int sl_take_step(sl_sim *sim, double limit);
void sl_interpolate(sl_sim *sim, double t, double *x);
int sl_accept(sl_sim *sim, double t, int whole);
void sl_note_energy(sl_sim *sim, double energy);

/* stiffness.c */
void sl_choose_method(sl_sim *sim, double room);
double sl_series_span(sl_sim *sim, double room);

/* recording.c */
void sl_survey_columns(sl_sim *sim, const sl_recorder *recorder);
int sl_record(sl_sim *sim, sl_recorder *recorder, double end, int in_step);

/* roots.c */
int sl_find_event(sl_sim *sim, double end, double *when, int *guard);

/* events.c, and the flags of sl_settle */
enum {
    SL_STARTING = 1,          /* it is the start, and not an event */
    SL_FROM_START_VALUES = 2, /* the states are solved for from the start values */
    SL_PLACING = 4,           /* no checks, and no clauses */
    SL_RESUMING = 8           /* from a whole point, which overrules the start values */
};
int sl_settle(sl_sim *sim, int flags);
int sl_check_chatter(sl_sim *sim, int guard);
int sl_fire(sl_sim *sim, int clause);

/* start_search.c */
int sl_search_start(sl_sim *sim, double t);

/* iteration.c */
double *sl_memories(sl_sim *sim);
int sl_replace_start(double *value, double by);
int sl_update_logic(sl_sim *sim, const double *latches, int is_late);
int sl_update_comparisons(sl_sim *sim, const double *latches, const double *bands, int sweep);
int sl_remember_moving(sl_sim *sim);
int sl_advance_homotopy(sl_sim *sim);
int sl_end_pass(sl_sim *sim, const double *triggers, int *changed);

SL_END_PRIVATE

#endif
