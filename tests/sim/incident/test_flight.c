#include "unit.h"

#include "base/random.h"
#include "sim/incident/flight.h"

static const struct airframe airframe = {30, 11, 2.2, 75, 4, 15, 3, 22, 0.15};

static void each_movement_draws_its_own_current(void **state)
{
    (void)state;
    assert_float_equal(flight_current_a(&airframe, 0, 0, 0), 0, 1e-6);
    assert_float_equal(flight_current_a(&airframe, 50, 0, 0), 30, 1e-6);
    assert_float_equal(flight_current_a(&airframe, 50, 0, 4), 11 * 4, 1e-6);
    assert_float_equal(flight_current_a(&airframe, 50, 10, 0), 2.2 * 10, 1e-6);
    assert_float_equal(flight_current_a(&airframe, 50, 0, -3), 75.0 / 3, 1e-6);
    assert_float_equal(flight_current_a(&airframe, 50, 10, 2), 22 + 22, 1e-6);
}

static void it_hovers_on_what_the_trip_and_the_reserve_leave(void **state)
{
    (void)state;
    /* 67,320 A s may be used: 30 s at 44 A up, 200 s at 33 A each way, and 40 s at 25 A down. */
    struct flight flight = flight_plan(&airframe, 120, 3000);
    double hover_s = (67320.0 - 1320 - 13200 - 1000) / 30;
    assert_float_equal(flight_leg_start_s(&flight, FLIGHT_HOVER), 230, 1e-3);
    assert_float_equal(flight_leg_start_s(&flight, FLIGHT_BACK), 230 + hover_s, 1e-3);
    assert_float_equal(flight_charge_share(&flight, -5), 1, 1e-6);
    assert_float_equal(flight_charge_share(&flight, 130), 1 - (1320.0 + 3300) / 79200, 1e-6);
    assert_true(flight_plan(&airframe, 120, 15000).seconds[FLIGHT_HOVER] < 0);
}

static void any_flight_that_can_be_made_lands_with_its_reserve(void **state)
{
    (void)state;
    struct random random = {1};
    for (unsigned i = 0; i < 1000; i++) {
        struct airframe drawn = airframe;
        drawn.reserve_share = 0.5 * random_unit(&random);
        drawn.battery_ah = 20 + 50 * random_unit(&random);
        struct flight flight =
            flight_plan(&drawn, 30 + 120 * random_unit(&random), 5000 * random_unit(&random));
        assert_true(flight.seconds[FLIGHT_HOVER] > 0);
        assert_float_equal(flight_charge_share(&flight, 1e9), drawn.reserve_share, 1e-6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_movement_draws_its_own_current),
        cmocka_unit_test(it_hovers_on_what_the_trip_and_the_reserve_leave),
        cmocka_unit_test(any_flight_that_can_be_made_lands_with_its_reserve),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
