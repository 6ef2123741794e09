"""What we rely on in other libraries, and older releases of them lacked.

`.ci/check-install lowest` runs this on the lowest versions that pyproject.toml allows.
"""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qqarray as qq
from qqarray.files.results.writing import to_xlsx
from tests.manual import ROOT

PANEL = ROOT / "examples" / "panel.csv"


@pytest.mark.parametrize("lod", [None, np.float16(0.5)])
def test_limits_are_found_under_jax_jit(lod):
    import jax

    x = np.random.default_rng(0).lognormal(0, 0.5, (40, 2)).astype(np.float32)
    upper = jax.jit(lambda x, lod: qq.reference_interval(x, "normal", lod=lod).upper)(x, lod)
    assert_allclose(upper, qq.reference_interval(x, "normal", lod=lod).upper, 1e-5)


def test_a_workbook_keeps_all_17_digits():
    content = to_xlsx({"analyte": np.array(["K"], dtype=object), "upper": np.array([0.1 + 0.2])})
    assert openpyxl.load_workbook(io.BytesIO(content)).active["B2"].value == 0.1 + 0.2


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!"])
def test_one_of_excels_newer_errors_does_not_cost_the_workbook(error, tmp_path):
    book, plain = openpyxl.Workbook(), io.BytesIO()
    for cell in ["K", "#REF!", *np.linspace(3.5, 5, 30).tolist()]:
        book.active.append([cell])
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "k.xlsx", "w") as new:
        assert b't="e"' in old.read("xl/worksheets/sheet1.xml")
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"#REF!", error.encode()))
    assert qq.reference_table(tmp_path / "k.xlsx", model="normal")["n"].tolist() == [30]


def test_frames_and_parquet_files_give_the_csv_files_limits(tmp_path):
    frame = pd.read_csv(PANEL)
    frame.to_parquet(tmp_path / "panel.parquet")
    expected = qq.reference_table(PANEL, by="sex")["upper"]
    for source in [frame, frame.convert_dtypes(), tmp_path / "panel.parquet"]:
        assert_allclose(qq.reference_table(source, by="sex")["upper"], expected, 1e-9)
