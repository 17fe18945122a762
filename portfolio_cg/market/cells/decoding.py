"""Read a file's bytes within the size limits, unpack them, and decode them as text."""

import codecs
import io
import os
import re
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from portfolio_cg.errors import InputError, LayoutError, listing, option
from portfolio_cg.market.cells.foreign import is_frame
from portfolio_cg.market.cells.layout import Layout
from portfolio_cg.market.vocabulary import proves_code_page
from portfolio_cg.provenance import note_input
from portfolio_cg.severity import minor

if TYPE_CHECKING:
    from zipfile import ZipFile

Source = str | os.PathLike[str]

MAX_BYTES = 2 * 2**30
MAX_LINES = 70_000_000
MAX_EXPANSION = 200  # real tables shrink 3 to 20 times; files made to exhaust memory, 1,000 times
_ALWAYS_ALLOWED = 8 * 2**20
_ALWAYS_LOADED = 128 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "gbk", "cp932", "cp949", "cp950")


def source_name(source: Source | Any) -> str:
    if is_frame(source):
        return "The frame"
    return "standard input" if source == "-" else os.fspath(source)


def read_text(path: Source) -> str:
    """A text file's content, in whichever encoding it was saved."""
    return "\n".join(decode_lines(read_bytes(path), source_name(path), Layout(), [])[0])


def read_bytes(source: Source) -> bytes:
    """The content of a file or, for '-', of standard input; unpacked unless it is a workbook."""
    name = source_name(source)
    try:
        if source == "-":
            data = _read_checked(sys.stdin.buffer, name)
        else:
            with Path(source).expanduser().open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                _check_size(size, name)
                data = file.read(size) if size else _read_checked(file, name)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {reason}. Check the path.") from error
    note_input(name, data)
    return _unpacked(data, name) if data.startswith((b"\x1f\x8b", b"PK\x03\x04")) else data


def _check_size(size: int, name: str, packed_size: int | None = None) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is too large. The limit is {MAX_BYTES // 2**20:,} MiB: split it into "
            "several files."
        )
    if packed_size is not None and size > max(_ALWAYS_ALLOWED, MAX_EXPANSION * packed_size):
        raise InputError(
            f"{name} unpacks to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If it is sound, give the table as uncompressed CSV."
        )


def check_loaded_size(name: str, file_size: int, size: int) -> None:
    """Refuse a workbook or a file of columns whose cells would take `size` bytes in memory."""
    limit = min(MAX_BYTES, max(_ALWAYS_LOADED, MAX_EXPANSION * file_size))
    if size > limit:
        raise InputError(
            f"{name} is too large: its cells take {size // 2**20:,} MiB. The limit for a file of "
            f"its size is {limit // 2**20:,} MiB. Remove what repeats, or split it."
        )


def _read_checked(
    stream: IO[bytes] | io.BufferedIOBase, name: str, packed: io.BytesIO | None = None
) -> bytes:
    """Read a stream of unknown length. Its swelling is judged as it unpacks, not at the end."""
    content = io.BytesIO()
    while block := stream.read(2**22):
        content.write(block)
        _check_size(content.tell(), name, None if packed is None else packed.tell())
    return content.getvalue()


def _unpacked(data: bytes, name: str) -> bytes:
    import gzip
    import zipfile

    packed = io.BytesIO(data)
    try:
        if data.startswith(b"\x1f\x8b"):
            with gzip.open(packed) as stream:
                return _read_checked(stream, name, packed)
        with zipfile.ZipFile(packed) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()), name, len(data))
            is_workbook = _WORKBOOK_PARTS.intersection(archive.namelist())
            return data if is_workbook else _only_file(archive, name)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{name} is damaged ({error}). Download or save it again.") from error


def _only_file(archive: "ZipFile", name: str) -> bytes:
    members = [m for m in archive.namelist() if not m.endswith("/") and "__MACOSX" not in m]
    if len(members) != 1:
        raise InputError(
            f"{name} is an archive of {listing(members) or 'nothing'}. Unpack it and give the "
            "folder."
        )
    with archive.open(members[0]) as member:
        return _read_checked(member, name)


