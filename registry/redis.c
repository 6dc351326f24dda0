#include "registry/redis.h"

#include <hiredis/async.h>
#include <stdio.h>
#include <string.h>

#include "base/log.h"
#include "base/memory.h"

enum {
    TICK_MS = 1000,
    SILENT_TICKS_MAX = 3,
    PENDING_MAX = 20000
};

/* Joins one hiredis context to the loop. The adapter that comes with hiredis 0.14 drops poll
 * errors, so it never reports a refused or reset connection. */
struct adapter {
    uv_poll_t poll;
    struct redis *redis;
    int events;
};

struct redis {
    struct redis_options options;
    struct redis_events events;
    void *context;
    uv_timer_t timer;
    uv_getaddrinfo_t resolver;
    bool resolving;
    redisAsyncContext *link;
    bool asking;                  /* the link is to a Sentinel */
    char master_host[NI_MAXHOST]; /* from its answer, for one attempt; or empty */
    int port;
    bool up;
    bool warned;
    bool closing;
    bool timer_closed;
    unsigned attempts;
    unsigned silent_ticks;
    size_t pending;
};

struct command {
    struct redis *redis;
    redis_done *done;
};

static void warn(struct redis *redis, const char *why)
{
    if (!redis->warned && !redis->closing)
        log_warning("redis", "%s; paging goes on without it", why);
    redis->warned = true;
}

static void drop(struct redis *redis, const char *why)
{
    warn(redis, why);
    redis->up = false;
    if (redis->link)
        redisAsyncFree(redis->link);
}

/* hiredis 0.14 aborts on an answer for which no command waits, so it must never parse one. Each
 * callback that keeps the connection ends with this. */
static void refuse_surplus(struct redis *redis)
{
    const redisReader *reader = redis->link->c.reader;
    if (!redis->link->replies.head && reader->pos < reader->len)
        drop(redis, "the server answers what it was not asked");
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    struct redis *redis = ((struct adapter *)poll->data)->redis;
    if (status < 0) {
        drop(redis, "the connection was refused or reset");
        return;
    }
    if (events & UV_READABLE && !redis->link->replies.head)
        drop(redis, "the server hung up, or spoke out of turn");
    else if (events & UV_READABLE)
        redisAsyncHandleRead(redis->link);
    if (events & UV_WRITABLE && redis->link)
        redisAsyncHandleWrite(redis->link);
}

static void watch(struct adapter *adapter, int add, int remove)
{
    int events = (adapter->events | add) & ~remove;
    if (events != adapter->events)
        uv_poll_start(&adapter->poll, events, on_ready);
    adapter->events = events;
}

static void add_read(void *adapter)
{
    watch(adapter, UV_READABLE, 0);
}

static void add_write(void *adapter)
{
    watch(adapter, UV_WRITABLE, 0);
}

static void remove_write(void *adapter)
{
    watch(adapter, 0, UV_WRITABLE);
}

static void free_adapter(uv_handle_t *handle)
{
    free(handle->data);
}

/* hiredis calls this however a context ends. */
static void on_cleanup(void *data)
{
    struct adapter *adapter = data;
    if (!*adapter->redis->master_host)
        warn(adapter->redis, "the connection was lost");
    adapter->redis->link = NULL;
    adapter->redis->up = false;
    uv_close((uv_handle_t *)&adapter->poll, free_adapter);
}

static void on_reply(redisAsyncContext *link, void *data, void *private)
{
    (void)link;
    const redisReply *reply = data;
    struct command command = *(struct command *)private;
    free(private);
    command.redis->pending--;
    if (!reply)
        return;
    command.redis->silent_ticks = 0;
    if (reply->type == REDIS_REPLY_ERROR)
        warn(command.redis, reply->str);
    if (reply->type == REDIS_REPLY_ERROR && strncmp(reply->str, "READONLY", 8) == 0)
        command.redis->up = false; /* it has become a replica */
    if (command.done)
        command.done(command.redis->context,
                     reply->type != REDIS_REPLY_ERROR && reply->type != REDIS_REPLY_NIL);
    refuse_surplus(command.redis);
}

void redis_send(struct redis *redis, const char **words, size_t count, redis_done *done)
{
    if (!redis->up)
        return;
    if (redis->pending >= PENDING_MAX) {
        redis->up = false; /* the next tick connects afresh */
        return;
    }
    struct command *command = memory_new(1, sizeof *command);
    *command = (struct command){redis, done};
    if (redisAsyncCommandArgv(redis->link, on_reply, command, (int)count, words, NULL) == REDIS_OK)
        redis->pending++;
    else
        free(command);
}

static void on_greeted(redisAsyncContext *link, void *data, void *private)
{
    (void)link;
    const redisReply *reply = data;
    struct redis *redis = private;
    if (!reply)
        return;
    if (reply->type == REDIS_REPLY_ERROR) {
        /* A server that does not know AUTH quotes its arguments. */
        bool may_quote = redis->options.password && strstr(reply->str, "unknown command");
        drop(redis, may_quote ? "the server does not know the command AUTH" : reply->str);
        return;
    }
    if (redis->warned)
        log_info("redis", "connected again");
    redis->up = true;
    redis->warned = false;
    redis->silent_ticks = 0;
    redis->events.connected(redis->context);
    refuse_surplus(redis);
}

