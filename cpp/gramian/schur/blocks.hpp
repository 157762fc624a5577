// The diagonal blocks of a Schur form: 1x1, or in a real matrix 2x2 with a complex pair of eigenvalues.
#pragma once

#include <array>
#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// A similarity in progress. Z T Z^H stays the same while T is transformed.
/// With an empty Z, only the eigenvalues are wanted.
template <class T>
struct Similarity {
  View<T> t;
  View<T> z;
};

template <class T>
using Eigenvalue = std::complex<Real<T>>;
template <class T>
using EigenvaluePair = std::array<Eigenvalue<T>, 2>;

/// Whether rows i - 1 and i belong to one block.
template <class T>
bool inside_block(In<T> t, Index i) {
  return !is_complex<T> && i > 0 && i < t.rows() && t(i, i - 1) != T(0);
}

template <class T>
Index block_size_from(In<T> t, Index first) {
  return inside_block<T>(t, first + 1) ? 2 : 1;
}

template <class T>
Index block_size_before(In<T> t, Index end) {
  return inside_block<T>(t, end - 1) ? 2 : 1;
}

/// The nearest place at or after i where T may be cut.
template <class T>
Index block_boundary(In<T> t, Index i) {
  return inside_block<T>(t, i) ? i + 1 : i;
}

/// Cuts T into diagonal blocks of about `size`.
template <class T>
std::vector<Range> tiles_of(In<T> t, Index size) {
  std::vector<Range> tiles;
  for (Index begin = 0; begin < t.rows(); begin = tiles.back().end) {
    tiles.push_back({begin, block_boundary<T>(t, std::min(t.rows(), round_up(begin + 1, size)))});
  }
  return tiles;
}

/// Eigenvalue i of a Schur form whose 2x2 blocks are standard. Of a pair, the upper comes first.
template <class T>
Eigenvalue<T> eigenvalue_at(In<T> t, Index i) {
  const bool is_second = inside_block<T>(t, i);
  if (!is_second && !inside_block<T>(t, i + 1)) return t(i, i);
  const Index j = is_second ? i - 1 : i + 1;
  const Real<T> height = std::sqrt(abs1(t(i, j))) * std::sqrt(abs1(t(j, i)));
  return {std::real(t(i, i)), is_second ? -height : height};
}

/// Gives the standard block at (k, k) this eigenvalue, by the least change.
template <class T>
void impose_eigenvalue(View<T> t, Index k, Index size, Eigenvalue<T> value) {
  for (Index i = k; i < k + size; ++i) t(i, i) = narrowed<T>(value);
  if (size == 1) return;
  const bool above_is_large = abs1(t(k, k + 1)) >= abs1(t(k + 1, k));
  const T large = above_is_large ? t(k, k + 1) : t(k + 1, k);
  (above_is_large ? t(k + 1, k) : t(k, k + 1)) = -value.imag() * (value.imag() / large);
}

/// The eigenvalues of any 2x2 block at (k, k). The second is the one nearer to its last entry.
template <class T>
EigenvaluePair<T> eigenvalues_of_block(In<T> t, Index k);

/// Makes the 2x2 block at (k, k) triangular or, for a complex pair of a real matrix, standard: equal on the diagonal.
template <class T>
void standardize_block(Similarity<T> s, Index k);

/// Exchanges the adjacent blocks that start at (k, k). Returns false, having changed nothing, if their eigenvalues
/// are too close for that to be accurate.
template <class T>
bool swap_blocks(Similarity<T> s, Index k, Index upper_size, Index lower_size);

}  // namespace gramian
