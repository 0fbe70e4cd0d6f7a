/* The explicit Runge-Kutta pair of order 5(4) by Dormand and Prince (1980), with Shampine's interpolant (1986). */
#include "internal.h"

static const double NODE[SL_STAGES] = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};

/* The weight of stage i at the fraction theta of a step is the sum over j of DENSE[i][j] theta^(j+1). */
static const double DENSE[SL_STAGES][4] = {
    {1, -2.8535800653862835, 3.0717434641059005, -1.1270175653862835},
    {0, 0, 0, 0},
    {0, 4.023133379230305, -6.249321565289, 2.675424484351598},
    {0, -3.7324019615885042, 10.068970589843675, -5.685526961588504},
    {0, 2.5548038301849423, -6.399112377351017, 3.5219323679207912},
    {0, -1.3744241142186024, 3.272657752246729, -1.7672812570757455},
    {0, 1.3824689317781436, -3.764937863556287, 2.382468931778144},
};

/* The difference between the two solutions, per unit of time, for entry i of the rates. */
static inline double difference(double *const *k, int i) {
    return 71.0 / 57600 * k[0][i] - 71.0 / 16695 * k[2][i] + 71.0 / 1920 * k[3][i] - 17253.0 / 339200 * k[4][i] +
           22.0 / 525 * k[5][i] - 1.0 / 40 * k[6][i];
}

/* The same for a run of entries, times a factor. */
static void differences(const sl_sim *s, int first, int count, double factor, double *__restrict out) {
    double *k[SL_STAGES];
    for (int j = 0; j < SL_STAGES; j++) k[j] = s->stage[j] + first;
    SL_INDEPENDENT for (int i = 0; i < count; i++) out[i] = fabs(factor * difference(k, i));
}

#define STAGE(number, into, slope) \
    SL_INDEPENDENT for (int i = 0; i < SL_PADDED(n); i++) into[i] = x[i] + h * (slope); \
    SL_TRY((number == 1 ? sl_flows : sl_rates)(s, s->t + NODE[number] * h, into, s->stage[number]))

int sl_explicit_step(sl_sim *s, double *error) {
    const int n = s->n;
    const double h = s->step, *x = s->x;
    const double *a = s->stage[0], *b = s->stage[1], *c = s->stage[2], *d = s->stage[3], *e = s->stage[4];
    const double *f = s->stage[5], *g = s->stage[6];
    double *y = s->trial, *end = s->end;
    STAGE(1, y, 1.0 / 5 * a[i]);
    STAGE(2, y, 3.0 / 40 * a[i] + 9.0 / 40 * b[i]);
    STAGE(3, y, 44.0 / 45 * a[i] - 56.0 / 15 * b[i] + 32.0 / 9 * c[i]);
    STAGE(4, y, 19372.0 / 6561 * a[i] - 25360.0 / 2187 * b[i] + 64448.0 / 6561 * c[i] - 212.0 / 729 * d[i]);
    STAGE(5, y, 9017.0 / 3168 * a[i] - 355.0 / 33 * b[i] + 46732.0 / 5247 * c[i] + 49.0 / 176 * d[i] - 5103.0 / 18656 * e[i]);
    STAGE(6, end, 35.0 / 384 * a[i] + 500.0 / 1113 * c[i] + 125.0 / 192 * d[i] - 2187.0 / 6784 * e[i] + 11.0 / 84 * f[i]);
    differences(s, 0, SL_PADDED(n), h, s->error);
    *error = sl_error_norm(s, s->error);

    /* Accounts that cancel in the totals, as an engine's and a dynamometer's do, must be right one by one as well. */
    differences(s, n, s->m->powers, h, s->out);
    const double least = s->floor[n - 1], *miss = s->out, *energy = s->energy;
    int64_t largest = 0;
    for (int i = 0, count = s->m->powers; i < count; i++)
        largest = sl_larger(largest, miss[i] / sl_max(least, 10 * (fabs(energy[i]) + h * fabs(d[n + i]))));
    *error = sl_max(*error, sl_magnitude(largest) / s->settings.tolerance);
    s->has_dense = 0;
    if (s->report.steps % 4) return SL_OK;

    /* The last two stages share their time, so their difference measures the fastest eigenvalue that is stirred. */
    double rise = 0, run = 0;
    double *__restrict weight = s->out;
    const double *floor = s->floor;
    for (int i = 0; i < n; i++) weight[i] = 1 / sl_max(sl_max(fabs(x[i]), fabs(end[i])), floor[i]);
    for (int i = 0; i < n - 2; i++) {
        const double up = weight[i] * (g[i] - f[i]), along = weight[i] * (end[i] - y[i]);
        rise += up * up, run += along * along;
    }
    s->stiffness = run > 0 ? sqrt(rise / run) : 0;
    return SL_OK;
}

/* The interpolating polynomials of a run of states. */
void sl_explicit_dense(sl_sim *s, int first, int count) {
    const double h = s->step, *a = s->stage[0], *c = s->stage[2], *d = s->stage[3], *e = s->stage[4];
    const double *f = s->stage[5], *g = s->stage[6];
    double *out = s->dense;
    const int n = s->n;
#define COEFFICIENT(j) \
    (h * (DENSE[0][j] * a[i] + DENSE[2][j] * c[i] + DENSE[3][j] * d[i] + DENSE[4][j] * e[i] + DENSE[5][j] * f[i] + \
          DENSE[6][j] * g[i]))
    SL_INDEPENDENT for (int i = first; i < first + count; i++) {
        const double linear = h * a[i], square = COEFFICIENT(1), cube = COEFFICIENT(2), fourth = COEFFICIENT(3);
        out[i] = linear, out[n + i] = square, out[2 * n + i] = cube, out[3 * n + i] = fourth;
    }
    s->has_dense = count == s->n;
}

void sl_explicit_weights(double theta, double *weights) {
    for (int i = 0; i < SL_STAGES; i++)
        weights[i] = theta * (DENSE[i][0] + theta * (DENSE[i][1] + theta * (DENSE[i][2] + theta * DENSE[i][3])));
}

/* For each of a run of the rates: about its amplitude, times the fourth power of the radians that it turns in this step. */
void sl_explicit_roughness(const sl_sim *s, int first, int count, double *out) { differences(s, first, count, 5e4, out); }
