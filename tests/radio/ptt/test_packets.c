#include "unit.h"

#include "base/memory.h"
#include "radio/ptt/floor_message.h"
#include "radio/ptt/speech.h"

/* A Floor Request laid out by TS 24.380, 8.2: priority 7, a user id, and the emergency indicator.
 */
static const uint8_t request[] = {0x80, 204, 0, 6, 1,   2,   3,   4, 'M', 'C', 'P', 'T', 0,    2,
                                  7,    0,   6, 3, 'a', '@', 'b', 0, 0,   0,   13,  2,   0x10, 0};

static void a_floor_message_is_read_past_fields_that_we_do_not_use(void **state)
{
    (void)state;
    struct floor_message message;
    assert_true(floor_message_decode(request, sizeof request, &message));
    assert_int_equal(message.type, FLOOR_REQUEST);
    assert_int_equal(message.source, 0x01020304);
    assert_int_equal(message.values[FLOOR_PRIORITY], 7);
    assert_int_equal(message.values[FLOOR_INDICATOR], FLOOR_EMERGENCY);
}

static void short_and_reserved_floor_messages_are_refused(void **state)
{
    (void)state;
    struct floor_message message;
    for (size_t size = 0; size < sizeof request; size++)
        assert_false(floor_message_decode(request, size, &message));
    static const uint8_t changes[][2] = {{0, 0x87}, {0, 0x8B}, {0, 0x40}, {1, 200},
                                         {3, 1},    {8, 'm'},  {13, 1},   {25, 3}};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        uint8_t bytes[sizeof request];
        memcpy(bytes, request, sizeof bytes);
        bytes[changes[i][0]] = changes[i][1];
        assert_false(floor_message_decode(bytes, sizeof bytes, &message));
    }
}

static void rtp_is_read_past_sources_extension_and_padding(void **state)
{
    (void)state;
    static const uint8_t bytes[] = {0xB1, 0xE0, 0, 5, 0, 0, 1, 0, 0, 0, 0,   9,   1, 1,
                                    1,    1,    0, 0, 0, 1, 2, 2, 2, 2, 'h', 'i', 0, 2};
    struct rtp_packet packet;
    assert_true(rtp_decode(bytes, sizeof bytes, &packet));
    assert_true(packet.marker && packet.type == 96 && packet.sequence == 5);
    assert_true(packet.timestamp == 256 && packet.source == 9 && packet.size == 2);
    assert_memory_equal(packet.payload, "hi", 2);
    for (size_t size = 0; size < sizeof bytes; size++)
        assert_false(rtp_decode(bytes, size, &packet));
}

static void speech_keeps_frames_and_their_timing_but_no_repeat(void **state)
{
    (void)state;
    struct codec codec;
    assert_true(codec_parse("pcmu/8000/1", &codec));
    struct speech speech = {0};
    static const uint16_t numbers[] = {65535, 0, 0, 65535, 60};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        uint8_t payload = (uint8_t)('a' + i);
        speech_add(&speech, &codec,
                   &(struct rtp_packet){.sequence = numbers[i],
                                        .timestamp = (uint32_t)((int16_t)numbers[i] * 160),
                                        .payload = &payload,
                                        .size = 1});
    }
    static const char expected[] = "VOX1\x09PCMU/8000"
                                   "\0\0\0\1a"
                                   "\0\xA0\0\1b"
                                   "\x25\x80\0\1e";
    assert_int_equal(speech.bytes.size, sizeof expected - 1);
    assert_memory_equal(speech.bytes.bytes, expected, sizeof expected - 1);

    struct speech_reader reader;
    struct speech_frame frame;
    buffer_truncate(&speech.bytes, speech.bytes.size - 1);
    assert_true(speech_open(&reader, &speech.bytes, &codec) && codec.clock_hz == 8000);
    assert_true(speech_next(&reader, &frame) && speech_next(&reader, &frame));
    assert_true(frame.step == 160 && frame.payload[0] == 'b');
    assert_false(speech_next(&reader, &frame));
    buffer_free(&speech.bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_floor_message_is_read_past_fields_that_we_do_not_use),
        cmocka_unit_test(short_and_reserved_floor_messages_are_refused),
        cmocka_unit_test(rtp_is_read_past_sources_extension_and_padding),
        cmocka_unit_test(speech_keeps_frames_and_their_timing_but_no_repeat),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
