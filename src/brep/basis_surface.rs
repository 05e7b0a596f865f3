//! Surfaces as CAD files give them, and their conversion to NURBS.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3};

use super::curve::Curve;
use super::extent::{BoundaryCurves, breaks_around, breaks_within};
use super::face_budget::FaceBudget;
use crate::geometry::analytic::{Analytic, AnalyticShape};
use crate::geometry::conic::{Conic, ConicKind};
use crate::geometry::offset::offset;
use crate::geometry::path::BezierPath;
use crate::geometry::recognition::recognise;
use crate::geometry::surface::Surface;
use crate::geometry::sweep::{extruded, revolved};
use crate::math::bernstein::range;
use crate::topology::attributes::SurfaceKind;
use crate::{Error, Result};

/// A surface, with the parameters and the normal that STEP gives it.
#[derive(Debug, Clone)]
pub(crate) enum BasisSurface {
    /// A plane, quadric or torus, and the unit vector at angle 0. A torus with a negative major radius is the inner sheet
    /// of a self-crossing one.
    Analytic(Analytic, DVec3),
    /// A NURBS, and the kind of surface that the file gave.
    Spline(Arc<Surface>, SurfaceKind),
    Revolution {
        profile: Curve,
        origin: DVec3,
        axis: DVec3,
    },
    Extrusion {
        profile: Curve,
        step: DVec3,
    },
    Offset {
        basis: Arc<BasisSurface>,
        distance: f64,
    },
    /// The same points, with the normal turned.
    Reversed(Arc<BasisSurface>),
}

/// The NURBS form of a basis surface, large enough for one face.
pub(crate) struct NurbsForm {
    pub surface: Surface,
    pub kind: SurfaceKind,
    pub analytic: Option<Analytic>,
    /// An estimate of its distance from the basis surface.
    pub error: f64,
}

impl BasisSurface {
    /// An analytic surface about the z axis of a placement that keeps lengths.
    pub fn analytic(form: AnalyticShape, placement: &DAffine3) -> Self {
        Self::Analytic(
            Analytic { form, origin: placement.translation, axis: placement.z_axis },
            placement.x_axis,
        )
    }

    /// The offset of a surface. That of an offset is a single one, so that a chain of them costs no more.
    pub fn offset(basis: &Arc<Self>, distance: f64) -> Self {
        match &**basis {
            Self::Offset { basis, distance: first } => {
                Self::Offset { basis: basis.clone(), distance: first + distance }
            }
            Self::Reversed(basis) => Self::Reversed(Self::offset(basis, -distance).into()),
            _ => Self::Offset { basis: basis.clone(), distance },
        }
    }

    /// Whether it is finite without a trim.
    pub fn is_bounded(&self) -> bool {
        match self {
            Self::Analytic(analytic, _) => {
                matches!(analytic.form, AnalyticShape::Sphere { .. } | AnalyticShape::Torus { .. })
            }
            Self::Spline(..) => true,
            Self::Revolution { profile: Curve::Conic(conic), .. } => conic.period().is_some(),
            Self::Revolution { .. } => true,
            Self::Extrusion { .. } => false,
            Self::Offset { basis, .. } | Self::Reversed(basis) => basis.is_bounded(),
        }
    }

    /// For u and for v, the knots at which it may fail to be smooth.
    pub fn breaks(&self) -> [Vec<f64>; 2] {
        match self {
            Self::Spline(surface, _) => surface.breaks(),
            Self::Revolution { profile: Curve::BezierPath(path), .. } => [Vec::new(), path.breaks.clone()],
            Self::Extrusion { profile: Curve::BezierPath(path), .. } => [path.breaks.clone(), Vec::new()],
            Self::Offset { basis, .. } | Self::Reversed(basis) => basis.breaks(),
            _ => Default::default(),
        }
    }

    /// The surface itself, whichever way its normal points.
    pub fn basis(&self) -> &Self {
        if let Self::Reversed(basis) = self { basis.basis() } else { self }
    }

    /// Whether its normal is against that of its basis.
    pub fn is_reversed(&self) -> bool {
        matches!(self, Self::Reversed(basis) if !basis.is_reversed())
    }

    /// An estimate of the patches in a face on this surface, to count against the limits.
    pub fn cost(&self) -> usize {
        match self {
            Self::Analytic(..) => 1,
            Self::Spline(surface, _) => surface.span_count(),
            Self::Revolution { profile, .. } | Self::Extrusion { profile, .. } => profile.cost(),
            Self::Offset { basis, .. } | Self::Reversed(basis) => 1 + basis.cost(),
        }
    }

