//! The sheets around a point of a ray.

use fearless_simd::dispatch;
use smallvec::SmallVec;

use crate::trace::cell::nearby::{CLEAR_HEIGHT, Nearby};
use crate::trace::cell::packed::PackedPart;
use crate::trace::intervals;
use crate::trace::local_ray::LocalRay;
use crate::trace::ray_state::SAME_ZERO;

/// The cells whose zero sets may be within twice the part's reach of a point of a ray, the nearest first.
pub(super) fn sheets(part: &PackedPart, ray: &LocalRay, s: f64) -> SmallVec<[Nearby; 4]> {
    let radius = CLEAR_HEIGHT * part.reach + SAME_ZERO;
    let mut found = SmallVec::<[Nearby; 4]>::new();
    let mut visit = |cell: usize| {
        if is_within(part, cell, ray, s, radius) {
            let own = Nearby::new(part, cell, ray, s);
            found.extend(
                (own.height.abs() <= radius + f64::from(part.sheet_of(cell).deviation)).then_some(own),
            );
        }
    };
    dispatch!(part.level, simd => intervals::for_cells_near(simd, part, ray.at(s), radius, &mut visit));
    found.sort_unstable_by(|a, b| a.height.abs().total_cmp(&b.height.abs()).then(a.cell.cmp(&b.cell)));
    found
}

/// Whether a point of a ray may be within `radius` of a cell.
pub(super) fn is_within(part: &PackedPart, cell: usize, ray: &LocalRay, s: f64, radius: f64) -> bool {
    dispatch!(part.level, simd => intervals::clip_at(simd, part, cell, ray, [s, radius])).may_touch != 0
}

/// Whether a point of a ray is surely above or below a cell's own fragment, and not its overhang.
pub(super) fn is_deep(part: &PackedPart, cell: usize, ray: &LocalRay, s: f64) -> bool {
    dispatch!(part.level, simd => intervals::clip_at(simd, part, cell, ray, [s, 0.0])).is_deep != 0
}
