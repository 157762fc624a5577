#include "gramian/schur/blocks.hpp"

#include "gramian/dense/small_system.hpp"

namespace gramian {
namespace {

/// The unitary matrix [c -conj(s); s conj(c)].
template <class T>
struct Turn {
  T c;
  T s;

  /// The one whose first column points along (x, y).
  static Turn along(T x, T y) {
    const Real<T> unit = is_safe_square(abs2(x) + abs2(y)) ? 1 : unit_scale(std::max(abs1(x), abs1(y)));
    const Real<T> length = std::sqrt(abs2(unit * x) + abs2(unit * y));
    return length == 0 ? Turn{1, 0} : Turn{unit * x / length, unit * y / length};
  }

  void apply_to_row(T& x, T& y) const {
    const T old = x;
    x = c * old + s * y;
    y = conjugate(c) * y - conjugate(s) * old;
  }
  void apply_adjoint_to_column(T& x, T& y) const { Turn{conjugate(c), conjugate(s)}.apply_to_row(x, y); }
};

/// A 2x2 block [a b; c d] with c nonzero, and the discriminant of its eigenvalues over `size` squared.
template <class T>
struct Block {
  T a, b, c, d;
  T half_gap = (a - d) / Real<T>(2);
  Real<T> size =
      b == T(0) ? std::max(abs1(half_gap), abs1(c)) : std::max(abs1(half_gap), std::sqrt(abs1(b)) * std::sqrt(abs1(c)));
  T discriminant = (half_gap / size) * (half_gap / size) + (b / size) * (c / size);

  bool has_complex_pair() const { return !is_complex<T> && std::real(discriminant) < 0; }

  /// Without a complex pair: the offsets of the eigenvalues from d, the larger first.
  std::array<T, 2> offsets() const {
    const T root = std::sqrt(discriminant);
    const T far = half_gap + (std::real(conjugate(half_gap) * root) < 0 ? -size : size) * root;
    return {far, far == T(0) ? T(0) : -(b / far) * c};
  }
};

/// A copy of a small diagonal block, and the product Q of the turns that it has had.
template <int size, class T>
class Window {
 public:
  Window(Similarity<T> whole, Index k) : whole_(whole), k_(k) {
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) {
        t_[i][j] = whole.t(k + i, k + j);
        q_[i][j] = i == j ? 1 : 0;
      }
    }
  }

  T& operator()(int i, int j) { return t_[i][j]; }

  void turn(int i, Turn<T> by) {
    GRAMIAN_UNROLL for (int k = 0; k < size; ++k) by.apply_adjoint_to_column(t_[i][k], t_[i + 1][k]);
    GRAMIAN_UNROLL for (int k = 0; k < size; ++k) {
      by.apply_to_row(t_[k][i], t_[k][i + 1]);
      by.apply_to_row(q_[k][i], q_[k][i + 1]);
    }
  }

  void standardize(int i) {
    if (t_[i + 1][i] == T(0)) return;
    const Block<T> block{t_[i][i], t_[i][i + 1], t_[i + 1][i], t_[i + 1][i + 1]};
    if constexpr (!is_complex<T>) {
      if (block.has_complex_pair()) return equalize_diagonal(i, block);
    }
    const auto [far, near] = block.offsets();
    turn(i, Turn<T>::along(far, block.c));
    t_[i][i] = block.d + far;
    t_[i + 1][i + 1] = block.d + near;
    t_[i + 1][i] = 0;
  }

  /// Applies Q to the whole.
  void commit() const {
    const View<T> t = whole_.t;
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) t(k_ + i, k_ + j) = t_[i][j];
    }
    const Window local = *this;  // No store can alias this copy, so Q stays in registers.
    for (Index col = k_ + size; col < t.cols(); ++col) {
      T* entries = &t(local.k_, col);
      T sums[size] = {};
      GRAMIAN_UNROLL for (int i = 0; i < size; ++i) {
        GRAMIAN_UNROLL for (int j = 0; j < size; ++j) sums[j] += conjugate(local.q_[i][j]) * entries[i];
      }
      GRAMIAN_UNROLL for (int j = 0; j < size; ++j) entries[j] = sums[j];
    }
    multiply_by_q(t.block(0, k_, k_, size));
    multiply_by_q(whole_.z.from(0, k_));
  }

 private:
  /// The new entries come from invariants, so that the small one is accurate and has the right sign.
  void equalize_diagonal(int i, const Block<T>& block) {
    if (block.half_gap == 0) {  // The gap may only have underflowed.
      t_[i][i] = block.d;
      return;
    }
    const T sum = std::copysign(std::hypot(block.b + block.c, 2 * block.half_gap), block.b + block.c);
    const T difference = block.b - block.c;
    turn(i, Turn<T>::along(1 + (block.b + block.c) / sum, -2 * block.half_gap / sum));
    const bool above = (sum < 0) == (difference < 0);
    const T large = (sum + (above ? difference : -difference)) / 2;
    const T small = block.discriminant * block.size * (block.size / large);
    t_[i][i] = t_[i + 1][i + 1] = block.d + block.half_gap;
    t_[i][i + 1] = above ? large : small;
    t_[i + 1][i] = above ? small : large;
    if (small == 0) standardize(i);
  }

  void multiply_by_q(View<T> a) const {
    Multiplier<T> q[size][size];
    GRAMIAN_UNROLL for (int i = 0; i < size * size; ++i) q[i / size][i % size] = Multiplier<T>(q_[i / size][i % size]);
    for_each_packet<T>(a.rows(), [&](auto at) GRAMIAN_INLINE_LAMBDA {
      Packet<T> sums[size] = {};
      GRAMIAN_UNROLL for (int i = 0; i < size; ++i) {
        const Packet<T> x = at.load(a.col(i));
        GRAMIAN_UNROLL for (int j = 0; j < size; ++j) sums[j] = q[i][j].add_to(sums[j], x);
      }
      GRAMIAN_UNROLL for (int j = 0; j < size; ++j) at.store(a.col(j), sums[j]);
    });
  }

  Similarity<T> whole_;
  Index k_;
  T t_[size][size];
  T q_[size][size];
};