def decode_lines(
    data: bytes, name: str, layout: Layout, warnings: list[str]
) -> tuple[list[str], str]:
    """The lines without their ends, and the encoding. A last line end gives an empty line.

    The flag, unlike the layout's key, yields to a byte-order mark, to valid UTF-8 and to a
    header word that proves a code page.
    """
    flag, marked = layout.flags.encoding, _marked_encoding(data)
    stated = layout.encoding or flag
    try:
        "a".encode(stated or "utf-8")
    except (LookupError, ValueError) as error:
        raise InputError(f"Unknown encoding '{stated}'. Try utf-8 or cp1252.") from error
    if layout.encoding and marked and _differ(data[:400], marked, layout.encoding):
        raise LayoutError(f"{name} is in {marked}, not {stated}. Convert it.", encoding=marked)
    # Zeros and escapes are valid in UTF-8, but they belong to wide and to 7-bit encodings.
    unlike_utf8 = 0 in data[:2000] or 27 in data[:2000]
    certain = layout.encoding or marked or (flag if unlike_utf8 else None)
    try:
        lines = _lines(data, encoding := certain or "utf-8", name)
    except InputError:
        raise
    except ValueError as error:
        if certain:
            raise _not_in(certain, name) from error
        text, encoding = _from_code_page(data, name, flag, warnings)
        lines = _lines(text.encode(errors="replace"), "utf-8", name)
    if flag and flag != encoding and not layout.encoding and _differ(data, encoding, flag):
        rank = minor if layout.flags.shared else str
        warnings.append(
            rank(f"{name} is in {encoding}, so {option('encoding', flag)} is not applied.")
        )
    lines[0] = lines[0].removeprefix("\ufeff")
    return lines, encoding


def _differ(data: bytes, one: str, other: str) -> bool:
    """Whether two encodings make different text of these bytes."""
    try:
        return len({data.decode(each, "replace").lstrip("\ufeff") for each in (one, other)}) > 1
    except ValueError:
        return True


def _not_in(encoding: str, name: str) -> InputError:
    return InputError(
        f"{name} is not valid {encoding} text. Name its encoding with {option('encoding')}."
    )


def _lines(data: bytes, encoding: str, name: str) -> list[str]:
    """Decoded a block at a time, so that a large file is never held as one string too."""
    stream = io.TextIOWrapper(io.BytesIO(data), encoding)
    lines: list[str] = []
    zeros, short = 0 in data, data.count(b"\n", 0, 2**16) > 200
    # Short lines are split fastest from a block of text, and long ones by the stream.
    while block := [stream.read(2**18) + stream.readline()] if short else stream.readlines(2**18):
        ended = block[-1].endswith("\n")
        block = [text.removesuffix("\n") for text in block]
        block = block[0].split("\n") if short else block
        if zeros and any("\0" in line for line in block):
            line = len(lines) + next(at for at, text in enumerate(block, 1) if "\0" in text)
            raise InputError(
                f"{name} is not text: line {line} has a zero byte. Save it as CSV or .xlsx."
            )
        lines += block
        if len(lines) > MAX_LINES:
            raise InputError(f"{name} has more than {MAX_LINES:,} lines, the limit. Split it.")
        if not ended:
            return lines
    lines.append("")
    return lines


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.35 * len(start) and start.count(0) <= 0.55 * len(start):
            return encoding
    return None


def _from_code_page(
    data: bytes, name: str, flag: str | None, warnings: list[str]
) -> tuple[str, str]:
    """The text and its code page: the one that spells the most header words, or else a guess."""
    proofs = {}
    for page in filter(None, (flag, *_CODE_PAGES)):
        cells = re.split(r'[,;\t|"\r\n]', data[:2000].decode(page, errors="replace"))
        proofs[page] = sum(map(proves_code_page, cells))
    for page in sorted(filter(proofs.get, proofs), key=lambda page: -proofs[page]):
        with suppress(UnicodeDecodeError):
            return data.decode(page), page
    if flag:
        try:
            return data.decode(flag), flag
        except ValueError as error:
            raise _not_in(flag, name) from error
    try:
        text = data.decode(page := "cp1252")
    except UnicodeDecodeError:
        text = data.decode(page := "latin-1")
    first = re.search(r"[^\x00-\x7f]", text)
    at = first.start() if first else 0
    shown = "".join(re.findall(r'[^,;\t"\r\n]*$', text[max(0, at - 15) : at])[:1])
    shown += re.split(r'[,;\t"\r\n]', text[at : at + 15])[0]
    warnings.append(
        f"{name} is not UTF-8 and was read as Western European (cp1252). If '{shown}' is "
        f"misspelt, name the code page with {option('encoding')}."
    )
    return text, page
