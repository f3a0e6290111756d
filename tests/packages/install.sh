#!/usr/bin/env bash
# install.sh CC CXX FC: builds and runs programs outside the checkout, against `make install` and `make dist`.
. "$(dirname "$0")/../support.sh"
unset LD_LIBRARY_PATH
# Not in the environment, where a change of CC makes cargo build the dependencies again.
cc=$1 cxx=$2 fc=$3

mkdir source
cp "$root"/tests/packages/consumer/* "$root"/c_examples/lennard_jones.c \
  "$root"/fortran/examples/{diagonal,preconditioner,torsion_mpi}.f90 source

needs() { readelf -d "$1" | grep -F '(NEEDED)' | grep -F "[$2" >/dev/null; }

# by_pkg_config PREFIX: with the command lines of docs/install.md.
# shellcheck disable=SC2046 # the flags are meant to split
by_pkg_config() (
  export PKG_CONFIG_PATH=$1/lib/pkgconfig
  cd "$(mktemp -dp "$scratch")"
  libdir=$(pkg-config --variable=libdir varmet)
  quietly "$cc" ../source/lennard_jones.c $(pkg-config --cflags --libs varmet) -lm -o from_c
  quietly "$cxx" ../source/main.cpp $(pkg-config --cflags --libs varmet) -o from_cxx
  quietly "$fc" "$(pkg-config --variable=fortran_source varmet)" ../source/diagonal.f90 \
    $(pkg-config --libs varmet) -o from_fortran
  for program in from_*; do
    needs "$program" "libvarmet.so.0]" || fail "$program does not name the soname"
    LD_LIBRARY_PATH=$libdir quietly "./$program"
  done

  quietly "$cc" ../source/lennard_jones.c \
    $(pkg-config --cflags --libs --static varmet | sed 's/-lvarmet/-l:libvarmet.a/') -o static
  if needs static libvarmet; then fail "the static link needs the shared library"; fi
  quietly ./static
)

by_cmake() {
  # Debian's MPI modules serve gfortran alone.
  local with_mpi=OFF
  [[ $fc == *gfortran* ]] && with_mpi=ON
  CC=$cc CXX=$cxx FC=$fc quietly cmake -S source -B cmake -DCMAKE_PREFIX_PATH="$1" -DWITH_MPI=$with_mpi
  quietly cmake --build cmake
  for program in from_c from_c_static from_cxx from_fortran from_fortran_again; do quietly "cmake/$program"; done
  [ $with_mpi = OFF ] || quietly on_ranks 2 cmake/torsion_mpi
}

# As a packager does it: into a staging folder, which is then put in place.
quietly make -C "$root" install DESTDIR="$scratch/staged here" PREFIX="$scratch/prefix"
[ ! -e prefix ] || fail "make install wrote outside DESTDIR"
mv "staged here$scratch/prefix" prefix
if grep -rIlF -e "staged here" -e "$root/" prefix; then fail "these files name a folder of the build"; fi
diff -r "$root/docs" prefix/share/doc/varmet/docs || fail "the manual is not installed"
by_pkg_config "$scratch/prefix"

mv prefix moved
by_cmake "$scratch/moved"
rm -r moved

quietly make -C "$root" dist TARBALL="$scratch/dist.tar.gz"
tar -xzf dist.tar.gz
grep -q '^Crate ' varmet-*/share/doc/varmet/THIRD-PARTY-NOTICES || fail "the tarball has no notices"
by_pkg_config "$scratch"/varmet-*
