"""From bytes to text with one kind of line end."""

import codecs
import json
import re

# The detector uses the web's names, which stand for the wider Windows code pages.
_CODE_PAGES = {"big5": "cp950", "shift_jis": "cp932", "euc-kr": "cp949", "gbk": "gb18030", "windows-874": "cp874"}
# Fixed-width exports fill up a text with NULs.
_PADDING = re.compile(r'(?<=[^\x00-\x1f])\x00++(?=[,;|"\t\r\n])')
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode a file, and turn all its line ends into newlines.

    Without an `encoding` it tries Unicode first. If that fails it guesses a code page, and says so in `notes`.
    """
    try:
        text = data.decode(encoding or json.detect_encoding(data))
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if encoding is not None or json.detect_encoding(data) != "utf-8":
            raise ValueError(
                f"byte {start} is not text in {encoding or 'the encoding that the file starts in'}"
            ) from None
        encoding = _code_page(data, start)
        text = data.decode(encoding, "replace")
        notes.append(f"text taken to be {encoding} (--encoding changes that)")
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is no encoding of text") from None
    text = _PADDING.sub("", text) if "\0" in text else text
    if _CONTROLS.search(text, 0, 100_000):
        raise ValueError("this is neither text nor an xlsx workbook: save it as CSV or xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _code_page(data: bytes, start: int) -> str:
    """Guess the code page with Firefox's detector, which does well on the few words that a table has."""
    from chardetng_py import detect

    # Whole lines are taken, since half a character would rule out its encoding.
    end = data.find(b"\n", start + 20_000)
    name = detect(data[data.rfind(b"\n", 0, start) + 1 : len(data) if end < 0 else end] + b"\n").lower()
    return codecs.lookup(_CODE_PAGES.get(name, name)).name
