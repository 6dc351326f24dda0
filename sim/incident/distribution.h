/* A size, a count or a time that an incident draws at random. It owns its path and its steps. */
#pragma once

#include "base/memory.h"
#include "base/random.h"
#include "base/setting.h"

enum {
    DISTRIBUTION_FILE_BYTES_MAX = 16 << 20
};

struct distribution_step {
    double value;
    double cumulative;
};

struct distribution {
    enum {
        DISTRIBUTION_CONSTANT,
        DISTRIBUTION_EXPONENTIAL,
        DISTRIBUTION_UNIFORM,
        DISTRIBUTION_FILE
    } kind;
    double first;
    double second;
    const struct setting *setting; /* whose range each draw is held to, and whose unit it has */

    char *path;
    ARRAY(struct distribution_step) steps;
    bool is_continuous; /* the file gave a cumulative distribution, with straight lines between */
};

/* N, "exponential MEAN", "uniform LEAST MOST" or "file PATH". */
bool distribution_parse(const struct setting_input *input);

/* The bytes of its file. An error has the line, but no path. */
bool distribution_read(struct distribution *distribution, const void *bytes, size_t size,
                       struct error *error);

double distribution_draw(const struct distribution *distribution, struct random *random);
double distribution_mean(const struct distribution *distribution);
void distribution_free(struct distribution *distribution);
