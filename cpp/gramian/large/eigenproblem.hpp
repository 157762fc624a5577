// A few poles of a sparse model at a time, by shift and invert. Those that are found can be set aside.
#pragma once

#include <optional>

#include "gramian/equations/solvability.hpp"
#include "gramian/large/krylov_schur.hpp"
#include "gramian/sparse/pencil.hpp"
#include "gramian/systems/model.hpp"

namespace gramian {

struct Pole {
  Complex value;
  Stability verdict;
};

/// Some poles, by the bases V and W of their right and left subspaces, with W^H E V = I.
struct Cluster {
  Dense<Complex> right;
  Dense<Complex> left;
  double gap = 0;  ///< About the distance to the next pole.
};

class Eigenproblem {
 public:
  /// Takes a sparse model, which must outlive this. Its B and C are not read.
  explicit Eigenproblem(const Model<Complex>& g);

  const Model<Complex>& model() const { return g_; }
  const Pencil<Complex>& pencil() const { return pencil_; }
  double rate() const { return rate_; }
  const Cluster& set_aside() const { return aside_; }

  /// The `count` poles nearest to `target`, or nothing if they do not converge.
  std::optional<Points> poles_near(Complex target, Index count) const;
  /// The same with their subspaces. With a `count` of zero, as many as stand apart from the rest.
  std::optional<Cluster> cluster_near(Complex target, Index count = 0) const;
  /// As in a dense model, a pole is marginal if rounding the entries of A could decide on its side.
  std::vector<Pole> judge(const Cluster& cluster) const;

  void deflate(const Cluster& cluster);
  void restore() { aside_ = {aside_.right.leftCols(0), aside_.left.leftCols(0)}; }
  /// X without its components along the poles that are set aside.
  Dense<Complex> deflated(Dense<Complex> x, bool adjoint = false) const;

 private:
  struct Search;
  std::unique_ptr<Search> search_near(Complex target, Index count) const;
  std::optional<Points> poles_by_square(const Search& search) const;
  /// (A - shift E)^-1 E X, or with adjoints, beside the poles that are set aside.
  Dense<Complex> inverted(const ShiftedLu<Complex>& lu, const Dense<Complex>& x, bool adjoint) const;
  std::unique_ptr<KrylovSchur> iteration(const ShiftedLu<Complex>& lu, Index count, bool adjoint) const;

  const Model<Complex>& g_;
  Pencil<Complex> pencil_;
  double rate_;
  Cluster aside_;
};

}  // namespace gramian
