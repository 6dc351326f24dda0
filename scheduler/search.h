/* Chooses whom the national roll-call seeks in a cycle. */
#pragma once

#include "scheduler/draft.h"

/* Adds the polls that are due, within their caps: the most urgent first, and first tries before
 * repeats. Those left out stay due. Where emergencies crowd the national part, lesser pages' first
 * tries count as repeats. */
void search_add_polls(struct scheduler *scheduler, struct draft *national, bool is_crowded);
