// LU factorisations of sparse matrices that are already in a good order.
#pragma once

#include <memory>
#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// Where the entries of a square matrix are, in compressed columns with ascending rows.
struct Pattern {
  std::vector<Index> starts{0};
  std::vector<Index> rows;

  Index size() const { return static_cast<Index>(starts.size()) - 1; }
};

template <class T>
class Lu {
 public:
  virtual ~Lu() = default;
  /// X = A^-1 X, or A^-H X.
  virtual void solve(View<T> x, bool adjoint) const = 0;
};

/// Each returns null if the matrix is singular.
template <class T>
std::unique_ptr<Lu<T>> full_lu(const Pattern& pattern, const std::vector<T>& values);
template <class T>
std::unique_ptr<Lu<T>> banded_lu(const Pattern& pattern, const std::vector<T>& values);
template <class T>
std::unique_ptr<Lu<T>> supernodal_lu(const Pattern& pattern, const std::vector<T>& values);

}  // namespace gramian
