//! Keeping a ray on its own side of a solid, at edges and seams.
//!
//! Sheets overhang their faces by up to the tolerance, and do not meet exactly. So a ray can hit an overhang from
//! behind, or start on one that is already beyond the next face. Either would send a reflected ray to the wrong
//! side. Both are caught by asking which side a point of the ray is on, away from every band.

use super::first_hit::FirstHit;
use super::leaving::{DepartedSheet, Departure};
use super::{around, side};
use crate::trace::cell::nearby::{Nearby, PARALLEL};
use crate::trace::cell::packed::PackedPart;
use crate::trace::local_ray::LocalRay;
use crate::trace::raw_hit::RawHit;
use crate::trace::ray_state::SAME_ZERO;

/// If the ray has leaked through a solid's boundary among the bands at its start, the hit that stops it.
pub(super) fn catch_leak(departure: &Departure, found: &FirstHit) -> Option<(f64, u32)> {
    let Departure { part, ray, .. } = *departure;
    let [from, to] = found.free.filter(|_| departure.begins_at_origin())?;
    let is_lost = |departed: &&DepartedSheet| {
        departed.side() != 0
            && !departed.is_tied
            && !is_borne_out(departure, departed, found)
            && !gets_clear(departure, departed, found)
            && side::of_point(part, departed.at_origin.solid, ray.at(from.midpoint(to)), ray.direction)
                == Some(-departed.side())
    };
    let departed = departure.departed.iter().find(is_lost)?;
    let solid = departed.at_origin.solid;
    let passed = || found.passed.iter().filter(|contact| part.sheet_of(contact.cell).solid == solid);
    let through_face =
        |nearby: &[Nearby], s: f64| Some((s, opposing(nearby, solid, departed.side())?.cell as u32));
    let through_seal = || {
        let seals = passed().filter(|contact| part.cells[contact.cell].is_solid_seal);
        let seal = seals.min_by_key(|seal| !seal.crossing.is_some_and(|s| s > ray.start + SAME_ZERO))?;
        let is_behind = Nearby::new(part, seal.cell, ray, seal.closest.0).sense() == departed.side();
        Some((seal.closest.0, seal.cell as u32 | if is_behind { RawHit::FROM_BEHIND } else { 0 }))
    };
    // A grazing ray can stay in its own face's band as far as an edge, and pass over the next face there.
    let at_edge = || {
        let last = passed().max_by(|a, b| a.to.total_cmp(&b.to))?;
        let across = through_face(&around::sheets(part, ray, last.to), last.to);
        Some(across.unwrap_or((last.to, last.cell as u32 | turned_back(part, last.cell, departed.side()))))
    };
    let (s, cell) = through_face(&departure.nearby, ray.near).or_else(through_seal).or_else(at_edge)?;
    Some((s, cell | RawHit::NO_SIGN_CHANGE))
}

/// Whether the hit is a crossing from the ray's own side of the solid that it leaves, away from every edge.
fn is_borne_out(
    &Departure { part, ray, .. }: &Departure,
    departed: &DepartedSheet,
    found: &FirstHit,
) -> bool {
    found.hit.filter(|hit| hit.1 & RawHit::FLAGS == 0).is_some_and(|(s, cell)| {
        let hit = Nearby::new(part, cell as usize, ray, s);
        hit.solid == departed.at_origin.solid
            && hit.sense() == -departed.side()
            && !part.cells[hit.cell].is_solid_seal
            && around::is_deep(part, hit.cell, ray, s)
    })
}

