//! Clipping a point against a cell's footprint, which follows the face's trim: its signed depth inside, in `f32`.
//!
//! A footprint is a few walls, or a region bounded by arcs. For a region, inside is the even-odd rule along x.

use fearless_simd::{Level, f32x8, f32x16, mask32x8, mask32x16, prelude::*};
use glam::DVec2;

use crate::bvh::WIDTH;
use crate::math::rectangle::Rectangle;
use crate::model::cell::Footprint;
use crate::model::region::{BoundaryArc, Region};
use crate::model::wall::{MOST_WALLS, WALL_DEGREE, Wall};
use crate::trace::kernel::lanes::{bits, inlined, smaller};
use crate::trace::kernel::level::prefetch_from;

/// The most terms of an arc's bulge.
const BULGE: usize = WALL_DEGREE - 1;

/// So many numbers must follow the last footprint's, because whole rows are read.
pub(crate) const OVERREAD: usize = (4 + BULGE) * WIDTH;

/// The walls that may be curved, which come first.
const CURVED: usize = MOST_WALLS / 2;

#[derive(Clone, Copy, Default, PartialEq)]
enum ClipLayout {
    #[default]
    Walls,
    Region,
    /// A region that has an in/out grid.
    GriddedRegion,
}

/// Where a footprint's numbers are, and their layout.
///
/// Walls have rows of `count` for the directions' x and y and for the constant terms, and then a row of [`CURVED`]
/// for each further power. A region has its margin and the index of its grid; then, if it has over eight arcs, rows
/// with the least y, the greatest y and the greatest x of each eight; then for each eight, rows for the ends and for the bulges.
#[derive(Clone, Copy, Default)]
pub(crate) struct PackedClip {
    start: u32,
    count: u32,
    /// A Lipschitz bound on the depth, sqrt(1 + slope^2), rounded up to a bfloat16.
    secant: u16,
    layout: ClipLayout,
    /// The walls' degree, or the terms of the bulges.
    terms: u8,
}

/// How a point lies to some of a region's arcs.
#[derive(Clone, Copy)]
pub(crate) struct BoundaryDistance {
    /// From the nearest.
    distance: f32,
    /// How many of them its ray along x crosses.
    crossings: u32,
}

impl BoundaryDistance {
    pub const NONE: Self = Self { distance: f32::MAX, crossings: 0 };

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self { distance: smaller(other.distance, self.distance), crossings: self.crossings + other.crossings }
    }
}

impl PackedClip {
    /// Appends the numbers of a footprint in a box with these half-widths.
    pub fn pack(footprint: &Footprint, half_widths: DVec2, numbers: &mut Vec<f32>) -> Self {
        /// Numbers are kept so far from overflow that their products are finite. A cell that has larger ones is
        /// always in doubt, since its secant is then huge.
        const LARGEST: f64 = 1e12;
        let start = numbers.len() as u32;
        let mut add = |row: &mut dyn Iterator<Item = f64>| {
            numbers.extend(row.map(|x| x.clamp(-LARGEST, LARGEST) as f32))
        };
        let (count, slope, layout, terms) = match footprint {
            Footprint::Walls(walls) => {
                let degree = walls.iter().map(Wall::degree).max().unwrap_or(0);
                (0..2).for_each(|axis| add(&mut walls.iter().map(|wall| wall.direction[axis])));
                add(&mut walls.iter().map(|wall| wall.curve[0]));
                for power in 1..=degree {
                    add(&mut (0..CURVED).map(|k| walls.get(k).map_or(0.0, |wall| wall.curve[power])));
                }
                let steepest = |wall: &Wall| {
                    let reach = wall.direction.abs().dot(half_widths);
                    wall.steepest([-reach, reach])
                };
                (walls.len(), walls.iter().map(steepest).fold(0.0, f64::max), ClipLayout::Walls, degree)
            }
            Footprint::Region(Region { arcs, margin }) => {
                let terms = arcs.iter().map(BoundaryArc::terms).max().unwrap_or(0);
                add(&mut [*margin, 0.0].into_iter());
                if arcs.len() > WIDTH {
                    let boxes: Vec<Rectangle> = arcs
                        .chunks(WIDTH)
                        .map(|arcs| Rectangle::of(arcs.iter().flat_map(BoundaryArc::hull)))
                        .collect();
                    add(&mut boxes.iter().map(|around| around.min.y));
                    add(&mut boxes.iter().map(|around| around.max.y));
                    add(&mut boxes.iter().map(|around| around.max.x));
                }
                for arcs in arcs.chunks(WIDTH) {
                    (0..4).for_each(|row| {
                        add(&mut arcs.iter().map(|arc| [arc.from, arc.to][row / 2][row % 2]))
                    });
                    (0..terms).for_each(|term| add(&mut arcs.iter().map(|arc| arc.bulge[term])));
                }
                (
                    arcs.len(),
                    arcs.iter().map(|arc| arc.steepest(0.0)).fold(0.0, f64::max),
                    ClipLayout::Region,
                    terms,
                )
            }
        };
        let secant = (slope.hypot(1.0).min(LARGEST) as f32).to_bits().div_ceil(1 << u16::BITS) as u16;
        Self { start, count: count as u32, secant, layout, terms: terms as u8 }
    }

