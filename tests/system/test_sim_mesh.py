"""`rollcall sim nbwf-link` and `nbwf-mesh`, on short runs."""

import json
from xml.etree import ElementTree

import pytest

from harness import rollcall

SHORT = ("nbwf-mesh", "--hours=0.03", "--set=page_ttl_s=60", "--set=rank_nodes=1",
         "--set=pages.pages_per_hour=200", "--set=calls_per_hour=100")


def sim(*words):
    return json.loads(rollcall("sim", "--json", *words).stdout)


def test_the_link_study_pools_its_seeds_and_draws_them(tmp_path):
    figures = sim("nbwf-link", "--hours=0.5", "--seeds=2", f"--report={tmp_path}/link.html")
    delay = figures["delay_ms"]
    assert figures["sent"] == delay["samples"] == 3600
    assert delay["margin_95"] == pytest.approx(2.09 * 432.8 / 12 ** 0.5 / 60, rel=0.5)
    assert delay["mean"] == pytest.approx(312.26, abs=2 * delay["margin_95"])
    assert len(ElementTree.parse(tmp_path / "link.html").findall(".//figure")) == 2


def test_each_point_of_a_sweep_is_what_it_is_alone(tmp_path):
    sweep = sim(*SHORT, "--set=packet_loss=0, 0.1", "--set=data_per_hour=0,300",
                f"--report={tmp_path}/mesh.html")["points"]
    assert [(point["data_per_hour"], point["packet_loss"]) for point in sweep] == [
        (0, 0), (0, 0.1), (300, 0), (300, 0.1)]
    alone = (*SHORT, "--set=packet_loss=0.1", "--set=data_per_hour=300")
    assert sim(*alone)["points"] == sweep[3:] != sim(*alone, "--seed=2")["points"]
    for probe in sweep[3]["probes"].values():
        assert probe["samples"] == sum(pair["samples"] for pair in probe["pairs"])
    pages, = sweep[0]["probes"]["page_delivery"]["pairs"]
    assert (pages["from"], pages["to"]) == (1, 4)
    assert sweep[0]["probes"]["data_delivery"]["mean"] is None
    assert len(ElementTree.parse(tmp_path / "mesh.html").findall(".//details")) == 4


def test_settings_are_listed_with_their_overrides():
    settings = sim("nbwf-mesh", "--list", "--set=hops=5")
    assert (settings["hops"], settings["relays"]) == ("5", "2")


@pytest.mark.parametrize("words, code, message", [
    (["nbwf-link", "--set=hops=2"], 2, "nbwf-link does not take --set"),
    (["shared-channel", "--seeds=2"], 2, "shared-channel does not take --seeds"),
    (["nbwf-mesh", "--set=hops=8"], 2, "from 1 to 7"),
    (["nbwf-mesh", "--set=packet_loss=10%"], 2, "not a number from 0 to 1"),
    (["nbwf-mesh", "--set=packet_loss=0.2,0.1"], 2, "rising order"),
    (["nbwf-mesh", "--set=packet_loss=,"], 2, "at least one value"),
    (["nbwf-mesh", "--set=data_per_hour=1,2,3,4,5,6,7,8,9"], 2, "at most 8 values"),
    (["nbwf-mesh", "--hours=168", "--report=absent/a.html"], 1, "cannot write absent/a.html"),
])
def test_bad_input_is_refused_with_its_cause(tmp_path, words, code, message):
    assert message in rollcall("sim", *words, code=code, cwd=tmp_path).stderr