/// Whether the ray starts on a smooth surface, and leaves its bands on its own side with no edge in sight. Parity must
/// not be asked then, since it is misled where a solid crosses itself.
fn gets_clear(departure: &Departure, departed: &DepartedSheet, found: &FirstHit) -> bool {
    let Departure { part, ray, .. } = *departure;
    let is_below = |sheet: &Nearby| {
        sheet.height * f64::from(sheet.outward * departed.side()) > 0.0 && sheet.sense() == departed.side()
    };
    let last = found.passed.iter().map(|contact| contact.to).reduce(f64::max);
    departure.is_smooth()
        && found.passed.iter().all(|contact| {
            part.cells[contact.cell].sense(contact.rises) == departed.side()
                && !part.cells[contact.cell].is_solid_seal
        })
        && last.is_some_and(|last| around::sheets(part, ray, last).iter().all(is_below))
}

/// A hit, with a normal that faces the side that the ray comes from. If its own does not, it is given to the face
/// across the edge, or else flagged. `known_side` stands in where the ray is too short to ask.
pub(super) fn review(
    part: &PackedPart,
    ray: &LocalRay,
    (s, flagged): (f64, u32),
    known_side: i8,
) -> (f64, u32) {
    /// Below this cosine, the hit is a tangency already.
    const TANGENT: f64 = 1e-7;
    /// Above this cosine, no sheet that is parallel to the one hit has the other sense.
    const STEEP: f64 = 0.15;
    let cell = (flagged & !RawHit::FLAGS) as usize;
    if part.cells[cell].outward == 0 {
        return (s, flagged);
    }
    let own = Nearby::new(part, cell, ray, s);
    let is_seal = part.cells[cell].is_solid_seal;
    let side = || match ray.starts_outside(part.space.radius) {
        true => 1,
        false => side::of_point(part, own.solid, ray.at(ray.near.midpoint(s)), -ray.direction)
            .unwrap_or(known_side),
    };
    if own.cosine.abs() < TANGENT && !is_seal {
        // A ray that has slipped through a seam may touch the zero set from its far side.
        let side = side();
        let is_beyond = own.height * f64::from(own.outward * side) < -SAME_ZERO;
        return (s, if is_beyond { flagged | turned_back(part, cell, side) } else { flagged });
    }
    if ray.starts_outside(part.space.radius) && own.sense() < 0 {
        return (s, flagged);
    }
    let around = around::sheets(part, ray, s);
    let is_smooth =
        |other: &Nearby| f64::from(other.outward * own.outward) * other.normal.dot(own.normal) > PARALLEL;
    if !is_seal
        && own.cosine.abs() > STEEP
        && around.iter().filter(|other| other.solid == own.solid).all(is_smooth)
    {
        return (s, flagged);
    }
    let side = side();
    if own.sense() != side {
        return (s, flagged);
    }
    let side_after =
        || side::of_point(part, own.solid, ray.at(s + 4.0 * part.reach / own.cosine.abs()), ray.direction);
    match opposing(&around, own.solid, side).filter(|_| !is_seal) {
        Some(other) => (s, other.cell as u32 | RawHit::NO_SIGN_CHANGE),
        // The ray does go through, so the solid crosses itself here.
        None if !is_seal && own.cosine.abs() > STEEP && side_after() == Some(-side) => (s, flagged),
        None => (s, flagged | RawHit::FROM_BEHIND),
    }
}

/// The flags of a hit in a cell that is to reflect its ray back to this side of the solid.
fn turned_back(part: &PackedPart, cell: usize, side: i8) -> u32 {
    RawHit::TURNED_BACK | if part.cells[cell].outward * side > 0 { RawHit::TO_POSITIVE } else { 0 }
}

/// The nearest face of a solid that a ray on this side is heading through. A face is judged by its nearest sheet, as
/// it will be for the ray that leaves it.
fn opposing(nearby: &[Nearby], solid: u32, side: i8) -> Option<&Nearby> {
    let is_nearest = |at: usize| nearby[..at].iter().all(|nearer| nearer.face != nearby[at].face);
    let at = (0..nearby.len())
        .find(|&at| nearby[at].solid == solid && nearby[at].sense() == -side && is_nearest(at))?;
    Some(&nearby[at])
}
