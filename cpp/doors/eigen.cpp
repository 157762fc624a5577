// All that a user of <gramian/eigen.hpp> links with.
#include "doors/level.hpp"
#include "gramian/doors/table.hpp"
#include "gramian/runtime/error.hpp"

namespace gramian::door {

const Tables& tables() {
  static const auto* const found = static_cast<const Tables*>(find_in_best_level("gramian_tables"));
  if (found != nullptr) return *found;
  throw Error(Failure::not_applicable,
              "no library of a CPU level that this processor can run, and that GRAMIAN_CPU allows, lies beside "
              "libgramian_eigen");
}

}  // namespace gramian::door
