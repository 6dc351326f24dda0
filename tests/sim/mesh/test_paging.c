/* The paging layer on real nodes: a gateway and three devices in a line. */
#include "unit.h"

#include "radio/nbwf/paging_device.h"
#include "radio/nbwf/paging_gateway.h"
#include "sim/mesh/node_radio.h"

enum {
    NODES = 4,
    SECOND_US = 1000000,
    ADDRESS_BASE = 100
};

static const struct nbwf_net net = {.nodes = NODES};

struct line {
    struct medium *medium;
    struct nbwf_node *nodes[NODES + 1];
    struct nbwf_gateway *gateway;
    struct nwn_portable portables[NODES + 1];
    struct nbwf_device devices[NODES + 1];
    unsigned heard[NBWF_NOTE_KINDS]; /* from the farthest device */
    uint64_t starts;
};

static void start(struct line *line, uint8_t address)
{
    struct nbwf_settings settings = {net, address, address == 1, ++line->starts};
    struct nbwf_node *old = line->nodes[address];
    struct nbwf_node *node = nbwf_node_new(&settings, medium_now_us(line->medium));
    medium_switch_on(line->medium, address, node_radio(node));
    if (old)
        nbwf_node_free(old);
    line->nodes[address] = node;
    line->devices[address] = (struct nbwf_device){node, &line->portables[address]};
}

static void run(struct line *line, int64_t seconds)
{
    int64_t until_us = medium_now_us(line->medium) + seconds * SECOND_US;
    for (uint8_t at; (at = medium_step(line->medium, until_us));) {
        int64_t now_us = medium_now_us(line->medium);
        struct nbwf_note note;
        for (struct nbwf_event event; nbwf_node_next_event(line->nodes[at], &event);) {
            if (at != 1)
                nbwf_device_take(&line->devices[at], now_us, &event);
            else if (nbwf_gateway_take(line->gateway, now_us, &event, &note))
                line->heard[note.kind] += note.address == ADDRESS_BASE + NODES;
        }
        if (at == 1)
            nbwf_gateway_run(line->gateway, now_us);
        else
            nbwf_device_run(&line->devices[at], now_us);
    }
}

static int set_up(void **state)
{
    struct line *line = *state = memory_new(1, sizeof *line);
    line->medium = medium_new(1, 0);
    for (uint8_t address = 1; address <= net.nodes; address++) {
        nwn_portable_init(&line->portables[address], ADDRESS_BASE + address, 1);
        start(line, address);
        if (address > 1)
            medium_set_path(line->medium, address, address - 1, MEDIUM_CLEAR_DB);
    }
    line->gateway = nbwf_gateway_new(line->nodes[1], &net);
    run(line, 30);
    return 0;
}

static int tear_down(void **state)
{
    struct line *line = *state;
    nbwf_gateway_free(line->gateway);
    medium_free(line->medium);
    for (size_t address = 1; address <= NODES; address++) {
        nbwf_node_free(line->nodes[address]);
        nwn_portable_free(&line->portables[address]);
    }
    free(line);
    return 0;
}

/* Returns the size of its message. */
static size_t page(struct line *line, uint32_t tag, size_t body_bytes, int64_t lifetime_s)
{
    uint8_t body[NBWF_PAGE_BYTES_MAX];
    random_fill(&(struct random){tag}, body, body_bytes);
    struct nwn_envelope envelope = {.binary = true,
                                    .body = body,
                                    .body_bytes = body_bytes,
                                    .choices = {"Yes"},
                                    .choice_count = 1};
    struct buffer message = {0};
    nwn_envelope_pack_as_is(&envelope, &message);
    struct nbwf_page given = {
        ADDRESS_BASE + NODES, tag,
        PRIORITY_NORMAL,      medium_now_us(line->medium) + lifetime_s * SECOND_US,
        message.bytes,        message.size};
    assert_true(nbwf_gateway_add_page(line->gateway, &given));
    buffer_free(&message);
    return given.message_bytes;
}

