// Back substitution by halves, so that nearly all of the work is matrix products (Jonsson and Kagstrom 2002).
// The discrete equation is read as A Y - X = C with Y = X B^H. Carrying Y along makes it as cheap as the other.
#include "gramian/equations/triangular.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/small_system.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/schur/blocks.hpp"

namespace gramian {
namespace {

constexpr Index leaf_size = 24;

template <class T>
class Substitution {
 public:
  Substitution(ConstView<T> a, ConstView<T> b, View<T> c, Time time)
      : a_(a), b_(b), x_(c), discrete_(time == Time::discrete) {
    if (discrete_) y_ = Matrix<T>::zero(c.rows(), c.cols());
  }

  /// Tiles on one antidiagonal do not depend on each other, and go to different threads.
  void solve_all(bool hermitian) const {
    const Index longest = std::max(x_.rows(), x_.cols());
    if (longest <= 2 * leaf_size) return solve_tile({0, x_.rows()}, {0, x_.cols()}, hermitian);
    const Index size = longest > 1200 ? 4 * leaf_size : longest > 300 ? 2 * leaf_size : leaf_size;
    const std::vector<Range> rows = tiles_of<T>(a_, size);
    const std::vector<Range> cols = tiles_of<T>(b_, size);
    const auto last_row = static_cast<Index>(rows.size()) - 1;
    const auto last_col = static_cast<Index>(cols.size()) - 1;
    for (Index sum = last_row + last_col; sum >= 0; --sum) {
      poll_interrupt();
      const Range front{std::max<Index>(0, sum - last_col), std::min(hermitian ? sum / 2 : sum, last_row) + 1};
      parallel_for(front.size(), [&](Index k) {
        const Index i = front.end - 1 - k;
        solve_tile(rows[i], cols[sum - i], hermitian);
      });
    }
  }

 private:
  void solve_tile(Range rows, Range cols, bool hermitian) const {
    const Range below{rows.end, x_.rows()};
    const bool on_diagonal = hermitian && rows.begin == cols.begin;
    if (on_diagonal && discrete_) use_columns(below, cols, {cols.begin, x_.cols()});
    use_rows(rows, below, cols);
    use_columns(rows, cols, {cols.end, x_.cols()});
    solve(rows, cols);
    if (on_diagonal) {
      make_hermitian(x_.block(rows, cols));
    } else if (hermitian) {
      copy(x_.block(rows, cols).adjoint(), x_.block(cols, rows));
    }
  }

  static void make_hermitian(View<T> x) {
    for (Index j = 0; j < x.cols(); ++j) {
      for (Index i = 0; i <= j; ++i) {
        x(i, j) = (x(i, j) + conjugate(x(j, i))) / Real<T>(2);
        x(j, i) = conjugate(x(i, j));
      }
    }
  }

  /// What A multiplies.
  View<T> operand() const { return discrete_ ? View<T>(y_) : x_; }

  /// Takes the `solved` rows into account in the block (rows, cols).
  void use_rows(Range rows, Range solved, Range cols) const {
    subtract_product(x_.block(rows, cols), a_.block(rows, solved), operand().block(solved, cols));
  }

  void use_columns(Range rows, Range cols, Range solved) const {
    update_with_product(discrete_ ? y_.block(rows, cols) : x_.block(rows, cols),
                        discrete_ ? Update::add : Update::subtract, x_.block(rows, solved),
                        b_.block(cols, solved).adjoint());
  }

  void solve(Range rows, Range cols) const {
    if (std::max(rows.size(), cols.size()) <= leaf_size + 1) return solve_leaf(rows, cols);
    if (rows.size() >= cols.size()) {
      const Index middle = block_boundary<T>(a_, (rows.begin + rows.end) / 2);
      solve({middle, rows.end}, cols);
      use_rows({rows.begin, middle}, {middle, rows.end}, cols);
      solve({rows.begin, middle}, cols);
    } else {
      const Index middle = block_boundary<T>(b_, (cols.begin + cols.end) / 2);
      solve(rows, {middle, cols.end});
      use_columns(rows, {cols.begin, middle}, {middle, cols.end});
      solve(rows, {cols.begin, middle});
    }
  }

