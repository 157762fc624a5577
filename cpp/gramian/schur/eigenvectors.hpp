// The eigenvalues and eigenvectors of a general matrix.
// A real matrix has real storage for them: the columns of a complex pair hold the real and the imaginary part of the
// vector whose eigenvalue is in the upper half-plane.
#pragma once

#include "gramian/schur/schur.hpp"

namespace gramian {

/// The right eigenvectors, in the order of the eigenvalues. Each has unit length, and its largest entry is real.
template <class T>
Matrix<T> eigenvectors(const SchurView<T>& a);

template <class T>
struct Eigenpairs {
  std::vector<Complex> values;
  Matrix<T> vectors;
  SchurForm<T> form;
};

/// From the balanced Schur form, unless that leaves a large residual.
template <class T>
Eigenpairs<T> eigenpairs(AnyLayout<T> a);

/// Writes those vectors with a complex column each.
template <class T>
void unpack_eigenvectors(In<T> packed, const Complex* values, View<std::complex<Real<T>>> to);

}  // namespace gramian
