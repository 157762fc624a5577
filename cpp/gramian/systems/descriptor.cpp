#include "gramian/systems/descriptor.hpp"

#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

/// Powers of two that bring the largest entry of each row and column near 1 (Ruiz 2001), whatever their units.
struct Equilibration {
  Vector rows;
  Vector cols;

  explicit Equilibration(Dense<double> sizes) : rows(Vector::Ones(sizes.rows())), cols(Vector::Ones(sizes.cols())) {
    const auto halfway = [](double size) { return std::ldexp(1.0, std::ilogb(unit_scale(size)) / 2); };
    for (int sweep = 0; sweep < 30 && sizes.size() > 0; ++sweep) {
      poll_interrupt();
      const Vector row_step = Vector(sizes.rowwise().maxCoeff()).unaryExpr(halfway);
      const Vector col_step = Vector(sizes.colwise().maxCoeff()).unaryExpr(halfway);
      if (row_step.isOnes(0) && col_step.isOnes(0)) return;
      sizes = scaled<double>(row_step, std::move(sizes), col_step);
      rows.array() *= row_step.array();
      cols.array() *= col_step.array();
    }
  }

  template <class T>
  Dense<T> of(Dense<T> a) const {
    return scaled<T>(rows, std::move(a), cols);
  }
};

template <class T>
Dense<double> magnitudes(const Dense<T>& a) {
  return a.cwiseAbs();
}

template <class T>
Dense<T> solve_equilibrated(const Dense<T>& a, Given<Dense<T>> b) {
  const Equilibration units(magnitudes(a));
  return scaled<T>(units.cols, solve<T>(units.of(a), scaled<T>(units.rows, std::move(b), {})), {});
}

/// The columns of the identity that pick the rows of A that are not zero, or those that are.
template <class T>
Dense<T> row_picker(const Dense<T>& a, bool zero) {
  Dense<T> picker = Dense<T>::Zero(a.rows(), a.rows());
  Index count = 0;
  for (Index i = 0; i < a.rows(); ++i) {
    if (a.row(i).isZero(0) == zero) picker(i, count++) = 1;
  }
  return picker.leftCols(count);
}

/// Combinations of the equations, or of the states: those that E reaches, and those that it does not.
template <class T>
struct Sides {
  Dense<T> differential;
  Dense<T> algebraic;
  Dense<T> dual;         // Of `differential`.
  Dense<double> bounds;  // On the entries of `algebraic`, with their errors over eps.

  /// From the zeros of E alone, which keeps the meaning of the states.
  explicit Sides(const Dense<T>& e)
      : differential(row_picker(e, false)),
        algebraic(row_picker(e, true)),
        dual(differential),
        bounds(magnitudes(algebraic)) {}

  /// Given the singular vectors of what the zeros leave of E, in some `units`.
  void divide(const Dense<T>& vectors, const Vector& units, Index rank, double condition) {
    const Dense<T> null = vectors.rightCols(vectors.cols() - rank);
    const Dense<double> doubt = scaled<double>(units, magnitudes(null).array() + condition, {});
    bounds = beside<double>(magnitudes(differential) * doubt, bounds);
    algebraic = beside<T>(differential * scaled<T>(units, null, {}), algebraic);
    dual = differential * scaled<T>(units.cwiseInverse(), vectors.leftCols(rank), {});
    differential = differential * scaled<T>(units, vectors.leftCols(rank), {});
  }
};

Index rank_of(const Vector& values) {
  return values.size() == 0 ? 0 : (values.array() > 4 * eps * static_cast<double>(values.size()) * values[0]).count();
}

template <class T>
bool is_regular(const Dense<T>& e) {
  return e.rows() == e.cols() && rank_of(singular_values(Equilibration(magnitudes(e)).of(e))) == e.rows();
}

template <class T>
std::pair<Sides<T>, Sides<T>> sides_of(const Dense<T>& e) {
  Sides<T> left(e);
  Sides<T> right(e.adjoint());
  const Dense<T> core = left.differential.adjoint() * e * right.differential;
  if (!is_regular(core)) {
    const Equilibration units(magnitudes(core));
    const Svd<T> svd(units.of(core), true);
    const Index rank = rank_of(svd.s);
    left.divide(svd.u, units.rows, rank, svd.s[0] / svd.s[rank - 1]);
    right.divide(svd.v, units.cols, rank, svd.s[0] / svd.s[rank - 1]);
  }
  return {std::move(left), std::move(right)};
}

/// The index is 1 if the algebraic equations fix the algebraic states, by more than the `noise` of their entries.
template <class T>
void require_index_one(const Dense<T>& constraints, const Dense<double>& noise) {
  const double least = singular_values(Equilibration(noise).of(constraints)).minCoeff();
  if (least <= 8 * eps * std::sqrt(static_cast<double>(noise.rows()))) throw higher_index();
}

template <class T>
Model<T> without_mass(const Model<T>& g, const Dense<T>& e) {
  const Dense<T> solved = solve_equilibrated(e, beside<T>(g.a, g.b));
  return {solved.leftCols(g.states()), solved.rightCols(g.inputs()), g.c, g.d, g.time};
}

}  // namespace

Error higher_index() {
  return {Failure::not_applicable,
          "E is singular and the model has an index of 2 or more, or no unique solution: its algebraic equations do "
          "not fix its algebraic states. Only its frequency response, gain and moments are available; differentiate "
          "the constraints to lower the index"};
}

template <class T>
ExplicitForm<T> explicit_form(const Model<T>& g, const Dense<T>& e) {
  if (is_regular(e)) return {without_mass(g, e), {}, {}, {}};
  const auto [left, right] = sides_of(e);
  const Dense<T> algebraic_rows = left.algebraic.adjoint() * g.a;
  const Dense<T> constraints = algebraic_rows * right.algebraic;
  require_index_one(constraints, left.bounds.transpose() * magnitudes(g.a) * right.bounds);

  const Dense<T> given = beside<T>(algebraic_rows * right.differential, left.algebraic.adjoint() * g.b);
  const Dense<T> fixed = right.algebraic * solve_equilibrated(constraints, given);
  const Dense<T> states = right.differential - fixed.leftCols(right.differential.cols());
  const Dense<T> direct = -fixed.rightCols(g.inputs());
  const Dense<T> equations = left.differential.adjoint();
  const Model<T> smaller{equations * g.a * states, equations * (g.b + g.a * direct), g.c * states, g.d + g.c * direct,
                         g.time};
  return {without_mass<T>(smaller, equations * e * right.differential), states, direct, right.dual.adjoint()};
}

#define INSTANTIATE(T) template decltype(explicit_form<T>) explicit_form<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
