#include "sim/incident/rehearsal.h"

#include "sim/incident/dispatch.h"
#include "sim/incident/field_mesh.h"
#include "sim/incident/responders.h"

#define NEAREST_SITE_M 200000.0
#define SURGE_BYTES_MAX 8e9

enum {
    REGISTERING_MAX = 1000000
};

/* The network's own sites, and then those that fly. */
struct sites {
    struct layout layout;
    size_t own_count;
    const struct incident_event **lost_by; /* by site; NULL while it stands */
    uint16_t gateway_id;
};

static const struct site *nearest_site(const struct layout *layout, struct position place)
{
    const struct site *nearest = layout->sites.items;
    for (const struct site *site = nearest; site < layout->sites.items + layout->sites.count;
         site++) {
        if (position_distance_m(site_position(site), place) <
            position_distance_m(site_position(nearest), place))
            nearest = site;
    }
    return nearest;
}

static bool check_surges(const struct rehearsal *rehearsal, struct error *error)
{
    const struct scenario *scenario = rehearsal->scenario;
    const struct scenario_traffic *traffic = &scenario->traffic;
    double hours = scenario->hours + scenario->follow_hours;
    double bytes = 0;
    for (size_t i = 0; i < rehearsal->incident->events.count; i++) {
        const struct incident_event *event = &rehearsal->incident->events.items[i];
        if (event->kind == EVENT_REGISTER && !event->in.place &&
            scenario->people.subscribers * event->share > REGISTERING_MAX)
            return error_set(
                error,
                "[event %s] would have over %d portables register; give it a place or a share",
                event->section.name, REGISTERING_MAX);
        if (event->kind == EVENT_SURGE)
            bytes += (event->factor - 1) *
                     (event->for_min > 0 ? fmin(event->for_min / 60, hours) : hours) *
                     traffic->pages_per_subscriber_hour * scenario->people.subscribers *
                     (traffic->page_mean_bytes + 1000);
    }
    return bytes <= SURGE_BYTES_MAX || error_set(error,
                                                 "the surges could bring %.0f GB of pages, and the "
                                                 "limit is 8; lessen them, or the subscribers",
                                                 bytes / 1e9);
}

bool rehearsal_prepare(struct rehearsal *rehearsal, struct error *error)
{
    const struct layout *layout = rehearsal->layout;
    const struct incident_outline *outline = rehearsal->incident->outline.items;
    if (layout->reverse_reuse > 0 || rehearsal->scenario->traffic.saturated)
        return error_set(
            error,
            "an incident needs a network on a map that is not saturated, such as city or nation");
    const struct settlement *largest = layout->settlements.items;
    for (size_t i = 0; i < layout->settlements.count; i++) {
        if (layout->settlements.items[i].weight > largest->weight)
            largest = &layout->settlements.items[i];
    }
    rehearsal->origin = outline->has_origin ? outline->origin : largest->centre;
    double distance_m = position_distance_m(site_position(nearest_site(layout, rehearsal->origin)),
                                            rehearsal->origin);
    if (distance_m > NEAREST_SITE_M)
        return error_set(error,
                         "[incident] origin is %.0f km from the nearest site; give its latitude "
                         "first, with south and west negative",
                         distance_m / 1000);
    return check_surges(rehearsal, error);
}

static uint16_t unused_id(const struct layout *layout, uint16_t after)
{
    for (uint16_t id = after + 1;; id++) {
        size_t i = 0;
        while (i < layout->sites.count && layout->sites.items[i].id != id)
            i++;
        if (i == layout->sites.count)
            return id;
    }
}

/* An airborne site is configured from the start, in the zone of the nearest, and is down until it
 * is on station. */
