// Back substitution for a panel of vectors at a time, so that nearly all of the work is matrix products. Each vector
// is scaled on its own to stay in range (Gates, Haidar and Dongarra 2014).
#include "gramian/schur/eigenvectors.hpp"

#include "gramian/dense/balance.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/schur/blocks.hpp"

namespace gramian {
namespace {

constexpr Index tile_size = 48;

/// Entries up to this, times entries of T at the working size, can be summed without overflow.
template <class T>
constexpr Real<T> largest_safe = std::is_same_v<Real<T>, float> ? 1e12F : 1e100;

/// One eigenvector of a Schur form, found from the bottom up. Rows above those solved hold the right side.
/// S is T, or complex for a pair of a real T.
template <class T, class S>
class Eigenvector {
 public:
  static constexpr Index width = std::is_same_v<T, S> ? 1 : 2;

  Eigenvector(ConstView<T> t, Index k, View<T> columns)
      : t_(t),
        k_(k),
        x_(columns.top(k + width).left(width)),
        value_(narrowed<S>(eigenvalue_at<T>(t, k))),
        least_pivot_(std::max(epsilon<T> * abs1(value_), safe_minimum<T>)) {}

  /// Solves for the rows of `tile` that are not below the eigenvalue's own block.
  void solve(Range tile) const {
    Index end = tile.end;
    if (k_ < end) {
      start();
      use_rows({k_, k_ + width}, tile.begin);
      end = k_;
    }
    for (Index size = 0; end > tile.begin; end -= size) {
      size = block_size_before<T>(t_, end);
      size == 1 ? solve_single(end - 1) : solve_pair(end - 2);
      use_rows({end - size, end}, tile.begin);
    }
  }

 private:
  S get(Index i) const {
    if constexpr (width == 2) return {x_(i, 0), x_(i, 1)};
    return x_(i, 0);
  }

  void set(Index i, S value) const {
    if constexpr (width == 2) {
      x_(i, 0) = value.real();
      x_(i, 1) = value.imag();
    } else {
      x_(i, 0) = value;
    }
  }

  void start() const {
    if constexpr (width == 2) {
      const T above = t_(k_, k_ + 1);
      const T below = t_(k_ + 1, k_);
      const bool by_first_row = std::abs(above) >= std::abs(below);
      set(k_, by_first_row ? S(1) : S(0, value_.imag() / below));
      set(k_ + 1, by_first_row ? S(0, value_.imag() / above) : S(1));
    } else {
      set(k_, 1);
    }
  }

  void use_rows(Range solved, Index top) const {
    for (Index j = 0; j < width; ++j) {
      add_columns(&x_(top, j), -1, t_.block({top, solved.begin}, solved), &x_(solved.begin, j));
    }
  }

  /// A repeated eigenvalue is moved by a rounding error, which makes the vectors of a Jordan block parallel.
  S usable(S pivot) const { return abs1(pivot) < least_pivot_ ? S(least_pivot_) : pivot; }

  /// Shrinks the whole vector if rows of this size, over the pivot, would be too large.
  void make_room(Real<T> size, S pivot) const {
    if (size / largest_safe<T> <= abs1(pivot)) return;
    rescale(x_, 1 / size);  // Their product could underflow.
    rescale(x_, abs1(pivot));
  }

  void solve_single(Index i) const {
    const S pivot = usable(t_(i, i) - value_);
    make_room(abs1(get(i)), pivot);
    set(i, get(i) / pivot);
  }

  /// Elimination with complete pivoting.
  void solve_pair(Index i) const {
    const S m[2][2] = {{t_(i, i) - value_, t_(i, i + 1)}, {t_(i + 1, i), t_(i + 1, i + 1) - value_}};
    int row = 0;
    int col = 0;
    for (int k = 1; k < 4; ++k) {
      if (abs1(m[k / 2][k % 2]) > abs1(m[row][col])) std::tie(row, col) = std::pair(k / 2, k % 2);
    }
    const S inverse = Real<T>(1) / usable(m[row][col]);
    const S factor = m[1 - row][col] * inverse;
    const S last = usable(m[1 - row][1 - col] - factor * m[row][1 - col]);
    make_room(abs1(get(i)) + abs1(get(i + 1)), last);
    const S second = (get(i + 1 - row) - factor * get(i + row)) / last;
    set(i + col, get(i + row) * inverse - m[row][1 - col] * inverse * second);
    set(i + 1 - col, second);
  }

