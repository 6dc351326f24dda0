#include "sim/mesh/pages.h"

#include "radio/nbwf/paging_device.h"
#include "radio/nbwf/paging_gateway.h"
#include "sim/mesh/ledger.h"

/* A device's air address is its node's, and a page's tag is its number in both ledgers. */
struct pages {
    const struct mesh_stage *stage;
    const struct mesh_scenario *scenario;
    mesh_delays *delays_s;
    struct random random;
    struct mesh_ledger arrivals;
    struct mesh_ledger receipts;
    int64_t due_us;
    struct nbwf_gateway *gateway;
    struct nwn_portable portables[NBWF_NODES_MAX + 1];
    struct nbwf_device devices[NBWF_NODES_MAX + 1];
};

static int64_t due_us(const void *self)
{
    return ((const struct pages *)self)->due_us;
}

static void wake(void *self, int64_t now_us)
{
    struct pages *pages = self;
    const struct mesh_scenario *scenario = pages->scenario;
    uint8_t to = (uint8_t)(pages->stage->count -
                           random_below(&pages->random, (uint32_t)scenario->rank_nodes));
    uint32_t tag = mesh_ledger_offer(&pages->arrivals, now_us, MESH_GATEWAY, to);
    mesh_ledger_offer(&pages->receipts, now_us, MESH_GATEWAY, to);

    uint8_t *body = memory_new((size_t)scenario->page_bytes, 1);
    struct buffer message = {0};
    nwn_envelope_pack_as_is(&(struct nwn_envelope){PRIORITY_NORMAL, .binary = true, .body = body,
                                                   .body_bytes = (size_t)scenario->page_bytes},
                            &message);
    nbwf_gateway_add_page(pages->gateway, &(struct nbwf_page){to, tag, PRIORITY_NORMAL,
                                                              now_us + pages->arrivals.lifetime_us,
                                                              message.bytes, message.size});
    nbwf_gateway_run(pages->gateway, now_us);
    buffer_free(&message);
    free(body);
    pages->due_us =
        mesh_stage_arrival_us(pages->stage, &pages->random, now_us, scenario->pages_per_hour);
}

static void take(void *self, int64_t now_us, uint8_t address, const struct nbwf_event *event)
{
    struct pages *pages = self;
    struct nbwf_note note;
    if (address != MESH_GATEWAY)
        nbwf_device_take(&pages->devices[address], now_us, event);
    else if (nbwf_gateway_take(pages->gateway, now_us, event, &note) &&
             note.kind == NBWF_NOTE_RECEIPT && note.value == 0)
        mesh_ledger_arrive(&pages->receipts, now_us, note.number, (uint8_t)note.address);
}

static void run(void *self, int64_t now_us, uint8_t address)
{
    struct pages *pages = self;
    if (address == MESH_GATEWAY) {
        nbwf_gateway_run(pages->gateway, now_us);
        return;
    }
    nbwf_device_run(&pages->devices[address], now_us);
    struct nwn_page page;
    while (nwn_portable_take_page(&pages->portables[address], &page)) {
        double delay_s = mesh_ledger_arrive(&pages->arrivals, now_us, page.tag, address);
        if (!isnan(delay_s))
            *ARRAY_ADD(*pages->delays_s) = (float)delay_s;
        nwn_envelope_free(&page.envelope);
    }
}

static void finish(void *self)
{
    struct pages *pages = self;
    mesh_ledger_close(&pages->arrivals);
    mesh_ledger_close(&pages->receipts);
    nbwf_gateway_free(pages->gateway);
    for (uint8_t address = MESH_GATEWAY + 1; address <= pages->stage->count; address++)
        nwn_portable_free(&pages->portables[address]);
    free(pages);
}

struct mesh_traffic mesh_pages(const struct mesh_stage *stage, const struct mesh_scenario *scenario,
                               uint64_t seed, mesh_delays *delays_s)
{
    struct nbwf_net net = mesh_scenario_net(scenario);
    int64_t ttl_us = scenario->page_ttl_s * 1000000;
    struct pages *pages = memory_new(1, sizeof *pages);
    *pages = (struct pages){
        stage,
        scenario,
        delays_s,
        {seed},
        {stage->probes, PROBE_PAGE_DELIVERY, PROBE_PAGE_DELAY, .lifetime_us = ttl_us},
        {stage->probes, PROBE_RECEIPT_DELIVERY, PROBE_RECEIPT_DELAY, .lifetime_us = ttl_us},
        .gateway = nbwf_gateway_new(stage->nodes[MESH_GATEWAY], &net),
    };
    for (uint8_t address = MESH_GATEWAY + 1; address <= stage->count; address++) {
        nwn_portable_init(&pages->portables[address], address, random_next(&pages->random));
        pages->devices[address] = (struct nbwf_device){.node = stage->nodes[address],
                                                       .portable = &pages->portables[address]};
    }
    pages->due_us =
        mesh_stage_arrival_us(stage, &pages->random, stage->start_us, scenario->pages_per_hour);
    return (struct mesh_traffic){pages, due_us, wake, take, run, finish};
}