static struct sites lay_out(const struct rehearsal *rehearsal)
{
    const struct layout *own = rehearsal->layout;
    struct sites sites = {*own, own->sites.count,
                          memory_new(own->sites.count, sizeof *sites.lost_by)};
    sites.layout.sites.items =
        memory_copy(own->sites.items, own->sites.count * sizeof *own->sites.items);
    sites.layout.sites.capacity = own->sites.count;
    uint16_t id = sites.gateway_id = unused_id(own, 0);
    for (size_t i = 0; i < rehearsal->incident->aircraft.count; i++) {
        const struct incident_aircraft *aircraft = &rehearsal->incident->aircraft.items[i];
        struct position at = scene_position(rehearsal->origin, aircraft->station);
        if (aircraft->carries != PAYLOAD_SITE)
            continue;
        id = unused_id(own, id);
        *ARRAY_ADD(sites.layout.sites) = (struct site){id,
                                                       nearest_site(own, at)->zone,
                                                       at.latitude,
                                                       at.longitude,
                                                       aircraft->height_m,
                                                       aircraft->power_dbm,
                                                       .receivers = 1};
    }
    sites.layout.temporary_count = sites.layout.sites.count - own->sites.count;
    return sites;
}

struct ranked {
    size_t site;
    double rank;
};

static int by_rank(const void *a, const void *b)
{
    return COMPARE(((const struct ranked *)a)->rank, ((const struct ranked *)b)->rank);
}

/* A loss's share is of all the place's sites, and a restoration's of those that are down. */
static void change_sites(struct scene *scene, struct sites *sites,
                         const struct incident_event *event, struct random *random)
{
    bool loses = event->kind == EVENT_LOSE_SITES;
    struct point centre = event->in.place ? event->in.place->centre : (struct point){0};
    ARRAY(struct ranked) candidates = {0};
    size_t in_place = 0;
    for (size_t i = 0; i < sites->own_count; i++) {
        struct point at = scene_point(scene->origin, site_position(&sites->layout.sites.items[i]));
        double chance = random_unit(random);
        if (!place_has(event->in.place, at))
            continue;
        in_place++;
        if (loses == !sites->lost_by[i])
            *ARRAY_ADD(candidates) =
                (struct ranked){i, event->nearest_first ? hypot(at.east_m - centre.east_m,
                                                                at.north_m - centre.north_m)
                                                        : chance};
    }
    ARRAY_SORT(candidates, by_rank);
    size_t count =
        (size_t)ceil(event->share * (double)(loses ? in_place : candidates.count) - 1e-9);
    for (size_t i = 0; i < MIN(count, candidates.count); i++) {
        sites->lost_by[candidates.items[i].site] = loses ? event : NULL;
        scene->record->was_lost.items[candidates.items[i].site] = true;
    }
    free(candidates.items);
}

static void register_at_once(struct scene *scene, const struct incident_event *event,
                             struct random *random)
{
    struct crowd *crowd = &scene->stage.crowd;
    for (uint32_t address = 1; address <= crowd->people->subscribers; address++) {
        if (random_chance(random, event->share) && !crowd->subscribers[address].off &&
            place_has(event->in.place, scene_point(scene->origin, crowd_position(crowd, address))))
            crowd_switch_on(crowd, address);
    }
}

/* An event takes effect at the first launch that is not before it. */
static bool falls_due(const struct scene *scene, double minutes, int64_t launch_ms)
{
    int64_t at_ms = scene_time_ms(scene, minutes);
    return at_ms <= launch_ms && at_ms > launch_ms - CYCLE_MS;
}

static void let_events_happen(struct scene *scene, struct sites *sites, int64_t launch_ms)
{
    for (size_t i = 0; i < scene->incident->events.count; i++) {
        const struct incident_event *event = &scene->incident->events.items[i];
        struct random random = {random_mix(scene->seed ^ (i + 1) << 40)};
        if (scene_has(scene, event->is_remedy) && falls_due(scene, event->at_min, launch_ms)) {
            if (event->kind == EVENT_LOSE_SITES || event->kind == EVENT_RESTORE_SITES)
                change_sites(scene, sites, event, &random);
            else if (event->kind == EVENT_REGISTER)
                register_at_once(scene, event, &random);
            else if (event->kind == EVENT_MOVE)
                responders_send(scene, event->group.index, event->to.place);
        }
        bool ends =
            event->for_min > 0 && falls_due(scene, event->at_min + event->for_min, launch_ms);
        for (size_t site = 0; ends && site < sites->own_count; site++) {
            if (sites->lost_by[site] == event)
                sites->lost_by[site] = NULL;
        }
    }
}

