#include "sim/incident/path_loss.h"

#include "zoning/propagation.h"

#define LIGHT_M_PER_S 3e8
#define NEAREST_M 3.0
#define MACRO_NEAREST_M 10.0
#define SIGHT_FARTHEST_M 5000.0
#define STREETS_FARTHEST_M 2000.0
#define MAST_HEIGHT_M 10.0 /* from here up, an outdoor antenna is a macro cell's */

static bool is_public_safety_band(double mhz)
{
    return mhz >= 758 && mhz <= 798;
}

bool path_loss_has_direct_models(double mhz)
{
    return is_public_safety_band(mhz) || (mhz >= 1900 && mhz <= 2200);
}

double path_loss_free_space_db(double distance_m, double mhz)
{
    return 20 * log10(distance_m) + 46.4 + 20 * log10(mhz / 5000);
}

static double breakpoint_m(double one_effective_m, double other_effective_m, double mhz)
{
    return 4 * one_effective_m * other_effective_m * mhz * 1e6 / LIGHT_M_PER_S;
}

/* WINNER+ B1, and never less than in free space. */
struct street {
    double base_m;
    double base_effective_m;
    double mobile_effective_m;
    double hidden_offset_db;
};

static double street_db(struct street street, double distance_m, double mhz, bool in_sight)
{
    if (!path_loss_has_direct_models(mhz) ||
        distance_m > (in_sight ? SIGHT_FARTHEST_M : STREETS_FARTHEST_M))
        return NAN;
    double free_db = path_loss_free_space_db(fmax(distance_m, 1), mhz);
    if (distance_m < NEAREST_M)
        return free_db;
    double distance = log10(distance_m);
    double frequency = log10(mhz / 1000);
    if (!in_sight) {
        double band_db =
            is_public_safety_band(mhz) ? 16.33 + 26.16 * frequency : 14.78 + 34.97 * frequency;
        double height = log10(street.base_m);
        return fmax(free_db, (44.9 - 6.55 * height) * distance + 5.83 * height + band_db +
                                 street.hidden_offset_db);
    }
    if (distance_m <= breakpoint_m(street.base_effective_m, street.mobile_effective_m, mhz))
        return fmax(free_db, 22.7 * distance + 27 + 20 * frequency);
    return fmax(free_db, 40 * distance + 7.56 -
                             17.3 * log10(street.base_effective_m * street.mobile_effective_m) +
                             2.7 * frequency);
}

double path_loss_outdoor_db(double distance_m, double mhz, bool in_sight)
{
    return street_db((struct street){1.5, 0.8, 0.8, -5}, distance_m, mhz, in_sight);
}

double path_loss_outdoor_to_indoor_db(double outside_m, double inside_m, double outdoor_height_m,
                                      double indoor_height_m, double mhz, bool in_sight)
{
    struct street street = {outdoor_height_m, outdoor_height_m - 1, indoor_height_m - 1, 5};
    return street_db(street, outside_m + inside_m, mhz, in_sight) +
           propagation_building_db(inside_m) - (in_sight ? 0 : 0.8 * indoor_height_m);
}

double path_loss_indoor_db(double distance_m, double mhz, bool same_building, bool in_sight)
{
    if (!path_loss_has_direct_models(mhz))
        return NAN;
    double distance = log10(fmax(distance_m, NEAREST_M) / 1000);
    double band_db = is_public_safety_band(mhz) ? 20 * log10(mhz / 2000) : 0;
    double hidden_db = 147.4 + 43.3 * distance;
    if (!same_building)
        return fmax(131.1 + 42.8 * distance, hidden_db) + band_db;
    return (in_sight ? 89.5 + 16.9 * distance : hidden_db) + band_db;
}

double path_loss_urban_macro_db(double distance_m, double site_height_m, double portable_height_m,
                                double mhz, bool in_sight)
{
    if (mhz < 2000 || mhz > 6000 || distance_m < MACRO_NEAREST_M || distance_m > SIGHT_FARTHEST_M)
        return NAN;
    double distance = log10(distance_m);
    double frequency = log10(mhz / 1000);
    if (!in_sight) {
        double height = log10(site_height_m);
        return 161.04 - 7.1 * log10(STREET_WIDTH_M) + 7.5 * log10(ROOF_HEIGHT_M) -
               (24.37 - 3.7 * pow(ROOF_HEIGHT_M / site_height_m, 2)) * height +
               (43.42 - 3.1 * height) * (distance - 3) + 20 * frequency -
               (3.2 * pow(log10(11.75 * portable_height_m), 2) - 4.97);
    }
    if (distance_m <= breakpoint_m(site_height_m - 1, portable_height_m - 1, mhz))
        return 22 * distance + 28 + 20 * frequency;
    return 40 * distance + 7.8 - 18 * log10((site_height_m - 1) * (portable_height_m - 1)) +
           2 * frequency;
}

