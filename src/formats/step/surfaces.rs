//! Surfaces with the parameters and the bounds that STEP gives them (ISO 10303-42).

use std::rc::Rc;
use std::sync::Arc;

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::curves::{FileCurve, OtherReading};
use crate::brep::basis_surface::BasisSurface;
use crate::brep::closing::SideHint;
use crate::brep::curve::Curve;
use crate::brep::face_budget::FaceBudget;
use crate::brep::face_builder::FaceBuilder;
use crate::brep::loops;
use crate::geometry::conic::{Conic, ConicKind};
use crate::geometry::path::BezierPath;
use crate::math::bernstein::range;
use crate::{Error, Result};

/// How one of the file's parameters counts on the basis surface.
#[derive(Clone)]
pub(super) enum Parameter {
    /// In this unit.
    Scaled(f64),
    /// As on the curve that is swept.
    Along(FileCurve),
}

/// What a trimmed or a curve-bounded surface keeps of its basis.
#[derive(Clone, Default)]
struct Trimming {
    /// Two corners in the basis's parameters, and whether each parameter rises from the first to the second.
    rectangle: Option<([DVec2; 2], [bool; 2])>,
    loops: Vec<Vec<BezierPath>>,
    /// Whether the outer boundary is among the loops.
    has_outer_loop: bool,
}

#[derive(Clone)]
pub(super) struct FileSurface {
    pub basis: Arc<BasisSurface>,
    parameters: [Parameter; 2],
    other_readings: [Option<OtherReading>; 2],
    trimming: Rc<Trimming>,
}

impl FileSurface {
    pub fn new(basis: BasisSurface, parameters: [Parameter; 2]) -> Self {
        let other_readings = parameters.each_ref().map(|parameter| match parameter {
            Parameter::Scaled(_) => None,
            Parameter::Along(curve) => curve.other_reading,
        });
        Self { basis: basis.into(), parameters, other_readings, trimming: Rc::default() }
    }

    /// Whether it is less than its basis.
    pub fn has_own_bounds(&self) -> bool {
        self.trimming.rectangle.is_some() || !self.trimming.loops.is_empty()
    }

    pub fn is_bounded(&self) -> bool {
        self.trimming.rectangle.is_some() || self.trimming.has_outer_loop || self.basis.is_bounded()
    }

    /// The number of curves and patches in a face on it, about.
    pub fn cost(&self) -> usize {
        self.basis.cost() + self.trimming.loops.iter().flatten().map(|path| path.curves.len()).sum::<usize>()
    }

    /// The function from the file's parameters to the basis's, for values in these ranges of u and of v.
    fn converter(&self, ranges: [[f64; 2]; 2]) -> impl Fn(DVec2) -> DVec2 {
        let readings = [0, 1].map(|k| OtherReading::for_values(self.other_readings[k], ranges[k]));
        move |uv| {
            DVec2::from([0, 1].map(|k| match &self.parameters[k] {
                Parameter::Scaled(unit) => unit * readings[k](uv[k]),
                Parameter::Along(curve) => curve.basis_parameter(readings[k](uv[k])),
            }))
        }
    }

    pub fn reversed(self) -> Self {
        Self { basis: BasisSurface::Reversed(self.basis).into(), ..self }
    }

    /// The part between two values of u and two of v, of which each pair `rises` or not.
    pub fn trimmed(self, ranges: [[f64; 2]; 2], rises: [bool; 2]) -> Self {
        let corners = [0, 1].map(|k| DVec2::new(ranges[0][k], ranges[1][k])).map(self.converter(ranges));
        let other_reading = |k: usize| {
            let [from, to] = ranges[k];
            let reading = OtherReading { range: range([from, to]), offset: from, sign: (to - from).signum() };
            // A range across the seam of a closed surface is no interval.
            self.other_readings[k].or(((from < to) == rises[k]).then_some(reading))
        };
        let trimming = Rc::new(Trimming { rectangle: Some((corners, rises)), ..Trimming::default() });
        let trimmed = Self { other_readings: [0, 1].map(other_reading), trimming, ..self };
        if rises[0] == rises[1] { trimmed } else { trimmed.reversed() }
    }

