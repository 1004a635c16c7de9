"""Checks the links in every tracked Markdown file, and the source paths in docs/architecture.md.

Run it as `python3 tests/links.py`. It prints each fault as FILE:LINE, and exits with 1 if there is any.
"""

import posixpath
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path
from urllib.parse import unquote

ROOT = Path(__file__).resolve().parent.parent
ARCHITECTURE = "docs/architecture.md"

FENCE = re.compile(r"\s*(`{3,}(?=[^`]*$)|~{3,})(.*)")
HEADING = re.compile(r" {0,3}#{1,6}\s+(.*?)(?:\s+#+)?\s*$")
CODE_SPAN = re.compile(r"(`+)(.+?)\1")
INLINE_LINK = re.compile(r"\]\(\s*(<[^>]*>|[^\s)]*)[^)]*\)")
LINK_DEFINITION = re.compile(r"^ {0,3}\[[^\]^]+\]:\s*(\S+)")
EXTERNAL = re.compile(r"[a-z][a-z0-9+.-]*:|//", re.IGNORECASE)
# A relative path with a slash in it, or a bare name such as `machine.rs`.
SOURCE_PATH = re.compile(r"[\w.-]+/[\w./-]*|[\w.-]+\.(?:rs|py|js)")


def tracked_paths():
    """Every tracked file and each directory above one. A file that is not tracked is missing from a clone."""
    listing = subprocess.run(["git", "ls-files", "-z"], cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True)
    files = [Path(name) for name in listing.stdout.split("\0") if name and (ROOT / name).exists()]
    return {path.as_posix() for file in files for path in (file, *file.parents)}


def prose_lines(page):
    """The numbered lines that are outside fenced code blocks."""
    open_fence = None
    for number, line in enumerate((ROOT / page).read_text(encoding="utf-8").split("\n"), start=1):
        fence = FENCE.match(line)
        if open_fence:
            if fence and fence[1].startswith(open_fence) and not fence[2].strip():
                open_fence = None
        elif fence:
            open_fence = fence[1]
        else:
            yield number, line


@cache
def anchors(page):
    """The anchors that GitHub gives the page's headings."""
    counts = Counter()
    for _, line in prose_lines(page):
        if heading := HEADING.match(line):
            text = INLINE_LINK.sub("", heading[1]).lower()
            counts[re.sub(r"[^\w -]", "", text).replace(" ", "-")] += 1
    repeats = {f"{anchor}-{repeat}" for anchor, count in counts.items() for repeat in range(1, count)}
    return set(counts) | repeats


def link_faults(page, line, paths):
    text = CODE_SPAN.sub("code", line)
    for target in INLINE_LINK.findall(text) + LINK_DEFINITION.findall(text):
        target = target.strip("<>")
        if EXTERNAL.match(target):
            continue
        name, _, anchor = map(unquote, target.partition("#"))
        path = posixpath.normpath(posixpath.join(posixpath.dirname(page), name)) if name else page
        if path not in paths:
            yield f"{target}: no such file is tracked"
        elif anchor and path.endswith(".md") and anchor not in anchors(path):
            yield f"{target}: {path} has no such heading"


def source_path_faults(line, paths):
    """A path may leave out leading directories, as `orders/machine.rs` does."""
    for _, code in CODE_SPAN.findall(line):
        if SOURCE_PATH.fullmatch(code):
            ending = "/" + code.rstrip("/")
            if not any(f"/{path}".endswith(ending) for path in paths):
                yield f"{code}: no such source path is tracked"


def main():
    paths = tracked_paths()
    faults = []
    for page in sorted(path for path in paths if path.endswith(".md")):
        for number, line in prose_lines(page):
            found = list(link_faults(page, line, paths))
            if page == ARCHITECTURE:
                found.extend(source_path_faults(line, paths))
            faults.extend(f"{page}:{number}: {fault}" for fault in found)
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
