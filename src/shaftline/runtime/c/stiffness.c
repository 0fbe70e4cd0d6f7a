/* The choice between the explicit and the implicit integrator, by an estimate of the fastest eigenvalue.

   The *radius* is that eigenvalue's magnitude. The *reach* is the largest product of step and radius at which the
   explicit method is stable. The estimate comes from power iteration on differences of the rates. */
#include "internal.h"

/* The reach for an eigenvalue on the real axis, a little inside Dormand and Prince's limit of 3.3. */
#define REAL_REACH 3
/* The reach for a pair of eigenvalues with a damping ratio of at least LEAST_DAMPING_RATIO. */
#define DAMPED_REACH 2
/* A pair with less damping counts as undamped. */
#define LEAST_DAMPING_RATIO 0.1
/* The reach near the imaginary axis, where more than 1 pumps up a vibration. */
#define UNDAMPED_REACH 0.95

/* The rounds of the power iteration. Each costs one evaluation, and a rough estimate is enough. */
#define ITERATIONS 8
/* The first rounds only let the slower modes fade. The radius is the geometric mean of the other four. */
#define SETTLING_ITERATIONS 4
/* The relative change of the states over which the rates are differenced. */
#define NUDGE 1e-6
/* For a real eigenvalue, each image is the direction reversed, with at least this cosine between them. */
#define REAL_COSINE 0.98
/* For a real eigenvalue, the growth also differs by less than this share from one round to the next. */
#define REAL_SPREAD 0.1
/* Two vectors count as parallel if the squared sine of their angle is below this. */
#define LEAST_AREA 1e-9
/* A pair of eigenvalues explains an image if it leaves less than this share of its square. */
#define MOST_UNEXPLAINED 3e-3

/* The steps after which the estimate is renewed, and the choice reviewed, in an implicit run. */
#define IMPLICIT_AGE 24
/* The steps after which it is renewed when the last explicit step stirred a faster eigenvalue. */
#define STIRRED_AGE 8
/* The steps after which it is renewed when stability limits the explicit steps. */
#define HELD_BACK_AGE 64
/* The steps after which it is renewed when it limits nothing. */
#define USUAL_AGE 256
/* A step has stirred a faster eigenvalue if it went this many reaches along it. */
#define STIRRED_REACHES 1.3
/* A wanted step below this many reaches shows that the model is not stiff. */
#define RELAXED_REACHES 0.6
/* Such a step cancels this many stiff ones. If it cancelled all, a model that is stiff for only a part of each period
   might never earn a try of the implicit method, however many steps that part took. */
#define RELAXED_WEIGHT 8
/* A wanted step above this many reaches counts towards a try of the implicit method. */
#define STIFF_REACHES 2
/* The estimate is rough, so one in this many steps that stay near the limit counts as well. */
#define NEAR_LIMIT_PERIOD 64
/* An implicit step costs more, and pays only if it goes this much further than STIFF_REACHES. */
#define IMPLICIT_OVERHEAD 4
/* The wait before the next try stops doubling at this many steps, as a model may turn stiff late. */
#define MOST_PATIENCE 4000
/* A radius that has fallen by this factor, which is more than the estimate's scatter, shows that the model has changed. */
#define FAR_SOFTER 4
/* The wait ends if the radius has grown by this factor since the last try, as when a diode blocks. */
#define FAR_STIFFER 1e3

/* The reach of a linear model's series, in any direction. Its limit is 3.3, on the imaginary axis. */
#define SERIES_REACH 3
/* A step by the series costs about as much as this many explicit ones. */
#define SERIES_COST 3
/* An explicit step whose error was below this share of the tolerance was not limited by it, so a series gains nothing. */
#define LIMITING_ERROR 0.1

/* The Jacobian has turned `older` into `scale` times `old`, and that into `image`. If one well damped pair of
   eigenvalues explains the three, returns the root of their product, and otherwise zero. */
static double damped_pair(int n, const double *older, double scale, const double *old, const double *image) {
    double old_old = 0;
    double old_older = 0;
    double older_older = 0;
    double old_image = 0;
    double older_image = 0;
    double image_image = 0;
    for (int i = 0; i < n; i++) {
        old_old += old[i] * old[i];
        old_older += old[i] * older[i];
        older_older += older[i] * older[i];
        old_image += old[i] * image[i];
        older_image += older[i] * image[i];
        image_image += image[i] * image[i];
    }
    /* Fit image = sum * old - product * older, by least squares. */
    const double area = old_old * older_older - old_older * old_older;
    if (!(area > LEAST_AREA * old_old * older_older)) return 0;
    const double sum = (old_image * older_older - older_image * old_older) / area;
    const double product = (old_image * old_older - older_image * old_old) / area;
    const double unexplained = image_image - sum * old_image + product * older_image;
    const double size = sqrt(fabs(product * scale));
    return unexplained < MOST_UNEXPLAINED * image_image && -sum > 2 * LEAST_DAMPING_RATIO * size ? size : 0;
}

/* Fills in an irregular direction, from multiples of the golden ratio, so that no mode is likely to be missing in
   it. */
static void first_direction(int n, double *direction) {
    for (int i = 0; i < n; i++) {
        direction[i] = fmod(0.3 + 0.618034 * i * (i + 1), 1) - 0.45;
    }
}

/* Multiplies a direction by the Jacobian, by a forward difference. Both are relative to the sizes of the states. */
static int apply_jacobian(sl_sim *sim, const double *direction, double *image) {
    const int n = sim->model->states;
    for (int i = 0; i < n; i++) {
        sim->trial[i] = sim->x[i] + direction[i] * NUDGE * sl_max(fabs(sim->x[i]), sim->floor[i]);
    }
    SL_TRY(sl_flows(sim, sim->t, sim->trial, image));
    for (int i = 0; i < n; i++) {
        image[i] = (image[i] - sim->stage[0][i]) / (NUDGE * sl_max(fabs(sim->x[i]), sim->floor[i]));
    }
    return SL_OK;
}

