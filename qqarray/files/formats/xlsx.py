"""The parts of an xlsx file, and how they refer to each other."""

import io
import posixpath
import zipfile
from functools import cache
from typing import IO

from ..cells.grid import check_bytes
from .markup import elements, is_true
from .number_formats import BUILT_IN, Format, number_format
from .worksheet import Worksheet


class Xlsx:
    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        parts = self._archive.infolist()
        # zipfile never unpacks a part beyond the size that it declares.
        check_bytes(sum(part.file_size for part in parts), "The workbook unpacks to")
        self._parts = {part.filename.lower().replace("\\", "/"): part for part in parts}

        path = next((name for name in self._parts if name.endswith("workbook.xml")), "workbook.xml")
        book = elements(self._open(path), "sheets/sheet", "workbook/workbookPr")
        links = self._links(path)
        self._sheets = {sheet["name"]: links[sheet["id"]][1] for sheet in book["sheets/sheet"]}
        if len(set(self._sheets.values())) < len(self._sheets):
            raise ValueError("several sheets share one part")
        self.names = list(self._sheets)
        self.visible = [
            sheet["name"]
            for sheet in book["sheets/sheet"]
            if sheet.get("state", "visible") == "visible" and links[sheet["id"]][0] == "worksheet"
        ]

        by_type = {kind: target for kind, target in links.values() if target in self._parts}
        self._strings: list[str] = []
        if "sharedStrings" in by_type:
            # This is called only to fill `_strings`.
            Worksheet(self._open(by_type["sharedStrings"]), self._strings, {})
        from_1904 = any(is_true(each.get("date1904")) for each in book["workbook/workbookPr"])
        self._formats = self._styles(by_type["styles"], from_1904) if "styles" in by_type else {}

    def sheet(self, name: str) -> Worksheet:
        return Worksheet(self._open(self._sheets[name]), self._strings, self._formats)

    def _open(self, path: str) -> IO[bytes]:
        if path not in self._parts:
            raise ValueError(f"it has no {path}")
        return self._archive.open(self._parts[path])

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """The type and the path of each part that a part refers to, by its ID."""
        folder, file = posixpath.split(path)
        stream = self._open(posixpath.join(folder, "_rels", f"{file}.rels"))
        links = {}
        for link in elements(stream, "Relationships/Relationship")["Relationships/Relationship"]:
            target = posixpath.join(folder, link["Target"].lower().replace("\\", "/"))
            kind = posixpath.basename(link["Type"])
            links[link["Id"]] = kind, posixpath.normpath(target).lstrip("/")
        return links

    def _styles(self, path: str, from_1904: bool) -> dict[str, Format | None]:
        """Each style's number format, by the style's number as a cell writes it."""
        styles = elements(self._open(path), "numFmts/numFmt", "cellXfs/xf")
        own = {each["numFmtId"]: each.get("formatCode", "") for each in styles["numFmts/numFmt"]}
        codes, parsed = BUILT_IN | own, cache(number_format)
        return {
            str(number): parsed(codes.get(style.get("numFmtId", "0"), ""), from_1904)
            for number, style in enumerate(styles["cellXfs/xf"])
        }
