/* A country's towns, from a CSV file with the columns name, latitude, longitude and population.
 * All zeroes is none. It owns its list and the names; free it even after a failure. */
#pragma once

#include "base/encoding.h"
#include "sim/geography/layout.h"

enum {
    CITIES_FILE_BYTES_MAX = 128 << 20,
    CITIES_MAX = 1000000,
    CITY_POPULATION_MAX = 100000000,
};

struct city {
    char *name;
    struct position centre;
    double population;
};

struct cities {
    ARRAY(struct city) list; /* largest first, whatever the file's order */
    size_t unpeopled;        /* rows left out: their population is 0 or empty */
    size_t repeated;         /* rows left out: a town of that name is in that place already */
    struct encoding encoding;
};

/* `encoding` is as in base/text_file.h. An error has the line and field, but no path. */
bool cities_read(struct cities *cities, const void *bytes, size_t size, const char *encoding,
                 struct error *error);

/* The United States, and the credit that must go with whatever shows them. */
void cities_read_default(struct cities *cities);
extern const char cities_default_credit[];

/* Keeps only the towns within so many metres of the largest with that name. False if none has it.
 */
bool cities_keep_region(struct cities *cities, const char *name, double within_m);

/* Adds a settlement for each town, in the list's order; layout_build_sites() comes next. */
void cities_settle(const struct cities *cities, struct layout *layout);
void cities_free(struct cities *cities);
