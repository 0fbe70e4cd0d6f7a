/* What a page calls in the WebAssembly module. It passes only numbers and arrays, so no script depends on the layout of
   a structure. A module runs one simulation at a time. js/live/solver.js is the other side. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "runtime.h"

#define PAGE_EXPORT(name) __attribute__((export_name(#name))) page_##name

const sl_model *shaftline_model(void);

static sl_sim *sim;
static sl_recorder recorder;

/* The solver often asks whether some doubles have changed. The compiler's own memcmp for WebAssembly goes byte by byte. */
int memcmp(const void *first, const void *second, size_t size) {
    const unsigned char *a = first, *b = second;
    for (uint64_t x, y; size >= sizeof x; a += sizeof x, b += sizeof x, size -= sizeof x) {
        memcpy(&x, a, sizeof x);
        memcpy(&y, b, sizeof y);
        if (x != y) break;
    }
    for (; size; a++, b++, size--) {
        if (*a != *b) return *a - *b;
    }
    return 0;
}

void *PAGE_EXPORT(allocate)(size_t size) {
    return malloc(size ? size : 1);
}

void PAGE_EXPORT(release)(void *memory) {
    free(memory);
}

/* Returns whether there was enough memory. */
int PAGE_EXPORT(create)(const double *parameters, double tolerance, double step, double max_step, int method,
                        int frozen) {
    const sl_settings settings = {
        .tolerance = tolerance, .step = step, .max_step = max_step, .method = method, .frozen = frozen};
    recorder = (sl_recorder){0};
    sim = sl_create(shaftline_model(), parameters, &settings);
    return sim != NULL;
}

void PAGE_EXPORT(destroy)(void) {
    sl_destroy(sim);
}

void PAGE_EXPORT(record)(const double *times, int rows, const int *columns, int width, double *values) {
    recorder = (sl_recorder){.times = times, .rows = rows, .columns = columns, .width = width, .values = values};
}

int PAGE_EXPORT(start)(double t) {
    return sl_start(sim, t);
}

int PAGE_EXPORT(resume)(double t, const double *point, int placing) {
    return sl_resume(sim, t, point, placing);
}

void PAGE_EXPORT(set_inputs)(const double *inputs) {
    sl_set_inputs(sim, inputs);
}

int PAGE_EXPORT(observe)(const double *point, double *out) {
    return sl_observe(sim, point, out);
}

int PAGE_EXPORT(differentiate)(const double *direction, int unlimited, const int *rows, int count, double *out) {
    return sl_differentiate(sim, direction, 1, unlimited, rows, count, out);
}

int PAGE_EXPORT(run)(double stop, double budget) {
    return sl_run(sim, stop, 0, recorder.times ? &recorder : NULL, budget);
}

/* Takes a last row at the instant at which the model itself has ended the run. `times` are those that are recorded. */
int PAGE_EXPORT(end_early)(double *times, double budget) {
    const double t = times[recorder.filled] = sl_get_report(sim)->t;
    recorder.rows = recorder.filled + 1;
    return sl_run(sim, t, 0, &recorder, budget);
}

void PAGE_EXPORT(point)(double *out) {
    sl_get_point(sim, out);
}

void PAGE_EXPORT(energies)(double *out) {
    sl_energies(sim, out);
}

/* Gives the numbers that REPORT_FIELDS of solver.js names, in that order. */
void PAGE_EXPORT(report)(double *out) {
    const sl_report *report = sl_get_report(sim);
    const double fields[] = {
        report->t,
        report->a,
        report->b,
        report->switching,
        report->energy_scale,
        report->worst_error,
        (double)report->events,
        report->index,
        report->worst_state,
        report->overrun,
        report->undetermined[0],
        report->undetermined[1],
        report->logged,
        (double)recorder.filled,
        (double)report->steps,
    };
    memcpy(out, fields, sizeof fields);
}

/* Gives the time, the source and the mode of each entry of the log, and empties it. */
void PAGE_EXPORT(take_log)(double *out) {
    sl_report *report = sl_get_report(sim);
    for (int i = 0; i < report->logged; i++) {
        *out++ = report->log[i].t;
        *out++ = report->log[i].source;
        *out++ = report->log[i].mode;
    }
    report->logged = 0;
}
