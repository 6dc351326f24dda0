#include "unit.h"

#include "base/bits.h"
#include "radio/nwn/receiver.h"
#include "radio/nwn/recording.h"
#include "radio/nwn/sync.h"
#include "radio/plans.h"

enum {
    ADDRESS = 5550100,
    PHASE = 31337 /* of the cycle, on the portable's clock */
};

struct bench {
    struct nwn_portable portable;
    struct nwn_receiver receiver;
    struct draft draft;
    struct random random;
    int64_t cycle;
    uint8_t symbols[NWN_CYCLE_SYMBOLS];
    uint8_t message[100000];
};

static int set_up(void **state)
{
    struct bench *bench = memory_new(1, sizeof *bench);
    nwn_portable_init(&bench->portable, ADDRESS, 1);
    nwn_portable_place(&bench->portable, 1);
    random_fill(&bench->random, bench->message, sizeof bench->message);
    bench->message[0] = 0x20; /* a binary body */
    *state = bench;
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;
    nwn_portable_free(&bench->portable);
    free(bench);
    return 0;
}

static void encode(struct bench *bench)
{
    bench->draft.zonal.header.area = 1;
    draft_lay_out(&bench->draft);
    draft_encode(&bench->draft, bench->symbols);
    draft_free(&bench->draft);
}

static bool listen(struct bench *bench)
{
    int64_t from = bench->cycle++ * NWN_CYCLE_SYMBOLS;
    struct nwn_recording recording = {bench->symbols, sizeof bench->symbols, from + PHASE};
    return nwn_receiver_listen(&bench->receiver, &bench->portable,
                               &(struct nwn_channel){nwn_recording_read, &recording}, from);
}

static void synchronise(struct bench *bench)
{
    encode(bench);
    assert_true(listen(bench) && listen(bench));
}

static uint64_t symbols_awake(struct bench *bench)
{
    uint64_t before = bench->receiver.awake_symbols;
    assert_true(listen(bench));
    return bench->receiver.awake_symbols - before;
}

static void it_finds_the_cycle_at_any_phase_among_false_syncs(void **state)
{
    struct bench *bench = *state;
    static const int64_t phases[] = {0, 1, 482, 486, 499, 500, 45678, NWN_CYCLE_SYMBOLS - 1};
    static uint8_t stream[2 * NWN_CYCLE_SYMBOLS];
    encode(bench);
    for (size_t i = 0; i < COUNT_OF(phases); i++) {
        random_fill(&bench->random, stream, sizeof stream);
        nwn_sync_write(stream + 200, NWN_CYCLE_PREAMBLE_SYMBOLS, NWN_SYNC_CYCLE);
        memcpy(stream + phases[i], bench->symbols, NWN_CYCLE_SYMBOLS);
        stream[phases[i] + NWN_CYCLE_PREAMBLE_SYMBOLS] ^= 0xFF;
        struct nwn_receiver receiver = {0};
        struct nwn_recording recording = {stream, sizeof stream, 0};
        assert_true(nwn_receiver_listen(&receiver, &bench->portable,
                                        &(struct nwn_channel){nwn_recording_read, &recording}, 0));
        assert_int_equal(receiver.cycle_start, phases[i]);
    }
}

static void a_copy_of_a_header_misleads_it_for_only_two_cycles(void **state)
{
    struct bench *bench = *state;
    encode(bench);
    memcpy(bench->symbols + 5000, bench->symbols, NWN_CYCLE_HEADER_SYMBOLS);
    memset(bench->symbols, 0, NWN_CYCLE_HEADER_SYMBOLS);
    assert_true(listen(bench));
    encode(bench);
    assert_false(listen(bench));
    assert_true(listen(bench));
    assert_int_equal(bench->receiver.cycle_start % NWN_CYCLE_SYMBOLS, PHASE);
}

static void it_keeps_its_timing_through_two_lost_headers(void **state)
{
    struct bench *bench = *state;
    synchronise(bench);
    random_fill(&bench->random, bench->symbols, sizeof bench->symbols);
    for (int missed = 1; missed <= 4; missed++) {
        assert_false(listen(bench));
        assert_int_equal(bench->receiver.synchronised, missed <= 2);
    }
}

