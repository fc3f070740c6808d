/* Each test program defines add_tests; suite.c has its main. */
#pragma once

#include "index/context.h"

#include <check.h>

void add_tests(TCase *tests);

/* Euclidean, open, on the best instruction set. */
Context test_context(size_t dim, int threads);

/* Fails with the text of a *_check or *_disagreement that found something. */
#define ASSERT_SOUND(call)                                                                         \
    do {                                                                                           \
        const char *problem_found = (call);                                                        \
        ck_assert_msg(!problem_found, "%s", problem_found);                                        \
    } while (0)
