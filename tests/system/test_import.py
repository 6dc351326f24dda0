"""CSV files in and out, as spreadsheets save them."""

import csv
import io

import pytest

from harness import wait_for

RECORDS = [("5550100100", "Café; east"), ("0042", "Night “desk”")]
SAVED = {
    "plain": "number,name\n5550100100,Café; east\n0042,Night “desk”\n".encode(),
    "Excel, German": 'Rota 2026;\r\n;\r\nName;NUMBER\r\n"Café; east";(555) 010-0100\r\n;\r\n'
                     "Night “desk”;0042\r\n".encode("cp1252"),
    "Unicode text": "Pager\tName\r\n555.010.0100\tCafé; east\r\n"
                    "'0042\tNight “desk”".encode("utf-16"),
    "numbers with decimals": "\ufeffnumber,name\n5550100100.00,Café; east\n"
                             "0042, Night\u00a0“desk” \n".encode(),
}


@pytest.fixture
def load(own_network, tmp_path):
    def run(kind, content, *options, code=0):
        path = tmp_path / "file.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if code:
            return own_network.cli("import", kind, path, *options, code=code).stderr
        return own_network.cli_json("import", kind, path, *options)
    return run


def exported(network, kind):
    return network.cli("export", kind).stdout


@pytest.mark.parametrize("name", SAVED)
def test_a_dry_run_shows_the_same_records_however_the_file_was_saved(own_network, load, name):
    result = load("subscribers", SAVED[name], "--dry-run")
    assert [(record["number"], record["name"]) for record in result["records"]] == RECORDS
    assert result["created"] == 2
    assert own_network.api.call("GET", "/v1/subscribers/0042").status == 404


def test_every_fault_has_its_line_and_nothing_is_stored(own_network, load):
    before = exported(own_network, "subscribers")
    faults = load("subscribers", "number,name,air address\n700,Good,\n5.55E+09,Shortened,\n"
                  ",Empty,\n7-00,Again,\n701,Thief,5550100\nward,Word,\n", code=1)
    for expected in ("line 3, number", "line 4, number: is empty", "line 5: the number 700 is also",
                     "line 6: the air address 5550100 belongs to", "line 7, number"):
        assert expected in faults
    assert exported(own_network, "subscribers") == before


def test_an_export_runs_no_formula_and_imports_back_the_same(own_network, load):
    names = ["=1+1", "@SUM(A1)", "+x", "'quoted", "back\\slash \\N", 'a "b", é']
    text = io.StringIO()
    csv.writer(text).writerows([("number", "name"), *((f"00{i}", n) for i, n in enumerate(names))])
    assert load("subscribers", text.getvalue())["created"] == len(names)
    for index, name in enumerate(names):
        assert own_network.api.call("GET", f"/v1/subscribers/00{index}").body["name"] == name

    for kind in "subscribers", "sites", "groups":
        export = exported(own_network, kind)
        cells = [cell for row in csv.reader(io.StringIO(export)) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
        result = load(kind, export)
        assert (result["created"], result["changed"]) == (0, 0)
        assert exported(own_network, kind) == export


def test_sites_take_decimal_commas_and_a_new_one_is_given_a_key_once(own_network, load):
    text = "Site;Zone;Lat;Lon;Height (m)\nharbour;9;53,5511;9,9937;42,5\n"
    assert "line 3: this looks like a row of" in load("sites", text + "Total;9;53;9\n", code=1)
    assert load("sites", text, "--dry-run")["keys"] == {}
    assert list(load("sites", text)["keys"]) == ["harbour"]
    result = load("sites", "name,zone,lat,lon\nharbour,9,53.5511,10\n")
    assert (result["changed"], result["keys"]) == (1, {})
    site = own_network.api.call("GET", "/v1/sites/harbour").body
    assert (site["latitude"], site["longitude"], site["height_m"]) == (53.5511, 10, 42.5)
    another = {"zone": 9, "latitude": 0, "longitude": 0}
    assert own_network.api.call("PUT", "/v1/sites/next", another).body["id"] == site["id"] + 1


def test_groups_nest_and_can_be_paged_but_may_not_hold_themselves(own_network, load):
    text = "Group,Member\nFloor,ward a\nWard A,555-0110\nWard A,5550111\nFloor,5550111\nSpare,\n"
    assert load("groups", text)["created"] == 3
    circle = load("groups", "group,member\nWard A,floor\n", code=1)
    assert 'line 2: "Ward A" would contain itself' in circle
    assert "line 2: no subscriber or group" in load("groups", "group,member\nNew,123\n", code=1)
    assert load("groups", "group,member\nWARD A,5550112\n")["changed"] == 1
    assert "Ward A,5550112,\n" in exported(own_network, "groups")
    assert "5550110" not in exported(own_network, "groups").partition("Ward A,")[2]

    own_network.cli("send", "floor", "Handover")
    for number in "5550111", "5550112":
        assert wait_for(lambda: own_network.inbox(number))[0]["text"] == "Handover"


def test_a_mistyped_dry_run_is_refused_rather_than_imported(own_network):
    answer = own_network.api.unchecked("POST", "/v1/import/subscribers?dryrun=true", b"number,name")
    assert answer.status == 400


def test_the_tally_counts_in_words(own_network, tmp_path):
    path = tmp_path / "file.csv"
    for rows, tally in (("7101,A\n", "1 row: 1 subscriber would be created"),
                        ("7101,A\n7102,B\n", "2 rows: 2 subscribers would be created")):
        path.write_text("number,name\n" + rows)
        assert tally in own_network.cli("import", "subscribers", path, "--dry-run").stdout
