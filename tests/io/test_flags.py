"""The reading options on the command line, and the advice that names them."""

from typer.testing import CliRunner

from pyindscal._cli import app
from tests.io.study import long_rows, write

FIT = ["fit", "--method", "indscal", "--dims", "2"]


def test_the_advice_names_flags_that_work(tmp_path):
    header, *body = long_rows(["case", "item1", "item2", "value"])
    path = write(
        tmp_path,
        [[*header, "block"], *([*row, block] for block in ("practice", "main task") for row in body)],
    )

    def fit(*flags):
        return CliRunner().invoke(app, [*FIT, str(path), *flags])

    assert "--subject" in fit().output
    assert "--where 'block=main task'" in fit("--subject", "case").output
    done = fit("--subject", "case", "--where", "block=main task", "--where", "case=p1", "--where", "case=p2")
    assert done.exit_code == 0
    assert "Kept the 20 rows" in done.output
    assert "as in block=main" in fit("--where", "main").output


def test_the_separator_has_a_flag(tmp_path):
    path = write(tmp_path, long_rows(), separator=":")
    assert CliRunner().invoke(app, [*FIT, str(path), "--separator", ":"]).exit_code == 0
    path = write(tmp_path, long_rows(), separator="\t")
    assert CliRunner().invoke(app, [*FIT, str(path), "--separator", r"\t"]).exit_code == 0
