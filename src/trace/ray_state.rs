//! What the quick tests know of a ray, and how each candidate changes that.
//!
//! A root that is well inside its cell is a crossing, and a candidate that is well outside is nothing. Otherwise the ray
//! may touch the surface, and only the exact solver can tell, unless a crossing follows so soon that the ray cannot
//! have left the tolerance. If the ray starts on the sheet, the candidate is the surface that it leaves, and is dropped.

use std::hint::select_unpredictable;

use super::cell::candidate::{self, Candidate, ClipMasks, PassageClass};
use super::cell::nearby::{self, CLEAR_HEIGHT, Nearby, PARALLEL};
use super::cell::packed::PackedPart;
use super::kernel::lanes::{larger, smaller};
use super::local_ray::{FromFace, LocalRay};
use crate::bvh::PADDING;

/// Two cells find the same zero to within this, in the tracer's unit.
pub(crate) const SAME_ZERO: f64 = 1e-9;

/// A band that begins this soon after a ray's start holds it, but for the rounding of `closest - spread`.
pub(crate) const AT_START: f64 = 1e-13;

/// The quick tests extrapolate q to the origin, so they take only this fraction of a cell's `on_level` as surely on.
pub(crate) const SURELY_ON: f64 = 0.9;

/// The exact solver may compare other cells of the same two faces, so the quick tests leave it the cosines between these.
const SURELY_PARALLEL: f64 = 1.0 - 0.5 * (1.0 - PARALLEL);
const PERHAPS_PARALLEL: f64 = 1.0 - 2.0 * (1.0 - PARALLEL);

/// What is known of a ray so far.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RayState {
    /// The nearest crossing, or infinity; and its cell.
    pub crossing: f64,
    pub cell: u32,
    /// Whether q rises there.
    pub rises: bool,
    /// Whether the crossing is surely on its fragment, and not on the overhang.
    pub is_deep: bool,
    /// A crossing beyond this may not be the first hit, and the exact solver must decide. It is minus infinity if the
    /// ray starts in a band and is not plainly leaving.
    pub uncertain_from: f64,
    /// The nearest passage that surely enters a band and leaves it on the same side.
    pub touch: Option<Touch>,
    /// No other passage through a band begins before this, but for the surface that the ray leaves.
    pub contested_from: f32,
    pub start: Start,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Touch {
    /// The closest approach.
    pub closest: f64,
    /// An interval that holds the passage.
    pub interval: [f32; 2],
    pub cell: u32,
}

/// What the quick tests have found at a ray's origin.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Start {
    /// The face that the origin is on, one of its cells there, and whether q rises from there.
    pub face: FromFace,
    pub cell: u32,
    pub rises: bool,
    /// 1 if the ray is known to be outside the solids, -1 if inside one, and 0 if that is not known.
    pub side: i8,
    /// Whether the ray may leave a solid's face beside an edge, and so be just beyond the next face.
    pub is_near_edge: bool,
    /// Whether the origin is not yet shown to be in any of the cells that it seems to leave. It may be in a hole.
    pub is_unconfirmed: bool,
    /// Whether the ray may turn back before it has left the band.
    pub is_grazing: bool,
    /// A crossing before this may be with the surface that is being left, across a seam.
    pub clear_from: f32,
    /// A cell of one other face that the ray leaves too, at a seam.
    pub twin: Option<u32>,
}

impl Start {
    pub const FREE: Self = Self {
        face: FromFace::NONE,
        cell: 0,
        rises: false,
        side: 0,
        is_near_edge: false,
        is_unconfirmed: false,
        is_grazing: false,
        clear_from: f32::MIN,
        twin: None,
    };
}

impl RayState {
    pub const NOTHING: Self = Self {
        crossing: f64::INFINITY,
        cell: 0,
        rises: false,
        is_deep: false,
        uncertain_from: f64::INFINITY,
        touch: None,
        contested_from: f32::MAX,
        start: Start::FREE,
    };

    /// The nearest crossing and its cell.
    #[inline(always)]
    pub fn hit(&self) -> Option<(f64, u32)> {
        self.crossing.is_finite().then_some((self.crossing, self.cell))
    }

    /// How far the ray still matters. Even where `any` hit will do, the cells at the origin are needed, to tell a hit
    /// from the face that is left.
    #[inline(always)]
    pub fn far(&self, ray: &LocalRay, any: bool) -> f32 {
        (if any && self.crossing.is_finite() { ray.near } else { self.crossing }) as f32
    }

