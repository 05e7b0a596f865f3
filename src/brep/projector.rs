//! Projects edges onto a surface. The result is a pcurve with the same parameter as the curve in space.
//!
//! Each Bezier curve is inverted at a few nodes and interpolated in (u, v). It is split where it crosses a knot, and
//! halved until the interpolant's image is as near to it as the surface is.

use glam::{DVec2, DVec3, Vec3Swizzles};
use smallvec::SmallVec;

use super::chart::{Chart, SurfacePoint};
use super::face_budget::FaceBudget;
use crate::geometry::aabb::Aabb;
use crate::geometry::bezier::Bezier;
use crate::limits::SEGMENTS_OF_A_FACE;
use crate::math::bernstein::{Shape, range};
use crate::math::interpolation::{node, through};
use crate::math::rectangle::Rectangle;
use crate::topology::attributes::EdgeGap;
use crate::topology::plane_loops::{monotone, stepped};
use crate::topology::segment::{Segment, highest_degree};
use crate::{Error, Result};

/// The degree of a projection, where the surface allows it.
const DEGREE: usize = 5;

/// After this many splits, a straight line will do.
const DEEPEST: usize = 48;

/// A curve is halved, this often at most, while its distance from the surface changes by this fraction of its length.
const DEEPEST_ASTRAY: usize = 5;
const ASTRAY: f64 = 0.05;

/// A curve is given up after so many parts for each span along its surface's sides, and for so many more.
const TRIES: usize = 64;
const LEAST_SPANS: usize = 64;

/// A projection may be this many times as far from its edge as the surface is.
const EXCESS: f64 = 1.2;

/// The control points (u, v, weight) of a curve in a span's own parameters.
type Points = SmallVec<[DVec3; DEGREE + 1]>;

/// The projections of one face's edges. Lengths are relative to the chart's origin.
pub(super) struct Projector<'a> {
    pub chart: &'a Chart<'a>,
    face_budget: &'a FaceBudget,
    pub edge_gaps: Vec<EdgeGap>,
    /// Whether any pcurve is an interpolant, and not exact.
    pub has_approximated: bool,
    degree: usize,
    /// How many more parts of the current curve may be tried.
    tries: usize,
    /// The parameters of the edges' ends so far, sorted. A new end snaps to one of these if it is near enough.
    known: [Vec<f64>; 2],
    /// Where the last curve ended.
    last: Option<(DVec3, SurfacePoint)>,
}

impl<'a> Projector<'a> {
    pub fn new(chart: &'a Chart<'a>, face_budget: &'a FaceBudget) -> Self {
        let (m, n) = chart.surface.shape().degrees();
        Self {
            chart,
            face_budget,
            edge_gaps: Vec::new(),
            has_approximated: false,
            degree: highest_degree(m + n).min(DEGREE),
            tries: 0,
            known: Default::default(),
            last: None,
        }
    }

    /// Projects an edge's curves.
    pub fn follow_edge(&mut self, curves: &[Bezier]) -> Result<()> {
        /// A point is far off the surface beyond this many times the accuracy.
        const FAR: f64 = 1e3;
        let curves: Vec<Bezier> = curves.iter().flat_map(|curve| self.split_at_poles(curve)).collect();
        for (number, curve) in curves.iter().enumerate() {
            if self.on_plane(curve) {
                continue;
            }
            let start =
                match self.last.filter(|(point, _)| point.distance(curve.start()) <= self.chart.accuracy) {
                    // An edge that was far off the surface may have ended on the wrong side of a bend.
                    Some((_, foot)) if number == 0 && foot.distance > FAR * self.chart.accuracy => {
                        Some(self.snapped(self.chart.search(curve.start())))
                            .filter(|fresh| fresh.distance < 0.5 * foot.distance)
                            .unwrap_or(foot)
                    }
                    Some((_, foot)) => foot,
                    None => self.snapped(self.chart.search(curve.start())),
                };
            self.tries = TRIES * (LEAST_SPANS + self.chart.size.element_sum() as usize);
            let end = self.follow(curve, start, 0)?;
            self.last = Some((curve.end(), end));
            for foot in [(number == 0).then_some(start), (number + 1 == curves.len()).then_some(end)]
                .into_iter()
                .flatten()
            {
                self.remember(foot.uv);
            }
        }
        Ok(())
    }

