/* A lock for sections of a few instructions. Zero is unlocked, and it needs no clean-up. */
#pragma once

#include "base/compiler.h"

#include <sched.h>

typedef uint32_t Lock;

static inline void lock_take(Lock *lock) {
    for (unsigned tries = 1; ATOMIC_LOAD(lock) || __atomic_exchange_n(lock, 1, __ATOMIC_ACQUIRE);
         tries++)
        if (tries % 256 == 0)
            (void)sched_yield(); /* the holder may be waiting for this CPU */
}

static inline void lock_drop(Lock *lock) {
    __atomic_store_n(lock, 0, __ATOMIC_RELEASE);
}
