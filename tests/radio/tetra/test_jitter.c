#include "unit.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "radio/tetra/jitter.h"

enum {
    DELAY_MS = 120,
    FRAMES = 60,
    START_MS = 1000
};

/* On the air, 18 frames of 170/3 ms carry 17 PDUs. */
static double time_of(unsigned index, bool regular)
{
    unsigned gaps = index / 17;
    return START_MS + (regular ? index * 60.0 : (index + gaps) * 170.0 / 3);
}

static struct isi_pdu pdu_of(unsigned index, bool regular)
{
    return (struct isi_pdu){regular, (uint8_t)(index % 17 + 1), true, 77,
                            .blocks = {(uint8_t)index}};
}

static void speech_comes_out_in_order_and_on_time_with_nulls_for_what_was_lost(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct random random = {seed};
        bool regular = seed % 2;
        int64_t arrivals[FRAMES];
        for (unsigned i = 0; i < FRAMES; i++) {
            bool lost = i > 2 && i + 1 < FRAMES && i % 5 != 0 && random_chance(&random, 0.2);
            arrivals[i] =
                lost ? 0 : (int64_t)time_of(i, regular) + (i ? random_below(&random, DELAY_MS) : 0);
        }
        struct jitter_buffer buffer = {DELAY_MS};
        unsigned next = 0;
        for (int64_t now_ms = START_MS; now_ms < 6000; now_ms++) {
            for (unsigned i = 0; i < FRAMES; i++) {
                struct isi_pdu pdu = pdu_of(i, regular);
                if (arrivals[i] == now_ms) {
                    assert_true(jitter_put(&buffer, now_ms, &pdu, JITTER_ANY_ORDER));
                    assert_false(jitter_put(&buffer, now_ms, &pdu, JITTER_ANY_ORDER));
                }
            }
            for (const struct jitter_place *place; (place = jitter_take(&buffer, now_ms)); next++) {
                assert_true(place->pdu.number == next % 17 + 1 && place->pdu.reference == 77);
                assert_int_equal(place->pdu.contents, arrivals[next] ? ISI_TRAFFIC_BOTH : ISI_NULL);
                if (arrivals[next]) {
                    assert_int_equal(place->pdu.blocks[0], next);
                    assert_true(fabs((double)now_ms - time_of(next, regular) - DELAY_MS) < 1);
                }
            }
        }
        assert_int_equal(next, FRAMES);
    }
}

static bool put(struct jitter_buffer *buffer, int64_t now_ms, unsigned index,
                enum jitter_order order)
{
    struct isi_pdu pdu = pdu_of(index, true);
    return jitter_put(buffer, now_ms, &pdu, order);
}

static void assert_takes(struct jitter_buffer *buffer, int64_t now_ms, unsigned number,
                         bool is_missing)
{
    assert_null(jitter_take(buffer, now_ms - 1));
    const struct jitter_place *place = jitter_take(buffer, now_ms);
    assert_true(place && place->pdu.number == number && place->is_missing == is_missing);
}

static void what_comes_after_its_null_has_gone_is_dropped(void **state)
{
    (void)state;
    struct jitter_buffer buffer = {DELAY_MS};
    assert_true(put(&buffer, 1000, 0, JITTER_ANY_ORDER) && put(&buffer, 1110, 2, JITTER_ANY_ORDER));
    assert_takes(&buffer, 1120, 1, false);
    assert_takes(&buffer, 1180, 2, true);
    assert_false(put(&buffer, 1190, 1, JITTER_ANY_ORDER));
    assert_takes(&buffer, 1240, 3, false);
}

static void a_new_talk_spurt_may_start_at_any_number_without_nulls(void **state)
{
    (void)state;
    for (unsigned index = 0; index < 17; index++) {
        struct jitter_buffer buffer = {DELAY_MS};
        assert_true(put(&buffer, 1000, 4, JITTER_ANY_ORDER) &&
                    put(&buffer, 1010, index, JITTER_NEW_TALKER));
        assert_takes(&buffer, 1120, 5, false);
        assert_takes(&buffer, 1180, index + 1, false);
        assert_true(put(&buffer, 3000, 9, JITTER_ANY_ORDER));
        assert_takes(&buffer, 3120, 10, false);
        assert_null(jitter_take(&buffer, 9000));
    }
}

static void the_newest_pdu_is_never_taken_for_a_late_one(void **state)
{
    (void)state;
    for (unsigned index = 0; index <= 4; index++) {
        struct jitter_buffer buffer = {DELAY_MS};
        assert_true(put(&buffer, 1000, 4, JITTER_NEWEST) &&
                    put(&buffer, 1070, index, JITTER_NEWEST));
        assert_takes(&buffer, 1120, 5, false);
        assert_takes(&buffer, 1190, index + 1, false);
    }
}

static void a_flood_fills_only_so_many_places(void **state)
{
    (void)state;
    struct jitter_buffer buffer = {DELAY_MS};
    for (unsigned index = 0; index < 100; index++)
        assert_int_equal(put(&buffer, 1000, index, JITTER_ANY_ORDER), index < JITTER_PLACES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(speech_comes_out_in_order_and_on_time_with_nulls_for_what_was_lost),
        cmocka_unit_test(what_comes_after_its_null_has_gone_is_dropped),
        cmocka_unit_test(a_new_talk_spurt_may_start_at_any_number_without_nulls),
        cmocka_unit_test(the_newest_pdu_is_never_taken_for_a_late_one),
        cmocka_unit_test(a_flood_fills_only_so_many_places),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
