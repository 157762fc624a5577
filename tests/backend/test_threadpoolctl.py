import subprocess
import sys

import pytest

LIMITING = """
gramian.set_num_threads(3)
print([pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "gramian"])
with threadpoolctl.threadpool_limits(1):
    print(gramian.get_num_threads())
with threadpoolctl.threadpool_limits(1, user_api="blas"):
    print(gramian.get_num_threads())
"""


def output_of(script):
    return subprocess.run(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, check=True
    ).stdout


@pytest.mark.parametrize("imports", ["gramian, threadpoolctl", "threadpoolctl, gramian"])
def test_the_pool_is_seen_and_limited_in_either_order_of_import(imports):
    assert output_of(f"import {imports}{LIMITING}").split() == ["[3]", "1", "3"]


def test_threadpoolctl_is_neither_imported_early_nor_changed():
    script = """
import sys, gramian
print("threadpoolctl" in sys.modules)
import threadpoolctl
print("gramian" in type(threadpoolctl.__loader__).__module__)
"""
    assert output_of(script).split() == ["False", "False"]