    /// A curve in parts that meet at the poles that it runs through. Its pcurve jumps there.
    fn split_at_poles(&self, curve: &Bezier) -> Vec<Bezier> {
        let accuracy = self.chart.accuracy;
        let mut parts = vec![curve.clone()];
        for &pole in self.chart.poles.iter().flatten().flatten() {
            let split = |part: Bezier| {
                let is_between = Aabb::of(part.hull()).distance(pole) <= accuracy
                    && part.start().distance(pole).min(part.end().distance(pole)) > accuracy;
                match is_between.then(|| part.nearest(pole)) {
                    Some((t, distance)) if distance <= accuracy => part.split(t).to_vec(),
                    _ => vec![part],
                }
            };
            parts = parts.into_iter().flat_map(split).collect();
        }
        parts
    }

    /// Projects a curve exactly, if the surface is one parallelogram.
    fn on_plane(&mut self, curve: &Bezier) -> bool {
        /// The fourth corner may miss the parallelogram's by this fraction of the accuracy.
        const FLAT: f64 = 1e-3;
        let chart = self.chart;
        let net = self.chart.net(DVec2::ZERO);
        let &[corner, up, right, opposite] = &net.coefficients[..] else { return false };
        let is_plane = chart.size == DVec2::ONE
            && net.shape == Shape::Tensor(1, 1)
            && net.coefficients.iter().all(|point| point.w == 1.0);
        if !is_plane
            || (opposite - up - right + corner).length() > FLAT * chart.accuracy
            || curve.degree() > highest_degree(2)
        {
            return false;
        }
        let [du, dv] = [right - corner, up - corner].map(|side| side.truncate());
        let dual = glam::DMat3::from_cols(du, dv, du.cross(dv)).inverse();
        let speeds = DVec2::new(du.length(), dv.length());
        let mut points: Points = curve
            .hull()
            .zip(&curve.0)
            .map(|(point, own)| (dual * (point - corner.truncate())).with_z(own.w))
            .collect();
        for end in [0, curve.degree()] {
            // Only rounding is snapped away: the rest of the curve does not move along.
            let uv =
                self.snapped(SurfacePoint { uv: points[end].xy(), distance: 0.0, speeds: speeds / FLAT }).uv;
            self.remember(uv);
            points[end] = uv.extend(points[end].z);
        }
        self.add(&points, DVec2::ZERO, curve);
        true
    }

    fn remember(&mut self, uv: DVec2) {
        for (axis, known) in self.known.iter_mut().enumerate() {
            let value = if self.chart.is_closed[axis] {
                uv[axis].rem_euclid(self.chart.size[axis])
            } else {
                uv[axis]
            };
            if let Err(place) = known.binary_search_by(|other| other.total_cmp(&value)) {
                known.insert(place, value);
            }
        }
    }

    /// How far u and v may each be moved at a point without a noticeable change in space.
    fn slack(&self, foot: &SurfacePoint) -> DVec2 {
        /// Fractions of the accuracy, of the distance from the edge, and of a span.
        const FRACTIONS: [f64; 3] = [0.25, 0.05, 1e-3];
        ((FRACTIONS[0] * self.chart.accuracy).max(FRACTIONS[1] * foot.distance) / foot.speeds)
            .min(DVec2::splat(FRACTIONS[2]))
    }

