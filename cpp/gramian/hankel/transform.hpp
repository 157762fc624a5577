// An FFT made for convolution. It reduces a polynomial modulo z^M - i, then modulo the factors of that, and so on
// down to polynomials that fill one SIMD packet, which are multiplied directly (Bernstein 2001). No bit reversal
// or shuffle is needed on the way, and a whole block shares its twiddle factors.
#pragma once

#include <vector>

#include "gramian/runtime/lanes.hpp"
#include "gramian/runtime/threads.hpp"

namespace gramian {

/// Several polynomials, each of `Transform::space()` packets.
struct Channels {
  Complexes* data;
  Index count;
};

/// The first split is into a few branches, and is fused with reading and writing. The rest are by four.
class Transform {
 public:
  explicit Transform(Index least_size);

  /// M, the number of complex coefficients.
  Index size() const { return branches_ * branch_packets_ * lane_count; }
  Index space() const { return branches_ * branch_stride(); }
  /// A round trip multiplies by this.
  double gain() const { return volume(branches_, branch_packets_); }

  /// The first split, of the polynomial whose coefficients from i on are `source(i)`.
  template <class Source>
  void read(Complexes* x, const Source& source) const {
    for_each_position([&](Index i) GRAMIAN_INLINE_LAMBDA {
      Complexes parts[most_branches];
      for (Index r = 0; r < branches_; ++r) parts[r] = source((r * branch_packets_ + i) * lane_count);
      for (Index k = 0; k < branches_; ++k) x[k * branch_stride() + i] = mix(parts, &splitting_[k * branches_]);
    });
  }

  /// Undoes the first split, and calls `sink(i, coefficients)`.
  template <class Sink>
  void write(const Complexes* x, const Sink& sink) const {
    for_each_position([&](Index i) GRAMIAN_INLINE_LAMBDA {
      Complexes parts[most_branches];
      for (Index k = 0; k < branches_; ++k) parts[k] = x[k * branch_stride() + i];
      for (Index r = 0; r < branches_; ++r)
        sink((r * branch_packets_ + i) * lane_count, mix(parts, &joining_[r * branches_]));
    });
  }

  /// The later splits, which make a kernel ready for `convolve`.
  void finish_kernel(Complexes* x) const;

  /// out[o] = sum over q of kernels[o * out_step + q * in_step] times in[q], from `read` to `write`.
  /// Destroys `in`. With one channel on each side, the two may be the same.
  void convolve(Channels in, Channels out, const Complexes* kernels, Index out_step, Index in_step) const;

 private:
  static constexpr Index most_branches = 16;

  /// w, w^2 and w^3, where w^4 is the constant of the modulus that is being split.
  struct Twiddles {
    Complex powers[3];
  };
  struct Convolution;

  Index branch_stride() const { return branch_packets_ + 1; }  // Off the power of two, for the cache's sake.
  Index child(Index node, Index k) const { return branches_ + 4 * node + k; }
  void split_down(Complexes* x, Index size, Index node) const;

  template <class Step>
  void for_each_position(const Step& step) const {
    parallel_ranges(branch_packets_, 1, 20 * gain(), [&](Range range) {
      for (Index i = range.begin; i < range.end; ++i) step(i);
    });
  }

  GRAMIAN_INLINE Complexes mix(const Complexes* parts, const Complex* weights) const {
    Complexes even{};
    Complexes odd{};
    for (Index r = 0; r < branches_; r += 2) {
      even = add_product(even, broadcast_complex(weights[r]), parts[r]);
      odd = add_product(odd, broadcast_complex(weights[r + 1]), parts[r + 1]);
    }
    return even + odd;
  }

  Index branches_ = 0;
  Index branch_packets_ = 0;
  std::vector<Complex> splitting_;
  std::vector<Complex> joining_;
  std::vector<Twiddles> twiddles_;  // The branches, and then the four children of each node in turn.
};

}  // namespace gramian
