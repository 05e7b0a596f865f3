//! Stream (wavefront) tracing, for incoherent rays.
//!
//! One ray's steps each wait for the last, and branch unpredictably. So each kind of step is taken for up to 128 rays
//! in turn, in a loop with hardly a branch, where the processor overlaps them. `breadth_first` lists the BVH leaves
//! that each ray meets in a `queue`. `cells` takes those nearest first, and solves q in them, and
//! `clip` tests the roots. `tlas` does the same
//! one level up, for instances.

pub(super) mod breadth_first;
pub(super) mod cells;
mod clip;
pub(super) mod queue;
mod slot;
pub(super) mod tlas;
