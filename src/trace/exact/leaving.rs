//! The rule for a ray that starts on a face: it is not stopped by the surface that it leaves, and is stopped by the
//! next, however near.
//!
//! The face that is left fixes the side that the ray goes to. Near the start, only a passage back from that side
//! counts. On a solid every face knows its sides. On an open surface only sheets that overlap smoothly can be
//! compared, and any sign change of another counts.

use smallvec::SmallVec;

use super::{around, side};
use crate::trace::cell::candidate::Candidate;
use crate::trace::cell::nearby::{self, CLEAR_HEIGHT, Nearby, PARALLEL};
use crate::trace::cell::packed::PackedPart;
use crate::trace::contact::Contact;
use crate::trace::local_ray::{FromFace, LocalRay};
use crate::trace::raw_hit::RawHit;
use crate::trace::ray_state::SAME_ZERO;

/// A sign change this near to the origin is at it, to rounding, in the tracer's unit.
const AT_ORIGIN: f64 = 1e-12;

/// How a ray starts.
pub(super) struct Departure<'a> {
    pub part: &'a PackedPart,
    pub ray: &'a LocalRay,
    /// The sheets around the origin.
    pub nearby: SmallVec<[Nearby; 4]>,
    /// One for each solid that the origin is on, and one for the open faces if it is on any.
    pub departed: SmallVec<[DepartedSheet; 2]>,
}

/// A sheet that a ray starts on.
pub(super) struct DepartedSheet {
    pub at_origin: Nearby,
    /// The sign that q takes as the ray leaves, or 0 if the ray stays in the zero set.
    sign: i8,
    /// Where the ray is clear of the sheet and its neighbours.
    clear_from: f64,
    /// Whether the origin is exactly on an edge, and the ray does not say which face it leaves.
    pub is_tied: bool,
}

impl DepartedSheet {
    /// 1 if the ray goes to the outside of the solid, -1 if to the inside, and 0 if neither is known.
    pub fn side(&self) -> i8 {
        self.sign * self.at_origin.outward
    }
}

/// What a passage through a band near the start is, to the surface that is left.
#[derive(PartialEq)]
enum Heading {
    /// It goes on to the ray's side.
    Leaving,
    /// It goes back from there.
    Returning,
    /// It is with a surface whose sides cannot be compared.
    Unrelated,
}

impl<'a> Departure<'a> {
    /// That of a ray that starts on nothing.
    pub fn none(part: &'a PackedPart, ray: &'a LocalRay) -> Self {
        Self { part, ray, nearby: SmallVec::new(), departed: SmallVec::new() }
    }

    pub fn new(part: &'a PackedPart, ray: &'a LocalRay) -> Self {
        let mut departure = Self::none(part, ray);
        if ray.near < ray.start || ray.start.abs() > part.space.radius {
            return departure;
        }
        departure.nearby = around::sheets(part, ray, ray.start);
        let named = departure.nearby.iter().find(|own| own.face == ray.from_face.0);
        for own in &departure.nearby {
            let is_in_cell = || around::is_within(part, own.cell, ray, ray.start, 0.0);
            let is_departed = match named {
                _ if departure.departed_of(own.cell).is_some() => false,
                Some(named) if named.solid == own.solid => own.face == named.face,
                None if ray.from_face != FromFace::ELSEWHERE => {
                    own.height.abs() < own.on_height && is_in_cell()
                }
                // A face of another solid is left too, but only if it coincides with the one that is named.
                _ => {
                    own.height.abs() <= SAME_ZERO + f64::from(part.sheet_of(own.cell).deviation)
                        && is_in_cell()
                }
            };
            if is_departed {
                let departed = departure.leave(own, named.is_some_and(|named| named.solid == own.solid));
                departure.departed.push(departed);
            }
        }
        departure
    }