  ConstView<T> t_;
  Index k_;
  View<T> x_;
  S value_;
  Real<T> least_pivot_;
};

/// The eigenvectors of T for the eigenvalues in `panel`, without the zeros below it.
template <class T>
Matrix<T> triangular_eigenvectors(ConstView<T> t, const std::vector<Range>& tiles, Index panel) {
  const Range cols = tiles[panel];
  Matrix<T> x = Matrix<T>::zero(cols.end, cols.size());
  for (Index i = panel; i >= 0; --i) {
    for (Index k = cols.begin; k < cols.end; k += block_size_from<T>(t, k)) {
      const View<T> columns = x.from(0, k - cols.begin);
      if (block_size_from<T>(t, k) == 1) {
        Eigenvector<T, T>(t, k, columns).solve(tiles[i]);
      } else {
        Eigenvector<T, Eigenvalue<T>>(t, k, columns).solve(tiles[i]);
      }
    }
    subtract_product(x.top(tiles[i].begin), t.block({0, tiles[i].begin}, tiles[i]), x.row_range(tiles[i]));
  }
  return x;
}

/// For one column, or the two of a pair.
template <class T>
void normalize(View<T> x, const std::vector<double>& row_factors) {
  rescale(x, unit_scale(largest_entry<T>(x)));
  scale_rows_and_columns(x, row_factors, std::vector<double>(x.cols(), 1));
  rescale(x, unit_scale(largest_entry<T>(x)));
  const auto entry = [&](Index i) {
    return x.cols() == 1 ? Eigenvalue<T>(x(i, 0)) : Eigenvalue<T>(std::real(x(i, 0)), std::real(x(i, 1)));
  };
  Index largest = 0;
  for (Index i = 0; i < x.rows(); ++i) {
    if (abs2(entry(i)) > abs2(entry(largest))) largest = i;
  }
  const Eigenvalue<T> factor = conjugate(entry(largest)) / std::abs(entry(largest)) / frobenius_norm<T>(x);
  if (x.cols() == 1) {
    scale(x.data(), narrowed<T>(factor), x.rows());
    x(largest, 0) = std::real(x(largest, 0));
    return;
  }
  for (Index i = 0; i < x.rows(); ++i) {
    const Eigenvalue<T> turned = entry(i) * factor;
    x(i, 0) = turned.real();
    x(i, 1) = i == largest ? 0 : turned.imag();
  }
}

/// The longest column of A V - V diag(values), over the norm of A. NaN if a vector is not finite.
template <class T>
double worst_residual(Operand<T> a, const Eigenpairs<T>& pairs) {
  const Index n = a.rows;
  const Real<T> unit = unit_scale(largest_entry<T>(a));
  const Matrix<T> scaled = copy_of<T>(a, unit);
  const Matrix<T> residual = product<T>(scaled, pairs.vectors);
  for (Index j = 0; j < n; ++j) {
    const auto value = static_cast<Eigenvalue<T>>(double{unit} * pairs.values[j]);
    add_scaled(residual.col(j), -narrowed<T>(value), pairs.vectors.col(j), n);
    if (is_complex<T> || value.imag() == 0) continue;
    add_scaled(residual.col(j), value.imag(), pairs.vectors.col(value.imag() > 0 ? j + 1 : j - 1), n);
  }
  return largest_entry<T>(residual) / frobenius_norm<T>(scaled);
}

}  // namespace

/// Undoing the balancing magnifies the errors of small entries, which can spoil a vector (Watkins 2006).
template <class T>
Eigenpairs<T> eigenpairs(AnyLayout<T> a) {
  const auto pairs_of = [](SchurForm<T> form) {
    return Eigenpairs<T>{schur_eigenvalues<T>(form.t), eigenvectors(form.view()), std::move(form)};
  };
  Eigenpairs<T> pairs = pairs_of(schur<T>(a, true));
  const std::vector<double>& scale = pairs.form.scale;
  const bool is_scaled = std::any_of(scale.begin(), scale.end(), [](double x) { return x != 1; });
  if (!is_scaled || worst_residual(a, pairs) <= std::sqrt(epsilon<T>) / 100) return pairs;
  return pairs_of(unitary_schur<T>(a));
}

template <class T>
Matrix<T> eigenvectors(const SchurView<T>& a) {
  const Index n = a.t.rows();
  Matrix<T> vectors(n, n);
  const Matrix<T> t = copy_of<T>(a.t, working_scale(largest_entry<T>(a.t)));
  const std::vector<Range> tiles = tiles_of<T>(t, tile_size);
  const auto count = static_cast<Index>(tiles.size());
  const FlushSubnormals flush;
  parallel_for(count, [&](Index turn) {
    if (n > 100) poll_interrupt();
    const Index panel = count - 1 - turn;  // The longest first.
    const Range cols = tiles[panel];
    multiply(vectors.col_range(cols), a.z.left(cols.end), triangular_eigenvectors<T>(t, tiles, panel));
    for (Index k = cols.begin; k < cols.end; k += block_size_from<T>(t, k)) {
      normalize(vectors.from(0, k).left(block_size_from<T>(t, k)), a.scale);
    }
  });
  return vectors;
}

template <class T>
void unpack_eigenvectors(In<T> packed, const Complex* values, View<std::complex<Real<T>>> to) {
  for (Index j = 0; j < packed.cols(); ++j) {
    const bool is_pair = !is_complex<T> && values[j].imag() != 0;
    for (Index i = 0; i < packed.rows(); ++i) {
      to(i, j) = is_pair ? Eigenvalue<T>(std::real(packed(i, j)), std::real(packed(i, j + 1))) : packed(i, j);
      if (is_pair) to(i, j + 1) = std::conj(to(i, j));
    }
    if (is_pair) ++j;
  }
}

#define INSTANTIATE(T)                                \
  template decltype(eigenpairs<T>) eigenpairs<T>;     \
  template decltype(eigenvectors<T>) eigenvectors<T>; \
  template decltype(unpack_eigenvectors<T>) unpack_eigenvectors<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
