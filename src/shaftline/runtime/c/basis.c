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

/* Whether what the basic members leave of member j's diagonal is only rounding. That grows with the terms which cancel
   in it, and they are large where a light shaft makes two of those members nearly alike. */
static int is_rounding(const sl_friction *friction, int j) {
    const sl_basis *basis = &friction->basis;
    double terms = 0;
    SL_SHORT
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

/* Copies out the members' rows of A, and puts their block into `swept`, with no member basic. */
static void load_block(sl_sim *sim) {
    sl_basis *basis = &sim->friction.basis;
    const int n = basis->size;
    const int *start = sim->model->coupling_start;
    const int *column = sim->model->coupling_column;
    const double *coupling = sim->friction.coupling;
    double *whole_row = sim->friction.work;
    int used = 0;
    for (int place = 0; place < n; place++) {
        const int i = basis->member[place];
        SL_ZERO(whole_row, sim->model->contacts);
        basis->basic[place] = 0;
        basis->first[place] = used;
        SL_SHORT
        for (int e = start[i]; e < start[i + 1]; e++, used++) {
            basis->column[used] = column[e];
            basis->entry[used] = whole_row[column[e]] = coupling[e];
        }
        SL_SHORT
        for (int j = 0; j < n; j++) {
            basis->swept[place * n + j] = whole_row[basis->member[j]];
        }
    }
    basis->first[n] = used;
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
    SL_SHORT
    for (int j = 0; j < n; j++) {
        matrix[k * n + j] *= -reciprocal;
    }
    matrix[k * n + k] = reciprocal;
    for (int i = 0; i < n; i++) {
        const double factor = matrix[i * n + k];
        if (i == k || factor == 0) continue;
        matrix[i * n + k] = 0;
        SL_INDEPENDENT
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
    SL_SHORT
    for (int i = 0; i < n; i++) {
        basis->redundant += sl_is_spare(sim, i);
    }
    sim->work += (double)n * n * n;
}

/* Takes the open contacts out of the members' rows. They pass no force until the modes change. */
void sl_drop_open_columns(sl_sim *sim) {
    sl_basis *basis = &sim->friction.basis;
    int used = 0;
    for (int place = 0, e = 0; place < basis->size; place++) {
        for (const int end = basis->first[place + 1]; e < end; e++) {
            if (sim->friction.mode[basis->column[e]] == SL_OPEN) continue;
            basis->column[used] = basis->column[e];
            basis->entry[used++] = basis->entry[e];
        }
        basis->first[place + 1] = used;
    }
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
    for (int e = model->coupling_start[i]; e < model->coupling_start[i + 1]; e++) {
        if (model->coupling_column[e] < SL_FIRST_POINT(model)) continue;
        const int place = sim->friction.basis.size - model->contacts + model->coupling_column[e];
        const double term = -sim->friction.coupling[e] * sl_null_entry(sim, place, free_place);
        slip += term;
        size += fabs(term);
    }
    return fabs(slip) > CANCELLED_SLIP * size ? slip : 0;
}

/* Sets the residual of contact i from `count` entries of its row of A. Its tolerance grows with the forces that cancel
   in it. */
static inline void set_residual(sl_friction *friction, int i, double drive, const double *force, const int *column,
                                const double *entry, int count) {
    double size = 0;
    SL_SHORT
    for (int e = 0; e < count; e++) {
        const double term = entry[e] * force[column[e]];
        drive -= term;
        size += fabs(term);
    }
    friction->residual[i] = drive;
    friction->tolerance[i] = friction->least_tolerance[i] + ACCELERATION_SHARE * size;
}

/* Sets friction->residual and friction->tolerance, for all contacts. */
void sl_residual(sl_sim *sim, const double *drive, const double *force) {
    const int *start = sim->model->coupling_start;
    for (int i = 0; i < sim->model->contacts; i++) {
        set_residual(&sim->friction, i, drive[i], force, sim->model->coupling_column + start[i],
                     sim->friction.coupling + start[i], start[i + 1] - start[i]);
    }
}

/* As sl_residual, for the members of the basis alone, under the present drives and forces. */
void sl_member_residual(sl_sim *sim) {
    sl_friction *friction = &sim->friction;
    const sl_basis *basis = &friction->basis;
    const int *first = basis->first;
    for (int place = 0; place < basis->size; place++) {
        const int i = basis->member[place];
        friction->least_tolerance[i] = least_tolerance(friction, i);
        set_residual(friction, i, friction->drive[i], friction->force, basis->column + first[place],
                     basis->entry + first[place], first[place + 1] - first[place]);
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

/* Changes the forces of the basic members by as much as makes their residuals vanish. */
static inline void correct_forces(const sl_basis *basis, const double *drive, double *force, double *residual) {
    const int n = basis->size;
    SL_SHORT
    for (int place = 0; place < n; place++) {
        double left = drive[basis->member[place]];
        SL_SHORT
        for (int e = basis->first[place]; e < basis->first[place + 1]; e++) {
            left -= basis->entry[e] * force[basis->column[e]];
        }
        residual[place] = basis->basic[place] ? left : 0;
    }
    const double *row = basis->swept;
    SL_SHORT
    for (int place = 0; place < n; place++, row += n) {
        if (!basis->basic[place]) continue;
        double change = 0;
        SL_SHORT
        for (int j = 0; j < n; j++) {
            change += row[j] * residual[j];
        }
        force[basis->member[place]] += change;
    }
}

/* Sets the forces of the free members so that their residuals vanish. The other forces stay as they are. */
void sl_balance(sl_sim *sim, const double *drive, double *force) {
    const sl_basis *basis = &sim->friction.basis;
    const int n = basis->size;
    SL_SHORT
    for (int place = 0; place < n; place++) {
        if (!sim->friction.side[basis->member[place]]) force[basis->member[place]] = 0;
    }
    correct_forces(basis, drive, force, sim->friction.work);
    if (basis->poor) correct_forces(basis, drive, force, sim->friction.work);
    sim->work += n * n;
    if (basis->redundant) share_fairly(sim, force);
}
