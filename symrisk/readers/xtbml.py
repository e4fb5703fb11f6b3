"""XTbML, the XML format of the Society of Actuaries' tables."""

import io
import re
from xml.parsers import expat

from symrisk import limits
from symrisk.errors import InputFileError
from symrisk.readers.file_text import decoded
from symrisk.readers.grid import FILE_COLUMNS, Grid
from symrisk.readers.safe_xml import refuse_entities
from symrisk.readers.soa import CORNER, SoaTable

XML_BYTES = 20_000_000


def is_xml(data: bytes) -> bool:
    return re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*<\0*[?!A-Za-z]", data[:1000]) is not None


def xtbml_tables(name: str, data: bytes, mark: str | None) -> list[SoaTable]:
    limits.require_within(len(data), XML_BYTES, f"the size in bytes of the XML file {name}")
    # Editors change the encoding and leave its declaration behind, so the bytes decide.
    content = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", decoded(name, data)).encode()
    refuse_entities(name, io.BytesIO(content))
    reader = _Reader(name, mark or ".")
    try:
        reader.parser.Parse(content, True)
    except expat.ExpatError as error:
        raise InputFileError(f"{name} is not well-formed XML: {error}") from None
    if not reader.tables:
        raise InputFileError(f"{name} is XML, but holds no XTbML table")
    return reader.tables


class _Reader:
    """Gathers the tables as grids whose row numbers are lines of the file."""

    def __init__(self, name: str, mark: str) -> None:
        self.tables: list[SoaTable] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self._text: list[str] = []
        self.parser.CharacterDataHandler = self._text.append
        self._name, self._mark, self._kind = name, mark, ""
        self._begin_table()

    def _begin_table(self) -> None:
        self._facts: dict[str, str] = {}
        self._axes: list[str] = []
        self._outer = self._inner = ""
        self._rows: dict[str, dict[str, str]] = {}
        self._lines: dict[str, int] = {}

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._text.clear()
        tag = tag.rpartition(":")[2]
        if tag == "Table":
            self._begin_table()
        elif tag == "AxisDef":
            self._axes.append(attributes.get("id", "Age"))
        elif tag == "Axis" and "t" in attributes:
            self._outer = attributes["t"].strip()
        elif tag == "Y":
            self._inner = attributes.get("t", "").strip()

    def _end(self, tag: str) -> None:
        tag, text = tag.rpartition(":")[2], "".join(self._text).strip()
        self._text.clear()
        if tag == "Y":
            self._add(text)
        elif tag == "ContentType":
            self._kind = text
        elif tag == "Table" and self._rows:
            self._finish_table()
        else:
            self._facts[tag] = text

    def _add(self, value: str) -> None:
        age, column = (self._outer, self._inner) if self._outer else (self._inner, "q")
        line = self.parser.CurrentLineNumber
        row = self._rows.setdefault(age, {})
        if column in row and len(self._axes) < 3:
            raise InputFileError(f"{self._name}, row {line}: a second value for the age {age}")
        row[column] = value
        self._lines.setdefault(age, line)

    def _finish_table(self) -> None:
        columns = list(dict.fromkeys(column for row in self._rows.values() for column in row))
        size = max(len(columns), len(self._rows))
        limits.require_within(size, FILE_COLUMNS, f"the length of an axis of {self._name}")
        rows = [(age, *(row.get(c, "") for c in columns)) for age, row in self._rows.items()]
        numbers = [0, *self._lines.values()]
        grid = Grid(self._name, [(CORNER, *columns), *rows], numbers, None, self._mark)
        # An ultimate table may declare a duration axis that its values do not have.
        axes = self._axes if self._outer else self._axes[:1] or ["Age"]
        description = self._facts.get("TableDescription", "")
        scaling = self._facts.get("ScalingFactor", "")
        self.tables.append(SoaTable(self._kind, description, axes, scaling, grid))
