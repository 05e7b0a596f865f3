//! Finding what is near a point, among items that each lie in an oriented bounding box (OBB).

use glam::{DVec3, Vec3};

use super::build::Bvh;
use super::{Child, Node, PADDING, WIDTH};
use crate::geometry::aabb::Aabb;
use crate::geometry::frame::Frame;

type Row = [f32; WIDTH];

#[derive(Clone, Copy)]
pub(crate) struct Obb {
    /// Orthonormal, about the centre.
    pub frame: Frame,
    pub half_widths: DVec3,
}

impl Obb {
    /// The least that holds some points, with z along the unit vector `across`, and x about along `along`.
    pub fn around(points: impl Iterator<Item = DVec3>, across: DVec3, along: DVec3) -> Self {
        let y = across
            .cross(along)
            .try_normalize()
            .and_then(|y| y.reject_from_normalized(across).try_normalize());
        let y = y.filter(|y| y.dot(across).abs() < 1e-12).unwrap_or_else(|| across.any_orthonormal_vector());
        let turned = Frame::from_rows(DVec3::ZERO, [y.cross(across), y, across]);
        let bounds = Aabb::of(points.map(|point| turned.local(point)));
        let frame = Frame { origin: turned.matrix.transpose() * bounds.centre(), ..turned };
        Self { frame, half_widths: 0.5 * bounds.size() }
    }
}

/// A BVH in `f32`, in a unit that keeps coordinates below 1.
pub(crate) struct ObbTree {
    unit: f64,
    nodes: Vec<Node>,
    order: Vec<Option<u32>>,
    /// For each block of eight OBBs and each of their axes: rows for its x, y and z, the centre along it, and the half-width.
    blocks: Vec<[[Row; 5]; 3]>,
}

/// A search for what is near a point.
struct Search<'a, F> {
    tree: &'a ObbTree,
    point: Vec3,
    /// What rounding may add to a distance from that.
    padding: f32,
    reach: f64,
    /// The bits of the padded reach's square, in the tree's unit.
    limit: u32,
    visit: F,
}

impl ObbTree {
    /// Each thing has a box along the axes too.
    pub fn new(things: &[(Aabb, Obb)]) -> Self {
        let farthest = |(bounds, _): &(Aabb, Obb)| bounds.min.abs().max(bounds.max.abs()).length();
        let unit = things.iter().map(farthest).fold(f64::MIN_POSITIVE, f64::max);
        let boxes = things.iter().map(|(bounds, _)| Aabb { min: bounds.min / unit, max: bounds.max / unit });
        let Bvh { nodes, order, .. } = Bvh::new(boxes, WIDTH);
        let mut blocks = vec![[[[0.0; WIDTH]; 5]; 3]; order.len() / WIDTH];
        for (at, number) in order.iter().enumerate().filter_map(|(at, number)| Some((at, (*number)?))) {
            let Obb { frame, half_widths } = things[number as usize].1;
            for ((rows, axis), half) in
                blocks[at / WIDTH].iter_mut().zip(frame.rows()).zip(half_widths.to_array())
            {
                let values = [axis.x, axis.y, axis.z, axis.dot(frame.origin) / unit, half / unit];
                rows.iter_mut().zip(values).for_each(|(row, value)| row[at % WIDTH] = value as f32);
            }
        }
        Self { unit, nodes, order, blocks }
    }

    /// Offers each thing that may be within `reach` of a point to `visit`, roughly nearest first. It gets the
    /// item and the search radius, and returns the new radius.
    pub fn near(&self, point: DVec3, reach: f64, visit: impl FnMut(usize, f64) -> f64) {
        /// A point that is farther out is moved in, which brings it nearer to everything.
        const FARTHEST: f64 = 1e5;
        let point = (point / self.unit).clamp(DVec3::splat(-FARTHEST), DVec3::splat(FARTHEST)).as_vec3();
        let padding = PADDING * (1.0 + point.length());
        let mut search = Search { tree: self, point, padding, reach, limit: 0, visit };
        search.set_reach(reach);
        search.enter(Child::default());
    }
}

fn positive(x: f32) -> f32 {
    if x > 0.0 { x } else { 0.0 }
}

impl<F: FnMut(usize, f64) -> f64> Search<'_, F> {
    fn set_reach(&mut self, reach: f64) {
        let padded = (reach / self.tree.unit) as f32 + self.padding;
        self.reach = reach;
        self.limit = (padded * padded).min(f32::MAX).to_bits();
    }

    /// The squared distances of a node's children or a leaf's things, and infinity for the lanes that have none.
    #[inline]
    fn squares(&self, child: Child) -> Row {
        let mut squares = [0.0; WIDTH];
        let point = self.point;
        if let Some(number) = child.node() {
            let planes = &self.tree.nodes[number].planes;
            for ([lower, upper], x) in planes.iter().zip(point.to_array()) {
                (0..WIDTH)
                    .for_each(|k| squares[k] += (positive(lower[k] - x) + positive(x - upper[k])).powi(2));
            }
            return std::array::from_fn(|k| {
                if planes[0][0][k] <= planes[0][1][k] { squares[k] } else { f32::INFINITY }
            });
        }
        for [x, y, z, centre, half] in &self.tree.blocks[child.block()] {
            for k in 0..WIDTH {
                let closest = x[k] * point.x + y[k] * point.y + (z[k] * point.z - centre[k]);
                squares[k] += positive(closest.abs() - half[k]).powi(2);
            }
        }
        std::array::from_fn(|k| if child.lanes() as u32 & 1 << k != 0 { squares[k] } else { f32::INFINITY })
    }

    fn enter(&mut self, child: Child) {
        const LANE: u32 = WIDTH as u32 - 1;
        // Put the lane in each squared distance's low 3 bits, so that one integer minimum gives both.
        let squares = self.squares(child);
        let mut keys = [0; WIDTH];
        (0..WIDTH).for_each(|k| keys[k] = squares[k].to_bits() & !LANE | k as u32);
        loop {
            let [a, b, c, d, e, f, g, h] = keys;

            let least = a.min(b).min(c.min(d)).min(e.min(f).min(g.min(h)));
            if least & !LANE > self.limit {
                return;
            }
            let lane = (least & LANE) as usize;
            keys[lane] = u32::MAX;
            match child.node() {
                Some(number) => self.enter(self.tree.nodes[number].children[lane]),
                None => {
                    let thing = self.tree.order[child.block() * WIDTH + lane];
                    let reach = thing.map_or(self.reach, |thing| (self.visit)(thing as usize, self.reach));
                    if reach != self.reach {
                        self.set_reach(reach);
                    }
                }
            }
        }
    }
}