    /// Asks for its first numbers to be brought into the cache. They are all there is of most footprints.
    #[inline(always)]
    pub fn prefetch(&self, level: Level, numbers: &[f32]) {
        numbers
            .get(self.start as usize)
            .inspect(|&first| prefetch_from(level, first, size_of::<[f32; 6 * WIDTH]>()));
    }

    /// The depth changes at most this many times as fast as a point moves.
    #[inline(always)]
    pub fn secant(&self) -> f32 {
        f32::from_bits(u32::from(self.secant) << u16::BITS)
    }

    pub fn unpack(&self, numbers: &[f32]) -> Footprint {
        let count = self.count as usize;
        let terms = usize::from(self.terms);
        let number = |at: usize| f64::from(numbers[self.start as usize + at]);
        if !self.is_region() {
            let term = |k: usize, power: usize| match power {
                0 => number(2 * count + k),
                _ if power <= terms && k < CURVED => number(3 * count + (power - 1) * CURVED + k),
                _ => 0.0,
            };
            let wall = |k| Wall {
                direction: DVec2::new(number(k), number(count + k)),
                curve: std::array::from_fn(|power| term(k, power)),
            };
            return Footprint::Walls((0..count).map(wall).collect());
        }
        let arc = |k: usize| {
            let (start, length) = self.group(k / WIDTH);
            let row =
                |row: usize| if row < 4 + terms { number(start + row * length + k % WIDTH) } else { 0.0 };
            BoundaryArc {
                from: DVec2::new(row(0), row(1)),
                to: DVec2::new(row(2), row(3)),
                bulge: std::array::from_fn(|term| row(4 + term)),
            }
        };
        Footprint::Region(Region { arcs: (0..count).map(arc).collect(), margin: number(0) })
    }

    #[inline(always)]
    pub fn groups(&self) -> usize {
        (self.count as usize).div_ceil(WIDTH)
    }

    /// Where the rows of a group of arcs start, and their length.
    #[inline(always)]
    fn group(&self, group: usize) -> (usize, usize) {
        let boxes = if self.groups() > 1 { 3 * self.groups() } else { 0 };
        (
            2 + boxes + group * WIDTH * (4 + usize::from(self.terms)),
            (self.count as usize - group * WIDTH - 1).min(WIDTH - 1) + 1,
        )
    }

    #[inline(always)]
    pub fn is_region(&self) -> bool {
        self.layout != ClipLayout::Walls
    }

    #[inline(always)]
    pub fn has_grid(&self) -> bool {
        self.layout == ClipLayout::GriddedRegion
    }

    /// The index of that grid. An `f32` holds it exactly, since a model has far fewer than 2^24 cells.
    #[inline(always)]
    pub fn grid(&self, numbers: &[f32]) -> usize {
        numbers[self.start as usize + 1] as u32 as usize
    }

    pub fn set_grid(&mut self, numbers: &mut [f32], index: usize) {
        self.layout = ClipLayout::GriddedRegion;
        numbers[self.start as usize + 1] = index as f32;
    }

    /// A bit for each of a region's eight groups of arcs from `first` on that can matter to points from `low` to `high`
    /// in y and from `left` on in x.
    #[inline(always)]
    fn groups_in<S: Simd>(&self, simd: S, numbers: &[f32], first: usize, [low, high, left]: [f32; 3]) -> u64 {
        let groups = self.groups();
        let boxes = &numbers[self.start as usize + 2 + first..][..2 * groups + WIDTH];
        let least = f32x8::from_slice(simd, &boxes[..WIDTH]);
        let most = f32x8::from_slice(simd, &boxes[groups..][..WIDTH]);
        let right = f32x8::from_slice(simd, &boxes[2 * groups..]);
        let near = (least.simd_le(high) & most.simd_ge(low) & right.simd_ge(left)).to_bitmask();
        // A lone group has no box.
        (near | u64::from(groups == 1)) & ((1 << (groups - first).min(WIDTH)) - 1)
    }

    /// The same for one point, whose depth matters up to `enough`.
    #[inline(always)]
    pub fn groups_near<S: Simd>(
        &self,
        simd: S,
        numbers: &[f32],
        first: usize,
        [x, y]: [f32; 2],
        enough: f32,
    ) -> u64 {
        let reach = 2.0 * (enough + numbers[self.start as usize]);
        self.groups_in(simd, numbers, first, [y - reach, y + reach, x - reach])
    }

