"""Text, YAML and XML: safe to open, bounded, and exact about where a fault is."""

import contextlib

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from slalom_core import InputError
from slalom_core.files import (
    MAX_FILE_BYTES,
    line_of,
    read_text,
    read_xml,
    read_yaml,
    write_yaml,
    yaml_number,
)

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
TEXTS = st.text("01e.:-x_ \né한", max_size=5) | st.sampled_from(["no", "null", "12E3", "089", "<<"])
VALUES = st.recursive(
    st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.booleans() | TEXTS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3),
    max_leaves=6,
)
ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)
)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("documents") / "document"

    def write(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def test_missing_and_oversized_files_and_folders_are_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as huge:
        huge.truncate(MAX_FILE_BYTES + 1)
    for name, message in [("gone", "No such file"), (".", "directory"), ("huge", "128 MiB")]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


def test_a_stray_byte_does_not_garble_the_rest(file):
    assert read_text(file("한 ".encode() + "é€".encode("cp1252"))) == "한 é€"


@seeded
@given(VALUES)
def test_written_yaml_reads_back_the_same_here_and_in_pyyaml(file, value):
    write_yaml(path := file(""), {"value": value})
    assert read_yaml(path) == yaml.safe_load(path.read_bytes()) == {"value": value}


def test_yaml_numbers_mean_what_people_mean(file):
    text = "[010, 09, 1e-3, -.5, 0x066B, 1:30, 1_0, '7']"
    assert read_yaml(file(text)) == [10, 9, 0.001, -0.5, 1643, "1:30", "1_0", "7"]


def test_yaml_may_override_merged_keys_and_knows_its_lines(file):
    document = read_yaml(file("base: &base {x: 1, y: 2}\ncar:\n  <<: *base\n  y:\xa03\n"))
    assert document["car"] == {"x": 1, "y": 3}
    assert (line_of(document["car"]), line_of(document["car"], "y"), line_of([])) == (3, 4, None)


@pytest.mark.parametrize("value", [None, True, "n/a", "1,5", float("nan"), [1]])
def test_only_a_finite_number_is_a_yaml_number(value):
    assert yaml_number("1.5", "x", "a.yaml") == 1.5
    with pytest.raises(InputError, match=r"a\.yaml, line 3: x "):
        yaml_number(value, "x", "a.yaml", 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n  x: 1\n  y: [x, x]\n  'x': 2\n", "line 4: repeats the key 'x'"),
        ("a: !!python/object/apply:os.getcwd []", "line 1: .*constructor"),
        ("a: !!bool maybe", "not valid YAML"),
        ("a: 1\n---\na: 2\n", "line 2: .*another document"),
        ("a:\n\tb: 1\n", "line 2: .*tab"),
        ("a: 1\nb: [1, 2", r"line \d: is not valid YAML"),
        ("a: &a [*a]", "expands past"),
        pytest.param(ALIAS_BOMB, "expands past", id="aliases"),
        pytest.param("[" * 100, "nests deeper", id="nesting"),
    ],
)
def test_bad_yaml_is_refused_with_the_cause(file, text, message):
    with pytest.raises(InputError, match=message):
        read_yaml(file(text))


@pytest.mark.parametrize(
    ("declared", "actual"),
    [("UTF-8", "utf-8-sig"), ("UTF-8", "utf-16"), ("EUC-KR", "euc-kr"), ("UTF-16", "utf-8")],
)
def test_xml_is_decoded_and_knows_its_lines(file, declared, actual):
    text = f'\n<?xml version="1.0" encoding="{declared}"?>\r\n<a>\r\n<b name="한"/></a>'
    element = read_xml(file(text.encode(actual)))[0]
    assert (element.get("name"), element.line) == ("한", 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "declares the entity 'b'"),
        ('<!DOCTYPE a [<!ATTLIST a b CDATA "c">]><a/>', "depends on a DTD"),
        ('<!DOCTYPE a SYSTEM "a.dtd"><a>&b;</a>', "depends on a DTD"),
        ("<a>\n<b>", "line 2: .*cut short"),
        pytest.param("<a>" * 1000, "nests deeper", id="nesting"),
        pytest.param("<" * 4_000_001, "4,000,000 tags", id="tags"),
    ],
)
def test_bad_xml_is_refused_with_the_cause(file, text, message):
    with pytest.raises(InputError, match=message):
        read_xml(file(text))


def test_xml_cut_anywhere_is_refused(file):
    whole = '<?xml version="1.0"?>\n<a><!-- é --><b c="1.5">2.5</b></a>'.encode()
    for end in range(len(whole)):
        with pytest.raises(InputError):
            read_xml(file(whole[:end]))


PIECES = [*"[]{}:,-?\n\t '\"<>/=&*!|%", "a", "1", "<<", "&a ", "*a", "!!int ", "!!map ", "!!set "]


@seeded
@given(st.lists(st.sampled_from(PIECES), max_size=12), st.sampled_from([read_yaml, read_xml]))
def test_any_text_raises_nothing_but_an_input_error(file, pieces, read):
    with contextlib.suppress(InputError):
        read(file("".join(pieces)))