    /// The period of each parameter, where it has one.
    pub fn periods(&self) -> [Option<f64>; 2] {
        match self {
            Self::Analytic(Analytic { form: AnalyticShape::Plane, .. }, _) | Self::Spline(..) => [None; 2],
            Self::Analytic(analytic, _) => {
                [Some(TAU), matches!(analytic.form, AnalyticShape::Torus { .. }).then_some(TAU)]
            }
            Self::Revolution { profile, .. } => [Some(TAU), profile.period()],
            Self::Extrusion { profile, .. } => [profile.period(), None],
            Self::Offset { basis, .. } | Self::Reversed(basis) => basis.periods(),
        }
    }

    /// The point at some parameters, with angles in radians.
    pub fn point(&self, uv: DVec2) -> DVec3 {
        /// The step for a normal by differences.
        const STEP: f64 = 1e-5;
        match self {
            &Self::Analytic(Analytic { form, origin, axis }, x) => {
                let out = uv.x.cos() * x + uv.x.sin() * axis.cross(x);
                let (sin, cos) = uv.y.sin_cos();
                origin
                    + match form {
                        AnalyticShape::Plane => uv.x * x + uv.y * axis.cross(x),
                        AnalyticShape::Cylinder { radius } => radius * out + uv.y * axis,
                        AnalyticShape::Cone { radius, slope } => (radius + slope * uv.y) * out + uv.y * axis,
                        AnalyticShape::Sphere { radius } => radius * (cos * out + sin * axis),
                        AnalyticShape::Torus { major, minor } => {
                            (major + minor * cos) * out + minor * sin * axis
                        }
                    }
            }
            Self::Spline(surface, _) => surface.tangents(surface.counted(uv), DVec3::ZERO)[0],
            Self::Revolution { profile, origin, axis } => {
                origin + (profile.point(uv.y) - origin).rotate_axis(*axis, uv.x)
            }
            Self::Extrusion { profile, step } => profile.point(uv.x) + uv.y * step,
            Self::Offset { basis, distance } => basis.point(uv) + distance * basis.normal(uv, STEP),
            Self::Reversed(basis) => basis.point(uv),
        }
    }

    fn normal(&self, uv: DVec2, step: f64) -> DVec3 {
        let [du, dv] = match self {
            Self::Reversed(basis) => return -basis.normal(uv, step),
            Self::Offset { basis, .. } => return basis.normal(uv, step),
            Self::Spline(surface, _) => {
                let [_, du, dv] = surface.tangents(surface.counted(uv), DVec3::ZERO);
                [du, dv]
            }
            _ => DVec2::AXES.map(|axis| self.point(uv + step * axis) - self.point(uv - step * axis)),
        };
        du.cross(dv).normalize_or_zero()
    }

    /// Converts to a NURBS with the same normal, large enough for any face with this boundary.
    pub(super) fn to_nurbs(&self, boundary: &BoundaryCurves, face_budget: &FaceBudget) -> Result<NurbsForm> {
        let swept =
            |surface: Surface, kind| NurbsForm { analytic: recognise(&surface), surface, kind, error: 0.0 };
        match self {
            &Self::Analytic(analytic, x) => Ok(NurbsForm {
                surface: analytic_nurbs(analytic, x, boundary)?,
                kind: SurfaceKind::of(analytic.form),
                analytic: Some(unsigned(analytic)),
                error: 0.0,
            }),
            Self::Spline(surface, kind) => Ok(swept(Surface::clone(surface), *kind)),
            &Self::Revolution { ref profile, origin, axis } => {
                Ok(swept(revolution(profile, origin, axis, boundary)?, SurfaceKind::Revolution))
            }
            Self::Extrusion { profile, step } => {
                Ok(swept(extrusion(profile, *step, boundary)?, SurfaceKind::Extrusion))
            }
            Self::Offset { basis, distance } => {
                if let Some(exact) = basis.offset_exactly(*distance) {
                    return exact.to_nurbs(boundary, face_budget);
                }
                let nurbs = basis.to_nurbs(boundary, face_budget)?;
                let (surface, error) =
                    offset(&nurbs.surface, *distance, boundary.accuracy, &|work| face_budget.spend(work))?;
                Ok(NurbsForm { error: error + nurbs.error, ..swept(surface, SurfaceKind::Offset) })
            }
            Self::Reversed(basis) => basis
                .to_nurbs(boundary, face_budget)
                .map(|nurbs| NurbsForm { surface: nurbs.surface.reversed(), ..nurbs }),
        }
    }

