#!/usr/bin/env bash
# drop_ins.sh PREFIX: a program finds the drop-in libraries, shared and static, by pkg-config and by CMake.
. "$(dirname "$0")/../support.sh"
unset LD_LIBRARY_PATH
quietly gfortran -c "$root/tests/hosts/drop_ins.f90"
printf '#include <lbfgs.h>\nvoid *from_c(void) { return lbfgs_malloc(1); }\n' >from_c.c

# solves PROGRAM COUNT: with each routine, and it loads that many of our shared libraries.
solves() {
  for routine in setulb lbfgs m1qn3 plis; do
    quietly "$1" $routine
    grep -q '^solved' output || fail "$1 does not solve its problem with $routine"
  done
  [ "$(ldd "$1" | grep -c /varmet/legacy/)" = "$2" ] || fail "$1 does not load $2 drop-in libraries"
}

flags() { PKG_CONFIG_PATH=$prefix/lib/varmet/legacy/pkgconfig pkg-config "$@" 'lbfgsb = 3.0' 'liblbfgs = 1.10' 'm1qn3 = 3.3' plis; }
prefix=$1
# shellcheck disable=SC2046 # the flags are meant to split
{
  quietly gfortran drop_ins.o from_c.c $(flags --cflags --libs) -o shared
  quietly gfortran drop_ins.o $(flags --libs --static | sed -E 's/-l(lbfgsb?|m1qn3|plis)\b/-l:lib\1.a/g') -o static
}
solves ./shared 4
solves ./static 0

cat >CMakeLists.txt <<'CMAKE'
cmake_minimum_required(VERSION 3.16)
project(old C)
find_package(varmet REQUIRED)
foreach(kind "" _static)
  add_executable(program${kind} from_c.c drop_ins.o)
  foreach(name lbfgsb lbfgs m1qn3 plis)
    target_link_libraries(program${kind} varmet::${name}${kind})
  endforeach()
  target_link_libraries(program${kind} gfortran m)
endforeach()
CMAKE
quietly cmake -S . -B cmake -DCMAKE_PREFIX_PATH="$prefix"
quietly cmake --build cmake
solves cmake/program 4
solves cmake/program_static 0
