"""Remake the pictures of this folder by running the pages that show them: python docs/images/make.py

The two benchmark pictures are copies of those that ``python -m benchmarks`` writes.
"""

import contextlib
import re
from pathlib import Path

import matplotlib
from PIL import Image

FOLDER = Path(__file__).resolve().parent
PAGES = ("tutorial.md", "plots.md")
COLOURS = 64


def run(page: Path) -> None:
    blocks = re.findall(r"^```python\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    with contextlib.chdir(FOLDER):
        exec("\n".join(blocks), {})


def shrink(picture: Path) -> None:
    palette = Image.open(picture).convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    palette.save(picture, optimize=True)


if __name__ == "__main__":
    matplotlib.use("Agg")
    for name in PAGES:
        run(FOLDER.parent / name)
    for picture in FOLDER.glob("*.png"):
        if not picture.name.startswith("benchmark-"):
            shrink(picture)
