#include "unit.h"

#include "scheduler/rig.h"

static struct rig *crowd(size_t portables, double site_spacing_m)
{
    struct rig *rig = rig_create(portables, 1, site_spacing_m);
    for (uint32_t address = 1; address <= portables; address++)
        rig_place(rig, address, 1, 1);
    return rig;
}

static void priorities_go_on_the_air_in_order(void **state)
{
    (void)state;
    struct rig *rig = crowd(4, 1e6);
    for (unsigned i = 0; i < PRIORITIES; i++)
        rig_send(rig, i + 1, PRIORITY_LOW - i, 100);
    rig_run(rig, 1);
    for (unsigned id = 1; id < PRIORITIES; id++)
        assert_true(rig->pages[id].first_offset > rig->pages[id + 1].first_offset);
    rig_destroy(rig);
}

static void long_messages_never_hold_up_a_short_urgent_one(void **state)
{
    (void)state;
    struct rig *rig = crowd(3, 1e6);
    rig_send(rig, 1, PRIORITY_URGENT, PAGE_BODY_BYTES_MAX);
    for (int i = 0; i < 100; i++)
        rig_send(rig, 2, PRIORITY_URGENT, 10000);
    for (int cycle = 0; cycle < 8; cycle++) {
        const struct rig_page *page = rig_send(rig, 1 + cycle % 3, PRIORITY_URGENT, 80);
        rig_run(rig, 1);
        assert_int_equal(page->first_cycle, rig->cycle);
        assert_int_equal(page->planned_bytes, page->message_bytes);
    }
    rig_destroy(rig);
}

static void a_flood_of_emergencies_starves_nothing(void **state)
{
    (void)state;
    struct rig *rig = crowd(4, 1e6);
    rig_originate(rig, 4, 2000);
    const struct rig_page *small = rig_send(rig, 2, PRIORITY_LOW, 100);
    const struct rig_page *large = rig_send(rig, 3, PRIORITY_NORMAL, 20000);
    for (int cycle = 0; cycle < 30; cycle++) {
        for (int i = 0; i < 110; i++)
            rig_send(rig, 1, PRIORITY_EMERGENCY, 900);
        rig_run(rig, 1);
        assert_true(rig->plan->zones[0].waiting_pages > 0);
    }
    assert_int_equal(small->ending, SCHEDULER_PAGE_DELIVERED);
    assert_int_equal(large->ending, SCHEDULER_PAGE_DELIVERED);
    assert_int_equal(rig->inbound, 1);
    rig_destroy(rig);
}

static void emergencies_that_miss_in_their_zone_all_go_national_next(void **state)
{
    (void)state;
    struct rig *rig = crowd(20, 1e6);
    for (uint32_t address = 1; address <= 20; address++) {
        rig->portables[address].deaf_in_zone = true;
        rig_send(rig, address, PRIORITY_EMERGENCY, 900);
    }
    rig_run(rig, 2);
    for (unsigned id = 1; id <= 20; id++) {
        assert_true(rig->pages[id].national);
        assert_int_equal(rig->pages[id].planned_bytes, 2 * rig->pages[id].message_bytes);
    }
    rig_destroy(rig);
}

static void a_full_zone_still_retries_an_emergency_in_the_next_cycle(void **state)
{
    (void)state;
    struct rig *rig = crowd(2, 1e6);
    for (int i = 0; i < 200; i++)
        rig_send(rig, 1, PRIORITY_NORMAL, 10000);
    rig_run(rig, 6);
    rig->portables[2].deaf_in_zone = true;
    const struct rig_page *page = rig_send(rig, 2, PRIORITY_EMERGENCY, 500);
    rig_run(rig, 2);
    assert_true(page->national);
    assert_int_equal(page->planned_bytes, 2 * page->message_bytes);
    rig_destroy(rig);
}

static void a_long_emergency_follows_a_portable_that_has_moved(void **state)
{
    (void)state;
    struct rig *rig = crowd(5, 1e6);
    for (uint32_t address = 1; address <= 5; address++) {
        rig_move(rig, address, 2, 1);
        rig_send(rig, address, PRIORITY_EMERGENCY, 9000);
    }
    rig_run(rig, 3);
    unsigned national = 0;
    for (unsigned id = 1; id <= 5; id++) {
        assert_int_equal(rig->pages[id].ending, SCHEDULER_PAGE_DELIVERED);
        assert_int_equal(rig->pages[id].planned_bytes, 2 * rig->pages[id].message_bytes);
        national += rig->pages[id].national;
    }
    assert_int_equal(national, 3); /* as many as 10 s hold */
    rig_destroy(rig);
}

/* The polls in the cycle in which 300 portables are sought, and so many emergencies tried again. */
static size_t polls_beside(uint32_t emergencies)
{
    struct rig *rig = rig_create(emergencies + 300, 1, 1e6);
    for (uint32_t address = 1; address <= emergencies; address++) {
        rig_place(rig, address, 1, 1);
        rig->portables[address].deaf_in_zone = true;
        rig_send(rig, address, PRIORITY_EMERGENCY, 900);
    }
    rig_run(rig, 1);
    for (uint32_t address = emergencies + 1; address <= rig->portable_count; address++)
        rig_send(rig, address, PRIORITY_URGENT, 10);
    rig_run(rig, 1);
    size_t polls = rig_count_calls(&rig->plan->national.part, NWN_CALL_POLL);
    for (unsigned id = 1; id <= emergencies; id++)
        assert_int_equal(rig->pages[id].planned_bytes, 2 * rig->pages[id].message_bytes);
    rig_destroy(rig);
    return polls - emergencies;
}

