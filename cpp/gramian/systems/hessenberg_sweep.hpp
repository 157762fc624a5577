// The transfer function of a dense model at O(n^2) a point. The reduction to Hessenberg form mixes the states, which
// can cost a stiff model all of its digits. So some points are checked against the model itself, and if one fails,
// all are refined; those that refinement cannot mend get a factorisation of their own.
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

inline Error pole_at(Complex point) {
  return {Failure::singular, "the transfer function has a pole at " + to_text(point) + ", and no value there"};
}

/// States and outputs go along the rows: row k + j K, for K points, belongs to point k and input j.
template <class T>
class HessenbergSweep {
 public:
  /// For a model in good units.
  explicit HessenbergSweep(Model<T> g);

  /// The outputs. With `is_nearby`, checks that have passed before are not repeated.
  Dense<Complex> at(const Points& points, bool is_nearby);

 private:
  using Rows = Dense<Complex>;

  void reduce();
  Rows solve_reduced(const Points& points, Rows sides) const;
  Rows quick_outputs(const Points& points) const;
  Rows refined_outputs(const Points& points) const;
  void eliminate(const Points& points, const std::vector<Index>& which, Rows& outputs) const;
  bool passes_checks(const Points& points, const Rows& outputs) const;
  double tolerance() const;

  Model<T> g_;  // Block triangular, and less `center_` times the identity.
  double center_ = 0;
  Model<T> reduced_;
  Dense<T> basis_;  // Empty if A is a Hessenberg matrix as it is.
  bool is_trusted_ = false;
  bool is_distrusted_ = false;
};

}  // namespace gramian
