/* An incident's sections in a scenario file. */
#include <strings.h>

#include "base/ini_file.h"
#include "base/text.h"
#include "sim/incident/incident.h"

enum {
    SECTIONS_MAX = 256 /* of each kind */
};

#define FAR_M 1e6
#define WEEK_MIN 10080

static bool choose(const struct setting_input *input, const char *const *names, size_t count)
{
    return (*(int *)input->member = setting_choose(input, names, count)) >= 0;
}

static bool parse_event_kind(const struct setting_input *input)
{
    static const char *const names[] = {"note",          "surge",    "lose_sites",
                                        "restore_sites", "register", "move"};
    return choose(input, names, COUNT_OF(names));
}

static bool parse_traffic_kind(const struct setting_input *input)
{
    static const char *const names[] = {"alert", "request", "echo"};
    return choose(input, names, COUNT_OF(names));
}

static bool parse_payload(const struct setting_input *input)
{
    static const char *const names[] = {"site", "relay"};
    return choose(input, names, COUNT_OF(names));
}

static bool parse_priority(const struct setting_input *input)
{
    enum priority priority;
    if (!priority_parse(input->value, &priority))
        return error_set(input->error, "give emergency, urgent, normal or low");
    *(int *)input->member = (int)priority;
    return true;
}

static bool parse_pair(const char *text, double first_most, double second_most, double *first,
                       double *second)
{
    char *copy = memory_copy_text(text);
    char *rest = NULL;
    const char *one = strtok_r(copy, ", \t", &rest);
    const char *other = strtok_r(NULL, ", \t", &rest);
    bool done = other && !strtok_r(NULL, ", \t", &rest) &&
                text_parse_real(one, -first_most, first_most, first) &&
                text_parse_real(other, -second_most, second_most, second);
    free(copy);
    return done;
}

static bool parse_point(const struct setting_input *input)
{
    struct point *point = input->member;
    return parse_pair(input->value, FAR_M, FAR_M, &point->east_m, &point->north_m) ||
           error_set(input->error, "give metres east and north of the origin, as in 2500, -300");
}

static bool parse_origin(const struct setting_input *input)
{
    struct incident_outline *outline = input->member;
    outline->has_origin = true;
    return parse_pair(input->value, 90, 180, &outline->origin.latitude,
                      &outline->origin.longitude) ||
           error_set(input->error, "give a latitude and a longitude, as in 34.05, -118.24");
}

static bool parse_priorities(const struct setting_input *input)
{
    double *weights = memset(input->member, 0, PRIORITIES * sizeof *weights);
    char *list = memory_copy_text(input->value);
    char *rest = NULL;
    double sum = 0;
    bool done = true;
    for (char *name = strtok_r(list, ":, \t", &rest); name && done;
         name = strtok_r(NULL, ":, \t", &rest)) {
        enum priority priority;
        const char *weight = strtok_r(NULL, ":, \t", &rest);
        done = weight && priority_parse(name, &priority) &&
               text_parse_real(weight, 0, 1e9, &weights[priority]);
        sum += done ? weights[priority] : 0;
    }
    free(list);
    return (done && sum > 0) ||
           error_set(input->error, "give weights, as in emergency:5, normal:95");
}

#define AT(member) offsetof(struct incident_outline, member)
static const struct setting outline_table[] = {
    {"incident", "minutes", setting_parse_real, AT(minutes), "60", 1, WEEK_MIN},
    {"incident", "origin", parse_origin, 0},
    {"incident", "priorities", parse_priorities, AT(priorities), "normal:1"},
    {0},
};
#undef AT

#define AT(member) offsetof(struct incident_place, member)
static const struct setting area_table[] = {
    {"area", "centre", parse_point, AT(centre)},
    {"area", "width_m", setting_parse_real, AT(width_m), "100", 1, 2 * FAR_M},
    {"area", "length_m", setting_parse_real, AT(length_m), "100", 1, 2 * FAR_M},
    {0},
};

