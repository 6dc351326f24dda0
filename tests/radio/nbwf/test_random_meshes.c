#include "unit.h"

#include <math.h>

#include "radio/nbwf/field.h"

/* Each node lies within range of an earlier one, so the mesh is connected. */
static void scatter(struct field *field, uint64_t seed)
{
    *field = (struct field){.random = {seed}};
    struct random *random = &field->random;
    struct nbwf_net *net = &field->net;
    net->nodes = (uint8_t)(4 + random_below(random, 9));
    net->relay_count = (uint8_t)random_below(random, 3);
    net->relays[0] = (uint8_t)(1 + random_below(random, 2));
    net->relays[1] = (uint8_t)(3 + random_below(random, 2));
    net->groups[0] = (uint32_t)random_next(random);
    double x[NBWF_NODES_MAX + 1] = {0};
    double y[NBWF_NODES_MAX + 1] = {0};
    for (unsigned node = 2; node <= net->nodes; node++) {
        unsigned near = 1 + random_below(random, node - 1);
        double angle = 2 * M_PI * random_unit(random);
        x[node] = x[near] + 0.95 * cos(angle);
        y[node] = y[near] + 0.95 * sin(angle);
        for (unsigned other = 1; other < node; other++) {
            if (hypot(x[node] - x[other], y[node] - y[other]) < 1)
                field_link(field, node, other);
        }
    }
    field_start(field);
}

static uint8_t any_node(struct field *field)
{
    return (uint8_t)(1 + random_below(&field->random, field->net.nodes));
}

/* Section 2.2.1, from the true topology: the originator's neighbours, and its recipients'. */
static uint32_t domain_of(const struct field *field, const struct nbwf_pdu *request)
{
    uint32_t recipients = request->destination == NBWF_FIRST_GROUP ? field->net.groups[0]
                                                                   : nbwf_bit(request->destination);
    for (unsigned i = 0; i < request->relays; i++)
        recipients |= nbwf_bit(request->confirmers[i]);
    uint32_t domain = field->neighbours[request->source];
    for (unsigned node = 1; node <= field->net.nodes; node++) {
        if (recipients & field->neighbours[request->source] & nbwf_bit(node))
            domain |= field->neighbours[node];
    }
    return domain & ~nbwf_bit(request->source);
}

/* From its first CoDt to its DR. Returns how many bursts the domain sent in other slots. */
static unsigned check_domain(const struct field *field, const struct nbwf_pdu *request,
                             uint64_t seed)
{
    uint32_t domain = domain_of(field, request);
    unsigned elsewhere = 0;
    bool active = false;
    for (size_t i = 0; i < field->aired.count; i++) {
        const struct aired *aired = &field->aired.items[i];
        const struct nbwf_pdu *pdu = &aired->pdu;
        bool is_part = nbwf_connection_equal(pdu->connection, request->connection);
        if (is_part && pdu->source == request->source) {
            if (pdu->type == NBWF_DISCONNECT_REQUEST)
                return elsewhere;
            active |= pdu->type == NBWF_CONNECTED_DATA;
        }
        /* Table 2.2 has a refusal sent even at the cost of a collision. */
        bool refuses = pdu->type == NBWF_CONNECT_CONFIRM && !pdu->accepted;
        if (!active || refuses || !(domain & nbwf_bit(pdu->source)) ||
            (is_part && pdu->type == NBWF_RETURN_CHANNEL))
            continue;
        if (aired_touches(aired, request->range))
            fail_msg("seed %d: node %d sent type %d in node %d's slots", (int)seed, pdu->source,
                     pdu->type, request->source);
        elsewhere += pdu->type != NBWF_CONNECTIONLESS;
    }
    fail_msg("seed %d: node %d never released", (int)seed, request->source);
    return 0;
}

static void everybody_sends(struct field *field)
{
    for (uint8_t node = 1; node <= field->net.nodes; node++)
        field_send(field, node, any_node(field), 200, PRIORITY_EMERGENCY);
}

static void nobody_in_a_calls_domain_sends_in_its_slots(void **state)
{
    (void)state;
    unsigned hops = 0;
    unsigned elsewhere = 0;
    for (uint64_t seed = 1; seed <= 150; seed++) {
        struct field field;
        scatter(&field, seed);
        uint8_t talker = any_node(&field);
        field_talk(&field, talker, NBWF_FIRST_GROUP, 5);
        everybody_sends(&field);
        for (uint8_t node = 1; node <= field.net.nodes; node++) {
            struct nbwf_connection connection;
            nbwf_node_talk(field.nodes[node], field.now_us, NBWF_EVERYBODY, PRIORITY_EMERGENCY,
                           &connection);
        }
        field_run(&field, 20);
        nbwf_node_release(field.nodes[talker]);
        field_run(&field, 12);
        for (uint8_t node = 1; node <= field.net.nodes; node++) {
            const struct aired *request = field_aired(&field, node, NBWF_CONNECT_REQUEST, true, 0);
            if (request && request->pdu.connection.initiator == talker) {
                elsewhere += check_domain(&field, &request->pdu, seed);
                hops++;
            }
        }
        field_free(&field);
    }
    assert_true(hops > 200 && elsewhere > 2000);
}

static void nobody_in_a_transfers_domain_sends_in_its_slots(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 150; seed++) {
        struct field field;
        scatter(&field, seed);
        field_send(&field, 1, 2, NBWF_DATAGRAM_BYTES_MAX, PRIORITY_LOW);
        while (!field_aired(&field, 2, NBWF_CONNECT_CONFIRM, false, 0))
            field_run(&field, 0.1);
        everybody_sends(&field);
        field_run(&field, 20);
        check_domain(&field, &field_aired(&field, 1, NBWF_CONNECT_REQUEST, false, 0)->pdu, seed);
        field_free(&field);
    }
}

static void every_datagram_arrives_once_through_loss_and_calls(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 25; seed++) {
        struct field field;
        scatter(&field, seed);
        field.loss = 0.15;
        unsigned expected[NBWF_NODES_MAX + 1] = {0};
        for (unsigned i = 0; i < 20; i++) {
            uint8_t to = any_node(&field);
            expected[to] +=
                field_send(&field, any_node(&field), to, 1 + random_below(&field.random, 400),
                           (enum priority)(i % 4));
            struct nbwf_connection connection;
            struct nbwf_node *talker = field.nodes[any_node(&field)];
            if (i % 4 == 0)
                nbwf_node_talk(talker, field.now_us, NBWF_EVERYBODY, PRIORITY_LOW, &connection);
            field_run(&field, 15);
            nbwf_node_release(talker);
        }
        field_run(&field, 1500);
        for (uint8_t node = 1; node <= field.net.nodes; node++) {
            if (field_count(&field, node, NBWF_DATAGRAM) != expected[node])
                fail_msg("seed %d: node %d", (int)seed, node);
            assert_int_equal(nbwf_node_count(field.nodes[node], NBWF_BURSTS_INVALID), 0);
        }
        field_free(&field);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nobody_in_a_calls_domain_sends_in_its_slots),
        cmocka_unit_test(nobody_in_a_transfers_domain_sends_in_its_slots),
        cmocka_unit_test(every_datagram_arrives_once_through_loss_and_calls),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
