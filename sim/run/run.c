#include "sim/run/run.h"

#include "sim/run/stage.h"

void run_scenario(const struct scenario *scenario, const struct layout *layout, uint64_t seed,
                  const struct run_hooks *hooks, struct run_result *result)
{
    struct run_stage *stage = memory_new(1, sizeof *stage);
    stage_start(stage, scenario, layout, seed, hooks, result);
    int64_t cycle = STAGE_FIRST_CYCLE;
    for (; stage_goes_on(stage, cycle, false); cycle++) {
        stage_hear(stage, cycle);
        stage_air(stage, stage_plan(stage, cycle));
    }
    stage_hear_all(stage, cycle);
    stage_finish(stage, cycle);
    free(stage);
}
