// Golub and Reinsch (1970), with the zero shift, convergence test and choice of direction of Demmel and Kahan (1990).
#include "gramian/svd/bidiagonal.hpp"
#include "gramian/svd/unreduced.hpp"

namespace gramian {
namespace {

constexpr double tolerance = 2 * epsilon<double>;

/// The smaller singular value of [f g; 0 h], for a nonzero g.
double smaller_singular_value(double f, double g, double h) {
  const double unit = 1 / std::max({std::abs(f), std::abs(g), std::abs(h)});
  const double x = std::abs(f) * unit;
  const double z = std::abs(h) * unit;
  const double y2 = abs2(g * unit);
  const double larger = (std::sqrt(abs2(x + z) + y2) + std::sqrt(abs2(x - z) + y2)) / 2;
  return x / larger * std::abs(h);
}

/// Sets to zero a coupling that cannot change any singular value by more than the relative tolerance, if there is
/// one, and then returns zero. Otherwise returns an estimate of the smallest singular value over the largest.
double split_or_measure(const UnreducedBlock& b) {
  if (std::abs(b.e(b.last() - 1)) <= tolerance * std::abs(b.d(b.last()))) return b.e(b.last() - 1) = 0;
  double running = std::abs(b.d(0));
  double smallest = running;
  double largest = running;
  for (Index i = 0; i < b.last(); ++i) {
    const double coupling = std::abs(b.e(i));
    if (coupling <= tolerance * running) return b.e(i) = 0;
    running = std::abs(b.d(i + 1)) * (running / (running + coupling));
    smallest = std::min(smallest, running);
    largest = std::max({largest, coupling, std::abs(b.d(i + 1))});
  }
  return std::max(smallest / largest, safe_minimum<double>);
}

void shifted_sweep(const UnreducedBlock& b, double shift, Rotation* right, Rotation* left) {
  double target = (std::abs(b.d(0)) - shift) * (std::copysign(1.0, b.d(0)) + shift / b.d(0));
  double bulge = b.e(0);
  double d = b.d(0);
  double e = b.e(0);
  for (Index i = 0; i < b.last(); ++i) {
    double length = 0;
    const Rotation r = right[i] = rotation_onto_axis(target, bulge, length);
    if (i > 0) b.e(i - 1) = length;
    const double beside = r.c * e - r.s * d;
    const double next = r.c * b.d(i + 1);
    const Rotation l = left[i] = rotation_onto_axis(r.c * d + r.s * e, r.s * b.d(i + 1), b.d(i));
    target = l.c * beside + l.s * next;
    d = l.c * next - l.s * beside;
    const double ahead = i + 1 < b.last() ? b.e(i + 1) : 0;
    bulge = l.s * ahead;
    e = l.c * ahead;
  }
  b.e(b.last() - 1) = target;
  b.d(b.last()) = d;
}

/// Free of subtractions, so that even the smallest singular values keep their digits.
void zero_shift_sweep(const UnreducedBlock& b, Rotation* right, Rotation* left) {
  Rotation r;
  Rotation l;
  for (Index i = 0; i < b.last(); ++i) {
    double length = 0;
    r = right[i] = rotation_onto_axis(b.d(i) * r.c, b.e(i), length);
    if (i > 0) b.e(i - 1) = l.s * length;
    l = left[i] = rotation_onto_axis(l.c * length, b.d(i + 1) * r.s, b.d(i));
  }
  const double corner = b.d(b.last()) * r.c;
  b.e(b.last() - 1) = corner * l.s;
  b.d(b.last()) = corner * l.c;
}

}  // namespace

void golub_reinsch(double* d, double* e, Index size, View<double> u, View<double> v) {
  SweepQueue u_queue(u);
  SweepQueue v_queue(v);
  std::vector<Rotation> rotations(2 * size);
  Rotation* const right = rotations.data();
  Rotation* const left = right + size;

  iterate_on_unreduced(d, e, size, "the SVD did not converge", [&](const UnreducedBlock& b) {
    const double spread = split_or_measure(b);
    if (spread == 0) return;
    if (spread * static_cast<double>(100 * size) < 1) {
      zero_shift_sweep(b, right, left);
    } else {
      shifted_sweep(b, smaller_singular_value(b.d(b.last() - 1), b.e(b.last() - 1), b.d(b.last())), right, left);
    }
    const bool downwards = b.sweep.step > 0;
    if (!u.empty()) u_queue.push(b.sweep, downwards ? left : right);
    if (!v.empty()) v_queue.push(b.sweep, downwards ? right : left);
  });
  u_queue.finish();
  v_queue.finish();

  for (Index i = 0; i < size; ++i) {
    if (!u.empty()) renormalize(u.col(i), u.rows());
    if (!v.empty()) renormalize(v.col(i), v.rows(), d[i] < 0 ? -1 : 1);
    d[i] = std::abs(d[i]);
  }
}

}  // namespace gramian
