#include "ops/up/up.h"

#include <errno.h>
#include <unistd.h>

#include "ops/up/sample.h"
#include "ops/up/services.h"
#include "ops/up/stores.h"
#include "ops/up/welcome.h"

enum {
    CALL_TIMEOUT_MS = 10000,
    TICK_MS = 100
};

static bool open_folder(struct stage *stage, struct error *error)
{
    const char *given = stage->options->folder;
    char *path = given ? memory_copy_text(given) : folder_default();
    bool done = path ? folder_open(&stage->folder, path, error)
                     : error_set(error, "there is no home folder; give --dir");
    free(path);
    return done;
}

static bool prepare(struct stage *stage, struct error *error)
{
    stage->program = realpath("/proc/self/exe", NULL);
    if (!stage->program)
        return error_set(error, "cannot find this program in /proc: %s", strerror(errno));
    if (!open_folder(stage, error) || !ports_reserve(&stage->ports, error))
        return false;
    unlink(folder_file(&stage->folder, "env", "").text); /* its ports may be another's by now */
    stage->url = memory_format("http://127.0.0.1:%u", stage_port(stage, PORT_HTTP));
    stage->air_url = memory_format("http://127.0.0.1:%u", stage_port(stage, PORT_AIR_CONTROL));
    stage->postgres_url = stores_postgres_url(stage);
    stage->token = folder_secret(&stage->folder, "token");
    stage->client = client_open(stage->url, stage->token.text, CALL_TIMEOUT_MS, error);
    return stage->client != NULL;
}

/* No value has a character that a shell would need quoted. */
static bool write_env(const struct stage *stage, struct error *error)
{
    struct buffer env = {0};
    ports_append_exports(&stage->ports, &env);
    buffer_format(&env, "export ROLLCALL_TOKEN=%s\nexport ROLLCALL_POSTGRES=%s\n",
                  stage->token.text, stage->postgres_url);
    if (stage->options->voice)
        buffer_format(&env, "export ROLLCALL_SIP=127.0.0.1:%u\n", stage_port(stage, PORT_SIP));
    bool done = folder_write(&stage->folder, "env", buffer_text(&env), error);
    buffer_free(&env);
    return done;
}

/* Only a failure or a signal ends it. */
static void run_network(struct stage *stage, struct error *error)
{
    welcome_announce_start(stage);
    if (!stores_start(stage, error) || !services_start(stage, error) ||
        !sample_start(stage, error) || !write_env(stage, error))
        return;
    supervisor_persist(stage->supervisor);
    welcome_greet(stage);
    while (supervisor_pause(stage->supervisor, TICK_MS, error))
        continue;
}

bool up_run(const struct up_options *options, struct error *error)
{
    struct stage stage = {.options = options, .folder = {.lock = -1, .children_lock = -1}};
    bool stopped = false;
    if (prepare(&stage, error)) {
        stage.supervisor = supervisor_create(&stage.folder);
        run_network(&stage, error);
        stopped = supervisor_was_signalled(stage.supervisor);
        supervisor_destroy(stage.supervisor);
    }
    client_close(stage.client);
    ports_release(&stage.ports);
    folder_close(&stage.folder);
    free(stage.postgres_url);
    free(stage.air_url);
    free(stage.url);
    free(stage.program);
    return stopped;
}
