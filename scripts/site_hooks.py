"""MkDocs hooks: the README, the changelog and the examples become pages, and none is left out of the navigation."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_config(config):
    listed = set(pages_in(config.nav))
    config.nav += [page.name for page in sorted(Path(config.docs_dir).glob("*.md")) if page.name not in listed]


def pages_in(entry):
    if isinstance(entry, str):
        yield entry
    else:
        for child in entry.values() if isinstance(entry, dict) else entry:
            yield from pages_in(child)


def on_files(files, config):
    for page, source in (("index.md", "README.md"), ("CHANGELOG.md", "CHANGELOG.md")):
        text = (ROOT / source).read_text(encoding="utf-8")
        files.append(File.generated(config, page, content=text.replace("](docs/", "](")))
    for script in sorted((ROOT / "examples").glob("*.py")):
        page = f"# {script.name}\n\n```python\n{script.read_text(encoding='utf-8')}```\n"
        files.append(File.generated(config, f"examples/{script.stem}.md", content=page))


def on_page_markdown(markdown, **_):
    return re.sub(r"\]\((?:\.\./)?(examples/\w+)\.py\)", r"](\1.md)", markdown)
