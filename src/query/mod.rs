//! Points and solids: sides, distances, and every crossing of a ray.
//!
//! A `Query` (`prepared`) puts a model's topology and its tracer together. A point's side comes from the `classifier`,
//! which casts rays at the bands and falls back on the faces. `crossings` uses it between the passages of a ray that
//! are not sure. `closest` finds nearest points in each part's `distance_index`, and `batch` and `grid` ask
//! for both at many points.
//! `solids` integrates over the faces, `warnings` says what is amiss, and `lines` has the edges for pictures.
//! `union` takes the solids as one body, each as a `placed_solid` among its neighbours, and `thickness` measures walls.

pub(crate) mod batch;
mod classifier;
pub(crate) mod closest;
pub(crate) mod crossings;
mod distance_index;
pub(crate) mod grid;
pub(crate) mod lines;
pub(crate) mod placed_solid;
pub(crate) mod prepared;
pub(crate) mod solids;
mod thickness;
pub(crate) mod union;
mod warnings;
