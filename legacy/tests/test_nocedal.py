"""lbfgs_ and mcsrch_, against recorded runs of the original."""

from dataclasses import dataclass
from pathlib import Path

import pytest
from programs import HERE, Builder, run, shared, static


@dataclass
class Ending:
    lines: list[str]
    iflag: float
    evaluations: float
    refills: float
    f: float
    x: float
    gtol: float


def solve(program: Path, settings: str = "") -> Ending:
    *lines, last = run(program, settings).splitlines()
    return Ending(lines, *map(float, last.split()))


@pytest.fixture
def client(build: Builder) -> Path:
    return build("nocedal_client.f90", *shared("lbfgs"))


@pytest.mark.parametrize(
    ("settings", "counts", "f"),
    [("", (46, 0), 2.095e-13), ("gtol=0.1", (68, 0), 4.856e-12), ("diagco=t", (43, 31), 1.919e-12)],
)
def test_the_reference_runs(client: Path, settings: str, counts: tuple[int, int], f: float) -> None:
    ending = solve(client, settings)
    assert (ending.iflag, (ending.evaluations, ending.refills), ending.lines) == (0, counts, [])
    assert ending.f == pytest.approx(f, rel=1e-2, abs=0)


def test_the_reference_run_with_a_wrong_gradient(client: Path) -> None:
    ending = solve(client, "wrong=t")
    assert (ending.iflag, ending.evaluations, ending.x) == (-1, 21, pytest.approx(-1.2))
    assert ending.lines[:2] == ["", " IFLAG= -1 "] and "INFO=  3" in ending.lines[2]


def test_the_printed_table(client: Path) -> None:
    lines = solve(client, "iprint=1,0").lines
    assert lines[:9] == [
        "*" * 49,
        "  N=  100   NUMBER OF CORRECTIONS= 5",
        "       INITIAL VALUES",
        " F=  1.210D+03   GNORM=  1.647D+03",
        "*" * 49,
        "",
        "   I   NFN    FUNC        GNORM       STEPLENGTH",
        "",
        "   1    2     2.541D+02   3.254D+02   6.073D-04",
    ]
    rows = {words[0]: [words[1], words[2], words[4]] for words in map(str.split, lines[8:-3])}
    assert len(rows) == 35
    assert rows["7"] == ["11", "1.321D+02", "2.308D+00"] and rows["8"] == ["13", "1.316D+02", "1.524D-01"]
    assert rows["9"] == ["15", "1.202D+02", "5.000D+00"] and rows["34"] == ["45", "2.340D-08", "1.000D+00"]
    assert lines[-3:] == ["", " THE MINIMIZATION TERMINATED WITHOUT DETECTING ERRORS.", " IFLAG = 0"]


@pytest.mark.parametrize(("every", "printed"), [(0, [1, 35]), (20, [1, 21, 35])])
def test_which_iterations_and_vectors_are_printed(client: Path, every: int, printed: list[int]) -> None:
    lines = solve(client, f"iprint={every},3").lines
    assert [int(lines[i + 2][:4]) for i, line in enumerate(lines) if "NFN" in line] == printed
    x, g = " VECTOR X= ", " GRADIENT VECTOR G= "
    assert [line for line in lines if line.endswith("= ")] == [x, g] * len(printed) + [" FINAL POINT X= ", g]
    assert lines[5] == "  -1.200D+00   1.000D+00" * 3


@pytest.mark.parametrize("unit", [6, 0, 20])
def test_lines_come_in_order_with_the_clients_on_any_unit(client: Path, unit: int) -> None:
    lines = solve(client, f"iprint=1,0 chatty=t mp={unit}").lines
    assert lines[0] == "evaluation 1"
    assert [line[:12] for line in lines[9:13]] == ["evaluation 2", "   1    2   ", "evaluation 3", "   2    3   "]


@pytest.mark.parametrize("linker", ["bfd", "gold"])
@pytest.mark.parametrize("library", [shared("lbfgs"), static("lbfgs")], ids=["shared", "static"])
def test_the_common_block_binds(build: Builder, linker: str, library: list[str]) -> None:
    flags = [f"-fuse-ld={linker}", *library]
    for program in (build("nocedal_client.f90", *flags), build("nocedal_client.f90", "-no-pie", *flags)):
        assert (solve(program).gtol, solve(program).evaluations) == (0.9, 46)
        assert solve(program, "gtol=0.1").evaluations == 68
    assert solve(build("nocedal_client.f90", str(HERE / "own_block_data.f90"), *flags)).evaluations == 68


def test_gtol_is_mended_at_the_start_and_read_at_every_call(client: Path) -> None:
    ending = solve(client, "gtol=1d-5")
    assert (ending.gtol, ending.evaluations) == (0.9, 46) and "GTOL" in ending.lines[1]
    assert solve(client, "later_gtol=0.1").evaluations == 68


def test_the_first_step_ignores_the_diagonal(client: Path) -> None:
    assert solve(client, "diagco=t diagonal=0.5 iprint=1,0").lines[8].endswith("6.073D-04")


@pytest.mark.parametrize(
    ("settings", "iflag", "cause"),
    [
        ("n=0", -3, "N OR M"),
        ("m=-1", -3, "N OR M"),
        ("iflag=1", -3, "NO SOLVE"),
        ("diagco=t diagonal=0", -2, "ELEMENT     1"),
        ("xtol=-1", -1, "INFO=  0"),
        ("start=1,1", -1, "INFO=  0"),
        ("wall=0", -1, "NOT FINITE"),
    ],
)
def test_errors_name_their_cause_unless_silenced(
    method: str, client: Path, settings: str, iflag: int, cause: str
) -> None:
    ending = solve(client, settings)
    assert (ending.iflag, ending.evaluations) == (iflag, 1) and cause in "".join(ending.lines)
    assert ending.x in (-1.2, 1)
    assert solve(client, settings + " lp=0").lines == []


@pytest.mark.parametrize("settings", ["", "diagco=t", "start=0,0.01 wall=1.01"])
def test_either_method_solves(method: str, client: Path, settings: str) -> None:
    ending = solve(client, settings)
    assert (ending.iflag, ending.x) == (0, pytest.approx(1, abs=1e-4))
    assert (ending.refills > 0) == ("diagco" in settings)


def test_the_environment_chooses_the_method(client: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    assert solve(client, "stpmax=1d-9").iflag == -1
    monkeypatch.setenv("VARMET_METHOD", "auto")
    assert solve(client, "stpmax=1d-9").iflag == 0
    monkeypatch.setenv("VARMET_METHOD", "atuo")
    ending = solve(client)
    assert ending.iflag == -3 and 'unknown value "atuo"' in ending.lines[-1]


def test_mcsrch_makes_table_1_of_the_paper_and_reports_each_limit(build: Builder) -> None:
    lines = run(build("mcsrch_client.c", *shared("lbfgs"))).splitlines()
    assert lines[:4] == ["1 6 1.4", "1 3 1.4", "1 1 10", "1 4 37"]
    assert lines[4:] == ["0 0 0", "3 3 0.005", "4 1 5e+02", "5 1 0.5"]
