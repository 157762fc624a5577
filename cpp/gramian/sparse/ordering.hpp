// Orders of the states that gather a sparse matrix near its diagonal.
#pragma once

#include <vector>

#include "gramian/runtime/scalar.hpp"

namespace gramian {

/// The neighbours of each vertex. Every edge is listed at both ends.
using Graph = std::vector<std::vector<Index>>;

/// Reverse Cuthill-McKee (1969), from a far vertex of each component.
std::vector<Index> narrow_band_order(const Graph& graph);

}  // namespace gramian
