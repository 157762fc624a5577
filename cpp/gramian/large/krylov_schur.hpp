// The largest eigenvalues of an operator, by Stewart's Krylov-Schur iteration (2001) on blocks of vectors.
#pragma once

#include <functional>

#include "gramian/algebra/dense.hpp"

namespace gramian {

class KrylovSchur {
 public:
  using Operator = std::function<Dense<Complex>(const Dense<Complex>&)>;

  /// For up to `most` eigenvalues. Copies of one are sure to be found up to the `width` of the blocks.
  KrylovSchur(Operator apply, Index size, Index most, Index width);

  /// Fills the basis, and keeps the better part of it.
  void cycle();
  /// The present estimates, largest first.
  Points values() const;
  /// About the norm of the operator, to which its rounding errors are in proportion.
  double norm() const { return largest(h_); }
  bool has_converged(Index count) const;
  /// Orthonormal, for the first `count` values.
  Dense<Complex> basis(Index count) const { return v_.topLeftCorner(size_, count); }

 private:
  Dense<Complex> image_of(const Dense<Complex>& x) const;
  Dense<Complex> outside(const Dense<Complex>& x, Index known) const;
  Dense<Complex> next_direction(const Dense<Complex>& image, Index known) const;
  void expand();
  void restart();

  Operator apply_;
  Index size_;
  Index width_;
  Index kept_;
  Index filled_ = 0;
  // The operator takes the first `filled_` columns of V to V H.
  Dense<Complex> v_;
  Dense<Complex> h_;
};

}  // namespace gramian
