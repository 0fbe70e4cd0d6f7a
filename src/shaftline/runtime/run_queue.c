/* A list of runs that any number of threads work through, with no Python between one run and the next. run_queue.py
   calls these functions, and mirrors the structures. Only one thread adds runs. */
#include "runtime.h"

/* What `work` returns, unless it is the number of a run that needs more slices. */
enum { AWAITED_IS_DONE = -1, NONE_LEFT = -2 };

/* A simulation that has been started. */
typedef struct {
    sl_sim *sim;
    sl_recorder *recorder;
    double stop;
    int status;
    int is_done;
} run;

/* The runs from `taken` up to `added` wait for a thread. */
typedef struct {
    int (*advance)(sl_sim *, double, double, sl_recorder *, double); /* sl_run, which is in another library */
    double budget;                                                   /* of one slice */
    run *runs;
    int added, taken;
    int is_closed; /* no more runs are taken */
} queue;

/* Reads what another thread may write. All that it wrote before that is then seen too. */
static int shared(const int *value) {
    return __atomic_load_n(value, __ATOMIC_ACQUIRE);
}

/* Claims the first run that waits, and returns its number, or NONE_LEFT. */
static int take(queue *q) {
    int next = shared(&q->taken);
    while (next < shared(&q->added) && !shared(&q->is_closed)) {
        if (__atomic_compare_exchange_n(&q->taken, &next, next + 1, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)) return next;
    }
    return NONE_LEFT;
}

/* Adds a run, for which there must be room. */
SL_EXPORT void add(queue *q, sl_sim *sim, sl_recorder *recorder, double stop) {
    q->runs[q->added] = (run){.sim = sim, .recorder = recorder, .stop = stop};
    __atomic_store_n(&q->added, q->added + 1, __ATOMIC_RELEASE);
}

/* Does one run after another, until none is left or the `awaited` one, if not NULL, is done. A run that does not end
   within one slice is handed to the caller, who must go on with it and then mark it as done. */
SL_EXPORT int work(queue *q, const run *awaited) {
    while (!(awaited && shared(&awaited->is_done))) {
        const int number = take(q);
        if (number == NONE_LEFT) return NONE_LEFT;
        run *own = &q->runs[number];
        own->status = q->advance(own->sim, own->stop, 0, own->recorder, q->budget);
        if (own->status == SL_OK && own->recorder->filled < own->recorder->rows) return number;
        __atomic_store_n(&own->is_done, 1, __ATOMIC_RELEASE);
    }
    return AWAITED_IS_DONE;
}
