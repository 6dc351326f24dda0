#include "controller/submit.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/list.h"
#include "base/log.h"
#include "controller/allowance.h"
#include "controller/callbacks/callbacks.h"
#include "controller/compressor.h"
#include "controller/controller.h"
#include "controller/feeder.h"
#include "controller/handle.h"
#include "controller/overload.h"
#include "controller/sign_in.h"
#include "radio/nwn/envelope.h"
#include "radio/text/text.h"
#include "registry/credentials.h"
#include "registry/engine/queue.h"
#include "registry/secret.h"
#include "registry/voice.h"

enum {
    PENDING_MAX = 10000,
    PENDING_BYTES_MAX = 64 << 20,
    BATCH_MAX = 256,
    BATCH_BYTES_ENOUGH = 2 << 20,
    EMERGENCY_EXTRA_PERCENT = 10, /* of every limit, which only emergency pages may use */
    LOW_SHORT_PERCENT = 25,       /* of every limit, which low pages may not use */
    RETRY_SOON_S = 1,
    RETRY_NEXT_CYCLE_S = CYCLE_MS / 1000,
};

struct pending {
    struct list member;
    struct submitter *submitter;
    struct new_page page; /* its pointers are the pending submission's own */
    struct secret_digest digest;
    bool alone; /* it was in a batch that the database refused */
    submit_done *done;
    void *context;
};

struct sender {
    struct allowance allowance;
    uint64_t count; /* of its pending submissions */
    uint64_t bytes;
};

struct submitter {
    struct controller *controller;
    uv_timer_t timer;
    struct compressor *compressor; /* NULL once stopped */
    struct overload *overload;
    struct list compressing;
    struct list waiting;
    struct list batch; /* in the database's hands */
    size_t count;      /* of all three */
    size_t bytes;
    struct map senders; /* by account */
};

/* Two requests are the same if the sender asked for the same, whatever the defaults are now. */
static struct secret_digest digest_request(const struct submission *request, const char *choices)
{
    struct buffer text = {0};
    buffer_format(&text, "%s\n%s\n%s\n%d %d %s %" PRId64 " %" PRId64 "\n", request->to,
                  request->from ? request->from : "", choices, request->binary,
                  request->no_read_report, priority_name(request->priority), request->ttl_s,
                  request->not_before_ms);
    buffer_format(&text, "%s\n", request->callback_url ? request->callback_url : "");
    buffer_append(&text, request->body, request->body_bytes);
    struct secret_digest digest = secret_digest_bytes(text.bytes, text.size);
    buffer_free(&text);
    return digest;
}

/* A portable gets a voice page's speech in place of its announcement. */
static struct buffer pack_envelope(const struct submission *request, size_t *body_bytes)
{
    bool speaks = request->speech && request->speech_bytes <= SUBMIT_SPEECH_ON_AIR_MAX;
    *body_bytes = speaks ? request->speech_bytes : request->body_bytes;
    struct nwn_envelope envelope = {
        .priority = request->priority,
        .binary = request->binary || speaks,
        .report_read = !request->no_read_report,
        .peer = request->from,
        .choice_count = request->choice_count,
        .body = speaks ? request->speech : request->body,
        .body_bytes = *body_bytes,
    };
    for (size_t i = 0; i < request->choice_count; i++)
        envelope.choices[i] = request->choices[i];
    struct buffer packed = {0};
    nwn_envelope_pack_as_is(&envelope, &packed);
    return packed;
}

static bool is_numeric(const struct submission *request)
{
    bool numeric = !request->binary && pager_text_is_numeric(request->body, request->body_bytes);
    for (size_t i = 0; numeric && i < request->choice_count; i++)
        numeric = pager_text_is_numeric(request->choices[i], strlen(request->choices[i]));
    return numeric;
}

