//! The long vectors of one call, and the norms of them that the driver and its guards ask for.

use crate::guards::{Norms, RoundingSums};
use crate::linalg::fused::{self, only_if};
use crate::linalg::{BlockedVectors, CallerArray};
use crate::methods::path::is_active;

pub struct Arrays<'a, 'v> {
    pub vectors: &'a mut BlockedVectors<'v>,
    /// The caller's.
    pub x: CallerArray<'a>,
    pub g: CallerArray<'a>,
}

impl Arrays<'_, '_> {
    /// That of any variable, from the iterate to the trial.
    pub fn largest_change(&mut self) -> f64 {
        let distance = |[x, start]: [f64; 2]| (x - start).abs();
        self.vectors.maximum(&self.x, |block, x| fused::maximum([x, block.x], distance))
    }
}

impl Norms for Arrays<'_, '_> {
    fn largest_move(&mut self) -> f64 {
        self.vectors.maximum((), |block, ()| fused::max_norm(block.d))
    }

    fn iterate_size(&mut self) -> f64 {
        self.vectors.maximum((), |block, ()| fused::max_norm(block.x))
    }

    fn trial_size(&mut self) -> f64 {
        self.vectors.maximum(&self.x, |_, x| fused::max_norm(x))
    }

    fn slope_of_vanished(&mut self, share: f64) -> f64 {
        let term = move |[trial_g, g, d]: [f64; 3]| [only_if(trial_g.abs() < share * g.abs(), g * d)];
        self.vectors.sum(&self.g, |block, trial_g| fused::sums([trial_g, block.g, block.d], term))[0]
    }

    fn change_of_gradient(&mut self) -> f64 {
        self.vectors.maximum(&self.g, |mut block, trial_g| {
            let (lower, upper) = block.bounds.get();
            fused::maximum([trial_g, block.x, block.g, lower, upper], |[trial_g, x, g, lower, upper]| {
                only_if(!is_active(x, g, lower, upper), (trial_g - g).abs())
            })
        })
    }

    fn rounding_sums(&mut self, least_move: f64) -> RoundingSums {
        let [sum, squares, resolved_slope] = self.vectors.sum((), |block, ()| {
            fused::sums([block.x, block.g, block.d], |[x, g, d]| {
                let term = only_if(d != 0.0, (g * x).abs());
                [term, term * term, only_if(d.abs() > least_move * x.abs(), g * d)]
            })
        });
        RoundingSums { sum, squares, resolved_slope }
    }
}
