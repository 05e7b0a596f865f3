//! Sorting a slice of rays among the fast paths: 16 that stay close are a packet, and the others join a stream.

use std::any::Any;
use std::cell::Cell;
use std::ops::Range;

use fearless_simd::prelude::*;

use super::kernel::lanes::{bits, outlined};
use super::kernel::level;
use super::local_ray::FromFace;
use super::packet;
use super::packet::group::Beams;
use super::packet::rays::{HalfPacket, RayPacket};
use super::packet::state::PacketState;
use super::packet::tlas::InstanceScratch;
use super::raw_hit::{GROUP, HALF, PACKET, PacketHits};
use super::ray_batch::RayBatch;
use super::scattered::ScatteredRays;
use super::single::TraceContext;
use super::space::{Space, WorldToLocal};
use crate::geometry::ray::Ray;

/// The buffers of a batch. They are large, so each thread keeps its own between batches.
struct Scratch<S: Simd> {
    groups: GroupScratch<S>,
    scattered: ScatteredRays,
    hits: [[PacketHits; GROUP]; SPAN],
    padded: Padded,
}

const GROUP_RAYS: usize = GROUP * PACKET;

/// So many groups' hits are kept at a time, so that their scattered rays can fill whole streams.
const SPAN: usize = 8;

/// So few rays at the end of a batch are traced one by one, and more are padded to a packet.
const FEW_ALONE: usize = 2;

/// The last rays of a batch, with the very last repeated until they make whole packets.
#[derive(Default)]
struct Padded {
    rays: Vec<Ray>,
    ranges: Vec<Range<f64>>,
    from_faces: Vec<Option<usize>>,
}

impl Padded {
    #[inline(never)]
    fn fill<'a>(&'a mut self, batch: RayBatch) -> RayBatch<'a> {
        fn pad<'a, T: Clone>(buffer: &'a mut Vec<T>, given: &[T]) -> &'a [T] {
            given.clone_into(buffer);
            buffer.resize(given.len().next_multiple_of(PACKET), given[given.len() - 1].clone());
            buffer
        }
        RayBatch {
            rays: pad(&mut self.rays, batch.rays),
            ranges: batch.ranges.map(|ranges| pad(&mut self.ranges, ranges)),
            from_faces: batch.from_faces.map(|faces| pad(&mut self.from_faces, faces)),
            refine: batch.refine,
        }
    }
}

thread_local! {
    /// The last batch's [`Scratch`]. Its type depends on the instruction set, hence `Any`.
    static SCRATCH: Cell<Option<Box<dyn Any>>> = const { Cell::new(None) };
}

impl<S: Simd> Scratch<S> {
    #[inline(always)]
    fn take(simd: S) -> Box<Self> {
        match SCRATCH.take().and_then(|scratch| scratch.downcast().ok()) {
            Some(scratch) => scratch,
            None => outlined(
                simd,
                #[inline(always)]
                || Self::new(&RayPacket::empty(simd), &PacketState::empty(simd)),
            ),
        }
    }

    #[inline(never)]
    fn new(packet: &RayPacket<S>, state: &PacketState<S>) -> Box<Self> {
        Box::new(Self {
            groups: GroupScratch {
                packets: [*packet; GROUP],
                states: [*state; GROUP],
                inside: InstanceScratch::new(packet),
            },
            scattered: ScatteredRays::default(),
            hits: [const { [PacketHits::NONE; GROUP] }; SPAN],
            padded: Padded::default(),
        })
    }
}

/// Takes the hits of up to [`GROUP`] packets, with their first ray's index. The last packet may have spare lanes.
pub(super) type Take<'a> = dyn FnMut(usize, &[PacketHits]) + 'a;

