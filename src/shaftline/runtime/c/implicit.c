/* The implicit integrator: Radau IIA with three stages, of order 5 and L-stable. It follows Hairer and Wanner's RADAU5;
   see their Solving Ordinary Differential Equations II, section IV.8.

   As there, z holds each stage's states less those at the step's start, and w is z in the coordinates that split
   Newton's equations into one real system and one complex one. The contact forces, and the unknowns of a large mass
   matrix, are extra unknowns of those systems, which keeps them sparse. */
#include "internal.h"

/* The rounds of Newton's iteration after which a shorter step is the cheaper way. */
#define MOST_ITERATIONS 7
/* The rounds in a fixed step, which cannot be made shorter. */
#define MOST_FIXED_ITERATIONS 50
/* The iteration ends at this share of the tolerance, so that its error does not spoil the step's estimate. */
#define NEWTON_GOAL 2e-3
/* The iteration is never asked to come closer than this many roundings. */
#define NEWTON_ROUNDINGS 50
/* The factors still serve for a step that differs from theirs by less than this share. */
#define SAME_STEP 1e-6
/* The share of the step at which the error is estimated again: in the gap between the last two nodes. */
#define INNER_NODE 0.85
/* About the operations that a factorisation takes for each entry of its factors. */
#define WORK_PER_ENTRY 60.0
/* This brings a fourth divided difference to the scale of sl_explicit_roughness. */
#define ROUGHNESS_SCALE 12

/* The stages' times as shares of the step, and the method's matrix. */
static const double NODE[3] = {0.15505102572168222, 0.6449489742783178, 1};
static const double BUTCHER[3][3] = {
    {0.19681547722366044, -0.06553542585019839, 0.02377097434822015},
    {0.3944243147390873, 0.2920734116652285, -0.04154875212599793},
    {0.37640306270046725, 0.5124858261884216, 1.0 / 9},
};
/* The inverse of BUTCHER is T [GAMMA 0 0; 0 ALPHA -BETA; 0 BETA ALPHA] T_INVERSE. */
static const double GAMMA = 3.6378342527444957;
static const double ALPHA = 2.6810828736277521;
static const double BETA = 3.0504301992474106;
static const double T[3][3] = {
    {0.09443876248897524, -0.14125529502095421, -0.03002919410514742},
    {0.25021312296533332, 0.20412935229379994, 0.38294211275726193},
    {1, 1, 0},
};
static const double T_INVERSE[3][3] = {
    {4.178718591551905, 0.32768282076106237, 0.5233764454994495},
    {-4.178718591551905, -0.32768282076106237, 0.47662355450055044},
    {-0.5028726349457868, 2.571926949855605, -0.5960392048282249},
};
/* The collocation polynomial's coefficient of theta^(j+1) is the sum over i of DENSE[j][i] z[i]. */
static const double DENSE[3][3] = {
    {10.048809399827416, -1.382142733160749, 1.0 / 3},
    {-25.62959144707664, 10.296258113743305, -8.0 / 3},
    {15.580782047249224, -8.914115380582557, 10.0 / 3},
};

/* Frees the method's memory, if it has any. */
void sl_implicit_destroy(sl_sim *sim) {
    if (!sim->radau) return;
    sl_sparse_destroy(&sim->radau->matrix);
    free(sim->radau->right);
    free(sim->radau->jacobian);
    free(sim->radau);
    sim->radau = NULL;
}

/* Drops what was kept from earlier steps. */
void sl_implicit_forget(sl_sim *sim) {
    if (sim->radau) {
        sim->radau->has_jacobian = 0;
        sim->radau->last_step = 0;
    }
}

