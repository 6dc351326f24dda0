/* What one rehearsal of an incident found. A record owns its arrays. */
#pragma once

#include "base/page.h"
#include "scheduler/event.h"
#include "sim/run/result.h"

/* By the simulated truth, which the engine never sees. */
enum absence {
    ABSENCE_NONE,
    ABSENCE_OFF,
    ABSENCE_SITES_LOST,
    ABSENCE_INDOORS,
    ABSENCE_NO_COVERAGE,
    ABSENCE_NO_MESH_PATH,
    ABSENCES
};

struct recorded_message {
    uint32_t address;
    uint16_t group; /* from 1; 0 is the public */
    bool is_inbound;
    bool has_ended;
    bool is_delivered;
    enum priority priority;
    enum absence absence;         /* when it was offered */
    enum absence last_absence;    /* when it ended undelivered, or the run did */
    enum scheduler_reason reason; /* that the sender was last given */
    float at_s;
    float delay_s; /* or its age, if it was never delivered */
};

struct recorded_cycle {
    uint32_t sites_up;
    uint32_t waiting; /* pages in the scheduler */
    uint32_t responders_reachable;
    uint32_t on_mesh;
};

struct record {
    struct run_result result;
    ARRAY(struct recorded_message) messages; /* those offered during the incident */
    ARRAY(struct recorded_cycle) cycles;
    ARRAY(bool) was_lost; /* by site, at any time */
};

void record_free(struct record *record);
