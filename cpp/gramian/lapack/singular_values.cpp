// gesvd, gesdd and gelsd. LAPACK's least workspace for these depends on its path, so only a floor is enforced.
#include "gramian/dense/copy.hpp"
#include "gramian/lapack/call.hpp"
#include "gramian/lapack/crossovers.hpp"
#include "gramian/svd/least_squares.hpp"
#include "gramian/svd/svd.hpp"

namespace gramian::lapack {
namespace {

/// The jobs are gesvd's: A for all vectors, S for the leading ones, O for those in place of A, and N for none.
template <class T>
struct SvdArguments {
  char left_job;
  char right_job;
  View<T> a;
  Real<T>* s;
  View<T> u;
  View<T> vh;

  /// A is at `position`, and the others follow it.
  SvdArguments(Call& call, char left, char right, int position) : left_job(left), right_job(right) {
    const Index m = call.size(position - 2);
    const Index n = call.size(position - 1);
    a = call.matrix<T>(position, m, n);
    s = call.array<Real<T>>(position + 2);
    u = call.matrix_if<T>(left == 'A' || left == 'S', position + 3, m, left == 'A' ? m : count());
    vh = call.matrix_if<T>(right == 'A' || right == 'S', position + 5, right == 'A' ? n : count(), n);
  }

  Index count() const { return std::min(a.rows(), a.cols()); }
  bool has_vectors() const { return left_job != 'N' || right_job != 'N'; }

  void serve(Call& call, SvdMethod method) const {
    if (!call.is_ours(count(), has_vectors() ? smallest::svd : smallest::singular_values) || count() == 0) return;
    const View<T> overwritten = left_job == 'O' ? a.left(count()) : right_job == 'O' ? a.top(count()) : View<T>();
    const Matrix<T> spare(overwritten.rows(), overwritten.cols());
    svd<T>(a, left_job == 'O' ? spare : u, s, right_job == 'O' ? spare : vh, method);
    copy<T>(spare, overwritten);
  }
};

/// The depth of LAPACK's tree of subproblems, whose leaves have up to 25 rows.
Index tree_levels(Index size) { return size > 13 ? std::ilogb(static_cast<double>(size) / 13) : 0; }

}  // namespace

/// Callers choose this driver for the QR iteration, which keeps more of the small values than divide and conquer does.
/// For values alone it takes dqds, as LAPACK does.
template <class T>
void gesvd(Call& call) {
  const SvdArguments<T> problem(call, call.letter(1, "ASON"), call.letter(2, "ASON"), 5);
  call.require(problem.left_job != 'O' || problem.right_job != 'O', 2);
  call.workspace<T>(12, (is_complex<T> ? 3 : 5) * problem.count());
  problem.serve(call, problem.has_vectors() ? SvdMethod::golub_reinsch : SvdMethod::automatic);
}

template <class T>
void gesdd(Call& call) {
  const char job = call.letter(1, "ASON");
  const bool is_tall = call.integer(2) >= call.integer(3);
  const SvdArguments<T> problem(call, job == 'O' && !is_tall ? 'A' : job, job == 'O' && is_tall ? 'A' : job, 4);
  const Index count = problem.count();
  call.workspace<T>(11, count * (is_complex<T> ? 3 : job == 'N' ? 8 : 7 + 3 * count));
  problem.serve(call, SvdMethod::automatic);
}

template <class T>
void gelsd(Call& call) {
  const Index m = call.size(1);
  const Index n = call.size(2);
  const Index sides = call.size(3);
  const Index count = std::min(m, n);
  const View<T> a = call.matrix<T>(4, m, n);
  const View<T> b = call.matrix<T>(6, std::max(m, n), sides);
  call.workspace<T>(11, 2 * count);
  const Index levels = tree_levels(count);
  call.report_length<Index>(is_complex<T> ? 14 : 13, std::max<Index>(1, (3 * levels + 11) * count));
  if constexpr (is_complex<T>) {
    call.report_length<Real<T>>(
        13, (60 + 8 * levels) * count + 75 * sides + std::max<Index>(676, n * (1 + sides) + 2 * sides));
  }
  if (!call.is_ours(count, smallest::least_squares)) return;

  using W = Wide<T>;
  const auto widened = [](View<T> x, Matrix<W>& spare) -> Operand<W> {
    if constexpr (std::is_same_v<T, W>) return x;
    convert<T>(x, spare = Matrix<W>(x.rows(), x.cols()));
    return spare;
  };
  const double asked = *call.array<Real<T>>(9);
  Matrix<W> spares[2];
  const Matrix<W> x(n, sides);
  const LeastSquaresFit fit = least_squares<W>(widened(a, spares[0]), widened(b.top(m), spares[1]),
                                               asked > 0 && asked < 1 ? asked : epsilon<T> / 2, x);
  b.set_zero();
  convert<W>(x, b.top(n));
  // All that LAPACK promises of the rows below X is that their squares add up to the squared residual.
  for (Index j = 0; m > n && j < sides; ++j) b(n, j) = static_cast<Real<T>>(fit.misfits[j]);
  std::copy(fit.s.begin(), fit.s.end(), call.array<Real<T>>(8));
  call.set_integer(10, fit.rank);
}

#define INSTANTIATE(T)           \
  template void gesvd<T>(Call&); \
  template void gesdd<T>(Call&); \
  template void gelsd<T>(Call&);
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian::lapack
