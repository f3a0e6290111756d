use super::{BOHRS, TypedAtoms};
use crate::Atoms;
use crate::typed::{plain, with_file};

fn read(text: &str, n: usize) -> Result<Atoms, String> {
    TypedAtoms::read(&plain(text)).and_then(|atoms| atoms.fit(n)).map_err(|error| error.to_string())
}

fn runs(runs: &[(i32, usize)]) -> Vec<i32> {
    runs.iter().flat_map(|&(number, count)| vec![number; count]).collect()
}

#[test]
fn the_reading_that_covers_all_the_variables_is_taken() {
    let silica = runs(&[(14, 8), (8, 16)]);
    let cases: &[(&[&str], Vec<i32>)] = &[
        (&["NH3", "nh3", "NH₃", "N H 3"], vec![7, 1, 1, 1]),
        (&["CO2", "co2"], vec![6, 8, 8]),
        (&["CO2", "Co2", "co2"], vec![27, 27]),
        (&["NO", "no"], vec![7, 8]),
        (&["HF", "DF"], vec![1, 9]),
        (&["PO4", "PO4^3-", "PO43-", "PO4-3"], vec![15, 8, 8, 8, 8]),
        (&["Cu27 CO2"], runs(&[(29, 27), (6, 1), (8, 2)])),
        (&["Si 8 O 16", "Si O 8 16", "8*14 16*8", "8*Si, O*16", "SI8O16", "si8o16", "Si:8, O:16"], silica),
        (&["C1 H1 H2", "['C', 'H', 'H']", "[6, 1, 1]", "(6,1,1)", "C D T", "C_a H_a H_b"], vec![6, 1, 1]),
        (&["C1 H1 H2"], vec![6, 1, 1, 1]),
        (&["(H2O)6", "6*h2o", "6H2O", "[(H2O)2]3"], [1, 1, 8].repeat(6)),
        (&["Na+ Cl-", "NACL", "nacl", "Na X Cl"], vec![11, 17]),
        (&["Fe3+ NH4+"], vec![26, 7, 1, 1, 1, 1]),
        (&["30"], vec![30]),
        (&["6\n1 1 1 1", "CH4 lattice=0.0,0,0,0,0,0,0,0,0"], vec![6, 1, 1, 1, 1]),
    ];
    for (texts, numbers) in cases {
        for text in *texts {
            assert_eq!(read(text, 3 * numbers.len()), Ok(Atoms::new(numbers)), "{text}");
        }
    }
    for text in ["1", "30", "on", "unknown 30", "C29 X"] {
        assert_eq!(read(text, 90), Ok(Atoms::unknown(30)), "{text}");
    }
}

#[test]
fn other_variables_may_follow_the_atoms() {
    assert_eq!(read("SI8", 30), Ok(Atoms::new(&[14; 8])));
    assert_eq!(read("C 8 1", 90), Ok(Atoms::new(&[6, 8, 1])));
    assert_eq!(read("Si 8 O 16", 78), Ok(Atoms::new(&runs(&[(14, 8), (8, 16)]))));
    assert_eq!(read("30", 96), Ok(Atoms::unknown(30)));
}