    fn leave(&self, own: &Nearby, is_named: bool) -> DepartedSheet {
        /// Over a step this long, a tangent ray leaves a curved sheet by more than rounding.
        const STEP: f64 = 1e-6;
        /// Above this cosine, no curvature outweighs the slope over that step.
        const STEEP: f64 = 1e-2;
        const ROUNDING: f64 = 16.0 * f64::EPSILON;
        let Self { part, ray, .. } = *self;
        let rise = match own.cosine.abs() > STEEP || part.cells[own.cell].is_solid_seal {
            true => own.cosine,
            false => {
                let [(first, gradient), (next, _)] =
                    [0.0, STEP].map(|step| part.sheet_of(own.cell).q.evaluate(ray.at(ray.start + step)));
                (next - first) / gradient.length()
            }
        };
        let sign = i8::from(rise > ROUNDING) - i8::from(rise < -ROUNDING);
        let side = sign * own.outward;
        let clear_height =
            CLEAR_HEIGHT * part.reach.max(part.sheet_of(own.cell).deviation.into()) + SAME_ZERO;
        let others = self.nearby.iter().filter(|other| other.solid == own.solid);
        // An origin on this sheet's overhang is beyond the next face, and the ray may come back through that.
        let sheets = others.clone().filter(|other| !part.cells[other.cell].is_solid_seal);
        let behind =
            sheets.filter(|other| side != 0 && other.sense() == side && other.height * other.cosine < 0.0);
        let length = behind
            .map(|other| -2.0 * other.height / other.cosine)
            .fold(clear_height / own.cosine.abs(), f64::max);
        let is_tie =
            |other: &Nearby| other.height.abs() <= AT_ORIGIN && other.normal.dot(own.normal).abs() < PARALLEL;
        DepartedSheet {
            at_origin: *own,
            sign,
            clear_from: ray.start + length,
            is_tied: !is_named && others.clone().any(is_tie),
        }
    }

    /// The sheet that is left among those of a cell's solid.
    fn departed_of(&self, cell: usize) -> Option<&DepartedSheet> {
        self.departed.iter().find(|departed| departed.at_origin.solid == self.part.sheet_of(cell).solid)
    }

    /// The side of the solids that the ray goes to, as for [`DepartedSheet::side`].
    pub fn side(&self) -> i8 {
        self.departed.iter().map(DepartedSheet::side).filter(|&side| side != 0).min().unwrap_or(0)
    }

    /// Whether a hit is so near to the start that this rule has judged its sense.
    pub fn covers(&self, cell: u32, s: f64) -> bool {
        let cell = (cell & !RawHit::FLAGS) as usize;
        !self.part.cells[cell].is_solid_seal
            && self
                .departed_of(cell)
                .is_some_and(|departed| departed.side() != 0 && self.is_near_start(departed, cell, s))
    }

    /// Whether the ray's range begins at its origin, but for a least t that only guards against rounding.
    pub fn begins_at_origin(&self) -> bool {
        self.ray.near - self.ray.start <= 10.0 * SAME_ZERO
    }

    /// A contact as a possible hit, or none if it is with the surface that is left. `holds_start` is whether it is in
    /// the run that holds the start of the ray's range.
    pub fn counted(&self, contact: &Contact, holds_start: bool) -> Option<Contact> {
        /// A band that is entered within this fraction of the part's reach was as good as started in.
        const NEWLY: f64 = 0.01;
        let Self { part, ray, .. } = *self;
        let is_entered = contact.is_entered && contact.from > ray.near + NEWLY * part.reach;
        let Some(departed) = self
            .departed_of(contact.cell)
            .filter(|departed| holds_start || self.is_near_start(departed, contact.cell, contact.from))
        else {
            return (!holds_start || contact.crossing.is_some() || is_entered).then_some(*contact);
        };
        let s = contact.crossing.unwrap_or(contact.from);
        let crosses = contact.crossing.is_some_and(|s| s > ray.start + AT_ORIGIN);
        match self.heading(departed, contact.cell, s, contact.rises, contact.crossing.is_some()) {
            Heading::Leaving => None,
            _ if crosses || !holds_start => Some(*contact),
            Heading::Unrelated => is_entered.then_some(*contact),
            Heading::Returning => {
                // A ray that started behind the zero set may turn back without ever crossing it. Its chord is then
                // about as long after the turn as before.
                let is_lost = contact.recedes
                    && contact.crossing.is_none()
                    && contact.to - contact.from > SAME_ZERO
                    && (contact.from > ray.near || self.begins_at_origin());
                let closest = ((2.0 * contact.from - ray.near).min(contact.to), contact.closest.1);
                (is_lost && self.twin_sign(departed, contact.cell, s, false).is_some())
                    .then_some(Contact { closest, ..*contact })
            }
        }
    }

