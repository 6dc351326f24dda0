/* Rollcall's own processes under `rollcall up`. The stage's supervisor owns them. */
#pragma once

#include "ops/up/stage.h"

/* Returns once the controller and the air both answer. */
bool services_start(struct stage *stage, struct error *error);

bool services_start_site(struct stage *stage, const char *name, const char *key,
                         const char *backend, struct error *error);
