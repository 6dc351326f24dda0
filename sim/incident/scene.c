#include "sim/incident/scene.h"

#define SPOT_M 25.0

struct position scene_position(struct position origin, struct point point)
{
    return position_travel(origin, atan2(point.east_m, point.north_m) * 180 / M_PI,
                           hypot(point.east_m, point.north_m));
}

struct point scene_point(struct position origin, struct position position)
{
    double distance_m = position_distance_m(origin, position);
    double bearing = position_bearing_deg(origin, position) * M_PI / 180;
    return (struct point){distance_m * sin(bearing), distance_m * cos(bearing)};
}

bool place_has(const struct incident_place *place, struct point point)
{
    return !place || (fabs(point.east_m - place->centre.east_m) <= place->width_m / 2 &&
                      fabs(point.north_m - place->centre.north_m) <= place->length_m / 2);
}

struct point place_draw(const struct incident_place *place, struct random *random)
{
    struct point point = place->centre;
    point.east_m += (random_unit(random) - 0.5) * place->width_m;
    point.north_m += (random_unit(random) - 0.5) * place->length_m;
    return point;
}

struct path_end scene_end(const struct scene *scene, struct point point, double height_m)
{
    struct path_end end = {point.east_m, point.north_m, height_m,
                           NULL,         point.east_m,  point.north_m};
    for (size_t i = 0; height_m < ROOF_HEIGHT_M && i < scene->incident->places.count; i++) {
        const struct incident_place *place = &scene->incident->places.items[i];
        if (!place->is_building || !place_has(place, point))
            continue;
        double east_m = point.east_m - place->centre.east_m;
        double north_m = point.north_m - place->centre.north_m;
        if (place->width_m / 2 - fabs(east_m) < place->length_m / 2 - fabs(north_m))
            end.wall_east_m = place->centre.east_m + copysign(place->width_m / 2, east_m);
        else
            end.wall_north_m = place->centre.north_m + copysign(place->length_m / 2, north_m);
        end.building = place;
        end.extra_db = place->extra_loss_db;
        break;
    }
    return end;
}

uint64_t scene_spot(const struct scene *scene, struct point point)
{
    uint64_t across = (uint64_t)llround(point.east_m / SPOT_M);
    return random_mix(scene->seed ^
                      random_mix(across << 32 ^ (uint64_t)llround(point.north_m / SPOT_M)));
}

bool scene_is_on_station(const struct scene *scene, const struct incident_aircraft *aircraft,
                         int64_t now_ms)
{
    double flown_s = (double)(now_ms - scene_time_ms(scene, aircraft->at_min)) / 1000;
    return scene_has(scene, aircraft->is_remedy) &&
           flown_s >= flight_leg_start_s(&aircraft->flight, FLIGHT_HOVER) &&
           flown_s < flight_leg_start_s(&aircraft->flight, FLIGHT_BACK);
}

struct responder *scene_responder(const struct scene *scene, uint32_t address)
{
    uint32_t subscribers = scene->stage.scenario->people.subscribers;
    return address > subscribers ? &scene->responders.items[address - subscribers - 1] : NULL;
}
