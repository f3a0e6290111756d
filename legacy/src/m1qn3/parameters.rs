//! What the caller fixes for a whole solve: the scaling, the norm and the sizes.

/// The initial matrix, by `imode(1)`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scaling {
    /// DIS.
    Diagonal = 0,
    /// SIS.
    Scalar = 1,
}

/// `normtype`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Norm {
    Two,
    Sup,
    OfProduct,
}

impl Norm {
    pub fn name(self) -> &'static str {
        match self {
            Self::Two => "two",
            Self::Sup => "sup",
            Self::OfProduct => "dfn",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Sizes {
    pub n: usize,
    pub m: usize,
    pub ndz: usize,
    pub scaling: Scaling,
}

impl Sizes {
    /// The vectors of `dz` that hold the diagonal.
    pub fn diagonals(self) -> usize {
        usize::from(self.scaling == Scaling::Diagonal)
    }

    /// The entries of `dz` that a warm restart may rely on.
    pub fn prefix(self) -> usize {
        self.n * (2 * self.m + self.diagonals())
    }

    /// `iz(1:3)`.
    pub fn header(self) -> [i32; 3] {
        [self.n as i32, self.scaling as i32, self.m as i32]
    }
}
