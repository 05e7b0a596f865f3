//! Tracing a group of packets through a part, a lane for each ray.
//!
//! One packet's steps in a cell each wait for the last. So each step is taken for all the
//! packets in turn, and the processor overlaps them.

use fearless_simd::{f32x8, f32x16, f64x8, mask32x8, mask32x16, mask64x8, prelude::*, u32x16};

use super::group::{Beams, PacketGroup, PacketSlabs};
use super::rays::{HalfPacket, RayPacket};
use super::state::{HalfIntervals, Intervals, PacketState};
use super::unsettled::Visit;
use crate::bvh::WIDTH;
use crate::bvh::traverse::{DepthFirst, Stack};
use crate::math::polynomial::term_count;
use crate::math::unrolled::{KERNEL_DEGREE, by_degree};
use crate::model::implicit::Implicit;
use crate::trace::cell::candidate::clip_lanes;
use crate::trace::cell::obb::CellObb;
use crate::trace::cell::packed::PackedPart;
use crate::trace::kernel::classify::IntervalClasses;
use crate::trace::kernel::lanes::{advanced, bits, dot, least, outlined, splat};
use crate::trace::kernel::polynomial::Univariate;
use crate::trace::kernel::{lanes, polynomial};
use crate::trace::raw_hit::{GROUP, HALF, PacketHits};
use crate::trace::ray_state::AT_START;
use crate::trace::single::TraceContext;

/// Writes the t, the cell and the point of each ray that has a hit, for the narrow packets in a part's space.
#[inline(never)]
pub(crate) fn trace_in_part<S: Simd>(
    context: TraceContext,
    part: &PackedPart,
    (packets, beams): (&[RayPacket<S>], &Beams<S>),
    states: &mut [PacketState<S>; GROUP],
    hits: &mut [PacketHits; GROUP],
) {
    let simd = beams.radius.simd;
    simd.vectorize(
        #[inline(always)]
        || {
            let mut tracer = PacketTracer { simd, part, packets, beams, states, any: context.any };
            let mut left = beams.narrow;
            while let Some(group) = beams.group(&mut left, &part.space) {
                tracer.trace(&group, hits);
            }
        },
    );
}

/// A group of packets in a part's space, each with its beam and its state.
struct PacketTracer<'a, S: Simd> {
    pub simd: S,
    pub part: &'a PackedPart,
    pub packets: &'a [RayPacket<S>],
    pub beams: &'a Beams<S>,
    pub states: &'a mut [PacketState<S>; GROUP],
    /// Whether any hit will do, and not only the first.
    pub any: bool,
}

