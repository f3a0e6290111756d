//! M for atoms: the inverse of a [model Hessian](super::model), scaled to fit the pairs.
//!
//! The state is the geometry at which the model is built, in the extra vector. The model itself is a cache, which
//! a resumed solve builds again to the same bits.

use super::lists::{refill, reserved};
use super::order::Order;
use super::restraints::{self, Products};
use super::steps::Steps;
use super::{Atoms, Model, Strain};
use crate::error::{Result, refusal};
use crate::linalg::BlockedVectors;
use crate::linalg::dense::inner;
use crate::methods::history::History;
use crate::methods::lbfgs::initial::{Candidate, Context, NewPair, Operator, Outset};
use crate::methods::path::Curve;
use crate::methods::{Plan, Step};
use crate::structure::Structure;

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

/// With this factor on c, P is a multiple of I to within any tolerance.
const MOST_RESTRAINT: f64 = 1e10;

/// The fit that the model needs. A pair gains 2 to 4 in a molecule, and next to nothing if the energy is unlike the
/// model. It counts for at most `LARGEST_GAIN`.
const TRUSTED_FIT: f64 = 4.0;
const LARGEST_GAIN: f64 = 100.0;
/// In a small cell I fits nearly as well as any model. But it cannot follow the cell, so it must prove to be the better.
const TRUSTED_FIT_OF_CRYSTALS: f64 = -2.0;

