#include "unit.h"

#include <math.h>

#include "base/bits.h"
#include "radio/nbwf/field.h"

static const struct nbwf_event *arrival(const struct field *field, uint8_t node, unsigned index)
{
    const struct noted *noted = field_noted(field, node, NBWF_DATAGRAM, index);
    assert_non_null(noted);
    uint8_t bytes[NBWF_DATAGRAM_BYTES_MAX];
    struct random content = {noted->event.size};
    random_fill(&content, bytes, noted->event.size);
    assert_memory_equal(noted->event.bytes, bytes, noted->event.size);
    return &noted->event;
}

static uint64_t count(const struct field *field, uint8_t node, enum nbwf_counter counter)
{
    return nbwf_node_count(field->nodes[node], counter);
}

static void a_datagram_crosses_the_longest_chain_and_brings_its_path(void **state)
{
    (void)state;
    struct field field = {.net = {NBWF_PATH_MAX + 1}};
    field_chain(&field);
    field_start(&field);
    struct nbwf_path route;
    assert_false(nbwf_node_route(field.nodes[1], NBWF_PATH_MAX + 1, &route));
    assert_true(nbwf_node_route(field.nodes[1], NBWF_PATH_MAX, &route));
    assert_int_equal(nbwf_node_gateway(field.nodes[NBWF_PATH_MAX]), 1);

    field_send(&field, 1, NBWF_PATH_MAX, NBWF_DATAGRAM_BYTES_MAX, PRIORITY_NORMAL);
    field_run(&field, 200);
    const struct nbwf_event *event = arrival(&field, NBWF_PATH_MAX, 0);
    assert_int_equal(event->size, NBWF_DATAGRAM_BYTES_MAX);
    assert_memory_equal(&event->path, &route, sizeof route);
    for (unsigned i = 0; i < NBWF_PATH_MAX; i++)
        assert_int_equal(route.nodes[i], i + 1);
    assert_int_equal(field_count(&field, 1, NBWF_HANDED_ON), 1);
    field_free(&field);
}

static void only_the_lost_burst_is_sent_again(void **state)
{
    (void)state;
    struct field field = {.net = {2, 2, {1, 2}}, .lose = {NBWF_CONNECTED_DATA, 2, 1}};
    field_chain(&field);
    field_start(&field);
    field_send(&field, 1, 2, 500, PRIORITY_NORMAL);
    field_run(&field, 20);
    arrival(&field, 2, 0);
    /* Four slots hold 1,306 bits: 113 of header, 24 of segment header, and 18 units. */
    assert_int_equal(count(&field, 1, NBWF_UNITS_RESENT), 18);
    assert_null(field_aired(&field, 1, NBWF_CONNECTED_DATA, false, 5));
    field_free(&field);
}

static void a_datagram_arrives_once_whichever_pdus_are_lost(void **state)
{
    (void)state;
    for (enum nbwf_pdu_type type = 0; type < NBWF_CONNECTIONLESS; type++) {
        for (uint8_t at = 1; at <= 3; at++) {
            struct field field = {.net = {3}, .lose = {type, at, 4}};
            field_chain(&field);
            field_start(&field);
            field_send(&field, 1, 3, 300, PRIORITY_NORMAL);
            field_run(&field, 100);
            arrival(&field, 3, 0);
            assert_int_equal(field_count(&field, 3, NBWF_DATAGRAM), 1);
            assert_int_equal(field_count(&field, 1, NBWF_HANDED_ON), 1);
            field_free(&field);
        }
    }
}

static void higher_priorities_go_first_and_push_out_lower_ones(void **state)
{
    (void)state;
    struct field field = {.net = {2}};
    field_chain(&field);
    field_start(&field);
    for (size_t size = 1; size <= NBWF_OWN_QUEUE_MAX; size++)
        assert_true(field_send(&field, 1, 2, size, PRIORITY_LOW));
    assert_false(field_send(&field, 1, 2, 100, PRIORITY_LOW));
    assert_true(field_send(&field, 1, 2, 101, PRIORITY_NORMAL));
    assert_true(field_send(&field, 1, 2, 102, PRIORITY_EMERGENCY));
    field_run(&field, 200);
    assert_int_equal(field_noted(&field, 1, NBWF_DROPPED, 0)->event.id, NBWF_OWN_QUEUE_MAX);
    assert_int_equal(field_count(&field, 1, NBWF_DROPPED), 2);
    assert_int_equal(arrival(&field, 2, 0)->size, 102);
    assert_int_equal(arrival(&field, 2, 1)->size, 101);
    for (unsigned i = 2; i < NBWF_OWN_QUEUE_MAX; i++)
        assert_int_equal(arrival(&field, 2, i)->size, i - 1);
    field_free(&field);
}

static void a_datagram_waits_for_a_route_but_only_for_its_lifetime(void **state)
{
    (void)state;
    struct field field = {.net = {3}};
    field_start(&field);
    assert_int_equal(nbwf_node_gateway(field.nodes[2]), NBWF_NOBODY);
    assert_false(field_send(&field, 1, 4, 10, PRIORITY_LOW));
    assert_false(field_send(&field, 1, 2, NBWF_DATAGRAM_BYTES_MAX + 1, PRIORITY_LOW));
    int64_t sent_us = field.now_us;
    field_send(&field, 1, 2, 10, PRIORITY_LOW);
    field_send(&field, 1, 3, 11, PRIORITY_EMERGENCY);
    field_run(&field, 2000);
    field_link(&field, 1, 2);
    field_run(&field, 1000);
    arrival(&field, 2, 0);
    const struct noted *dropped = field_noted(&field, 1, NBWF_DROPPED, 0);
    assert_int_equal(dropped->event.id, 11);
    assert_in_range(dropped->at_us - sent_us, 600000000, 601100000);
    field_free(&field);
}

