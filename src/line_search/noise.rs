//! Tells noise in f from a change of f, and from a wrong gradient.
//!
//! Near a minimizer f changes by less than its rounding while the gradient is still accurate. The
//! trapezoid rule on the slopes then gives the better value of the change. A search that is fed this
//! value applies the approximate Wolfe conditions of Hager and Zhang 2005, and its cubics become secants.
//!
//! The gap between the two values shows its cause as the step shrinks: from curvature it falls faster
//! than the step, from a wrong gradient it falls with the step, and from noise it does not fall.

/// The noise that is assumed in any f, relative to its size.
const RELATIVE: f64 = 1e-11;

/// A gap above this share of the size of f, or of its fall so far, is never taken for noise.
const LARGEST: f64 = 1e-3;

/// What the trials of one search have shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    None,
    /// f is noisier than was assumed. The level has been raised, and the search should start again.
    Noisier,
    /// f and g disagreed at every step that was long enough to tell.
    Disagreement,
}

#[derive(Clone, Debug, Default)]
pub struct Noise {
    /// The level found in earlier searches.
    learned: f64,
    /// The shortest step of this search, and its gap per unit of step.
    shortest: f64,
    last_rate: f64,
    /// The least such rate.
    least_rate: f64,
    /// The largest gap of this search that did not fall with the step.
    stubborn_gap: f64,
    /// Trials in a row whose gap was a rise in proportion to the step.
    proportional: usize,
}
crate::plain!(Noise { learned, shortest, last_rate, least_rate, stubborn_gap, proportional });

impl Noise {
    pub fn begin_search(&mut self) {
        *self = Self {
            learned: self.learned,
            shortest: f64::INFINITY,
            least_rate: f64::INFINITY,
            ..Self::default()
        };
    }

    /// Changes of `f` up to this size mean nothing.
    pub fn level(&self, f: f64) -> f64 {
        self.learned.max(RELATIVE * f.abs())
    }

    /// The better of the `measured` change from `f` and the one `by_slopes`.
    pub fn change(&self, f: f64, measured: f64, by_slopes: f64) -> f64 {
        if (measured - by_slopes).abs() <= self.level(f) { by_slopes } else { measured }
    }

    /// Studies a trial whose move s has the `slopes` g's and g+'s. `scale` is the larger of the size of f
    /// and its fall so far.
    pub fn study(&mut self, f: f64, scale: f64, step: f64, measured: f64, slopes: [f64; 2]) -> Evidence {
        let by_slopes = (slopes[0] + slopes[1]) / 2.0;
        let gap = (measured - by_slopes).abs();
        if step >= self.shortest || !gap.is_finite() {
            return Evidence::None;
        }
        if gap <= self.level(f) {
            return if self.suspects_gradient() { Evidence::Disagreement } else { Evidence::None };
        }
        let rate = gap / step;
        // Without the gradient of the trial, curvature leaves a rate that falls only as fast as the step.
        let least_ratio = (step / self.shortest).sqrt().max(0.5);
        let steady = (least_ratio..=2.0).contains(&(rate / self.last_rate));
        let rises = slopes[1] < 0.0 && measured > 0.0;
        self.proportional = if rises && steady { self.proportional + 1 } else { 0 };
        // A function that oscillates also leaves gaps, but its slopes are steep enough to explain them.
        let unexplained = rate > 10.0 * self.least_rate && gap > 10.0 * slopes[0].abs().max(slopes[1].abs());
        let stubborn = (unexplained || measured == 0.0) && gap <= LARGEST * scale;
        (self.shortest, self.last_rate, self.least_rate) = (step, rate, self.least_rate.min(rate));
        if !stubborn {
            return Evidence::None;
        }
        // One such gap may be an accident.
        let earlier = self.stubborn_gap;
        self.stubborn_gap = earlier.max(gap);
        if earlier == 0.0 {
            return Evidence::None;
        }
        self.learned = 10.0 * self.stubborn_gap;
        Evidence::Noisier
    }

    /// Whether this search has ended in a run of trials that point to a wrong gradient.
    pub fn suspects_gradient(&self) -> bool {
        self.proportional >= 3
    }

    /// Lowers a learned level that the `gap` of an accepted step no longer bears out.
    pub fn relax(&mut self, gap: f64) {
        self.learned = self.learned.min((0.7 * self.learned).max(100.0 * gap));
    }
}
