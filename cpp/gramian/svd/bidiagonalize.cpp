// A step multiplies the rest of the matrix by two vectors, and the second depends on the first product. Yet each
// column's weight in the second is known, up to a common factor, as soon as its own first product is. So one pass
// through memory does both (Howell, Demmel, Fulton, Hammarling and Marmol 2008).
#include "gramian/svd/bidiagonalize.hpp"

#include "gramian/dense/householder.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

Index panel_steps(Index cols) { return cols > 400 ? 16 : cols > 100 ? 8 : 4; }

/// sum = the columns a_j of A, each times `weigh(j, a_j^H u)`. One group of columns is added from the cache while
/// the next streams in.
template <class T, class Weigh>
void weigh_and_sum(ConstView<T> a, const T* u, T* sum, bool backwards, const Weigh& weigh) {
  constexpr int width = is_complex<T> && packet_registers < 32 ? 2 : 4;
  std::fill_n(sum, a.rows(), T(0));
  const Index groups = ceil_div(a.cols(), width);
  const T* behind[width];
  Multiplier<T> weights[width];
  std::fill_n(behind, width, u);
  for (Index g = 0; g <= groups; ++g) {
    const Index first = width * (backwards ? groups - 1 - g : g);
    const Index present = g < groups ? std::min<Index>(width, a.cols() - first) : 0;
    const T* ahead[width];
    GRAMIAN_UNROLL for (int j = 0; j < width; ++j) ahead[j] = j < present ? a.col(first + j) : u;
    InnerProduct<T> products[width];
    for_each_packet<T>(a.rows(), [&](auto at) GRAMIAN_INLINE_LAMBDA {
      const Packet<T> entries = at.load(u);
      Packet<T> total = at.load(sum);
      GRAMIAN_UNROLL for (int j = 0; j < width; ++j) {
        products[j].add(at.load(ahead[j]), entries);
        total = weights[j].add_to(total, at.load(behind[j]));
      }
      at.store(sum, total);
    });
    GRAMIAN_UNROLL for (int j = 0; j < width; ++j) {
      weights[j] = Multiplier<T>(j < present ? weigh(first + j, products[j].total()) : T(0));
      behind[j] = ahead[j];
    }
  }
}

/// The part of the matrix that is still to be reduced, as A - L R^H. Each reflector adds a column to L and R,
/// and every few steps one matrix product brings A up to date.
template <class T>
class Remainder {
 public:
  explicit Remainder(View<T> a)
      : a_(a),
        left_(a.rows(), 2 * panel_steps(a.cols())),
        right_(a.cols(), left_.cols()),
        sums_(a.rows(), threads_for(volume(a.rows(), a.cols()))),
        weights_(left_.cols()) {}

  /// Turns column k into the reflector u that clears it.
  Reflection<T> eliminate_column(Index k) {
    if (delayed_ == left_.cols()) catch_up(k);
    const Index top = aligned(k);
    add_columns(&a_(top, k), -1, left(top), conjugate_row(right_, k));
    std::fill_n(a_.col(k), k, T(0));
    return make_reflector(&a_(k, k), a_.rows() - k);
  }

  /// Applies the reflector of column k, then finds and applies the one that clears row k.
  Reflection<T> eliminate_row(Index k, T column_tau) {
    const Index top = aligned(k);
    const Index height = a_.rows() - top;
    const Index width = a_.cols() - k - 1;
    const T* u = &a_(top, k);
    T* y = &right_(k + 1, delayed_);
    T* v = &right_(k + 1, delayed_ + 1);
    T* x = &left_(top, delayed_ + 1);

    // The delayed parts of y = tau (A - L R^H)^H u and of the conjugated row.
    std::fill_n(y, width, T(0));
    std::fill_n(v, width, T(0));
    dot_columns(weights_.data(), left(top), u);
    add_columns(y, -1, right(k + 1), weights_.data());
    add_columns(v, -1, right(k + 1), conjugate_row(left_, k));
    const ConstView<T> rest = a_.from(top, k + 1);
    sum_weighted_columns(rest, u, x, k % 2 == 1, [=](Index j, T product) {
      y[j] = column_tau * (y[j] + product);
      v[j] += conjugate(rest(k - top, j)) - y[j];
      return j == 0 ? T(0) : v[j];
    });
    std::copy_n(u, height, &left_(top, delayed_++));

    // x = tau (A - L R^H) v.
    const T first = v[0];
    const Reflection<T> reflection = make_reflector(v, width);
    if (reflection.tau != T(0) && is_safe_square(abs2(reflection.beta))) {
      scale(x, T(1) / (first - reflection.beta), height);
      add_scaled(x, 1, rest.col(0), height);
    } else {  // The sum may have underflowed.
      std::fill_n(x, height, T(0));
      if (reflection.tau != T(0)) add_columns(x, 1, rest, v);
    }
    dot_columns(weights_.data(), right(k + 1), v);
    add_columns(x, -1, left(top), weights_.data());
    scale(x, reflection.tau, height);
    std::fill_n(x, k + 1 - top, T(0));
    ++delayed_;
    return reflection;
  }