static void a_broken_link_is_routed_around(void **state)
{
    (void)state;
    struct field field = {.net = {4}};
    field_chain(&field);
    field_link(&field, 1, 4);
    field_start(&field);
    field_unlink(&field, 1, 4);
    field_send(&field, 1, 4, 80, PRIORITY_NORMAL);
    field_run(&field, 80);
    assert_int_equal(arrival(&field, 4, 0)->path.count, 4);
    field_free(&field);
}

static void a_link_that_works_one_way_is_no_route(void **state)
{
    (void)state;
    struct field field = {.net = {3}};
    field_chain(&field);
    field.neighbours[1] |= nbwf_bit(3);
    field_start(&field);
    struct nbwf_path route;
    assert_true(nbwf_node_route(field.nodes[3], 1, &route));
    assert_int_equal(route.count, 3);
    field_free(&field);
}

static void data_reaches_a_node_beside_a_call_that_its_sender_cannot_hear(void **state)
{
    (void)state;
    struct field field = {.net = {4, 1, {1}}};
    field_chain(&field);
    field_start(&field);
    field_talk(&field, 1, 2, 3);
    field_send(&field, 4, 3, 100, PRIORITY_NORMAL);
    field_run(&field, 40);
    assert_int_equal(field_count(&field, 1, NBWF_TALK_ENDED), 0);
    arrival(&field, 3, 0);
    field_free(&field);
}

static void the_cost_of_a_hop_is_what_a_stream_of_them_takes(void **state)
{
    (void)state;
    static const size_t sizes[] = {20, 130, NBWF_DATAGRAM_BYTES_MAX};
    for (unsigned trial = 0; trial < 3 * COUNT_OF(sizes) * PRIORITIES; trial++) {
        struct field field = {.net = {2, (uint8_t)(trial % 3), {1, 2}}, .random = {trial}};
        size_t size = sizes[trial / 3 % COUNT_OF(sizes)];
        enum priority priority = (enum priority)(trial / 3 / COUNT_OF(sizes));
        field_chain(&field);
        field_start(&field);
        int64_t start_us = field.now_us;
        for (unsigned i = 0; i < NBWF_OWN_QUEUE_MAX; i++)
            field_send(&field, 1, 2, size, priority);
        field_run(&field, 500);
        int64_t each_us =
            (field_noted(&field, 2, NBWF_DATAGRAM, NBWF_OWN_QUEUE_MAX - 1)->at_us - start_us) /
            NBWF_OWN_QUEUE_MAX;
        assert_in_range(nbwf_hop_us(&field.net, size, priority), each_us * 8 / 10,
                        each_us * 12 / 10);
        field_free(&field);
    }
}

static void damaged_bursts_are_counted_and_dropped(void **state)
{
    (void)state;
    struct field field = {.net = {3}};
    field_start(&field);
    struct nbwf_pdu pdu = {.type = NBWF_CONNECT_CONFIRM,
                           .source = 2,
                           .destination = 3,
                           .connection = {3, 1, true},
                           .range = {0, 2},
                           .accepted = 1};
    struct nbwf_burst whole;
    nbwf_pdu_encode(&pdu, &whole);
    struct nbwf_burst burst = whole;
    bits_flip(burst.bytes, 20);
    nbwf_node_hear(field.nodes[1], field.now_us, &burst);
    burst = whole;
    burst.bits--;
    nbwf_node_hear(field.nodes[1], field.now_us, &burst);
    pdu.source = 4;
    nbwf_pdu_encode(&pdu, &burst);
    nbwf_node_hear(field.nodes[1], field.now_us, &burst);
    assert_int_equal(count(&field, 1, NBWF_BURSTS_CORRUPT), 1);
    assert_int_equal(count(&field, 1, NBWF_BURSTS_TRUNCATED), 1);
    assert_int_equal(count(&field, 1, NBWF_BURSTS_INVALID), 1);

    struct nbwf_connection connection;
    nbwf_node_hear(field.nodes[3], field.now_us, &whole);
    assert_true(nbwf_node_talk(field.nodes[1], field.now_us, 2, PRIORITY_LOW, &connection));
    field_free(&field);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_datagram_crosses_the_longest_chain_and_brings_its_path),
        cmocka_unit_test(only_the_lost_burst_is_sent_again),
        cmocka_unit_test(a_datagram_arrives_once_whichever_pdus_are_lost),
        cmocka_unit_test(higher_priorities_go_first_and_push_out_lower_ones),
        cmocka_unit_test(a_datagram_waits_for_a_route_but_only_for_its_lifetime),
        cmocka_unit_test(a_broken_link_is_routed_around),
        cmocka_unit_test(a_link_that_works_one_way_is_no_route),
        cmocka_unit_test(data_reaches_a_node_beside_a_call_that_its_sender_cannot_hear),
        cmocka_unit_test(the_cost_of_a_hop_is_what_a_stream_of_them_takes),
        cmocka_unit_test(damaged_bursts_are_counted_and_dropped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
