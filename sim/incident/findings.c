#include "sim/incident/findings.h"

#include "sim/summary.h"

enum {
    TIMELINE_POINTS_MAX = 120,
    ANY = -1
};

static const char *const absence_words[ABSENCES] = {
    [ABSENCE_OFF] = "The portable was switched off",
    [ABSENCE_SITES_LOST] = "The sites that cover it were down",
    [ABSENCE_INDOORS] = "No site reaches it inside its building",
    [ABSENCE_NO_COVERAGE] = "No site covers the place",
    [ABSENCE_NO_MESH_PATH] = "Neither a site nor the mesh reaches it",
};

/* The scheduler's own sentences guess at a portable that is off or away, which these were not. */
static const char *const in_reach_words[] = {
    [REASON_NONE] = "In reach, and still waiting for airtime",
    [REASON_NOT_LOCATED] = "In reach, but the controller had not found it",
    [REASON_SILENT] = "In reach, but it had missed its calls and was being sought",
    [REASON_SITE_DOWN] = "In reach, but last heard at sites that were down",
    [REASON_BUSY] = "In reach, but the page expired before a cycle had room",
    [REASON_UNCONFIRMED] = "In reach, but the page expired on the air, unconfirmed",
};

static const char *const absence_names[ABSENCES] = {NULL,      "off",         "sites_lost",
                                                    "indoors", "no_coverage", "no_mesh_path"};

struct runs {
    const struct incident *incident;
    const struct record *records;
    size_t count;
};

struct filter {
    int group;
    int priority;
    bool is_inbound;
    double from_s;
    double until_s;
};

/* Counts are sums over the runs. */
struct tally {
    double offered;
    double delivered;
    double reachable;
    double in_time;
    double delay_sum_s;
    float p50_s;
    float p99_s;
};

static bool passes(const struct recorded_message *message, struct filter filter)
{
    return message->is_inbound == filter.is_inbound &&
           (filter.group == ANY || message->group == filter.group) &&
           (filter.priority == ANY || (int)message->priority == filter.priority) &&
           (filter.until_s == 0 ||
            (message->at_s >= filter.from_s && message->at_s < filter.until_s));
}

static struct tally count_up(struct runs runs, struct filter filter)
{
    struct tally tally = {0};
    ARRAY(float) delays = {0};
    for (const struct record *record = runs.records; record < runs.records + runs.count; record++) {
        for (size_t i = 0; i < record->messages.count; i++) {
            const struct recorded_message *message = &record->messages.items[i];
            if (!passes(message, filter))
                continue;
            tally.offered++;
            tally.delivered += message->is_delivered;
            if (message->absence != ABSENCE_NONE)
                continue;
            tally.reachable++;
            tally.in_time += message->is_delivered && message->delay_s <= FINDINGS_DEADLINE_S;
            tally.delay_sum_s += *ARRAY_ADD(delays) = message->delay_s;
        }
    }
    ARRAY_SORT(delays, result_shortest_first);
    tally.p50_s = (float)result_percentile(delays.items, delays.count, 0.5);
    tally.p99_s = (float)result_percentile(delays.items, delays.count, 0.99);
    free(delays.items);
    return tally;
}

static json_t *if_any(double count, double value)
{
    return count > 0 ? json_real(value) : json_null();
}

static json_t *describe(struct runs runs, const char *name, struct filter filter)
{
    struct tally tally = count_up(runs, filter);
    double seeds = (double)runs.count;
    return json_pack("{ss sf sf sf so so so so}", "name", name, "offered", tally.offered / seeds,
                     "reachable", tally.reachable / seeds, "delivered", tally.delivered / seeds,
                     "within_90_s", if_any(tally.reachable, tally.in_time / tally.reachable),
                     "delay_mean_s", if_any(tally.reachable, tally.delay_sum_s / tally.reachable),
                     "delay_p50_s", if_any(tally.reachable, tally.p50_s), "delay_p99_s",
                     if_any(tally.reachable, tally.p99_s));
}

static const char *group_name(const struct incident *incident, size_t group)
{
    return group ? incident->groups.items[group - 1].section.name : "public";
}

static json_t *by_group(struct runs runs, bool is_inbound)
{
    json_t *rows = json_array();
    for (size_t group = is_inbound; group <= runs.incident->groups.count; group++) {
        json_t *row = describe(runs, group_name(runs.incident, group),
                               (struct filter){(int)group, ANY, is_inbound});
        const char *role = group ? runs.incident->groups.items[group - 1].role : NULL;
        json_object_set_new(row, "role", role ? json_string(role) : json_null());
        json_array_append_new(rows, row);
    }
    return rows;
}

/* A page that was in reach at the end has the scheduler's own reason, or had yet to get its turn.
 */
