#include "sim/incident/distribution.h"

#include <math.h>

#include "base/ini_file.h"
#include "base/table.h"
#include "base/text.h"

enum {
    VALUE,
    WEIGHT,
    CUMULATIVE,
    COLUMNS
};

bool distribution_parse(const struct setting_input *input)
{
    static const char *const kinds[] = {"constant", "exponential", "uniform", "file"};
    const struct setting *setting = input->setting;
    struct distribution *made = input->member;
    distribution_free(made);
    char *words = memory_copy_text(input->value);
    char *rest = words;
    int kind = text_find_name(strsep(&rest, " \t"), kinds, COUNT_OF(kinds));
    rest = rest ? rest + strspn(rest, " \t") : NULL;
    *made = (struct distribution){.kind = MAX(kind, 0), .setting = setting};
    bool done = kind < 0 || rest;
    if (done && kind == DISTRIBUTION_FILE) {
        made->path = ini_file_resolve(input->path, rest);
    } else if (done) {
        const char *first = kind < 0                       ? input->value
                            : kind == DISTRIBUTION_UNIFORM ? strsep(&rest, " \t")
                                                           : rest;
        done = text_parse_real(first, setting->least, setting->most, &made->first) &&
               (kind != DISTRIBUTION_UNIFORM ||
                (rest && text_parse_real(rest + strspn(rest, " \t"), made->first, setting->most,
                                         &made->second)));
    }
    free(words);
    return done || error_set(input->error,
                             "give a number from %.15g to %.15g, \"exponential MEAN\", \"uniform "
                             "LEAST MOST\" or \"file PATH\"",
                             setting->least, setting->most);
}

static bool take_row(void *context, struct table_row *row, struct error *error)
{
    struct distribution *made = context;
    struct distribution_step last = {0};
    if (made->steps.count > 0)
        last = made->steps.items[made->steps.count - 1];
    /* A cumulative distribution may start from nothing. */
    made->is_continuous = row->cells[CUMULATIVE] != NULL;
    struct distribution_step step = {0, 1};
    if (!table_parse_real(row, VALUE, made->is_continuous ? 0 : made->setting->least,
                          made->setting->most, &step.value, error))
        return false;
    if (!made->is_continuous) {
        if (row->cells[WEIGHT] && !table_parse_real(row, WEIGHT, 0, 1e12, &step.cumulative, error))
            return false;
        step.cumulative += last.cumulative;
    } else if (!table_parse_real(row, CUMULATIVE, 0, 100, &step.cumulative, error)) {
        return false;
    } else if (step.cumulative < last.cumulative || step.value < last.value) {
        return table_refuse_cell(row, step.value < last.value ? VALUE : CUMULATIVE,
                                 "is less than the one above it", error);
    }
    *ARRAY_ADD(made->steps) = step;
    return true;
}

bool distribution_read(struct distribution *distribution, const void *bytes, size_t size,
                       struct error *error)
{
    const char *unit = distribution->setting->unit;
    const struct table_column columns[COLUMNS] = {
        [VALUE] = {unit, strcmp(unit, "bytes") == 0 ? "size|size bytes|length|value"
                         : strcmp(unit, "seconds") == 0
                             ? "interval|interval s|interval seconds|value"
                             : "value"},
        [WEIGHT] = {"weight", "count|frequency|share|probability", .optional = true},
        [CUMULATIVE] = {"cumulative", "cdf|cumulative probability|percentile", .optional = true},
    };
    struct table_reader reader = {columns, COLUMNS, .take_row = take_row, .context = distribution};
    return table_read(&reader, bytes, size, NULL, error) &&
           ((distribution->steps.count > 0 &&
             distribution->steps.items[distribution->steps.count - 1].cumulative > 0) ||
            error_set(error, "there is no row with a weight above 0"));
}

static double draw_step(const struct distribution *distribution, double share)
{
    const struct distribution_step *steps = distribution->steps.items;
    size_t low = 0;
    size_t high = distribution->steps.count - 1;
    double drawn = share * steps[high].cumulative;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (steps[middle].cumulative > drawn)
            high = middle;
        else
            low = middle + 1;
    }
    if (!distribution->is_continuous || low == 0)
        return steps[low].value;
    const struct distribution_step *before = &steps[low - 1];
    return before->value + (steps[low].value - before->value) * (drawn - before->cumulative) /
                               (steps[low].cumulative - before->cumulative);
}

double distribution_draw(const struct distribution *distribution, struct random *random)
{
    double value = distribution->first;
    if (distribution->kind == DISTRIBUTION_EXPONENTIAL)
        value = random_exponential(random, distribution->first);
    else if (distribution->kind == DISTRIBUTION_UNIFORM)
        value += (distribution->second - distribution->first) * random_unit(random);
    else if (distribution->kind == DISTRIBUTION_FILE)
        value = draw_step(distribution, random_unit(random));
    return fmin(fmax(value, distribution->setting->least), distribution->setting->most);
}

double distribution_mean(const struct distribution *distribution)
{
    enum {
        DRAWS = 4096
    };
    struct random random = {0};
    double sum = 0;
    for (unsigned i = 0; i < DRAWS; i++)
        sum += distribution_draw(distribution, &random);
    return sum / DRAWS;
}

void distribution_free(struct distribution *distribution)
{
    free(distribution->path);
    free(distribution->steps.items);
    *distribution = (struct distribution){0};
}
