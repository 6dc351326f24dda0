#include "sim/report/mesh.h"

#include <stdio.h>

#include "sim/report/chart.h"
#include "sim/report/html.h"

enum {
    CELL_COLUMNS = 21,
    LABEL_COLUMNS = 26
};

static const enum probe headlines[] = {PROBE_PAGE_DELIVERY, PROBE_PAGE_DELAY, PROBE_SETUP_DELAY,
                                       PROBE_RECEIVER_SUCCESS};
static const enum probe charted[] = {
    PROBE_PAGE_DELIVERY,    PROBE_PAGE_DELAY,  PROBE_SETUP_SUCCESS,    PROBE_SETUP_DELAY,
    PROBE_RECEIVER_SUCCESS, PROBE_FRAMES_LOST, PROBE_DIALOGUE_FAILURE, PROBE_DATA_DELIVERY};
static const enum probe paired[] = {PROBE_PAGE_DELAY, PROBE_REQUEST_DELAY, PROBE_RECEIVER_SUCCESS};

/* Lasts until the end of the calling expression. */
struct words {
    char text[128];
};

static bool is_share(const struct probe_name *name)
{
    return strcmp(name->unit, "%") == 0;
}

static double scale_of(const struct probe_name *name)
{
    return is_share(name) ? 100 : 1;
}

static struct words word_reading(const struct probe_name *name, struct probe_reading reading)
{
    struct words words;
    bool has_margin = reading.margin > 0;
    snprintf(words.text, sizeof words.text, "%s%s%s",
             html_number(reading.mean * scale_of(name), name->decimals).text,
             has_margin ? " ± " : "",
             has_margin ? html_number(reading.margin * scale_of(name), name->decimals).text : "");
    return words;
}

static struct words word_overall(const struct mesh_point *point, enum probe probe)
{
    return word_reading(&probe_names[probe], probes_overall(point->probes, probe));
}

static struct words word_label(enum probe probe)
{
    const struct probe_name *name = &probe_names[probe];
    struct words words;
    snprintf(words.text, sizeof words.text, "%s%s%s", name->label, *name->unit ? ", " : "",
             name->unit);
    return words;
}

static struct words word_link_mean(const struct nbwf_link_result *result)
{
    return word_reading(&(struct probe_name){.unit = "ms", .decimals = 2}, result->delay_ms);
}

/* printf pads by bytes, and a dash or a plus-minus sign is more than one. */
static void append_cell(struct buffer *out, const char *text, int columns)
{
    for (const char *byte = text; *byte; byte++)
        columns -= (*byte & 0xC0) != 0x80;
    buffer_format(out, "%*s%s", MAX(columns, 1), "", text);
}

void mesh_report_link_text(struct buffer *out, const struct nbwf_link_result *result)
{
    const struct probe_reading *delay = &result->delay_ms;
    buffer_format(out, "%-12s%21s%12s\n%-12s", "Delay, ms", "Simulated", "Table 4.2", "Mean");
    append_cell(out, word_link_mean(result).text, CELL_COLUMNS);
    buffer_format(out, "%12.2f\n%-12s%21.2f%12.2f\n%-12s%21.2f%12.2f\n", NBWF_LINK_MEAN_MS,
                  "Shortest", delay->least, NBWF_LINK_LEAST_MS, "Longest", delay->most,
                  NBWF_LINK_MOST_MS);
    buffer_format(out, "\n%s of %s packets arrived. The mean is %+.2f%% from the table's.\n",
                  html_number((double)delay->samples, 0).text,
                  html_number((double)result->sent, 0).text,
                  100 * (delay->mean / NBWF_LINK_MEAN_MS - 1));
}

