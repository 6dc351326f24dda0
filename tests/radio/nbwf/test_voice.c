#include "unit.h"

#include "radio/nbwf/field.h"

static const struct aired *voice(const struct field *field, uint8_t source, enum nbwf_pdu_type type)
{
    const struct aired *aired = field_aired(field, source, type, true, 0);
    assert_non_null(aired);
    return aired;
}

static void assert_speech(const struct field *field, uint8_t node, unsigned frames)
{
    unsigned next = 0;
    for (unsigned i = 0; i < field_count(field, node, NBWF_VOICE); i++) {
        const struct nbwf_event *event = &field_noted(field, node, NBWF_VOICE, i)->event;
        if (event->size > 0)
            assert_int_equal(event->bytes[NBWF_VOICE_BYTES - 1], next++);
    }
    assert_int_equal(next, frames);
}

static bool can_talk(struct field *field, uint8_t node)
{
    struct nbwf_connection connection;
    return nbwf_node_talk(field->nodes[node], field->now_us, NBWF_EVERYBODY, PRIORITY_NORMAL,
                          &connection);
}

static uint64_t timed_out(const struct field *field, uint8_t node)
{
    return nbwf_node_count(field->nodes[node], NBWF_RESERVATIONS_TIMED_OUT);
}

/* A, R1, R2 and B are 1 to 4, and B is sending data to 5. */
static void two_relays_set_up_as_in_figure_2_17(void **state)
{
    (void)state;
    struct field field = {.net = {5, 2, {2, 3}, {nbwf_bit(1) | nbwf_bit(4)}}};
    field_chain(&field);
    field_start(&field);
    field_send(&field, 4, 5, NBWF_DATAGRAM_BYTES_MAX, PRIORITY_EMERGENCY);
    field_run(&field, 4);
    const struct aired *data = field_aired(&field, 4, NBWF_CONNECTED_DATA, false, 0);
    assert_true(nbwf_place(aired_slot(data)) == 3 &&
                aired_touches(data, (struct nbwf_range){6, 1}));
    field.aired.count = 0;
    field_talk(&field, 1, NBWF_FIRST_GROUP, 10);
    nbwf_node_release(field.nodes[1]);
    field_run(&field, 2);

    int64_t first_slot = aired_slot(voice(&field, 1, NBWF_CONNECT_REQUEST));
    assert_int_equal(nbwf_place(first_slot), 0);
    for (uint8_t hop = 0; hop < 3; hop++) {
        const struct aired *request = voice(&field, hop + 1, NBWF_CONNECT_REQUEST);
        assert_int_equal(aired_slot(request), first_slot + hop);
        assert_true(request->pdu.range.start == 2 * hop && request->pdu.range.length == 2);
        assert_int_equal(request->pdu.connection.initiator, 1);
        assert_int_equal(request->pdu.confirmed, hop); /* the hop before's originator, if any */
        assert_int_equal(request->pdu.accepted, hop > 0);
        assert_int_equal(nbwf_place(aired_slot(voice(&field, hop + 1, NBWF_CONNECTED_DATA))),
                         2 * hop);
    }
    const struct aired *confirm = voice(&field, 2, NBWF_CONNECT_CONFIRM);
    assert_true(confirm->pdu.destination == 3 && confirm->pdu.accepted);
    assert_int_equal(aired_slot(confirm), first_slot + NBWF_SLOTS + 2);
    assert_int_equal(aired_slot(voice(&field, 4, NBWF_CONNECT_CONFIRM)),
                     first_slot + NBWF_SLOTS + 5);

    assert_non_null(field_aired(&field, 4, NBWF_CONNECTED_DATA, false, 4));
    for (unsigned i = 0; (data = field_aired(&field, 4, NBWF_CONNECTED_DATA, false, i)); i++)
        assert_int_equal(nbwf_place(aired_slot(data)), 6);

    field_run(&field, 60);
    assert_speech(&field, 4, 10);
    assert_int_equal(field_count(&field, 4, NBWF_CALL_ENDED), 1);
    assert_int_equal(field_count(&field, 2, NBWF_CALL_HEARD), 0);
    assert_int_equal(field_count(&field, 5, NBWF_DATAGRAM), 1);
    assert_true(can_talk(&field, 5));
    field_free(&field);
}