static unsigned cause_of(const struct recorded_message *message)
{
    return message->last_absence != ABSENCE_NONE ? (unsigned)message->last_absence
                                                 : ABSENCES + (unsigned)message->reason;
}

struct miss {
    uint16_t group;
    unsigned cause;
    uint64_t portable; /* with the run's index */
    bool is_emergency;
};

static int by_group_and_cause(const void *left, const void *right)
{
    const struct miss *a = left;
    const struct miss *b = right;
    if (a->group != b->group)
        return COMPARE(a->group, b->group);
    return a->cause != b->cause ? COMPARE(a->cause, b->cause) : COMPARE(a->portable, b->portable);
}

static json_t *describe_misses(struct runs runs, const struct miss *misses, size_t count)
{
    double portables = 0;
    double emergencies = 0;
    for (size_t i = 0; i < count; i++) {
        portables += i == 0 || misses[i].portable != misses[i - 1].portable;
        emergencies += misses[i].is_emergency;
    }
    const char *name = "waiting";
    const char *words = in_reach_words[REASON_NONE];
    if (misses->cause < ABSENCES) {
        name = absence_names[misses->cause];
        words = absence_words[misses->cause];
    } else if (misses->cause > ABSENCES) {
        enum scheduler_reason reason = (enum scheduler_reason)(misses->cause - ABSENCES);
        name = scheduler_reason_name(reason);
        words = reason < COUNT_OF(in_reach_words) ? in_reach_words[reason]
                                                  : scheduler_reason_text(reason);
    }
    double seeds = (double)runs.count;
    return json_pack("{ss ss ss sf sf sf}", "group", group_name(runs.incident, misses->group),
                     "cause", name, "why", words, "pages", (double)count / seeds, "emergency_pages",
                     emergencies / seeds, "portables", portables / seeds);
}

static json_t *unreached(struct runs runs)
{
    ARRAY(struct miss) misses = {0};
    for (size_t run = 0; run < runs.count; run++) {
        for (size_t i = 0; i < runs.records[run].messages.count; i++) {
            const struct recorded_message *page = &runs.records[run].messages.items[i];
            if (!page->is_inbound && !page->is_delivered)
                *ARRAY_ADD(misses) =
                    (struct miss){page->group, cause_of(page), (uint64_t)run << 32 | page->address,
                                  page->priority == PRIORITY_EMERGENCY};
        }
    }
    ARRAY_SORT(misses, by_group_and_cause);
    json_t *rows = json_array();
    for (size_t first = 0, end = 0; first < misses.count; first = end) {
        while (end < misses.count && misses.items[end].group == misses.items[first].group &&
               misses.items[end].cause == misses.items[first].cause)
            end++;
        json_array_append_new(rows, describe_misses(runs, misses.items + first, end - first));
    }
    free(misses.items);
    return rows;
}

static json_t *timeline(struct runs runs)
{
    json_t *points = json_array();
    size_t cycles = runs.records->cycles.count;
    size_t step = MAX(DIVIDE_UP(cycles, TIMELINE_POINTS_MAX), 2U);
    double seeds = (double)runs.count;
    for (size_t cycle = 0; cycle < cycles; cycle += step) {
        double sums[4] = {0};
        for (size_t run = 0; run < runs.count; run++) {
            const struct recorded_cycle *noted = &runs.records[run].cycles.items[cycle];
            sums[0] += noted->sites_up;
            sums[1] += noted->waiting;
            sums[2] += noted->responders_reachable;
            sums[3] += noted->on_mesh;
        }
        struct filter filter = {ANY, ANY, false, (double)cycle * CYCLE_MS / 1000,
                                (double)MIN(cycle + step, cycles) * CYCLE_MS / 1000};
        struct tally all = count_up(runs, filter);
        filter.priority = PRIORITY_EMERGENCY;
        struct tally emergency = count_up(runs, filter);
        json_array_append_new(
            points,
            json_pack("{sf sf sf sf sf sf so so}", "minute", filter.from_s / 60, "sites_up",
                      sums[0] / seeds, "waiting", sums[1] / seeds, "responders_reachable",
                      sums[2] / seeds, "on_mesh", sums[3] / seeds, "pages_per_minute",
                      all.offered / seeds * 60 / (filter.until_s - filter.from_s), "delay_mean_s",
                      if_any(all.reachable, all.delay_sum_s / all.reachable), "emergency_p99_s",
                      if_any(emergency.reachable, emergency.p99_s)));
    }
    return points;
}

