#include "sim/scenario/script.h"

#include <math.h>
#include <strings.h>

#include "base/clock.h"
#include "base/ini_file.h"
#include "radio/nwn/plan.h"

#define CYCLE_HOURS (CYCLE_MS / 3.6e6)

enum {
    MESSAGE_OVERHEAD_BYTES = 1000, /* of memory, roughly, for one that waits and its portable */
    MESSAGE_SYMBOLS_LEAST = 40,
    CYCLES_IN_FLIGHT = 10
};

static int stem_bytes(const struct embedded_file *file)
{
    return (int)strcspn(file->name, ".");
}

const struct embedded_file *script_find_file(const struct embedded_file *files, const char *name)
{
    for (const struct embedded_file *file = files; file->name; file++) {
        if (strncasecmp(file->name, name, stem_bytes(file)) == 0 && !name[stem_bytes(file)])
            return file;
    }
    return NULL;
}

bool script_load_built_in(struct script *script, const char *name, struct error *error)
{
    const struct embedded_file *file = script_find_file(script_built_ins, name);
    *script = (struct script){0};
    if (file)
        return setting_read_file(script_settings, script, "", script_built_ins->text, error) &&
               setting_read_file(script_settings, script, "", file->text, error);
    struct buffer names = {0};
    for (file = script_built_ins; file->name; file++)
        buffer_format(&names, "%s%.*s", names.size ? ", " : "", stem_bytes(file), file->name);
    error_set(
        error,
        "there is no built-in scenario \"%.60s\"; there are %s, and `rollcall sim --list` has more",
        name, buffer_text(&names));
    buffer_free(&names);
    return false;
}

struct start {
    struct script *script;
    size_t entries;
};

static bool take_start(void *context, const struct ini_entry *entry, struct error *error)
{
    struct start *start = context;
    start->entries++;
    if (strcasecmp(entry->section, "scenario") != 0 || strcasecmp(entry->key, "from") != 0)
        return true;
    return script_load_built_in(start->script, entry->value, error) ||
           error_wrap(error, "[scenario] from");
}

static bool parse(struct script *script, const char *path, const char *text, bool is_incident,
                  struct error *error)
{
    struct start start = {script, is_incident};
    if (!script_load_built_in(script, is_incident ? "city" : "paper", error) ||
        !ini_file_parse(path, text, take_start, &start, error))
        return false;
    if (start.entries == 0)
        return error_set(error, "%s has no settings", path);
    script->description[0] = '\0';
    return setting_read_file(script_settings, script, path, text, error);
}

bool script_parse(struct script *script, const char *path, const char *text, struct error *error)
{
    return parse(script, path, text, false, error);
}

bool script_parse_incident(struct script *script, const char *path, const char *text,
                           struct error *error)
{
    return parse(script, path, text, true, error);
}

bool script_set(struct script *script, const char *name, const char *value, struct error *error)
{
    const struct setting *setting = setting_find_named(script_settings, name, error);
    if (!setting)
        return false;
    if (setting->offset == offsetof(struct script, from))
        return error_set(error, "only a file can start from another scenario");
    return setting->parse(
        &(struct setting_input){setting, (char *)script + setting->offset, value, "", error});
}

double script_zone_share(const struct script *script)
{
    if (script->zones > 0)
        return 1.0 / script->zones;
    return (double)script->zone_subscribers / script->scenario.people.subscribers;
}

/* If every transmitter were a zone with the air to itself. */
static double symbols_per_hour(const struct script *script)
{
    double zones = script->layout == SCRIPT_CITIES ? script->transmitters : script->zones;
    return zones * NWN_CYCLE_SYMBOLS / CYCLE_HOURS;
}

static double waiting_bytes(const struct script *script, double per_hour, double mean_bytes,
                            double kept_hours)
{
    double carried = symbols_per_hour(script) / (mean_bytes + MESSAGE_SYMBOLS_LEAST);
    double messages =
        per_hour * CYCLES_IN_FLIGHT * CYCLE_HOURS + fmax(per_hour - carried, 0) * kept_hours;
    return messages * (mean_bytes + MESSAGE_OVERHEAD_BYTES);
}

static bool check_load(const struct script *script, struct error *error)
{
    const struct scenario *scenario = &script->scenario;
    const struct scenario_traffic *traffic = &scenario->traffic;
    double hours = scenario->warm_up_hours + scenario->hours + scenario->follow_hours;
    double per_hour = traffic->pages_per_subscriber_hour * scenario->people.subscribers;
    double bytes = waiting_bytes(script, per_hour * traffic->inbound_per_page,
                                 traffic->inbound_mean_bytes, hours);
    if (traffic->saturated)
        per_hour = symbols_per_hour(script) / traffic->page_mean_bytes;
    bytes += waiting_bytes(script, per_hour, traffic->page_mean_bytes,
                           traffic->saturated ? 0 : fmin(hours, traffic->ttl_s / 3600));
    double gib = ldexp(bytes, -30);
    return gib <= SCRIPT_WAITING_GIB_MAX ||
           error_set(error,
                     "about %.1f GiB of messages would be waiting, and the limit is %d; lighten "
                     "the load, shorten the run or, unless it is saturated, give more zones",
                     gib, SCRIPT_WAITING_GIB_MAX);
}

bool script_check(const struct script *script, struct error *error)
{
    const struct scenario_people *people = &script->scenario.people;
    if (script->layout == SCRIPT_SEPARATE && script->zones == 0)
        return error_set(error, "[network] zones must be at least 1 unless layout = cities");
    if (script->layout == SCRIPT_SEPARATE && *script->cities_path)
        return error_set(error, "[network] cities needs layout = cities, as `nation` has");
    if (people->switching_on > people->subscribers)
        return error_set(error, "[people] switching_on is more than the %u subscribers",
                         people->subscribers);
    return check_load(script, error);
}
