/* The functions of the FMI 2.0 standard, which says what each does. They hand on to those of fmu.h. */
#include "fmi2Functions.h"

#include "fmu.h"

#define FMU_STATUS fmi2Status
#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

/* Passes a message to the importer. The message is itself the format, for importers that cannot take further arguments,
   so % and # are doubled. */
static void write_log(const fmu *instance, int status, const char *category, const char *message) {
    char format[2 * FMU_MESSAGE_SIZE];
    char *end = format;
    for (; *message; message++) {
        if (*message == '%' || *message == '#') *end++ = *message;
        *end++ = *message;
    }
    *end = 0;
    ((fmi2CallbackLogger)instance->logger)(instance->environment, instance->name, (fmi2Status)status, category, format);
}

const char *fmi2GetTypesPlatform(void) {
    return fmi2TypesPlatform;
}

const char *fmi2GetVersion(void) {
    return fmi2Version;
}

fmi2Status fmi2SetDebugLogging(fmi2Component component, fmi2Boolean on, size_t count, const fmi2String categories[]) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi2Status)fmu_set_logging(instance, on, count, categories);
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    fmu prototype = {.write_log = write_log, .logging = logging, .exchange = type == fmi2ModelExchange};
    if (callbacks) {
        prototype.logger = (void (*)(void))callbacks->logger;
        prototype.environment = callbacks->componentEnvironment;
    }
    return fmu_create(&prototype, name, guid);
}

void fmi2FreeInstance(fmi2Component component) {
    fmu_destroy(component);
}

fmi2Status fmi2SetupExperiment(fmi2Component component, fmi2Boolean tolerance_defined, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean stop_defined, fmi2Real stop) {
    FMU_ENTER(component, FMU_INSTANTIATED);
    return (fmi2Status)fmu_set_up(instance, tolerance_defined, tolerance, start, stop_defined, stop);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component component) {
    FMU_ENTER(component, FMU_INSTANTIATED);
    return (fmi2Status)fmu_enter_initialisation(instance);
}

fmi2Status fmi2ExitInitializationMode(fmi2Component component) {
    FMU_ENTER(component, FMU_INITIALISING);
    return (fmi2Status)fmu_exit_initialisation(instance);
}

fmi2Status fmi2Terminate(fmi2Component component) {
    FMU_ENTER(component, FMU_RUNNING);
    fmu_evaluate(instance);
    instance->now.state = FMU_TERMINATED;
    return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component component) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi2Status)fmu_reset(instance);
}

fmi2Status fmi2GetReal(fmi2Component component, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi2Status)fmu_get(instance, references, count, values);
}

fmi2Status fmi2SetReal(fmi2Component component, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
    FMU_ENTER(component, FMU_INSTANTIATED | FMU_INITIALISING | FMU_RUNNING);
    return (fmi2Status)fmu_set(instance, references, count, values);
}

/* Defines the functions that get and set a type which no variable has. */
#define OTHER_TYPE(get, set, type) \
    fmi2Status get(fmi2Component component, const fmi2ValueReference references[], size_t count, type values[]) { \
        FMU_OTHER_TYPE(component, count); \
    } \
    fmi2Status set(fmi2Component component, const fmi2ValueReference references[], size_t count, \
                   const type values[]) { \
        FMU_OTHER_TYPE(component, count); \
    }
OTHER_TYPE(fmi2GetInteger, fmi2SetInteger, fmi2Integer)
OTHER_TYPE(fmi2GetBoolean, fmi2SetBoolean, fmi2Boolean)
OTHER_TYPE(fmi2GetString, fmi2SetString, fmi2String)

fmi2Status fmi2GetFMUstate(fmi2Component component, fmi2FMUstate *state) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi2Status)fmu_save(instance, state);
}

fmi2Status fmi2SetFMUstate(fmi2Component component, fmi2FMUstate state) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi2Status)fmu_restore(instance, state);
}

fmi2Status fmi2FreeFMUstate(fmi2Component component, fmi2FMUstate *state) {
    if (state) {
        free(*state);
        *state = NULL;
    }
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component component, fmi2FMUstate state, size_t *size) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi2Status)fmu_serialised_size(instance, state, size);
}

fmi2Status fmi2SerializeFMUstate(fmi2Component component, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi2Status)fmu_serialise(instance, state, bytes, size);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component component, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state) {
    FMU_ENTER(component, FMU_ANY);
    return (fmi2Status)fmu_deserialise(instance, bytes, size, state);
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component component, const fmi2ValueReference unknowns[],
                                        size_t unknown_count, const fmi2ValueReference knowns[], size_t known_count,
                                        const fmi2Real seeds[], fmi2Real changes[]) {
    FMU_ENTER(component, FMU_READABLE);
    return (fmi2Status)fmu_differentiate(instance, unknowns, unknown_count, knowns, known_count, seeds, changes);
}

