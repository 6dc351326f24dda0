"""Capacity planning: first on a new network's real traffic, then on weeks of seeded statistics."""

import csv
import datetime

import pytest

from harness import rollcall, wait_for

NAME = '=<b>"East", side'

# For 21 days up to yesterday, at normal speed. At 14:00 zone 1 uses a point more of the airtime
# each day, and would reach 60% today; otherwise it uses 10%. It is split, and the part with the new
# id is the busier. Zone 2 stays at 20%.
SEED = f"""
SET timezone = 'UTC';
UPDATE zones SET name = '{NAME}' WHERE id = 1;
CREATE TABLE seeded PARTITION OF cycle_statistics DEFAULT;
INSERT INTO cycle_statistics (launch_at, cycle, zone, sites, named_zones, header, national_forward,
    national_reverse, zonal_forward, zonal_reverse, contention, waiting_pages, waiting_bytes)
SELECT at, extract(epoch FROM at) / 30, zone, 1, ARRAY[named], 900, 0, 0,
       CASE WHEN zone = 2 THEN 17100
            WHEN zone = 10001 AND extract(hour FROM at) = 14
            THEN 53100 - 900 * (current_date - at::date) ELSE 8100 END, 0, 2000, 0, 0
FROM generate_series(current_date - 21, current_date - interval '30 s', '30 s') at,
     (VALUES (1, 1), (10001, 1), (2, 2)) z(zone, named)
WHERE zone <> 1 OR extract(hour FROM at) = 14
ON CONFLICT DO NOTHING;
INSERT INTO site_statistics
SELECT current_date - interval '10 hours', id, 300, 300 * 3000, 300 * 40000, 90000, 30, 3000
FROM sites WHERE zone_id = 1;
UPDATE rolled_up SET until = '-infinity';
DELETE FROM zone_statistics;
"""
HISTORY = ("SELECT count(*), sum(cycles), sum(airtime::numeric), sum(pages) FROM zone_hours "
           "WHERE hour < date_trunc('day', now(), 'UTC')")


def roll_up(network):
    def is_done():
        before = network.sql("SELECT until FROM rolled_up")
        return network.sql("SELECT roll_up_statistics(); SELECT until FROM rolled_up") == before
    wait_for(is_done, "the roll-up")


@pytest.fixture(scope="module")
def history(own_network):
    """What the views said of the seeded weeks before any of it was rolled up."""
    return own_network.sql(SEED + HISTORY)


@pytest.fixture(scope="module")
def seeded(own_network, history):
    roll_up(own_network)
    return own_network


def test_a_new_network_reports_its_traffic_and_claims_no_trend(own_network):
    network = own_network
    number = network.unused_subscriber()
    network.await_event(network.api.send(to=number, text="Are you there?"), "delivered")
    network.portable(number, "send", "On my way")
    counts = ("SELECT sum(pages) - (SELECT count(*) FROM events WHERE kind = 'delivered'),"
              " sum(inbound), sum(inbound_bytes) FROM zone_hours")
    wait_for(lambda: network.sql(counts) == "0|1|9", "the pages and the message")
    plan = network.api.get("/v1/capacity")
    hour = plan["busy_hour"]
    assert 1 <= hour["cycles"] <= 120
    assert plan["zoning"] == "dithered"
    assert sum(site["bytes_per_hour"] for site in plan["sites"]) == hour["bytes_per_hour"]
    for zone in plan["zones"]:
        assert 0 < zone["busy_hour"]["airtime"] < 0.5
        assert (zone["trend"], zone["advice"]) == ({"verdict": "too_little_history"}, None)
    assert "too little history" in network.cli("plan").stdout


def test_the_trend_gives_the_day_on_which_a_zone_fills(seeded):
    plan = seeded.api.get("/v1/capacity")
    growing, steady = plan["zones"][:2]
    today = datetime.datetime.now(datetime.timezone.utc).date()
    assert growing["busy_hour"]["start"] == f"{today - datetime.timedelta(1)}T14:00:00.000Z"
    assert growing["busy_hour"]["airtime"] == pytest.approx(0.59)
    assert growing["busy_hour"]["delay_mean_s"] == pytest.approx(40)
    assert growing["trend"]["per_day"] == pytest.approx(0.01)
    assert growing["trend"]["fills_on"] == str(today + datetime.timedelta(25))
    assert set(growing["advice"]["sites"]) <= {s["name"] for s in plan["sites"] if s["zone"] == 1}
    assert (steady["trend"]["verdict"], steady["advice"]) == ("steady", None)
    short = seeded.cli_json("plan", "--days", "5")
    assert short["zones"][0]["trend"] == {"verdict": "too_little_history"}


