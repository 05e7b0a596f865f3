//! The rays of a packet that start on a face and leave it: [`RayState::leave`], in lanes.
//!
//! [`RayState::leave`]: crate::trace::ray_state::RayState::leave

use fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};

use crate::trace::cell::nearby::CLEAR_HEIGHT;
use crate::trace::cell::packed::PackedPart;
use crate::trace::kernel::lanes::set_bit;
use crate::trace::local_ray::FromFace;
use crate::trace::raw_hit::PACKET;
use crate::trace::ray_state::{SURELY_ON, Start};

/// The [`Start`] of each ray. The masks have a bit for each, and the vectors count only where `found` has one.
#[derive(Clone, Copy)]
pub(crate) struct Starts<S: Simd> {
    pub found: u64,
    rising: u64,
    /// The rays whose side is known.
    pub inside: u64,
    pub outside: u64,
    pub near_edge: u64,
    pub unconfirmed: u64,
    grazing: u64,
    /// The rays that have an entry in `twins`.
    twinned: u64,
    twins: [u32; PACKET],
    face: u32x16<S>,
    cell: u32x16<S>,
    pub clear_from: f32x16<S>,
}

/// q at the start of each ray's interval in one cell.
pub(crate) struct IntervalStarts<S: Simd> {
    pub value: f32x16<S>,
    /// Its derivative along the ray.
    pub slope: f32x16<S>,
    /// How far that is from the ray's origin, and the origin's own parameter.
    pub gap: f32x16<S>,
    pub origin: f32x16<S>,
}

impl<S: Simd> Starts<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let face = u32x16::splat(simd, 0);
        Self {
            found: 0,
            rising: 0,
            inside: 0,
            outside: 0,
            near_edge: 0,
            unconfirmed: 0,
            grazing: 0,
            twinned: 0,
            twins: [0; PACKET],
            face,
            cell: face,
            clear_from: f32x16::splat(simd, 0.0),
        }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        [self.found, self.inside, self.outside, self.near_edge] = [0; 4];
        [self.unconfirmed, self.grazing, self.twinned] = [0; 3];
    }

    #[inline(always)]
    pub fn get(&self, k: usize) -> Start {
        let has = |mask: u64| mask >> k & 1 == 1;
        if !has(self.found) {
            return Start { is_grazing: has(self.grazing), ..Start::FREE };
        }
        Start {
            face: FromFace(self.face[k]),
            cell: self.cell[k],
            rises: has(self.rising),
            side: i8::from(has(self.outside)) - i8::from(has(self.inside)),
            is_near_edge: has(self.near_edge),
            is_unconfirmed: has(self.unconfirmed),
            is_grazing: has(self.grazing),
            clear_from: self.clear_from[k],
            twin: has(self.twinned).then_some(self.twins[k]),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, k: usize, start: Start) {
        set_bit(&mut self.found, k, start.face != FromFace::NONE);
        set_bit(&mut self.rising, k, start.rises);
        set_bit(&mut self.inside, k, start.side < 0);
        set_bit(&mut self.outside, k, start.side > 0);
        set_bit(&mut self.near_edge, k, start.is_near_edge);
        set_bit(&mut self.unconfirmed, k, start.is_unconfirmed);
        set_bit(&mut self.grazing, k, start.is_grazing);
        set_bit(&mut self.twinned, k, start.twin.is_some());
        self.twins[k] = start.twin.unwrap_or(0);
        self.face[k] = start.face.0;
        self.cell[k] = start.cell;
        self.clear_from[k] = start.clear_from;
    }

    /// Takes those of the rays that start in a cell's band that are leaving its sheet, and returns their bits.
    #[inline(always)]
    pub fn leave(
        &mut self,
        part: &PackedPart,
        cell: usize,
        starts: &IntervalStarts<S>,
        in_band: u64,
        deep: u64,
    ) -> u64 {
        let &IntervalStarts { value, slope, gap, origin } = starts;
        let simd = value.simd;
        let packed = &part.cells[cell];
        let face = u32x16::splat(simd, part.sheet_of(cell).face);
        let is_on = (value - slope * gap).abs().simd_lt(SURELY_ON as f32 * packed.on_level);
        let is_on = is_on & gap.simd_ge(0.0) & gap.simd_le(part.reach as f32);
        let rising = slope.simd_gt(0.0).to_bitmask();
        let same = self.face.simd_eq(face).to_bitmask() & !(self.rising ^ rising);
        let leaving = in_band & is_on.to_bitmask() & (same | !self.found);
        let first = leaving & !self.found;
        let clear_from =
            slope.abs().recip().mul_add((CLEAR_HEIGHT * part.reach) as f32 * packed.slope, origin);
        let is_first = mask32x16::from_bitmask(simd, first);
        let latest = is_first.select(clear_from, self.clear_from.max(clear_from));
        self.clear_from = mask32x16::from_bitmask(simd, leaving).select(latest, self.clear_from);
        self.face = is_first.select(face, self.face);
        self.cell = is_first.select(u32x16::splat(simd, cell as u32), self.cell);
        self.rising = self.rising & !first | rising & first;
        self.found |= leaving;
        self.unconfirmed = (self.unconfirmed | first) & !(leaving & deep);
        if packed.outward != 0 {
            let exiting = if packed.outward > 0 { rising } else { !rising };
            self.outside |= leaving & exiting;
            self.inside |= leaving & !exiting;
            self.near_edge |= leaving & !deep;
        }
        leaving
    }
}
