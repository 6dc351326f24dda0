#include "ops/up/services.h"

#include <sodium.h>

#include "proto/networks.h"
#include "registry/secret.h"

static bool write_settings(const struct stage *stage, struct error *error)
{
    struct buffer settings = {0};
    buffer_format(&settings,
                  "# `rollcall up` writes this file at every start.\n\n"
                  "[postgres]\nurl = %s\n\n"
                  "[redis]\nhost = 127.0.0.1\nport = %u\npassword = %s\n\n"
                  "[webhooks]\nallow = localhost, " NETWORKS_LOOPBACK "\n\n"
                  "[admin]\ntoken = %s\n",
                  stage->postgres_url, stage_port(stage, PORT_REDIS),
                  folder_secret(&stage->folder, "redis").text, stage->token.text);
    if (stage->options->encrypt)
        buffer_append_text(&settings, "\n[air]\nkey_file = air.key\n");
    if (stage->options->voice)
        buffer_format(&settings,
                      "\n[voice]\nlisten = 127.0.0.1:%u\nmedia_port = 0\nfloor_port = 0\n",
                      stage_port(stage, PORT_SIP));
    ports_append_listeners(&stage->ports, &settings);
    bool done = folder_write(&stage->folder, "rollcall.ini", buffer_text(&settings), error);
    buffer_free(&settings);
    return done;
}

static bool write_air_key(const struct stage *stage, struct error *error)
{
    struct secret_digest key = secret_digest(folder_secret(&stage->folder, "air").text);
    char digits[2 * sizeof key.bytes + 1];
    sodium_bin2hex(digits, sizeof digits, key.bytes, sizeof key.bytes);
    return !stage->options->encrypt || folder_write(&stage->folder, "air.key", digits, error);
}

static bool start_controller(struct stage *stage, struct error *error)
{
    struct child *child = child_create("controller", stage->program);
    child_add_word(child, "serve");
    child_add_word(child, "--config=%s", folder_file(&stage->folder, "rollcall.ini", "").text);
    child_add_word(child, "--virtual-speed=%u", stage->options->speed);
    child_add_word(child, "--virtual-air=%s", stage->air_url);
    return supervisor_start(stage->supervisor, child, error);
}

static bool start_air(struct stage *stage, struct error *error)
{
    struct child *child = child_create("air", stage->program);
    child_add_word(child, "air");
    child_add_word(child, "--speed=%u", stage->options->speed);
    child_add_word(child, "--port=%u", stage_port(stage, PORT_AIR));
    child_add_word(child, "--control-port=%u", stage_port(stage, PORT_AIR_CONTROL));
    child_add_word(child, "--state=%s", folder_file(&stage->folder, "air.state", "").text);
    if (stage->options->encrypt)
        child_add_word(child, "--key-file=%s", folder_file(&stage->folder, "air.key", "").text);
    child->variable = memory_format("ROLLCALL_TOKEN=%s", stage->token.text);
    return supervisor_start(stage->supervisor, child, error);
}

static bool is_healthy(struct stage *stage, const char *server, struct error *error)
{
    struct client_request request = {"GET", "/healthz", .server = server};
    json_decref(client_call(stage->client, &request, error));
    return client_status(stage->client) == 200;
}

static bool are_healthy(struct stage *stage, struct error *error)
{
    return is_healthy(stage, stage->url, error) && is_healthy(stage, stage->air_url, error);
}

bool services_start(struct stage *stage, struct error *error)
{
    return write_settings(stage, error) && write_air_key(stage, error) && start_air(stage, error) &&
           start_controller(stage, error) &&
           stage_await(stage, "the controller or the air", are_healthy, error);
}

bool services_start_site(struct stage *stage, const char *name, const char *key,
                         const char *backend, struct error *error)
{
    int folder_size = (int)(strrchr(stage->program, '/') - stage->program);
    char *program = memory_format("%.*s/rollcall-site", folder_size, stage->program);
    char *label = memory_format("site-%s", name);
    struct child *child = child_create(label, program);
    free(label);
    free(program);
    child_add_word(child, "--name=%s", name);
    child_add_word(child, "--controller=127.0.0.1:%u", stage_port(stage, PORT_SITES));
    child_add_word(child, "--backend=%s", backend);
    child_add_word(child, "--set=air=127.0.0.1:%u", stage_port(stage, PORT_AIR));
    child->variable = memory_format("ROLLCALL_SITE_KEY=%s", key);
    return supervisor_start(stage->supervisor, child, error);
}
