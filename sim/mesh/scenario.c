#include "sim/mesh/scenario.h"

#include "base/memory.h"

#define ANTENNA_HEIGHT_M 2.0
#define ABREAST_M 100.0
#define AT(member) offsetof(struct mesh_scenario, member)

static bool add_to_sweep(const struct setting_input *input, const char *word)
{
    struct mesh_sweep *sweep = input->member;
    if (sweep->count == MESH_SWEEP_MAX)
        return error_set(input->error, "give at most %d values", MESH_SWEEP_MAX);
    double *value = &sweep->values[sweep->count++];
    struct setting_input one = {input->setting, value, word, input->path, input->error};
    return setting_parse_real(&one) && (sweep->count == 1 || *value > value[-1] ||
                                        error_set(input->error, "give the values in rising order"));
}

static bool parse_sweep(const struct setting_input *input)
{
    struct mesh_sweep *sweep = input->member;
    char *text = memory_copy_text(input->value);
    char *rest;
    bool done = true;
    sweep->count = 0;
    for (char *word = strtok_r(text, ", ", &rest); done && word; word = strtok_r(NULL, ", ", &rest))
        done = add_to_sweep(input, word);
    free(text);
    return done && (sweep->count > 0 || error_set(input->error, "give at least one value"));
}

const struct setting mesh_settings[] = {
    {"mesh", "hops", setting_parse_integer, AT(hops), "3", 1, 7, NULL,
     "Ranks of nodes beyond the gateway"},
    {"mesh", "rank_nodes", setting_parse_integer, AT(rank_nodes), "2", 1, 4, NULL,
     "Nodes in each rank, 100 m apart"},
    {"mesh", "spacing_m", setting_parse_real, AT(spacing_m), "850", 35, 100000, "m",
     "From one rank to the next"},
    {"mesh", "relays", setting_parse_integer, AT(relays), "2", 0, NBWF_RELAYS_MAX, NULL,
     "Voice relays: the first node of so many ranks"},
    {"mesh", "packet_loss", parse_sweep, AT(packet_loss), "0,0.05,0.1,0.2", 0, 1, NULL,
     "Shares of the bursts that each receiver misses at random"},
    {"pages", "pages_per_hour", setting_parse_real, AT(pages_per_hour), "60", 0, 3600, NULL,
     "From the gateway to the last rank"},
    {"pages", "page_bytes", setting_parse_integer, AT(page_bytes), "160", 8, 2000, "bytes",
     "A page's size"},
    {"pages", "page_ttl_s", setting_parse_integer, AT(page_ttl_s), "600", 10, 3600, "s",
     "A page that takes longer is lost"},
    {"data", "data_per_hour", parse_sweep, AT(data_per_hour), "0,200,600", 0, 36000, NULL,
     "Loads of other datagrams, between any two nodes"},
    {"data", "data_bytes", setting_parse_integer, AT(data_bytes), "200", 8, NBWF_DATAGRAM_BYTES_MAX,
     "bytes", "Their size"},
    {"voice", "calls_per_hour", setting_parse_real, AT(voice.calls_per_hour), "30", 0, 3600, NULL,
     "Between any two nodes"},
    {"voice", "dialogue", setting_parse_flag, AT(voice.dialogue), "yes", 0, 0, NULL,
     "A call is a dialogue, or else a monologue"},
    {"voice", "multicast", setting_parse_flag, AT(voice.multicast), "yes", 0, 0, NULL,
     "All nodes listen, or else only the one called"},
    {"voice", "lognormal", setting_parse_flag, AT(voice.lognormal), "yes", 0, 0, NULL,
     "Talk spurts are lognormal and cut to 2 to 8 s, or else all alike"},
    {"voice", "talk_s", setting_parse_real, AT(voice.talk_s), "4", 2, 8, "s",
     "A talk spurt's mean length, before that cut"},
    {"voice", "needed_share", setting_parse_real, AT(voice.needed_share), "1", 0.01, 1, NULL,
     "Of a talk spurt's frames, to understand it"},
    {"voice", "another_task_share", setting_parse_real, AT(voice.another_task_share), "0", 0, 0.9,
     NULL, "The chance that a dialogue goes on for another exchange"},
    {0},
};

struct nbwf_net mesh_scenario_net(const struct mesh_scenario *scenario)
{
    struct nbwf_net net = {(uint8_t)(1 + scenario->hops * scenario->rank_nodes),
                           .relay_count = (uint8_t)MIN(scenario->relays, scenario->hops)};
    for (unsigned i = 0; i < net.relay_count; i++)
        net.relays[i] = (uint8_t)(MESH_GATEWAY + 1 + i * scenario->rank_nodes);
    return net;
}

struct medium_antenna mesh_scenario_antenna(const struct mesh_scenario *scenario, uint8_t address)
{
    struct position position = {0};
    if (address != MESH_GATEWAY) {
        int64_t index = address - MESH_GATEWAY - 1;
        int64_t rank = 1 + index / scenario->rank_nodes;
        position = position_travel(position, 90, (double)rank * scenario->spacing_m);
        position = position_travel(position, 0, (double)(index % scenario->rank_nodes) * ABREAST_M);
    }
    return (struct medium_antenna){position, ANTENNA_HEIGHT_M};
}
