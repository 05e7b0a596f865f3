//! Reads the entities of curves and surfaces.

use std::collections::HashMap;
use std::f64::consts::FRAC_PI_2;

use glam::DVec3;

use super::curves::{FileCurve, OtherReading, Segment};
use super::entity::{Entity, Value};
use super::space::Space;
use super::splines::{self, is_spline};
use super::surfaces::{FileSurface, Parameter};
use crate::Result;
use crate::brep::basis_surface::BasisSurface;
use crate::brep::curve::Curve;
use crate::brep::face_builder::check_segment_count;
use crate::formats::work_budget::WorkBudget;
use crate::geometry::analytic::AnalyticShape;
use crate::geometry::conic::{Conic, ConicKind};
use crate::geometry::path::BezierPath;
use crate::topology::attributes::SurfaceKind;

/// The curves that have a curve in space, and then a list of pcurves.
pub(super) const SURFACE_CURVES: [&str; 4] =
    ["SURFACE_CURVE", "SEAM_CURVE", "INTERSECTION_CURVE", "BOUNDED_SURFACE_CURVE"];
pub(super) const PCURVES: [&str; 2] = ["PCURVE", "BOUNDED_PCURVE"];

/// The geometry of one representation. What is used twice is read once.
pub(super) struct Geometry<'a, 'b> {
    pub space: Space<'a>,
    pub budget: &'b WorkBudget,
    curves: HashMap<u64, FileCurve>,
    surfaces: HashMap<u64, FileSurface>,
}

impl<'a, 'b> Geometry<'a, 'b> {
    pub fn new(space: Space<'a>, budget: &'b WorkBudget) -> Self {
        Self { space, budget, curves: HashMap::new(), surfaces: HashMap::new() }
    }

    /// The curve that an attribute refers to.
    pub fn curve(&mut self, from: &Entity, at: usize) -> Result<FileCurve> {
        self.curve_by_id(from.reference(at)?, from)
    }

    fn curve_by_id(&mut self, id: u64, from: &Entity) -> Result<FileCurve> {
        if !self.curves.contains_key(&id) {
            let entity = self.space.file.get(id, from)?;
            let budget = self.budget;
            let curve = budget.nested(|| self.read_curve(&entity)).map_err(|error| entity.blame(error))?;
            self.curves.insert(id, curve);
        }
        let curve = self.curves[&id].clone();
        self.budget.spend(curve.basis.cost()).map_err(|error| from.blame(error)).map(|()| curve)
    }

    fn read_curve(&mut self, entity: &Entity) -> Result<FileCurve> {
        let space = self.space;
        let conic = |kind: ConicKind, [x, y]: [f64; 2]| {
            let placement = space.placement(entity, 1)?;
            let axes = [x * placement.x_axis, y * placement.y_axis];
            Ok(FileCurve::conic(Conic { kind, origin: placement.translation, axes }, space.angle))
        };
        match entity.kind() {
            "LINE" => {
                Ok(FileCurve::conic(Conic::line(space.point_at(entity, 1)?, space.vector(entity, 2)?), 1.0))
            }
            "CIRCLE" => conic(ConicKind::Ellipse, [space.size(entity, 2)?; 2]),
            "ELLIPSE" => conic(ConicKind::Ellipse, [space.size(entity, 2)?, space.size(entity, 3)?]),
            "HYPERBOLA" => conic(ConicKind::Hyperbola, [space.size(entity, 2)?, space.size(entity, 3)?]),
            "PARABOLA" => conic(ConicKind::Parabola, [space.length * entity.number(2)?; 2]),
            "TRIMMED_CURVE" => self.trimmed(entity),
            kind if SURFACE_CURVES.contains(&kind) && entity.is_set(1) => self.curve(entity, 1),
            kind if SURFACE_CURVES.contains(&kind) => self.curve_by_id(entity.first_reference(2)?, entity),
            "CURVE_REPLICA" => {
                let curve = self.curve(entity, 1)?;
                let basis = curve.basis.transformed(&space.placement(entity, 2)?);
                Ok(curve.with_basis(basis))
            }
            "POLYLINE" => {
                let points = space.points(entity, 1)?;
                let path = (points.len() > 1).then(|| BezierPath::polyline(&points));
                path.map(FileCurve::spline).ok_or_else(|| entity.error("it needs two points"))
            }
            "COMPOSITE_CURVE" | "COMPOSITE_CURVE_ON_SURFACE" | "BOUNDARY_CURVE" | "OUTER_BOUNDARY_CURVE" => {
                FileCurve::composite(&self.segments(entity)?)?
                    .ok_or_else(|| entity.error("it has no segments"))
            }
            kind if PCURVES.contains(&kind) => self.lifted(entity, None).map(FileCurve::spline),
            _ if is_spline(entity, "_CURVE") => splines::curve(&space, entity).map(FileCurve::spline),
            _ => Err(entity.unexpected("a curve")),
        }
    }

