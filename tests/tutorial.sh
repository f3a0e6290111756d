#!/usr/bin/env bash
# tutorial.sh PREFIX: follows docs/tutorial.md. Its first block of commands, which installs into PREFIX, has been run.
. "$(dirname "$0")/support.sh"
page=$root/docs/tutorial.md

{
  echo 'gfortran() { command gfortran -std=f2003 -pedantic -Wall -Wextra -Werror "$@"; }'
  awk '/^```/ { inside = $0 == "```sh" && ++blocks > 1; next } inside' "$page"
} >commands
quietly env HOME="$scratch" PREFIX="$1" OPENBLAS_NUM_THREADS=1 bash -eu commands

energy=$(grep -oP 'reaches the energy \K\S+' "$page")
mapfile -t counts < <(grep -oP "^The energy is $energy after \K\d+" output)
[ ${#counts[@]} = 7 ] || fail "${#counts[@]} of the 7 runs reach the energy $energy"
read -r original detected relinked relinked_grid _ grid resumed <<<"${counts[*]}"

((relinked * 100 <= original * 115)) || fail "relinking takes $relinked evaluations, and the original $original"
((detected * 5 <= original && relinked_grid * 5 <= original && grid * 5 <= original)) || fail "the grid saves too little: ${counts[*]}"
grep -q "The next job resumes" output || fail "the checkpoint was not used"
[ "$(grep ^Converged output | tail -n 2 | uniq | wc -l)" = 1 ] || fail "resuming ends otherwise, after $resumed evaluations"
[ "$(grep -c "^varmet .*: setulb" output)" = 2 ] || fail "VARMET_REPORT does not confirm the relink"