static struct pending *pending_new(const struct submission *request, int64_t now_ms, int64_t ttl_s)
{
    struct pending *pending = memory_new(1, sizeof *pending);
    pending->page = (struct new_page){
        .account_id = request->account_id,
        .key = memory_copy_text(request->idempotency_key),
        .recipient = request->left_out ? memory_format("%s%s", request->to, request->left_out)
                                       : memory_copy_text(request->to),
        .sender = memory_copy_text(request->from),
        .callback_url = memory_copy_text(request->callback_url),
        .talk_group = memory_copy_text(request->talk_group),
        .speech = request->speech ? memory_copy(request->speech, request->speech_bytes) : NULL,
        .speech_bytes = request->speech_bytes,
        .priority = request->priority,
        .binary = request->binary,
        .body = memory_copy(request->body, request->body_bytes),
        .body_bytes = request->body_bytes,
        .choices = queue_join_choices(request->choices, request->choice_count),
        .accepted_ms = now_ms,
        .not_before_ms = MAX(request->not_before_ms, 0),
        .expires_ms = MAX(request->not_before_ms, now_ms) + ttl_s * 1000,
        .numeric = is_numeric(request),
        .reports_reading = !request->no_read_report,
    };
    if (request->idempotency_key) {
        pending->digest = digest_request(request, pending->page.choices);
        pending->page.digest = pending->digest.bytes;
    }
    return pending;
}

static void pending_free(struct pending *pending)
{
    const struct new_page *page = &pending->page;
    const void *owned[] = {page->key,          page->recipient,  page->sender,
                           page->body,         page->choices,    page->envelope,
                           page->callback_url, page->talk_group, page->speech};
    for (size_t i = 0; i < COUNT_OF(owned); i++)
        free((void *)owned[i]);
    free(pending);
}

static struct sender *find_sender(struct submitter *submitter, int64_t account_id)
{
    struct sender *sender = map_get(&submitter->senders, account_id);
    if (!sender) {
        sender = memory_new(1, sizeof *sender);
        map_put(&submitter->senders, account_id, sender);
    }
    return sender;
}

static void count_result(struct controller *controller, const struct submit_result *result)
{
    enum counter counter = result->retry_after_s ? COUNTER_PAGES_DEFERRED : COUNTER_PAGES_REFUSED;
    if (result->outcome == SUBMIT_ACCEPTED)
        counter = result->repeated ? COUNTER_PAGES_REPEATED : COUNTER_PAGES_ACCEPTED;
    counters_add(&controller->counters, counter, 1);
}

static void answer(struct submitter *submitter, struct pending *pending,
                   const struct submit_result *result)
{
    list_remove(&pending->member);
    submitter->count--;
    submitter->bytes -= pending->page.body_bytes;
    struct sender *sender = find_sender(submitter, pending->page.account_id);
    sender->count--;
    sender->bytes -= pending->page.body_bytes;
    count_result(submitter->controller, result);
    pending->done(pending->context, result);
    pending_free(pending);
}

static bool defer(struct submit_result *result, enum submit_outcome outcome, unsigned retry_after_s,
                  const char *sentence)
{
    submission_refuse(result, outcome, NULL, "%s", sentence);
    result->retry_after_s = retry_after_s;
    return false;
}

static void answer_from_row(struct submitter *submitter, struct pending *pending,
                            struct acceptance acceptance)
{
    struct submit_result result = {.message_id = acceptance.message_id,
                                   .state = acceptance.state,
                                   .repeated = acceptance.kind == ACCEPTANCE_REPEATED};
    int name_length = (int)strcspn(pending->page.recipient, "\x1f");
    if (acceptance.kind == ACCEPTANCE_UNKNOWN)
        submission_refuse(&result, SUBMIT_UNKNOWN_SUBSCRIBER, "to",
                          "There is no subscriber, group or escalation %.*s.", name_length,
                          pending->page.recipient);
    if (acceptance.kind == ACCEPTANCE_EMPTY)
        submission_refuse(&result, SUBMIT_UNKNOWN_SUBSCRIBER, "to",
                          "There is nobody in %.*s, so the page would reach no one.", name_length,
                          pending->page.recipient);
    if (acceptance.kind == ACCEPTANCE_NOT_TEXT)
        submission_refuse(&result, SUBMIT_UNSUITABLE, "data_base64", "%s",
                          pager_fit_sentence(PAGER_NOT_TEXT));
    if (acceptance.kind == ACCEPTANCE_NOT_NUMERIC)
        submission_refuse(&result, SUBMIT_UNSUITABLE, "text", "%s",
                          pager_fit_sentence(PAGER_NOT_NUMERIC));
    if (acceptance.kind == ACCEPTANCE_TOO_LONG)
        submission_refuse(&result, SUBMIT_TOO_LARGE, "text", "%s",
                          pager_fit_sentence(PAGER_TOO_LONG));
    if (acceptance.kind == ACCEPTANCE_FULL)
        defer(&result, SUBMIT_BUSY, RETRY_NEXT_CYCLE_S,
              "The queue has no room for a page to each member. Try again later.");
    if (acceptance.kind == ACCEPTANCE_CONFLICT)
        submission_refuse(&result, SUBMIT_KEY_CONFLICT, "Idempotency-Key",
                          "This idempotency key was used for a different request, message %" PRId64
                          ". Use a new key for a new page.",
                          acceptance.message_id);
    answer(submitter, pending, &result);
}

