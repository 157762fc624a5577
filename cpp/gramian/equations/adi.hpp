// Low-rank factors of the Gramians of large sparse systems.
#pragma once

#include <array>
#include <vector>

#include "gramian/sparse/rows.hpp"

namespace gramian {

/// X = Z Z^H.
template <class T>
struct LowRankFactor {
  std::vector<Matrix<T>> slabs;  ///< They own the columns.
  std::vector<T*> columns;
  double residual = 0;  ///< A bound on its 2-norm over that of the constant term, by the recurrence.
};

/// The eigenvalues of the H that best fits A V = E V H, given [E V, A V].
template <class T>
std::vector<Complex> ritz_values(ConstView<T> images);

/// Solves A X E^H + E X A^H + B B^H = 0 and A^H X E + E^H X A + C^H C = 0. A null `e` is the identity.
/// B may have no columns, and C no rows. Throws if a residual is above `tolerance` after `max_columns`.
template <class T>
std::array<LowRankFactor<T>, 2> low_rank_gramians(const SparseRows<T>& a, const SparseRows<T>* e, AnyLayout<T> b,
                                                  AnyLayout<T> c, double tolerance, Index max_columns);

}  // namespace gramian
