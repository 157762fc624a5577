"""gramian against its peers, with the error beside every time. Run ``python -m benchmarks --help``."""
