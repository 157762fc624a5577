// Sparse matrices in compressed rows: a caller's, and our own.
#pragma once

#include <cstdint>
#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

template <class T>
struct SparseRows {
  Index rows;
  Index cols;
  const std::int64_t* starts;
  const std::int64_t* columns;
  const T* values;

  /// Calls `visit(i, j, value)` for each entry.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (Index i = 0; i < rows; ++i) {
      for (Index k = starts[i]; k < starts[i + 1]; ++k) visit(i, columns[k], values[k]);
    }
  }

  /// Y = A X, or A^H X.
  void apply(ConstView<T> x, View<T> y, bool adjoint) const {
    const double cycles = volume(starts[rows], x.cols(), 2);
    if (adjoint) {
      y.set_zero();
      return parallel_ranges(x.cols(), 1, cycles, [&](Range range) {
        for (Index c = range.begin; c < range.end; ++c) {
          for_each([&](Index i, Index j, T value) { y(j, c) += conjugate(value) * x(i, c); });
        }
      });
    }
    parallel_ranges(rows, 8, cycles, [&](Range range) {
      for (Index c = 0; c < x.cols(); ++c) {
        for (Index i = range.begin; i < range.end; ++i) {
          T sum = 0;
          for (Index k = starts[i]; k < starts[i + 1]; ++k) sum += values[k] * x(columns[k], c);
          y(i, c) = sum;
        }
      }
    });
  }
};

/// Built row by row.
template <class T>
class SparseMatrix {
 public:
  void add(Index column, T value) {
    columns_.push_back(column);
    values_.push_back(value);
  }
  void end_row() { starts_.push_back(entries()); }

  Index entries() const { return static_cast<Index>(values_.size()); }
  SparseRows<T> square() const {
    const auto n = static_cast<Index>(starts_.size()) - 1;
    return {n, n, starts_.data(), columns_.data(), values_.data()};
  }

 private:
  std::vector<std::int64_t> starts_{0};
  std::vector<std::int64_t> columns_;
  std::vector<T> values_;
};

}  // namespace gramian
