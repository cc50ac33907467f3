"""The manual against the tree: its links lead somewhere, and it lacks no key or fault code."""

import re

import pytest

from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# The pages that may hold the keys of each file with a `struct param` table.
KEY_PAGES = {
    "api/calibration.c": "calibration",
    "api/config.c": "configuration",
    "api/pjlink/config.c": "pjlink",
    "daemon/config.c": "configuration simulator",
    "lib/engine/config.c": "configuration",
    "lib/glv/config.c": "glv downlink",
    "lib/light/isl58315_keys.c": "isl58315",
    "lib/light/keys.c": "light",
    "lib/light/m08886_keys.c": "m08886",
    "lib/light/m08888.c": "m08888",
    "lib/light/m08889.c": "m08889",
    "lib/light/m0888x_keys.c": "m08889",
    "lib/light/macom.h": "m08889",
    "lib/pattern/generator.c": "patterns",
}
KEY = re.compile(r'(?:\b(?:\w*KEY|KEY_AT|OPTION|FIELD)\("?|\bPARAM\([\w ]+, )([a-z]\w*)"?,')
MACRO_PARAMETERS = {"field", "key"}
# Where a code is given to error_fault() or its like, or stands in a row of a table of alarms.
FAULT = re.compile(r'(?:(?:error_fault|error_format|engine_trip)\(\s*[\w&>.-]+,\s*(?:[^",;]+\? )?'
                   r'|[.>](?:fault|code) = |\bOF_[A-Z]+, )"(\w+)"(?: : "(\w+)")?')


def sources():
    """The daemon's C files, without their comments."""
    return {str(path.relative_to(ROOT)): re.sub(r"/\*\s.*?\*/", "", path.read_text(), flags=re.S)
            for folder in ("api", "daemon", "lib", "state")
            for path in (ROOT / folder).rglob("*.[ch]")}


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors(page):
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


def tabled(pages, cells):
    """The names in backquotes within the first `cells` cells of the pages' tables."""
    text = "\n".join(prose(ROOT / "docs" / f"{page}.md") for page in pages.split())
    return {name for row in re.findall(r"^\|(.*)", text, re.M)
            for cell in row.split("|")[:cells] for name in re.findall(r"`(\w+)`", cell)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)(.*?)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_each_key_has_a_row():
    keys = {name: set(KEY.findall(text)) - MACRO_PARAMETERS for name, text in sources().items()}
    assert {name for name in keys if keys[name]} == set(KEY_PAGES)
    for name, pages in KEY_PAGES.items():
        # One row stands for all the supplies.
        wanted = {re.sub(r"^supply\d", "supply1", key) for key in keys[name]}
        assert wanted - tabled(pages, cells=2) == set(), f"{name} has keys that {pages} lacks"


def test_each_fault_code_has_a_row_and_advice():
    codes = {code for text in sources().values() for pair in FAULT.findall(text)
             for code in pair if code}
    advice = (ROOT / "api" / "web" / "advice.js").read_text()
    assert codes == set(re.findall(r"^  (\w+): '", advice, re.M))
    assert codes - tabled("safety", cells=1) == set()
