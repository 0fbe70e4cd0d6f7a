/* The corners of abs, minimum and maximum, and the onsets of exponentials. Each has a *gap*, which changes its sign at
   the corner, and a guard on that gap. But passing one is no event: the step merely ends there.

   A corner that only outputs have does not matter to the motion. It counts only if a course follows such an output. */
#include "internal.h"

/* Where a gap jitters, its corner counts as passed only this many tolerances of its peak beyond it. */
#define BAND 10
/* A gap jitters once it has made this many small swings in a row. One alone may be a narrow pulse. */
#define JITTERS 2
/* A swing is small if the gap comes back within this many bands, since that is the solver's own error. */
#define NOISE 100
/* The band of a gap that does not jitter, relative to its peak. */
#define ROUNDING 1e-15
/* This is added to each band, so that a gap which has always been zero has one too. */
#define LEAST_BAND 1e-12
/* The band of an onset, since the argument of an exponential has a scale of its own. */
#define ONSET_BAND 1
/* The share of a step by which it stops short of a corner. */
#define SHORT_OF_IT 1e-3
/* A corner within this share of the step's start is where the last retake left it, and is passed. */
#define WORTH_RETAKING (3 * SHORT_OF_IT)
/* A retaken step must advance by this share of the time, or it would be lost in rounding. */
#define LEAST_ADVANCE 1e-12
/* Each retake finds the corner with a better polynomial. More than this many gain little. */
#define MOST_RETAKES 3

/* Gives the gaps at sim->at, and returns how many are searched. */
static int read_gaps(sl_sim *sim, double *gaps) {
    const sl_model *model = sim->model;
    const int count = sim->searched - sim->guards;
    if (model->corners) model->corner_gaps(&sim->at, gaps);
    if (count > model->corners) model->output_gaps(&sim->at, gaps + model->corners);
    for (int i = model->corners; i < count; i++) {
        if (!sim->corner_followed[i - model->corners]) gaps[i] = SL_HUGE;
    }
    return count;
}

/* Gives the guards, which are positive on the side that each gap was on when it was last looked at. */
void sl_corner_guards(sl_sim *sim, double *guards) {
    const int count = read_gaps(sim, guards);
    const double *side = sim->corner_side;
    const double *band = sim->band + sim->guards;
    SL_INDEPENDENT
    for (int i = 0; i < count; i++) {
        const double beyond = side[i] * guards[i];
        const double guard = beyond + band[i];
        guards[i] = fabs(beyond) < SL_HUGE ? guard : SL_HUGE;
    }
}

/* The band of corner i while its gap jitters. */
static double wide_band(const sl_sim *sim, int i) {
    return sl_max(BAND * sim->settings.tolerance * sim->corner_size[i], sim->corner_noise[i]) + LEAST_BAND;
}

/* Notes the side of each gap. The model must be located at (t, x). Fixed steps ignore corners. */
void sl_face_corners(sl_sim *sim) {
    const int count = read_gaps(sim, sim->out);
    for (int i = 0; i < count; i++) {
        const int g = sim->guards + i;
        const double reach = sim->guard_peak[g] < SL_HUGE ? sim->guard_peak[g] : 0;
        if (fabs(sim->out[i]) < SL_HUGE) {
            sim->corner_size[i] = sl_max(sim->corner_size[i], sl_max(fabs(sim->out[i]), reach));
        }
        const int side = sim->out[i] < 0 ? -1 : 1;
        sim->corner_side[i] = sim->settings.step > 0 ? 0 : side;
        const double band =
            sim->guard_count[g] >= JITTERS ? wide_band(sim, i) : ROUNDING * sim->corner_size[i] + LEAST_BAND;
        sim->band[g] = sim->model->is_onset[i] ? ONSET_BAND : band;
    }
}

/* Begins to search for the corners of a course's signals, unless it has begun. Keeps the rates in stage[0] valid. */
int sl_follow_corners(sl_sim *sim, const sl_course *course) {
    const int all = sim->guards + sim->model->corners + sim->model->output_corners;
    if (!course->corners || (course->count && sim->searched == all)) return SL_OK;
    sim->searched = all;
    SL_ZERO(sim->corner_followed, sim->model->output_corners);
    for (int i = 0; i < course->corners; i++) {
        sim->corner_followed[course->corner[i]] = 1;
    }
    SL_TRY(sl_locate(sim, sim->t, sim->x));
    sl_face_corners(sim);
    return sl_rates(sim, sim->t, sim->x, sim->stage[0]);
}

/* Turns to the other side of a corner, at the end of a step that it has cut. Leaves the rates at (t, x) in stage[0]. */
int sl_pass_corner(sl_sim *sim, int guard) {
    const int i = guard - sim->guards;
    sim->at_corner |= i < sim->model->corners && sim->model->is_delayed[i];
    if (sim->guard_peak[guard] >= NOISE * wide_band(sim, i)) {
        sim->guard_count[guard] = 0;
    } else if (sim->guard_count[guard]++ > JITTERS) {
        sim->corner_noise[i] = sl_max(sim->corner_noise[i], sim->guard_peak[guard]);
    }
    SL_TRY(sl_locate(sim, sim->t, sim->x));
    sl_face_corners(sim);
    sim->guard_peak[guard] = 0;
    return sl_rates(sim, sim->t, sim->x, sim->stage[0]);
}

/* The stages beyond a corner spoil the step's polynomial, even before the corner. So a step in which one is passed at
   `when` is taken again, to end just short of it. Returns that end, or NaN if the step may stand. */
double sl_end_before_corner(const sl_sim *sim, double when, int retakes) {
    const double length = when - sim->t;
    const double end = when - SHORT_OF_IT * length;
    if (retakes >= MOST_RETAKES) return NAN;
    return length > WORTH_RETAKING * sim->step && end > sim->t + LEAST_ADVANCE * fabs(sim->t) ? end : NAN;
}

/* Whether a stage of the step in hand lies beyond a corner. */
int sl_straddles_corner(const sl_sim *sim) {
    for (int g = sim->guards; g < sim->searched; g++) {
        if (sim->guard_low[g] < 0) return 1;
    }
    return 0;
}
