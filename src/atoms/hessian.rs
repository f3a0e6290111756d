//! M for atoms: the inverse of a [model Hessian](super::model), scaled to fit the pairs.
//!
//! The state is the geometry at which the model is built, in the extra vector. The model itself is a cache, which
//! a resumed solve builds again to the same bits.

use super::lists::reserved;
use super::steps::Steps;
use super::{Atoms, Model, longest_move};
use crate::error::{Result, refusal};
use crate::linalg::BlockedVectors;
use crate::linalg::dense::inner;
use crate::methods::history::{Column, History};
use crate::methods::lbfgs::initial::{Candidate, Context, NewPair, Operator, Outset};
use crate::methods::path::Curve;
use crate::methods::{Plan, Step};

/// With straight steps, the model is built again once an atom has moved so many angstrom.
const REBUILD_MOVE: f64 = 0.1;

/// The weight of the newest pair in the geometric mean that makes a scale. One pair may be all stretch or all
/// torsion, and the model is not equally right about both.
const SCALE_RATE: f64 = 0.3;

/// A step that is cut shorter than this shows a motion that the model has too soft, such as that of a lone atom. It
/// would take up every step, so c grows. With longer steps it shrinks again.
const SHORT_STEP: f64 = 0.2;
const FASTEST_DAMPING: f64 = 10.0;
/// A step without positive curvature ends at its limit, which is a cut too.
const CONCAVE_DAMPING: f64 = 3.0;
const MOST_DAMPING: f64 = 1e6;

/// The model is given up below this fit. Molecules and solids stay above -3, even with wrong elements. One pair
/// counts for at most `LARGEST_GAIN`, so it takes six or more.
const LEAST_FIT: f64 = -20.0;
const LARGEST_GAIN: f64 = 100.0;

pub struct ModelHessian {
    atoms: Atoms,
    /// The atoms' variables and the others.
    n: usize,
    /// Whether steps are curved where the model suits that.
    curves: bool,
    /// The factor on P^-1, and M itself for the variables after the atoms. Zero until a pair has told.
    atoms_scale: f64,
    others_scale: f64,
    /// In the units of x.
    rebuild_move: f64,
    /// The factor on the c of the model.
    damping: f64,
    /// That of the last model, by which steps are limited.
    pub(super) angstrom: f64,
    pub(super) steps: Steps,
    pub(super) model: Model,
    /// For the curve: three vectors of all the variables.
    pub(super) scratch: [Vec<f64>; 3],
}
crate::saved_state!(ModelHessian {
    "atoms_scale" => atoms_scale,
    "others_scale" => others_scale,
    "rebuild_move" => rebuild_move,
    "damping" => damping,
    "angstrom" => angstrom = 1.0,
    "steps" => steps,
} if |hessian| (1.0..=MOST_DAMPING).contains(&hessian.damping) && hessian.angstrom > 0.0);

/// Of an s or a y.
#[derive(Clone, Copy)]
struct Squares {
    /// s'Ps or y'P^-1 y.
    in_model: f64,
    atoms: f64,
    others: f64,
}

impl ModelHessian {
    pub fn new(atoms: Atoms, n: usize, curves: bool) -> Self {
        Self {
            angstrom: if atoms.angstrom > 0.0 { atoms.angstrom } else { 1.0 },
            atoms,
            n,
            curves,
            atoms_scale: 0.0,
            others_scale: 0.0,
            rebuild_move: 0.0,
            damping: 1.0,
            steps: Steps::default(),
            model: Model::default(),
            scratch: Default::default(),
        }
    }

    /// The variables that belong to atoms.
    pub fn variables(&self) -> usize {
        3 * self.atoms.count
    }

    /// The model of the present state.
    pub(super) fn updated_model(&mut self, at: &Context) -> &mut Model {
        let positions = &at.own_vector()[..self.variables()];
        self.model.update(&self.atoms, positions, |k| at.is_free(k), self.damping);
        &mut self.model
    }

    /// After Levenberg 1944 and Marquardt 1963.
    fn adjust_damping(&mut self, step: &Step) {
        let factor = match step.is_convex() {
            false => CONCAVE_DAMPING,
            // The length of a step says nothing until the direction has a scale.
            true if self.atoms_scale == 0.0 => 1.0,
            true => (SHORT_STEP / step.length).min(FASTEST_DAMPING),
        };
        self.damping = (self.damping * factor).clamp(1.0, MOST_DAMPING);
    }

    /// `moves` is scratch.
    fn follow_iterate(&mut self, mut at: Context, moves: &mut [f64]) {
        let (x, positions) = (&at.x[..self.variables()], &mut at.own_vector_mut()[..self.variables()]);
        moves.iter_mut().zip(x.iter().zip(&*positions)).for_each(|(moved, (x, built))| *moved = x - built);
        if self.rebuild_move == 0.0 || longest_move(&moves[..x.len()]) > self.rebuild_move {
            positions.copy_from_slice(x);
            self.angstrom = self.updated_model(&at).angstrom;
            // A curve starts from the positions of its model.
            self.rebuild_move = if self.model.suits_curves() { 0.0 } else { REBUILD_MOVE * self.angstrom };
        }
    }

