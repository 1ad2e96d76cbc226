import re

import numpy as np
import pytest

from hpcrnot.errors import InputError
from hpcrnot.job.reading import job_from_dict

ROWS = "0,0.001\n0.5,-0.25\n1,0.125\n1.5,2\n"
TABLE = np.array([[0, 0.001], [0.5, -0.25], [1, 0.125], [1.5, 2]])
FS, V_PER_NM = 41.341373335, 1 / 514.220675112
SPACED = ROWS.replace(",", " ")


def read(folder, content, table="pulse", key="file"):
    path = folder / "mine.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    (found,) = job_from_dict({table: {key: path}}).tables.values()
    return found


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        *(ROWS.replace(",", mark) for mark in (";", "\t", "   ", " , ", " | ")),
        *(ROWS.replace(",", mark).replace(".", ",") for mark in (";", "\t", " ")),
        '"t","E"\n"0","0,001"\n"0,5","-0,25"\n"1","0,125"\n"1,5","2"\n',
        " 0.0D0 1.0D-3\n .5d+00 −2.5E-1\n 1. 1.25-001\n +1.5 2\n",
        "# made today\n% by me\n" + ROWS.replace("\n", " ! a row\n") + "// the end",
        "A 5 fs pulse at 800 nm, as measured\n\nt,E\n" + ROWS,
        "Measured field\n" + ROWS,
        "# Field (smoothed) of run 3\n" + SPACED,
        "t (a.u.),E(t) [au]\n" + ROWS,
        "time,E_x\n" + ROWS.replace("\n", ",,\r\n,,,\r\n\r\n"),
        ",t,E\n" + "".join(f"{index},{row}\n" for index, row in enumerate(ROWS.split())),
        "t,E,remark\n" + ROWS.replace("\n", ",fine\n"),
        "E,t\n" + "".join(f"{e},{t}\n" for t, e in TABLE),
        *(("t,E\n" + ROWS).encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le")),
        ("# mesuré\n" + ROWS).encode("cp1252"),
    ],
    ids=lambda content: repr(content[:16]),
)
def test_tables_as_people_save_them_give_the_same_numbers(tmp_path, content):
    np.testing.assert_array_equal(read(tmp_path, content), TABLE)


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"{header}\n{ROWS}"
            for header in (
                "t (fs),E (V/nm)",
                "Zeit [fs],Feld [GV/m]",
                "t/fs,E/(V/nm)",
                "time_fs,field_V_per_nm",
                "time,field\nfs,V/nm",
                "timeFs,field (V/nm)",
                "time (fs),field (V/nm)\n# smoothed",
                "t （fs）,E （V/nm）",
            )
        ),
        *(
            f"{header}\n{SPACED}"
            for header in (
                "# t (fs) E(t) (V/nm)",
                "# t in fs, E in V/nm",
                "Time (fs) Electric field (V/nm)",
                "t fs E V/nm",
            )
        ),
    ],
    ids=lambda content: repr(content[:24]),
)
def test_units_in_the_header_are_honoured(tmp_path, content):
    np.testing.assert_allclose(read(tmp_path, content), TABLE * [FS, V_PER_NM], rtol=1e-10)


def test_a_potential_may_come_in_angstrom_and_electronvolts(tmp_path):
    table = read(tmp_path, ("x (Å),V(x) (eV)\n" + ROWS).encode("cp1252"), "atom", "potential_file")
    np.testing.assert_allclose(table, TABLE * [1.8897261259, 0.036749322176], rtol=1e-10)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROWS + "1.5,0", "line 5: t = 1.5 repeats the value of line 4"),
        (ROWS + "\n1.2,0", "line 6: t = 1.2 is below the 1.5 of line 4"),
        (ROWS + "2,nan", "line 5: 'nan' is not a finite number"),
        (ROWS + "2,1e999", "line 5: '1e999' is beyond the limit"),
        (ROWS + "2", "line 5: '2' does not fill the same 2 columns"),
        (SPACED.replace(".", ",") + "2,5", "line 5: '2,5' does not fill"),
        ("t,E\n-1,n/a\n" + ROWS, "line 2: '-1,n/a' is not a whole row"),
        ("t,E\n-１,0\n" + ROWS, "line 2: '-１,0' is not a whole row"),
        ("t,E\nabout -1,0\n" + ROWS, "line 2: 'about -1,0' is not a whole row"),
        ("t E\nabout -1 0\n" + SPACED, "line 2: 'about -1 0' is not a whole row"),
        ("t,E\n#DIV/0!,0\n" + ROWS, "line 2: '#DIV/0!' is a spreadsheet's error"),
        ("0,5,1,25\n" * 4, "line 1: has 4 columns"),
        ("0;1\n500;2\n1,000;3\n1,500;4", "line 3: the comma in 1,000 may mark decimals or thousands"),
        ("0;1,5\n500;2\n1.000;3\n1.500;4", "use one decimal mark"),
        ("t (fs),E (arb. u.)\n" + ROWS, "line 1: 'arb. u.' in the heading"),
        ("t_us,E\n" + ROWS, "line 1: 'us' in the heading"),
        ("t (eV),E\n" + ROWS, "is not a unit of time"),
        ("# all times are in fs\nt,E\n" + ROWS, "line 1: mentions fs"),
        ("# second column: field [kV/m]\n" + ROWS, "line 1: mentions kV/m"),
        ("t (fs),E\nps,au\n" + ROWS, "lines 1 and 2: give two units"),
        ("t,E\nfs,normalized\n" + ROWS, "line 2: 'normalized' in the heading"),
        ("t_fs,E_MVcm\n" + ROWS, "line 1: 'MVcm' in the heading"),
        ("t_femtosec,E\n" + ROWS, "line 1: 'femtosec' in the heading"),
        ("# units: femtoseconds\nt,E\n" + ROWS, "line 1: "),
        ("# the field is in kV/mm\nt,E\n" + ROWS, "line 1: mentions kV/mm"),
        ("t,E 1e9 V/m\n" + ROWS, "has a scale factor"),
        ("t,E (a.u.) x 1000\n" + ROWS, "has a scale factor"),
        ("t (fs),A (a.u.)\n" + ROWS, "does not seem to hold E"),
        ("t,vector potential\n" + ROWS, "does not seem to hold E"),
        ("0,1\n1,2\n", "at least 4"),
        ("t,E\n", "no line of two numbers"),
        ("-1,0\n" + ROWS, "set the delay to 1 or more"),
    ],
    ids=lambda text: repr(text[-16:]),
)
def test_a_faulty_or_ambiguous_table_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=r"pulse\..*mine\.csv.*" + re.escape(message)):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "header",
    ["x,V\nbohr,Rydberg", "x,V\nA,eV", "x_A,V_eV", "x,force", "# all x in Angstroms\nx,V", "# all V in cm-1\nx,V"],
)
def test_a_potential_in_unknown_units_is_not_taken_for_atomic_units(tmp_path, header):
    with pytest.raises(InputError, match=r"mine\.csv.*line"):
        read(tmp_path, f"{header}\n{ROWS}", "atom", "potential_file")


def test_a_table_past_the_size_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="16 MiB"):
        read(tmp_path, ROWS + "\n" * 2**24)
