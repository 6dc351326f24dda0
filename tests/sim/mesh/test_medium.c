#include "unit.h"

#include "base/bits.h"
#include "sim/mesh/medium.h"

enum {
    RADIOS = 3,
    BITS = 984,
    BURST_US = 69893, /* section 4.3 of the report: 69.89 ms */
    APART_US = 100000
};

struct fake {
    int64_t due_us;
    bool busy;
    unsigned heard;
    unsigned errors;
    int64_t heard_us;
    struct nbwf_burst last;
};

struct bench {
    struct medium *medium;
    struct fake radios[RADIOS + 1];
};

static int64_t due_us(void *self)
{
    return ((struct fake *)self)->due_us;
}

static bool wake(void *self, int64_t now_us, bool busy, struct nbwf_burst *burst)
{
    (void)now_us;
    (void)burst;
    struct fake *fake = self;
    fake->busy = busy;
    fake->due_us = INT64_MAX;
    return false;
}

static void hear(void *self, int64_t now_us, const struct nbwf_burst *burst)
{
    struct fake *fake = self;
    fake->heard++;
    fake->errors += (unsigned)bits_count(burst->bytes, 0, 8 * sizeof burst->bytes);
    fake->heard_us = now_us;
    fake->last = *burst;
}

static void set_snr(struct bench *bench, uint8_t one, uint8_t other, double snr_db)
{
    medium_set_path(bench->medium, one, other, MEDIUM_POWER_DBM - NBWF_NOISE_DBM - snr_db);
}

/* 1 and 3 are hidden from each other, and 2 is between them. */
static void set_up(struct bench *bench, double first_db, double third_db)
{
    *bench = (struct bench){.medium = medium_new(1, 0)};
    for (uint8_t address = 1; address <= (uint8_t)RADIOS; address++) {
        bench->radios[address].due_us = INT64_MAX;
        medium_switch_on(bench->medium, address,
                         (struct medium_radio){&bench->radios[address], due_us, wake, hear});
    }
    set_snr(bench, 1, 2, first_db);
    set_snr(bench, 3, 2, third_db);
}

static void pass(struct bench *bench, int64_t us)
{
    int64_t until_us = medium_now_us(bench->medium) + us;
    while (medium_step(bench->medium, until_us) != NBWF_NOBODY)
        continue;
}

/* All its bits are zero, so each one heard is an error. */
static bool key(struct bench *bench, uint8_t address, size_t bits)
{
    return medium_key(bench->medium, address, &(struct nbwf_burst){.bits = bits});
}

static bool senses_after(struct bench *bench, uint8_t address, int64_t us)
{
    bench->radios[address].due_us = medium_now_us(bench->medium) + us;
    pass(bench, us);
    return bench->radios[address].busy;
}

static void a_burst_reaches_only_neighbours_when_its_last_bit_ends(void **state)
{
    (void)state;
    struct bench bench;
    set_up(&bench, 30, 30);
    assert_true(key(&bench, 1, BITS));
    assert_false(key(&bench, 1, BITS));
    pass(&bench, APART_US);
    assert_in_range(bench.radios[2].heard_us, BURST_US - 1, BURST_US);
    assert_int_equal(bench.radios[2].last.bits, BITS);
    assert_int_equal(bench.radios[2].errors, 0);
    assert_int_equal(bench.radios[1].heard + bench.radios[3].heard, 0);
    assert_int_equal(medium_step(bench.medium, INT64_MAX - 1), NBWF_NOBODY);
    medium_free(bench.medium);
}

static void a_radio_hears_before_it_wakes_and_one_call_is_one_step(void **state)
{
    (void)state;
    struct bench bench;
    set_up(&bench, 30, 30);
    key(&bench, 2, BITS);
    bench.radios[1].due_us = nbwf_burst_us(BITS);
    assert_int_equal(medium_step(bench.medium, APART_US), 1);
    assert_int_equal(bench.radios[1].heard, 1);
    assert_int_equal(medium_step(bench.medium, APART_US), 3);
    assert_int_equal(medium_step(bench.medium, APART_US), 1);
    assert_false(bench.radios[1].busy);
    assert_int_equal(medium_step(bench.medium, APART_US), NBWF_NOBODY);
    assert_int_equal(medium_now_us(bench.medium), APART_US);
    medium_free(bench.medium);
}

