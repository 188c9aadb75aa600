"""What a log holds that cannot be used, and the notes that say so."""

import re
from collections.abc import Sequence

from picocharge_tools.logs.text import quoted

# Spreadsheets translate their errors (#VALUE!, #WERT!, #¡DIV/0!, #N/A, #NV, Err:502), so the shape is what counts.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/.]{0,24}[!?]?|#{3,}|(?:err\w*|fehler) ?: ?\d{3}", re.IGNORECASE)


def is_spreadsheet_error(text: str) -> bool:
    """A plain word after the #, unless in capitals, begins a comment."""
    return bool(_ERROR.fullmatch(text)) and (text.isupper() or not text[1:].isalpha())


def error_in(column: str, example: str) -> str:
    return f"with a spreadsheet's error, such as {quoted(example)}, in column {quoted(column)}"


def left_out(lines: Sequence[int], cause: str, what: str = "") -> str:
    return f"left out {what}{len(lines)} row(s) {cause}, the first on line {lines[0]}"
