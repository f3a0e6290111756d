#!/usr/bin/env bash
# run.sh MAIN OTHER...: runs the Fortran tests.
. "$(dirname "$0")/../support.sh"

for program in "$@"; do silently "$program"; done
silently under_valgrind "$1"

if "$1" mistake 2>message; then fail "an error without stat= did not stop the program"; fi
grep -q '^varmet: .*memory' message || fail "an error without stat= gave no message"
