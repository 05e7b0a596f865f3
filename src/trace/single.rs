//! Tracing one ray at a time. The lanes hold a node's children, a leaf's cells, or points along the ray.

use fearless_simd::prelude::*;

use super::cell::packed::PackedPart;
use super::instances::InstanceSet;
use super::kernel::lanes::outlined;
use super::local_ray::LocalRay;
use super::raw_hit::RawHit;
use super::ray_state::RayState;
use super::{exact, intervals};
use crate::bvh::traverse::{DepthFirst, Stack};

/// One thread's query: what it traces, and its traversal stack.
pub(super) struct Worker<'a> {
    pub set: &'a InstanceSet,
    /// Whether any hit will do, and not only the first.
    pub any: bool,
    /// For a part's BVH.
    pub stack: Stack,
}

impl<'a> Worker<'a> {
    #[inline(always)]
    pub fn new(set: &'a InstanceSet, any: bool) -> Self {
        Self { set, any, stack: Stack::new() }
    }

    /// The hit of one ray in the model's coordinates.
    #[inline(never)]
    pub fn trace<S: Simd>(&mut self, simd: S, mut ray: LocalRay) -> Option<RawHit> {
        let Self { set, any, stack } = self;
        let mut found = None;
        let mut visit = |number: usize, ray: &mut LocalRay| {
            let instance = &set.instances[number];
            let inside = instance.enter(ray)?;
            let (s, cell) = trace(simd, &set.parts[instance.part as usize], &inside, *any, stack)?;
            ray.far = ray.s(inside.t(s));
            Some(RawHit { t: inside.t(s), instance: number as u32, cell })
        };
        let Some(tlas) = &set.tlas else { return visit(0, &mut ray) };
        let among = ray.through(&tlas.space.world_to_local())?;
        outlined(
            simd,
            #[inline(always)]
            || {
                let beam = among.beam();
                let mut outer = Stack::new();
                let mut walk = DepthFirst::new(simd, &tlas.nodes, &beam, &mut outer);
                let mut far = beam.far;
                while let Some(leaf) = walk.next(far) {
                    if let Some(hit) = visit(leaf.first(), &mut ray) {
                        found = Some(hit);
                        far = if *any { f32::NEG_INFINITY } else { among.s(hit.t) as f32 };
                    }
                }
            },
        );
        found
    }
}

/// The parameter and the cell of a ray's first hit in a part, or of any hit if `any` is set.
#[inline(never)]
pub(super) fn trace<S: Simd>(
    simd: S,
    part: &PackedPart,
    ray: &LocalRay,
    any: bool,
    stack: &mut Stack,
) -> Option<(f64, u32)> {
    let mut state = RayState::NOTHING;
    intervals::search(simd, part, ray, any, stack, &mut state, None);
    if state.is_settled(ray) { state.hit() } else { exact::conclude(part, ray, any, &state) }
}
