/* An incident's findings as the sections of an HTML page. It appends to `out` and keeps no pointer.
 */
#pragma once

#include <jansson.h>

#include "base/buffer.h"

void incident_report_write(struct buffer *out, const json_t *findings);
