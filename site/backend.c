#include "site/backend.h"

#include <strings.h>

#include "base/memory.h"
#include "site/backends/audio.h"
#include "site/backends/mesh.h"
#include "site/backends/virtual.h"

static const struct backend *const backends[] = {
    &audio_backend,
    &mesh_backend,
    &virtual_backend,
};

const struct backend *backend_find(const char *name, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(backends); i++) {
        if (strcasecmp(name, backends[i]->name) == 0)
            return backends[i];
    }
    struct buffer names = {0};
    for (size_t i = 0; i < COUNT_OF(backends); i++)
        buffer_format(&names, "%s%s", i ? ", " : "", backends[i]->name);
    error_set(error, "there is no back end \"%s\"; choose from: %s", name, buffer_text(&names));
    buffer_free(&names);
    return NULL;
}
