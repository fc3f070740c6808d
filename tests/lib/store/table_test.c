#include "support/suite.h"

#include "store/table.h"
#include "store/treap.h"

enum { COUNT = 3000 };
static uint32_t items[COUNT];

START_TEST(the_table_gives_each_key_one_holder) {
    static uint64_t keys[COUNT];
    static uint32_t holders[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) {
        keys[i] = (uint64_t)(i % 2000) << 44;
        items[i] = i;
    }
    Table table = {0};
    Keys rows = {keys, 1};
    ck_assert(table_reserve(&(Team){1}, &table, rows, select_all(0), COUNT, COUNT));
    table_claim(&table, rows, items, COUNT, holders);
    for (uint32_t i = 0; i < COUNT; i++)
        ck_assert_uint_eq(holders[i], i % 2000);
    table_erase(&table, rows, items, 700);
    table_find(&table, rows, keys, NULL, COUNT, holders);
    for (uint32_t i = 0; i < COUNT; i++)
        ck_assert_uint_eq(holders[i], i % 2000 < 700 ? NO_ITEM : i % 2000);
    table_free(&table);
}
END_TEST

START_TEST(a_treap_keeps_ids_in_order) {
    static uint64_t ids[COUNT];
    static uint64_t least[COUNT];
    static Links links[COUNT];
    Treaps treaps = {ids, links};
    uint32_t root = NO_ITEM;
    for (uint32_t i = 0; i < COUNT; i++) {
        ids[i] = random_permuted(3, i, COUNT);
        treap_insert(treaps, &root, i);
    }
    for (uint64_t id = 0; id < COUNT; id += 2)
        ck_assert_uint_eq(ids[treap_remove(treaps, &root, id)], id);
    ck_assert_uint_eq(ids[treap_first(treaps, root)], 1);
    ck_assert_uint_eq(treap_least_ids(treaps, root, least, COUNT), COUNT / 2);
    for (size_t i = 0; i < COUNT / 2; i++)
        ck_assert_uint_eq(least[i], 2 * i + 1);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, the_table_gives_each_key_one_holder);
    tcase_add_test(tests, a_treap_keeps_ids_in_order);
}
