#!/usr/bin/env bash
# examples.sh PROGRAM...: runs examples, each of which checks its own answer.
. "$(dirname "$0")/support.sh"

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
