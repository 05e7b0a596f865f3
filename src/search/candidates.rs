//! The polynomials that are worth considering for a piece, judged by samples.

use std::cell::{OnceCell, RefCell};

use glam::{DVec3, DVec4};

use super::options::FitOptions;
use crate::Result;
use crate::fit::method::Basis;
use crate::fit::normal::{NormalFit, steadiest_mix};
use crate::fit::samples::{Sample, SampledError, gradient_change, grid_for, judge};
use crate::fit::{principal_frame, spectrum};
use crate::geometry::aabb::Aabb;
use crate::geometry::analytic::Analytic;
use crate::geometry::control_net::cartesian;
use crate::geometry::frame::Frame;
use crate::math::piecewise::Piecewise;
use crate::math::polynomial::{Polynomial, term_count};
use crate::model::implicit::Implicit;

/// How many singular vectors are tried where none is named.
pub(crate) const SINGULAR_VECTORS: usize = 4;

/// Singular values below this fraction of the largest are zero but for rounding.
const KERNEL_FRACTION: f64 = 1e-13;

/// A polynomial for a piece.
#[derive(Debug, Clone)]
pub(crate) struct Candidate {
    pub implicit: Implicit,
    pub sampled: SampledError,
    /// The index of the singular vector, and all singular values, where an SVD made it.
    pub singular: Option<(usize, Vec<f64>)>,
}

impl Candidate {
    /// Orders candidates by their distance, with those whose sheets cross on the patch last.
    pub fn compare(&self, other: &Self) -> std::cmp::Ordering {
        let (a, b) = (self.sampled, other.sampled);
        b.one_sided.cmp(&a.one_sided).then(a.distance.total_cmp(&b.distance))
    }

    /// Whether this is a quadric that the piece lies on, for all that a tolerance with this `goal` can tell.
    pub fn is_exact_quadric(&self, goal: f64) -> bool {
        const EXACT_FRACTION: f64 = 0.01;
        self.implicit.polynomial.degree == 2 && self.sampled.typical <= EXACT_FRACTION * goal
    }

    pub fn meets(&self, goal: f64) -> bool {
        /// The proof loses nothing on a plane, so that may be this much farther.
        const PLANE_GAIN: f64 = 1.5;
        let plane = if self.implicit.polynomial.degree == 1 { PLANE_GAIN } else { 1.0 };
        self.sampled.one_sided && self.sampled.distance <= plane * goal
    }
}

/// How hard to try for a piece, beyond the first fit.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    Least,
    /// An exact quadric is looked for.
    Quadric,
    /// A fit that narrowly misses is improved too.
    Full,
}

/// Degrees that fraction one grid of samples and one factorization.
struct Stage {
    top_degree: usize,
    samples: OnceCell<Vec<Sample>>,
    normal_fit: OnceCell<RefCell<NormalFit>>,
}

/// The source of candidates for one piece.
pub(crate) struct Candidates<'a> {
    nets: &'a Piecewise<DVec4>,
    options: &'a FitOptions,
    /// Where the input's own origin lies, in the net's coordinates.
    world_origin: DVec3,
    frame: Frame,
    stages: Vec<Stage>,
}

impl<'a> Candidates<'a> {
    pub fn new(nets: &'a Piecewise<DVec4>, options: &'a FitOptions, world_origin: DVec3) -> Self {
        let top = options.top_degree();
        // Most patches of a large model are done at a low degree, and should not pay for a high one.
        let lower = (2..top).step_by(2).filter(|_| options.degree.is_none());
        // A few points of each tile show the axes of many.
        let stride = (nets.tiles.len() / 4) | 1;
        let stage = |top_degree| Stage { top_degree, samples: OnceCell::new(), normal_fit: OnceCell::new() };
        Self {
            nets,
            options,
            world_origin,
            frame: principal_frame(nets.coefficients().step_by(stride).map(cartesian).collect(), 3),
            stages: lower.chain([top]).map(stage).collect(),
        }
    }

