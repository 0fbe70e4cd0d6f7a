/* An exported model behind an interface that FMI 2 and FMI 3 share. fmi2.c and fmi3.c only check the instance's state
   and translate the arguments. A function here that can fail returns an FMI status, unless its comment says
   otherwise. */
#ifndef SHAFTLINE_FMU_H
#define SHAFTLINE_FMU_H

#include "internal.h"

/* A message is cut to this many bytes, so that it fits on the stack and logging allocates nothing. */
#define FMU_MESSAGE_SIZE 1024

/* The first four values of fmi2Status and fmi3Status. */
enum { FMU_OK, FMU_WARNING, FMU_DISCARD, FMU_ERROR };

/* The states of an instance, as bits. */
enum {
    FMU_INSTANTIATED = 1,
    FMU_INITIALISING = 2,
    FMU_EVENT = 4,
    FMU_CONTINUOUS = 8,
    FMU_STEPPING = 16,
    FMU_TERMINATED = 32,
    FMU_FAILED = 64,
    FMU_RUNNING = FMU_EVENT | FMU_CONTINUOUS | FMU_STEPPING,
    FMU_READABLE = FMU_INITIALISING | FMU_RUNNING | FMU_TERMINATED | FMU_FAILED,
    FMU_ANY = FMU_INSTANTIATED | FMU_READABLE
};

/* The kinds of variables. Those from FMU_DERIVED on are calculated. */
enum {
    FMU_TIME,
    FMU_INPUT,
    FMU_START_VALUE,
    FMU_PARAMETER,
    FMU_DERIVED,
    FMU_OUTPUT,
    FMU_RATE,
    FMU_GUARD,
    FMU_NEXT_EVENT
};

/* The rules for a parameter, as bits: it must not be zero, it may be infinite, or it is in a table's ordered column. */
enum { FMU_NONZERO = 1, FMU_INFINITE = 2, FMU_RISING = 4, FMU_NOT_FALLING = 8 };

/* What is known for the present values: nothing, the states among the `outputs`, or all `outputs` and `rates`. */
enum { FMU_NOTHING_KNOWN, FMU_STATES_KNOWN, FMU_ALL_KNOWN };

/* A variable is `sign` times entry `index` of the array for its `kind`. Its value reference is its place in the
   table. */
typedef struct {
    const char *name;
    int kind, index, sign, rules;
    double low, high; /* of a parameter; both may be reached */
} fmu_variable;

/* In `words`, \1 stands for the name that goes with the failure's index, and \2 and \3 for its numbers. */
typedef struct {
    const char *words;
    const char *const *names;
} fmu_failure;

/* All that is particular to one FMU, besides its model. The exporter writes it to description.c. */
typedef struct {
    const char *token; /* the GUID, or instantiation token */
    sl_settings settings;
    int variables, parameters, derived;
    const fmu_variable *variable;
    const double *parameter, *input, *nominal;
    const int *state_sign;
    const fmu_failure *failure;     /* by sl_status */
    const char *const *event_words; /* four for each contact, by mode; then one for each clause */
} fmu_description;

/* All that a saved state holds besides the arrays. */
typedef struct {
    int state;
    int retuned; /* parameters have been set, and are not yet handed to the runtime */
    int stop_defined;
    int calm_steps; /* those since an input or a parameter last changed, up to the most that count */
    double time, stop;
} fmu_progress;

/* The model and the busiest functions of the runtime, as built for one kind of processor. */
typedef struct {
    const sl_model *model;
    int (*run)(sl_sim *sim, double stop, double slack, sl_recorder *recorder, double budget);
    void (*open_states)(sl_sim *sim, double t, double *x);
} fmu_code;

