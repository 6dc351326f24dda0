/* Against a scripted peer, for what no sound Redis would say. */
#include "registry/redis.h"

#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "unit.h"

enum {
    GIVE_UP_S = 60
};

struct bench {
    uv_loop_t loop;
    struct redis *redis;
    int listener;
    int peer;
    unsigned greetings;
};

#define RUN_UNTIL(bench, condition)                                                                \
    while (!(condition)) {                                                                         \
        uv_run(&(bench)->loop, UV_RUN_NOWAIT);                                                     \
        usleep(200);                                                                               \
    }

static void on_connected(void *context)
{
    ((struct bench *)context)->greetings++;
}

static void on_heartbeat(void *context)
{
    const char *words[] = {"PING"};
    redis_send(((struct bench *)context)->redis, words, COUNT_OF(words), NULL);
}

static void await_greeting(struct bench *bench)
{
    char bytes[64];
    RUN_UNTIL(bench, (bench->peer = accept(bench->listener, NULL, NULL)) >= 0)
    RUN_UNTIL(bench, recv(bench->peer, bytes, sizeof bytes, MSG_DONTWAIT) > 0)
}

static void say(const struct bench *bench, const char *text)
{
    assert_int_equal(send(bench->peer, text, strlen(text), MSG_NOSIGNAL), strlen(text));
}

static void expect_a_fresh_start(struct bench *bench)
{
    char bytes[64];
    RUN_UNTIL(bench, recv(bench->peer, bytes, sizeof bytes, MSG_DONTWAIT) == 0)
    assert_false(redis_is_up(bench->redis));
    close(bench->peer);
    await_greeting(bench);
    say(bench, "+PONG\r\n");
    RUN_UNTIL(bench, redis_is_up(bench->redis))
}

static int set_up(void **state)
{
    alarm(GIVE_UP_S);
    struct bench *bench = *state = memory_new(1, sizeof *bench);
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    uv_ip4_addr("127.0.0.1", 0, &address);
    bench->listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    assert_int_equal(bind(bench->listener, (struct sockaddr *)&address, size), 0);
    assert_int_equal(listen(bench->listener, 1), 0);
    assert_int_equal(getsockname(bench->listener, (struct sockaddr *)&address, &size), 0);
    uv_loop_init(&bench->loop);
    struct redis_options options = {.host = "127.0.0.1", .port = ntohs(address.sin_port)};
    struct redis_events events = {on_connected, on_heartbeat};
    bench->redis = redis_open(&bench->loop, &options, &events, bench);
    await_greeting(bench);
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;
    redis_close(bench->redis);
    uv_run(&bench->loop, UV_RUN_DEFAULT);
    int status = uv_loop_close(&bench->loop);
    close(bench->peer);
    close(bench->listener);
    free(bench);
    return status;
}

static void a_second_answer_to_one_command_costs_only_the_connection(void **state)
{
    say(*state, "+PONG\r\n+PONG\r\n");
    expect_a_fresh_start(*state);
}

static void an_answer_to_nothing_costs_only_the_connection(void **state)
{
    struct bench *bench = *state;
    say(bench, "+PONG\r\n");
    RUN_UNTIL(bench, bench->greetings == 1)
    say(bench, ":1\r\n");
    expect_a_fresh_start(bench);
}

static void a_surplus_answer_to_a_later_command_costs_only_the_connection(void **state)
{
    struct bench *bench = *state;
    char bytes[64];
    say(bench, "+PO");
    uv_run(&bench->loop, UV_RUN_NOWAIT);
    say(bench, "NG\r\n");
    RUN_UNTIL(bench, bench->greetings == 1)
    on_heartbeat(bench);
    RUN_UNTIL(bench, recv(bench->peer, bytes, sizeof bytes, MSG_DONTWAIT) > 0)
    say(bench, "+PONG\r\n$-1\r\n");
    expect_a_fresh_start(bench);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_second_answer_to_one_command_costs_only_the_connection),
        TEST(an_answer_to_nothing_costs_only_the_connection),
        TEST(a_surplus_answer_to_a_later_command_costs_only_the_connection),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