static void a_free_cc_node_confirms_and_its_neighbour_keeps_quiet_until_the_dc(void **state)
{
    (void)state;
    struct field field = {.net = {3}};
    field_chain(&field);
    field_start(&field);
    field_talk(&field, 1, 2, 5);
    assert_true(voice(&field, 2, NBWF_CONNECT_CONFIRM)->pdu.accepted);
    assert_int_equal(field_count(&field, 1, NBWF_TALK_BEGAN), 1);
    assert_false(can_talk(&field, 3));
    nbwf_node_release(field.nodes[1]);
    field_run(&field, 4);
    assert_int_equal(aired_slot(voice(&field, 2, NBWF_DISCONNECT_CONFIRM)),
                     aired_slot(voice(&field, 1, NBWF_DISCONNECT_REQUEST)) + 1);
    assert_speech(&field, 2, 5);
    assert_true(can_talk(&field, 3));
    field_free(&field);
}

/* Table 2.2 and Figure 2.16: node 3 missed the CC of the first call. */
static void an_originator_two_hops_from_a_call_gets_a_negative_cc(void **state)
{
    (void)state;
    struct field field = {.net = {3, 1, {1}}, .lose = {NBWF_CONNECT_CONFIRM, 3, 1}};
    field_chain(&field);
    field_start(&field);
    field_talk(&field, 1, 2, 4);
    field.aired.count = 0;
    /* Its CR must get through between the other's bursts. */
    field_unlink(&field, 1, 2);
    field_talk(&field, 3, 2, 1);
    field_link(&field, 1, 2);
    field_run(&field, 5);
    assert_false(voice(&field, 2, NBWF_CONNECT_CONFIRM)->pdu.accepted);
    assert_int_equal(field_count(&field, 3, NBWF_TALK_FAILED), 1);
    assert_null(field_aired(&field, 3, NBWF_CONNECTED_DATA, true, 0));
    assert_int_equal(field_count(&field, 2, NBWF_CALL_ENDED), 0);
    field_free(&field);
}

/* Table 2.2 and Figure 2.15. */
static void an_originator_three_hops_from_a_call_talks_without_a_cc(void **state)
{
    (void)state;
    struct field field = {.net = {4}};
    field_chain(&field);
    field_start(&field);
    field_talk(&field, 1, 2, 4);
    field_talk(&field, 4, 3, 4);
    field_run(&field, 4);
    assert_int_equal(voice(&field, 4, NBWF_CONNECT_REQUEST)->pdu.confirmers[0], 3);
    assert_null(field_aired(&field, 3, NBWF_CONNECT_CONFIRM, true, 0));
    assert_speech(&field, 2, 4);
    assert_speech(&field, 3, 4);
    field_free(&field);
}

static void after_a_lost_dr_one_hop_times_out_and_two_hops_after_20_s(void **state)
{
    (void)state;
    struct field field = {.net = {3}, .lose = {NBWF_DISCONNECT_REQUEST, 2, 1}};
    field_chain(&field);
    field_start(&field);
    field_talk(&field, 1, 2, 5);
    nbwf_node_release(field.nodes[1]);
    field_run(&field, 12);
    assert_int_equal(field.lose.count, 0);
    assert_int_equal(field_count(&field, 2, NBWF_CALL_ENDED), 1);
    assert_int_equal(timed_out(&field, 2), 1);

    int64_t confirmed_us = voice(&field, 2, NBWF_CONNECT_CONFIRM)->start_us;
    field_run(&field, (double)(confirmed_us + 19900000 - field.now_us) / NBWF_FRAME_US);
    assert_false(can_talk(&field, 3));
    field_run(&field, 1);
    assert_true(can_talk(&field, 3));
    field_free(&field);
}

static void a_new_cr_disconnects_a_call_whose_dr_was_lost(void **state)
{
    (void)state;
    struct field field = {.net = {3, 1, {2}}, .lose = {NBWF_DISCONNECT_REQUEST, 2, 1}};
    field_chain(&field);
    field_start(&field);
    field_talk(&field, 1, 3, 3);
    nbwf_node_release(field.nodes[1]);
    while (field.lose.count > 0)
        field_run(&field, 0.5);
    field_run(&field, 0.5);
    field.noted.count = 0;

    /* Node 1 still hears the relay hold the old call's second hop. */
    field_restart(&field, 1);
    field_talk(&field, 1, 2, 3);
    field_run(&field, 4);
    assert_int_equal(timed_out(&field, 2), 0);
    assert_speech(&field, 2, 3);
    field_free(&field);
}

