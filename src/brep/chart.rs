//! Point inversion: the (u, v) of a point on a surface, across its seams and beside its poles.
//!
//! See Piegl and Tiller, *The NURBS Book*, section 6.1.

use std::cell::{Cell, OnceCell};

use glam::{DVec2, DVec3};

use super::face_budget::FaceBudget;
use crate::Result;
use crate::geometry::aabb::Aabb;
use crate::geometry::bezier::Bezier;
use crate::geometry::control_net::ControlNet;
use crate::geometry::surface::Surface;

/// A point of the surface. Along a closed direction its parameters may run on past the seam.
#[derive(Debug, Clone, Copy)]
pub(super) struct SurfacePoint {
    pub uv: DVec2,
    /// The distance from the point that was inverted.
    pub distance: f64,
    /// The lengths of the derivatives.
    pub speeds: DVec2,
}

/// A surface prepared for point inversion, with its seams and poles found. Coordinates are relative to `origin`.
pub(super) struct Chart<'a> {
    pub surface: &'a Surface,
    pub origin: DVec3,
    /// The number of spans along u and along v.
    pub size: DVec2,
    pub is_closed: [bool; 2],
    /// For each axis, the point that its first and its last side are, if they are collapsed.
    pub poles: [[Option<DVec3>; 2]; 2],
    /// Lengths below this do not matter.
    pub accuracy: f64,
    nets: Vec<OnceCell<ControlNet>>,
    samples: OnceCell<Vec<(DVec2, DVec3)>>,
    /// The work since the last [`Chart::charge`].
    work: Cell<usize>,
}

impl<'a> Chart<'a> {
    pub fn new(surface: &'a Surface, accuracy: f64) -> Self {
        /// Two sides are one, and a side is a point, to within these fractions of the surface's size.
        const SEAM: f64 = 1e-4;
        const POLE: f64 = 1e-7;
        const SAMPLES: u8 = 7;
        let hull = Aabb::of(surface.points().map(|point| point.truncate()));
        let size = surface.rectangle().max;
        let nets = vec![OnceCell::new(); surface.span_count()];
        let mut chart = Self {
            surface,
            origin: hull.centre(),
            size,
            is_closed: [false; 2],
            poles: [[None; 2]; 2],
            accuracy,
            nets,
            samples: OnceCell::new(),
            work: Cell::new(surface.points().count()),
        };
        for axis in 0..2 {
            let line = |fraction: f64| -> Vec<DVec3> {
                let place = |k: u8| [fraction, f64::from(k) / f64::from(SAMPLES)];
                (0..=SAMPLES)
                    .map(place)
                    .map(|place| chart.tangents(size * DVec2::new(place[axis], place[1 - axis]))[0])
                    .collect()
            };
            let [first, middle, last] = [0.0, 0.5, 1.0].map(line);
            let apart =
                |a: &[DVec3], b: &[DVec3]| a.iter().zip(b).map(|(a, b)| a.distance(*b)).fold(0.0, f64::max);
            let pole = |side: &[DVec3]| {
                (Aabb::of(side.iter().copied()).diagonal() <= accuracy.max(POLE * hull.diagonal()))
                    .then_some(side[0])
            };
            let poles = [pole(&first), pole(&last)];
            chart.is_closed[axis] =
                poles == [None; 2] && apart(&first, &last) <= SEAM * apart(&first, &middle);
            chart.poles[axis] = poles;
        }
        chart
    }

    /// Counts the work that has been done on it against a budget.
    pub fn charge(&self, face_budget: &FaceBudget) -> Result<()> {
        face_budget.spend(self.work.take())
    }

    pub fn count_work(&self, work: usize) {
        self.work.set(self.work.get() + work);
    }

    /// The span that holds some parameters, counted on past a seam.
    pub fn span_at(&self, uv: DVec2) -> DVec2 {
        DVec2::from([0, 1].map(|k| {
            if self.is_closed[k] { uv[k].floor() } else { uv[k].floor().clamp(0.0, self.size[k] - 1.0) }
        }))
    }

