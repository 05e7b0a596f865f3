//! Taking a group of packets through the TLAS, and into each instance that its beam meets.

use std::ops::Range;

use fearless_simd::{f64x8, prelude::*};

use super::group::{Beams, PacketGroup};
use super::rays::{HalfPacket, RayPacket};
use super::state::PacketState;
use crate::bvh::traverse::{DepthFirst, Stack};
use crate::geometry::ray::Ray;
use crate::trace::instances::{InstanceSet, Tlas};
use crate::trace::kernel::lanes::bits;
use crate::trace::raw_hit::{GROUP, HALF, PACKET, PacketHits, RawHit};
use crate::trace::single;
use crate::trace::single::TraceContext;

/// A group's rays in the model's coordinates, and its packets and their hits in the instance that is being visited.
pub(crate) struct InstanceScratch<S: Simd> {
    given: [[HalfPacket<S>; 2]; GROUP],
    packets: [RayPacket<S>; GROUP],
    hits: [PacketHits; GROUP],
}

impl<S: Simd> InstanceScratch<S> {
    pub fn new(empty: &RayPacket<S>) -> Self {
        Self { given: [empty.halves; GROUP], packets: [*empty; GROUP], hits: [PacketHits::NONE; GROUP] }
    }
}

/// Traces one group through the TLAS. `among` has the packets in the TLAS's space, and is shortened as they hit.
#[inline(always)]
pub(crate) fn trace_group<S: Simd>(
    context: TraceContext,
    tlas: &Tlas,
    (rays, ranges): (&[[Ray; PACKET]], Option<&[Range<f64>]>),
    (among, &PacketGroup { members, ref beam }): (&mut [RayPacket<S>], &PacketGroup),
    (InstanceScratch { given, packets, hits: own }, states): (
        &mut InstanceScratch<S>,
        &mut [PacketState<S>; GROUP],
    ),
    hits: &mut [PacketHits; GROUP],
) {
    let simd = among[0].near.simd;
    let InstanceSet { parts, instances, .. } = context.set;
    let any = context.any;
    let mut stack = Stack::new();
    let packets = &mut packets[..members.count_ones() as usize];
    let mut walk = DepthFirst::new(simd, &tlas.nodes, beam, &mut stack);
    let Some(mut leaf) = walk.next(beam.far) else { return };
    for (given, k) in given.iter_mut().zip(bits(members)) {
        for (h, rays) in rays[k].as_chunks::<HALF>().0.iter().enumerate() {
            given[h] = HalfPacket::new(simd, rays, ranges.map(|ranges| &ranges[k * PACKET + h * HALF..])).0;
        }
    }
    loop {
        let entered = &instances[leaf.first()];
        let part = &parts[entered.part as usize];
        for ((packet, [a, b]), k) in packets.iter_mut().zip(&*given).zip(bits(members)) {
            packet.from_faces = among[k]
                .from_faces
                .as_ref()
                .map(|faces| faces.map(|face| face.within(entered.first_face, entered.face_count)));
            packet.halves = [a.through(&entered.to_local), b.through(&entered.to_local)];
            packet.round();
        }
        let beams = Beams::new(simd, packets, &part.space);
        own[..packets.len()].iter_mut().for_each(PacketHits::clear);
        super::cells::trace_in_part(context, part, (packets, &beams), states, own);
        for k in bits(beams.scattered) {
            let packet = &packets[k];
            let own = &mut own[k];
            for k in bits(packet.live).map(|k| k % PACKET) {
                let ray = packet.ray(k);
                if let Some((s, cell)) = single::trace(simd, part, &ray, any) {
                    own.set(k, RawHit { t: ray.t(s), instance: 0, cell }, ray.at(s));
                }
            }
        }
        let mut far = f64x8::splat(simd, f64::MIN);
        for ((own, given), k) in own.iter().zip(&mut *given).zip(bits(members)) {
            let hits = &mut hits[k];
            let among = &mut among[k].halves;
            if hits.take_nearer(simd, own, leaf.first() as u32) {
                for h in 0..2 {
                    given[h].shorten(&hits.t[h * HALF..], any);
                    among[h].shorten(&hits.t[h * HALF..], any);
                }
            }
            far = far.max(among[0].far.max(among[1].far));
        }
        let Some(next) = walk.next(far.reduce_max() as f32) else { return };
        leaf = next;
    }
}
