#include "ops/up/welcome.h"

#include <errno.h>
#include <stdio.h>

#include "base/clock.h"
#include "ops/timeline.h"

#define SAMPLE_RECIPIENT "5550189"
#define MESH_RECIPIENT "5550903"

enum {
    POLL_MS = 100,
    REGISTRATION_CYCLES = 6,
    SAMPLE_CYCLES = 8,
    SAMPLE_SLACK_S = 20,
};

static void print_event(json_t *event)
{
    json_dumpf(event, stdout, 0);
    putchar('\n');
    json_decref(event);
}

void welcome_announce_start(const struct stage *stage)
{
    unsigned speed = stage->options->speed;
    if (stage->options->json)
        return;
    printf("Starting a network in %s\n", stage->folder.path);
    if (speed > 1)
        printf("The radio clock runs %u times as fast: a %d s cycle takes %.3g s (--speed 1 is "
               "real time).\n",
               speed, CYCLE_MS / 1000, CYCLE_MS / 1000.0 / speed);
}

static void announce_ready(const struct stage *stage)
{
    if (stage->options->json)
        print_event(json_pack("{ss ss so? si}", "event", "ready", "url", stage->url, "dir",
                              json_string(stage->folder.path), "speed",
                              (int)stage->options->speed));
    else
        printf("ready at %s\n", stage->url);
}

/* Returns the page as last seen. */
static json_t *follow(struct stage *stage, const char *id, int patience_s)
{
    int64_t give_up_us = clock_monotonic_us() + patience_s * 1000000LL;
    struct timeline timeline = {0};
    struct error ignored; /* a controller that is away will be restarted */
    json_t *page = NULL;
    do {
        json_t *latest = timeline_fetch(stage->client, id, &ignored);
        if (!latest)
            continue;
        json_decref(page);
        page = latest;
        struct buffer news = {0};
        timeline_describe_news(&timeline, page, &news);
        if (!stage->options->json)
            fputs(buffer_text(&news), stdout);
        buffer_free(&news);
    } while (timeline_outcome(page) == TIMELINE_OPEN && clock_monotonic_us() < give_up_us &&
             supervisor_pause(stage->supervisor, POLL_MS, &ignored));
    timeline_free(&timeline);
    return page;
}

static bool recipient_is_unheard(struct stage *stage)
{
    struct error ignored; /* sending the page will tell of it */
    struct client_request request = {"GET", "/v1/subscribers/" SAMPLE_RECIPIENT, .body = NULL};
    json_t *subscriber = client_call(stage->client, &request, &ignored);
    bool unheard = json_is_null(json_object_get(subscriber, "location"));
    json_decref(subscriber);
    return unheard;
}

/* A page to a portable that has yet to register would begin with a search for it.
 * False if `up` is to stop. */
static bool await_registration(struct stage *stage)
{
    if (!recipient_is_unheard(stage))
        return true;
    if (!stage->options->json)
        puts("\nThe sample's portables are registering.");
    int64_t give_up_us =
        clock_monotonic_us() + 1000LL * REGISTRATION_CYCLES * CYCLE_MS / stage->options->speed;
    struct error ignored;
    while (recipient_is_unheard(stage) && clock_monotonic_us() < give_up_us) {
        if (!supervisor_pause(stage->supervisor, POLL_MS, &ignored))
            return false;
    }
    return true;
}

static void send_sample_page(struct stage *stage)
{
    int ttl_s = SAMPLE_CYCLES * CYCLE_MS / 1000 / (int)stage->options->speed + SAMPLE_SLACK_S;
    json_t *body = json_pack("{ss ss si}", "to", SAMPLE_RECIPIENT, "text",
                             "Rollcall is on the air.", "ttl_s", ttl_s);
    struct error error;
    json_t *receipt = client_send(stage->client, "POST", "/v1/messages", body, &error);
    json_decref(body);
    if (!receipt) {
        fprintf(stderr, "The sample page was not sent: %s\n", error.message);
        return;
    }
    if (!stage->options->json)
        puts("\nA sample page:");
    const char *id = json_string_value(json_object_get(receipt, "id"));
    json_t *page = follow(stage, id, ttl_s + SAMPLE_SLACK_S);
    if (stage->options->json)
        print_event(json_pack("{ss sO?}", "event", "sample", "page", page));
    json_decref(page);
    json_decref(receipt);
}

static char *quote_for_shell(const char *word)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-";
    if (word[strspn(word, plain)] == '\0')
        return memory_copy_text(word);
    struct buffer quoted = {0};
    buffer_append_text(&quoted, "'");
    for (const char *at = word; *at; at++)
        buffer_format(&quoted, *at == '\'' ? "%c\\''" : "%c", *at);
    buffer_append_text(&quoted, "'");
    return (char *)quoted.bytes;
}

/* A folder that an earlier release filled has none. */
static bool has_sample_mesh(const struct stage *stage)
{
    struct error ignored;
    json_decref(
        client_send(stage->client, "GET", "/v1/subscribers/" MESH_RECIPIENT, NULL, &ignored));
    return client_status(stage->client) == 200;
}

static void suggest(const struct stage *stage)
{
    bool found_on_path = !strchr(program_invocation_name, '/');
    char *program = quote_for_shell(found_on_path ? program_invocation_name : stage->program);
    char *env = quote_for_shell(folder_file(&stage->folder, "env", "").text);
    printf("\nThe console, signed in:\n  %s/#token=%s\n", stage->url, stage->token.text);
    printf("\nTry these in another terminal:\n  . %s\n", env);
    if (stage->options->empty) {
        puts("  curl --noproxy 127.0.0.1 -H \"Authorization: Bearer $ROLLCALL_TOKEN\" "
             "\"$ROLLCALL_URL/v1/subscribers\" -d '{\"number\": \"100\", \"name\": \"Front "
             "desk\"}'");
    } else {
        printf("  %s send 5550100 \"Code blue, room 4. Can you attend?\" --choice Yes --choice No "
               "--wait\n",
               program);
        printf("  %s portable 5550100 inbox\n", program);
        if (has_sample_mesh(stage))
            printf("  %s send " MESH_RECIPIENT
                   " \"Is the trail open?\" --choice Yes --choice No --wait   # over the mesh\n",
                   program);
    }
    printf("  %s --help\n\nCtrl-C stops the network, and keeps its data.\n", program);
    free(env);
    free(program);
}

void welcome_greet(struct stage *stage)
{
    announce_ready(stage);
    if (!stage->options->empty && await_registration(stage))
        send_sample_page(stage);
    if (!stage->options->json && !supervisor_was_signalled(stage->supervisor))
        suggest(stage);
}
