"""Write the manual's tables of findings from the code."""

from benchmarks.pages import fill, markdown
from qqarray.study.findings.kinds import LISTED_KINDS


def tables() -> dict[str, str]:
    def table(*topics: str) -> str:
        rows = [
            [f"`{name}`", kind.meaning, kind.remedy or "Nothing"]
            for name, kind in LISTED_KINDS.items()
            if kind.topic in topics
        ]
        return markdown(["Kind", "What it means", "What to do"], rows)

    return {"data": table("data"), "fit": table("fit", "groups"), "limits": table("limits")}


if __name__ == "__main__":
    fill("findings.md", tables())
