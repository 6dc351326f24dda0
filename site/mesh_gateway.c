#include "site/mesh_gateway.h"
#include "site/render.h"

enum {
    LOOK_US = 1000000
};

void mesh_gateway_stop(struct mesh_gateway *gateway)
{
    if (gateway->node) {
        nbwf_gateway_free(gateway->paging);
        nbwf_node_free(gateway->node);
    }
    *gateway = (struct mesh_gateway){gateway->net, gateway->owner, gateway->report};
}

void mesh_gateway_start(struct mesh_gateway *gateway, int64_t now_us, uint64_t seed)
{
    mesh_gateway_stop(gateway);
    struct nbwf_settings settings = {gateway->net, MESH_GATEWAY_NODE, true, seed};
    gateway->node = nbwf_node_new(&settings, now_us);
    gateway->paging = nbwf_gateway_new(gateway->node, &gateway->net);
    gateway->now_us = now_us;
}

/* True if what it reaches has changed. */
static bool look(struct mesh_gateway *gateway)
{
    struct mesh_reach *reach = &gateway->reach;
    bool changed = false;
    for (uint8_t i = 0; gateway->node && i < gateway->net.nodes; i++) {
        struct nbwf_path path = {0};
        uint32_t address = nbwf_gateway_member(gateway->paging, (uint8_t)(i + 1), &path);
        changed |= address != reach->addresses[i] ||
                   (address != 0 && (path.count != reach->paths[i].count ||
                                     memcmp(path.nodes, reach->paths[i].nodes, path.count) != 0));
        reach->addresses[i] = address;
        reach->paths[i] = path;
    }
    gateway->looked_us = gateway->now_us;
    return changed;
}

static void count_bursts(struct mesh_gateway *gateway, Sitelink__MeshSurvey *survey)
{
    const struct nbwf_node *node = gateway->node;
    uint64_t heard = nbwf_node_count(node, NBWF_BURSTS_HEARD);
    uint64_t dropped = nbwf_node_count(node, NBWF_BURSTS_TRUNCATED) +
                       nbwf_node_count(node, NBWF_BURSTS_CORRUPT) +
                       nbwf_node_count(node, NBWF_BURSTS_INVALID);
    survey->bursts_heard = (uint32_t)(heard - gateway->bursts_heard);
    survey->bursts_dropped = (uint32_t)(dropped - gateway->bursts_dropped);
    gateway->bursts_heard = heard;
    gateway->bursts_dropped = dropped;
}

void mesh_gateway_survey(struct mesh_gateway *gateway)
{
    Sitelink__MeshSurvey__Member members[NBWF_NODES_MAX];
    Sitelink__MeshSurvey__Member *listed[NBWF_NODES_MAX];
    Sitelink__MeshSurvey survey = SITELINK__MESH_SURVEY__INIT;
    survey.radio_up = gateway->node != NULL;
    survey.nodes = gateway->net.nodes;
    survey.relays = (ProtobufCBinaryData){gateway->net.relay_count, gateway->net.relays};
    survey.members = listed;
    for (size_t i = 0; i < gateway->net.nodes; i++) {
        struct nbwf_path *path = &gateway->reach.paths[i];
        sitelink__mesh_survey__member__init(&members[i]);
        members[i].address = gateway->reach.addresses[i];
        members[i].path = (ProtobufCBinaryData){path->count, path->nodes};
        if (members[i].address != 0)
            listed[survey.n_members++] = &members[i];
    }
    if (gateway->node)
        count_bursts(gateway, &survey);
    Sitelink__Report report = SITELINK__REPORT__INIT;
    report.event_case = SITELINK__REPORT__EVENT_MESH_SURVEY;
    report.mesh_survey = &survey;
    gateway->report(gateway->owner, &report);
}

static void report_note(struct mesh_gateway *gateway, struct nbwf_event *event)
{
    struct nbwf_path outward = nbwf_path_reversed(&event->path);
    Sitelink__MeshNote note = SITELINK__MESH_NOTE__INIT;
    note.path = (ProtobufCBinaryData){outward.count, outward.nodes};
    note.note = (ProtobufCBinaryData){event->size, event->bytes};
    Sitelink__Report report = SITELINK__REPORT__INIT;
    report.event_case = SITELINK__REPORT__EVENT_MESH_NOTE;
    report.mesh_note = &note;
    gateway->report(gateway->owner, &report);
}

void mesh_gateway_run(struct mesh_gateway *gateway, int64_t now_us)
{
    gateway->now_us = now_us;
    bool noted = false;
    struct nbwf_note note;
    for (struct nbwf_event event; nbwf_node_next_event(gateway->node, &event);) {
        if (nbwf_gateway_take(gateway->paging, now_us, &event, &note)) {
            report_note(gateway, &event);
            noted = true;
        }
    }
    nbwf_gateway_run(gateway->paging, now_us);
    if ((noted || now_us >= gateway->looked_us + LOOK_US) && look(gateway))
        mesh_gateway_survey(gateway);
}

static bool is_address(uint32_t address)
{
    return address >= 1 && address <= NWN_ADDRESS_MAX;
}

bool mesh_plan_check(const Sitelink__Mesh *plan, struct error *error)
{
    for (size_t i = 0; i < plan->n_pages; i++) {
        const Sitelink__MeshPage *page = plan->pages[i];
        if (!is_address(page->address) || page->priority >= PRIORITIES || page->message.len == 0 ||
            page->message.len > NBWF_PAGE_BYTES_MAX)
            return error_set(error, "mesh page %zu has an address, priority or size out of range",
                             i);
    }
    for (size_t i = 0; i < plan->n_confirmations; i++) {
        const Sitelink__Call *call = plan->confirmations[i];
        if (!is_address(call->address) || call->answer > PAGE_CHOICES_MAX ||
            (call->kind != SITELINK__CALL__KIND__CONFIRM_ANSWER &&
             call->kind != SITELINK__CALL__KIND__CONFIRM_INBOUND))
            return error_set(error, "mesh confirmation %zu has a kind or value out of range", i);
    }
    return true;
}

bool mesh_gateway_take_plan(struct mesh_gateway *gateway, const Sitelink__Mesh *plan)
{
    bool all = true;
    for (size_t i = 0; i < plan->n_pages; i++) {
        const Sitelink__MeshPage *given = plan->pages[i];
        struct nbwf_page page = {.address = given->address,
                                 .tag = given->tag,
                                 .priority = (enum priority)given->priority,
                                 .until_us = gateway->now_us + given->lifetime_ms * INT64_C(1000),
                                 .message = given->message.data,
                                 .message_bytes = given->message.len};
        all &= nbwf_gateway_add_page(gateway->paging, &page);
    }
    for (size_t i = 0; i < plan->n_confirmations; i++) {
        struct nwn_call call = render_call(plan->confirmations[i]);
        nbwf_gateway_confirm(gateway->paging, &call);
    }
    return all;
}
