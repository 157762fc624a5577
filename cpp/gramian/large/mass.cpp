#include "gramian/large/mass.hpp"

#include "gramian/runtime/interrupt.hpp"
#include "gramian/systems/descriptor.hpp"

namespace gramian {
namespace {

constexpr int most_siftings = 16;
constexpr double settled_share = 1e-13;

template <class T>
Vector row_sums(const SparseRows<T>& a) {
  Vector sums = Vector::Zero(a.rows);
  a.for_each([&](Index i, Index /*j*/, T value) { sums[i] += std::abs(value); });
  return sums;
}

/// The rounding error to expect in E X, or in E^H X.
template <class T>
double noise_of_product(const SparseRows<T>& e, const Dense<T>& x, bool adjoint) {
  const Vector sizes = x.cwiseAbs().rowwise().maxCoeff();
  double noise = 0;
  e.for_each([&](Index i, Index j, T value) { noise = std::max(noise, abs1(value) * sizes[adjoint ? i : j]); });
  return 100 * eps * noise;
}

}  // namespace

template <class T>
double fastest_rate(const Model<T>& g) {
  const Vector a = row_sums(*g.sparse_a);
  const Vector e = g.sparse_e != nullptr ? row_sums(*g.sparse_e) : Vector(Vector::Ones(a.size()));
  double rate = 0;
  for (Index i = 0; i < a.size(); ++i) rate = std::max(rate, e[i] > 0 ? a[i] / e[i] : 0);
  return rate > 0 ? rate : 1;
}

template <class T>
MassSolver<T>::MassSolver(const Model<T>& g) : g_(g) {
  if (g.sparse_e == nullptr) return;
  pencil_ = std::make_unique<Pencil<T>>(*g.sparse_a, g.sparse_e);
  const Dense<T> probe = generic_matrix<T>(g.states(), 1);
  // Further out, rounding would make a higher index look like very fast poles.
  for (const double beyond : {1e3, 1e6}) {
    point_ = beyond * fastest_rate(g);
    lu_ = pencil_->factor(T(-point_));
    if (lu_.is_singular()) continue;
    const Sifted sifted = sift(probe);
    is_singular_ = largest(sifted.rest) > 1e-9;
    if (sifted.has_settled) return;
  }
  throw higher_index();
}

template <class T>
auto MassSolver<T>::sift(const Dense<T>& given, bool adjoint) const -> Sifted {
  const Vector units = column_units(given);
  Sifted sifted{scaled<T>({}, given, units), Dense<T>::Zero(given.rows(), given.cols()), given.size() == 0};
  for (int round = 0; round < most_siftings && !sifted.has_settled; ++round) {
    poll_interrupt();
    const Dense<T> x = -point_ * mapped<T>(lu_.solve(operand(sifted.rest), adjoint));
    const Dense<T> taken = g_.times_e(x, adjoint);
    sifted.preimage += x;
    sifted.rest -= taken;
    sifted.has_settled = largest(taken) <= settled_share * std::max(1.0, largest(sifted.rest)) +
                                               noise_of_product(*g_.sparse_e, x, adjoint);
  }
  for (Dense<T>* part : {&sifted.rest, &sifted.preimage}) *part = scaled<T>({}, std::move(*part), units.cwiseInverse());
  return sifted;
}

template <class T>
Model<T> MassSolver<T>::differential_part() const {
  Model<T> part = g_;
  if (!is_singular_) return part;
  part.b = g_.times_e(sift(g_.b).preimage);
  part.c = g_.times_e(sift(g_.c.adjoint(), true).preimage, true).adjoint();
  part.d += g_.c * direct_states(g_.b);
  return part;
}

template <class T>
Dense<T> MassSolver<T>::solve(const Dense<T>& w) const {
  return g_.sparse_e == nullptr ? w : sift(w).preimage;
}

template <class T>
Dense<T> MassSolver<T>::direct_states(const Dense<T>& forcing) const {
  if (!is_singular_) return Dense<T>::Zero(forcing.rows(), forcing.cols());
  return -mapped<T>(lu_.solve(operand(sift(forcing).rest)));
}

#define INSTANTIATE(T)          \
  template class MassSolver<T>; \
  template decltype(fastest_rate<T>) fastest_rate<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
