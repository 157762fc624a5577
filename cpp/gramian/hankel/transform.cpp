#include "gramian/hankel/transform.hpp"

#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/memory.hpp"

namespace gramian {
namespace {

constexpr Index packets_between_polls = 1 << 14;

/// exp(2 pi i turns), with the angle first reduced to an eighth of a turn.
Complex unit_root(double turns) {
  const double quarters = std::round(4 * turns);
  const Complex near = std::polar(1.0, 2 * M_PI * (turns - quarters / 4));
  const Complex axes[4] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
  return near * axes[static_cast<Index>(quarters) % 4];
}

GRAMIAN_INLINE Complexes times_i(Complexes x) { return {-x.im, x.re}; }

/// From a polynomial modulo z^(4 quarter) - w^4 to its remainders modulo z^quarter - w i^k.
GRAMIAN_INLINE void split(Complexes* x, Index quarter, const Complex (&powers)[3]) {
  const Complexes w[3] = {broadcast_complex(powers[0]), broadcast_complex(powers[1]), broadcast_complex(powers[2])};
  for (Complexes* const end = x + quarter; x != end; ++x) {
    const Complexes b1 = w[0] * x[quarter];
    const Complexes even_sum = add_product(x[0], w[1], x[2 * quarter]);
    const Complexes even_difference = broadcast(2.0) * x[0] - even_sum;
    const Complexes odd_sum = add_product(b1, w[2], x[3 * quarter]);
    const Complexes odd_difference = times_i(broadcast(2.0) * b1 - odd_sum);
    x[0] = even_sum + odd_sum;
    x[quarter] = even_difference + odd_difference;
    x[2 * quarter] = even_sum - odd_sum;
    x[3 * quarter] = even_difference - odd_difference;
  }
}

/// Four times the inverse of `split`.
GRAMIAN_INLINE void join(Complexes* x, Index quarter, const Complex (&powers)[3]) {
  Complexes w[3];
  GRAMIAN_UNROLL for (int k = 0; k < 3; ++k) w[k] = conjugate(broadcast_complex(powers[k]));
  for (Complexes* const end = x + quarter; x != end; ++x) {
    const Complexes even_sum = x[0] + x[2 * quarter];
    const Complexes odd_sum = x[0] - x[2 * quarter];
    const Complexes even_difference = x[quarter] + x[3 * quarter];
    const Complexes odd_difference = times_i(x[3 * quarter] - x[quarter]);
    x[0] = even_sum + even_difference;
    x[quarter] = w[0] * (odd_sum + odd_difference);
    x[2 * quarter] = w[1] * (even_sum - even_difference);
    x[3 * quarter] = w[2] * (odd_sum - odd_difference);
  }
}

/// sum + h x modulo z^lane_count - c, where `wrapped` is c x.
template <int power = 0>
GRAMIAN_INLINE Complexes add_polynomial_product(Complexes sum, const Complexes& h, Complexes x, Complexes wrapped) {
  if constexpr (power == lane_count) {
    return sum;
  } else {
    const Complexes shifted{window<lane_count - power>(wrapped.re, x.re), window<lane_count - power>(wrapped.im, x.im)};
    const Complex weight(reinterpret_cast<const double*>(&h.re)[power], reinterpret_cast<const double*>(&h.im)[power]);
    return add_polynomial_product<power + 1>(add_product(sum, broadcast_complex(weight), shifted), h, x, wrapped);
  }
}

}  // namespace

Transform::Transform(Index least_size) {
  const auto cost = [](Index branches, Index packets) { return volume(branches, packets, 30 + branches); };
  for (Index branches = 2; branches <= most_branches; branches += 2) {
    Index packets = 4;
    while (branches * packets * lane_count < least_size) packets *= 4;
    if (branches_ > 0 && cost(branches, packets) >= cost(branches_, branch_packets_)) continue;
    branches_ = branches;
    branch_packets_ = packets;
  }
  require_memory(volume(2, space(), sizeof(Complexes)), "this convolution");

  std::vector<double> angles(branches_ * (branch_packets_ - 1) / 3);  // Of each node's constant, in turns.
  const auto nodes = static_cast<Index>(angles.size());
  for (Index k = 0; k < branches_; ++k) {
    angles[k] = (0.25 + static_cast<double>(k)) / static_cast<double>(branches_);
    for (Index r = 0; r < branches_; ++r) {
      const auto angle = [&](Index i, Index j) {
        return volume((4 * i + 1) * j % (4 * branches_)) / volume(4, branches_);
      };
      splitting_.push_back(unit_root(angle(k, r)));
      joining_.push_back(std::conj(unit_root(angle(r, k))));
    }
  }
  for (Index node = branches_; node < nodes; ++node) {
    angles[node] = (angles[(node - branches_) / 4] + static_cast<double>((node - branches_) % 4)) / 4;
  }
  twiddles_.resize(nodes);
  parallel_ranges(nodes, 1, volume(200, nodes), [&](Range range) {
    for (Index node = range.begin; node < range.end; ++node) {
      for (int k = 0; k < 3; ++k) twiddles_[node].powers[k] = unit_root(angles[node] * (k + 1) / 4);
    }
  });
}

void Transform::split_down(Complexes* x, Index size, Index node) const {
  if (size == packets_between_polls) poll_interrupt();
  split(x, size / 4, twiddles_[node].powers);
  for (Index k = 0; size > 4 && k < 4; ++k) split_down(x + k * size / 4, size / 4, child(node, k));
}

void Transform::finish_kernel(Complexes* x) const {
  parallel_ranges(branches_, 1, 30 * gain(), [&](Range range) {
    for (Index k = range.begin; k < range.end; ++k) split_down(x + k * branch_stride(), branch_packets_, k);
  });
}

/// Depth first, so that a block goes down, is multiplied and comes back up while it is in the cache.
struct Transform::Convolution {
  const Transform& transform;
  Channels in;
  Channels out;
  const Complexes* kernels;
  Index out_step;
  Index in_step;
  Index space = transform.space();