template <class T>
void swap_entries(Similarity<T> s, Index k) {
  Window<2, T> window(s, k);
  const T upper = window(0, 0);
  const T lower = window(1, 1);
  window.turn(0, Turn<T>::along(window(0, 1), lower - upper));
  window(0, 0) = lower;
  window(1, 1) = upper;
  window(1, 0) = 0;
  window.commit();
}

/// With A11 X - X A22 = -A12, the columns of [X; I] span the subspace that is to come first (Bai and Demmel 1993).
template <int upper, int lower, class T>
bool swap_by_subspace(Similarity<T> s, Index k) {
  constexpr int size = upper + lower;
  constexpr int unknowns = upper * lower;
  Window<size, T> window(s, k);
  T largest = 0;
  for (int i = 0; i < size * size; ++i) largest = std::max(largest, std::abs(window(i / size, i % size)));

  T system[unknowns][unknowns + 1] = {};
  GRAMIAN_UNROLL for (int row = 0; row < unknowns; ++row) {
    const int i = row / lower;
    const int j = row % lower;
    GRAMIAN_UNROLL for (int l = 0; l < upper; ++l) system[row][l * lower + j] += window(i, l);
    GRAMIAN_UNROLL for (int l = 0; l < lower; ++l) system[row][i * lower + l] -= window(upper + l, upper + j);
    system[row][unknowns] = -window(i, upper + j);
  }
  solve_small_system(system, std::max(epsilon<T> * largest, std::numeric_limits<T>::min()));

  const T first = window(0, 0);
  const T last = window(size - 1, size - 1);
  T basis[size][lower] = {};
  for (int row = 0; row < unknowns; ++row) basis[row / lower][row % lower] = system[row][unknowns];
  for (int j = 0; j < lower; ++j) basis[upper + j][j] = 1;
  for (int j = 0; j < lower; ++j) {
    for (int i = upper + j - 1; i >= j; --i) {
      const auto by = Turn<T>::along(basis[i][j], basis[i + 1][j]);
      for (int l = j; l < lower; ++l) by.apply_adjoint_to_column(basis[i][l], basis[i + 1][l]);
      window.turn(i, by);
    }
  }
  for (int i = lower; i < size; ++i) {
    for (int j = 0; j < lower; ++j) {
      if (!(std::abs(std::exchange(window(i, j), 0)) <= 20 * epsilon<T> * largest)) return false;
    }
  }
  if constexpr (lower == 2) window.standardize(0);
  if constexpr (upper == 2) window.standardize(lower);
  // A real eigenvalue moves unchanged, so that an integrator stays one.
  if constexpr (lower == 1) window(0, 0) = last;
  if constexpr (upper == 1) window(lower, lower) = first;
  window.commit();
  return true;
}

}  // namespace

template <class T>
EigenvaluePair<T> eigenvalues_of_block(In<T> t, Index k) {
  if (t(k + 1, k) == T(0)) return {t(k, k), t(k + 1, k + 1)};
  const Block<T> block{t(k, k), t(k, k + 1), t(k + 1, k), t(k + 1, k + 1)};
  if (block.has_complex_pair()) {
    const Eigenvalue<T> upper(std::real(block.d + block.half_gap), block.size * std::sqrt(abs1(block.discriminant)));
    return {upper, std::conj(upper)};
  }
  const auto [far, near] = block.offsets();
  return {block.d + far, block.d + near};
}

template <class T>
void standardize_block(Similarity<T> s, Index k) {
  Window<2, T> window(s, k);
  window.standardize(0);
  window.commit();
}

template <class T>
bool swap_blocks(Similarity<T> s, Index k, Index upper_size, Index lower_size) {
  if constexpr (!is_complex<T>) {
    if (upper_size == 2) return lower_size == 2 ? swap_by_subspace<2, 2>(s, k) : swap_by_subspace<2, 1>(s, k);
    if (lower_size == 2) return swap_by_subspace<1, 2>(s, k);
  }
  swap_entries(s, k);
  return true;
}

#define INSTANTIATE(T)                                                \
  template decltype(eigenvalues_of_block<T>) eigenvalues_of_block<T>; \
  template decltype(standardize_block<T>) standardize_block<T>;       \
  template decltype(swap_blocks<T>) swap_blocks<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
