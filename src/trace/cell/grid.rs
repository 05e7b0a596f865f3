//! An in/out grid over a trimmed cell. A point in a square that is well inside the footprint, or well outside, needs
//! no test against the arcs.

use fearless_simd::Simd;

use super::clip::PackedClip;
use crate::bvh::PADDING;

/// Two bits for each square of a cell's box, row by row.
pub(crate) struct InOutGrid {
    words: Box<[u32]>,
    /// The number of squares along x and y. Both are powers of two.
    counts: [f32; 2],
    /// The number of squares in a unit of the cell's x and y.
    densities: [f32; 2],
    /// The least |depth| in a square that is marked.
    clearance: f32,
}

const INSIDE: u32 = 1;
const OUTSIDE: u32 = 2;
const SQUARES_PER_WORD: usize = 16;

impl InOutGrid {
    /// The logarithm of the number of squares for a region that is allowed so many `bytes`; none if a grid does not pay.
    /// A region with many arcs always gets one, which grows with their number.
    pub fn size(clip: &PackedClip, bytes: f32) -> Option<u32> {
        const FEWEST: u32 = 8;
        const MOST: u32 = 14;
        let by_bytes = ((bytes as usize).saturating_mul(SQUARES_PER_WORD / size_of::<u32>())).checked_ilog2();
        let by_arcs = (clip.groups() > 1).then(|| FEWEST + clip.groups().next_power_of_two().ilog2());
        by_bytes.max(by_arcs).filter(|&size| size >= FEWEST).map(|size| size.min(MOST))
    }

    /// The grid for a region in a box with these half-widths. `reach` and `unit` are the lengths, in the cell's frame,
    /// of the part's reach and of the tracer's unit. `size` is from [`InOutGrid::size`].
    #[inline(never)]
    pub fn new<S: Simd>(
        simd: S,
        clip: &PackedClip,
        numbers: &[f32],
        half_widths: [f32; 2],
        [reach, unit]: [f32; 2],
        size: u32,
    ) -> Self {
        /// The clearance is enough for a candidate whose spread is this many times the reach.
        const SPREAD: f32 = 1.5;
        let aspect = (half_widths[0] / half_widths[1]).log2();
        let along_x = ((0.5 * (size as f32 + aspect)).round() as u32).min(size);
        let counts = [1usize << along_x, 1 << (size - along_x)];
        let sizes = [0, 1].map(|axis| 2.0 * half_widths[axis] / counts[axis] as f32);
        let padding = PADDING * unit;
        let clearance = ((1.0 + SPREAD) * reach + 2.0 * padding) * clip.secant();
        let mut words = vec![0; (1 << size) / SQUARES_PER_WORD];

        // Halve each block of squares until the depth at its centre settles all of it.
        let mut blocks = vec![([0, 0], counts)];
        while let Some((first, counts_within)) = blocks.pop() {
            let [width, height] = [0, 1].map(|axis| counts_within[axis] as f32 * sizes[axis]);
            let centre = [0, 1].map(|axis| {
                (first[axis] as f32 + 0.5 * counts_within[axis] as f32) * sizes[axis] - half_widths[axis]
            });
            let needed =
                clearance + (0.5 * (width * width + height * height).sqrt() + 2.0 * padding) * clip.secant();
            let depth = simd.vectorize(
                #[inline(always)]
                || clip.depth(simd, numbers, centre, needed),
            );
            if depth.abs() >= needed {
                for row in first[1]..first[1] + counts_within[1] {
                    for square in
                        (first[0]..first[0] + counts_within[0]).map(|column| row * counts[0] + column)
                    {
                        words[square / SQUARES_PER_WORD] |=
                            if depth > 0.0 { INSIDE } else { OUTSIDE } << (square % SQUARES_PER_WORD * 2);
                    }
                }
            } else if counts_within != [1, 1] {
                let axis = usize::from(counts_within[0] == 1 || counts_within[1] > 1 && height > width);
                let mut half = counts_within;
                half[axis] /= 2;
                let mut second = first;
                second[axis] += half[axis];
                blocks.extend([(first, half), (second, half)]);
            }
        }
        Self {
            words: words.into(),
            counts: counts.map(|count| count as f32),
            densities: sizes.map(f32::recip),
            clearance,
        }
    }

    /// A number that stands for a point's depth, if that is known to be beyond `enough` on either side. Otherwise 0.
    #[inline(always)]
    pub fn depth(&self, point: [f32; 2], enough: f32) -> f32 {
        let [x, y] = [0, 1].map(|axis| point[axis] * self.densities[axis] + 0.5 * self.counts[axis]);
        let is_known = (x >= 0.0)
            & (x < self.counts[0])
            & (y >= 0.0)
            & (y < self.counts[1])
            & (enough <= self.clearance);
        let square = (y.floor() * self.counts[0] + x.floor()) as u32 as usize
            & (self.words.len() * SQUARES_PER_WORD - 1);
        let mark = self.words[square / SQUARES_PER_WORD] >> (square % SQUARES_PER_WORD * 2)
            & (3 * u32::from(is_known));
        [0.0, 1.0, -1.0, 0.0][mark as usize] * self.clearance
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.words)
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use glam::DVec2;

    use super::*;
    use crate::model::cell::Footprint;
    use crate::model::region::{BoundaryArc, Region};
    use crate::trace::cell::clip::OVERREAD;

    #[test]
    fn marked_squares_are_clear_of_a_washer_s_circles() {
        const SIDES: usize = 64;
        let polygon = |radius: f64| {
            let corner = move |k: usize| {
                radius * DVec2::from_angle(std::f64::consts::TAU * (k % SIDES) as f64 / SIDES as f64)
            };
            (0..SIDES).map(move |k| BoundaryArc {
                from: corner(k),
                to: corner(k + 1),
                bulge: Default::default(),
            })
        };
        let washer =
            Footprint::Region(Region { arcs: polygon(1.0).chain(polygon(0.4)).collect(), margin: 0.0 });
        let mut numbers = Vec::new();
        let clip = PackedClip::pack(&washer, DVec2::new(1.0, 2.0), &mut numbers);
        numbers.resize(numbers.len() + OVERREAD, 0.0);
        let grid = dispatch!(Level::new(), simd => InOutGrid::new(simd, &clip, &numbers, [1.0, 2.0], [0.01, 1.0], 12));
        let mut marked = 0;
        for k in 0..10_000 {
            let point = [(k % 100) as f32 / 50.0 - 0.99, (k / 100) as f32 / 25.0 - 1.99];
            let radius = point[0].hypot(point[1]);
            let true_depth = (1.0 - radius).min(radius - 0.4);
            let depth = grid.depth(point, 0.02);
            assert!(
                depth == 0.0 || depth.signum() * true_depth >= 0.02,
                "{point:?}: {depth}, not {true_depth}"
            );
            assert_eq!(grid.depth(point, 0.1), 0.0);
            marked += usize::from(depth != 0.0);
        }
        assert!(marked > 7_000, "{marked}");
    }
}
