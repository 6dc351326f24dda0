"""Radios that restart, are swapped, sit behind NAT or fit a call badly, often in emergencies."""

from benchmarks import radio
from harness import wait_for
from voice_radios import EMERGENCY, frame, metric, pages_to, talk

SDP = "Content-Type: application/sdp\r\n"


def test_a_lone_radio_that_calls_again_from_the_same_ports_keeps_its_call(crew):
    caller, member = crew.radio(), crew.radio()
    name = crew.group(caller, member)
    for _ in range(2):
        assert caller.call(name, headers=EMERGENCY).status == 200
    pages_to(crew.network, name, 2)
    assert member.call(name).status == 200
    caller.signal(radio.REQUEST)
    talk(caller, frame(1))
    assert member.hear() == frame(1)


def test_an_emergency_takes_the_floor_for_a_radio_without_floor_control(crew):
    holder, caller = crew.radio(), crew.radio(floor=None)
    name = crew.group(holder, caller)
    assert holder.call(name).status == caller.call(name, headers=EMERGENCY).status == 200
    holder.signal(radio.REQUEST)
    holder.await_floor(radio.GRANTED)
    caller.speak(frame(1))
    holder.await_floor(radio.REVOKE)
    holder.signal(radio.RELEASE)
    assert caller.number in holder.await_floor(radio.TAKEN).fields[4].decode()


def test_an_emergency_with_the_wrong_codec_still_pages_the_whole_group(crew):
    talker, caller = crew.radio(), crew.radio(codec="PCMA/8000")
    name = crew.group(talker, caller)
    assert talker.call(name).status == 200
    answer = caller.call(name, headers=EMERGENCY)
    (page,) = pages_to(crew.network, name, 1)
    assert answer.status == 488 and "being paged" in answer.warning
    assert (page["text"], page["priority"]) == (f"Emergency call from {caller.number}", "emergency")
    assert [each["to"] for each in page["recipients"]] == [talker.number]


def test_the_first_words_of_each_of_two_emergencies_are_kept(crew):
    callers, absent = [crew.radio(), crew.radio()], crew.radio()
    name = crew.group(*callers, absent)
    for caller in callers:
        assert caller.call(name, headers=EMERGENCY).status == 200
    for number, caller in enumerate(callers):
        caller.signal(radio.REQUEST)
        talk(caller, frame(number))
        wait_for(lambda: any(page["text"].startswith(f"Voice page from {caller.number}")
                             for page in pages_to(crew.network, name, 1)), "the voice page")
    assert absent.call("*86").status == 200
    assert [absent.hear(), absent.hear()] == [frame(0), frame(1)]


def test_an_emergency_that_everybody_heard_is_no_failed_page_when_its_caller_leaves(crew):
    caller, member, late = crew.radio(), crew.radio(), crew.radio()
    before = metric(crew.network, "voice_pages_failed_total")
    crew.in_call(caller, member, headers=EMERGENCY)
    caller.ask("BYE")
    name = crew.group(late, caller)
    assert late.call(name, headers=EMERGENCY).status == 200
    pages_to(crew.network, name, 1)  # which is due after the first emergency's
    assert metric(crew.network, "voice_pages_failed_total") == before


def test_switching_off_an_old_radio_leaves_the_new_one_registered(crew):
    old = crew.radio()
    new = crew.radio(old.number)
    assert old.register().status == new.register().status == 200
    assert new.contact in str(old.register("Expires: 0\r\n").headers["Contact"])
    assert new.register("Expires: 0\r\n").headers["Contact"] is None


def test_an_answer_says_where_the_request_came_from(crew):
    """RFC 3261, 18.2.1, and RFC 3581."""
    sender = crew.radio()
    port = sender.sip.getsockname()[1]
    sender.begin("anybody")
    request = sender.post("OPTIONS")
    assert "received" not in sender.final("OPTIONS").headers["Via"]
    sender.sip.sendto(request.replace(b"UDP 127.0.0.1:%d" % port, b"UDP radio.invalid:9;rport"),
                      crew.server)
    assert {"received=127.0.0.1", f"rport={port}"} <= set(
        sender.final("OPTIONS").headers["Via"].split(";"))


def test_a_later_invite_changes_the_contact(crew):
    """RFC 3261, 12.2.2."""
    caller, called = crew.radio(), crew.radio()
    called.register()
    caller.dial(called.number)
    called.pick_up()
    assert caller.final("INVITE").status == 200
    caller.contact = caller.contact.replace(caller.number, "moved")
    assert caller.ask("INVITE", SDP, caller.sdp()).status == 200
    called.ask("BYE")
    assert caller.expect("BYE").first.split()[1] == caller.contact
