//! Longer steps down a steep wall, such as exp(-x) or x^-12, on which each secant step only halves the slope.
//!
//! If the slope fell by the ratio r = g+'s / g's along a step s, and goes on falling exponentially, then a further
//! step of c s / ln(1 / r) leaves exp(-c) of it. For c = 3 that is also near the minimum of a quartic.

use crate::methods::step_growth::StepGrowth;
use crate::methods::{Plan, Step};
use std::ops::Range;

/// c.
const LOG_REDUCTION: f64 = 3.0;

/// The ratios r of steps on a wall.
const RATIOS: Range<f64> = 0.01..0.75;

/// The gradient keeps its direction, so its norm falls by r too, to within this logarithm.
const SAME_RATIO: f64 = 0.1;

/// The steps in a row that show a wall.
const STEPS: usize = 2;

#[derive(Clone, Copy, Debug, Default)]
pub struct Wall {
    steps: usize,
    /// The g's that the next step should have.
    next_slope: f64,
}
crate::saved_state!(Wall { "steps" => steps = 0, "next_slope" => next_slope = 0.0 });

impl Wall {
    pub fn observe(&mut self, step: Option<&Step>) {
        let on_wall = step.filter(|step| StepGrowth::fades(step)).and_then(|step| {
            let (ratio, [before, after]) = (step.slope_after / step.slope_before, step.gradient_norms);
            (RATIOS.contains(&ratio) && libm::log(after / before / ratio).abs() < SAME_RATIO).then(|| Self {
                steps: self.steps + 1,
                next_slope: LOG_REDUCTION * step.slope_after / -libm::log(ratio),
            })
        });
        *self = on_wall.unwrap_or_default();
    }

    pub fn lengthen(self, plan: Plan) -> Plan {
        if crate::ablation::uses("wall") && self.steps >= STEPS {
            plan.with_least_step(self.next_slope / plan.slope)
        } else {
            plan
        }
    }
}
