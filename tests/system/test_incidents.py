"""Incidents, on a town small enough for a sanitized build."""

import json

import pytest

from harness import rollcall

TOWN = """[scenario]
from = city
[run]
warm_up_hours = 0.05
follow_hours = 0.1
[network]
region = Boise
shadowing_db = 0
[people]
subscribers = 300
off_share = 0
indoor_share = 0
[traffic]
page_mean_bytes = 200
[incident]
minutes = 10
[area yard]
width_m = 50
[group crew]
role = <b>Crew</b>
size = 4
in = yard
"""
ORDERS = "[traffic orders]\ngroup = crew\npriority = emergency\ninterval_s = 70\n"


@pytest.fixture
def rehearse(tmp_path):
    def run(text, *words):
        (tmp_path / "day.ini").write_text(text)
        result = rollcall("sim", str(tmp_path / "day.ini"), "--json", *words)
        return json.loads(result.stdout)["incident"]["cases"]
    return run


def row(case, table, name):
    return next(row for row in case[table] if row["name"] == name)


def test_alerts_reach_each_member(rehearse):
    [case] = rehearse(TOWN + ORDERS)
    crew = row(case, "by_group", "crew")
    assert crew["offered"] == crew["delivered"] == 4 * (600 // 70)
    assert row(case, "by_priority", "emergency")["within_90_s"] == 1


@pytest.mark.parametrize("kind, pages", [
    ("request", 1), ("echo", 3), ("echo\necho_sender = yes", 4),
    ("request\nresponse_bytes = 0", 0)])
def test_a_members_message_brings_its_response_or_its_echoes(rehearse, kind, pages):
    [case] = rehearse(f"{TOWN}[traffic t]\ngroup = crew\nkind = {kind}\ninterval_s = 50\n"
                      "for_min = 2\n")
    assert row(case, "from_groups", "crew")["delivered"] == 4 * 2
    assert row(case, "by_group", "crew")["delivered"] == 4 * 2 * pages


def test_intervals_come_from_the_operators_file(rehearse, tmp_path):
    (tmp_path / "gaps.csv").write_bytes("Gaps\r\nInterval;Count\r\n110,0;7\r\n".encode("utf-16"))
    [case] = rehearse(TOWN + ORDERS.replace("70", "file gaps.csv"))
    assert row(case, "by_group", "crew")["offered"] == 4 * (600 // 110)


def test_a_surge_multiplies_the_public_traffic(rehearse):
    [case] = rehearse(TOWN + "[event rush]\ndoes = surge\nfactor = 40\n")
    assert row(case, "by_group", "public")["offered"] == pytest.approx(300 * 0.13 / 6 * 40, rel=0.2)


def test_an_airborne_site_reaches_the_crew_until_it_leaves(rehearse, tmp_path):
    without, remedied = rehearse(
        TOWN + ORDERS + "[event dark]\ndoes = lose_sites\n"
        "[aircraft kite]\nstation = 100, 0\nbattery_ah = 4\nremedy = yes\n",
        "--report", str(tmp_path / "day.html"))
    assert row(without, "by_group", "crew")["delivered"] == 0
    assert [(miss["cause"], miss["pages"]) for miss in without["unreached"]
            if miss["group"] == "crew"] == [("sites_lost", 32)]
    # It is on station from 37 s to 353 s.
    assert [point["sites_up"] for point in remedied["timeline"]] == [0] + [1] * 5 + [0] * 4
    assert 0 < row(remedied, "by_group", "crew")["delivered"] < 32
    page = (tmp_path / "day.html").read_text()
    assert "&#60;b&#62;Crew" in page and "<b>Crew" not in page


def test_a_mesh_reaches_a_crew_that_no_site_does(rehearse):
    cellar = TOWN.replace("[area yard]", "[building yard]\nextra_loss_db = 100") + "mesh = yes\n"
    without, remedied = rehearse(cellar + ORDERS + "[mesh]\ngateway = 5, 5\nremedy = yes\n")
    assert row(without, "by_group", "crew")["delivered"] == 0
    assert row(remedied, "by_group", "crew")["delivered"] == 32


@pytest.mark.parametrize("text, cause", [
    ("[event e]\ndoes = move\ngroup = crew\nto = moon\n", 'no area or building "moon"'),
    ("[traffic t]\ngroup = nobody\n", 'no group "nobody"'),
    ("[traffic t]\ngroup = crew\nbytes = file absent.csv\n", "absent.csv"),
    ("[aircraft far]\nstation = 90000, 0\n", "its battery cannot"),
    ("[relay r]\nat = 1, 1\n", "need a [mesh]"),
    ("[relay r]\nat = 1, 1\n[mesh]\nmhz = 930\n", "758 to 798"),
    ("[area Yard]\nwidth_m = 1\n", "repeats the one at line"),
    ("[squad s]\nsize = 1\n", "there is no [squad NAME]"),
    ("[group all]\nsize = 9000\nin = yard\n[traffic t]\ngroup = all\nkind = echo\n", "the limits"),
])
def test_a_wrong_incident_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "day.ini").write_text(TOWN + text)
    result = rollcall("sim", str(tmp_path / "day.ini"), code=1)
    assert cause in result.stderr


def test_an_incident_moves_to_another_network(tmp_path):
    town, _, incident = TOWN.partition("[incident]")
    (tmp_path / "other.ini").write_text(town.replace("Boise", "Reno"))
    (tmp_path / "day.ini").write_text(f"[incident]{incident}{ORDERS}")
    figures = json.loads(rollcall("sim", str(tmp_path / "day.ini"), "--json", "--on",
                                  str(tmp_path / "other.ini")).stdout)
    assert figures["subscribers"] == 300
    assert figures["incident"]["origin"] == pytest.approx([39.53, -119.81], abs=0.05)
    assert row(figures["incident"]["cases"][0], "by_group", "crew")["delivered"] == 32
