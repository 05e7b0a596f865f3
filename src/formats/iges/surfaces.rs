//! Surfaces, with the parameters that their trimming curves count in.

use std::f64::consts::TAU;
use std::rc::Rc;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec2, DVec3, DVec4};

use super::cards::Cards;
use super::curves::{FileCurve, Source, from_powers, rising, spline_range};
use super::entity::Entity;
use crate::brep::basis_surface::BasisSurface;
use crate::brep::loops;
use crate::formats::collector::check_degree;
use crate::geometry::analytic::AnalyticShape;
use crate::geometry::conic::quarters;
use crate::geometry::knots::Knots;
use crate::geometry::path::BezierPath;
use crate::geometry::surface::Surface;
use crate::geometry::sweep::{extruded, revolved, ruled};
use crate::topology::attributes::SurfaceKind;
use crate::{Error, Result};

pub(super) const SURFACES: [i32; 12] = [108, 114, 118, 120, 122, 128, 140, 190, 192, 194, 196, 198];

/// The point at the file's parameters.
type Map = Rc<dyn Fn(DVec2) -> DVec3>;

pub(super) struct FileSurface {
    pub basis: Arc<BasisSurface>,
    /// None if the file's parameters are the basis surface's.
    map: Option<Map>,
    /// The parameters at which an offset's side is told.
    middle: DVec2,
    /// How far the surface is along the normals from the points of `map`. A chain of offsets only adds to it.
    offset: f64,
    /// The loop that bounds a plane (108), if it has one.
    pub boundary: Vec<BezierPath>,
}

impl FileSurface {
    fn spline(surface: Surface, kind: SurfaceKind, map: Option<Map>, middle: DVec2) -> Self {
        Self {
            basis: BasisSurface::Spline(surface.into(), kind).into(),
            map,
            middle,
            offset: 0.0,
            boundary: Vec::new(),
        }
    }

    pub fn point(&self, uv: DVec2) -> DVec3 {
        match &self.map {
            None => self.basis.point(uv),
            Some(map) if self.offset == 0.0 => map(uv),
            Some(map) => map(uv) + self.offset * self.normal(uv),
        }
    }

    /// The spline whose knots the file's parameters count in, if there is one.
    pub fn direct(&self) -> Option<&Surface> {
        if let (BasisSurface::Spline(surface, _), None) = (&*self.basis, &self.map) {
            Some(surface)
        } else {
            None
        }
    }

    /// The unit normal, by differences. An offset has that of its basis.
    fn normal(&self, uv: DVec2) -> DVec3 {
        const STEP: f64 = 1e-5;
        let point = |uv| self.map.as_ref().map_or_else(|| self.basis.point(uv), |map| map(uv));
        let [du, dv] = DVec2::AXES.map(|axis| point(uv + STEP * axis) - point(uv - STEP * axis));
        du.cross(dv).normalize_or_zero()
    }
}