static void an_idle_portable_of_any_group_is_awake_under_028_percent(void **state)
{
    struct bench *bench = *state;
    synchronise(bench);
    for (uint32_t group = 0; group < NWN_GROUPS; group++) {
        bench->portable.address = NWN_GROUPS + group;
        uint32_t other = NWN_GROUPS + (group + 1) % NWN_GROUPS;
        draft_add_segment(&bench->draft.national.part, other, draft_segment(1, 99, 128, 0, 1),
                          bench->message);
        draft_add_segment(&bench->draft.zonal.part, other, draft_segment(2, 99, 128, 0, 1),
                          bench->message);
        encode(bench);
        uint64_t awake = symbols_awake(bench);
        assert_int_equal(awake, 114 + 96 + 2 * NWN_WARM_UP_SYMBOLS);
        assert_true(awake <= 0.0028 * NWN_CYCLE_SYMBOLS);
    }
}

static void it_sleeps_through_the_segments_of_others_and_its_own_duplicates(void **state)
{
    struct bench *bench = *state;
    synchronise(bench);
    draft_add_segment(&bench->draft.zonal.part, ADDRESS + NWN_GROUPS,
                      draft_segment(1, 8192, 8192, 0, 1), bench->message);
    draft_add_segment(&bench->draft.zonal.part, ADDRESS, draft_segment(2, 1000, 1024, 0, 1),
                      bench->message);
    encode(bench);
    uint64_t to_header = 114 + 6 + 96 + 102 + 13 + 3 * NWN_WARM_UP_SYMBOLS;
    assert_int_equal(symbols_awake(bench), to_header + 1004);
    assert_int_equal(symbols_awake(bench), to_header);
    assert_int_equal(bench->portable.inbox.count, 1);
}

static void a_damaged_pointer_block_does_not_cost_the_page(void **state)
{
    struct bench *bench = *state;
    draft_add_segment(&bench->draft.national.part, ADDRESS, draft_segment(1, 9, 64, 0, 1),
                      bench->message);
    draft_add_segment(&bench->draft.zonal.part, ADDRESS, draft_segment(2, 9, 64, 0, 1),
                      bench->message);
    encode(bench);
    random_fill(&bench->random, bench->symbols + NWN_CYCLE_HEADER_SYMBOLS, NWN_BLOCK_BYTES);
    random_fill(&bench->random, bench->symbols + bench->draft.national.zonal_offset, 102);
    assert_true(listen(bench));
    assert_int_equal(bench->portable.inbox.count, 2);
}

static void assert_call_is_answered(struct bench *bench, const struct nwn_part *part,
                                    const struct nwn_call *call)
{
    uint32_t slot = call->kind == NWN_CALL_SEGMENT
                        ? nwn_part_find_segment(part, call->segment_offset)->ack_offset
                        : call->slot_offset;
    bench->portable.address = call->address;
    assert_true(listen(bench));
    uint32_t offset;
    struct nwn_frame frame;
    assert_true(nwn_portable_transmit(&bench->portable, &offset, &frame));
    assert_int_equal(offset, slot);
}

static void in_random_plans_each_called_portable_answers_in_its_slot(void **state)
{
    struct bench *bench = *state;
    for (int round = 0; round < 40; round++) {
        struct draft draft = draft_random(&bench->random);
        draft_encode(&draft, bench->symbols);
        const struct nwn_part *part = round % 2 ? &draft.national.part : &draft.zonal.part;
        for (size_t i = 0; i < part->calls.count; i++) {
            if (part->calls.items[i].kind <= NWN_CALL_POLL)
                assert_call_is_answered(bench, part, &part->calls.items[i]);
        }
        draft_free(&draft);
    }
}

