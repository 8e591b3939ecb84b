"""Build the manual as a site: python docs/site/build.py FOLDER. A warning fails it.

The pages in docs/ are plain Markdown, so that GitHub shows them. This copies them to a scratch folder, adds what only
Sphinx can show, and builds that.
"""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import main as sphinx_build

SITE = Path(__file__).resolve().parent
DOCS, ROOT = SITE.parent, SITE.parents[1]
sys.path.insert(0, str(ROOT / "benchmarks"))

from leaderboard_pages import add_standings  # noqa: E402 - it imports from the benchmarks

import slpmm  # noqa: E402
from slpmm.cli.parser import _parsers as parsers  # noqa: E402

_LINK = re.compile(r"\]\((?!https?:|#)([^)#]+)(#[^)]*)?\)")
_CODE = re.compile(r"(^```.*?^```)", re.S | re.M)
_BESIDE_THE_ORACLE = ("problems.oracle.Sample", "problems.oracle.Constraints")


def rst(text: str) -> str:
    return f"```{{eval-rst}}\n{text}\n```"


def with_sidebar(text: str) -> str:
    """The links in the list or table after `<!-- contents -->` become the page's children, under any caption it has."""

    def toctree(match: re.Match[str]) -> str:
        pages = dict.fromkeys(page.removesuffix(".md") for page, _ in _LINK.findall(match[2]) if page.endswith(".md"))
        caption = f":caption: {match[1]}\n" if match[1] else ""
        return f"```{{toctree}}\n:hidden:\n{caption}\n" + "\n".join(pages) + f"\n```\n\n{match[2]}"

    return re.sub(r"^<!-- contents(?:: (.*))? -->\n\n((?:.+\n)+)", toctree, text, flags=re.M)


def with_citations(text: str, is_bibliography: bool) -> str:
    """Each work of the bibliography gets a target there, and a link wherever a page's prose names it."""
    works = re.findall(r"^- \*\*(.*?)\*\*", (DOCS / "references.md").read_text("utf-8"), flags=re.M)
    targets = {work: "cite-" + re.sub(r"\W+", "-", work.lower(), flags=re.A).strip("-") for work in works}
    if is_bibliography:
        return re.sub(r"^- (\*\*(.*?)\*\*)", lambda m: f"\n({targets[m[2]]})=\n{m[1]}", text, flags=re.M)
    pattern = "|".join(re.escape(work).replace(r"\ ", r"\s") for work in sorted(works, key=len, reverse=True))
    parts = _CODE.split(text)
    parts[::2] = [
        re.sub(pattern, lambda m: f"[{m[0]}](#{targets[' '.join(m[0].split())]})", part) for part in parts[::2]
    ]
    return "".join(parts)


def with_docstrings(text: str) -> str:
    """On the API's page, each line of names becomes those names' documentation."""

    def directive(name: str) -> str:
        item = getattr(slpmm, name, None)
        if name == "Vector":
            return ".. py:data:: slpmm.Vector\n\n   The type of a point: a NumPy array of floats with one dimension."
        if callable(item) and not isinstance(item, type):
            return f".. autofunction:: slpmm.{name}"
        is_method = hasattr(item, "steps") and name != "Algorithm"
        return f".. autoclass:: slpmm.{name}" + "\n   :members:" * (not is_method)

    def documented(match: re.Match[str]) -> str:
        names = re.findall(r"`([\w.]+)`", match[0])
        names += _BESIDE_THE_ORACLE if "Oracle" in names else ()
        return "\n\n".join(rst(directive(name)) for name in names)

    return re.sub(r"^(`[\w.]+`(, )?)+$", documented, text, flags=re.M)


def with_flags(text: str) -> str:
    """The command's page, with a section for each command."""
    for name in parsers()[1]:
        options = ":ref: slpmm.cli.parser.whole", ":prog: slpmm", f":path: {name}", ":noepilog:", ":nodefault:"
        text += f"\n## slpmm {name}\n\n" + rst("\n   ".join([".. argparse::", *options])) + "\n"
    return text


def with_examples(text: str) -> str:
    """In the gallery, the link to each example becomes its source."""
    summary = r"<summary>The source of <code>examples/\1</code></summary>"
    shown = "\n\n".join([f"<details>{summary}", "```{literalinclude} _files/examples/\\1\n```", "</details>"])
    return re.sub(r"^\[`(\w+\.py)`\]\(.*\)$", shown, text, flags=re.M)


def with_local_links(text: str, origin: Path, page: Path, source: Path) -> str:
    """A link that leaves docs/ leads to a copy of its file inside the site."""

    def moved(match: re.Match[str]) -> str:
        target = (origin.parent / match[1]).resolve()
        if target.is_relative_to(DOCS):
            copy = source / target.relative_to(DOCS)
        elif target.suffix == ".md":
            copy = source / target.name.lower()
        else:
            copy = source / "_files" / target.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(target, copy)
        return f"]({Path(os.path.relpath(copy, page.parent)).as_posix()}{match[2] or ''})"

    return _LINK.sub(moved, text)


def stage(source: Path) -> None:
    """Fill a folder with the pages as Sphinx is to see them."""
    shutil.copytree(DOCS, source, ignore=shutil.ignore_patterns("site"))
    origins = {page: DOCS / page.relative_to(source) for page in source.rglob("*.md")}
    origins[source / "contributing.md"] = ROOT / "CONTRIBUTING.md"
    additions = {
        "api.md": with_docstrings,
        "gallery.md": with_examples,
        "command.md": with_flags,
        "leaderboard.md": lambda text: add_standings(text, source),
    }
    for page, origin in origins.items():
        text = with_local_links(origin.read_text("utf-8"), origin, page, source)
        text = with_sidebar(with_citations(text, page.name == "references.md"))
        page.write_text(additions.get(page.relative_to(source).as_posix(), str)(text), "utf-8")


def build(out: Path) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        stage(source := Path(scratch, "source"))
        options = [
            "--fail-on-warning",
            "--quiet",
            "--conf-dir",
            str(SITE),
            "--doctree-dir",
            str(Path(scratch, "trees")),
        ]
        code = sphinx_build([*options, str(source), str(out)])
    print("The manual has warnings, which are listed above." if code else f"The manual: {out / 'index.html'}")
    return code


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1])))
