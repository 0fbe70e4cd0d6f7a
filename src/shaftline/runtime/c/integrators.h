/* What the implicit method and the series of a linear model keep, within the state of a simulation. */
#ifndef SHAFTLINE_INTEGRATORS_H
#define SHAFTLINE_INTEGRATORS_H

/* A real number and a complex one. Radau's method solves a system of each kind, and both have one pattern. */
typedef struct {
    double real, re, im;
} sl_twin;

/* A sparse matrix by columns, and its LU factors. */
typedef struct {
    int size;
    int capacity, reserved; /* the room for the factors, and whether that must not grow */
    int factored;           /* the steps of the last factorisation that were finished */
    int *start, *row;       /* with `value`, the compressed columns */
    int *order;             /* the column of each step */
    sl_twin *value;
    int *lower, *upper, *index; /* with `entry`, the factors; see sparse.c */
    int *pivot_of;              /* the step whose pivot is in each row, or -1 */
    int *stack, *mark;          /* of the search for a column's pattern */
    sl_twin *entry, *work;
} sl_sparse;

/* What the implicit method keeps from step to step. See implicit.c. */
typedef struct {
    sl_sparse matrix;
    sl_twin *right; /* the right sides of Newton's equations, and then their solution */
    double *jacobian;
    double *z, *w;        /* the three stages, as they are and transformed */
    double factored_step; /* the step that the factors belong to, or 0 */
    double last_step;     /* the last step, if its polynomial may be continued; or 0 */
    double rate;          /* at which Newton's iteration last converged */
    int has_jacobian;
    int fresh; /* the Jacobian was evaluated at the start of this step */
} sl_radau;

/* The highest degree of a linear model's series. A higher one gains little at the longest step that is stable. */
#define SL_MOST_DEGREE 16
/* A series is read this many states at a time, from any of them, so each of its rows has that much room to spare. */
#define SL_SERIES_COLUMNS 8
#define SL_SERIES_ROW(n) (SL_PADDED(n) + SL_SERIES_COLUMNS)

/* The Taylor series of a linear model's states, from the start of the step in hand. See series.c. */
typedef struct {
    double *terms;  /* a row for each degree */
    double *nodes;  /* the states at the later stages */
    double *totals; /* the polynomials of the energy totals, if has_dense */
    double span;
    int degree; /* 0 unless the step in hand is a series */
} sl_series;

#endif