    fn heading(&self, departed: &DepartedSheet, cell: usize, s: f64, rises: bool, is_zero: bool) -> Heading {
        // A seal cannot say which way it is crossed. If the ray is lost through one, `sense::catch_leak` finds out.
        if self.part.cells[cell].is_solid_seal && departed.side() != 0 {
            return Heading::Leaving;
        }
        let own = if rises { 1 } else { -1 };
        let along = match departed.side() {
            0 => self.twin_sign(departed, cell, s, is_zero).map(|sign| own * sign * departed.sign),
            side => Some(own * self.part.cells[cell].outward * side),
        };
        match along {
            Some(0..) => Heading::Leaving,
            Some(_) => Heading::Returning,
            None => Heading::Unrelated,
        }
    }

    fn twin_sign(&self, departed: &DepartedSheet, cell: usize, s: f64, is_zero: bool) -> Option<i8> {
        nearby::twin_sign(self.part, [departed.at_origin.cell, cell], self.ray, (s, is_zero), PARALLEL)
    }

    /// Whether some contacts near the start are only with overhangs of the solid that is left: the ray is still on its own
    /// side in the `free` interval after them.
    pub fn only_dips(&self, contacts: &[Contact], [from, to]: [f64; 2]) -> bool {
        let Self { part, ray, .. } = *self;
        let Some(departed) = self.departed_of(contacts[0].cell).filter(|departed| departed.side() != 0)
        else {
            return false;
        };
        let is_overhang = |contact: &Contact| {
            part.sheet_of(contact.cell).solid == departed.at_origin.solid
                && self.is_near_start(departed, contact.cell, contact.from)
                && !around::is_deep(part, contact.cell, ray, contact.closest.0)
        };
        from < to
            && contacts.iter().all(is_overhang)
            && side::of_point(part, departed.at_origin.solid, ray.at(from.midpoint(to)), ray.direction)
                == Some(departed.side())
    }

    /// The farthest that the rule reaches along the ray.
    pub fn clear_from(&self) -> f64 {
        self.departed.iter().map(|departed| departed.clear_from).fold(f64::MIN, f64::max)
    }

    /// Whether the ray heads away from every face of the solids that it leaves, so that it cannot be lost at the start.
    pub fn heads_away(&self) -> bool {
        let heads_back = |own: &Nearby| {
            self.departed_of(own.cell).is_some_and(|departed| {
                own.sense() != departed.side() || self.part.cells[own.cell].is_solid_seal
            })
        };
        !self.nearby.iter().any(heads_back)
    }

    /// Whether the ray leaves just one sheet, and all around that are the same smooth surface, so that it is at no edge.
    pub fn is_smooth(&self) -> bool {
        let [departed] = &self.departed[..] else { return false };
        let own = &departed.at_origin;
        self.nearby.iter().all(|other| {
            other.solid == own.solid
                && f64::from(other.outward * own.outward) * other.normal.dot(own.normal) > PARALLEL
        })
    }

    /// Whether it also leaves so steeply that it is out of the bands while it is still among those sheets.
    pub fn is_clear_at_once(&self) -> bool {
        self.is_smooth() && self.departed[0].at_origin.cosine.abs() * CLEAR_HEIGHT > 1.0
    }

    /// Whether a candidate of the quick tests is the surface that is left.
    pub fn is_leaving(&self, cell: usize, &Candidate { closest, slope, is_zero, .. }: &Candidate) -> bool {
        !self.part.cells[cell].is_solid_seal
            && self.departed_of(cell).is_some_and(|departed| {
                self.is_near_start(departed, cell, closest)
                    && self.heading(departed, cell, closest, slope > 0.0, is_zero) == Heading::Leaving
            })
    }

    /// Whether a point of the ray, in a cell, is still among the sheets around its origin.
    fn is_near_start(&self, departed: &DepartedSheet, cell: usize, s: f64) -> bool {
        let Self { part, ray, .. } = *self;
        let is_around = || self.nearby.iter().any(|own| own.face == part.sheet_of(cell).face);
        let is_low =
            || Nearby::new(part, departed.at_origin.cell, ray, s).height.abs() <= CLEAR_HEIGHT * part.reach;
        s <= departed.clear_from && (is_around() || is_low())
    }
}
