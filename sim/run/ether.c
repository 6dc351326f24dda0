#include "sim/run/ether.h"

#include <assert.h>

#include "radio/nwn/airtime.h"
#include "radio/nwn/encoder.h"
#include "sim/run/shortcut.h"

void ether_init(struct ether *ether, const struct scenario *scenario, const struct layout *layout,
                uint64_t seed)
{
    *ether = (struct ether){.scenario = scenario,
                            .random = {seed},
                            .site_indexes = memory_new(SITE_ID_MAX + 1, sizeof(size_t))};
    for (size_t i = 0; i < layout->sites.count; i++) {
        channel_place_site(&ether->channel, i, &layout->sites.items[i]);
        ether->site_indexes[layout->sites.items[i].id] = i;
        ether->channel.sites.items[i].is_dead = i >= layout->sites.count - layout->temporary_count;
    }
}

void ether_free(struct ether *ether)
{
    channel_free(&ether->channel);
    forward_free(&ether->forward);
    arrivals_free(&ether->arrivals);
    buffer_free(&ether->symbols);
    free(ether->site_indexes);
    free(ether->frames.items);
}

/* With bits, they are in ether->symbols. */
static void send_from(struct ether *ether, const uint16_t *sites, size_t count,
                      struct emission emission)
{
    for (size_t i = 0; i < count; i++) {
        size_t site = ether->site_indexes[sites[i]];
        if (ether->channel.sites.items[site].is_dead)
            continue;
        if (ether->scenario->render_bits)
            forward_send(&ether->forward, &ether->channel, site, emission.start,
                         ether->symbols.bytes, ether->symbols.size);
        else
            channel_emit(&ether->channel, site, emission);
    }
}

/* A null zone is the national part. */
static void render(struct ether *ether, const struct cycle_plan *plan, const struct zone_plan *zone)
{
    if (!ether->scenario->render_bits)
        return;
    struct error error;
    buffer_truncate(&ether->symbols, 0);
    bool encoded =
        zone ? nwn_encode_zonal(&zone->air, plan->national.zonal_offset, &ether->symbols, &error)
             : nwn_encode_national(&plan->national, &ether->symbols, &error);
    assert(encoded);
}

static void transmit(struct ether *ether, const struct cycle_plan *plan)
{
    forward_silence(&ether->forward, &ether->channel);
    render(ether, plan, NULL);
    struct emission national = {0, nwn_national_symbols(&plan->national), SHORTCUT_NATIONAL};
    for (size_t z = 0; z < plan->zone_count; z++)
        send_from(ether, plan->zones[z].sites.items, plan->zones[z].sites.count, national);

    uint32_t start = plan->national.zonal_offset;
    for (size_t z = 0; z < plan->zone_count; z++) {
        const struct zone_plan *zone = &plan->zones[z];
        render(ether, plan, zone);
        send_from(ether, zone->sites.items, zone->sending_count,
                  (struct emission){start, start + nwn_zonal_symbols(&zone->air),
                                    SHORTCUT_FIRST_ZONE + (int32_t)z});
    }
}

static void wake_called(const struct nwn_part *part, struct crowd *crowd)
{
    for (size_t i = 0; i < part->calls.count; i++)
        crowd_wake(crowd, part->calls.items[i].address);
}

struct ear {
    struct ether *ether;
    struct forward_listener listener;
};

static void read_symbols(void *context, int64_t at, uint8_t *symbols, size_t count)
{
    struct ear *ear = context;
    forward_hear(&ear->ether->forward, &ear->ether->channel, &ear->listener,
                 at - ear->ether->cycle * NWN_CYCLE_SYMBOLS, symbols, count);
}

static bool follow(struct ether *ether, const struct cycle_plan *plan, struct person *person)
{
    struct ear ear = {ether, {&person->reach, ether->scenario->bit_error_rate, &ether->random}};
    if (!ether->scenario->render_bits)
        return shortcut_listen(plan, &ether->channel, &ear.listener, &person->link);
    person->receiver = (struct nwn_receiver){0}; /* it may have slept through cycles */
    return nwn_receiver_listen(&person->receiver, &person->link,
                               &(struct nwn_channel){read_symbols, &ear},
                               ether->cycle * NWN_CYCLE_SYMBOLS);
}

static void reply(struct ether *ether, struct person *person)
{
    uint32_t offset;
    while (nwn_portable_transmit(&person->link, &offset, ARRAY_ADD(ether->frames))) {
        size_t burst = ether->frames.count - 1;
        uint32_t symbols = nwn_burst_symbols(nwn_frame_burst_bytes(&ether->frames.items[burst]));
        arrivals_send(&ether->arrivals, &ether->channel, &person->reach, burst, offset,
                      offset + symbols);
    }
    ether->frames.count--;
    crowd_read_pages(&person->link);
}

void ether_play(struct ether *ether, const struct cycle_plan *plan, struct crowd *crowd)
{
    assert(ether->reported == ether->arrivals.heard.count);
    ether->cycle = plan->cycle;
    ether->frames.count = 0;
    ether->reported = 0;
    transmit(ether, plan);

    for (size_t z = 0; z < plan->zone_count; z++) {
        const struct zone_plan *zone = &plan->zones[z];
        for (size_t s = 0; s < zone->sites.count; s++)
            crowd->site_areas[ether->site_indexes[zone->sites.items[s]]] = zone->air.header.area;
    }
    wake_called(&plan->national.part, crowd);
    for (size_t z = 0; z < plan->zone_count; z++)
        wake_called(&plan->zones[z].air.part, crowd);

    LIST_EACH (member, &crowd->awake) {
        struct person *person = CONTAINER_OF(member, struct person, awake);
        if (follow(ether, plan, person))
            reply(ether, person);
    }
    arrivals_resolve(&ether->arrivals, &ether->channel);
}

/* What a receiver decodes of a burst that did not collide; NULL if bit errors spoil it. */
static const struct nwn_frame *receive(struct ether *ether, const struct nwn_frame *sent,
                                       struct nwn_frame *decoded)
{
    double rate = ether->scenario->bit_error_rate;
    if (!ether->scenario->render_bits)
        return shortcut_frame_survives(sent, rate, &ether->random) ? sent : NULL;
    uint8_t burst[NWN_BURST_BYTES_MAX];
    size_t size = nwn_frame_encode(sent, burst);
    random_flip_bits(&ether->random, burst, size, rate);
    return nwn_frame_decode(burst, size, decoded) ? decoded : NULL;
}

void ether_report(struct ether *ether, struct scheduler *scheduler, int64_t until_ms)
{
    for (; ether->reported < ether->arrivals.heard.count; ether->reported++) {
        const struct arrival *arrival = &ether->arrivals.heard.items[ether->reported];
        if (cycle_time_ms(ether->cycle, arrival->end) > until_ms)
            break;
        if (ether->channel.sites.items[arrival->site].is_dead)
            continue;
        struct nwn_frame decoded;
        uint16_t site = ether->channel.sites.items[arrival->site].site.id;
        struct scheduler_report report = {
            .cycle = ether->cycle,
            .offset = arrival->start,
            .receiver = receiver_id(site, arrival->receiver),
            .strength_dbm = (int16_t)lround(arrival->strength_dbm),
            .frame = arrival->garbled
                         ? NULL
                         : receive(ether, &ether->frames.items[arrival->burst], &decoded),
        };
        scheduler_hear(scheduler, &report);
    }
}