impl Source<'_> {
    /// A surface, moved by `outer`.
    pub fn surface(self, entity: &Entity, outer: &DAffine3) -> Result<FileSurface> {
        let transform = &(outer * self.matrix(entity)?);
        let file_surface = self.budget.nested(|| match entity.kind() {
            114 | 128 => {
                let surface =
                    if entity.kind() == 114 { cubics(entity) } else { b_spline(self.file, entity, false) }?
                        .transformed(transform)?;
                let middle = surface.breaks().map(|breaks| breaks[0].midpoint(breaks[breaks.len() - 1]));
                Ok(FileSurface::spline(surface, SurfaceKind::Spline, None, middle.into()))
            }
            118 => self.ruled(entity, transform),
            120 => self.revolution(entity, transform),
            122 => {
                let profile = self.curve(entity, 1, transform)?;
                let step = transform.transform_point3(entity.point(2)?) - profile.path.ends()[0];
                let surface = extruded(&profile.path, [DVec3::ZERO, step])?;
                Ok(FileSurface::spline(
                    surface,
                    SurfaceKind::Extrusion,
                    Some(Rc::new(move |uv| profile.at_fraction(uv.x) + uv.y * step)),
                    DVec2::splat(0.5),
                ))
            }
            140 => {
                let basis = self.surface(&self.follow(entity, 5)?, transform)?;
                let side =
                    1f64.copysign(basis.normal(basis.middle).dot(transform.matrix3 * entity.point(1)?));
                let distance = side * entity.real(4)? * transform.x_axis.length();

                let boundary = match &basis.boundary[..] {
                    [] => Vec::new(),
                    paths => loops::offset(&basis.basis, paths, distance, &self.budget.face_budget)?,
                };
                let offset = BasisSurface::offset(&basis.basis, distance).into();
                Ok(FileSurface { basis: offset, offset: basis.offset + distance, boundary, ..basis })
            }
            108 | 190 | 192 | 194 | 196 | 198 => self.analytic(entity, transform),
            _ => Err(entity.unexpected("a surface")),
        });
        file_surface
            .and_then(|file_surface| self.budget.spend(file_surface.basis.cost()).map(|()| file_surface))
            .map_err(|error| entity.blame(error))
    }

    /// The surface of a face whose outer boundary has these pcurves and curves in space. Some writers give a spline a
    /// range that is too small for its face, and then all of it is taken.
    pub fn surface_under(
        self,
        entity: &Entity,
        outer: &DAffine3,
        flat: &[BezierPath],
        spatial: &[BezierPath],
    ) -> Result<FileSurface> {
        /// A boundary may leave the range by this fraction of its size.
        const SLACK: f64 = 1e-3;
        let surface = self.surface(entity, outer)?;
        let is_cropped =
            |knots: &Knots| knots.range() != [knots.values[knots.degree], knots.values[knots.count()]];
        let knots = surface
            .direct()
            .and_then(Surface::knots)
            .filter(|knots| entity.kind() == 128 && knots.iter().any(is_cropped));
        let Some(knots) = knots else { return Ok(surface) };
        let Ok(whole) = b_spline(self.file, entity, true) else { return Ok(surface) };
        let whole = whole.transformed(&(outer * self.matrix(entity)?))?;
        let whole = FileSurface::spline(whole, SurfaceKind::Spline, None, surface.middle);
        let is_too_small = if spatial.is_empty() {
            let mut ends =
                flat.iter().flat_map(|path| &path.curves).flat_map(|curve| [curve.start(), curve.point(0.5)]);
            let is_outside =
                |t: f64, [from, to]: [f64; 2]| (t - t.clamp(from, to)).abs() > SLACK * (to - from);
            ends.any(|uv| (0..2).any(|k| is_outside(uv[k], knots[k].range())))
        } else {
            let distance = loops::distance_from(&surface.basis, spatial, &self.budget.face_budget)?;
            distance > SLACK * loops::size(spatial)
                && distance > 2.0 * loops::distance_from(&whole.basis, spatial, &self.budget.face_budget)?
        };
        if is_too_small {
            self.file.notes.add("a face reaches beyond the range of its spline, so all of that is taken");
        }
        Ok(if is_too_small { whole } else { surface })
    }

    fn revolution(self, entity: &Entity, transform: &DAffine3) -> Result<FileSurface> {
        let [origin, tip] = self.curve(entity, 1, transform)?.path.ends();
        let profile = self.curve(entity, 2, transform)?;
        let axis = ((tip - origin) * transform.matrix3.determinant().signum())
            .try_normalize()
            .ok_or_else(|| Error::input("its axis has no length"))?;
        let from = entity.real(3)?;
        let to = entity.real(4)?;
        // A full turn is often written with few digits.
        let to = if to - from > TAU * (1.0 - 1e-6) {
            from + TAU
        } else if to <= from {
            to + TAU
        } else {
            to
        };
        if to <= from {
            return Err(Error::input("its angles enclose nothing"));
        }
        let surface =
            revolved(&profile.path, origin, axis, &quarters(from, to).collect::<Vec<_>>())?.reversed();
        let middle = DVec2::new(profile.path.range().iter().sum::<f64>(), from + to) / 2.0;
        let map = move |uv: DVec2| origin + (profile.point(uv.x) - origin).rotate_axis(axis, uv.y);
        Ok(FileSurface::spline(surface, SurfaceKind::Revolution, Some(Rc::new(map)), middle))
    }

    fn ruled(self, entity: &Entity, transform: &DAffine3) -> Result<FileSurface> {
        /// Two arcs whose angles differ by less than this keep step exactly as they are.
        const SAME: f64 = 1e-9;
        let rails = [self.curve(entity, 1, transform)?, self.curve(entity, 2, transform)?];
        let angle = |rail: &FileCurve| {
            matches!(rail.conics[..], [(_, range, _)] if range == rail.path.range())
                .then(|| rail.path.range()[1] - rail.path.range()[0])
        };
        let are_alike = angle(&rails[0]).zip(angle(&rails[1])).is_some_and(|(a, b)| (a - b).abs() < SAME);
        let [first, second] = rails.each_ref().map(|rail| {
            let evened = if rail.conics.is_empty() {
                rail.path.clone()
            } else {
                rail.path.refitted(&|t| rail.point(t))?
            };
            if entity.entry.form == 0 { evened.by_length() } else { Ok(evened) }
        });
        let turned = |[first, second]: [BezierPath; 2]| {
            [first, if entity.has(3) { second.reversed() } else { second }]
        };
        let even = turned([first?, second?]);
        let surface = if are_alike {
            ruled(turned(rails.map(|rail| rail.path)).each_ref())
        } else {
            ruled(even.each_ref())
        }?;
        let at = |path: &BezierPath, fraction: f64| {
            path.point(path.range()[0] + fraction * (path.range()[1] - path.range()[0]))
        };
        let map = move |uv: DVec2| at(&even[0], uv.x).lerp(at(&even[1], uv.x), uv.y);
        Ok(FileSurface::spline(surface, SurfaceKind::Spline, Some(Rc::new(map)), DVec2::splat(0.5)))
    }

    fn analytic(self, entity: &Entity, transform: &DAffine3) -> Result<FileSurface> {
        let scale = transform.x_axis.length();
        let direction = |at: usize| {
            let own =
                entity.has(at).then(|| self.follow(entity, at)?.of_kind(123, "a direction")).transpose()?;
            own.map(|own| {
                (self.matrix(&own)?.matrix3 * own.point(1)?)
                    .try_normalize()
                    .ok_or_else(|| own.error("it has no length"))
            })
            .transpose()
        };
        let radius = |at: usize| {
            Some(scale * entity.real(at)?)
                .filter(|&radius| radius > 0.0)
                .ok_or_else(|| Error::input("a radius must be positive"))
        };
        let degree = 1f64.to_radians();
        let (form, [axis, reference], units) = match entity.kind() {
            108 | 190 => (AnalyticShape::Plane, [2, 3], [scale; 2]),
            192 => (AnalyticShape::Cylinder { radius: radius(3)? }, [2, 4], [degree, scale]),
            194 => (
                AnalyticShape::Cone {
                    radius: scale * entity.real(3)?,
                    slope: entity.real(4)?.to_radians().tan(),
                },
                [2, 5],
                [degree, scale],
            ),
            196 => (AnalyticShape::Sphere { radius: radius(2)? }, [3, 4], [degree; 2]),
            _ => (AnalyticShape::Torus { major: radius(3)?, minor: radius(4)? }, [2, 5], [degree; 2]),
        };
        let (origin, z, x) = if entity.kind() == 108 {
            let normal = entity.point(1)?;
            (
                normal * entity.real(4)? / normal.length_squared(),
                normal.try_normalize().ok_or_else(|| Error::input("it has no normal"))?,
                None,
            )
        } else {
            let point = self.follow(entity, 1)?.of_kind(116, "a point")?;
            let has_frame = entity.entry.form == 1;
            let z = if has_frame || entity.kind() != 196 { direction(axis)? } else { None };
            (
                self.matrix(&point)?.transform_point3(point.point(1)?),
                z.unwrap_or(DVec3::Z),
                if has_frame { direction(reference)? } else { None },
            )
        };
        let z = (transform.matrix3 * z).normalize();
        let x = x
            .and_then(|x| (transform.matrix3 * x).reject_from_normalized(z).try_normalize())
            .unwrap_or_else(|| z.any_orthonormal_vector());
        let basis = Arc::new(BasisSurface::analytic(
            form,
            &DAffine3::from_mat3_translation(
                DMat3::from_cols(x, z.cross(x), z),
                transform.transform_point3(origin),
            ),
        ));
        // A torus counts the angle about its tube first, and the other one backwards.
        let own = basis.clone();
        let is_torus = entity.kind() == 198;
        let map = move |uv: DVec2| {
            own.point(DVec2::from(units) * if is_torus { DVec2::new(-uv.y, uv.x) } else { uv })
        };
        let boundary = if entity.kind() == 108 { self.paths(entity, 5, transform)? } else { Vec::new() };
        Ok(FileSurface { basis, map: Some(Rc::new(map)), middle: DVec2::Y, offset: 0.0, boundary })
    }
}

