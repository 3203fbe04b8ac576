"""Tables as spreadsheets save them."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from calibration.errors import InputError
from calibration.files import read_text

_MISSING = {"", "n/a", "na", "nan", "#n/a"}
_MAX_TITLE_ROWS = 20


@dataclass(frozen=True)
class Row:
    """One row, with its cells under lower-case column names."""

    path: Path
    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str | None:
        value = self.cells.get(column, "")
        return None if value.lower() in _MISSING else value

    def number(self, column: str) -> float | None:
        value = self.text(column)
        if value is None:
            return None
        try:
            number = float(value.replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.error(f"{column} is {value!r}, which is not a number. Write it like 12.5.")
        return number

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {message}")


def read_table(path: Path, required: Sequence[str]) -> list[Row]:
    """The rows under the first line that names all the `required` columns."""
    text = read_text(path)
    for delimiter in "\t;,":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter)
        try:
            for cells in reader:
                header = [cell.strip().lower() for cell in cells]
                if set(required) <= set(header):
                    return [
                        Row(path, reader.line_num, dict(zip(header, map(str.strip, row), strict=False)))
                        for row in reader
                        if any(cell.strip() for cell in row)
                    ]
                if reader.line_num > _MAX_TITLE_ROWS:
                    break
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}. Save the table again.") from error
    raise InputError(f"{path} has no header row with the columns {', '.join(required)}. Add one.")