static const struct setting building_table[] = {
    {"building", "centre", parse_point, AT(centre)},
    {"building", "width_m", setting_parse_real, AT(width_m), "100", 1, 5000},
    {"building", "length_m", setting_parse_real, AT(length_m), "100", 1, 5000},
    {"building", "extra_loss_db", setting_parse_real, AT(extra_loss_db), "0", 0, 100},
    {0},
};
#undef AT

#define AT(member) offsetof(struct incident_group, member)
static const struct setting group_table[] = {
    {"group", "role", setting_parse_text, AT(role)},
    {"group", "size", setting_parse_integer, AT(size), "1", 1, 10000},
    {"group", "in", setting_parse_text, AT(in.name)},
    {"group", "speed_m_s", setting_parse_real, AT(speed_m_s), "1.2", 0.01, 100},
    {"group", "roams", setting_parse_flag, AT(roams), "yes"},
    {"group", "mesh", setting_parse_flag, AT(has_mesh), "no"},
    {0},
};
#undef AT

#define AT(member) offsetof(struct incident_event, member)
static const struct setting event_table[] = {
    {"event", "does", parse_event_kind, AT(kind), "note"},
    {"event", "at_min", setting_parse_real, AT(at_min), "0", 0, WEEK_MIN},
    {"event", "for_min", setting_parse_real, AT(for_min), "0", 0, WEEK_MIN},
    {"event", "in", setting_parse_text, AT(in.name)},
    {"event", "factor", setting_parse_real, AT(factor), "10", 1, 100},
    {"event", "share", setting_parse_real, AT(share), "1", 0, 1},
    {"event", "nearest_first", setting_parse_flag, AT(nearest_first), "no"},
    {"event", "group", setting_parse_text, AT(group.name)},
    {"event", "to", setting_parse_text, AT(to.name)},
    {"event", "remedy", setting_parse_flag, AT(is_remedy), "no"},
    {0},
};
#undef AT

#define AT(member) offsetof(struct incident_traffic, member)
static const struct setting traffic_table[] = {
    {"traffic", "kind", parse_traffic_kind, AT(kind), "alert"},
    {"traffic", "group", setting_parse_text, AT(group.name)},
    {"traffic", "priority", parse_priority, AT(priority), "normal"},
    {"traffic", "at_min", setting_parse_real, AT(at_min), "0", 0, WEEK_MIN},
    {"traffic", "for_min", setting_parse_real, AT(for_min), "0", 0, WEEK_MIN},
    {"traffic", "bytes", distribution_parse, AT(bytes), "80", 1, 30000, "bytes"},
    {"traffic", "interval_s", distribution_parse, AT(interval_s), "exponential 300", 0.1, 86400,
     "seconds"},
    {"traffic", "per_session", distribution_parse, AT(per_session), "1", 1, 10000, "messages"},
    {"traffic", "pause_s", distribution_parse, AT(pause_s), "0", 0, 86400, "seconds"},
    {"traffic", "response_bytes", distribution_parse, AT(response_bytes), "80", 0, 30000, "bytes"},
    {"traffic", "response_gap_s", distribution_parse, AT(response_gap_s), "0", 0, 86400, "seconds"},
    {"traffic", "echo_sender", setting_parse_flag, AT(echo_sender), "no"},
    {"traffic", "echo_timeout_s", setting_parse_real, AT(echo_timeout_s), "0", 0, 86400},
    {0},
};
#undef AT

#define AT(member) offsetof(struct incident_radio, member)
static const struct setting gateway_table[] = {
    {"mesh", "gateway", parse_point, AT(at)},
    {"mesh", "height_m", setting_parse_real, AT(height_m), "3", 1.5, 150},
    {"mesh", "at_min", setting_parse_real, AT(at_min), "0", 0, WEEK_MIN},
    {"mesh", "mhz", setting_parse_real, AT(mhz), "770", 758, 2200},
    {"mesh", "remedy", setting_parse_flag, AT(is_remedy), "no"},
    {0},
};

