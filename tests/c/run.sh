#!/usr/bin/env bash
# run.sh MAIN OTHER...: runs the C tests.
. "$(dirname "$0")/../support.sh"

for program in "$@"; do silently "$program"; done
silently under_valgrind "$1"

untested=$(comm -23 <(grep '^varmet_' "$root/tests/abi.txt" | sort) <(nm -uj "$1" | sort))
[ -z "$untested" ] || fail "no C test calls" "$untested"
