// A chain of bulges moves through a window of the diagonal, and the rest of the matrix catches up afterwards
// (Braman, Byers and Mathias 2002). The usual way to do that is to multiply the reflectors out. Applying them as
// they are, to strips held in registers, takes under half the arithmetic at nearly the same rate.
#include "gramian/schur/bulges.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/householder.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

constexpr Index chain_bulges = 12;
constexpr Index widest_window = 80;
constexpr Index scalar_steps = 14;  // Steps between updates of the rest of the window.

// A step takes three dependent operations on each packet, so it needs as many packets as the registers can hold.
template <class T>
constexpr int strip_packets = packet_registers == 32 ? (is_complex<T> ? 4 : 5) : (is_complex<T> ? 2 : 4);
template <class T>
constexpr Index strip_rows = strip_packets<T> * lanes<T>;

/// I - tau v v^H with v = (1, v1, v2).
template <class T>
struct Reflector {
  T v1;
  T v2;
  T tau;
  T spread[3] = {-tau, -tau * conjugate(v1), -tau * conjugate(v2)};  // -tau v^H, ready for the strips.

  GRAMIAN_INLINE void apply_to_row(T& x0, T& x1, T& x2) const {
    const T weight = x0 + v1 * x1 + v2 * x2;
    x0 += weight * spread[0];
    x1 += weight * spread[1];
    x2 += weight * spread[2];
  }
  GRAMIAN_INLINE void apply_adjoint_to_column(T& x0, T& x1, T& x2) const {
    const T weight = x0 + conjugate(v1) * x1 + conjugate(v2) * x2;
    x0 += weight * conjugate(spread[0]);
    x1 += weight * conjugate(spread[1]);
    x2 += weight * conjugate(spread[2]);
  }
};

/// Returns the reflector that takes x to (beta, 0, 0), and leaves that in x.
template <class T>
GRAMIAN_INLINE Reflector<T> reflect_onto_axis(T& x0, T& x1, T& x2) {
  const Real<T> tail = abs2(x1) + abs2(x2);
  const Real<T> square = abs2(x0) + tail;
  if (tail == 0 || !is_safe_square(square)) {
    T x[3] = {x0, std::exchange(x1, 0), std::exchange(x2, 0)};
    const Reflection<T> careful = make_reflector(x, 3);
    x0 = careful.beta;
    return {x[1], x[2], careful.tau};
  }
  const Real<T> beta = -std::copysign(std::sqrt(square), std::real(x0));
  const T pivot = std::exchange(x0, beta) - beta;
  return {std::exchange(x1, 0) / pivot, std::exchange(x2, 0) / pivot, -pivot / beta};
}

/// Successive reflectors of one bulge. The first acts on three indices from `span.begin`, and each later one a
/// step further. At the end of the matrix, the last has only two.
template <class T>
struct Run {
  Range span;
  Index count;
  const Reflector<T>* reflectors;
};

/// `origin` is the index that the strip's first column stands for.
template <int packets, class T, class Last>
void apply_run(View<T> strip, Index origin, const Run<T>& run, Last last) {
  const auto read = [&](const T* column, int i) GRAMIAN_INLINE_LAMBDA {
    return i + 1 < packets ? load(column + i * lanes<T>) : last.load(column);
  };
  const auto write = [&](T* column, int i, Packet<T> x) GRAMIAN_INLINE_LAMBDA {
    i + 1 < packets ? store(column + i * lanes<T>, x) : last.store(column, x);
  };
  const Index stride = strip.stride();
  const Index count = run.count;
  const Index extent = run.span.size();
  const Reflector<T>* reflectors = run.reflectors;
  T* column = strip.col(run.span.begin - origin);
  Packet<T> x0[packets];
  Packet<T> x1[packets];
  GRAMIAN_UNROLL for (int i = 0; i < packets; ++i) {
    x0[i] = read(column, i);
    x1[i] = read(column + stride, i);
  }
  for (Index k = 0; k < count; ++k, column += stride) {
    const Reflector<T>& r = reflectors[k];
    const Multiplier<T> gather[2] = {Multiplier<T>(r.v1), Multiplier<T>(r.v2)};
    const Multiplier<T> spread[3] = {Multiplier<T>(r.spread[0]), Multiplier<T>(r.spread[1]),
                                     Multiplier<T>(r.spread[2])};
    const T* incoming = k + 2 < extent ? column + 2 * stride : column;  // Past the end, v2 is zero.
    GRAMIAN_UNROLL for (int i = 0; i < packets; ++i) {
      const Packet<T> x2 = read(incoming, i);
      const Packet<T> weight = gather[0].add_to(gather[1].add_to(x0[i], x2), x1[i]);
      write(column, i, spread[0].add_to(x0[i], weight));
      x0[i] = spread[1].add_to(x1[i], weight);
      x1[i] = spread[2].add_to(x2, weight);
    }
  }
  GRAMIAN_UNROLL for (int i = 0; i < packets; ++i) {
    write(column, i, x0[i]);
    if (count + 1 < extent) write(column + stride, i, x1[i]);
  }
}

