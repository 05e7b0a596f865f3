//! Refining a face's triangles until each has a proven bound within the tolerance.
//!
//! Samples find most of the triangles that are too far off or turn too far. The rest go to the proof. One that fails is
//! split on a side, and Lawson's flips restore the Delaunay property in units of the grid's cells.

use std::collections::VecDeque;

use glam::{DVec2, DVec3};

use super::bound::{Facet, Prover};
use super::chart::{Site, blend};
use super::face::FaceMesh;
use super::profile::segment_distance;
use super::triangulation::{next, previous, turns_left};
use crate::math::rectangle::Rectangle;

/// How far a triangle has come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Status {
    /// It is new, or waits for a point on its edge.
    Unchecked,
    /// Samples show this distance, and no fault.
    Sampled(f64),
    Proven(f64),
}

/// Where a triangle is to be split.
#[derive(Debug, Clone, Copy)]
enum Split {
    /// In the middle of this side.
    Middle(usize),
    /// On this side, across from the third corner, which mends a triangle that is tilted because it is thin.
    Across(usize),
}

/// A split stays this fraction of its side away from the ends.
const MARGIN: f64 = 0.02;

/// A triangle that is thinner than this fraction of the tolerance, or than a gap, has no direction that matters.
const THINNEST: f64 = 3e-3;

/// Where the side from a to b is split: in its middle, or across from c.
fn split_point([a, b, c]: [&Site; 3], is_across: bool) -> DVec2 {
    let step = b.at - a.at;
    let foot = (c.at - a.at).dot(step) / step.length_squared();
    a.at + step * if is_across { foot.clamp(MARGIN, 1.0 - MARGIN) } else { 0.5 }
}

/// The first of three numbers that none exceeds.
fn largest(values: [f64; 3]) -> usize {
    glam::DVec3::from(values).max_position()
}

impl FaceMesh {
    /// Around a singular point no number of splits meets the angle, so their number is limited. So is that of all splits
    /// where loops cross, since no flip mends an inverted triangle.
    pub fn reset_allowances(&mut self) {
        self.angle_splits = 500 + 8 * self.triangles.count();
        self.fold_splits = 50 + self.triangles.count() / 2;
        let needed = self.triangles.count().max(self.expected_triangles() as usize);
        self.most_triangles = if self.is_tangled { 5000 + 50 * needed } else { usize::MAX };
    }

    pub fn sites(&self, triangle: usize) -> [&Site; 3] {
        self.triangles.corners(triangle).map(|vertex| &self.vertices[vertex].site)
    }

    /// Takes the face as far as it can go with these points on its edges. `may_grow` is asked now and then, with the
    /// number of new triangles; if it says no, the face is left unfinished.
    pub fn advance(&mut self, nodes: &[Vec<f64>], may_grow: &dyn Fn(usize) -> bool) {
        self.requests.clear();
        let before = self.triangles.count();
        while self.follow_edges(nodes)
            && may_grow(self.triangles.count().saturating_sub(before))
            && !self.refine(may_grow)
        {
            self.is_weighted = false;
            self.triangles = Default::default();
            self.requests.clear();
        }
    }

