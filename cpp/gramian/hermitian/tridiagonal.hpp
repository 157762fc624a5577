// The eigenvalues of a real symmetric tridiagonal matrix. Always in double precision.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// `e[i]` couples `d[i]` and `d[i + 1]`. Both have the matrix's size, and the last `e` is zero.
struct Tridiagonal {
  std::vector<double> d;
  std::vector<double> e;

  explicit Tridiagonal(Index size = 0) : d(size), e(size) {}
  Index size() const { return static_cast<Index>(d.size()); }
};

/// Implicit-shift QR. Leaves the eigenvalues, in no order, in `d`, and multiplies the orthonormal `z` on the right by
/// the eigenvectors. `e` is destroyed.
void tridiagonal_qr(double* d, double* e, Index size, View<double> z);

/// The eigenvalues alone, in no order.
std::vector<double> tridiagonal_eigenvalues(Tridiagonal t);

/// Leaves the eigenvalues, in no order, in `t.d`, and the vectors in the square `z`.
/// Returns false, with `t` as it was, if the iteration for a root fails.
bool divide_and_conquer(Tridiagonal& t, View<double> z);

}  // namespace gramian
