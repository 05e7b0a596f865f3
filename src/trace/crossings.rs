//! Every place where a ray comes within a band, and whether it surely crosses the surface there.
//!
//! A ray that goes through a band from one side to the other, all the while above or below the cell's own
//! fragment, crosses that fragment an odd number of times. One that leaves on the side that it came from crosses
//! it an even number of times. Near a fragment's boundary, nothing is sure.

use fearless_simd::prelude::*;
use glam::DVec3;

use super::cell::candidate::Candidate;
use super::cell::packed::PackedPart;
use super::contact::{Contact, Split};
use super::kernel::classify::{IntervalClass, classify_interval};
use super::local_ray::LocalRay;
use super::ray_state::AT_START;
use super::{contact, intervals};

/// An interval that holds a ray's passage through one cell's band. It may be a little longer than that.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BandCrossing {
    /// The ray's t at its ends, and at its sign change or else its closest approach.
    pub from: f64,
    pub to: f64,
    pub t: f64,
    /// 0 at a sign change, and otherwise the least |q| as a fraction of the band.
    pub miss: f64,
    /// Whether the surface is crossed an odd number of times, where that is sure.
    pub is_odd: Option<bool>,
    /// The face's index in its part.
    pub face: usize,
    pub(super) cell: u32,
}

/// Appends every passage of a ray through a band of a part.
#[inline(never)]
pub(super) fn find<S: Simd>(simd: S, part: &PackedPart, ray: &LocalRay, crossings: &mut Vec<BandCrossing>) {
    let mut visit = |cell: usize, [from, to]: [f32; 2]| {
        let interval = [f64::from(from).max(ray.near), f64::from(to).min(ray.far)];
        if interval[0] < interval[1] && !add_quickly(simd, part, cell, ray, interval, crossings) {
            let mut contacts = Vec::new();
            contact::add_contacts(part, ray, cell, interval, Split::No, &mut contacts);
            crossings.extend(contacts.iter().map(|contact| band_crossing(part, ray, contact)));
        }
        f32::INFINITY
    };
    intervals::for_intervals(simd, part, ray, &mut visit);
}

/// Appends an interval's crossing, if any, by the quick tests. False if those cannot tell.
#[inline(always)]
fn add_quickly<S: Simd>(
    simd: S,
    part: &PackedPart,
    cell: usize,
    ray: &LocalRay,
    [from, to]: [f64; 2],
    crossings: &mut Vec<BandCrossing>,
) -> bool {
    let Candidate { closest, spread, is_zero, .. } =
        match classify_interval(simd, &part.sheet_of(cell).q, part.cells[cell].band, ray, [from, to]) {
            IntervalClass::Empty => return true,
            IntervalClass::Unknown(_) => return false,
            IntervalClass::Monotone(monotone) => Candidate::new(ray, part.reach, [from, to], &monotone),
        };
    let masks = intervals::clip_at(simd, part, cell, ray, [closest, spread]);
    let sheet = part.sheet_of(cell);
    let is_sure = is_zero
        && masks.is_inside & masks.is_deep != 0
        && closest - spread > ray.near + AT_START
        && !sheet.is_seal;
    if is_sure {
        let [from, to, t] = [closest - spread, closest + spread, closest].map(|s| ray.t(s));
        crossings.push(BandCrossing {
            from,
            to,
            t,
            miss: 0.0,
            is_odd: Some(true),
            face: sheet.face as usize,
            cell: cell as u32,
        });
    }
    is_sure || masks.may_touch == 0
}

fn band_crossing(part: &PackedPart, ray: &LocalRay, contact: &Contact) -> BandCrossing {
    /// A contact ends at the band's border if |q| is this fraction of the band there.
    const BORDER: f64 = 0.99;
    let sheet = part.sheet_of(contact.cell);
    let packed = &part.cells[contact.cell];
    let cell = part.cell(contact.cell);
    let ends = [contact.from, contact.to].map(|s| ray.at(s));
    let [first, last] = ends.map(|end| sheet.q.evaluate(end).0 / f64::from(packed.band));
    let ([start, end], scale): ([DVec3; 2], _) =
        (ends.map(|end| cell.frame.local(end)), cell.frame.matrix.row(0).length());
    let is_deep = || {
        contact::portions(&cell, start, end - start, part.reach * scale * f64::from(packed.clip.secant()))[..]
            == [[0.0, 1.0]]
    };
    let is_sure = packed.band > 0.0
        && first.abs().min(last.abs()) >= BORDER
        && contact.from > ray.near
        && !(sheet.is_seal || cell.is_tip)
        && is_deep();
    let [from, to, t] = [contact.from, contact.to, contact.closest.0].map(|s| ray.t(s));
    BandCrossing {
        from,
        to,
        t,
        miss: contact.closest.1,
        is_odd: is_sure.then_some(first * last < 0.0),
        face: sheet.face as usize,
        cell: contact.cell as u32,
    }
}