/// With `is_whole`, all that its knots allow, whatever range it gives.
fn b_spline(file: &Cards, entity: &Entity, is_whole: bool) -> Result<Surface> {
    let counts = [entity.count(1)? + 1, entity.count(2)? + 1];
    let degrees = [check_degree(entity.count(3)?)?, check_degree(entity.count(4)?)?];
    let lengths = [0, 1].map(|k| counts[k] + degrees[k] + 1);
    let total = counts[0] * counts[1];
    let weights = 10 + lengths[0] + lengths[1];
    let first = spline_range(file, entity, weights + 4 * total)?;
    let is_cut_off = entity.fields.len() == weights + 4 * total;
    let ranges =
        [first, if is_cut_off { first } else { spline_range(file, entity, weights + 4 * total + 2)? }];
    let [u, v] = [0, 1].map(|k| {
        Knots::new(
            degrees[k],
            entity.reals(10 + k * lengths[0], lengths[k])?,
            if is_whole { [f64::MIN, f64::MAX] } else { ranges[k] },
        )
    });
    // The file has u running fastest.
    let point = |at: usize| Ok(entity.point(weights + total + 3 * at)?.extend(entity.real(weights + at)?));
    let points: Vec<DVec4> =
        (0..total).map(|k| point(k % counts[1] * counts[0] + k / counts[1])).collect::<Result<_>>()?;
    Surface::welded([u?, v?], &points)
}

