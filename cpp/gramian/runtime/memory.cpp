#include "gramian/runtime/memory.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdint>
#include <fstream>

#include "gramian/runtime/error.hpp"

namespace gramian {
namespace {

constexpr double always_granted = 1 << 26;
constexpr std::size_t huge_page = std::size_t{1} << 21;

double machine_memory() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const char* path : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    double container_limit = 0;
    if (std::ifstream(path) >> container_limit) bytes = std::min(bytes, container_limit);
  }
  return bytes;
}

double memory_limit() {
  static const double machine = machine_memory();
  rlimit address_space{};
  const bool capped = getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY;
  return capped ? std::min(machine, static_cast<double>(address_space.rlim_cur)) : machine;
}

std::string gigabytes(double bytes) { return to_text(std::round(bytes / 1e7) / 100) + " GB"; }

}  // namespace

void require_memory(double bytes, const char* what) {
  if (bytes <= always_granted) return;
  const double limit = memory_limit();
  if (bytes <= limit) return;
  throw Error(Failure::no_memory, std::string(what) + " needs " + gigabytes(bytes) +
                                      " of memory, but this process can have only " + gigabytes(limit));
}

Storage::Storage(double bytes) {
  if (bytes == 0) return;
  require_memory(bytes, "a work array");
  const auto size = static_cast<std::size_t>(bytes);
  const std::size_t alignment = size >= 2 * huge_page ? huge_page : cache_line;
  std::size_t space = size + alignment;
  block_.reset(std::malloc(space));
  if (!block_) throw Error(Failure::no_memory, "no memory is left for a work array of " + gigabytes(bytes));
  start_ = block_.get();
  std::align(alignment, size, start_, space);
#ifdef MADV_HUGEPAGE
  // Walking along the rows of a large matrix otherwise misses the TLB at every step.
  if (alignment == huge_page) madvise(start_, size, MADV_HUGEPAGE);
#endif
}

}  // namespace gramian