/* Model Exchange */

fmi2Status fmi2EnterEventMode(fmi2Component component) {
    FMU_ENTER(component, FMU_EVENT | FMU_CONTINUOUS);
    instance->now.state = FMU_EVENT;
    return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component component, fmi2EventInfo *info) {
    FMU_ENTER(component, FMU_EVENT);
    const int status = fmu_event(instance);
    const double next = instance->sim->report.next_time;
    if (info) {
        *info = (fmi2EventInfo){.valuesOfContinuousStatesChanged = fmi2True,
                                .terminateSimulation = instance->sim->report.ended != 0,
                                .nextEventTimeDefined = isfinite(next) != 0,
                                .nextEventTime = isfinite(next) ? next : 0};
    }
    return (fmi2Status)status;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component component) {
    FMU_ENTER(component, FMU_EVENT);
    instance->now.state = FMU_CONTINUOUS;
    return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component component, fmi2Boolean no_return, fmi2Boolean *event,
                                       fmi2Boolean *terminate) {
    FMU_ENTER(component, FMU_CONTINUOUS);
    if (event) *event = fmu_has_drifted(instance);
    if (terminate) *terminate = fmi2False;
    return (fmi2Status)fmu_complete_step(instance);
}

fmi2Status fmi2SetTime(fmi2Component component, fmi2Real time) {
    FMU_ENTER(component, FMU_INSTANTIATED | FMU_EVENT | FMU_CONTINUOUS);
    return (fmi2Status)fmu_set_time(instance, time);
}

fmi2Status fmi2SetContinuousStates(fmi2Component component, const fmi2Real states[], size_t count) {
    FMU_ENTER(component, FMU_EVENT | FMU_CONTINUOUS);
    return (fmi2Status)fmu_set_states(instance, states, count);
}

/* Defines a function that gives one of the vectors of fmu_get_vector. */
#define VECTOR(function, which, states) \
    fmi2Status function(fmi2Component component, fmi2Real values[], size_t count) { \
        FMU_ENTER(component, states); \
        return (fmi2Status)fmu_get_vector(instance, which, values, count); \
    }
VECTOR(fmi2GetDerivatives, FMU_RATES, FMU_READABLE)
VECTOR(fmi2GetEventIndicators, FMU_INDICATORS, FMU_READABLE)
VECTOR(fmi2GetContinuousStates, FMU_STATES, FMU_READABLE)
VECTOR(fmi2GetNominalsOfContinuousStates, FMU_NOMINALS, FMU_ANY)

/* Co-Simulation */

fmi2Status fmi2SetRealInputDerivatives(fmi2Component component, const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
    FMU_ENTER(component, FMU_INSTANTIATED | FMU_INITIALISING | FMU_STEPPING);
    return (fmi2Status)fmu_set_slopes(instance, references, count, orders, values);
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component component, const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    FMU_UNSUPPORTED(component);
}

fmi2Status fmi2DoStep(fmi2Component component, fmi2Real from, fmi2Real length, fmi2Boolean no_return) {
    FMU_ENTER(component, FMU_STEPPING);
    int event, early;
    const int status = fmu_step(instance, from, length, &event, &early);
    return status == FMU_OK && instance->sim->report.ended ? fmi2Discard : (fmi2Status)status;
}

fmi2Status fmi2CancelStep(fmi2Component component) {
    FMU_UNSUPPORTED(component);
}

/* fmi2Discard says that a status is not available. */
fmi2Status fmi2GetStatus(fmi2Component component, const fmi2StatusKind kind, fmi2Status *value) {
    return fmi2Discard;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component component, const fmi2StatusKind kind, fmi2Integer *value) {
    return fmi2Discard;
}

fmi2Status fmi2GetStringStatus(fmi2Component component, const fmi2StatusKind kind, fmi2String *value) {
    return fmi2Discard;
}

fmi2Status fmi2GetRealStatus(fmi2Component component, const fmi2StatusKind kind, fmi2Real *value) {
    FMU_ENTER(component, FMU_ANY);
    if (kind != fmi2LastSuccessfulTime || !value) return fmi2Discard;
    *value = instance->now.time;
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component component, const fmi2StatusKind kind, fmi2Boolean *value) {
    FMU_ENTER(component, FMU_ANY);
    if (kind != fmi2Terminated || !value) return fmi2Discard;
    *value = instance->sim->report.ended != 0;
    return fmi2OK;
}
