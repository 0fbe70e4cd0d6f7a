/* A whole run in one call. Most runs of a small model are so short that each further call from Python would count. */
#include "internal.h"

/* The energy that was supplied, and is neither stored nor dissipated. `energies` are those of sl_energies. */
static double residual(const sl_sim *sim, const double *energies) {
    const sl_model *model = sim->model;
    const double *before = energies + model->powers;
    const double *after = before + model->stores;
    double sum = sim->report.switching;
    for (int i = 0; i < model->powers; i++) {
        sum += i < model->supplies ? energies[i] : -energies[i];
    }
    for (int i = 0; i < model->stores; i++) {
        sum -= after[i] - before[i];
    }
    return sum;
}

/* Copies into the account all that is wanted of a finished run. */
static void close_account(sl_sim *sim, sl_account *account) {
    sl_energies(sim, account->rest);
    account->residual = residual(sim, account->rest);
    account->report = sim->report;
    account->report.log = NULL;
    account->report.x = NULL;
    SL_COPY(account->log, sim->report.log, sim->report.logged);
    sim->report.logged = 0;
    sl_save(sim, account->rest + sim->model->powers + 2 * sim->model->stores);
}

/* Starts a simulation and runs it. If that finishes it, it is freed, and otherwise it is left in the account. */
int sl_simulate(const sl_plan *plan, const double *parameters, double *values, sl_account *account) {
    sl_recorder recorder = plan->recorder;
    sl_sim *sim = sl_create(plan->model, parameters, &plan->settings);
    if (!sim) return SL_NO_MEMORY;
    recorder.values = values;
    int status = sl_start(sim, plan->start);
    account->has_started = !status;
    if (!status) status = sl_run(sim, plan->stop, 0, &recorder, plan->budget);
    account->filled = recorder.filled;
    const int fits = sim->report.logged <= SL_ACCOUNT_LOG && sl_saved_size(sim) <= plan->saved_size;
    if (status || recorder.filled < recorder.rows || !fits) {
        account->sim = sim;
        return status;
    }
    close_account(sim, account);
    sl_destroy(sim);
    return SL_OK;
}
