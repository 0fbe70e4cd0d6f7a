/* The functions of the FMI 3.0 standard, which says what each does. They hand on to those of fmu.h. */
#include "fmi3Functions.h"

#include "fmu.h"

#define FMU_STATUS fmi3Status
#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

/* The first arguments of each function that takes a list of variables. */
#define REFERENCES fmi3Instance component, const fmi3ValueReference references[], size_t count

/* Passes a message to the importer. */
static void write_log(const fmu *instance, int status, const char *category, const char *message) {
    ((fmi3LogMessageCallback)instance->logger)(instance->environment, (fmi3Status)status, category, message);
}

const char *fmi3GetVersion(void) {
    return fmi3Version;
}

fmi3Status fmi3SetDebugLogging(fmi3Instance component, fmi3Boolean on, size_t count, const fmi3String categories[]) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi3Status)fmu_set_logging(instance, on, count, categories);
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                          fmi3Boolean logging, fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback logger) {
    const fmu prototype = {.write_log = write_log,
                           .logger = (void (*)(void))logger,
                           .environment = environment,
                           .logging = logging,
                           .exchange = 1};
    return fmu_create(&prototype, name, token);
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                         fmi3Boolean logging, fmi3Boolean event_mode, fmi3Boolean early_return,
                                         const fmi3ValueReference intermediate[], size_t intermediate_count,
                                         fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
                                         fmi3IntermediateUpdateCallback update) {
    const fmu prototype = {.write_log = write_log,
                           .logger = (void (*)(void))logger,
                           .environment = environment,
                           .logging = logging,
                           .event_mode = event_mode,
                           .early_return = early_return};
    return fmu_create(&prototype, name, token);
}

fmi3Instance fmi3InstantiateScheduledExecution(fmi3String name, fmi3String token, fmi3String resources,
                                               fmi3Boolean visible, fmi3Boolean logging,
                                               fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
                                               fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
                                               fmi3UnlockPreemptionCallback unlock) {
    if (logger) logger(environment, fmi3Error, "logStatusError", "Scheduled Execution is not supported");
    return NULL;
}

void fmi3FreeInstance(fmi3Instance component) {
    fmu_destroy(component);
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance component, fmi3Boolean tolerance_defined, fmi3Float64 tolerance,
                                       fmi3Float64 start, fmi3Boolean stop_defined, fmi3Float64 stop) {
    FMU_ENTER(component, FMU_INSTANTIATED);
    const int status = fmu_set_up(instance, tolerance_defined, tolerance, start, stop_defined, stop);
    return (fmi3Status)(status ? status : fmu_enter_initialisation(instance));
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance component) {
    FMU_ENTER(component, FMU_INITIALISING);
    return (fmi3Status)fmu_exit_initialisation(instance);
}

fmi3Status fmi3Terminate(fmi3Instance component) {
    FMU_ENTER(component, FMU_RUNNING);
    fmu_evaluate(instance);
    instance->now.state = FMU_TERMINATED;
    return fmi3OK;
}

fmi3Status fmi3Reset(fmi3Instance component) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi3Status)fmu_reset(instance);
}

/* Refuses a call whose numbers of variables and of values differ. */
static int mismatch(fmu *instance) {
    return fmu_refuse(instance, "every variable is a scalar, so it takes one value for each");
}

fmi3Status fmi3GetFloat64(REFERENCES, fmi3Float64 values[], size_t size) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi3Status)(size == count ? fmu_get(instance, references, count, values) : mismatch(instance));
}

fmi3Status fmi3SetFloat64(REFERENCES, const fmi3Float64 values[], size_t size) {
    FMU_ENTER(component, FMU_INSTANTIATED | FMU_INITIALISING | FMU_RUNNING);
    return (fmi3Status)(size == count ? fmu_set(instance, references, count, values) : mismatch(instance));
}

/* Defines the functions that get and set a type which no variable has. */
#define OTHER_TYPE(name) \
    fmi3Status fmi3Get##name(REFERENCES, fmi3##name values[], size_t size) { \
        FMU_OTHER_TYPE(component, count); \
    } \
    fmi3Status fmi3Set##name(REFERENCES, const fmi3##name values[], size_t size) { \
        FMU_OTHER_TYPE(component, count); \
    }
OTHER_TYPE(Float32)
OTHER_TYPE(Int8)
OTHER_TYPE(UInt8)
OTHER_TYPE(Int16)
OTHER_TYPE(UInt16)
OTHER_TYPE(Int32)
OTHER_TYPE(UInt32)
OTHER_TYPE(Int64)
OTHER_TYPE(UInt64)
OTHER_TYPE(Boolean)
OTHER_TYPE(String)
fmi3Status fmi3GetBinary(REFERENCES, size_t sizes[], fmi3Binary values[], size_t size) {
    FMU_OTHER_TYPE(component, count);
}
fmi3Status fmi3SetBinary(REFERENCES, const size_t sizes[], const fmi3Binary values[], size_t size) {
    FMU_OTHER_TYPE(component, count);
}

