"""Text after a value is passed over in a comment or a column of notes, and is refused elsewhere."""

import csv
from io import StringIO
from itertools import cycle, product

import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from ave_sparse import io

SQUARE = [[4.5, -1, 0], [-2, 5, 1], [0, 3, 6.25]]
COLUMN = [-1.5, 2, 0.25]
TALL = [[1.5, 7], [-2, 8], [0, 9.5]]
#: The names of the columns, the rows, and what they mean.
TABLES = {
    "matrix": (["a", "b", "c"], SQUARE, SQUARE),
    "labelled": (["name", "x", "y"], [["x", 2, 1], ["y", 0, 3]], [[2, 1], [0, 3]]),
    "tall": (["lb", "ub"], TALL, TALL),
    "triplets": (["i", "j", "v"], [[1, 1, 2], [1, 2, 1], [2, 1, 4], [2, 2, 3]], [[2, 1], [4, 3]]),
    "vector": (["q"], [[value] for value in COLUMN], COLUMN),
    "long vector": (["q"], [[k - 0.5] for k in range(50)], [k - 0.5 for k in range(50)]),
    "labelled vector": (["name", "q"], [["GE", -1.5], ["KO", 2], ["BP", 0.25]], COLUMN),
}
REMARKS = [
    ["ok"],
    ["A", "B", "C"],
    ["fixed end", "see note 3", "free"],
    ["left, top", "a; b | c", 'the "best", 2'],
    ["node 1", "node 2", "node 3"],
    ["2024-01-31", "2024-02-29"],
]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return tmp_path / "t.csv"

    return save


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def read(kind, path):
    return io.read_vector(path) if "vector" in kind else dense(io.read_matrix(path))


def written(rows, delimiter, quoted):
    if not quoted:
        return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    csv.writer(text := StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("name", ["note", "Comments"])
@pytest.mark.parametrize("delimiter", ",;\t| ")
@pytest.mark.parametrize("kind", TABLES)
def test_a_column_of_notes_changes_nothing(saved, kind, delimiter, name):
    names, values, expected = TABLES[kind]
    places = [range(len(values)), [0], [1], [len(values) - 1]]
    for remarks, place, quoted, padding in product(REMARKS, places, [True, False], [[], [""]]):
        rows = [
            row + ([remark] if k in place else padding)
            for (k, row), remark in zip(enumerate(values), cycle(remarks))
        ]
        text = written([[*names, name], *rows], delimiter, quoted)
        assert_array_equal(read(kind, saved(text)), expected, text)


@pytest.mark.parametrize("comment", ["# 3 bolts, left", "// fixed end"])
@pytest.mark.parametrize("delimiter", ",;\t| ")
@pytest.mark.parametrize("kind", TABLES)
def test_a_comment_after_the_values_changes_nothing(saved, kind, delimiter, comment):
    names, values, expected = TABLES[kind]
    rows = [[*row[:-1], f"{row[-1]} {comment}"] for row in values]
    assert_array_equal(read(kind, saved(written([names, *rows], delimiter, False))), expected)


@pytest.mark.parametrize("header", [None, [], ["unit"]])
@pytest.mark.parametrize("delimiter", ",;\t| ")
@pytest.mark.parametrize("kind", TABLES)
def test_any_other_text_after_a_value_is_refused_by_its_line(saved, kind, delimiter, header):
    names, values, _ = TABLES[kind]
    top = [] if header is None else [names + header]
    places = [range(len(values)), [0], [1], [len(values) - 1]]
    for text, place in product(
        ["in", "kN", "x 10^3", "%", "% per year", "fixed end", "see note 3"], places
    ):
        rows = [[*row, text] if k in place else row for k, row in enumerate(values)]
        path = saved(written(top + rows, delimiter, False))
        with pytest.raises(ValueError, match=rf"line {len(top) + place[0] + 1}\b"):
            read(kind, path)


@pytest.mark.parametrize(
    "text",
    [
        "a;b;Bemerkung\n2,0;1;erste Zeile\n0;3,0;zweite, letzte\n",
        'a,b,note\n2,1,"two\nlines"\n0,3,"and\n4,5\nmore"\n',
        "a,b,,note\n2,1,,left\n0,3,,right\n",
        "a,b,description,note,\n2,1,steel,checked,\n0,3,wood,,\n",
        'a,b,note\n2,1,"7"\n0,3,\n',
        "a,b,note\n2,1,fine\n0,3,-\n",
        "a,b,note\n2,1,\n0,3,\n",
        "Stiffness, run 3\n\na,b,note\n2,1,left\n0,3,right\n",
        ",0,1,note\n0,2,1,left\n1,0,3,right\n",
        "col,row,value,note\n-,-,kN,\n1,1,2,a\n2,1,1,b\n2,2,3,c\n",
        "col,row,value,note\n1,1,2,a\n2,1,1,b\n2,2,3,c\n",
        "id,col,row,value,note\n7,1,1,2,a\n8,2,1,1,b\n9,2,2,3,c\n",
        ", a, b\n0, 2.0, 1.0\n1, 0.0, 3.0\n",
    ],
)
def test_a_matrix_with_notes(saved, text):
    assert_array_equal(dense(io.read_matrix(saved(text))), [[2, 1], [0, 3]])


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("q;Notiz\n-1,5;links\n2\n", None),
        ("5 % bond,-1.5\n3 % bond,2\n", None),
        ("q,note\n-1.5,\n2,\n", None),
        ("node,q,note\n7,-1.5,a\n9,2,b\n", None),
        ("x,y,note\n-1.5,2,loads\n", None),
        ("2024 annual report\n-1.5\n2\n", 2),
        ("2024 annual report\nq\n-1.5\n2\n", 2),
        ("Run 3 of five\nLevel 1 a,-1.5\nLevel 2 a,2\n", None),
        ("2024 annual report\n10 Year;-1,5\n30 Year;2\n", 2),
        ("Version 1.5 final\nGE -1.5\nKO 2\n", 2),
        ("Loads, 2024, draft\n,0\nGE,-1.5\nKO,2\n", 2),
        ("Run 3 of five\nGE -1.5\nKO 2\n", 2),
        ("tenor,q\n10 Year,-1.5\n30 Year,2\n", None),
    ],
)
def test_a_vector_with_notes_or_titles(saved, text, size):
    assert_array_equal(io.read_vector(saved(text), size=size), [-1.5, 2])