    /// A point, snapped to a knot or to an earlier edge's end if one is within its slack.
    fn snapped(&self, mut foot: SurfacePoint) -> SurfacePoint {
        let slack = self.slack(&foot);
        for (axis, known) in self.known.iter().enumerate() {
            let value = foot.uv[axis];
            let period = self.chart.size[axis];
            let turns = if self.chart.is_closed[axis] { value.div_euclid(period) * period } else { 0.0 };
            let place = known.partition_point(|&other| other < value - turns);
            let near = known[place.saturating_sub(1)..].iter().take(2).map(|other| other + turns);
            foot.uv[axis] = [value.round()]
                .into_iter()
                .chain(near)
                .find(|other| (other - value).abs() <= slack[axis])
                .unwrap_or(stepped(value));
        }
        foot
    }

    /// Inverts the next point along a curve, and tells whether that took a global search.
    fn step(&self, point: DVec3, from: &SurfacePoint, length: f64) -> (SurfacePoint, bool) {
        /// A distance that grows by this fraction of the curve's length may mean a wrong local minimum.
        const SUSPECT: f64 = 1e-3;
        let near = self.chart.descend(point, from.uv);
        if near.distance <= from.distance + SUSPECT * length + self.chart.accuracy {
            return (near, false);
        }
        Some((self.chart.search(point), true))
            .filter(|(far, _)| far.distance < 0.5 * near.distance)
            .unwrap_or((near, false))
    }

    /// Projects a curve whose start is at a foot, and returns the foot of its end.
    fn follow(&mut self, curve: &Bezier, start: SurfacePoint, depth: usize) -> Result<SurfacePoint> {
        /// A point is on the surface within this many times the accuracy.
        const NEAR: f64 = 10.0;
        if self.edge_gaps.len() > SEGMENTS_OF_A_FACE {
            return Err(Error::input(format!(
                "its edges take more than the limit of {SEGMENTS_OF_A_FACE} segments on its surface"
            )));
        }
        self.chart.charge(self.face_budget)?;
        self.tries = self.tries.checked_sub(1).ok_or_else(|| {
            Error::input(format!(
                "its edge through {:.6} cannot be followed on its surface",
                self.chart.origin + curve.start()
            ))
        })?;
        let chart = self.chart;
        let degree = self.degree;
        let length = curve.size();
        let mut feet: SmallVec<[SurfacePoint; DEGREE + 1]> = smallvec::smallvec![start];
        let mut has_jumped = false;
        for k in 1..=degree {
            let (foot, is_fresh) = self.step(curve.point(node(degree, k)), &feet[k - 1], length);
            // A pole has no second parameter, and the start may be on the wrong side of a slit: the curve decides.
            if k == 1
                && (is_fresh
                    || start.speeds.min_element() <= chart.accuracy
                    || chart.pole_at(chart.tangents(start.uv)[0], start.uv).is_some())
            {
                let other = self.snapped(chart.descend(curve.start(), foot.uv));
                if other.distance <= 2.0 * start.distance + NEAR * chart.accuracy {
                    feet[0] = other;
                } else {
                    // The curve only gets there after its start, as by crossing a pole.
                    has_jumped |= is_fresh;
                }
            }
            has_jumped |= is_fresh && k > 1;
            feet.push(foot);
        }
        feet[degree] = self.snapped(feet[degree]);
        let is_last = depth == DEEPEST || length <= chart.accuracy;
        // A distance that changes nearly as fast as the curve runs means a wrong local minimum.
        let [least, most] = range(feet.iter().map(|foot| foot.distance));
        let is_astray =
            most - least > ASTRAY * length + chart.accuracy && depth < DEEPEST_ASTRAY && curve.degree() > 1;
        let fraction = match self.knot_between(&feet).filter(|_| !has_jumped) {
            _ if is_astray && !is_last => 0.5,
            Some(_) | None if is_last && has_jumped => return Ok(feet[degree]),
            Some(_) if is_last => return Ok(self.add_line(curve, [feet[0], feet[degree]])),
            Some((k, axis, knot)) => {
                self.crossing(curve, [k, k + 1].map(|k| (node(degree, k), feet[k])), axis, knot)
            }
            None if !has_jumped && self.fit(curve, &feet) => return Ok(feet[degree]),
            None if is_last => return Ok(self.add_line(curve, [feet[0], feet[degree]])),
            None => 0.5,
        };
        let [head, tail] = curve.split(fraction);
        let middle = self.follow(&head, feet[0], depth + 1)?;
        self.follow(&tail, middle, depth + 1)
    }

