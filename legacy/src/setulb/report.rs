//! The lines of each `iprint` level, in the original's layout, since scripts read them.

use super::arguments::Refusal;
use super::slots::{Counts, Figures, Flags, Text, padded};
use crate::fortran::edit::{field, listed, rows, scientific};
use crate::fortran::{STANDARD_OUTPUT, write};
use varmet::failure::Failure;
use varmet::linalg::Bounds;
use varmet::linalg::mask::is_free;

const STARS: &str = "\n           * * *\n\n";

const LEGEND: &str = "\
Tit   = total number of iterations
Tnf   = total number of function evaluations
Tnint = total number of segments explored during Cauchy searches
Skip  = number of BFGS updates skipped
Nact  = number of active bounds at final generalized Cauchy point
Projg = norm of the final projected gradient
F     = final function value
";

const ASCENT: &str = "
 Derivative >= 0, backtracking line search impossible.
   Previous x, f and g restored.
 Possible causes: 1 error in function or gradient evaluation;
                  2 rounding errors dominate computation.
";

const NO_STEP: &str = "
 Line search cannot locate an adequate point after 20 function
  and gradient evaluations.  Previous x, f and g restored.
 Possible causes: 1 error in function or gradient evaluation;
                  2 rounding error dominate computation.
";

const LONG_SEARCH: &str = "
 Warning:  more than 10 function and gradient
   evaluations in the last line search.  Termination
   may possibly be caused by a bad search direction.
";

/// The least levels that print the phases of an iteration, the changes of the free set, and all vectors.
const PHASES: i32 = 99;
const SETS: i32 = 100;
const VECTORS: i32 = 101;

#[derive(Clone, Copy)]
pub struct Printer {
    pub level: i32,
}

fn vector(name: &str, values: &[f64]) -> String {
    format!("\n{}", rows(&format!("{name:>2} ="), values, 6, |value| scientific(value, 12, 4)))
}

fn task_line(task: &Text) -> String {
    format!("\n{}\n", String::from_utf8_lossy(task))
}

fn iterate_line(iteration: i32, f: f64, figures: &Figures) -> String {
    let [f, norm] = [f, figures.projected_norm].map(|value| scientific(value, 12, 5));
    format!("\nAt iterate{}    f= {f}    |proj g|= {norm}\n", field(iteration, 5))
}

impl Printer {
    fn print(self, least_level: i32, text: impl FnOnce() -> String) {
        if self.level >= least_level {
            write(STANDARD_OUTPUT, &text());
        }
    }

    pub fn refusal(self, refusal: &Refusal) {
        self.print(0, || {
            task_line(&padded(&refusal.task()))
                + &match refusal {
                    Refusal::Selection(i) => format!("  Input nbd({i:12} ) is invalid.\n"),
                    Refusal::Infeasible(i) => format!("  l({i:12} ) > u({i:12} ).  No feasible solution.\n"),
                    Refusal::Environment(fault) => format!("  {}\n", fault.sentence()),
                    _ => String::new(),
                }
        });
    }

    pub fn banner(self, m: usize, x: &[f64], bounds: Bounds, flags: &Flags, on_bounds: usize) {
        self.print(0, || {
            let (precision, n) = (scientific(f64::EPSILON, 10, 3), x.len());
            format!("RUNNING THE L-BFGS-B CODE\n{STARS}Machine precision ={precision}\n N = {n:12}     M = {m:12}\n")
        });
        self.print(VECTORS, || {
            let [lower, upper] = [bounds.lower, bounds.upper].map(Option::unwrap_or_default);
            [vector("L", lower), vector("X0", x), vector("U", upper)].concat()
        });
        if flags.clamped != 0 {
            self.print(0, || " The initial X is infeasible.  Restart with its projection.\n".into());
        }
        if flags.bounded == 0 {
            self.print(0, || " This problem is unconstrained.\n".into());
        }
        self.print(1, || format!("\nAt X0 {} variables are exactly at the bounds\n", field(on_bounds, 9)));
    }

    pub fn start(self, f: f64, figures: &Figures) {
        self.print(1, || iterate_line(0, f, figures));
    }

    pub fn skipped_update(self, curvature: f64, descent: f64) {
        self.print(1, || {
            let [ys, gs] = [curvature, descent].map(|value| scientific(value, 10, 3).replace('D', "E"));
            format!("  ys={ys}  -gs={gs} BFGS update SKIPPED\n")
        });
    }

    pub fn restart(self) {
        self.print(1, || {
            "\n Bad direction in the line search;\n   refresh the lbfgs memory and restart the iteration.\n"
                .into()
        });
    }

