//! Sorting a slice of rays among the fast paths: 16 that stay close are a packet, and the others join a stream.

use std::any::Any;
use std::cell::Cell;
use std::ops::Range;

use fearless_simd::prelude::*;

use super::kernel::lanes::{bits, outlined};
use super::kernel::level;
use super::local_ray::FromFace;
use super::packet::group::Beams;
use super::packet::rays::{HalfPacket, RayPacket};
use super::packet::state::PacketState;
use super::packet::tlas::InstanceScratch;
use super::raw_hit::{GROUP, HALF, PACKET, PacketHits};
use super::ray_batch::RayBatch;
use super::single::Job;
use super::space::WorldToLocal;
use super::stream::queue::SLOTS;
use super::stream::tlas::StreamScratch;
use super::{packet, stream};
use crate::geometry::ray::Ray;

/// The buffers of a batch. They are large, so each thread keeps its own between batches.
struct Scratch<S: Simd> {
    packets: [RayPacket<S>; GROUP],
    states: [PacketState<S>; GROUP],
    inside: InstanceScratch<S>,
    streams: StreamScratch,
    padded: Padded,
}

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
        let packets = [*packet; GROUP];
        let states = [*state; GROUP];
        Box::new(Self {
            packets,
            states,
            inside: InstanceScratch::new(packet),
            streams: StreamScratch::default(),
            padded: Padded::default(),
        })
    }
}

/// Takes the hits of up to [`GROUP`] packets, with their first ray's index and their rays. Those may be padded, or end
/// before the last packet does.
pub(super) type Take<'a> = dyn FnMut(usize, &[Ray], &[PacketHits]) + 'a;

/// Traces rays, each within its range of t.
#[inline(always)]
pub(super) fn run<S: Simd>(simd: S, job: Job, batch: RayBatch, take: &mut Take) {
    let set = job.set;
    let (space, to_local) = job.set.outermost();
    let face_count = set.face_count() as u32;
    let mut scratch = Scratch::take(simd);
    let Scratch { packets, states, inside, streams, padded } = &mut *scratch;
    for first in (0..batch.rays.len()).step_by(SLOTS) {
        let mut batch = batch.slice(first..batch.rays.len());
        let count = batch.rays.len();
        if count < SLOTS && count % PACKET > FEW_ALONE {
            batch = padded.fill(batch);
        }
        let RayBatch { rays, ranges, .. } = batch;
        let whole = rays.as_chunks::<PACKET>().0;
        let used = rays.len().div_ceil(PACKET).min(GROUP);
        let (whole, later) = whole.split_at(whole.len().min(GROUP));
        let packets = &mut packets[..whole.len()];
        let mut alone = fill(simd, packets, (whole, ranges), &to_local, later.as_flattened());
        if whole.len() < used {
            alone[whole.len()] = (1 << (rays.len() % PACKET)) - 1;
        }
        for (k, packet) in packets.iter_mut().enumerate() {
            packet.from_faces = batch.from_faces.map(|faces| {
                std::array::from_fn(|lane| FromFace::new(faces[k * PACKET + lane]).within(0, face_count))
            });
        }
        let beams = Beams::new(simd, packets, space);
        let part = set.instances[0].part;
        let mut hits = [PacketHits::NONE; GROUP];
        if let Some(tlas) = &set.tlas {
            let mut left = beams.narrow;
            while let Some(group) = beams.group(&mut left, space) {
                outlined(
                    simd,
                    #[inline(always)]
                    || {
                        packet::tlas::trace_group(
                            job,
                            tlas,
                            (whole, ranges),
                            (packets, &group),
                            (inside, states),
                            &mut hits,
                        )
                    },
                );
            }
        } else {
            packet::cells::trace_in_part(
                job,
                &set.parts[part as usize],
                (packets, &beams),
                states,
                &mut hits,
            );
        }
        for k in bits(beams.scattered) {
            let packet = &packets[k];
            let inverses = packets[k].inverses();
            for lane in
                bits(packet.live).map(|lane| lane % PACKET).take_while(|lane| k * PACKET + lane < count)
            {
                let number = k * PACKET + lane;
                let beam = packet.own_beam(lane, &inverses);
                if set.tlas.is_none() {
                    streams.stream.add(part, packet.ray(lane), beam, [number as u32, 0]);
                } else if let Some(ray) = batch.get(number) {
                    streams.local_rays.push((number, ray, packet.ray(lane)));
                    streams.traversal.add(beam);
                }
            }
        }
        for (k, (alone, hits)) in alone.into_iter().zip(&mut hits).enumerate() {
            for lane in bits(alone) {
                hits.set(lane, batch.get(k * PACKET + lane).and_then(|ray| job.trace(simd, &ray)));
            }
        }
        match &set.tlas {
            Some(_) if streams.local_rays.is_empty() => {}
            Some(tlas) => stream::tlas::trace_stream(job, simd, tlas, streams, &mut hits),
            None => streams.stream.trace(
                simd,
                &set.parts,
                job.any,
                
                |[number, _], t, cell| {
                    let hits = &mut hits[number as usize / PACKET % GROUP];
                    let lane = number as usize % PACKET;
                    hits.t[lane] = t;
                    hits.cell[lane] = cell;
                },
            ),
        }
        take(first, rays, &hits[..used]);
    }
    SCRATCH.set(Some(scratch));
}

/// Makes packets in a space, one step for all at a time so that their arithmetic overlaps. Returns a bit for each
/// ray whose direction is out of range, which must be traced alone.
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
        let odd;
        (packets[k / 2].halves[k % 2], odd) =
            HalfPacket::new(simd, rays, ranges.map(|ranges| &ranges[k * HALF..]));
        alone[k / 2] |= odd << (k % 2 * HALF);
        fetch();
    }
    for packet in &mut *packets {
        for half in &mut packet.halves {
            *half = half.through(to_local);
            fetch();
        }
    }
    for packet in packets {
        packet.round();
    }
    alone
}