static const struct setting relay_table[] = {
    {"relay", "at", parse_point, AT(at)},
    {"relay", "height_m", setting_parse_real, AT(height_m), "1.5", 1.5, 150},
    {"relay", "at_min", setting_parse_real, AT(at_min), "0", 0, WEEK_MIN},
    {"relay", "remedy", setting_parse_flag, AT(is_remedy), "no"},
    {0},
};
#undef AT

#define AT(member) offsetof(struct incident_aircraft, member)
static const struct setting aircraft_table[] = {
    {"aircraft", "carries", parse_payload, AT(carries), "site"},
    {"aircraft", "base", parse_point, AT(base)},
    {"aircraft", "station", parse_point, AT(station)},
    {"aircraft", "height_m", setting_parse_real, AT(height_m), "120", 30, 150},
    {"aircraft", "power_dbm", setting_parse_real, AT(power_dbm), "47", 0, 70},
    {"aircraft", "at_min", setting_parse_real, AT(at_min), "0", 0, WEEK_MIN},
    {"aircraft", "battery_ah", setting_parse_real, AT(airframe.battery_ah), "22", 0.1, 1e4},
    {"aircraft", "reserve_share", setting_parse_real, AT(airframe.reserve_share), "0.15", 0, 0.9},
    {"aircraft", "hover_a", setting_parse_real, AT(airframe.hover_a), "30", 0.1, 1e4},
    {"aircraft", "climb_m_s", setting_parse_real, AT(airframe.climb_m_s), "4", 0.1, 100},
    {"aircraft", "climb_a_per_m_s", setting_parse_real, AT(airframe.climb_a_per_m_s), "11", 0, 1e4},
    {"aircraft", "move_m_s", setting_parse_real, AT(airframe.move_m_s), "15", 0.1, 100},
    {"aircraft", "move_a_per_m_s", setting_parse_real, AT(airframe.move_a_per_m_s), "2.2", 0, 1e4},
    {"aircraft", "descent_m_s", setting_parse_real, AT(airframe.descent_m_s), "3", 0.1, 100},
    {"aircraft", "descent_a_m_s", setting_parse_real, AT(airframe.descent_a_m_s), "75", 0, 1e4},
    {"aircraft", "remedy", setting_parse_flag, AT(is_remedy), "no"},
    {0},
};
#undef AT

/* Any of an incident's arrays, whose items all start with their section. */
struct sections {
    char *items;
    size_t count;
    size_t capacity;
};

#define KIND(table, array, is_named)                                                               \
    {                                                                                              \
        table, offsetof(struct incident, array), sizeof *((struct incident *)0)->array.items,      \
            is_named                                                                               \
    }

static const struct kind {
    const struct setting *table;
    size_t offset;
    size_t size;
    bool is_named;
} kinds[] = {
    KIND(outline_table, outline, false),  KIND(area_table, places, true),
    KIND(building_table, places, true),   KIND(group_table, groups, true),
    KIND(event_table, events, true),      KIND(traffic_table, traffic, true),
    KIND(gateway_table, gateway, false),  KIND(relay_table, relays, true),
    KIND(aircraft_table, aircraft, true),
};

static struct sections sections_of(const struct incident *incident, const struct kind *kind)
{
    struct sections sections;
    memcpy(&sections, (const char *)incident + kind->offset, sizeof sections);
    return sections;
}

struct reading {
    struct incident *incident;
    const char *path;
    char *heading; /* of the last entry that was taken */
    ARRAY(int) lines;
};

