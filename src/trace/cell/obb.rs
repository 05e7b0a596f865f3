//! Cutting rays to cells' oriented bounding boxes (OBBs) and layers. A BVH leaf holds up to eight, side by side.

use fearless_simd::{f32x8, prelude::*};
use glam::{DMat3, DVec3};

use crate::bvh::traverse::Beam;
use crate::bvh::{PADDING, WIDTH};
use crate::geometry::aabb::Aabb;
use crate::geometry::frame::Frame;
use crate::math::domain::Domain;
use crate::model::cell::Cell;
use crate::model::layer::Layer;
use crate::trace::kernel::lanes::splat;

/// The number of `f32`s in a [`CellObb`], and of those that describe its box, which come first.
const ROWS: usize = 24;
const BOX_ROWS: usize = 16;

/// The box and the layer of a cell, with a number of type T for each quantity.
#[derive(Clone, Copy)]
pub(crate) struct CellObb<T> {
    pub origin: [T; 3],
    /// By rows.
    pub matrix: [[T; 3]; 3],
    pub half_widths: [T; 3],
    pub middle: [T; 6],
    pub half_thickness: T,
    /// The length in the cell's frame of the tracer's unit.
    pub scale: T,
    /// The height above the layer's middle changes at most this many times as fast as a point moves.
    pub secant: T,
}

