// Francis's double-shift steps for small matrices. For large ones, many shifts at a time and aggressive early
// deflation (Braman, Byers and Mathias 2002), with the double-shift steps to fall back on.
#include "gramian/schur/qr_iteration.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/hessenberg.hpp"
#include "gramian/dense/householder.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/schur/bulges.hpp"

namespace gramian {
namespace {

constexpr Index largest_double_shift = 100;
constexpr int steps_before_exceptional_shift = 10;
constexpr int steps_before_stalled = 20;
constexpr Index widest_shift_window = 12;
constexpr int steps_before_normwise_test = 40;
constexpr int most_steps = 400;
constexpr int most_barren_rounds = 8;
constexpr int most_failed_candidates = 6;

Index deflation_window(Index n) { return n < 170 ? 18 : n < 300 ? 32 : n < 700 ? 44 : n < 1500 ? 72 : 100; }

/// The test of Ahues and Tisseur (1997), which keeps the small eigenvalues of graded matrices.
template <class T>
bool is_negligible(ConstView<T> h, Index k) {
  const Real<T> below = abs1(h(k, k - 1));
  if (below <= safe_minimum<T>) return true;
  Real<T> neighbours = abs1(h(k - 1, k - 1)) + abs1(h(k, k));
  if (neighbours == 0) neighbours = (k > 1 ? abs1(h(k - 1, k - 2)) : 0) + (k + 1 < h.rows() ? abs1(h(k + 1, k)) : 0);
  if (below > epsilon<T> * neighbours) return false;
  const Real<T> above = abs1(h(k - 1, k));
  const Real<T> corner = abs1(h(k, k));
  const Real<T> gap = abs1(h(k - 1, k - 1) - h(k, k));
  const Real<T> size = std::max({below, above, corner, gap});
  return below * (above / size) <= std::max(safe_minimum<T>, epsilon<T> * corner * (gap / size));
}

/// The unreduced block that ends at `end`. Entries up to `floor` count as zero too.
template <class T>
Range last_unreduced(View<T> h, Index end, Real<T> floor = 0) {
  Index begin = end - 1;
  while (begin > 0 && abs1(h(begin, begin - 1)) > floor && !is_negligible<T>(h, begin)) --begin;
  if (begin > 0) h(begin, begin - 1) = 0;
  return {begin, end};
}

template <class T>
void iterate_with_double_shifts(Similarity<T> s, Range rows);

/// Two close complex pairs can hold the shifts of a real matrix between them for ever (Day 1996). A complex shift has
/// no conjugate to drag along, and so finds one of those eigenvalues.
template <class T>
EigenvaluePair<T> shifts_by_complex_steps(ConstView<T> h, Range active) {
  const Range window{std::max(active.begin, active.end - widest_shift_window), active.end};
  const Matrix<Complex> copied(window.size(), window.size());
  convert<T>(h.block(window, window), copied);
  iterate_with_double_shifts<Complex>({copied, {}}, {0, window.size()});
  const auto shift = static_cast<Eigenvalue<T>>(copied(window.size() - 1, window.size() - 1));
  return {shift, std::conj(shift)};
}

template <class T>
EigenvaluePair<T> shifts_for_step(ConstView<T> h, Range active, int step) {
  const Index last = active.end - 1;
  if (step % steps_before_exceptional_shift == 0) {  // Any unrelated shifts break a cycle.
    const Index k = step / steps_before_exceptional_shift % 2 == 0 ? last : active.begin + 2;
    const Real<T> radius = abs1(h(k, k - 1)) + abs1(h(k - 1, k - 2));
    const Eigenvalue<T> offset = std::polar(radius, static_cast<Real<T>>(0.07 * step));
    return {h(k, k) + offset, h(k, k) + std::conj(offset)};
  }
  const bool is_stalled = step > steps_before_stalled;
  if (!is_complex<T> && is_stalled && step % 3 == 0) return shifts_by_complex_steps(h, active);
  EigenvaluePair<T> shifts = eigenvalues_of_block<T>(h, last - 1);
  if (is_complex<T> ? is_stalled : shifts[0].imag() == 0) shifts[0] = shifts[1];
  return shifts;
}

/// Eigenvalues alone need nothing outside the active block.
template <class T>
void sweep(Similarity<T> s, Range active, const EigenvaluePair<T>* shifts, Index count) {
  if (!s.z.empty()) return chase_bulges(s, active, shifts, count);
  chase_bulges<T>({s.t.block(active, active), {}}, {0, active.size()}, shifts, count);
}

template <class T>
void iterate_with_double_shifts(Similarity<T> s, Range rows) {
  int steps = 0;
  for (Index end = rows.end; end > rows.begin;) {
    const Real<T> floor = steps < steps_before_normwise_test ? 0 : epsilon<T> * largest_entry<T>(s.t);
    const Range active = last_unreduced(s.t, end, floor);
    if (active.size() <= 2) {
      if (active.size() == 2) standardize_block(s, active.begin);
      end = active.begin;
      steps = 0;
      continue;
    }
    if (++steps > most_steps)
      throw Error(Failure::no_convergence, "the QR algorithm for the Schur form did not converge");
    const EigenvaluePair<T> shifts = shifts_for_step<T>(s.t, active, steps);
    sweep(s, active, &shifts, 1);
  }
}

/// The Schur form of a window at the end of the active block. It hangs on the rest by one column, the spike, and
/// eigenvalues whose entries of the spike are negligible have converged.
template <class T>
class DeflationWindow {
 public:
  DeflationWindow(Similarity<T> whole, Range window)
      : whole_(whole),
        window_(window),
        link_(window.begin > 0 ? whole.t(window.begin, window.begin - 1) : 0),
        t_(copy_of<T>(whole.t.block(window, window))),
        z_(Matrix<T>::identity(window.size())),
        remaining_(window.size()) {
    iterate_with_double_shifts<T>({t_, z_}, {0, remaining_});
    find_converged();
  }

