#include "unit.h"

#include "base/bits.h"
#include "base/memory.h"
#include "base/random.h"
#include "radio/crc.h"
#include "radio/tetra/hdlc.h"

/* The bits that follow the contents control in Tables 5.8 to 5.14; -1 is reserved. */
static const int payload_bits[16] = {137 + 7 + 137 + 7,
                                     124 + 4 + 137 + 7,
                                     124 + 4 + 124 + 4,
                                     -1,
                                     137 + 7,
                                     0,
                                     124 + 4,
                                     124 + 4,
                                     -1,
                                     -1,
                                     -1,
                                     -1,
                                     -1,
                                     -1,
                                     -1,
                                     -1};

static void each_contents_has_the_size_of_its_table(void **state)
{
    (void)state;
    struct random random = {1};
    for (unsigned contents = 0; contents < 16; contents++) {
        for (size_t header = 2; header <= 5; header += 3) {
            uint8_t bytes[64];
            random_fill(&random, bytes, sizeof bytes);
            memcpy(bytes, (uint8_t[]){header == 5 ? 0xC5 : 0x44, 0x12, 0x34, 0x56}, header - 1);
            bytes[header - 1] = (uint8_t)contents;
            for (size_t size = 0; size < sizeof bytes; size++) {
                struct isi_pdu pdu;
                enum isi_verdict verdict = isi_pdu_decode(bytes, size, &pdu);
                if (size >= header && payload_bits[contents] < 0) {
                    assert_int_equal(verdict, ISI_RESERVED);
                } else if (size < header || (int)(size - header) * 8 != payload_bits[contents]) {
                    assert_int_equal(verdict, ISI_WRONG_SIZE);
                } else {
                    uint8_t again[ISI_PDU_BYTES_MAX];
                    assert_int_equal(verdict, ISI_VALID);
                    assert_true(pdu.number == 17 && pdu.regular == (header == 5));
                    assert_int_equal(pdu.reference, header == 5 ? 0x123456 : 0);
                    assert_int_equal(isi_pdu_encode(&pdu, again), size);
                    assert_memory_equal(again, bytes, size);
                }
            }
        }
    }
}

static void reserved_frame_numbers_codecs_and_additions_are_refused(void **state)
{
    (void)state;
    struct isi_pdu pdu;
    for (unsigned number = 0; number < 32; number++)
        assert_int_equal(isi_pdu_decode((uint8_t[]){(uint8_t)(number << 2), ISI_NULL}, 2, &pdu),
                         number >= 1 && number <= 17 ? ISI_VALID : ISI_RESERVED);
    for (unsigned type = 0; type < 16; type++)
        assert_int_equal(isi_pdu_decode((uint8_t[]){4, (uint8_t)(type << 4 | ISI_NULL)}, 2, &pdu),
                         type == 0 || type == 3 ? ISI_VALID : ISI_RESERVED);
    assert_int_equal(isi_pdu_decode((uint8_t[]){4 | 2, 0, ISI_NULL}, 3, &pdu), ISI_RESERVED);
}

static void the_fcs_has_its_published_check_value_and_residue(void **state)
{
    (void)state;
    assert_int_equal(crc_16_x25((const uint8_t *)"123456789", 9), 0x906E);
    assert_int_equal(crc_16_x25((const uint8_t *)"123456789\x6E\x90", 11) ^ 0xFFFF, 0xF0B8);
}

static void channels_skip_the_signalling_slot(void **state)
{
    (void)state;
    static const unsigned rows[][3] = {{1, 21, 1}, {15, 35, 15}, {16, 37, 17}, {30, 51, 31}};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        assert_int_equal(hdlc_dlci(rows[i][0]), rows[i][1]);
        assert_int_equal(hdlc_time_slot(rows[i][0]), rows[i][2]);
    }
}

static void a_frame_goes_low_bit_first_with_a_zero_after_five_ones(void **state)
{
    (void)state;
    uint8_t line[HDLC_LINE_BYTES_MAX];
    hdlc_encode(21, (uint8_t[]){0xFF, 0x7E}, 2, line);
    /* The flag; the address 0x06 0x51; the two bytes. */
    static const char expected[] = "01111110"
                                   "01100000"
                                   "10001010"
                                   "111110111"
                                   "011111010";
    for (size_t bit = 0; expected[bit]; bit++)
        assert_int_equal(bits_test(line, bit), expected[bit] - '0');
}

/* Returns how many whole frames it held, each of which must be the PDU. */
static unsigned read_all(const uint8_t *line, size_t size, const uint8_t *pdu, size_t pdu_size,
                         unsigned *faults)
{
    struct hdlc_reader reader = {0};
    unsigned frames = 0;
    for (size_t i = 0; i < size; i++) {
        enum hdlc_result result = hdlc_read(&reader, line[i]);
        *faults += result > HDLC_FRAME;
        if (result == HDLC_FRAME) {
            assert_true(reader.dlci == 51 && reader.size == pdu_size);
            assert_memory_equal(reader.pdu, pdu, pdu_size);
            frames++;
        }
    }
    return frames;
}

static void frames_are_found_at_any_bit_and_a_damaged_one_costs_only_itself(void **state)
{
    (void)state;
    struct random random = {2};
    for (unsigned trial = 0; trial < 3000; trial++) {
        uint8_t pdu[ISI_PDU_BYTES_MAX];
        size_t size = 1 + random_below(&random, sizeof pdu);
        memset(pdu, 0xFF, sizeof pdu);
        random_flip_bits(&random, pdu, size, trial % 4 / 6.0);
        uint8_t frame[HDLC_LINE_BYTES_MAX];
        size_t frame_bits = 8 * hdlc_encode(51, pdu, size, frame);

        uint8_t line[3 * HDLC_LINE_BYTES_MAX];
        memset(line, HDLC_IDLE, sizeof line);
        size_t starts[] = {random_below(&random, 16), 16 + frame_bits + random_below(&random, 16)};
        for (size_t bit = 0; bit < 2 * frame_bits; bit++)
            bits_assign(line, starts[bit / frame_bits] + bit % frame_bits,
                        bits_test(frame, bit % frame_bits));
        unsigned faults = 0;
        assert_int_equal(read_all(line, sizeof line, pdu, size, &faults), 2);
        assert_int_equal(faults, 0);

        bits_flip(line, starts[0] + 8 + random_below(&random, (uint32_t)frame_bits - 24));
        assert_int_equal(read_all(line, sizeof line, pdu, size, &faults), 1);
        assert_true(faults > 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_contents_has_the_size_of_its_table),
        cmocka_unit_test(reserved_frame_numbers_codecs_and_additions_are_refused),
        cmocka_unit_test(the_fcs_has_its_published_check_value_and_residue),
        cmocka_unit_test(channels_skip_the_signalling_slot),
        cmocka_unit_test(a_frame_goes_low_bit_first_with_a_zero_after_five_ones),
        cmocka_unit_test(frames_are_found_at_any_bit_and_a_damaged_one_costs_only_itself),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