/// Traces rays, each within its range of t.
#[inline(always)]
pub(super) fn run<S: Simd>(simd: S, context: TraceContext, whole: RayBatch, take: &mut Take) {
    let mut scratch = Scratch::take(simd);
    let Scratch { groups, scattered, hits, padded } = &mut *scratch;
    let (space, to_local) = context.set.outermost();
    for first in (0..whole.rays.len()).step_by(SPAN * GROUP_RAYS) {
        let used = (whole.rays.len() - first).div_ceil(GROUP_RAYS).min(SPAN);
        for group in 0..used {
            let mut batch = whole.slice(first + group * GROUP_RAYS..whole.rays.len());
            let count = batch.rays.len();
            if count < GROUP_RAYS && count % PACKET > FEW_ALONE {
                batch = padded.fill(batch);
            }
            hits[group].iter_mut().for_each(PacketHits::clear);
            let wide = groups.trace(simd, context, batch, (space, &to_local), &mut hits[group]);
            for k in bits(wide) {
                let packet = &groups.packets[k % GROUP];
                // Padding is not traced.
                let live = packet.live & ((1 << (count - k * PACKET).min(PACKET)) - 1);
                let rays = whole.slice(first..whole.rays.len());
                scattered.add(context, (packet, live), (rays, group * GROUP + k), hits.as_flattened_mut());
            }
        }
        scattered.trace(simd, context, hits.as_flattened_mut());
        for (group, hits) in hits[..used].iter().enumerate() {
            let first = first + group * GROUP_RAYS;
            let count = whole.rays.len() - first;
            take(first, &hits[..count.div_ceil(PACKET).min(GROUP)]);
        }
    }
    SCRATCH.set(Some(scratch));
}

/// The buffers for one group of packets.
struct GroupScratch<S: Simd> {
    packets: [RayPacket<S>; GROUP],
    states: [PacketState<S>; GROUP],
    inside: InstanceScratch<S>,
}

impl<S: Simd> GroupScratch<S> {
    /// Makes packets of a batch's first rays in the outermost space, and traces those whose rays stay close. Returns a
    /// bit for each of the others.
    #[inline(always)]
    fn trace(
        &mut self,
        simd: S,
        context: TraceContext,
        batch: RayBatch,
        (space, to_local): (&Space, &WorldToLocal),
        hits: &mut [PacketHits; GROUP],
    ) -> u64 {
        let Self { packets, states, inside } = self;
        let RayBatch { rays, ranges, .. } = batch;
        let (whole, rest) = rays.as_chunks::<PACKET>();
        let (whole, later) = whole.split_at(whole.len().min(GROUP));
        let packets = &mut packets[..whole.len()];
        let mut alone = fill(simd, packets, (whole, ranges), to_local, later.as_flattened());
        if whole.len() < GROUP {
            alone[whole.len()] = (1 << rest.len()) - 1;
        }
        for (k, packet) in packets.iter_mut().enumerate() {
            packet.from_faces = batch.from_faces.map(|faces| {
                let count = context.set.face_count() as u32;
                std::array::from_fn(|lane| FromFace::new(faces[k * PACKET + lane]).within(0, count))
            });
        }
        let beams = Beams::new(simd, packets, space);
        if let Some(tlas) = &context.set.tlas {
            let mut left = beams.narrow;
            while let Some(group) = beams.group(&mut left, space) {
                outlined(
                    simd,
                    #[inline(always)]
                    || {
                        packet::tlas::trace_group(
                            context,
                            tlas,
                            (whole, ranges),
                            (packets, &group),
                            (inside, states),
                            hits,
                        )
                    },
                );
            }
        } else if beams.narrow != 0 {
            let part = &context.set.parts[context.set.instances[0].part as usize];
            packet::cells::trace_in_part(context, part, (packets, &beams), states, hits);
        }
        for (k, (alone, hits)) in alone.into_iter().zip(hits).enumerate() {
            for lane in bits(alone) {
                batch.get(k * PACKET + lane).inspect(|ray| context.trace_into(simd, ray, hits, lane));
            }
        }
        beams.scattered
    }
}

/// Makes packets in a space. Returns a bit for each ray whose direction is out of range, which must be traced alone.
#[inline(always)]
fn fill<S: Simd>(
    simd: S,
    packets: &mut [RayPacket<S>],
    (rays, ranges): (&[[Ray; PACKET]], Option<&[Range<f64>]>),
    to_local: &WorldToLocal,
    later: &[Ray],
) -> [u64; GROUP] {
    // Prefetch the next group's rays, a few between the steps, since only so many loads can be in flight.
    let mut alone = [0; GROUP];
    let mut later = later.as_chunks::<{ HALF / 2 }>().0.iter();
    let mut fetch = || later.next().into_iter().for_each(|rays| level::prefetch(simd.level(), rays));
    for (k, rays) in rays.as_flattened().as_chunks::<HALF>().0.iter().enumerate() {
        let (half, odd) = HalfPacket::new(simd, rays, ranges.map(|ranges| &ranges[k * HALF..]));
        packets[k / 2].halves[k % 2] = half.through(to_local);
        fetch();
        alone[k / 2] |= odd << (k % 2 * HALF);
        fetch();
    }
    for packet in packets {
        packet.round();
    }
    alone
}
