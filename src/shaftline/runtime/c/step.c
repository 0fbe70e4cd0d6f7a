/* Step size control, and the choice between the two integrators. */
#include "internal.h"

/* The largest error relative to the tolerance. When diagnosing, s->worst is the state with the largest. */
double sl_error_norm(sl_sim *s, const double *error) {
    const double *x = s->x, *end = s->end, *floor = s->floor;
    int64_t largest = 0;
#define SHARE(i) (error[i] / sl_max(sl_max(fabs(x[i]), fabs(end[i])), floor[i]))
    for (int i = 0, n = s->n; i < n; i++) largest = sl_larger(largest, SHARE(i) + 0 * end[i]);
    const double norm = sl_magnitude(largest) / s->settings.tolerance;
    double worst = 0;
    for (int i = 0; s->diagnosing && i < s->m->states; i++)
        if (fabs(SHARE(i)) > worst) worst = fabs(SHARE(i)), s->worst = i;
    return norm;
}

void sl_interpolate(sl_sim *s, double t, double *x) {
    const int n = s->n;
    const double theta = (t - s->t) / s->step, *p = s->dense, *from = s->x;
    if (!s->has_dense) sl_explicit_dense(s, 0, n);
    SL_INDEPENDENT for (int i = 0; i < n; i++)
        x[i] = from[i] + theta * (p[i] + theta * (p[n + i] + theta * (p[2 * n + i] + theta * p[3 * n + i])));
}

/* Takes the rows before `end` from the step in hand, if all columns are states. That needs no evaluation. */
void sl_record_states(sl_sim *s, sl_recorder *r, double end) {
    enum { SIDE_BY_SIDE = 128 };
    const int n = s->n, width = r->width, *columns = r->columns;
    const double *times = r->times + r->filled, start = s->t, rate = 1 / s->step, *p = s->dense;
    long long rows = 0;
    while (rows < r->rows - r->filled && times[rows] < end) rows++;
    if (!rows) return;
    int low = n, high = 0;
    for (int j = 0; j < width; j++) low = columns[j] < low ? columns[j] : low, high = columns[j] < high ? high : columns[j];
    if (!s->has_dense && width && high - low < 4 * width) sl_explicit_dense(s, low, high + 1 - low);
    else for (int j = 0; j < width && !s->has_dense; j++) sl_explicit_dense(s, columns[j], 1);
    /* The columns' polynomials go side by side, a few at a time, so that a row takes vector instructions. */
    for (int first = 0; first < width; first += SIDE_BY_SIDE) {
        const int count = width - first < SIDE_BY_SIDE ? width - first : SIDE_BY_SIDE;
        double x[SIDE_BY_SIDE], a[SIDE_BY_SIDE], b[SIDE_BY_SIDE], c[SIDE_BY_SIDE], d[SIDE_BY_SIDE];
        for (int j = 0; j < count; j++) {
            const int i = columns[first + j];
            x[j] = s->x[i], a[j] = p[i], b[j] = p[n + i], c[j] = p[2 * n + i], d[j] = p[3 * n + i];
        }
        double *value = r->values + r->filled * width + first;
        for (long long row = 0; row < rows; row++, value += width) {
            const double theta = sl_max(times[row] - start, 0) * rate;
            SL_INDEPENDENT for (int j = 0; j < count; j++)
                value[j] = x[j] + theta * (a[j] + theta * (b[j] + theta * (c[j] + theta * d[j])));
        }
    }
    r->filled += rows, s->work += (double)rows * width;
}

/* Notes each guard's range in this step, and returns a value above 1 if one that may cross zero wiggles too much to be
   followed. Without this, a stuck shaft would let the steps grow past the very sine wave that should break it loose. */