/* Estimates sim->radius and sim->reach. If the model cannot be evaluated nearby, the radius is zero. */
static void find_fastest_mode(sl_sim *sim) {
    const int n = sim->model->states;
    double *direction = sim->error;
    double *image = sim->stage[1];
    double *older = sim->end;
    double growth = 1;
    double last_size = 0;
    double pair = 0;
    int is_real = 1;
    sim->radius = 0;
    sim->reach = REAL_REACH;
    sim->radius_age = sim->radius_stale = 0;
    SL_COPY(sim->trial, sim->x, sim->n);
    first_direction(n, direction);
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        if (apply_jacobian(sim, direction, image)) return;
        double size = 0;
        double against = 0;
        double before = 0;
        double after = 0;
        for (int i = 0; i < n; i++) {
            against -= image[i] * direction[i];
            before += direction[i] * direction[i];
            after += image[i] * image[i];
            size = sl_max(size, fabs(image[i]));
        }
        if (iteration == ITERATIONS - 2) SL_COPY(older, direction, n);
        if (iteration == ITERATIONS - 1) pair = damped_pair(n, older, last_size, direction, image);
        if (!(size > 0) || !isfinite(after)) return;
        for (int i = 0; i < n; i++) {
            direction[i] = image[i] / size;
        }
        if (iteration >= SETTLING_ITERATIONS) growth *= size;
        if (iteration > SETTLING_ITERATIONS) {
            is_real &= against > REAL_COSINE * sqrt(before * after) && fabs(size / last_size - 1) < REAL_SPREAD;
        }
        last_size = size;
    }
    sim->radius = sqrt(sqrt(growth));
    if (!is_real) {
        sim->reach = pair > 0 ? DAMPED_REACH : UNDAMPED_REACH;
        sim->radius = sl_max(sim->radius, pair);
    }
}

/* Whether the recent implicit steps went so far beyond the estimated limit of the explicit ones that they pay. */
static int implicit_steps_pay(const sl_sim *sim) {
    return sim->longest * sim->radius > IMPLICIT_OVERHEAD + STIFF_REACHES * sim->reach;
}

/* Goes back to the explicit method if the recent implicit steps were too short to pay. The wait before the next try of
   the implicit method is then twice as long, unless they did pay until the model stopped being stiff. */
static void review_implicit_steps(sl_sim *sim) {
    const double paid_at = implicit_steps_pay(sim) ? sim->radius : 0;
    find_fastest_mode(sim);
    sim->implicit = implicit_steps_pay(sim);
    if (!sim->implicit) sim->tried_radius = sim->radius;
    if (sim->implicit || paid_at > FAR_SOFTER * sim->radius) {
        sim->patience = SL_LEAST_PATIENCE;
    } else if (sim->patience < MOST_PATIENCE) {
        sim->patience *= 2;
    }
    sim->longest = 0;
}

/* Whether the estimate is to be renewed before an explicit step of the size `wanted`. */
static int is_estimate_due(const sl_sim *sim, double wanted) {
    const int held_back = wanted * sim->radius > sim->reach;
    if (!sim->report.steps || (held_back && sim->radius_stale)) return 1;
    if (sim->step * sim->stiffness > STIRRED_REACHES * sim->reach) return sim->radius_age > STIRRED_AGE;
    return sim->radius_age > (held_back ? HELD_BACK_AGE : USUAL_AGE);
}

/* Keeps explicit steps stable, and goes implicit when accuracy alone would allow far longer ones. `room` is the time up
   to the step's limit. */
void sl_choose_method(sl_sim *sim, double room) {
    sim->radius_age++;
    if (sim->implicit && sim->radius_age >= IMPLICIT_AGE) review_implicit_steps(sim);
    if (sim->implicit) return;
    const double wanted = sl_min(sl_min(sim->h, sim->settings.max_step), room);
    if (is_estimate_due(sim, wanted)) find_fastest_mode(sim);
    if (wanted * sim->radius < RELAXED_REACHES * sim->reach) {
        sim->stiff_count = sim->stiff_count > RELAXED_WEIGHT ? sim->stiff_count - RELAXED_WEIGHT : 0;
    } else if (wanted * sim->radius > STIFF_REACHES * sim->reach || sim->report.steps % NEAR_LIMIT_PERIOD == 0) {
        sim->stiff_count++;
    }
    if (wanted * sim->radius > sim->reach) sim->h = sim->reach / sim->radius;
    const int is_far_stiffer = sim->tried_radius > 0 && sim->radius > FAR_STIFFER * sim->tried_radius;
    if (sim->stiff_count < (is_far_stiffer ? SL_LEAST_PATIENCE : sim->patience)) return;
    sim->implicit = 1;
    sim->stiff_count = sim->radius_age = 0;
    sl_implicit_forget(sim);
}

/* How far the next step of a linear model is to go by its series; or 0 if the explicit method is cheaper, or the
   implicit one is in use. The series is for stretches with no guard to watch, since its nodes are too far apart for that. */
double sl_series_span(sl_sim *sim, double room) {
    if (sim->settings.method != SL_AUTO || sim->implicit || sim->searched || sim->last_error < LIMITING_ERROR) return 0;
    double span = sl_min(sim->settings.max_step, room);
    if (span < SERIES_COST * sim->h) return 0;
    if (sim->radius_stale && sim->radius_age > STIRRED_AGE) find_fastest_mode(sim);
    if (span * sim->radius > SERIES_REACH) span = SERIES_REACH / sim->radius;
    return span < SERIES_COST * sim->h ? 0 : span;
}
