//! Small operations on SIMD lanes and bit masks.
//!
//! Everything but [`outlined`] is inlined into its caller, and so takes on the caller's instruction set.

use fearless_simd::{f64x2, f64x8, prelude::*};

use crate::geometry::frame::Frame;
use crate::geometry::ray::Ray;

/// Eight vectors, as their x, y and z.
pub(crate) type Vectors<S> = [f64x8<S>; 3];

/// Runs `work` as a function of its own, with the same instruction set. One function that held every
/// kernel would take minutes to compile.
#[inline(never)]
pub(crate) fn outlined<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}

/// Lets a named closure be `#[inline(always)]`. One that is not inlined has no instruction set, and makes a call for
/// every operation on lanes.
#[inline(always)]
pub(crate) fn inlined<F>(closure: F) -> F {
    closure
}

/// The origins and the directions of eight rays. Their numbers are loaded in pairs, which halves the loads.
#[inline(always)]
pub(crate) fn transposed<S: Simd>(simd: S, rays: &[Ray; 8]) -> [Vectors<S>; 2] {
    #[inline(always)]
    fn columns<S: Simd>(simd: S, rays: &[Ray; 8], of: impl Fn(&Ray) -> [f64; 2]) -> (f64x8<S>, f64x8<S>) {
        let two = inlined(
            #[inline(always)]
            |k: usize| {
                f64x2::load_array(simd, of(&rays[k])).combine(f64x2::load_array(simd, of(&rays[k + 1])))
            },
        );
        two(0).combine(two(2)).deinterleave(two(4).combine(two(6)))
    }
    let (x, y) = columns(simd, rays, |ray| [ray.origin[0], ray.origin[1]]);
    let (z, dx) = columns(simd, rays, |ray| [ray.origin[2], ray.direction[0]]);
    let (dy, dz) = columns(simd, rays, |ray| [ray.direction[1], ray.direction[2]]);
    [[x, y, z], [dx, dy, dz]]
}

/// The frame's matrix times each vector.
#[inline(always)]
pub(crate) fn turned<S: Simd, V: SimdFloat<S, Element = f64>>(frame: &Frame, [x, y, z]: [V; 3]) -> [V; 3] {
    let m = &frame.matrix;
    [
        x.mul_add(m.x_axis.x, y.mul_add(m.y_axis.x, z * m.z_axis.x)),
        x.mul_add(m.x_axis.y, y.mul_add(m.y_axis.y, z * m.z_axis.y)),
        x.mul_add(m.x_axis.z, y.mul_add(m.y_axis.z, z * m.z_axis.z)),
    ]
}

#[inline(always)]
pub(crate) fn local<S: Simd, V: SimdFloat<S, Element = f64>>(frame: &Frame, [x, y, z]: [V; 3]) -> [V; 3] {
    turned(frame, [x - frame.origin.x, y - frame.origin.y, z - frame.origin.z])
}

/// The points origin + s direction.
#[inline(always)]
pub(crate) fn advanced<S: Simd, V: SimdFloat<S>>(origin: &[V; 3], direction: &[V; 3], s: V) -> [V; 3] {
    [
        direction[0].mul_add(s, origin[0]),
        direction[1].mul_add(s, origin[1]),
        direction[2].mul_add(s, origin[2]),
    ]
}

#[inline(always)]
pub(crate) fn dot<S: Simd, V: SimdFloat<S>>(a: &[V; 3], b: &[V; 3]) -> V {
    a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
}

#[inline(always)]
pub(crate) fn splat<S: Simd, V: SimdFloat<S>>(simd: S, [x, y, z]: [V::Element; 3]) -> [V; 3] {
    [V::splat(simd, x), V::splat(simd, y), V::splat(simd, z)]
}

/// The lane with the least of some values, among those that have a bit.
#[inline(always)]
pub(crate) fn least<const N: usize>(values: &[f32; N], lanes: u64) -> Option<usize> {
    bits(lanes).map(|k| k % N).reduce(|a, b| if values[b] < values[a] { b } else { a })
}

/// The positions of the set bits.
#[inline(always)]
pub(crate) fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}

/// Sets or clears one bit.
#[inline(always)]
pub(crate) fn set_bit(mask: &mut u64, position: usize, is_set: bool) {
    *mask = *mask & !(1 << position) | u64::from(is_set) << position;
}

/// The lesser of two numbers in one instruction, where `min` takes several to deal with NaN. With a NaN it gives `b`.
#[inline(always)]
pub(crate) fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

#[inline(always)]
pub(crate) fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}
