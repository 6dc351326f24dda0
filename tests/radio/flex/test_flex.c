#include "unit.h"

#include "base/memory.h"
#include "radio/flex/frame.h"

static const struct oneway_channel slow = {ONEWAY_FLEX, 1600, .collapse = 4};
static const uint8_t blank[ONEWAY_CHARACTERS_MAX];

static struct oneway_page make_page(uint64_t address, enum oneway_type type, const char *text)
{
    return (struct oneway_page){address, .type = type, .characters = (const uint8_t *)text,
                                .length = strlen(text)};
}

static enum flex_fit add(struct flex_frame *frame, struct oneway_page page)
{
    return flex_frame_add(frame, &page, &(struct flex_progress){0});
}

static uint32_t bits_at(const struct oneway_signal *signal, size_t first, size_t count)
{
    uint32_t bits = 0;
    for (size_t i = first; i < first + count; i++)
        bits = bits << 1 | (signal->levels.bytes[i * signal->symbols_per_s / 1600] > 1);
    return bits;
}

static void every_mode_opens_with_its_sync_and_lasts_one_frame(void **state)
{
    (void)state;
    static const uint32_t modes[][3] = {
        {1600, 2, 0x78F35939}, {3200, 2, 0x84E75939}, {3200, 4, 0x4F975939}, {6400, 4, 0x215F5939}};
    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        struct oneway_channel channel = {ONEWAY_FLEX, modes[i][0], .levels = modes[i][1]};
        struct flex_frame frame;
        struct oneway_signal signal = {0};
        flex_frame_start(&frame, &channel, 0);
        flex_frame_encode(&frame, &signal);
        assert_int_equal(signal.levels.size * 1000, 1875 * signal.symbols_per_s);
        assert_int_equal(bits_at(&signal, 0, 32), 0xAAAAAAAA);
        assert_int_equal(bits_at(&signal, 32, 32), modes[i][2]);
        assert_int_equal(bits_at(&signal, 64, 16), 0x5555);
        assert_int_equal(bits_at(&signal, 80, 32), ~modes[i][2]);
        assert_int_equal(bits_at(&signal, 2968, 32), 0xAAAAAAAA); /* idle */
        buffer_free(&signal.levels);
    }
}

static void a_frame_tells_its_place_in_the_utc_hour(void **state)
{
    (void)state;
    uint64_t unix_s = 500000 * 3600 + 4 * 60 + 30; /* cycle 1, frame 16 */
    struct flex_frame frame;
    struct oneway_signal signal = {0};
    flex_frame_start(&frame, &slow, unix_s * 1000 / FLEX_FRAME_MS);
    flex_frame_encode(&frame, &signal);
    assert_int_equal(bits_at(&signal, 112, 16), 0xB808); /* 0x101D, lowest bit first */
    assert_int_equal(bits_at(&signal, 144, 20), 0xAED84);
    assert_int_equal(bits_at(&signal, 164, 20), 0x5127B);
    buffer_free(&signal.levels);
}

static void capcodes_at_the_ends_of_each_set_give_its_address_words(void **state)
{
    (void)state;
    static const uint32_t rows[][3] = {
        {1, 0x8001, 0},
        {1933312, 0x1E0000, 0},
        {2101249, 1, 0x1FFFFE},
        {1075843072, 0x8000, 0x1F7FFF},
        {1075843073, 1, 0x1E0001},
        {3223326720, 0x8000, 0x1F0000},
        {3223326721, 0x1F8001, 0x1E0001},
    };
    struct error error;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        uint32_t words[2] = {0};
        assert_true(flex_check_address(rows[i][0], &error));
        assert_int_equal(flex_address_words(rows[i][0], words), rows[i][2] ? 2 : 1);
        assert_memory_equal(words, &rows[i][1], sizeof words);
    }
    static const uint64_t refused[] = {0, 1933313, 2101248, 4297068543};
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_false(flex_check_address(refused[i], &error));
}

static void collapse_wakes_a_pager_in_frames_that_end_like_its_own(void **state)
{
    (void)state;
    uint64_t address = 592; /* home frame 37 */
    assert_int_equal(flex_next_frame(address, 0, 1000), 1000);
    assert_int_equal(flex_next_frame(address, 4, 5), 5);
    assert_int_equal(flex_next_frame(address, 4, 6), 21);
    assert_int_equal(flex_next_frame(address, 7, 38), 128 + 37);
}

