/* The linear algebra of contacts at zero slip. Their slip accelerations, or *residuals*, are drive - A force.

   Those contacts are the *members* of a basis, and a *place* is a position among them. A may be singular. So its block
   is inverted by the sweep operator, a Gauss-Jordan elimination in place, for as many members as are independent. Those
   are *basic*, and the others *redundant*.

   Where several sets of forces hold equally well, as with two brakes on one shaft, the one chosen has the least sum of
   force^2/capacity. Contacts in parallel then share the load in proportion to their limits. */
#include "friction.h"

/* A pivot below this share of its diagonal entry is zero: the member adds nothing to the basic ones. */
#define RANK_TOLERANCE 1e-11
/* A pivot within this many roundings of the terms that have cancelled in it is zero too. */
#define PIVOT_ROUNDINGS 16
/* A pivot below this share of its diagonal entry has lost digits, so each solution is then refined once. */
#define POOR_PIVOT 1e-2
/* An entry of a null vector is rounding if its square is below this, as weighted by the diagonal of A. */
#define BYSTANDER 1e-18
/* A slip this small beside its terms is rounding. */
#define CANCELLED_SLIP 1e-9

/* Copies out the members' rows of A. `place` counts the members from 1. */
static void gather_rows(sl_sim *sim, const double *place) {
    sl_basis *basis = &sim->friction.basis;
    const sl_model *model = sim->model;
    SL_ZERO(basis->first, basis->size + 2);
    for (int e = 0; e < model->couplings; e++) {
        const int row = (int)place[model->coupling_row[e]];
        if (row) basis->first[row + 1]++;
    }
    for (int i = 1; i <= basis->size; i++) {
        basis->first[i + 1] += basis->first[i];
    }
    for (int e = 0; e < model->couplings; e++) {
        const int row = (int)place[model->coupling_row[e]];
        if (row) {
            basis->column[basis->first[row]] = model->coupling_column[e];
            basis->entry[basis->first[row]++] = sim->friction.coupling[e];
        }
    }
}

/* Whether what the basic members leave of member j's diagonal is only rounding. That grows with the terms which cancel
   in it, and they are large where a light shaft makes two of those members nearly alike. */
static int is_rounding(const sl_friction *friction, int j) {
    const sl_basis *basis = &friction->basis;
    double terms = 0;
    for (int i = 0; i < basis->size; i++) {
        const double entry = basis->swept[i * basis->size + j];
        if (basis->basic[i]) terms += entry * entry * friction->diagonal[basis->member[i]];
    }
    const double least = RANK_TOLERANCE * friction->diagonal[basis->member[j]] + PIVOT_ROUNDINGS * DBL_EPSILON * terms;
    return !(fabs(basis->swept[j * basis->size + j]) > least);
}

/* Whether a member is a contact that is free to take a force, but adds nothing to the basic ones. */
int sl_is_spare(const sl_sim *sim, int place) {
    const sl_friction *friction = &sim->friction;
    const int i = friction->basis.member[place];
    return !friction->basis.basic[place] && !friction->side[i] && i < SL_FIRST_POINT(sim->model);
}

/* Copies the members' block of A into `swept`, with no member basic. */
static void load_block(sl_sim *sim) {
    sl_basis *basis = &sim->friction.basis;
    const int n = basis->size;
    double *swept = basis->swept;
    double *place = sim->friction.work;
    SL_ZERO(swept, n * n);
    SL_ZERO(basis->basic, n);
    SL_ZERO(place, sim->model->contacts);
    for (int i = 0; i < n; i++) {
        place[basis->member[i]] = i + 1;
    }
    gather_rows(sim, place);
    for (int i = 0; i < n; i++) {
        for (int e = basis->first[i]; e < basis->first[i + 1]; e++) {
            if (place[basis->column[e]]) swept[i * n + (int)place[basis->column[e]] - 1] = basis->entry[e];
        }
    }
}

