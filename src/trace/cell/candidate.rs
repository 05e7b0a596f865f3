//! Candidates for a hit, and where they lie in their cells.
//!
//! On an interval where q is monotone, the ray is within the band only near the point where |q| is least. So the
//! ball around that point is clipped against the cell. A long passage, of a ray that grazes, is clipped as a segment.

use fearless_simd::{dispatch, f32x16, prelude::*};

use super::obb::CellObb;
use super::packed::PackedPart;
use crate::bvh::PADDING;
use crate::trace::kernel::classify::MonotoneInterval;
use crate::trace::kernel::lanes::{advanced, inlined, larger, splat};
use crate::trace::local_ray::LocalRay;

/// A possible hit: where |q| is least, on an interval where q is monotone.
#[derive(Clone, Copy, Default)]
pub(crate) struct Candidate {
    pub closest: f64,
    /// The ray is within the band no farther than this from `closest`.
    pub spread: f64,
    /// And not before this.
    pub first: f64,
    /// q's derivative along the ray, at the interval's start. Only its sign counts if `at_origin` is infinite.
    pub slope: f32,
    /// q at the ray's origin, if the interval starts within the part's reach of that. Otherwise infinity.
    pub at_origin: f32,
    /// Whether `closest` is a root, and not an end of the interval.
    pub is_zero: bool,
}

impl Candidate {
    /// That of an interval on which q is monotone.
    #[inline(always)]
    pub fn new(ray: &LocalRay, reach: f64, [from, to]: [f64; 2], monotone: &MonotoneInterval) -> Self {
        let length = to - from;
        let closest = from + monotone.closest * length;
        let spread = monotone.spread * length;
        Self {
            closest,
            spread,
            first: Self::first(closest, spread, from, reach),
            is_zero: monotone.is_zero,
            ..Self::at_start(ray, reach, from, [monotone.value, monotone.slope / length])
        }
    }

    /// The start of an interval, where q has this value and this derivative.
    #[inline(always)]
    pub fn at_start(ray: &LocalRay, reach: f64, from: f64, [value, slope]: [f64; 2]) -> Self {
        let gap = from - ray.start;
        let at_origin = if (0.0..=reach).contains(&gap) { value - slope * gap } else { f64::INFINITY };
        Self {
            closest: from,
            spread: 0.0,
            first: from,
            slope: slope as f32,
            at_origin: at_origin as f32,
            is_zero: false,
        }
    }

    /// Where a passage can begin, on an interval that starts at `from`. It may be up to the part's `reach` before that,
    /// so that a cell which is entered just after the ray's origin still counts as at the start.
    #[inline(always)]
    pub fn first(closest: f64, spread: f64, from: f64, reach: f64) -> f64 {
        larger(closest - spread, from - reach)
    }
}

/// A candidate's position in its cell, one in each lane. Lengths are in the cell's frame, unless noted.
#[derive(Clone, Copy)]
pub(crate) struct CellPoint<V> {
    /// As [`CellObb::depths`].
    pub sideways: V,
    pub upward: V,
    /// The candidate's spread and the part's reach, in the tracer's unit.
    pub spread: V,
    pub reach: V,
    /// The length of the tracer's unit.
    pub scale: V,
    /// The secants of the footprint and of the layer.
    pub secant: V,
    pub layer_secant: V,
}

/// Where candidates lie in their cell, with a bit for each lane.
#[derive(Clone, Copy)]
pub(crate) struct ClipMasks {
    /// A zero here is a crossing.
    pub is_inside: u64,
    /// The whole passage is above or below the fragment itself.
    pub is_deep: u64,
    /// It is inside the cell to within rounding, so a zero here may be a crossing.
    pub may_be_inside: u64,
    /// The band here may reach into the cell.
    pub may_touch: u64,
}

impl ClipMasks {
    /// Those of one lane alone.
    #[inline(always)]
    pub fn lane(self, k: usize) -> Self {
        Self {
            is_inside: self.is_inside >> k & 1,
            is_deep: self.is_deep >> k & 1,
            may_be_inside: self.may_be_inside >> k & 1,
            may_touch: self.may_touch >> k & 1,
        }
    }
}

impl<V> CellPoint<V> {
    /// For points of the tracer's space. Also returns their x and y in the cell.
    #[inline(always)]
    pub fn new<S: Simd>(part: &PackedPart, cell: usize, point: [V; 3], spread: V) -> (Self, [V; 2])
    where
        V: SimdFloat<S, Element = f32>,
    {
        let splat = inlined(
            #[inline(always)]
            |x: f32| V::splat(spread.token(), x),
        );
        let obb: CellObb<V> = part.obb(cell, splat);
        let local = obb.local(point);
        let [sideways, upward] = obb.depths(local);
        let reach = splat(part.reach as f32);
        let secant = splat(part.cells[cell].clip.secant());
        let point =
            Self { sideways, upward, spread, reach, scale: obb.scale, secant, layer_secant: obb.secant };
        (point, [local[0], local[1]])
    }

    /// The depth inside or outside a footprint beyond which its exact value no longer matters.
    #[inline(always)]
    pub fn enough<S: Simd>(&self) -> V
    where
        V: SimdFloat<S, Element = f32>,
    {
        (self.spread + (self.reach + PADDING)) * self.scale * self.secant
    }

