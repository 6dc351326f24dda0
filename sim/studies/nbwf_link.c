#include "sim/studies/nbwf_link.h"

#include "sim/mesh/medium.h"
#include "sim/run/result.h"

enum {
    SENDER = 1,
    RECEIVER = 2,
    PACKET_EVERY_US = 1000000,
    PACKET_BYTES = 100 + 23 /* the user's, and the headers of all layers */
};

/* A packet is gone before the next arrives, and nobody else sends, so none waits for another. */
struct link {
    struct random random;
    int64_t end_us;
    int64_t arrival_us; /* of the packet to send next */
    int64_t access_us;
    bool keeps_delays;
    struct probes *probes;
    struct nbwf_link_result *result;
};

static void await_packet(struct link *link, int64_t arrival_us)
{
    link->arrival_us = arrival_us;
    link->access_us = arrival_us < link->end_us
                          ? arrival_us + nbwf_access_delay_us(PRIORITY_LOW, &link->random)
                          : INT64_MAX;
}

static int64_t access_us(void *self)
{
    return ((const struct link *)self)->access_us;
}

static int64_t never(void *self)
{
    (void)self;
    return INT64_MAX;
}

static bool send_packet(void *self, int64_t now_us, bool busy, struct nbwf_burst *burst)
{
    (void)now_us;
    (void)busy;
    struct link *link = self;
    burst->bits = (size_t)8 * PACKET_BYTES;
    memcpy(burst->bytes, &link->arrival_us, sizeof link->arrival_us);
    link->result->sent++;
    await_packet(link, link->arrival_us + PACKET_EVERY_US);
    return true;
}

static void take_packet(void *self, int64_t now_us, const struct nbwf_burst *burst)
{
    struct link *link = self;
    int64_t arrival_us;
    memcpy(&arrival_us, burst->bytes, sizeof arrival_us);
    double delay_ms = (double)(now_us - arrival_us) / 1000;
    probes_add(link->probes, PROBE_DATA_DELAY, now_us, SENDER, RECEIVER, delay_ms);
    if (link->keeps_delays)
        *ARRAY_ADD(link->result->delays_ms) = (float)delay_ms;
}

static void run_seed(struct link *link)
{
    struct medium *medium = medium_new(random_next(&link->random), 0);
    medium_set_path(medium, SENDER, RECEIVER, MEDIUM_CLEAR_DB);
    medium_switch_on(medium, SENDER,
                     (struct medium_radio){link, access_us, send_packet, take_packet});
    medium_switch_on(medium, RECEIVER,
                     (struct medium_radio){link, never, send_packet, take_packet});
    await_packet(link, 0);
    while (medium_step(medium, link->end_us + PACKET_EVERY_US) != NBWF_NOBODY)
        continue;
    medium_free(medium);
    probes_end_run(link->probes);
}

struct nbwf_link_result nbwf_link_run(double hours, uint64_t first_seed, size_t seeds)
{
    struct nbwf_link_result result = {0};
    int64_t end_us = llround(hours * 3.6e9);
    struct probes *probes = probes_new(RECEIVER, 0, end_us);
    for (size_t i = 0; i < seeds; i++)
        run_seed(&(struct link){{first_seed + i}, end_us, .keeps_delays = i == 0, probes, &result});
    result.delay_ms = probes_overall(probes, PROBE_DATA_DELAY);
    probes_free(probes);
    ARRAY_SORT(result.delays_ms, result_shortest_first);
    return result;
}

void nbwf_link_free(struct nbwf_link_result *result)
{
    free(result->delays_ms.items);
}
