// The arguments of a call of LAPACK, by their positions in its documentation, which count from 1.
#pragma once

#include <cstring>

#include "gramian/dense/matrix.hpp"
#include "gramian/lapack/request.hpp"

namespace gramian::lapack {

/// Reading an argument checks it. A driver reads them all, and goes on only if the call `is_ours`.
class Call {
 public:
  explicit Call(const Request& request) : request_(request) {}

  template <class T>
  T* array(int position) const {
    return static_cast<T*>(request_.arguments[position - 1]);
  }

  Index integer(int position) const {
    return request_.has_wide_integers ? *array<std::int64_t>(position) : *array<std::int32_t>(position);
  }

  void set_integer(int position, Index value) const {
    if (request_.has_wide_integers) {
      *array<std::int64_t>(position) = value;
    } else {
      *array<std::int32_t>(position) = static_cast<std::int32_t>(value);
    }
  }

  void require(bool holds, int position) {
    if (!holds && (answer_.info == 0 || position < -answer_.info)) answer_.info = -position;
  }

  /// In upper case.
  char letter(int position, const char* allowed) {
    const char given = *array<char>(position);
    const char upper = given >= 'a' && given <= 'z' ? static_cast<char>(given - 'a' + 'A') : given;
    require(upper != '\0' && std::strchr(allowed, upper) != nullptr, position);
    return upper;
  }

  Index size(int position) {
    require(integer(position) >= 0, position);
    return integer(position);
  }

  /// Its leading dimension is the next argument.
  template <class T>
  View<T> matrix(int position, Index rows, Index cols) {
    require(integer(position + 1) >= std::max<Index>(rows, 1), position + 1);
    return {array<T>(position), rows, cols, integer(position + 1)};
  }

  /// A matrix that is referenced only if it is `wanted`.
  template <class T>
  View<T> matrix_if(bool wanted, int position, Index rows, Index cols) {
    return matrix<T>(position, wanted ? rows : 0, wanted ? cols : 0);
  }

  /// Its length is the next argument. The core never uses it, but a length below `least` is an error in LAPACK.
  template <class T>
  void workspace(int position, Index least) {
    const Index given = integer(position + 1);
    is_query_ = is_query_ || given == -1;
    if (given < std::max<Index>(least, 1) && short_workspace_ == 0) short_workspace_ = position + 1;
    // What was given serves the host too, should the next call go there.
    report_length<T>(position, std::max({given, least, Index{1}}));
  }

  /// Promises `length` in the first entry of a work array. T is Index for an array of LAPACK's integers.
  template <class T>
  void report_length(int position, Index length) {
    lengths_[length_count_++] = {position, length, &Call::write_length<T>};
  }

  /// Whether to go on and compute. `size` is that of the problem, and `smallest` the one from which the core is faster.
  bool is_ours(Index size, Index smallest) {
    if (!is_query_) require(short_workspace_ == 0, short_workspace_);
    if (answer_.info != 0) return false;
    if (is_query_) answer_.outcome = Outcome::query;
    if (request_.has_host && (is_query_ || size == 0 || (size < smallest && !request_.any_size))) return false;
    for (int k = 0; k < length_count_; ++k) (this->*lengths_[k].write)(lengths_[k].position, lengths_[k].length);
    if (!is_query_) answer_.outcome = Outcome::served;
    return !is_query_;
  }

  bool has_host() const { return request_.has_host; }
  void warn(Index info) { answer_.info = static_cast<int>(info); }
  Answer answer() const { return answer_; }

 private:
  struct Length {
    int position;
    Index length;
    void (Call::*write)(int, Index) const;
  };

  template <class T>
  void write_length(int position, Index length) const {
    if constexpr (std::is_same_v<T, Index>) {
      set_integer(position, length);
    } else {
      const auto rounded = static_cast<Real<T>>(length);
      *array<T>(position) = static_cast<Index>(rounded) < length ? rounded * (1 + epsilon<T>) : rounded;
    }
  }

  const Request& request_;
  Answer answer_{Outcome::declined, 0};
  bool is_query_ = false;
  int short_workspace_ = 0;
  Length lengths_[3]{};
  int length_count_ = 0;
};

// The drivers change no input until nothing can fail any more, so after an exception the host can take over.
template <class T>
void gesvd(Call& call);
template <class T>
void gesdd(Call& call);
template <class T>
void gelsd(Call& call);
template <class T>
void gees(Call& call);
template <class T>
void geev(Call& call);
template <class T>
void heevd(Call& call);
template <class T>
void trsyl(Call& call);

}  // namespace gramian::lapack