    /// The candidates of `degree` that reach the distance `goal`, best first; or, if none does, the
    /// best of all. Only as much is tried as has a chance of reaching it.
    pub fn towards(&self, degree: usize, goal: f64, effort: Effort) -> Result<Vec<Candidate>> {
        /// A first fit that is within this factor of the goal may be improved to reach it.
        const WITHIN_REACH: f64 = 3.0;
        let mut found = Vec::new();
        if !self.options.is_any_method() {
            found = self.singular_vectors(degree)?;
        } else if degree == 1 {
            found.push(self.plane());
        } else {
            let stage = self.stage(degree);
            let fit = stage.normal_fit.get_or_init(|| self.normal_fit(stage.top_degree, goal, None).into());
            let first = self.judged(self.frame, fit.borrow_mut().polynomial(degree), None);
            let promising = effort == Effort::Full && first.sampled.distance <= WITHIN_REACH * goal;
            // A quadric costs little, and only a singular vector gives a cone's apex exactly.
            let may_be_exact = degree == 2 && first.sampled.typical <= goal && effort != Effort::Least;
            if promising && !first.meets(goal) {
                found.extend(self.reweighted(&first, goal));
            }
            found.push(first);
            if may_be_exact || promising && !found.iter().any(|candidate| candidate.meets(goal)) {
                found.extend(self.singular_vectors(degree)?);
            }
        }
        found.sort_by(Candidate::compare);
        found.truncate(found.iter().take_while(|candidate| candidate.meets(goal)).count().max(1));
        Ok(found)
    }

    /// A plane's, a quadric's or a torus's own polynomial.
    pub fn exact(&self, analytic: &Analytic) -> Candidate {
        let hull = Aabb::of(self.nets.coefficients().map(cartesian));
        let (frame, polynomial) = analytic.polynomial(hull.centre(), hull.diagonal().log2().round().exp2());
        self.judged(frame, polynomial, None)
    }

    /// Every candidate of `degree`, best first.
    pub fn all(&self, degree: usize) -> Result<Vec<Candidate>> {
        /// The normal term's weights, as fractions of the piece's size.
        const WEIGHTS: [f64; 4] = [1e-2, 1e-4, 1e-6, 1e-8];
        let mut found = self.singular_vectors(degree)?;
        if self.options.is_any_method() && degree == 1 {
            found.push(self.plane());
        } else if self.options.is_any_method() {
            let size = Aabb::of(self.nets.coefficients().map(cartesian)).diagonal();
            let fit = |share: f64| self.normal_fit(degree, share * size, None).polynomial(degree);
            found.extend(WEIGHTS.map(|share| self.judged(self.frame, fit(share), None)));
        }
        found.sort_by(Candidate::compare);
        Ok(found)
    }

    /// Whether a candidate's zero set is likely to be one gentle sheet within the layer that it
    /// needs. If not, a proof would only fail, after much subdivision.
    pub fn has_room(&self, candidate: &Candidate) -> bool {
        /// Beyond this a proof takes more cells than the piece's halves would, if it succeeds at all.
        const MOST_CHANGE: f64 = 0.2;
        /// The layer reaches about this many deviations from the patch.
        const REACH: f64 = 3.45;
        let degree = candidate.implicit.polynomial.degree;
        degree == 1 || gradient_change(&candidate.implicit, self.samples(degree), REACH) < MOST_CHANGE
    }

    fn stage(&self, degree: usize) -> &Stage {
        self.stages
            .iter()
            .find(|stage| stage.top_degree >= degree)
            .unwrap_or(&self.stages[self.stages.len() - 1])
    }

    fn samples(&self, degree: usize) -> &[Sample] {
        let stage = self.stage(degree);
        stage.samples.get_or_init(|| grid_for(self.nets, stage.top_degree))
    }

    fn judged(&self, frame: Frame, polynomial: Polynomial, singular: Option<(usize, Vec<f64>)>) -> Candidate {
        let mut implicit = Implicit { frame, polynomial };
        let samples = self.samples(implicit.polynomial.degree);
        Candidate { sampled: judge(&mut implicit, samples), implicit, singular }
    }

