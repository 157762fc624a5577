// What the iterations for leading triplets share: counted products, random vectors and orthonormal bases.
#pragma once

#include <optional>

#include "gramian/adaptive/triplets.hpp"

namespace gramian {

/// One request on one operator, which is turned to have at least as many rows as columns.
template <class T>
class Search {
 public:
  Search(const LinearOperator<T>& a, const TripletRequest& request);

  const TripletRequest& request() const { return request_; }
  bool is_turned() const { return a_.rows < a_.cols; }
  Index rows() const { return std::max(a_.rows, a_.cols); }
  Index cols() const { return std::min(a_.rows, a_.cols); }
  Index products() const { return products_; }
  bool exhausted() const { return products_ >= request_.max_products; }

  void multiply(ConstView<T> x, View<T> y) { apply(x, y, is_turned()); }
  void multiply_adjoint(ConstView<T> x, View<T> y) { apply(x, y, !is_turned()); }

  /// Makes the random numbers depend on every bit of the matrix, at the cost of one product. With fixed ones, a matrix
  /// that was deflated by an earlier result would hide the copies of its values from them.
  void seed_from_matrix();
  /// The same numbers in every run on the same matrix.
  void randomize(View<T> x);

  /// Orthonormalises the columns after the first `known`, which already are, and returns the coefficients of the
  /// old columns in the new. A dependent column becomes a random direction, or zero if the space is full.
  Matrix<T> extend_basis(View<T> basis, Index known);

 private:
  void apply(ConstView<T> x, View<T> y, bool adjoint);

  const LinearOperator<T>& a_;
  TripletRequest request_;
  Index products_ = 0;
  std::uint64_t random_state_ = 0;
};

/// X -= Q Q^H X. Returns Q^H X.
template <class T>
Matrix<T> project_out(In<T> q, View<T> x);

/// Ritz triplets beyond the wanted ones, but for their left vectors. A v = s u holds for each, and the residual of
/// A^H u = s v is orthogonal to all right vectors.
template <class T>
struct SpareTriplets {
  Matrix<T> v;
  std::vector<double> s;
  std::vector<double> residuals;
};

template <class T>
struct Found {
  Triplets<T> wanted;
  SpareTriplets<T> spare{};
};

/// Both start from the columns of `start` or, if there are none, from a random vector.
template <class T>
Found<T> lanczos_triplets(Search<T>& search, ConstView<T> start);
template <class T>
Found<T> recursive_triplets(Search<T>& search, ConstView<T> start);

/// A vector orthogonal to the wanted right vectors that A stretches by more than `level`; an empty matrix if there is
/// none; nothing if the products run out before that is known.
template <class T>
std::optional<Matrix<T>> probe_above(Search<T>& search, const Found<T>& found, double level);

}  // namespace gramian
