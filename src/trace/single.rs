//! Tracing one ray at a time. The lanes hold a node's children, a leaf's cells, or points along the ray.

use fearless_simd::prelude::*;

use super::cell::packed::PackedPart;
use super::instances::{InstanceSet, Tlas};
use super::kernel::lanes::inlined;
use super::local_ray::LocalRay;
use super::raw_hit::{PacketHits, RawHit};
use super::ray_state::RayState;
use super::{exact, intervals};
use crate::bvh::traverse::{DepthFirst, Stack};

/// What rays are traced against, and which hit is wanted.
#[derive(Clone, Copy)]
pub(super) struct TraceContext<'a> {
    pub set: &'a InstanceSet,
    /// Whether any hit will do, and not only the first.
    pub any: bool,
}

impl TraceContext<'_> {
    /// The hit of one ray in the model's coordinates.
    #[inline(never)]
    pub fn trace<S: Simd>(self, simd: S, ray: &LocalRay) -> Option<RawHit> {
        simd.vectorize(
            #[inline(always)]
            move || match &self.set.tlas {
                Some(tlas) => self.trace_instances(simd, tlas, *ray),
                None => self.trace_instance(simd, 0, ray),
            },
        )
    }

    /// The same for the ray in one lane of a packet's hits.
    #[inline(never)]
    pub fn trace_into<S: Simd>(self, simd: S, ray: &LocalRay, hits: &mut PacketHits, lane: usize) {
        if let Some(hit) = self.trace(simd, ray) {
            let frame = &self.set.instances[hit.instance as usize].to_local.frame;
            hits.set(lane, hit, frame.local(ray.at(ray.s(hit.t))));
        }
    }

    #[inline(always)]
    fn trace_instance<S: Simd>(self, simd: S, number: usize, ray: &LocalRay) -> Option<RawHit> {
        let instance = &self.set.instances[number];
        let inside = instance.enter(ray)?;
        let (s, cell) = trace(simd, &self.set.parts[instance.part as usize], &inside, self.any)?;
        Some(RawHit { t: inside.t(s), instance: number as u32, cell })
    }

    #[inline(always)]
    fn trace_instances<S: Simd>(self, simd: S, tlas: &Tlas, mut ray: LocalRay) -> Option<RawHit> {
        let among = ray.through(&tlas.to_local)?;
        let beam = among.beam();
        let mut stack = Stack::new();
        let mut walk = DepthFirst::new(simd, &tlas.nodes, &beam, &mut stack);
        let mut far = beam.far;
        let mut found = None;
        while let Some(leaf) = walk.next(far) {
            if let Some(hit) = self.trace_instance(simd, leaf.first(), &ray) {
                found = Some(hit);
                ray.far = ray.s(hit.t);
                far = if self.any { f32::NEG_INFINITY } else { among.s(hit.t) as f32 };
            }
        }
        found
    }
}

/// The parameter and the cell of a ray's first hit in a part, or of any hit if `any` is set.
#[inline(never)]
pub(super) fn trace<S: Simd>(simd: S, part: &PackedPart, ray: &LocalRay, any: bool) -> Option<(f64, u32)> {
    simd.vectorize(
        #[inline(always)]
        move || {
            let mut state = RayState::NOTHING;
            let visit = inlined(
                #[inline(always)]
                |cell: usize, interval: [f32; 2]| {
                    intervals::follow_quickly(simd, part, cell, ray, interval, &mut state);
                    state.far(ray, any)
                },
            );
            intervals::walk(simd, part, &ray.beam(), visit);
            if state.is_settled(ray) { state.hit() } else { exact::conclude(part, ray, any, &state) }
        },
    )
}