    /// A pcurve's image in space. If it is a line, that needs the vertices of the edge on it.
    pub fn lifted(&mut self, pcurve: &Entity, vertices: Option<[DVec3; 2]>) -> Result<BezierPath> {
        let surface = self.surface(pcurve, 1)?;
        let holder = self.space.file.follow(pcurve, 2)?;
        // Coordinates in (u, v) have no unit, but the angles of a circle there are still in the file's.
        let mut flat = Self::new(Space { length: 1.0, ..self.space }, self.budget);
        let path = surface.lifted(&flat.curve_by_id(holder.first_reference(1)?, &holder)?, vertices)?;
        self.budget.spend(path.curves.len()).map(|()| path)
    }

    fn segments(&mut self, composite: &Entity) -> Result<Vec<Segment>> {
        let mut segments = Vec::new();
        let mut count = 0;
        for id in composite.references(1)? {
            let entity = self.space.file.get(id, composite)?;
            let length = entity.number(3).ok().filter(|&length| length > 0.0);
            let segment = Segment { curve: self.curve(&entity, 2)?, is_along: entity.flag(1)?, length };
            count += segment.curve.basis.cost();
            check_segment_count(count)?;
            segments.push(segment);
        }
        Ok(segments)
    }

    fn trimmed(&mut self, entity: &Entity) -> Result<FileCurve> {
        let curve = self.curve(entity, 1)?.untrimmed()?;
        let prefers_numbers = entity.values.get(5) == Some(&Value::Word("PARAMETER"));
        let choices = |at: usize| {
            let all = entity.read(at, "a list", |value| {
                value.each(|choice| Some((choice.number(), choice.reference())))
            })?;
            Ok::<_, crate::Error>((
                all.iter().find_map(|choice| choice.0),
                all.iter().find_map(|choice| choice.1),
            ))
        };
        let ends = [choices(2)?, choices(3)?];
        let numbers = [ends[0].0.or(ends[1].0), ends[1].0.or(ends[0].0)].map(Option::unwrap_or_default);
        let reading = OtherReading::for_values(curve.other_reading, numbers);
        let [from, to] = ends.map(|end| match end {
            // A point is free of doubt about units and about how a line is parametrized.
            (number, Some(id))
                if number.is_none() || !prefers_numbers || matches!(*curve.basis, Curve::Conic(_)) =>
            {
                Ok(curve.basis.parameter(self.space.point(id, entity)?))
            }
            (Some(number), _) => Ok(curve.basis_parameter(reading(number))),
            _ => Err(entity.error("an end is missing")),
        });
        Ok(curve.trimmed([from?, to?], entity.flag(4)?))
    }

    /// The surface that an attribute refers to.
    pub fn surface(&mut self, from: &Entity, at: usize) -> Result<FileSurface> {
        self.surface_by_id(from.reference(at)?, from)
    }

    pub fn surface_by_id(&mut self, id: u64, from: &Entity) -> Result<FileSurface> {
        if !self.surfaces.contains_key(&id) {
            let entity = self.space.file.get(id, from)?;
            let budget = self.budget;
            let surface =
                budget.nested(|| self.read_surface(&entity)).map_err(|error| entity.blame(error))?;
            self.surfaces.insert(id, surface);
        }
        let surface = self.surfaces[&id].clone();
        self.budget.spend(surface.cost()).map_err(|error| from.blame(error)).map(|()| surface)
    }

