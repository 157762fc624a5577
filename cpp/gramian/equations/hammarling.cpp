// Hammarling's method, made recursive. Beside its U, a solved block keeps the matrices M and N of
//     A U = U M,    B = U N.
// They exist, and are bounded, even where U is singular, since M + M^H = -N N^H in continuous time, and in discrete
// time [M N] is the top of a unitary matrix [M N; P R]. With P = -N^H and R = I the two cases share their formulas.
#include "gramian/equations/hammarling.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/qr.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/schur/blocks.hpp"

namespace gramian {
namespace {

constexpr Index panel_size = 96;

/// F = U Q, with U square and upper triangular. Q is square and unitary, and only its first rows take part.
template <class T>
class Rq {
 public:
  explicit Rq(ConstView<T> f) : reflectors_(reversed_adjoint(f)), qr_(reflectors_) {}

  T u(Index i, Index j) const { return conjugate(qr_.r()(last() - j, last() - i)); }

  /// The first `count` rows of Q, as columns.
  Matrix<T> q_adjoint(Index count) const {
    Matrix<T> q = Matrix<T>::zero(reflectors_.rows(), count);
    for (Index j = 0; j < count; ++j) q(j <= last() ? last() - j : j, j) = 1;
    qr_.apply(q, count);
    return q;
  }

 private:
  Index last() const { return reflectors_.cols() - 1; }

  static Matrix<T> reversed_adjoint(ConstView<T> f) {
    Matrix<T> g(f.cols(), f.rows());
    for (Index i = 0; i < f.rows(); ++i) {
      for (Index j = 0; j < f.cols(); ++j) g(j, f.rows() - 1 - i) = conjugate(f(i, j));
    }
    return g;
  }

  Matrix<T> reflectors_;
  Qr<T> qr_;
};

/// For a 1x1 or 2x2 block: X = F F^H with F = [B, next (A - offset) B] / gain, whose two halves A mixes by K.
template <class T>
struct ClosedForm {
  Real<T> gain;
  Real<T> next;
  Real<T> offset;
  T k[2][2];

  static ClosedForm of(ConstView<T> a, Time time) {
    const Eigenvalue<T> pole = eigenvalue_at<T>(a, 0);
    const Real<T> radius = std::abs(pole);
    const Real<T> trace = 2 * pole.real();
    const Real<T> decay = (1 - radius) * (1 + radius);
    if (a.rows() == 1) return {std::sqrt(time == Time::continuous ? -trace : decay), 0, 0, {{a(0, 0)}}};
    if (time == Time::continuous) return {std::sqrt(-2 * trace), 1 / radius, trace, {{trace, -radius}, {radius, 0}}};
    const Real<T> d = radius * radius;
    const Real<T> cosine = trace / (1 + d);
    const Real<T> sine = std::abs(Real<T>(1) - pole) * std::abs(Real<T>(1) + pole) / (1 + d);
    return {std::sqrt(decay * (1 + d)), 1 / sine, cosine * d, {{cosine * d, -sine * d}, {sine, cosine}}};
  }
};

/// Solves the diagonal block `panel`, whose rows of B are `b`, and then the rows above it.
template <class T>
class PanelSolver {
 public:
  PanelSolver(ConstView<T> a, View<T> b, View<T> u, Range panel, Time time)
      : a_(a),
        b_(b),
        u_(u),
        panel_(panel),
        time_(time),
        m_(Matrix<T>::zero(panel.size(), panel.size())),
        n_(panel.size(), b.cols()),
        p_(b.cols(), panel.size()) {}

  void run() const {
    const Matrix<T> r = solve(panel_);
    if (panel_.begin > 0) eliminate({0, panel_.begin}, panel_, r);
  }

 private:
  bool discrete() const { return time_ == Time::discrete; }
  Range local(Range range) const { return {range.begin - panel_.begin, range.end - panel_.begin}; }
  View<T> m(Range rows, Range cols) const { return m_.block(local(rows), local(cols)); }
  View<T> n(Range rows) const { return n_.row_range(local(rows)); }
  View<T> p(Range cols) const { return p_.col_range(local(cols)); }

  /// Fills in U, M, N and P for a diagonal block. Returns R in discrete time.
  Matrix<T> solve(Range block) const {
    if (block.size() == block_size_from<T>(a_, block.begin)) return solve_smallest(block);
    const Range upper{block.begin, block_boundary<T>(a_, block.begin + block.size() / 2)};
    const Range lower{upper.end, block.end};
    const Matrix<T> lower_r = solve(lower);
    eliminate(upper, lower, lower_r);
    const Matrix<T> upper_r = solve(upper);
    multiply(m(upper, lower), n(upper), p(lower));
    if (!discrete()) return {};
    multiply_right_in_place(n(upper), lower_r);
    multiply_left_in_place(upper_r, p(lower));
    return product<T>(upper_r, lower_r);
  }