static void on_tick(uv_timer_t *timer);

static void on_master_named(redisAsyncContext *link, void *data, void *private)
{
    const redisReply *reply = data;
    struct redis *redis = private;
    if (!reply)
        return;
    if (reply->type != REDIS_REPLY_ARRAY || reply->elements != 2 || !reply->element[0]->str ||
        !reply->element[1]->str) {
        drop(redis,
             reply->type == REDIS_REPLY_ERROR ? reply->str : "the Sentinel knows no such master");
        return;
    }
    snprintf(redis->master_host, sizeof redis->master_host, "%s", reply->element[0]->str);
    redis->port = (int)strtol(reply->element[1]->str, NULL, 10);
    redisAsyncFree(link);
    uv_timer_start(&redis->timer, on_tick, 0, TICK_MS);
}

static void greet(struct redis *redis)
{
    /* A Sentinel may have no password although its master has. */
    if (redis->options.password)
        redisAsyncCommand(redis->link, redis->asking ? NULL : on_greeted, redis, "AUTH %s",
                          redis->options.password);
    if (redis->asking)
        redisAsyncCommand(redis->link, on_master_named, redis,
                          "SENTINEL get-master-addr-by-name %s", redis->options.master);
    else if (!redis->options.password)
        redisAsyncCommand(redis->link, on_greeted, redis, "PING");
}

static void attach(struct redis *redis, redisAsyncContext *link)
{
    struct adapter *adapter = memory_new(1, sizeof *adapter);
    if (!link || link->err || uv_poll_init(redis->timer.loop, &adapter->poll, link->c.fd) != 0) {
        warn(redis, link && link->err ? link->errstr : "cannot make a socket");
        if (link)
            redisAsyncFree(link);
        free(adapter);
        return;
    }
    adapter->poll.data = adapter;
    adapter->redis = redis;
    link->ev.data = adapter;
    link->ev.addRead = add_read;
    link->ev.addWrite = add_write;
    link->ev.delWrite = remove_write;
    link->ev.cleanup = on_cleanup;
    redis->link = link;
    greet(redis);
}

/* Successive attempts take a name's addresses in turn. */
static void connect_to_one(struct redis *redis, const struct addrinfo *addresses)
{
    unsigned count = 1;
    for (const struct addrinfo *other = addresses->ai_next; other; other = other->ai_next)
        count++;
    for (unsigned skip = redis->attempts++ % count; skip; skip--)
        addresses = addresses->ai_next;
    char host[INET6_ADDRSTRLEN] = "";
    uv_ip_name(addresses->ai_addr, host, sizeof host);
    attach(redis, redisAsyncConnect(host, redis->port));
}

static void on_resolved(uv_getaddrinfo_t *resolver, int status, struct addrinfo *addresses)
{
    struct redis *redis = resolver->data;
    redis->resolving = false;
    if (redis->timer_closed)
        free(redis);
    else if (status < 0)
        warn(redis, uv_strerror(status));
    else if (!redis->closing)
        connect_to_one(redis, addresses);
    uv_freeaddrinfo(addresses);
}

static void on_tick(uv_timer_t *timer)
{
    struct redis *redis = timer->data;
    if (redis->up && ++redis->silent_ticks <= SILENT_TICKS_MAX) {
        redis->events.heartbeat(redis->context);
        return;
    }
    bool is_named = *redis->master_host != '\0';
    if (redis->link)
        drop(redis, "the server does not keep up");
    if (redis->resolving)
        return;
    redis->asking = redis->options.master && !is_named;
    const char *host = is_named ? redis->master_host : redis->options.host;
    if (!is_named)
        redis->port = redis->options.port;
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM};
    if (host[0] == '/')
        attach(redis, redisAsyncConnectUnix(host));
    else
        redis->resolving =
            uv_getaddrinfo(timer->loop, &redis->resolver, on_resolved, host, NULL, &hints) == 0;
    *redis->master_host = '\0';
}

struct redis *redis_open(uv_loop_t *loop, const struct redis_options *options,
                         const struct redis_events *events, void *context)
{
    struct redis *redis = memory_new(1, sizeof *redis);
    *redis = (struct redis){.options = *options, .events = *events, .context = context};
    uv_timer_init(loop, &redis->timer);
    redis->timer.data = redis;
    redis->resolver.data = redis;
    uv_timer_start(&redis->timer, on_tick, 0, TICK_MS);
    return redis;
}

bool redis_is_up(const struct redis *redis)
{
    return redis->up;
}

static void on_timer_closed(uv_handle_t *handle)
{
    struct redis *redis = handle->data;
    redis->timer_closed = true;
    if (!redis->resolving)
        free(redis);
}

void redis_close(struct redis *redis)
{
    redis->closing = true;
    drop(redis, "closed");
    uv_close((uv_handle_t *)&redis->timer, on_timer_closed);
}
