/* Pages from the gateway of a simulated mesh to its last rank, through the production paging layer.
 * Every other node has a device too. The delay of each page that arrives is added to `delays_s`. */
#pragma once

#include "base/memory.h"
#include "sim/mesh/scenario.h"
#include "sim/mesh/traffic.h"

typedef ARRAY(float) mesh_delays;

struct mesh_traffic mesh_pages(const struct mesh_stage *stage, const struct mesh_scenario *scenario,
                               uint64_t seed, mesh_delays *delays_s);
