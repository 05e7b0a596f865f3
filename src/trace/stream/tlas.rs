//! Taking a stream of rays through the TLAS, each into its nearest instances first.

use fearless_simd::prelude::*;

use super::breadth_first::BreadthFirst;
use super::cells::{NEAREST_FIRST_ROUNDS, Stream};
use super::queue::{Queue, SLOTS};
use crate::bvh::Child;
use crate::bvh::traverse::Beam;
use crate::trace::instances::{InstanceSet, Tlas};
use crate::trace::local_ray::LocalRay;
use crate::trace::raw_hit::{PACKET, PacketHits, RawHit};
use crate::trace::single::TraceContext;

/// Incoherent rays on their way through the TLAS.
#[derive(Default)]
pub(crate) struct TlasStream {
    traversal: BreadthFirst,
    /// For each of its slots: the ray's number, the ray in the model's coordinates, and in the TLAS's space.
    local_rays: Vec<(usize, LocalRay, LocalRay)>,
    chosen: Queue,
}

impl TlasStream {
    /// Takes a ray, with its form and its beam in the TLAS's space. A slot must be free.
    #[inline(always)]
    pub fn add(&mut self, number: usize, ray: LocalRay, among: LocalRay, beam: Beam) {
        self.local_rays.push((number, ray, among));
        self.traversal.add(beam);
    }

    pub fn count(&self) -> usize {
        self.local_rays.len()
    }

    /// Writes the rays' hits, and empties itself. `stream` takes them through the parts.
    #[inline(never)]
    pub fn trace<S: Simd>(
        &mut self,
        simd: S,
        context: TraceContext,
        tlas: &Tlas,
        stream: &mut Stream,
        hits: &mut [PacketHits],
    ) {
        let Self { traversal, local_rays, chosen } = self;
        let InstanceSet { parts, instances, .. } = context.set;
        let any = context.any;
        if !traversal.run(simd, chosen, |_| &tlas.nodes) {
            traversal.leaves.length = 0;
            local_rays
                .iter()
                .for_each(|&(k, ray, _)| context.trace_into(simd, &ray, &mut hits[k / PACKET], k % PACKET));
        }
        let mut round = 0;
        while traversal.leaves.length > 0 {
            traversal.leaves.choose(simd, &traversal.limits, round <= NEAREST_FIRST_ROUNDS, chosen);
            for first in (0..chosen.length).step_by(SLOTS) {
                for entry in (first..chosen.length.min(first + SLOTS)).map(|at| chosen.get(at)) {
                    let number = Child(entry.item).first();
                    if let Some(inside) = instances[number].enter(&local_rays[entry.slot()].1) {
                        stream.add(
                            instances[number].part,
                            inside,
                            inside.beam(),
                            [entry.slot() as u32, number as u32],
                        );
                    }
                }
                stream.trace(simd, parts, any, |[slot, instance], t, cell, point| {
                    let (k, ray, among) = &mut local_rays[slot as usize];
                    if t < hits[*k / PACKET].t[*k % PACKET] {
                        hits[*k / PACKET].set(*k % PACKET, RawHit { t, instance, cell }, point);
                        ray.far = ray.s(t);
                        traversal.shorten(slot as usize, among.s(t), any);
                    }
                });
            }
            round += 1;
        }
        traversal.count = 0;
        local_rays.clear();
    }
}
