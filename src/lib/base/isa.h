/* Instruction sets. A file named *_kernel.c is compiled once for each, with KERNEL_AVX2 or
 * KERNEL_AVX512 or neither defined, and exports one table of functions. All give the same results.
 */
#pragma once

#include "base/compiler.h"

typedef enum Isa { ISA_PORTABLE, ISA_AVX2, ISA_AVX512, ISA_COUNT } Isa;

static inline const char *isa_name(Isa isa) {
    return isa == ISA_AVX512 ? "avx512" : isa == ISA_AVX2 ? "avx2" : "portable";
}

#if defined(__x86_64__)
#define ISA_PICK(isa, table)                                                                       \
    ((isa) == ISA_AVX512 ? &table##_avx512 : (isa) == ISA_AVX2 ? &table##_avx2 : &table##_portable)

static inline Isa isa_best(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2") ||
        !__builtin_cpu_supports("fma"))
        return ISA_PORTABLE;
    bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw");
    return wide ? ISA_AVX512 : ISA_AVX2;
}
#else
#define ISA_PICK(isa, table) ((void)(isa), &table##_portable)

static inline Isa isa_best(void) {
    return ISA_PORTABLE;
}
#endif

#if defined(KERNEL_AVX512)
#define KERNEL_TABLE(table) table##_avx512
#elif defined(KERNEL_AVX2)
#define KERNEL_TABLE(table) table##_avx2
#else
#define KERNEL_TABLE(table) table##_portable
#endif