  void solve_leaf(Range rows, Range cols) const {
    T weights[leaf_size + 1];
    for (Index end = cols.end, width = 0; end > cols.begin; end -= width) {
      width = block_size_before<T>(b_, end);
      for (Index j = end - width; j < end; ++j) {
        for (Index k = end; k < cols.end; ++k) weights[k - end] = conjugate(b_(j, k));
        add_columns(&operand()(rows.begin, j), discrete_ ? 1 : -1, x_.block(rows, {end, cols.end}), weights);
      }
      if constexpr (!is_complex<T>) {
        if (width == 2) solve_columns<2>(rows, end - 2);
      }
      if (width == 1) solve_columns<1>(rows, end - 1);
    }
  }

  template <int width>
  void solve_columns(Range rows, Index col) const {
    for (Index end = rows.end, height = 0; end > rows.begin; end -= height) {
      height = block_size_before<T>(a_, end);
      if constexpr (!is_complex<T>) {
        if (height == 2) solve_block<2, width>(rows.begin, end - 2, col);
      }
      if (height == 1) solve_block<1, width>(rows.begin, end - 1, col);
    }
  }

  /// Solves for the block at (row, col), and takes it into account in the rows from `top` down to it.
  template <int height, int width>
  GRAMIAN_INLINE void solve_block(Index top, Index row, Index col) const {
    constexpr int unknowns = height * width;
    const ConstView<T> a = a_.from(row, row);
    const ConstView<T> b = b_.from(col, col);
    const View<T> x = x_.from(row, col);
    const View<T> y = operand().from(row, col);
    T system[unknowns][unknowns + 1];
    GRAMIAN_UNROLL for (int r = 0; r < unknowns; ++r) {
      const int i = r % height;
      const int j = r / height;
      GRAMIAN_UNROLL for (int c = 0; c < unknowns; ++c) {
        const T from_a = a(i, c % height);
        const T from_b = conjugate(b(j, c / height));
        system[r][c] = discrete_ ? from_a * from_b - T(r == c ? 1 : 0)
                                 : (j == c / height ? from_a : T(0)) + (i == c % height ? from_b : T(0));
      }
      system[r][unknowns] = x(i, j);
      GRAMIAN_UNROLL for (int k = 0; k < height; ++k) {
        if (discrete_) system[r][unknowns] -= a(i, k) * y(k, j);
      }
    }
    solve_small_system(system, std::numeric_limits<Real<T>>::min());

    T operands[unknowns];
    GRAMIAN_UNROLL for (int r = 0; r < unknowns; ++r) {
      operands[r] = x(r % height, r / height) = system[r][unknowns];
      if (!discrete_) continue;
      operands[r] = y(r % height, r / height);
      GRAMIAN_UNROLL for (int k = 0; k < width; ++k) {
        operands[r] += system[r % height + k * height][unknowns] * conjugate(b(r / height, k));
      }
      y(r % height, r / height) = operands[r];
    }
    const View<T> above = x_.from(top, col);
    const ConstView<T> weights = a_.from(top, row);
    for_each_packet<T>(row - top, [&](auto at) GRAMIAN_INLINE_LAMBDA {
      Packet<T> sums[width];
      GRAMIAN_UNROLL for (int j = 0; j < width; ++j) sums[j] = at.load(above.col(j));
      GRAMIAN_UNROLL for (int r = 0; r < unknowns; ++r) {
        sums[r / height] = Multiplier<T>(-operands[r]).add_to(sums[r / height], at.load(weights.col(r % height)));
      }
      GRAMIAN_UNROLL for (int j = 0; j < width; ++j) at.store(above.col(j), sums[j]);
    });
  }

  ConstView<T> a_;
  ConstView<T> b_;
  View<T> x_;
  Matrix<T> y_;
  bool discrete_;
};

}  // namespace

template <class T>
void solve_triangular_sylvester(In<T> a, In<T> b, View<T> c, Time time) {
  if (!c.empty()) Substitution<T>(a, b, c, time).solve_all(false);
}

template <class T>
void solve_triangular_lyapunov(In<T> a, View<T> c, Time time) {
  if (!c.empty()) Substitution<T>(a, a, c, time).solve_all(true);
}

#define INSTANTIATE(T)                                                            \
  template decltype(solve_triangular_sylvester<T>) solve_triangular_sylvester<T>; \
  template decltype(solve_triangular_lyapunov<T>) solve_triangular_lyapunov<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
