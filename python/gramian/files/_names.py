"""What the name of a column, or the unit under it, suggests. These only break ties between readings."""

import re

_DURATION = r"[mµun]?s|m?secs?|(?:milli)?seconds?|mins?|minutes?|h|hrs?|hours?|d|days?"
_TIME_WORD = r"time|timestamp|date|datetime|seconds|minutes|hours|zeit|temps|tiempo|tid"
# A capital T alone is more often a temperature.
_TIME_NAME = re.compile(rf"(?:t|(?i:{_TIME_WORD}))(?:\s*[\[(].*[\])]|\s*[ _/]\s*(?i:{_DURATION}))?")
_MENTIONS_TIME = re.compile(rf"(?i:{_TIME_WORD}|elapsed|epoch|clock)|^t(?![^\W_])")
_INDEX_NAME = re.compile(r"|T|(?i:k|n|i|index|samples?|step)")
_SUMMARY = re.compile(r"(?i:(?:grand )?totals?|sum|summe|mean|average|avg|min(?:imum)?|max(?:imum)?):?")
_UNIT_IN_NAME = re.compile(rf".*\S\s*[\[(](.+)[\])]|.+[ _/]((?i:{_DURATION}))")
_SYMBOL = r"[kMmcµu]?(?:[gmlLAVWJN]|Pa|Hz|mol|bar[ag]?)|K|deg ?[CF]?|psi[ag]?|ft|[gr]p[mh]|pp[mb]|lb"
_UNIT = re.compile(rf"[\[(].*[\])]|.*[/°%^²³].*|[-1]?|(?i:{_DURATION}|hh:mm.*|yyyy.*)|(?:{_SYMBOL})[23]?")


def is_time_name(name: str) -> bool:
    """Whether ``name`` can mean nothing but the time."""
    return bool(_TIME_NAME.fullmatch(name))


def mentions_time(name: str, unit: str = "") -> bool:
    """Whether a column may be the time, as "Elapsed (s)" is and "Residence time" is not."""
    return bool(_MENTIONS_TIME.search(name) or re.fullmatch(_DURATION, unit, re.IGNORECASE))


def is_index_name(name: str) -> bool:
    """Whether ``name`` suits a column that counts the samples."""
    return bool(_INDEX_NAME.fullmatch(name))


def is_summary(label: str) -> bool:
    """Whether a row with this label may sum up the others."""
    return bool(_SUMMARY.fullmatch(label))


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text))


def unit_in(name: str) -> str:
    """The unit of a name such as "flow (kg/s)" or "time_min", or else an empty string."""
    found = _UNIT_IN_NAME.fullmatch(name)
    return (found[1] or found[2]) if found else ""
