"""Lays the MkDocs site out like the repository, so that the same links work in both.

The README becomes the front page. A file outside docs/ that a page links to is copied into the
site, and a notebook becomes a page as well. A link to a folder is an error.
"""

import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parent.parent
TOP_LEVEL = ("README.md", "CHANGELOG.md", "CONTRIBUTING.md", "examples/scope_to_figure.ipynb")
LINK = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")


def page_for(path: Path) -> Path:
    """The page that shows a notebook. Any other file stands for itself."""
    return path.with_suffix(".md") if path.suffix == ".ipynb" else path


def notebook_text(path: Path) -> str:
    parts = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
    parts.insert(1, f'<a href="{path.name}" download>Download the notebook</a>')
    return "\n\n".join(parts)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    site: dict[Path, File] = {}

    def add_file(path: Path) -> File:
        name = path.relative_to(ROOT).as_posix()
        urls = config.use_directory_urls
        site[path] = File(name, str(ROOT), config.site_dir, urls, inclusion=InclusionLevel.INCLUDED)
        return site[path]

    def add(path: Path) -> None:
        page = page_for(path)
        if page in site:
            return
        if path.suffix == ".ipynb":
            add_file(path)
            add_file(page)
            text = notebook_text(path)
        elif add_file(path).is_documentation_page():
            text = path.read_text("utf-8")
        else:
            return

        def follow(link: re.Match[str]) -> str:
            target = (page.parent / link[0]).resolve()
            if not target.is_file() or ROOT not in target.parents:
                return link[0]  # MkDocs reports it
            add(target)
            return Path(link[0]).with_name(page_for(target).name).as_posix()

        site[page].content_string = LINK.sub(follow, text)

    own = [file for file in files if file.src_dir == config.docs_dir]
    for name in [*TOP_LEVEL, *(f"docs/{f.src_uri}" for f in own if f.inclusion.is_included())]:
        add(ROOT / name)
    return Files([*(file for file in files if file not in own), *site.values()])
