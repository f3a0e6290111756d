"""PLIS and PLIP: the original's arguments, codes and answers, by other iterates."""

from pathlib import Path

import pytest
from programs import Builder, run, shared, static


def solve(program: Path, settings: str = "") -> dict[str, list[float]]:
    """The client's labelled lines. It checks what holds for every run."""
    output = run(program, settings)
    assert output.startswith("#")
    lines = {words[0][1:]: [*map(float, words[1:])] for words in map(str.split, output.splitlines())}
    iterm, nit, nfv, nfg, calls, nres, others = lines["counts"]
    assert nit <= nfv == nfg == calls and others == 0 and (nres >= 1 or nit == 0)
    return lines | {"iterm": [iterm]}


@pytest.fixture
def client(build: Builder) -> Path:
    return build("plis_client.f90", *shared("plis"))


@pytest.mark.parametrize(("name", "met"), [("plisu", 0), ("plipu", 2)])
def test_without_bounds_and_with_the_defaults_written_back(client: Path, name: str, met: int) -> None:
    lines = solve(client, f"name='{name}'")
    assert lines["iterm"] == [4] and lines["result"][1] <= 1e-6 and lines["counts"][2] < 100
    assert lines["x"] == pytest.approx([1] * 8, abs=1e-5)
    assert lines["ipar"] == [9000, 9000, 0, 0, met, 0, 0]
    assert lines["rpar"] == [1e16, 1e-16, 1e-14, -1e60, 1e-6, -1e60]


@pytest.mark.parametrize("name", ["pliss", "plips", "plis", "plip"])
def test_the_reference_run_with_bounds(client: Path, name: str) -> None:
    lines = solve(client, f"name='{name}'")
    assert lines["iterm"] == [4] and lines["result"][0] == pytest.approx(17.09)
    assert lines["ix"][:6] == [-4, 3, -5, 0, -2, 1]
    assert lines["limits"][:2] == [-1.2, -1.2]
    assert lines["gf"] == pytest.approx([-1, 0] if len(name) == 4 else [0, 0], abs=1e-5)


def test_every_kind_of_bound(client: Path) -> None:
    lines = solve(client, "name='pliss' ix(1:6)=1,0,-4,0,6,0 xl(1)=2 xl(3)=1.5 xu(3)=3 xl(7)=0.7")
    assert lines["ix"] == [-1, 0, -3, 0, -5, 0, -5, 3]
    assert lines["x"] == pytest.approx([2, 4, 1.5, 2.25, -1.2, 1.44, 0.7, 0.49], abs=1e-6)
    assert lines["limits"][2:] == [0.7, 0.7]


@pytest.mark.parametrize(
    ("settings", "iterm"),
    [
        ("rpar(2)=10", 1),
        ("rpar(3)=100", 2),
        ("rpar(4)=1", 3),
        ("ipar(4)=7 rpar(6)=-5 offset=-10", 3),
        ("x=100*1", 4),
        ("x=100*0 wall=1.01", 4),
        ("ipar(1)=3", 11),
        ("ipar(2)=5", 12),
        ("nf=0", -1),
        ("name='pliss' ix(9)=7", -1),
        ("wall=0", -2),
        ("wrong=t", -6),
    ],
)
def test_each_ending(client: Path, settings: str, iterm: int) -> None:
    lines = solve(client, settings)
    assert lines["iterm"] == [iterm]
    assert lines["counts"][1] == {1: 2, 2: 2, 11: 3}.get(iterm, lines["counts"][1])
    assert iterm > 0 or lines["x"][:2] == [-1.2, 1]


def test_xmax_caps_the_euclidean_step(client: Path) -> None:
    assert solve(client, "rpar(1)=0.01 ipar(1)=1")["result"][2] == pytest.approx(0.01)
    assert 0.19 < solve(client, "rpar(1)=0.01 ipar(1)=20")["result"][2] <= 0.2


@pytest.mark.parametrize("settings", ["", "name='pliss'", "offset=-1d12 ipar(1)=2", "x=100*1"])
def test_it_prints_as_fortran_would(client: Path, settings: str) -> None:
    def printed(iprnt: int) -> list[str]:
        return run(client, f"iprnt={iprnt} {settings}").split("#")[0].splitlines()

    line, own_line, *own_x = printed(1)
    assert line == own_line
    assert printed(-1)[:22] == [" EXIT FROM PLIS :", own_line, *own_x]
    entry, *iterations, leaving, last = printed(2)[:-21]
    assert (entry, leaving, last) == (" ENTRY TO PLIS :", " EXIT FROM PLIS :", own_line)
    assert [int(row[5:10]) for row in iterations] == list(range(int(own_line[5:10]) + 1))


@pytest.mark.parametrize("linker", ["bfd", "gold"])
@pytest.mark.parametrize("library", [shared("plis"), static("plis")], ids=["shared", "static"])
def test_the_common_block_binds(build: Builder, linker: str, library: list[str]) -> None:
    program = build("plis_client.f90", f"-fuse-ld={linker}", "-ffpe-trap=invalid,zero", *library)
    assert solve(program, "name='pliss'")["counts"][2] > 10
