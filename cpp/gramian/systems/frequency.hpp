// The transfer function C (sE - A)^-1 B at many points s, as accurate as a pivoted solve at each.
#pragma once

#include <memory>

#include "gramian/systems/model.hpp"

namespace gramian {

template <class T>
class TransferFunction {
 public:
  /// Takes a sparse model, and copies what it needs.
  explicit TransferFunction(const Model<T>& g);
  ~TransferFunction();

  /// Column k is the value at point k, row by row and without D. Throws at a pole.
  Dense<Complex> at(const Points& points);
  /// The same, but unchecked if the checks of an earlier call found nothing. For points near those.
  Dense<Complex> at_nearby(const Points& points);

  /// The same where errors of this `share` of the largest value do no harm, which saves checks and refinement.
  Dense<Complex> within(const Points& points, double share);

  /// Whether a point costs only a pass along the states.
  bool is_banded() const;

  class Route;

 private:
  std::unique_ptr<Route> route_;
};

}  // namespace gramian