    /// A foot after which the curve crosses a knot that has feet clearly on both sides, with its axis and value.
    fn knot_between(&self, feet: &[SurfacePoint]) -> Option<(usize, usize, f64)> {
        (0..2).find_map(|axis| {
            let low = range(feet.iter().map(|foot| foot.uv[axis] + self.slack(foot)[axis]))[0];
            let high = range(feet.iter().map(|foot| foot.uv[axis] - self.slack(foot)[axis]))[1];
            let knot = Some(low.midpoint(high).round()).filter(|&knot| low < knot && knot < high)?;
            // The first foot that is clearly on one side, and then the first that is on the other.
            let side = |foot: &SurfacePoint| {
                Some(foot.uv[axis] > knot).filter(|_| (foot.uv[axis] - knot).abs() > self.slack(foot)[axis])
            };
            let first = feet.iter().position(|foot| side(foot).is_some())?;
            let other =
                (first..feet.len()).find(|&k| (feet[k].uv[axis] > knot) != (feet[first].uv[axis] > knot))?;
            Some((other - 1, axis, knot))
        })
    }

    /// The fraction of a curve at which a parameter passes a knot, between two fractions with their feet: by the
    /// Illinois method.
    fn crossing(
        &self,
        curve: &Bezier,
        [(mut a, foot), (mut b, other)]: [(f64, SurfacePoint); 2],
        axis: usize,
        knot: f64,
    ) -> f64 {
        const STEPS: usize = 60;
        /// The fraction of the slack to come within.
        const SETTLED: f64 = 0.05;
        /// A split must leave at least this fraction on each side.
        const LEAST: f64 = 1e-12;
        let mut at_a = foot.uv[axis] - knot;
        let mut at_b = other.uv[axis] - knot;
        let mut uv = foot.uv;
        for _ in 0..STEPS {
            let fraction = b - at_b * (b - a) / (at_b - at_a);
            let foot = self.chart.descend(curve.point(fraction), uv);
            let value = foot.uv[axis] - knot;
            (a, at_a) = if value * at_b < 0.0 { (b, at_b) } else { (a, 0.5 * at_a) };
            (b, at_b, uv) = (fraction, value, foot.uv);
            if value.abs() <= SETTLED * self.slack(&foot)[axis]
                || (a - b).abs() <= LEAST
                || !fraction.is_finite()
            {
                break;
            }
        }
        if (LEAST..=1.0 - LEAST).contains(&b) { b } else { 0.5 }
    }

    /// The span of a curve through some feet. One that runs along a knot has the span on its left.
    fn span_of(&self, feet: &[SurfacePoint]) -> DVec2 {
        const NUDGE: f64 = 2e-3;
        let around = Rectangle::of(feet.iter().map(|foot| foot.uv));
        let left = (feet[feet.len() - 1].uv - feet[0].uv).perp().signum();
        let is_along = |k: usize| {
            feet.iter().all(|foot| (foot.uv[k] - around.centre()[k].round()).abs() <= self.slack(foot)[k])
        };
        self.chart.span_at(DVec2::from(
            [0, 1].map(|k| around.centre()[k] + if is_along(k) { NUDGE * left[k] } else { 0.0 }),
        ))
    }

