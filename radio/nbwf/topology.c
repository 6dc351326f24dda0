#include "radio/nbwf/topology.h"

#include <limits.h>

#include "base/bits.h"
#include "base/memory.h"

enum {
    ADDRESS_BITS = 6,
    AGE_BITS = 6,
    AGE_MAX = (1 << AGE_BITS) - 1, /* super frames after which a record is forgotten */
    HELLOS_KEPT = 16,
    RECENT_HELLOS = 0x1F, /* a neighbour is lost with its fifth missing hello in a row */
    WEAK_LINK_COST = 4
};

static unsigned count_of(uint32_t set)
{
    return (unsigned)__builtin_popcount(set);
}

/* 0 unless each hears the other. */
static unsigned link_cost(const struct nbwf_topology *topology, unsigned a, unsigned b)
{
    const struct nbwf_record *from = &topology->records[a];
    const struct nbwf_record *to = &topology->records[b];
    if (!(from->heard & nbwf_bit(b)) || !(to->heard & nbwf_bit(a)))
        return 0;
    return from->strong & nbwf_bit(b) && to->strong & nbwf_bit(a) ? 1 : WEAK_LINK_COST;
}

/* Dijkstra's. */
static void find_routes(struct nbwf_topology *topology)
{
    unsigned *costs = topology->costs;
    for (unsigned node = 0; node <= NBWF_NODES_MAX; node++) {
        costs[node] = UINT_MAX;
        topology->before[node] = NBWF_NOBODY;
    }
    costs[topology->self] = 0;
    uint32_t settled = 0;
    for (unsigned nearest = topology->self; nearest != NBWF_NOBODY;) {
        settled |= nbwf_bit(nearest);
        unsigned next = NBWF_NOBODY;
        for (unsigned node = 1; node <= topology->nodes; node++) {
            if (settled & nbwf_bit(node))
                continue;
            unsigned cost = link_cost(topology, nearest, node);
            if (cost > 0 && costs[nearest] + cost < costs[node]) {
                costs[node] = costs[nearest] + cost;
                topology->before[node] = (uint8_t)nearest;
            }
            if (costs[node] < costs[next])
                next = node;
        }
        nearest = next;
    }
}

/* Ends a super frame's listening, and judges each link by it. */
static void judge_links(struct nbwf_topology *topology, int64_t now)
{
    struct nbwf_record *own = &topology->records[topology->self];
    *own = (struct nbwf_record){.known = true, .gateway = own->gateway, .made = now};
    for (unsigned node = 1; node <= topology->nodes; node++) {
        struct nbwf_link *link = &topology->links[node];
        if (link->hellos == 0) {
            link->samples = 0;
            continue;
        }
        link->samples = (uint8_t)MIN(link->samples + 1, HELLOS_KEPT);
        if (link->hellos & RECENT_HELLOS)
            own->heard |= nbwf_bit(node);
        if (4 * count_of(link->hellos) >= 3U * link->samples)
            own->strong |= nbwf_bit(node);
        link->hellos = (uint16_t)(link->hellos << 1);
    }
}

static unsigned longest_untold(const struct nbwf_topology *topology, uint32_t told)
{
    unsigned best = NBWF_NOBODY;
    for (unsigned node = 1; node <= topology->nodes; node++) {
        const struct nbwf_record *record = &topology->records[node];
        if (record->known && !(told & nbwf_bit(node)) &&
            (best == NBWF_NOBODY || record->told < topology->records[best].told))
            best = node;
    }
    return best;
}

static size_t record_bits(const struct nbwf_topology *topology)
{
    return ADDRESS_BITS + 1 + AGE_BITS + 2U * topology->nodes;
}

size_t nbwf_topology_write_hello(struct nbwf_topology *topology, int64_t frame, bool voice_near,
                                 uint8_t *bytes, size_t room)
{
    int64_t now = frame / topology->nodes;
    judge_links(topology, now);
    for (unsigned node = 1; node <= topology->nodes; node++) {
        if (now - topology->records[node].made > AGE_MAX)
            topology->records[node] = (struct nbwf_record){0};
    }
    find_routes(topology);

    memset(bytes, 0, room);
    struct bit_writer writer = {bytes, room * 8, 0};
    bits_write(&writer, topology->nodes, ADDRESS_BITS);
    bits_write(&writer, topology->relay_count, 2);
    bits_write(&writer, voice_near, 1);
    uint32_t told = 0;
    for (unsigned node = topology->self;
         node != NBWF_NOBODY && writer.at + record_bits(topology) <= writer.size_bits;
         node = longest_untold(topology, told)) {
        struct nbwf_record *record = &topology->records[node];
        bits_write(&writer, node, ADDRESS_BITS);
        bits_write(&writer, record->gateway, 1);
        bits_write(&writer, (uint32_t)(now - record->made), AGE_BITS);
        bits_write(&writer, record->heard, topology->nodes);
        bits_write(&writer, record->strong, topology->nodes);
        record->told = now + 1;
        told |= nbwf_bit(node);
    }
    return DIVIDE_UP(writer.at, 8);
}

