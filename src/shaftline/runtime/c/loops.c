/* Nonlinear algebraic loops, by Newton's method with a line search. The generated code gives each loop's residuals and
   their Jacobian, and the search starts from the last solution. */
#include "internal.h"

/* The most rounds of Newton's method. A poor first guess far up an exponential takes many. */
#define MOST_ITERATIONS 200
/* From a good guess, Newton's method needs fewer rounds than this. Later steps may be stretched. */
#define SLOW_ITERATIONS 4
/* A step that leaves less of the residual is not stretched. One on an exponential leaves 0.37, and one on a square
   0.25. */
#define QUICK_DESCENT 0.2
/* A step that leaves more of the residual than this has hardly helped, and may have leapt across the root. */
#define STALLED 0.9
/* The search ends at a relative step below this. The generated code takes that step, which squares the error. */
#define CONVERGED 1e-9
/* A relative step below this is accepted as well, if rounding keeps the residual from falling. */
#define NEARLY_CONVERGED 1e-6
/* This is added to the size of each unknown, so that one of zero has a scale. A shorter step is no step. */
#define LEAST_SIZE 1e-12
/* A step is halved until it is this small, relative to the unknowns. */
#define ROUNDING 1e-13
/* Nor is it halved beyond this share of itself, however long it was. */
#define LEAST_FRACTION 1e-30
/* An equation with smaller terms is not scaled by them, as the reciprocal could overflow. */
#define LEAST_TERMS 1e-300
/* The first move away from a spot where the Jacobian is singular. Each further one is twice as long. */
#define PUSH 1e-6
/* The same at the start, where a smaller one would leave a slope so slight that the search ends many turns away. */
#define FIRST_PUSH 0.1
/* Each unknown is pushed this much further than the one before, which breaks any symmetry between them. */
#define PUSH_SPREAD 0.37
/* After this many rounds the pushes are beyond any physical size. */
#define MOST_PUSHES 60
/* The times that a search may step across a corner, where the slope of one side leads it astray. */
#define MOST_CROSSINGS 4
/* At a dead centre, a residual is rounding if it is below this share of what FIRST_PUSH adds to it. */
#define TOUCHING 1e-11
/* A step shorter than this share of the time, plus one second, that finds no solution nearby has met a fold. */
#define FOLD_PRECISION 1e-11
/* The searches for a solution on another branch. They start to either side in turn, each pair this much further out. */
#define MOST_RESTARTS 24
#define RESTART_GROWTH 4

/* The search of one loop. All but z lie in the simulation's `loop_work`. */
typedef struct {
    const sl_loop *loop;
    const sl_point *at;
    double *z;        /* the unknowns, which the model reads */
    double *from;     /* the unknowns before the present step */
    double *step;     /* Newton's step, which is subtracted from them */
    double *weights;  /* of the equations */
    double *residual; /* the residuals, and then their Jacobian by rows */
} newton;

/* The Euclidean length of a vector, with weights unless those are NULL. */
static double length(const double *values, const double *weights, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) {
        const double value = weights ? weights[i] * values[i] : values[i];
        sum += value * value;
    }
    return sqrt(sum);
}

/* Weighs each equation by the size of its terms. Otherwise the rounding in one of amperes would hide another of
   webers. */
static void weigh_rows(int n, const double *residual, const double *z, double *weights) {
    for (int i = 0; i < n; i++) {
        double size = fabs(residual[i]);
        for (int j = 0; j < n; j++) {
            size += fabs(residual[n + i * n + j]) * (fabs(z[j]) + LEAST_SIZE);
        }
        weights[i] = size > LEAST_TERMS && isfinite(size) ? 1 / size : 1;
    }
}

/* Moves the unknowns by a multiple of Newton's step, and returns the length of the weighted residuals there. */
static double try_step(const newton *search, double multiple) {
    const int n = search->loop->size;
    for (int i = 0; i < n; i++) {
        search->z[i] = search->from[i] - multiple * search->step[i];
    }
    search->loop->residual(search->at, search->residual);
    return length(search->residual, search->weights, n);
}

/* Far up an exponential, each Newton step takes off only one unit of its argument. So the step that has just been taken
   is doubled for as long as that lowers the residual, whose length was `before`. On a square root, as in an orifice,
   each step instead leaps to the mirror image of its start, and half of it reaches the root. */
static void stretch(const newton *search, double before) {
    double best = length(search->residual, search->weights, search->loop->size);
    double multiple = 1;
    if (best < QUICK_DESCENT * before) return;
    if (best > STALLED * before && try_step(search, 0.5) < QUICK_DESCENT * before) return;
    for (;; multiple *= 2) {
        const double reached = try_step(search, 2 * multiple);
        if (!(reached < best)) break;
        best = reached;
    }
    try_step(search, multiple);
}

/* Leaves a flat or undefined spot, as v*|v| has at zero: to either side in turn, and ever further out. */
static void push_off(const newton *search, int iteration) {
    const sl_loop *loop = search->loop;
    const double sign = iteration % 2 ? -1 : 1;
    const double first = loop->phase == SL_AT_START ? FIRST_PUSH : PUSH;
    const double push = sign * first * pow(2.0, iteration);
    for (int i = 0; i < loop->size; i++) {
        search->z[i] += push * (1 + PUSH_SPREAD * i);
    }
    loop->residual(search->at, search->residual);
}

/* Whether the residuals touch zero at `from`, as they do at a linkage's dead centre. Such a root is double, and
   rounding can take it away. Leaves the unknowns there. */
