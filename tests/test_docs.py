"""The manual's examples run, and its links lead somewhere.

Every ```python block runs, a page's blocks in one namespace, and so does every `epirhythm` line of
a ```sh block, in an empty folder where `data/` is the real data.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    for language, code in blocks:
        if language == "python":
            yield code
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("epirhythm "):
                    yield shlex.split(line, comments=True)[1:]


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=name)
def test_examples_run(page, data, run, tmp_path, monkeypatch):
    shutil.copytree(data, tmp_path / "data", copy_function=shutil.copyfile)
    for folder in (tmp_path / "data").glob("**/"):
        folder.chmod(0o755)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, name(page), "exec"), namespace)
        else:
            done = run(*example)
            assert done.status == 0, f"epirhythm {shlex.join(example)}\n{done.err}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
