#include "unit.h"

#include <string.h>

#include "sim/incident/distribution.h"

static const struct setting bytes = {"traffic", "bytes", distribution_parse, 0, "80", 1,
                                     30000,     "bytes"};

static double mean_of(const char *value, const char *file)
{
    struct distribution made = {0};
    struct error error;
    assert_true(distribution_parse(&(struct setting_input){
        .setting = &bytes, .value = value, .member = &made, .path = "a.ini", .error = &error}));
    assert_true(!file || distribution_read(&made, file, strlen(file), &error));
    double mean = distribution_mean(&made);
    distribution_free(&made);
    return mean;
}

static void expect_refusal(const char *file, const char *words)
{
    struct distribution made = {DISTRIBUTION_FILE, .setting = &bytes};
    struct error error;
    assert_false(distribution_read(&made, file, strlen(file), &error));
    assert_non_null(strstr(error.message, words));
    distribution_free(&made);
}

static void draws_have_the_mean_of_their_definition(void **state)
{
    (void)state;
    assert_float_equal(mean_of("80", NULL), 80, 1e-9);
    assert_float_equal(mean_of("Uniform 100 300", NULL), 200, 4);
    assert_float_equal(mean_of("exponential 500", NULL), 500, 30);
    assert_float_equal(mean_of("file x", "bytes\n10\n20\n60\n"), 30, 1.5);
    assert_float_equal(mean_of("file x", "Size;Count\n100;3\n7;0\n500;1\n"), 200, 10);
    /* Half lie evenly between 0 and 100, and half between 100 and 1,100. */
    assert_float_equal(mean_of("file x", "bytes,cdf\n0,0\n100,0.5\n1100,1\n"), 325, 20);
}

static void a_wrong_file_is_refused_with_its_cause(void **state)
{
    (void)state;
    expect_refusal("bytes,cdf\n10,0.5\n20,0.4\n", "less than the one above");
    expect_refusal("bytes,weight\n10,0\n", "no row with a weight");
    expect_refusal("bytes\n40000\n", "40000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(draws_have_the_mean_of_their_definition),
        cmocka_unit_test(a_wrong_file_is_refused_with_its_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