    /// The offset of an analytic surface, unless it turns inside out.
    fn offset_exactly(&self, distance: f64) -> Option<Self> {
        let (analytic, x) = match self {
            Self::Reversed(basis) => return Some(Self::Reversed(basis.offset_exactly(-distance)?.into())),
            Self::Analytic(analytic, x) => (*analytic, *x),
            _ => return None,
        };
        let grown = |radius: f64| Some(radius + distance).filter(|&radius| radius > 0.0);
        let form = match analytic.form {
            AnalyticShape::Plane => {
                return Some(Self::Analytic(
                    Analytic { origin: analytic.origin + distance * analytic.axis, ..analytic },
                    x,
                ));
            }
            AnalyticShape::Cylinder { radius } => AnalyticShape::Cylinder { radius: grown(radius)? },
            AnalyticShape::Cone { radius, slope } => {
                AnalyticShape::Cone { radius: radius + distance * slope.hypot(1.0), slope }
            }
            AnalyticShape::Sphere { radius } => AnalyticShape::Sphere { radius: grown(radius)? },
            AnalyticShape::Torus { major, minor } => AnalyticShape::Torus { major, minor: grown(minor)? },
        };
        Some(Self::Analytic(Analytic { form, ..analytic }, x))
    }
}

fn unsigned(analytic: Analytic) -> Analytic {
    let AnalyticShape::Torus { major, minor } = analytic.form else { return analytic };
    Analytic { form: AnalyticShape::Torus { major: major.abs(), minor }, ..analytic }
}

fn unbounded() -> Error {
    Error::input("its edges do not bound a part of its surface")
}

fn analytic_nurbs(analytic: Analytic, x: DVec3, boundary: &BoundaryCurves) -> Result<Surface> {
    let Analytic { form, origin, axis } = analytic;
    let profile = match form {
        AnalyticShape::Plane => {
            return extrusion(&Curve::Conic(Conic::line(origin, x)), axis.cross(x), boundary);
        }
        AnalyticShape::Cylinder { radius } => Conic::line(origin + radius * x, axis),
        AnalyticShape::Cone { radius, slope } => Conic::line(origin + radius * x, axis + slope * x),
        AnalyticShape::Sphere { radius } => Conic::ellipse(origin, [radius * x, radius * axis]),
        AnalyticShape::Torus { major, minor } => {
            Conic::ellipse(origin + major * x, [minor * x, minor * axis])
        }
    };
    revolution(&Curve::Conic(profile), origin, axis, boundary)
}

fn extrusion(profile: &Curve, step: DVec3, boundary: &BoundaryCurves) -> Result<Surface> {
    let path = match profile {
        Curve::Conic(conic) if conic.period().is_none() => {
            // Project the boundary along the sweep onto the conic's plane, to find the parameters that it needs.
            let across = Conic { axes: conic.axes.map(|axis| axis.reject_from(step)), ..*conic };
            let [from, to] = range(boundary.hull().map(|point| across.parameter(point)));
            BezierPath::of(Some(conic.between(from, to)).filter(|_| from < to).ok_or_else(unbounded)?)
        }
        _ => profile.whole()?,
    };
    let heights = |points: &mut dyn Iterator<Item = DVec3>| {
        range(points.map(|point| step.dot(point - path.ends()[0]) / step.length_squared()))
    };
    let [low, high] = heights(&mut boundary.hull());
    let [least, most] = heights(&mut path.curves.iter().flat_map(|curve| curve.hull()));
    (low - most < high - least)
        .then(|| extruded(&path, [(low - most) * step, (high - least) * step]))
        .ok_or_else(unbounded)?
}

/// A full turn, with knots where the boundary's angles begin and end.
fn revolution(profile: &Curve, origin: DVec3, axis: DVec3, boundary: &BoundaryCurves) -> Result<Surface> {
    let line = Analytic { form: AnalyticShape::Plane, origin, axis };
    let path = match profile {
        Curve::Conic(conic) if conic.kind == ConicKind::Line => generator(conic, &line, boundary)?,
        Curve::Conic(conic) if conic.kind == ConicKind::Ellipse => meridian(conic, &line, boundary),
        Curve::Conic(conic) => {
            // An open conic is cut off where it has left the boundary's reach.
            let reach = range(boundary.hull().map(|point| point.distance(origin)))[1];
            let end = |side: f64| {
                (0..64)
                    .map(|k| side * 1.25f64.powi(k - 16))
                    .find(|&t| conic.point(t).distance(origin) > reach)
            };
            let on_axis = line.meridian(conic.point(0.0)).x <= boundary.accuracy;
            BezierPath::of(conic.between(
                if on_axis { 0.0 } else { end(-1.0).ok_or_else(unbounded)? },
                end(1.0).ok_or_else(unbounded)?,
            ))
        }
        Curve::BezierPath(path) => path.clone(),
    };
    let radials = path.curves.iter().map(|curve| (curve.point(0.5) - origin).reject_from_normalized(axis));
    let out = radials
        .max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))
        .and_then(DVec3::try_normalize);
    let out = out.ok_or_else(|| Error::input("its surface has no radius"))?;
    revolved(
        &path,
        origin,
        axis,
        &breaks_around(boundary, &|point| boundary.angle(point - origin, [out, axis.cross(out)])),
    )
}