static void mixed_pages_give_the_words_and_checksums_worked_from_the_rules(void **state)
{
    (void)state;
    static const uint32_t expected[] = {
        0x101409,                               /* vectors at 5, collapse 4 */
        0x008001, 0x000001, 0x1FFFFE, 0x008002, /* a short, a long and a short address */
        0x0084D6,                               /* alpha: 2 words from 9 */
        0x1045BA, 0x133306,                     /* numeric: 2 words, the second at 11 */
        0x0000A5,                               /* tone */
        0x001A4C, 0x00E0BB,                     /* first fragment; signature, A, ETX */
        0x199999,                               /* spaces */
    };
    struct flex_frame frame;
    flex_frame_start(&frame, &slow, 0);
    add(&frame, make_page(1, ONEWAY_ALPHA, "A"));
    add(&frame, make_page(2101249, ONEWAY_NUMERIC, "1"));
    add(&frame, make_page(2, ONEWAY_TONE, ""));
    uint32_t words[FLEX_PHASE_WORDS];
    flex_frame_words(&frame, 0, words);
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        assert_int_equal(words[i], expected[i]);
}

static void a_phase_holds_43_tones_and_the_others_stay_free(void **state)
{
    (void)state;
    struct flex_frame frame;
    flex_frame_start(&frame, &(struct oneway_channel){ONEWAY_FLEX, .baud = 6400}, 0);
    for (int i = 0; i < 43; i++)
        assert_int_equal(add(&frame, make_page(1, ONEWAY_TONE, "")), FLEX_FIT_DONE);
    assert_int_equal(add(&frame, make_page(1, ONEWAY_TONE, "")), FLEX_FIT_NONE);
    assert_int_equal(add(&frame, make_page(4, ONEWAY_TONE, "")), FLEX_FIT_DONE);
}

static void only_a_page_too_long_for_any_frame_is_cut(void **state)
{
    (void)state;
    struct oneway_page page = {.address = 1, .characters = blank, .length = 84 * 3 - 1};
    struct flex_frame frame;
    flex_frame_start(&frame, &slow, 0);
    assert_int_equal(add(&frame, page), FLEX_FIT_DONE);
    flex_frame_start(&frame, &slow, 0);
    add(&frame, make_page(2, ONEWAY_TONE, ""));
    assert_int_equal(add(&frame, page), FLEX_FIT_NONE);
    page.length++;
    assert_int_equal(add(&frame, page), FLEX_FIT_FRAGMENT);
}

static void fragments_are_numbered_3_0_1_2_0(void **state)
{
    (void)state;
    static const uint32_t numbers[] = {3, 0, 1, 2, 0};
    struct oneway_page page = {.address = 2101249, .characters = blank, .length = sizeof blank};
    struct flex_progress progress = {.message_number = 42};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        bool last = i + 1 == COUNT_OF(numbers);
        struct flex_frame frame;
        uint32_t words[FLEX_PHASE_WORDS];
        flex_frame_start(&frame, &slow, i);
        assert_int_equal(flex_frame_add(&frame, &page, &progress),
                         last ? FLEX_FIT_DONE : FLEX_FIT_FRAGMENT);
        flex_frame_words(&frame, 0, words);
        assert_int_equal(words[4] >> 10, 42 << 3 | numbers[i] << 1 | !last);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_mode_opens_with_its_sync_and_lasts_one_frame),
        cmocka_unit_test(a_frame_tells_its_place_in_the_utc_hour),
        cmocka_unit_test(capcodes_at_the_ends_of_each_set_give_its_address_words),
        cmocka_unit_test(collapse_wakes_a_pager_in_frames_that_end_like_its_own),
        cmocka_unit_test(mixed_pages_give_the_words_and_checksums_worked_from_the_rules),
        cmocka_unit_test(a_phase_holds_43_tones_and_the_others_stay_free),
        cmocka_unit_test(only_a_page_too_long_for_any_frame_is_cut),
        cmocka_unit_test(fragments_are_numbered_3_0_1_2_0),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
