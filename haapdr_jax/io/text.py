"""Bytes in whatever encoding and line ends they were saved with, to plain UTF-8."""

import codecs

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def to_utf8(data: bytes) -> bytes:
    """UTF-8 with \\n line ends and no byte-order mark. `data` may be cut off anywhere."""
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, "ignore").encode()
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    if not data.isascii():
        try:
            data = codecs.getincrementaldecoder("utf-8")().decode(data).encode()
        except UnicodeDecodeError:
            # Numbers are ASCII in every code page, so a wrong choice cannot change one.
            data = data.decode("cp1252", "replace").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # A logger that lost power leaves zeros at the end, and DOS tools a Ctrl-Z.
    return data.rstrip(b"\0\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:64:2], data[1:64:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 0 not in odd:
        return "utf-16-be"
    return None