    /// Returns false if the weights fold triangles over that splitting does not mend.
    fn refine(&mut self, may_grow: &dyn Fn(usize) -> bool) -> bool {
        /// Growth is reported in steps of this many triangles.
        const REPORT: usize = 1024;
        /// A face waits for its edges once it has asked so often for each of their points. Until they come, splits
        /// inside it could go on for ever.
        const REQUESTS: usize = 8;
        if self.is_weighted && self.is_tangled && self.has_folds() {
            return false;
        }
        if self.chart.curved().is_some() || self.is_tangled || !self.statuses.is_empty() {
            self.make_delaunay();
        }
        self.take_changes(&mut VecDeque::new());
        if self.chart.curved().is_none() {
            self.statuses.fill(Status::Proven(0.0));
            return true;
        }
        let limit = self.limits.distance - self.lens_limit;
        let (unchecked, mut sampled): (Vec<usize>, _) = (0..self.statuses.len())
            .filter(|&own| !matches!(self.statuses[own], Status::Proven(_)))
            .partition(|&own| self.statuses[own] == Status::Unchecked);
        let mut unchecked = VecDeque::from(unchecked);
        let most_requests = REQUESTS * self.vertices.iter().filter(|vertex| vertex.chord.is_some()).count();
        let mut prover = Prover::default();
        let mut reported = self.triangles.count();
        while let Some((triangle, is_fresh)) =
            unchecked.pop_front().map(|own| (own, true)).or_else(|| Some((sampled.pop()?, false)))
        {
            match self.statuses[triangle] {
                Status::Unchecked if is_fresh && self.is_folded(triangle) => {
                    let side = self.longest_side(triangle);
                    if self.fold_splits == 0 || !self.split(triangle, Split::Across(side)) {
                        return false;
                    }
                    self.fold_splits -= 1;
                }
                Status::Unchecked if is_fresh => {
                    if let Some(estimate) = self.sample(triangle, limit) {
                        self.statuses[triangle] = Status::Sampled(estimate);
                        sampled.push(triangle);
                    }
                }
                Status::Sampled(estimate) if !is_fresh => self.prove(&mut prover, triangle, estimate, limit),
                _ => {}
            }
            self.take_changes(&mut unchecked);
            if self.requests.len() > most_requests {
                break;
            }
            if self.triangles.count() >= reported + REPORT {
                reported += REPORT;
                if !may_grow(REPORT) {
                    break;
                }
            }
        }
        true
    }

    fn take_changes(&mut self, unchecked: &mut VecDeque<usize>) {
        self.statuses.resize(self.triangles.count(), Status::Unchecked);
        self.triangles.changed.sort_unstable();
        self.triangles.changed.dedup();
        for triangle in self.triangles.changed.drain(..) {
            self.statuses[triangle] = Status::Unchecked;
            unchecked.push_back(triangle);
        }
    }

    /// Whether it has flaps, or other triangles that are flat or inverted in the chart.
    fn has_folds(&self) -> bool {
        let is_upright = |triangle: usize| {
            let [a, b, c] = self.sites(triangle).map(|site| site.at);
            turns_left(a, b, c)
        };
        !self.triangles.flaps.is_empty() || !(0..self.triangles.count()).all(is_upright)
    }

    /// Whether the weighted map of a triangle could leave the face. Its Jacobian has the sign of a linear function, so
    /// the corners tell. It never leaves the triangle's box.
    fn is_folded(&self, triangle: usize) -> bool {
        let sites = self.sites(triangle);
        let is_positive = |k: usize| {
            let towards = |other: &Site| other.weights * (other.at - sites[k].at);
            turns_left(towards(sites[(k + 1) % 3]), towards(sites[(k + 2) % 3]), DVec2::ZERO)
        };
        self.is_weighted && !self.is_rectangle && !(0..3).all(is_positive)
    }

    fn longest_side(&self, triangle: usize) -> usize {
        let sites = self.sites(triangle);
        largest([0, 1, 2].map(|k| sites[k].point.distance_squared(sites[(k + 1) % 3].point)))
    }

    /// The side whose split is likeliest to bring a triangle nearer: the one that sags most, if that sags enough to
    /// explain the `distance`, and otherwise the longest in cells.
    fn worst_side(&self, triangle: usize, sags: [f64; 3], distance: f64) -> Split {
        let cells = self.triangles.corners(triangle).map(|vertex| self.vertices[vertex].cells);
        let lengths = [0, 1, 2].map(|k| cells[k].distance_squared(cells[(k + 1) % 3]));
        Split::Middle(largest(if sags[largest(sags)] > 0.5 * distance { sags } else { lengths }))
    }

    /// How far the surface is from each side, at a fraction of the way along.
    fn sags(&self, triangle: usize, t: f64) -> [f64; 3] {
        let sites = self.sites(triangle);
        [0, 1, 2].map(|k| {
            let ends = [sites[k], sites[(k + 1) % 3]];
            segment_distance(self.chart.point(blend(ends, [1.0 - t, t])), ends[0].point, ends[1].point)
        })
    }