static json_t *emergency_margin(struct runs runs)
{
    ARRAY(double) shares = {0};
    for (size_t run = 0; run < runs.count; run++) {
        struct tally tally = count_up((struct runs){runs.incident, runs.records + run, 1},
                                      (struct filter){ANY, PRIORITY_EMERGENCY});
        if (tally.reachable > 0)
            *ARRAY_ADD(shares) = tally.in_time / tally.reachable;
    }
    json_t *margin = shares.count > 1
                         ? json_real(summary_estimate(shares.items, shares.count).margin)
                         : json_null();
    free(shares.items);
    return margin;
}

static json_t *describe_case(struct runs runs, const char *name)
{
    json_t *priorities = json_array();
    for (int priority = 0; priority < PRIORITIES; priority++)
        json_array_append_new(priorities, describe(runs, priority_name((enum priority)priority),
                                                   (struct filter){ANY, priority}));
    return json_pack("{ss so so so so so so}", "name", name, "by_priority", priorities,
                     "emergency_margin_95", emergency_margin(runs), "by_group",
                     by_group(runs, false), "from_groups", by_group(runs, true), "unreached",
                     unreached(runs), "timeline", timeline(runs));
}

struct happening {
    double minute;
    const struct section *section;
    const char *what;
    bool is_remedy;
};

static int by_time(const void *left, const void *right)
{
    const struct happening *a = left;
    const struct happening *b = right;
    return a->minute != b->minute ? COMPARE(a->minute, b->minute)
                                  : COMPARE(a->section->line, b->section->line);
}

static json_t *happenings(const struct incident *incident)
{
    static const char *const legs[] = {" takes off", NULL, " is on station",
                                       " leaves, with enough charge to land"};
    ARRAY(struct happening) all = {0};
    for (size_t i = 0; i < incident->events.count; i++) {
        const struct incident_event *event = &incident->events.items[i];
        *ARRAY_ADD(all) = (struct happening){event->at_min, &event->section, "", event->is_remedy};
        if (event->for_min > 0)
            *ARRAY_ADD(all) = (struct happening){event->at_min + event->for_min, &event->section,
                                                 ": over", event->is_remedy};
    }
    for (size_t i = 0; i < incident->gateway.count + incident->relays.count; i++) {
        const struct incident_radio *radio =
            i == 0 ? incident->gateway.items : &incident->relays.items[i - 1];
        *ARRAY_ADD(all) =
            (struct happening){radio->at_min, &radio->section,
                               i == 0 ? "The mesh's gateway is on" : " is on", radio->is_remedy};
    }
    for (size_t i = 0; i < incident->aircraft.count; i++) {
        const struct incident_aircraft *aircraft = &incident->aircraft.items[i];
        for (unsigned leg = 0; leg < COUNT_OF(legs); leg++) {
            if (legs[leg])
                *ARRAY_ADD(all) = (struct happening){
                    aircraft->at_min + flight_leg_start_s(&aircraft->flight, leg) / 60,
                    &aircraft->section, legs[leg], aircraft->is_remedy};
        }
    }
    ARRAY_SORT(all, by_time);
    json_t *rows = json_array();
    for (size_t i = 0; i < all.count; i++)
        json_array_append_new(rows, json_pack("{sf ss+ sb}", "minute", all.items[i].minute, "what",
                                              all.items[i].section->name, all.items[i].what,
                                              "remedy", all.items[i].is_remedy));
    free(all.items);
    return rows;
}

/* The charge falls in a straight line between the ends of the legs. */
static json_t *batteries(const struct incident *incident)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < incident->aircraft.count; i++) {
        const struct incident_aircraft *aircraft = &incident->aircraft.items[i];
        json_t *points = json_array();
        for (unsigned leg = 0; leg <= FLIGHT_LEGS; leg++) {
            double at_s = flight_leg_start_s(&aircraft->flight, leg);
            json_array_append_new(points, json_pack("{sf sf}", "minute",
                                                    aircraft->at_min + at_s / 60, "charge",
                                                    flight_charge_share(&aircraft->flight, at_s)));
        }
        json_array_append_new(
            rows, json_pack("{ss so}", "name", aircraft->section.name, "timeline", points));
    }
    return rows;
}

json_t *findings_document(const struct rehearsal *rehearsal, const struct record *records,
                          size_t cases, size_t seeds)
{
    const struct incident *incident = rehearsal->incident;
    json_t *list = json_array();
    for (size_t i = 0; i < cases; i++)
        json_array_append_new(list,
                              describe_case((struct runs){incident, records + i * seeds, seeds},
                                            cases == 1 ? "As written"
                                            : i == 0   ? "Without the remedy"
                                                       : "With the remedy"));
    return json_pack("{s[ff] si so so so}", "origin", rehearsal->origin.latitude,
                     rehearsal->origin.longitude, "responders", (int)incident_responders(incident),
                     "events", happenings(incident), "aircraft", batteries(incident), "cases",
                     list);
}
