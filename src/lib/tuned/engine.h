/* The tuned engine, which is the default. */
#pragma once

#include "store/engine.h"

extern const EngineKind tuned_engine;