    /// A group's rows, and their length.
    #[inline(always)]
    fn rows<'a>(&self, numbers: &'a [f32], group: usize) -> (&'a [f32; OVERREAD], usize) {
        let (start, length) = self.group(group);
        (&numbers[self.start as usize + start..][..OVERREAD].as_chunks().0[0], length)
    }

    /// How one point lies to a group of a region's arcs.
    #[inline(always)]
    pub fn relate_group<S: Simd>(
        &self,
        simd: S,
        numbers: &[f32],
        group: usize,
        [x, y]: [f32; 2],
    ) -> BoundaryDistance {
        let (rows, length) = self.rows(numbers, group);
        let own = (1 << length) - 1;
        let used = used_rows(4 + usize::from(self.terms), WIDTH);
        // Always taking every term saves a branch that is hard to predict.
        let (distances, crosses) = relate::<S, f32x8<S>>(
            #[inline(always)]
            |row| {
                let values = f32x8::from_slice(simd, &rows[row * length..][..WIDTH]);
                let is_used = mask32x8::from_bitmask(simd, used >> (row * WIDTH));
                if row < 4 { values } else { is_used.select(values, f32x8::splat(simd, 0.0)) }
            },
            BULGE,
            [f32x8::splat(simd, x), f32x8::splat(simd, y)],
        );
        let distance =
            mask32x8::from_bitmask(simd, own).select(distances, f32x8::splat(simd, f32::MAX)).reduce_min();
        BoundaryDistance { distance, crossings: (crosses & own).count_ones() }
    }

    /// A point's depth in a region, from its distance to all the arcs that matter.
    #[inline(always)]
    pub fn depth_from(
        &self,
        numbers: &[f32],
        BoundaryDistance { distance, crossings }: BoundaryDistance,
    ) -> f32 {
        numbers[self.start as usize]
            + std::hint::select_unpredictable(crossings % 2 == 1, distance, -distance)
    }

    /// How far inside the walls one point is.
    #[inline(always)]
    pub fn depth_in_walls<S: Simd>(&self, simd: S, numbers: &[f32], [x, y]: [f32; 2]) -> f32 {
        let terms = usize::from(self.terms);
        let count = (self.count as usize).min(MOST_WALLS);
        let rows = &numbers[self.start as usize..][..OVERREAD];
        let row = |start: usize| f32x8::from_slice(simd, &rows[start..][..WIDTH]);

        let used = used_rows(terms, CURVED);
        let depths = inside_wall::<S, f32x8<S>>(
            [row(0), row(count), row(2 * count)],
            #[inline(always)]
            |term| {
                mask32x8::from_bitmask(simd, used >> (term * WIDTH))
                    .select(row(3 * count + term * CURVED), f32x8::splat(simd, 0.0))
            },
            WALL_DEGREE,
            [f32x8::splat(simd, x), f32x8::splat(simd, y)],
        );
        mask32x8::from_bitmask(simd, (1 << count) - 1)
            .select(depths, f32x8::splat(simd, f32::MAX))
            .reduce_min()
    }

    /// How far inside one point is. If |depth| exceeds `enough`, only its sign and that bound are reliable.
    #[inline(always)]
    pub fn depth<S: Simd>(&self, simd: S, numbers: &[f32], point: [f32; 2], enough: f32) -> f32 {
        if !self.is_region() {
            return self.depth_in_walls(simd, numbers, point);
        }
        let mut nearest = BoundaryDistance::NONE;
        for first in (0..self.groups()).step_by(WIDTH) {
            for group in bits(self.groups_near(simd, numbers, first, point, enough)) {
                nearest = nearest.and(self.relate_group(simd, numbers, first + group, point));
            }
        }
        self.depth_from(numbers, nearest)
    }

    /// The same for the `active` ones of sixteen points.
    #[inline(always)]
    pub fn depths<S: Simd>(
        &self,
        numbers: &[f32],
        point: [f32x16<S>; 2],
        active: u64,
        enough: f32x16<S>,
    ) -> f32x16<S> {
        let terms = usize::from(self.terms);
        let simd = enough.simd;
        let [x, y] = point;
        let far = f32x16::splat(simd, f32::MAX);
        let mut least = far;
        if !self.is_region() {
            let count = (self.count as usize).min(MOST_WALLS);
            let rows = &numbers[self.start as usize..][..OVERREAD];
            for k in 0..count {
                let splat = |at: usize| f32x16::splat(simd, rows[at]);
                least = least.min(inside_wall::<S, f32x16<S>>(
                    [splat(k), splat(count + k), splat(2 * count + k)],
                    #[inline(always)]
                    |term| splat(3 * count + term * CURVED + k),
                    if k < CURVED { terms.min(WALL_DEGREE) } else { 0 },
                    point,
                ));
            }
            return least;
        }
        let margin = numbers[self.start as usize];
        let is_active = mask32x16::from_bitmask(simd, active);
        let mut crossed = 0;
        let reach = (enough + margin) * 2.0;
        let lowest = inlined(
            #[inline(always)]
            |values: f32x16<S>| is_active.select(values - reach, far).reduce_min(),
        );
        let [low, high, left] = [lowest(y), -lowest(-y), lowest(x)];
        for first in (0..self.groups()).step_by(WIDTH) {
            for group in bits(self.groups_in(simd, numbers, first, [low, high, left])) {
                let (rows, length) = self.rows(numbers, first + group);
                let row = |row: usize| f32x8::from_slice(simd, &rows[row * length..][..WIDTH]);
                let mut sag = f32x8::splat(simd, 0.0);
                for term in 0..terms.min(BULGE) {
                    sag += row(4 + term).abs();
                }
                let sag = sag * ((row(2) - row(0)).abs() + (row(3) - row(1)).abs()) * 0.25;
                let is_level =
                    (row(1).min(row(3)) - sag).simd_le(high) & (row(1).max(row(3)) + sag).simd_ge(low);
                let near = is_level & (row(0).max(row(2)) + sag).simd_ge(left);
                for k in bits(near.to_bitmask() & ((1 << length) - 1)) {
                    let (distance, crosses) = relate::<S, f32x16<S>>(
                        #[inline(always)]
                        |row| f32x16::splat(simd, rows[row * length + k % WIDTH]),
                        terms,
                        point,
                    );
                    least = least.min(distance);
                    crossed ^= crosses;
                }
            }
        }
        mask32x16::from_bitmask(simd, crossed).select(least, -least) + margin
    }
}