/* The free member that keeps the largest `share` of its diagonal entry, or -1 if none keeps more than rounding. */
static int best_pivot(const sl_friction *friction, double *share) {
    const sl_basis *basis = &friction->basis;
    double largest = RANK_TOLERANCE;
    int best = -1;
    for (int i = 0; i < basis->size; i++) {
        const double whole = friction->diagonal[basis->member[i]];
        const double left = fabs(basis->swept[i * basis->size + i]);
        if (basis->basic[i] || friction->side[basis->member[i]] || !(whole > 0)) continue;
        if (left > largest * whole) {
            largest = left / whole;
            best = i;
        }
    }
    *share = largest;
    return best;
}

/* Exchanges unknown k with equation k, in a matrix of size n. */
static void sweep(double *matrix, int n, int k) {
    const double reciprocal = 1 / matrix[k * n + k];
    for (int j = 0; j < n; j++) {
        matrix[k * n + j] *= -reciprocal;
    }
    matrix[k * n + k] = reciprocal;
    for (int i = 0; i < n; i++) {
        const double factor = matrix[i * n + k];
        if (i == k || factor == 0) continue;
        matrix[i * n + k] = 0;
        for (int j = 0; j < n; j++) {
            matrix[i * n + j] += factor * matrix[k * n + j];
        }
    }
}

/* Sweeps as many free members as are independent. Afterwards swept[basic][basic] is the inverse of that block of A,
   swept[basic][j] completes member j to a null vector, and swept[j][j] is zero if j adds nothing to the basic ones. */
void sl_factor_basis(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    sl_basis *basis = &friction->basis;
    const int n = basis->size;
    basis->poor = basis->redundant = 0;
    if (!n) return;
    load_block(sim);
    for (;;) {
        double share;
        const int k = best_pivot(friction, &share);
        if (k < 0) break;
        if (is_rounding(friction, k)) {
            basis->swept[k * n + k] = 0;
            continue;
        }
        sweep(basis->swept, n, k);
        basis->basic[k] = 1;
        basis->poor |= share < POOR_PIVOT;
    }
    for (int i = 0; i < n; i++) {
        basis->redundant += sl_is_spare(sim, i);
    }
    sim->work += (double)n * n * n;
}

/* Whether a member adds nothing to the basic ones, whether it is free or at a limit. */
int sl_is_redundant(const sl_sim *sim, int place) {
    return !sim->friction.basis.basic[place] && is_rounding(&sim->friction, place);
}

/* Entry i of the null vector that belongs to the redundant member j. Rounding must not draw in a bystander. */
double sl_null_entry(const sl_sim *sim, int i, int j) {
    const sl_friction *friction = &sim->friction;
    const sl_basis *basis = &friction->basis;
    if (!basis->basic[i]) return i == j;
    const double value = basis->swept[i * basis->size + j];
    return value * value * friction->diagonal[basis->member[i]] > BYSTANDER * friction->diagonal[basis->member[j]]
               ? value
               : 0;
}

/* How fast contact i slips in the free motion of a point with no inertia, which is a member but not a basic one. */
double sl_slip_in_motion(const sl_sim *sim, int i, int free_place) {
    const sl_model *model = sim->model;
    double slip = 0;
    double size = 0;
    for (int e = 0; e < model->couplings; e++) {
        if (model->coupling_row[e] != i || model->coupling_column[e] < SL_FIRST_POINT(model)) continue;
        const int place = sim->friction.basis.size - model->contacts + model->coupling_column[e];
        const double term = -sim->friction.coupling[e] * sl_null_entry(sim, place, free_place);
        slip += term;
        size += fabs(term);
    }
    return fabs(slip) > CANCELLED_SLIP * size ? slip : 0;
}

