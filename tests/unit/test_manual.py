"""The manual's links."""

import re
from pathlib import Path

PROJECT = Path(__file__).parents[2]
MANUAL = sorted((PROJECT / "docs").glob("*.md"))


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def links(page):
    """Each as a file and an anchor."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page in (*MANUAL, *PROJECT.glob("*.md"))
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_index_names_every_page_and_every_picture_is_shown():
    index = PROJECT / "docs" / "README.md"
    assert set(MANUAL) - {file for file, _ in links(index)} == {index}
    assert set((PROJECT / "docs").rglob("*.png")) <= {file for page in MANUAL for file, _ in links(page)}
