// The QR algorithm, from Hessenberg form to Schur form.
#pragma once

#include "gramian/schur/blocks.hpp"

namespace gramian {

/// `s.t` is upper Hessenberg, and at the working size.
template <class T>
void iterate_to_schur_form(Similarity<T> s);

}  // namespace gramian