    /// The named singular vector, or the first few; none if the degree has too few, or the piece has several spans.
    fn singular_vectors(&self, degree: usize) -> Result<Vec<Candidate>> {
        let Some(net) = self.nets.single() else { return Ok(Vec::new()) };
        let basis = self.options.basis.unwrap_or_default();
        let frame = if basis == Basis::Monomial {
            Frame { origin: self.world_origin, ..Frame::WORLD }
        } else {
            self.frame
        };
        let spectrum = spectrum(net, &frame, degree, self.options.method.unwrap_or_default(), basis)?;
        let indices = self.options.singular_index.map_or(0..SINGULAR_VECTORS, |index| index..index + 1);
        let candidate = |index| {
            self.judged(frame, spectrum.polynomial(index), Some((index, spectrum.singular_values.clone())))
        };
        let mut found: Vec<Candidate> =
            indices.filter(|&index| index < term_count(degree)).map(candidate).collect();

        // A surface of a lower degree gives a kernel of several dimensions, all multiples of its
        // equation. Any vector in it is the smallest; take one whose other factor stays away.
        let values = &spectrum.singular_values;
        let nullity =
            values.iter().take_while(|&&value| value <= KERNEL_FRACTION * values[values.len() - 1]).count();
        if nullity > 1 && self.options.singular_index.is_none_or(|index| index == 0) {
            let kernel: Vec<_> = (0..nullity)
                .map(|index| Implicit { frame, polynomial: spectrum.polynomial(index) })
                .collect();
            let steady =
                self.judged(frame, steadiest_mix(&kernel, self.samples(degree)), Some((0, values.clone())));
            if steady.sampled.one_sided {
                found[0] = steady;
            }
        }
        Ok(found)
    }

    /// The plane across the piece's thinnest axis, midway through it. It needs no normals, so it
    /// serves for folds, curves and points too.
    fn plane(&self) -> Candidate {
        let heights = self.samples(1).iter().map(|sample| self.frame.local(sample.point).z);
        let [low, high] = crate::math::bernstein::range(heights);
        self.judged(
            self.frame,
            Polynomial { degree: 1, coefficients: vec![0.0, 0.0, 1.0, -0.5 * (low + high)] },
            None,
        )
    }

    fn normal_fit(&self, top_degree: usize, weight: f64, emphasis: Option<&[f64]>) -> NormalFit {
        NormalFit::new(self.samples(top_degree), emphasis, &self.frame, top_degree, weight)
    }

    /// Lawson's iteration towards the smallest largest distance: each round gives the samples that
    /// were far from the zero set more weight.
    fn reweighted(&self, first: &Candidate, goal: f64) -> Option<Candidate> {
        const ROUNDS: usize = 3;
        /// Keeps the samples at which the error happens to vanish from dropping out.
        const FLOOR: f64 = 0.1;
        let degree = first.implicit.polynomial.degree;
        let samples = self.samples(degree);
        let (mut latest, mut weights) = (first.clone(), vec![1.0; samples.len()]);
        for _ in 0..ROUNDS {
            let values = latest.implicit.at_samples(samples);
            for (weight, (value, gradient)) in weights.iter_mut().zip(&values) {
                *weight *= FLOOR + value.abs() / gradient.length().max(FLOOR) / latest.sampled.distance;
            }
            let mean = weights.iter().sum::<f64>() / weights.len() as f64;
            let emphasis: Vec<f64> = weights
                .iter()
                .zip(&values)
                .map(|(w, v)| (w / mean).sqrt() / v.1.length().max(FLOOR))
                .collect();
            let mut fit = NormalFit::new(samples, Some(&emphasis), &self.frame, degree, goal);
            latest = self.judged(self.frame, fit.polynomial(degree), None);
            if latest.meets(goal) {
                return Some(latest);
            }
        }
        None
    }
}
