#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>
#include <uv.h>

#include "registry/postgres/internal.h"

enum {
    PAUSE_S = 2,
    MISSES_MAX = 3,
};

/* A ping tells no secret. It must not fail on a demand for encryption in the environment, which
 * only the URL might know how to meet. */
static const char *const ping_keys[] = {
    "host", "hostaddr", "port", "user", "dbname", "connect_timeout", "sslmode", "gssencmode", NULL};

struct postgres_watch {
    uv_thread_t thread;
    uv_mutex_t lock;
    uv_cond_t ended;
    bool is_ended;
    int socket; /* a duplicate, because libpq closes its own without warning */
    char *ping_values[COUNT_OF(ping_keys)];
    unsigned misses; /* in a row */
};

/* False once the watch has ended. */
static bool pause_between_pings(struct postgres_watch *watch)
{
    uv_mutex_lock(&watch->lock);
    int status = 0;
    while (!watch->is_ended && status == 0)
        status = uv_cond_timedwait(&watch->ended, &watch->lock, PAUSE_S * UINT64_C(1000000000));
    bool goes_on = !watch->is_ended;
    uv_mutex_unlock(&watch->lock);
    return goes_on;
}

/* A refusal is an answer too, so a ping needs no password and no free connection. */
static void keep_watch(void *context)
{
    struct postgres_watch *watch = context;
    while (watch->misses < MISSES_MAX && pause_between_pings(watch)) {
        PGPing ping = PQpingParams(ping_keys, (const char *const *)watch->ping_values, 0);
        watch->misses = ping == PQPING_NO_RESPONSE ? watch->misses + 1 : 0;
    }
    if (watch->misses == MISSES_MAX)
        shutdown(watch->socket, SHUT_RDWR);
}

static void free_watch(struct postgres_watch *watch)
{
    if (watch->socket >= 0)
        close(watch->socket);
    for (size_t i = 0; i < COUNT_OF(watch->ping_values); i++)
        free(watch->ping_values[i]);
    uv_cond_destroy(&watch->ended);
    uv_mutex_destroy(&watch->lock);
    free(watch);
}

struct postgres_watch *postgres_watch(const PGconn *connection)
{
    if (!connection)
        return NULL;
    const char *const values[COUNT_OF(ping_keys)] = {
        PQhost(connection), PQhostaddr(connection),     PQport(connection), PQuser(connection),
        PQdb(connection),   POSTGRES_CONNECT_TIMEOUT_S, "prefer",           "disable"};
    struct postgres_watch *watch = memory_new(1, sizeof *watch);
    for (size_t i = 0; i < COUNT_OF(values); i++)
        watch->ping_values[i] = memory_copy_text(values[i]);
    uv_mutex_init(&watch->lock);
    uv_cond_init(&watch->ended);
    watch->socket = fcntl(PQsocket(connection), F_DUPFD_CLOEXEC, 0);
    if (watch->socket >= 0 && uv_thread_create(&watch->thread, keep_watch, watch) == 0)
        return watch;
    free_watch(watch);
    return NULL;
}

void postgres_finish(PGconn *connection, struct postgres_watch *watch, struct error *error)
{
    PQfinish(connection);
    if (!watch)
        return;
    uv_mutex_lock(&watch->lock);
    watch->is_ended = true;
    uv_cond_signal(&watch->ended);
    uv_mutex_unlock(&watch->lock);
    uv_thread_join(&watch->thread);
    if (watch->misses == MISSES_MAX)
        error_set(error, "the server has stopped answering");
    free_watch(watch);
}
