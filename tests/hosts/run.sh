#!/usr/bin/env bash
# run.sh RELEASE ARCHIVE LEGACY [CASE...]: the folder of libvarmet.so, libvarmet.a, and the folder of the drop-ins.
. "$(dirname "$0")/../support.sh"
release=$1 archive=$2 legacy=$3 here=$root/tests/hosts
shift 3
read -ra system_libraries <<<"$STATIC_LIBS"
export LD_LIBRARY_PATH=$release:$legacy:$scratch OPENBLAS_NUM_THREADS=1
unset "${!VARMET_@}"

c() { "$CC" -std=c99 -pedantic -Wall -Wextra -Werror -pthread -I"$root/include" -L"$release" -L"$legacy" -L. "$@" -lm; }
fortran() { "$FC" -Wall -Wextra -Werror -L"$release" -L"$legacy" -L. "$@"; }
# Several of these faults would be hangs.
run() { timeout 60 "$@"; }

# says PATTERN COMMAND...: it succeeds, and a line of its output matches.
says() {
  quietly run "${@:2}"
  grep -qE "$1" output || { cat output >&2 && fail "${*:2} does not say $1"; }
}

own_mathematics() {
  if nm -gj --defined-only "$archive" | grep -v '^varmet_'; then fail "libvarmet.a defines these names"; fi
  c "$here/own_mathematics.c" "$archive" "${system_libraries[@]}" -o program
  silently ./program
}

other_widths() {
  local interface sources=("$here/drop_ins.f90" -llbfgsb -llbfgs -lm1qn3 -lplis)
  fortran "${sources[@]}" -o correct
  fortran -fdefault-integer-8 "${sources[@]}" -o wide
  fortran -freal-8-real-4 "${sources[@]}" -o single
  for interface in setulb lbfgs mcsrch m1qn3 pliss plisu; do
    says '^solved' ./correct $interface
    says 'SINGLE PRECISION|single precision' ./single $interface
    says '^refused' ./single $interface
  done
  # The others give no sign of their integers.
  for interface in setulb lbfgs mcsrch pliss; do
    says 'INTEGERS HAVE 64 BITS' ./wide $interface
    says '^refused' ./wide $interface
  done
}

fenced_arguments() {
  c -I"$root/legacy/include" "$here/fenced_arguments.c" -llbfgsb -llbfgs -lplis -o program
  says 'lbfgs: .*LBFGS_FLOAT = 32' ./program
}

own_routines() {
  fortran -shared -fPIC "$here/own_routines.f90" -o libown.so
  fortran "$here/own_routines_caller.f90" -Wl,--no-as-needed -llbfgsb -llbfgs -lown -o shared
  fortran "$here/own_routines_caller.f90" "$legacy"/liblbfgs{b,}.a -lown "${system_libraries[@]}" -o static
  for program in ./shared ./static; do
    [ "$(run $program | xargs)" = "timer library timer program mcsrch 45" ] || fail "$program lost its own routines"
  done
}

units() {
  fortran "$here/units.f90" -llbfgs -o program
  run ./program 6 stay >expected
  grep -q '^ IFLAG = 0' expected || fail "the solve printed nothing"
  for unit in 6 10; do
    seq 10000 >old.txt
    silently run ./program $unit open
    diff expected old.txt || fail "an old file on unit $unit does not hold our lines alone"
  done
  seq 10000 >fort.10
  silently run ./program 10 follow
  diff <(cat expected && echo "the program's line") fort.10 || fail "lines are lost on a unit that nobody opened"
}

reading_thread() {
  c "$here/reading_thread.c" -llbfgsb -o program
  says 'RUNNING THE L-BFGS-B CODE' ./program
}

unused_nan() {
  fortran -finit-real=snan -ffpe-trap=invalid "$here/drop_ins.f90" -llbfgsb -llbfgs -lm1qn3 -lplis -o program
  for interface in setulb lbfgs mcsrch m1qn3 pliss plisu; do says '^solved' ./program $interface; done
}

# The floating-point environment, a fork, and a cap on memory.
process() {
  c "$here/process.c" -lvarmet -o program
  for case in traps rounding fork memory room; do silently run ./program $case; done
}

thread_local() {
  for megabytes in 2 40; do
    c -DMEGABYTES=$megabytes "$here/thread_local.c" -lvarmet -o program
    silently run ./program
  done
}

# MKL takes the place of OpenBLAS. Neither its threads nor ours change a bit.
mkl() {
  local kernels own_threads
  # On a busy machine its threads would spin past the time limit.
  export OMP_WAIT_POLICY=passive
  c -O2 "$here/digest.c" -lvarmet -o program
  digest() { LD_LIBRARY_PATH=$LD_LIBRARY_PATH:$MKL run env LD_PRELOAD="$MKL/libmkl_rt.so.3" ./program "$@"; }
  MKL_VERBOSE=1 digest 1 fused | grep DDOT >/dev/null || fail "MKL is not called"
  for kernels in fused blas; do
    MKL_NUM_THREADS=1 digest 1 $kernels >expected
    for own_threads in 1 2; do
      export MKL_NUM_THREADS=$own_threads
      digest 1 $kernels >found
      diff expected found || fail "MKL's threads change the bits of $kernels"
      digest 2 $kernels >found
      diff expected found || fail "our threads change the bits of $kernels"
      MKL_INTERFACE_LAYER=ILP64 digest 1 $kernels >found
      diff expected found || fail "64-bit integers change the bits of $kernels"
    done
  done
}

# The count of OpenBLAS's threads changes no bit.
blas_threads() {
  c -O2 "$here/digest.c" -lvarmet -o program
  for kernels in fused blas; do
    run ./program 1 $kernels >expected
    OPENBLAS_NUM_THREADS=2 run ./program 2 $kernels | diff expected - || fail "threads change the bits of $kernels"
  done
}

# The emulated processor has no AVX2.
old_processor() {
  local old=(env -u OPENBLAS_CORETYPE qemu-x86_64 -cpu Nehalem) new=(env -u OPENBLAS_CORETYPE qemu-x86_64 -cpu Haswell)
  c "$here/moved_checkpoint.c" -lvarmet -o program
  says '^blas$' "${old[@]}" ./program save old
  says '^fused$' "${new[@]}" ./program save new
  says '^blas$' "${new[@]}" ./program load old
  says '^fused$' "${old[@]}" ./program load new
}

own_blas() {
  if nm -Duj "$release/libvarmet.so" "$legacy"/*.so | grep -E '^d[a-z0-9]{4,5}_$' | grep -v dobj_; then
    fail "the libraries call these routines, which a program's own LAPACK would replace"
  fi
  c -O2 "$here/wide_blas.c" -rdynamic -lvarmet -o program
  silently run ./program
}

# Where OpenBLAS has only one kernel, the ranks are alike and this shows nothing.
mixed_processors() {
  quietly "$MPICC" -std=c99 -Wall -Wextra -Werror -I"$root/include" "$here/mixed_processors.c" -L"$release" -lvarmet -lm -o program
  quietly on_ranks 1 ./program : -n 1 env OPENBLAS_CORETYPE=Prescott GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX2,-FMA ./program
}

fortran_options() {
  quietly "$MPIFC" -Wall -Wextra -Werror -fno-automatic -fdefault-integer-8 -fsyntax-only "$root"/fortran/varmet{,_mpi}.f90
}

[ $# -gt 0 ] || set -- own_mathematics other_widths fenced_arguments own_routines units reading_thread unused_nan \
  process thread_local blas_threads own_blas mixed_processors fortran_options
for case in "$@"; do "$case"; done