def test_a_first_line_that_begins_with_a_value_is_a_title_only_if_the_size_says_so(saved):
    path = saved("7 fixed end\n1\n2\n")
    assert_array_equal(io.read_vector(path, size=2), [1, 2])
    for size in None, 3:
        with pytest.raises(ValueError, match="line 1, column 2: 'fixed' is not a number"):
            io.read_vector(path, size=size)


@pytest.mark.parametrize("typo", ["l.5", "O.5", "-l", "l,5", "I.O", "l.5e3", "S.5", "l5", "1O"])
@pytest.mark.parametrize("below", ["\n2\n3\n", ";2\n3;4\n5;6\n"])
def test_a_mistyped_first_value_is_no_heading(saved, typo, below):
    reader = io.read_matrix if ";" in below else io.read_vector
    # Nothing else in a single column shows whether a comma lies within the cell.
    cell = f"({typo}|{typo.partition(',')[0]})"
    with pytest.raises(ValueError, match=f"line 1, column 1: '{cell}' is not a number"):
        reader(saved(typo + below))


@pytest.mark.parametrize("name", ["l", "lo", "x0", "q1", "b_1", "No.", "load (kN)"])
def test_a_short_name_is_a_heading(saved, name):
    assert_array_equal(io.read_vector(saved(f"{name}\n2\n3\n")), [2, 3])


@pytest.mark.parametrize("typo", ["x", "1O", "l.5", "2..5", "n/a", "#REF!", "about 3"])
@pytest.mark.parametrize("remark", [[], ["ok"]])
@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("kind", TABLES)
def test_a_typo_in_the_last_values_is_no_remark(saved, kind, delimiter, remark, typo):
    names, values, _ = TABLES[kind]
    for k in 0, 1, len(values) - 1:
        rows = [[*row[:-1], typo if j == k else row[-1], *remark] for j, row in enumerate(values)]
        path = saved(written([names + ["note"] * len(remark), *rows], delimiter, True))
        with pytest.raises(ValueError, match=f"line {k + 2}"):
            io.read_vector(path, size=len(values)) if "vector" in kind else io.read_matrix(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5 in\n20 mm\n", "line 1, column 2: 'in' is not a number, and .* a unit or a factor"),
        ("1.5in\n20mm\n", "line 1, column 1: '1.5in' is not a number, and .* a unit"),
        ("load,unit\n1.5,in\n20,mm\n", "line 2, column 2: 'in' .* headed 'note'"),
        ("1.5,note\n20,mm\n", "line 1, column 2: 'note'"),
        ("q,note\n,a\n2,b\n3,c\n", "line 2, column 1: the cell is empty"),
        ("q,note\n1,5,a\n2,b\n", "line 2, column 2: '5' could be a value"),
        ("Load notes\n1 2 3\n", "line 2, column 2: '2' could be a value"),
        ("1,2,x\n", "line 1, column 3"),
        ("1,GE,2.5\n2,KO,3.5\n", "line 1, column 2: 'GE'"),
        ("node,q\n1,high\n2,low\n", "line 2, column 2: 'high'"),
        ("10 Year,1.5\n30 Year,x\n", "not a number"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(saved, text, message):
    with pytest.raises(ValueError, match=message):
        io.read_vector(saved(text))
