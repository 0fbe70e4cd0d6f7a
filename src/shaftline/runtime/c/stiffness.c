/* The choice between the two integrators, by the fastest eigenvalue. */
#include "internal.h"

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
void sl_choose_method(sl_sim *s, double room) {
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
