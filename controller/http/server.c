#include "controller/http/server.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "controller/http/head.h"
#include "controller/http/linger.h"
#include "controller/http/router.h"
#include "proto/tls.h"

enum {
    /* A refused body up to this size is read and dropped, which keeps the connection. */
    SKIPPED_BYTES_MAX = 1 << 16,
    /* libmicrohttpd cannot answer in the middle of a body. A chunked one that runs this far past
     * its limit loses the connection instead of waiting for the 413. */
    OVERRUN_BYTES_MAX = 1 << 26,
};

struct http_server {
    struct http_options options;
    struct MHD_Daemon *daemon;
    struct router router;
    struct linger_set linger;
    uint16_t port;
    unsigned suspended;
    bool closing;

    /* The daemon runs when its sockets stir, when a time-out is due, and when it has work left. */
    uv_poll_t sockets;
    uv_timer_t timeout;
    uv_idle_t work;
    unsigned open_handles;
};

struct peer {
    bool still_sending;
};

static void run(struct http_server *server);

static void on_work(uv_idle_t *work)
{
    run(work->data);
}

static void on_timeout(uv_timer_t *timeout)
{
    run(timeout->data);
}

static void on_sockets(uv_poll_t *sockets, int status, int events)
{
    (void)status;
    (void)events;
    run(sockets->data);
}

static void run_soon(struct http_server *server)
{
    if (!uv_is_closing((uv_handle_t *)&server->work))
        uv_idle_start(&server->work, on_work);
}

static void on_handle_closed(uv_handle_t *handle)
{
    struct http_server *server = handle->data;
    if (--server->open_handles > 0)
        return;
    router_free(&server->router);
    free(server);
}

static void stop(struct http_server *server)
{
    uv_handle_t *handles[] = {(uv_handle_t *)&server->sockets, (uv_handle_t *)&server->timeout,
                              (uv_handle_t *)&server->work};
    server->open_handles = COUNT_OF(handles);
    for (size_t i = 0; i < COUNT_OF(handles); i++)
        uv_close(handles[i], on_handle_closed);
    MHD_stop_daemon(server->daemon);
    linger_close(&server->linger);
}

static void run(struct http_server *server)
{
    uv_idle_stop(&server->work);
    MHD_run(server->daemon);
    MHD_UNSIGNED_LONG_LONG wait_ms = 0;
    bool is_timed = MHD_get_timeout(server->daemon, &wait_ms) == MHD_YES;
    if (is_timed && wait_ms == 0) /* a run sends only one piece of each answer */
        run_soon(server);
    else if (server->closing && server->suspended == 0 &&
             !uv_is_active((uv_handle_t *)&server->work))
        stop(server);
    else if (is_timed)
        uv_timer_start(&server->timeout, on_timeout, wait_ms, 0);
    else
        uv_timer_stop(&server->timeout);
}

void http_server_suspend(struct http_request *request)
{
    request->suspended = true;
    request->server->suspended++;
    MHD_suspend_connection(request->connection);
}

static enum MHD_Result suspend(struct http_request *request)
{
    http_server_suspend(request);
    return MHD_YES;
}

void http_server_resume(struct http_request *request)
{
    if (!request->suspended)
        return;
    request->suspended = false;
    request->server->suspended--;
    MHD_resume_connection(request->connection);
    run_soon(request->server);
}

/* -1 for a chunked body. libmicrohttpd has already refused a length that is not a number. */
static int64_t declared_bytes(const struct http_request *request)
{
    if (http_header(request, "Transfer-Encoding"))
        return -1;
    const char *length = http_header(request, "Content-Length");
    int64_t size = 0;
    return !length || text_parse_integer(length, 0, INT64_MAX, &size) ? size : INT64_MAX;
}

static void refuse_size(struct http_request *request)
{
    size_t limit = request->route->body_bytes_max;
    if (limit == 0)
        http_answer_problem(request, PROBLEM_TOO_LARGE, "%s %s takes no body",
                            request->route->method, request->route->path);
    else
        http_answer_problem(request, PROBLEM_TOO_LARGE,
                            "the request's body is too large: the limit is %zu bytes", limit);
}

const struct http_route *http_route(const struct http_request *request)
{
    return request->route;
}

