//! SIMD arithmetic, written once for every instruction set.
//!
//! `polynomial` restricts q to an interval of a ray, `classify` tells from the Bernstein coefficients whether it is
//! empty, monotone or unknown there, `root` solves the monotone case, and `turn` that with one turning point.
//! `lanes` has the vector helpers, and `level`
//! chooses the instruction set.

pub(super) mod classify;
pub(super) mod lanes;
pub(super) mod level;
pub(super) mod polynomial;
mod root;
pub(super) mod turn;