/* Allocates the method's memory. With `reserve`, the factors get all their room now. */
int sl_implicit_create(sl_sim *sim, int reserve) {
    const sl_model *model = sim->model;
    const int size = sim->n + model->algebraic;
    const int entries = model->jacobian_start[size];
    sl_radau *radau = calloc(1, sizeof *radau);
    sim->radau = radau;
    if (radau && sl_sparse_create(&radau->matrix, size, entries, reserve) == SL_OK) {
        radau->right = calloc((size_t)size, sizeof *radau->right);
        radau->jacobian = calloc((size_t)entries + 2 * 3 * (size_t)sim->n, sizeof(double)); /* z and w follow it */
    }
    if (!radau || !radau->right || !radau->jacobian) {
        sl_implicit_destroy(sim);
        return sl_fail(sim, SL_NO_MEMORY, 0, 0, 0);
    }
    radau->z = radau->jacobian + entries;
    radau->w = radau->z + 3 * sim->n;
    SL_COPY(radau->matrix.start, model->jacobian_start, size + 1);
    SL_COPY(radau->matrix.row, model->jacobian_row, entries);
    SL_COPY(radau->matrix.order, model->pivot_order, size);
    return SL_OK;
}

/* Evaluates the Jacobian J at the step's start. */
static int update_jacobian(sl_sim *sim) {
    sl_radau *radau = sim->radau;
    SL_TRY(sl_locate(sim, sim->t, sim->x));
    sl_select_equations(sim);
    sim->model->jacobian(&sim->at, radau->jacobian);
    if (sim->model->points) sl_balance_jacobian(sim, radau->jacobian);
    /* A root's slope is infinite at zero. Newton's method can do without that entry. */
    for (int p = 0; p < radau->matrix.start[radau->matrix.size]; p++) {
        if (!isfinite(radau->jacobian[p])) radau->jacobian[p] = 0;
    }
    sim->report.jacobians++;
    radau->has_jacobian = radau->fresh = 1;
    radau->factored_step = 0;
    return SL_OK;
}

/* Factors the real matrix GAMMA / h - J and the complex one (ALPHA + i BETA) / h - J, for the step h in hand. */
static int factor(sl_sim *sim) {
    sl_radau *radau = sim->radau;
    sl_sparse *matrix = &radau->matrix;
    const double rate = 1 / sim->step;
    for (int column = 0; column < matrix->size; column++) {
        for (int p = matrix->start[column]; p < matrix->start[column + 1]; p++) {
            const double shift = matrix->row[p] == column && column < sim->n ? rate : 0;
            matrix->value[p] =
                (sl_twin){GAMMA * shift - radau->jacobian[p], ALPHA * shift - radau->jacobian[p], BETA * shift};
        }
    }
    radau->factored_step = 0;
    const int status = sl_sparse_factor(matrix);
    if (status) return sl_fail(sim, status, sim->worst, sim->x[sim->worst], 0);
    sim->work += WORK_PER_ENTRY * matrix->upper[matrix->size];
    radau->factored_step = sim->step;
    return SL_OK;
}

/* Entry i of the sum of three vectors of length n, weighted by a row of a matrix. */
static double row_times(const double row[3], const double *vectors, int n, int i) {
    return row[0] * vectors[i] + row[1] * vectors[n + i] + row[2] * vectors[2 * n + i];
}

/* Makes the first guess of the stages. It continues the polynomial of the step before, if that was implicit and no
   event has come between. */
static void predict(sl_sim *sim) {
    sl_radau *radau = sim->radau;
    const int n = sim->n;
    const double *terms = sim->dense;
    for (int k = 0; k < 3; k++) {
        const double theta = radau->last_step > 0 ? 1 + NODE[k] * sim->step / radau->last_step : 1;
        const double linear = theta - 1;
        const double square = theta * theta - 1;
        const double cube = theta * theta * theta - 1;
        for (int i = 0; i < n; i++) {
            radau->z[k * n + i] =
                radau->last_step > 0 ? linear * terms[i] + square * terms[n + i] + cube * terms[2 * n + i] : 0;
        }
    }
    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < n; i++) {
            radau->w[k * n + i] = row_times(T_INVERSE[k], radau->z, n, i);
        }
    }
    for (int i = 0; i < n; i++) {
        sim->end[i] = sim->x[i] + radau->z[2 * n + i];
    }
}

