//! The quick test for a ray that turns in or near a cell's band: at a silhouette, or along a short chord.
//!
//! If the passage stays above or below the cell's own fragment, its outcome is that of the exact solver: its first
//! root, or with none its turn, or the second root if the ray starts at the first. So is a first root beside the
//! cell's boundary, if the passage up to it stays in the cell or is short. Anything else is left in doubt.

use super::cell::candidate::{Candidate, PassageClass, locate};
use super::cell::packed::PackedPart;
use super::kernel::polynomial::Univariate;
use super::kernel::turn::{Grazing, Restriction};
use super::local_ray::LocalRay;
use super::ray_state::{AT_START, RayState, Touch};
use crate::math::bernstein::subdivide;
use crate::math::roots::{bracketed_root, to_bernstein, value_and_slope};

/// Values of q that differ by less than this fraction of the band are not told apart here.
const NOTICEABLE: f64 = 1e-3;

/// A ray's passage through a band, about its turn. q is measured towards the side that it bends to.
pub(super) struct GrazingPassage<'a> {
    part: &'a PackedPart,
    cell: usize,
    ray: &'a LocalRay,
    restriction: &'a Restriction,
    bernstein: Univariate<f64>,
    degree: usize,
    /// The fractions of the interval at which it can begin, at which it turns, and at which it has ended.
    fractions: [f64; 3],
    /// q at the turn.
    lowest: f64,
}

impl<'a> GrazingPassage<'a> {
    pub fn new(
        part: &'a PackedPart,
        cell: usize,
        ray: &'a LocalRay,
        restriction: &'a Restriction,
        turn: Grazing,
    ) -> Self {
        let degree = part.sheet_of(cell).q.polynomial.degree;
        let side = -restriction.ascending[1].signum();
        let mut bernstein = restriction.ascending.map(|term| side * term);
        to_bernstein(&mut bernstein[..=degree]);
        // A Newton step towards the band cannot overshoot it, since q is convex.
        let tighten = |fraction: f64| {
            let (value, slope) = value_and_slope(&bernstein[..=degree], fraction);
            if value > restriction.band { fraction - (value - restriction.band) / slope } else { fraction }
        };
        let fractions =
            [tighten((turn.at - turn.spread).max(0.0)), turn.at, tighten((turn.at + turn.spread).min(1.0))];
        let lowest = value_and_slope(&bernstein[..=degree], turn.at).0;
        Self { part, cell, ray, restriction, bernstein, degree, fractions, lowest }
    }

    /// Updates the ray's state with the passage.
    #[inline(never)]
    pub fn settle(&self, state: &mut RayState) {
        let Self { part, cell, ray, lowest, .. } = *self;
        let [begins, turns, _] = self.fractions;
        let [first, turn, last] = self.fractions.map(|fraction| self.restriction.s(fraction));
        let band = self.restriction.band;
        let is_special = part.sheet_of(cell).is_seal || part.cells[cell].is_tip;
        if is_special || lowest.abs() <= NOTICEABLE * band {
            return self.doubt(state);
        }
        if self.holds_start() {
            return self.settle_chord(state);
        }
        if lowest > 0.0 && self.bernstein[0].min(band) - lowest > NOTICEABLE * band {
            return match locate(part, cell, ray, [first, turn, last]) {
                PassageClass::Outside => {}
                PassageClass::Deep => {
                    let touch =
                        Touch { closest: turn, interval: [first as f32, last as f32], cell: cell as u32 };
                    state.touch(part.reach, touch);
                }
                PassageClass::Inside => state.doubt(part, ray, first, None),
                PassageClass::Unsure(entry) => state.doubt(part, ray, entry, None),
            };
        }
        let Some(root) = self.root([begins, turns]) else { return self.doubt(state) };
        match locate(part, cell, ray, [first, root, last]) {
            PassageClass::Outside => {}
            PassageClass::Unsure(entry) => state.doubt(part, ray, entry, Some(root)),
            inside => {
                state.cross(part, cell, ray, &self.crossing(first, root, 1.0), inside == PassageClass::Deep)
            }
        }
    }

    /// The same for a ray that starts in the passage.
    fn settle_chord(&self, state: &mut RayState) {
        /// The exact solver finds the ray's side from q after a step of half this, in the tracer's unit.
        const EARLIEST_TURN: f64 = 2e-6;
        let Self { part, cell, ray, .. } = *self;
        let &Restriction { ascending, from, length, .. } = self.restriction;
        let [_, turns, ends] = self.fractions;
        let start = Candidate::at_start(ray, part.reach, from, [ascending[0], ascending[1] / length]);
        if turns * length > EARLIEST_TURN
            && state.may_leave(part, cell, &start)
            && let Some(root) = self.root([turns, ends])
            && locate(part, cell, ray, [from, root, root]) == PassageClass::Deep
        {
            state.leave(part, cell, ray, &start, true);
            return state.cross(part, cell, ray, &self.crossing(from, root, -1.0), true);
        }
        self.doubt(state);
    }

    /// Leaves the passage to the exact solver, unless it is outside its cell.
    pub fn doubt(&self, state: &mut RayState) {
        let parameters = self.fractions.map(|fraction| self.restriction.s(fraction));
        if locate(self.part, self.cell, self.ray, parameters) != PassageClass::Outside {
            state.doubt(self.part, self.ray, parameters[0], Some(parameters[0]));
            state.start.is_grazing |= self.holds_start();
        }
    }

    fn holds_start(&self) -> bool {
        self.restriction.s(self.fractions[0]) <= self.ray.near + AT_START
    }

    /// A root as a candidate. q's slope there has the sign of its slope at the interval's start, times `heading`.
    fn crossing(&self, first: f64, root: f64, heading: f32) -> Candidate {
        let slope = heading * self.restriction.ascending[1].signum() as f32;
        Candidate {
            closest: root,
            spread: root - first,
            first,
            slope,
            at_origin: f32::INFINITY,
            is_zero: true,
        }
    }

    /// The ray's parameter at the root between two fractions, if q changes its sign from one to the other.
    fn root(&self, [low, high]: [f64; 2]) -> Option<f64> {
        let count = self.degree + 1;
        let [mut above, mut between] = [self.bernstein; 2];
        subdivide(&mut above[..count], &mut between[..count], 1, high);
        subdivide(&mut between[..count], &mut above[..count], 1, low / high);
        let changes = (between[0] > 0.0) != (between[self.degree] > 0.0);
        changes.then(|| self.restriction.s(low + (high - low) * bracketed_root(&between[..count])))
    }
}
