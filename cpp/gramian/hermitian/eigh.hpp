// The eigenvalues and orthonormal eigenvectors of a Hermitian matrix, which is given by its lower triangle.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// Writes the eigenvalues in ascending order. Returns the eigenvectors if `vectors` is set.
template <class T>
Matrix<T> eigh(AnyLayout<T> a, Real<T>* values, bool vectors);

/// As `svd`, from the eigenvalues. `u` and `vh` are both square or both empty.
template <class T>
void hermitian_svd(AnyLayout<T> a, View<T> u, Real<T>* s, View<T> vh);

}  // namespace gramian