static void carrier_is_sensed_after_the_preamble_or_half_a_strong_one(void **state)
{
    (void)state;
    struct bench bench;
    set_up(&bench, 30, 6);
    key(&bench, 2, BITS);
    assert_false(senses_after(&bench, 1, 2663));
    assert_true(senses_after(&bench, 1, 1));
    assert_false(senses_after(&bench, 3, 1663));
    assert_true(senses_after(&bench, 3, 1));
    assert_false(senses_after(&bench, 3, BURST_US));
    key(&bench, 1, BITS);
    assert_false(senses_after(&bench, 3, BURST_US / 2));
    medium_free(bench.medium);
}

static void hidden_nodes_spoil_each_other_unless_one_is_much_stronger(void **state)
{
    (void)state;
    static const struct {
        double first_db;
        int64_t lead_us;
        unsigned heard;
        bool spoiled;
    } cases[] = {{30, 0, 0, false},
                 {30, 7000, 0, false},
                 {30, BURST_US / 2, 1, true},
                 {50, 0, 1, false},
                 {30, BURST_US - NBWF_SWITCH_US, 2, false}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct bench bench;
        set_up(&bench, cases[i].first_db, 30);
        key(&bench, 1, BITS);
        pass(&bench, cases[i].lead_us);
        key(&bench, 3, BITS);
        pass(&bench, APART_US);
        assert_int_equal(bench.radios[2].heard, cases[i].heard);
        assert_int_equal(bench.radios[2].errors > 0, cases[i].spoiled);
        medium_free(bench.medium);
    }
}

static void a_radio_that_sends_is_deaf(void **state)
{
    (void)state;
    struct bench bench;
    set_up(&bench, 30, 30);
    key(&bench, 1, BITS);
    pass(&bench, 20000);
    key(&bench, 2, 8);
    pass(&bench, APART_US);
    assert_int_equal(bench.radios[1].heard + bench.radios[2].heard, 0);
    assert_int_equal(bench.radios[3].heard, 1);
    medium_free(bench.medium);
}

static void switching_off_truncates_a_burst(void **state)
{
    (void)state;
    struct bench bench;
    set_up(&bench, 30, 30);
    key(&bench, 1, BITS);
    pass(&bench, NBWF_OVERHEAD_US + 40000);
    medium_switch_off(bench.medium, 1);
    assert_false(senses_after(&bench, 2, 1));
    assert_int_equal(bench.radios[2].last.bits, 641);
    assert_false(key(&bench, 1, BITS));
    key(&bench, 2, BITS);
    pass(&bench, APART_US);
    assert_int_equal(bench.radios[1].heard, 0);
    medium_free(bench.medium);
}

/* At an Eb/N0 of 6 dB, antipodal signalling loses 2.39 bits in a thousand. */
static void bit_errors_and_packet_loss_come_at_their_rates(void **state)
{
    (void)state;
    struct bench bench;
    set_up(&bench, 6 + 10 * log10(16025.0 / 25000), 30);
    medium_set_packet_loss(bench.medium, 0.1);
    for (unsigned i = 0; i < 4000; i++) {
        key(&bench, 2, BITS);
        pass(&bench, APART_US);
    }
    assert_in_range(bench.radios[3].heard, 3530, 3670);
    assert_int_not_equal(bench.radios[1].heard, bench.radios[3].heard);
    assert_float_equal(bench.radios[1].errors / (double)(bench.radios[1].heard * BITS), 2.39e-3,
                       1e-4);
    medium_free(bench.medium);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_burst_reaches_only_neighbours_when_its_last_bit_ends),
        cmocka_unit_test(a_radio_hears_before_it_wakes_and_one_call_is_one_step),
        cmocka_unit_test(carrier_is_sensed_after_the_preamble_or_half_a_strong_one),
        cmocka_unit_test(hidden_nodes_spoil_each_other_unless_one_is_much_stronger),
        cmocka_unit_test(a_radio_that_sends_is_deaf),
        cmocka_unit_test(switching_off_truncates_a_burst),
        cmocka_unit_test(bit_errors_and_packet_loss_come_at_their_rates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