static void a_page_given_twice_is_shown_once_and_gets_a_receipt_each_time(void **state)
{
    struct line *line = *state;
    for (unsigned time = 1; time <= 2; time++) {
        page(line, 7, 3000, 600);
        run(line, 120);
        assert_int_equal(line->heard[NBWF_NOTE_RECEIPT], time);
        assert_int_equal(line->portables[NODES].inbox.count, 1);
    }
}

static void pages_take_about_the_time_that_the_scheduler_allows_them(void **state)
{
    struct line *line = *state;
    int64_t planned_us = 0;
    for (uint32_t tag = 1; tag <= 20; tag++)
        planned_us +=
            nbwf_page_us(&net, page(line, tag, (size_t)tag * 100, 600), PRIORITY_NORMAL, 3);
    run(line, planned_us / SECOND_US / 2);
    assert_true(line->portables[NODES].inbox.count < 20);
    run(line, planned_us / SECOND_US);
    assert_int_equal(line->portables[NODES].inbox.count, 20);
}

static void a_page_outlives_a_relay_that_loses_it(void **state)
{
    struct line *line = *state;
    medium_set_path(line->medium, 3, 4, OUT_OF_RANGE_DB);
    page(line, 7, 100, 600);
    run(line, 3);
    start(line, 2);
    start(line, 3);
    medium_set_path(line->medium, 3, 4, MEDIUM_CLEAR_DB);
    run(line, 90);
    assert_int_equal(line->portables[NODES].inbox.count, 1);
}

static void a_page_is_not_shown_after_its_lifetime(void **state)
{
    struct line *line = *state;
    medium_set_path(line->medium, 3, 4, OUT_OF_RANGE_DB);
    page(line, 7, 100, 10);
    run(line, 15);
    medium_set_path(line->medium, 3, 4, MEDIUM_CLEAR_DB);
    run(line, 120);
    assert_int_equal(line->portables[NODES].inbox.count, 0);
}

static void a_gateway_that_has_forgotten_its_devices_asks_for_them(void **state)
{
    struct line *line = *state;
    nbwf_gateway_free(line->gateway);
    line->gateway = nbwf_gateway_new(line->nodes[1], &net);
    run(line, 30);
    struct nbwf_path path;
    assert_int_equal(nbwf_gateway_member(line->gateway, NODES, &path), ADDRESS_BASE + NODES);
    assert_int_equal(path.count, NODES);
}

static void an_answer_is_repeated_until_it_is_confirmed(void **state)
{
    struct line *line = *state;
    struct nwn_portable *portable = &line->portables[NODES];
    page(line, 7, 10, 600);
    run(line, 20);
    struct error error;
    assert_true(nwn_portable_answer(portable, portable->inbox.items, 1, &error));
    run(line, 100);
    assert_int_equal(line->heard[NBWF_NOTE_ANSWER], 2);
    struct nwn_call call = {NWN_CALL_CONFIRM_ANSWER, portable->address, .tag = 7, .answer = 1};
    nbwf_gateway_confirm(line->gateway, &call);
    run(line, 200);
    assert_int_equal(line->heard[NBWF_NOTE_ANSWER], 2);
    assert_false(nwn_portable_is_busy(portable));
}

static void a_recorded_note_is_ignored_once_it_is_old(void **state)
{
    struct line *line = *state;
    struct nbwf_note note = {NBWF_NOTE_ANNOUNCE, 5};
    struct nbwf_event event = {.kind = NBWF_DATAGRAM, .path = {{2, 1}, 2}};
    event.size = nbwf_note_encode(&note, NULL, event.bytes);
    assert_true(nbwf_gateway_take(line->gateway, INT64_C(600) * SECOND_US, &event, &note));
    assert_false(nbwf_gateway_take(line->gateway, INT64_C(630) * SECOND_US, &event, &note));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(
            a_page_given_twice_is_shown_once_and_gets_a_receipt_each_time, set_up, tear_down),
        cmocka_unit_test_setup_teardown(pages_take_about_the_time_that_the_scheduler_allows_them,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_page_outlives_a_relay_that_loses_it, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_page_is_not_shown_after_its_lifetime, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_gateway_that_has_forgotten_its_devices_asks_for_them,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(an_answer_is_repeated_until_it_is_confirmed, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_recorded_note_is_ignored_once_it_is_old, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
