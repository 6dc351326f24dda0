#include "sim/incident/field_mesh.h"

#include "radio/nbwf/paging_device.h"
#include "radio/nbwf/paging_gateway.h"
#include "scheduler/mesh/mesh.h"
#include "sim/mesh/node_radio.h"

enum {
    GATEWAY = 1,
    GOOD_LINK_DB = 10 /* above the noise, where bit errors are rare */
};

struct radio {
    struct responder *responder; /* or one of the next two */
    const struct incident_radio *fixed;
    const struct incident_aircraft *aircraft;
    struct nbwf_node *node; /* NULL while it is off */
    struct nbwf_device device;
};

struct field_mesh {
    struct scene *scene;
    uint16_t site;
    struct nbwf_net net;
    struct medium *medium;
    struct radio radios[NBWF_NODES_MAX + 1];
    struct nbwf_gateway *gateway;
    uint32_t reached;
};

struct field_mesh *field_mesh_start(struct scene *scene, uint16_t site)
{
    const struct incident *incident = scene->incident;
    if (incident->gateway.count == 0 || !scene_has(scene, incident->gateway.items[0].is_remedy))
        return NULL;
    struct field_mesh *mesh = memory_new(1, sizeof *mesh);
    *mesh = (struct field_mesh){scene, site, {GATEWAY}, medium_new(scene->seed, 0)};
    uint8_t *count = &mesh->net.nodes;
    mesh->radios[GATEWAY].fixed = &incident->gateway.items[0];
    for (size_t i = 0; i < incident->relays.count; i++)
        mesh->radios[++*count].fixed = &incident->relays.items[i];
    for (size_t i = 0; i < incident->aircraft.count; i++) {
        if (incident->aircraft.items[i].carries == PAYLOAD_RELAY)
            mesh->radios[++*count].aircraft = &incident->aircraft.items[i];
    }
    for (size_t i = 0; i < scene->responders.count; i++) {
        struct responder *responder = &scene->responders.items[i];
        if (incident->groups.items[responder->group].has_mesh)
            mesh->radios[responder->node = ++*count].responder = responder;
    }
    scheduler_set_gateways(scene->stage.scheduler, &site, 1);
    return mesh;
}

void field_mesh_free(struct field_mesh *mesh)
{
    if (!mesh)
        return;
    if (mesh->gateway)
        nbwf_gateway_free(mesh->gateway);
    for (unsigned address = 1; address <= mesh->net.nodes; address++)
        nbwf_node_free(mesh->radios[address].node);
    medium_free(mesh->medium);
    free(mesh);
}

bool field_mesh_is_up(const struct field_mesh *mesh)
{
    return mesh && mesh->gateway;
}

bool field_mesh_reaches(const struct field_mesh *mesh, uint8_t node)
{
    return mesh->reached & nbwf_bit(node);
}

static void send_survey(struct field_mesh *mesh)
{
    struct mesh_survey survey = {true, mesh->net};
    for (unsigned node = GATEWAY + 1; node <= mesh->net.nodes; node++) {
        struct mesh_member *member = &survey.members[survey.member_count];
        member->address = nbwf_gateway_member(mesh->gateway, (uint8_t)node, &member->path);
        survey.member_count += member->address != 0;
    }
    scheduler_take_survey(mesh->scene->stage.scheduler, mesh->site, &survey);
}

static void attend_gateway(struct field_mesh *mesh, int64_t now_us)
{
    struct mesh_report report = {mesh->site, now_us / 1000};
    for (struct nbwf_event event; nbwf_node_next_event(mesh->radios[GATEWAY].node, &event);) {
        if (!nbwf_gateway_take(mesh->gateway, now_us, &event, &report.note))
            continue;
        report.path = nbwf_path_reversed(&event.path);
        scheduler_hear_note(mesh->scene->stage.scheduler, &report);
        traffic_take_events(&mesh->scene->stage.traffic);
    }
    nbwf_gateway_run(mesh->gateway, now_us);
}

static void attend_radio(struct radio *radio, int64_t now_us)
{
    bool has_device = radio->responder && radio->responder->is_on_mesh;
    for (struct nbwf_event event; nbwf_node_next_event(radio->node, &event);) {
        if (has_device)
            nbwf_device_take(&radio->device, now_us, &event);
    }
    if (has_device) {
        nbwf_device_run(&radio->device, now_us);
        crowd_read_pages(radio->device.portable);
    }
}

void field_mesh_run(struct field_mesh *mesh, int64_t until_ms)
{
    if (!mesh)
        return;
    for (uint8_t address; (address = medium_step(mesh->medium, until_ms * 1000)) != NBWF_NOBODY;) {
        if (address == GATEWAY)
            attend_gateway(mesh, medium_now_us(mesh->medium));
        else
            attend_radio(&mesh->radios[address], medium_now_us(mesh->medium));
    }
    if (mesh->gateway)
        send_survey(mesh);
}

