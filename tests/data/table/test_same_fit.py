"""Re-savings of the thesis's own input file give the fit that the thesis prints (table 7)."""

import gzip
import io
from pathlib import Path

import pandas as pd
import pytest

REGINT = (Path(__file__).parents[3] / "examples/spain/DTDEFM.txt").read_text(encoding="utf-8")
FRAME = pd.read_csv(io.StringIO(REGINT), sep=r"\s+", dtype=str)
SPANISH = FRAME.to_csv(sep=";", index=False).replace(".", ",")


def workbook(frame, **options):
    frame.to_excel(content := io.BytesIO(), index=False, **options)
    return content.getvalue()


FILES = {
    "regint": lambda: REGINT.encode(),
    "regint with commas": lambda: REGINT.replace(".", ",").encode("utf-16"),
    "no names": lambda: REGINT.partition("\n")[2].encode(),
    "spanish": lambda: f"Defunción;\r\n;\r\n{SPANISH}..;..\nFuente: INE;2009\n".encode("cp1252"),
    "gzip": lambda: gzip.compress(FRAME.to_csv(index=False).encode()),
    "xlsx": lambda: workbook(FRAME.astype(float), startrow=3, startcol=1),
    "xlsx of text": lambda: workbook(FRAME.replace(r"\.", ",", regex=True)),
    "ods": lambda: workbook(FRAME.astype(float), engine="odf"),
}


@pytest.mark.parametrize("make", FILES.values(), ids=FILES)
def test_the_fit_is_the_printed_one(cli, tmp_path, make):
    (path := tmp_path / "data").write_bytes(make())
    fit = cli("fit", path, "--template", "linear-cosine", "--fix", "mu=0.053338", "--json").json
    assert fit["n"] == 15
    assert fit["r2"] == pytest.approx(0.392265, abs=1e-6)