static bool begin_section(struct reading *reading, const struct kind *kind, const char *name,
                          int line, struct error *error)
{
    const char *word = kind->table->section;
    struct sections all = sections_of(reading->incident, kind);
    if (kind->is_named != (*name != '\0'))
        return kind->is_named ? error_set(error, "give it a name, as in [%s north]", word)
                              : error_set(error, "[%s] takes no name", word);
    if (all.count == SECTIONS_MAX)
        return error_set(error, "there are more than %d of [%s]", SECTIONS_MAX, word);
    for (size_t i = 0; i < all.count; i++) {
        const struct section *other = (const void *)(all.items + i * kind->size);
        if (strcasecmp(other->name, name) == 0)
            return error_set(error, "[%s%s%s] repeats the one at line %d", word, *name ? " " : "",
                             name, other->line);
    }
    all.items = memory_reserve(all.items, &all.capacity, all.count + 1, kind->size);
    struct section *section = memset(all.items + all.count++ * kind->size, 0, kind->size);
    *section = (struct section){memory_copy_text(name), line};
    setting_start_section(kind->table, section);
    if (kind->table == building_table)
        ((struct incident_place *)section)->is_building = true;
    memcpy((char *)reading->incident + kind->offset, &all, sizeof all);
    return true;
}

static bool take_entry(void *context, const struct ini_entry *entry, struct error *error)
{
    struct reading *reading = context;
    size_t length = strcspn(entry->section, " \t");
    const char *name = entry->section + length + strspn(entry->section + length, " \t");
    const struct kind *kind = kinds;
    while (kind < kinds + COUNT_OF(kinds) &&
           (strlen(kind->table->section) != length ||
            strncasecmp(kind->table->section, entry->section, length) != 0))
        kind++;
    bool is_new = !reading->heading || strcmp(reading->heading, entry->section) != 0;
    free(reading->heading);
    reading->heading = memory_copy_text(entry->section);
    if (kind == kinds + COUNT_OF(kinds) && *name)
        return error_set(error,
                         "there is no [%.*s NAME]; there are area, building, group, event, "
                         "traffic, relay and aircraft",
                         (int)length, entry->section);
    /* [traffic] without a name is the network's own. */
    if (kind == kinds + COUNT_OF(kinds) || (kind->table == traffic_table && !*name))
        return true;
    if (is_new && !begin_section(reading, kind, name, entry->line, error))
        return false;
    *ARRAY_ADD(reading->lines) = entry->line;
    struct sections all = sections_of(reading->incident, kind);
    struct section *section = (void *)(all.items + (all.count - 1) * kind->size);
    return setting_take_entry(kind->table, section, reading->path, entry, &section->given, error);
}

bool incident_parse(struct incident *incident, const char *path, const char *text,
                    struct buffer *rest, struct error *error)
{
    *incident = (struct incident){0};
    struct reading reading = {incident, path};
    bool done = ini_file_parse(path, text, take_entry, &reading, error) &&
                (reading.lines.count == 0 || incident->outline.count > 0 ||
                 begin_section(&reading, &kinds[0], "", 0, error));
    size_t next = 0;
    for (int line = 1; *text; line++) {
        size_t length = strcspn(text, "\n");
        bool is_taken = next < reading.lines.count && reading.lines.items[next] == line;
        next += is_taken;
        buffer_format(rest, "%.*s\n", is_taken ? 0 : (int)length, text);
        text += length + (text[length] == '\n');
    }
    free(reading.heading);
    free(reading.lines.items);
    return done;
}

bool incident_each_distribution(struct incident *incident,
                                bool (*visit)(struct distribution *distribution,
                                              struct error *error),
                                struct error *error)
{
    for (size_t i = 0; i < incident->traffic.count; i++) {
        for (const struct setting *row = traffic_table; row->key; row++) {
            if (row->parse == distribution_parse &&
                !visit((void *)((char *)&incident->traffic.items[i] + row->offset), error))
                return false;
        }
    }
    return true;
}

void incident_free(struct incident *incident)
{
    for (const struct kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
        if (kind->table == building_table)
            continue; /* they are among the areas */
        struct sections all = sections_of(incident, kind);
        for (size_t i = 0; i < all.count; i++) {
            char *item = all.items + i * kind->size;
            free(((struct section *)(void *)item)->name);
            for (const struct setting *row = kind->table; row->key; row++) {
                if (row->parse == setting_parse_text)
                    free(*(char **)(void *)(item + row->offset));
                else if (row->parse == distribution_parse)
                    distribution_free((void *)(item + row->offset));
            }
        }
        free(all.items);
    }
    *incident = (struct incident){0};
}
