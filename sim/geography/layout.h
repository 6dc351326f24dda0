/* A network ready to simulate: its sites, and where its people live. A layout owns its arrays, and
 * is only read during a run, so runs may share one. */
#pragma once

#include "base/memory.h"
#include "base/random.h"
#include "zoning/propagation.h"

enum {
    LAYOUT_TRANSMITTERS_MAX = 5000
};

/* People spread evenly over a disc. */
struct settlement {
    struct position centre;
    double radius_m;
    double weight; /* in any unit: only the ratios count */
};

struct layout {
    ARRAY(struct site) sites;
    size_t temporary_count; /* so many of the last sites start down, and have never heard anybody */
    ARRAY(struct settlement) settlements;
    ARRAY(double) weight_sums; /* up to and including each settlement */

    /* 0 on a real map. Otherwise settlement N hears only site N, whose two receivers hear its
     * people in such proportions that at best so many share a reverse slot. */
    double reverse_reuse;
};

void layout_add_settlement(struct layout *layout, struct settlement settlement);
void layout_free(struct layout *layout);

/* A random person's settlement, and a place in it. */
size_t layout_draw_settlement(const struct layout *layout, struct random *random);
struct position layout_draw_position(const struct layout *layout, size_t settlement,
                                     struct random *random);

/* Equal zones too far apart to disturb each other, with a reverse reuse from 1 to 2. */
void layout_separate_zones(struct layout *layout, size_t zones, double reverse_reuse);

/* A town's people, over the area that so many plausibly cover. */
struct settlement layout_town(struct position centre, double population);

/* Covers the settlements, whose weights must be populations, with at most so many sites, and
 * configures static zones, each with at most this share of the people where its sites allow. */
void layout_build_sites(struct layout *layout, size_t transmitters_max, double zone_share);