/// A grid of bicubics in the power basis. Each row has one more, which means nothing.
fn cubics(entity: &Entity) -> Result<Surface> {
    let counts = [entity.count(3)?, entity.count(4)?];
    let breaks = [rising(entity, 5, counts[0])?, rising(entity, 6 + counts[0], counts[1])?];
    let start = |i: usize, j: usize| 7 + counts[0] + counts[1] + 48 * (i * (counts[1] + 1) + j);
    let width = 3 * counts[1] + 1;
    entity.real(start(counts[0] - 1, counts[1] - 1))?;
    let mut points = vec![DVec4::W; (3 * counts[0] + 1) * width];
    for (i, j) in (0..counts[0]).flat_map(|i| (0..counts[1]).map(move |j| (i, j))) {
        for (axis, terms) in entity.reals(start(i, j), 48)?.chunks_exact_mut(16).enumerate() {
            terms.chunks_exact_mut(4).for_each(|row| from_powers(row, breaks[0][i + 1] - breaks[0][i]));
            for k in 0..4 {
                let mut column = [0, 1, 2, 3].map(|row| terms[4 * row + k]);
                from_powers(&mut column, breaks[1][j + 1] - breaks[1][j]);
                column
                    .into_iter()
                    .enumerate()
                    .for_each(|(l, x)| points[(3 * i + k) * width + 3 * j + l][axis] = x);
            }
        }
    }
    let [u, v] = breaks.map(|breaks| {
        let values = Knots::bezier(3, breaks.len() - 1).values.iter().map(|&k| breaks[k as usize]).collect();
        Knots::new(3, values, [breaks[0], breaks[breaks.len() - 1]])
    });
    Surface::spline([u?, v?], &points)
}
