#include "radio/nbwf/forwarding.h"

#include "base/bits.h"
#include "base/memory.h"
#include "radio/nbwf/state.h"

enum {
    FIXED_HEADER_BYTES = 6,
    SECOND_US = 1000000
};

struct header {
    uint8_t destination;
    uint16_t number;     /* with the source, it names the datagram */
    uint16_t deadline_s; /* the low bits of the mesh's time */
    enum priority priority;
    struct nbwf_path path; /* from the source to the node that sends this hop */
};

size_t nbwf_forwarding_packet_size(size_t datagram_size)
{
    return FIXED_HEADER_BYTES + 1 + datagram_size;
}

static size_t write_header(const struct header *header, uint8_t *packet)
{
    struct bit_writer writer = {packet, FIXED_HEADER_BYTES * 8, 0};
    bits_write(&writer, header->destination, 8);
    bits_write(&writer, header->number, 16);
    bits_write(&writer, header->deadline_s, 16);
    bits_write(&writer, nbwf_flip_priority(header->priority), 2);
    bits_write(&writer, header->path.count, 6);
    memcpy(packet + FIXED_HEADER_BYTES, header->path.nodes, header->path.count);
    return FIXED_HEADER_BYTES + (size_t)header->path.count;
}

/* Returns its size, or 0 if it or the size of what follows is out of range. */
static size_t read_header(const uint8_t *packet, size_t size, struct header *header)
{
    struct bit_reader reader = {packet, size * 8, 0, false};
    *header = (struct header){0};
    header->destination = (uint8_t)bits_read(&reader, 8);
    header->number = (uint16_t)bits_read(&reader, 16);
    header->deadline_s = (uint16_t)bits_read(&reader, 16);
    header->priority = nbwf_flip_priority(bits_read(&reader, 2));
    header->path.count = (uint8_t)bits_read(&reader, 6);
    size_t header_size = FIXED_HEADER_BYTES + (size_t)header->path.count;
    if (header->path.count == 0 || header->path.count >= NBWF_PATH_MAX || size <= header_size ||
        size - header_size > NBWF_DATAGRAM_BYTES_MAX || !nbwf_bit(header->destination))
        return 0;
    for (unsigned i = 0; i < header->path.count; i++) {
        header->path.nodes[i] = packet[FIXED_HEADER_BYTES + i];
        if (!nbwf_bit(header->path.nodes[i]))
            return 0;
    }
    return header_size;
}

static void let_go(struct nbwf_node *node, struct nbwf_held *held, enum nbwf_event_kind kind)
{
    if (held->own)
        nbwf_state_add_event(node, kind)->id = held->id;
    held->used = held->in_transfer = false;
    node->forwarding.count--;
}

static bool comes_before(const struct nbwf_held *a, const struct nbwf_held *b)
{
    return a->priority != b->priority ? a->priority < b->priority : a->order < b->order;
}

/* A free place, or else that of the newest packet of a lower priority, or else NULL. */
static struct nbwf_held *make_room(struct nbwf_node *node, bool own, enum priority priority)
{
    struct nbwf_held *all = node->forwarding.held;
    unsigned own_count = 0;
    for (unsigned i = 0; i < NBWF_QUEUE_MAX; i++)
        own_count += all[i].used && all[i].own;
    bool share_is_full = own && own_count >= NBWF_OWN_QUEUE_MAX;

    struct nbwf_held *last = NULL;
    for (struct nbwf_held *held = all; held < all + NBWF_QUEUE_MAX; held++) {
        if (!held->used && !share_is_full)
            return held;
        if (held->used && !held->in_transfer && held->priority > priority &&
            (held->own || !share_is_full) && (!last || comes_before(last, held)))
            last = held;
    }
    node->counters[NBWF_DATAGRAMS_OVERFLOWED]++;
    if (last)
        let_go(node, last, NBWF_DROPPED);
    return last;
}

static struct nbwf_held *hold(struct nbwf_node *node, const struct header *header, bool own,
                              int64_t deadline_us, const uint8_t *bytes, size_t size)
{
    struct nbwf_held *held = make_room(node, own, header->priority);
    if (!held)
        return NULL;
    *held = (struct nbwf_held){
        .used = true,
        .own = own,
        .order = node->forwarding.arrivals++,
        .destination = header->destination,
        .priority = header->priority,
        .deadline_us = deadline_us,
    };
    size_t header_size = write_header(header, held->bytes);
    memcpy(held->bytes + header_size, bytes, size);
    held->progress.size = header_size + size;
    node->forwarding.count++;
    return held;
}