void mesh_report_link_html(struct buffer *out, const struct nbwf_link_result *result)
{
    static const struct html_column columns[] = {
        {"Delay, ms", false}, {"Simulated", true}, {"Table 4.2", true}};
    html_section(out, "Delay",
                 "From a packet's arrival at the sender to its last bit at the receiver. The mean "
                 "has its 95% interval. The charts are of the first seed.");
    struct html_table table = html_table_begin(out, columns, COUNT_OF(columns));
    const char *const rows[] = {"Mean", "Shortest", "Longest"};
    const double simulated[] = {NAN, result->delay_ms.least, result->delay_ms.most};
    const double printed[] = {NBWF_LINK_MEAN_MS, NBWF_LINK_LEAST_MS, NBWF_LINK_MOST_MS};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        html_cell(&table, "%s", rows[i]);
        html_cell(&table, "%s",
                  i == 0 ? word_link_mean(result).text : html_number(simulated[i], 2).text);
        html_cell(&table, "%.2f", printed[i]);
    }
    html_table_end(&table);
    html_grid_begin(out);
    chart_histogram(out, (struct chart_labels){"Distribution", "Delay (ms)", "Packets (%)"},
                    result->delays_ms.items, result->delays_ms.count);
    chart_cumulative(out,
                     (struct chart_labels){"Cumulative", "Delay (ms)", "Packets within it (%)"},
                     result->delays_ms.items, result->delays_ms.count);
    html_grid_end(out);
}

static void write_point_text(struct buffer *out, const struct mesh_point *point)
{
    buffer_format(out, "%g%% packet loss, %g datagrams an hour\n\n%-*s%*s%12s\n",
                  100 * point->packet_loss, point->data_per_hour, LABEL_COLUMNS + 2, "Probe",
                  CELL_COLUMNS, "Mean", "Samples");
    for (enum probe probe = 0; probe < PROBES; probe++) {
        buffer_format(out, "%-*s", LABEL_COLUMNS + 2, word_label(probe).text);
        append_cell(out, word_overall(point, probe).text, CELL_COLUMNS);
        buffer_format(out, "%12s\n",
                      html_number((double)probes_overall(point->probes, probe).samples, 0).text);
    }
}

static void write_sweep_text(struct buffer *out, const struct mesh_points *points)
{
    buffer_format(out, "%6s%9s", "Data/h", "Loss, %");
    for (size_t i = 0; i < COUNT_OF(headlines); i++)
        buffer_format(out, "  %s", word_label(headlines[i]).text);
    for (const struct mesh_point *point = points->items; point < points->items + points->count;
         point++) {
        buffer_format(out, "\n%6g%9g", point->data_per_hour, 100 * point->packet_loss);
        for (size_t i = 0; i < COUNT_OF(headlines); i++)
            append_cell(out, word_overall(point, headlines[i]).text,
                        2 + (int)strlen(word_label(headlines[i]).text));
    }
    buffer_append_text(out, "\n");
}

void mesh_report_text(struct buffer *out, const struct mesh_points *points)
{
    if (points->count == 1)
        write_point_text(out, points->items);
    else
        write_sweep_text(out, points);
    buffer_append_text(out,
                       "\nIntervals are 95%. --json has every probe for every pair of nodes.\n");
}

static struct chart_point chart_point_of(const struct mesh_point *point, enum probe probe)
{
    const struct probe_name *name = &probe_names[probe];
    struct probe_reading reading = probes_overall(point->probes, probe);
    double mean = reading.mean * scale_of(name);
    double margin = fmax(reading.margin, 0) * scale_of(name);
    return (struct chart_point){100 * point->packet_loss, mean, fmax(mean - margin, 0),
                                fmin(mean + margin, is_share(name) ? 100 : INFINITY)};
}