/* Sets up the right sides of Newton's equations, from the rates at the three stages. */
static void set_right_sides(sl_sim *sim) {
    const int n = sim->n;
    const double rate = 1 / sim->step;
    const double *w = sim->radau->w;
    const double *first = sim->stage[1];
    const double *second = sim->stage[2];
    const double *third = sim->stage[3];
    sl_twin *right = sim->radau->right;
    SL_ZERO(right + n, sim->model->algebraic);
    SL_INDEPENDENT
    for (int i = 0; i < n; i++) {
        const double rates[3] = {first[i], second[i], third[i]};
        right[i].real = row_times(T_INVERSE[0], rates, 1, 0) - GAMMA * rate * w[i];
        right[i].re = row_times(T_INVERSE[1], rates, 1, 0) - (ALPHA * w[n + i] - BETA * w[2 * n + i]) * rate;
        right[i].im = row_times(T_INVERSE[2], rates, 1, 0) - (BETA * w[n + i] + ALPHA * w[2 * n + i]) * rate;
    }
}

/* Adds the solution of Newton's equations to the stages. Returns the size of that change, relative to the tolerance. */
static double correct_stages(sl_sim *sim) {
    const int n = sim->n;
    const double *x = sim->x;
    const sl_twin *change = sim->radau->right;
    double *w = sim->radau->w;
    double *z = sim->radau->z;
    double *end = sim->end;
    double *error = sim->error;
    SL_INDEPENDENT
    for (int i = 0; i < n; i++) {
        const double next[3] = {w[i] + change[i].real, w[n + i] + change[i].re, w[2 * n + i] + change[i].im};
        w[i] = next[0];
        w[n + i] = next[1];
        w[2 * n + i] = next[2];
        z[i] = row_times(T[0], next, 1, 0);
        z[n + i] = row_times(T[1], next, 1, 0);
        z[2 * n + i] = row_times(T[2], next, 1, 0);
        end[i] = x[i] + z[2 * n + i];
        error[i] = fabs(change[i].real) + fabs(change[i].re) + fabs(change[i].im);
    }
    /* The energy totals only follow the states, one iteration late. So they count only if they are not finite. */
    error[n - 2] *= 0;
    error[n - 1] *= 0;
    return sl_error_norm(sim, error);
}

/* Solves for the stages by simplified Newton iteration, which keeps one factored matrix throughout. */
static int collocate(sl_sim *sim) {
    sl_radau *radau = sim->radau;
    const int n = sim->n;
    const int most = sim->settings.step > 0 ? MOST_FIXED_ITERATIONS : MOST_ITERATIONS;
    const double goal = sl_max(NEWTON_GOAL, NEWTON_ROUNDINGS * DBL_EPSILON / sim->settings.tolerance);
    const double *x = sim->x;
    const double *z = radau->z;
    double last_change = 0;
    predict(sim);
    for (int iteration = 0; iteration < most; iteration++) {
        for (int k = 0; k < 3; k++) {
            for (int i = 0; i < n; i++) {
                sim->trial[i] = x[i] + z[k * n + i];
            }
            SL_TRY(sl_rates(sim, sim->t + NODE[k] * sim->step, sim->trial, sim->stage[k + 1]));
        }
        set_right_sides(sim);
        sl_sparse_solve(&radau->matrix, radau->right);
        const double change = correct_stages(sim);
        radau->rate = iteration ? change / last_change : 0;
        if (change < goal) {
            if (iteration <= 1) radau->rate = 0; /* so quick an end speaks for the Jacobian, whatever the ratio was */
            return SL_OK;
        }
        /* The changes still to come form a geometric series. */
        if (iteration && radau->rate < 1 && change < 1 && radau->rate / (1 - radau->rate) * change < goal) return SL_OK;
        if (!isfinite(change) || (iteration > 1 && radau->rate >= 1)) break;
        last_change = change;
    }
    return sl_fail(sim, SL_STALLED, sim->worst, sim->x[sim->worst], 0);
}