/* Sets friction->residual, and friction->tolerance for it, which grows with the forces that cancel in it. */
void sl_residual(sl_sim *sim, const double *drive, const double *force) {
    sl_friction *friction = &sim->friction;
    for (int i = 0; i < sim->model->contacts; i++) {
        friction->residual[i] = drive[i];
        friction->tolerance[i] = friction->least_tolerance[i];
    }
    for (int e = 0; e < sim->model->couplings; e++) {
        const double term = friction->coupling[e] * force[sim->model->coupling_column[e]];
        friction->residual[sim->model->coupling_row[e]] -= term;
        friction->tolerance[sim->model->coupling_row[e]] += ACCELERATION_SHARE * fabs(term);
    }
}

/* As sl_residual, for the members of the basis alone. */
void sl_member_residual(sl_sim *sim, const double *drive, const double *force) {
    sl_friction *friction = &sim->friction;
    const sl_basis *basis = &friction->basis;
    for (int place = 0; place < basis->size; place++) {
        const int i = basis->member[place];
        double residual = drive[i];
        double size = 0;
        SL_SHORT
        for (int e = basis->first[place]; e < basis->first[place + 1]; e++) {
            const double term = basis->entry[e] * force[basis->column[e]];
            residual -= term;
            size += fabs(term);
        }
        friction->residual[i] = residual;
        friction->tolerance[i] = friction->least_tolerance[i] + ACCELERATION_SHARE * size;
    }
}

/* Takes from `vector` its part along `along`, in the inner product that the capacities weight. */
static void remove_part(const sl_friction *friction, const double *along, double *vector) {
    double cross = 0;
    double square = 0;
    for (int i = 0; i < friction->basis.size; i++) {
        const double weighted = along[i] / friction->capacity[friction->basis.member[i]];
        cross += weighted * vector[i];
        square += weighted * along[i];
    }
    for (int i = 0; i < friction->basis.size; i++) {
        vector[i] -= cross / square * along[i];
    }
}

/* Of the forces that hold equally well, chooses those with the least sum of force^2/capacity. It makes the null vectors
   orthogonal by the Gram-Schmidt method, and takes the part along each out of the forces. */
static void share_fairly(sl_sim *sim, double *force) {
    sl_friction *friction = &sim->friction;
    const sl_basis *basis = &friction->basis;
    const int n = basis->size;
    double *null = basis->null;
    for (int i = 0; i < n; i++) {
        friction->work[i] = force[basis->member[i]];
    }
    for (int j = 0; j < n; j++) {
        if (!sl_is_spare(sim, j)) continue;
        for (int i = 0; i < n; i++) {
            null[i] = sl_null_entry(sim, i, j);
        }
        for (const double *earlier = basis->null; earlier < null; earlier += n) {
            remove_part(friction, earlier, null);
        }
        remove_part(friction, null, friction->work);
        null += n;
    }
    for (int i = 0; i < n; i++) {
        force[basis->member[i]] = friction->work[i];
    }
}

/* Sets the forces of the free members so that their residuals vanish. The other forces stay as they are. */
void sl_balance(sl_sim *sim, const double *drive, double *force) {
    sl_friction *friction = &sim->friction;
    const sl_basis *basis = &friction->basis;
    const int n = basis->size;
    SL_SHORT
    for (int i = 0; i < n; i++) {
        if (!friction->side[basis->member[i]]) force[basis->member[i]] = 0;
    }
    for (int pass = 0; pass <= basis->poor; pass++) {
        sl_member_residual(sim, drive, force);
        SL_SHORT
        for (int j = 0; j < n; j++) {
            friction->work[j] = basis->basic[j] ? friction->residual[basis->member[j]] : 0;
        }
        for (int i = 0; i < n; i++) {
            if (!basis->basic[i]) continue;
            const double *row = basis->swept + i * n;
            const double *right = friction->work;
            double change = 0;
            SL_SHORT
            for (int j = 0; j < n; j++) {
                change += row[j] * right[j];
            }
            force[basis->member[i]] += change;
        }
    }
    sim->work += n * n;
    if (basis->redundant) share_fairly(sim, force);
}