  void run(Index offset, Index size, Index node) const {
    if (size == packets_between_polls) poll_interrupt();
    const Twiddles& twiddles = transform.twiddles_[node];
    const Index quarter = size / 4;
    for (Index q = 0; q < in.count; ++q) split(in.data + q * space + offset, quarter, twiddles.powers);
    if (quarter == 1) {
      multiply_four(offset, broadcast_complex(twiddles.powers[0]));
    } else {
      for (Index k = 0; k < 4; ++k) run(offset + k * quarter, quarter, transform.child(node, k));
    }
    for (Index o = 0; o < out.count; ++o) join(out.data + o * space + offset, quarter, twiddles.powers);
  }

  GRAMIAN_INLINE void multiply_four(Index offset, Complexes w) const {
    const Complexes constants[4] = {w, times_i(w), -w, -times_i(w)};
    for (Index o = 0; o < out.count; ++o) {
      Complexes sums[4] = {};
      for (Index q = 0; q < in.count; ++q) {
        const Complexes* x = in.data + q * space + offset;
        const Complexes* h = kernels + (o * out_step + q * in_step) * space + offset;
        GRAMIAN_UNROLL for (int k = 0; k < 4; ++k) sums[k] =
            add_polynomial_product(sums[k], h[k], x[k], constants[k] * x[k]);
      }
      GRAMIAN_UNROLL for (int k = 0; k < 4; ++k) out.data[o * space + offset + k] = sums[k];
    }
  }
};

void Transform::convolve(Channels in, Channels out, const Complexes* kernels, Index out_step, Index in_step) const {
  const Convolution convolution{*this, in, out, kernels, out_step, in_step};
  parallel_ranges(branches_, 1, 80 * gain() * volume(in.count, out.count), [&](Range range) {
    for (Index k = range.begin; k < range.end; ++k) convolution.run(k * branch_stride(), branch_packets_, k);
  });
}

}  // namespace gramian
