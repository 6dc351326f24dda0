/* The mesh studies for people: each call appends plain text or sections of an HTML page to `out`,
 * and keeps no pointer. Points come by data load, and within one by packet loss. */
#pragma once

#include "base/buffer.h"
#include "sim/studies/nbwf_link.h"
#include "sim/studies/nbwf_mesh.h"

struct mesh_points {
    struct mesh_point *items;
    size_t count;
    size_t losses; /* at each load */
};

void mesh_report_link_text(struct buffer *out, const struct nbwf_link_result *result);
void mesh_report_link_html(struct buffer *out, const struct nbwf_link_result *result);

/* The main probes of each point or, of a single one, all. */
void mesh_report_text(struct buffer *out, const struct mesh_points *points);
void mesh_report_html(struct buffer *out, const struct mesh_points *points);
