// Checks the arguments of <gramian/eigen.hpp>, and calls the core.
#include "gramian/doors/table.hpp"

#include "gramian/algebra/riccati.hpp"
#include "gramian/equations/dense.hpp"
#include "gramian/hankel/hankel.hpp"
#include "gramian/hermitian/eigh.hpp"
#include "gramian/reduction/balancing.hpp"
#include "gramian/schur/eigenvectors.hpp"
#include "gramian/svd/svd.hpp"

namespace gramian::door {
namespace {

std::string shape_text(Index rows, Index cols) { return std::to_string(rows) + " x " + std::to_string(cols); }

template <class T>
void require(const char* name, Operand<T> x, Index rows, Index cols) {
  if (x.rows != rows || x.cols != cols) {
    throw Error(Failure::shape,
                std::string(name) + " must be " + shape_text(rows, cols) + ", but is " + shape_text(x.rows, x.cols));
  }
  largest_finite_entry<T>(x, name);
}

template <class T>
void require_square(const char* name, Operand<T> x) {
  require(name, x, x.rows, x.rows);
}

void require_between(const char* name, Index value, Index least, Index most) {
  if (value >= least && value <= most) return;
  throw Error(Failure::shape, std::string(name) + " must be from " + std::to_string(least) + " to " +
                                  std::to_string(most) + ", but is " + std::to_string(value));
}

template <class T>
void require_hermitian(const char* name, Operand<T> x) {
  const Dense<T> whole = dense(x);
  if (size_of<T>(whole - whole.adjoint()) <= 100 * eps * size_of(whole)) return;
  throw Error(Failure::not_applicable, std::string(name) + " must be symmetric, or Hermitian if it is complex");
}

template <class T>
void deliver(AnyLayout<T> result, Room<T> room) {
  if (room.wanted()) copy<T>(result, room.of_size(result.rows, result.cols));
}

template <class T>
void deliver(const std::vector<T>& values, Room<T> room) {
  std::copy(values.begin(), values.end(), room.of_size(static_cast<Index>(values.size()), 1).data());
}

template <class T>
void decompose(Operand<T> a, bool full_u, bool full_v, TripletRooms<T> to) {
  const Index count = std::min(a.rows, a.cols);
  const Matrix<T> vh = to.v.wanted() ? Matrix<T>(full_v ? a.cols : count, a.cols) : Matrix<T>();
  svd<T>(a, to.u.of_size(a.rows, full_u ? a.rows : count), to.s.of_size(count, 1).data(), vh);
  deliver<T>(vh.adjoint(), to.v);
}

template <class T>
void deliver_triplets(const LinearOperator<T>& a, Index count, double tolerance, TripletRooms<T> to) {
  const Index most = std::min(a.rows, a.cols);
  require_between("the number of triplets", count, 1, most);
  if (!(tolerance > 0) || tolerance >= 1) throw Error(Failure::not_applicable, "the tolerance must be between 0 and 1");
  TripletRequest request{count};
  request.tolerance = std::max(tolerance, 100 * eps);
  request.max_products += 100 * most;
  const Triplets<T> found = leading_triplets<T>(a, request);
  if (!found.converged) throw Error(Failure::no_convergence, "the triplets did not converge; raise the tolerance");
  deliver<T>(found.u, to.u);
  deliver(found.s, to.s);
  deliver<T>(found.v, to.v);
}

template <class T>
void adaptive_svd(Operand<T> a, Index count, double tolerance, TripletRooms<T> to) {
  largest_finite_entry<T>(a, "a");
  deliver_triplets(dense_operator<T>(a), count, tolerance, to);
}

template <class T>
void hankel_svd(Operand<T> record, Index outputs, Index block_rows, Index count, double tolerance, TripletRooms<T> to) {
  largest_finite_entry<T>(record, "samples");
  require_between("the number of outputs", outputs, 1, record.cols);
  if (record.cols % outputs != 0) throw Error(Failure::shape, "samples must have a column for each output and input");
  require_between("the number of block rows", block_rows, 1, record.rows);
  deliver_triplets(Hankel<T>(record.transposed(), outputs, block_rows).as_operator(), count, tolerance, to);
}

template <class T>
void schur_form(Operand<T> a, Room<T> t, Room<T> z) {
  require_square("a", a);
  const SchurForm<T> form = unitary_schur<T>(a);
  deliver<T>(form.t, t);
  deliver<T>(form.z, z);
}

template <class T>
void general_eigenpairs(Operand<T> a, Room<Complex> values, Room<Complex> vectors) {
  require_square("a", a);
  if (!vectors.wanted()) return deliver(eigenvalues<T>(a), values);
  const Eigenpairs<T> pairs = eigenpairs<T>(a);
  deliver(pairs.values, values);
  unpack_eigenvectors<T>(pairs.vectors, pairs.values.data(), vectors.of_size(a.rows, a.rows));
}

template <class T>
void hermitian_eigenpairs(Operand<T> a, Room<double> values, Room<T> vectors) {
  if (a.rows != a.cols) require_square("a", a);  // The upper triangle may hold anything.
  deliver<T>(eigh<T>(a, values.of_size(a.rows, 1).data(), vectors.wanted()), vectors);
}

template <class T>
void lyapunov(Operand<T> a, Operand<T> q, Time time, Room<T> x) {
  require_square("a", a);
  require("q", q, a.rows, a.rows);
  solve_lyapunov<T>(schur<T>(a, true).view(a), copy_of<T>(q, -1), x.of_size(q.rows, q.cols), time);
}

template <class T>
void sylvester(Operand<T> a, Operand<T> b, Operand<T> q, Time time, Room<T> x) {
  require_square("a", a);
  require_square("b", b);
  require("q", q, a.rows, b.rows);
  solve_sylvester<T>(schur<T>(a, true).view(a), schur<T>(b, true).view(b), q, x.of_size(q.rows, q.cols), time);
}

template <class T>
void riccati(Operand<T> a, Operand<T> b, Operand<T> q, Operand<T> r, Time time, Room<T> x) {
  require_square("a", a);
  require("b", b, a.rows, b.cols);
  require("q", q, a.rows, a.rows);
  require("r", r, b.cols, b.cols);
  require_hermitian("q", q);
  require_hermitian("r", r);
  deliver<T>(operand(solve_riccati<T>({dense(a), dense(b), dense(q), dense(r), {}, {}, time})), x);
}

template <class T>
void balanced_truncation(Operand<T> a, Operand<T> b, Operand<T> c, Index order, Time time, Room<T> reduced_a,
                         Room<T> reduced_b, Room<T> reduced_c, Room<double> hsv) {
  require_square("a", a);
  require("b", b, a.rows, b.cols);
  require("c", c, c.rows, a.rows);
  require_between("the order", order, 0, a.rows);
  const Model<T> g{dense(a), dense(b), dense(c), Dense<T>::Zero(c.rows, b.cols), time};
  const auto [zc, zo] = gramian_factors(g, Modes<T>(g));
  const Balancing<T> balancing = balance<T>(zc, zo);
  const Projection<T> states = leading_states<T>(zc, zo, balancing, std::min(order, balancing.minimal_order));
  const Model<T> reduced = g.projected(states.left, states.right);
  deliver<T>(operand(reduced.a), reduced_a);
  deliver<T>(operand(reduced.b), reduced_b);
  deliver<T>(operand(reduced.c), reduced_c);
  std::vector<double> values(balancing.hsv.begin(), balancing.hsv.end());
  values.resize(a.rows);
  deliver(values, hsv);
}

template <class T>
constexpr Table<T> table{
    decompose<T>, adaptive_svd<T>, hankel_svd<T>, schur_form<T>,         general_eigenpairs<T>, hermitian_eigenpairs<T>,
    lyapunov<T>,  sylvester<T>,    riccati<T>,    balanced_truncation<T>};

template <class T>
constexpr SingleTable<T> single_table{decompose<T>};

}  // namespace

extern "C" const Tables gramian_tables{&table<double>, &table<Complex>, &single_table<float>,
                                       &single_table<std::complex<float>>, set_num_threads};

}  // namespace gramian::door