impl<S: Simd> PacketTracer<'_, S> {
    /// Writes the t, the cell and the point of each ray that has a hit, for one group.
    #[inline(always)]
    pub fn trace(
        &mut self,
        &PacketGroup { members, ref beam }: &PacketGroup,
        hits: &mut [PacketHits; GROUP],
    ) {
        let simd = self.simd;
        let part = self.part;
        let mut started = 0;
        let mut stack = Stack::new();
        let mut walk = DepthFirst::new(simd, &part.nodes, beam, &mut stack);
        let mut far = beam.far;
        // How far each packet still matters.
        let mut fars = mask32x8::from_bitmask(simd, members)
            .select(f32x8::splat(simd, far), f32x8::splat(simd, f32::MIN));
        let slabs = PacketSlabs::new(self.beams);
        while let Some(child) = walk.next_culled(
            far,
            #[inline(always)]
            |node, met| if members.is_power_of_two() { met } else { slabs.cull(node, met, fars) },
        ) {
            let [entry, exit] = beam.box_interval(simd, &part.blocks[child.block()].all(simd), far).interval;
            let mut open = entry.simd_le(exit).to_bitmask() & child.lanes();
            let entry = entry.to_array();
            let mut reached = [members; WIDTH];
            // Which packets reach each cell is worked out first, in a loop with no branch.
            if !members.is_power_of_two() {
                for lane in bits(std::mem::take(&mut open)).map(|lane| lane % WIDTH) {
                    reached[lane] &= self.reaching(child.block() * WIDTH + lane, fars);
                    open |= u64::from(reached[lane] != 0) << lane;
                }
            }
            while let Some(lane) = least(&entry, open).filter(|&k| entry[k] <= far) {
                open &= !(1 << lane);
                let cell = child.block() * WIDTH + lane;
                let reaching = reached[lane] & fars.simd_ge(entry[lane]).to_bitmask();
                if reaching == 0 {
                    continue;
                }
                for k in bits(reaching & !started) {
                    self.states[k % GROUP].start(&self.packets[k]);
                }
                started |= reaching;
                let met = outlined(
                    simd,
                    #[inline(always)]
                    || self.visit(cell, reaching),
                );
                for k in bits(met) {
                    let own = f32x8::splat(simd, self.states[k % GROUP].far.reduce_max());
                    fars = mask32x8::from_bitmask(simd, 1 << k).select(own, fars);
                }
                far = fars.reduce_max();
            }
        }
        for k in bits(started).map(|k| k % GROUP) {
            self.states[k].finish(part, &self.packets[k], self.any, &mut hits[k]);
        }
    }

    /// A bit for each packet whose beam meets a cell's box before its own end.
    #[inline(always)]
    fn reaching(&self, cell: usize, fars: f32x8<S>) -> u64 {
        let simd = self.simd;
        let Beams { origin, direction, radius, near, .. } = self.beams;
        let obb = obb::<S, f32x8<S>>(simd, self.part, cell);
        let box_interval = obb.box_interval(*origin, *direction, [f32x8::splat(simd, *near), fars], *radius);
        box_interval.interval[0].simd_le(box_interval.interval[1]).to_bitmask()
    }

    /// Follows the `reaching` packets through a cell. Returns a bit for each that had intervals there.
    #[inline(always)]
    fn visit(&mut self, cell: usize, reaching: u64) -> u64 {
        let met = self.enter(cell, reaching);
        let mut open = met;
        while open != 0 {
            self.follow(cell, open);
            for k in bits(std::mem::take(&mut open)) {
                open |= u64::from(self.clip(cell, k % GROUP)) << k;
            }
        }
        met
    }

    /// Cuts the rays to a cell's box and layer. Returns a bit for each packet that then has intervals.
    #[inline(always)]
    fn enter(&mut self, cell: usize, reaching: u64) -> u64 {
        let obb = obb::<S, f32x16<S>>(self.simd, self.part, cell);
        let mut open = 0;
        for k in bits(reaching).map(|k| k % GROUP) {
            let packet = &self.packets[k];
            let state = &mut self.states[k];
            state.box_interval = obb.box_interval(
                packet.origin,
                packet.direction,
                [packet.near, state.far],
                f32x16::splat(self.simd, 0.0),
            );
            let interval = state.box_interval.interval;
            let active = interval[0].simd_le(interval[1]).to_bitmask() & packet.live;
            state.current = Intervals { interval, active, depth: 0 };
            open |= u64::from(active != 0) << k;
        }
        if obb.has_layer() == 0 {
            return open;
        }
        for k in bits(std::mem::take(&mut open)) {
            // Most rays have one interval in the layer, which may be the first or the second.
            let state = &mut self.states[k];
            let [[a, b], [c, d]] = obb.in_layer(&state.box_interval);
            let met = state.current.active;
            let first = a.simd_le(b);
            let second = c.simd_le(d);
            let active = met & (first | second).to_bitmask();
            let twice = met & (first & second).to_bitmask();
            if twice != 0 {
                state.postpone(Intervals { interval: [c, d], active: twice, depth: 0 });
            }
            state.current =
                Intervals { interval: [first.select(a, c), first.select(b, d)], active, depth: 0 };
            open |= u64::from(active != 0) << k;
        }
        open
    }

    /// Classifies a cell's q on the intervals of the `open` packets.
    #[inline(always)]
    fn follow(&mut self, cell: usize, open: u64) {
        let simd = self.simd;
        let zero = f64x8::splat(self.simd, 0.0);
        let mut halves = 0;
        for k in bits(open) {
            let packet = &self.packets[k];
            let state = &mut self.states[k];
            let from = state.current.interval[0].widen();
            let to = state.current.interval[1].widen();
            for (h, (from, to)) in [(from.0, to.0), (from.1, to.1)].into_iter().enumerate() {
                let half = &packet.halves[h];
                let classified = &mut state.classified[h];
                let from = from.max(half.near);
                let to = to.min(half.far).min(state.crossing[h]);
                let active = (from.simd_lt(to).to_bitmask() & state.current.active >> (h * HALF)) as u8;
                // Empty intervals are put at the origin, which keeps their arithmetic from overflowing.
                let is_active = mask64x8::from_bitmask(simd, active.into());
                (classified.from, classified.length) =
                    (is_active.select(from, zero), is_active.select(to - from, zero));
                (classified.active, classified.monotone, classified.zeros, classified.unknown) =
                    (active, 0, 0, active);
                halves |= u64::from(active != 0) << (2 * k + h);
            }
        }
        let q = &self.part.sheet_of(cell).q;
        let band = self.part.cells[cell].band;
        by_degree!(q.polynomial.degree, N => outlined(simd, #[inline(always)] || self.solve::<N>(q, band, halves)), _ => {});
    }

    /// The same for q of degree N, on those halves of the packets that have a bit.
    #[inline(always)]
    fn solve<const N: usize>(&mut self, q: &Implicit, band: f32, halves: u64) {
        for k in bits(halves) {
            let classified = &mut self.states[k / 2].classified[k % 2];
            let ascending =
                along::<S, N>(q, &self.packets[k / 2].halves[k % 2], classified.from, classified.length);
            classified.ascending[..=N].copy_from_slice(&ascending[..=N]);
        }
        let band = f64x8::splat(self.simd, band.into());
        for k in bits(halves) {
            let classified = &mut self.states[k / 2].classified[k % 2];
            let IntervalClasses { closest, spread, monotone, zeros, unknown } =
                IntervalClasses::new::<N>(&classified.ascending, band, classified.active.into());
            (classified.closest, classified.spread) =
                (closest.mul_add(classified.length, classified.from), spread * classified.length);
            classified.monotone = monotone as u8;
            classified.zeros = zeros as u8;
            classified.unknown = unknown as u8;
        }
    }

    /// Clips a packet's roots against a cell, and updates its state. True if it has more intervals there.
    #[inline(always)]
    fn clip(&mut self, cell: usize, k: usize) -> bool {
        let simd = self.simd;
        let part = self.part;
        let packet = &self.packets[k];
        let state = &mut self.states[k];
        let packed = &part.cells[cell];
        let both = |[a, b]: &[HalfIntervals<S>; 2], bits: fn(&HalfIntervals<S>) -> u8| {
            u64::from(bits(a)) | u64::from(bits(b)) << HALF
        };
        let monotone = both(&state.classified, |classified| classified.monotone);
        let zeros = both(&state.classified, |classified| classified.zeros);
        let unknown = both(&state.classified, |classified| classified.unknown);
        if monotone != 0 {
            let [a, b] = &state.classified;
            let closest = a.closest.narrow(b.closest);
            let spread = a.spread.narrow(b.spread);
            let masks = clip_lanes(
                part,
                cell,
                advanced(&packet.origin, &packet.direction, closest),
                spread,
                monotone,
            );
            let mut at_start = 0;
            for (h, (classified, half)) in state.classified.iter().zip(&packet.halves).enumerate() {
                at_start |=
                    (classified.closest - classified.spread).simd_le(half.near + AT_START).to_bitmask()
                        << (h * HALF);
            }
            let crossed = zeros & masks.is_inside & !at_start;
            for (h, classified) in state.classified.iter().enumerate() {
                // `min` rather than a plain select, which would become a masked store: that is slow on some processors.
                let has_crossed = mask64x8::from_bitmask(simd, crossed >> (h * HALF));
                state.crossing[h] = has_crossed
                    .select(classified.closest, f64x8::splat(simd, f64::INFINITY))
                    .min(state.crossing[h]);
            }
            let has_crossed = mask32x16::from_bitmask(simd, crossed);
            let first = has_crossed.select(closest - spread, f32x16::splat(simd, f32::MAX));
            let rising = state.rising();
            state.cell = has_crossed.select(u32x16::splat(simd, cell as u32), state.cell);
            state.contested_from = state.contested_from.min(first);
            state.rises = state.rises & !crossed | rising & crossed;
            state.deep = state.deep & !crossed | masks.is_deep & crossed;
            let mut touching = monotone & masks.may_touch & !crossed;
            if touching & at_start != 0 {
                let starts = state.interval_starts(packet);
                let leaving = state.starts.leave(part, cell, &starts, touching & at_start, masks.is_deep);
                touching &= !leaving;
                if leaving & state.starts.unconfirmed != 0 {
                    Visit { part, cell, packet, state }.confirm(leaving);
                }
            }

            let near_edge = if packed.is_solid_seal { crossed } else { crossed & !masks.is_deep };
            if packed.outward != 0 && near_edge != 0 {
                state.doubt_overhangs(packet, part, cell, near_edge);
            }
            if touching != 0 {
                Visit { part, cell, packet, state }.examine(touching, masks);
            }
        }
        let mut divided = 0;
        if unknown != 0 {
            let [from, to] = state.current.interval;
            let mut cuts = [((from + to) * 0.5).to_array(); 2];
            divided = Visit { part, cell, packet, state }.follow_turns(unknown, &mut cuts);
            if divided != 0 {
                state.divide(
                    divided,
                    [f32x16::load_array_ref(simd, &cuts[0]), f32x16::load_array_ref(simd, &cuts[1])],
                );
            }
        }
        let crossing = state.crossing[0].narrow(state.crossing[1]);
        state.far = if self.any {
            crossing.is_finite().select(packet.near, state.far)
        } else {
            state.far.min(crossing)
        };
        divided != 0 || state.advance()
    }
}

/// The ascending coefficients of q, of degree N, on an interval of each ray.
#[inline(always)]
fn along<S: Simd, const N: usize>(
    q: &Implicit,
    local_rays: &HalfPacket<S>,
    from: f64x8<S>,
    length: f64x8<S>,
) -> Univariate<f64x8<S>> {
    let simd = from.simd;
    let terms = &q.polynomial.coefficients[..term_count(N)];
    if const { N == 1 } {
        let normal = glam::DVec3::from_slice(terms);
        let constant = terms[3] - normal.dot(q.frame.origin);
        let normal = splat(simd, normal.into());
        let rate = dot(&normal, &local_rays.direction);
        let mut ascending = [rate * length; KERNEL_DEGREE + 1];
        ascending[0] = rate.mul_add(from, dot(&normal, &local_rays.origin) + constant);
        return ascending;
    }
    let start = lanes::local(&q.frame, advanced(&local_rays.origin, &local_rays.direction, from));
    let [x, y, z] = local_rays.direction;
    polynomial::along::<S, N>(terms, &start, &lanes::turned(&q.frame, [x * length, y * length, z * length]))
}

/// A cell's OBB, in every lane.
#[inline(always)]
fn obb<S: Simd, V: SimdFloat<S, Element = f32>>(simd: S, part: &PackedPart, cell: usize) -> CellObb<V> {
    part.obb(
        cell,
        #[inline(always)]
        |x| V::splat(simd, x),
    )
}
