// With few inputs G has a low rank, and keeps it for many steps. While it does, a step inverts only a small matrix and
// takes a third of the work.
#include "gramian/algebra/doubling.hpp"

#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

constexpr int most_doublings = 25;
constexpr double has_decayed = 1e-4;  // What is left is then of the fourth order.

template <class T>
bool is_thin(const StandardForm<T>& f) {
  return f.thin_g.sides.cols() > 0 && 5 * f.thin_g.sides.cols() <= f.size();
}

/// Without the directions that rounding has lost.
template <class T>
ThinProduct<T> compressed(const ThinProduct<T>& g) {
  const Dense<T> basis = orthonormalized(g.sides);
  const Dense<T> triangle = basis.adjoint() * g.sides;
  const Dense<T> core = hermitian_part<T>(triangle * g.core * triangle.adjoint());
  if (std::isnan(largest(core))) return g;
  const Svd<T> svd(core);
  const Dense<T> kept = svd.u.leftCols(std::max<Index>(1, (svd.s.array() > eps / 4 * svd.s[0]).count()));
  return {basis * kept, kept.adjoint() * core * kept};
}

/// (I + G H)^-1 applied to Z, to G and to H Z, by Woodbury's identity.
template <class T>
struct Damped {
  Dense<T> z;
  Dense<T> core;  // Of G.
  Dense<T> hz;

  Damped(const Dense<T>& given, const ThinProduct<T>& g, const Dense<T>& h) : z(given), hz(h * given) {
    const Dense<T> seen = h * g.sides;
    core = hermitian_part(solve<T>(shifted<T>(g.core * (g.sides.adjoint() * seen), 1), g.core));
    const Dense<T> link = core * (seen.adjoint() * given);
    subtract_product(view(z), operand(g.sides), operand(link));
    subtract_product(view(hz), operand(seen), operand(link));
  }
};

/// The discrete equation with the same solution, by a Cayley transform about the typical size of the poles.
template <class T>
StandardForm<T> discrete_twin(const StandardForm<T>& f) {
  const double squares = abs2(size_of(f.a)) + size_of(f.g) * size_of(f.h) / std::sqrt(f.size());
  const double rate = 1.2 * std::sqrt(squares / static_cast<double>(f.size()));
  const Dense<T> a = shifted<T>(f.a, -rate);
  const Dense<T> resolvent = inverse(a);
  if (is_thin(f)) {
    const Dense<T> sides = resolvent * f.thin_g.sides;
    const Damped<T> damped(resolvent, {sides, f.thin_g.core}, f.h);
    return {shifted<T>(2 * rate * damped.z, 1),
            {},
            hermitian_part<T>(2 * rate * (resolvent.adjoint() * damped.hz)),
            Time::discrete,
            f.offset,
            {sides, 2 * rate * damped.core}};
  }
  const Dense<T> spread = resolvent * f.g;
  const Dense<T> w = 2 * rate * inverse<T>(a.adjoint() + f.h * spread);
  return {shifted<T>(w.adjoint(), 1), hermitian_part<T>(spread * w), hermitian_part<T>(w * (f.h * resolvent)),
          Time::discrete, f.offset};
}

/// Both steps return whether H is the solution.
template <class T>
bool thin_step(StandardForm<T>& f) {
  ThinProduct<T>& g = f.thin_g;
  const Damped<T> damped(f.a, g, f.h);
  update_hermitian<T>(view(f.h), Update::add, operand(f.a).adjoint(), operand(damped.hz));
  if (size_of(f.a) < has_decayed) return true;
  const Dense<T> zeros = Dense<T>::Zero(g.core.rows(), g.core.cols());
  g = compressed<T>(
      {beside<T>(g.sides, f.a * g.sides), above<T>(beside<T>(g.core, zeros), beside<T>(zeros, damped.core))});
  f.a = f.a * damped.z;
  if (!is_thin(f)) f.g = hermitian_part<T>(g.sides * g.core * g.sides.adjoint());
  return false;
}

template <class T>
bool full_step(StandardForm<T>& f) {
  const Index n = f.size();
  const Dense<T> solved = solve<T>(shifted<T>(f.g * f.h, 1), beside<T>(f.a, f.g));
  update_hermitian<T>(view(f.h), Update::add, operand(f.a).adjoint(), operand(f.h * solved.leftCols(n)));
  if (size_of(f.a) < has_decayed) return true;
  const Dense<T> images = f.a * solved;
  update_hermitian<T>(view(f.g), Update::add, operand(images.rightCols(n)), operand(f.a).adjoint());
  f.a = images.leftCols(n);
  return false;
}

}  // namespace

template <class T>
std::optional<Dense<T>> solve_by_doubling(const StandardForm<T>& form) {
  StandardForm<T> f = form.time == Time::discrete ? form : discrete_twin(form);
  const FlushSubnormals flush(may_flush<T>({operand(form.g), operand(f.h)}));
  for (int k = 0; k < most_doublings && !std::isnan(largest(f.a)); ++k) {
    poll_interrupt();
    if (is_thin(f) ? thin_step(f) : full_step(f)) return std::move(f.h);
  }
  return std::nullopt;
}

#define INSTANTIATE(T) template decltype(solve_by_doubling<T>) solve_by_doubling<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