static void write_chart(struct buffer *out, const struct mesh_points *points, enum probe probe)
{
    struct chart_point dots[MESH_SWEEP_MAX * MESH_SWEEP_MAX];
    struct chart_series series[MESH_SWEEP_MAX];
    struct words names[MESH_SWEEP_MAX];
    size_t loads = points->count / points->losses;
    for (size_t i = 0; i < points->count; i++)
        dots[i] = chart_point_of(&points->items[i], probe);
    for (size_t i = 0; i < loads; i++) {
        snprintf(names[i].text, sizeof names[i].text, "%g datagrams an hour",
                 points->items[i * points->losses].data_per_hour);
        series[i] = (struct chart_series){names[i].text, &dots[i * points->losses], points->losses,
                                          .band = true};
    }
    chart_lines(out, &(struct line_chart){{word_label(probe).text, "Packet loss (%)", NULL},
                                          series,
                                          .series_count = loads});
}

static void write_probes(struct buffer *out, const struct mesh_point *point)
{
    static const struct html_column columns[] = {
        {"Probe", false}, {"Mean", true}, {"Least", true}, {"Most", true}, {"Samples", true}};
    struct html_table table = html_table_begin(out, columns, COUNT_OF(columns));
    for (enum probe probe = 0; probe < PROBES; probe++) {
        const struct probe_name *name = &probe_names[probe];
        struct probe_reading reading = probes_overall(point->probes, probe);
        html_cell(&table, "%s", word_label(probe).text);
        html_cell(&table, "%s", word_reading(name, reading).text);
        html_cell(&table, "%s", html_number(reading.least * scale_of(name), name->decimals).text);
        html_cell(&table, "%s", html_number(reading.most * scale_of(name), name->decimals).text);
        html_cell(&table, "%s", html_number((double)reading.samples, 0).text);
    }
    html_table_end(&table);
}

static bool has_samples_from(const struct mesh_point *point, enum probe probe, uint8_t from)
{
    for (uint8_t to = 1; to <= point->nodes; to++)
        if (probes_pair(point->probes, probe, from, to).samples > 0)
            return true;
    return false;
}

static void write_pairs(struct buffer *out, const struct mesh_point *point, enum probe probe)
{
    struct html_column columns[NBWF_NODES_MAX + 1] = {{"From", false}};
    struct words headings[NBWF_NODES_MAX + 1];
    for (uint8_t to = 1; to <= point->nodes; to++) {
        snprintf(headings[to].text, sizeof headings[to].text, "To %u", to);
        columns[to] = (struct html_column){headings[to].text, true};
    }
    html_element(out, "h3", "%s", word_label(probe).text);
    struct html_table table = html_table_begin(out, columns, point->nodes + 1U);
    for (uint8_t from = 1; from <= point->nodes; from++) {
        if (!has_samples_from(point, probe, from))
            continue;
        html_cell(&table, "%u", from);
        for (uint8_t to = 1; to <= point->nodes; to++)
            html_cell(&table, "%s",
                      word_reading(&probe_names[probe], probes_pair(point->probes, probe, from, to))
                          .text);
    }
    html_table_end(&table);
}

void mesh_report_html(struct buffer *out, const struct mesh_points *points)
{
    if (points->losses > 1) {
        html_section(out, "Against packet loss",
                     "A line for each data load, with a band for its 95% interval.");
        html_grid_begin(out);
        for (size_t i = 0; i < COUNT_OF(charted); i++)
            write_chart(out, points, charted[i]);
        html_grid_end(out);
    }
    html_section(out, "Probes",
                 "Means with their 95% intervals, overall and from node to node. Node 1 is the "
                 "gateway, and the higher an address, the further out its rank.");
    for (const struct mesh_point *point = points->items; point < points->items + points->count;
         point++) {
        buffer_format(out, "<details%s>", point == points->items ? " open='open'" : "");
        html_element(out, "summary", "%g datagrams an hour, %g%% packet loss", point->data_per_hour,
                     100 * point->packet_loss);
        write_probes(out, point);
        for (size_t i = 0; i < COUNT_OF(paired); i++)
            write_pairs(out, point, paired[i]);
        buffer_append_text(out, "</details>\n");
    }
}