  /// Finds the columns of U over a solved block, and leaves the B of the equation that remains.
  void eliminate(Range upper, Range solved, ConstView<T> r) const {
    const View<T> u = u_.block(upper, solved);
    const View<T> b = b_.row_range(upper);
    const ConstView<T> a = a_.block(upper, upper);
    const Matrix<T> image = product<T>(a_.block(upper, solved), u_.block(solved, solved));
    if (discrete()) {
      subtract_product(u, image, m(solved, solved).adjoint());
    } else {
      copy(image, u, -1);
    }
    subtract_product(u, b, n(solved).adjoint());
    solve_triangular_sylvester<T>(a, m(solved, solved), u, time_);
    if (!discrete()) return add_product(b, u, p(solved).adjoint());
    add_product<T>(image, a, u);
    multiply_right_in_place(b, r.adjoint());
    add_product(b, image, p(solved).adjoint());
  }

  Matrix<T> solve_smallest(Range block) const {
    const Index size = block.size();
    const Index inputs = b_.cols();
    const ConstView<T> a = a_.block(block, block);
    const ConstView<T> b = b_.row_range(block);
    const auto form = ClosedForm<T>::of(a, time_);
    const Matrix<T> f(size, size * inputs);
    for (Index j = 0; j < inputs; ++j) {
      for (Index i = 0; i < size; ++i) {
        f(i, j) = b(i, j) / form.gain;
        if (size == 1) continue;
        f(i, inputs + j) =
            (form.next * (a(i, i) - form.offset) * b(i, j) + form.next * a(i, 1 - i) * b(1 - i, j)) / form.gain;
      }
    }
    // With F = U Q, M = Q K Q^H and N is the first half of Q.
    const Rq<T> rq(f);
    const Matrix<T> q = rq.q_adjoint(size);
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j < size; ++j) {
        u_(block.begin + i, block.begin + j) = rq.u(i, j);
        for (Index half = 0; half < size * size; ++half) {
          const T overlap = dot(&q(half / size * inputs, i), &q(half % size * inputs, j), inputs);
          m(block, block)(i, j) += form.k[half / size][half % size] * overlap;
        }
      }
    }
    copy(q.top(inputs).adjoint(), n(block), form.gain);
    if (discrete()) return complete_to_unitary(block);
    copy<T>(q.top(inputs), p(block), -form.gain);
    return {};
  }

  /// Also mends [M N], whose rows lose their orthogonality where U is nearly singular.
  Matrix<T> complete_to_unitary(Range block) const {
    const Index size = block.size();
    const Matrix<T> top(size, size + b_.cols());
    copy(m(block, block), top.left(size));
    copy(n(block), top.from(0, size));
    const Rq<T> rq(top);
    const Matrix<T> q = rq.q_adjoint(top.cols());
    for (Index i = 0; i < size; ++i) {
      const Real<T> sign = std::copysign(Real<T>(1), std::real(rq.u(i, i)));
      copy(q.block(0, i, size, 1).adjoint(), m(block, block).row_range({i, i + 1}), sign);
      copy(q.from(size, i).left(1).adjoint(), n(block).row_range({i, i + 1}), sign);
    }
    copy(q.from(0, size).top(size).adjoint(), p(block));
    return copy_of<T>(q.from(size, size).adjoint());
  }

  ConstView<T> a_;
  View<T> b_;
  View<T> u_;
  Range panel_;
  Time time_;
  Matrix<T> m_;
  Matrix<T> n_;
  Matrix<T> p_;
};

/// Rotates the columns of B so that its last `count` rows are zero beyond as many columns, and returns those columns.
template <class T>
View<T> concentrate(View<T> b, Index count) {
  if (b.cols() <= count) return b;
  const View<T> last = b.from(b.rows() - count, 0);
  const Matrix<T> reflectors = copy_of<T>(last.adjoint());
  const Qr<T> qr(reflectors);
  qr.apply_on_right(b.top(b.rows() - count));
  copy(qr.r().adjoint(), last.left(count));
  return b.left(count);
}

}  // namespace

template <class T>
Matrix<T> triangular_lyapunov_factor(In<T> a, View<T> b, Time time) {
  Matrix<T> u = Matrix<T>::zero(a.rows(), a.rows());
  const Index size = b.cols() > panel_size / 3 ? panel_size / 3 : panel_size;  // Each step costs inputs cubed.
  for (Index end = a.rows(); end > 0;) {
    poll_interrupt();
    const Index first = (end - 1) / size * size;
    const Range panel{inside_block<T>(a, first) ? first - 1 : first, end};
    PanelSolver<T>(a, concentrate(b.top(end), panel.size()), u, panel, time).run();
    end = panel.begin;
  }
  return u;
}

#define INSTANTIATE(T) template decltype(triangular_lyapunov_factor<T>) triangular_lyapunov_factor<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
