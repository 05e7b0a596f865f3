//! The rays of a packet that the lanes do not settle in a cell. They are few, and are taken one by one.

use fearless_simd::prelude::*;

use super::rays::RayPacket;
use super::state::{DIVISIONS, PacketState};
use crate::math::unrolled::KERNEL_DEGREE;
use crate::trace::cell::candidate::{Candidate, ClipMasks, may_hold};
use crate::trace::cell::packed::PackedPart;
use crate::trace::grazing::GrazingPassage;
use crate::trace::intervals;
use crate::trace::kernel::lanes::bits;
use crate::trace::kernel::turn::{self, Restriction, Turn};
use crate::trace::raw_hit::{HALF, PACKET};

/// A packet in a cell.
pub(super) struct Visit<'a, S: Simd> {
    pub part: &'a PackedPart,
    pub cell: usize,
    pub packet: &'a RayPacket<S>,
    pub state: &'a mut PacketState<S>,
}

impl<S: Simd> Visit<'_, S> {
    /// Confirms the starts of those of the `leaving` rays whose origins are in the cell.
    #[inline(never)]
    pub fn confirm(self, leaving: u64) {
        let Self { part, cell, packet, state } = self;
        for lane in bits(leaving & state.starts.unconfirmed) {
            let ray = packet.ray(lane % PACKET);
            state.starts.unconfirmed &= !(u64::from(may_hold(part, cell, &ray, ray.start)) << lane);
        }
    }

    /// Takes in the candidates of the `touching` rays, which the lanes have not settled.
    #[inline(never)]
    pub fn examine(self, touching: u64, masks: ClipMasks) {
        let Self { part, cell, packet, state } = self;
        for lane in bits(touching).map(|lane| lane % PACKET) {
            let classified = &state.classified[lane / HALF];
            let at = lane % HALF;
            let closest = classified.closest[at];
            let spread = classified.spread[at];
            let candidate = Candidate {
                closest,
                spread,
                first: Candidate::first(closest, spread, classified.from[at], part.reach),
                slope: classified.ascending[1][at].signum() as f32,
                at_origin: f32::INFINITY,
                is_zero: classified.zeros >> at & 1 == 1,
            };
            let ray = packet.ray(lane);
            state.update(lane, &mut |state| state.examine(part, cell, &ray, &candidate, masks.lane(lane)));
        }
    }

    /// Takes in the intervals on which q is `unknown`. Returns a bit for each that must be divided, and moves its
    /// `cuts` to where q is beyond the band, if that is known.
    #[inline(never)]
    pub fn follow_turns(self, unknown: u64, cuts: &mut [[f32; PACKET]; 2]) -> u64 {
        let Self { part, cell, packet, state } = self;
        let simd = packet.near.simd;
        let degree = part.sheet_of(cell).q.polynomial.degree;
        let may_divide = state.current.depth < DIVISIONS && (2..=KERNEL_DEGREE).contains(&degree);
        let mut restrictions = [Restriction::default(); PACKET];
        let mut lanes = [0; PACKET];
        let count = unknown.count_ones() as usize;
        for ((lane, number), restriction) in bits(unknown).zip(&mut lanes).zip(&mut restrictions) {
            let classified = &state.classified[lane / HALF % 2];
            let at = lane % HALF;
            *number = lane % PACKET;
            *restriction = Restriction {
                ascending: std::array::from_fn(|power| {
                    if power <= degree { classified.ascending[power][at] } else { 0.0 }
                }),
                from: classified.from[at],
                length: classified.length[at],
                band: part.cells[cell].band.into(),
            };
        }
        let mut divided = 0;
        for (lanes, restrictions) in lanes[..count].chunks(HALF).zip(restrictions[..count].chunks(HALF)) {
            let turns = if may_divide { turn::find(simd, restrictions) } else { [Turn::Unknown; HALF] };
            for ((&lane, restriction), turn) in lanes.iter().zip(restrictions).zip(turns) {
                match turn {
                    Turn::Empty => {}
                    Turn::Beyond([before, after]) => {
                        cuts[0][lane] = before as f32;
                        cuts[1][lane] = after as f32;
                        divided |= 1 << lane;
                    }
                    Turn::Grazing(turn) => {
                        let ray = packet.ray(lane);
                        state.update(lane, &mut |state| {
                            GrazingPassage::new(part, cell, &ray, restriction, turn).settle(state)
                        });
                    }
                    Turn::Unknown if may_divide => divided |= 1 << lane,
                    Turn::Unknown => {
                        let ray = packet.ray(lane);
                        let interval = [restriction.from, restriction.s(1.0)];
                        state.update(lane, &mut |state| {
                            intervals::halve(simd, part, cell, &ray, interval, state, None)
                        });
                    }
                }
            }
        }
        divided
    }
}