bool nbwf_node_send(struct nbwf_node *node, int64_t now_us, const struct nbwf_datagram *datagram)
{
    nbwf_state_advance(node, now_us);
    uint8_t self = node->settings.address;
    if (datagram->size == 0 || datagram->size > NBWF_DATAGRAM_BYTES_MAX ||
        datagram->lifetime_s == 0 || datagram->lifetime_s > NBWF_LIFETIME_S_MAX ||
        datagram->destination == NBWF_NOBODY || datagram->destination == self ||
        datagram->destination > node->settings.net.nodes)
        return false;
    int64_t deadline_s = DIVIDE_UP(now_us, SECOND_US) + datagram->lifetime_s;
    struct header header = {
        .destination = datagram->destination,
        .number = node->forwarding.number++,
        .deadline_s = (uint16_t)deadline_s,
        .priority = datagram->priority,
        .path = {{self}, 1},
    };
    struct nbwf_held *held =
        hold(node, &header, true, deadline_s * SECOND_US, datagram->bytes, datagram->size);
    if (held)
        held->id = datagram->id;
    return held != NULL;
}

struct nbwf_held *nbwf_forwarding_next(struct nbwf_node *node, int64_t slot, uint8_t *next_hop)
{
    struct nbwf_held *all = node->forwarding.held;
    struct nbwf_held *best = NULL;
    for (struct nbwf_held *held = all; held < all + NBWF_QUEUE_MAX; held++) {
        struct nbwf_path path;
        if (!held->used)
            continue;
        if (held->deadline_us <= node->now_us) {
            node->counters[NBWF_DATAGRAMS_EXPIRED]++;
            let_go(node, held, NBWF_DROPPED);
        } else if (held->retry_slot <= slot && (!best || comes_before(held, best)) &&
                   nbwf_topology_route(&node->topology, held->destination, &path)) {
            best = held;
            *next_hop = path.nodes[1];
        }
    }
    return best;
}

void nbwf_forwarding_done(struct nbwf_node *node, struct nbwf_held *held)
{
    node->counters[NBWF_DATAGRAMS_FORWARDED] += !held->own;
    let_go(node, held, NBWF_HANDED_ON);
}

/* A relay must take a packet again that a change of route brings back, so there the hop counts. */
static bool is_repeat(struct nbwf_forwarding *forwarding, const struct header *header, bool arrived)
{
    uint32_t key = (uint32_t)header->path.nodes[0] << 24 | (uint32_t)header->number << 8 |
                   (arrived ? 0U : header->path.count);
    for (unsigned i = 0; i < NBWF_REMEMBERED; i++) {
        if (forwarding->remembered[i] == key)
            return true;
    }
    forwarding->remembered[forwarding->next_remembered++ % NBWF_REMEMBERED] = key;
    return false;
}

bool nbwf_forwarding_take(struct nbwf_node *node, const uint8_t *packet, size_t size)
{
    struct header header;
    size_t header_size = read_header(packet, size, &header);
    if (header_size == 0)
        return false;
    header.path.nodes[header.path.count++] = node->settings.address;
    bool arrived = header.destination == node->settings.address;
    int64_t now_s = node->now_us / SECOND_US;
    int64_t left_s = (uint16_t)(header.deadline_s - now_s);

    if (is_repeat(&node->forwarding, &header, arrived)) {
        node->counters[NBWF_DATAGRAMS_REPEATED]++;
    } else if (arrived) {
        struct nbwf_event *event = nbwf_state_add_event(node, NBWF_DATAGRAM);
        event->destination = header.destination;
        event->priority = header.priority;
        event->path = header.path;
        event->size = size - header_size;
        memcpy(event->bytes, packet + header_size, event->size);
    } else if (left_s > NBWF_LIFETIME_S_MAX + 1 || header.path.count == NBWF_PATH_MAX) {
        node->counters[NBWF_DATAGRAMS_EXPIRED]++;
    } else {
        hold(node, &header, false, (now_s + left_s) * SECOND_US, packet + header_size,
             size - header_size);
    }
    return true;
}
