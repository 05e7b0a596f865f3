//! What is known of each ray of a packet, on its way through a part.

use fearless_simd::{f32x16, f64x8, prelude::*, u32x16};

use super::rays::RayPacket;
use super::starts::{IntervalStarts, Starts};
use crate::math::unrolled::KERNEL_DEGREE;
use crate::trace::cell::obb::BoxInterval;
use crate::trace::cell::packed::PackedPart;
use crate::trace::exact;
use crate::trace::kernel::lanes::{advanced, bits, dot, set_bit};
use crate::trace::kernel::polynomial::Univariate;
use crate::trace::raw_hit::{HALF, PACKET, PacketHits};
use crate::trace::ray_state::{RayState, Touch};

/// Intervals on which q is not monotone are divided together this often, and then one by one.
pub(crate) const DIVISIONS: usize = 4;

/// An interval of each of the `active` rays in one cell, which has been divided `depth` times.
#[derive(Clone, Copy)]
pub(crate) struct Intervals<S: Simd> {
    pub interval: [f32x16<S>; 2],
    pub active: u64,
    pub depth: usize,
}

/// q's coefficients on the intervals of eight rays, and their `IntervalClasses`.
#[derive(Clone, Copy)]
pub(crate) struct HalfIntervals<S: Simd> {
    pub from: f64x8<S>,
    pub length: f64x8<S>,
    pub ascending: Univariate<f64x8<S>>,
    pub closest: f64x8<S>,
    pub spread: f64x8<S>,
    pub active: u8,
    pub monotone: u8,
    pub zeros: u8,
    pub unknown: u8,
}

#[derive(Clone, Copy)]
pub(crate) struct PacketState<S: Simd> {
    /// The fields down to `starts` are each ray's [`RayState`].
    pub crossing: [f64x8<S>; 2],
    pub cell: u32x16<S>,
    /// A bit for each ray at whose crossing q rises, and for each whose crossing is deep.
    pub rises: u64,
    pub deep: u64,
    pub contested_from: f32x16<S>,
    /// A bit for each ray whose `uncertain_from` is below infinity. Only those count in the next two arrays.
    doubts: u64,
    uncertain_from: [f64; PACKET],
    touches: [Option<Touch>; PACKET],
    pub starts: Starts<S>,
    /// How far each ray still matters.
    pub far: f32x16<S>,
    /// The remaining fields are about the current cell, and pass from one step to the next.
    pub box_interval: BoxInterval<f32x16<S>>,
    pub current: Intervals<S>,
    pub classified: [HalfIntervals<S>; 2],
    waiting: [Intervals<S>; DIVISIONS + 1],
    count: usize,
}

impl<S: Simd> PacketState<S> {
    #[inline(always)]
    pub fn empty(simd: S) -> Self {
        let fine = f64x8::splat(simd, 0.0);
        let rough = f32x16::splat(simd, 0.0);
        let current = Intervals { interval: [rough; 2], active: 0, depth: 0 };
        let classified = HalfIntervals {
            from: fine,
            length: fine,
            ascending: [fine; KERNEL_DEGREE + 1],
            closest: fine,
            spread: fine,
            active: 0,
            monotone: 0,
            zeros: 0,
            unknown: 0,
        };
        Self {
            crossing: [fine; 2],
            cell: u32x16::splat(simd, 0),
            rises: 0,
            deep: 0,
            contested_from: rough,
            uncertain_from: [0.0; PACKET],
            touches: [None; PACKET],
            doubts: 0,
            starts: Starts::new(simd),
            far: rough,
            box_interval: BoxInterval { origin: [rough; 3], direction: [rough; 3], interval: [rough; 2] },
            current,
            classified: [classified; 2],
            waiting: [current; DIVISIONS + 1],
            count: 0,
        }
    }

    #[inline(always)]
    pub fn start(&mut self, packet: &RayPacket<S>) {
        self.crossing = [f64x8::splat(self.far.simd, f64::INFINITY); 2];
        self.far = packet.far;
        self.doubts = 0;
        self.contested_from = f32x16::splat(self.far.simd, f32::MAX);
        self.starts.clear();
    }

    #[inline(always)]
    pub fn get(&self, k: usize) -> RayState {
        let has = |mask: u64| mask >> k & 1 == 1;
        RayState {
            crossing: self.crossing[k / HALF][k % HALF],
            cell: self.cell[k],
            rises: has(self.rises),
            is_deep: has(self.deep),
            uncertain_from: if has(self.doubts) { self.uncertain_from[k] } else { f64::INFINITY },
            touch: self.touches[k].filter(|_| has(self.doubts)),
            contested_from: self.contested_from[k],
            start: self.starts.get(k),
        }
    }

    /// Changes what is known of one ray.
    #[inline(never)]
    pub fn update(&mut self, k: usize, change: &mut dyn FnMut(&mut RayState)) {
        let mut state = self.get(k);
        change(&mut state);
        self.crossing[k / HALF][k % HALF] = state.crossing;
        self.cell[k] = state.cell;
        set_bit(&mut self.rises, k, state.rises);
        set_bit(&mut self.deep, k, state.is_deep);
        set_bit(&mut self.doubts, k, state.uncertain_from < f64::INFINITY);
        self.uncertain_from[k] = state.uncertain_from;
        self.touches[k] = state.touch;
        self.contested_from[k] = state.contested_from;
        self.starts.set(k, state.start);
    }