/// A byte for each of up to eight rows of numbers. In the first `rows`, a bit is set for each of the first `lanes`.
#[inline(always)]
fn used_rows(rows: usize, lanes: usize) -> u64 {
    const FIRST_LANES: u64 = u64::from_le_bytes([1; 8]);
    FIRST_LANES.unbounded_shr(((8 - rows) * WIDTH) as u32) * ((1 << lanes) - 1)
}

/// A point's depth inside a wall, as for [`Wall::depth`], from its direction, its constant, and so many further
/// terms. The lanes may be walls or points.
#[inline(always)]
fn inside_wall<S: Simd, V: SimdFloat<S, Element = f32>>(
    [dx, dy, constant]: [V; 3],
    term: impl Fn(usize) -> V,
    terms: usize,
    [x, y]: [V; 2],
) -> V {
    let r = x.mul_add(dx, y * dy);
    let mut bend = V::splat(x.token(), 0.0);
    for power in (0..terms).rev() {
        bend = bend.mul_add(r, term(power));
    }
    y.mul_sub(dx, x.mul_add(dy, bend.mul_add(r, constant)))
}

/// A point's distance from an arc, and a bit if its ray along x crosses the arc, as for [`Region::depth`]. The
/// lanes may be arcs or points.
#[inline(always)]
fn relate<S: Simd, V: SimdFloat<S, Element = f32>>(
    row: impl Fn(usize) -> V,
    terms: usize,
    [x, y]: [V; 2],
) -> (V, u64) {
    /// A chord that rounding has made a point is then near everything.
    const LEAST_SQUARE: f32 = 1e-30;
    let [from_x, from_y, to_y] = [row(0), row(1), row(3)];
    let zero = V::splat(x.token(), 0.0);
    let chord_x = row(2) - from_x;
    let chord_y = to_y - from_y;
    let off_x = x - from_x;
    let off_y = y - from_y;
    let square = chord_x.mul_add(chord_x, chord_y * chord_y).max(LEAST_SQUARE);
    let inverse = square.recip();
    let r = chord_x.mul_add(off_x, chord_y * off_y) * inverse;
    let s = chord_x.mul_sub(off_y, chord_y * off_x) * inverse;
    let within = r.max(0.0).min(1.0);
    let mut bulge = zero;
    for term in (0..terms.min(BULGE)).rev() {
        bulge = bulge.mul_add(within, row(4 + term));
    }
    let above = s - bulge * within * (-within + 1.0);
    let is_left = s.simd_gt(0.0).to_bitmask();
    let is_level = from_y.simd_gt(y).to_bitmask() ^ to_y.simd_gt(y).to_bitmask();
    let crosses_chord = is_level & !(is_left ^ chord_y.simd_gt(0.0).to_bitmask());
    (
        above.abs().max(-r).max(r - 1.0) * square.sqrt(),
        crosses_chord ^ is_left ^ above.simd_gt(0.0).to_bitmask(),
    )
}