  /// The reflector that cleared row k, until the next column is eliminated.
  const T* row_reflector(Index k) const { return &right_(k + 1, delayed_ - 1); }

 private:
  /// Vectors start a little early, with zeros, to keep their loads aligned.
  static Index aligned(Index row) { return row / lanes<T> * lanes<T>; }

  ConstView<T> left(Index first) const { return left_.from(first, 0).left(delayed_); }
  ConstView<T> right(Index first) const { return right_.from(first, 0).left(delayed_); }

  const T* conjugate_row(ConstView<T> factor, Index i) {
    for (Index j = 0; j < delayed_; ++j) weights_[j] = conjugate(factor(i, j));
    return weights_.data();
  }

  static double pass_cycles(ConstView<T> a) { return volume(a.rows(), a.cols(), components<T>) / (2 * lanes<T>); }

  /// Passes run forwards and backwards in turn, so that each starts on what the last left in the cache.
  template <class Weigh>
  void sum_weighted_columns(ConstView<T> a, const T* u, T* sum, bool backwards, const Weigh& weigh) {
    const Index parts = std::min<Index>(threads_for(4 * pass_cycles(a)), sums_.cols());
    parallel_for(parts, [&](Index part) {
      const Range cols = share(a.cols(), 8, parts, part);
      weigh_and_sum(a.col_range(cols), u, part == 0 ? sum : sums_.col(part), backwards,
                    [&](Index j, T product) { return weigh(cols.begin + j, product); });
    });
    for (Index part = 1; part < parts; ++part) add_scaled(sum, 1, sums_.col(part), a.rows());
  }

  void catch_up(Index k) {
    const View<T> rest = a_.from(aligned(k), k);
    if (rest.cols() > 100) poll_interrupt();
    parallel_ranges(rest.cols(), 8, 4 * pass_cycles(rest), [&](Range cols) {
      subtract_product(rest.col_range(cols), left(aligned(k)), right(k).row_range(cols).adjoint());
    });
    delayed_ = 0;
  }

  View<T> a_;
  Matrix<T> left_;
  Matrix<T> right_;
  Matrix<T> sums_;
  std::vector<T> weights_;
  Index delayed_ = 0;
};

}  // namespace

template <class T>
Bidiagonalization<T>::Bidiagonalization(View<T> a)
    : q(a), p(a.cols(), a.cols()), q_tau(a.cols()), p_tau(a.cols()), b(a.cols()) {
  const Index n = a.cols();
  p.left(1).set_identity();  // A first reflector that does nothing keeps the blocks aligned.
  Remainder<T> remainder(a);
  for (Index k = 0; k < n; ++k) {
    const Reflection<T> column = remainder.eliminate_column(k);
    q_tau[k] = column.tau;
    b.d[k] = column.beta;
    if (k + 1 == n) break;
    const Reflection<T> row = remainder.eliminate_row(k, column.tau);
    p_tau[k + 1] = row.tau;
    b.e[k] = row.beta;
    std::fill_n(p.col(k + 1), k + 1, T(0));
    std::copy_n(remainder.row_reflector(k), n - k - 1, &p(k + 1, k + 1));
  }
}

#define INSTANTIATE(T) template struct Bidiagonalization<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
