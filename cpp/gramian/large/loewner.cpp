#include "gramian/large/loewner.hpp"

#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

/// An orthonormal basis of the directions in which the outputs, or the inputs, take part. There are few of them
/// even if every stage of a column is an output.
Dense<double> active_directions(const std::vector<ResponseSample>& samples, bool of_inputs, double threshold) {
  const Dense<Complex>& first = samples[0].value;
  const Index width = of_inputs ? first.rows() : first.cols();
  Dense<double> all(of_inputs ? first.cols() : first.rows(), 2 * width * static_cast<Index>(samples.size()));
  if (all.rows() <= 2) return identity<double>(all.rows());
  Index filled = 0;
  for (const ResponseSample& sample : samples) {
    const Dense<Complex> value = of_inputs ? Dense<Complex>(sample.value.transpose()) : sample.value;
    all.middleCols(filled, 2 * width) = beside<double>(value.real(), value.imag());
    filled += 2 * width;
  }
  const Svd<double> svd(all);
  return svd.u.leftCols((svd.s.array() > threshold * svd.s[0]).count());
}

/// The nodes of one Gramian, with the square roots of their weights.
struct Rule {
  std::vector<ResponseSample> nodes;
  std::vector<double> weights;

  Rule(const std::vector<ResponseSample>& samples, std::size_t first) {
    double lower = 0;
    for (std::size_t k = first; k < samples.size(); k += 2) {
      const double here = samples[k].frequency;
      const double upper = k + 2 < samples.size() ? std::sqrt(here) * std::sqrt(samples[k + 2].frequency) : 2 * here;
      nodes.push_back(samples[k]);
      weights.push_back(std::sqrt((upper - std::exchange(lower, upper)) / pi));
    }
  }

  Index size() const { return static_cast<Index>(nodes.size()); }

  /// The weighted real and imaginary parts, one below the other or side by side.
  Dense<double> stacked(bool side_by_side) const {
    const Index p = nodes[0].value.rows();
    const Index m = nodes[0].value.cols();
    Dense<double> all(side_by_side ? p : 2 * p * size(), side_by_side ? 2 * m * size() : m);
    for (Index k = 0; k < 2 * size(); ++k) {
      const Dense<Complex> value = weights[k / 2] * nodes[k / 2].value;
      all.block(side_by_side ? 0 : k * p, side_by_side ? k * m : 0, p, m) =
          k % 2 == 0 ? Dense<double>(value.real()) : Dense<double>(value.imag());
    }
    return all;
  }
};

/// Zo^H Zc from the divided differences of G or, if `shifted`, Zo^H A Zc from those of s G. A node and its conjugate
/// are combined into two real ones.
Dense<double> divided_differences(const Rule& left, const Rule& right, bool shifted) {
  const Index p = left.nodes[0].value.rows();
  const Index m = left.nodes[0].value.cols();
  require_memory(volume(16, p, left.size(), m, right.size(), sizeof(double)), "the Loewner matrices");
  Dense<double> result(2 * p * left.size(), 2 * m * right.size());
  for (Index l = 0; l < right.size(); ++l) {
    poll_interrupt();
    const Complex t(0, right.nodes[l].frequency);
    for (Index k = 0; k < left.size(); ++k) {
      const Complex s(0, left.nodes[k].frequency);
      const double weight = left.weights[k] * right.weights[l] / 2;
      for (Index j = 0; j < m; ++j) {
        for (Index i = 0; i < p; ++i) {
          const Complex at_s = (shifted ? s : 1) * left.nodes[k].value(i, j);
          const Complex at_t = (shifted ? t : 1) * right.nodes[l].value(i, j);
          const Complex near = weight * (at_t - at_s) / (s - t);
          const Complex far = weight * (std::conj(at_t) - at_s) / (s + t);
          result(2 * k * p + i, 2 * l * m + j) = (near + far).real();
          result(2 * k * p + i, (2 * l + 1) * m + j) = (near - far).imag();
          result((2 * k + 1) * p + i, 2 * l * m + j) = (near + far).imag();
          result((2 * k + 1) * p + i, (2 * l + 1) * m + j) = (far - near).real();
        }
      }
    }
  }
  return result;
}

}  // namespace

Model<double> loewner_model(std::vector<ResponseSample> samples, double threshold) {
  const Dense<double> outputs = active_directions(samples, false, threshold);
  const Dense<double> inputs = active_directions(samples, true, threshold);
  const Dense<Complex> to_outputs = outputs.transpose().cast<Complex>();
  const Dense<Complex> from_inputs = inputs.cast<Complex>();
  for (ResponseSample& sample : samples) sample.value = to_outputs * sample.value * from_inputs;

  const Rule observing(samples, 0);
  const Rule reaching(samples, 1);
  const Svd<double> svd(divided_differences(observing, reaching, false));
  const Index order = svd.s.size() == 0 ? 0 : (svd.s.array() > threshold * svd.s[0]).count();
  const Vector units = svd.s.head(order).cwiseSqrt().cwiseInverse();
  const Dense<double> left = scaled<double>({}, svd.u.leftCols(order), units).transpose();
  const Dense<double> right = scaled<double>({}, svd.v.leftCols(order), units);
  return {left * divided_differences(observing, reaching, true) * right,
          left * observing.stacked(false) * inputs.transpose(), outputs * (reaching.stacked(true) * right),
          Dense<double>::Zero(outputs.rows(), inputs.rows())};
}

}  // namespace gramian
