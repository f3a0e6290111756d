//! An M by which the caller multiplies, on request.

/// What the caller has been asked to multiply by M.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Request {
    #[default]
    Nothing,
    /// The newest y, for gamma.
    Y,
    /// g - Y u.
    Remainder,
}
crate::saved_state!(enum Request { 0 => Nothing, 1 => Y, 2 => Remainder });

/// A request, and the factor on its vector.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pending {
    pub request: Request,
    pub scale: f64,
}
crate::saved_state!(Pending { "request" => request, "scale" => scale = 1.0 });