    /// Splits a triangle if samples show a fault, and otherwise returns the largest distance that they show.
    fn sample(&mut self, triangle: usize, limit: f64) -> Option<f64> {
        let sites = self.sites(triangle);
        let facet = Facet::new(sites.map(|site| site.point));
        let sags = self.sags(triangle, 0.5);
        let [centre, dx, dy] = self.chart.tangents(blend(sites, [1.0; 3]));
        let estimate = sags[largest(sags)].max(facet.distance(centre));
        if estimate > limit {
            return (!self.split(triangle, self.worst_side(triangle, sags, estimate))).then_some(estimate);
        }
        let normals = [sites[0].normal, sites[1].normal, sites[2].normal, dx.cross(dy).normalize_or_zero()];
        let split = self.split_for_angle(triangle, &facet, normals, estimate);
        let Some(split) = split.filter(|_| !self.triangles.is_flap(triangle)) else {
            return Some(estimate);
        };
        if self.angle_splits == 0
            || self.is_crowded(triangle, split, THINNEST * self.limits.distance)
            || !self.split(triangle, split)
        {
            self.is_turned |= facet.height > self.limits.distance;
            return Some(estimate);
        }
        self.angle_splits -= 1;
        None
    }

    /// Where to split a triangle that turns too far from the `normals` at its corners and its centre.
    fn split_for_angle(
        &self,
        triangle: usize,
        facet: &Facet,
        normals: [DVec3; 4],
        distance: f64,
    ) -> Option<Split> {
        let known = || normals.into_iter().filter(|&normal| normal != DVec3::ZERO);
        let cosine = self.limits.angle.cos();
        if known().all(|normal| normal.dot(facet.normal) >= cosine)
            || distance <= self.limits.least_sag()
            || facet.height <= self.gap.clamp(THINNEST * self.limits.distance, self.limits.distance)
        {
            return None;
        }
        let mean = known().sum::<DVec3>().normalize_or_zero();
        let spread = known().map(|normal| normal.distance(mean)).fold(0.0, f64::max);
        if facet.normal.distance(mean) > 0.5 * spread {
            return Some(Split::Across(self.longest_side(triangle)));
        }
        let at_corner = |k: usize| if normals[k % 3] == DVec3::ZERO { normals[3] } else { normals[k % 3] };
        Some(Split::Middle(largest([0, 1, 2].map(|k| at_corner(k).distance_squared(at_corner(k + 1))))))
    }

    fn prove(&mut self, prover: &mut Prover, triangle: usize, estimate: f64, limit: f64) {
        let mut bound_within = |face: &Self, limit: f64| {
            face.chart
                .curved()
                .map_or(0.0, |chart| prover.bound(chart, face.sites(triangle), estimate, limit))
        };
        let mut bound = bound_within(self, limit);
        if bound > limit {
            let samples = [0.25, 0.5, 0.75].map(|t| DVec3::from(self.sags(triangle, t)));
            let sags = samples[0].max(samples[1]).max(samples[2]).into();
            self.statuses[triangle] = Status::Unchecked;
            if self.split(triangle, self.worst_side(triangle, sags, limit)) {
                return;
            }
            // It stays as it is, with whatever bound it has.
            bound = bound_within(self, 2.0 * limit.max(estimate));
            if bound.is_infinite() {
                bound = bound_within(self, f64::INFINITY);
            }
        }
        self.statuses[triangle] = Status::Proven(bound);
    }

    /// Splits a triangle, or asks for that if the side is on the boundary. Tells whether either was possible.
    fn split(&mut self, triangle: usize, split: Split) -> bool {
        let (Split::Middle(side) | Split::Across(side)) = split;
        self.split_side(3 * triangle + side, matches!(split, Split::Across(_)))
    }

    fn split_side(&mut self, half_edge: usize, is_across: bool) -> bool {
        let [a, b, c] = self.triangles.around(half_edge).map(|vertex| self.vertices[vertex].site);
        let Some(twin) = self.triangles.inner_twin(half_edge) else {
            return self
                .chord_behind(half_edge)
                .is_some_and(|chord| self.split_chord(chord, is_across.then_some(c.point)));
        };
        let at = split_point([&a, &b, &c], is_across);
        // Points that close in on a chord of the boundary never make up for its sag, so the chord is split instead.
        let others = [next(half_edge), previous(half_edge), next(twin), previous(twin)];
        if let Some(chord) = others.into_iter().find(|&other| self.is_encroached(other, at))
            && self.split_side(chord, is_across && self.has_apex_above(chord))
        {
            return true;
        }
        self.split_inner([half_edge, twin], at)
    }

