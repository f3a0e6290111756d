use super::TypedGrid;
use crate::typed::with_file;

/// The extents, and any cells.
type Outcome = Result<(Vec<usize>, Vec<usize>), String>;

fn read(text: &str, n: usize) -> Outcome {
    let grid = TypedGrid::read(text).and_then(|grid| grid.fit(n)).map_err(|error| error.to_string())?;
    Ok((grid.extents().into(), grid.cells().unwrap_or_default().into()))
}

/// The file stands where `text` has `@`.
fn read_with(text: &str, contents: &str, n: usize) -> Outcome {
    with_file("cells", contents, |file| read(&text.replace('@', file), n))
}

#[test]
fn extents_may_have_brackets_or_names() {
    let expected = Ok((vec![90, 40], vec![]));
    for text in [
        "(90,40)",
        "[90, 40]",
        "(/90, 40/)",
        "nx=90,ny=40",
        "NY = 40; NX = 90",
        "'90' '40'",
        "90x40, fields=2",
    ] {
        assert_eq!(read(text, 7200), expected, "{text}");
        assert_eq!(read_with("@", text, 7200), expected, "{text}");
    }
}

const MASK: &str = "0 1 1 0\n1 1 0 0\n0 0 0 1\n";

#[test]
fn a_file_gives_the_cells() {
    for (text, contents) in [
        ("@", MASK),
        ("4x3 @", MASK),
        ("@ nx=4 ny=3", "0110\n1100\n0001"),
        ("@", "# wet cells\n4x3\n0,1,1,0,1,1,0,0,0,0,0,1"),
        ("@", "# The 4x3 cells of the bay\n4x3\n0,1,1,0,1,1,0,0,0,0,0,1"),
        ("4x3 @", "hFacC\nF T T F 2*.true. 5*0 0.25"),
        ("4x3 mask=@", "0 -50 -80 NaN\n-20 -30 0 0\n0 0 0 -5"),
        ("4x3 @", "1 0 0 1\n0 0 1 1\n1 1 1 0"),
        ("4x3 @", "2 3 5 6 12"),
        ("4x3 cells=@ first=0", "1\n2\n4\n5\n11"),
        ("4x3 @", "i,j\n2,1\n3,1\n1,2\n2,2\n4,3"),
        ("4x3 @", "J,sea,I\n1,a,2\n1,a,3\n2,b,1\n2,b,2\n3,c,4"),
        ("4x3 @", "1 0\n2 0\n0 1\n1 1\n3 2"),
    ] {
        assert_eq!(
            read_with(text, contents, 5),
            Ok((vec![4, 3], vec![1, 2, 4, 5, 11])),
            "{text}: {contents}"
        );
    }
}

#[test]
fn several_fields_lie_along_a_further_axis() {
    let twice = Ok((vec![4, 3, 2], vec![1, 2, 4, 5, 11, 13, 14, 16, 17, 23]));
    assert_eq!(read_with("4x3 @", MASK, 10), twice);
    assert_eq!(read_with("4x3 @ @", MASK, 10), twice);
    let own_masks = format!("{MASK}\n1 0 0 0\n0 0 0 0\n0 0 0 0");
    for text in ["@", "4x3 @"] {
        assert_eq!(read_with(text, &own_masks, 6), Ok((vec![4, 3, 2], vec![1, 2, 4, 5, 11, 12])));
    }
}

#[test]
fn a_mask_is_read_in_the_one_way_that_fits() {
    let (quarter, half) = ("3*1 9*0", "6*1 6*0");
    for (contents, n) in [(quarter, 9), (half, 6), (half, 12), ("4*1 8*0", 16)] {
        assert!(read_with("4x3 @", contents, n).unwrap_err().contains("ambiguous"), "{contents}, {n}");
    }
    let sea = |first: usize| Ok((vec![4, 3], (first..12).collect()));
    assert_eq!(read_with("4x3 @ active=0", quarter, 9), sea(3));
    assert_eq!(read_with("4x3 @ fields=1", quarter, 9), sea(3));
    assert_eq!(read_with("4x3 @ active=0", half, 6), sea(6));
    assert_eq!(read_with("4x3 @ active=1", quarter, 6), Ok((vec![4, 3, 2], vec![0, 1, 2, 12, 13, 14])));
    // One island divides any n.
    assert_eq!(read_with("4x3 @", "1 11*0", 11), sea(1));
    assert_eq!(read_with("4x3 @", "0 11*1", 11), sea(1));
    assert_eq!(read_with("4x3 @", "1 0 0 1\n0 0 1 1\n1 1 1 0", 10), read_with("4x3 @", MASK, 10));
}

#[test]
fn a_mistake_is_refused_with_its_cause() {
    for (text, contents, cause) in [
        ("4x3 @", "1 2 4 5 11", "add first=0 or first=1"),
        ("4x3 @", "1 2 4 5 13", "lists 13"),
        ("4x3 @", "0 2 4 4 11", "repeated"),
        ("4x3 @", "0 1 1 0 1 1 1 0 0 0 0 1", "6 cells do not divide n = 5"),
        ("4x4 @", MASK, "12 entries, and the grid 4x4 has 16 cells"),
        ("3x4 @", MASK, "transpose it"),
        ("4x3 @ fields=2", MASK, "1 fields on the grid 4x3, and not 2"),
        ("4x3 @", "0 1 1 0\n1 l 0 0", "Line 2"),
        ("4x3 @", "0,NA,1,0\n1,1,0,0", "Line 1"),
        ("4x3 @", "0,1,1,0\n1,,0,0", "Line 2"),
        ("@", "# bay\n\n4x3\n0 1 1 0\n1 l 0 0", "Line 5"),
        ("4x3 @", "12000000000000000*1", "12000000000000000 cells do not divide n = 5"),
        ("4x3 @", "12000000000000000*7", "12000000000000000 cells do not divide n = 5"),
        ("4x3 @", "5*1 11999999999999995*0", "overflows"),
        ("4x3 @", "18446744073709551615*1 0", "overflows"),
        ("4x3 @", "1 11*0", "ambiguous"),
        ("4x3 @ active=0", MASK, "7 cells do not divide n = 5"),
        ("4x3 @ active=1", "2 3 5 6 12", "goes with a mask"),
        ("4x3 @", "\0\0", "binary"),
        ("@", "0\n1\n1\n0", "give the extents"),
        ("5 colour=3", "", "'colour' is none of"),
        ("5 first=1", "", "go with a file"),
        ("nx=5 nx=1", "", "repeated"),
    ] {
        let message = read_with(text, contents, 5).unwrap_err();
        assert!(message.contains(cause), "{text}: {message}");
    }
}
