//! What a stream keeps for each of its rays, and for each of their candidates.

use crate::trace::cell::candidate::Candidate;
use crate::trace::local_ray::LocalRay;
use crate::trace::ray_state::RayState;

#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub ray: LocalRay,
    pub state: RayState,
    pub part: u32,
    /// The caller's name for the ray.
    pub tag: [u32; 2],
}

/// A candidate that waits to be clipped.
#[derive(Clone, Copy, Default)]
pub(super) struct Pending {
    pub candidate: Candidate,
    pub cell: u32,
    pub slot: u8,
}
