"""Numbers as the tables show them."""

KB, MB, GB = 10**3, 10**6, 10**9


def digits(value: float) -> str:
    """Three significant digits, and never an exponent for a large number."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def times(ratio: float) -> str:
    return f"{digits(ratio)}x"


def duration(seconds: float) -> str:
    unit, name = (1, "s") if seconds >= 1 else (1e-3, "ms") if seconds >= 1e-3 else (1e-6, "us")
    return f"{digits(seconds / unit)} {name}"


def memory(size: float) -> str:
    unit, name = (GB, "GB") if size >= GB else (MB, "MB") if size >= MB else (KB, "kB")
    return f"{digits(size / unit)} {name}"