/* After a refusal that may be one submission's fault, each is tried by itself. */
static void split_batch(struct submitter *submitter)
{
    while (!list_is_empty(&submitter->batch)) {
        struct list *member = submitter->batch.previous;
        CONTAINER_OF(member, struct pending, member)->alone = true;
        list_append(submitter->waiting.next, member); /* that is, in front of the first */
    }
}

static void answer_all(struct submitter *submitter, struct list *list, enum submit_outcome outcome,
                       const char *sentence)
{
    struct submit_result result;
    defer(&result, outcome, RETRY_SOON_S, sentence);
    for (size_t left = submitter->count; left && !list_is_empty(list); left--)
        answer(submitter, CONTAINER_OF(list->next, struct pending, member), &result);
}

static void on_flush(uv_timer_t *timer);

static void on_committed(void *context, const struct rows *rows)
{
    struct submitter *submitter = context;
    bool is_shared = submitter->batch.next != submitter->batch.previous;
    if (rows_status(rows) == ROWS_OK) {
        size_t row = 0;
        LIST_EACH (member, &submitter->batch) {
            answer_from_row(submitter, CONTAINER_OF(member, struct pending, member),
                            queue_acceptance(rows, row++));
        }
        counters_add(&submitter->controller->counters, COUNTER_ACCEPT_COMMITS, 1);
        feeder_nudge(submitter->controller->feeder);
    } else if (rows_status(rows) != ROWS_UNAVAILABLE && is_shared) {
        split_batch(submitter);
    } else {
        log_warning("submit", "cannot store pages: %s", rows_error(rows));
        answer_all(submitter, &submitter->batch, SUBMIT_UNAVAILABLE,
                   "The database did not confirm the page. Try again, with the same idempotency "
                   "key if it had one.");
        if (!database_is_up(submitter->controller->accepting))
            answer_all(submitter, &submitter->waiting, SUBMIT_BUSY,
                       "The database cannot be reached, so the page was not taken. Try again.");
    }
    handle_wake(&submitter->timer, on_flush, 0);
}

static bool batch_has_key(const struct submitter *submitter, const struct new_page *page)
{
    LIST_EACH (member, &submitter->batch) {
        const struct new_page *other = &CONTAINER_OF(member, struct pending, member)->page;
        if (other->key && other->account_id == page->account_id && !strcmp(other->key, page->key))
            return true;
    }
    return false;
}

static int64_t limit_for(int64_t limit, enum priority priority)
{
    if (priority == PRIORITY_LOW)
        return limit - limit * LOW_SHORT_PERCENT / 100;
    return limit + (priority == PRIORITY_EMERGENCY ? limit * EMERGENCY_EXTRA_PERCENT / 100 : 0);
}

/* How many deliveries one pending page may become, if each of the others becomes one. */
static int64_t room_for(const struct submitter *submitter, enum priority priority)
{
    const struct controller *controller = submitter->controller;
    struct scheduler_backlog backlog = controller_backlog(controller);
    int64_t room = limit_for(controller->settings.queue_pages, priority);
    for (size_t i = 0; i < PRIORITIES; i++)
        room -= (int64_t)backlog.pages[i];
    return room - (int64_t)submitter->count + 1;
}

