"""XML without entities, which could blow a small file up or pull in another one."""

from typing import IO
from xml.parsers import expat

from symrisk.errors import InputFileError


class _RootReachedError(Exception):
    """No declaration can follow the first element."""


def refuse_entities(name: str, stream: IO[bytes]) -> None:
    """Read up to the root element, and refuse a DOCTYPE, where alone entities are declared."""

    def doctype(*_: object) -> None:
        raise InputFileError(f"{name} has a DOCTYPE; XML entities are not read, so remove it")

    def root(*_: object) -> None:
        raise _RootReachedError

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.StartElementHandler = doctype, root
    try:
        parser.ParseFile(stream)
    except (_RootReachedError, expat.ExpatError):  # what is not XML is for its reader to refuse
        return
