use super::Points;
use crate::error::Result;
pub struct TypedPoints;
impl TypedPoints { pub fn read(_: &str) -> Result<Self> { todo!() } pub fn fit(&self, _: usize) -> Result<Points> { todo!() } }
