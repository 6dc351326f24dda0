#include "sim/report/simulation.h"

#include "radio/nwn/plan.h"
#include "sim/report/chart.h"

enum {
    CLOSE_UPS = 6,
    BUSIEST_ZONES = 8,
    FIELDS = 6,
};

static const char *const field_names[FIELDS] = {
    "Zonal forward",    "Zonal reverse",    "Contention",
    "National forward", "National reverse", "Headers",
};

static double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : NAN;
}

static void write_map(struct buffer *out, const struct simulation_report *report)
{
    const struct run_result *result = &report->results[0];
    size_t count = MIN(report->layout->sites.count, result->by_site.count);
    struct atlas_site *sites = memory_new(count + 1, sizeof *sites);
    char **tooltips = memory_new(count + 1, sizeof *tooltips);
    for (size_t i = 0; i < count; i++) {
        const struct site *site = &report->layout->sites.items[i];
        const struct site_result *load = &result->by_site.items[i];
        tooltips[i] = memory_format(
            "Site %u, %s%.0u: %s pages, mean delay %s s", site->id, load->zone ? "zone " : "down",
            load->zone, html_number((double)load->offered, 0).text,
            html_number(ratio(load->delay_sum_s, (double)load->delivered), 0).text);
        sites[i] = (struct atlas_site){site_position(site), load->zone, (double)load->offered,
                                       tooltips[i]};
    }
    struct atlas atlas = {sites, count, report->towns, report->town_count};
    if (report->layout->reverse_reuse > 0) {
        html_section(out, "Zones",
                     "This scenario has no geography: no zone can hear another, so the order below "
                     "means nothing. Each disc is a zone, and its area shows the pages offered "
                     "there in the first run.");
        atlas_draw_schematic(out, &atlas);
    } else {
        html_section(out, "Zone map",
                     "Each disc is a site: the larger, the more pages were offered near it. "
                     "Neighbours of one colour shared a zone in the first run's last measured "
                     "cycle; colours repeat further away. An empty ring is a site that was down.");
        atlas_draw(out, &atlas, CLOSE_UPS);
    }
    for (size_t i = 0; i < count; i++)
        free(tooltips[i]);
    free(tooltips);
    free(sites);
}

static void write_percentiles(struct buffer *out, const float *sorted, size_t count)
{
    static const struct html_column columns[] = {
        {"Median", true}, {"p90", true}, {"p99", true}, {"p99.9", true}, {"Longest", true}};
    static const double shares[COUNT_OF(columns)] = {0.5, 0.9, 0.99, 0.999, 1};
    struct html_table table = html_table_begin(out, columns, COUNT_OF(columns));
    for (size_t i = 0; i < COUNT_OF(shares); i++)
        html_cell(&table, "%s s", html_number(result_percentile(sorted, count, shares[i]), 0).text);
    html_table_end(&table);
}

static void write_delays(struct buffer *out, const struct simulation_report *report)
{
    ARRAY(float) delays = {0};
    for (size_t run = 0; run < report->result_count; run++) {
        for (size_t i = 0; i < report->results[run].delays_s.count; i++)
            *ARRAY_ADD(delays) = report->results[run].delays_s.items[i];
    }
    ARRAY_SORT(delays, result_shortest_first);
    html_section(out, "Delay",
                 "From acceptance to the acknowledgment, for the pages of all runs to reachable "
                 "portables. A page that never arrived counts with its age when it expired or the "
                 "run ended.");
    html_grid_begin(out);
    chart_histogram(out, (struct chart_labels){"Distribution", "Delay (s)", "Pages (%)"},
                    delays.items, delays.count);
    chart_cumulative(out, (struct chart_labels){"Cumulative", "Delay (s)", "Pages within it (%)"},
                     delays.items, delays.count);
    html_grid_end(out);
    if (delays.count > 0)
        write_percentiles(out, delays.items, delays.count);
    free(delays.items);
}

/* Each field's percentage of the cycle, in the order of field_names. Returns their sum. */
static double field_percents(const struct airtime_sums *sums, double percents[FIELDS])
{
    const uint64_t symbols[FIELDS] = {sums->zonal_forward,    sums->zonal_reverse,
                                      sums->contention,       sums->national_forward,
                                      sums->national_reverse, sums->header};
    double used = 0;
    for (size_t i = 0; i < FIELDS; i++) {
        percents[i] = 100 * (double)symbols[i] / ((double)MAX(sums->cycles, 1) * NWN_CYCLE_SYMBOLS);
        used += percents[i];
    }
    return used;
}

static void write_airtime_bars(struct buffer *out, const char *const *names, const double *percents,
                               size_t count)
{
    chart_bars(out, &(struct bar_chart){.labels.x = "Share of the cycle (%)",
                                        .part_names = field_names,
                                        .part_count = FIELDS,
                                        .bar_names = names,
                                        .bar_count = count,
                                        .values = percents,
                                        .threshold = {"Full", 100}});
}

