/* The bytes as the controller's settings, as a site's, and as a scenario with an incident. */
#include <string.h>

#include "base/text_file.h"
#include "fuzz/fuzz.h"
#include "sim/incident/incident.h"
#include "sim/scenario/script.h"
#include "site/settings.h"

static void read_as_a_site(const char *path)
{
    struct site_choices choices = {0};
    struct site_settings settings = {0};
    struct error error;
    if (site_choices_read_file(&choices, path, &error))
        site_settings_resolve(&settings, &choices, &error);
    site_settings_free(&settings);
    site_choices_free(&choices);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer text = {0};
    struct error error;
    /* A setting that names a file would lead the parsers out of the input. */
    if (text_file_decode(data, size, NULL, &text, &error) &&
        !strcasestr(buffer_text(&text), "file")) {
        const char *path = fuzz_file(data, size);
        struct settings settings;
        if (settings_load(&settings, path, &error))
            settings_free(&settings);
        read_as_a_site(path);
        struct script script = {0};
        if (script_parse(&script, path, buffer_text(&text), &error))
            script_check(&script, &error);
        struct incident incident;
        struct buffer rest = {0};
        if (incident_parse(&incident, path, buffer_text(&text), &rest, &error) &&
            incident.outline.count > 0)
            incident_check(&incident, path, &error);
        incident_free(&incident);
        buffer_free(&rest);
    }
    buffer_free(&text);
    return 0;
}
