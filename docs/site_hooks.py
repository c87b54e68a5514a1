"""MkDocs hooks. The site mirrors the checkout, so that one link works in both.

Notebooks become pages, and formulas become MathML.
"""

import html
import json
import logging
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

PUBLISHED = (
    *("README.md", "LICENSE", "CITATION.cff", "problems/**/README.md"),
    *("docs/*/*.md", "docs/*.css", "docs/images/*"),
)
FORMULA = re.compile(r'<(span|div) class="arithmatex">(.*?)</\1>', re.S)
log = logging.getLogger("mkdocs.hooks")


class Notebook(File):
    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.config_file_path).parent
    theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = sorted(path.relative_to(root).as_posix() for pattern in PUBLISHED for path in root.glob(pattern))
    places = str(root), config.site_dir, config.use_directory_urls
    own = [File(path, *places) for path in paths]
    for book in sorted(root.glob("notebooks/*.ipynb")):
        own.append(Notebook(f"notebooks/{book.name}", *places))
        own.append(File.generated(config, f"notebooks/files/{book.name}", abs_src_path=str(book)))
    return Files(theme + own)


def on_page_read_source(page: Page, **_: object) -> str | None:
    """A notebook as Markdown, with the outputs that are stored in it. Nothing is run."""
    if not isinstance(page.file, Notebook):
        return None
    blocks = []
    for cell in json.loads(page.file.content_string)["cells"]:
        source = "".join(cell["source"])
        blocks.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        blocks.extend(map(shown, cell.get("outputs", [])))
    name = Path(page.file.src_uri).name
    blocks.insert(1, f"To run it yourself, [download this notebook](files/{name}).")
    return "\n\n".join(blocks)


def shown(output: dict[str, Any]) -> str:
    stored = output.get("data") or {"text/plain": output["text"]}
    forms = {kind: "".join(lines).rstrip() for kind, lines in stored.items()}
    if "image/png" in forms:
        return f'<p><img alt="The plot that the code above draws" src="data:image/png;base64,{forms["image/png"]}"></p>'
    if "text/markdown" in forms:
        # Its headings go below the notebook's own.
        return re.sub(r"^#", "##", forms["text/markdown"], flags=re.M)
    if "text/html" in forms:
        # The theme styles only tables that have no class.
        return forms["text/html"].replace(' border="1" class="dataframe"', "")
    return f'<pre class="output"><code>{html.escape(forms["text/plain"])}</code></pre>'


def on_page_content(content: str, **_: object) -> str:
    """Browsers typeset MathML themselves, so the site needs no script and no network for it."""

    def typeset(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        if "\\" in mathml:
            log.warning("A command in this formula is not known: %s", latex)
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return FORMULA.sub(typeset, content)
