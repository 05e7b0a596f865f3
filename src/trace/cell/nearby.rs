//! What a cell's sheet is like at a point of a ray, and whether two sheets are one smooth surface there.

use glam::DVec3;

use super::packed::PackedPart;
use crate::trace::local_ray::LocalRay;

/// A ray that leaves the surface is taken to be clear of it, and of its seams, at this many times the part's reach.
pub(crate) const CLEAR_HEIGHT: f64 = 2.0;

/// The cosine of the angle within which two sheets are taken as one smooth surface: about 8 degrees.
pub(crate) const PARALLEL: f64 = 0.99;

/// What a cell's q is at a point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Nearby {
    pub cell: usize,
    pub face: u32,
    pub solid: u32,
    pub outward: i8,
    /// q over the length of its gradient: an estimate of the signed distance from the zero set.
    pub height: f64,
    /// The cell's `on_level`, as such a distance.
    pub on_height: f64,
    /// The unit gradient, or for a solid's seal the normal of the face beside it; and its cosine with the ray.
    pub normal: DVec3,
    pub cosine: f64,
}

impl Nearby {
    pub fn new(part: &PackedPart, cell: usize, ray: &LocalRay, s: f64) -> Self {
        let sheet = part.sheet_of(cell);
        let packed = &part.cells[cell];
        let (value, gradient) = sheet.q.evaluate(ray.at(s));
        let per_length = gradient.length().max(f64::MIN_POSITIVE).recip();
        let normal = match packed.is_solid_seal {
            true => part.normal_at(cell, &part.foot(cell, ray.at(s))),
            false => gradient * per_length,
        };
        let on_level = if packed.is_solid_seal { packed.band } else { packed.on_level };
        Self {
            cell,
            face: sheet.face,
            solid: sheet.solid,
            outward: packed.outward,
            height: value * per_length,
            on_height: f64::from(on_level) * per_length,
            normal,
            cosine: normal.dot(ray.direction),
        }
    }

    /// 1 if the ray heads out of the solid here, -1 if into it, and 0 if the face bounds none.
    pub fn sense(&self) -> i8 {
        if self.cosine > 0.0 { self.outward } else { -self.outward }
    }
}

/// If a cell's sheet is the same smooth surface as that of the cell that is `left`, at a point of the ray: 1 if their q's
/// have the same sign, or else -1. `is_zero` is whether the point is on the cell's zero set, and `parallel` is the
/// least cosine that counts.
pub(crate) fn twin_sign(
    part: &PackedPart,
    [left, cell]: [usize; 2],
    ray: &LocalRay,
    (s, is_zero): (f64, bool),
    parallel: f64,
) -> Option<i8> {
    let [first, second] = [left, cell].map(|cell| part.sheet_of(cell));
    if first.face == second.face && !(first.is_seal || second.is_seal) {
        return Some(1);
    }
    let compare = |s: f64, is_level: &dyn Fn([f64; 2], f64) -> bool| {
        let [own, other] = [left, cell].map(|cell| Nearby::new(part, cell, ray, s));
        let step = own.on_height.max(first.deviation.into()) + other.on_height.max(second.deviation.into());
        let cosine = own.normal.dot(other.normal);
        (is_level([own.height, other.height], step) && cosine.abs() > parallel)
            .then_some(cosine.signum() as i8)
    };
    let at_point =
        compare(s, &|[own, _], step| own.abs() <= if is_zero { step } else { CLEAR_HEIGHT * part.reach });
    // On a tight bend, q says little so far from its own zero set. Twins at the origin are twins too.
    at_point.or_else(|| compare(ray.start, &|[own, other], step| own.abs().max(other.abs()) <= step))
}