/* Clocks */
fmi3Status fmi3GetClock(REFERENCES, fmi3Clock values[]) {
    FMU_OTHER_TYPE(component, count);
}
fmi3Status fmi3SetClock(REFERENCES, const fmi3Clock values[]) {
    FMU_OTHER_TYPE(component, count);
}
fmi3Status fmi3GetIntervalDecimal(REFERENCES, fmi3Float64 times[], fmi3IntervalQualifier qualifiers[]) {
    FMU_OTHER_TYPE(component, count);
}
fmi3Status fmi3GetIntervalFraction(REFERENCES, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
                                   fmi3IntervalQualifier qualifiers[]) {
    FMU_OTHER_TYPE(component, count);
}
fmi3Status fmi3GetShiftDecimal(REFERENCES, fmi3Float64 times[]) {
    FMU_OTHER_TYPE(component, count);
}
fmi3Status fmi3GetShiftFraction(REFERENCES, fmi3UInt64 counters[], fmi3UInt64 resolutions[]) {
    FMU_OTHER_TYPE(component, count);
}
fmi3Status fmi3SetIntervalDecimal(REFERENCES, const fmi3Float64 times[]) {
    FMU_OTHER_TYPE(component, count);
}
fmi3Status fmi3SetIntervalFraction(REFERENCES, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[]) {
    FMU_OTHER_TYPE(component, count);
}
fmi3Status fmi3SetShiftDecimal(REFERENCES, const fmi3Float64 times[]) {
    FMU_OTHER_TYPE(component, count);
}
fmi3Status fmi3SetShiftFraction(REFERENCES, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[]) {
    FMU_OTHER_TYPE(component, count);
}

/* What the model description does not offer */
fmi3Status fmi3GetNumberOfVariableDependencies(fmi3Instance component, fmi3ValueReference reference, size_t *count) {
    FMU_UNSUPPORTED(component);
}
fmi3Status fmi3GetVariableDependencies(fmi3Instance component, fmi3ValueReference dependent, size_t elements[],
                                       fmi3ValueReference independents[], size_t their_elements[],
                                       fmi3DependencyKind kinds[], size_t count) {
    FMU_UNSUPPORTED(component);
}
fmi3Status fmi3GetAdjointDerivative(REFERENCES, const fmi3ValueReference knowns[], size_t known_count,
                                    const fmi3Float64 seeds[], size_t seed_count, fmi3Float64 changes[], size_t size) {
    FMU_UNSUPPORTED(component);
}
fmi3Status fmi3GetOutputDerivatives(REFERENCES, const fmi3Int32 orders[], fmi3Float64 values[], size_t size) {
    FMU_UNSUPPORTED(component);
}
fmi3Status fmi3EnterConfigurationMode(fmi3Instance component) {
    FMU_UNSUPPORTED(component);
}
fmi3Status fmi3ExitConfigurationMode(fmi3Instance component) {
    FMU_UNSUPPORTED(component);
}
fmi3Status fmi3EvaluateDiscreteStates(fmi3Instance component) {
    FMU_UNSUPPORTED(component);
}
fmi3Status fmi3ActivateModelPartition(fmi3Instance component, fmi3ValueReference clock, fmi3Float64 time) {
    FMU_UNSUPPORTED(component);
}

fmi3Status fmi3GetFMUState(fmi3Instance component, fmi3FMUState *state) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi3Status)fmu_save(instance, state);
}

fmi3Status fmi3SetFMUState(fmi3Instance component, fmi3FMUState state) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi3Status)fmu_restore(instance, state);
}

fmi3Status fmi3FreeFMUState(fmi3Instance component, fmi3FMUState *state) {
    if (state) {
        free(*state);
        *state = NULL;
    }
    return fmi3OK;
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance component, fmi3FMUState state, size_t *size) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi3Status)fmu_serialised_size(instance, state, size);
}

fmi3Status fmi3SerializeFMUState(fmi3Instance component, fmi3FMUState state, fmi3Byte bytes[], size_t size) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi3Status)fmu_serialise(instance, state, bytes, size);
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance component, const fmi3Byte bytes[], size_t size, fmi3FMUState *state) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi3Status)fmu_deserialise(instance, bytes, size, state);
}

