"""The script that hosts R: one pickled request on standard input, one reply on standard output.

It imports nothing of qqarray, so that it starts quickly.
"""

import os
import pickle
import sys
from typing import Any

STARTED = b"R started\n"

# An error or a warning belongs to one column, and the others go on.
_EACH_COLUMN = """
function(method, values, columns, width) {
  values <- matrix(values, ncol = columns)
  numbers <- matrix(NA_real_, width, columns)
  notes <- character(columns)
  for (j in seq_len(columns)) {
    note <- function(condition) notes[j] <<- conditionMessage(condition)
    tryCatch(
      withCallingHandlers(
        numbers[, j] <- method(values[!is.na(values[, j]), j]),
        warning = function(w) {
          note(w)
          invokeRestart("muffleWarning")
        }
      ),
      error = note
    )
  }
  list(as.vector(numbers), enc2utf8(notes))
}
"""


def _answer(r: Any, request: dict[str, Any]) -> dict[str, Any]:
    loads = r.evalr("function(package) requireNamespace(package, quietly = TRUE)")
    if missing := [name for name in request["packages"] if not loads(name)[0]]:
        return {"missing": missing}
    values = r.FloatSexpVector.from_memoryview(memoryview(request["values"]).cast("d"))
    each_column, answers = r.evalr(_EACH_COLUMN), []
    for code, width in request["methods"]:
        numbers, notes = each_column(r.evalr(code), values, request["columns"], width)
        answers.append((bytes(numbers.memoryview()), list(notes)))
    return {"answers": answers}


def main() -> None:
    with os.fdopen(os.dup(1), "wb") as reply:
        os.dup2(2, 1)  # whatever R prints must stay out of the reply
        request = pickle.load(sys.stdin.buffer)
        from rpy2 import rinterface

        rinterface.initr()
        rinterface.evalr("stats::sd(1:2)")
        reply.write(STARTED)
        reply.flush()
        pickle.dump(_answer(rinterface, request), reply)


if __name__ == "__main__":
    main()
