/* An instance's life: creation, initialisation, events, steps, and its log. */
#include <stdarg.h>
#include <stdio.h>

#include "fmu.h"

/* In Model Exchange the inputs' slopes are not known, so the slip of a stuck contact that an input drives is pulled
   back to zero at this rate, in 1/s. */
#define SOFTNESS 1e3
/* An importer's tolerance is raised to this, since rounding allows no finer one. */
#define LEAST_TOLERANCE 1e-13
/* An importer's tolerance is lowered to this, since error estimates mean little beyond it. */
#define MOST_TOLERANCE 0.1
/* An importer's clock may be off by this share of the time, since it adds up its steps. */
#define TIME_ROUNDING 1e-9
/* A step's ends may be off by this share of its length besides, for an importer that rounds them. */
#define STEP_MISMATCH 1e-4
/* A time event counts as being at a step's end within this share of TIME_ROUNDING. */
#define SLACK_OF_ROUNDING 0.1
/* But it never does so beyond this share of the step. */
#define SLACK_OF_STEP 1e-3
/* A step of the solver may go beyond a communication point by less than this many communication steps. More would save
   little, and might pass over a brief feature of a source. */
#define MOST_STEPS_AHEAD 20
/* It also stays below the run's length divided by this, as in a simulation with the default settings. */
#define FEWEST_STEPS 50.371
/* The step, in seconds, by which chatter is judged in Model Exchange, where the importer's own is not known. */
#define ASSUMED_STEP 1e-6

/* What stands in the words of a failure for its name and its two numbers; see fmu_failure. */
enum { MARK_NAME = 1, MARK_A, MARK_B };

