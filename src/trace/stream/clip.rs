//! Clipping a stream's candidates against their cells.
//!
//! One candidate's steps make a long chain, with branches on the kind of footprint. So each step is taken for a burst of
//! candidates in turn, which lets the processor overlap them.

use fearless_simd::{f32x4, f32x8, mask32x8, prelude::*, u32x8};

use super::queue::{BURST, SLOTS};
use super::slot::{Pending, Slot};
use crate::bvh::WIDTH;
use crate::trace::cell::candidate::{CellPoint, ClipMasks};
use crate::trace::cell::clip::{BoundaryDistance, PackedClip};
use crate::trace::cell::packed::PackedPart;
use crate::trace::kernel::lanes::{bits, inlined, splat};

/// A point to be tested against a footprint.
#[derive(Clone, Copy, Default)]
struct FootprintQuery<'a> {
    clip: PackedClip,
    numbers: &'a [f32],
    point: [f32; 2],
    enough: f32,
}

/// Clips some candidates, and updates their rays' states.
#[inline(always)]
pub(super) fn clip<S: Simd>(
    simd: S,
    parts: &[PackedPart],
    slots: &mut [Slot; SLOTS],
    candidates: &[Pending],
) {
    let mut queries = [FootprintQuery::default(); BURST];
    let column = [0.0; BURST];
    let mut points = CellPoint {
        sideways: column,
        upward: column,
        spread: column,
        reach: column,
        scale: column,
        secant: column,
        layer_secant: column,
    };
    let mut depths = column;
    for candidates in candidates.chunks(BURST) {
        let mut regions = 0;
        let mut gridded = 0;
        for (k, (Pending { candidate, cell, slot }, query)) in candidates.iter().zip(&mut queries).enumerate()
        {
            let Slot { ray, part, .. } = &slots[usize::from(*slot) % SLOTS];
            let part = &parts[*part as usize];
            let point = splat(simd, ray.at(candidate.closest).as_vec3().into());
            let spread = f32x4::splat(simd, candidate.spread as f32);
            let (own, [x, y]) = CellPoint::new(part, *cell as usize, point, spread);
            let clip = part.cells[*cell as usize].clip;
            *query = FootprintQuery {
                clip,
                numbers: &part.clip_data,
                point: [x[0], y[0]],
                enough: own.enough()[0],
            };
            regions |= u64::from(clip.is_region()) << k;
            gridded |= u64::from(clip.has_grid()) << k;
            points.sideways[k] = own.sideways[0];
            points.upward[k] = own.upward[0];
            points.spread[k] = own.spread[0];
            points.reach[k] = own.reach[0];
            points.scale[k] = own.scale[0];
            points.secant[k] = own.secant[0];
            points.layer_secant[k] = own.layer_secant[0];
        }
        for k in bits(!regions & ((1 << candidates.len()) - 1)).map(|k| k % BURST) {
            depths[k] = queries[k].clip.depth_in_walls(simd, queries[k].numbers, queries[k].point);
        }
        for k in bits(gridded).map(|k| k % BURST) {
            let part = &parts[slots[usize::from(candidates[k].slot) % SLOTS].part as usize];
            depths[k] = part.grid_depth(&queries[k].clip, queries[k].point, queries[k].enough);
            regions &= !(u64::from(depths[k] != 0.0) << k);
        }
        if regions != 0 {
            depths_in_regions(simd, &queries, regions, &mut depths);
        }

        let mut masks = ClipMasks { is_inside: 0, is_deep: 0, may_be_inside: 0, may_touch: 0 };
        for first in (0..BURST).step_by(WIDTH) {
            let lanes = inlined(
                #[inline(always)]
                |column: &[f32; BURST]| f32x8::from_slice(simd, &column[first..][..WIDTH]),
            );
            let own = CellPoint {
                sideways: lanes(&points.sideways),
                upward: lanes(&points.upward),
                spread: lanes(&points.spread),
                reach: lanes(&points.reach),
                scale: lanes(&points.scale),
                secant: lanes(&points.secant),
                layer_secant: lanes(&points.layer_secant),
            }
            .masks(lanes(&depths));
            masks.is_inside |= own.is_inside << first;
            masks.is_deep |= own.is_deep << first;
            masks.may_be_inside |= own.may_be_inside << first;
            masks.may_touch |= own.may_touch << first;
        }
        for k in bits(masks.may_touch & ((1 << candidates.len()) - 1)) {
            let Pending { candidate, cell, slot } = &candidates[k];
            let Slot { ray, state, part, .. } = &mut slots[usize::from(*slot) % SLOTS];
            state.note(&parts[*part as usize], *cell as usize, ray, candidate, masks.lane(k));
        }
    }
}

/// Writes the depths of the queries that have a bit in `regions`, eight groups of arcs of each at a time.
#[inline(always)]
fn depths_in_regions<S: Simd>(
    simd: S,
    queries: &[FootprintQuery; BURST],
    regions: u64,
    depths: &mut [f32; BURST],
) {
    const PAIRS: usize = BURST * WIDTH;
    let mut distances = [BoundaryDistance::NONE; BURST];
    let mut near = [0u8; BURST];
    // A query's number and that of one of its groups, from `first` on.
    let mut pairs = [0; PAIRS + WIDTH];
    let mut results = [BoundaryDistance::NONE; BURST];
    let mut open = regions;
    let mut first = 0;
    while open != 0 {
        for k in bits(open).map(|k| k % BURST) {
            let FootprintQuery { clip, numbers, point, enough } = queries[k];
            near[k] = clip.groups_near(simd, numbers, first, point, enough) as u8;
        }
        let mut count = 0;
        for k in bits(std::mem::take(&mut open)).map(|k| k % BURST) {
            let all = u32x8::from_fn(simd, |group| group as u32) + (k * WIDTH) as u32;
            let wanted = all.compress(mask32x8::from_bitmask(simd, near[k].into()));
            wanted.store_slice(&mut pairs[count % PAIRS..][..WIDTH]);
            count += near[k].count_ones() as usize;
            open |= u64::from(queries[k].clip.groups() > first + WIDTH) << k;
        }
        for pairs in pairs[..count].chunks(BURST) {
            for (&pair, result) in pairs.iter().zip(&mut results) {
                let FootprintQuery { clip, numbers, point, .. } = queries[pair as usize / WIDTH % BURST];
                *result = clip.relate_group(simd, numbers, first + pair as usize % WIDTH, point);
            }
            for (&pair, &result) in pairs.iter().zip(&results) {
                let nearest = &mut distances[pair as usize / WIDTH % BURST];
                *nearest = nearest.and(result);
            }
        }
        first += WIDTH;
    }
    for k in bits(regions).map(|k| k % BURST) {
        depths[k] = queries[k].clip.depth_from(queries[k].numbers, distances[k]);
    }
}
