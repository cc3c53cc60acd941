// The whole public interface but for load.hpp. Names in fmk::detail are private, and may change in
// any release.
#pragma once

#include "fmk/cluster.hpp"
#include "fmk/fit.hpp"
#include "fmk/silhouette.hpp"