/* Sends 100 KB with selective repeat at a bit error rate of 0.001, and returns the cycles. */
static int transfer(struct bench *bench, enum nwn_coding coding, uint16_t packet_bytes)
{
    uint32_t packets = DIVIDE_UP(sizeof bench->message, packet_bytes);
    uint8_t held[DIVIDE_UP(sizeof bench->message / NWN_UNIT_BYTES + 1, 8)] = {0};
    for (int cycle = 1; cycle < 200; cycle++) {
        uint32_t first = 0;
        while (bits_test(held, first))
            first++;
        uint32_t count = MIN(packets - first, MIN(256U, 51200U / packet_bytes));
        struct nwn_segment segment =
            draft_segment(coding, sizeof bench->message, packet_bytes, first, count);
        segment.coding = coding;
        for (uint32_t i = 0; i < count; i++)
            bits_assign(segment.window.mask, i, !bits_test(held, first + i));
        draft_add_segment(&bench->draft.zonal.part, ADDRESS, segment, bench->message);
        encode(bench);
        random_flip_bits(&bench->random, bench->symbols, sizeof bench->symbols, 0.001);
        listen(bench);

        uint32_t offset;
        struct nwn_frame frame;
        uint8_t burst[NWN_BURST_BYTES_MAX];
        if (!nwn_portable_transmit(&bench->portable, &offset, &frame))
            continue;
        size_t size = nwn_frame_encode(&frame, burst);
        random_flip_bits(&bench->random, burst, size, 0.001);
        if (!nwn_frame_decode(burst, size, &frame))
            continue;
        if (frame.kind == NWN_FRAME_ACK)
            return cycle;
        for (uint32_t i = 0; i < count; i++)
            bits_assign(held, first + i, bits_test(frame.held, i));
    }
    return 0;
}

static void a_long_message_arrives_whole_at_one_error_in_a_thousand_bits(void **state)
{
    struct bench *bench = *state;
    assert_in_range(transfer(bench, NWN_CODING_FEC, 512), 2, 6);
    assert_in_range(transfer(bench, NWN_CODING_CRC, 64), 20, 120);
    assert_int_equal(bench->portable.inbox.count, 2);
    for (size_t i = 0; i < 2; i++)
        assert_memory_equal(bench->portable.inbox.items[i].envelope.body, bench->message + 1,
                            sizeof bench->message - 1);
}

/* Nonsense under good checks reaches the code that noise alone never would. */
static void well_sealed_nonsense_never_makes_it_send_outside_the_cycle(void **state)
{
    struct bench *bench = *state;
    int sent = 0;
    for (int round = 0; round < 500; round++) {
        *ARRAY_ADD(bench->draft.zonal.part.calls) =
            (struct nwn_call){.kind = NWN_CALL_POLL, .address = ADDRESS};
        encode(bench);
        struct nwn_roll_call_block block = {.count = 1 + round % 10, .more = round % 3};
        random_fill(&bench->random, block.entries, sizeof block.entries);
        for (size_t i = 0; i < block.count; i++)
            bits_write(&(struct bit_writer){block.entries, sizeof block.entries * 8, i * 48 + 3},
                       ADDRESS, 24);
        nwn_roll_call_block_write(&block, bench->symbols + 114 + 294 + 6);
        random_fill(&bench->random, bench->symbols + 510, 20000);
        assert_true(listen(bench));
        uint32_t offset;
        for (struct nwn_frame frame; nwn_portable_transmit(&bench->portable, &offset, &frame);
             sent++)
            assert_true(offset + NWN_SLOT_SYMBOLS <= NWN_CYCLE_SYMBOLS);
    }
    assert_true(sent > 0);
    assert_int_equal(bench->portable.inbox.count, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(it_finds_the_cycle_at_any_phase_among_false_syncs, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_copy_of_a_header_misleads_it_for_only_two_cycles, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(it_keeps_its_timing_through_two_lost_headers, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(an_idle_portable_of_any_group_is_awake_under_028_percent,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            it_sleeps_through_the_segments_of_others_and_its_own_duplicates, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_damaged_pointer_block_does_not_cost_the_page, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(in_random_plans_each_called_portable_answers_in_its_slot,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            a_long_message_arrives_whole_at_one_error_in_a_thousand_bits, set_up, tear_down),
        cmocka_unit_test_setup_teardown(well_sealed_nonsense_never_makes_it_send_outside_the_cycle,
                                        set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
