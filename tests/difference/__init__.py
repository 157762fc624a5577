"""Tests by difference: gramian and a peer answer the same input, and both are compared with the truth."""
