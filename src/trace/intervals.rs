//! One ray's intervals in a part's cells, and the quick tests on them.
//!
//! This is the inner loop of the `single` path. The other paths, and the exact solver, use it for the odd ray.

use fearless_simd::{f32x4, prelude::*};
use glam::DVec3;

use super::cell::candidate::{Candidate, CellPoint, ClipMasks};
use super::cell::packed::PackedPart;
use super::grazing::GrazingPassage;
use super::kernel::classify::{self, IntervalClass, classify_interval};
use super::kernel::lanes::{bits, larger, least, smaller, splat};
use super::kernel::turn::{self, Restriction, Turn};
use super::local_ray::LocalRay;
use super::ray_state::RayState;
use crate::bvh::WIDTH;
use crate::bvh::traverse::{Beam, DepthFirst, LARGEST_BEAM_RADIUS, Stack};
use crate::math::bernstein::{range, subdivide};
use crate::math::roots::{Coefficients, bracketed_root};

/// Tells which candidates in which cells to pass over, if any.
pub(super) type Ignore<'a> = Option<&'a dyn Fn(usize, &Candidate) -> bool>;

/// Updates a ray's state with its interval in one cell.
#[inline(always)]
pub(super) fn follow<S: Simd>(
    simd: S,
    part: &PackedPart,
    cell: usize,
    ray: &LocalRay,
    [from, to]: [f32; 2],
    state: &mut RayState,
    ignore: Ignore,
) {
    /// After so many divisions, an interval is left to [`halve`].
    const DIVISIONS: usize = 3;
    let interval = [larger(from.into(), ray.near), smaller(to.into(), ray.far)];
    divide(simd, part, cell, ray, (interval, DIVISIONS), state, ignore);
}

/// The same with the commonest case inlined, in which q is monotone.
#[inline(always)]
pub(super) fn follow_quickly<S: Simd>(
    simd: S,
    part: &PackedPart,
    cell: usize,
    ray: &LocalRay,
    interval: [f32; 2],
    state: &mut RayState,
) {
    let from = larger(interval[0].into(), ray.near);
    let to = smaller(interval[1].into(), smaller(ray.far, state.crossing));
    if to <= from {
        return;
    }
    let packed = &part.cells[cell];
    match classify::of_degree(
        simd,
        packed.degree.into(),
        &part.sheet_of(cell).q,
        packed.band,
        ray,
        [from, to],
    ) {
        IntervalClass::Empty => {}
        IntervalClass::Monotone(monotone) => {
            let candidate = Candidate::new(ray, part.reach, [from, to], &monotone);
            let masks = clip(simd, part, cell, ray, [candidate.closest, candidate.spread]);
            state.note(part, cell, ray, &candidate, masks);
        }
        IntervalClass::Unknown(_) => follow(simd, part, cell, ray, interval, state, None),
    }
}

/// The same for an interval that may be divided so many more times, until q is monotone on each part.
#[inline(never)]
fn divide<S: Simd>(
    simd: S,
    part: &PackedPart,
    cell: usize,
    ray: &LocalRay,
    ([from, to], divisions): ([f64; 2], usize),
    state: &mut RayState,
    ignore: Ignore,
) {
    let to = smaller(to, state.crossing);
    if to <= from {
        return;
    }
    let length = to - from;
    let band = part.cells[cell].band;
    let ascending = match classify_interval(simd, &part.sheet_of(cell).q, band, ray, [from, to]) {
        IntervalClass::Empty => return,
        IntervalClass::Monotone(monotone) => {
            let candidate = Candidate::new(ray, part.reach, [from, to], &monotone);
            return offer(simd, part, cell, ray, &candidate, state, ignore);
        }
        IntervalClass::Unknown(Some(ascending))
            if divisions > 0 && part.sheet_of(cell).q.polynomial.degree > 1 =>
        {
            ascending
        }
        IntervalClass::Unknown(_) => return halve(simd, part, cell, ray, [from, to], state, ignore),
    };
    let restriction = Restriction { ascending, from, length, band: band.into() };
    let [before, after] = match turn::find(simd, &[restriction])[0] {
        Turn::Empty => return,
        Turn::Beyond(cuts) => cuts,
        Turn::Grazing(turn) => {
            let passage = GrazingPassage::new(part, cell, ray, &restriction, turn);
            return if ignore.is_some() { passage.doubt(state) } else { passage.settle(state) };
        }
        // On so short an interval, as at an apex, subdivision rarely helps. Leave it to the exact solver.
        Turn::Unknown if length <= 4.0 * part.reach && band > 0.0 && from > ray.near => {
            return state.doubt(part, ray, from, Some(from));
        }
        Turn::Unknown => [from.midpoint(to); 2],
    };
    for interval in [[from, before], [after, to]] {
        divide(simd, part, cell, ray, (interval, divisions - 1), state, ignore);
    }
}

