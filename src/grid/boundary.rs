//! Finds the faces of the box on which the Hessian has a Dirichlet condition.
//!
//! With the wrong condition on a face, the condition number of a Laplacian under L still grows with the extent.
//! So s and y are averaged over each layer of cells near the face, and the inner layers are fitted to
//!
//! ```text
//! y_j = c (2 s_j - s_(j-1) - s_(j+1)) + m s_j.
//! ```
//!
//! If that fits, the outermost layer has y_0 = c (s_0 - s_1) + m s_0 + beta c s_0, where beta is 0 on a free face
//! and about 1 on a fixed one.

use super::MAX_RANK;
use super::fields::Fields;
use super::pencils::{Arrangement, Decomposition};
use super::transform::{Conditions, Ends};
use crate::linalg::Communicator;

/// The layers that are fitted.
const LAYERS: usize = 9;

/// Above the first beta a face is fixed, and below the second it is free.
const FIXED_BETA: f64 = 0.3;
const FREE_BETA: f64 = 0.1;

/// A term is believed if it is this many times the residual of the fit.
const SIGNIFICANT: f64 = 3.0;

/// The largest m / c. Beyond it the Hessian is too unlike a Laplacian for its boundary to matter.
const LARGEST_MASS: f64 = 0.3;

/// The most pairs that it takes to reverse a decision.
const MOST_EVIDENCE: usize = 2;

const FACES: usize = 2 * MAX_RANK;

/// For each face, how many groups of fields found it fixed, found it free, or could not tell. They add up over the ranks.
pub type Votes = [[f64; 3]; FACES];
const FIXED: usize = 0;
const FREE: usize = 1;
const UNDECIDED: usize = 2;

/// For each face, the pairs that have found it fixed less those that have not, from 0 to [`MOST_EVIDENCE`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Boundary {
    evidence: [f64; FACES],
}
crate::saved_state!(Boundary { "" => evidence });

impl Boundary {
    pub fn conditions(&self, fields: Fields) -> Conditions {
        std::array::from_fn(|axis| match fields.periodic[axis] {
            true => Ends::Periodic,
            false => Ends::Fixed([0, 1].map(|end| self.evidence[2 * axis + end] > 0.0)),
        })
    }

    /// To take a free face for a fixed one costs far more than the reverse, so that needs every vote.
    pub fn learn(&mut self, votes: &Votes) {
        for (evidence, votes) in self.evidence.iter_mut().zip(votes) {
            if votes[FREE] > 0.0 {
                *evidence = (*evidence - 1.0).max(0.0);
            } else if votes[FIXED] > 0.0 && votes[UNDECIDED] == 0.0 {
                *evidence = (*evidence + 1.0).min(MOST_EVIDENCE as f64);
            }
        }
    }
}

/// The sums over the layers at each face.
type Profiles = [[f64; LAYERS]; FACES];

/// The votes on a pair, whose blocks are at the start of `s` and `y`.
pub fn vote([s, y]: [&[f64]; 2], parts: &Decomposition, ranks: &mut Communicator) -> Votes {
    let (block, mut votes) = (parts.part(Arrangement::Blocks), Votes::default());
    for group in 0..block.groups() {
        let mut pair = [Profiles::default(); 2];
        for field in (0..block.count).filter(|&field| block.group_of(field) == group) {
            for (sums, v) in pair.iter_mut().zip([s, y]) {
                add_profiles(sums, block, &v[field * block.size()..][..block.size()]);
            }
        }
        parts.sum(pair.as_flattened_mut().as_flattened_mut(), ranks);
        for face in (0..2 * block.rank).filter(|face| block.whole[face / 2] >= LAYERS) {
            votes[face][judge(&pair[0][face], &pair[1][face])] += 1.0;
        }
    }
    votes
}

/// Adds a block of one field, under a window that leaves out the other faces.
fn add_profiles(sums: &mut Profiles, block: Fields, v: &[f64]) {
    let Fields { rank, whole, origin, .. } = block;
    let inverses = whole.map(|extent| (extent as f64).recip());
    let window = |axis: usize, i: usize| {
        let t = ((origin[axis] + i) as f64 + 0.5) * inverses[axis];
        (t * (1.0 - t)).powi(2)
    };
    let layers = |axis: usize, i: usize| [origin[axis] + i, whole[axis] - 1 - origin[axis] - i];
    for (number, v) in v.chunks_exact(block.extents[0]).enumerate() {
        let indices = block.row(number).indices;
        let weight = |across: usize| -> f64 {
            (1..rank).filter(|&axis| axis != across).map(|axis| window(axis, indices[axis])).product()
        };
        let (row_weight, [first, _], [_, last]) = (weight(0), layers(0, 0), layers(0, v.len() - 1));
        sums[0].iter_mut().skip(first).zip(v).for_each(|(sum, v)| *sum += row_weight * v);
        sums[1].iter_mut().skip(last).zip(v.iter().rev()).for_each(|(sum, v)| *sum += row_weight * v);
        for axis in 1..rank {
            for (end, layer) in layers(axis, indices[axis]).into_iter().enumerate() {
                if let Some(sum) = sums[2 * axis + end].get_mut(layer) {
                    *sum += weight(axis) * v.iter().enumerate().map(|(i, v)| window(0, i) * v).sum::<f64>();
                }
            }
        }
    }
}

fn judge(s: &[f64; LAYERS], y: &[f64; LAYERS]) -> usize {
    let second_difference = |j: usize| 2.0 * s[j] - s[j - 1] - s[j + 1];
    let sum = |term: &dyn Fn(usize) -> f64| (1..LAYERS - 1).map(term).sum::<f64>();

    // Least squares, with the second difference made orthogonal to s.
    let along_s = |v: &dyn Fn(usize) -> f64| sum(&|j| v(j) * s[j]) / sum(&|j| s[j] * s[j]);
    let (difference_along_s, y_along_s) = (along_s(&second_difference), along_s(&|j| y[j]));
    let across_s = |j: usize| second_difference(j) - difference_along_s * s[j];
    let c = sum(&|j| across_s(j) * (y[j] - y_along_s * s[j])) / sum(&|j| across_s(j).powi(2));
    let m = y_along_s - c * difference_along_s;
    let noise = SIGNIFICANT * sum(&|j| (y[j] - c * second_difference(j) - m * s[j]).powi(2)).sqrt();

    let (excess, if_fixed) = (y[0] - c * (s[0] - s[1]) - m * s[0], c * s[0]);
    let (beta, is_laplacian) = (excess / if_fixed, m.abs() < LARGEST_MASS * c);
    match () {
        () if is_laplacian && beta > FIXED_BETA && excess.abs() > noise => FIXED,
        () if is_laplacian && beta.abs() < FREE_BETA && if_fixed.abs() > noise => FREE,
        () => UNDECIDED,
    }
}
