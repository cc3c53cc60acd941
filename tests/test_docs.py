"""The examples run, and the manual names the whole public interface."""

import dataclasses
import doctest
import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import fmk

from .support import ROOT, run

PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
WITH_CODE = sorted(path for path, text in PAGES.items() if "```python" in text)


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda path: path.name)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL))
    assert "fmk." in code
    exec(compile(code, page.name, "exec"), {})
    plt.close("all")


PUBLIC = {
    f"{module.__name__}.{name}": value
    for module in (fmk, fmk.datasets, fmk.plot, fmk.reference)
    for name in module.__all__
    if callable(value := getattr(module, name))
    # Results are shown by the functions that return them.
    and not (dataclasses.is_dataclass(value) or hasattr(value, "_fields"))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_docstring_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={"fmk": fmk, "np": np}):
        runner.run(example)
    plt.close("all")
    assert runner.tries > runner.failures == 0


def test_links_lead_to_files():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_reference_names_everything_public():
    names = [*fmk.__all__, *fmk.FunctionalKMeans().get_params()]
    names += [name for module in (fmk.datasets, fmk.plot, fmk.reference) for name in module.__all__]
    text = PAGES[ROOT / "docs" / "api.md"]
    missing = [name for name in names if not re.search(rf"`(fmk\.)?{name}\b", text)]
    assert missing == ["__version__"]


def test_the_demo():
    shown = run(sys.executable, ROOT / "examples" / "growth.py")
    l2, given, default = map(float, re.findall(r"([\d.]+) correct", shown))
    assert "instruction set" in shown
    assert l2 == 0.645
    assert min(given, default) >= 0.92


def test_the_service_flags_the_broken_curve():
    shown = run(sys.executable, ROOT / "examples" / "service.py")
    assert re.findall(r"broken (.*)", shown) == ["[]", "[7]", "[]"]


def test_the_pictures_are_redrawn(tmp_path):
    run(sys.executable, ROOT / "examples" / "pictures.py", tmp_path)
    drawn = {path.name for path in tmp_path.iterdir()}
    assert drawn == {path.name for path in ROOT.glob("docs/*.png")} - {"speed.png"}


def test_the_paper_reruns(tmp_path):
    run(sys.executable, ROOT / "examples" / "paper.py", "--replications", 2, "--out", tmp_path)
    assert "| growth | L2 | 0.645 |" in (tmp_path / "summary.md").read_text()
    for pattern in ("*-confusion.md", "*-boxes.png"):
        assert len(list(tmp_path.glob(pattern))) == 5
