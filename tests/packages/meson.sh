#!/usr/bin/env bash
# meson.sh PREFIX: builds and runs the Meson project of docs/install.md.
. "$(dirname "$0")/../support.sh"
unset LD_LIBRARY_PATH

awk '/^```/ { inside = /meson/; next } inside' "$root/docs/install.md" >meson.build
cp "$root/fortran/examples/diagonal.f90" main.f90
quietly meson setup build --pkg-config-path "$1/lib/pkgconfig"
quietly meson compile -C build
quietly build/model
