"""Every code sample in the README and the manual is run. The samples hold their own assertions."""

import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parent.parent
# The MPI tests run the sample of distributed.md.
PAGES = [
    p for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if p.stem != "distributed"
]


def samples(page):
    return re.findall(r"^```(python|console)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if samples(page)], ids=lambda p: p.name)
def test_the_samples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {}
    for language, code in samples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for command in re.findall(r"^\$ ave-sparse (.*)", code, re.M):
            words = [sys.executable, "-m", "ave_sparse", *command.split()]
            run = subprocess.run(words, capture_output=True, text=True)
            assert run.returncode == 0, run.stderr
    plt.close("all")