    pub fn net(&self, span: DVec2) -> &ControlNet {
        let [i, j] =
            [0, 1].map(|k| (span[k].rem_euclid(self.size[k]) as usize).min(self.size[k] as usize - 1));
        self.nets[i * self.size.y as usize + j].get_or_init(|| self.surface.net([i, j], self.origin))
    }

    /// The point and the derivatives.
    pub fn tangents(&self, uv: DVec2) -> [DVec3; 3] {
        /// What an evaluation takes besides its control points.
        const OVERHEAD: usize = 32;
        self.count_work(OVERHEAD + self.surface.shape().count());
        let span = self.span_at(uv);
        self.net(span).tangents((uv - span).into())
    }

    /// The isoparametric curve between two points of one span.
    pub fn line(&self, [from, to]: [DVec2; 2]) -> Bezier {
        let span = from.midpoint(to).floor().min(self.size - 1.0);
        let axis = usize::from(from.x != to.x);
        self.net(span).line(axis, (from - span)[axis]).part((from - span)[1 - axis], (to - span)[1 - axis])
    }

    /// The same point's parameters within the domain, where they have run past a seam.
    pub fn wrapped(&self, uv: DVec2) -> DVec2 {
        DVec2::from([0, 1].map(|k| if self.is_closed[k] { uv[k].rem_euclid(self.size[k]) } else { uv[k] }))
    }

    fn clamp(&self, uv: DVec2) -> DVec2 {
        DVec2::from([0, 1].map(|k| if self.is_closed[k] { uv[k] } else { uv[k].clamp(0.0, self.size[k]) }))
    }

    /// A locally nearest point, by Gauss-Newton steps from `start`. At a pole it keeps the start's other parameter.
    ///
    /// The search is local on purpose. An edge is followed from one foot to the next, and where the surface comes near
    /// to itself, as at a seam, the global minimum may be on the wrong side. Nothing rests on the result being the
    /// nearest: the distance from each pcurve to its edge is bounded afterwards, and is the face's gap.
    pub fn descend(&self, point: DVec3, start: DVec2) -> SurfacePoint {
        const STEPS: usize = 60;
        /// A step of this fraction of the accuracy is the last.
        const SETTLED: f64 = 1e-3;
        /// Keeps the normal equations solvable where a side is collapsed.
        const DAMPING: f64 = 1e-20;
        // Limit the step: on a closed surface a long one could reach the right point in the wrong period.
        let longest = (0.125 * self.size).max(DVec2::splat(0.25));
        let mut uv = start;
        let mut reach = 1.0;
        let [mut nearest, mut du, mut dv] = self.tangents(uv);
        for _ in 0..STEPS {
            let damping = DAMPING * (du.length_squared() + dv.length_squared());
            let squares = DVec2::new(du.length_squared(), dv.length_squared()) + damping;
            let mixed = du.dot(dv);
            let pull = DVec2::new(du.dot(point - nearest), dv.dot(point - nearest));
            let mut step =
                DVec2::new(squares.y * pull.x - mixed * pull.y, squares.x * pull.y - mixed * pull.x)
                    / (squares.element_product() - mixed * mixed);
            let is_blocked = |step: DVec2, k: usize| self.clamp(uv + step)[k] == uv[k] && step[k] != 0.0;
            if !step.is_finite() || is_blocked(step, 0) || is_blocked(step, 1) {
                // Along one direction only: whichever gains more.
                let slides = DVec2::AXES.map(|axis| self.clamp(uv + axis * pull / squares) - uv);
                step = slides[usize::from(slides[1].dot(pull) > slides[0].dot(pull))];
            }
            let next = self.clamp(uv + reach * step / (step.abs() / longest).max_element().max(1.0));
            let length = (du * (next.x - uv.x) + dv * (next.y - uv.y)).length();
            if !next.is_finite() || length <= SETTLED * self.accuracy {
                uv = if next.is_finite() && (next - uv).abs().max_element() < SETTLED { next } else { uv };
                break;
            }
            let trial = self.tangents(next);
            // Close to the foot, the distance changes by less than its rounding.
            if trial[0].distance(point) <= nearest.distance(point) + SETTLED * SETTLED * self.accuracy {
                (uv, [nearest, du, dv], reach) = (next, trial, (2.0 * reach).min(1.0));
            } else {
                reach *= 0.25;
            }
        }
        // Where one derivative vanishes, as at a doubled control point, the steps stall short along the other.
        for axis in [0, 1, 0, 1] {
            let along = [du, dv][axis];
            let next =
                self.clamp(uv + DVec2::AXES[axis] * (along.dot(point - nearest) / along.length_squared()));
            let step = (next - uv)[axis].abs();
            if step * along.length() > self.accuracy && step <= longest[axis] {
                let trial = self.tangents(next);
                if trial[0].distance(point) < nearest.distance(point) {
                    (uv, [nearest, du, dv]) = (next, trial);
                }
            }
        }
        if let Some((axis, side)) = self.pole_at(nearest, uv) {
            (uv[axis], uv[1 - axis]) = (side, start[1 - axis]);
        }
        SurfacePoint { uv, distance: nearest.distance(point), speeds: DVec2::new(du.length(), dv.length()) }
    }

