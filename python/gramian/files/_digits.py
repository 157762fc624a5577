"""Many plainly written numbers at once, each rounded correctly.

NumPy's own conversion takes four times as long as finding the fields does. Here a number is its digits as a
whole number, times or over a power of ten. While both are exact, the one operation rounds as it should
(Clinger 1990).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gramian._common import Array

_MOST_DIGITS = 19  # that fit in 64 bits
_WIDEST = 40
# The largest powers of ten that are exact in double precision, and with a mantissa of 64 bits.
_DOUBLE_POWER, _LONG_POWER = 22, 27
_POWERS = np.cumprod(np.r_[1, np.full(_LONG_POWER, 10)].astype(np.longdouble))
_HAS_LONG_MANTISSA = np.finfo(np.longdouble).nmant in (63, 112)


def plain_numbers(cells: Array, decimal: str) -> Array:
    """The values of byte strings such as -1.5e3, and NaN for those that need a closer look."""
    characters, too_long = _by_place(cells)
    place = np.arange(len(characters), dtype=np.uint8)[:, None]
    digit, point = characters - np.uint8(ord("0")) < 10, characters == ord(decimal)
    letter, minus = characters | 0x20 == ord("e"), characters == ord("-")
    sign, filled = minus | (characters == ord("+")), characters > ord(" ")
    first, after_letter = filled > _shifted(filled), _shifted(letter)

    points, letters = _count(point), _count(letter)
    in_exponent = place >= _count(letter.view(np.uint8) * place) + np.uint8(_WIDEST) * (letters == 0)
    in_fraction = place >= _count(point.view(np.uint8) * place) + np.uint8(_WIDEST) * (points == 0)
    leading, trailing = digit > in_exponent, digit & in_exponent
    in_place = digit | letter | (point > in_exponent) | sign & (first | after_letter)
    is_plain = (_count(filled > in_place) == 0) & (_count(first) == 1) & (points <= 1) & ~too_long
    digits, exponent_digits = _count(leading), _count(trailing)
    is_plain &= (digits > 0) & (letters == (exponent_digits > 0)) & (exponent_digits < 4)
    if digits.max() > _MOST_DIGITS:  # The 0 of 0.5 adds nothing to the whole number.
        is_plain &= digits <= _MOST_DIGITS + _count(
            (characters == ord("0")) & (first | _shifted(first & sign))
        )

    power = -_count(leading & in_fraction).astype(np.int16)
    if letters.any():
        scaled = np.flatnonzero(letters) if 8 * np.count_nonzero(letters) < len(letters) else slice(None)
        exponent = _whole_number(characters[:, scaled], trailing[:, scaled]).astype(np.int16)
        power[scaled] += np.where((minus & after_letter)[:, scaled].any(axis=0), -exponent, exponent)
    values = _scaled(_whole_number(characters, leading), power, is_plain)
    values *= 1 - 2 * _count(minus & first).view(np.int8)
    return values.reshape(cells.shape)


def _by_place(cells: Array) -> tuple[Array, Array]:
    """A row for each place and a column for each cell, so that every step runs along the cells."""
    characters = np.ascontiguousarray(cells).view(np.uint8).reshape(cells.size, cells.itemsize)
    lengths = np.strings.str_len(cells).ravel()
    too_long = lengths > _WIDEST
    return characters[:, : max(1, min(_WIDEST, lengths.max()))].T.copy(), too_long


def _count(marked: Array) -> Array:
    return marked.view(np.uint8).sum(axis=0, dtype=np.uint8)


def _shifted(marked: Array) -> Array:
    """Whether the character before is marked."""
    shifted = np.empty_like(marked)
    shifted[0], shifted[1:] = False, marked[:-1]
    return shifted


def _whole_number(characters: Array, chosen: Array) -> Array:
    """The ``chosen`` digits of each cell. Neighbours are joined in pairs, in the narrowest type."""
    value: Array = (characters - np.uint8(ord("0"))) * chosen.view(np.uint8)
    scale: Array = np.uint8(9) * chosen.view(np.uint8) + np.uint8(1)
    types: Iterator[Any] = iter((np.uint8, np.uint16, np.uint32))
    while len(value) > 1:
        dtype, pairs = next(types, np.uint64), len(value) // 2
        left, left_scale = value[::2].astype(dtype), scale[::2].astype(dtype)
        left[:pairs] *= scale[1::2]
        left[:pairs] += value[1::2]
        left_scale[:pairs] *= scale[1::2]
        value, scale = left, left_scale
    return value[0].astype(np.uint64)


def _scaled(whole: Array, power: Array, is_plain: Array) -> Array:
    """whole * 10^power, and NaN where that cannot be had in one rounding."""
    in_double = is_plain & (whole <= 2**53) & (np.abs(power) <= _DOUBLE_POWER)
    values = _times_power(whole.view(np.int64).astype(float), power)
    values[~in_double] = np.nan
    longer = np.flatnonzero((is_plain > in_double) & (np.abs(power) <= _LONG_POWER))
    if longer.size and _HAS_LONG_MANTISSA:
        precise = _times_power(whole[longer].astype(np.longdouble), power[longer])
        rounded = precise.astype(float)
        # Rounding twice can go wrong only from halfway between two doubles, where the other lies as far off.
        twice_off = 2 * (precise - rounded).astype(float)
        is_halfway = (twice_off != 0) & ((rounded + twice_off) - rounded == twice_off)
        values[longer] = np.where(is_halfway, np.nan, rounded)
    return values


def _times_power(numbers: Array, power: Array) -> Array:
    powers = _POWERS.astype(numbers.dtype)
    if (power > 0).any():
        numbers *= powers.take(power, mode="clip")
    numbers /= powers.take(-power, mode="clip")
    return numbers
