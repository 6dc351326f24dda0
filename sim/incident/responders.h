/* The groups' members: where each is, and what its portable can hear there. The scene owns them. */
#pragma once

#include "sim/incident/scene.h"

void responders_start(struct scene *scene);
void responders_send(struct scene *scene, size_t group, const struct incident_place *to);

/* One cycle's walk. */
void responders_advance(struct scene *scene);

/* For anybody, of the public too. */
enum absence responders_absence(struct scene *scene, uint32_t address);
