//! The Rust programs in `tests/released`, which were written against earlier releases, on today's crate.

macro_rules! programs {
    ($($name:ident: $path:literal),+ $(,)?) => {$(
        mod $name {
            include!(concat!("../released/", $path));

            #[test]
            fn runs() {
                main().unwrap();
            }
        }
    )+};
}

programs! {
    interface_0_1_0: "0.1.0/programs/interface.rs",
    minimize_0_1_0: "0.1.0/programs/minimize.rs",
    step_0_1_0: "0.1.0/programs/step.rs",
    additions_0_2_0: "0.2.0/programs/additions.rs",
}