void http_handle(struct http_request *request)
{
    request->route->handle(request->context, request);
}

void http_admit(struct http_request *request)
{
    request->admitted = true;
    if (declared_bytes(request) > (int64_t)request->route->body_bytes_max)
        refuse_size(request);
    else
        http_server_resume(request);
}

void http_refuse_token(struct http_request *request)
{
    http_add_header(request, "WWW-Authenticate",
                    "Bearer realm=\"rollcall\", error=\"invalid_token\"");
    http_answer_problem(request, PROBLEM_UNAUTHORIZED, "the bearer token is not valid");
}

static void judge(struct http_request *request)
{
    const struct http_options *options = &request->server->options;
    const char *token = http_token(request);
    if (request->route->open) {
        http_admit(request);
    } else if (token) {
        options->authorize(options->context, request, token);
    } else {
        http_add_header(request, "WWW-Authenticate", "Bearer realm=\"rollcall\"");
        http_answer_problem(request, PROBLEM_UNAUTHORIZED,
                            "no token was given; send the header \"Authorization: Bearer TOKEN\"");
    }
}

static void answer_preflight(struct http_request *request)
{
    http_add_header(request, "Access-Control-Allow-Methods", "*");
    http_add_header(request, "Access-Control-Allow-Headers", "Authorization");
    http_add_header(request, "Access-Control-Max-Age", "600");
    http_answer(request, 204, NULL, NULL, 0);
}

static enum MHD_Result send_answer(struct http_request *request)
{
    return MHD_queue_response(request->connection, request->status, request->response);
}

/* Called when the headers are in, and again if their token had to wait. */
static enum MHD_Result after_headers(struct http_request *request)
{
    if (!request->response && !request->admitted)
        return suspend(request);
    request->reading = true;
    if (!request->response)
        return MHD_YES;

    int64_t size = declared_bytes(request);
    if (!request->unframed && size >= 0 && size <= SKIPPED_BYTES_MAX &&
        !http_header(request, "Expect"))
        return MHD_YES;
    struct peer *peer =
        MHD_get_connection_info(request->connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)
            ->socket_context;
    peer->still_sending = true;
    return send_answer(request);
}

static enum MHD_Result take_body(struct http_request *request, const char *bytes, size_t *size)
{
    size_t limit = request->route ? request->route->body_bytes_max : 0;
    request->received_bytes += *size;
    if (!request->response && request->received_bytes > limit) {
        buffer_free(&request->body);
        refuse_size(request);
    }
    if (!request->response)
        buffer_append(&request->body, bytes, *size);
    *size = 0;
    return request->received_bytes > limit + OVERRUN_BYTES_MAX ? MHD_NO : MHD_YES;
}

static enum MHD_Result after_body(struct http_request *request)
{
    const struct http_options *options = &request->server->options;
    if (!request->response && options->dispatch)
        options->dispatch(options->context, request);
    else if (!request->response)
        http_handle(request);
    return request->response ? send_answer(request) : suspend(request);
}

static void begin(struct http_request *request, const char *method, const char *target)
{
    struct http_server *server = request->server;
    request->is_head = strcmp(method, "HEAD") == 0;
    if (server->options.cross_origin)
        http_add_header(request, "Access-Control-Allow-Origin", "*");
    if (!head_accept(request))
        request->unframed = true;
    else if (server->options.cross_origin && strcmp(method, "OPTIONS") == 0)
        answer_preflight(request);
    else if (router_route(&server->router, request, method, head_path(target)))
        judge(request);
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *bytes, size_t *size, void **slot)
{
    (void)version;
    struct http_server *server = context;
    struct http_request *request = *slot;
    if (server->closing && !(request && request->response))
        return MHD_NO;
    if (!request) {
        request = *slot = memory_new(1, sizeof *request);
        request->server = server;
        request->connection = connection;
        begin(request, method, path);
    }
    if (!request->reading)
        return after_headers(request);
    return *size > 0 ? take_body(request, bytes, size) : after_body(request);
}

/* libmicrohttpd never ends a suspended request, so none is freed while a handler holds it. */
static void on_request_ended(void *context, struct MHD_Connection *connection, void **slot,
                             enum MHD_RequestTerminationCode cause)
{
    (void)context;
    (void)connection;
    (void)cause;
    if (*slot)
        http_request_free(*slot);
    *slot = NULL;
}