    /// The half-edge of the boundary that is split in place of one of the boundary or of a flap. Flaps are not refined,
    /// but cut anew once they have more points. The way leads through them by their longer sides.
    fn chord_behind(&self, half_edge: usize) -> Option<usize> {
        let triangles = &self.triangles;
        let mut base = match triangles.twin(half_edge) {
            None => return Some(half_edge),
            Some(_) if triangles.is_flap(half_edge / 3) => half_edge / 3 * 3 + 2,
            Some(twin) => twin,
        };
        let length = |own: &usize| {
            let [from, to, _] = triangles.around(*own).map(|vertex| self.vertices[vertex].site.point);
            from.distance(to)
        };
        let leads_out = |own: &usize| triangles.twin(*own).is_none_or(|twin| triangles.is_flap(twin / 3));
        for _ in &triangles.flaps {
            let sides = [next(base), previous(base)].into_iter().filter(leads_out);
            let side = sides.max_by(|a, b| length(a).total_cmp(&length(b)))?;
            let Some(twin) = triangles.twin(side) else { return Some(side) };
            base = twin;
        }
        None
    }

    /// Asks for a point on a half-edge of the boundary: across from `apex`, or else in its middle.
    fn split_chord(&mut self, half_edge: usize, apex: Option<DVec3>) -> bool {
        let corners = self.triangles.around(half_edge);
        let Some(apex) = apex else { return self.ask_for_middle(corners[0]) };
        let [a, b, _] = corners.map(|vertex| self.vertices[vertex].site.point);
        self.ask(corners[0], |track, chart, range| {
            let foot = (apex - a).dot(b - a) / a.distance_squared(b);
            let inner = [MARGIN, 1.0 - MARGIN].map(|fraction| track.part_way(range, fraction));
            track.project(chart, apex, inner, track.part_way(range, foot.clamp(MARGIN, 1.0 - MARGIN)))
        })
    }

    /// Puts a vertex on an inner edge, unless that would invert a triangle.
    fn split_inner(&mut self, [half_edge, twin]: [usize; 2], at: DVec2) -> bool {
        let corners = self.triangles.around(half_edge);
        let [a, b, c] = corners.map(|vertex| self.vertices[vertex].site);
        let opposite = self.triangles.around(twin)[2];
        let d = self.vertices[opposite].site.at;
        let stays_upright = |from: DVec2, to: DVec2, apex: DVec2| {
            turns_left(from, at, apex) && turns_left(at, to, apex)
                || self.is_tangled && !turns_left(from, to, apex)
        };
        let is_simple = opposite != corners[2]
            && !corners[..2].contains(&opposite)
            && !corners[..2].contains(&corners[2]);
        if !(is_simple
            && self.triangles.count() < self.most_triangles
            && at != a.at
            && at != b.at
            && stays_upright(a.at, b.at, c.at)
            && stays_upright(b.at, a.at, d))
        {
            return false;
        }
        self.vertices.push(self.vertex(at, None));
        self.triangles.split(half_edge, self.vertices.len() - 1);
        self.make_delaunay();
        true
    }

    /// Whether the third corner of a half-edge's triangle lies across from it, and not beyond one of its ends.
    fn has_apex_above(&self, half_edge: usize) -> bool {
        let [a, b, c] = self.triangles.around(half_edge).map(|vertex| self.vertices[vertex].site.point);
        (MARGIN..1.0 - MARGIN).contains(&((c - a).dot(b - a) / a.distance_squared(b)))
    }

    /// Whether a half-edge is on the boundary or a flap, and a point sees it under nearly a right angle, or more.
    fn is_encroached(&self, half_edge: usize, at: DVec2) -> bool {
        /// The cosine of that angle. A split across from one of its ends sees it under just a right one.
        const NEARLY_RIGHT: f64 = 0.2;
        let corners = self.triangles.around(half_edge).map(|vertex| &self.vertices[vertex]);
        let points = corners.map(|vertex| vertex.site.at);
        let scale = Rectangle::of(corners.map(|vertex| vertex.cells)).size() / Rectangle::of(points).size();
        let [from, to] = [points[0], points[1]].map(|end| ((at - end) * scale).normalize_or_zero());
        self.triangles.inner_twin(half_edge).is_none() && from.dot(to) < NEARLY_RIGHT
    }

