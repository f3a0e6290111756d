#!/usr/bin/env bash
# examples.sh PROGRAM...: runs examples, each of which checks its own answer.
. "$(dirname "$0")/support.sh"
# On a busy machine the idle threads of xtb and the BLAS would spin for longer than the examples take.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# Exit status 75 asks for another run.
until_done() {
  local status
  for _ in {1..500}; do
    "$1" && return || status=$?
    [ "$status" = 75 ] || break
  done
  return "$status"
}

for program in "$@"; do
  case $program in
    *_mpi) quietly on_ranks 3 "$program" ;;
    *) quietly until_done "$program" ;;
  esac
done
