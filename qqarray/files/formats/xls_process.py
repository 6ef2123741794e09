"""A script that takes an xls file on standard input, and gives its sheets as a pickle.

calamine copies a shared string into every cell and fills every sheet's rectangle, and it aborts
when memory runs out. So it runs in a process of its own, whose memory is capped.
"""

import io
import pickle
import sys
from contextlib import suppress

_MAX_MEMORY = 2_000_000_000  # bytes


def main() -> None:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with suppress(ImportError, ValueError):  # Windows has no cap, or a lower one is set
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    except CalamineError as error:
        sys.exit(str(error))
    sheets, visible = {}, []
    for about in book.sheets_metadata:
        sheet = book.get_sheet_by_name(about.name)
        rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
        sheets[about.name] = sheet.height * sheet.width, rows
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            visible.append(about.name)
    pickle.dump((sheets, visible), sys.stdout.buffer)


if __name__ == "__main__":
    main()