static void on_connection(void *context, struct MHD_Connection *connection, void **slot,
                          enum MHD_ConnectionNotificationCode event)
{
    struct http_server *server = context;
    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        *slot = memory_new(1, sizeof(struct peer));
        return;
    }
    struct peer *peer = *slot;
    if (peer->still_sending)
        linger_add(
            &server->linger,
            MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd);
    free(peer);
    run_soon(server); /* a daemon that was at its limit listens again only in its next run */
}

static size_t keep_encoded(void *context, struct MHD_Connection *connection, char *text)
{
    (void)context;
    (void)connection;
    return strlen(text);
}

/* Returns the socket, or -1. */
static int listen_on(const struct http_options *options, uint16_t *port, struct error *error)
{
    union {
        struct sockaddr any;
        struct sockaddr_in four;
        struct sockaddr_in6 six;
    } address;
    if (uv_ip4_addr(options->host, options->port, &address.four) != 0 &&
        uv_ip6_addr(options->host, options->port, &address.six) != 0) {
        error_set(error, "cannot listen for HTTP on \"%s\": it is not a numeric IP address",
                  options->host);
        return -1;
    }
    bool is_six = address.any.sa_family == AF_INET6;
    socklen_t size = is_six ? sizeof address.six : sizeof address.four;
    int on = 1;
    int listener = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0 || setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(listener, &address.any, size) != 0 || listen(listener, SOMAXCONN) != 0 ||
        getsockname(listener, &address.any, &size) != 0) {
        error_set(error, "cannot listen for HTTP on %s port %u: %s", options->host, options->port,
                  strerror(errno));
        if (listener >= 0)
            close(listener);
        return -1;
    }
    *port = ntohs(is_six ? address.six.sin6_port : address.four.sin_port);
    return listener;
}

static struct MHD_Daemon *start_daemon(struct http_server *server, int listener)
{
    const struct http_options *options = &server->options;
    struct MHD_OptionItem tls[] = {
        {options->chain ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, (char *)options->chain},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, (char *)options->key},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, (char *)TLS_PRIORITIES},
        {MHD_OPTION_END},
    };
    unsigned flags = MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | (options->chain ? MHD_USE_TLS : 0);
    /* clang-format off */
    return MHD_start_daemon(flags, 0, NULL, NULL,
                            on_request, server,
                            MHD_OPTION_LISTEN_SOCKET, listener,
                            MHD_OPTION_CONNECTION_LIMIT, server->options.connections_max,
                            MHD_OPTION_CONNECTION_TIMEOUT, server->options.idle_s,
                            MHD_OPTION_NOTIFY_COMPLETED, on_request_ended, NULL,
                            MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
                            MHD_OPTION_UNESCAPE_CALLBACK, keep_encoded, NULL,
                            MHD_OPTION_ARRAY, tls,
                            MHD_OPTION_END);
    /* clang-format on */
}

struct http_server *http_server_open(uv_loop_t *loop, const struct http_options *options,
                                     struct error *error)
{
    uint16_t port = 0;
    int listener = listen_on(options, &port, error);
    if (listener < 0)
        return NULL;
    struct http_server *server = memory_new(1, sizeof *server);
    server->options = *options;
    server->port = port;
    server->daemon = start_daemon(server, listener);
    if (!server->daemon) {
        error_set(error, "cannot start the HTTP server: %s", strerror(errno));
        free(server);
        return NULL;
    }
    linger_init(&server->linger, loop);
    uv_poll_init(loop, &server->sockets,
                 MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd);
    uv_timer_init(loop, &server->timeout);
    uv_idle_init(loop, &server->work);
    server->sockets.data = server->timeout.data = server->work.data = server;
    uv_poll_start(&server->sockets, UV_READABLE, on_sockets);
    return server;
}

void http_server_add_routes(struct http_server *server, const struct http_route *routes,
                            void *context)
{
    router_add(&server->router, routes, context);
}

uint16_t http_server_port(const struct http_server *server)
{
    return server->port;
}

void http_server_close(struct http_server *server)
{
    server->closing = true;
    close(MHD_quiesce_daemon(server->daemon)); /* or newcomers could keep it busy */
    run_soon(server);
}