#[test]
fn what_stays_ambiguous_is_refused() {
    for (text, n, cause) in [
        ("Cu27 CO2", 96, "29 atoms, Cu27Co2; or 30 atoms, Cu27CO2"),
        ("CU27 CO2", 90, "is ambiguous"),
        ("NH3", 18, "is ambiguous"),
        ("CO2 SI8", 33, "is ambiguous"),
        ("C21", 60, "21 atoms need 63 variables"),
        ("H2O)(", 9, "is not an element"),
        ("((H2O)99999999999)99999999999", 9, "but n is 9"),
        ("C unit=feet", 3, "'unit' needs"),
        ("C angstrom=", 3, "needs a number"),
    ] {
        let message = read(text, n).unwrap_err();
        assert!(message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn units_have_names() {
    for (text, unit) in
        [("Au bohr", BOHRS), ("au unit=au", BOHRS), ("Å Au", 1.0), ("Au Angstrom", 1.0), ("Au nm", 0.1)]
    {
        assert_eq!(read(text, 3), Ok(Atoms::new(&[79]).angstrom(unit)), "{text}");
    }
}

const WATER: &str = "O 0.0 0.0 0.1\nH 0.0 0.8 -0.5\nH 0.0 -0.8 -0.5\n";

#[test]
fn an_xyz_file_gives_the_elements() {
    let water = Ok(Atoms::new(&[8, 1, 1]));
    for text in [
        format!("3\nwater\n{WATER}"),
        format!("3\n\n{WATER}\n\n3\nnext frame\n{WATER}"),
        format!("3\n{WATER}"),
        format!("3\nstep 1 -76.4 0.01\n{WATER}"),
        format!("\u{feff}3\nwater\n{WATER}").replace('\n', "\r\n"),
        WATER.into(),
        "3\n\n8 0 0 0\n1 0 1 0\n1 1 0 0".into(),
        "4\n\nO1 0 0 0\nX 0 0 1\nh2 0 1 0\nD 1 0 0".into(),
        "3 water\n1 O 0.0 0.0 0.1 1 2 3\n2 H 0.0 0.8 -0.5 2 1\n3 H 0.0 -0.8 -0.5 2 1".into(),
        "3\nProperties=pos:R:3:species:S:1\n0 0 0 O\n0 1 0 H\n1 0 0 H".into(),
    ] {
        assert_eq!(with_file("water.xyz", &text, |file| read(file, 9)), water, "{text}");
    }
    assert_eq!(read(&format!("3\nwater\n{WATER}"), 9), water);
    assert_eq!(with_file("list", "O # first\nH2", |file| read(file, 9)), water);
    let wide: Vec<u8> = format!("\u{feff}{WATER}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(with_file("wide", wide, |file| read(file, 9)), water);
    let many = format!("66000\n\n{}", WATER.repeat(22_000));
    assert_eq!(
        with_file("many", many, |file| read(file, 198_000)),
        Ok(Atoms::new(&[8, 1, 1].repeat(22_000)))
    );
}

#[test]
fn the_lattice_of_an_extended_file_is_in_angstrom() {
    let text =
        format!("3\nLattice=\"4 0 0 1 5 0 0 0 20\" Properties=species:S:1:pos:R:3 pbc=\"T T F\"\n{WATER}");
    let slab =
        |unit: f64| Atoms::new(&[8, 1, 1]).cell([[4.0 * unit, 0.0, 0.0], [unit, 5.0 * unit, 0.0], [0.0; 3]]);
    with_file("slab", text, |file| {
        assert_eq!(read(file, 9), Ok(slab(1.0)));
        assert_eq!(read(&format!("{file} bohr"), 9), Ok(slab(BOHRS).angstrom(BOHRS)));
        assert_eq!(read(&format!("cell=8,0,0,2,10,0,0,0,0, {file}"), 9), Ok(slab(2.0)));
    });
}

#[test]
fn a_damaged_file_is_refused_with_its_cause() {
    for (text, cause) in [
        (format!("4\nwater\n{WATER}"), "announces 4 atoms, and has 3"),
        (format!("3\nwater\n{WATER}").replace("O", "Qq"), "'Qq' is not an element"),
        ("2\n\nO 0 0 0\nH 0 0".into(), "atom 2, 'H 0 0'"),
        (format!("3\nLattice=\"4 4 4\"\n{WATER}"), "nine numbers, and has 3"),
        ("3\n".into(), "announces 3 atoms, and has 0"),
        ("\n".into(), "is empty"),
    ] {
        let message = with_file("bad.xyz", &text, |file| read(file, 12)).unwrap_err();
        assert!(message.contains(cause) && message.contains("bad.xyz"), "{text}: {message}");
    }
}
