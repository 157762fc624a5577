// The Schur form A = D Z T Z^H D^-1, with Z unitary and D diagonal. T is upper triangular, except that a real A
// has a 2x2 block with equal diagonal entries for each complex pair of eigenvalues.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// A Schur form whose matrices are stored elsewhere.
template <class T>
struct SchurView {
  ConstView<T> t;
  ConstView<T> z;
  std::vector<double> scale;  ///< The diagonal of D: powers of two.
  std::vector<double> slack;  ///< The rounding error to expect in each eigenvalue, if it is well conditioned.
  Operand<T> a{};             ///< A itself, if it is at hand. It tells the true errors of the eigenvalues.
};

template <class T>
struct SchurForm {
  Matrix<T> t;
  Matrix<T> z;
  std::vector<double> scale;
  std::vector<double> slack;

  SchurView<T> view(Operand<T> a = {}) const { return {t, z, scale, slack, a}; }
};

/// Uses symmetry and block-triangular form. D is the identity unless `balance` is set and A is badly scaled.
template <class T>
SchurForm<T> schur(AnyLayout<T> a, bool balance = false);

/// With the powers of two `scale` for the diagonal of D.
template <class T>
SchurForm<T> scaled_schur(AnyLayout<T> a, const std::vector<double>& scale);

/// D is the identity, yet the eigenvalues are those of the balanced form wherever the residual allows it.
template <class T>
SchurForm<T> unitary_schur(AnyLayout<T> a);

/// The eigenvalues that the balanced Schur form has, for about half of its work.
template <class T>
std::vector<Complex> eigenvalues(AnyLayout<T> a);

/// The Schur form of A^H from that of A, by reversing the order of the states.
template <class T>
SchurForm<T> adjoint_schur(const SchurView<T>& a);

template <class T>
std::vector<Complex> schur_eigenvalues(In<T> t);

/// Moves the marked eigenvalues to the front, and returns their number. A pair moves if either half is marked.
template <class T>
Index reorder_schur(View<T> t, View<T> z, const bool* marked);

/// Makes triangular a real Schur form that has been copied into complex matrices.
template <class T>
void split_complex_pairs(View<T> t, View<T> z);

}  // namespace gramian
