// How the library that exports LAPACK's symbols hands a call to a CPU level.
#pragma once

#include <cstdint>

namespace gramian::lapack {

enum class Driver : std::uint8_t { gesvd, gesdd, gelsd, gees, geev, heevd, trsyl };

struct Request {
  Driver driver;
  char type;               ///< s, d, c or z.
  bool has_wide_integers;  ///< Of 64 bits.
  bool has_host;           ///< Whether the program has a LAPACK of its own to turn to.
  bool any_size;           ///< Serve even where the host would be faster.
  void* const* arguments;
};

enum class Outcome : std::uint8_t {
  served,
  query,    ///< For the size of the workspace. It has been answered only if there is no host.
  declined  ///< No input has been changed.
};

struct Answer {
  Outcome outcome;
  int info;  ///< Negative for an argument that is wrong.
};

extern "C" Answer gramian_lapack(const Request* request) noexcept;

}  // namespace gramian::lapack
