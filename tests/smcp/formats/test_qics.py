"""CBF files in the manner of QICS, whose rows are A x - b."""

import pytest

import smcp


def in_its_layout(variables, rows, sense="MIN", one="1.0"):
    """Minimise x0 + 2 x1. The rows are x0 and x1, and BCOORD has 1 and 3."""
    sections = ["VER\n4", f"OBJSENSE\n{sense}", f"VAR\n2 1\n{variables} 2", f"CON\n{rows}"]
    sections += ["OBJACOORD\n2\n0 1.0\n1 2.0", f"ACOORD\n2\n0 0 {one}\n1 1 {one}", "BCOORD\n2\n0 1.0\n1 3.0"]
    return "\n\n".join(sections) + "\n"


FREE = in_its_layout("F", "2 2\nL+ 1\nL= 1")
ITS_FILES = [FREE, FREE.replace("\n", "\r\n"), in_its_layout("L+", "2 1\nL= 2"), in_its_layout("F", "2 1\nL+ 2")]


@pytest.mark.parametrize("text", ITS_FILES, ids=range(4))
def test_a_file_that_it_could_have_written_is_read_once_it_is_marked(read_text, text):
    with pytest.raises(smcp.InputError, match=r"line \d+: .*QICS.*opposite sign.*add '# QICS'"):
        read_text(text)
    assert smcp.solve(read_text("# QICS\n" + text)).primal_objective == pytest.approx(7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "value"),
    [
        (FREE.replace("VER\n4", "VER\n3"), -7),
        (in_its_layout("F", "2 2\nL= 1\nL+ 1"), -7),
        (in_its_layout("F", "2 1\nL+ 2", one="1"), -7),
        (in_its_layout("F", "2 1\nL= 2", sense="MAX"), -7),
        (FREE.replace("2\n0 1.0\n1 3.0", "0"), 0),
    ],
    ids=["version 3", "equalities first", "other numbers", "a maximum", "no constants"],
)
def test_any_other_file_has_the_sign_of_the_format(read_text, text, value):
    assert smcp.solve(read_text(text)).primal_objective == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("text", ["# a title\n" + FREE, FREE.replace("\n\n", "\n")], ids=["comment", "no blank lines"])
def test_a_file_that_may_be_an_edited_one_has_a_warning(read_text, text):
    with pytest.warns(UserWarning, match="QICS.*read with the format's"):
        assert smcp.solve(read_text(text)).primal_objective == pytest.approx(-7)
