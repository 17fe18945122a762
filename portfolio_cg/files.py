"""Write files safely, and find the data that ships with the package."""

import os
import uuid
from pathlib import Path

from portfolio_cg.errors import InputError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace `path` in one step, so a reader or a crash never sees half a file."""
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".{uuid.uuid4().hex}.tmp"
    data = content.encode() if isinstance(content, str) else content
    try:
        if target.exists() and not target.is_file():
            Path(path).write_bytes(data)  # a device or a pipe must not be replaced
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another file."
        ) from error


def looks_like_formula(cell: str) -> bool:
    """Apostrophes in front are passed over, so that adding one can always be undone."""
    return cell.lstrip("'").startswith(("=", "+", "-", "@", "\t", "\r"))


def spreadsheet_text(text: object) -> str:
    """Mark a CSV cell with an apostrophe if a spreadsheet would run it as a formula."""
    cell = str(text)
    return f"'{cell}" if looks_like_formula(cell) else cell


def bundled_path(name: str) -> Path:
    """A file of `data/`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "data" / name
    return installed if installed.exists() else package.parent / "data" / name
