"""What the figures were measured on."""

import ctypes
import os
import platform
import re
from functools import cache
from pathlib import Path

from .solvers import LIBVARMET


def processor() -> str:
    model = re.search(r"^model name\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return model[1] if model else platform.machine()


def blas(library: ctypes.CDLL) -> str:
    if not hasattr(library, "openblas_get_config"):
        return f"BLAS `{os.environ.get('BLAS', 'unknown')}`"
    library.openblas_get_config.restype = library.openblas_get_corename.restype = ctypes.c_char_p
    name, version, *_ = library.openblas_get_config().decode().split()
    return f"{name} {version} with its {library.openblas_get_corename().decode()} kernels"


@cache
def machine() -> str:
    return f"{processor()}, {os.cpu_count()} cores, {blas(ctypes.CDLL(str(LIBVARMET)))}"
