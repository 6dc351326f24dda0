"""Where calls and pages meet: emergencies, call-backs and voice pages."""

import base64
import struct

import audio_site
from api_client import assert_problem, new_number
from benchmarks import radio
from decoder import decode_pocsag
from harness import wait_for
from voice_radios import EMERGENCY, frame, pages_to, talk


def test_an_emergency_call_pages_those_who_have_not_joined_and_they_call_back(crew, voice_network):
    caller = crew.radio(voice_network.api.new_subscriber(name="Engine 7")["number"])
    joined, absent = crew.radio(), crew.radio(voice_network.unused_subscriber())
    name = crew.in_call(caller, joined, absent=[absent], headers=EMERGENCY)
    assert joined.invite.headers["Priority"] == "emergency"

    (shown,) = wait_for(lambda: voice_network.inbox(absent.number), "the page")
    assert shown["text"] == (f"Emergency call from Engine 7 {caller.number}\n"
                             f"Call *87 to join {name}.")
    assert shown["priority"] == "emergency"
    (page,) = pages_to(voice_network, name, 1)
    assert [each["to"] for each in page["recipients"]] == [absent.number]

    assert absent.call("*87").status == 200
    joined.signal(radio.REQUEST, indicator=0x1000)
    talk(joined, frame(1))
    assert absent.hear() == frame(1)
    assert len(pages_to(voice_network, name, 1)) == 1


def test_an_emergency_that_is_cut_short_still_pages_and_keeps_its_first_words(crew, voice_network):
    caller, absent = crew.radio(), crew.radio()
    name = crew.group(caller, absent)
    assert caller.call(name).status == 200
    caller.signal(radio.REQUEST, indicator=0x1000)
    caller.await_floor(radio.GRANTED)
    caller.speak(frame(1))
    caller.signal(radio.POSITION_REQUEST)
    caller.signal(radio.RELEASE)
    caller.await_floor(radio.IDLE)
    caller.ask("BYE")
    pages = pages_to(voice_network, name, 2)
    assert sorted(page["text"].split(" from ")[0] for page in pages) == ["Emergency call",
                                                                         "Voice page"]
    assert all([each["to"] for each in page["recipients"]] == [absent.number] for page in pages)
    assert absent.call("*86").status == 200
    assert absent.hear() == frame(1)


def test_a_stored_talk_spurt_reaches_the_portable_and_is_played_back(crew, voice_network):
    caller, called = crew.radio(), crew.radio(voice_network.unused_subscriber(), payload_type=110)
    assert called.call("*86").status == 404
    assert caller.call(called.number, talk=True).status == 200  # who is not registered
    frames = [frame(number) for number in range(10)]
    talk(caller, *frames)

    (shown,) = wait_for(lambda: voice_network.inbox(called.number), "the voice page")
    assert shown["from"] == caller.number
    assert base64.b64decode(shown["data_base64"]) == b"VOX1\x0eTETRA-ISI/8000" + b"".join(
        struct.pack(">HH", 480 if index else 0, 38) + each for index, each in enumerate(frames))
    (page,) = pages_to(voice_network, called.number, 1)
    assert page["text"] == f"Voice page from {caller.number}, 1 s. Call *86 to hear it."
    assert page["played_by"] == []

    assert crew.radio().call("*86").status == 404
    assert "TETRA-ISI" in crew.radio(called.number, codec="PCMA/8000").call("*86").warning
    assert called.call("*86").status == 200
    assert caller.number in called.await_floor(radio.TAKEN).fields[4].decode()
    assert [called.hear() for _ in frames] == frames
    stamps = [struct.unpack(">xBxxI", data[:8]) for port, _, data in called.received
              if port == called.media_to[1]]
    assert [(kind & 127, at - stamps[0][1]) for kind, at in stamps] == [
        (110, 480 * index) for index in range(10)]
    called.expect("BYE")
    wait_for(lambda: voice_network.page(page["id"])["played_by"] == [called.number], "the mark")


def test_long_speech_is_only_announced(crew, voice_network):
    caller, number = crew.radio(codec="PCMU/8000"), voice_network.unused_subscriber()
    assert caller.call(number, ";page", talk=True).status == 200
    talk(caller, *[bytes(480)] * 34)
    (shown,) = wait_for(lambda: voice_network.inbox(number), "the announcement")
    assert shown["text"] == f"Voice page from {caller.number}, 3 s. Call *86 to hear it."


def test_one_way_pagers_announce_a_voice_page(crew, voice_network, tmp_path):
    caller, output = crew.radio(), tmp_path / "audio.raw"
    audio_site.add_channel(voice_network, "voice", protocol="pocsag")
    alpha, numeric = new_number(), new_number()
    audio_site.add_pager(voice_network, alpha, "voice", 1000)
    audio_site.add_pager(voice_network, numeric, "voice", 2000, type="numeric")
    with audio_site.running(voice_network, "voice", output):
        for number in alpha, numeric:
            assert caller.call(number, ";page", talk=True).status == 200
            talk(caller, frame(1))
            caller.ask("BYE")
            voice_network.await_event(pages_to(voice_network, number, 1)[0]["id"], "sent")
    letters, digits = ({page.address: page.text for page in decode_pocsag(output, 1200, as_digits)}
                       for as_digits in (False, True))
    assert letters[1000] == f"Voice page from {caller.number}, 1 s. Call *86 to hear it."
    assert digits[2000] == caller.number


def test_a_caller_is_told_when_a_voice_page_cannot_be_sent(crew):
    caller = crew.radio()
    name = crew.group(caller)
    assert caller.call(name, ";page", talk=True).status == 200
    talk(caller, frame(1))
    assert caller.expect("MESSAGE").body.startswith(f"{name} was not paged. There is nobody in")


def test_a_page_calls_its_recipient_into_a_talk_group(crew, voice_network):
    member, guest = crew.radio(voice_network.unused_subscriber()), crew.radio()
    name = crew.group(member)
    assert member.call("*87").status == 404
    voice_network.cli("send", member.number, "Briefing", "--talk-group", name, "--wait")
    assert voice_network.inbox(member.number)[0]["text"] == f"Briefing\nCall *87 to join {name}."
    assert member.call("*87").status == 200

    # Any sender may page anybody, so only an administrator's page lets in a guest.
    page = {"to": guest.number, "text": "Join us", "talk_group": name}
    voice_network.api.new_account(role="sender").send(**page)
    assert guest.call("*87").status == 403
    assert voice_network.page(voice_network.api.send(**page))["talk_group"] == name
    assert guest.call("*87", talk=True).status == 200
    talk(guest, frame(1))
    assert member.hear() == frame(1)
    assert_problem(voice_network.api.call("POST", "/v1/messages", {**page, "talk_group": "none"}),
                   400, "invalid-field", "talk_group")


def test_speech_is_purged_with_the_texts(crew, voice_network):
    caller, called = crew.radio(), crew.radio(voice_network.unused_subscriber())
    assert caller.call(called.number, ";page", talk=True).status == 200
    talk(caller, frame(1))
    page_id = pages_to(voice_network, called.number, 1)[0]["id"]
    voice_network.await_event(page_id, "delivered")
    voice_network.sql("UPDATE page_voices SET stored_at = now() - interval '31 days'"
                      f" WHERE message_id = {page_id}")
    voice_network.restart_with()
    wait_for(lambda: called.call("*86").status == 404, "the purge")
