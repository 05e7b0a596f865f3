//! Builds trimmed faces from what a CAD file gives: a surface, which may be unbounded, and edges in space. No syntax.
//!
//! A reader fills a `FaceBuilder` (`face_builder.rs`) with a `BasisSurface` and with edges (`curve.rs`). Then:
//!
//! 1. `basis_surface.rs` turns the surface into a NURBS that reaches as far as the edges do (`extent.rs`).
//! 2. `projector.rs` **projects each STEP or IGES edge** onto that NURBS, which gives its pcurve and a bound on the
//!    gap between the two. `chart.rs` inverts single points for it, across seams and at poles.
//! 3. `closing.rs` joins the pcurves' loose ends along the border of the (u, v) domain, which gives the face's `Trim`.
//!    `projection.rs` runs steps 2 and 3, and checks that a wide gap is really the file's.
//! 4. `neighbours.rs` checks that a face on a closed surface has kept the right side of its loops.
//!
//! Before that, `loops.rs` puts loops of loose curves in order, and fills in the sides that a writer left out.
//! `face_budget.rs` limits the work of all this.

pub(crate) mod basis_surface;
mod chart;
pub(crate) mod closing;
pub(crate) mod curve;
mod extent;
pub(crate) mod face_budget;
pub(crate) mod face_builder;
pub(crate) mod loops;
mod neighbours;
mod projection;
mod projector;
