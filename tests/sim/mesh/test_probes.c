#include "unit.h"

#include <math.h>

#include "base/random.h"
#include "sim/mesh/probes.h"

/* 1 to 10 have a standard error of 0.9574, and t is 2.262 with nine degrees of freedom. */
static void equal_batches_give_students_interval_for_each_pair(void **state)
{
    (void)state;
    struct probes *probes = probes_new(3, 100, 10);
    for (int i = 0; i < 10; i++) {
        probes_add(probes, PROBE_PAGE_DELAY, 100 + i, 1, 3, i + 1);
        probes_add(probes, PROBE_PAGE_DELAY, 100, 3, 1, 0);
    }
    probes_end_run(probes);
    struct probe_reading pair = probes_pair(probes, PROBE_PAGE_DELAY, 1, 3);
    assert_true(pair.mean == 5.5 && pair.least == 1 && pair.most == 10);
    assert_true(fabs(pair.margin - 2.166) < 0.001);
    assert_true(probes_overall(probes, PROBE_PAGE_DELAY).mean == 2.75);
    assert_true(isnan(probes_pair(probes, PROBE_PAGE_DELAY, 3, 1).margin));
    assert_true(isnan(probes_overall(probes, PROBE_DATA_DELAY).mean));
    probes_free(probes);
}

static void intervals_cover_the_true_mean_though_samples_come_in_runs(void **state)
{
    (void)state;
    struct random random = {1};
    unsigned covered = 0;
    for (int trial = 0; trial < 400; trial++) {
        struct probes *probes = probes_new(2, 0, 1000);
        for (int run = 0; run < 2; run++) {
            for (int cluster = 0; cluster < 60; cluster++) {
                int64_t at_us = random_below(&random, 1000);
                double value = 7 + random_normal(&random);
                for (int i = 0; i < 5; i++)
                    probes_add(probes, PROBE_DATA_DELAY, at_us, 1, 2, value);
            }
            probes_end_run(probes);
        }
        struct probe_reading reading = probes_overall(probes, PROBE_DATA_DELAY);
        covered += fabs(reading.mean - 7) < reading.margin;
        probes_free(probes);
    }
    assert_in_range(covered, 366, 392);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(equal_batches_give_students_interval_for_each_pair),
        cmocka_unit_test(intervals_cover_the_true_mean_though_samples_come_in_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
