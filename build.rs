//! Tells the linker the library's name and the BLAS, and generates the C header into `OUT_DIR`.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    name_shared_library();
    #[cfg(feature = "header")]
    generate_header();
    // A second BLAS on the link line could take the program's own calls from the one that it chose.
    if !cfg!(feature = "blas-src") {
        link_blas();
    }
}

fn name_shared_library() {
    let is = |key, value| env::var(key).is_ok_and(|actual| actual == value);
    // Not `rustc-cdylib-link-arg`, which cargo also applies to the libraries of our dependents.
    if is("CARGO_CFG_TARGET_VENDOR", "apple") {
        println!("cargo::rustc-link-arg=-Wl,-install_name,@rpath/libvarmet.0.dylib");
    } else if is("CARGO_CFG_TARGET_FAMILY", "unix") {
        println!("cargo::rustc-link-arg=-Wl,-soname,libvarmet.so.0");
    }
}

/// A test compares the result with the committed `include/varmet.h`; `make generated` copies it there.
#[cfg(feature = "header")]
fn generate_header() {
    println!("cargo::rerun-if-changed=src/capi");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    let out_dir = env::var("OUT_DIR").expect("cargo sets OUT_DIR");
    let mut config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    for part in ["VERSION_MAJOR", "VERSION_MINOR", "VERSION_PATCH", "VERSION"] {
        let value = env::var(format!("CARGO_PKG_{part}")).expect("cargo sets the version");
        config.after_includes = config.after_includes.map(|text| text.replace(&format!("@{part}@"), &value));
    }
    cbindgen::Builder::new()
        .with_config(config)
        .with_src("src/capi/mod.rs")
        .generate()
        .expect("src/capi can be expressed in C")
        .write_to_file(std::path::Path::new(&out_dir).join("varmet.h"));
}

/// Where pkg-config knows no OpenBLAS, the linker's own path serves. The crate `openblas-src` does the same, but it
/// compiles an HTTP client, and so is not the default.
#[cfg(feature = "openblas")]
fn link_blas() {
    if pkg_config::probe_library("openblas").is_err() {
        println!("cargo::rustc-link-lib=openblas");
    }
}

/// Both variables hold linker flags. Cargo hands the `-L` and `-l` of `VARMET_BLAS` on to a Rust program, but parts them
/// from the other flags. So `make` gives `VARMET_LINK_FLAGS`, which keep their order and serve this package alone.
#[cfg(not(feature = "openblas"))]
fn link_blas() {
    let flags = |variable| {
        println!("cargo::rerun-if-env-changed={variable}");
        env::var(variable).unwrap_or_default()
    };
    for flag in flags("VARMET_LINK_FLAGS").split_whitespace() {
        println!("cargo::rustc-link-arg={flag}");
    }
    for flag in flags("VARMET_BLAS").split_whitespace() {
        if let Some(folder) = flag.strip_prefix("-L") {
            println!("cargo::rustc-link-search=native={folder}");
            // Otherwise the loader would take whichever library of that name the system prefers.
            println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
        } else if let Some(library) = flag.strip_prefix("-l") {
            println!("cargo::rustc-link-lib={library}");
        } else {
            println!("cargo::rustc-link-arg={flag}");
        }
    }
}
