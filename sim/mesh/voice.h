/* The people who talk on a simulated mesh, one at each node: the monologue and dialogue models in
 * chapter 6 of FFI report 2009/01765. */
#pragma once

#include "sim/mesh/scenario.h"
#include "sim/mesh/traffic.h"

struct mesh_traffic mesh_voice(const struct mesh_stage *stage, const struct mesh_voice_model *model,
                               uint64_t seed);