    /// 1 if the crossing leads out of a solid, -1 if into one, and 0 if neither is known.
    pub fn sense(&self, part: &PackedPart) -> i8 {
        self.hit().map_or(0, |(_, cell)| part.cells[cell as usize].sense(self.rises))
    }

    /// Whether the crossing, or the lack of one, is plainly the answer.
    #[inline(always)]
    pub fn is_settled(&self, ray: &LocalRay) -> bool {
        (self.crossing <= self.uncertain_from)
            & (self.crossing > f64::from(self.start.clear_from))
            & !(self.start.is_near_edge | self.start.is_unconfirmed)
            & ray.from_face.agrees_with(self.start.face)
    }

    /// Whether nothing about the ray's start needs the exact solver.
    pub fn has_plain_start(&self, part: &PackedPart, ray: &LocalRay) -> bool {
        let clear_from = f64::from(self.start.clear_from);
        let is_doubted_early = self.crossing > self.uncertain_from && self.free_until() <= clear_from;
        if is_doubted_early
            || self.start.is_unconfirmed
            || self.uncertain_from <= clear_from
            || !ray.from_face.agrees_with(self.start.face)
        {
            return false;
        }
        if self.start.is_near_edge {
            return self.crossing <= self.uncertain_from && self.bears_out_side(part, ray);
        }
        self.crossing > clear_from || self.early_crossing_counts(part, ray)
    }

    /// Whether the ray is on the side of the solid that its start suggests: its next crossing leads from that side, or
    /// it gets away with none.
    fn bears_out_side(&self, part: &PackedPart, ray: &LocalRay) -> bool {
        let solid = |cell: u32| part.sheet_of(cell as usize).solid;
        match self.hit() {
            Some((_, cell)) => {
                self.is_deep && solid(cell) == solid(self.start.cell) && self.sense(part) == -self.start.side
            }
            None => self.start.side > 0 && ray.ends_outside(part.space.radius),
        }
    }

    /// Whether a crossing near the start is surely not the surface that is being left.
    fn early_crossing_counts(&self, part: &PackedPart, ray: &LocalRay) -> bool {
        let [left, met] = [self.start.cell, self.cell].map(|cell| part.sheet_of(cell as usize));
        match self.start.side {
            _ if left.solid != met.solid => true,
            0 => {
                self.start.twin.is_none()
                    && !self.heads_on(
                        part,
                        self.cell as usize,
                        ray,
                        (self.crossing, true),
                        self.rises,
                        PERHAPS_PARALLEL,
                    )
            }
            side => self.is_deep && self.sense(part) == -side,
        }
    }

    /// Whether a passage through a cell's band, at a point that is a root or not, is with the surface that is left or its
    /// twin across a seam, and goes on to the ray's side. `parallel` is the least cosine between twins.
    fn heads_on(
        &self,
        part: &PackedPart,
        cell: usize,
        ray: &LocalRay,
        (s, is_zero): (f64, bool),
        rises: bool,
        parallel: f64,
    ) -> bool {
        let left = self.start.cell as usize;
        match self.start.side {
            _ if part.sheet_of(left).solid != part.sheet_of(cell).solid => false,
            0 => nearby::twin_sign(part, [left, cell], ray, (s, is_zero), parallel)
                .is_some_and(|sign| (sign > 0) == (rises == self.start.rises)),
            side => {
                part.cells[cell].sense(rises) == side
                    && Nearby::new(part, left, ray, s).height.abs() <= part.reach
            }
        }
    }

    /// The touch, if it is the hit: no other passage begins before it ends, or soon enough to count as its own.
    pub fn lone_touch(&self, reach: f64) -> Option<Touch> {
        self.touch.filter(|&Touch { interval: [first, last], .. }| {
            first > self.start.clear_from && last + reach as f32 + PADDING < self.contested_from
        })
    }

    /// No passage through a band that counts begins before this.
    pub fn free_until(&self) -> f64 {
        let touch = self.touch.map_or(f32::MAX, |touch| touch.interval[0]);
        f64::from(touch.min(self.contested_from) - PADDING)
    }

