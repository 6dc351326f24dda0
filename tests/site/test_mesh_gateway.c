#include "unit.h"

#include "site/mesh_gateway.h"

static bool page_is_valid(uint32_t address, uint32_t priority, size_t size)
{
    Sitelink__MeshPage page = SITELINK__MESH_PAGE__INIT;
    page.address = address;
    page.priority = priority;
    page.message.len = size;
    Sitelink__Mesh plan = SITELINK__MESH__INIT;
    plan.n_pages = 1;
    plan.pages = (Sitelink__MeshPage *[]){&page};
    struct error error;
    return mesh_plan_check(&plan, &error);
}

static bool confirmation_is_valid(Sitelink__Call__Kind kind, uint32_t address, uint32_t answer)
{
    Sitelink__Call call = SITELINK__CALL__INIT;
    call.kind = kind;
    call.address = address;
    call.answer = answer;
    Sitelink__Mesh plan = SITELINK__MESH__INIT;
    plan.n_confirmations = 1;
    plan.confirmations = (Sitelink__Call *[]){&call};
    struct error error;
    return mesh_plan_check(&plan, &error);
}

static void a_page_is_valid_up_to_each_limit_and_not_past_it(void **state)
{
    (void)state;
    assert_true(page_is_valid(NWN_ADDRESS_MAX, PRIORITY_LOW, NBWF_PAGE_BYTES_MAX));
    assert_false(page_is_valid(NWN_ADDRESS_MAX + 1, PRIORITY_LOW, 1));
    assert_false(page_is_valid(0, PRIORITY_LOW, 1));
    assert_false(page_is_valid(1, PRIORITIES, 1));
    assert_false(page_is_valid(1, PRIORITY_LOW, 0));
    assert_false(page_is_valid(1, PRIORITY_LOW, NBWF_PAGE_BYTES_MAX + 1));
}

static void only_answers_and_inbound_messages_are_confirmed(void **state)
{
    (void)state;
    assert_true(confirmation_is_valid(SITELINK__CALL__KIND__CONFIRM_ANSWER, 1, PAGE_CHOICES_MAX));
    assert_true(confirmation_is_valid(SITELINK__CALL__KIND__CONFIRM_INBOUND, 1, 0));
    assert_false(
        confirmation_is_valid(SITELINK__CALL__KIND__CONFIRM_ANSWER, 1, PAGE_CHOICES_MAX + 1));
    assert_false(confirmation_is_valid(SITELINK__CALL__KIND__CONFIRM_INBOUND, 0, 0));
    assert_false(confirmation_is_valid(SITELINK__CALL__KIND__POLL, 1, 0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_page_is_valid_up_to_each_limit_and_not_past_it),
        cmocka_unit_test(only_answers_and_inbound_messages_are_confirmed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