impl<T: Copy> CellObb<T> {
    #[inline(always)]
    pub fn from_fn(row: impl Fn(usize) -> T) -> Self {
        Self {
            origin: [row(0), row(1), row(2)],
            matrix: [[row(3), row(4), row(5)], [row(6), row(7), row(8)], [row(9), row(10), row(11)]],
            half_widths: [row(12), row(13), row(14)],
            scale: row(15),
            middle: [row(16), row(17), row(18), row(19), row(20), row(21)],
            half_thickness: row(22),
            secant: row(23),
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = T> {
        self.origin
            .into_iter()
            .chain(self.matrix.into_iter().flatten())
            .chain(self.half_widths)
            .chain([self.scale])
            .chain(self.middle)
            .chain([self.half_thickness, self.secant])
    }
}

impl CellObb<f32> {
    /// The OBB of a cell in the tracer's coordinates.
    pub fn new(cell: &Cell) -> Self {
        /// A layer that is steeper than this is no help, and its numbers may overflow.
        const STEEPEST: f64 = 1e3;
        let scale = cell.frame.rows().iter().fold(0.0, |most: f64, row| most.max(row.length()));
        let secant =
            cell.layer.steepest(cell.half_widths.truncate() + scale * f64::from(2.0 * PADDING)).hypot(1.0);
        let is_usable = secant <= STEEPEST && cell.layer.middle[0].abs() <= STEEPEST;
        // With a huge secant, every point of the box is in doubt.
        let (layer, secant) =
            if is_usable { (cell.layer, secant) } else { (Layer::flat(cell.half_widths.z), 1e9) };
        Self {
            origin: cell.frame.origin.as_vec3().into(),
            matrix: cell.frame.rows().map(|row| row.as_vec3().into()),
            half_widths: cell.half_widths.as_vec3().into(),
            middle: layer.middle.map(|c| c as f32),
            half_thickness: layer.half_thickness as f32,
            scale: scale as f32,
            secant: secant as f32,
        }
    }

    /// The cell with this box and this layer, and no footprint.
    pub fn cell(&self) -> Cell {
        let wide = |vector: [f32; 3]| DVec3::from(vector.map(f64::from));
        let frame = Frame::from_rows(wide(self.origin), self.matrix.map(wide));
        let layer = Layer { middle: self.middle.map(f64::from), half_thickness: self.half_thickness.into() };
        Cell { layer, ..Cell::plain(Domain::WHOLE, frame, wide(self.half_widths)) }
    }
}

/// An axis-aligned box that holds a cell: that of its layer's Bernstein coefficients, within that of its own box.
pub(crate) fn bounds(cell: &Cell) -> Aabb {
    let axes = cell.frame.axes();
    let half = cell.half_widths;
    let [one, x, y, xx, xy, yy] = cell.layer.middle;
    let to_world = DMat3::from_cols(axes[0], axes[1], axes[2]);
    let square = |side: f64| 2.0 * side.abs() - 1.0;
    let control = |k: u8| {
        let i = f64::from(k / 3) - 1.0;
        let j = f64::from(k % 3) - 1.0;
        let u = i * half.x;
        let v = j * half.y;
        let height = one
            + x * u
            + y * v
            + xy * u * v
            + xx * half.x * half.x * square(i)
            + yy * half.y * half.y * square(j);
        to_world * DVec3::new(u, v, height)
    };
    let layer = Aabb::of((0..9).map(control));
    let thickness = axes[2].abs() * cell.layer.half_thickness;
    let margin = to_world.abs() * half;
    Aabb { min: (layer.min - thickness).max(-margin), max: (layer.max + thickness).min(margin) }
        .shifted(cell.frame.origin)
}

/// The OBBs of eight cells. Each row has a number for each cell.
#[derive(Clone, Default)]
#[repr(align(64))]
pub(crate) struct ObbBlock([[f32; WIDTH]; ROWS]);

impl ObbBlock {
    pub fn set(&mut self, lane: usize, obb: &CellObb<f32>) {
        self.0.iter_mut().zip(obb.rows()).for_each(|(row, x)| row[lane] = x);
    }

    /// The rows that describe the layers.
    #[inline(always)]
    pub fn layers(&self) -> &[[f32; WIDTH]] {
        &self.0[BOX_ROWS..]
    }

    /// A lane for each cell.
    #[inline(always)]
    pub fn all<S: Simd>(&self, simd: S) -> CellObb<f32x8<S>> {
        CellObb::from_fn(
            #[inline(always)]
            |row| f32x8::load_array_ref(simd, &self.0[row]),
        )
    }

    /// One cell's, with each number made into a T.
    #[inline(always)]
    pub fn one<T: Copy>(&self, lane: usize, make: impl Fn(f32) -> T) -> CellObb<T> {
        CellObb::from_fn(
            #[inline(always)]
            |row| make(self.0[row][lane % WIDTH]),
        )
    }
}

/// Rays in the frames of cells, and the parts of them that lie in the boxes. The lanes may be rays or cells.
#[derive(Clone, Copy)]
pub(crate) struct BoxInterval<V> {
    pub origin: [V; 3],
    pub direction: [V; 3],
    pub interval: [V; 2],
}

impl Beam {
    /// Follows the beam through the boxes of eight cells, as far as `far`.
    #[inline(always)]
    pub fn box_interval<S: Simd>(
        &self,
        simd: S,
        obbs: &CellObb<f32x8<S>>,
        far: f32,
    ) -> BoxInterval<f32x8<S>> {
        obbs.box_interval(
            splat(simd, self.origin),
            splat(simd, self.direction),
            [f32x8::splat(simd, self.near), f32x8::splat(simd, far)],
            f32x8::splat(simd, self.radius),
        )
    }
}

impl<V> CellObb<V> {
    #[inline(always)]
    fn turned<S: Simd>(&self, mut vector: [V; 3]) -> [V; 3]
    where
        V: SimdFloat<S, Element = f32>,
    {
        let [x, y, z] = vector;
        for (turned, row) in vector.iter_mut().zip(&self.matrix) {
            *turned = row[0].mul_add(x, row[1].mul_add(y, row[2] * z));
        }
        vector
    }

    /// A point in the cell's frame.
    #[inline(always)]
    pub fn local<S: Simd>(&self, [x, y, z]: [V; 3]) -> [V; 3]
    where
        V: SimdFloat<S, Element = f32>,
    {
        self.turned([x - self.origin[0], y - self.origin[1], z - self.origin[2]])
    }

    /// Follows rays through the box, widened by `margin` in the tracer's unit, from `near` to `far`.
    #[inline(always)]
    pub fn box_interval<S: Simd>(
        &self,
        origin: [V; 3],
        direction: [V; 3],
        [near, far]: [V; 2],
        margin: V,
    ) -> BoxInterval<V>
    where
        V: SimdFloat<S, Element = f32>,
    {
        let local = self.local(origin);
        let rates = self.turned(direction);
        let padding = margin + PADDING;
        // Widen the range, whose ends were rounded to `f32`.
        let mut minus_entry = -near + PADDING;
        let mut exit = far + PADDING;
        for axis in 0..3 {
            // A ray that is parallel to a slab gets infinities. It gets NaN only on the padded box's very side, where it
            // misses the box. `min` then either keeps its second operand or gives NaN, and both are right.
            let inverse = rates[axis].recip();
            let ahead = self.scale.mul_add(padding, self.half_widths[axis]).copysign(rates[axis]);
            minus_entry = ((ahead + local[axis]) * inverse).min(minus_entry);
            exit = ((ahead - local[axis]) * inverse).min(exit);
        }
        BoxInterval { origin: local, direction: rates, interval: [-minus_entry, exit] }
    }

    /// A bit for each lane whose layer is thinner than its box.
    #[inline(always)]
    pub fn has_layer<S: Simd>(&self) -> u64
    where
        V: SimdFloat<S, Element = f32>,
    {
        self.half_thickness.simd_lt(self.half_widths[2]).to_bitmask()
    }

    /// The two parts of a box interval that lie in the padded layer. An empty one ends before it starts, or is NaN.
    #[inline(always)]
    pub fn in_layer<S: Simd>(&self, box_interval: &BoxInterval<V>) -> [[V; 2]; 2]
    where
        V: SimdFloat<S, Element = f32>,
    {
        /// Keeps a straight layer's far roots finite, and gives two roots to a ray that runs along inside it. It moves
        /// no height by as much as the padding.
        const LEAST_BEND: f32 = 1e-12;
        let BoxInterval { origin, direction, interval: [from, to] } = *box_interval;
        let [one, by_x, by_y, xx, xy, yy] = self.middle;
        let [x, y, z] = [
            direction[0].mul_add(from, origin[0]),
            direction[1].mul_add(from, origin[1]),
            direction[2].mul_add(from, origin[2]),
        ];
        let [dx, dy, dz] = direction;
        // The height above the middle, at a distance s past the entry, is a s^2 + b s + c; or minus that, so that a > 0.
        let along_x = xx.mul_add(x, xy.mul_add(y, by_x));
        let along_y = yy.mul_add(y, by_y);
        let c = x.mul_add(along_x, y.mul_add(along_y, one)) - z;
        let b = dx.mul_add(xx.mul_add(x, along_x), dy.mul_add(yy.mul_add(y, xy.mul_add(x, along_y)), -dz));
        let a = dx.mul_add(xx.mul_add(dx, xy * dy), yy * dy * dy);
        let is_hollow = a.simd_lt(0.0);
        let a = a.abs().max(LEAST_BEND);
        let b = is_hollow.select(-b, b);
        let c = is_hollow.select(-c, c);
        let thickness = self.secant.mul_add(self.scale * PADDING, self.half_thickness);
        let parabola = Parabola { a, inverse: a.recip(), middle: b * -0.5 };
        let ([first, last], meets) = parabola.roots::<S>(c - thickness);
        let ([leaves, returns], passes) = parabola.roots::<S>(c + thickness);
        let length = meets.select(to - from, V::splat(a.token(), -1.0));
        let never = V::splat(a.token(), f32::MAX);
        let end = last.min(length);
        [
            [from + first.max(0.0), from + passes.select(leaves, never).min(end)],
            [from + passes.select(returns, never).max(0.0), from + end],
        ]
    }

    /// How far inside the box's sides a point is, and how far inside its layer and the box's top and bottom.
    #[inline(always)]
    pub fn depths<S: Simd>(&self, [x, y, z]: [V; 3]) -> [V; 2]
    where
        V: SimdFloat<S, Element = f32>,
    {
        let [one, by_x, by_y, xx, xy, yy] = self.middle;
        let [wide, deep, high] = self.half_widths;
        let middle = x.mul_add(xx.mul_add(x, xy.mul_add(y, by_x)), y.mul_add(yy.mul_add(y, by_y), one));
        [(wide - x.abs()).min(deep - y.abs()), (high - z.abs()).min(self.half_thickness - (z - middle).abs())]
    }
}

/// a s^2 - 2 middle s, for a > 0.
struct Parabola<V> {
    a: V,
    /// 1 / a.
    inverse: V,
    middle: V,
}

impl<V> Parabola<V> {
    /// Its roots in order, once c is added, and whether there are two. Where there are not, they may be NaN.
    #[inline(always)]
    fn roots<S: Simd>(&self, c: V) -> ([V; 2], V::Mask)
    where
        V: SimdFloat<S, Element = f32>,
    {
        let discriminant = self.middle.mul_sub(self.middle, self.a * c);
        let stable = self.middle + discriminant.sqrt().copysign(self.middle);
        let near = c / stable;
        let far = stable * self.inverse;
        ([near.min(far), near.max(far)], discriminant.simd_gt(0.0))
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::trace::kernel::level;

    /// The first part of a ray along x that is in the cube's layer z = bend x^2, 0.2 thick.
    fn first_in_layer<S: Simd>(simd: S, bend: f64, [y, z]: [f32; 2], zero: f32) -> Option<[f32; 2]> {
        let frame = Frame { origin: DVec3::ZERO, matrix: DMat3::IDENTITY };
        let layer = Layer { middle: [0.0, 0.0, 0.0, bend, 0.0, 0.0], half_thickness: 0.1 };
        let mut block = ObbBlock::default();
        block.set(0, &CellObb::new(&Cell { layer, ..Cell::plain(Domain::WHOLE, frame, DVec3::ONE) }));
        let beam = Beam {
            origin: [0.0, y, z],
            direction: [1.0, zero, zero],
            near: -2.0,
            far: 2.0,
            ..Beam::default()
        };
        let obbs = block.all(simd);
        let in_box = beam.box_interval(simd, &obbs, beam.far);
        let parts = obbs.in_layer(&in_box).map(|[from, to]| [from[0], to[0]]);
        parts.into_iter().find(|[from, to]| from <= to && in_box.interval[0][0] <= in_box.interval[1][0])
    }

    #[test]
    fn rays_that_are_parallel_to_a_box_and_its_layer_are_cut_right() {
        let cases = [
            (0.0, [0.5, 0.0], Some([-1.0, 1.0])),
            (0.0, [-1.0, 0.1], Some([-1.0, 1.0])),
            (0.0, [0.5, 0.11], None),
            (0.0, [1.01, 0.0], None),
            (1.0, [0.0, 0.26], Some([-0.6, -0.4])),
            (-1.0, [1.0, 0.06], Some([-0.2, 0.2])),
            (1.0, [0.0, -0.11], None),
        ];
        for (name, level) in level::available() {
            for ((bend, at, expected), zero) in cases.into_iter().flat_map(|case| [(case, 0.0), (case, -0.0)])
            {
                let found = dispatch!(level, simd => first_in_layer(simd, bend, at, zero));
                let holds = |([from, to], [first, last]): ([f32; 2], [f32; 2])| {
                    (first - 1e-4..=first).contains(&from) && (last..=last + 1e-4).contains(&to)
                };
                assert!(
                    found.is_some() == expected.is_some() && found.zip(expected).is_none_or(holds),
                    "{name}: {bend} at {at:?}: {found:?}"
                );
            }
        }
    }
}
