"""A file as a header and rows of text."""

import codecs
import csv
import hashlib
import io
from dataclasses import dataclass
from pathlib import Path

from stdb.errors import Fault, InputError


@dataclass(frozen=True)
class Table:
    name: str
    sha256: str
    header: list[str]
    header_line: int
    rows: list[list[str]]
    lines: list[int]
    faults: list[Fault]


def read_table(path: Path) -> Table:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise _refusal(path, f"cannot be read ({error.strerror}); check the path") from error
    reader = csv.reader(io.StringIO(_decode(path, content), newline=""), strict=True)
    found, line = [], 1
    try:
        for row in reader:
            if any(cell.strip() for cell in row):
                found.append((line, row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise _refusal(path, f"not valid CSV ({error}); check the quotes", line) from error
    if len(found) < 2:
        raise _refusal(path, "has no rows; it needs a header line and a line for each point")
    (header_line, header), *body = found
    faults = [
        Fault(
            f"has {len(row)} cells, but the header has {len(header)}; check for a decimal comma, "
            "a missing cell or a file cut short",
            line,
        )
        for line, row in body
        if len(row) != len(header)
    ]
    body = [(line, row) for line, row in body if len(row) == len(header)]
    return Table(
        path.name,
        hashlib.sha256(content).hexdigest(),
        header,
        header_line,
        [row for _, row in body],
        [line for line, _ in body],
        faults,
    )


def _decode(path: Path, content: bytes) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise _refusal(path, "is not UTF-8 text; save it as CSV in UTF-8", line) from error


def _refusal(path: Path, problem: str, line: int | None = None) -> InputError:
    return InputError(path.name, [Fault(problem, line)])
