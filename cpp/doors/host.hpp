// Finds the LAPACK that a call would have reached without us.
#pragma once

namespace gramian::lapack {

struct Host {
  void* routine = nullptr;         ///< Null if the program has no LAPACK of its own.
  bool has_wide_integers = false;  ///< As the library says of itself; its plain names do not tell.
};

/// `caller` is the address to which the call returns. Slow.
Host find_host(const char* symbol, const void* caller);

}  // namespace gramian::lapack
