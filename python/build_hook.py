"""Has `make` build the library, and puts that into the wheel with its notices."""

import os
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class LibraryHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        built = root / "build/python"
        command = [os.environ.get("MAKE", "make"), "python-library", "INSTALL_PACKAGES=no", f"PYTHON_BUILD={built}"]
        subprocess.run(command, cwd=root, check=True)

        # The package calls the library through ctypes, so one wheel serves every Python.
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["extra_metadata"][str(built / "THIRD-PARTY-NOTICES")] = "THIRD-PARTY-NOTICES"
        if version == "editable":
            link = root / "python/varmet/libvarmet.so"
            link.unlink(missing_ok=True)
            link.symlink_to(built / "libvarmet.so")
        else:
            build_data["force_include"][str(built / "libvarmet.so")] = "varmet/libvarmet.so"
