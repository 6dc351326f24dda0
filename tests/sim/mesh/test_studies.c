#include "unit.h"

#include "sim/mesh/spurt.h"
#include "sim/studies/nbwf_link.h"
#include "sim/studies/nbwf_mesh.h"

/* A chain of four, with no traffic. */
static struct mesh_scenario chain(void)
{
    struct mesh_scenario scenario = {0};
    struct error error;
    assert_true(setting_read_file(mesh_settings, &scenario, "", "", &error));
    scenario.rank_nodes = 1;
    scenario.pages_per_hour = 0;
    scenario.voice.calls_per_hour = 0;
    return scenario;
}

static double mean_of(const struct mesh_point *point, enum probe probe)
{
    return probes_overall(point->probes, probe).mean;
}

static void one_link_reproduces_table_4_2(void **state)
{
    (void)state;
    struct nbwf_link_result result = nbwf_link_run(12, 1, 1);
    assert_int_equal(result.delay_ms.samples, 12 * 3600);
    assert_true(fabs(result.delay_ms.mean / 312.26 - 1) < 0.005);
    assert_true(result.delay_ms.least >= 95.86 && result.delay_ms.least < 96);
    assert_true(result.delay_ms.most <= 528.66 && result.delay_ms.most > 528.5);
    nbwf_link_free(&result);
}

/* With a mean of 4 s, sigma is 1.665, and the median of what lies in 2 to 8 s is 3.57 s. */
static void talk_spurts_are_lognormal_from_two_to_eight_seconds(void **state)
{
    (void)state;
    struct mesh_voice_model model = chain().voice;
    struct random random = {1};
    unsigned shorter = 0;
    for (int i = 0; i < 10000; i++) {
        unsigned frames = spurt_draw_frames(&model, &random);
        assert_in_range(frames, 10, 40);
        shorter += frames <= 18; /* 3.645 s */
    }
    assert_in_range(shorter, 5000, 5350);
}

static void pages_cross_three_hops_at_ten_percent_loss(void **state)
{
    (void)state;
    struct mesh_scenario scenario = chain();
    scenario.pages_per_hour = 200;
    struct mesh_point point = {.packet_loss = 0.1};
    nbwf_mesh_run(&scenario, 1, 1, &point);
    struct probe_reading pages = probes_pair(point.probes, PROBE_PAGE_DELIVERY, MESH_GATEWAY, 4);
    assert_true(pages.samples >= 100 && pages.mean >= 0.99);
    assert_true(mean_of(&point, PROBE_RECEIPT_DELIVERY) >= 0.99);
    assert_true(mean_of(&point, PROBE_RECEIPT_DELAY) > mean_of(&point, PROBE_PAGE_DELAY));
    assert_true(point.counters[NBWF_UNITS_RESENT] > 0);
    assert_int_equal(probes_pair(point.probes, PROBE_PAYLOAD_SNR, 1, 3).samples, 0);
    nbwf_mesh_free(&point);
}

static void nothing_arrives_out_of_range(void **state)
{
    (void)state;
    struct mesh_scenario scenario = chain();
    scenario.spacing_m = 5000;
    scenario.pages_per_hour = scenario.voice.calls_per_hour = 200;
    scenario.page_ttl_s = 60;
    struct mesh_point point = {.data_per_hour = 200};
    nbwf_mesh_run(&scenario, 0.05, 1, &point);
    assert_true(mean_of(&point, PROBE_PAGE_DELIVERY) == 0);
    assert_true(isnan(nbwf_mesh_page_p99_s(&point)));
    assert_true(mean_of(&point, PROBE_DATA_DELIVERY) == 0);
    assert_true(mean_of(&point, PROBE_RECEIVER_SUCCESS) == 0);
    assert_true(mean_of(&point, PROBE_DIALOGUE_FAILURE) == 1);
    nbwf_mesh_free(&point);
}

/* Figure 6.8: five spurts, and a second's thought before each answer. */
static void a_dialogue_takes_five_spurts_and_four_pauses(void **state)
{
    (void)state;
    struct mesh_scenario scenario = chain();
    scenario.voice.calls_per_hour = 20;
    scenario.voice.lognormal = false;
    struct mesh_point point = {0};
    nbwf_mesh_run(&scenario, 0.4, 1, &point);
    struct probe_reading length = probes_overall(point.probes, PROBE_DIALOGUE_LENGTH);
    double spurt_s = probes_overall(point.probes, PROBE_SPURT_DELAY).most;
    assert_true(length.samples >= 4);
    assert_true(length.least > 5 * 4 + 4 && length.most < 5 * spurt_s + 4 + 1);
    assert_true(mean_of(&point, PROBE_FRAMES_LOST) < 0.01);
    nbwf_mesh_free(&point);
}

/* A frame is not repeated, so it survives n hops with a chance of 0.9 to the n. */
static void a_monologue_loses_frames_at_each_hop(void **state)
{
    (void)state;
    struct mesh_scenario scenario = chain();
    scenario.voice.calls_per_hour = 300;
    scenario.voice.dialogue = false;
    struct mesh_point point = {.packet_loss = 0.1};
    nbwf_mesh_run(&scenario, 0.6, 1, &point);
    for (uint8_t hops = 1; hops <= 3; hops++) {
        double lost = probes_pair(point.probes, PROBE_FRAMES_LOST, 1, 1 + hops).mean;
        assert_true(fabs(lost - (1 - pow(0.9, hops))) < 0.07);
    }
    assert_true(mean_of(&point, PROBE_CALL_REJECTION) > 0);
    assert_int_equal(probes_overall(point.probes, PROBE_DIALOGUE_FAILURE).samples, 0);
    nbwf_mesh_free(&point);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_link_reproduces_table_4_2),
        cmocka_unit_test(talk_spurts_are_lognormal_from_two_to_eight_seconds),
        cmocka_unit_test(pages_cross_three_hops_at_ten_percent_loss),
        cmocka_unit_test(nothing_arrives_out_of_range),
        cmocka_unit_test(a_dialogue_takes_five_spurts_and_four_pauses),
        cmocka_unit_test(a_monologue_loses_frames_at_each_hop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
