//! Untangling a loop that crosses or touches itself around a thin part, as where curves overshoot a corner.
//!
//! That part's corners are cut off one by one. Each leaves a *flap*: a thin triangle, often inverted, that joins two
//! sides of the loop to the one that replaces them. What remains can be triangulated and refined like any other face.

use glam::{DVec2, DVec3};

use super::body::height;
use super::polygon::overlapping_pairs;
use super::triangulation::turns_left;
use crate::math::rectangle::Rectangle;

/// Some loops, in which each point is followed by the one that `onward` names.
struct Loops<'a> {
    points: &'a [DVec2],
    in_space: &'a [DVec3],
    onward: Vec<usize>,
    is_cut: Vec<bool>,
}

/// The flaps of the parts that are thinner than `width`, in the order in which they are cut off. Each is a corner
/// between the points before and after it.
pub(super) fn cut(points: &[DVec2], in_space: &[DVec3], onward: &[usize], width: f64) -> Vec<[usize; 3]> {
    let mut loops = Loops { points, in_space, onward: onward.to_vec(), is_cut: vec![false; points.len()] };
    let mut flaps = Vec::new();
    loop {
        let count = flaps.len();
        let sides: Vec<usize> = (0..points.len()).filter(|&own| !loops.is_cut[own]).collect();
        let boxes: Vec<Rectangle> = sides.iter().map(|&side| Rectangle::of(loops.ends(side))).collect();
        overlapping_pairs(&boxes, &mut |pair| {
            if let Some(flap @ [before, corner, after]) = loops.flap(pair.map(|own| sides[own]), width) {
                loops.onward[before] = after;
                loops.is_cut[corner] = true;
                flaps.push(flap);
            }
        });
        if flaps.len() == count {
            return flaps;
        }
    }
}

impl Loops<'_> {
    fn ends(&self, side: usize) -> [DVec2; 2] {
        [self.points[side], self.points[self.onward[side]]]
    }

    /// Where two sides that are not neighbours cross or touch.
    fn meeting(&self, [first, second]: [usize; 2]) -> Option<DVec2> {
        let [[a, b], [c, d]] = [first, second].map(|side| self.ends(side));
        let is_clear = |from, to, ends: [DVec2; 2]| {
            ends.iter().all(|&end| turns_left(from, to, end))
                || ends.iter().all(|&end| turns_left(to, from, end))
        };
        let is_apart = self.onward[first] == second
            || self.onward[second] == first
            || self.is_cut[first]
            || self.is_cut[second]
            || is_clear(a, b, [c, d])
            || is_clear(c, d, [a, b]);
        let t = (c - a).perp_dot(d - c) / (b - a).perp_dot(d - c);
        (!is_apart).then(|| if t.is_finite() { a.lerp(b, t.clamp(0.0, 1.0)) } else { b })
    }

    /// The points from the start of one side to the end of another, if they are in the same loop.
    fn path(&self, from: usize, to: usize) -> Option<Vec<usize>> {
        let mut path = vec![from];
        let mut at = from;
        while at != to {
            at = Some(self.onward[at]).filter(|&next| next != from)?;
            path.push(at);
        }
        path.push(self.onward[to]);
        Some(path)
    }

    /// Two sides that meet divide their loop in two. If the smaller part is thin, this is its best corner to cut off.
    fn flap(&self, [first, second]: [usize; 2], width: f64) -> Option<[usize; 3]> {
        let meeting = self.meeting([first, second])?;
        let inner = |path: &[usize]| -> Vec<DVec2> {
            let corners = path[1..path.len() - 1].iter().map(|&own| self.points[own] - meeting);
            [DVec2::ZERO].into_iter().chain(corners).chain([DVec2::ZERO]).collect()
        };
        let area = |path: &[usize]| {
            0.5 * inner(path).windows(2).map(|pair| pair[0].perp_dot(pair[1])).sum::<f64>().abs()
        };
        let parts = [self.path(first, second)?, self.path(second, first)?];
        let path = &parts[usize::from(area(&parts[1]) < area(&parts[0]))];
        let perimeter: f64 = inner(path).windows(2).map(|pair| pair[0].distance(pair[1])).sum();
        // A flap should be thin, and make no side longer. So a spur is closed like a zip, from its tip.
        let cost = |flap: &[usize; 3]| {
            let [a, b, c] = flap.map(|own| self.in_space[own]);
            height([a, b, c]) + (a.distance(c) - a.distance(b).max(b.distance(c))).max(0.0)
        };
        let flaps = path.windows(3).map(|three| [three[0], three[1], three[2]]);
        flaps.min_by(|a, b| cost(a).total_cmp(&cost(b))).filter(|_| 2.0 * area(path) <= width * perimeter)
    }
}
