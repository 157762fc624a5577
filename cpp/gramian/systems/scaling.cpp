// Balancing A alone can blow up B and C, where A is nearly reducible. So the loop from C back to B is closed through
// one more state, with a gain that makes it as strong as A, and the whole is balanced again while that helps.
#include "gramian/systems/scaling.hpp"

#include "gramian/dense/balance.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/vectors.hpp"

namespace gramian {
namespace {

constexpr int most_rounds = 30;

/// The magnitudes of [A b; c 0], where b and c are the norms of the rows of B and the columns of C.
class Loop {
 public:
  template <class T>
  Loop(View<T> a, View<T> b, View<T> c) : n_(a.rows()), sizes_(n_ + 1, n_ + 1) {
    for (Index j = 0; j < n_; ++j) {
      for (Index i = 0; i < n_; ++i) sizes_(i, j) = abs1(a(i, j));
      sizes_(j, n_) = frobenius_norm<T>(b.row_range({j, j + 1}));
      sizes_(n_, j) = frobenius_norm<T>(c.col_range({j, j + 1}));
    }
    sizes_(n_, n_) = 0;
  }

  /// Returns the scale of the states, or nothing if it gains too little.
  std::vector<double> balance() const {
    const double strength = largest_entry<double>(a());
    for (const View<double> link : {b(), c()}) {
      shift_exponent(link, std::ilogb(unit_scale(largest_entry<double>(link))) - std::ilogb(unit_scale(strength)));
    }
    const double before = log_of_norms();
    std::vector<double> scale = balancing_scale<double>(sizes_);
    scale_rows_and_columns<double>(sizes_, reciprocals(scale), scale);
    scale.resize(log_of_norms() < before - 1 ? n_ : 0);
    return scale;
  }

 private:
  View<double> a() const { return sizes_.top(n_).left(n_); }
  View<double> b() const { return sizes_.from(0, n_).top(n_); }
  View<double> c() const { return sizes_.from(n_, 0).left(n_); }

  double log_of_norms() const {
    double sum = 0;
    for (const View<double> part : {a(), b(), c()}) sum += std::log2(frobenius_norm<double>(part));
    return sum;
  }

  Index n_;
  Matrix<double> sizes_;
};

}  // namespace

template <class T>
void scale_states(View<T> a, View<T> b, View<T> c) {
  std::vector<double> scale = balancing_scale<T>(a);
  for (int round = 0; round < most_rounds && !scale.empty(); ++round) {
    scale_rows_and_columns(a, reciprocals(scale), scale);
    scale_rows_and_columns(b, reciprocals(scale), std::vector<double>(b.cols(), 1));
    scale_rows_and_columns(c, std::vector<double>(c.rows(), 1), scale);
    scale = Loop(a, b, c).balance();
  }
}

#define INSTANTIATE(T) template decltype(scale_states<T>) scale_states<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
