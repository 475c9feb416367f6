"""A hook for MkDocs. The manual links to figures and code outside docs/, and the site gets copies."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parent.parent
LINK = re.compile(r"\]\(((?:\.\./)+)([^)#]+)\)")
COPIES = "repository"


def _outside(page: File, link: re.Match[str]) -> bool:
    return link[1].count("/") > page.src_uri.count("/")


def on_files(files: Files, config: Any) -> Files:
    pages = files.documentation_pages()
    names = {link[2] for page in pages for link in LINK.finditer(page.content_string) if _outside(page, link)}
    for name in sorted(names):
        files.append(File.generated(config, f"{COPIES}/{name}", abs_src_path=str(ROOT / name)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def inside(link: re.Match[str]) -> str:
        return f"]({link[1][3:]}{COPIES}/{link[2]})" if _outside(page.file, link) else link[0]

    return LINK.sub(inside, markdown)
