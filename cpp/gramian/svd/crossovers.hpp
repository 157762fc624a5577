// Where one SVD algorithm gives way to another. Measured with `python -m benchmarks --only sweep`.
#pragma once

#include "gramian/runtime/lanes.hpp"

namespace gramian::crossover {

/// Up to this many rows and columns, even a lone matrix is fastest in a SIMD lane.
inline constexpr Index lone_matrix_in_lane = 4;
/// Stacks go a matrix to a lane up to this many columns and rows (of the tall form).
inline constexpr Index lane_cols = lane_count >= 8 ? 16 : lane_count >= 4 ? 12 : 6;
inline constexpr Index lane_rows = 64;

/// Golub-Reinsch takes whole bidiagonal matrices up to the first size, and the pieces of larger ones up to the second.
inline constexpr Index golub_reinsch_cols = 25;
inline constexpr Index divide_conquer_leaf = 12;

/// The same for the QR algorithm on tridiagonal matrices.
inline constexpr Index tridiagonal_qr_size = 25;
inline constexpr Index tridiagonal_leaf = 16;

/// Singular values alone go through a band matrix from this many columns.
inline constexpr Index two_stage_cols = 500;
inline constexpr Index band_width = 32;

constexpr bool is_tall(Index rows, Index cols) { return 10 * rows >= 17 * cols; }

/// Whether it is faster to take the SVD of the triangle of a QR factorisation than that of the matrix itself.
constexpr bool qr_first(Index rows, Index cols) { return is_tall(rows, cols) && rows * cols > 4000; }

}  // namespace gramian::crossover