static void a_node_that_lost_the_cr_gets_no_speech_but_keeps_out_of_the_slots(void **state)
{
    (void)state;
    struct field field = {.net = {3}, .lose = {NBWF_CONNECT_REQUEST, 2, 1}};
    field_link(&field, 1, 2);
    field_link(&field, 1, 3);
    field_start(&field);
    field_talk(&field, 1, NBWF_EVERYBODY, 3);
    assert_false(can_talk(&field, 2));
    field_send(&field, 2, 1, 50, PRIORITY_EMERGENCY);
    field_run(&field, 10);
    assert_speech(&field, 3, 3);
    assert_int_equal(field_count(&field, 2, NBWF_VOICE), 0);
    assert_int_equal(field_aired(&field, 2, NBWF_CONNECT_REQUEST, false, 0)->pdu.range.start, 2);
    assert_int_equal(field_count(&field, 1, NBWF_DATAGRAM), 1);
    field_free(&field);
}

static void a_relay_that_loses_its_source_releases_its_own_hop(void **state)
{
    (void)state;
    struct field field = {.net = {3, 1, {2}}};
    field_chain(&field);
    field_start(&field);
    field_talk(&field, 1, 3, 5);
    field_unlink(&field, 1, 2);
    field_run(&field, 7);
    assert_int_equal(voice(&field, 2, NBWF_DISCONNECT_REQUEST)->pdu.reason,
                     NBWF_REASON_SOURCE_LOST);
    assert_int_equal(field_count(&field, 3, NBWF_CALL_ENDED), 1);
    assert_int_equal(timed_out(&field, 3), 0);
    field_free(&field);
}

static void keep_alives_hold_a_silent_call_until_its_time_is_up(void **state)
{
    (void)state;
    struct field field = {.net = {3}};
    field_chain(&field);
    field_start(&field);
    field_talk(&field, 1, 2, 0);
    field_run(&field, 110);
    assert_int_equal(field_count(&field, 2, NBWF_VOICE), NBWF_TALK_FRAMES_MAX);
    assert_speech(&field, 2, 0);
    assert_int_equal(field_count(&field, 1, NBWF_TALK_ENDED), 1);
    assert_int_equal(timed_out(&field, 2) + timed_out(&field, 3), 0);
    field_free(&field);
}

static void a_node_that_hears_talker_and_relays_gets_each_frame_once(void **state)
{
    (void)state;
    struct field field = {.net = {5, 2, {2, 3}}};
    for (unsigned node = 1; node <= 3; node++)
        field_link(&field, node, 4);
    field_link(&field, 1, 2);
    field_link(&field, 1, 3);
    field_link(&field, 3, 5);
    field_start(&field);
    field_talk(&field, 1, NBWF_EVERYBODY, 6);
    field_run(&field, 5);
    assert_int_equal(voice(&field, 1, NBWF_CONNECT_REQUEST)->pdu.relays, 2);
    for (uint8_t node = 2; node <= 5; node++)
        assert_speech(&field, node, 6);
    field_free(&field);
}

static void one_of_two_cc_nodes_with_the_same_reach_is_kept(void **state)
{
    (void)state;
    struct field field = {.net = {7}};
    static const unsigned links[][2] = {{1, 2}, {1, 3}, {1, 4}, {2, 5}, {3, 5}, {4, 6}, {4, 7}};
    for (size_t i = 0; i < COUNT_OF(links); i++)
        field_link(&field, links[i][0], links[i][1]);
    field_start(&field);
    field_talk(&field, 1, NBWF_EVERYBODY, 2);
    assert_memory_equal(voice(&field, 1, NBWF_CONNECT_REQUEST)->pdu.confirmers,
                        ((uint8_t[]){4, 2, 0, 0, 0}), NBWF_CONFIRMERS_MAX);
    field_free(&field);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_relays_set_up_as_in_figure_2_17),
        cmocka_unit_test(a_free_cc_node_confirms_and_its_neighbour_keeps_quiet_until_the_dc),
        cmocka_unit_test(an_originator_two_hops_from_a_call_gets_a_negative_cc),
        cmocka_unit_test(an_originator_three_hops_from_a_call_talks_without_a_cc),
        cmocka_unit_test(after_a_lost_dr_one_hop_times_out_and_two_hops_after_20_s),
        cmocka_unit_test(a_new_cr_disconnects_a_call_whose_dr_was_lost),
        cmocka_unit_test(a_node_that_lost_the_cr_gets_no_speech_but_keeps_out_of_the_slots),
        cmocka_unit_test(a_relay_that_loses_its_source_releases_its_own_hop),
        cmocka_unit_test(keep_alives_hold_a_silent_call_until_its_time_is_up),
        cmocka_unit_test(a_node_that_hears_talker_and_relays_gets_each_frame_once),
        cmocka_unit_test(one_of_two_cc_nodes_with_the_same_reach_is_kept),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
