/* One rehearsal as its parts share it, and the ground that it stands on. Only the incident's own
 * files include this. rehearsal.c owns it all. */
#pragma once

#include "sim/incident/incident.h"
#include "sim/incident/path_loss.h"
#include "sim/incident/record.h"
#include "sim/run/stage.h"

struct responder {
    uint32_t address;
    size_t group;
    struct point at;
    struct point goal;
    const struct incident_place *place; /* that it is in, or on its way to */
    struct random random;
    uint8_t node; /* on the mesh, or 0 */
    bool is_on_mesh;
};

struct scene {
    const struct incident *incident;
    bool has_remedy;
    struct position origin;
    uint64_t seed;
    struct run_stage stage;
    struct record *record;

    ARRAY(struct responder) responders; /* group after group */
    struct dispatch *dispatch;
    struct field_mesh *mesh; /* or NULL */
};

static inline int64_t scene_time_ms(const struct scene *scene, double minutes)
{
    return scene->stage.ledger.first_cycle * CYCLE_MS + llround(minutes * 60000);
}

/* Whether a part of the incident is in this run. */
static inline bool scene_has(const struct scene *scene, bool is_remedy)
{
    return scene->has_remedy || !is_remedy;
}

struct position scene_position(struct position origin, struct point point);
struct point scene_point(struct position origin, struct position position);

bool place_has(const struct incident_place *place, struct point point); /* NULL has all */
struct point place_draw(const struct incident_place *place, struct random *random);

/* An antenna there, in whichever building that is. */
struct path_end scene_end(const struct scene *scene, struct point point, double height_m);

/* The same for places within a few metres, so that shadowing stays while one stands still. */
uint64_t scene_spot(const struct scene *scene, struct point point);

bool scene_is_on_station(const struct scene *scene, const struct incident_aircraft *aircraft,
                         int64_t now_ms);

struct responder *scene_responder(const struct scene *scene, uint32_t address); /* or NULL */