template <class T>
GRAMIAN_INLINE void prefetch(ConstView<T> a) {
  constexpr Index line = cache_line / sizeof(T);
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows() + line - 1; i += line)
      __builtin_prefetch(a.col(j) + std::min(i, a.rows() - 1), 1, 2);
  }
}

/// The reflectors of some runs, which all act within `window`.
template <class T>
struct Runs {
  Range window;
  const Run<T>* first;
  Index count;

  /// A = A Q, where A has the columns of the window.
  void apply_on_right(View<T> a) const {
    for (Index i = 0; i < a.rows(); i += strip_rows<T>) {
      const Index end = std::min(a.rows(), i + strip_rows<T>);
      apply_to_strip(a.row_range({i, end}), a.row_range({end, std::min(a.rows(), end + strip_rows<T>)}));
    }
  }

  /// A = Q^H A, where A has the rows of the window.
  void apply_on_left(View<T> a) const {
    alignas(cache_line) Real<T> scratch[strip_rows<T> * widest_window * components<T>];
    for (Index j = 0; j < a.cols(); j += strip_rows<T>) {
      const Index end = std::min(a.cols(), j + strip_rows<T>);
      const View<T> part = a.col_range({j, end});
      const View<T> strip(reinterpret_cast<T*>(scratch), part.cols(), part.rows(), strip_rows<T>);
      copy(part.adjoint(), strip);
      apply_to_strip(strip, a.col_range({end, std::min(a.cols(), end + strip_rows<T>)}));
      copy(strip.adjoint(), part);
    }
  }

  /// Meanwhile fetches `next`, whose short columns the processor would not foresee.
  template <int packets = strip_packets<T>>
  void apply_to_strip(View<T> strip, ConstView<T> next) const {
    constexpr Index last = (packets - 1) * lanes<T>;
    if constexpr (packets > 1) {
      if (strip.rows() <= last) return apply_to_strip<packets - 1>(strip, next);
    }
    for (const Run<T>* run = first; run != first + count; ++run) {
      if (count > 1 && !next.empty()) prefetch(next.col_range(share(next.cols(), 1, count, run - first)));
      if (packets == strip_packets<T> && strip.rows() == strip_rows<T>) {
        apply_run<strip_packets<T>>(strip, window.begin, *run, Whole<T>{strip_rows<T> - lanes<T>});
      } else {
        apply_run<packets>(strip, window.begin, *run, Partial<T>(last, strip.rows() - last));
      }
    }
  }
};

/// The reflector for the first column of (H - s0) (H - s1), where H starts at (k, k).
template <class T>
Reflector<T> introduce_bulge(ConstView<T> h, Index k, const EigenvaluePair<T>& shifts) {
  const Eigenvalue<T> gaps[2] = {h(k, k) - shifts[0], h(k, k) - shifts[1]};
  const Real<T> size = abs1(gaps[1]) + abs1(h(k + 1, k));
  if (size == 0) return {0, 0, 0};
  const T below = h(k + 1, k) / size;
  T x0 = narrowed<T>(gaps[0] * (gaps[1] / size)) + h(k, k + 1) * below;
  T x1 = below * narrowed<T>(gaps[0] + (h(k + 1, k + 1) - shifts[1]));
  T x2 = below * h(k + 2, k + 1);
  return reflect_onto_axis(x0, x1, x2);
}

/// Moves a bulge by a few steps, in scalar arithmetic and only near the diagonal.
template <class T>
Run<T> step_near_diagonal(View<T> h, Range active, Range steps, const EigenvaluePair<T>& shifts, Reflector<T>* out) {
  const Range span{steps.begin, std::min(active.end, steps.end + 2)};
  for (Index k = steps.begin; k < steps.end; ++k) {
    const Index last_row = std::min(active.end - 1, k + 3);
    if (k + 2 < active.end) {
      const Reflector<T> r = out[k - steps.begin] =
          k == active.begin ? introduce_bulge<T>(h, k, shifts)
                            : reflect_onto_axis(h(k, k - 1), h(k + 1, k - 1), h(k + 2, k - 1));
      for (Index j = k; j < span.end; ++j) r.apply_adjoint_to_column(h(k, j), h(k + 1, j), h(k + 2, j));
      for (Index i = last_row; i >= span.begin; --i) r.apply_to_row(h(i, k), h(i, k + 1), h(i, k + 2));
    } else {
      T absent = 0;
      const Reflector<T> r = out[k - steps.begin] = reflect_onto_axis(h(k, k - 1), h(k + 1, k - 1), absent);
      for (Index j = k; j < span.end; ++j) r.apply_adjoint_to_column(h(k, j), h(k + 1, j), absent);
      for (Index i = last_row; i >= span.begin; --i) r.apply_to_row(h(i, k), h(i, k + 1), absent);
    }
  }
  return {span, steps.size(), out};
}

