#include "controller/gateways/voice/missed.h"

#include "controller/gateways/voice/calls.h"
#include "controller/gateways/voice/pages.h"

enum {
    JOINING_MS = 2000 /* that invited radios have before their owners are paged */
};

static struct voice_page *page_from(const struct call *call, const struct leg *leg,
                                    const char *what)
{
    struct voice_page *page = voice_page_new(call->account_id, call->name, leg->number);
    page->priority = leg->emergency ? PRIORITY_EMERGENCY : PRIORITY_NORMAL;
    page->contact = memory_copy_text(leg->contact);
    page->peer = leg->peer;
    buffer_format(&page->text, "%s from %s%s%s", what, leg->name, *leg->name ? " " : "",
                  leg->number);
    return page;
}

/* It goes to those who are not in the call now, and not back to its sender. */
static void send_to_absent(struct call *call, struct voice_page *page)
{
    size_t present = 0;
    if (call->kind == CALL_GROUP)
        page->talk_group = memory_copy_text(call->name);
    if (call->group_id)
        buffer_format(&page->left_out, "\x1f%s", page->from);
    LIST_EACH (member, &call->legs) {
        const struct leg *leg = CONTAINER_OF(member, struct leg, in_call);
        if (leg->state != LEG_JOINED || !leg->is_member || call->kind == CALL_RECORDING)
            continue;
        present++;
        if (call->group_id)
            buffer_format(&page->left_out, "\x1f%s", leg->number);
    }
    if (present > 0 && present >= call->member_count)
        voice_page_free(page);
    else
        voice_pages_send(call->voice->pages, page);
}

static void send_alarm(struct call *call)
{
    struct voice_page *alarm = call->missed.alarm;
    call->missed.alarm = NULL;
    if (alarm)
        send_to_absent(call, alarm);
}

static void send_speech(struct call *call)
{
    struct missed *missed = &call->missed;
    struct voice_page *page = missed->page;
    if (!page)
        return;
    page->speech = missed->speech.bytes;
    buffer_format(&page->text, ", %u s. Call " VOICE_DIAL_PLAYBACK " to hear it.",
                  speech_seconds(&missed->speech, &call->format.codec));
    missed->page = NULL;
    missed->speech = (struct speech){0};
    send_to_absent(call, page);
}

void missed_declare_emergency(struct call *call, const struct leg *leg)
{
    send_alarm(call);
    call->missed.alarm = page_from(call, leg, "Emergency call");
    call->missed.alarm_ms = voice_now_ms(call->voice) + JOINING_MS;
    call->missed.first_words_of = leg;
}

void missed_hear(struct call *call, const struct floor_member *from,
                 const struct rtp_packet *packet)
{
    struct missed *missed = &call->missed;
    const struct floor_talker *talker =
        call->floor.overrider.member == from ? &call->floor.overrider : &call->floor.holder;
    if (talker->member != from)
        return;
    if (!missed->page || missed->spurt != talker->spurt) {
        const struct leg *speaker = NULL;
        if (call->kind == CALL_RECORDING || missed->first_words_of) {
            LIST_EACH (member, &call->legs) {
                const struct leg *leg = CONTAINER_OF(member, struct leg, in_call);
                if (&leg->floor == from &&
                    (call->kind == CALL_RECORDING || leg == missed->first_words_of))
                    speaker = leg;
            }
        }
        if (!speaker)
            return;
        send_speech(call);
        missed->first_words_of = NULL;
        missed->spurt = talker->spurt;
        missed->page = page_from(call, speaker, "Voice page");
    }
    speech_add(&missed->speech, &call->format.codec, packet);
}

void missed_follow(struct call *call)
{
    const struct missed *missed = &call->missed;
    if (missed->alarm && voice_now_ms(call->voice) >= missed->alarm_ms)
        send_alarm(call);
    if (missed->spurt != call->floor.holder.spurt && missed->spurt != call->floor.overrider.spurt)
        send_speech(call);
}

void missed_finish(struct call *call)
{
    send_alarm(call);
    send_speech(call);
}
