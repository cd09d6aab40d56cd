"""Gives each file outside docs/ that a page links to a page of the site, so the same link works in both."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
UPWARD_LINK = re.compile(r"(?<=\]\()\.\./[^)#]+")


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages = files.documentation_pages()
    paths = {_outside(page, link) for page in pages for link in UPWARD_LINK.findall(page.content_string)}
    for path in sorted(path for path in paths if path and (ROOT / path).is_file()):
        text = (ROOT / path).read_text(encoding="utf-8")
        content = text if path.endswith(".md") else f"# {path}\n\n````{Path(path).suffix[1:]}\n{text}````\n"
        files.append(File.generated(config, _page_of(path), content=content, inclusion=InclusionLevel.NOT_IN_NAV))


def on_page_markdown(markdown: str, page: Page, **context: object) -> str:
    def relink(link: re.Match[str]) -> str:
        path = _outside(page.file, link[0])
        return posixpath.relpath(_page_of(path), posixpath.dirname(page.file.src_uri) or ".") if path else link[0]

    return UPWARD_LINK.sub(relink, markdown)


def _outside(page: File, link: str) -> str | None:
    """The link's path in the repository, unless that is within docs/."""
    path = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page.src_uri), link))
    return None if path.startswith("docs/") else path


def _page_of(path: str) -> str:
    return f"repository/{path.removesuffix('.md')}.md"