    /// The axis and the parameter of the side that is collapsed to this point. Where two are, as on a horn torus, it is
    /// the one nearer to `uv`.
    pub fn pole_at(&self, point: DVec3, uv: DVec2) -> Option<(usize, f64)> {
        let is_at = |&(axis, side): &(usize, usize)| {
            self.poles[axis][side].is_some_and(|pole| pole.distance(point) <= self.accuracy)
        };
        let sides = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().filter(is_at);
        let apart = |&(axis, at): &(usize, f64)| (uv[axis] - at).abs() / self.size[axis];
        sides
            .map(|(axis, side)| (axis, side as f64 * self.size[axis]))
            .min_by(|a, b| apart(a).total_cmp(&apart(b)))
    }

    /// The nearest point that is found from the best of a grid of samples.
    pub fn search(&self, point: DVec3) -> SurfacePoint {
        const STARTS: usize = 6;
        /// In spans.
        const BESIDE_POLE: f64 = 0.1;
        /// Samples along each side of a span, unless its degree is higher, and along each side of the surface at least and at most.
        const PER_SPAN: f64 = 3.0;
        const SIDES: [f64; 2] = [6.0, 240.0];
        let samples = self.samples.get_or_init(|| {
            let (m, n) = self.surface.shape().degrees();
            let counts = (DVec2::new(m as f64, n as f64).max(DVec2::splat(PER_SPAN)) * self.size)
                .clamp(DVec2::splat(SIDES[0]), DVec2::splat(SIDES[1]));
            let grid = (0..counts.x as usize)
                .flat_map(|i| (0..counts.y as usize).map(move |j| DVec2::new(i as f64, j as f64)));
            grid.map(|place| (place + 0.5) / counts * self.size)
                .map(|uv| (uv, self.tangents(uv)[0]))
                .collect()
        });
        self.count_work(samples.len());
        let mut near: Vec<(f64, DVec2)> =
            samples.iter().map(|&(uv, sample)| (sample.distance_squared(point), uv)).collect();
        near.select_nth_unstable_by(STARTS, |a, b| a.0.total_cmp(&b.0));
        near[..STARTS].sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut best = self.descend(point, near[0].1);
        // The nearest samples may all be on the wrong side of a pole, or at the other of two that coincide.
        let first = best.uv;
        let poles = [(0, 0), (0, 1), (1, 0), (1, 1)]
            .into_iter()
            .filter(|&(axis, side)| self.poles[axis][side].is_some());
        let beside_poles = poles.flat_map(|(axis, side)| {
            [0.0, 0.5].map(|turn| {
                let mut start = DVec2::splat(
                    (first[1 - axis] + turn * self.size[1 - axis]).rem_euclid(self.size[1 - axis]),
                );
                start[axis] = if side == 0 { BESIDE_POLE } else { self.size[axis] - BESIDE_POLE };
                start
            })
        });
        for start in near[1..STARTS].iter().map(|sample| sample.1).chain(beside_poles) {
            if best.distance > self.accuracy {
                best = std::cmp::min_by(best, self.descend(point, start), |a, b| {
                    a.distance.total_cmp(&b.distance)
                });
            }
        }
        best
    }
}