/* Logs an error, and returns FMU_ERROR. A call that is refused changes nothing, so the instance stays usable. */
int fmu_refuse(fmu *instance, const char *format, ...) {
    char message[FMU_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (instance->logger) instance->write_log(instance, FMU_ERROR, "logStatusError", message);
    return FMU_ERROR;
}

/* Whether the instance is in one of the states. If not, it logs that the function may not be called now. */
int fmu_allowed(fmu *instance, int states, const char *function) {
    static const char *const WORDS[] = {"before initialisation",   "in initialisation mode", "in event mode",
                                        "in continuous-time mode", "in step mode",           "after termination",
                                        "after an error"};
    if (!instance) return 0;
    int bit = 0;
    while (instance->now.state >> (bit + 1)) {
        bit++;
    }
    if (!(instance->now.state & states)) fmu_refuse(instance, "%s may not be called %s", function, WORDS[bit]);
    return (instance->now.state & states) != 0;
}

/* Empties the runtime's log, into the importer's if that is wanted. */
static void log_events(fmu *instance) {
    sl_report *report = &instance->sim->report;
    const int contacts = instance->sim->model->contacts;
    const int modes = SL_OPEN - SL_BACKWARD + 1;
    char message[FMU_MESSAGE_SIZE];
    for (int i = 0; instance->logging && instance->logger && i < report->logged; i++) {
        const sl_event *event = &report->log[i];
        const int clause = event->source - contacts;
        const int place = clause < 0 ? modes * event->source + event->mode - SL_BACKWARD : modes * contacts + clause;
        const char *words = shaftline_fmu.event_words[place];
        snprintf(message, sizeof message, "%s at %.9g s", words, event->t);
        if (*words) instance->write_log(instance, FMU_OK, "logEvents", message);
    }
    report->logged = 0;
}

/* Writes the words of a failure, with the name and the numbers from the report filled in. */
static void describe(const fmu_failure *failure, const sl_report *report, char message[FMU_MESSAGE_SIZE]) {
    size_t used = 0;
    for (const char *letter = failure->words; *letter && used < FMU_MESSAGE_SIZE; letter++) {
        char *end = message + used;
        const size_t room = FMU_MESSAGE_SIZE - used;
        if (*letter == MARK_NAME) {
            used += (size_t)snprintf(end, room, "%s", failure->names[report->index]);
        } else if (*letter == MARK_A) {
            used += (size_t)snprintf(end, room, "%.9g", report->a);
        } else if (*letter == MARK_B) {
            used += (size_t)snprintf(end, room, "%.9g", report->b);
        } else {
            used += (size_t)snprintf(end, room, "%c", *letter);
        }
    }
}

/* Logs the runtime's events, and turns its status into FMI's. */
int fmu_outcome(fmu *instance, int status) {
    log_events(instance);
    if (!status) return FMU_OK;
    char message[FMU_MESSAGE_SIZE];
    describe(&shaftline_fmu.failure[status], &instance->sim->report, message);
    return fmu_refuse(instance, "at %.9g s: %s", fmu_time(instance), message);
}

/* Ends a call that ran the simulation. A failure of that ends the run, until a reset or a restored state. */
static int conclude(fmu *instance, int status) {
    instance->evaluated = 0;
    if (status) instance->now.state = FMU_FAILED;
    return fmu_outcome(instance, status);
}

/* Allocates an instance, with its arrays and its name after it. Returns NULL when memory runs out. */
static fmu *allocate(const fmu *prototype, const char *name) {
    const fmu_description *description = &shaftline_fmu;
    const fmu_code code = fmu_choose_code();
    const sl_model *model = code.model;
    const size_t saved = 2 * (size_t)description->parameters + 2 * (size_t)model->inputs;
    const size_t widest = (size_t)model->widest + SL_CONTACT_GUARDS * model->contacts;
    const size_t directions = (size_t)(model->states + model->inputs);
    const size_t doubles = saved + (size_t)description->derived + 2 * widest + directions + model->states + SL_TOTALS;
    fmu *instance = calloc(1, sizeof *instance + doubles * sizeof(double) + strlen(name) + 1);
    if (!instance) return NULL;
    *instance = *prototype;
    instance->code = code;
    instance->saved_doubles = saved;
    instance->wanted = (double *)(instance + 1);
    instance->parameters = instance->wanted + description->parameters;
    instance->inputs = instance->parameters + description->parameters;
    instance->derived = instance->wanted + saved;
    instance->rates = instance->derived + description->derived;
    instance->outputs = instance->rates + widest;
    instance->direction = instance->outputs + widest;
    instance->point = instance->direction + directions;
    instance->name = strcpy((char *)(instance->wanted + doubles), name);
    instance->sim = sl_create(model, instance->parameters, &description->settings);
    if (instance->sim) return instance;
    free(instance);
    return NULL;
}

/* Makes an instance. If it cannot, it logs why and returns NULL. */
fmu *fmu_create(const fmu *prototype, const char *name, const char *token) {
    fmu early = *prototype; /* enough of an instance to log with */
    early.name = (char *)(name ? name : "");
    if (!name || !*name) {
        fmu_refuse(&early, "the instance needs a name");
        return NULL;
    }
    if (!token || strcmp(token, shaftline_fmu.token)) {
        fmu_refuse(&early, "the model description does not belong to this binary");
        return NULL;
    }
    fmu *instance = allocate(prototype, name);
    if (instance) {
        fmu_reset(instance);
    } else {
        fmu_refuse(&early, "there is not enough memory");
    }
    return instance;
}

/* Frees an instance, which may be NULL. */
void fmu_destroy(fmu *instance) {
    if (instance) {
        sl_destroy(instance->sim);
        free(instance);
    }
}

/* Turns the logging of events on or off. Errors are always logged. */
int fmu_set_logging(fmu *instance, int on, size_t count, const char *const categories[]) {
    int events = !count;
    for (size_t i = 0; i < count; i++) {
        const char *category = categories && categories[i] ? categories[i] : "";
        if (!strcmp(category, "logEvents")) {
            events = 1;
        } else if (strcmp(category, "logStatusError")) {
            return fmu_refuse(instance, "there is no log category '%s'", category);
        }
    }
    if (events) instance->logging = on;
    return FMU_OK;
}

/* Goes back to the state after instantiation, with the default parameters, inputs and settings. */
int fmu_reset(fmu *instance) {
    const fmu_description *description = &shaftline_fmu;
    sl_sim *sim = instance->sim;
    instance->now = (fmu_progress){.state = FMU_INSTANTIATED};
    instance->evaluated = 0;
    SL_COPY(instance->wanted, description->parameter, description->parameters);
    SL_COPY(instance->parameters, description->parameter, description->parameters);
    SL_COPY(instance->inputs, description->input, sim->model->inputs);
    SL_ZERO(instance->inputs + sim->model->inputs, sim->model->inputs);
    sim->settings = description->settings;
    sim->settings.pauses = instance->early_return;
    sim->open.exists = 0;
    sim->softness = instance->exchange ? SOFTNESS : 0;
    return FMU_OK;
}

/* Takes the start time, and the stop time and the tolerance if the importer gives them. */
int fmu_set_up(fmu *instance, int tolerance_defined, double tolerance, double start, int stop_defined, double stop) {
    if (!isfinite(start) || (stop_defined && !(stop >= start)) || (tolerance_defined && !(tolerance >= 0))) {
        return fmu_refuse(instance, "the start time, the stop time or the tolerance is not valid");
    }
    if (tolerance_defined && tolerance > 0) {
        instance->sim->settings.tolerance = sl_min(sl_max(tolerance, LEAST_TOLERANCE), MOST_TOLERANCE);
    }
    instance->now.time = start;
    instance->now.stop_defined = stop_defined;
    instance->now.stop = stop;
    return FMU_OK;
}

/* Enters initialisation mode, in which each change of a value starts the model anew. */
int fmu_enter_initialisation(fmu *instance) {
    sl_sim *sim = instance->sim;
    instance->now.state = FMU_INITIALISING;
    instance->evaluated = 0;
    sim->t = sim->start_time = instance->now.time;
    sim->restart = sim->dirty = 1;
    return FMU_OK;
}

/* Hands the parameters and inputs that were set to the runtime. Returns its status. If anything has changed, an open
   step holds only up to the present time, and is ended there. */
static int hand_over(fmu *instance) {
    sl_sim *sim = instance->sim;
    sl_set_inputs(sim, instance->inputs);
    if (!sim->dirty && !instance->now.retuned) return SL_OK;
    instance->now.calm_steps = 0;
    SL_TRY(sl_close_step(sim, instance->now.time));
    if (instance->now.retuned) {
        SL_COPY(instance->parameters, instance->wanted, shaftline_fmu.parameters);
        instance->now.retuned = sim->arrived = 0;
        sim->dirty = 1;
        SL_TRY(sl_prepare(sim));
    }
    return SL_OK;
}

/* Refuses a table whose rows are out of order. They are set one by one, so that can be checked only when they are
   used. */
static int check_tables(fmu *instance) {
    for (int i = 0; instance->now.retuned && i < shaftline_fmu.variables; i++) {
        const fmu_variable *variable = &shaftline_fmu.variable[i];
        if (!(variable->rules & (FMU_RISING | FMU_NOT_FALLING))) continue;
        const double rise = instance->wanted[variable->index] - instance->wanted[variable->index - 2];
        if (rise < 0 || (rise == 0 && variable->rules & FMU_RISING)) {
            return fmu_refuse(instance, "%s must be above the row before", variable->name);
        }
    }
    return FMU_OK;
}

/* Brings the model up to date with all that was set. In Model Exchange, modes change only in fmu_event. */
int fmu_update(fmu *instance) {
    sl_sim *sim = instance->sim;
    SL_TRY(check_tables(instance));
    int status = hand_over(instance);
    if (instance->now.state == FMU_INITIALISING) {
        /* The importer may be halfway through setting its values, so only leaving this mode can fail. */
        if (!status) sl_update(sim);
        sim->report.logged = 0;
        return FMU_OK;
    }
    if (!status && instance->exchange) {
        fmu_note_inputs(instance);
    } else if (!status && !(instance->event_mode && sim->report.due)) {
        status = sl_update(sim);
    }
    return conclude(instance, status);
}

/* Starts the simulation from the values that were set. */
int fmu_exit_initialisation(fmu *instance) {
    SL_TRY(check_tables(instance));
    int status = hand_over(instance);
    if (!status) status = sl_start(instance->sim, instance->now.time);
    instance->sim->restart = 0;
    if (!status && instance->exchange) fmu_plan_history(instance, 1);
    instance->now.state = instance->exchange || instance->event_mode ? FMU_EVENT : FMU_STEPPING;
    return conclude(instance, status);
}

/* Handles an event. One call finishes the whole event iteration. */
int fmu_event(fmu *instance) {
    sl_sim *sim = instance->sim;
    SL_TRY(check_tables(instance));
    int status = hand_over(instance);
    if (status) return conclude(instance, status);
    if (!instance->exchange) return conclude(instance, sl_update(sim));

    /* Importers take a time event to have come when their clock is near enough. */
    if (fabs(sim->report.next_time - sim->t) <= TIME_ROUNDING * fabs(sim->t)) {
        sim->t = sl_max(sim->t, sim->report.next_time);
    }
    const double *guards = instance->rates + sim->n + sim->model->powers;
    status = fmu_extend_history(instance);
    if (status) return conclude(instance, status);
    /* An event that is not real was asked for only to learn the states, for the history of the delays. */
    const int is_real = sim->t < sim->report.next_time || sim->t >= sl_min(sim->next_own_time, sim->next_arrival);
    if (!sl_rates(sim, sim->t, sim->x, instance->rates)) {
        sim->step = ASSUMED_STEP;
        for (int g = 0; g < sim->guards && !status; g++) {
            if (guards[g] <= 0) status = sl_check_chatter(sim, g);
        }
    }
    if (!status) status = sl_settle(sim, 0);
    if (!status) fmu_plan_history(instance, is_real);
    return conclude(instance, status);
}

/* How far the solver may step beyond the communication point `stop`, if the last one was `length` before it. The longer
   nothing has been changed, the less likely it is that such a step has to be cut short. */
static double lead(const fmu *instance, double stop, double length) {
    const fmu_progress *now = &instance->now;
    const double known_end = now->stop_defined ? now->stop : stop;
    /* Half a step less keeps its end clear of the later points. */
    double most = (now->calm_steps - 0.5) * length;
    most = sl_min(most, (known_end - instance->sim->start_time) / FEWEST_STEPS - length);
    if (now->stop_defined) most = sl_min(most, now->stop - stop);
    return instance->sim->settings.step > 0 ? 0 : sl_max(most, 0);
}

/* Whether the solver is at a communication point, or has an open step across it. */
static int has_arrived(const sl_sim *sim, double stop, double slack) {
    return sim->t >= stop - slack || (sim->open.exists && sim->open.until > stop + slack);
}

/* Takes a step of Co-Simulation. `event` says that the importer is to enter event mode, and `early` that the step ended
   at an event before its end. */
int fmu_step(fmu *instance, double from, double length, int *event, int *early) {
    sl_sim *sim = instance->sim;
    const double stop = from + length;
    const double rounding = TIME_ROUNDING * sl_max(fabs(from), fabs(stop));
    *event = *early = 0;
    if (!(length >= 0) || !isfinite(stop)) return fmu_refuse(instance, "the step must be positive, not %g s", length);
    if (!(fabs(from - instance->now.time) <= rounding + STEP_MISMATCH * length)) {
        return fmu_refuse(instance, "the step begins at %.17g s, but the FMU is at %.17g s", from, instance->now.time);
    }
    if (instance->now.stop_defined && stop > instance->now.stop + rounding + STEP_MISMATCH * length) {
        return fmu_refuse(instance, "the step ends at %.17g s, after the stop time %.17g s", stop, instance->now.stop);
    }
    SL_TRY(check_tables(instance));

    /* Sums of steps such as 1/60 s drift from the instants of the model's own clocks. */
    const double slack =
        sl_min(SLACK_OF_ROUNDING * rounding, SLACK_OF_STEP * length) + SL_COINCIDENT * fabs(stop) + DBL_MIN;
    int status = hand_over(instance);
    sim->lead = lead(instance, stop, length);
    while (!status && !has_arrived(sim, stop, slack) && !*early && !sim->report.ended) {
        status = instance->code.run(sim, stop, slack, NULL, DBL_MAX);
        if (status == SL_ENDED) status = sim->report.status = SL_OK;
        if (!status) fmu_outcome(instance, SL_OK);
        *early = !status && instance->early_return && sim->report.due && sim->t < stop - slack;
    }
    *event = instance->event_mode && sim->report.due;
    const double reached = *early || status || sim->report.ended ? sim->t : stop;
    for (int i = 0, inputs = sim->model->inputs; i < inputs; i++) {
        instance->inputs[i] += instance->inputs[inputs + i] * (reached - from);
        instance->inputs[inputs + i] = 0;
    }
    instance->now.time = reached;
    instance->now.calm_steps += instance->now.calm_steps < MOST_STEPS_AHEAD;
    return conclude(instance, status);
}
