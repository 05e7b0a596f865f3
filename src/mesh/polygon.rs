//! The first triangles of a face: the constrained Delaunay triangulation of its boundary and its seeds.

use glam::DVec2;
use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation as _};

use super::profile::segment_distance;
use super::triangulation::{NONE, Triangulation, turns_left};
use crate::math::rectangle::Rectangle;

/// Triangulates what lies on the left of some loops, unless they cross, touch or are nested wrongly.
///
/// The first points are on the loops, each followed by the one that `onward` names. The others lie inside. The pairs
/// in `creases` become edges where they can. Triangles are well shaped once the coordinates are multiplied by `scale`.
pub(super) fn triangulate(
    points: &[DVec2],
    onward: &[usize],
    creases: &[[usize; 2]],
    scale: DVec2,
) -> Option<Triangulation> {
    if onward.iter().enumerate().any(|(from, &to)| onward[to] == from) {
        return None;
    }
    // Powers of two scale exactly, and so keep points on their lines.
    let scale = scale.map(|factor| factor.log2().round().exp2());
    let scaled =
        points.iter().map(|&at| at * scale).map(|at| spade::mitigate_underflow(Point2::new(at.x, at.y)));
    let sides = onward.iter().enumerate().map(|(from, &to)| [from, to]).collect();
    let mut delaunay =
        ConstrainedDelaunayTriangulation::<Point2<f64>>::try_bulk_load_cdt(scaled.collect(), sides, |_| ())
            .ok()?;
    if delaunay.num_vertices() != points.len() {
        return None;
    }
    for pair in creases {
        let [from, to] = pair.map(FixedVertexHandle::from_index);
        delaunay.try_add_constraint(from, to);
    }

    // Flood the faces from the left of each side, without crossing any.
    let mut numbers = vec![NONE; delaunay.num_all_faces()];
    let mut waiting = Vec::new();
    for (from, &to) in onward.iter().enumerate() {
        let [from, to] = [from, to].map(FixedVertexHandle::from_index);
        waiting.push(delaunay.get_edge_from_neighbors(from, to)?.face().as_inner()?);
    }
    let mut half_edges = vec![NONE; delaunay.num_directed_edges()];
    let mut edges = Vec::new();
    while let Some(face) = waiting.pop() {
        if numbers[face.index()] != NONE {
            continue;
        }
        numbers[face.index()] = edges.len() as u32 / 3;
        for edge in face.adjacent_edges() {
            let [from, to] = edge.vertices().map(|vertex| vertex.index());
            if onward.get(to) == Some(&from) {
                return None;
            }
            if onward.get(from) != Some(&to) {
                waiting.push(edge.rev().face().as_inner()?);
            }
            half_edges[edge.index()] = edges.len() as u32;
            edges.push(edge);
        }
    }
    let starts = edges.iter().map(|edge| edge.from().index() as u32).collect();
    Some(Triangulation::new(starts, edges.iter().map(|edge| half_edges[edge.rev().index()]).collect()))
}

/// Whether two segments cross at a point inside both.
pub(super) fn cross([a, b]: [DVec2; 2], [c, d]: [DVec2; 2]) -> bool {
    let parts = |from, to, p, q| {
        turns_left(from, to, p) && turns_left(to, from, q)
            || turns_left(to, from, p) && turns_left(from, to, q)
    };
    parts(a, b, c, d) && parts(c, d, a, b)
}

/// The sides that may not be in the way of others once they follow their curves better. A curve leaves its side by
/// about its entry in `sags`.
pub(super) fn obstructing_sides(points: &[DVec2], onward: &[usize], sags: &[f64]) -> Vec<usize> {
    /// A curve stays within this many of its sags from its side.
    const REACH: f64 = 1.5;
    let ends = |side: usize| [points[side], points[onward[side]]];
    let boxes: Vec<Rectangle> =
        (0..onward.len()).map(|side| Rectangle::of(ends(side)).padded(REACH * sags[side])).collect();
    let obstructs = |side: usize, other: usize| {
        let [from, to] = ends(side);
        let is_in_lens = |point: DVec2| {
            (point - from).dot(point - to) < 0.0
                && segment_distance(point.extend(0.0), from.extend(0.0), to.extend(0.0)) <= REACH * sags[side]
        };
        let is_doubled = ends(other) == [to, from];
        sags[side] > 0.0
            && (is_doubled || cross(ends(side), ends(other)) || ends(other).into_iter().any(is_in_lens))
    };
    let mut is_obstructing = vec![false; onward.len()];
    overlapping_pairs(&boxes, &mut |[a, b]| {
        is_obstructing[a] |= obstructs(a, b);
        is_obstructing[b] |= obstructs(b, a);
    });
    (0..onward.len()).filter(|&side| is_obstructing[side]).collect()
}

/// Visits each pair of boxes that overlap or touch.
pub(super) fn overlapping_pairs(boxes: &[Rectangle], visit: &mut dyn FnMut([usize; 2])) {
    let mut order: Vec<usize> = (0..boxes.len()).collect();
    order.sort_by(|&a, &b| boxes[a].min.x.total_cmp(&boxes[b].min.x));
    for (rank, &a) in order.iter().enumerate() {
        for &b in order[rank + 1..].iter().take_while(|&&b| boxes[b].min.x <= boxes[a].max.x) {
            if boxes[a].min.y <= boxes[b].max.y && boxes[b].min.y <= boxes[a].max.y {
                visit([a, b]);
            }
        }
    }
}