    fn read_surface(&mut self, entity: &Entity) -> Result<FileSurface> {
        let space = self.space;
        let Space { length, angle, .. } = space;
        let analytic = |form: AnalyticShape, units: [f64; 2]| {
            let basis = BasisSurface::analytic(form, &space.placement(entity, 1)?);
            Ok(FileSurface::new(basis, units.map(Parameter::Scaled)))
        };
        match entity.kind() {
            "PLANE" => analytic(AnalyticShape::Plane, [length; 2]),
            "CYLINDRICAL_SURFACE" => {
                analytic(AnalyticShape::Cylinder { radius: space.size(entity, 2)? }, [angle, length])
            }
            "CONICAL_SURFACE" => {
                let mut half_angle = angle * entity.number(3)?;
                if angle == 1.0 && (FRAC_PI_2..90.0).contains(&half_angle) {
                    space.file.notes.add(
                        "a cone's half angle is beyond a right angle in radians, and is read as degrees",
                    );
                    half_angle = half_angle.to_radians();
                }
                let form =
                    AnalyticShape::Cone { radius: length * entity.number(2)?, slope: half_angle.tan() };
                analytic(form, [angle, length])
            }
            "SPHERICAL_SURFACE" => {
                analytic(AnalyticShape::Sphere { radius: space.size(entity, 2)? }, [angle; 2])
            }
            "TOROIDAL_SURFACE" | "DEGENERATE_TOROIDAL_SURFACE" => {
                let side = if entity.is_set(4) && !entity.flag(4)? { -1.0 } else { 1.0 };
                let major = side * length * entity.number(2)?;
                analytic(AnalyticShape::Torus { major, minor: space.size(entity, 3)? }, [angle; 2])
            }
            "SURFACE_OF_REVOLUTION" => {
                let curve = self.curve(entity, 1)?.untrimmed()?;
                let line = space.placement(entity, 2)?;
                let profile = Curve::clone(&curve.basis);
                let basis = BasisSurface::Revolution { profile, origin: line.translation, axis: line.z_axis };
                Ok(FileSurface::new(basis, [Parameter::Scaled(angle), Parameter::Along(curve)]))
            }
            "SURFACE_OF_LINEAR_EXTRUSION" => {
                let curve = self.curve(entity, 1)?.untrimmed()?;
                let basis = BasisSurface::Extrusion {
                    profile: Curve::clone(&curve.basis),
                    step: space.vector(entity, 2)?,
                };
                Ok(FileSurface::new(basis, [Parameter::Along(curve), Parameter::Scaled(1.0)]))
            }
            "OFFSET_SURFACE" => {
                self.surface(entity, 1)?.offset(length * entity.number(2)?, &self.budget.face_budget)
            }
            "RECTANGULAR_TRIMMED_SURFACE" => {
                let ranges = [[entity.number(2)?, entity.number(3)?], [entity.number(4)?, entity.number(5)?]];
                Ok(self.surface(entity, 1)?.trimmed(ranges, [entity.flag(6)?, entity.flag(7)?]))
            }
            "CURVE_BOUNDED_SURFACE" => {
                let boundaries = space.file.follow_all(entity, 2)?;
                let has_outer_loop =
                    !entity.flag(3)? || boundaries.iter().any(|own| own.is("OUTER_BOUNDARY_CURVE"));
                let loops = boundaries.iter().map(|boundary| self.paths(boundary)).collect::<Result<_>>()?;
                Ok(self.surface(entity, 1)?.bounded(loops, has_outer_loop))
            }
            _ if is_spline(entity, "_SURFACE") => {
                let basis =
                    BasisSurface::Spline(splines::surface(&space, entity)?.into(), SurfaceKind::Spline);
                Ok(FileSurface::new(basis, [1.0; 2].map(Parameter::Scaled)))
            }
            _ => Err(entity.unexpected("a surface")),
        }
    }

    /// The segments of a boundary curve, each in the boundary's direction.
    fn paths(&mut self, boundary: &Entity) -> Result<Vec<BezierPath>> {
        let path = |segment: &Segment| {
            segment.curve.path().map(|path| if segment.is_along { path } else { path.reversed() })
        };
        self.segments(boundary)?
            .iter()
            .map(path)
            .collect::<Result<_>>()
            .map_err(|error| boundary.blame(error))
    }
}
