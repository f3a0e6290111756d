//! Variables that are fields at any points.

use crate::arrays::Index;
use crate::error::{Result, refuse};
use crate::field::Layout;
use crate::heap;
use crate::saved_state::{Sink, Source, read, write};
use std::sync::Arc;

/// One rank's points are numbered with 32 bits, and those of the search for neighbours with 30.
const MAX_COUNT: usize = 1 << 30;

/// The places of this rank's variables.
#[derive(Clone, Debug, PartialEq)]
pub struct Points {
    dimension: usize,
    /// Those of each point in turn.
    coordinates: Arc<Vec<f64>>,
    /// One for each point, or none.
    volumes: Arc<Vec<f64>>,
    layout: Layout,
}

impl Points {
    pub(crate) fn check_size(dimension: i64, count: usize, layout: Layout, n: usize) -> Result<()> {
        let Layout { components, others } = layout;
        match () {
            () if !(1..=3).contains(&dimension) => {
                refuse!(BadArgument, "A point has 1 to 3 coordinates, not {dimension}.")
            }
            () if count > MAX_COUNT => {
                refuse!(Unsupported, "One rank can have {MAX_COUNT} points, not {count}.")
            }
            () if layout.fits(count, n) || (count, others) == (0, n) => Ok(()),
            () if layout == Layout::PLAIN => refuse!(
                BadArgument,
                "{count} points do not divide n = {n}; the variables must be whole fields, with a value at each point."
            ),
            () => refuse!(
                BadArgument,
                "n = {n} less {others} other variables is no multiple of {components} components at {count} points."
            ),
        }
    }

    pub(crate) fn new(
        dimension: usize,
        coordinates: &[f64],
        volumes: Option<&[f64]>,
        layout: Layout,
        n: usize,
    ) -> Result<Self> {
        let count = coordinates.len() / dimension.max(1);
        if count * dimension != coordinates.len() && dimension > 0 {
            return refuse!(
                BadArgument,
                "{} coordinates are not {dimension} for each point.",
                coordinates.len()
            );
        }
        Self::check_size(dimension.try_into().unwrap_or(i64::MAX), count, layout, n)?;
        if let Some(i) = coordinates.iter().position(|coordinate| !coordinate.is_finite()) {
            let (point, coordinate) = (Index(i / dimension), coordinates[i]);
            return refuse!(
                BadArgument,
                "The point at {point} has the coordinate {coordinate}, which is not finite."
            );
        }
        if let Some(volumes) = volumes.filter(|volumes| volumes.len() != count) {
            return refuse!(BadArgument, "There are {} volumes for {count} points.", volumes.len());
        }
        let volumes = volumes.unwrap_or_default();
        if let Some(i) = volumes.iter().position(|&volume| !(volume > 0.0 && volume.is_finite())) {
            let (point, volume) = (Index(i), volumes[i]);
            return refuse!(
                BadArgument,
                "The point at {point} has the volume {volume}; volumes must be positive and finite."
            );
        }
        heap::require_room(size_of_val(coordinates) + size_of_val(volumes))?;
        Ok(Self {
            dimension,
            coordinates: Arc::new(coordinates.to_vec()),
            volumes: Arc::new(volumes.to_vec()),
            layout,
        })
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn count(&self) -> usize {
        self.coordinates.len() / self.dimension
    }

    pub fn coordinates(&self) -> impl Iterator<Item = &[f64]> {
        self.coordinates.chunks_exact(self.dimension)
    }

    pub fn volumes(&self) -> Option<&[f64]> {
        Some(&self.volumes[..]).filter(|volumes| !volumes.is_empty())
    }

    pub(super) fn layout(&self) -> Layout {
        self.layout
    }

    pub(super) fn write_records(&self, sink: &mut dyn Sink) {
        write(sink, "dimension", &self.dimension);
        write(sink, "count", &self.count());
        write(sink, "has_volumes", &self.volumes().is_some());
        self.layout.store(sink);
        write(sink, "coordinates", &*self.coordinates);
        self.volumes().inspect(|_| write(sink, "volumes", &*self.volumes));
    }

    pub(super) fn of_records(source: &mut dyn Source, n: usize) -> Result<Self> {
        let [dimension, count] = ["dimension", "count"].map(|key| read(source, key, 0_usize));
        let (has_volumes, layout) = (read(source, "has_volumes", false), Layout::restore(source)?);
        Self::check_size(dimension as i64, count, layout, n)?;
        heap::require_room(size_of::<f64>() * (dimension + 1) * count)?;
        let coordinates = read(source, "coordinates", vec![0.0; dimension * count]);
        let volumes = has_volumes.then(|| read(source, "volumes", vec![0.0; count]));
        Self::new(dimension, &coordinates, volumes.as_deref(), layout, n)
    }
}
