"""The command line: its usage, its output and its exit codes."""

import json
import re
import socket
import textwrap

import pytest

from harness import rollcall


def test_every_command_has_help_with_an_example():
    names = re.findall(r"^  ([\w-]+) +[A-Z]", rollcall("--help").stdout, re.MULTILINE)
    assert {"up", "serve", "send", "escalation", "device-key", "version"} <= set(names)
    for name in names:
        text = rollcall(name, "--help").stdout
        assert f"Example:\n  rollcall {name}" in text
        for paragraph in text.split("\n\n")[1:]:
            if not paragraph.startswith((" ", "Example:")):
                assert paragraph == textwrap.fill(paragraph, 80, break_on_hyphens=False)


@pytest.mark.parametrize("words, cause", [
    (["send"], "TO is missing"),
    (["send", "1"], "either TEXT or --file"),
    (["send", "1", "Code", "blue"], "put quotes"),
    (["send", "1", "a", "--wiat"], "no option --wiat"),
    (["send", "1", "a", "--choice", "--wait"], "--choice needs"),
    (["send", "1", "a", "--wait=no"], "takes no value"),
    (["send", "1", "a", "--ttl", "soon"], "such as 90s"),
    (["send", "1", "a", "--ttl=31d"], "from 1 to 2592000"),
    (["send", "1", "a", "--ttl=1", "--ttl=2"], "twice"),
    (["send", "1", "a", "--priority", "high"], "emergency, urgent, normal or low"),
    (["send", "1", "a", "--not-before", "2030-01-31 09:00"], "offset"),
    (["send", "1", "a", "--idempotency-key", "a\r\nb"], "printable"),
    (["send", "1", "38 °C".encode("cp1252")], "not UTF-8"),
    (["status", "seven"], "is a number"),
    (["device-key", "--key-file", "air.key", "--address", str(2 ** 24)], "from 1 to 16777215"),
    (["serve"], "--config FILE is missing"),
    (["up", "--speed", "61"], "from 1 to 60"),
])
def test_wrong_usage_is_named(words, cause):
    result = rollcall(*words, "--json", code=2)
    assert cause in result.stderr
    assert cause in json.loads(result.stdout)["error"]


def test_failures_name_their_cause(network, tmp_path):
    assert "404404" in network.cli("send", "404404", "a", code=1).stderr
    assert "999999" in network.cli("status", "999999", code=1).stderr
    (tmp_path / "big").write_bytes(b"x" * (2**20 + 1))
    assert "1 MiB" in network.cli("send", "1", "--file", tmp_path / "big", code=1).stderr
    stranger = {**network.env, "ROLLCALL_TOKEN": "wrong"}
    assert "ROLLCALL_TOKEN" in rollcall("status", "1", env=stranger, code=1).stderr


def test_a_proxy_is_not_used_for_loopback(network, subscriber):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nowhere = f"http://127.0.0.1:{closed.getsockname()[1]}"
        proxied = {**network.env, "http_proxy": nowhere, "no_proxy": ""}
        rollcall("send", subscriber, "a", env=proxied)
        away = {**network.env, "ROLLCALL_URL": nowhere}
        assert f"no answer from {nowhere}" in rollcall("status", "1", env=away, code=1).stderr


def test_options_stand_anywhere_and_status_escapes_the_text(network, subscriber):
    page = network.cli_json("send", "--priority=URGENT", subscriber, "--file", "-", "--from",
                            "Desk", "--wait", input="-x \x1b[2J")
    assert (page["priority"], page["from"], page["text"]) == ("urgent", "Desk", "-x \x1b[2J")
    shown = network.cli("status", page["id"]).stdout
    assert "-x \\u001B[2J" in shown and "delivered" in shown


def test_waiting_fails_when_the_page_expires(network, absent_subscriber):
    result = network.cli("send", absent_subscriber, "Quick", "--ttl", "2s", "--wait", code=1)
    assert "expired" in result.stdout and "ended as expired" in result.stderr


def test_a_scheduled_page_says_why_it_waits_and_can_be_cancelled(network, subscriber):
    page = network.cli_json("send", subscriber, "Later", "--not-before", "1h")["id"]
    result = network.cli("status", page, "--timeout", "1", code=1)
    assert "not to be sent before" in result.stdout and "gave up waiting" in result.stderr
    assert "cancelled" in network.cli("cancel", page).stdout
    assert network.cli_json("status", page, "--wait", code=1)["state"] == "cancelled"
    assert network.inbox(subscriber) == []
