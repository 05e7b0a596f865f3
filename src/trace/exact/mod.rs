//! The exact solver, which says what a hit is. The fast paths hand it the rays that they cannot settle.
//!
//! `first_hit` goes through a ray's contacts, in runs of those that overlap: the hit is the first run's first sign
//! change, or else its closest approach. `leaving` says which contacts belong to the surface that a ray starts on,
//! and do not count. `sense` keeps a ray on its own side of a solid at edges, where sheets overhang. Both ask
//! for the sheets `around` a point, and `side` for its side. docs/method.md argues all of it.

mod around;
mod first_hit;
mod leaving;
mod sense;
mod side;

use fearless_simd::dispatch;

use self::leaving::Departure;
use super::cell::candidate::Candidate;
use super::cell::packed::PackedPart;
use super::intervals;
use super::local_ray::{FromFace, LocalRay};
use super::raw_hit::RawHit;
use super::ray_state::{RayState, SAME_ZERO, Start};

/// The parameter and the cell of a ray's hit in a part, given what the quick tests have found.
#[inline(never)]
pub(super) fn conclude(part: &PackedPart, ray: &LocalRay, any: bool, state: &RayState) -> Option<(f64, u32)> {
    if state.has_plain_start(part, ray) {
        return after_start(part, ray, any, state);
    }
    let departure = Departure::new(part, ray);
    // Most rays plainly get clear of the surface, and the quick tests can do the rest if they pass over that.
    if !state.start.is_grazing && departure.heads_away() {
        let side = departure.side();
        let unnamed = LocalRay { from_face: FromFace::NONE, ..*ray };
        let mut state =
            RayState { start: Start { is_near_edge: false, is_unconfirmed: false, ..state.start }, ..*state };
        if !(state.is_settled(ray) && side != 0 && side == state.start.side && departure.departed.len() == 1)
        {
            state = RayState { start: Start { side, ..Start::FREE }, ..RayState::NOTHING };
            let is_departed = |cell: usize, candidate: &Candidate| departure.is_leaving(cell, candidate);
            dispatch!(part.level, simd => intervals::for_intervals(simd, part, &unnamed, &mut |cell, interval| {
                intervals::follow(simd, part, cell, &unnamed, interval, &mut state, Some(&is_departed));
                state.far(ray, any)
            }));
            if state.start.face != FromFace::NONE {
                return solve(&departure, any);
            }
        }
        // At a solid's edge, the next hit must bear out the ray's side. A hit among the overhangs at the start cannot.
        let is_borne_out = match state.hit() {
            _ if side == 0 => true,
            Some((s, _)) if state.sense(part) == -side => state.is_deep || s > departure.clear_from(),
            Some((s, _)) => s > departure.clear_from() && departure.is_clear_at_once(),
            None => side > 0 || departure.is_clear_at_once(),
        };
        if state.is_settled(&unnamed) && is_borne_out {
            return state.hit();
        }
    }
    solve(&departure, any)
}

/// The hit of a ray, with no help from the quick tests but the intervals.
fn solve(departure: &Departure, any: bool) -> Option<(f64, u32)> {
    let Departure { part, ray, .. } = *departure;
    let found = first_hit::find(departure);
    if let Some(hit) = sense::catch_leak(departure, &found) {
        return Some(hit);
    }
    let hit = found.hit?;
    let is_judged = any || hit.1 & RawHit::NO_SIGN_CHANGE == 0 && departure.covers(hit.1, hit.0);
    Some(if is_judged { hit } else { sense::review(part, ray, hit, departure.side()) })
}

/// The hit of a ray whose start is settled.
fn after_start(part: &PackedPart, ray: &LocalRay, any: bool, state: &RayState) -> Option<(f64, u32)> {
    let crossing = state.hit();
    if state.crossing <= state.uncertain_from || any && crossing.is_some() {
        return crossing;
    }
    // Nothing before `clear_from` is in doubt, and the surface that the ray leaves must not count.
    let near = ray.near.max(state.start.clear_from.into());
    let ray = LocalRay { near, far: ray.far.min(state.crossing + SAME_ZERO), ..*ray };
    let hit = match state.lone_touch(part.reach) {
        Some(touch) => (touch.closest, touch.cell | RawHit::NO_SIGN_CHANGE),
        None if state.crossing.next_down() == state.uncertain_from => crossing?,
        None => {
            // Starting a little before the first passage spares most of the traversal.
            let late = LocalRay { near: near.max(state.free_until() - part.reach), ..ray };
            first_hit::find(&Departure::none(part, &late)).hit.or(crossing)?
        }
    };
    Some(if any { hit } else { sense::review(part, &ray, hit, state.start.side) })
}

/// What the fast paths must agree with.
#[cfg(test)]
pub(super) fn reference(part: &PackedPart, ray: &LocalRay) -> Option<(f64, u32)> {
    solve(&Departure::new(part, ray), false)
}