def test_rolling_up_changes_no_figure(seeded, history):
    assert seeded.sql(HISTORY) == history
    assert int(seeded.sql("SELECT count(*) FROM zone_statistics")) >= 2 * (21 * 24 - 1)


def test_a_name_stays_text_in_csv_and_html(seeded, tmp_path):
    page = tmp_path / "plan.html"
    first, *_ = csv.DictReader(seeded.cli("plan", "--csv", "--html", page).stdout.splitlines())
    assert first["name"] == "'" + NAME
    assert float(first["airtime"]) == 0.59
    assert "<svg" in page.read_text() and NAME not in page.read_text()


def test_a_what_if_is_simulated_beside_the_baseline(seeded):
    plan = seeded.cli_json("plan", "--growth", "100%", "--seeds", "1")
    baseline, grown = plan["what_if"]["cases"]
    measured = plan["busy_hour"]["pages_per_hour"]
    assert baseline["pages_per_hour"]["mean"] == pytest.approx(measured, rel=0.2)
    assert grown["pages_per_hour"]["mean"] == pytest.approx(2 * measured, rel=0.2)
    assert grown["airtime_max"]["mean"] > 1.5 * baseline["airtime_max"]["mean"]


def test_a_lost_sites_people_are_out_of_range_until_a_site_is_added(seeded):
    sites = [site for site in seeded.api.get("/v1/capacity")["sites"] if site["zone"] == 1]
    lost = [f"--lose-site={site['name']}" for site in sites]
    added = [f"--add-site={site['latitude']},{site['longitude']}" for site in sites]
    without, replaced = (seeded.cli_json("plan", "--seeds=1", *words)["what_if"]["cases"][1]
                         for words in (lost, lost + added))
    assert without["out_of_range"]["mean"] > 0.5
    assert replaced["out_of_range"]["mean"] < 0.05
    rows = csv.DictReader(seeded.cli("plan", "--seeds=1", "--csv", *lost).stdout.splitlines())
    assert [float(row["out_of_range"]) > 0.5 for row in rows] == [False, True]
    assert 'no site "nowhere"' in seeded.cli("plan", "--lose-site", "nowhere", code=1).stderr


def test_cycles_expire_only_once_rolled_up_and_hours_outlive_them(seeded):
    expire = "SELECT expire_statistics(now() - interval '60 days', '{}');"
    state = ("SELECT to_regclass('cycle_statistics_2020_01') IS NOT NULL,"
             " (SELECT count(*) FROM zone_hours WHERE hour < '2021-01-01');")
    steps = seeded.sql(f"""
        BEGIN;
        UPDATE rolled_up SET until = '-infinity';
        DELETE FROM zone_statistics;
        CREATE TABLE cycle_statistics_2020_01 PARTITION OF cycle_statistics
            FOR VALUES FROM ('2020-01-01Z') TO ('2020-02-01Z');
        INSERT INTO cycle_statistics
            VALUES ('2020-01-02Z', 52597440, 1, 1, '{{1}}', 900, 0, 0, 0, 0, 0, 0, 0);
        {expire.format('2019-01-01')} {state}
        SELECT roll_up_statistics();
        {expire.format('2019-01-01')} {state}
        {expire.format('2021-01-01')} {state}
        ROLLBACK""")
    assert steps.split() == ["t|1", "f|1", "f|0"]


@pytest.mark.parametrize("words, cause", [
    (["--growth", "lots"], "a percentage"),
    (["--growth", "nan"], "a percentage"),
    (["--add-site", "40.7"], "a longitude"),
    (["--add-site", "91,0"], "a latitude"),
    (["--add-site", "40,7,-74,0"], "such as"),
    (["--csv", "--json"], "either"),
])
def test_wrong_usage_is_named(words, cause):
    assert cause in rollcall("plan", *words, code=2).stderr


def test_an_incident_runs_on_the_live_sites_and_load(seeded, tmp_path):
    (tmp_path / "day.ini").write_text("[incident]\nminutes = 20\n"
                                      "[event dark]\ndoes = lose_sites\nat_min = 15\n")
    figures = seeded.cli_json("sim", tmp_path / "day.ini", "--on", "live")
    plan = seeded.api.get("/v1/capacity")
    timeline = figures["incident"]["cases"][0]["timeline"]
    assert (timeline[0]["sites_up"], timeline[-1]["sites_up"]) == (len(plan["sites"]), 0)
    assert figures["offered"] == pytest.approx(plan["busy_hour"]["pages_per_hour"] / 3, rel=0.25)