/* The cycle has been planned already, so the scheduler learns of a change only for the next. */
static uint32_t switch_sites(struct scene *scene, const struct sites *sites, int64_t launch_ms)
{
    const struct incident_aircraft *aircraft = scene->incident->aircraft.items;
    uint32_t up = 0;
    for (size_t i = 0; i < sites->layout.sites.count; i++) {
        while (i >= sites->own_count && aircraft->carries != PAYLOAD_SITE)
            aircraft++;
        bool works = i < sites->own_count ? !sites->lost_by[i]
                                          : scene_is_on_station(scene, aircraft++, launch_ms);
        stage_switch_site(&scene->stage, i, works);
        up += works;
    }
    return up;
}

static void note_cycle(struct scene *scene, uint32_t sites_up)
{
    struct recorded_cycle noted = {sites_up};
    struct scheduler_backlog backlog = scheduler_backlog(scene->stage.scheduler);
    for (size_t i = 0; i < PRIORITIES; i++)
        noted.waiting += (uint32_t)backlog.pages[i];
    for (size_t i = 0; i < scene->responders.count; i++) {
        noted.responders_reachable +=
            responders_absence(scene, scene->responders.items[i].address) == ABSENCE_NONE;
        noted.on_mesh += scene->responders.items[i].is_on_mesh;
    }
    *ARRAY_ADD(scene->record->cycles) = noted;
}

static void run_cycle(struct scene *scene, struct sites *sites, int64_t cycle)
{
    int64_t launch_ms = cycle * CYCLE_MS;
    field_mesh_run(scene->mesh, launch_ms - SCHEDULER_LEAD_MS);
    stage_hear(&scene->stage, cycle);
    dispatch_offer(scene->dispatch, launch_ms - SCHEDULER_LEAD_MS);
    const struct cycle_plan *plan = stage_plan(&scene->stage, cycle);
    field_mesh_run(scene->mesh, launch_ms);

    let_events_happen(scene, sites, launch_ms);
    uint32_t sites_up = switch_sites(scene, sites, launch_ms);
    responders_advance(scene);
    field_mesh_launch(scene->mesh, plan);
    stage_air(&scene->stage, plan);
    if (ledger_is_measuring(&scene->stage.ledger, launch_ms))
        note_cycle(scene, sites_up);
}

void rehearsal_run(const struct rehearsal *rehearsal, uint64_t seed, bool with_remedy,
                   const struct run_hooks *hooks, struct record *record)
{
    struct scenario scenario = *rehearsal->scenario;
    scenario.people.responders = incident_responders(rehearsal->incident);
    struct sites sites = lay_out(rehearsal);
    *record = (struct record){0};
    while (record->was_lost.count < sites.own_count)
        *ARRAY_ADD(record->was_lost) = false;

    struct scene *scene = memory_new(1, sizeof *scene);
    *scene = (struct scene){rehearsal->incident, with_remedy, rehearsal->origin, random_mix(seed),
                            .record = record};
    stage_start(&scene->stage, &scenario, &sites.layout, seed, hooks, &record->result);
    responders_start(scene);
    scene->mesh = field_mesh_start(scene, sites.gateway_id);
    scene->dispatch = dispatch_start(scene);
    int64_t cycle = STAGE_FIRST_CYCLE;
    while (stage_goes_on(&scene->stage, cycle, dispatch_is_waiting(scene->dispatch)))
        run_cycle(scene, &sites, cycle++);

    stage_hear_all(&scene->stage, cycle);
    dispatch_finish(scene->dispatch, cycle * CYCLE_MS);
    field_mesh_free(scene->mesh);
    stage_finish(&scene->stage, cycle);
    free(scene->responders.items);
    free(scene);
    free(sites.layout.sites.items);
    free(sites.lost_by);
}

void record_free(struct record *record)
{
    result_free(&record->result);
    free(record->messages.items);
    free(record->cycles.items);
    free(record->was_lost.items);
}