/* One batch is in flight at a time, and whatever arrives meanwhile makes the next. */
static void on_flush(uv_timer_t *timer)
{
    struct submitter *submitter = timer->data;
    if (!list_is_empty(&submitter->batch) || list_is_empty(&submitter->waiting))
        return;
    struct query *query = queue_accept(feeder_position(submitter->controller->feeder));
    size_t count = 0;
    size_t bytes = 0;
    LIST_EACH (member, &submitter->waiting) {
        const struct pending *pending = CONTAINER_OF(member, struct pending, member);
        if (pending->page.key && batch_has_key(submitter, &pending->page))
            continue;
        list_append(&submitter->batch, member);
        queue_accept_add(query, &pending->page, room_for(submitter, pending->page.priority));
        bytes += pending->page.body_bytes;
        if (++count == BATCH_MAX || bytes >= BATCH_BYTES_ENOUGH || pending->alone)
            break;
    }
    database_run(submitter->controller->accepting, query, on_committed, submitter);
}

/* Where an emergency page joins those that wait: before this member, or at the end. */
static struct list *first_ordinary(struct submitter *submitter)
{
    LIST_EACH (member, &submitter->waiting) {
        if (CONTAINER_OF(member, struct pending, member)->page.priority != PRIORITY_EMERGENCY)
            return member;
    }
    return &submitter->waiting;
}

static void on_compressed(void *context, struct buffer envelope)
{
    struct pending *pending = context;
    struct submitter *submitter = pending->submitter;
    pending->page.envelope = envelope.bytes;
    pending->page.envelope_bytes = envelope.size;
    bool goes_first = pending->page.priority == PRIORITY_EMERGENCY;
    list_append(goes_first ? first_ordinary(submitter) : &submitter->waiting, &pending->member);
    handle_wake(&submitter->timer, on_flush, 0);
}

static bool exceeds(uint64_t amount, int64_t limit, enum priority priority)
{
    return amount > (uint64_t)limit_for(limit, priority);
}

static int64_t share_of(const struct controller *controller, int64_t limit)
{
    return DIVIDE_UP(limit * controller->settings.account_share_percent, 100);
}

static bool admit_sender(struct controller *controller, const struct submission *request,
                         struct submit_result *result)
{
    const struct settings *settings = &controller->settings;
    struct sender *sender = find_sender(controller->submitter, request->account_id);
    uint64_t pages = sender->count + 1;
    uint64_t bytes = sender->bytes + request->body_bytes;
    if (exceeds(pages, share_of(controller, PENDING_MAX), request->priority) ||
        exceeds(bytes, share_of(controller, PENDING_BYTES_MAX), request->priority))
        return defer(result, SUBMIT_RATE_LIMITED, RETRY_SOON_S,
                     "Too many of this account's pages are waiting to be stored. Try again.");

    struct scheduler_share held = controller_share(controller, request->account_id);
    if (exceeds(pages + held.pages, share_of(controller, settings->queue_pages),
                request->priority) ||
        (held.pages > 0 &&
         exceeds(bytes + held.bytes, share_of(controller, settings->queue_mib << 20),
                 request->priority)))
        return defer(result, SUBMIT_RATE_LIMITED, RETRY_NEXT_CYCLE_S,
                     "This account's share of the queue is full. Try again later.");

    const struct account *account =
        credentials_account(sign_in_credentials(controller), request->account_id);
    if (!account || account->pages_per_minute == 0)
        return true;
    unsigned wait_s = allowance_take(&sender->allowance, account->pages_per_minute, account->burst,
                                     request->priority, (int64_t)uv_now(controller->loop));
    if (wait_s == 0)
        return true;
    submission_refuse(result, SUBMIT_RATE_LIMITED, NULL,
                      "This account is over its limit of %" PRId64 " a minute. Try again in %u s.",
                      account->pages_per_minute, wait_s);
    result->retry_after_s = wait_s;
    return false;
}

