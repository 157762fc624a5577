#include <cstdio>

#include "harness.hpp"

namespace gramian::test {
namespace {

std::vector<std::pair<const char*, void (*)()>>& cases() {
  static std::vector<std::pair<const char*, void (*)()>> all;
  return all;
}

}  // namespace

Case::Case(const char* name, void (*run)()) { cases().emplace_back(name, run); }

std::mt19937& generator() {
  static std::mt19937 engine;  // NOLINT(bugprone-random-generator-seed): tests must repeat
  return engine;
}

Plain Plain::adjoint() const {
  Plain result(cols_, rows_);
  for (Index k = 0; k < rows_ * cols_; ++k) result(k / rows_, k % rows_) = std::conj(entries_[k]);
  return result;
}

Plain Plain::plus(const Plain& other, Complex weight) const {
  expect(rows_ == other.rows_ && cols_ == other.cols_, "a sum of unlike shapes");
  Plain result = *this;
  for (Index k = 0; k < rows_ * cols_; ++k) result.entries_[k] += weight * other.entries_[k];
  return result;
}

// Instrumenting the reference product would take most of a sanitized run.
__attribute__((no_sanitize("address", "undefined", "thread"))) Plain Plain::operator*(const Plain& other) const {
  expect(cols_ == other.rows_, "a product of unlike shapes");
  Plain result(rows_, other.cols_);
  const auto* a = reinterpret_cast<const double*>(entries_.data());
  const auto* b = reinterpret_cast<const double*>(other.entries_.data());
  auto* c = reinterpret_cast<double*>(result.entries_.data());
  for (Index j = 0; j < other.cols_; ++j, c += 2 * rows_) {
    for (Index k = 0; k < cols_; ++k, b += 2) {
      const double* column = a + 2 * k * rows_;
      for (Index i = 0; i < 2 * rows_; i += 2) {
        c[i] += column[i] * b[0] - column[i + 1] * b[1];
        c[i + 1] += column[i] * b[1] + column[i + 1] * b[0];
      }
    }
  }
  return result;
}

double Plain::norm() const {
  double sum = 0;
  for (const Complex entry : entries_) sum += std::norm(entry);
  return std::sqrt(sum);
}

}  // namespace gramian::test

int main() {
  int passed = 0;
  int failed = 0;
  for (const auto& [name, run] : gramian::test::cases()) {
    try {
      gramian::set_num_threads(3);
      gramian::test::generator().seed(1);
      run();
      ++passed;
    } catch (const std::exception& error) {
      std::printf("FAILED %s: %s\n", name, error.what());
      ++failed;
    }
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 ? 0 : 1;
}
