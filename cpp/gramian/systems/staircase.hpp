// The subspace that the inputs reach, by the orthogonal staircase form (Paige 1981; Van Dooren 1981).
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

/// Q^H A Q is block Hessenberg, and Q spans B, A B, A^2 B and so on.
template <class T>
struct Staircase {
  Dense<T> basis;
  std::vector<Index> steps;   ///< The directions gained at each power.
  std::vector<double> links;  ///< The length of each direction that was gained, relative to A.
  double weakest = 1;         ///< The least coupling that was counted. It is exact only if below `weak_coupling`.

  /// The columns of B are near 1 in size, or smaller. A coupling counts if it exceeds `tolerance` times the terms that
  /// it was summed from, so that fast states elsewhere in the model do not hide it, or times `least_rate`.
  /// One that is as small as rounding error counts only if the `twin`, of a perturbed model, has it too.
  Staircase(Operand<T> a, Dense<T> b, double tolerance, double least_rate = 0, const Staircase* twin = nullptr);

  /// The staircase of A - qI, with a twin if it needs one.
  static Staircase of(const Model<T>& g, double tolerance, double least_rate);

  Index dimension() const { return basis.cols(); }
};

/// Even when it is magnified from step to step, rounding error seldom comes to this.
inline constexpr double weak_coupling = 1e-4;

template <class T>
struct Reachability {
  Dense<T> basis;  ///< Orthonormal, in the given units of the states.
  std::vector<Index> steps;
  Points hidden_poles;
};

template <class T>
Reachability<T> reachability(const Model<T>& g, double tolerance);

}  // namespace gramian
