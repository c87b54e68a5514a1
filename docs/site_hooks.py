"""MkDocs hooks. The site mirrors the checkout, so that one link works in both; and formulas become MathML."""

import html
import logging
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

PUBLISHED = (
    *("README.md", "LICENSE", "CITATION.cff", "notebooks/*.ipynb", "problems/**/README.md"),
    *("docs/*/*.md", "docs/*.css", "docs/images/*"),
)
FORMULA = re.compile(r'<(span|div) class="arithmatex">(.*?)</\1>', re.S)
log = logging.getLogger("mkdocs.hooks")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.config_file_path).parent
    theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = sorted(path.relative_to(root).as_posix() for pattern in PUBLISHED for path in root.glob(pattern))
    return Files(theme + [File(path, str(root), config.site_dir, config.use_directory_urls) for path in paths])


def on_page_content(content: str, **_: object) -> str:
    """Browsers typeset MathML themselves, so the site needs no script and no network for it."""

    def typeset(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        if "\\" in mathml:
            log.warning("A command in this formula is not known: %s", latex)
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return FORMULA.sub(typeset, content)
