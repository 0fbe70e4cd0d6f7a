/* The interface between a generated model and the runtime: what the compiler writes for a model, and the helpers that
   its code calls. In the comments, a | separates the parts of one array. */
#ifndef SHAFTLINE_MODEL_H
#define SHAFTLINE_MODEL_H

#include <math.h>

/* Where a model is evaluated. */
typedef struct {
    double t;
    const double *x; /* states, then the energy supplied and dissipated so far */
    const double *p; /* parameters */
    const double *u; /* inputs | their slopes | the rate that pulls a driven contact's slip back to zero |
                        the time by the clocks, which runs on while t is frozen | delayed values | their slopes */
    const double *d; /* held between events: latches, discrete variables, contact modes */
    const double *f; /* contact forces */
    const double *z; /* unknowns of nonlinear loops */
    const double *v; /* seeds for `impulse`, `jacobian` and `tangent` */
    double *k;       /* results of `prepare`, `hold` and `common`, and what the model remembers */
    double *w;       /* scratch */
} sl_point;

/* A generated function, which writes its results at a point to `out`. */
typedef void (*sl_function)(const sl_point *at, double *out);

/* When a nonlinear loop is solved: only for the start values, or before or after the contact forces. */
enum { SL_AT_START, SL_BEFORE_FRICTION, SL_AFTER_FRICTION };

/* A nonlinear loop. `residual` gives `size` residuals, then their Jacobian by rows with respect to z[first...]. */
typedef struct {
    int first, size, phase;
    int restarts; /* whether its search starts from zero at each event, as for a load of set power */
    sl_function residual;
} sl_loop;

/* A `when` clause. `values` gives the new values of target[first...]. */
typedef struct {
    int first, size, logged;
    int relabels;    /* it only chooses other states */
    int is_deferred; /* it acts at the end of each pass in which its trigger is 1; see iteration.c */
    int ends_run;
    sl_function values;
} sl_clause;