static void lesser_polls_give_way_only_when_emergencies_need_the_national_part(void **state)
{
    (void)state;
    assert_int_equal(polls_beside(5), 300);
    assert_int_equal(polls_beside(22), 60);
}

/* The contention slots in a storm of registrations, beside 21 s of pages. */
static unsigned slots_beside(enum priority priority, unsigned *whole_pages)
{
    struct rig *rig = crowd(3000, 1e6);
    for (uint32_t address = 71; address <= rig->portable_count; address++)
        nwn_portable_switch_on(&rig->portables[address].link);
    rig_run(rig, 5);
    for (uint32_t address = 1; address <= 70; address++)
        rig_send(rig, address, priority, 850);
    rig_run(rig, 1);
    *whole_pages = 0;
    for (unsigned id = 1; id <= 70; id++)
        *whole_pages += rig->pages[id].planned_bytes == rig->pages[id].message_bytes;
    unsigned slots = rig->plan->zones[0].air.header.contention_slots;
    rig_destroy(rig);
    return slots;
}

static void a_storm_of_registrations_gives_way_to_emergencies_alone(void **state)
{
    (void)state;
    unsigned whole_pages;
    assert_true(slots_beside(PRIORITY_URGENT, &whole_pages) >= 680);
    assert_true(whole_pages < 70);
    assert_in_range(slots_beside(PRIORITY_EMERGENCY, &whole_pages), 4 * 3000 / 33, 679);
    assert_int_equal(whole_pages, 70);
}

static void a_bulk_sender_does_not_hold_up_another(void **state)
{
    (void)state;
    struct rig *rig = crowd(2, 1e6);
    struct scheduler_page page = {.address = 1, .priority = PRIORITY_NORMAL, .sender = 1};
    for (int i = 0; i < 2000; i++)
        rig_add(rig, page, 500);
    page.address = page.sender = 2;
    for (int cycle = 0; cycle < 8; cycle++) {
        const struct rig_page *other = rig_add(rig, page, cycle % 2 ? 100 : 10000);
        rig_run(rig, 1);
        assert_int_equal(other->planned_bytes, other->message_bytes);
        assert_true(rig->plan->zones[0].fields.zonal_forward > 80000);
    }
    rig_destroy(rig);
}

static void portables_with_disjoint_receivers_share_a_slot(void **state)
{
    (void)state;
    struct rig *rig = rig_create(30, 1, 1e6);
    for (uint32_t address = 1; address <= 30; address++) {
        rig_place(rig, address, 1, 1 + address % 3); /* one receiver, the other, or both */
        rig_send(rig, address, PRIORITY_NORMAL, 100);
    }
    rig_run(rig, 1);
    assert_int_equal(rig->plan->zones[0].fields.zonal_reverse, 20 * 33);
    for (size_t id = 1; id <= 30; id++)
        assert_int_equal(rig->pages[id].ending, SCHEDULER_PAGE_DELIVERED);
    rig_destroy(rig);
}

/* Zone 1 only sends, and zone 2 only listens. */
static struct rig *opposite_demands(double site_spacing_m)
{
    struct rig *rig = rig_create(2, 1, site_spacing_m);
    rig_place(rig, 1, 1, 1);
    rig_place(rig, 2, 2, 1);
    rig_originate(rig, 2, 20000);
    rig_run(rig, 1);
    rig_send(rig, 1, PRIORITY_LOW, 200000);
    rig_run(rig, 1);
    return rig;
}

static void distant_zones_split_their_cycles_by_their_own_demand(void **state)
{
    (void)state;
    struct rig *rig = opposite_demands(1e6);
    assert_true(rig->plan->zones[0].fields.zonal_forward > 88000);
    assert_true(rig->plan->zones[1].fields.zonal_reverse > 20000 * 24000 / 9600);
    rig_destroy(rig);
}

static void neighbouring_zones_turn_around_together(void **state)
{
    (void)state;
    struct rig *rig = opposite_demands(30e3);
    const struct cycle_fields *sender = &rig->plan->zones[0].fields;
    const struct nwn_part *listener = &rig->plan->zones[1].air.part;
    assert_true(sender->zonal_forward > 30000);
    assert_true(rig_count_calls(listener, NWN_CALL_GRANT) > 0);
    for (size_t i = 0; i < listener->calls.count; i++)
        assert_true(listener->calls.items[i].slot_offset >= sender->header + sender->zonal_forward);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(priorities_go_on_the_air_in_order),
        cmocka_unit_test(long_messages_never_hold_up_a_short_urgent_one),
        cmocka_unit_test(a_flood_of_emergencies_starves_nothing),
        cmocka_unit_test(emergencies_that_miss_in_their_zone_all_go_national_next),
        cmocka_unit_test(a_full_zone_still_retries_an_emergency_in_the_next_cycle),
        cmocka_unit_test(a_long_emergency_follows_a_portable_that_has_moved),
        cmocka_unit_test(lesser_polls_give_way_only_when_emergencies_need_the_national_part),
        cmocka_unit_test(a_storm_of_registrations_gives_way_to_emergencies_alone),
        cmocka_unit_test(a_bulk_sender_does_not_hold_up_another),
        cmocka_unit_test(portables_with_disjoint_receivers_share_a_slot),
        cmocka_unit_test(distant_zones_split_their_cycles_by_their_own_demand),
        cmocka_unit_test(neighbouring_zones_turn_around_together),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
