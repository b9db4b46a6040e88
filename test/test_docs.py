import argparse
import pkgutil
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from slalom_bringup.cli import SUBCOMMANDS
from slalom_core import Origin

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_node_reference_is_what_the_code_says():
    subprocess.run([sys.executable, ROOT / "tools/make_node_reference.py", "--check"], check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_tuning_guide_names_only_real_parameters():
    guide, reference = ((ROOT / f"docs/{n}.md").read_text("utf-8") for n in ("tuning", "nodes"))
    names = re.findall(r"`([a-z]+_[a-z_]+)`", guide)
    assert len(names) > 20
    assert [name for name in names if f"| `{name}` |" not in reference] == []


@pytest.mark.parametrize("file", sorted(ROOT.glob("launch/*.xml")), ids=lambda file: file.name)
def test_every_launch_argument_is_described(file):
    arguments = ElementTree.parse(file).findall("arg")
    assert [a.get("name") for a in arguments if not a.get("description")] == []


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_each_commands_help_has_an_example_that_it_accepts(name):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    pkgutil.resolve_name(SUBCOMMANDS[name][0]).add_arguments(parser)
    start, _, arguments = parser.epilog.partition(f"slalom {name} ")
    assert start == "example: "
    assert parser.parse_args(arguments.split())


def test_a_launched_node_has_the_same_origin_as_one_that_is_run_alone():
    arguments = ElementTree.parse(ROOT / "launch/bringup.launch.xml").findall("arg")
    defaults = {argument.get("name"): argument.get("default") for argument in arguments}
    for name, specification in Origin.specifications():
        assert type(specification.default)(defaults[name]) == specification.default
