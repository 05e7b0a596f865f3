//! Telling the parts of a zero set in a patch's box apart: the patch, its overhang, and stray sheets.

use glam::DVec3;

use super::boxed::{own_box, probe_lines};
use super::candidates::Candidate;
use crate::fit::samples::{Sample, grid, nearest};
use crate::geometry::aabb::Aabb;
use crate::geometry::control_net::ControlNet;
use crate::topology::fragment::Fragment;

/// A point within this many sampled distances of the patch belongs to the sheet that follows it.
const OWN_DISTANCES: f64 = 3.0;

/// Beyond this fraction of the box's diagonal, even that sheet is visibly off the patch.
const VISIBLE_FRACTION: f64 = 0.02;

/// The sine of the steepest angle at which a sheet's continuation is seen from the patch's edge. A
/// circular arc is seen at half the angle that it has turned by, so this allows a quarter turn.
const STEEPEST_OVERHANG: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// What a point of a zero set is to the patch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Branch {
    /// It lies on the patch.
    Own,
    /// It is off the patch, but by no more than the poor fit explains.
    Loose,
    /// It runs on past the patch's edge.
    Overhang,
    /// It lies above or below the patch, or faces the other way.
    Stray,
}

/// A patch in its bounding box.
pub(crate) struct BoxedPatch {
    pub net: ControlNet,
    pub bounds: Aabb,
    /// Where the searches for nearest points start.
    pub samples: Vec<Sample>,
    /// The length within which a point is on the patch, however exact the polynomial.
    tolerance: f64,
}

impl BoxedPatch {
    pub fn new(patch: &Fragment, tolerance: f64) -> Self {
        const STARTS: usize = 9;
        let (bounds, samples) = (own_box(patch, 0.0, 0.1 * tolerance), grid(&patch.nets, [STARTS; 2]));
        Self { bounds, samples, net: patch.nets.tiles[0].clone(), tolerance }
    }

    /// Offers the points of the zero set from `start` to `start + step` to `visit` in order, each
    /// with the unit normal there, until it returns true.
    pub fn walk(
        &self,
        candidate: &Candidate,
        start: DVec3,
        step: DVec3,
        mut visit: impl FnMut(Branch, DVec3) -> bool,
    ) {
        let q = &candidate.implicit;
        q.first_zero(start, step, |point| {
            let normal = q.evaluate(point).1.normalize_or_zero();
            visit(self.classify(candidate, point, normal), normal)
        });
    }

    fn classify(&self, candidate: &Candidate, point: DVec3, normal: DVec3) -> Branch {
        let (uv, distance) = nearest(&self.net, &self.samples, point);
        let reach = OWN_DISTANCES * candidate.sampled.distance;
        if distance <= self.tolerance.max(reach.min(VISIBLE_FRACTION * self.bounds.diagonal())) {
            return Branch::Own;
        }
        if distance <= reach {
            return Branch::Loose;
        }
        // A plane has no second sheet.
        let off = if candidate.implicit.polynomial.degree == 1 { Branch::Loose } else { Branch::Stray };
        if !self.net.shape.is_on_edge(uv) {
            return off;
        }
        let foot = self.net.point(uv);
        let at_edge = candidate.implicit.evaluate(foot).1.normalize_or_zero();
        let runs_on = (point - foot).dot(at_edge).abs() < STEEPEST_OVERHANG * distance;
        if runs_on && normal.dot(at_edge) >= 0.0 { Branch::Overhang } else { off }
    }

    /// Whether a grid of lines along each axis meets overhang, and whether it meets a stray sheet.
    pub fn survey(&self, candidate: &Candidate) -> (bool, bool) {
        let (mut overhang, mut stray) = (false, false);
        for (start, step) in probe_lines(self.bounds) {
            self.walk(candidate, start, step, |sheet, _| {
                overhang |= sheet == Branch::Overhang;
                stray |= sheet == Branch::Stray;
                false
            });
            if overhang && stray {
                break;
            }
        }
        (overhang, stray)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::samples::judge;
    use crate::geometry::frame::Frame;
    use crate::math::polynomial::{Polynomial, position, term_count};
    use crate::model::implicit::Implicit;
    use crate::{Patch, Shape};

    /// The survey of a flat patch, for the quadric with these terms.
    fn survey(shape: Shape, points: &[[f64; 3]], terms: &[([usize; 3], f64)]) -> (bool, bool) {
        let boxed =
            BoxedPatch::new(&Patch::new(shape, points.to_vec()).unwrap().net(DVec3::ZERO).into(), 1e-4);
        let mut polynomial = Polynomial { degree: 2, coefficients: vec![0.0; term_count(2)] };
        terms.iter().for_each(|&(powers, c)| polynomial.coefficients[position(2, powers)] = c);
        let mut implicit = Implicit { frame: Frame::WORLD, polynomial };
        let sampled = judge(&mut implicit, &boxed.samples);
        assert!(sampled.distance < 1e-12);
        boxed.survey(&Candidate { implicit, sampled, singular: None })
    }

    #[test]
    fn a_second_plane_is_stray_and_the_patch_s_own_is_overhang() {
        let square = [[0.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 0.0, 1.0], [1.0, 1.0, 1.0]];
        let own = [([0, 0, 1], 1.0), ([1, 0, 0], -1.0)];
        // (z - x) (z - x - gap): the second plane cuts the unit cube if the gap is below 1.
        let two = |gap: f64| {
            [([0, 0, 2], 1.0), ([1, 0, 1], -2.0), ([2, 0, 0], 1.0), ([0, 0, 1], -gap), ([1, 0, 0], gap)]
        };
        assert_eq!(survey(Shape::Tensor(1, 1), &square, &own), (false, false));
        assert_eq!(survey(Shape::Tensor(1, 1), &square, &two(1.5)), (false, false));
        assert_eq!(survey(Shape::Tensor(1, 1), &square, &two(0.5)), (false, true));
        assert_eq!(survey(Shape::Triangle(1), &square[..3], &own), (true, false));
        assert_eq!(survey(Shape::Triangle(1), &square[..3], &two(0.5)), (true, true));
    }
}