static double survey_guards(sl_sim *s) {
    const int first = s->n + s->m->powers, count = s->guards;
    double *__restrict low = s->guard_low, *__restrict high = s->guard_high, *roughness = s->out;
    /* The explicit method's second stage is too rough to count, and the implicit method has no sixth. */
    const double *a = s->stage[0] + first, *b = s->stage[s->implicit ? 1 : 5] + first, *c = s->stage[2] + first;
    const double *d = s->stage[3] + first, *e = s->stage[4] + first, *f = s->stage[6] + first;
    (s->implicit ? sl_implicit_roughness : sl_explicit_roughness)(s, first, count, roughness);
    int64_t worst = 0;
    SL_INDEPENDENT for (int g = 0; g < count; g++) {
        const double least = sl_min(sl_min(sl_min(sl_min(sl_min(a[g], b[g]), c[g]), d[g]), e[g]), f[g]);
        const double most = sl_max(sl_max(sl_max(sl_max(sl_max(a[g], b[g]), c[g]), d[g]), e[g]), f[g]);
        const double share = roughness[g] / (sl_max(least, 0) + 0.5 * (most - least) + 1e-5);
        low[g] = least, high[g] = most, worst = sl_larger(worst, most > least && share > 0 ? share : 0);
    }
    return sl_magnitude(worst);
}

/* The Jacobian has turned `older` into `scale` times `old`, and that into `image`. If one well damped pair of
   eigenvalues explains the three, returns the root of their product, and otherwise zero. */
static double damped_pair(int n, const double *older, double scale, const double *old, const double *image) {
    double aa = 0, ab = 0, bb = 0, ac = 0, bc = 0, cc = 0;
    for (int i = 0; i < n; i++) {
        const double a = old[i], b = older[i], c = image[i];
        aa += a * a, ab += a * b, bb += b * b, ac += a * c, bc += b * c, cc += c * c;
    }
    const double area = aa * bb - ab * ab;
    if (!(area > 1e-9 * aa * bb)) return 0;
    const double sum = (ac * bb - bc * ab) / area, product = (ac * ab - bc * aa) / area;
    const double unexplained = cc - sum * ac + product * bc, size = sqrt(fabs(product * scale));
    return unexplained < 3e-3 * cc && -sum > 0.2 * size ? size : 0;
}

/* Estimates the fastest eigenvalue by power iteration on differences of the rates: its magnitude, and how far along it
   an explicit step may go. That is 3 on the real axis, and 2 with a damping ratio of 0.1; near the imaginary axis, more
   than 1 pumps up a vibration. */
static void find_fastest_mode(sl_sim *s) {
    const int n = s->m->states;
    double *direction = s->error, *rates = s->stage[1], growth = 1, last_size = 0, pair = 0;
    int real = 1; /* each image is the direction reversed, and grows alike */
    s->radius = 0, s->reach = 3, s->radius_age = s->radius_stale = 0;
    SL_COPY(s->trial, s->x, s->n);
    for (int i = 0; i < n; i++) direction[i] = fmod(0.3 + 0.618034 * i * (i + 1), 1) - 0.45;
    for (int iteration = 0; iteration < 8; iteration++) {
        double size = 0, against = 0, before = 0, after = 0;
        for (int i = 0; i < n; i++) s->trial[i] = s->x[i] + direction[i] * 1e-6 * sl_max(fabs(s->x[i]), s->floor[i]);
        if (sl_flows(s, s->t, s->trial, rates)) return;
        for (int i = 0; i < n; i++) {
            const double image = (rates[i] - s->stage[0][i]) / (1e-6 * sl_max(fabs(s->x[i]), s->floor[i]));
            against -= image * direction[i], before += direction[i] * direction[i], after += image * image;
            size = sl_max(size, fabs(rates[i] = image));
        }
        if (iteration == 6) SL_COPY(s->end, direction, n);
        if (iteration == 7) pair = damped_pair(n, s->end, last_size, direction, rates);
        if (!(size > 0) || !isfinite(after)) return;
        for (int i = 0; i < n; i++) direction[i] = rates[i] / size;
        if (iteration >= 4) growth *= size;
        if (iteration >= 5) real &= against > 0.98 * sqrt(before * after) && fabs(size / last_size - 1) < 0.1;
        last_size = size;
    }
    s->radius = sqrt(sqrt(growth));
    if (!real) s->reach = pair > 0 ? 2 : 0.95, s->radius = sl_max(s->radius, pair);
}

