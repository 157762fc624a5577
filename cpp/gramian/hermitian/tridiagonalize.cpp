// Blocked as by Dongarra, Sorensen and Hammarling (1989). Half of the work is one product with a vector in each step,
// which is bound by memory. It reads the lower triangle once, and uses each entry for its mirror image too.
#include "gramian/hermitian/tridiagonalize.hpp"

#include "gramian/dense/householder.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

// The squares of this side along the diagonal are kept whole, so that every load is aligned.
constexpr Index tile = 8;
// A thread keeps to its stripes of this many columns, and so finds them in its own cache.
constexpr Index stripe = 32;

Index panel_steps(Index n) { return n > 400 ? 16 : n > 100 ? 8 : 4; }
Index tile_start(Index i) { return i / tile * tile; }

/// Calls `task(part, columns)` for the stripes from column `first` on. Parts take them in turn, there and back.
template <class Task>
void for_each_stripe(Range all, Index parts, bool backwards, const Task& task) {
  const Range stripes{all.begin / stripe, ceil_div(all.end, stripe)};
  parallel_for(parts, [&](Index part) {
    for (Index step = 0; step < stripes.size(); ++step) {
      const Index i = backwards ? stripes.end - 1 - step : stripes.begin + step;
      const Index turn = i % (2 * parts);
      if (std::min(turn, 2 * parts - 1 - turn) != part) continue;
      task(part, Range{std::max(all.begin, i * stripe), std::min(all.end, (i + 1) * stripe)});
    }
  });
}

/// For the `width` columns A: y += A x_top, and y_top += A^H x.
template <int width, class T>
GRAMIAN_INLINE void add_both_products(ConstView<T> a, const T* x_top, const T* x, T* y_top, T* y) {
  Multiplier<T> weights[width];
  InnerProduct<T> products[width];
  GRAMIAN_UNROLL for (int j = 0; j < width; ++j) weights[j] = Multiplier<T>(x_top[j]);
  for_each_packet<T>(a.rows(), [&](auto at) GRAMIAN_INLINE_LAMBDA {
    const Packet<T> entries = at.load(x);
    Packet<T> sum = at.load(y);
    GRAMIAN_UNROLL for (int j = 0; j < width; ++j) {
      const Packet<T> column = at.load(a.col(j));
      products[j].add(column, entries);
      sum = weights[j].add_to(sum, column);
    }
    at.store(y, sum);
  });
  GRAMIAN_UNROLL for (int j = 0; j < width; ++j) y_top[j] += products[j].total();
}

/// Adds to y = A x what the lower parts of these columns hold.
template <class T>
void add_stripe(ConstView<T> a, Range cols, const T* x, T* y) {
  constexpr int width = (is_complex<T> ? 2 : 4) * packet_registers / 16;
  for (Index first = cols.begin; first < cols.end; first += tile) {
    const Range square{first, std::min(cols.end, first + tile)};
    add_columns(y + first, 1, a.block(square, square), x + first);
    for (Index j = first; square.end < a.rows() && j < square.end; j += width) {
      add_both_products<width>(a.from(square.end, j), x + j, x + square.end, y + j, y + square.end);
    }
  }
}

/// The part of the matrix that is still to be reduced, as A - L R^H. A step adds the columns (v, w) to L and (w, v) to
/// R, and every few steps one matrix product brings A up to date.
template <class T>
class Remainder {
 public:
  explicit Remainder(View<T> a)
      : a_(a),
        left_(a.rows(), 2 * panel_steps(a.rows())),
        right_(a.rows(), left_.cols()),
        sums_(a.rows(), threads_for(volume(a.rows(), a.rows()))),
        weights_(left_.cols()) {}

  /// Brings column k up to date, and returns its diagonal entry. It is left with zeros down to there.
  Real<T> take_diagonal(Index k) {
    if (delayed_ == left_.cols()) catch_up(k);
    const Index top = tile_start(k);
    for (Index j = 0; j < delayed_; ++j) weights_[j] = conjugate(right_(k, j));
    add_columns(&a_(top, k), -1, delayed(left_, top), weights_.data());
    const Real<T> diagonal = std::real(a_(k, k));
    std::fill_n(a_.col(k), k + 1, T(0));
    return diagonal;
  }

  /// Applies the reflector in column k from both sides: A - v w^H - w v^H.
  void reflect(Index k, T tau) {
    const Index top = tile_start(k + 1);
    const Index height = a_.rows() - top;
    const T* v = &a_(top, k);
    T* w = &left_(top, delayed_ + 1);
    multiply_vector(top, a_.col(k), left_.col(delayed_ + 1), k % 2 == 1);
    dot_columns(weights_.data(), delayed(right_, top), v);
    add_columns(w, -1, delayed(left_, top), weights_.data());
    std::fill_n(w, k + 1 - top, T(0));
    scale(w, tau, height);
    add_scaled(w, -conjugate(tau) * dot(v, w, height) / Real<T>(2), v, height);
    std::copy_n(v, height, &left_(top, delayed_));
    std::copy_n(w, height, &right_(top, delayed_));
    std::copy_n(v, height, &right_(top, delayed_ + 1));
    delayed_ += 2;
  }

 private:
  ConstView<T> delayed(ConstView<T> factor, Index top) const { return factor.from(top, 0).left(delayed_); }

  Index parts_from(Index top) const {
    const Index size = a_.rows() - top;
    return std::min<Index>(sums_.cols(), threads_for(volume(size, size, components<T>) / lanes<T>));
  }

  /// Products run forwards and backwards in turn, so that each starts on what the last left in the cache.
  void multiply_vector(Index top, const T* x, T* y, bool backwards) {
    const Index parts = parts_from(top);
    const Index height = a_.rows() - top;
    const auto sum_of = [&](Index part) { return part == 0 ? y : sums_.col(part); };
    for (Index part = 0; part < parts; ++part) std::fill_n(sum_of(part) + top, height, T(0));
    for_each_stripe({top, a_.cols()}, parts, backwards,
                    [&](Index part, Range cols) { add_stripe<T>(a_, cols, x, sum_of(part)); });
    for (Index part = 1; part < parts; ++part) add_scaled(y + top, 1, sums_.col(part) + top, height);
  }

  void catch_up(Index k) {
    if (a_.cols() - k > 100) poll_interrupt();
    for_each_stripe({k, a_.cols()}, parts_from(k), false, [&](Index /*part*/, Range cols) {
      const Index top = tile_start(cols.begin);
      subtract_product(a_.from(top, 0).col_range(cols), delayed(left_, top), right_.row_range(cols).adjoint());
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
Tridiagonal tridiagonalize(View<T> space, T* tau) {
  const Index n = space.rows();
  const View<T> a = space.from(0, 1);
  space.left(1).set_identity();  // A first reflector that does nothing keeps the blocks aligned.
  tau[0] = 0;
  Tridiagonal t(n);
  Remainder<T> remainder(a);
  for (Index k = 0; k < n; ++k) {
    t.d[k] = remainder.take_diagonal(k);
    if (k + 1 == n) break;
    const Reflection<T> reflection = make_reflector(&a(k + 1, k), n - k - 1);
    t.e[k] = reflection.beta;
    tau[k + 1] = reflection.tau;
    if (reflection.tau != T(0)) remainder.reflect(k, reflection.tau);
  }
  return t;
}

#define INSTANTIATE(T) template decltype(tridiagonalize<T>) tridiagonalize<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