pub struct ModelHessian {
    pub(super) atoms: Atoms,
    pub(super) strain: Strain,
    /// The model's variables and the others.
    n: usize,
    /// Whether steps are curved where the model suits that.
    curves: bool,
    /// The factor on P^-1, and M itself for the variables after the atoms. Zero until a pair has told.
    atoms_scale: f64,
    others_scale: f64,
    /// In the units of x.
    rebuild_move: f64,
    /// Two factors on the c of the model, of which the larger holds: one from the lengths of the steps, and one from
    /// the [pairs](restraints).
    damping: f64,
    restraint: f64,
    /// Those of the last model: whether it is solved exactly, and the unit by which steps are limited.
    is_factored: bool,
    pub(super) angstrom: f64,
    pub(super) steps: Steps,
    pub(super) model: Model,
    /// Three vectors of all the variables.
    pub(super) scratch: [Vec<f64>; 3],
    /// The last point of a curve that was found, with the step and two products that tell its search from any other.
    pub(super) trial: Vec<f64>,
    pub(super) trial_key: Option<[f64; 3]>,
}
crate::saved_state!(ModelHessian {
    "atoms_scale" => atoms_scale,
    "others_scale" => others_scale,
    "rebuild_move" => rebuild_move,
    "damping" => damping,
    "restraint" => restraint = 1.0,
    "factored" => is_factored = true,
    "angstrom" => angstrom = 1.0,
    "steps" => steps,
} if |hessian| (1.0..=MOST_DAMPING).contains(&hessian.damping) && (1.0..=MOST_RESTRAINT).contains(&hessian.restraint) && hessian.angstrom > 0.0);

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
            angstrom: atoms.given_angstrom().unwrap_or(1.0),
            strain: Strain::checked(&atoms),
            atoms,
            n,
            curves,
            atoms_scale: 0.0,
            others_scale: 0.0,
            rebuild_move: 0.0,
            damping: 1.0,
            restraint: 1.0,
            is_factored: true,
            steps: Steps::default(),
            model: Model::default(),
            scratch: Default::default(),
            trial: Vec::new(),
            trial_key: None,
        }
    }

    /// Those of the model: the atoms', and the strain's.
    pub fn variables(&self) -> usize {
        3 * self.atoms.count + self.strain.count()
    }

    pub(super) fn guesses_unit(&self) -> bool {
        self.atoms.given_angstrom().is_none() && self.atoms.numbers.is_empty()
    }

    /// The model of the present state.
    pub(super) fn updated_model(&mut self, at: &Context) -> &mut Model {
        let positions = &at.own_vector()[..self.variables()];
        self.model.update(
            &self.atoms,
            positions,
            |k| at.is_free(self.atoms.order.variable(k, self.atoms.count)),
            self.damping.max(self.restraint),
            at.workers,
        );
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
        let order = self.atoms.order;
        moves
            .iter_mut()
            .zip(order.read(x).zip(&*positions))
            .for_each(|(moved, (x, built))| *moved = x - built);
        if self.rebuild_move == 0.0 || self.longest_move(Order::ByAtom, x, moves) > self.rebuild_move {
            positions.iter_mut().zip(order.read(x)).for_each(|(position, x)| *position = x);
            let model = self.updated_model(&at);
            (self.is_factored, self.angstrom) = (model.is_factored, model.angstrom);
            // A curve starts from the positions of its model.
            self.rebuild_move = if self.model.suits_curves() { 0.0 } else { REBUILD_MOVE * self.angstrom };
        }
    }

    /// Of the free part of the pair in `slot`. Where a solve is dear, the products are taken only if they may tell of a
    /// restraint.
    fn measure_pair(
        &mut self,
        vectors: &mut BlockedVectors,
        history: &History,
        slot: usize,
    ) -> ([Squares; 2], Option<Products>) {
        self.updated_model(&Context::of(vectors).0);
        let (len, model, [s, y, inverse_s]) = (self.variables(), &mut self.model, &mut self.scratch);
        let [s, y] = [s, y].map(|v| &mut refill(v, std::iter::repeat_n(0.0, self.n))[..]);
        history.read_pair(vectors, slot, [s, y]);
        [&mut *s, &mut *y].into_iter().for_each(|v| Context::of(vectors).0.clear_active(v));
        for v in [&mut *s, &mut *y] {
            let ordered = refill(inverse_s, self.atoms.order.read(&v[..len]));
            v[..len].copy_from_slice(ordered);
        }
        let ((s, s_others), (y, y_others)) = (s.split_at(len), y.split_at(len));
        let workers = Context::of(vectors).0.workers;
        let (s_y, s_s) = (inner(s, y), inner(s, s));
        let (s_p_s, y_inverse_y) = (model.quadratic_form(s), model.inverse_quadratic_form(y, workers));
        let is_needless = self.restraint == 1.0 && restraints::is_explained(s_y, s_p_s, y_inverse_y);
        let products = (model.is_factored || !is_needless).then(|| {
            model.solve(refill(inverse_s, s.iter().copied()), workers);
            let (s_inverse_s, s_inverse_y) = (inner(inverse_s, s), inner(inverse_s, y));
            Products { s_s, s_y, s_p_s, s_inverse_s, s_inverse_y, y_inverse_y }
        });
        let s = Squares { in_model: s_p_s, atoms: s_s, others: inner(s_others, s_others) };
        let y = Squares { in_model: y_inverse_y, atoms: inner(y, y), others: inner(y_others, y_others) };
        ([s, y], products)
    }

    /// See [`Operator::update`].
    fn gain(&self, [s, y]: [Squares; 2]) -> f64 {
        let [atoms_scale, others_scale] = self.scales();
        let weight = others_scale / atoms_scale;
        (s.atoms + s.others) / (s.in_model + s.others / weight)
            * ((y.atoms + y.others) / (y.in_model + weight * y.others))
    }

    /// Returns whether the model has changed.
    fn fit_restraint(&mut self, products: Products) -> bool {
        let (old, in_use) = (self.restraint, self.damping.max(self.restraint));
        match restraints::factor_on_shift(products, self.model.field.shift) {
            Some(factor) if factor > 1.0 || old > 1.0 => {
                (self.restraint, self.damping) = ((factor * in_use).clamp(1.0, MOST_RESTRAINT), 1.0);
            }
            _ => {}
        }
        self.restraint != old
    }

    /// Each scale is the ratio of the lengths of s and M y. For the atoms that is the geometric mean of
    /// s'y / y'P^-1 y and s'Ps / s'y, and it stays positive when the other variables take part of s'y.
    fn fit_scales(&mut self, [s, y]: [Squares; 2]) {
        // In extreme units the ratio of the squares would overflow.
        let (atoms_ratio, others_ratio) =
            (s.in_model.sqrt() / y.in_model.sqrt(), s.others.sqrt() / y.others.sqrt());
        for (scale, ratio) in [(&mut self.atoms_scale, atoms_ratio), (&mut self.others_scale, others_ratio)] {
            if ratio.is_normal() {
                *scale = if *scale == 0.0 { ratio } else { *scale * libm::pow(ratio / *scale, SCALE_RATE) };
            }
        }
    }

    /// Until the pairs tell, another variable is taken to be as stiff as a bond. If it were taken for stiffer than it is,
    /// the atoms would run ahead of it, and might end in another minimum.
    fn scales(&self) -> [f64; 2] {
        match [self.atoms_scale, self.others_scale] {
            [0.0, 0.0] => [1.0; 2],
            [scale, 0.0] | [0.0, scale] => [scale; 2],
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
        self.extend_reach(vectors, step);
        step.inspect(|step| self.adjust_damping(step));
        let (at, scratch) = Context::of(vectors);
        self.follow_iterate(at, scratch);
        let (mut squares, products) = self.measure_pair(vectors, history, new?.slot);
        let gain = self.gain(squares);
        if products.is_some_and(|products| self.fit_restraint(products)) {
            (squares, self.atoms_scale) = (self.measure_pair(vectors, history, new?.slot).0, 0.0);
        }
        self.fit_scales(squares);
        gain.is_normal().then(|| gain.clamp(LARGEST_GAIN.recip(), LARGEST_GAIN))
    }

    fn multiply(&mut self, at: Context, v: &mut [f64]) {
        let (atoms, others) = v.split_at_mut(self.variables());
        self.updated_model(&at);
        self.atoms.order.in_model(atoms, &mut self.scratch[2], |v| self.model.solve(v, at.workers));
        let [atoms_scale, others_scale] = self.scales();
        atoms.iter_mut().for_each(|v| *v *= atoms_scale);
        others.iter_mut().for_each(|v| *v *= others_scale);
    }

    fn quadratic_form(&mut self, at: Context, v: &mut [f64]) -> f64 {
        let (atoms, others) = v.split_at_mut(self.variables());
        self.updated_model(&at);
        let in_model = self
            .atoms
            .order
            .in_model(atoms, &mut self.scratch[2], |v| self.model.inverse_quadratic_form(v, at.workers));
        let [atoms_scale, others_scale] = self.scales();
        atoms_scale * in_model + others_scale * inner(others, others)
    }

    fn restart(&mut self, _had_pairs: bool) -> bool {
        false
    }
}

impl Candidate for ModelHessian {
    fn name(&self) -> &'static str {
        if self.is_factored { "atoms" } else { "atoms_chebyshev" }
    }

    fn reserve(&mut self) -> Result<()> {
        let vector = || reserved(self.n);
        let all = || {
            Some((Model::reserve(&self.atoms, self.curves)?, [vector()?, vector()?, vector()?], vector()?))
        };
        let count = self.atoms.count;
        (self.model, self.scratch, self.trial) = all().ok_or_else(|| {
            refusal!(OutOfMemory, "There is not enough memory for the model of {count} atoms.")
        })?;
        Ok(())
    }

    fn redescribe(&mut self, structure: &Structure) {
        if let Structure::Atoms(atoms) = structure {
            (self.atoms, self.strain, self.rebuild_move) = (atoms.clone(), Strain::checked(atoms), 0.0);
            self.model.positions.clear();
        }
    }

    fn trusted_fit(&self) -> f64 {
        if self.strain.count() > 0 { TRUSTED_FIT_OF_CRYSTALS } else { TRUSTED_FIT }
    }

    fn has_head_start(&self) -> bool {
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
