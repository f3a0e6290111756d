"""Where the libraries are, and how client programs are built and run."""

import os
import subprocess
import sysconfig
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
OURS = Path(os.environ["LEGACY"])
ORIGINALS = Path("/usr/lib") / sysconfig.get_config_var("MULTIARCH")
LIBVARMET = Path(os.environ["LIBVARMET"])
STATIC_LIBS = os.environ["STATIC_LIBS"].split()
COMPILERS = {".c": ["gcc", "-std=c99"], ".cpp": ["g++"], ".f90": ["gfortran", "-std=f2008"]}
STRICT = ["-Wall", "-Wextra", "-Werror"]


def shared(name: str) -> list[str]:
    return [f"-L{OURS}", f"-l{name}"]


def static(*names: str) -> list[str]:
    return [*(str(OURS / f"lib{name}.a") for name in names), *STATIC_LIBS]


class Builder:
    """Compiles each combination of source and flags once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.built: dict[tuple[str, ...], Path] = {}

    def __call__(self, source: str | Path, *flags: str) -> Path:
        key, path = (str(source), *flags), HERE / source
        if key not in self.built:
            program = self.folder / f"{path.stem}-{len(self.built)}"
            checks = [*STRICT, f"-I{HERE.parent}/include"] if path.parent == HERE else ["-w"]
            command = [*COMPILERS[path.suffix], *checks, str(path), *flags]
            made = subprocess.run([*command, "-lm", "-o", program], cwd=self.folder, capture_output=True, text=True)
            assert made.returncode == 0, made.stderr
            self.built[key] = program
        return self.built[key]


def run(*command: object, libraries: Path = OURS, loads: str | None = None) -> str:
    """The output, through a regular file since Fortran buffers those. Checks that `loads` came from `libraries`."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "output")
        environment = {**os.environ, "LD_LIBRARY_PATH": str(libraries)}
        if loads:
            environment |= {"LD_DEBUG": "libs", "LD_DEBUG_OUTPUT": f"{folder}/loader"}
        with output.open("w") as file:
            words = [str(word) for word in command]
            ended = subprocess.run(words, stdout=file, stderr=file, env=environment, cwd=folder, timeout=600)
        assert ended.returncode == 0, output.read_text()
        if loads:
            log = "".join(path.read_text() for path in Path(folder).glob("loader.*"))
            found = {line.split()[-1] for line in log.splitlines() if "calling init" in line and loads in line}
            assert found == {str(libraries / loads)}
        return output.read_text()