  Index converged() const { return window_.size() - remaining_; }

  /// The eigenvalues that have not converged, the most promising first.
  std::vector<EigenvaluePair<T>> shifts() const {
    std::vector<EigenvaluePair<T>> pairs;
    Index single = -1;
    for (Index i = remaining_ - 1; i >= 0; --i) {
      if (inside_block<T>(t_, i)) {
        --i;
        pairs.push_back({eigenvalue_at<T>(t_, i), eigenvalue_at<T>(t_, i + 1)});
      } else if (single < 0) {
        single = i;
      } else {
        pairs.push_back({t_(single, single), t_(i, i)});
        single = -1;
      }
    }
    return pairs;
  }

  /// Puts the window back, in Hessenberg form with the converged eigenvalues split off.
  void commit(Index active_begin) {
    const View<T> h = whole_.t;
    if (window_.begin > 0) h(window_.begin, window_.begin - 1) = remaining_ > 0 ? fold_spike() : 0;
    copy(t_, h.block(window_, window_));
    if (whole_.z.empty()) return multiply_right_in_place(h.block({active_begin, window_.begin}, window_), z_);
    multiply_left_in_place(z_.adjoint(), h.block(window_, {window_.end, h.cols()}));
    multiply_right_in_place(h.block({0, window_.begin}, window_), z_);
    multiply_right_in_place(whole_.z.col_range(window_), z_);
  }

 private:
  /// Moves candidates to the end in turn, past those that have failed, until several in a row fail.
  void find_converged() {
    int failures = 0;
    for (Index unchecked = remaining_; unchecked > 0 && failures < most_failed_candidates;) {
      const Index size = block_size_before<T>(t_, unchecked);
      unchecked -= size;
      for (Index k = unchecked, passed = 0; k + size < remaining_; k += passed) {
        passed = block_size_from<T>(t_, k + size);
        if (!swap_blocks<T>({t_, z_}, k, size, passed)) return;
      }
      const Real<T> spike = abs1(link_) * std::max(abs1(z_(0, remaining_ - 1)), abs1(z_(0, remaining_ - size)));
      const Real<T> eigenvalue = abs1(eigenvalue_at<T>(t_, remaining_ - 1));
      if (spike <= std::max(safe_minimum<T>, epsilon<T> * (eigenvalue == 0 ? abs1(link_) : eigenvalue))) {
        remaining_ -= size;
        failures = 0;
      } else {
        ++failures;
      }
    }
  }

  /// Returns the one entry that is left of the spike.
  T fold_spike() {
    const Index n = remaining_;
    std::vector<T> spike(n);
    for (Index i = 0; i < n; ++i) spike[i] = link_ * conjugate(z_(0, i));
    const Reflection<T> reflection = make_reflector(spike.data(), n);
    reflect_columns(t_.top(n), spike.data(), conjugate(reflection.tau));
    reflect_rows(t_.top(n).left(n), spike.data(), reflection.tau);
    reflect_rows(z_.left(n), spike.data(), reflection.tau);

    const Matrix<T> q(n, n);
    HessenbergReduction<T>(t_.top(n).left(n)).form_q(q);
    multiply_left_in_place(q.adjoint(), t_.from(0, n).top(n));
    multiply_right_in_place(z_.left(n), q);
    return reflection.beta;
  }

  Similarity<T> whole_;
  Range window_;
  T link_;
  Matrix<T> t_;
  Matrix<T> z_;
  Index remaining_;
};

}  // namespace

template <class T>
void iterate_to_schur_form(Similarity<T> s) {
  const Index n = s.t.rows();
  if (n <= largest_double_shift) return iterate_with_double_shifts(s, {0, n});
  int barren_rounds = 0;
  for (Index end = n; end > 0;) {
    const Range active = last_unreduced(s.t, end);
    if (active.size() <= 2 || barren_rounds == most_barren_rounds) {
      iterate_with_double_shifts(s, active);
      end = active.begin;
      barren_rounds = 0;
      continue;
    }
    const Index usual = deflation_window(n);
    const Index width = 2 * active.size() <= 3 * usual ? active.size() : usual;
    DeflationWindow<T> window(s, {end - width, end});
    std::vector<EigenvaluePair<T>> shifts = window.shifts();
    if (window.converged() > 0) window.commit(active.begin);
    end -= window.converged();
    barren_rounds = window.converged() > 0 ? 0 : barren_rounds + 1;
    if (6 * window.converged() > width) continue;  // Another look is cheaper than a sweep.
    if (barren_rounds == most_barren_rounds / 2) {
      for (Index i = 0; i < static_cast<Index>(shifts.size()); ++i) {
        shifts[i] = shifts_for_step<T>(s.t, {active.begin, end - i},
                                       2 * steps_before_exceptional_shift * static_cast<int>(i + 1));
      }
    }
    sweep(s, {active.begin, end}, shifts.data(), static_cast<Index>(shifts.size()));
  }
}

#define INSTANTIATE(T) template decltype(iterate_to_schur_form<T>) iterate_to_schur_form<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
