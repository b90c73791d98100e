import re
import shutil
import subprocess

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stdb
from stdb.reporting.latex import escape
from tests.support import PURE, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::stdb.StdbWarning", "ignore:Glyph")
HOSTILE = r"=Němec & Ø 100% $x_1$ \input{missing} @水 -- [<b>]"


def sheet(folder, name):
    return list(openpyxl.load_workbook(folder / "tables.xlsx")[name].values)


@pytest.mark.slow
def test_a_paper_has_the_measured_values_and_its_run_gives_them_again(db, write, tmp_path):
    source, folder = "made up", tmp_path / "paper"
    rows = ["260,13.4567,0.123", "280,9.8768,0.0456", "300,6.54321,1.04", "320,3.5,"]
    db.import_file(write(PURE, *(f"R32,{row},{source}" for row in rows)))
    with pytest.warns(stdb.StdbWarning, match="no uncertainty for 1 point of R32"):
        files = db.export("paper", folder, source=source)
    assert sorted(folder.iterdir()) == files
    data = (folder / "data-1.tex").read_text()
    for cells in ("$13.46$ & $0.12$", "$9.877$ & $0.046$", "$6.5$ & $1.0$", "$k = 2$", "$u(T)$"):
        assert cells in data
    assert sheet(folder, "data-1")[1] == (260, 13.46, 0.12)
    compared = [row[0] for row in sheet(folder, "sources-1")[1:4]]
    assert compared == [source, "Cui 2016", "Duan 2003"]
    cited = (folder / "references.bib").read_text()
    assert all(key in cited for key in ("Cui2016", "Duan2003", "Mulero", "10.1002/aic.690010208"))
    assert (folder / "deviations-1.pdf").read_bytes().startswith(b"%PDF")
    run = int(re.search(r"--as-of (\d+)", (folder / "stdb-run.txt").read_text())[1])
    db.exclude(source="Cui 2016", reason="a test")
    db.correct(int(db.sql("FROM measurements")["measurement_id"].max()), value=3.4, reason="a test")
    db.export("paper", tmp_path / "again", source=source, as_of=run)
    for file in files:
        if file.suffix in (".tex", ".bib", ".xml"):
            assert (tmp_path / "again" / file.name).read_text() == file.read_text()


@pytest.mark.slow
def test_an_authors_file_is_not_replaced(lab, write, tmp_path):
    lab.import_file(write(PURE, "R32,260,13.5,0.1,made up"))
    (tmp_path / "paper.tex").write_text("mine")
    before = set(tmp_path.iterdir())
    with pytest.raises(stdb.StdbError, match=r"paper\.tex would be replaced"):
        lab.export("paper", tmp_path, source="made up")
    assert (set(tmp_path.iterdir()), (tmp_path / "paper.tex").read_text()) == (before, "mine")
    with pytest.raises(stdb.StdbError, match="a paper is on one source"):
        lab.export("paper", tmp_path / "new")


@pytest.mark.slow
def test_capillary_readings_get_a_budget_that_adds_up(lab, tmp_path):
    lab.import_file(ROOT / "data" / "05_apparatus.csv")
    lab.import_file(ROOT / "ingest" / "capillary_readings.csv")
    (point,) = lab.sql("FROM measurements").to_dict("records")
    lab.export("paper", tmp_path / "paper", source=point["source"])
    *parts, total = (row for row in sheet(tmp_path / "paper", "budget-1")[1:] if row[1] is not None)
    assert total[1] == pytest.approx(point["U_sigma_mN_m"], abs=1e-3)
    assert sum(row[1] ** 2 for row in parts) ** 0.5 == pytest.approx(total[1], abs=2e-3)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("source", [HOSTILE, "Cui 2016"])
def test_a_paper_compiles(db, write, tmp_path, source):
    rows = (
        f"R32,{T},{70 * (1 - T / 351.26) ** 1.25:.2f},0.1,{HOSTILE}" for T in range(250, 320, 10)
    )
    db.import_file(write(PURE, *rows))
    db.export("paper", tmp_path / "paper", source=source)
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    for command in (latex, ["bibtex", "paper"], latex, latex):
        done = subprocess.run(command, cwd=tmp_path / "paper", capture_output=True, text=True)
        assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    book = openpyxl.load_workbook(tmp_path / "paper" / "tables.xlsx")
    assert {cell.data_type for page in book for row in page for cell in row} == {"s", "n"}


@given(st.text(st.sampled_from("\\{}$&#^_%~[*ašσ水\n\r\x00-"), max_size=30) | st.text())
def test_escaped_text_has_only_known_commands(text):
    escaped = escape(text)
    assert escaped.isascii()
    assert escaped.isprintable()
    bare = re.sub(r"\$[^$]+\$|\\[A-Za-z]+", "", re.sub(r"\\[^A-Za-z]", "", escaped))
    assert not set(bare) & set("\\$&#^_%")
    assert bare.count("{") == bare.count("}")
    assert r"\input" not in escape("\\input" + text)