fmi3Status fmi3GetDirectionalDerivative(REFERENCES, const fmi3ValueReference knowns[], size_t known_count,
                                        const fmi3Float64 seeds[], size_t seed_count, fmi3Float64 changes[],
                                        size_t size) {
    FMU_ENTER(component, FMU_READABLE);
    if (seed_count != known_count || size != count) return (fmi3Status)mismatch(instance);
    return (fmi3Status)fmu_differentiate(instance, references, count, knowns, known_count, seeds, changes);
}

/* Events */

fmi3Status fmi3EnterEventMode(fmi3Instance component) {
    FMU_ENTER(component, FMU_RUNNING);
    if (!instance->exchange && !instance->event_mode) {
        return (fmi3Status)fmu_refuse(instance, "this instance was made without event mode");
    }
    instance->now.state = FMU_EVENT;
    return fmi3OK;
}

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance component, fmi3Boolean *again, fmi3Boolean *terminate,
                                    fmi3Boolean *nominals, fmi3Boolean *states, fmi3Boolean *next_defined,
                                    fmi3Float64 *next) {
    FMU_ENTER(component, FMU_EVENT);
    if (!again || !terminate || !nominals || !states || !next_defined || !next) {
        return (fmi3Status)fmu_refuse(instance, "a place for a result is missing");
    }
    const int status = fmu_event(instance);
    *again = *nominals = fmi3False;
    *terminate = instance->sim->report.ended != 0;
    *states = fmi3True;
    *next_defined = isfinite(instance->sim->report.next_time);
    *next = *next_defined ? instance->sim->report.next_time : 0;
    return (fmi3Status)status;
}

/* Model Exchange */

fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance component) {
    FMU_ENTER(component, FMU_EVENT);
    if (!instance->exchange) return (fmi3Status)fmu_refuse(instance, "this function belongs to Model Exchange");
    instance->now.state = FMU_CONTINUOUS;
    return fmi3OK;
}

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance component, fmi3Boolean no_return, fmi3Boolean *event,
                                       fmi3Boolean *terminate) {
    FMU_ENTER(component, FMU_CONTINUOUS);
    if (event) *event = fmu_has_drifted(instance);
    if (terminate) *terminate = fmi3False;
    return (fmi3Status)fmu_complete_step(instance);
}

fmi3Status fmi3SetTime(fmi3Instance component, fmi3Float64 time) {
    FMU_ENTER(component, FMU_EVENT | FMU_CONTINUOUS);
    return (fmi3Status)fmu_set_time(instance, time);
}

fmi3Status fmi3SetContinuousStates(fmi3Instance component, const fmi3Float64 states[], size_t count) {
    FMU_ENTER(component, FMU_EVENT | FMU_CONTINUOUS);
    return (fmi3Status)fmu_set_states(instance, states, count);
}

/* Defines a function that gives one of the vectors of fmu_get_vector. */
#define VECTOR(function, which, states) \
    fmi3Status function(fmi3Instance component, fmi3Float64 values[], size_t count) { \
        FMU_ENTER(component, states); \
        return (fmi3Status)fmu_get_vector(instance, which, values, count); \
    }
VECTOR(fmi3GetContinuousStateDerivatives, FMU_RATES, FMU_READABLE)
VECTOR(fmi3GetEventIndicators, FMU_INDICATORS, FMU_READABLE)
VECTOR(fmi3GetContinuousStates, FMU_STATES, FMU_READABLE)
VECTOR(fmi3GetNominalsOfContinuousStates, FMU_NOMINALS, FMU_ANY)

fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance component, size_t *count) {
    FMU_ENTER(component, FMU_ANY);
    if (count) *count = (size_t)instance->sim->guards;
    return fmi3OK;
}

fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance component, size_t *count) {
    FMU_ENTER(component, FMU_ANY);
    if (count) *count = (size_t)instance->sim->model->states;
    return fmi3OK;
}

/* Co-Simulation */

fmi3Status fmi3EnterStepMode(fmi3Instance component) {
    FMU_ENTER(component, FMU_EVENT);
    if (instance->exchange) return (fmi3Status)fmu_refuse(instance, "this function belongs to Co-Simulation");
    instance->now.state = FMU_STEPPING;
    return fmi3OK;
}

fmi3Status fmi3DoStep(fmi3Instance component, fmi3Float64 from, fmi3Float64 length, fmi3Boolean no_return,
                      fmi3Boolean *event, fmi3Boolean *terminate, fmi3Boolean *early, fmi3Float64 *reached) {
    FMU_ENTER(component, FMU_STEPPING);
    int has_event, is_early;
    const int status = fmu_step(instance, from, length, &has_event, &is_early);
    if (event) *event = has_event;
    if (terminate) *terminate = instance->sim->report.ended != 0;
    if (early) *early = is_early;
    if (reached) *reached = instance->now.time;
    return (fmi3Status)status;
}
