//! Cells in the form that rays read, and the clipping of rays against them.
//!
//! `packed` turns a part's sheets into a BVH whose leaves are cells. `obb` cuts a ray to the interval within a cell's
//! oriented box and curved layer. When q has a root there, `clip` tells how far inside the cell's footprint that
//! point is, which is where trims take effect, and `candidate` allows for the band and for rounding.
//! `plain_box` divides the unproven boxes of hand-tuned models into cells, and `inverse` guesses a hit's (u, v).
//! `grid` spares most points the clipping against a trim, and `nearby` compares sheets across a seam.
//! `prefetch` brings the cells of a large part into the cache.

pub(super) mod candidate;
pub(super) mod clip;
mod grid;
pub(super) mod inverse;
pub(super) mod nearby;
pub(super) mod obb;
pub(super) mod packed;
mod plain_box;
mod prefetch;
