"""What every layer shares: errors, and the words for counts, lists and options in them.

`arrays` and `findings` load NumPy, which the command's help must not, so they are imported by name.
"""

from .errors import Answer, InputError, OptionTypeError, advice
from .formatting import (
    Names,
    as_list,
    cell_text,
    cell_texts,
    counted,
    listing,
    name_rows,
    one_line,
    percent,
    quoted,
    runs_of,
)
from .spelling import spell, spoken_by