/// Clips a candidate, and updates the ray's state with it.
#[inline(never)]
fn offer<S: Simd>(
    simd: S,
    part: &PackedPart,
    cell: usize,
    ray: &LocalRay,
    candidate: &Candidate,
    state: &mut RayState,
    ignore: Ignore,
) {
    if ignore.is_some_and(|ignore| ignore(cell, candidate)) {
        return;
    }
    simd.vectorize(
        #[inline(always)]
        || {
            let masks = clip(simd, part, cell, ray, [candidate.closest, candidate.spread]);
            state.note(part, cell, ray, candidate, masks);
        },
    );
}

/// Offers each interval of a ray that lies in a cell's padded box and layer to `visit`, roughly nearest first. That
/// returns how far the ray still matters.
#[inline(never)]
pub(super) fn for_intervals<S: Simd>(simd: S, part: &PackedPart, ray: &LocalRay, visit: &mut Visit) {
    simd.vectorize(
        #[inline(always)]
        || walk(simd, part, &ray.beam(), visit),
    );
}

type Visit<'a> = dyn FnMut(usize, [f32; 2]) -> f32 + 'a;

/// As [`for_intervals`], inlined.
#[inline(always)]
pub(super) fn walk<S: Simd>(
    simd: S,
    part: &PackedPart,
    beam: &Beam,
    mut visit: impl FnMut(usize, [f32; 2]) -> f32,
) {
    let mut stack = Stack::new();
    let mut walk = DepthFirst::new(simd, &part.nodes, beam, &mut stack);
    let mut far = beam.far;
    while let Some(child) = walk.next(far) {
        part.prefetch_layers(simd.level(), child);
        let obbs = part.blocks[child.block()].all(simd);
        let box_interval = beam.box_interval(simd, &obbs, far);
        let mut open =
            box_interval.interval[0].simd_le(box_interval.interval[1]).to_bitmask() & child.lanes();
        if open == 0 {
            continue;
        }
        part.prefetch_cell(simd.level(), child.block() * WIDTH + open.trailing_zeros() as usize);
        let mut intervals = [box_interval.interval; 2];
        if open & obbs.has_layer() != 0 {
            intervals = obbs.in_layer(&box_interval);
            let [[a, b], [c, d]] = intervals;
            open = open & a.simd_le(b).to_bitmask() | (open & c.simd_le(d).to_bitmask()) << WIDTH;
        }
        let [[a, b], [c, d]] = intervals;
        let from = a.combine(c).to_array();
        let to = b.combine(d).to_array();
        while let Some(k) = least(&from, open).filter(|&k| from[k] <= far) {
            open &= !(1 << k);
            far = smaller(visit(child.block() * WIDTH + k % WIDTH, [from[k], to[k]]), far);
        }
    }
}

/// Offers each cell whose box may be within `radius` of a point.
#[inline(never)]
pub(super) fn for_cells_near<S: Simd>(
    simd: S,
    part: &PackedPart,
    point: DVec3,
    radius: f64,
    visit: &mut dyn FnMut(usize),
) {
    // A beam of no length, with finite reciprocals for the BVH's slab test.
    let beam = Beam {
        origin: point.as_vec3().into(),
        direction: [1.0; 3],
        inverse: [1.0; 3],
        radius: (radius as f32).min(LARGEST_BEAM_RADIUS),
        near: 0.0,
        far: 0.0,
    };
    simd.vectorize(
        #[inline(always)]
        || {
            let mut stack = Stack::new();
            let mut walk = DepthFirst::new(simd, &part.nodes, &beam, &mut stack);
            while let Some(leaf) = walk.next(0.0) {
                let [entry, exit] =
                    beam.box_interval(simd, &part.blocks[leaf.block()].all(simd), 0.0).interval;
                bits(entry.simd_le(exit).to_bitmask() & leaf.lanes())
                    .for_each(|lane| visit(leaf.block() * WIDTH + lane));
            }
        },
    );
}

