//! Checkpoints on the disk, and in other processes.

use super::*;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

/// An empty folder of a test's own.
pub fn folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("checkpoints").join(name);
    _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// Set in a child process, to the path that it works on.
const CHILD: &str = "VARMET_TEST_CHILD";

/// Runs the calling test once more, alone in a new process, after the shell commands `setup`.
/// `EMULATOR` runs the tests of another architecture.
pub fn in_child(setup: &str, path: &Path) -> Output {
    let test = std::thread::current().name().expect("a test's thread has its name").to_owned();
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!("{setup}\nexec $EMULATOR \"$0\" --exact \"$1\""));
    shell.arg(env::current_exe().unwrap()).arg(test).env(CHILD, path).output().unwrap()
}

pub fn child_path() -> Option<PathBuf> {
    env::var_os(CHILD).map(PathBuf::from)
}

#[track_caller]
pub fn assert_passed(child: &Output) {
    let report = String::from_utf8_lossy(&child.stdout);
    assert!(child.status.success() && report.contains("1 passed"), "{report}");
}

#[test]
fn a_new_process_at_every_call_changes_no_bit() {
    let (problem, mut x, mut f, mut g) = (rosenbrock(2), [f64::NAN; 2], f64::NAN, [f64::NAN; 2]);
    if let Some(path) = child_path() {
        let mut solver = Solver::load(&path).unwrap();
        let status = solver.recall(&mut x, &mut f, &mut g).unwrap();
        answer(&problem, status, &x, &mut f, &mut g);
        solver.step(&mut x, &mut f, &mut g).unwrap();
        return solver.save(&path).unwrap();
    }
    let path = folder("processes").join("state");
    let mut first = true;
    let solution = problem.solve_with(&mut problem.solver("auto"), |unbroken, _, _| {
        match std::mem::take(&mut first) {
            true => unbroken.save(&path).unwrap(),
            false => assert_passed(&in_child("", &path)),
        }
        assert!(fs::read(&path).unwrap() == saved(unbroken));
    });
    assert_eq!(solution.status, Status::Converged);
}

#[test]
fn a_failed_or_killed_save_leaves_the_earlier_file_whole() {
    let problem = springs(5000);
    let later = advance(&problem, problem.solver("lbfgs"), 9);
    if let Some(path) = child_path() {
        // Not sooner, since an emulator writes files of its own while a program starts.
        let bytes = env::var("LARGEST_FILE").unwrap().parse().unwrap();
        let limit = libc::rlimit { rlim_cur: bytes, rlim_max: bytes };
        assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_FSIZE, &limit) }, 0);
        let error = later.save(&path).unwrap_err();
        return assert!(error.kind() == ErrorKind::Io && error.to_string().contains("too large"), "{error}");
    }
    let folder = folder("cut-short");
    let (path, files) = (folder.join("state"), || fs::read_dir(&folder).unwrap().count());
    let earlier = advance(&problem, problem.solver("lbfgs"), 4);
    earlier.save(&path).unwrap();

    // Passing a limit on the size of files fails as a full disk does, or kills if the signal is let in.
    for bytes in [0, 512, 51_200] {
        assert_passed(&in_child(&format!("trap '' XFSZ; export LARGEST_FILE={bytes}"), &path));
        assert!(fs::read(&path).unwrap() == saved(&earlier) && files() == 1);
        let killed = in_child(&format!("ulimit -c 0; export LARGEST_FILE={bytes}"), &path);
        assert_eq!(killed.status.signal(), Some(libc::SIGXFSZ));
        assert!(fs::read(&path).unwrap() == saved(&earlier) && files() == 2);
    }
    later.save(&path).unwrap();
    assert!(fs::read(&path).unwrap() == saved(&later) && files() == 1);
}

#[test]
fn links_and_permissions_are_kept() {
    let (folder, solver) = (folder("links"), springs(3).solver("auto"));
    let (link, target) = (folder.join("link"), folder.join("target"));
    symlink("target", &link).unwrap();
    solver.save(&link).unwrap();
    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    solver.save(&link).unwrap();
    assert!(link.is_symlink() && fs::read(&target).unwrap() == saved(&solver));
    assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn unusable_paths_are_refused_by_name() {
    let (folder, solver) = (folder("paths"), springs(3).solver("auto"));
    symlink("loop", folder.join("loop")).unwrap();
    for path in [folder.clone(), folder.join("missing/state"), folder.join("loop"), PathBuf::new()] {
        for error in [solver.save(&path).unwrap_err(), Solver::load(&path).unwrap_err()] {
            let quoted = format!("\"{}\"", path.display());
            assert!(error.kind() == ErrorKind::Io && error.to_string().contains(&quoted), "{error}");
        }
    }
}
