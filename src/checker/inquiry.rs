//! The course of one check:
//!
//! ```text
//! survey the noise
//! repeat, until enough directions in a row show no error
//!     test a new direction
//!     if it is wrong: halve the variables down to one, test that one alone, and leave it out from now on
//! ```

use super::ladder::{self, Ladder, Limits};
use super::probe::{Move, Probe, Reading, scrambled};
use super::settings::Settings;
use super::survey::{self, Survey};
use super::{Check, WrongComponent};
use std::ops::Range;

/// Where noise hides errors above this share of the gradient, to find none is not agreement.
const COARSEST: f64 = 1e-3;

/// Searches that may end at a variable that is not wrong by itself.
const MISSES: usize = 3;

enum Stage {
    Survey(Box<Survey>),
    Direction(Ladder),
    /// The `suspects` have the error `rate`, and their first half is being evaluated.
    Halving {
        suspects: Range<usize>,
        rate: f64,
    },
    Component(Ladder),
}

/// Why a check has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The variables that were not named agree.
    Agreement,
    /// The tests of those variables could not be made sharp enough.
    Blurred,
    /// There is an error, and the mode does not look for its place.
    Unsought,
    /// There is an error that no single component shows.
    Spread,
    /// As many as `max_components` were named, and there is still an error.
    MoreComponents,
    /// No variable is left to move.
    NothingToMove,
    Undefined,
    Flat,
}

/// What a check has found so far.
#[derive(Clone, Debug)]
pub struct Findings {
    pub evaluations: usize,
    pub noise: f64,
    /// The relative error of the first wrong direction.
    pub error: Option<f64>,
    /// The largest bound on the relative error among the directions since the last wrong one.
    pub bound: f64,
    pub wrong: Vec<WrongComponent>,
}

impl Findings {
    pub fn new(evaluations: usize) -> Self {
        Self { evaluations, noise: f64::NAN, error: None, bound: f64::NAN, wrong: Vec::new() }
    }

    pub fn verdict(&self, ending: Ending) -> Check {
        match ending {
            _ if self.error.is_some() => Check::Wrong,
            Ending::Agreement => Check::Agrees,
            _ => Check::Inconclusive,
        }
    }
}

pub struct Inquiry {
    /// The move that is being evaluated.
    pub pending: Move,
    stage: Stage,
    settings: Settings,
    limits: Limits,
    /// Directions in a row without an error.
    passes: usize,
    misses: usize,
}

impl Inquiry {
    pub fn new(settings: Settings, n: usize, longest_step: f64) -> Self {
        let survey = Survey::new(longest_step);
        Self {
            pending: Move {
                direction: scrambled(settings.seed as u64),
                variables: 0..n,
                step: survey.step(),
            },
            stage: Stage::Survey(Box::new(survey)),
            settings,
            limits: Limits { longest_step, tolerance: settings.tolerance, ..Limits::default() },
            passes: 0,
            misses: 0,
        }
    }

    /// Takes the reading of the pending move. Unless the check ends, another move is then pending.
    pub fn take(&mut self, reading: Reading, probe: &mut Probe, findings: &mut Findings) -> Option<Ending> {
        match &mut self.stage {
            Stage::Survey(survey) => match survey.take(reading, self.limits.tolerance) {
                survey::Outcome::Try(step) => self.try_step(step),
                survey::Outcome::Found { step, noise } => {
                    (self.limits.first_step, self.limits.noise) = (step, noise);
                    findings.noise = noise + reading.rounding;
                    self.next_direction(probe)
                }
                survey::Outcome::Undefined => Some(Ending::Undefined),
                survey::Outcome::Flat => Some(Ending::Flat),
            },
            Stage::Direction(ladder) => match ladder.take(reading, &self.limits) {
                ladder::Outcome::Try(step) => self.try_step(step),
                ladder::Outcome::Within(bound) => self.pass(bound, probe, findings),
                ladder::Outcome::Wrong(reading) => self.pursue(reading, findings),
            },
            Stage::Halving { suspects, rate } => {
                // Errors add up, so the second half needs no evaluation.
                let (first, second) = (reading.rate(), *rate - reading.rate());
                let (start, middle, end) = (suspects.start, self.pending.variables.end, suspects.end);
                match first.abs() >= second.abs() {
                    true => self.halve(start..middle, first),
                    false => self.halve(middle..end, second),
                }
            }
            Stage::Component(ladder) => {
                let index = self.pending.variables.start;
                match ladder.take(reading, &self.limits) {
                    ladder::Outcome::Try(step) => return self.try_step(step),
                    ladder::Outcome::Within(_) => self.misses += 1,
                    ladder::Outcome::Wrong(reading) => {
                        let error = reading.rate() / probe.component(self.pending.direction, index);
                        let given = probe.g[index];
                        findings.wrong.push(WrongComponent { index, given, estimate: given + error });
                        probe.scales[index] = 0.0;
                    }
                }
                self.next_direction(probe)
            }
        }
    }

    fn try_step(&mut self, step: f64) -> Option<Ending> {
        self.pending.step = step;
        None
    }

    fn next_direction(&mut self, probe: &Probe) -> Option<Ending> {
        let direction = self.pending.direction.wrapping_add(1);
        self.pending = Move { direction, variables: 0..probe.x.len(), step: self.limits.first_step };
        self.stage = Stage::Direction(Ladder::new());
        (!probe.can_move()).then_some(Ending::NothingToMove)
    }

    fn pass(&mut self, bound: f64, probe: &Probe, findings: &mut Findings) -> Option<Ending> {
        (self.passes, findings.bound) = (self.passes + 1, findings.bound.max(bound));
        match findings.bound <= COARSEST.max(self.settings.tolerance) {
            _ if self.passes < self.settings.directions => self.next_direction(probe),
            true => Some(Ending::Agreement),
            false => Some(Ending::Blurred),
        }
    }

    /// After a wrong direction.
    fn pursue(&mut self, reading: Reading, findings: &mut Findings) -> Option<Ending> {
        findings.error.get_or_insert(reading.gap.abs() / reading.size.max(reading.change.abs()));
        (self.passes, findings.bound, self.pending.step) = (0, f64::NAN, reading.step);
        match self.settings.max_components {
            Some(most) if findings.wrong.len() >= most => Some(Ending::MoreComponents),
            Some(_) if self.misses < MISSES => self.halve(self.pending.variables.clone(), reading.rate()),
            Some(_) => Some(Ending::Spread),
            None => Some(Ending::Unsought),
        }
    }

    fn halve(&mut self, suspects: Range<usize>, rate: f64) -> Option<Ending> {
        self.pending.variables = suspects.start..suspects.start + suspects.len().div_ceil(2);
        if suspects.len() > 1 {
            self.stage = Stage::Halving { suspects, rate };
            return None;
        }
        self.stage = Stage::Component(Ladder::new());
        // An error that changes along the move is steadier over shorter steps, if the noise allows them.
        let Limits { first_step, noise, .. } = self.limits;
        self.try_step((1e3 * noise / rate.abs()).min(first_step).max(1e-3 * first_step))
    }
}
