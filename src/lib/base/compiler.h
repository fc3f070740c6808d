/* Compiler features under plain names. Atomics are relaxed unless their name says otherwise: the
 * barrier that ends a parallel loop orders everything else. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* With a constant argument, such a function specialises as a template would. Under a sanitizer the
 * copies would take minutes to compile. */
#ifdef NEARPAIR_SANITIZED
#define SPECIALISED static inline
#else
#define SPECIALISED static inline __attribute__((always_inline))
#endif
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define PREFETCH(address) __builtin_prefetch(address)
#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))
#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* An invariant, checked in the builds that tests use. A release never aborts. */
#ifdef NEARPAIR_CHECKED
#undef NDEBUG
#include <assert.h>
#define ASSERT(condition) assert(condition)
#else
#define ASSERT(condition) ((void)sizeof(condition))
#endif

#define ATOMIC_LOAD(place) __atomic_load_n(place, __ATOMIC_RELAXED)
#define ATOMIC_STORE(place, value) __atomic_store_n(place, value, __ATOMIC_RELAXED)
#define ATOMIC_SWAP(place, value) __atomic_exchange_n(place, value, __ATOMIC_RELAXED)
#define ATOMIC_ADD(place, value) __atomic_fetch_add(place, value, __ATOMIC_RELAXED)
#define ATOMIC_SUB(place, value) __atomic_fetch_sub(place, value, __ATOMIC_RELAXED)
#define ATOMIC_OR(place, value) __atomic_fetch_or(place, value, __ATOMIC_RELAXED)
#define ATOMIC_AND(place, value) __atomic_fetch_and(place, value, __ATOMIC_RELAXED)
#define ATOMIC_ACQUIRE(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
/* Compare and swap, releasing what was written before. On failure *seen gets the value found. */
#define ATOMIC_PUBLISH(place, seen, value)                                                         \
    __atomic_compare_exchange_n(place, seen, value, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)

static inline size_t min_size(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b) {
    return a > b ? a : b;
}

/* Unlike fmin and fmax these ignore NaN, and so are one instruction each. */
static inline double min_real(double a, double b) {
    return a < b ? a : b;
}

static inline double max_real(double a, double b) {
    return a > b ? a : b;
}

static inline unsigned lowest_bit(uint64_t bits) {
    return (unsigned)__builtin_ctzll(bits);
}

/* Without the instruction, which older processors lack, the builtin is a call. */
static inline unsigned count_bits(uint32_t bits) {
#if defined(__POPCNT__) || !defined(__x86_64__)
    return (unsigned)__builtin_popcount(bits);
#else
    bits -= bits >> 1 & 0x55555555;
    bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333);
    return ((bits + (bits >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
#endif
}

/* For scattered output, well before it is written: the first few lines. */
static inline void prefetch_for_writing(const void *start, size_t bytes) {
    for (size_t at = 0; start && at < min_size(bytes + 56, 512); at += 64)
        __builtin_prefetch((const char *)start + at, 1);
}

static inline void atomic_lower(uint64_t *place, uint64_t value) {
    uint64_t seen = ATOMIC_LOAD(place);
    while (value < seen && !ATOMIC_PUBLISH(place, &seen, value)) {
    }
}

static inline void atomic_raise(uint64_t *place, uint64_t value) {
    uint64_t seen = ATOMIC_LOAD(place);
    while (value > seen && !ATOMIC_PUBLISH(place, &seen, value)) {
    }
}