/* One instance. */
typedef struct fmu fmu;
struct fmu {
    void (*write_log)(const fmu *instance, int status, const char *category, const char *message);
    void (*logger)(void);
    void *environment;
    char *name;
    int logging;                  /* whether events are logged */
    int exchange;                 /* whether it is for Model Exchange, and not for Co-Simulation */
    int event_mode, early_return; /* the options of Co-Simulation in FMI 3 */
    int evaluated;                /* what is known for the present values */
    fmu_progress now;
    fmu_code code;
    sl_sim *sim;
    size_t saved_doubles;
    double *wanted, *parameters, *inputs; /* saved as one block. `wanted` are the parameters as last set */
    double *derived, *rates, *outputs, *direction;
    double *point; /* the states at the present time, if that lies within an open step */
};

SL_BEGIN_PRIVATE
extern const fmu_description shaftline_fmu;

/* instance.c. `prototype` gives the fields from write_log to early_return. */
fmu *fmu_create(const fmu *prototype, const char *name, const char *token);
void fmu_destroy(fmu *instance);
int fmu_refuse(fmu *instance, const char *format, ...);
int fmu_allowed(fmu *instance, int states, const char *function);
int fmu_outcome(fmu *instance, int status);
int fmu_set_logging(fmu *instance, int on, size_t count, const char *const categories[]);
int fmu_reset(fmu *instance);
int fmu_set_up(fmu *instance, int tolerance_defined, double tolerance, double start, int stop_defined, double stop);
int fmu_enter_initialisation(fmu *instance);
int fmu_exit_initialisation(fmu *instance);
int fmu_update(fmu *instance);
int fmu_event(fmu *instance);
int fmu_step(fmu *instance, double from, double length, int *event, int *early);

/* processor.c */
fmu_code fmu_choose_code(void);

/* variables.c */
int fmu_evaluate(fmu *instance);
int fmu_get(fmu *instance, const unsigned references[], size_t count, double values[]);
int fmu_set(fmu *instance, const unsigned references[], size_t count, const double values[]);
int fmu_set_slopes(fmu *instance, const unsigned references[], size_t count, const int orders[], const double values[]);
int fmu_differentiate(fmu *instance, const unsigned unknowns[], size_t unknown_count, const unsigned knowns[],
                      size_t known_count, const double seeds[], double changes[]);

/* exchange.c */
enum { FMU_STATES, FMU_RATES, FMU_NOMINALS, FMU_INDICATORS };
int fmu_set_time(fmu *instance, double time);
int fmu_set_states(fmu *instance, const double states[], size_t count);
int fmu_get_vector(fmu *instance, int which, double values[], size_t count);
int fmu_has_drifted(fmu *instance);
int fmu_complete_step(fmu *instance);

/* history.c. The first returns the runtime's status. */
int fmu_extend_history(fmu *instance);
void fmu_plan_history(fmu *instance, int after_real_event);
void fmu_note_inputs(fmu *instance);

/* saving.c */
int fmu_serialised_size(fmu *instance, const void *saved, size_t *size);
int fmu_save(fmu *instance, void **saved);
int fmu_restore(fmu *instance, const void *saved);
int fmu_serialise(fmu *instance, const void *saved, void *bytes, size_t size);
int fmu_deserialise(fmu *instance, const void *bytes, size_t size, void **saved);
SL_END_PRIVATE

/* The time at which the model is evaluated. The runtime's own stays at the start of an open step. */
static inline double fmu_time(const fmu *instance) {
    return instance->sim->open.exists ? instance->now.time : instance->sim->t;
}

/* Opens an FMI function: declares `instance`, and returns an error unless it is in one of the states. */
#define FMU_ENTER(component, states) \
    fmu *instance = component; \
    if (!fmu_allowed(instance, states, __func__)) return (FMU_STATUS)FMU_ERROR

/* The whole body of an FMI function that this FMU does not offer. */
#define FMU_UNSUPPORTED(component) \
    FMU_ENTER(component, FMU_ANY); \
    return (FMU_STATUS)fmu_refuse(instance, "%s is not supported", __func__)

/* The whole body of an FMI function for another type, since every variable is a double. */
#define FMU_OTHER_TYPE(component, count) \
    FMU_ENTER(component, FMU_ANY); \
    return (FMU_STATUS)(count ? fmu_refuse(instance, "%s: no variable has this type", __func__) : FMU_OK)

#endif
