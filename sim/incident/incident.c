#include "sim/incident/incident.h"

#include <strings.h>

#include "radio/nbwf/address.h"
#include "sim/incident/path_loss.h"

enum {
    RESPONDERS_MAX = 100000,
    MESSAGES_MAX = 2000000
};

#define MESSAGE_BYTES_MAX 4e9

struct check {
    struct incident *incident;
    const char *path;
    const char *word;
    const struct section *section;
    struct error *error;
};

static bool refuse(const struct check *check)
{
    return error_wrap(check->error, "%s, line %d: [%s%s%s]", check->path, check->section->line,
                      check->word, *check->section->name ? " " : "", check->section->name);
}

static bool find_place(const struct check *check, struct place_name *named, const char *key,
                       bool is_needed)
{
    const struct incident *incident = check->incident;
    for (size_t i = 0; named->name && i < incident->places.count; i++) {
        if (strcasecmp(incident->places.items[i].section.name, named->name) == 0)
            named->place = &incident->places.items[i];
    }
    if (named->place || (!named->name && !is_needed))
        return true;
    if (named->name)
        error_set(check->error, "there is no area or building \"%.60s\"", named->name);
    else
        error_set(check->error, "it needs `%s`, the name of an area or a building", key);
    return refuse(check);
}

static bool find_group(const struct check *check, struct group_name *named)
{
    const struct incident *incident = check->incident;
    for (named->index = 0; named->name && named->index < incident->groups.count; named->index++) {
        if (strcasecmp(incident->groups.items[named->index].section.name, named->name) == 0)
            return true;
    }
    if (named->name)
        error_set(check->error, "there is no group \"%.60s\"", named->name);
    else
        error_set(check->error, "it needs `group`");
    return refuse(check);
}

static bool resolve_names(struct check check)
{
    struct incident *incident = check.incident;
    check.word = "group";
    for (size_t i = 0; i < incident->groups.count; i++) {
        check.section = &incident->groups.items[i].section;
        if (!find_place(&check, &incident->groups.items[i].in, "in", true))
            return false;
    }
    check.word = "event";
    for (size_t i = 0; i < incident->events.count; i++) {
        struct incident_event *event = &incident->events.items[i];
        bool moves = event->kind == EVENT_MOVE;
        check.section = &event->section;
        if (!find_place(&check, &event->in, "in", false) ||
            !find_place(&check, &event->to, "to", moves) ||
            (moves && !find_group(&check, &event->group)))
            return false;
    }
    check.word = "traffic";
    for (size_t i = 0; i < incident->traffic.count; i++) {
        check.section = &incident->traffic.items[i].section;
        if (!find_group(&check, &incident->traffic.items[i].group))
            return false;
    }
    return true;
}

static bool plan_flights(struct check check)
{
    check.word = "aircraft";
    for (size_t i = 0; i < check.incident->aircraft.count; i++) {
        struct incident_aircraft *aircraft = &check.incident->aircraft.items[i];
        double distance_m = hypot(aircraft->station.east_m - aircraft->base.east_m,
                                  aircraft->station.north_m - aircraft->base.north_m);
        aircraft->flight = flight_plan(&aircraft->airframe, aircraft->height_m, distance_m);
        check.section = &aircraft->section;
        if (aircraft->flight.seconds[FLIGHT_HOVER] <= 0) {
            error_set(check.error, "its battery cannot take it %.0f m to its station and back",
                      distance_m);
            return refuse(&check);
        }
    }
    return true;
}

static bool check_mesh(struct check check)
{
    const struct incident *incident = check.incident;
    size_t nodes = incident->relays.count;
    for (size_t i = 0; i < incident->groups.count; i++)
        nodes += incident->groups.items[i].has_mesh ? (size_t)incident->groups.items[i].size : 0;
    for (size_t i = 0; i < incident->aircraft.count; i++)
        nodes += incident->aircraft.items[i].carries == PAYLOAD_RELAY;
    if (incident->gateway.count == 0)
        return nodes == 0 ||
               error_set(check.error, "%s: mesh radios and relays need a [mesh] with its gateway",
                         check.path);
    check.word = "mesh";
    check.section = &incident->gateway.items[0].section;
    if (!path_loss_has_direct_models(incident->gateway.items[0].mhz))
        error_set(check.error, "the models hold from 758 to 798 mhz, and from 1900 to 2200");
    else if (nodes == 0 || nodes >= NBWF_NODES_MAX)
        error_set(check.error, "it has %zu radios and relays, and needs 1 to %d", nodes,
                  NBWF_NODES_MAX - 1);
    else
        return true;
    return refuse(&check);
}

/* The pages that a run must keep a record of, and might have to hold at once. */
static bool check_load(struct check check)
{
    const struct incident *incident = check.incident;
    double messages = 0;
    double bytes = 0;
    for (size_t i = 0; i < incident->traffic.count; i++) {
        const struct incident_traffic *traffic = &incident->traffic.items[i];
        double size = (double)incident->groups.items[traffic->group.index].size;
        double minutes = incident->outline.items[0].minutes;
        double gap_s =
            distribution_mean(&traffic->interval_s) +
            distribution_mean(&traffic->pause_s) / distribution_mean(&traffic->per_session);
        double count = 60 * (traffic->for_min > 0 ? fmin(traffic->for_min, minutes) : minutes) /
                       gap_s * size * (traffic->kind == TRAFFIC_ECHO ? size : 1);
        messages += count;
        bytes += count *
                 (distribution_mean(&traffic->bytes) + distribution_mean(&traffic->response_bytes));
    }
    if (incident_responders(incident) > RESPONDERS_MAX)
        return error_set(check.error, "%s: there are more than %d responders", check.path,
                         RESPONDERS_MAX);
    return (messages <= MESSAGES_MAX && bytes <= MESSAGE_BYTES_MAX) ||
           error_set(check.error,
                     "%s: the groups would get about %.0f pages of %.1f GB in all; the limits are "
                     "%d and 4 GB",
                     check.path, messages, bytes / 1e9, MESSAGES_MAX);
}

bool incident_check(struct incident *incident, const char *path, struct error *error)
{
    struct check check = {incident, path, .error = error};
    return resolve_names(check) && plan_flights(check) && check_mesh(check) && check_load(check);
}

bool incident_has_remedy(const struct incident *incident)
{
    bool has = incident->gateway.count > 0 && incident->gateway.items[0].is_remedy;
    for (size_t i = 0; i < incident->events.count; i++)
        has |= incident->events.items[i].is_remedy;
    for (size_t i = 0; i < incident->relays.count; i++)
        has |= incident->relays.items[i].is_remedy;
    for (size_t i = 0; i < incident->aircraft.count; i++)
        has |= incident->aircraft.items[i].is_remedy;
    return has;
}

uint32_t incident_responders(const struct incident *incident)
{
    int64_t count = 0;
    for (size_t i = 0; i < incident->groups.count; i++)
        count += incident->groups.items[i].size;
    return (uint32_t)count;
}
