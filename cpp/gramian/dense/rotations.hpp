// Real plane rotations, singly and as sweeps over the columns of a matrix.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// Takes (x, y) to (c x + s y, c y - s x).
struct Rotation {
  double c = 1;
  double s = 0;
};

/// The rotation that takes (x, y) to (length, 0).
inline Rotation rotation_onto_axis(double x, double y, double& length) {
  const double square = x * x + y * y;
  const double factor = is_safe_square(square) ? 1 : unit_scale(std::max(std::abs(x), std::abs(y)));
  const double scaled = factor == 1 ? std::sqrt(square) : std::sqrt(abs2(factor * x) + abs2(factor * y));
  length = factor == 1 ? scaled : scaled / factor;
  if (scaled == 0) return {};
  return {factor * x / scaled, factor * y / scaled};
}

void rotate(double* x, double* y, Index size, Rotation rotation);

/// Rotation k of a sweep acts on the columns `first + k step` and `first + (k + 1) step`, for a step of 1 or -1.
struct Sweep {
  Index first;
  Index step;
  Index count;
};

/// Applies sweeps to the columns of a matrix, which may be empty. A large matrix is packed into strips of rows,
/// and its sweeps are queued and then applied several in one pass (Van Zee, van de Geijn and Quintana-Orti 2014).
class SweepQueue {
 public:
  explicit SweepQueue(View<double> target);

  void push(Sweep sweep, const Rotation* rotations);
  /// Brings the matrix up to date. Call it once, after the last sweep.
  void finish();

 private:
  /// Sweeps that run together, each one column behind the one before. Their rotations are interleaved.
  struct Wave {
    Sweep span;
    Index offset;
  };

  void close_wave();
  void apply_waves();
  View<double> strip(Index i) const;

  View<double> target_;
  Matrix<double> strips_;
  std::vector<Sweep> open_sweeps_;
  std::vector<Rotation> open_rotations_;
  std::vector<Wave> waves_;
  std::vector<Rotation> wave_rotations_;
};

}  // namespace gramian
