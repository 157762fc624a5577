// The SVD through a bidiagonal matrix, with its vectors not yet formed.
#pragma once

#include "gramian/dense/reflected_basis.hpp"
#include "gramian/svd/bidiagonalize.hpp"
#include "gramian/svd/svd.hpp"

namespace gramian {

/// The matrix that an SVD is meant for, `unit * a`, which has at least as many rows as columns.
template <class T>
struct Scaled {
  Operand<T> a;
  Real<T> unit;
};

template <class T>
class FactoredSvd {
 public:
  /// `work` is the original, or the triangle of its QR factorisation. It is taken over, and must outlive this.
  /// Without `vectors`, `u` and `v` may not be used.
  FactoredSvd(View<T> work, Scaled<T> original, bool vectors, SvdMethod method = SvdMethod::automatic);
  FactoredSvd(const FactoredSvd&) = delete;
  FactoredSvd& operator=(const FactoredSvd&) = delete;

  std::vector<double> s;
  ReflectedBasis<T> u{};
  ReflectedBasis<T> v{};

 private:
  void find_vectors(SvdMethod method, bool needs_u);

  Bidiagonalization<T> reduction_;
};

}  // namespace gramian
