#include "sim/incident/responders.h"

#include "sim/incident/field_mesh.h"

static struct person *survey(struct scene *scene, const struct responder *responder)
{
    struct person *person = crowd_person(&scene->stage.crowd, responder->address);
    struct path_end end = scene_end(scene, responder->at, PORTABLE_HEIGHT_M);
    person->building_db = path_loss_walls_db(&end);
    channel_survey_in(&scene->stage.ether.channel, scene_position(scene->origin, responder->at),
                      (struct surroundings){scene_spot(scene, responder->at),
                                            scene->stage.scenario->shadowing_db,
                                            person->building_db},
                      &person->reach);
    return person;
}

void responders_start(struct scene *scene)
{
    uint32_t address = scene->stage.scenario->people.subscribers;
    for (size_t group = 0; group < scene->incident->groups.count; group++) {
        const struct incident_group *crew = &scene->incident->groups.items[group];
        for (int64_t i = 0; i < crew->size; i++) {
            struct responder *responder = ARRAY_ADD(scene->responders);
            address++;
            *responder = (struct responder){address, group, .place = crew->in.place,
                                            .random = {random_mix(scene->seed + address)}};
            responder->at = responder->goal = place_draw(responder->place, &responder->random);
            survey(scene, responder)->pages++; /* so that the crowd never puts it away */
            crowd_switch_on(&scene->stage.crowd, address);
        }
    }
}

void responders_send(struct scene *scene, size_t group, const struct incident_place *to)
{
    for (size_t i = 0; i < scene->responders.count; i++) {
        struct responder *responder = &scene->responders.items[i];
        if (responder->group == group) {
            responder->place = to;
            responder->goal = place_draw(to, &responder->random);
        }
    }
}

/* Returns whether it has moved. One that roams picks its next goal on arriving. */
static bool walk(struct responder *responder, const struct incident_group *crew)
{
    double east_m = responder->goal.east_m - responder->at.east_m;
    double north_m = responder->goal.north_m - responder->at.north_m;
    double left_m = hypot(east_m, north_m);
    double step_m = crew->speed_m_s * CYCLE_MS / 1000;
    if (left_m > step_m) {
        responder->at.east_m += east_m * step_m / left_m;
        responder->at.north_m += north_m * step_m / left_m;
        return true;
    }
    responder->at = responder->goal;
    if (crew->roams)
        responder->goal = place_draw(responder->place, &responder->random);
    return left_m > 0;
}

void responders_advance(struct scene *scene)
{
    for (size_t i = 0; i < scene->responders.count; i++) {
        struct responder *responder = &scene->responders.items[i];
        if (walk(responder, &scene->incident->groups.items[responder->group])) {
            survey(scene, responder);
            crowd_wake(&scene->stage.crowd, responder->address);
        }
    }
}

enum absence responders_absence(struct scene *scene, uint32_t address)
{
    struct crowd *crowd = &scene->stage.crowd;
    const struct responder *responder = scene_responder(scene, address);
    const struct person *person = crowd_person(crowd, address);
    bool has_mesh = responder && responder->node && field_mesh_is_up(scene->mesh);
    if (!responder && crowd->subscribers[address].off)
        return ABSENCE_OFF;
    if (crowd_is_covered(crowd, person, SITES_THAT_WORK) ||
        (has_mesh && field_mesh_reaches(scene->mesh, responder->node)))
        return ABSENCE_NONE;
    if (has_mesh)
        return ABSENCE_NO_MESH_PATH;
    if (crowd_is_covered(crowd, person, SITES_AS_BUILT))
        return ABSENCE_SITES_LOST;
    return person->building_db > 0 ? ABSENCE_INDOORS : ABSENCE_NO_COVERAGE;
}