    /// The part within some loops. Unless the outer one is among them, they are holes within its own bounds.
    pub fn bounded(self, loops: Vec<Vec<BezierPath>>, has_outer_loop: bool) -> Self {
        let mut trimming = if has_outer_loop {
            Trimming { has_outer_loop, ..Trimming::default() }
        } else {
            (*self.trimming).clone()
        };
        trimming.loops.extend(loops);
        Self { trimming: trimming.into(), ..self }
    }

    pub fn offset(self, distance: f64, face_budget: &FaceBudget) -> Result<Self> {
        let moved =
            self.trimming.loops.iter().map(|paths| loops::offset(&self.basis, paths, distance, face_budget));
        let trimming = Trimming { loops: moved.collect::<Result<_>>()?, ..*self.trimming }.into();
        Ok(Self { basis: BasisSurface::offset(&self.basis, distance).into(), trimming, ..self })
    }

    /// All of it as a face.
    pub fn face(&self, face_budget: &FaceBudget) -> Result<FaceBuilder> {
        let mut builder = FaceBuilder::whole(self.basis.clone());
        for paths in &self.trimming.loops {
            builder.add_loop(paths.clone(), face_budget)?;
        }
        if let Some((corners, rises)) = self.trimming.rectangle {
            builder.keep_rectangle(corners, rises)?;
        } else if !self.trimming.has_outer_loop && !self.trimming.loops.is_empty() {
            builder.has_only_holes = true;
            builder.side = SideHint::Enclosed;
        }
        Ok(builder)
    }

    /// The image in space of a curve in the file's parameters. A line with no ends is followed far enough to pass
    /// through the `vertices`.
    pub fn lifted(&self, pcurve: &FileCurve, vertices: Option<[DVec3; 2]>) -> Result<BezierPath> {
        let flat = match (&*pcurve.basis, pcurve.ends, vertices) {
            (Curve::Conic(line), None, Some(vertices)) if line.kind == ConicKind::Line => {
                let [from, to] = self.reach_of_line(line, vertices);
                pcurve.basis.part(from, to)?
            }
            _ => pcurve.path()?,
        };
        let samples = || flat.curves.iter().flat_map(|curve| [0.0, 0.5, 1.0].map(|t| curve.point(t)));
        let convert = self.converter([0, 1].map(|k| range(samples().map(|uv| uv[k]))));
        if !flat.hull().diagonal().is_finite() {
            return Err(Error::input("the curve has no ends, where it needs them"));
        }
        flat.mapped(&|uv| self.basis.point(convert(uv.xy())))
    }

    /// The range of a line in (u, v) that stays within the surface's knots, or else reaches some points in space, or
    /// else goes once around.
    fn reach_of_line(&self, line: &Conic, points: [DVec3; 2]) -> [f64; 2] {
        /// A parameter that changes by less than this fraction of the other is constant.
        const CONSTANT: f64 = 1e-9;
        let convert = self.converter([[0.0; 2]; 2]);
        let start = line.origin.xy();
        let step = line.axes[0].xy();
        let origin = self.basis.point(convert(start));
        let mut within = [f64::NEG_INFINITY, f64::INFINITY];
        let mut around = within;
        for k in (0..2).filter(|&k| step[k].abs() > CONSTANT * step.length()) {
            let next = convert(start + step * DVec2::AXES[k]);
            let own = match (&self.basis.breaks()[k][..], self.basis.periods()[k]) {
                ([first, .., last], _) => range([first, last].map(|knot| (knot - start[k]) / step[k])),
                (_, Some(period)) => {
                    around = [0.0, period / (next - convert(start))[k].abs()];
                    continue;
                }
                _ => {
                    let farthest = range(points.map(|point| point.distance(origin)))[1];
                    [-2.0, 2.0].map(|factor| factor * farthest / self.basis.point(next).distance(origin))
                }
            };
            within = [within[0].max(own[0]), within[1].min(own[1])];
        }
        if within[0].is_finite() { within } else { around }
    }
}
