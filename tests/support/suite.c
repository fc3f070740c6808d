#include "support/suite.h"

Context test_context(size_t dim, int threads) {
    Context context = {.isa = isa_best(), .team.threads = threads, .random = {7}};
    space_init(&context.space, dim, 2, NULL, context.isa);
    return context;
}

int main(int argc, char **argv) {
    (void)argc;
    Suite *suite = suite_create(argv[0]);
    TCase *tests = tcase_create("all");
    tcase_set_timeout(tests, 300);
    add_tests(tests);
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed != 0;
}
