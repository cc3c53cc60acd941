// nlohmann/json, with a clear error where it is missing.
#pragma once

#if !__has_include(<nlohmann/json.hpp>)
#error "fmk needs nlohmann/json 3 on the include path (Debian: nlohmann-json3-dev)"
#endif

#include <nlohmann/json.hpp>
