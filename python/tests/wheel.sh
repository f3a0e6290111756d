#!/usr/bin/env bash
# wheel.sh PYTHON: installs the package from a git URL, and its wheel where there is no Rust, no BLAS and no SciPy.
. "$(dirname "$0")/../../tests/support.sh"
quietly "$1" -m venv builder
quietly "$1" -m venv clean

commit_copy "$root" repository.git
quietly env -u MAKEFLAGS CARGO_TARGET_DIR="$root/build/wheel" builder/bin/pip install "git+file://$scratch/repository.git"
silently builder/bin/python "$root/python/tests/bare.py"

quietly builder/bin/pip wheel --no-deps "$root"
quietly clean/bin/pip install varmet-*.whl
library=$(echo clean/lib/*/site-packages/varmet/libvarmet.so)
readelf -d "$library" | grep NEEDED | grep -vE 'lib(c|m|dl|pthread|gcc_s)\.so|ld-linux' && fail "the wheel needs that library"
nm -D --defined-only "$library" | grep -v ' varmet_' && fail "the wheel exports that symbol"
for name in OpenBLAS rustfft; do
  grep -rq $name clean/lib/*/site-packages/varmet-*.dist-info --include=THIRD-PARTY-NOTICES || fail "no notice of $name"
done
silently env -i "$scratch/clean/bin/python" "$root/python/tests/bare.py"