/* Keeps explicit steps stable, and goes implicit when accuracy alone would allow far longer ones. Returns when the
   implicit steps are too short to pay, and then waits twice as long before the next try. */
static void choose_method(sl_sim *s, double room) {
    s->radius_age++;
    if (s->implicit) {
        if (s->radius_age < 24) return;
        find_fastest_mode(s);
        if (s->longest * s->radius > 4 + 2 * s->reach) s->patience = SL_LEAST_PATIENCE;
        else s->implicit = 0, s->patience += s->patience < 4000 ? s->patience : 0;
        s->longest = 0;
        if (s->implicit) return;
    }
    const double wanted = sl_min(sl_min(s->h, s->settings.max_step), room);
    const int held_back = wanted * s->radius > s->reach, stirred = s->step * s->stiffness > 1.3 * s->reach;
    if (!s->report.steps || s->radius_age > (stirred ? 8 : held_back ? 64 : 256) || (held_back && s->radius_stale))
        find_fastest_mode(s);
    /* The estimate is rough, so steps that stay near the limit earn a try as well, only later. */
    if (wanted * s->radius < 0.6 * s->reach) s->stiff_count = 0;
    else s->stiff_count += wanted * s->radius > 2 * s->reach || s->report.steps % 64 == 0;
    if (wanted * s->radius > s->reach) s->h = s->reach / s->radius;
    if (s->stiff_count < s->patience) return;
    s->implicit = 1, s->stiff_count = s->radius_age = 0;
    sl_implicit_forget(s);
}

static int attempt(sl_sim *s, double *error) {
    const int status = s->implicit ? sl_implicit_step(s, error) : sl_explicit_step(s, error);
    if (status) *error = INFINITY;
    return status;
}

/* No step is short enough. Go through the last one again, to name the cause. */
static int give_up(sl_sim *s) {
    double error;
    s->diagnosing = 1;
    const int status = attempt(s, &error);
    s->diagnosing = 0;
    return status ? status : sl_fail(s, SL_STALLED, s->worst, s->x[s->worst], 0);
}

static int take_fixed_step(sl_sim *s, double limit) {
    const double size = s->settings.step, count = floor((s->t - s->start_time) / size + 1e-6) + 1;
    const double next = s->start_time + count * size;
    double error;
    s->h = size;
    s->step = (limit < next + 1e-6 * size ? limit : next) - s->t;
    if (attempt(s, &error) || !isfinite(error)) return give_up(s);
    survey_guards(s);
    for (int i = 0; i < s->m->states; i++) {
        const double miss = fabs(s->implicit ? s->radau->rhs[i] : s->error[i]);
        if (miss > s->largest_error[i]) s->largest_error[i] = miss;
    }
    return SL_OK;
}

