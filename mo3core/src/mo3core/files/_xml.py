"""XML files, read as a stream, with line numbers and without entities."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

from mo3core._basics.errors import InputError
from mo3core.files._text import Line, open_bytes, text_lines

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def xml_elements(path: Path, *, closing: bool = False) -> Iterator[tuple[Line, dict[str, str]]]:
    """Each element as it opens: a Line whose text is its name, and its attributes.

    Names are in lower case. A comment comes as the element "!", with the attribute "text".

    Args:
        path: The file.
        closing: Whether each also comes as it closes, as "/name" with the attribute "text".
    """
    parser = expat.ParserCreate()
    found: list[tuple[Line, dict[str, str]]] = []
    pieces: list[str] = []  # of the text since the last tag

    def opened(name: str, attributes: dict[str, str]) -> None:
        line = Line(path, skipped + parser.CurrentLineNumber, name.lower())
        found.append((line, {key.lower(): value for key, value in attributes.items()}))
        pieces.clear()

    def closed(name: str) -> None:
        opened(f"/{name}", {"text": "".join(pieces).strip()})

    def refuse(*_: Any) -> None:
        message = "a DOCTYPE can declare entities, which are not read. Remove it."
        raise InputError(message, file=path, line=skipped + parser.CurrentLineNumber)

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = opened, refuse
    parser.CommentHandler = lambda text: opened("!", {"text": text})
    if closing:
        parser.EndElementHandler, parser.CharacterDataHandler = closed, pieces.append
    skipped, begun, ending = 0, False, False
    try:
        for text in text_lines(path, _declared_encoding(path)):
            if not begun and not text.strip():
                skipped += 1
                continue
            parser.Parse(text if begun else text.lstrip(), False)
            begun = True
            yield from found
            found.clear()
        ending = True
        parser.Parse("", True)
        yield from found
    except expat.ExpatError as error:
        fix = "Is the file cut short?" if ending else "Fix it, or export it again."
        message = f"this is no valid XML ({expat.ErrorString(error.code)}). {fix}"
        raise InputError(message, file=path, line=skipped + error.lineno) from error


def _declared_encoding(path: Path) -> str | None:
    """A code page that the file names. Unicode shows in the bytes, whatever the file says."""
    with open_bytes(path) as file:
        match = _DECLARED.match(file.read(200))
    try:
        name = codecs.lookup(match[1].decode()).name if match else "utf-8"
        "".encode(name)
    except LookupError as error:
        raise InputError("its encoding is unknown. Save it as UTF-8.", file=path, line=1) from error
    return None if name.startswith("utf") else name