    /// `depth` is the point's in the footprint.
    #[inline(always)]
    pub fn masks<S: Simd>(&self, depth: V) -> ClipMasks
    where
        V: SimdFloat<S, Element = f32>,
    {
        let sideways = self.sideways.min(depth);
        let error = self.scale * PADDING;
        let is_within = inlined(
            #[inline(always)]
            |by: V| {
                (sideways.simd_ge(by * self.secant) & self.upward.simd_ge(by * self.layer_secant))
                    .to_bitmask()
            },
        );
        // A long passage must stay above or below the fragment itself, or it could leave the tolerance and return.
        let is_deep = sideways.simd_ge(self.enough());
        ClipMasks {
            is_inside: is_within(error) & (self.spread.simd_le(self.reach) | is_deep).to_bitmask(),
            is_deep: is_deep.to_bitmask(),
            may_be_inside: is_within(-error),
            may_touch: is_within(-self.spread.mul_add(self.scale, error)),
        }
    }
}

/// Clips the `active` ones of sixteen points against one cell.
#[inline(always)]
pub(crate) fn clip_lanes<S: Simd>(
    part: &PackedPart,
    cell: usize,
    points: [f32x16<S>; 3],
    spread: f32x16<S>,
    active: u64,
) -> ClipMasks {
    let (point, local) = CellPoint::new(part, cell, points, spread);
    point.masks(part.cells[cell].clip.depths(&part.clip_data, local, active, point.enough()))
}

/// Where a ray's passage through a band lies.
#[derive(PartialEq)]
pub(crate) enum PassageClass {
    /// Up to its candidate it is above or below the cell's own fragment, and the candidate is inside the cell.
    Deep,
    /// The candidate is inside the cell, beside its boundary. The passage does not leave the cell before that, or else
    /// enters it no sooner than the part's reach before.
    Inside,
    Outside,
    /// It is not in the cell before this parameter of the ray, and no more is known.
    Unsure(f64),
}

/// Clips a passage, given by the ray's parameters at its start, its candidate and its end.
#[inline(never)]
pub(crate) fn locate(
    part: &PackedPart,
    cell: usize,
    ray: &LocalRay,
    [first, closest, last]: [f64; 3],
) -> PassageClass {
    let before = clip_segment(part, cell, ray, [first, closest]);
    let ends_inside = before.masks.is_inside >> (SAMPLES - 1) != 0;
    let clear_balls = before.masks.may_touch.trailing_zeros().min(SAMPLES);
    let clear_fraction = ((f64::from(clear_balls) - 0.5) / f64::from(SAMPLES - 1)).clamp(0.0, 1.0);
    let entry = first + clear_fraction * (closest - first);
    if ends_inside && before.masks.is_deep.count_ones() == SAMPLES {
        PassageClass::Deep
    } else if ends_inside && (before.held.count_ones() == SAMPLES || closest <= entry + part.reach) {
        PassageClass::Inside
    } else if clear_balls == SAMPLES && clip_segment(part, cell, ray, [closest, last]).masks.may_touch == 0 {
        PassageClass::Outside
    } else {
        PassageClass::Unsure(entry)
    }
}

/// Whether a point of a ray is in a cell, to within rounding.
pub(crate) fn may_hold(part: &PackedPart, cell: usize, ray: &LocalRay, s: f64) -> bool {
    clip_segment(part, cell, ray, [s, s]).masks.may_touch != 0
}

const SAMPLES: u32 = 16;

/// Where a row of balls lies in a cell.
struct SegmentMasks {
    masks: ClipMasks,
    /// A bit for each ball that is wholly within the cell's sides.
    held: u64,
}

/// Clips a row of balls that together hold a segment of a ray. The last is centred on its end.
#[inline(never)]
fn clip_segment(part: &PackedPart, cell: usize, ray: &LocalRay, [from, to]: [f64; 2]) -> SegmentMasks {
    #[inline(always)]
    fn in_lanes<S: Simd>(
        simd: S,
        part: &PackedPart,
        cell: usize,
        ray: &LocalRay,
        [from, to]: [f64; 2],
    ) -> SegmentMasks {
        let step = ((to - from) / f64::from(SAMPLES - 1)) as f32;
        let back = f32x16::from_fn(simd, |k| k as f32 - (SAMPLES - 1) as f32) * step;
        let end = splat(simd, ray.at(to).as_vec3().into());
        let points = advanced(&end, &splat(simd, ray.direction.as_vec3().into()), back);
        let (point, local) = CellPoint::new(part, cell, points, f32x16::splat(simd, 0.5 * step.abs()));
        let depth = part.cells[cell].clip.depths(&part.clip_data, local, (1 << SAMPLES) - 1, point.enough());
        let radius = (point.spread + PADDING) * point.scale * point.secant;
        SegmentMasks {
            masks: point.masks(depth),
            held: point.sideways.min(depth).simd_ge(radius).to_bitmask(),
        }
    }
    dispatch!(part.level, simd => in_lanes(simd, part, cell, ray, [from, to]))
}
