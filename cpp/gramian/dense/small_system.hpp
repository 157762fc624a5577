// Linear systems of up to four unknowns, as the 1x1 and 2x2 blocks of Schur forms give them.
#pragma once

#include <utility>

#include "gramian/runtime/packet.hpp"

namespace gramian {

/// Solves M x = b by elimination with threshold pivoting. `rows` is [M b], and its last column becomes x.
/// A pivot smaller than `floor` is raised to it.
template <int size, class T>
GRAMIAN_INLINE void solve_small_system(T (&rows)[size][size + 1], Real<T> floor) {
  T inverses[size];
  GRAMIAN_UNROLL for (int k = 0; k < size; ++k) {
    GRAMIAN_UNROLL for (int i = k + 1; i < size; ++i) {
      if (abs1(rows[i][k]) <= 2 * abs1(rows[k][k])) continue;
      GRAMIAN_UNROLL for (int j = k; j <= size; ++j) std::swap(rows[i][j], rows[k][j]);
    }
    inverses[k] = T(1) / (abs1(rows[k][k]) < floor ? T(floor) : rows[k][k]);
    GRAMIAN_UNROLL for (int i = k + 1; i < size; ++i) {
      const T factor = rows[i][k] * inverses[k];
      GRAMIAN_UNROLL for (int j = k + 1; j <= size; ++j) rows[i][j] -= factor * rows[k][j];
    }
  }
  GRAMIAN_UNROLL for (int k = size - 1; k >= 0; --k) {
    rows[k][size] *= inverses[k];
    GRAMIAN_UNROLL for (int i = 0; i < k; ++i) rows[i][size] -= rows[i][k] * rows[k][size];
  }
}

}  // namespace gramian