    pub fn lists_free_set(self) -> bool {
        self.level >= SETS
    }

    /// `free_mask` says which variables were free before, and which are now.
    pub fn direction(self, n: usize, counts: &Counts, free_mask: Option<(&[u8], &[u8])>) {
        let iteration = counts.iterations.saturating_add(1);
        self.print(PHASES, || format!("\n\nITERATION {}\n", field(iteration, 5)));
        if counts.segments > 0 {
            self.print(PHASES, || {
                format!(
                    "\n---------------- CAUCHY entered-------------------\n\n GCP found in this segment\n\
                     Piece    {}\n\n---------------- exit CAUCHY----------------------\n\n",
                    field(counts.segments, 3)
                )
            });
            if iteration > 1 {
                self.free_set(n, counts, free_mask);
            }
            self.print(PHASES, || format!("{:12}  variables are free at GCP {iteration:12}\n", counts.free));
        }
        if counts.subspace >= 0 {
            self.print(PHASES, || {
                "\n----------------SUBSM entered-----------------\n\n\
                 \n----------------exit SUBSM --------------------\n\n"
                    .into()
            });
        }
    }

    fn free_set(self, n: usize, counts: &Counts, free_mask: Option<(&[u8], &[u8])>) {
        if let Some((before, now)) = free_mask {
            let line =
                |i: usize, verb: &str| format!(" Variable {:12}  {verb} the set of free variables\n", i + 1);
            let leaving =
                (0..now.len()).filter(|&i| is_free(before[i]) && !is_free(now[i])).map(|i| line(i, "leaves"));
            let entering = (0..now.len())
                .rev()
                .filter(|&i| !is_free(before[i]) && is_free(now[i]))
                .map(|i| line(i, "enters"));
            self.print(SETS, || leaving.chain(entering).collect());
        }
        let left = n + 1 - counts.first_leaving as usize;
        self.print(PHASES, || {
            format!("{left:12}  variables leave; {:12}  variables enter\n", counts.entered)
        });
    }

    pub fn iterate(self, x: &[f64], f: f64, g: &[f64], counts: &Counts, figures: &Figures) {
        self.print(PHASES, || {
            let length = listed(figures.step * figures.length);
            format!(" LINE SEARCH{:12}  times; norm of step = {length}\n", counts.trials - 1)
        });
        if self.level >= PHASES || (self.level > 0 && counts.iterations % self.level == 0) {
            self.print(1, || iterate_line(counts.iterations, f, figures));
        }
        self.print(VECTORS, || vector("X", x) + &vector("G", g));
    }

    pub fn summary(self, task: &Text, x: &[f64], f: f64, counts: &Counts, figures: &Figures) {
        self.print(0, || {
            let row = [
                field(x.len(), 5),
                field(counts.iterations, 6),
                field(counts.evaluations, 6),
                field(counts.all_segments, 6),
                format!(" {}", field(counts.skipped, 4)),
                field(counts.active, 5),
                scientific(figures.projected_norm, 11, 3),
                scientific(f, 11, 3),
            ];
            let heads = "   N    Tit     Tnf  Tnint  Skip  Nact     Projg        F";
            format!("{STARS}{LEGEND}{STARS}{heads}\n{}\n", row.join(" "))
        });
        self.print(SETS, || vector("X", x));
        self.print(1, || format!("  F ={}\n", listed(f)));
        self.print(0, || task_line(task));
    }

    /// For a solve that the test of the decrease has ended.
    pub fn warn_of_long_search(self, counts: &Counts) {
        if counts.trials > 10 {
            self.print(0, || LONG_SEARCH.into());
        }
    }

    /// There is no `failure` of a search if the start could not be evaluated.
    pub fn failure(self, failure: Option<Failure>) {
        self.print(0, || {
            match failure {
                None => "\n f or g is not finite at the starting point.\n",
                Some(Failure::Ascent) => ASCENT,
                Some(Failure::Trials) => NO_STEP,
                Some(Failure::LargestStep) => "\n f falls without limit.  Previous x, f and g restored.\n",
                Some(Failure::Disagreement) => "\n g disagrees with f.  Previous x, f and g restored.\n",
                Some(Failure::Jump) => "\n f has a jump.  Previous x, f and g restored.\n",
                Some(Failure::GradientNoise) => {
                    "\n What is left of g is noise.  Previous x, f and g restored.\n"
                }
                Some(_) => "\n No step lowers f.  Previous x, f and g restored.\n",
            }
            .into()
        });
    }
}