/// Clips a point of a ray, given by its parameter and its spread, against a cell.
#[inline(never)]
pub(super) fn clip_at<S: Simd>(
    simd: S,
    part: &PackedPart,
    cell: usize,
    ray: &LocalRay,
    at: [f64; 2],
) -> ClipMasks {
    simd.vectorize(
        #[inline(always)]
        || clip(simd, part, cell, ray, at),
    )
}

#[inline(always)]
fn clip<S: Simd>(
    simd: S,
    part: &PackedPart,
    cell: usize,
    ray: &LocalRay,
    [closest, spread]: [f64; 2],
) -> ClipMasks {
    let point = splat(simd, ray.at(closest).as_vec3().into());
    let (point, [x, y]) = CellPoint::new(part, cell, point, f32x4::splat(simd, spread as f32));
    let clip = &part.cells[cell].clip;
    let enough = point.enough()[0];
    let mut depth = if clip.has_grid() { part.grid_depth(clip, [x[0], y[0]], enough) } else { 0.0 };
    if depth == 0.0 {
        depth = clip.depth(simd, &part.clip_data, [x[0], y[0]], enough);
    }
    point.masks(f32x4::splat(simd, depth))
}

/// Examines an interval for any degree and any number of zeros, by halving it until q is monotone on each part.
#[inline(never)]
pub(super) fn halve<S: Simd>(
    simd: S,
    part: &PackedPart,
    cell: usize,
    ray: &LocalRay,
    [from, to]: [f64; 2],
    state: &mut RayState,
    ignore: Ignore,
) {
    /// After so many, the ray grazes the band, or nearly, and is left to the exact solver.
    const HALVINGS: usize = 7;
    let q = &part.sheet_of(cell).q;
    let band = f64::from(part.cells[cell].band);
    let count = q.polynomial.degree + 1;
    let first =
        q.polynomial.along(q.frame.local(ray.at(from)), q.frame.matrix * ((to - from) * ray.direction));
    let mut waiting: smallvec::SmallVec<[_; HALVINGS + 1]> = smallvec::smallvec![(first, from, to - from, 0)];
    while let Some((mut coefficients, from, length, depth)) =
        waiting.pop().filter(|next| next.1 < state.crossing)
    {
        let values = &mut coefficients[..count];
        let [low, high] = range(values.iter().copied());
        let [least, most] = range(values.windows(2).map(|pair| pair[1] - pair[0]));
        if low > band || high < -band {
            continue;
        }
        if least > 0.0 || most < 0.0 {
            let ends = [values[0], values[count - 1]];
            let slope = least.abs().min(most.abs()) * (count - 1) as f64;
            let is_zero = (ends[0] > 0.0) != (ends[1] > 0.0);
            let fraction =
                if is_zero { bracketed_root(values) } else { f64::from(ends[1].abs() < ends[0].abs()) };
            let closest = from + fraction * length;
            let spread = (band / slope).min(1.0) * length;
            let candidate = Candidate {
                closest,
                spread,
                first: Candidate::first(closest, spread, from, part.reach),
                slope: 1f64.copysign(most) as f32,
                at_origin: f32::INFINITY,
                is_zero,
            };
            offer(simd, part, cell, ray, &candidate, state, ignore);
        } else if depth == HALVINGS || q.polynomial.degree == 1 {
            state.doubt(part, ray, from, Some(from));
        } else {
            let mut below = Coefficients::default();
            subdivide(values, &mut below[..count], 1, 0.5);
            waiting.extend([
                (coefficients, from + 0.5 * length, 0.5 * length, depth + 1),
                (below, from, 0.5 * length, depth + 1),
            ]);
        }
    }
}
