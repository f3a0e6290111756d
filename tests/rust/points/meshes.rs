//! Finite volumes on boxes of uneven cells, whose unknowns are numbered at random.

use crate::grids::indices;
use crate::problems::Problem;
use varmet::Solver;

#[derive(Clone)]
pub struct Mesh {
    pub dimension: usize,
    pub coordinates: Vec<f64>,
    pub volumes: Vec<f64>,
    /// Two points, and the stiffness between them.
    pub links: Vec<(usize, usize, f64)>,
    /// A smooth field.
    pub truth: Vec<f64>,
}

impl Mesh {
    /// Each axis has so many cells and such a length, and its last cell is about so many times as wide as its first.
    pub fn new(axes: &[(usize, f64, f64)], seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let widths: Vec<Vec<f64>> = (axes.iter())
            .map(|&(cells, length, grading)| {
                let widths: Vec<f64> = (0..cells)
                    .map(|i| grading.powf(i as f64 / cells as f64) * (1.0 + 0.5 * random.f64()))
                    .collect();
                widths.iter().map(|width| width * length / widths.iter().sum::<f64>()).collect()
            })
            .collect();
        let extents: Vec<usize> = axes.iter().map(|axis| axis.0).collect();
        let mut cells: Vec<usize> = (0..extents.iter().product()).collect();
        random.shuffle(&mut cells);
        let mut point_of = vec![0; cells.len()];
        cells.iter().enumerate().for_each(|(point, &cell)| point_of[cell] = point);
        let mut mesh = Self {
            dimension: axes.len(),
            coordinates: vec![],
            volumes: vec![],
            links: vec![],
            truth: vec![],
        };
        for (point, &cell) in cells.iter().enumerate() {
            let along = || indices(&extents, cell).zip(&widths);
            let (volume, mut phase): (f64, f64) = (along().map(|((i, ..), widths)| widths[i]).product(), 0.3);
            for (axis, ((i, _, stride), widths)) in along().enumerate() {
                let centre = widths[..i].iter().sum::<f64>() + widths[i] / 2.0;
                mesh.coordinates.push(centre);
                phase += (3.0 + axis as f64) * centre / axes[0].1;
                if i > 0 {
                    mesh.links.push((
                        point,
                        point_of[cell - stride],
                        2.0 * volume / widths[i] / (widths[i] + widths[i - 1]),
                    ));
                }
            }
            mesh.volumes.push(volume);
            mesh.truth.push(phase.sin());
        }
        mesh
    }

    pub fn square(side: usize) -> Self {
        Self::new(&[(side, 1.0, 3.0), (side, 1.0, 2.0)], 1)
    }

    pub fn count(&self) -> usize {
        self.volumes.len()
    }

    /// Moves each point, perhaps to a space of another dimension.
    pub fn mapped(self, map: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        let coordinates: Vec<f64> = self.coordinates.chunks(self.dimension).flat_map(map).collect();
        Self { dimension: coordinates.len() / self.count(), coordinates, ..self }
    }

    /// With a copy of itself, which is so far along the first axis, and so stiffly tied to it point by point.
    pub fn doubled(self, shift: f64, tie: f64) -> Self {
        let (count, copy) = (self.count(), self.clone().mapped(|p| [&[p[0] + shift], &p[1..]].concat()));
        let links = self.links.iter().map(|&(i, j, stiffness)| (count + i, count + j, stiffness));
        Self {
            links: links.chain((0..count).map(|i| (i, count + i, tie))).chain(self.links.clone()).collect(),
            coordinates: [self.coordinates, copy.coordinates].concat(),
            volumes: self.volumes.repeat(2),
            truth: self.truth.repeat(2),
            ..self
        }
    }

    /// The energy of diffusion on a soft bed, for so many fields. It is least where each is the `truth`.
    pub fn diffusion(&self, fields: usize) -> Problem {
        let mesh = self.clone();
        Problem::new(&vec![0.0; fields * self.count()], move |x, g| {
            let energy = |(x, g): (&[f64], &mut [f64])| {
                let error = |i: usize| x[i] - mesh.truth[i];
                (0..x.len()).for_each(|i| g[i] = 5.0 * mesh.volumes[i] * error(i));
                let mut energy: f64 = (0..x.len()).map(|i| error(i) * g[i]).sum();
                for &(i, j, stiffness) in &mesh.links {
                    let stretch = error(i) - error(j);
                    (g[i], g[j]) = (g[i] + stiffness * stretch, g[j] - stiffness * stretch);
                    energy += stiffness * stretch * stretch;
                }
                energy / 2.0
            };
            x.chunks(mesh.count()).zip(g.chunks_mut(mesh.count())).map(energy).sum()
        })
    }

    /// Half the squared misfit of the attraction of a thin layer, at stations above the unit square. It has no penalty.
    pub fn survey(&self) -> Problem {
        let pull = |station: usize| {
            let [x, y] = [station % 16, station / 16].map(|k| k as f64 / 15.0);
            let points = self.coordinates.chunks(2).zip(&self.volumes);
            points
                .map(|(p, volume)| volume * ((p[0] - x).powi(2) + (p[1] - y).powi(2) + 0.01).powf(-1.5))
                .collect()
        };
        let (rows, truth): (Vec<Vec<f64>>, _) = ((0..256).map(pull).collect(), self.truth.clone());
        Problem::new(&vec![0.0; self.count()], move |x, g| {
            g.fill(0.0);
            let misfit = |row: &Vec<f64>| {
                let residual: f64 = (0..x.len()).map(|i| row[i] * (x[i] - truth[i])).sum();
                g.iter_mut().zip(row).for_each(|(g, pull)| *g += pull * residual);
                residual * residual / 2.0
            };
            rows.iter().map(misfit).sum()
        })
    }

    /// The distance of `x` from the truth, over that of zero.
    pub fn error(&self, x: &[f64]) -> f64 {
        let squares = |scale: f64| {
            x.iter().zip(self.truth.iter().cycle()).map(|(x, truth)| (scale * x - truth).powi(2)).sum::<f64>()
        };
        (squares(1.0) / squares(0.0)).sqrt()
    }

    pub fn solver(&self, problem: &Problem, setup: &str) -> Solver {
        let mut solver = problem.solver(setup);
        solver.set_points(self.dimension, &self.coordinates, Some(&self.volumes)).unwrap();
        solver
    }
}
