// What we take from Eigen besides `supernodal_lu`.
#pragma once

#include <string>

#include "gramian/sparse/ordering.hpp"

namespace gramian {

/// Approximate minimum degree (Amestoy, Davis and Duff 1996).
std::vector<Index> low_fill_order(const Graph& graph);

std::string eigen_version();

}  // namespace gramian
