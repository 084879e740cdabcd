"""Digests of source code, which tell one build from another when the version number does not."""

import hashlib
from pathlib import Path


def source_digest(folder: Path) -> str:
    """Digest the Python files below `folder`, whatever their line endings."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]
