// Aligned storage, and early refusal of what cannot fit.
#pragma once

#include <cstdlib>
#include <memory>

#include "gramian/runtime/scalar.hpp"

namespace gramian {

inline constexpr Index cache_line = 64;

/// Throws, naming `what` and its size, if the machine or the process's limits cannot provide `bytes`.
void require_memory(double bytes, const char* what);

/// Uninitialised memory that starts on a cache line.
class Storage {
 public:
  Storage() = default;
  explicit Storage(double bytes);

  template <class T>
  T* as() const {
    return static_cast<T*>(start_);
  }

 private:
  struct Free {
    void operator()(void* block) const { std::free(block); }
  };
  std::unique_ptr<void, Free> block_;
  void* start_ = nullptr;
};

}  // namespace gramian