static int touches_zero(const newton *search) {
    const int n = search->loop->size;
    SL_COPY(search->z, search->from, n);
    push_off(search, 0);
    const double nearby = length(search->residual, search->weights, n);
    return try_step(search, 0) < TOUCHING * nearby && isfinite(nearby);
}

/* Whether the last, short step leaves most of the residual, whose length was `before`. It may then have gone from the
   steep side of a corner to the flat one, where the root is still far away. If not, the step is taken back. */
static int falls_short(const newton *search, double before) {
    if (try_step(search, 1) > QUICK_DESCENT * before) return 1;
    SL_COPY(search->z, search->from, search->loop->size);
    return 0;
}

/* Solves one loop, halving steps that do not lower the residual. Returns whether it found a solution. */
static int solve_loop(sl_sim *sim, const sl_loop *loop) {
    const int n = loop->size;
    double *z = sim->z + loop->first;
    double *from = sim->loop_work;
    double *step = from + n;
    double *weights = step + n;
    double *residual = weights + n;
    const newton search = {loop, &sim->at, z, from, step, weights, residual};
    int crossings = 0;
    loop->residual(&sim->at, residual);
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        weigh_rows(n, residual, z, weights);
        const double before = length(residual, weights, n);
        if (before == 0) return 1;
        SL_COPY(from, z, n);
        SL_COPY(step, residual, n);
        if (!isfinite(before) || !sl_dense_solve(n, residual + n, step)) {
            if (iteration > MOST_PUSHES) return 0;
            push_off(&search, iteration);
            continue;
        }
        double size = 0;
        for (int i = 0; i < n; i++) {
            size = sl_max(size, fabs(step[i]) / (fabs(z[i]) + LEAST_SIZE));
        }
        if (size < CONVERGED) {
            const int may_cross = sim->model->corners && size > DBL_EPSILON && crossings++ < MOST_CROSSINGS;
            if (may_cross && falls_short(&search, before)) continue;
            return 1;
        }
        /* From zero, the whole step leads a load of set power to its open-circuit voltage, whatever the residual is. */
        const int is_restart = loop->restarts && iteration == 0 && length(from, NULL, n) == 0;
        if (is_restart && isfinite(try_step(&search, 1))) continue;
        double fraction = 1;
        while (!(try_step(&search, fraction) < before)) {
            if (fraction * size < ROUNDING || fraction < LEAST_FRACTION) {
                if (size < NEARLY_CONVERGED || length(step, NULL, n) < LEAST_SIZE) { /* only rounding is left */
                    SL_COPY(z, from, n);
                    return 1;
                }
                /* There may be a corner just ahead, so the search goes on from this last, tiny step. */
                if (crossings++ < MOST_CROSSINGS) break;
                return loop->phase == SL_AT_START && touches_zero(&search);
            }
            fraction /= 2;
        }
        if (fraction == 1 && iteration >= SLOW_ITERATIONS) stretch(&search, before);
    }
    return 0;
}

/* Forgets the last solution of each loop with a load of set power. After a jump, that solution may lie nearer to the
   low voltage that gives the same power than to the physical one. */
void sl_restart_loops(sl_sim *sim) {
    for (int i = 0; i < sim->model->loops; i++) {
        const sl_loop *loop = &sim->model->loop[i];
        if (!loop->restarts) continue;
        for (int j = 0; j < loop->size; j++) {
            sim->z[loop->first + j] = 0;
        }
    }
}

/* Looks further afield where a branch of solutions has ended, so that the unknowns jump. A longer step fails instead,
   and is shortened, since the branch may well go on. Returns whether it found a solution. */
static int jump_to_other_branch(sl_sim *sim, const sl_loop *loop) {
    const double ahead = sim->may_shorten ? sim->step : 0;
    if (!sim->model->keeps_branches || ahead > FOLD_PRECISION * (1 + fabs(sim->t))) return 0;
    for (int attempt = 0; attempt < MOST_RESTARTS; attempt++) {
        const double reach = (attempt % 2 ? 2 : -2) * pow(RESTART_GROWTH, attempt / 2);
        for (int i = loop->first; i < loop->first + loop->size; i++) {
            const double last = sim->z_accepted[i];
            sim->z[i] = last + reach * (last != 0 ? last : PUSH);
        }
        if (solve_loop(sim, loop)) return 1;
    }
    return 0;
}

/* Notes the solutions at the end of a step. Where a loop has several, as in a Schmitt trigger, the last one found may
   be that of a trial beyond a jump. So a model that keeps its branches is solved there once more. */
void sl_accept_loops(sl_sim *sim, double t, const double *x) {
    if (sim->model->keeps_branches) sl_locate(sim, t, x);
    SL_COPY(sim->z_accepted, sim->z, sim->model->guesses);
}

/* Solves the loops of one phase in order. One that fails goes back to its last accepted solution. */
int sl_solve_loops(sl_sim *sim, int phase) {
    for (int i = 0; i < sim->model->loops; i++) {
        const sl_loop *loop = &sim->model->loop[i];
        if (loop->phase != phase) continue;
        if (sim->model->keeps_branches && !sim->settling) {
            SL_COPY(sim->z + loop->first, sim->z_accepted + loop->first, loop->size);
        }
        if (!solve_loop(sim, loop) && !jump_to_other_branch(sim, loop)) {
            SL_COPY(sim->z + loop->first, sim->z_accepted + loop->first, loop->size);
            return sl_fail(sim, phase == SL_AT_START ? SL_NO_START : SL_NO_SOLUTION, i, 0, 0);
        }
    }
    return SL_OK;
}