    /// Lowers a ray's `uncertain_from` to this.
    #[inline(always)]
    pub fn doubt(&mut self, k: usize, uncertain_from: f64) {
        if self.doubts >> k & 1 == 0 {
            self.uncertain_from[k] = f64::INFINITY;
            self.touches[k] = None;
        }
        self.uncertain_from[k] = self.uncertain_from[k].min(uncertain_from);
        self.doubts |= 1 << k;
    }

    /// q at the start of each ray's current interval.
    #[inline(always)]
    pub fn interval_starts(&self, packet: &RayPacket<S>) -> IntervalStarts<S> {
        let [a, b] = &self.classified;
        let [first, second] = &packet.halves;
        IntervalStarts {
            value: a.ascending[0].narrow(b.ascending[0]),
            slope: a.ascending[1].narrow(b.ascending[1]) / a.length.narrow(b.length),
            gap: (a.from - first.start).narrow(b.from - second.start),
            origin: first.start.narrow(second.start),
        }
    }

    /// A bit for each ray on whose current interval q starts by rising.
    #[inline(always)]
    pub fn rising(&self) -> u64 {
        let [a, b] = &self.classified;
        a.ascending[1].simd_gt(0.0).to_bitmask() | b.ascending[1].simd_gt(0.0).to_bitmask() << HALF
    }

    /// Doubts the crossings beside a solid's edge, unless the ray's side shows that they are not from behind.
    #[inline(always)]
    pub fn doubt_overhangs(&mut self, packet: &RayPacket<S>, part: &PackedPart, cell: usize, crossed: u64) {
        let rising = self.rising();
        let exiting = if part.cells[cell].outward > 0 { rising } else { !rising };
        let distance = packet.near.mul_add(packet.near, dot(&packet.origin, &packet.origin));
        let outside = self.starts.outside | distance.simd_ge(part.space.radius.powi(2) as f32).to_bitmask();
        let expected = if part.cells[cell].is_solid_seal {
            0
        } else {
            exiting & self.starts.inside | !exiting & outside
        };
        for k in bits(crossed & !expected).map(|k| k % PACKET) {
            self.doubt(k, self.classified[k / HALF].closest[k % HALF].next_down());
        }
    }

    #[inline(always)]
    pub fn postpone(&mut self, intervals: Intervals<S>) {
        self.waiting[self.count] = intervals;
        self.count += 1;
    }

    /// Goes on with the parts of the `active` rays' intervals before and after their two cuts.
    #[inline(always)]
    pub fn divide(&mut self, active: u64, [before, after]: [f32x16<S>; 2]) {
        let [from, to] = self.current.interval;
        let depth = self.current.depth + 1;
        self.postpone(Intervals { interval: [after, to], active, depth });
        self.current = Intervals { interval: [from, before], active, depth };
    }

    /// Moves on to the next intervals, if there are any.
    #[inline(always)]
    pub fn advance(&mut self) -> bool {
        while self.count > 0 {
            self.current = self.waiting[self.count - 1];
            self.count -= 1;
            self.current.active &= self.current.interval[0].simd_le(self.far).to_bitmask();
            if self.current.active != 0 {
                return true;
            }
        }
        false
    }

    /// Settles the doubts, and writes each ray's t, cell and point.
    #[inline(always)]
    pub fn finish(&mut self, part: &PackedPart, packet: &RayPacket<S>, any: bool, hits: &mut PacketHits) {
        let mut unsettled = self.doubts;
        if self.starts.found != 0 {
            let crossing = self.crossing[0].narrow(self.crossing[1]);
            unsettled |= self.starts.found & crossing.simd_le(self.starts.clear_from).to_bitmask()
                | self.starts.near_edge
                | self.starts.unconfirmed;
        }
        if let Some(faces) = &packet.from_faces {
            let disagrees = |k: &usize| !faces[k % PACKET].agrees_with(self.starts.get(k % PACKET).face);
            unsettled = bits(packet.live).filter(disagrees).fold(unsettled, |mask, k| mask | 1 << k);
        }
        for k in bits(unsettled).map(|k| k % PACKET) {
            let state = self.get(k);
            let ray = packet.ray(k);
            let hit =
                if state.is_settled(&ray) { state.hit() } else { exact::conclude(part, &ray, any, &state) };
            (self.crossing[k / HALF][k % HALF], self.cell[k]) = hit.unwrap_or((f64::INFINITY, 0));
        }
        for (h, (half, &s)) in packet.halves.iter().zip(&self.crossing).enumerate() {
            let rows = h * HALF..(h + 1) * HALF;
            s.is_finite().select((s - half.start) * half.t_per_s, s).store_slice(&mut hits.t[rows.clone()]);
            for (column, x) in hits.point.iter_mut().zip(advanced(&half.origin, &half.direction, s)) {
                x.store_slice(&mut column[rows.clone()]);
            }
        }
        self.cell.store_array(&mut hits.cell);
    }
}