/// The part of a line that sweeps over the boundary as it turns about an axis. It stops at the axis.
fn generator(conic: &Conic, line: &Analytic, boundary: &BoundaryCurves) -> Result<BezierPath> {
    /// A line is level if it climbs less than this.
    const LEVEL: f64 = 1e-6;
    /// The line runs on to the axis if it ends within this fraction of its length from it.
    const AT_APEX: f64 = 1e-4;
    let step = conic.axes[0];
    let climb = conic.axes[0].dot(line.axis);
    let offset = (conic.origin - line.origin).reject_from_normalized(line.axis);
    let across = step.reject_from_normalized(line.axis);
    let waist = (across.length() > f64::EPSILON * step.length())
        .then(|| -offset.dot(across) / across.length_squared());
    let [mut from, mut to] = match waist {
        Some(waist) if climb.abs() < LEVEL * step.length() => {
            [waist, waist + range(boundary.hull().map(|point| line.meridian(point).x))[1] / across.length()]
        }
        _ => range(boundary.hull().map(|point| line.axis.dot(point - conic.origin) / climb)),
    };
    if let Some(apex) =
        waist.filter(|&t| (offset + t * across).length() <= boundary.accuracy.max(LEVEL * offset.length()))
    {
        // If the boundary winds round the axis just once, the apex is inside the face.
        let reach = AT_APEX * (to - from);
        let is_cap = boundary.is_encircled_once(line);
        if from + to > 2.0 * apex {
            from = if is_cap || from < apex + reach { apex } else { from };
        } else if is_cap || to > apex - reach {
            to = apex;
        }
    }
    (from < to).then(|| BezierPath::of(conic.between(from, to))).ok_or_else(unbounded)
}

/// An ellipse that turns about an axis, with knots where the boundary's angles on it begin and end. Of one that
/// crosses the axis, only the side is kept that the boundary is on.
fn meridian(conic: &Conic, line: &Analytic, boundary: &BoundaryCurves) -> BezierPath {
    /// An ellipse is in the axis's plane if its normal is level to within this.
    const UPRIGHT: f64 = 1e-7;
    /// Where the boundary fits both sides, that one is meant on which the ellipse is at this angle.
    const ONWARD: f64 = 1e-3;
    let normal = conic.axes[0].cross(conic.axes[1]).normalize();
    let out = normal.cross(line.axis);
    let offset = conic.origin - line.origin;
    if normal.dot(line.axis).abs() > UPRIGHT || normal.dot(offset).abs() > boundary.accuracy {
        return BezierPath::of(conic.between(0.0, TAU));
    }
    // Towards `out`, the distance from the axis is centre + swing cos(t - farthest).
    let out = if out.dot(offset).abs() > boundary.accuracy {
        out * out.dot(offset).signum()
    } else {
        out * 1f64.copysign(out.dot(conic.axes[0] + UPRIGHT * conic.axes[1]))
    };
    let centre = out.dot(offset);
    let swing = DVec2::new(out.dot(conic.axes[0]), out.dot(conic.axes[1]));
    let turned = |point: DVec3, side: f64| {
        line.origin + side * line.meridian(point).x * out + line.meridian(point).y * line.axis
    };
    let breaks = if centre > swing.length() + boundary.accuracy {
        breaks_around(boundary, &|point| Some(conic.parameter(turned(point, 1.0))))
    } else {
        let miss = |side: f64| {
            boundary
                .samples()
                .map(|point| turned(point, side))
                .map(|at| conic.point(conic.parameter(at)).distance(at))
                .sum::<f64>()
        };
        let is_tie = (miss(1.0) - miss(-1.0)).abs() <= boundary.accuracy * boundary.samples().count() as f64;
        let side = if is_tie {
            1f64.copysign(out.dot(conic.point(ONWARD) - line.origin))
        } else {
            (miss(-1.0) - miss(1.0)).signum()
        };
        let middle = swing.to_angle() + FRAC_PI_2 * (1.0 - side);
        let half = (-side * centre / swing.length()).clamp(-1.0, 1.0).acos();
        let angle = |point: DVec3| {
            Some((conic.parameter(turned(point, side)) - middle + PI).rem_euclid(TAU) - PI + middle)
        };
        breaks_within(boundary, &angle, [middle - half, middle + half])
    };
    BezierPath::of(breaks.windows(2).map(|pair| conic.arc(pair[0], pair[1])).collect())
}