/* Finds a step from s->t that meets the tolerance, and ends at `limit` or before. */
int sl_take_step(sl_sim *s, double limit) {
    if (s->settings.step > 0) return take_fixed_step(s, limit);
    if (s->lent) s->implicit = 1, sl_implicit_forget(s);
    if (s->settings.method == SL_AUTO) choose_method(s, limit - s->t);
    /* Radau's polynomial need not start with the true slope, so it can send a guard that has only just left zero
       straight back, again and again. The explicit one does start with it. */
    s->lent = s->implicit && s->refired, s->refired = 0;
    if (s->lent) s->implicit = 0;
    const double shortest = sl_max(8 * DBL_EPSILON * fabs(s->t), 1e-25), order = s->implicit ? 4 : 5;
    double most = s->implicit ? 8 : 10;
    for (int rough_tries = 0;; most = 1) {
        s->h = sl_max(sl_min(s->h, s->settings.max_step), shortest);
        const int cut = limit - s->t < 1.05 * s->h;
        s->step = cut ? limit - s->t : (s->t + s->h) - s->t;
        double error, factor = 0.25;
        if (attempt(s, &error) == SL_NO_MEMORY) return SL_NO_MEMORY;
        /* For the explicit method, remembering the last error damps the step size where stability limits it. */
        if (error <= 1 && !s->implicit) factor = 0.9 * exp(0.04 * log(s->last_error) - 0.17 * log(error + 1e-12));
        else if (isfinite(error)) factor = sl_max(0.9 * pow(error + 1e-12, -1 / order), 0.2);
        if (error <= 1) {
            double rough = survey_guards(s);
            if (s->step < 1e-7 * sl_max(fabs(s->t), 1e-2)) rough = 0; /* noise must not stall the run */
            if (rough > 1e-4) factor = sl_min(factor, sl_max(0.9 / sqrt(sqrt(rough)), 0.2));
            if (!(rough > 2) || ++rough_tries > 4) {
                factor = sl_min(factor, most);
                if (s->implicit && factor > 1 && factor < 1.2) factor = 1; /* spares a factorisation */
                s->h = cut && factor > 1 ? sl_max(s->h, factor * s->step) : factor * s->step;
                s->last_error = sl_max(error, 1e-4);
                return s->report.status = SL_OK;
            }
        }
        s->report.rejected++;
        if (s->step <= 2 * shortest) return give_up(s);
        s->h = factor * s->step;
    }
}

/* Moves to the time t within the step in hand. If that is its end, stage[0] gets the rates there.
   Returns the largest magnitude of a state. */
double sl_accept(sl_sim *s, double t, int whole) {
    const int n = s->n, states = s->m->states;
    double weights[SL_STAGES];
    (s->implicit ? sl_implicit_weights : sl_explicit_weights)(whole ? 1 : (t - s->t) / s->step, weights);
    /* The explicit method gives no weight to its second stage, and the implicit one none to its sixth. */
    const int other = s->implicit ? 1 : 5;
    const double h = s->step, *a = s->stage[0] + n, *b = s->stage[other] + n, *c = s->stage[2] + n;
    const double *d = s->stage[3] + n, *e = s->stage[4] + n, *f = s->stage[6] + n;
    double *energy = s->energy;
    SL_INDEPENDENT for (int i = 0, count = s->m->powers; i < count; i++)
        energy[i] += h * (weights[0] * a[i] + weights[other] * b[i] + weights[2] * c[i] + weights[3] * d[i] +
                          weights[4] * e[i] + weights[6] * f[i]);
    if (!whole) sl_interpolate(s, t, s->end);
    SL_COPY(s->x, s->end, n), SL_COPY(s->z_accepted, s->z, s->m->guesses);
    s->report.t = s->t = t;
    double *floor = s->floor;
    const double *x = s->end;
    int64_t largest = 0;
    SL_INDEPENDENT for (int i = 0; i < states; i++)
        floor[i] = sl_max(floor[i], SL_PEAK_SHARE * fabs(x[i])), largest = sl_larger(largest, x[i]);
    sl_note_energy(s, sl_max(fabs(s->x[states]), fabs(s->x[states + 1])));
    double *first = s->stage[0];
    s->stage[0] = s->stage[SL_STAGES - 1], s->stage[SL_STAGES - 1] = first, s->swapped ^= 1;

    s->report.steps++;
    if (s->implicit) {
        s->report.implicit_steps++;
        s->longest = sl_max(s->longest, s->step);
        s->radau->fresh = 0, s->radau->last_step = s->step;
        if (s->radau->rate > 1e-2) s->radau->has_jacobian = 0;
    }
    return sl_magnitude(largest);
}

/* The energy totals are held to the tolerance relative to the largest energy seen. The unknowns of a
   nonlinear loop can turn far more sharply than the states, and only the totals show it, so there they count more. */
void sl_note_energy(sl_sim *s, double energy) {
    s->report.energy_scale = sl_max(s->report.energy_scale, energy);
    s->floor[s->n - 2] = s->floor[s->n - 1] = (s->m->loops ? 0.1 : 10) * sl_max(s->report.energy_scale, 1e-6);
}