/* A model: its sizes, its functions, and its tables. */
typedef struct {
    int states;
    int powers; /* that the energy balance integrates */
    int stores; /* of energy */
    int outputs;
    int guards;    /* functions whose zero crossings are events */
    int latches;   /* comparisons, clocks and rows of tables, which change only at events */
    int discretes; /* variables that clauses assign */
    int contacts;
    int couplings; /* entries of the contacts' matrix A */
    int clauses;
    int loops;
    int guesses;       /* unknowns of the loops */
    int fixed_demands; /* conditions that the parameters must meet */
    int demands;       /* conditions that must hold throughout a run */
    int watched;       /* prescribed motions, which must not jump */
    int checks;        /* start values that are checked, and not imposed */
    int inputs;
    int delays;
    int corners;          /* at which steps always end */
    int output_corners;   /* further ones, which only outputs have */
    int memories;         /* the last so many discrete variables are old values; see iteration.c */
    int moving_memories;  /* how many of those are of continuous variables */
    int homotopy;         /* 1 + the memory that blends simplified equations into the real ones at the start; or 0 */
    int start_conditions; /* that a search must meet; see start_search.c */
    int sought, needed;   /* the unknowns that it may vary, and the first so many, which nothing else determines */
    int first_sought;     /* the memory where these begin: their trial values | whether each needed one is not unique */
    int keeps_branches;   /* whether each search of a loop within a step begins at the last accepted solution */
    int presets;          /* values of z and d that `start` gives */
    int points;           /* the last so many contacts stand for points with no inertia; see massless.c */
    int balance_slopes;   /* the slopes that `balance` gives */
    int shifted;          /* the last so many unknowns of `jacobian` are the changes that balance the points */
    int supplies;         /* the first so many powers are supplied, and the others dissipated */
    int guard_shapes;     /* where k has, for the guards: signs | offsets | values at a gap of zero */
    int algebraic;        /* unknowns of `jacobian` after x: the contact forces, and those of large blocks */
    int extras;           /* further knowns of `tangent`, in a model for analysis */
    int constants;        /* the length of k */
    int scratch;          /* the length of w */
    int widest;           /* the length of the longest result */
    int cost;             /* operations in one evaluation */
    int coupling_varies;  /* whether A can change between events */
    int is_linear;   /* whether the rates are linear in x, t and u, the powers quadratic, and nothing is solved for */
    int slip_drifts; /* whether the integration error can make a stuck contact slip */

    sl_function prepare;  /* k */
    sl_function hold;     /* more of k: what follows from p and d alone */
    sl_function common;   /* the rest of k: what `terms`, `limits`, `rates` and `output` share at one point */
    sl_function defaults; /* fixed demands | discrete variables | z | with memories, the latches' first guesses */
    sl_function start;    /* states | presets */
    sl_function given;    /* for each check: the value, and the start value that the user gave */
    sl_function rates;    /* dx/dt, with zeros for the totals | powers | the guards' gaps */
    sl_function terms;    /* slips | drives | sizes of the slips' terms | sizes of the drives' terms */
    sl_function coupling; /* entries of A in: slip acceleration = drive - A f */
    sl_function limits;   /* for each contact: sliding low, high; holding low, high */
    sl_function impulse;  /* change of x | of the energies, by the impulses v */
    sl_function events; /* next time event | stored energy | latches | engaged | triggers | demands | bands | watched */
    sl_function jacobian;    /* of dx/dt, the contacts' equations and the blocks'. v[3i...] selects: stuck, low, high */
    sl_function stored;      /* the energy in each store */
    sl_function output;      /* all outputs, of which the states are the first */
    sl_function derived;     /* the parameters that follow from others */
    sl_function corner_gaps; /* what changes its sign at each corner; NULL if there are none */
    sl_function output_gaps; /* the same for the corners that only outputs have */
    sl_function remembered;  /* what replaces each memory; NULL if there are none */
    sl_function conditions;  /* for each of `start_conditions`: its two sides, and the size of its terms; or NULL */
    /* These two are NULL in a model with no delays. */
    sl_function delayed;        /* the delays' arguments */
    sl_function delay_settings; /* their times | their values before the start, or NaN for the first value */
    /* These two may be NULL. `tangent` is the change of the contact equations | `observed`, along
       v = selectors | x | u | extras | f. One more entry of v, if not zero, frees the contacts between signals. */
    sl_function observed; /* dx/dt | outputs | what else an analysis reads */
    sl_function tangent;
    /* These three are NULL in a model with no points. v selects the contacts' equations, as for `jacobian`. */
    sl_function balance; /* those equations | their rates | their slopes by f, the points' speeds and positions */
    sl_function balance_tangent; /* the change of those | of their rates | of the slips, along v as for `tangent` */
    sl_function travel;          /* change of x | of the energies, as the points move by v in no time */

    const double *nominal;     /* the size of each state below which its error is absolute */
    const int *coupling_start; /* the entries of A are in the order of the rows, and each row begins here */
    const int *coupling_row, *coupling_column;
    const int *load_dependent;              /* whether a contact's limits depend on the contact forces */
    const int *driven;                      /* whether a contact's slip depends on an input */
    const int *slip_state;                  /* the state that a contact's slip follows from alone, or -1 */
    const int *point_speed, *shifted_state; /* places in x */
    const int *limit_driven;                /* whether a contact's limit depends on an input */
    const int *is_onset;   /* for the corners of both kinds: whether it is the onset of an exponential */
    const int *is_delayed; /* for each of `corners`: whether the argument of a delay has it */
    /* These two are NULL in a model with no memories. */
    const int *memory_moves; /* whether a memory is of a continuous variable */
    const int *latch_group;  /* 0 for a latch with no guard. Comparisons that depend on each other share a number */
    const int *balance_row, *balance_column;
    const int *jacobian_start, *jacobian_row, *pivot_order; /* compressed columns, with the whole diagonal */
    const int *target;                                      /* i for x[i], and -1-i for d[i] */
    const int *preset_target;                               /* i for z[i], and -1-i for d[i] */
    const sl_loop *loop;
    const sl_clause *clause;
} sl_model;

/* An FMU's copy of this header defines SL_EXPORT as nothing, since it may export only the FMI functions. */
#if defined(SL_EXPORT)
#elif defined(_WIN32)
#define SL_EXPORT __declspec(dllexport)
#else
#define SL_EXPORT __attribute__((visibility("default")))
#endif

/* What is declared between these is not exported from a library, unless it is marked SL_EXPORT. */
#if defined(__GNUC__) && !defined(_WIN32)
#define SL_BEGIN_PRIVATE _Pragma("GCC visibility push(hidden)")
#define SL_END_PRIVATE _Pragma("GCC visibility pop")
#else
#define SL_BEGIN_PRIVATE
#define SL_END_PRIVATE
#endif

