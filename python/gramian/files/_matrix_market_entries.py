"""Checking the entries of a Matrix Market file, as fast as SciPy reads them.

SciPy stops at the first character of a number that it does not expect, and takes 1,5 or 1-5 for 1. Every
rule of a number concerns a character that is no digit, its neighbours of that sort, and whether digits lie
between them. So only those characters are looked at, all at once.
"""

import numpy as np


def count_entries(lines: bytes, fields: int, whole_fields: int) -> int | None:
    """The number of ``lines``, each ended by a line feed, or None unless all are plainly written entries.

    An entry is ``fields`` numbers, of which the first ``whole_fields`` have neither point nor exponent.
    """
    text = np.frombuffer(b"".join((b"\n", lines, b"\n")), np.uint8)
    places = np.flatnonzero(text - np.uint8(ord("0")) > 9)
    marks, digits_between = text.take(places, mode="wrap"), places[1:] - places[:-1] > 1
    line_end = marks == ord("\n")
    blank = line_end | (marks == ord(" ")) | (marks == ord("\t")) | (marks == ord("\r"))
    point, exponent, minus = marks == ord("."), marks | 0x20 == ord("e"), marks == ord("-")
    sign = minus | (marks == ord("+"))
    opens_number = blank.copy()
    opens_number[1:] |= minus[1:] & blank[:-1] & ~digits_between

    before, this, after = slice(None, -2), slice(1, -1), slice(2, None)
    digits_before, digits_after = digits_between[:-1], digits_between[1:]
    in_place = (
        blank[this]
        | opens_number[this] & (digits_after | point[after])
        | point[this] & opens_number[before] & (digits_before | digits_after)
        | exponent[this]
        & (point[before] | opens_number[before] & digits_before)
        & (digits_after | sign[after])
        | sign[this] & exponent[before] & ~digits_before & digits_after
    )
    number_ends = np.flatnonzero(blank[this] & (digits_before | ~blank[before]))
    count = np.count_nonzero(line_end[this])
    if not in_place.all() or len(number_ends) != fields * count:
        return None
    ends = number_ends.reshape(-1, fields)
    if (
        not line_end[this].take(ends[:, -1]).all()
    ):  # Blanks after the last number, or a line of another length.
        line_ends = np.flatnonzero(line_end[this])
        if (ends[:, -1] > line_ends).any() or (line_ends[:-1] >= ends[1:, 0]).any():
            return None
    return (
        int(count) if all(opens_number.take(ends[:, field]).all() for field in range(whole_fields)) else None
    )
