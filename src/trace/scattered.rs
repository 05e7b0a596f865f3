//! The rays of packets that are too wide to be traced as such. They wait until there are enough for a stream.

use fearless_simd::prelude::*;

use super::kernel::lanes::bits;
use super::packet::rays::RayPacket;
use super::raw_hit::{PACKET, PacketHits, RawHit};
use super::ray_batch::RayBatch;
use super::single::TraceContext;
use super::stream::cells::Stream;
use super::stream::queue::SLOTS;
use super::stream::tlas::TlasStream;

#[derive(Default)]
pub(super) struct ScatteredRays {
    /// They wait in the first if the model has just one instance, and otherwise in the second.
    in_parts: Stream,
    in_tlas: TlasStream,
}

impl ScatteredRays {
    /// Takes the `live` rays of a packet in the outermost space. It is the one numbered k of a batch, and of its `hits`.
    #[inline(always)]
    pub fn add<S: Simd>(
        &mut self,
        context: TraceContext,
        (packet, live): (&RayPacket<S>, u64),
        (batch, k): (RayBatch, usize),
        hits: &mut [PacketHits],
    ) {
        if self.in_parts.count() + self.in_tlas.count() + live.count_ones() as usize > SLOTS {
            self.trace(packet.near.simd, context, hits);
        }
        let inverses = packet.inverses();
        for lane in bits(live).map(|lane| lane % PACKET) {
            let number = k * PACKET + lane;
            let beam = packet.own_beam(lane, &inverses);
            if context.set.tlas.is_none() {
                self.in_parts.add(context.set.instances[0].part, packet.ray(lane), beam, [number as u32, 0]);
            } else if let Some(ray) = batch.get(number) {
                self.in_tlas.add(number, ray, packet.ray(lane), beam);
            }
        }
    }

    /// Traces all that wait.
    #[inline(never)]
    pub fn trace<S: Simd>(&mut self, simd: S, context: TraceContext, hits: &mut [PacketHits]) {
        match &context.set.tlas {
            Some(_) if self.in_tlas.count() == 0 => {}
            Some(tlas) => self.in_tlas.trace(simd, context, tlas, &mut self.in_parts, hits),
            None => {
                self.in_parts.trace(simd, &context.set.parts, context.any, |[number, _], t, cell, point| {
                    hits[number as usize / PACKET].set(
                        number as usize % PACKET,
                        RawHit { t, instance: 0, cell },
                        point,
                    );
                })
            }
        }
    }
}
