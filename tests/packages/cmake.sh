#!/usr/bin/env bash
# cmake.sh PREFIX: a library that uses the Fortran module can export itself, and components are checked.
. "$(dirname "$0")/../support.sh"
unset LD_LIBRARY_PATH
export CMAKE_PREFIX_PATH=$1:$scratch/model

quietly cmake -S "$root/tests/packages/exporter" -B exporter -DCMAKE_INSTALL_PREFIX="$scratch/model" \
  -DCMAKE_INSTALL_RPATH_USE_LINK_PATH=ON
quietly cmake --build exporter --target install
rm -r exporter
quietly cmake -S "$root/tests/packages/exporter/user" -B user
quietly cmake --build user
quietly user/static
quietly user/shared

# finds ARGUMENTS [CONDITION]: in a project without Fortran, find_package succeeds and the condition then holds.
finds() {
  cat >CMakeLists.txt <<CMAKE
cmake_minimum_required(VERSION 3.16)
project(components NONE)
find_package(varmet REQUIRED $1)
if(NOT (${2-TRUE}))
  message(FATAL_ERROR "The condition does not hold")
endif()
CMAKE
  cmake -S . -B components >output 2>&1
}
finds "COMPONENTS varmet static lbfgsb plis_static OPTIONAL_COMPONENTS fortran" \
  "varmet_static_FOUND AND NOT varmet_fortran_FOUND" || { cat output >&2 && fail "known components are refused"; }
for component in nonsense fortran fortran_mpi; do
  if finds "COMPONENTS $component static"; then fail "the component $component was accepted"; fi
  grep -q "component $component is not available" output || { cat output >&2 && fail "$component is not named"; }
done
