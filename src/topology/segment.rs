//! The curves that bound a face, in its surface's parameters.

use glam::{DVec2, DVec3, Vec3Swizzles};
use smallvec::{SmallVec, smallvec};

use crate::geometry::bezier::Bezier;
use crate::geometry::control_net::{ControlNet, cartesian};
use crate::limits::IMPLICIT_DEGREE;
use crate::math::rectangle::Rectangle;
use crate::math::roots::bracketed_root;

/// A rational Bezier curve along which u and v each only rise, or only fall.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Segment {
    /// (u, v, weight). The weight is not multiplied in, so that two segments can share an end exactly.
    pub points: SmallVec<[DVec3; 2]>,
}

impl Segment {
    pub fn line(from: DVec2, to: DVec2) -> Self {
        Self { points: smallvec![from.extend(1.0), to.extend(1.0)] }
    }

    pub fn start(&self) -> DVec2 {
        self.points[0].xy()
    }

    pub fn end(&self) -> DVec2 {
        self.points[self.points.len() - 1].xy()
    }

    pub fn ends(&self) -> [DVec2; 2] {
        [self.start(), self.end()]
    }

    /// The parameter that does not change along it, if there is one.
    pub fn constant_axis(&self) -> Option<usize> {
        (0..2).find(|&axis| self.start()[axis] == self.end()[axis])
    }

    /// Its point at its own parameter `t`.
    pub fn point(&self, t: f64) -> DVec2 {
        let Rectangle { min, max } = Rectangle::of(self.ends());
        self.within(&Rectangle::UNIT).point(t).xy().clamp(min, max)
    }

    /// Whether a ray from a point along u crosses it. Of its two ends, only the one with the lesser v counts.
    pub fn is_right_of(&self, point: DVec2) -> bool {
        let [from, to] = self.ends();
        (from.y > point.y) != (to.y > point.y)
            && from.x.max(to.x) > point.x
            && (from.x.min(to.x) > point.x || self.split(1, point.y)[0].end().x > point.x)
    }

    /// The parts before and after its own parameter `t`.
    pub fn split_at(&self, t: f64) -> [Self; 2] {
        let [before, after] = self.within(&Rectangle::UNIT).split(t);
        let middle = self.point(t);
        [self.part(&before, [self.start(), middle]), self.part(&after, [middle, self.end()])]
    }

    pub fn reverse(&mut self) {
        self.points.reverse();
    }

    /// The curve in the plane z = 0, in coordinates where `rectangle` is the unit square.
    pub fn within(&self, rectangle: &Rectangle) -> Bezier {
        self.points
            .iter()
            .map(|point| rectangle.share(point.xy()).extend(0.0).extend(1.0) * point.z)
            .collect()
    }

    /// The parts before and after the place where the parameter `axis` is `at`, which is between its values
    /// at the ends.
    pub fn split(&self, axis: usize, at: f64) -> [Self; 2] {
        let [start, end] = self.ends();
        let on_line = |mut point: DVec2| {
            point[axis] = at;
            point.clamp(start.min(end), start.max(end))
        };
        if self.points.len() == 2 {
            let middle = on_line(start + (end - start) * ((at - start[axis]) / (end[axis] - start[axis])));
            return [Self::line(start, middle), Self::line(middle, end)];
        }
        let heights: SmallVec<[f64; 8]> =
            self.points.iter().map(|point| (point[axis] - at) * point.z).collect();
        let [before, after] = self.within(&Rectangle::UNIT).split(bracketed_root(&heights));
        let middle = on_line(before.end().xy());
        [self.part(&before, [start, middle]), self.part(&after, [middle, end])]
    }

    /// The segment for a curve in the plane that is a part of this one, with its ends exactly as given.
    fn part(&self, curve: &Bezier, [start, end]: [DVec2; 2]) -> Self {
        let mut points: SmallVec<_> = curve.0.iter().map(|&point| cartesian(point).with_z(point.w)).collect();
        points[0] = start.extend(curve.0[0].w);
        points[curve.degree()] = end.extend(curve.0[curve.degree()].w);
        Self { points }
    }

    /// Its parts within each unit square, in order.
    pub fn by_span(self) -> SmallVec<[Self; 1]> {
        let (mut parts, mut rest): (_, SmallVec<[Self; 2]>) = (SmallVec::new(), smallvec![self]);
        while let Some(part) = rest.pop() {
            let spans = Rectangle::of(part.ends()).spans();
            match (0..2).find(|&axis| spans[axis].len() > 1) {
                Some(axis) => {
                    let line = spans[axis].start.midpoint(spans[axis].end);
                    rest.extend(part.split(axis, line as f64).into_iter().rev());
                }
                None => parts.push(part),
            }
        }
        parts
    }

    /// Appends its image on a tile that covers `rectangle`, as curves with positive weights.
    pub fn lift(&self, tile: &ControlNet, rectangle: &Rectangle, curves: &mut Vec<Bezier>) {
        /// The weights are positive on the curve itself, so halving soon makes its control points' so.
        const MOST_HALVINGS: usize = 24;
        let [from, to] = self.ends().map(|end| rectangle.share(end));
        if let Some(axis) = (0..2).find(|&axis| from[axis] == to[axis]) {
            return curves.push(tile.line(axis, from[axis]).part(from[1 - axis], to[1 - axis]));
        }
        let mut rest = vec![(tile.composed(&self.within(rectangle)), 0)];
        while let Some((curve, depth)) = rest.pop() {
            // A damaged file's curve can stray to where the weights are not positive, which no halving cures.
            let has_sound_ends = [0, curve.degree()].iter().all(|&end| curve.0[end].w > 0.0);
            if curve.has_positive_weights() || !has_sound_ends || depth == MOST_HALVINGS {
                curves.push(curve);
            } else {
                rest.extend(curve.split(0.5).into_iter().rev().map(|half| (half, depth + 1)));
            }
        }
    }
}

/// The highest degree of a segment on a surface whose two degrees add up to `degrees`. Its image then has a
/// degree that the proof can work with.
pub(crate) fn highest_degree(degrees: usize) -> usize {
    const IMAGE_DEGREE: usize = 180;
    (IMAGE_DEGREE / degrees).min(IMPLICIT_DEGREE)
}

#[cfg(test)]
mod tests {
    use glam::DVec4;

    use super::*;
    use crate::math::bernstein::Shape;

    #[test]
    fn a_segment_that_strays_to_negative_weights_is_not_halved_without_end() {
        // The weight is 1 - 0.9 u on the tile, and negative from u = 10/9 on.
        let corners = [[0.0, 0.0, 1.0], [0.0, 1.0, 1.0], [1.0, 0.0, 0.1], [1.0, 1.0, 0.1]];
        let coefficients =
            corners.map(|[x, y, weight]| weight * DVec4::new(x, y, 0.0, 1.0)).into_iter().collect();
        let tile = ControlNet { shape: Shape::Tensor(1, 1), coefficients };
        let mut curves = Vec::new();
        Segment::line(DVec2::ZERO, DVec2::new(1.12, 1.0)).lift(&tile, &Rectangle::UNIT, &mut curves);
        assert_eq!(curves.len(), 1);
    }
}
