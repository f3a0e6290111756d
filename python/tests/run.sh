#!/usr/bin/env bash
# run.sh PYTHON: tests the package that is installed for this interpreter.
. "$(dirname "$0")/../../tests/support.sh"
python=$1 tests=$root/python/tests
export OPENBLAS_NUM_THREADS=1

"$python" -m pytest --quiet -p no:cacheprovider -p no:hypothesispytest "$tests"
"$python" "$tests/borrowed.py"
quietly on_ranks 3 "$python" -m mpi4py "$tests/ranks.py"
