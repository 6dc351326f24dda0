/* Checks what a mesh gateway reports, and gives it to the scheduler. It keeps nothing. */
#pragma once

#include "base/error.h"
#include "proto/site.pb-c.h"

struct controller;

/* Takes a report of a note or a survey. False if no gateway could have made it. */
bool mesh_report_take(struct controller *controller, uint16_t site, const Sitelink__Report *report,
                      struct error *error);
