"""The examples run, and the manual names the whole public interface."""

import dataclasses
import doctest
import inspect
import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import fmk

from .support import ROOT, run

PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]}
WITH_CODE = sorted(path for path, text in PAGES.items() if "```python" in text)


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda path: f"{path.parent.name}/{path.name}")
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


def test_the_reference_lists_everything_public():
    names = {
        f"{module.__name__}.{name}"
        for module in (fmk, fmk.datasets, fmk.plot, fmk.reference)
        for name in module.__all__
        if callable(getattr(module, name))
    }
    text = PAGES[ROOT / "docs" / "reference" / "api.md"]
    assert set(re.findall(r"^   (fmk\.\S+)$", text, re.MULTILINE)) == names


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.endswith("Warning")])
def test_each_public_docstring_names_its_parameters(name):
    headings = re.findall(r"^([\w*, ]+?)(?: : .*)?$", inspect.getdoc(PUBLIC[name]), re.MULTILINE)
    documented = {word.strip("*") for heading in headings for word in heading.split(", ")}
    assert set(inspect.signature(PUBLIC[name]).parameters) <= documented


@pytest.mark.parametrize("estimator", [fmk.FunctionalKMeans, fmk.TrajectoryMixture])
def test_the_table_of_parameters_has_each_default(estimator):
    page = PAGES[ROOT / "docs" / "reference" / "parameters.md"].replace('"', "'")
    for name, default in estimator().get_params().items():
        assert f"`{name}={default!r}`" in page


def test_the_demo():
    shown = run(sys.executable, ROOT / "examples" / "growth.py")
    assert "instruction set" in shown
    assert "2 clusters of 93 curves" in shown
    assert int(re.search(r"has not seen, for (\d+)%", shown)[1]) >= 92
    assert "outliers [False, True, False]" in shown


def test_another_process_labels_the_meters():
    assert "labelled 100%" in run(sys.executable, ROOT / "examples" / "meters.py")


def test_the_service_flags_the_broken_curve_and_refits_once():
    shown = run(sys.executable, ROOT / "examples" / "service.py")
    assert re.findall(r"broken (.*)", shown)[:2] == ["[]", "[7]"]
    assert re.findall(r"skipped (.*)", shown) == ["[]", "[9]", "[]", "[]"]
    assert ["refitted" in week for week in shown.split("week")[1:]] == [False, False, True, False]


def test_the_cohort_gets_three_clusters_and_its_tables(tmp_path):
    shown = run(sys.executable, ROOT / "examples" / "cohort.py", tmp_path / "cohort.png")
    for words in ("3 clusters of 600 subjects", "membership: score", "p_value"):
        assert words in shown
    assert (tmp_path / "cohort.png").stat().st_size


def test_the_pictures_are_redrawn(tmp_path):
    run(sys.executable, ROOT / "examples" / "pictures.py", tmp_path)
    drawn = {path.name for path in tmp_path.iterdir()}
    assert drawn == {path.name for path in ROOT.glob("docs/pictures/*.png")} - {"speed.png"}


def test_the_paper_reruns(tmp_path):
    run(sys.executable, ROOT / "examples" / "paper.py", "--replications", 2, "--out", tmp_path)
    assert "| growth | L2 | 0.645 |" in (tmp_path / "summary.md").read_text()
    for pattern in ("*-confusion.md", "*-boxes.png"):
        assert len(list(tmp_path.glob(pattern))) == 5