    /// Adds a curve through feet of one span, if there is one that stays near enough.
    fn fit(&mut self, curve: &Bezier, feet: &[SurfacePoint]) -> bool {
        let span = self.span_of(feet);
        let degree = feet.len() - 1;
        let mut values: Points =
            feet.iter().map(|foot| (foot.uv - span).clamp(DVec2::ZERO, DVec2::ONE).extend(1.0)).collect();
        let first = values[0];
        let last = values[degree];
        for axis in (0..2).filter(|&axis| first[axis] == last[axis]) {
            if feet
                .iter()
                .all(|foot| (foot.uv[axis] - span[axis] - first[axis]).abs() <= 2.0 * self.slack(foot)[axis])
            {
                values.iter_mut().for_each(|value| value[axis] = first[axis]);
            }
        }
        let net = self.chart.net(span);
        let allowed = self.chart.accuracy + EXCESS * range(feet.iter().map(|foot| foot.distance))[1];
        let is_near = |points: &[DVec3]| {
            let flat: Bezier =
                points.iter().map(|point| point.xy().extend(0.0).extend(1.0) * point.z).collect();
            let is_near = |t: f64| {
                net.point(flat.point(t).xy().clamp(DVec2::ZERO, DVec2::ONE).into()).distance(curve.point(t))
                    <= allowed
            };
            (0..degree).all(|k| is_near(node(2 * degree, 2 * k + 1)))
        };
        // Two parametrizations of a circle differ by a rational line.
        let t = node(degree, degree / 2);
        let chord = (last - first).xy() * feet[degree / 2].speeds;
        let fraction =
            ((values[degree / 2] - first).xy() * feet[degree / 2].speeds).dot(chord) / chord.length_squared();
        let line = [first, last.with_z(fraction * (1.0 - t) / (t * (1.0 - fraction)))];
        if line[1].z.is_normal() && (MOST_WEIGHT.recip()..MOST_WEIGHT).contains(&line[1].z) && is_near(&line)
        {
            self.add(&line, span, curve);
            return true;
        }
        let points = through(&values);
        let fits = is_near(&points);
        if fits {
            self.has_approximated = true;
            self.add(&points, span, curve);
        }
        fits
    }

    /// Adds a straight line between the ends of a curve that is too short to matter, and returns the last.
    fn add_line(&mut self, curve: &Bezier, [from, to]: [SurfacePoint; 2]) -> SurfacePoint {
        let around = Rectangle::of([from.uv, to.uv]);
        let breaks = [0, 1].map(|k| {
            (around.min[k].floor() as i64..=around.max[k].floor() as i64 + 1)
                .map(|k| k as f64)
                .collect::<Vec<_>>()
        });
        for (_, part) in monotone(&[from.uv.extend(1.0), to.uv.extend(1.0)], [&breaks[0], &breaks[1]]) {
            let ends = part.ends().map(|end| end + around.min.floor());
            let span = self.chart.span_at(ends[0].midpoint(ends[1]));
            self.add(&ends.map(|end| (end - span).extend(1.0)), span, curve);
        }
        to
    }

    fn add(&mut self, points: &[DVec3], span: DVec2, curve: &Bezier) {
        let net = self.chart.net(span);
        let corner = span.rem_euclid(self.chart.size).extend(0.0);
        // A segment's image has this degree, and takes a product of polynomials for each of the net's rows and columns.
        let (m, n) = net.shape.degrees();
        let degree = (m + n) * (points.len() - 1);
        for ([from, to], segment) in monotone(points, [&[0.0, 1.0]; 2]) {
            self.chart.count_work(degree * degree * (m + n));
            let edge = curve.part(from, to);
            let gap = net.composed(&segment.within(&Rectangle::UNIT)).distance_bound(&edge);
            let segment = Segment { points: segment.points.iter().map(|point| point + corner).collect() };
            self.edge_gaps.push(EdgeGap { segment, edge, gap });
        }
    }
}

/// The most by which the weights of a line's two ends may differ.
const MOST_WEIGHT: f64 = 100.0;