    /// Whether a split would put a point within `reach` of one of the triangle's corners.
    fn is_crowded(&self, triangle: usize, split: Split, reach: f64) -> bool {
        let (Split::Middle(side) | Split::Across(side)) = split;
        let [a, b, c] = self.triangles.around(3 * triangle + side).map(|vertex| &self.vertices[vertex].site);
        let point = self.chart.point(split_point([a, b, c], matches!(split, Split::Across(_))));
        [a, b, c].iter().any(|corner| corner.point.distance(point) <= reach)
    }

    /// Splits the edge between two vertices, if there still is one. The face must then be advanced again.
    pub fn split_edge(&mut self, ends: [usize; 2]) -> bool {
        let found = (0..self.triangles.starts.len()).find(|&own| self.triangles.around(own)[..2] == ends);
        let middle = self.vertices[ends[0]].site.at.midpoint(self.vertices[ends[1]].site.at);
        found.is_some_and(|half_edge| match self.triangles.twin(half_edge) {
            Some(twin) => self.split_inner([half_edge, twin], middle),
            None => self.split_chord(half_edge, None),
        })
    }

    /// Splits its longest inner edge, if it has one. The face must then be advanced again.
    pub fn add_inner_vertex(&mut self) -> bool {
        let ends = |half_edge: usize| {
            let [from, to, _] = self.triangles.around(half_edge);
            [from, to]
        };
        let length =
            |&[from, to]: &[usize; 2]| self.vertices[from].site.point.distance(self.vertices[to].site.point);
        let inner =
            (0..self.triangles.starts.len()).filter(|&own| self.triangles.twin(own).is_some()).map(ends);
        inner.max_by(|a, b| length(a).total_cmp(&length(b))).is_some_and(|ends| self.split_edge(ends))
    }

    /// Flips the sides of the changed triangles, and of those that this changes.
    fn make_delaunay(&mut self) {
        // The metric differs from place to place, so flips could go round in a circle.
        let per_triangle = if self.is_tangled { 500 } else { 30 };
        let most = per_triangle * (self.triangles.changed.len() + 10);
        let mut done = 0;
        while let Some(&triangle) = self.triangles.changed.get(done).filter(|_| done < most) {
            done += 1;
            if let Some(half_edge) = (3 * triangle..3 * triangle + 3).find(|&own| self.should_flip(own)) {
                self.triangles.flip(half_edge);
            }
        }
    }

    fn should_flip(&self, half_edge: usize) -> bool {
        /// The sine of the angle by which the two opposite angles must exceed a half turn. A grid's cells are ties.
        const CLEARLY: f64 = 1e-3;
        let Some(twin) = self.triangles.inner_twin(half_edge) else { return false };
        let [a, b, c] = self.triangles.around(half_edge);
        let quad = [a, b, c, self.triangles.around(twin)[2]].map(|vertex| &self.vertices[vertex]);
        let points @ [a, b, c, d] = quad.map(|vertex| vertex.site.at);
        if !(turns_left(c, a, d) && turns_left(d, b, c)) {
            return false;
        }
        let scale = Rectangle::of(quad.map(|vertex| vertex.cells)).size() / Rectangle::of(points).size();
        // The cosine and the sine of an angle, times a length.
        let angle = |from: DVec2, to: DVec2| {
            DVec2::new((from * scale).dot(to * scale), (from * scale).perp_dot(to * scale))
        };
        let sum = angle(a - c, b - c).rotate(angle(b - d, a - d));
        let is_flat = !(turns_left(a, b, c) && turns_left(b, a, d));
        (is_flat || sum.y < -CLEARLY * sum.x.abs()) && !self.chart.is_along_crease(a, b)
    }

    /// A bound on the distance between the face and the triangles between its own points, where its loops do not cross.
    pub fn error(&self) -> f64 {
        let bound = |status: &Status| if let Status::Proven(bound) = *status { bound } else { f64::INFINITY };
        self.statuses.iter().map(bound).fold(0.0, f64::max) + self.widest_lens() + self.chart_error
    }
}