    /// Takes in a candidate: as a crossing, as the surface that the ray leaves, or as an uncertainty.
    #[inline(always)]
    pub fn note(
        &mut self,
        part: &PackedPart,
        cell: usize,
        ray: &LocalRay,
        candidate: &Candidate,
        masks: ClipMasks,
    ) {
        let is_deep = masks.is_deep != 0;
        if candidate.first <= ray.near + AT_START {
            if masks.may_touch == 0 {
                return;
            }
            if !self.may_leave(part, cell, candidate) {
                return self.examine(part, cell, ray, candidate, masks);
            }
            self.leave(part, cell, ray, candidate, is_deep);
            if self.start.is_unconfirmed {
                self.confirm(part, cell, ray, candidate, masks);
            }
            return;
        }
        let packed = &part.cells[cell];
        let is_early = candidate.closest <= f64::from(self.start.clear_from);
        let crosses = candidate.is_zero & (masks.is_inside != 0) & !is_early;
        self.cross_if(crosses, cell, candidate, is_deep);
        let is_plain = crosses & (is_deep | (packed.outward == 0)) & !packed.is_solid_seal;
        if u64::from(masks.may_touch != 0) > u64::from(is_plain) {
            self.examine(part, cell, ray, candidate, masks);
        }
    }

    /// Confirms the ray's start, if its origin is in the cell of a candidate there.
    #[inline(never)]
    fn confirm(
        &mut self,
        part: &PackedPart,
        cell: usize,
        ray: &LocalRay,
        candidate: &Candidate,
        masks: ClipMasks,
    ) {
        let is_at_origin = (candidate.closest - ray.start).abs() <= SAME_ZERO;
        let is_in_cell = if is_at_origin {
            masks.may_be_inside != 0
        } else {
            candidate::may_hold(part, cell, ray, ray.start)
        };
        self.start.is_unconfirmed &= !is_in_cell;
    }

    /// Takes in a candidate that may touch its cell, and that the commonest rules have not settled.
    #[inline(never)]
    pub fn examine(
        &mut self,
        part: &PackedPart,
        cell: usize,
        ray: &LocalRay,
        candidate: &Candidate,
        masks: ClipMasks,
    ) {
        let &Candidate { closest, spread, first, is_zero, .. } = candidate;
        let is_at_start = first <= ray.near + AT_START;
        if !is_zero && !is_at_start && closest >= ray.far {
            // The ray is still closing in at the end of its range, so its hit is beyond.
            self.contested_from = self.contested_from.min(first as f32);
            return;
        }
        // `clear_from` is an estimate, so only the first half of the way there counts as surely near the start.
        // At a cone's apex it is no use at all.
        let is_near_start = closest <= ray.start.midpoint(self.start.clear_from.into())
            && !part.cells[self.start.cell as usize].is_tip;
        if is_near_start && self.is_still_leaving(part, cell, candidate) {
            self.start.is_near_edge |= (part.cells[cell].outward != 0) & (masks.is_deep == 0);
            return;
        }
        let face = |cell: u32| part.sheet_of(cell as usize).face;
        // Among three faces, it matters which one the exact solver takes as left.
        if is_near_start
            && self.start.twin.is_none_or(|twin| face(twin) == face(cell as u32))
            && part.cells[cell].on_level > 0.0
            && self.heads_on(part, cell, ray, (closest, is_zero), candidate.slope > 0.0, SURELY_PARALLEL)
        {
            self.start.is_near_edge |= self.start.side != 0;
            self.start.twin = Some(cell as u32);
            if self.start.is_unconfirmed && is_on(part, cell, candidate) {
                self.confirm(part, cell, ray, candidate, masks);
            }
            return;
        }
        if is_zero && !is_at_start && masks.is_inside != 0 {
            return self.cross(part, cell, ray, candidate, masks.is_deep != 0);
        }
        // A crossing in the next cell follows a short passage soon enough to settle it.
        let passage = match 2.0 * spread > part.reach {
            true => candidate::locate(part, cell, ray, [first.max(ray.near), closest, closest + spread]),
            false => PassageClass::Unsure(first),
        };
        let root = (is_zero && masks.may_be_inside != 0).then_some(closest);
        match passage {
            PassageClass::Outside => {}
            PassageClass::Deep | PassageClass::Inside if is_zero && !is_at_start => {
                self.cross(part, cell, ray, candidate, passage == PassageClass::Deep);
            }
            PassageClass::Unsure(entry) if !is_at_start => self.doubt(part, ray, entry, root),
            _ => self.doubt(part, ray, first, root),
        }
    }

    #[inline(always)]
    fn cross_if(&mut self, crosses: bool, cell: usize, candidate: &Candidate, is_deep: bool) {
        (self.crossing, self.cell, self.rises, self.is_deep) = select_unpredictable(
            crosses & (candidate.closest < self.crossing),
            (candidate.closest, cell as u32, candidate.slope > 0.0, is_deep),
            (self.crossing, self.cell, self.rises, self.is_deep),
        );
        let first = select_unpredictable(crosses, candidate.first as f32, f32::MAX);
        self.contested_from = smaller(first, self.contested_from);
    }