    /// The squares of the free part of an s or a y. It overwrites d.
    fn squares(&mut self, vectors: &mut BlockedVectors, history: &History, column: Column) -> Squares {
        vectors.each((), |mut block, ()| {
            block.d.copy_from_slice(history.column(&block.history, column, &mut block.scratch));
        });
        let (at, v) = Context::of(vectors);
        at.clear_active(v);
        let (atoms, others) = v.split_at(self.variables());
        let in_model = match column {
            Column::S(_) => self.updated_model(&at).quadratic_form(atoms),
            Column::Y(_) => self.updated_model(&at).inverse_quadratic_form(atoms),
        };
        Squares { in_model, atoms: inner(atoms, atoms), others: inner(others, others) }
    }

    /// Each scale is the ratio of the lengths of s and M y. For the atoms that is the geometric mean of
    /// s'y / y'P^-1 y and s'Ps / s'y, and it stays positive when the other variables take part of s'y.
    fn fit_scales(&mut self, s: Squares, y: Squares) {
        // In extreme units the ratio of the squares would overflow.
        let (atoms_ratio, others_ratio) =
            (s.in_model.sqrt() / y.in_model.sqrt(), s.others.sqrt() / y.others.sqrt());
        for (scale, ratio) in [(&mut self.atoms_scale, atoms_ratio), (&mut self.others_scale, others_ratio)] {
            if ratio.is_normal() {
                *scale = if *scale == 0.0 { ratio } else { *scale * libm::pow(ratio / *scale, SCALE_RATE) };
            }
        }
    }

    /// Until the pairs tell, another variable is taken to be as stiff as a strain, which stretches every bond.
    fn scales(&self) -> [f64; 2] {
        let count = self.atoms.count as f64;
        match [self.atoms_scale, self.others_scale] {
            [0.0, 0.0] => [1.0, count.recip()],
            [atoms, 0.0] => [atoms, atoms / count],
            [0.0, others] => [others * count, others],
            scales => scales,
        }
    }
}

impl Operator for ModelHessian {
    fn update(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        step: Option<&Step>,
        new: Option<NewPair>,
    ) -> Option<f64> {
        step.inspect(|step| self.adjust_damping(step));
        let (at, scratch) = Context::of(vectors);
        self.follow_iterate(at, scratch);
        let [s, y] =
            [Column::S(new?.slot), Column::Y(new?.slot)].map(|column| self.squares(vectors, history, column));
        self.fit_scales(s, y);
        let gain = s.atoms / s.in_model * (y.atoms / y.in_model);
        gain.is_normal().then(|| gain.clamp(LARGEST_GAIN.recip(), LARGEST_GAIN))
    }

    fn multiply(&mut self, at: Context, v: &mut [f64]) {
        let (atoms, others) = v.split_at_mut(self.variables());
        self.updated_model(&at).solve(atoms);
        let [atoms_scale, others_scale] = self.scales();
        atoms.iter_mut().for_each(|v| *v *= atoms_scale);
        others.iter_mut().for_each(|v| *v *= others_scale);
    }

    fn quadratic_form(&mut self, at: Context, v: &mut [f64]) -> f64 {
        let (atoms, others) = v.split_at(self.variables());
        let in_model = self.updated_model(&at).inverse_quadratic_form(atoms);
        let [atoms_scale, others_scale] = self.scales();
        atoms_scale * in_model + others_scale * inner(others, others)
    }

    /// If the model alone gives no progress, the scale of the other variables may be at fault.
    fn restart(&mut self, had_pairs: bool) -> bool {
        !had_pairs && std::mem::take(&mut self.others_scale) != 0.0
    }
}

impl Candidate for ModelHessian {
    fn name(&self) -> &'static str {
        "atoms"
    }

    fn reserve(&mut self) -> Result<()> {
        let vector = || reserved(if self.curves { self.n } else { 0 });
        let all = || Some((Model::reserve(&self.atoms, self.curves)?, [vector()?, vector()?, vector()?]));
        let count = self.atoms.count;
        (self.model, self.scratch) = all().ok_or_else(|| {
            refusal!(OutOfMemory, "There is not enough memory for the model of {count} atoms.")
        })?;
        Ok(())
    }

    fn trusted_fit(&self) -> f64 {
        LEAST_FIT
    }

    fn retires(&self) -> bool {
        true
    }

    fn is_complete(&self) -> bool {
        true
    }

    fn plan(&mut self, vectors: &mut BlockedVectors, plan: Plan, outset: Outset) -> Plan {
        self.plan_search(vectors, plan, outset)
    }

    fn is_curved(&self) -> bool {
        self.steps.is_curved
    }

    fn curve(&mut self) -> Option<&mut dyn Curve> {
        Some(self)
    }
}