/* The error that belongs to the polynomial's defect at theta, where the rates are as given. */
static double defect_error(sl_sim *sim, double theta, const double *rates) {
    const int n = sim->n;
    const double *terms = sim->dense;
    sl_twin *right = sim->radau->right;
    SL_ZERO(right, n + sim->model->algebraic);
    for (int i = 0; i < n; i++) {
        right[i].real = rates[i] - (terms[i] + theta * (2 * terms[n + i] + 3 * theta * terms[2 * n + i])) / sim->step;
    }
    sl_sparse_solve_real(&sim->radau->matrix, right);
    for (int i = 0; i < n; i++) {
        sim->error[i] = right[i].real;
    }
    return sl_error_norm(sim, sim->error);
}

/* Solves for the stages with the Jacobian at hand. If that fails and the Jacobian is old, tries again with a new
   one. */
static int solve_stages(sl_sim *sim) {
    sl_radau *radau = sim->radau;
    for (;;) {
        if (!radau->has_jacobian) SL_TRY(update_jacobian(sim));
        int status = fabs(radau->factored_step / sim->step - 1) < SAME_STEP ? SL_OK : factor(sim);
        if (!status) status = collocate(sim);
        radau->last_step = 0; /* sim->dense is about to be replaced, or has given a poor guess */
        if (!status || radau->fresh) return status;
        radau->has_jacobian = 0;
    }
}

/* Tries the step sim->step. Leaves the states at its end in sim->end, and gives its error relative to the tolerance. */
int sl_implicit_step(sl_sim *sim, double *error) {
    const int n = sim->n;
    if (!sim->radau) SL_TRY(sl_implicit_create(sim, 0));
    SL_TRY(solve_stages(sim));
    for (int j = 0; j < 3; j++) {
        for (int i = 0; i < n; i++) {
            sim->dense[j * n + i] = row_times(DENSE[j], sim->radau->z, n, i);
        }
    }
    SL_ZERO(sim->dense + 3 * n, n); /* the polynomial is only a cubic */
    sim->has_dense = 1;

    /* The usual estimate, at the step's start, cannot see a stiff state's error between the nodes. So look there
       too. */
    sl_interpolate(sim, sim->t + INNER_NODE * sim->step, sim->trial);
    SL_TRY(sl_rates(sim, sim->t + INNER_NODE * sim->step, sim->trial, sim->stage[4]));
    const double between = defect_error(sim, INNER_NODE, sim->stage[4]);
    *error = sl_max(defect_error(sim, 0, sim->stage[0]), between);
    return sl_rates(sim, sim->t + sim->step, sim->end, sim->stage[SL_STAGES - 1]);
}

/* Gives each stage's weight in the integral of a rate over the share `theta` of the step. */
void sl_implicit_weights(double theta, double *weights) {
    SL_ZERO(weights, SL_STAGES);
    for (int i = 0; i < 3; i++) {
        const double share = theta * (DENSE[0][i] + theta * (DENSE[1][i] + theta * DENSE[2][i]));
        for (int k = 0; k < 3; k++) {
            weights[k + 1] += share * BUTCHER[i][k];
        }
    }
}

/* As sl_explicit_roughness, from the divided difference over the five points at which the rates are known. */
void sl_implicit_roughness(const sl_sim *sim, int first, int count, double *out) {
    const double theta[5] = {0, NODE[0], NODE[1], INNER_NODE, 1};
    const double *at_start = sim->stage[0] + first;
    const double *at_node1 = sim->stage[1] + first;
    const double *at_node2 = sim->stage[2] + first;
    const double *at_inner = sim->stage[4] + first;
    const double *at_end = sim->stage[SL_STAGES - 1] + first;
    double weight[5];
    for (int j = 1; j < 5; j++) {
        weight[j] = ROUGHNESS_SCALE;
        for (int k = 0; k < 5; k++) {
            if (k != j) weight[j] /= theta[j] - theta[k];
        }
    }
    SL_INDEPENDENT
    for (int i = 0; i < count; i++) {
        out[i] = fabs(weight[1] * (at_node1[i] - at_start[i]) + weight[2] * (at_node2[i] - at_start[i]) +
                      weight[3] * (at_inner[i] - at_start[i]) + weight[4] * (at_end[i] - at_start[i]));
    }
}