static void write_airtime(struct buffer *out, const struct simulation_report *report)
{
    double means[FIELDS] = {0};
    for (size_t run = 0; run < report->result_count; run++) {
        double percents[FIELDS];
        field_percents(&report->results[run].airtime, percents);
        for (size_t i = 0; i < FIELDS; i++)
            means[i] += percents[i] / (double)report->result_count;
    }
    html_section(out, "Airtime", "How the mean zone spent its cycle, over all runs.");
    write_airtime_bars(out, (const char *[]){"All zones"}, means, 1);

    static const struct html_column columns[] = {
        {"Field", false}, {"Symbols a cycle", true}, {"Share", true}};
    struct html_table table = html_table_begin(out, columns, COUNT_OF(columns));
    double silence = 100;
    for (size_t i = 0; i <= FIELDS; i++) {
        double percent = i < FIELDS ? means[i] : silence;
        html_cell(&table, "%s", i < FIELDS ? field_names[i] : "Silence");
        html_cell(&table, "%s", html_number(percent / 100 * NWN_CYCLE_SYMBOLS, 0).text);
        html_cell(&table, "%s%%", html_number(percent, 2).text);
        silence -= percent;
    }
    html_table_end(&table);
}

static int most_delivered_first(const void *a, const void *b)
{
    return COMPARE(((const struct zone_result *)b)->delivered_bytes,
                   ((const struct zone_result *)a)->delivered_bytes);
}

/* The largest town whose nearest site ended in this zone, or NULL. */
static const char *zone_town(const struct simulation_report *report, uint16_t zone)
{
    const double nearby_deg = 0.25;
    const struct run_result *result = &report->results[0];
    size_t site_count = MIN(report->layout->sites.count, result->by_site.count);
    const struct atlas_town *largest = NULL;
    for (size_t t = 0; t < report->town_count; t++) {
        const struct atlas_town *town = &report->towns[t];
        if (largest && town->population <= largest->population)
            continue;
        double nearest_m = INFINITY;
        bool in_zone = false;
        for (size_t i = 0; i < site_count; i++) {
            struct position at = site_position(&report->layout->sites.items[i]);
            if (position_may_be_within(town->position, at, nearby_deg) &&
                position_distance_m(town->position, at) < nearest_m) {
                nearest_m = position_distance_m(town->position, at);
                in_zone = result->by_site.items[i].zone == zone;
            }
        }
        largest = in_zone ? town : largest;
    }
    return largest ? largest->name : NULL;
}

static void write_busiest_zones(struct buffer *out, const struct simulation_report *report)
{
    const struct run_result *result = &report->results[0];
    if (result->by_zone.count < 2)
        return;
    struct zone_result *zones =
        memory_copy(result->by_zone.items, result->by_zone.count * sizeof *zones);
    qsort(zones, result->by_zone.count, sizeof *zones, most_delivered_first);
    size_t count = MIN(result->by_zone.count, BUSIEST_ZONES);
    char *names[BUSIEST_ZONES];
    double percents[BUSIEST_ZONES * FIELDS];
    double used[BUSIEST_ZONES];
    for (size_t i = 0; i < count; i++) {
        const char *town = zone_town(report, zones[i].zone);
        names[i] = town ? memory_format("Zone %u (%s)", zones[i].zone, town)
                        : memory_format("Zone %u", zones[i].zone);
        used[i] = field_percents(&zones[i].airtime, &percents[i * FIELDS]);
    }
    html_section(out, "The busiest zones",
                 "Those that delivered the most bytes in the first run, over the cycles in which "
                 "each existed.");
    write_airtime_bars(out, (const char *const *)names, percents, count);

    static const struct html_column columns[] = {{"Zone", false},
                                                 {"Cycles", true},
                                                 {"Pages", true},
                                                 {"Airtime", true},
                                                 {"Mean delay", true}};
    struct html_table table = html_table_begin(out, columns, COUNT_OF(columns));
    for (size_t i = 0; i < count; i++) {
        double delivered = (double)zones[i].delivered;
        html_cell(&table, "%s", names[i]);
        html_cell(&table, "%s", html_number((double)zones[i].airtime.cycles, 0).text);
        html_cell(&table, "%s", html_number(delivered, 0).text);
        html_cell(&table, "%.1f%%", used[i]);
        html_cell(&table, "%s s", html_number(ratio(zones[i].delay_sum_s, delivered), 0).text);
        free(names[i]);
    }
    html_table_end(&table);
    free(zones);
}

static void write_settings(struct buffer *out, const struct simulation_report *report)
{
    if (report->setting_count == 0)
        return;
    static const struct html_column columns[] = {
        {"Setting", false}, {"Value", false}, {"Meaning", false}};
    html_section(out, "Settings", NULL);
    struct html_table table = html_table_begin(out, columns, COUNT_OF(columns));
    for (size_t i = 0; i < report->setting_count; i++) {
        const struct html_figure *setting = &report->settings[i];
        html_cell(&table, "%s", setting->label);
        html_cell(&table, "%s", setting->value);
        html_cell(&table, "%s", setting->note ? setting->note : "");
    }
    html_table_end(&table);
}

void simulation_report_write(struct buffer *out, const struct simulation_report *report)
{
    const struct run_result *first = &report->results[0];
    char *title = memory_format("Rollcall simulation: %s", report->name);
    struct buffer subtitle = {0};
    buffer_format(
        &subtitle, "%s subscribers, %s transmitter%s. ", html_number(first->subscribers, 0).text,
        html_number((double)first->transmitters, 0).text, first->transmitters == 1 ? "" : "s");
    if (report->result_count > 1)
        buffer_format(&subtitle, "Means of %zu runs, with 95%% confidence intervals.",
                      report->result_count);
    else
        buffer_append_text(&subtitle, "One run, so there are no confidence intervals.");
    html_begin(out, title, buffer_text(&subtitle));
    html_figures(out, report->figures, report->figure_count);
    write_map(out, report);
    write_delays(out, report);
    write_airtime(out, report);
    write_busiest_zones(out, report);
    write_settings(out, report);
    html_end(out);
    buffer_free(&subtitle);
    free(title);
}
