"""Keep text from a log from becoming a formula in a spreadsheet."""

import re

FORMULA_START = r"^\s*[=+@-]"


def as_text_cell(text: str) -> str:
    return f"'{text}" if re.match(FORMULA_START, text) else text