static double street_sight(double distance_m, double scale_m)
{
    double near = exp(-distance_m / scale_m);
    return (distance_m > 18 ? 18 / distance_m : 1) * (1 - near) + near;
}

double path_loss_outdoor_sight(double distance_m)
{
    return street_sight(distance_m, 36);
}

double path_loss_urban_macro_sight(double distance_m)
{
    return street_sight(distance_m, 63);
}

double path_loss_indoor_sight(double distance_m)
{
    return distance_m >= 37 ? 0.5 : fmin(1, exp(-(distance_m - 18) / 27));
}

struct estimate_db {
    double median;
    double deviation;
};

static double depth_m(const struct path_end *end)
{
    return hypot(end->east_m - end->wall_east_m, end->north_m - end->wall_north_m);
}

double path_loss_walls_db(const struct path_end *end)
{
    return end->building ? propagation_building_db(depth_m(end)) + end->extra_db : 0;
}

/* Neither macro model is defined for two masts, so the lower end counts as a portable. */
static struct estimate_db from_mast(const struct path_end *mast, const struct path_end *low,
                                    double distance_m, double mhz, double chance)
{
    double walls_db = path_loss_walls_db(low);
    if (distance_m > propagation_horizon_m(mast->height_m, low->height_m))
        return (struct estimate_db){NAN, 0};
    if (mhz < 2000)
        return (struct estimate_db){
            propagation_urban_macro_db(distance_m, mast->height_m, PORTABLE_HEIGHT_M, mhz) +
                walls_db,
            SHADOWING_DB};
    bool in_sight = chance < path_loss_urban_macro_sight(distance_m);
    return (struct estimate_db){path_loss_urban_macro_db(fmax(distance_m, MACRO_NEAREST_M),
                                                         mast->height_m, PORTABLE_HEIGHT_M, mhz,
                                                         in_sight) +
                                    walls_db,
                                in_sight ? 4 : 6};
}

static struct estimate_db estimate(const struct path_end *one, const struct path_end *other,
                                   double mhz, double chance)
{
    double distance_m = hypot(one->east_m - other->east_m, one->north_m - other->north_m);
    if (one->building && other->building) {
        bool same = one->building == other->building;
        bool in_sight = same && chance < path_loss_indoor_sight(distance_m);
        double walls_db =
            same ? 0 : 2 * propagation_building_db(0) + one->extra_db + other->extra_db;
        return (struct estimate_db){path_loss_indoor_db(distance_m, mhz, same, in_sight) + walls_db,
                                    !same      ? 10
                                    : in_sight ? 3
                                               : 4};
    }
    bool swap = one->building || (!other->building && other->height_m > one->height_m);
    const struct path_end *outer = swap ? other : one;
    const struct path_end *inner = swap ? one : other;
    if (outer->height_m >= MAST_HEIGHT_M)
        return from_mast(outer, inner, distance_m, mhz, chance);
    bool in_sight = chance < path_loss_outdoor_sight(distance_m);
    if (!inner->building)
        return (struct estimate_db){path_loss_outdoor_db(distance_m, mhz, in_sight), 7};
    double outside_m =
        hypot(outer->east_m - inner->wall_east_m, outer->north_m - inner->wall_north_m);
    return (struct estimate_db){path_loss_outdoor_to_indoor_db(outside_m, depth_m(inner),
                                                               outer->height_m, inner->height_m,
                                                               mhz, in_sight) +
                                    inner->extra_db,
                                7};
}

double path_loss_hybrid_db(const struct path_end *one, const struct path_end *other, double mhz,
                           struct random *random)
{
    struct estimate_db loss = estimate(one, other, mhz, random_unit(random));
    return isnan(loss.median) ? OUT_OF_RANGE_DB
                              : loss.median + loss.deviation * random_normal(random);
}
