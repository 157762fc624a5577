#include "gramian/systems/modes.hpp"

#include <memory>

#include "gramian/dense/components.hpp"
#include "gramian/equations/dense.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/schur/blocks.hpp"
#include "gramian/systems/scaling.hpp"

namespace gramian {
namespace {

template <class Entry>
void move_marked_first(std::vector<Entry>& entries, const std::vector<bool>& marked) {
  const std::vector<Entry> old = entries;
  entries.clear();
  for (const bool wanted : {true, false}) {
    for (std::size_t i = 0; i < old.size(); ++i) {
      if (marked[i] == wanted) entries.push_back(old[i]);
    }
  }
}

/// The form of a triangular matrix, which is itself.
template <class T>
SchurForm<T> own_form(const Dense<T>& t, const double* slack) {
  const Index n = t.rows();
  return {copy_of<T>(operand(t)), Matrix<T>::identity(n), std::vector<double>(n, 1), {slack, slack + n}};
}

/// Only as far as rounding may have moved them: the fragments of a multiple pair lie further off, on both sides.
template <class T>
void put_marginal_poles_on_boundary(Model<T>& g, const Modes<T>& modes) {
  const View<T> t = view(g.a);
  for (Index k = 0, size = 0; k < t.rows(); k += size) {
    size = block_size_from<T>(t, k);
    const Complex pole = eigenvalue_at<T>(t, k);
    if (modes.verdicts[k] != Stability::marginal || std::abs(growth_of(pole, g.time)) > 1e4 * modes.form.slack[k])
      continue;
    impose_eigenvalue(t, k, size, g.is_discrete() ? pole / std::abs(pole) : Complex(0, pole.imag()));
  }
}

/// A block of two states is solved in closed form, as well at one scale as at another. So they keep their given
/// proportion if that is much kinder to B and C.
template <class T>
Vector scale_for_schur_form(const Model<T>& g) {
  // Scaling would spoil a symmetry, which makes the eigenvectors orthogonal as they are.
  if (is_hermitian<T>(operand(g.a))) return Vector::Ones(g.states());
  Vector scale = state_scale(g);
  if (scale.isOnes(0)) return scale;
  const auto [order, blocks] = strong_components<T>(view(g.a));
  for (const Range block : blocks) {
    if (block.size() != 2) continue;
    const Index i = order[block.begin];
    const Index j = order[block.begin + 1];
    const auto spread = [&](double ratio) {
      return (largest<T>(g.b.row(i)) + largest<T>(g.b.row(j)) * ratio) *
             (largest<T>(g.c.col(i)) + largest<T>(g.c.col(j)) / ratio);
    };
    if (spread(scale[i] / scale[j]) <= 1024 * spread(1)) continue;
    scale[i] = scale[j] = 1 / unit_scale(std::sqrt(scale[i]) * std::sqrt(scale[j]));
  }
  return scale;
}

}  // namespace

std::string list_poles(const Points& poles) {
  constexpr std::size_t most_named = 6;
  std::string text;
  for (std::size_t i = 0; i < std::min(poles.size(), most_named); ++i) text += (i > 0 ? ", " : "") + to_text(poles[i]);
  return poles.size() <= most_named ? text : text + " and " + std::to_string(poles.size() - most_named) + " more";
}

template <class T>
void rotate_states(Model<T>& g, Range block, const Dense<T>& q) {
  multiply_left_in_place(operand(q).adjoint(), view(g.a).row_range(block));
  multiply_left_in_place(operand(q).adjoint(), view(g.b).row_range(block));
  multiply_right_in_place(view(g.a).col_range(block), operand(q));
  multiply_right_in_place(view(g.c).col_range(block), operand(q));
}

/// Rounding scatters the eigenvalues of a Jordan block widely, but leaves its null vectors accurate
/// (Kublanovskaya 1966).
template <class T>
void restore_multiple_pole(Model<T>& g, Range block, T value) {
  for (Index k = block.begin; k < block.end; ++k) {
    poll_interrupt();
    const Index size = block.end - k;
    if (!g.a.col(k).segment(k + 1, size - 1).isZero(0) || abs1(g.a(k, k) - value) > 4 * eps * abs1(value)) {
      const Svd<T> rest(shifted<T>(g.a.block(k, k, size, size), -value));
      if (size > 1) rotate_states(g, {k, block.end}, completed_basis<T>(rest.v.rightCols(1)));
    }
    g.a.col(k).segment(k, size).setZero();
    g.a(k, k) = value;
  }
}

template <class T>
Modes<T>::Modes(const Model<T>& g) {
  const Vector scale = scale_for_schur_form(g);
  form = scaled_schur<T>(operand(g.a), {scale.data(), scale.data() + scale.size()});
  verdicts = settle_eigenvalues(form, operand(g.a), g.time);
}

template <class T>
std::vector<bool> Modes<T>::where(Stability verdict) const {
  std::vector<bool> marked;
  marked.reserve(verdicts.size());
  for (const Stability own : verdicts) marked.push_back(own == verdict);
  return marked;
}

template <class T>
bool Modes<T>::is_stable() const {
  return std::all_of(verdicts.begin(), verdicts.end(), [](Stability own) { return own == Stability::stable; });
}

template <class T>
void Modes<T>::require_stable(Time time, const std::string& purpose) const {
  if (is_stable()) return;
  Points unstable;
  for (Index k = 0; k < form.t.rows(); ++k) {
    if (verdicts[k] != Stability::stable) unstable.push_back(eigenvalue_at<T>(form.t, k));
  }
  std::stable_sort(unstable.begin(), unstable.end(),
                   [&](Complex x, Complex y) { return growth_of(x, time) > growth_of(y, time); });
  throw Error(Failure::unstable,
              "a stable system is needed for " + purpose + ", but this one has unstable poles, " +
                  (time == Time::discrete ? "on or outside the unit circle: " : "on or right of the imaginary axis: ") +
                  list_poles(unstable) + "; split_unstable(g) separates them");
}

template <class T>
Index Modes<T>::put_first(const std::vector<bool>& marked) {
  if (std::is_sorted(marked.rbegin(), marked.rend())) return std::count(marked.begin(), marked.end(), true);
  const auto flags = std::make_unique<bool[]>(marked.size());
  std::copy(marked.begin(), marked.end(), flags.get());
  move_marked_first(verdicts, marked);
  move_marked_first(form.slack, marked);
  return reorder_schur<T>(form.t, form.z, flags.get());
}

template <class T>
Model<T> Modes<T>::triangular(const Model<T>& g) {
  std::vector<bool> is_moving = where(Stability::integrator);
  is_moving.flip();
  const Range integrators{put_first(is_moving), g.states()};
  const Vector scale = Eigen::Map<const Vector>(form.scale.data(), g.states());
  Model<T> result{dense<T>(form.t), mapped<T>(form.z).adjoint() * scaled<T>(scale.cwiseInverse(), g.b, {}),
                  scaled<T>({}, g.c, scale) * mapped<T>(form.z), g.d, g.time};
  restore_multiple_pole<T>(result, integrators, g.rest_point());
  put_marginal_poles_on_boundary(result, *this);
  return result;
}

/// With T11 X - X T22 = -T12, the change of states [I X; 0 I] clears T12.
template <class T>
Parts<T> separate(const Model<T>& g, Modes<T> modes, const std::vector<bool>& marked) {
  const Index n = g.states();
  const auto without_d = [](Model<T> part) {
    part.d.setZero();
    return part;
  };
  const Index k = modes.put_first(marked);
  if (k == n) return {g, without_d(g.states_in({0, 0})), std::move(modes), 0};
  if (k == 0) return {g.states_in({0, 0}), without_d(g), {{}, {}}, 0};

  // A marked integrator has to stay where it is.
  std::replace(modes.verdicts.begin(), modes.verdicts.begin() + k, Stability::integrator, Stability::marginal);
  const Model<T> whole = modes.triangular(g);
  Model<T> first = whole.states_in({0, k});
  Model<T> second = without_d(whole.states_in({k, n}));
  Modes<T> first_modes(own_form(first.a, modes.form.slack.data()),
                       {modes.verdicts.begin(), modes.verdicts.begin() + k});
  const Dense<T> minus_second = -second.a;
  const Dense<T> minus_link = -whole.a.topRightCorner(k, n - k);
  Dense<T> x(k, n - k);
  solve_sylvester<T>(first_modes.form.view(operand(first.a)),
                     own_form(minus_second, &modes.form.slack[k]).view(operand(minus_second)), operand(minus_link),
                     view(x), Time::continuous);
  first.b -= x * second.b;
  second.c += first.c * x;
  return {std::move(first), std::move(second), std::move(first_modes), largest(x)};
}

template <class T>
Parts<T> separate_stable(const Model<T>& g, double margin) {
  Modes<T> modes(g);
  std::vector<bool> marked = modes.where(Stability::stable);
  const Points poles = modes.poles();
  for (std::size_t i = 0; i < poles.size(); ++i) marked[i] = marked[i] && growth_of(poles[i], g.time) < -margin;
  return separate(g, std::move(modes), marked);
}

#define INSTANTIATE(T)                                      \
  template struct Modes<T>;                                 \
  template decltype(separate<T>) separate<T>;               \
  template decltype(separate_stable<T>) separate_stable<T>; \
  template decltype(rotate_states<T>) rotate_states<T>;     \
  template decltype(restore_multiple_pole<T>) restore_multiple_pole<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