static void switch_radio(struct field_mesh *mesh, uint8_t address, int64_t now_ms)
{
    const struct scene *scene = mesh->scene;
    struct radio *radio = &mesh->radios[address];
    bool is_on = true;
    if (radio->aircraft)
        is_on = scene_is_on_station(scene, radio->aircraft, now_ms);
    else if (radio->fixed)
        is_on = scene_has(scene, radio->fixed->is_remedy) &&
                (radio->fixed->at_min == 0 || now_ms >= scene_time_ms(scene, radio->fixed->at_min));
    if (is_on && !radio->node) {
        struct nbwf_settings settings = {mesh->net, address, address == GATEWAY, scene->seed};
        radio->node = nbwf_node_new(&settings, now_ms * 1000);
        medium_switch_on(mesh->medium, address, node_radio(radio->node));
        if (address == GATEWAY) {
            mesh->gateway = nbwf_gateway_new(radio->node, &mesh->net);
            scheduler_set_site_up(scene->stage.scheduler, mesh->site, true);
        }
    } else if (!is_on && radio->node) {
        medium_switch_off(mesh->medium, address);
        nbwf_node_free(radio->node);
        radio->node = NULL;
    }
}

static struct path_end end_of(const struct scene *scene, const struct radio *radio)
{
    if (radio->responder)
        return scene_end(scene, radio->responder->at, PORTABLE_HEIGHT_M);
    if (radio->fixed)
        return scene_end(scene, radio->fixed->at, radio->fixed->height_m);
    return scene_end(scene, radio->aircraft->station, radio->aircraft->height_m);
}

static void survey_paths(struct field_mesh *mesh)
{
    const struct scene *scene = mesh->scene;
    uint32_t good[NBWF_NODES_MAX + 1] = {0};
    for (unsigned a = 1; a <= mesh->net.nodes; a++) {
        struct path_end one = end_of(scene, &mesh->radios[a]);
        for (unsigned b = 1; b < a; b++) {
            struct path_end other = end_of(scene, &mesh->radios[b]);
            struct random shadow = {scene_spot(scene, (struct point){one.east_m, one.north_m}) +
                                    scene_spot(scene, (struct point){other.east_m, other.north_m})};
            double loss_db =
                path_loss_hybrid_db(&one, &other, mesh->radios[GATEWAY].fixed->mhz, &shadow);
            medium_set_path(mesh->medium, (uint8_t)a, (uint8_t)b, loss_db);
            if (mesh->radios[a].node && mesh->radios[b].node &&
                MEDIUM_POWER_DBM - loss_db >= NBWF_NOISE_DBM + GOOD_LINK_DB) {
                good[a] |= nbwf_bit(b);
                good[b] |= nbwf_bit(a);
            }
        }
    }
    mesh->reached = nbwf_bit(GATEWAY);
    for (unsigned round = 1; round < mesh->net.nodes; round++) {
        for (unsigned node = 1; node <= mesh->net.nodes; node++)
            mesh->reached |= mesh->reached & nbwf_bit(node) ? good[node] : 0;
    }
}

static void choose_channel(struct scene *scene, struct radio *radio)
{
    struct responder *responder = radio->responder;
    struct crowd *crowd = &scene->stage.crowd;
    bool has_route = nbwf_node_gateway(radio->node) != NBWF_NOBODY;
    if (has_route == responder->is_on_mesh)
        return;
    responder->is_on_mesh = has_route;
    radio->device =
        (struct nbwf_device){radio->node, &crowd_person(crowd, responder->address)->link};
    if (has_route)
        crowd_switch_off(crowd, responder->address);
    else
        crowd_switch_on(crowd, responder->address);
}

static void take_plan(struct field_mesh *mesh, const struct mesh_plan *plan, int64_t now_us)
{
    for (size_t i = 0; i < plan->pages.count; i++) {
        const struct mesh_page *page = &plan->pages.items[i];
        nbwf_gateway_add_page(mesh->gateway,
                              &(struct nbwf_page){page->address, page->tag, page->priority,
                                                  now_us + page->lifetime_ms * INT64_C(1000),
                                                  plan->messages.bytes + page->message_at,
                                                  page->message_bytes});
    }
    for (size_t i = 0; i < plan->confirmations.count; i++)
        nbwf_gateway_confirm(mesh->gateway, &plan->confirmations.items[i]);
    nbwf_gateway_run(mesh->gateway, now_us);
}

void field_mesh_launch(struct field_mesh *mesh, const struct cycle_plan *plan)
{
    if (!mesh)
        return;
    for (unsigned address = 1; address <= mesh->net.nodes; address++) {
        switch_radio(mesh, (uint8_t)address, plan->cycle * CYCLE_MS);
        if (mesh->radios[address].responder)
            choose_channel(mesh->scene, &mesh->radios[address]);
    }
    survey_paths(mesh);
    if (mesh->gateway && plan->meshes.count > 0)
        take_plan(mesh, &plan->meshes.items[0], medium_now_us(mesh->medium));
}
