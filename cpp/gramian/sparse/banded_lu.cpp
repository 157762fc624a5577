// Gaussian elimination with partial pivoting, which looks only at the envelope inside the band.
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/packet.hpp"
#include "gramian/sparse/lu.hpp"

namespace gramian {
namespace {

constexpr Index shortest_vectorized = 12;

template <class T>
GRAMIAN_INLINE void subtract_scaled(T* y, T factor, const T* x, Index size) {
  if (size >= shortest_vectorized) return add_scaled(y, -factor, x, size);
  for (Index i = 0; i < size; ++i) y[i] -= factor * x[i];
}

template <class T>
GRAMIAN_INLINE T short_dot(const T* x, const T* y, Index size) {
  if (size >= shortest_vectorized) return dot(x, y, size);
  T sum = 0;
  for (Index i = 0; i < size; ++i) sum += conjugate(x[i]) * y[i];
  return sum;
}

template <class T>
class BandedLu final : public Lu<T> {
 public:
  BandedLu(const Pattern& pattern, const std::vector<T>& values) : steps_(pattern.size()) {
    const Index n = pattern.size();
    Index below = 0;
    Index above = 0;
    for (Index j = 0; j < n; ++j) steps_[j] = {j, j, j, j};
    for (Index j = 0; j < n; ++j) {
      for (Index k = pattern.starts[j]; k < pattern.starts[j + 1]; ++k) {
        const Index i = pattern.rows[k];
        steps_[j].last_row = std::max(steps_[j].last_row, i);
        steps_[i].last_col = std::max(steps_[i].last_col, j);
        below = std::max(below, i - j);
        above = std::max(above, j - i);
      }
    }
    // Columns overlap in memory except for the band, which pivoting widens upwards by `below`.
    const Index stride = 2 * below + above;
    storage_ = Matrix<T>::zero((stride + 1) * n, 1);
    lu_ = {storage_.data(), n, n, stride};
    for (Index j = 0; j < n; ++j) {
      for (Index k = pattern.starts[j]; k < pattern.starts[j + 1]; ++k) lu_(pattern.rows[k], j) = values[k];
    }
  }

  /// Returns false at a zero pivot. The diagonal ends up inverted.
  bool factor() {
    Index last_row = 0;
    Index last_col = 0;
    for (Index k = 0; k < lu_.rows(); ++k) {
      if (k % 4096 == 4095) poll_interrupt();
      Step& step = steps_[k];
      last_row = step.last_row = std::max(last_row, step.last_row);
      T* column = lu_.col(k);
      for (Index i = k + 1; i <= last_row; ++i) {
        if (abs1(column[i]) > abs1(column[step.pivot])) step.pivot = i;
      }
      if (column[step.pivot] == T(0)) return false;
      for (Index j = std::max(last_col, k) + 1; j <= std::max(step.last_col, steps_[step.pivot].last_col); ++j) {
        steps_[j].first_row = k;
      }
      last_col = std::max({last_col, step.last_col, steps_[step.pivot].last_col});

      std::swap(column[k], column[step.pivot]);
      column[k] = T(1) / column[k];
      for (Index i = k + 1; i <= last_row; ++i) column[i] *= column[k];
      for (Index j = k + 1; j <= last_col; ++j) {
        std::swap(lu_(k, j), lu_(step.pivot, j));
        if (lu_(k, j) != T(0)) subtract_scaled(&lu_(k + 1, j), lu_(k, j), column + k + 1, last_row - k);
      }
    }
    return true;
  }

  void solve(View<T> x, bool adjoint) const override { adjoint ? solve_adjoint(x) : solve_plain(x); }

 private:
  struct Step {
    Index pivot;
    Index first_row;  // Of this column of U.
    Index last_row;   // Of this column of L.
    Index last_col;   // Of this row of A.
  };

  // The columns of X advance together, so that their chains of dependent operations overlap.
  void solve_plain(View<T> x) const {
    for (Index k = 0; k < x.rows(); ++k) {
      const Step step = steps_[k];
      for (Index c = 0; c < x.cols(); ++c) {
        const T entry = x(k, c) = std::exchange(x(step.pivot, c), x(k, c));
        subtract_scaled(&x(k, c) + 1, entry, &lu_(k, k) + 1, step.last_row - k);
      }
    }
    for (Index k = x.rows() - 1; k >= 0; --k) {
      const Index top = steps_[k].first_row;
      for (Index c = 0; c < x.cols(); ++c) subtract_scaled(&x(top, c), x(k, c) *= lu_(k, k), &lu_(top, k), k - top);
    }
  }

  void solve_adjoint(View<T> x) const {
    for (Index k = 0; k < x.rows(); ++k) {
      const Index top = steps_[k].first_row;
      for (Index c = 0; c < x.cols(); ++c) {
        x(k, c) = (x(k, c) - short_dot(&lu_(top, k), &x(top, c), k - top)) * conjugate(lu_(k, k));
      }
    }
    for (Index k = x.rows() - 1; k >= 0; --k) {
      const Step step = steps_[k];
      for (Index c = 0; c < x.cols(); ++c) {
        const T entry = x(k, c) - short_dot(&lu_(k, k) + 1, &x(k, c) + 1, step.last_row - k);
        x(k, c) = x(step.pivot, c);
        x(step.pivot, c) = entry;
      }
    }
  }

  std::vector<Step> steps_;
  Matrix<T> storage_;
  View<T> lu_;
};

}  // namespace

template <class T>
std::unique_ptr<Lu<T>> banded_lu(const Pattern& pattern, const std::vector<T>& values) {
  auto lu = std::make_unique<BandedLu<T>>(pattern, values);
  return lu->factor() ? std::move(lu) : nullptr;
}

#define INSTANTIATE(T) template decltype(banded_lu<T>) banded_lu<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