/// Moves a bulge, keeping the diagonal block `window` up to date.
template <class T>
Run<T> step_in_window(View<T> h, Range active, Range window, Range steps, const EigenvaluePair<T>& shifts,
                      Reflector<T>* out) {
  for (Index k = steps.begin; k < steps.end; k += scalar_steps) {
    const Range few{k, std::min(steps.end, k + scalar_steps)};
    const Run<T> run = step_near_diagonal(h, active, few, shifts, out + (k - steps.begin));
    const Runs<T> runs{run.span, &run, 1};
    runs.apply_on_left(h.block(run.span, {run.span.end, window.end}));
    runs.apply_on_right(h.block({window.begin, run.span.begin}, run.span));
  }
  return {{steps.begin, std::min(active.end, steps.end + 2)}, steps.size(), out};
}

/// Applies the runs to Z, to the rows above their window and to the columns from `first_col` on, beside `serial`.
template <class T, class Serial>
void update_outside_window(Similarity<T> s, const Runs<T>& runs, Index first_col, const Serial& serial) {
  const View<T> right = s.t.block(runs.window, {first_col, s.t.cols()});
  const View<T> above = s.t.block({0, runs.window.begin}, runs.window);
  const View<T> z = s.z.col_range(runs.window);
  const Index threads = threads_for(volume(runs.count, runs.window.size(), s.t.rows(), sizeof(T)) / 32);
  if (threads == 1) {
    runs.apply_on_left(right);
    for (const View<T> a : {above, z}) runs.apply_on_right(a);
    return serial();
  }
  const Index parts = std::clamp<Index>(s.t.rows() / (8 * strip_rows<T>), threads, 3 * threads);
  parallel_for(1 + 3 * parts, [&](Index task) {
    if (task == 0) return serial();
    const auto piece = [&](Index size) { return share(size, strip_rows<T>, parts, (task - 1) % parts); };
    if (task <= parts) return runs.apply_on_left(right.col_range(piece(right.cols())));
    const View<T> a = task <= 2 * parts ? z : above;
    runs.apply_on_right(a.row_range(piece(a.rows())));
  });
}

/// Bulges that move together, each three steps behind the one before.
template <class T>
class Chain {
 public:
  Chain(View<T> h, Range active, const EigenvaluePair<T>* shifts, Index bulges)
      : h_(h), active_(active), shifts_(shifts), bulges_(bulges) {}

  Index windows() const { return ceil_div(active_.size() - 1 + length(), advance()); }
  Range window(Index i) const {
    return {std::max(active_.begin, front(i) - length()), std::min(active_.end, front(i) + advance() + 2)};
  }

  /// Moves through window i. The result lasts until window i + 2.
  Runs<T> chase(Index i) {
    Index count = 0;
    for (Index b = 0; b < bulges_; ++b) {
      const Index start = front(i) - 3 * b;
      const Range steps{std::max(active_.begin, start), std::min(active_.end - 1, start + advance())};
      auto* reflectors = reinterpret_cast<Reflector<T>*>(storage_[i % 2]) + b * advance();
      if (steps.size() > 0)
        runs_[i % 2][count++] = step_in_window(h_, active_, window(i), steps, shifts_[b], reflectors);
    }
    return {window(i), runs_[i % 2], count};
  }

 private:
  Index length() const { return 3 * (bulges_ - 1); }
  Index advance() const { return widest_window - length() - 2; }
  Index front(Index i) const { return active_.begin + i * advance(); }

  View<T> h_;
  Range active_;
  const EigenvaluePair<T>* shifts_;
  Index bulges_;
  Run<T> runs_[2][chain_bulges];
  Real<T> storage_[2][chain_bulges * widest_window * sizeof(Reflector<T>) / sizeof(Real<T>)];
};

/// One thread moves on to the next window while the others finish the last.
template <class T>
void chase_chain(Similarity<T> s, Range active, const EigenvaluePair<T>* shifts, Index bulges) {
  Chain<T> chain(s.t, active, shifts, bulges);
  Runs<T> next = chain.chase(0);
  for (Index i = 1; i <= chain.windows(); ++i) {
    const Runs<T> runs = next;
    const bool is_last = i == chain.windows();
    const Range ahead{runs.window.end, is_last ? runs.window.end : chain.window(i).end};
    update_outside_window(s, runs, ahead.end, [&] {
      if (is_last) return;
      runs.apply_on_left(s.t.block(runs.window, ahead));
      next = chain.chase(i);
    });
    if (s.t.rows() > 500) poll_interrupt();
  }
}

}  // namespace

template <class T>
void chase_bulges(Similarity<T> s, Range active, const EigenvaluePair<T>* shifts, Index count) {
  const Index chains = ceil_div(count, chain_bulges);
  for (Index chain = 0; chain < chains; ++chain) {
    const Range members = share(count, 1, chains, chain);
    chase_chain(s, active, shifts + members.begin, members.size());
  }
}

#define INSTANTIATE(T) template decltype(chase_bulges<T>) chase_bulges<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
