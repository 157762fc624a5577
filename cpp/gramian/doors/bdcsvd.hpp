// The SVD, under the interface of Eigen::BDCSVD.
#pragma once

#include "gramian/doors/convert.hpp"

namespace gramian {

/// `Options` and the `options` of a call both take Eigen::ComputeThinU, ComputeFullU, ComputeThinV and ComputeFullV.
/// As in Eigen, an entry that is not finite shows in `info()`. Other failures throw `Error`.
template <class MatrixType_, int Options = 0>
class BDCSVD {
 public:
  using MatrixType = MatrixType_;
  using Scalar = typename MatrixType::Scalar;
  using RealScalar = Real<Scalar>;
  using MatrixUType = door::Plain<Scalar>;
  using MatrixVType = door::Plain<Scalar>;
  using SingularValuesType = door::Column<RealScalar>;

  BDCSVD() = default;
  BDCSVD(Index rows, Index cols, unsigned options = Options) : rows_(rows), cols_(cols), options_(options) {}
  template <class X>
  BDCSVD(const Eigen::MatrixBase<X>& a, unsigned options = Options) {
    compute(a, options);
  }

  template <class X>
  BDCSVD& compute(const Eigen::MatrixBase<X>& a) {
    return compute(a, options_);
  }

  /// The factors are found before the old ones are dropped, so `a` may be made of those.
  template <class X>
  BDCSVD& compute(const Eigen::MatrixBase<X>& a, unsigned options) {
    BDCSVD next(a.rows(), a.cols(), options);
    next.threshold_ = threshold_;
    try {
      door::table<Scalar>().svd(
          *door::Argument<Scalar>(a), (options & Eigen::ComputeFullU) != 0, (options & Eigen::ComputeFullV) != 0,
          {door::room(next.u_, next.computeU()), door::room(next.s_), door::room(next.v_, next.computeV())});
      next.info_ = Eigen::Success;
    } catch (const Error& error) {
      if (error.failure() != Failure::non_finite) throw;
      next.s_.setConstant(std::numeric_limits<RealScalar>::quiet_NaN());
      for (MatrixUType* factor : {&next.u_, &next.v_})
        factor->setConstant(std::numeric_limits<RealScalar>::quiet_NaN());
    }
    return *this = std::move(next);
  }

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Eigen::ComputationInfo info() const { return info_; }
  bool computeU() const { return (options_ & (Eigen::ComputeFullU | Eigen::ComputeThinU)) != 0; }
  bool computeV() const { return (options_ & (Eigen::ComputeFullV | Eigen::ComputeThinV)) != 0; }

  const SingularValuesType& singularValues() const { return s_; }
  const MatrixUType& matrixU() const { return if_computed(computeU(), &u_); }
  const MatrixVType& matrixV() const { return if_computed(computeV(), &v_); }

  Index nonzeroSingularValues() const { return (s_.array() > 0).count(); }
  Index rank() const {
    if (s_.size() == 0) return 0;
    return (s_.array() >= std::max(threshold() * s_[0], std::numeric_limits<RealScalar>::min())).count();
  }
  RealScalar threshold() const {
    return threshold_ >= 0 ? threshold_ : static_cast<RealScalar>(std::max<Index>(s_.size(), 1)) * epsilon<Scalar>;
  }
  BDCSVD& setThreshold(RealScalar threshold) {
    threshold_ = threshold;
    return *this;
  }
  BDCSVD& setThreshold(Eigen::Default_t /*tag*/) { return setThreshold(-1); }
  /// Has no effect: the core chooses its own crossovers.
  void setSwitchSize(int /*size*/) {}

  /// The shortest X that minimises |B - A X|.
  template <class B>
  Eigen::Matrix<Scalar, Eigen::Dynamic, B::ColsAtCompileTime> solve(const Eigen::MatrixBase<B>& b) const {
    if (b.rows() != rows_) throw Error(Failure::shape, "b must have as many rows as the matrix");
    const Index kept = info_ == Eigen::Success ? rank() : s_.size();
    const door::Plain<Scalar> weights = matrixU().leftCols(kept).adjoint() * b;
    return matrixV().leftCols(kept) * (s_.head(kept).cwiseInverse().asDiagonal() * weights);
  }

 private:
  static const MatrixUType& if_computed(bool is_computed, const MatrixUType* factor) {
    if (!is_computed) throw Error(Failure::not_applicable, "ask for singular vectors with ComputeThinU | ComputeThinV");
    return *factor;
  }

  Index rows_ = 0;
  Index cols_ = 0;
  unsigned options_ = Options;
  RealScalar threshold_ = -1;
  Eigen::ComputationInfo info_ = Eigen::InvalidInput;
  MatrixUType u_;
  SingularValuesType s_;
  MatrixVType v_;
};

template <class X>
BDCSVD(const Eigen::MatrixBase<X>&, unsigned = 0) -> BDCSVD<typename X::PlainObject>;

}  // namespace gramian
