"""Users' text, as each language takes it for text."""

import re
import shlex

_NOT_XML = "[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]"


def _bytes_of(character: str) -> bytes:
    return character.encode("utf-8", "surrogateescape")


def for_xml(text: str) -> str:
    """An attribute's value."""
    from xml.sax.saxutils import quoteattr  # slow to import

    return quoteattr(re.sub(_NOT_XML, "\ufffd", text))


def for_cpp(text: str) -> str:
    return '"' + "".join(_escaped(x, '"\\?', "\\{:03o}") for x in text) + '"'


def for_omnet(text: str) -> str:
    """In an ini file, ${ begins a variable even within quotes."""
    return '"' + "".join(_escaped(x, '"\\', "\\x{:02x}", "$") for x in text) + '"'


def for_tcl(text: str) -> str:
    def escaped(character: str) -> str:
        if character.isprintable() or ord(character) > 0xFFFF:
            return "\\" * (character in '"\\$[]{}') + character
        return f"\\u{ord(character):04x}"

    return '"' + "".join(map(escaped, text)) + '"'


def for_shell(text: str) -> str:
    """A file's name, which a program must not take for a flag either."""
    text = f"./{text}" if text.startswith("-") else text
    if text.isprintable():
        return shlex.quote(text)
    return "$'" + "".join(_escaped(x, "'\\", "\\{:03o}") for x in text) + "'"


def for_properties(text: str) -> str:
    """A value in Java's settings files, which are read as Latin-1."""
    units = text.encode("utf-16-be", "surrogatepass").hex(" ", 2).split()
    plain = (chr(int(x, 16)) for x in units)
    return "".join(
        x if "!" <= x <= "~" and x != "\\" else f"\\u{unit}"
        for x, unit in zip(plain, units, strict=True)
    )


def _escaped(character: str, special: str, code: str, coded: str = "") -> str:
    if character.isprintable() and character not in coded:
        return "\\" * (character in special) + character
    return "".join(map(code.format, _bytes_of(character)))
