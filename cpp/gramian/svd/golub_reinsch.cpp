// Golub and Reinsch (1970), with the zero shift, convergence test and choice of direction of Demmel and Kahan (1990).
#include "gramian/dense/rotations.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/svd/bidiagonal.hpp"

namespace gramian {
namespace {

constexpr double tolerance = 2 * epsilon<double>;
constexpr Index most_sweeps_per_value = 30;

/// An unreduced block, read from the end where sweeps start. Read upwards it is the transpose, flipped.
struct Block {
  double* diagonal;
  double* coupling;
  Sweep sweep;

  Block(double* d, double* e, Range range, bool downwards)
      : diagonal(d + (downwards ? range.begin : range.end - 1)),
        coupling(e + (downwards ? range.begin : range.end - 2)),
        sweep{diagonal - d, downwards ? 1 : -1, range.size() - 1} {}

  Index last() const { return sweep.count; }
  double& d(Index i) const { return diagonal[i * sweep.step]; }
  double& e(Index i) const { return coupling[i * sweep.step]; }
};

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
double split_or_measure(const Block& b) {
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

void shifted_sweep(const Block& b, double shift, Rotation* right, Rotation* left) {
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
void zero_shift_sweep(const Block& b, Rotation* right, Rotation* left) {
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

/// The last block of two or more rows before `end`; empty if there is none.
Range last_unreduced(const double* e, Index end) {
  const auto coupled = [&](Index i) { return std::abs(e[i]) > safe_minimum<double>; };
  while (end > 1 && !coupled(end - 2)) --end;
  if (end <= 1) return {0, 0};
  Index begin = end - 2;
  while (begin > 0 && coupled(begin - 1)) --begin;
  return {begin, end};
}

/// For a vector of nearly unit length.
void normalize(double* x, Index size, double sign) { scale(x, sign * (1.5 - squared_norm(x, size) / 2), size); }

}  // namespace

void golub_reinsch(double* d, double* e, Index size, View<double> u, View<double> v) {
  SweepQueue u_queue(u);
  SweepQueue v_queue(v);
  std::vector<Rotation> rotations(2 * size);
  Rotation* const right = rotations.data();
  Rotation* const left = right + size;

  bool downwards = true;
  Index sweeps = 0;
  for (Range previous{size, size}, range{}; (range = last_unreduced(e, previous.end)).size() > 0;) {
    if (++sweeps > most_sweeps_per_value * size) throw Error(Failure::no_convergence, "the SVD did not converge");
    if (range.size() > 500) poll_interrupt();
    if (range.end <= previous.begin) downwards = std::abs(d[range.begin]) >= std::abs(d[range.end - 1]);
    previous = range;

    const Block b(d, e, range, downwards);
    const double spread = split_or_measure(b);
    if (spread == 0) continue;
    if (spread * static_cast<double>(100 * size) < 1) {
      zero_shift_sweep(b, right, left);
    } else {
      shifted_sweep(b, smaller_singular_value(b.d(b.last() - 1), b.e(b.last() - 1), b.d(b.last())), right, left);
    }
    if (!u.empty()) u_queue.push(b.sweep, downwards ? left : right);
    if (!v.empty()) v_queue.push(b.sweep, downwards ? right : left);
  }
  u_queue.finish();
  v_queue.finish();

  // In a cluster the rounding errors of the rotations all lean one way, and stretch the vectors.
  for (Index i = 0; i < size; ++i) {
    if (!u.empty()) normalize(u.col(i), u.rows(), 1);
    if (!v.empty()) normalize(v.col(i), v.rows(), d[i] < 0 ? -1 : 1);
    d[i] = std::abs(d[i]);
  }
}

}  // namespace gramian