    /// Takes in a root that is inside its cell.
    pub fn cross(
        &mut self,
        part: &PackedPart,
        cell: usize,
        ray: &LocalRay,
        candidate: &Candidate,
        is_deep: bool,
    ) {
        let packed = &part.cells[cell];
        self.cross_if(true, cell, candidate, is_deep);
        // Beside an edge, the crossing may be with a sheet's overhang, from behind. The ray's side rules that out.
        let side = if ray.starts_outside(part.space.radius) { 1 } else { self.start.side };
        let is_expected = is_deep || packed.outward == 0 || packed.sense(candidate.slope > 0.0) == -side;
        if !is_expected || packed.is_solid_seal {
            self.uncertain_from = self.uncertain_from.min(candidate.closest.next_down());
        }
    }

    /// Takes in a passage that only the exact solver can judge. It begins at `first` or later, and has no sign change
    /// in its cell before `root`, or none at all.
    #[inline]
    pub fn doubt(&mut self, part: &PackedPart, ray: &LocalRay, first: f64, root: Option<f64>) {
        self.uncertain_from = self.uncertain_from.min(uncertain_from(first, root, ray.near, part.reach));
        self.contested_from = self.contested_from.min(first as f32);
    }

    /// Takes in a touch. Of two, the later contests the earlier.
    pub fn touch(&mut self, reach: f64, touch: Touch) {
        self.uncertain_from = self.uncertain_from.min(f64::from(touch.interval[0] - PADDING) + reach);
        let mut nearer = touch;
        if let Some(mut farther) = self.touch {
            if farther.interval[0] < nearer.interval[0] {
                std::mem::swap(&mut nearer, &mut farther);
            }
            self.contested_from = self.contested_from.min(farther.interval[0]);
        }
        self.touch = Some(nearer);
    }

    /// Whether the origin is on a candidate's sheet, and no other face or sense has been found there.
    #[inline(always)]
    pub fn may_leave(&self, part: &PackedPart, cell: usize, candidate: &Candidate) -> bool {
        is_on(part, cell, candidate)
            & ((self.start.face == FromFace::NONE) | self.is_still_leaving(part, cell, candidate))
    }

    /// Takes in a candidate as the surface that the ray leaves.
    #[inline(always)]
    pub fn leave(
        &mut self,
        part: &PackedPart,
        cell: usize,
        ray: &LocalRay,
        candidate: &Candidate,
        is_deep: bool,
    ) {
        let packed = &part.cells[cell];
        let rises = candidate.slope > 0.0;
        let clear_from =
            ray.start as f32 + (CLEAR_HEIGHT * part.reach) as f32 * packed.slope / candidate.slope.abs();
        self.start = Start {
            face: FromFace(part.sheet_of(cell).face),
            cell: cell as u32,
            rises,
            side: packed.sense(rises),
            is_near_edge: self.start.is_near_edge | (packed.outward != 0) & !is_deep,
            is_unconfirmed: !is_deep & (self.start.is_unconfirmed | (self.start.face == FromFace::NONE)),
            is_grazing: self.start.is_grazing,
            clear_from: larger(clear_from, self.start.clear_from),
            twin: self.start.twin,
        };
    }

    /// Whether a candidate is the face that is being left, met again in the next cell.
    #[inline(always)]
    fn is_still_leaving(&self, part: &PackedPart, cell: usize, candidate: &Candidate) -> bool {
        (self.start.face.0 == part.sheet_of(cell).face)
            & (self.start.rises == (candidate.slope > 0.0))
            & (candidate.closest <= f64::from(self.start.clear_from))
            & (part.cells[cell].on_level > 0.0)
    }
}

/// Whether a ray's origin is surely on a candidate's sheet, or on its extension beyond the cell.
#[inline(always)]
fn is_on(part: &PackedPart, cell: usize, candidate: &Candidate) -> bool {
    candidate.at_origin.abs() < SURELY_ON as f32 * part.cells[cell].on_level
}

/// How far a crossing may lie and still be the hit, after a doubtful passage of a ray that starts at `near`.
#[inline(always)]
fn uncertain_from(first: f64, root: Option<f64>, near: f64, reach: f64) -> f64 {
    match root {
        // Whether a ray that starts in the band is leaving the surface is not for the quick tests to say.
        _ if first <= near + AT_START => f64::NEG_INFINITY,
        Some(root) => (first + reach).min(root + SAME_ZERO),
        None => first + reach,
    }
}
