#!/usr/bin/env bash
# interface.sh LIBRARY: the library, the header and the Fortran module agree with each other and with abi.txt.
. "$(dirname "$0")/support.sh"
header=$root/include/varmet.h module=$root/fortran/varmet.f90

c_statuses() { sed -nE '/VARMET_VERSION_/d; s/^#define (VARMET_\w+) (-?[0-9]+)$/\1 \2/p' "$header" | sort; }
fortran_statuses() { sed -nE 's/.*, public :: (VARMET_\w+) = (-?[0-9]+)$/\1 \2/p' "$module" | sort; }
exports() { nm -Dj --defined-only "$1" | sort; }

# A signature is a name and how its result and its arguments travel: as int32_t, int64_t, double, pointer or void.
c_signatures() {
  "${CC:-cc}" -E -P "$header" | tr -d '\n' | tr ';' '\n' | grep -v typedef |
    sed -nE 's/^(.*[ *])(varmet_\w+)\((.*)\)$/\2,\1 result,\3/p' |
    sed -E 's/,void$//; s/,[^,]*(\*|varmet_)[^,]*/ pointer/g; s/, *(\w+) +\w+/ \1/g' | sort
}

fortran_signatures() {
  sed -e ':join' -e '/&$/{N; s/&\n *//; bjoin}' "$module" | awk '
    function kind(line) { return line ~ /integer\(i4\)/ ? "int32_t" : line ~ /integer\(i8\)/ ? "int64_t" : \
                                 line ~ /real\(dp\)/ ? "double" : line ~ /type\(c_(fun)?ptr\)/ ? "pointer" : "void" }
    function label() { split($0, quoted, "\""); return quoted[2] }
    /procedure\(c_.*bind\(c/ { split($0, part, /[()]/); print label(), signature["varmet_" substr(part[2], 3)]; next }
    /bind\(c, name="varmet_/ {
      name = label(); signature[name] = kind($0); split("", passed)
      list = $0; sub(/.* c_[a-z_]+\(/, "", list); sub(/\).*/, "", list); count = split(list, arguments, /, /)
    }
    name && /::/ {
      split($0, side, / :: /); gsub(/\([^)]*\)/, "", side[2]); split(side[2], declared, /, /)
      for (i in declared) passed[declared[i]] = side[1] ~ /, value/ ? kind(side[1]) : "pointer"
    }
    name && /^ *end / {
      for (i = 1; i <= count; i++) signature[name] = signature[name] " " passed[arguments[i]]
      print name, signature[name]; name = ""
    }' | sort
}

diff <(grep -v '^#' "$root/tests/abi.txt" | sort) <({ c_statuses && exports "$1"; } | sort) ||
  fail "the exports and statuses (>) differ from tests/abi.txt (<), which may only gain lines"
diff <(exports "$1") <(c_signatures | cut -d ' ' -f 1) || fail "the library (<) and the header (>) differ"
diff <(c_statuses) <(fortran_statuses) || fail "the statuses of the header (<) and the module (>) differ"
diff <(c_signatures) <(fortran_signatures) || fail "the functions of the header (<) and the module (>) differ"
for status in $(c_statuses | cut -d ' ' -f 1); do
  grep -q "\`${status#VARMET_}\`" "$root/docs/api.md" || fail "docs/api.md lacks $status"
done

# The header's version is the library's, and can be asked for in #if.
cat >version.c <<'C'
#include <stdio.h>
#include <varmet.h>
#define MAJOR VARMET_VERSION_MAJOR
#define MINOR VARMET_VERSION_MINOR
#define PATCH VARMET_VERSION_PATCH
#if !VARMET_VERSION_AT_LEAST(MAJOR, MINOR, PATCH) || !VARMET_VERSION_AT_LEAST(MAJOR, MINOR - 1, PATCH + 1) || \
    !VARMET_VERSION_AT_LEAST(MAJOR - 1, MINOR + 1, PATCH + 1) || VARMET_VERSION_AT_LEAST(MAJOR, MINOR, PATCH + 1) || \
    VARMET_VERSION_AT_LEAST(MAJOR, MINOR + 1, 0) || VARMET_VERSION_AT_LEAST(MAJOR + 1, 0, 0)
#error "VARMET_VERSION_AT_LEAST puts releases in the wrong order"
#endif
int main(void) { printf("%d.%d.%d %s %s", MAJOR, MINOR, PATCH, VARMET_VERSION_STRING, varmet_version()); }
C
quietly "${CC:-cc}" -Wundef -Werror -I"$root/include" version.c "$1" -Wl,-rpath,"${1%/*}" -o version
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
[ "$(./version)" = "$version $version $version" ] || fail "the header and the library say $(./version), and Cargo.toml $version"

# Each header stands alone, and can be included twice.
strict=(-pedantic -Wall -Wextra -Werror -fsyntax-only -I"$root/include" -)
printf '#include <varmet.h>\n#include <varmet.h>\n' | "${CC:-cc}" -x c -std=c99 "${strict[@]}"
printf '#include <varmet.h>\n#include <varmet.h>\n' | "${CXX:-c++}" -x c++ -std=c++11 "${strict[@]}"
printf '#include <varmet_mpi.h>\n#include <varmet_mpi.h>\n' | mpicxx -x c++ -std=c++11 -DOMPI_SKIP_MPICXX "${strict[@]}"