static void read_record(struct nbwf_topology *topology, int64_t now, struct bit_reader *reader)
{
    unsigned node = bits_read(reader, ADDRESS_BITS);
    struct nbwf_record news = {.known = true};
    news.gateway = bits_read(reader, 1);
    news.made = now - bits_read(reader, AGE_BITS);
    news.heard = bits_read(reader, topology->nodes);
    news.strong = bits_read(reader, topology->nodes);
    if (node == NBWF_NOBODY || node > topology->nodes || node == topology->self)
        return;
    struct nbwf_record *record = &topology->records[node];
    if (record->known && record->made >= news.made)
        return;
    if (record->heard == news.heard && record->strong == news.strong)
        news.told = record->told;
    *record = news;
}

bool nbwf_topology_read_hello(struct nbwf_topology *topology, int64_t frame, uint8_t source,
                              const uint8_t *bytes, size_t size)
{
    struct bit_reader reader = {bytes, size * 8, 0, false};
    if (bits_read(&reader, ADDRESS_BITS) != topology->nodes ||
        bits_read(&reader, 2) != topology->relay_count)
        return false;
    topology->links[source].voice_near = bits_read(&reader, 1);
    topology->links[source].hellos |= 1;
    topology->records[topology->self].heard |= nbwf_bit(source);
    while (reader.at + record_bits(topology) <= reader.size_bits)
        read_record(topology, frame / topology->nodes, &reader);
    find_routes(topology);
    return true;
}

bool nbwf_topology_route(const struct nbwf_topology *topology, uint8_t destination,
                         struct nbwf_path *path)
{
    if (!nbwf_bit(destination) || topology->before[destination] == NBWF_NOBODY)
        return false;
    unsigned count = 0;
    for (uint8_t node = destination; node != NBWF_NOBODY; node = topology->before[node])
        count++;
    if (count > NBWF_PATH_MAX)
        return false;
    *path = (struct nbwf_path){.count = (uint8_t)count};
    for (uint8_t node = destination; node != NBWF_NOBODY; node = topology->before[node])
        path->nodes[--count] = node;
    return true;
}

uint8_t nbwf_topology_gateway(const struct nbwf_topology *topology)
{
    if (topology->records[topology->self].gateway)
        return topology->self;
    uint8_t best = NBWF_NOBODY;
    for (uint8_t node = 1; node <= topology->nodes; node++) {
        struct nbwf_path path;
        if (topology->records[node].gateway && nbwf_topology_route(topology, node, &path) &&
            (best == NBWF_NOBODY || topology->costs[node] < topology->costs[best]))
            best = node;
    }
    return best;
}

/* Choosing greedily never takes a node whose reach another's contains, and never drops both of two
 * with the same reach, as the report's elimination loop would. */
unsigned nbwf_topology_choose_confirmers(const struct nbwf_topology *topology, uint32_t candidates,
                                         uint8_t *set, unsigned count, unsigned room)
{
    uint32_t neighbours = topology->records[topology->self].heard;
    uint32_t reached = neighbours | nbwf_bit(topology->self);
    for (unsigned i = 0; i < count; i++)
        reached |= topology->records[set[i]].heard;
    while (count < room) {
        uint8_t best = NBWF_NOBODY;
        unsigned most = 0;
        for (uint8_t node = 1; node <= topology->nodes; node++) {
            unsigned gain = count_of(topology->records[node].heard & ~reached);
            if (candidates & neighbours & nbwf_bit(node) && gain > most) {
                best = node;
                most = gain;
            }
        }
        if (best == NBWF_NOBODY)
            break;
        set[count++] = best;
        reached |= topology->records[best].heard;
    }
    return count;
}
