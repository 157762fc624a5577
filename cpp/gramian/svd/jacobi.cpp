#include "gramian/svd/jacobi.hpp"

#include <atomic>

#include "gramian/dense/grading.hpp"
#include "gramian/dense/qr.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

// This far above the working size, squared norms reach down to singular values 1e-280 times the largest.
constexpr double headroom = 0x1p15;
constexpr double smallest_square = 1e-280;
constexpr int most_sweeps = 60;
constexpr Index block_cols = 16;

/// (x, y) = (c x - conj(s) y, s x + c y), written as corrections so that tiny angles keep the norms.
template <class W>
void rotate_pair(W* x, W* y, Index size, double one_minus_c, W s) {
  const Multiplier<W> onto_x(-conjugate(s));
  const Multiplier<W> onto_y(s);
  for_each_packet<W>(size, [&](auto at) GRAMIAN_INLINE_LAMBDA {
    const Doubles a = at.load(x);
    const Doubles b = at.load(y);
    at.store(x, a + onto_x.add_to(-one_minus_c * a, b));
    at.store(y, b + onto_y.add_to(-one_minus_c * b, a));
  });
}

/// Makes the columns of X orthogonal, and applies the same rotations to another matrix, which may be empty.
template <class W>
class Orthogonalizer {
 public:
  Orthogonalizer(View<W> x, View<W> follower) : x_(x), follower_(follower), squares_(x.cols()) {
    for (Index j = 0; j < x.cols(); ++j) squares_[j] = squared_norm(x.col(j), x.rows());
  }

  bool run() {
    const Index blocks = ceil_div(x_.cols(), block_cols);
    std::vector<std::pair<Index, Index>> pairs;
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
      rotated_ = false;
      parallel_for(blocks, [&](Index i) { treat_blocks(i, i); });
      for (Index round = 0; round + 1 < round_up(blocks, 2); ++round) {
        pairs.clear();
        play_round(blocks, round, [&](Index i, Index j) { pairs.emplace_back(i, j); });
        parallel_for(static_cast<Index>(pairs.size()), [&](Index k) { treat_blocks(pairs[k].first, pairs[k].second); });
      }
      if (!rotated_) return true;
    }
    return false;
  }

 private:
  void treat_blocks(Index first, Index second) {
    poll_interrupt();
    bool rotated = false;
    for (Index i = first * block_cols; i < std::min(x_.cols(), (first + 1) * block_cols); ++i) {
      for (Index j = std::max(i + 1, second * block_cols); j < std::min(x_.cols(), (second + 1) * block_cols); ++j) {
        rotated = treat_columns(i, j) || rotated;
      }
    }
    if (rotated) rotated_ = true;
  }

  bool treat_columns(Index i, Index j) {
    if (std::min(squares_[i], squares_[j]) < smallest_square) return false;
    const W overlap = dot(x_.col(i), x_.col(j), x_.rows());
    const double size = std::abs(overlap);
    if (size <= tolerance_ * std::sqrt(squares_[i]) * std::sqrt(squares_[j])) return false;
    const double difference = squares_[j] - squares_[i];
    const W tangent = 2.0 * overlap / (difference + std::copysign(std::hypot(difference, 2 * size), difference));
    const double secant = std::sqrt(1 + abs2(tangent));
    const double one_minus_c = abs2(tangent) / (secant * (1 + secant));
    for (const View<W> a : {x_, follower_}) {
      if (!a.empty()) rotate_pair(a.col(i), a.col(j), a.rows(), one_minus_c, tangent / secant);
    }
    for (const Index k : {i, j}) squares_[k] = squared_norm(x_.col(k), x_.rows());
    return true;
  }

  View<W> x_;
  View<W> follower_;
  std::vector<double> squares_;
  double tolerance_ = 2 * epsilon<W> * std::sqrt(std::sqrt(static_cast<double>(x_.rows())));
  std::atomic<bool> rotated_{false};
};

/// The directions of orthogonal columns in descending order of norm. QR completes the basis where they are zero.
template <class W>
Matrix<W> directions_of(View<W> x) {
  const Qr<W> qr(x);
  Matrix<W> directions = Matrix<W>::zero(x.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) directions(j, j) = std::copysign(1.0, std::real(qr.r()(j, j)));
  qr.apply(directions, x.rows());
  return directions;
}

template <class T>
void write_rows(const Destination<T>& to, const std::vector<Index>& rows, ConstView<Wide<T>> vectors) {
  for (Index j = 0; j < vectors.cols(); ++j) {
    for (Index i = 0; i < vectors.rows(); ++i) to.set(rows[i], j, static_cast<T>(vectors(i, j)));
  }
}

}  // namespace

template <class T>
bool jacobi_svd(const TallProblem<T>& problem, Real<T> unit, double* s) {
  using W = Wide<T>;
  const auto& [a, left, right, is_flipped] = problem;
  const Index n = a.cols;
  const std::vector<Index> rows = descending_order(line_sizes<T>(a).rows.data(), a.rows);
  const Matrix<W> q(a.rows, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < a.rows; ++i) q(i, j) = W(a(rows[i], j)) * double{unit} * headroom;
  }
  std::vector<W> tau(n);
  const Matrix<W> r(n, n);
  const std::vector<Index> columns = pivoted_qr<W>(q, tau.data(), r);

  // R^H J = V diag(s), so U = Q J.
  const Matrix<W> x = copy_of<W>(r.adjoint());
  const Matrix<W> u(left.wanted() ? a.rows : 0, left.wanted() ? left.cols() : 0);
  u.set_identity();
  if (!Orthogonalizer<W>(x, left.wanted() ? u.top(n).left(n) : View<W>()).run()) return false;

  std::vector<double> norms(n);
  for (Index j = 0; j < n; ++j) norms[j] = norm(x.col(j), n);
  const std::vector<Index> order = descending_order(norms.data(), n);
  for (Index j = 0; j < n; ++j) s[j] = norms[order[j]] / headroom;
  if (left.wanted()) {
    permute_columns(u.top(n), order);
    apply_reflectors<W>(q, tau.data(), u);
    write_rows<T>(left, rows, u);
  }
  if (right.wanted()) {
    permute_columns<W>(x, order);
    write_rows<T>(right, columns, directions_of<W>(x));
  }
  return true;
}

#define INSTANTIATE(T) template decltype(jacobi_svd<T>) jacobi_svd<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
