#include "radio/nbwf/field.h"

#include "unit.h"

enum {
    LOOK_BACK = 80 /* no burst is older than so many others and still matters */
};

void field_link(struct field *field, unsigned a, unsigned b)
{
    field->neighbours[a] |= nbwf_bit(b);
    field->neighbours[b] |= nbwf_bit(a);
}

void field_unlink(struct field *field, unsigned a, unsigned b)
{
    field->neighbours[a] &= ~nbwf_bit(b);
    field->neighbours[b] &= ~nbwf_bit(a);
}

void field_chain(struct field *field)
{
    for (unsigned node = 1; node < field->net.nodes; node++)
        field_link(field, node, node + 1);
}

void field_restart(struct field *field, uint8_t address)
{
    struct nbwf_settings settings = {field->net, address, address == 1,
                                     random_next(&field->random)};
    nbwf_node_free(field->nodes[address]);
    field->nodes[address] = nbwf_node_new(&settings, field->now_us);
}

void field_start(struct field *field)
{
    for (uint8_t address = 1; address <= field->net.nodes; address++)
        field_restart(field, address);
    field_run(field, field->net.nodes * (field->net.nodes + 3.0));
    field->aired.count = field->noted.count = 0;
}

void field_free(struct field *field)
{
    for (unsigned address = 1; address <= field->net.nodes; address++)
        nbwf_node_free(field->nodes[address]);
    free(field->aired.items);
    free(field->noted.items);
}

static struct aired *recent(const struct field *field)
{
    return field->aired.items + (field->aired.count - MIN(field->aired.count, (size_t)LOOK_BACK));
}

#define EACH_RECENT(each, field)                                                                   \
    for (struct aired * (each) = (field)->aired.count ? recent(field) : NULL;                      \
         (each) && (each) < (field)->aired.items + (field)->aired.count; (each)++)

static void take_events(struct field *field, uint8_t node)
{
    struct noted noted = {.node = node, .at_us = field->now_us};
    while (nbwf_node_next_event(field->nodes[node], &noted.event))
        *ARRAY_ADD(field->noted) = noted;
}

static bool is_lost(struct field *field, const struct aired *aired, uint8_t node)
{
    EACH_RECENT(other, field)
    {
        if (other != aired && other->start_us < aired->end_us && other->end_us > aired->start_us &&
            (field->neighbours[node] | nbwf_bit(node)) & nbwf_bit(other->pdu.source))
            return true;
    }
    if (field->lose.count > 0 && field->lose.at == node && field->lose.type == aired->pdu.type) {
        field->lose.count--;
        return true;
    }
    return random_chance(&field->random, field->loss);
}

static void end_bursts(struct field *field)
{
    EACH_RECENT(aired, field)
    {
        if (aired->ended || aired->end_us != field->now_us)
            continue;
        aired->ended = true;
        for (uint8_t node = 1; node <= field->net.nodes; node++) {
            if (field->neighbours[aired->pdu.source] & nbwf_bit(node) &&
                !is_lost(field, aired, node)) {
                nbwf_node_hear(field->nodes[node], field->now_us, &aired->burst);
                take_events(field, node);
            }
        }
    }
}

static void wake(struct field *field, uint8_t node)
{
    bool busy = false;
    bool sending = false;
    EACH_RECENT(other, field)
    {
        sending |= !other->ended && other->pdu.source == node;
        busy |= !other->ended && field->neighbours[node] & nbwf_bit(other->pdu.source) &&
                other->start_us + NBWF_SENSE_US <= field->now_us;
    }
    struct aired aired = {.start_us = field->now_us};
    if (nbwf_node_wake(field->nodes[node], field->now_us, busy, &aired.burst)) {
        assert_false(sending);
        assert_int_equal(nbwf_pdu_decode(&aired.burst, &aired.pdu), NBWF_WHOLE);
        aired.end_us = aired.start_us + nbwf_burst_us(aired.burst.bits);
        /* Only hellos use the super-frame slots, and no burst crosses into the next frame. */
        assert_int_equal(aired_touches(&aired, (struct nbwf_range){7, 2}),
                         aired.pdu.type == NBWF_CONNECTIONLESS);
        assert_int_equal(aired.start_us / NBWF_FRAME_US, (aired.end_us - 1) / NBWF_FRAME_US);
        *ARRAY_ADD(field->aired) = aired;
    }
    take_events(field, node);
}

void field_run(struct field *field, double frames)
{
    int64_t until_us = field->now_us + (int64_t)(frames * NBWF_FRAME_US);
    for (;;) {
        int64_t next_us = until_us;
        for (uint8_t node = 1; node <= field->net.nodes; node++)
            next_us = MIN(next_us, nbwf_node_due_us(field->nodes[node]));
        EACH_RECENT(aired, field)
        {
            if (!aired->ended)
                next_us = MIN(next_us, aired->end_us);
        }
        assert_true(next_us >= field->now_us);
        field->now_us = next_us;
        if (next_us == until_us)
            return;
        end_bursts(field);
        for (uint8_t node = 1; node <= field->net.nodes; node++) {
            if (nbwf_node_due_us(field->nodes[node]) == next_us)
                wake(field, node);
        }
    }
}

void field_talk(struct field *field, uint8_t talker, uint8_t destination, unsigned frames)
{
    struct nbwf_connection connection;
    assert_true(nbwf_node_talk(field->nodes[talker], field->now_us, destination, PRIORITY_NORMAL,
                               &connection));
    for (unsigned number = 0; number < frames; number++) {
        uint8_t speech[NBWF_VOICE_BYTES];
        memset(speech, (int)number, sizeof speech);
        field_run(field, 1);
        nbwf_node_speak(field->nodes[talker], speech);
    }
}

bool field_send(struct field *field, uint8_t from, uint8_t to, size_t size, enum priority priority)
{
    uint8_t bytes[NBWF_DATAGRAM_BYTES_MAX];
    struct random content = {size};
    random_fill(&content, bytes, MIN(size, sizeof bytes));
    struct nbwf_datagram datagram = {size, to, priority, 600, bytes, size};
    return nbwf_node_send(field->nodes[from], field->now_us, &datagram);
}

const struct aired *field_aired(const struct field *field, uint8_t source, enum nbwf_pdu_type type,
                                bool voice, unsigned index)
{
    for (size_t i = 0; i < field->aired.count; i++) {
        const struct nbwf_pdu *pdu = &field->aired.items[i].pdu;
        if (pdu->source == source && pdu->type == type && pdu->connection.voice == voice &&
            index-- == 0)
            return &field->aired.items[i];
    }
    return NULL;
}

const struct noted *field_noted(const struct field *field, uint8_t node, enum nbwf_event_kind kind,
                                unsigned index)
{
    for (size_t i = 0; i < field->noted.count; i++) {
        const struct noted *noted = &field->noted.items[i];
        if (noted->node == node && noted->event.kind == kind && index-- == 0)
            return noted;
    }
    return NULL;
}

unsigned field_count(const struct field *field, uint8_t node, enum nbwf_event_kind kind)
{
    unsigned count = 0;
    for (size_t i = 0; i < field->noted.count; i++)
        count += field->noted.items[i].node == node && field->noted.items[i].event.kind == kind;
    return count;
}

bool aired_touches(const struct aired *aired, struct nbwf_range range)
{
    for (int64_t slot = aired_slot(aired); slot * NBWF_SLOT_US < aired->end_us; slot++) {
        if (nbwf_range_has(range, nbwf_place(slot)))
            return true;
    }
    return false;
}
