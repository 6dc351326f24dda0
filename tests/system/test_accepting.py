"""The SQL that stores a batch of pages."""

from audio_site import add_pager


def test_each_page_of_a_mixed_batch_gets_its_own_outcome_and_deliveries(network):
    portable = network.unused_subscriber(on=False)
    network.api.expect(201, "PUT", "/v1/channels/mixed", {"protocol": "pocsag", "baud": 1200})
    add_pager(network, "7700001", "mixed", 0x4321)
    recipients = [portable, "7700001", "7700002", "7700001", portable, portable]

    def accept(digests):
        return network.sql(f"""
            SELECT outcome, message FROM accept_pages(
                array_fill(1, '{{6}}'), '{{mixed-a,mixed-b,NULL,NULL,NULL,mixed-c}}', '{digests}',
                '{{{",".join(recipients)}}}', NULL, array_fill('low'::text, '{{6}}'),
                '{{f,f,f,t,t,f}}', '{{a,b,c,d,e,f}}', array_fill(''::text, '{{6}}'),
                '{{A,B,C,D,E,F}}', array_fill(unix_ms(now()), '{{6}}'),
                array_fill(unix_ms(now() + '1 day'), '{{6}}'),
                array_fill(unix_ms(now() + '2 days'), '{{6}}'))""").split("\n")

    outcomes, ids = zip(*(row.split("|") for row in accept("{1,2,NULL,NULL,NULL,3}")))
    assert outcomes == ("accepted", "accepted", "unknown", "not_text", "accepted", "accepted")
    assert network.sql(f"""
        SELECT recipient, encode(body, 'escape'), encode(q.envelope, 'escape')
        FROM messages m JOIN queue q ON q.message_id = m.id JOIN deliveries d
            ON (d.id, d.message_id, d.device_id) = (q.delivery_id, m.id, q.device_id)
        WHERE m.id IN ({",".join(filter(None, ids))}) ORDER BY m.id""").split("\n") == [
            f"{portable}|a|A", "7700001|b|", f"{portable}|e|E", f"{portable}|f|F"]

    again = accept("{1,2,NULL,NULL,NULL,4}")
    assert [*again[:2], again[5]] == [f"repeated|{ids[0]}", f"repeated|{ids[1]}",
                                      f"conflict|{ids[5]}"]
    network.sql("UPDATE queue SET cancel_requested = true WHERE not_before > now() + '23 hours'"
                f" AND message_id >= {ids[0]}")


def test_milliseconds_are_rounded_down_exactly(network):
    assert network.sql("""
        SELECT count(*) FILTER (WHERE unix_ms(at) = floor(extract(epoch FROM at) * 1000))
        FROM generate_series(1970, 9999) year, unnest(ARRAY[0, 1, 499, 500, 999]) us,
             LATERAL (SELECT make_timestamptz(year, 6, 1, 0, 0, 0)
                             + (year * 1000 + us) * interval '1 us') t (at)""") == "40150"
