"""The one place that decodes a file, and the one that writes it."""

import codecs
import logging
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from matheur.errors import InputError
from matheur.files import limits

FilePath = str | os.PathLike[str]

_CHUNK = 2**22
_IN_USE = "cannot be replaced, probably because another program has it open"
_WINDOWS = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_CODE_PAGES = [*(f"cp125{k}" for k in "2013456"), "cp850", "mac_roman", "cp932", "gb18030", "big5", "cp949"]
# A run of accents, a sign inside a word, a capital after a small letter, or a letter rare in the West.
_NOT_WESTERN = re.compile(
    r"[\xc0-\xff]{4}|[A-Za-z\xc0-\xff][^\x00-\x7f\xc0-\xff\xa0\xb4\u2019\u2013\u2014ºª°œ][a-z\xdf-\xff]"
    r"|[a-z][À-ÖØ-Þ]|[\x80-\x9fðþý]"
)
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def as_path(path: FilePath) -> Path:
    """The path, or an InputError if no file could have it."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"{path!r} is not the path of a file")
    return Path(path)


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def read_bytes(path: FilePath) -> bytes:
    """A file's content, unless it is too large."""
    name = as_path(path)
    chunks: list[bytes] = []
    try:
        with name.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # In pieces, because a pipe states no size.
            while size <= limits.FILE_BYTES and (chunk := file.read(_CHUNK)):
                chunks.append(chunk)
                size = max(size, (len(chunks) - 1) * _CHUNK + len(chunk))
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {_reason(error)}") from None
    if size > limits.FILE_BYTES:
        raise InputError(f"{name}: is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    return b"".join(chunks)


def read_text(path: FilePath) -> str:
    """A file's text, as `decode` gives it."""
    return decode(read_bytes(path), path)


def decode(data: bytes, path: FilePath) -> str:
    """Text with plain newlines, from UTF-8, UTF-16, UTF-32 or else the likeliest code page."""
    name = as_path(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is a workbook or another office file, where text is expected")
    try:
        text, guessed = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{name}: byte {error.start}: is not valid {error.encoding.upper()} text") from None
    if "\0" in text:
        raise InputError(f"{name}: is not a text file; if it is compressed, unpack it first")
    # Old benchmark files end with the DOS end-of-file character.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "").lstrip("\ufeff")
    if not text or text.isspace():
        raise InputError(f"{name}: is empty")
    if guessed:
        logging.getLogger("matheur").warning(
            "%s: has bytes that are not UTF-8, read as %s; if names look wrong, save it as UTF-8",
            name,
            guessed,
        )
    return text


def write_atomically(path: FilePath, data: str | bytes) -> None:
    """Write text as UTF-8, or bytes, so that a failure or Ctrl-C leaves an existing file as it was."""
    check_writable(path, may_be_open=True)
    target = Path(os.path.realpath(path))
    draft = _draft_beside(target)
    try:
        draft.write_bytes(data.encode(errors="backslashreplace") if isinstance(data, str) else data)
        with suppress(OSError):
            shutil.copymode(target, draft)
        try:
            draft.replace(target)
        except PermissionError:
            # It was opened during the run, whose work must not be lost.
            spare = draft.replace(target.with_stem(f"{target.stem}-{os.urandom(3).hex()}"))
            raise InputError(f"{os.fspath(path)}: {_IN_USE}; saved as {spare.name} instead") from None
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: cannot be written: {_reason(error)}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: FilePath, *, may_be_open: bool = False) -> None:
    """Raise InputError if `write_atomically` would fail, leaving nothing behind.

    Windows cannot replace a file that another program has open, so that is an error unless it `may_be_open`.
    """
    name = as_path(path)
    target = Path(os.path.realpath(name))
    try:
        if not target.parent.is_dir():
            raise InputError(f"{name}: the folder {name.parent} does not exist")
        if target.exists() and not target.is_file():
            raise InputError(f"{name}: is a folder or a device, not a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{name}: cannot be written: the file is read-only")
        # Only trying shows what read-only mounts and access lists allow.
        draft = _draft_beside(target)
        draft.touch(exist_ok=False)
        draft.unlink()
        if target.exists() and not may_be_open:
            try:
                # Neither step changes the file. Excel's lock fails the first, and any reader's the second.
                target.open("ab").close()
                target.rename(target)
            except PermissionError:
                raise InputError(f"{name}: {_IN_USE}; close it there, or choose another name") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be written: {_reason(error)}") from None


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".matheur-{os.urandom(8).hex()}.tmp")


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def _decode(data: bytes) -> tuple[str, str]:
    """The text, and the name of its code page if that is a guess."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding), ""
    # Without a mark, UTF-16 shows in the zero byte beside each Latin letter.
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > 0.8 * len(odd) and 0 not in even:
        return data.decode("utf-16-le"), ""
    if even.count(0) > 0.8 * len(even) and 0 not in odd:
        return data.decode("utf-16-be"), ""
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8"), ""
    # A file that two programs have edited may be UTF-8 but for a few bytes.
    mixed = data.decode("utf-8", "surrogateescape")
    strays = len(mixed) - len(data.decode("utf-8", "ignore"))
    if len(data) - len(mixed) >= strays:
        return mixed.translate({0xDC00 + byte: char for byte, char in _WINDOWS.items()}), "Windows-1252"
    western = data.decode("latin-1").translate(_WINDOWS)
    # On a few names the detector often mistakes Western text, so it is asked only where that looks wrong.
    if _NOT_WESTERN.search(western, 0, _CHUNK) and (page := _code_page(data[:_CHUNK])):
        with suppress(UnicodeDecodeError):
            return data.decode(page), page.replace("cp125", "Windows-125")
    return western, "Windows-1252"


def _code_page(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][@-~\x80-\xff]*", data)[:2000])
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else None


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made: {str(error.strerror).lower()}") from None