static bool admit(struct controller *controller, const struct submission *request,
                  struct submit_result *result)
{
    struct error error;
    if (request->callback_url && !callbacks_check_url(controller, request->callback_url, &error))
        return submission_refuse(result, SUBMIT_INVALID, "callback_url", "%s", error.message);
    if (controller->stopping)
        return defer(result, SUBMIT_BUSY, RETRY_SOON_S, "The controller is stopping. Try again.");

    uint64_t pages = controller->submitter->count + 1;
    uint64_t bytes = controller->submitter->bytes + request->body_bytes;
    if (exceeds(pages, PENDING_MAX, request->priority) ||
        exceeds(bytes, PENDING_BYTES_MAX, request->priority))
        return defer(result, SUBMIT_BUSY, RETRY_SOON_S,
                     "Too many pages are waiting to be stored. Try again.");

    struct scheduler_backlog backlog = controller_backlog(controller);
    for (size_t i = 0; i < PRIORITIES; i++) {
        pages += backlog.pages[i];
        bytes += backlog.bytes[i];
    }
    if (exceeds(pages, controller->settings.queue_pages, request->priority) ||
        exceeds(bytes, controller->settings.queue_mib << 20, request->priority))
        return defer(result, SUBMIT_BUSY, RETRY_NEXT_CYCLE_S,
                     "The queue of pages waiting for the air is full. Try again later.");
    return overload_admit(controller->submitter->overload, request->priority, result) &&
           admit_sender(controller, request, result);
}

static void submit_as_is(struct controller *controller, const struct submission *submission,
                         submit_done *done, void *context)
{
    struct submitter *submitter = controller->submitter;
    struct submit_result result;
    int64_t now_ms = clock_unix_ms();
    if (!submission_check(submission, now_ms, &result) || !admit(controller, submission, &result)) {
        count_result(controller, &result);
        done(context, &result);
        return;
    }
    int64_t ttl_s = submission->ttl_s ? submission->ttl_s : controller->settings.default_ttl_s;
    struct pending *pending = pending_new(submission, now_ms, ttl_s);
    pending->submitter = submitter;
    pending->done = done;
    pending->context = context;
    list_append(&submitter->compressing, &pending->member);
    submitter->count++;
    submitter->bytes += submission->body_bytes;
    struct sender *sender = find_sender(submitter, submission->account_id);
    sender->count++;
    sender->bytes += submission->body_bytes;
    size_t body_bytes;
    struct buffer envelope = pack_envelope(submission, &body_bytes);
    compressor_add(submitter->compressor, envelope, body_bytes, submission->priority, on_compressed,
                   pending);
}

void submit_page(struct controller *controller, const struct submission *submission,
                 submit_done *done, void *context)
{
    struct submission page = *submission;
    struct buffer text = {0};
    if (page.talk_group && page.body_bytes > 0) {
        buffer_append(&text, page.body, page.body_bytes);
        buffer_format(&text, "\nCall " VOICE_DIAL_CALL_BACK " to join %s.", page.talk_group);
        page.body = text.bytes;
        page.body_bytes = text.size;
    }
    submit_as_is(controller, &page, done, context);
    buffer_free(&text);
}

struct submitter *submitter_create(struct controller *controller)
{
    struct submitter *submitter = memory_new(1, sizeof *submitter);
    submitter->controller = controller;
    submitter->compressor = compressor_create(controller->loop);
    submitter->overload = overload_create(controller);
    list_init(&submitter->compressing);
    list_init(&submitter->waiting);
    list_init(&submitter->batch);
    handle_init_timer(controller->loop, &submitter->timer, submitter);
    return submitter;
}

void submitter_stop(struct submitter *submitter)
{
    static const char sentence[] = "The controller is stopping. Try again.";
    if (submitter->compressor)
        compressor_destroy(submitter->compressor);
    submitter->compressor = NULL;
    answer_all(submitter, &submitter->compressing, SUBMIT_BUSY, sentence);
    answer_all(submitter, &submitter->waiting, SUBMIT_BUSY, sentence);
}

bool submitter_is_idle(const struct submitter *submitter)
{
    return submitter->count == 0;
}

void submitter_destroy(struct submitter *submitter)
{
    overload_destroy(submitter->overload);
    map_free(&submitter->senders, free);
    handle_close_and_free(&submitter->timer);
}
