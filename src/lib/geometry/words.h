/* Vectors of unsigned 32-bit words, for hit_kernel.c alone, and only with AVX2 or AVX-512. */
#pragma once

#include "geometry/vector.h"

#if defined(KERNEL_AVX512)

typedef __m512i Words;
enum { WORDS = 16 };
#define load_words(from) _mm512_loadu_si512((const void *)(from))
#define store_words(to, x) _mm512_storeu_si512((void *)(to), x)
#define words_min _mm512_min_epu32
#define words_max _mm512_max_epu32
#define shuffle_fours(x, places) _mm512_shuffle_epi32(x, (_MM_PERM_ENUM)(places))
#define swap_fours(x) _mm512_permutex_epi64(x, 0x4e)
/* The lesser of two words, or the greater where `greater` has the bit. It repeats after 8 bits. */
#define ORDER(x, y, greater) _mm512_mask_max_epu32(words_min(x, y), (greater)*0x101, x, y)

static inline Words word_places(void) {
    return _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
}

/* Reverses each run of `length` words, which is a power of two. */
static inline Words reversed(Words x, int length) {
    return _mm512_permutexvar_epi32(word_places() ^ _mm512_set1_epi32(length - 1), x);
}

static inline Words order_halves(Words x, Words y) {
    return _mm512_mask_max_epu32(words_min(x, y), 0xff00, x, y);
}

/* The words after the first `count` become the greatest there are. */
static inline Words padded(Words x, unsigned count) {
    return _mm512_mask_mov_epi32(_mm512_set1_epi32(-1), (__mmask16)((1U << count) - 1), x);
}

static inline uint32_t words_above(Words x, uint32_t floor) {
    return _mm512_cmpgt_epu32_mask(x, _mm512_set1_epi32((int)floor));
}

/* Stores those that have their bit set, side by side, and then anything up to a whole vector.
 * On AMD processors, the form that fills with zeros waits for the last use of its register. */
static inline void pack_words(uint32_t *to, Words x, uint32_t bits) {
    store_words(to, _mm512_mask_compress_epi32(x, (__mmask16)bits, x));
}

static inline void pack_vector(double *to, Vector x, uint32_t bits) {
    vector_store(to, _mm512_mask_compress_pd(x, (__mmask8)bits, x));
}

#elif defined(KERNEL_AVX2)

typedef __m256i Words;
enum { WORDS = 8 };
#define load_words(from) _mm256_loadu_si256((const void *)(from))
#define store_words(to, x) _mm256_storeu_si256((void *)(to), x)
#define words_min _mm256_min_epu32
#define words_max _mm256_max_epu32
#define shuffle_fours _mm256_shuffle_epi32
#define swap_fours(x) _mm256_permute4x64_epi64(x, 0x4e)
#define ORDER(x, y, greater) _mm256_blend_epi32(words_min(x, y), words_max(x, y), greater)

static inline Words word_places(void) {
    return _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
}

static inline Words reversed(Words x, int length) {
    return _mm256_permutevar8x32_epi32(x, word_places() ^ _mm256_set1_epi32(length - 1));
}

static inline Words padded(Words x, unsigned count) {
    return x | _mm256_cmpgt_epi32(word_places(), _mm256_set1_epi32((int)count - 1));
}

static inline uint32_t words_above(Words x, uint32_t floor) {
    Words floors = _mm256_set1_epi32((int)floor);
    Words others = _mm256_cmpeq_epi32(words_max(x, floors), floors);
    return (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(others)) ^ 0xff;
}

/* For each 8 bits, the places of those that are set, a byte each. */
#define BELOW(bits, at) __builtin_popcount((bits) & ((1 << (at)) - 1))
#define AT(bits, at) ((uint64_t)((bits) >> (at)&1) * (at) << 8 * BELOW(bits, at))
#define PLACES(b) (AT(b, 1) | AT(b, 2) | AT(b, 3) | AT(b, 4) | AT(b, 5) | AT(b, 6) | AT(b, 7))
#define PLACES_4(b) PLACES(b), PLACES((b) + 1), PLACES((b) + 2), PLACES((b) + 3)
#define PLACES_16(b) PLACES_4(b), PLACES_4((b) + 4), PLACES_4((b) + 8), PLACES_4((b) + 12)
#define PLACES_64(b) PLACES_16(b), PLACES_16((b) + 16), PLACES_16((b) + 32), PLACES_16((b) + 48)

static inline void pack_words(void *to, Words x, uint32_t bits) {
    static const uint64_t set_places[256] = {PLACES_64(0), PLACES_64(64), PLACES_64(128),
                                             PLACES_64(192)};
    Words places = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)&set_places[bits]));
    store_words(to, _mm256_permutevar8x32_epi32(x, places));
}

static inline void pack_vector(double *to, Vector x, uint32_t bits) {
    /* For each 4 bits, the same with each bit twice: a double is two words. */
    static const uint8_t twice[16] = {0,   3,   12,  15,  48,  51,  60,  63,
                                      192, 195, 204, 207, 240, 243, 252, 255};
    pack_words(to, _mm256_castpd_si256(x), twice[bits]);
}

#endif
