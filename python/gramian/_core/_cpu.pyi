def levels() -> list[str]:
    """The CPU levels that this processor and operating system can run, best last."""
