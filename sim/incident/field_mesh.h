/* The incident's mesh: the production link and paging layers on the simulated medium, with a
 * gateway that the scheduler gives pages to. A responder's portable uses the mesh while its radio
 * has a route to the gateway, and the two-way channel otherwise. It borrows the scene. */
#pragma once

#include "sim/incident/scene.h"

/* NULL if this run has no mesh. */
struct field_mesh *field_mesh_start(struct scene *scene, uint16_t site);
void field_mesh_free(struct field_mesh *mesh);

/* Each of these takes NULL. The last is for a cycle's launch. */
void field_mesh_run(struct field_mesh *mesh, int64_t until_ms);
bool field_mesh_is_up(const struct field_mesh *mesh);
void field_mesh_launch(struct field_mesh *mesh, const struct cycle_plan *plan);

/* Whether a chain of good links leads there from the gateway. */
bool field_mesh_reaches(const struct field_mesh *mesh, uint8_t node);
