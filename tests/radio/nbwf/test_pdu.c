#include "unit.h"

#include <stdio.h>

#include "base/bits.h"
#include "base/memory.h"
#include "radio/nbwf/pdu.h"

#define BASE(kind) .type = (kind), .vector = 0x0123456789, .source = 5
#define VOICE .connection = {7, 42, true}
#define DATA .connection = {7, 42, false}
#define OK .size = 2, .payload = "ok"

/* The header sizes are the sums of Appendix A's fields. The bits were packed from its tables in
 * Python, with the checks of binascii. */
static const struct example {
    size_t header_bits;
    const char *hex;
    struct nbwf_pdu pdu;
} examples[] = {
    {179,
     "0012345678900056a0788a040c24000000a401c0a367c0",
     {BASE(NBWF_CONNECT_REQUEST), VOICE, .priority = 2, .range = {2, 2}, .destination = 0x81,
      .confirmers = {3, 9}, .relays = 1, .schedule = 0x90, .confirmed = 7,
      .confirmed_range = {0, 2}, .accepted = 1}},
    {109,
     "101234567890005076a078159050",
     {BASE(NBWF_CONNECT_CONFIRM), VOICE, .destination = 7, .accepted = 1, .range = {0, 2}}},
    {103,
     "2012345678900052a0787854a6",
     {BASE(NBWF_DISCONNECT_REQUEST), DATA, .reason = 2, .schedule = 0x3C}},
    {108,
     "301234567890005072a073469b50",
     {BASE(NBWF_DISCONNECT_CONFIRM), DATA, .destination = 7, .range = {3, 4}}},
    {97, "4012345678900056a070579000", {BASE(NBWF_CONNECTED_DATA), VOICE}},
    {113,
     "4012345678900052a0718779e6fbb7b580",
     {BASE(NBWF_CONNECTED_DATA), DATA, .feedback = 1, .long_check = 1, OK}},
    {92, "5012345678900052a07cf286f6b0", {BASE(NBWF_RETURN_CHANNEL), DATA, OK}},
    {87,
     "601234567890005ffd16aaded6",
     {BASE(NBWF_CONNECTIONLESS), .destination = 255, .priority = 3, OK}},
    {103,
     "601234567890005ffff07976e0ded6",
     {BASE(NBWF_CONNECTIONLESS), .destination = 255, .priority = 3, .long_check = 1, OK}},
};

static void each_pdu_has_the_bits_of_appendix_a(void **state)
{
    (void)state;
    for (const struct example *each = examples; each < examples + COUNT_OF(examples); each++) {
        struct nbwf_burst burst;
        nbwf_pdu_encode(&each->pdu, &burst);
        assert_int_equal(burst.bits, each->header_bits + 8 * each->pdu.size);
        char hex[2 * NBWF_BURST_BYTES_MAX + 1];
        for (size_t i = 0; i < DIVIDE_UP(burst.bits, 8); i++)
            snprintf(hex + 2 * i, 3, "%02x", burst.bytes[i]);
        assert_string_equal(hex, each->hex);

        struct nbwf_pdu decoded;
        struct nbwf_burst again;
        assert_int_equal(nbwf_pdu_decode(&burst, &decoded), NBWF_WHOLE);
        nbwf_pdu_encode(&decoded, &again);
        assert_memory_equal(&burst, &again, sizeof burst);
    }
}

static void any_flipped_bit_or_missing_end_is_noticed(void **state)
{
    (void)state;
    for (const struct example *each = examples; each < examples + COUNT_OF(examples); each++) {
        struct nbwf_burst whole;
        nbwf_pdu_encode(&each->pdu, &whole);
        for (size_t bit = 0; bit < whole.bits; bit++) {
            struct nbwf_pdu decoded;
            struct nbwf_burst burst = whole;
            bits_flip(burst.bytes, bit);
            assert_int_not_equal(nbwf_pdu_decode(&burst, &decoded), NBWF_WHOLE);
            burst = whole;
            burst.bits = bit;
            assert_int_not_equal(nbwf_pdu_decode(&burst, &decoded), NBWF_WHOLE);
        }
    }
}

static void speech_fills_two_slots_to_the_bit_and_keeps_its_errors(void **state)
{
    (void)state;
    struct nbwf_pdu pdu = {BASE(NBWF_CONNECTED_DATA), VOICE, .size = NBWF_VOICE_BYTES};
    struct nbwf_burst burst;
    nbwf_pdu_encode(&pdu, &burst);
    assert_int_equal(burst.bits, nbwf_slots_bits(2));
    assert_true(nbwf_burst_us(burst.bits) <= 45000 && nbwf_burst_us(burst.bits + 1) > 45000);

    bits_flip(burst.bytes, 97);
    assert_int_equal(nbwf_pdu_decode(&burst, &pdu), NBWF_WHOLE);
    assert_int_equal(pdu.payload[0], 0x80);
    burst.bits -= 8;
    assert_int_equal(nbwf_pdu_decode(&burst, &pdu), NBWF_TRUNCATED);
}

static void fields_out_of_range_are_invalid(void **state)
{
    (void)state;
    static const struct nbwf_pdu wrong[] = {
        {.type = NBWF_CONNECTIONLESS, .source = 33},
        {BASE(NBWF_RETURN_CHANNEL)},
        {BASE(NBWF_CONNECT_CONFIRM), VOICE, .destination = 7, .range = {6, 2}},
        {BASE(NBWF_CONNECT_CONFIRM), VOICE, .destination = 200, .range = {0, 2}},
        {BASE(NBWF_DISCONNECT_REQUEST), VOICE},
        {BASE(NBWF_CONNECT_REQUEST), VOICE, .range = {0, 2}, .schedule = 1, .relays = 1},
        {BASE(NBWF_CONNECTED_DATA), DATA},
    };
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        struct nbwf_burst burst;
        struct nbwf_pdu decoded;
        nbwf_pdu_encode(&wrong[i], &burst);
        assert_int_equal(nbwf_pdu_decode(&burst, &decoded), NBWF_INVALID);
    }
}

static void slots_have_the_types_of_figure_2_2(void **state)
{
    (void)state;
    static const char *const layouts[] = {"VDGGGGGSS", "VVDDGGGSS", "VVVDDDGSS"};
    for (unsigned relays = 0; relays <= NBWF_RELAYS_MAX; relays++) {
        for (unsigned place = 0; place < NBWF_SLOTS; place++) {
            char type = layouts[relays][place];
            assert_int_equal(nbwf_range_has(nbwf_data_range(relays, false), place),
                             type == 'D' || type == 'G');
            assert_int_equal(nbwf_range_has(nbwf_data_range(relays, true), place), type == 'G');
            assert_int_equal(place >= NBWF_SUPER_FRAME_PLACE, type == 'S');
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_pdu_has_the_bits_of_appendix_a),
        cmocka_unit_test(any_flipped_bit_or_missing_end_is_noticed),
        cmocka_unit_test(speech_fills_two_slots_to_the_bit_and_keeps_its_errors),
        cmocka_unit_test(fields_out_of_range_are_invalid),
        cmocka_unit_test(slots_have_the_types_of_figure_2_2),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
