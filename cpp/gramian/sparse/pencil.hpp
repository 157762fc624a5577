// The sparse matrices A + shift E, ordered once and factored for many shifts.
#pragma once

#include "gramian/sparse/fronts.hpp"
#include "gramian/sparse/rows.hpp"

namespace gramian {

/// One member of a pencil, factored. It must not outlive the pencil.
template <class S>
class ShiftedLu {
 public:
  ShiftedLu() = default;
  ShiftedLu(std::unique_ptr<Lu<S>> lu, const std::vector<Index>& order) : lu_(std::move(lu)), order_(order.data()) {}

  bool is_singular() const { return !lu_; }

  /// (A + shift E)^-1 B, or with the adjoint of the inverse.
  template <class T>
  Matrix<S> solve(Operand<T> b, bool adjoint = false) const {
    const Matrix<S> ordered(b.rows, b.cols);
    Matrix<S> x(b.rows, b.cols);
    for (Index j = 0; j < b.cols; ++j) {
      for (Index i = 0; i < b.rows; ++i) ordered(i, j) = b(order_[i], j);
    }
    lu_->solve(ordered, adjoint);
    for (Index j = 0; j < b.cols; ++j) {
      for (Index i = 0; i < b.rows; ++i) x(order_[i], j) = ordered(i, j);
    }
    return x;
  }

 private:
  std::unique_ptr<Lu<S>> lu_;
  const Index* order_ = nullptr;
};

template <class T>
class Pencil {
 public:
  /// A null `e` is the identity.
  Pencil(const SparseRows<T>& a, const SparseRows<T>* e);

  bool is_banded() const { return banded_; }
  /// In the order that makes it least, whether or not that is the one in use.
  Index bandwidth() const { return bandwidth_; }

  /// The state in each place.
  const std::vector<Index>& order() const { return order_; }
  /// Calls `visit(i, j, a, e)` for each entry, by the places of its row and column.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (Index j = 0; j < pattern_.size(); ++j) {
      for (Index k = pattern_.starts[j]; k < pattern_.starts[j + 1]; ++k) visit(pattern_.rows[k], j, a_[k], e_[k]);
    }
  }

  /// S is T, or complex.
  template <class S>
  ShiftedLu<S> factor(S shift) const {
    std::vector<S> values(a_.size());
    for (std::size_t k = 0; k < values.size(); ++k) values[k] = a_[k] + shift * e_[k];
    if (is_nearly_full()) return {full_lu(pattern_, values), order_};
    if (banded_) return {banded_lu(pattern_, values), order_};
    std::unique_ptr<Lu<S>> lu = frontal_lu(plan_, values);  // Several times faster, if the diagonal is strong.
    return {lu ? std::move(lu) : supernodal_lu(pattern_, values), order_};
  }

  /// Y -= (A + shift E) X, with the sums in `Precision`.
  template <class Precision>
  void subtract_product(View<Complex> y, Complex shift, ConstView<Complex> x) const {
    using Sum = std::complex<Precision>;
    using Entry = std::conditional_t<is_complex<T>, Sum, Precision>;
    std::vector<Sum> sums(x.rows());
    for (Index c = 0; c < x.cols(); ++c) {
      for (Index i = 0; i < x.rows(); ++i) sums[i] = y(order_[i], c);
      for (Index j = 0; j < x.rows(); ++j) {
        const Sum entry = x(order_[j], c);
        for (Index k = pattern_.starts[j]; k < pattern_.starts[j + 1]; ++k) {
          sums[pattern_.rows[k]] -= (Entry(a_[k]) + Sum(shift) * Entry(e_[k])) * entry;
        }
      }
      for (Index i = 0; i < x.rows(); ++i) y(order_[i], c) = Complex(sums[i]);
    }
  }

 private:
  bool is_nearly_full() const { return !banded_ && volume(10, a_.size()) > volume(order_.size(), order_.size()); }

  std::vector<Index> order_;
  Index bandwidth_;
  bool banded_;
  Pattern pattern_;
  FrontalPlan plan_;
  std::vector<T> a_;
  std::vector<T> e_;
};

}  // namespace gramian
