// How far rounding may have moved an eigenvalue. The `slack` of a Schur form is too small for an ill-conditioned
// eigenvalue, and far too large for the small eigenvalues of a graded matrix.
#pragma once

#include "gramian/schur/schur.hpp"

namespace gramian {

struct EigenvalueError {
  Complex correction;  ///< To first order, the true eigenvalue of A minus the computed one.
  double rounding;     ///< What rounding each entry of A can do to it. This does not depend on the units of the states.
};

/// An eigenvalue with a Jordan block of order k has a first-order correction of 1 / k of its error.
inline constexpr double correction_margin = 8;

template <class T>
class EigenvalueErrors {
 public:
  explicit EigenvalueErrors(const SchurView<T>& form) : form_(form), a_(form.a) {}

  /// For deciding whether eigenvalue k may be `reach` from where it was found. O(n^2).
  /// Zero if it is plain that it cannot.
  EigenvalueError of(Index k, double reach);

 private:
  Operand<T> matrix();
  EigenvalueError with_gaps_of(Index k, double reach);

  const SchurView<T>& form_;
  Operand<T> a_;
  Matrix<T> rebuilt_;
};

}  // namespace gramian
