// The low-rank ADI iteration in the residual form of Benner, Kurschner and Saak (2013), with their real double
// step and their projection shifts (2014). Both equations use the same shifts, and so the same factorisations.
#include "gramian/equations/adi.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/qr.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/schur/schur.hpp"
#include "gramian/sparse/pencil.hpp"
#include "gramian/svd/svd.hpp"

namespace gramian {
namespace {

constexpr Index projection_columns = 16;
constexpr double least_imaginary_share = 1e-3;  // The real double step divides by the imaginary part.
constexpr double diverged = 1e20;
constexpr double slab_bytes = 1 << 26;  // So large that the allocator gives a freed slab back to the system.

}  // namespace

template <class T>
std::vector<Complex> ritz_values(ConstView<T> images) {
  const Index k = images.cols() / 2;
  const Matrix<T> r(2 * k, 2 * k);
  triangular_factor<T>(images, r);
  const ThinSvd<T> mass(r.top(k).left(k));
  Index rank = 0;
  while (rank < k && mass.s[rank] > 1e-10 * mass.s[0]) ++rank;
  const Matrix<T> h =
      product<T>(product<T>(mass.u.left(rank).adjoint(), r.from(0, k).top(k)), mass.vh.top(rank).adjoint());
  for (Index i = 0; i < rank; ++i) {
    for (Index j = 0; j < rank; ++j) h(i, j) /= std::sqrt(mass.s[i]) * std::sqrt(mass.s[j]);
  }
  return schur_eigenvalues<T>(schur<T>(h).t);
}

namespace {

/// One of the two equations. Its residual is W W^H.
template <class T>
class Equation {
 public:
  Equation(const SparseRows<T>& a, const SparseRows<T>* e, Operand<T> b, bool adjoint)
      : a_(a), e_(e), adjoint_(adjoint), unit_(unit_scale(largest_entry<T>(b))), w_(copy_of<T>(b, unit_)) {
    if (w_.empty()) return;
    std::vector<double> s(std::min(b.rows, b.cols));
    svd<T>(w_, {}, s.data(), {});
    initial_norm_ = s[0];
    if (initial_norm_ > 0) measure();
  }

  double residual() const { return z_.residual; }
  Index cols() const { return static_cast<Index>(z_.columns.size()); }

  /// A step with a shift of the type of the matrices.
  void step(const ShiftedLu<T>& lu, Complex shift) {
    const Matrix<T> v = lu.template solve<T>(w_, adjoint_);
    add_to_residual(v, -2 * shift.real());
    append(v, std::sqrt(-2 * shift.real()));
  }

  /// The two steps of real matrices with a complex shift and its conjugate.
  void double_step(const ShiftedLu<Complex>& lu, Complex shift) {
    const Matrix<Complex> v = lu.solve<T>(w_, adjoint_);
    const double ratio = shift.real() / (adjoint_ ? -shift.imag() : shift.imag());
    const Matrix<T> first(v.rows(), v.cols());
    const Matrix<T> second(v.rows(), v.cols());
    for (Index j = 0; j < v.cols(); ++j) {
      for (Index i = 0; i < v.rows(); ++i) {
        first(i, j) = v(i, j).real() + ratio * v(i, j).imag();
        second(i, j) = v(i, j).imag();
      }
    }
    add_to_residual(first, -4 * shift.real());
    append(first, 2 * std::sqrt(-shift.real()));
    append(second, 2 * std::sqrt(-shift.real()) * std::hypot(1.0, ratio));
  }

  /// Estimates of the eigenvalues that dominate the residual, from the latest columns. One of each real pair.
  std::vector<Complex> next_shifts() const {
    const Index k = std::max(projection_columns, std::min<Index>(2 * w_.cols(), 64));
    const Matrix<T> basis(w_.rows(), std::min(w_.cols() + cols(), k));
    Index filled = std::min(w_.cols(), basis.cols() / 2 + 1);
    copy(w_.left(filled), basis.left(filled));
    for (auto column = z_.columns.rbegin(); filled < basis.cols() && column != z_.columns.rend(); ++column) {
      std::copy_n(*column, basis.rows(), basis.col(filled++));
    }
    for (Index j = 0; j < filled; ++j) scale(basis.col(j), unit_scale(norm(basis.col(j), basis.rows())), basis.rows());
    const Matrix<T> images(w_.rows(), 2 * filled);
    apply_mass(basis.left(filled), images.left(filled));
    a_.apply(basis.left(filled), images.from(0, filled), adjoint_);

    std::vector<Complex> shifts;
    for (const Complex value : ritz_values<T>(images)) {
      const double size = std::abs(value);
      const bool nearly_real = !is_complex<T> && std::abs(value.imag()) < least_imaginary_share * size;
      if (size == 0 || (!is_complex<T> && value.imag() < 0)) continue;
      const double decay = std::abs(value.real()) > 100 * epsilon<T> * size ? std::abs(value.real()) : size;
      shifts.emplace_back(-decay, nearly_real ? 0 : adjoint_ ? value.imag() : -value.imag());
    }
    if (shifts.empty()) shifts.emplace_back(-1);  // Any stable shift moves on to a new subspace.
    return shifts;
  }

