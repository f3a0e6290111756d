use super::TypedPoints;
use crate::error::Result;
use crate::points::Points;
use crate::typed::with_file;

/// The centres of 4 x 3 cells on a rectangle of 2 x 1.5, and their areas.
fn cells() -> impl Iterator<Item = (usize, f64, f64, f64)> {
    (0..12).map(|i| (i + 1, 0.25 + 0.5 * (i % 4) as f64, 0.25 + 0.5 * (i / 4) as f64, 0.1 + 0.001 * i as f64))
}

fn table(heading: &str, line: impl Fn(usize, f64, f64, f64) -> String) -> String {
    cells().fold(heading.into(), |text, (id, x, y, area)| text + &line(id, x, y, area))
}

fn read(contents: &str, words: &str, n: usize) -> Result<Points> {
    with_file("nodes.txt", contents, |path| TypedPoints::read(&format!("{path} {words}"))?.fit(n))
}

fn assert_cells(points: &Points, dimension: usize, has_volumes: bool) {
    assert_eq!((points.dimension(), points.count()), (dimension, 12));
    assert!(points.coordinates().zip(cells()).all(|(point, (_, x, y, _))| point[..2] == [x, y]));
    let areas: Vec<f64> = cells().map(|cell| cell.3).collect();
    assert_eq!(points.volumes(), has_volumes.then_some(&areas[..]));
}

#[test]
fn tables_are_read_as_programs_write_them() {
    let cases = [
        (table("", |_, x, y, _| format!("{x} {y}\n")), "", 2, false),
        (table("", |_, x, y, a| format!("{x} {y} {a}\n")), "", 2, true),
        (table("", |_, x, y, _| format!("{x}\t{y}\t0\r\n")), "", 3, false),
        (table("", |_, x, y, _| format!("{x} {y} {}\n", 1.0 + x * y)), "", 3, false),
        (table("", |_, x, y, a| format!("{x},{y},1,{a}\n")), "", 3, true),
        (table("\u{feff}area,id,y,x\n", |i, x, y, a| format!("{a},{i},{y},{x}\n")), "", 2, true),
        (
            table("# A mesh\n# x(m) y(m) speed\n", |_, x, y, a| format!("{x} {y} {a} ! wet\n\n")),
            "dimension=2",
            2,
            false,
        ),
        (table("12\n", |i, x, y, _| format!("{i} {x:E} {y:E}\n").replace('E', "D")), "", 2, false),
        (table("12 2 0\n", |i, x, y, _| format!("{i} {x} {y}\n")), "", 2, false),
        (table("", |i, x, y, _| format!("{i} -1 {x} {y} 0.0\n")), "", 3, false),
        (table("# 4 x 3\n", |i, x, y, a| format!("{} {x} {y} {a}\n", 1000 + 3 * i)), "", 2, true),
        (table("x (m), y (m), cell_area (m^2)\n", |_, x, y, a| format!("{x},{y},{a}\n")), "", 2, true),
        (table("x0,x1\n", |_, x, y, _| format!("{x},{y}\n")), "", 2, false),
        (table("", |_, x, y, _| format!("[{x}, {y}],\n")), "", 2, false),
        (table("", |_, x, y, _| format!("{x} {y} ")), "dimension=2", 2, false),
        (table("", |_, x, y, a| format!("{x}\n{y}\n{a}\n")), "Columns = x, y, volume fields=2", 2, true),
        (table("", |_, x, y, a| format!("7 {x} {y} {a}\n")), "columns=-,x,y,area", 2, true),
    ];
    for (contents, words, dimension, has_volumes) in cases {
        let points = read(&contents, words, 24).unwrap_or_else(|error| panic!("{error}\n{contents}"));
        assert_cells(&points, dimension, has_volumes);
    }
}

#[test]
fn volumes_may_have_a_file_of_their_own_and_points_need_none() {
    let [points, areas] =
        [table("", |_, x, y, _| format!("{x} {y}\n")), table("", |_, _, _, a| format!("{a}\n"))];
    with_file("xy.txt", &points, |points| {
        with_file("areas.txt", &areas, |areas| {
            for text in [format!("{points} volumes={areas}"), format!("volumes={areas} {points}")] {
                assert_cells(&TypedPoints::read(&text).unwrap().fit(12).unwrap(), 2, true);
            }
        })
    });
    let typed = TypedPoints::read(&format!("components=3 {} others=1", points.replace('\n', ";"))).unwrap();
    assert_cells(&typed.fit(37).unwrap(), 2, false);
}

#[test]
fn what_is_unclear_or_wrong_is_refused_with_its_cause() {
    let plain = table("", |_, x, y, _| format!("{x} {y}\n"));
    let cases = [
        (table("", |_, x, y, a| format!("{x} {y} {}\n", a / 10.0)), "", "not clear what the 3 columns"),
        (table("", |i, x, _, _| format!("{i} {x}\n")), "", "not clear what the 2 columns"),
        (table("", |_, x, y, _| format!("{x};{y}\n").replace('.', ",")), "", "not a plain row"),
        (table("", |_, x, y, _| format!("{x},,{y}\n")), "", "not a plain row"),
        (table("", |_, x, y, _| format!("{x} {y} 0 -0.5\n")), "", "volumes must be positive"),
        (table("lon lat z\n", |_, x, y, a| format!("{x} {y} {a}\n")), "", "not clear"),
        (table("x depth\n", |_, x, y, _| format!("{x} {y}\n")), "", "not clear"),
        (table("", |i, x, y, _| format!("{} {x} {y}\n", 5 * i % 13)), "", "not clear"),
        (table("12 2 0 1\n", |i, x, y, _| format!("{i} {x} {y} {}\n", i % 2)), "", "not clear"),
        (table("", |i, x, y, _| format!("{x} {y} 0.5 {}\n", 1 + i % 2)), "", "not clear"),
        // Layers whose depths happen to add up to the length.
        (table("", |_, x, y, _| format!("{} {y}\n", 6.1 * x)), "", "not clear"),
        (plain.replacen("0.75", "NaN", 1), "", "not finite"),
        (plain.clone() + "1.0\n", "", "Line 13"),
        (plain.clone() + "1.0 2.0\n", "", "13 points do not divide n = 12"),
        (plain.clone(), "fields=2", "makes 1, and not 2"),
        (plain.clone(), "columns=x,y,z", "3 columns are named"),
        (plain.clone(), "columns=x,ara", "'ara' is none of"),
        (plain.clone(), "columns=x,x", "each coordinate once"),
        (plain.clone(), "dimension=3", "not clear"),
        (plain.clone(), "dimensions=2", "'dimensions' is none of"),
        (plain, "big", "'big' is neither"),
    ];
    for (contents, words, cause) in cases {
        let error = read(&contents, words, 12).expect_err(cause).to_string();
        assert!(error.contains(cause), "{error}");
    }
}
