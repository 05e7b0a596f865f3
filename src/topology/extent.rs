//! The bounding box of faces. It is spanned by points of them, so it is never too large, and a tolerance
//! relative to it is never too lax.

use std::collections::VecDeque;

use glam::{DVec2, DVec3};

use super::fragment::Fragment;
use crate::geometry::aabb::Aabb;
use crate::geometry::bezier::Bezier;
use crate::math::bernstein::Shape;

/// Enough halvings to come within a millionth of the size, with positive weights of any usual range.
const DEPTH: usize = 24;

/// No more parts than these are looked at. Only hulls that do not shrink, as with wild weights, take as many, and the
/// box may then fall short by more than its slack.
const PARTS_OF_A_CURVE: usize = 1 << 12;
const PARTS_OF_A_SPAN: usize = 1 << 16;

/// A corner is moved this fraction of the way to the centre, to be off the trim.
const INSET: f64 = 1e-9;

impl Bezier {
    fn widen(self, inner: &mut Aabb, slack: f64) {
        let mut parts = vec![(self, 0)];
        for _ in 0..PARTS_OF_A_CURVE {
            let Some((curve, depth)) = parts.pop() else { return };
            *inner = inner.union(Aabb::of([curve.start(), curve.end()]));
            if depth < DEPTH && !inner.padded(slack).holds(Aabb::of(curve.hull())) {
                parts.extend(curve.split(0.5).map(|half| (half, depth + 1)));
            }
        }
    }
}

impl Fragment {
    /// Widens `inner` by points of this fragment until no part of it is more than `slack` outside.
    pub fn widen(self, inner: &mut Aabb, slack: f64) {
        if self.trim.is_some() {
            self.boundary(&self.nets)
                .into_iter()
                .flatten()
                .flatten()
                .for_each(|curve| curve.widen(inner, slack));
        }
        let most = PARTS_OF_A_SPAN * self.nets.tiles.len();
        let mut queue = VecDeque::from([(self, 0)]);
        for _ in 0..most {
            let Some((part, depth)) = queue.pop_front() else { return };
            let rectangle = part.nets.rectangle;
            let kept = |uv: DVec2| {
                part.trim.as_ref().is_none_or(|trim| trim.contains(uv + INSET * (rectangle.centre() - uv)))
            };
            let corners = part.corners().zip(rectangle.corners()).filter(|&(_, uv)| kept(uv));
            *inner = inner.union(Aabb::of(corners.map(|(corner, _)| corner)));
            let (allowed, hull) = (inner.padded(slack), Aabb::of(part.hull()));
            let is_outside =
                |axis: &usize| hull.min[*axis] < allowed.min[*axis] || hull.max[*axis] > allowed.max[*axis];
            // The boundary is done, so of a trimmed face only a summit within it matters.
            if depth < DEPTH
                && (0..3)
                    .filter(is_outside)
                    .any(|axis| part.trim.is_none() || part.may_turn(DVec3::AXES[axis]))
            {
                let cut = part.nets.most_bent();
                let halves = part.place_of(cut).into_iter().flat_map(|at| part.split(cut, at)).flatten();
                queue.extend(halves.map(|half| (half, depth + usize::from(part.nets.single().is_some()))));
            }
        }
    }

    /// Whether the control points' height along `up` both rises and falls, along u and along v.
    fn may_turn(&self, up: DVec3) -> bool {
        let (Some(tile), Shape::Tensor(..)) = (self.nets.single(), self.shape()) else { return true };
        let heights = tile.map(|point| point.truncate().dot(up) / point.w);
        [0, 1].map(|axis| heights.derivative(axis).coefficients).iter().all(|slopes| {
            slopes.iter().any(|&slope| slope >= 0.0) && slopes.iter().any(|&slope| slope <= 0.0)
        })
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec4;

    use super::*;

    #[test]
    fn a_curve_whose_hull_never_fits_is_halved_only_so_often() {
        // The parabola y = 4 t - 3 t^2, whose top is 4/3. At this degree, 2^24 parts would take many minutes.
        let points = [[0.0, 0.0], [0.5, 2.0], [1.0, 1.0]].map(|[x, y]| DVec4::new(x, y, 0.0, 1.0));
        let curve = Bezier(points.into_iter().collect()).raised(200);
        let mut inner = Aabb::EMPTY;
        curve.widen(&mut inner, -10.0);
        assert!((1.0..=4.0 / 3.0).contains(&inner.max.y), "{inner:?}");
    }
}
