#!/usr/bin/env bash
# run.sh PROGRAM...: runs the MPI tests.
. "$(dirname "$0")/../support.sh"

for program in "$@"; do
  for ranks in 1 2 4; do
    quietly on_ranks "$ranks" "$program"
  done
done