  LowRankFactor<T> finish() {
    for (T* column : z_.columns) rescale(as_column(column, w_.rows()), 1 / unit_);
    return std::move(z_);
  }

 private:
  void apply_mass(ConstView<T> x, View<T> y) const { e_ != nullptr ? e_->apply(x, y, adjoint_) : copy(x, y); }
  void measure() { z_.residual = abs2(frobenius_norm<T>(w_) / initial_norm_); }

  void add_to_residual(ConstView<T> v, double weight) {
    const Matrix<T> image(e_ != nullptr ? v.rows() : 0, v.cols());
    if (e_ != nullptr) apply_mass(v, image);
    for (Index j = 0; j < v.cols(); ++j)
      add_scaled(w_.col(j), weight, e_ != nullptr ? image.col(j) : v.col(j), v.rows());
    measure();
  }

  void append(ConstView<T> block, double weight) {
    require_memory(volume(block.rows(), cols() + block.cols(), 2 * sizeof(T)), "the low-rank Gramian factor");
    for (Index j = 0; j < block.cols(); ++j) {
      if (room_.cols() == 0) {
        const auto widest = static_cast<Index>(std::ceil(slab_bytes / volume(block.rows(), sizeof(T))));
        room_ = z_.slabs.emplace_back(block.rows(), std::min(widest, cols() + block.cols()));
      }
      copy(block.from(0, j).left(1), room_.left(1), weight);
      z_.columns.push_back(room_.data());
      room_ = room_.from(0, 1);
    }
  }

  const SparseRows<T>& a_;
  const SparseRows<T>* e_;
  bool adjoint_;
  double unit_;
  double initial_norm_ = 0;
  Matrix<T> w_;
  LowRankFactor<T> z_;
  View<T> room_;  // What is still free of the last slab.
};

/// A shift with its factorisation, in real arithmetic where that will do.
template <class T>
struct Shift {
  Complex value;
  ShiftedLu<T> plain{};
  ShiftedLu<Complex> paired{};

  bool is_pair() const { return !is_complex<T> && value.imag() != 0; }

  void factor(const Pencil<T>& pencil) {
    if constexpr (is_complex<T>) {
      plain = pencil.factor(value);
    } else if (is_pair()) {
      paired = pencil.factor(value);
    } else {
      plain = pencil.factor(value.real());
    }
    if (!plain.is_singular() || !paired.is_singular()) return;
    throw Error(Failure::no_convergence,
                "low-rank ADI cannot converge: A is unstable, with the eigenvalue " + to_text(-value));
  }

  void advance(Equation<T>& equation) const {
    is_pair() ? equation.double_step(paired, value) : equation.step(plain, value);
  }
};

template <class T>
void require_progress(const Equation<T>& equation, double tolerance, Index max_columns) {
  if (equation.residual() <= tolerance || (equation.residual() < diverged && equation.cols() < max_columns)) return;
  throw Error(Failure::no_convergence,
              std::string("low-rank ADI ") + (equation.residual() < diverged ? "stalled" : "diverged") +
                  " with a relative residual of " + to_text(equation.residual()) + " after " +
                  std::to_string(equation.cols()) +
                  " columns: A may be unstable or badly scaled, or the Gramian far from low rank");
}

}  // namespace

template <class T>
std::array<LowRankFactor<T>, 2> low_rank_gramians(const SparseRows<T>& a, const SparseRows<T>* e, AnyLayout<T> b,
                                                  AnyLayout<T> c, double tolerance, Index max_columns) {
  const Pencil<T> pencil(a, e);
  Equation<T> equations[2] = {{a, e, b, false}, {a, e, c.adjoint(), true}};
  const auto worst = [&]() -> Equation<T>& {
    return equations[equations[1].residual() > equations[0].residual() ? 1 : 0];
  };
  for (std::vector<Complex> waiting; worst().residual() > tolerance;) {
    const FlushSubnormals flush;
    if (waiting.empty()) waiting = worst().next_shifts();
    std::vector<Shift<T>> shifts;
    for (const int threads = std::min(4, threads_for(volume(100, a.rows))); !waiting.empty(); waiting.pop_back()) {
      if (static_cast<int>(shifts.size()) == threads) break;
      shifts.push_back({waiting.back()});
    }
    parallel_for(static_cast<Index>(shifts.size()), [&](Index i) { shifts[i].factor(pencil); });
    parallel_ranges(2, 1, volume(100, a.rows), [&](Range sides) {
      for (Index side = sides.begin; side < sides.end; ++side) {
        for (const Shift<T>& shift : shifts) {
          poll_interrupt();
          if (equations[side].residual() > tolerance) shift.advance(equations[side]);
          require_progress(equations[side], tolerance, max_columns);
        }
      }
    });
  }
  return {equations[0].finish(), equations[1].finish()};
}

#define INSTANTIATE(T)                              \
  template decltype(ritz_values<T>) ritz_values<T>; \
  template decltype(low_rank_gramians<T>) low_rank_gramians<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
