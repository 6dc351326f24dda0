/* The 3GPP path loss models between radios in and around buildings (TR 36.843 and TR 36.814), as
 * medians. zoning/propagation.h has the SCM urban macro model. Each gives NAN outside the range for
 * which it is defined. Pure functions of values. */
#pragma once

#include <stdbool.h>

#include "base/random.h"

#define STREET_WIDTH_M 20.0 /* TR 36.814's usual values */
#define ROOF_HEIGHT_M 20.0

double path_loss_free_space_db(double distance_m, double mhz);

/* These three hold at 758 to 798 MHz, and at 1,900 to 2,200 MHz. */
bool path_loss_has_direct_models(double mhz);
double path_loss_outdoor_db(double distance_m, double mhz, bool in_sight);
double path_loss_outdoor_to_indoor_db(double outside_m, double inside_m, double outdoor_height_m,
                                      double indoor_height_m, double mhz, bool in_sight);
double path_loss_indoor_db(double distance_m, double mhz, bool same_building, bool in_sight);

/* 2 to 6 GHz, 10 m to 5 km. */
double path_loss_urban_macro_db(double distance_m, double site_height_m, double portable_height_m,
                                double mhz, bool in_sight);

/* The chance of a line of sight. */
double path_loss_outdoor_sight(double distance_m);
double path_loss_indoor_sight(double distance_m);
double path_loss_urban_macro_sight(double distance_m);

/* One end of a path, in metres on a plane. */
struct path_end {
    double east_m;
    double north_m;
    double height_m;
    const void *building; /* only compared; NULL outdoors */
    double wall_east_m;   /* the nearest point of that building's wall */
    double wall_north_m;
    double extra_db; /* of that building, on any path out of it */
};

/* What its building adds to a path from a mast; 0 outdoors. */
double path_loss_walls_db(const struct path_end *end);

/* The hybrid choice among them, with the line of sight and the shadowing drawn from `random`. It is
 * OUT_OF_RANGE_DB beyond the chosen model's range. */
double path_loss_hybrid_db(const struct path_end *one, const struct path_end *other, double mhz,
                           struct random *random);