SL_BEGIN_PRIVATE
/* The generated model. */
SL_EXPORT const sl_model *shaftline_model(void);
SL_END_PRIVATE

/* Generated functions are never inlined, as compile time grows faster than a function's length. Those that seldom run
   are cold, and are not optimised at all. */
#if defined(__clang__)
#define SL_HOT static __attribute__((noinline))
#define SL_COLD static __attribute__((noinline, optnone))
#elif defined(__GNUC__)
#define SL_HOT static __attribute__((noinline))
#define SL_COLD static __attribute__((noinline, optimize("O0")))
#else
#define SL_HOT static
#define SL_COLD static
#endif

/* Before a loop whose rounds do not depend on each other. */
#if defined(__clang__)
#pragma clang diagnostic ignored "-Wpass-failed"
#define SL_INDEPENDENT _Pragma("clang loop vectorize(assume_safety) interleave_count(1) unroll(disable)")
#elif defined(__GNUC__)
#define SL_INDEPENDENT _Pragma("GCC ivdep")
#else
#define SL_INDEPENDENT
#endif

/* Calls a function of one key, which leaves its results in k, unless k[last] shows that they are there already. */
#define SL_REFRESH(function, last, key) \
    do { \
        if (key != k[last]) { \
            at->k[last] = key; \
            function(at, at->k); \
        } \
    } while (0)

/* The same for a function of the row in which x lies, in the table that begins at p[table]. See sl_find_row. */
#define SL_LOOK_UP(function, last, table, x) \
    do { \
        if (!(k[last + 1] <= x && x < k[last + 2])) { \
            sl_find_row(p + (int)table, x, at->k + last); \
            function(at, at->k); \
        } \
    } while (0)

/* In a function that is not optimised, clang fuses products with sums whatever the flags say, unless this stands first.
   A comparison could then differ from its guard, and one processor from another. */
#if defined(__clang__)
#define SL_UNFUSED _Pragma("STDC FP_CONTRACT OFF")
#else
#define SL_UNFUSED
#endif

/* Each generated function takes these arguments, and begins by naming the parts of its point. The casts
   keep compilers from warning about those that it does not use. */
#define SL_ARGUMENTS const sl_point *at, double *__restrict out
#define SL_UNPACK \
    SL_UNFUSED \
    const double t = at->t; \
    const double *x = at->x; \
    const double *p = at->p; \
    const double *d = at->d; \
    const double *f = at->f; \
    const double *z = at->z; \
    const double *v = at->v; \
    const double *k = at->k; \
    const double *u = at->u; \
    double *w = at->w; \
    (void)t, (void)x, (void)p, (void)d, (void)f, (void)z, (void)v, (void)k, (void)u, (void)w, (void)out;

/* The smaller of two numbers. Unlike fmin, it hands on a NaN in `a`, so that a limiter cannot hide one. */
static inline double sl_min(double a, double b) {
    return b < a ? b : a;
}

/* The larger of two numbers, which likewise hands on a NaN in `a`. */
static inline double sl_max(double a, double b) {
    return b > a ? b : a;
}

/* A power, with a short cut for an exponent that is a parameter left at 0 or 1. */
static inline double sl_pow(double base, double exponent) {
    if (exponent == 0) return 1;
    return exponent == 1 ? base : pow(base, exponent);
}

/* How many points of a table (count, x0, y0, x1, y1, ...) lie at or below x. */
static inline double sl_search(const double *table, double x) {
    int low = 0;
    int high = (int)table[0];
    while (low < high) {
        const int middle = (low + high) / 2;
        if (table[1 + 2 * middle] <= x) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Gives the result of sl_search, and then the values of x from which and up to which it stays the same. */
static inline void sl_find_row(const double *table, double x, double *out) {
    const int row = (int)sl_search(table, x);
    out[0] = row;
    out[1] = row > 0 ? table[2 * row - 1] : -INFINITY;
    out[2] = row < table[0] ? table[2 * row + 1] : INFINITY;
}

/* The area under a table, from its first row to the row `last`, by the trapezoidal rule. */
static inline double sl_area(const double *table, int last) {
    double sum = 0;
    for (int i = 0; i < last; i++) {
        const double *row = table + 1 + 2 * i;
        sum += (row[2] - row[0]) * (row[1] + row[3]) / 2;
    }
    return sum;
}

#endif
