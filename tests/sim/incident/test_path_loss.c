/* The expected values are worked out, apart from this code, from the formulas of TR 36.843,
 * TR 36.814 and TR 25.996. */
#include "unit.h"

#include <math.h>

#include "sim/incident/path_loss.h"
#include "zoning/propagation.h"

static void outdoors(void **state)
{
    (void)state;
    assert_float_equal(path_loss_outdoor_db(2, 770, false), 36.1710, 0.001);
    assert_float_equal(path_loss_outdoor_db(5, 770, true), 44.1298, 0.001);
    assert_float_equal(path_loss_outdoor_db(500, 770, true), 118.5654, 0.001);
    assert_float_equal(path_loss_outdoor_db(5000, 2000, true), 159.6847, 0.001);
    assert_float_equal(path_loss_outdoor_db(4, 770, false), 42.1916, 0.001);
    assert_float_equal(path_loss_outdoor_db(300, 770, false), 117.7528, 0.001);
    assert_float_equal(path_loss_outdoor_db(2000, 2000, false), 165.7425, 0.001);
    assert_true(isnan(path_loss_outdoor_db(5001, 770, true)));
    assert_true(isnan(path_loss_outdoor_db(2001, 770, false)));
    assert_true(isnan(path_loss_outdoor_db(100, 930, true)));
}

static void from_outdoors_to_indoors(void **state)
{
    (void)state;
    assert_float_equal(path_loss_outdoor_to_indoor_db(80, 10, 9, 1.5, 2000, true), 102.5261, 0.001);
    assert_float_equal(path_loss_outdoor_to_indoor_db(400, 20, 3, 1.5, 770, true), 142.1835, 0.001);
    assert_float_equal(path_loss_outdoor_to_indoor_db(200, 30, 3, 1.5, 770, false), 153.6031,
                       0.001);
    assert_float_equal(path_loss_outdoor_to_indoor_db(200, 30, 6, 4.5, 2000, false), 160.2478,
                       0.001);
    assert_true(isnan(path_loss_outdoor_to_indoor_db(1990, 20, 3, 1.5, 770, false)));
}

static void indoors(void **state)
{
    (void)state;
    assert_float_equal(path_loss_indoor_db(10, 2000, true, true), 55.7000, 0.001);
    assert_float_equal(path_loss_indoor_db(10, 770, true, true), 47.4092, 0.001);
    assert_float_equal(path_loss_indoor_db(60, 2000, true, false), 94.4939, 0.001);
    assert_float_equal(path_loss_indoor_db(60, 770, true, false), 86.2032, 0.001);
    assert_float_equal(path_loss_indoor_db(150, 770, false, true), 103.4340, 0.001);
    assert_true(isnan(path_loss_indoor_db(10, 450, true, true)));
}

static void urban_macro(void **state)
{
    (void)state;
    assert_float_equal(path_loss_urban_macro_db(100, 25, 1.5, 2000, true), 78.0206, 0.001);
    assert_float_equal(path_loss_urban_macro_db(1000, 25, 1.5, 2000, true), 108.9768, 0.001);
    assert_float_equal(path_loss_urban_macro_db(1000, 25, 1.5, 2000, false), 136.8245, 0.001);
    assert_float_equal(path_loss_urban_macro_db(5000, 40, 1.5, 6000, false), 166.4420, 0.001);
    assert_true(isnan(path_loss_urban_macro_db(9, 25, 1.5, 2000, true)));
    assert_true(isnan(path_loss_urban_macro_db(5001, 25, 1.5, 2000, true)));
    assert_true(isnan(path_loss_urban_macro_db(100, 25, 1.5, 1999, true)));
}

static void chances_of_a_line_of_sight(void **state)
{
    (void)state;
    assert_float_equal(path_loss_outdoor_sight(18), 1.0000, 1e-4);
    assert_float_equal(path_loss_outdoor_sight(100), 0.2310, 1e-4);
    assert_float_equal(path_loss_urban_macro_sight(100), 0.3477, 1e-4);
    assert_float_equal(path_loss_indoor_sight(10), 1.0000, 1e-4);
    assert_float_equal(path_loss_indoor_sight(30), 0.6412, 1e-4);
    assert_float_equal(path_loss_indoor_sight(37), 0.5000, 1e-4);
}

/* Over many draws, in both directions. */
static void expect_hybrid(struct path_end one, struct path_end other, double mhz, double mean_db,
                          double deviation_db)
{
    enum {
        DRAWS = 20000
    };
    struct random random = {1};
    double sum = 0;
    double squares = 0;
    for (unsigned i = 0; i < DRAWS; i++) {
        double off_db =
            path_loss_hybrid_db(i % 2 ? &one : &other, i % 2 ? &other : &one, mhz, &random) -
            mean_db;
        sum += off_db;
        squares += off_db * off_db;
    }
    assert_float_equal(sum / DRAWS, 0, 0.4);
    assert_float_equal(sqrt(squares / DRAWS), deviation_db, 0.4);
}

static void the_hybrid_picks_the_model_by_where_the_ends_are(void **state)
{
    (void)state;
    static const char hall = 0;
    static const char shed = 0;
    struct path_end street = {0, 0, 1.5};
    struct path_end corner = {100, 0, 1.5};
    struct path_end mast = {0, 0, 25};
    struct path_end lobby = {110, 0, 1.5, &hall, 100, 0, 6};
    struct path_end stairs = {110, 50, 1.5, &hall, 100, 50, 6};
    struct path_end store = {110, 150, 1.5, &shed, 100, 150, 0};
    expect_hybrid(street, corner, 770, 95.43, 7.48);
    expect_hybrid(street, lobby, 770, 136.83, 7.73);
    expect_hybrid(lobby, stairs, 770, 71.00, 12.30);
    expect_hybrid(lobby, store, 770, 149.43, 10.00);
    expect_hybrid(mast, lobby, 770, 124.56, 8.00);
    expect_hybrid(mast, corner, 2100, 91.31, 10.83);
    struct random random = {1};
    assert_true(path_loss_hybrid_db(&street, &(struct path_end){6000, 0, 1.5}, 770, &random) ==
                OUT_OF_RANGE_DB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(outdoors),
        cmocka_unit_test(from_outdoors_to_indoors),
        cmocka_unit_test(indoors),
        cmocka_unit_test(urban_macro),
        cmocka_unit_test(chances_of_a_line_of_sight),
        cmocka_unit_test(the_hybrid_picks_the_model_by_where_the_ends_are),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
