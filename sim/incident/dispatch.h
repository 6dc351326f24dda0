/* An incident's messages: the groups' traffic and the public's surges, and the record of what
 * became of each. It borrows the scene. */
#pragma once

#include "sim/incident/scene.h"

struct dispatch *dispatch_start(struct scene *scene);

/* Makes all that is due by then. */
void dispatch_offer(struct dispatch *dispatch, int64_t until_ms);

/* Whether a message of the incident that could arrive has yet to. */
bool dispatch_is_waiting(const struct dispatch *dispatch);

/* Completes the record, and frees the dispatch. */
void dispatch_finish(struct dispatch *dispatch, int64_t now_ms);
