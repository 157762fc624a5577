#include <atomic>
#include <thread>

#include "gramian/dense/product.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "harness.hpp"

namespace gramian::test {
namespace {

const Case tasks_run_once("every task runs once", [] {
  for (Index count = 0; count < 200; ++count) {
    std::vector<int> runs(count);
    parallel_for(count, [&](Index i) { ++runs[i]; });
    expect(std::count(runs.begin(), runs.end(), 1) == count, "a task was lost or repeated");
  }
});

const Case task_failures("a task's failure reaches the caller", [] {
  expect_failure(Failure::singular, [] {
    parallel_for(50, [](Index i) {
      if (i == 31) throw Error(Failure::singular, "from a task");
    });
  });
});

const Case shared_pool("callers on several threads get the same bits", [] {
  const Matrix<double> a = random_matrix<double>(150, 150);
  const Plain expected = product<double>(a, a);
  std::atomic<int> wrong{0};
  std::vector<std::thread> callers(6);
  for (std::thread& caller : callers) {
    caller = std::thread([&] {
      for (int round = 0; round < 5; ++round) wrong += (Plain(product<double>(a, a)) - expected).norm() == 0 ? 0 : 1;
    });
  }
  for (std::thread& caller : callers) caller.join();
  expect(wrong == 0, "a product differed");
});

const Case interruption("an interrupt ends tasks that would run for ever", [] {
  const InterruptScope scope([] { return true; });
  try {
    parallel_for(3, [](Index /*task*/) {
      for (;;) poll_interrupt();
    });
  } catch (const Interrupted&) {
    return;
  }
  expect(false, "no interrupt");
});

const Case float_mode("tasks flush subnormal numbers only while their caller does", [] {
  const auto count_flushed = [] {
    std::atomic<int> flushed{0};
    parallel_for(64, [&](Index /*task*/) {
      const volatile double smallest = std::numeric_limits<double>::min();
      const volatile double half = smallest / 2;
      flushed += half == 0 ? 1 : 0;
    });
    return flushed.load();
  };
  {
    const FlushSubnormals flush;
    expect(count_flushed() == (FlushSubnormals::active() ? 64 : 0), "some task did not follow its caller");
  }
  expect(count_flushed() == 0, "the mode outlived its scope");
});

const Case refusal("a matrix that cannot fit is refused", [] {
  expect_failure(Failure::no_memory, [] { const Matrix<double> huge(Index{1} << 40, Index{1} << 40); });
});

}  // namespace
}  // namespace gramian::test
