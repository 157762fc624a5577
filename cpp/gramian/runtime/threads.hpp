// The thread pool. How work is divided depends on the thread count alone, never on timing, so results repeat.
#pragma once

#include "gramian/runtime/scalar.hpp"

namespace gramian {

/// At first `OMP_NUM_THREADS` or, without it, the number of processors that the process may run on.
int num_threads();
void set_num_threads(int count);

/// How many threads a step of about `cycles` processor cycles deserves. Inside a task, always one.
int threads_for(double cycles);

namespace detail {
void run_tasks(Index count, void (*call)(const void*, Index), const void* task);
}

/// Calls `task(0)` to `task(count - 1)` on the pool, and rethrows the first exception.
template <class Task>
void parallel_for(Index count, const Task& task) {
  if (count == 1) return task(0);
  const auto call = [](const void* erased, Index i) { (*static_cast<const Task*>(erased))(i); };
  detail::run_tasks(count, call, &task);
}

/// The indices from `begin` up to, but not including, `end`.
struct Range {
  Index begin;
  Index end;

  Index size() const { return end - begin; }
};

/// Piece `part` of [0, size), cut at multiples of `granule` into `parts` nearly equal pieces.
inline Range share(Index size, Index granule, Index parts, Index part) {
  const Index granules = ceil_div(size, granule);
  const auto boundary = [&](Index i) { return std::min(size, granules * i / parts * granule); };
  return parts == 1 ? Range{0, size} : Range{boundary(part), boundary(part + 1)};
}

/// Calls `task(range)` on one piece of [0, size) for each thread that `cycles` of work deserve.
template <class Task>
void parallel_ranges(Index size, Index granule, double cycles, const Task& task) {
  const Index parts = std::min<Index>(threads_for(cycles), ceil_div(size, granule));
  parallel_for(parts, [&](Index part) { task(share(size, granule, parts, part)); });
}

/// The product of some sizes, as a measure of work or memory that cannot overflow.
template <class... Sizes>
constexpr double volume(Sizes... sizes) {
  return (static_cast<double>(sizes) * ...);
}

}  // namespace gramian
