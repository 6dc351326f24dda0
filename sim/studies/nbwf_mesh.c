#include "sim/studies/nbwf_mesh.h"

#include "sim/mesh/data.h"
#include "sim/mesh/node_radio.h"
#include "sim/mesh/voice.h"
#include "sim/run/result.h"

enum {
    WARM_UP_US = 120000000, /* for routes and announcements */
    KINDS = 3
};

struct mesh {
    struct medium *medium;
    struct mesh_stage stage;
    struct mesh_traffic kinds[KINDS];
};

static void sample_baseband(void *context, enum medium_probe probe, uint8_t from, uint8_t to,
                            double value)
{
    static const enum probe probes[] = {[MEDIUM_PREAMBLE_SNR_DB] = PROBE_PREAMBLE_SNR,
                                        [MEDIUM_SENDERS_IN_RANGE] = PROBE_SENDERS_IN_RANGE,
                                        [MEDIUM_PAYLOAD_SNR_DB] = PROBE_PAYLOAD_SNR};
    const struct mesh *mesh = context;
    int64_t now_us = medium_now_us(mesh->medium);
    if (now_us >= mesh->stage.start_us && now_us < mesh->stage.end_us)
        probes_add(mesh->stage.probes, probes[probe], now_us, from, to, value);
}

static void place_nodes(struct mesh *mesh, const struct mesh_scenario *scenario,
                        struct random *random)
{
    struct nbwf_net net = mesh_scenario_net(scenario);
    for (uint8_t address = 1; address <= net.nodes; address++) {
        struct nbwf_settings settings = {net, address, address == MESH_GATEWAY,
                                         random_next(random)};
        mesh->stage.nodes[address] = nbwf_node_new(&settings, 0);
        medium_switch_on(mesh->medium, address, node_radio(mesh->stage.nodes[address]));
        for (uint8_t other = 1; other < address; other++)
            medium_set_path(mesh->medium, address, other,
                            medium_path_db(mesh_scenario_antenna(scenario, address),
                                           mesh_scenario_antenna(scenario, other)));
    }
}

static void serve_node(struct mesh *mesh, int64_t now_us, uint8_t address)
{
    struct nbwf_event event;
    while (nbwf_node_next_event(mesh->stage.nodes[address], &event))
        for (struct mesh_traffic *kind = mesh->kinds; kind < mesh->kinds + KINDS; kind++)
            kind->take(kind->self, now_us, address, &event);
    for (struct mesh_traffic *kind = mesh->kinds; kind < mesh->kinds + KINDS; kind++)
        if (kind->run)
            kind->run(kind->self, now_us, address);
}

/* Until `end_us`, and then until no traffic has anything to wait for. */
static void play(struct mesh *mesh, int64_t end_us)
{
    for (;;) {
        struct mesh_traffic *first = mesh->kinds;
        for (struct mesh_traffic *kind = first + 1; kind < mesh->kinds + KINDS; kind++)
            if (kind->due_us(kind->self) < first->due_us(first->self))
                first = kind;
        int64_t due_us = first->due_us(first->self);
        uint8_t called = medium_step(mesh->medium, due_us == INT64_MAX ? end_us : due_us);
        int64_t now_us = medium_now_us(mesh->medium);
        if (called != NBWF_NOBODY) {
            serve_node(mesh, now_us, called);
        } else if (due_us != INT64_MAX) {
            first->wake(first->self, now_us);
            for (uint8_t address = 1; address <= mesh->stage.count; address++)
                serve_node(mesh, now_us, address);
        } else {
            return;
        }
    }
}

static void finish(struct mesh *mesh, struct mesh_point *point)
{
    for (struct mesh_traffic *kind = mesh->kinds; kind < mesh->kinds + KINDS; kind++)
        kind->finish(kind->self);
    for (uint8_t address = 1; address <= mesh->stage.count; address++) {
        for (enum nbwf_counter counter = 0; counter < NBWF_COUNTERS; counter++)
            point->counters[counter] += nbwf_node_count(mesh->stage.nodes[address], counter);
        nbwf_node_free(mesh->stage.nodes[address]);
    }
    medium_free(mesh->medium);
    probes_end_run(point->probes);
    ARRAY_SORT(point->page_delays_s, result_shortest_first);
}

void nbwf_mesh_run(const struct mesh_scenario *scenario, double hours, uint64_t seed,
                   struct mesh_point *point)
{
    int64_t length_us = llround(hours * 3.6e9);
    if (!point->probes) {
        point->nodes = mesh_scenario_net(scenario).nodes;
        point->probes = probes_new(point->nodes, WARM_UP_US, length_us);
    }
    struct random random = {seed};
    struct mesh mesh = {.medium = medium_new(random_next(&random), 0),
                        .stage = {point->nodes, .probes = point->probes, .start_us = WARM_UP_US,
                                  .end_us = WARM_UP_US + length_us}};
    medium_set_packet_loss(mesh.medium, point->packet_loss);
    medium_watch(mesh.medium, (struct medium_watcher){&mesh, sample_baseband});
    place_nodes(&mesh, scenario, &random);
    mesh.kinds[0] = mesh_pages(&mesh.stage, scenario, random_next(&random), &point->page_delays_s);
    mesh.kinds[1] = mesh_voice(&mesh.stage, &scenario->voice, random_next(&random));
    mesh.kinds[2] = mesh_data(&mesh.stage, point->data_per_hour, (size_t)scenario->data_bytes,
                              random_next(&random));
    play(&mesh, mesh.stage.end_us + MAX(scenario->page_ttl_s, MESH_DATA_LIFETIME_S) * 1000000);
    finish(&mesh, point);
}

double nbwf_mesh_page_p99_s(const struct mesh_point *point)
{
    uint64_t rank = DIVIDE_UP(99 * probes_overall(point->probes, PROBE_PAGE_DELIVERY).samples, 100);
    return rank > 0 && rank <= point->page_delays_s.count ? point->page_delays_s.items[rank - 1]
                                                          : NAN;
}

void nbwf_mesh_free(struct mesh_point *point)
{
    probes_free(point->probes);
    free(point->page_delays_s.items);
}
