// The SVD of a real upper bidiagonal matrix, B = U diag(s) V^T. Always in double precision.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// `e[i]` stands to the right of `d[i]`. Both have the matrix's size, and the last `e` is zero.
struct Bidiagonal {
  std::vector<double> d;
  std::vector<double> e;

  explicit Bidiagonal(Index size = 0) : d(size), e(size) {}
  Index size() const { return static_cast<Index>(d.size()); }
};

/// Implicit-shift QR. Leaves the singular values, in no order, in `d`, and multiplies the orthonormal `u` and `v` on
/// the right by the singular vectors. Either matrix may be empty. `e` is destroyed.
void golub_reinsch(double* d, double* e, Index size, View<double> u, View<double> v);

/// Leaves the singular values, in no order, in `b.d`, and the vectors in the square `u` and `v`.
/// Returns false, with `b` as it was, if the iteration for a root fails.
bool divide_and_conquer(Bidiagonal& b, View<double> u, View<double> v);

/// Leaves the singular values, in no order, in `b.d`.
/// Returns false, with `b` as it was, if their squares are out of range or the iteration fails.
bool dqds(Bidiagonal& b);

}  // namespace gramian
