//! Transformations and curves.

use glam::{DAffine3, DMat3, DVec2, DVec3, Vec3Swizzles};

use super::cards::Cards;
use super::entity::Entity;
use crate::brep::curve::Curve;
use crate::brep::face_builder::check_segment_count;
use crate::formats::collector::check_degree;
use crate::formats::work_budget::WorkBudget;
use crate::geometry::bezier::Bezier;
use crate::geometry::conic::{Conic, ConicKind};
use crate::geometry::knots::check_order;
use crate::geometry::path::BezierPath;
use crate::math::roots::to_bernstein;
use crate::{Error, Result};

/// A file, and the count of what is read from it.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub file: &'a Cards,
    pub budget: &'a WorkBudget,
}

/// A curve, with the parameter that IGES gives it.
pub(super) struct FileCurve {
    /// It has that parameter at its breaks, and everywhere but on the conics.
    pub path: BezierPath,
    /// Each with its range, and its own parameter at the start of that.
    pub conics: Vec<(Conic, [f64; 2], f64)>,
}

impl From<BezierPath> for FileCurve {
    fn from(path: BezierPath) -> Self {
        Self { path, conics: Vec::new() }
    }
}

impl FileCurve {
    pub fn point(&self, t: f64) -> DVec3 {
        let conic = self
            .conics
            .get(self.conics.partition_point(|(_, range, _)| range[1] < t))
            .filter(|(_, range, _)| range[0] <= t);
        conic.map_or_else(|| self.path.point(t), |(conic, range, start)| conic.point(start + t - range[0]))
    }

    /// The point at a fraction of its range.
    pub fn at_fraction(&self, fraction: f64) -> DVec3 {
        let [from, to] = self.path.range();
        self.point(from + fraction * (to - from))
    }

    /// The conic from one point to another, counter-clockwise if it is closed.
    fn arc(conic: Conic, ends: [DVec3; 2]) -> Result<Self> {
        let [from, to] = ends.map(|end| conic.parameter(end));
        // The angle of a start on the x axis is 0, whichever way it was rounded.
        let from = conic
            .period()
            .map_or(from, |period| if from < -f64::EPSILON.sqrt() { from + period } else { from });
        let path = Curve::Conic(conic).part(from, to)?;
        Ok(Self { conics: Vec::from_iter(conic.period().map(|_| (conic, path.range(), from))), path })
    }
}

impl<'a> Source<'a> {
    /// The entity that a parameter points to.
    pub fn follow(self, from: &Entity, at: usize) -> Result<Entity<'a>> {
        let entity = self.file.follow(from, at)?;
        self.budget.spend(1 + entity.fields.len() / 16).map_err(|error| from.blame(error)).map(|()| entity)
    }

    /// An entity's own transformation.
    pub fn matrix(self, entity: &Entity) -> Result<DAffine3> {
        if entity.entry.matrix == 0 {
            return Ok(DAffine3::IDENTITY);
        }
        let matrix =
            || self.transformation(&self.file.entity(entity.entry.matrix)?.of_kind(124, "a transformation")?);
        self.budget.nested(matrix).map_err(|error| entity.blame(error))
    }

    /// A rotation must be orthonormal, so what its digits leave of that is rounding, and is taken out.
    pub fn transformation(self, entity: &Entity) -> Result<DAffine3> {
        const ROUNDING: f64 = 1e-5;
        let mut turn = DMat3::from_cols(entity.point(1)?, entity.point(5)?, entity.point(9)?).transpose();
        if !turn.determinant().is_normal() {
            return Err(entity.error("the matrix is singular"));
        }
        if (turn.transpose() * turn).abs_diff_eq(DMat3::IDENTITY, ROUNDING) {
            (0..2).for_each(|_| turn = (turn + turn.inverse().transpose()) * 0.5);
        }
        Ok(self.matrix(entity)?
            * DAffine3::from_mat3_translation(
                turn,
                DVec3::new(entity.real(4)?, entity.real(8)?, entity.real(12)?),
            ))
    }

    /// The curve that a parameter points to, moved by `outer`.
    pub fn curve(self, from: &Entity, at: usize, outer: &DAffine3) -> Result<FileCurve> {
        let mut all: Option<FileCurve> = None;
        for next in self.pieces(from, at, outer)? {
            let Some(all) = &mut all else {
                all = Some(next);
                continue;
            };
            let shift = all.path.range()[1] - next.path.range()[0];
            all.path.breaks.extend(next.path.breaks[1..].iter().map(|t| t + shift));
            all.path.curves.extend(next.path.curves);
            all.conics.extend(
                next.conics.into_iter().map(|(conic, range, start)| (conic, range.map(|t| t + shift), start)),
            );
        }
        let mut all = all.ok_or_else(|| from.error("its curve is empty"))?;
        if self.file.entry(from.count(at)?).is_some_and(|entry| entry.kind == 102) {
            let start = all.path.range()[0];
            all.conics.iter_mut().for_each(|conic| conic.1 = conic.1.map(|t| t - start));
            all.path = all.path.starting_at(0.0);
        }
        Ok(all)
    }

    /// The same, as the curves that it is composed of.
    pub fn pieces(self, from: &Entity, at: usize, outer: &DAffine3) -> Result<Vec<FileCurve>> {
        let entity = &self.follow(from, at)?;
        let transform = outer * self.matrix(entity)?;
        let pieces = self.budget.nested(|| match entity.kind() {
            102 => (0..entity.count(1)?).try_fold(Vec::new(), |mut all, k| {
                all.extend(self.pieces(entity, 2 + k, &transform)?);
                check_segment_count(all.len()).map(|()| all)
            }),
            116 | 132 => Ok(Vec::new()),
            142 => self.pieces(entity, 4, &transform),
            _ => {
                let FileCurve { path, conics } = simple(self.file, entity)?;
                self.budget.spend(path.curves.len())?;
                let conics = conics
                    .into_iter()
                    .map(|(conic, range, start)| (conic.transformed(&transform), range, start))
                    .collect();
                Ok(vec![FileCurve { path: path.transformed(&transform), conics }])
            }
        });
        pieces.map_err(|error| entity.blame(error))
    }
}

/// The range of a spline's parameter, from two of an entity's parameters. Some writers leave those out, or at 0.
pub(super) fn spline_range(file: &Cards, entity: &Entity, at: usize) -> Result<[f64; 2]> {
    if entity.has(at) || entity.has(at + 1) || entity.fields.len() < at {
        return Ok([entity.real(at)?, entity.real(at + 1)?]);
    }
    file.notes.add("a spline gives no range, so all of it is taken");
    Ok([f64::MIN, f64::MAX])
}

fn simple(file: &Cards, entity: &Entity) -> Result<FileCurve> {
    let flat = |at: usize, height: usize| {
        Ok::<_, Error>(DVec3::new(entity.real(at)?, entity.real(at + 1)?, entity.real(height)?))
    };
    let path = match entity.kind() {
        100 => {
            let centre = flat(2, 1)?;
            let ends = [flat(4, 1)?, flat(6, 1)?];
            let radius = centre.distance(ends[0]);
            if radius == 0.0 {
                return Ok(BezierPath::polyline(&ends).into());
            }
            return FileCurve::arc(Conic::ellipse(centre, [radius * DVec3::X, radius * DVec3::Y]), ends);
        }
        104 => {
            let ends = [flat(8, 7)?, flat(10, 7)?];
            return FileCurve::arc(
                conic(&entity.reals(1, 6)?, ends[0], entity.entry.form)
                    .ok_or_else(|| Error::input("its coefficients give no conic"))?,
                ends,
            );
        }
        106 => {
            let point = |k: usize| match entity.count(1)? {
                1 => flat(4 + 2 * k, 3),
                layout => entity.point(3 + k * if layout == 2 { 3 } else { 6 }),
            };
            let points = (0..entity.count(2)?).map(point).collect::<Result<Vec<_>>>()?;
            (points.len() > 1)
                .then(|| BezierPath::polyline(&points))
                .ok_or_else(|| Error::input("it needs two points"))?
        }
        110 => BezierPath::polyline(&[entity.point(1)?, entity.point(4)?]),
        112 => {
            let breaks = rising(entity, 5, entity.count(4)?)?;
            let cubic = |(k, pair): (usize, &[f64])| {
                let mut terms = entity.reals(5 + breaks.len() + 12 * k, 12)?;
                terms.chunks_exact_mut(4).for_each(|terms| from_powers(terms, pair[1] - pair[0]));
                Ok((0..4)
                    .map(|k| DVec3::new(terms[k], terms[4 + k], terms[8 + k]).extend(1.0))
                    .collect::<Bezier>())
            };
            BezierPath { curves: breaks.windows(2).enumerate().map(cubic).collect::<Result<_>>()?, breaks }
        }
        126 => {
            let count = entity.count(1)? + 1;
            let degree = check_degree(entity.count(2)?)?;
            let knots = entity.reals(7, count + degree + 1)?;
            let weights = 8 + count + degree;
            let point =
                |k: usize| Ok(entity.point(weights + count + 3 * k)?.extend(entity.real(weights + k)?));
            let range = spline_range(file, entity, weights + 4 * count)?;
            BezierPath::b_spline(degree, knots, &(0..count).map(point).collect::<Result<Vec<_>>>()?, range)?
        }
        _ => return Err(entity.unexpected("a curve")),
    };
    Ok(path.into())
}

/// The ends of so many segments, which must each have a length.
pub(super) fn rising(entity: &Entity, from: usize, segments: usize) -> Result<Vec<f64>> {
    let breaks = entity.reals(from, segments + 1)?;
    check_order(&breaks)?;
    if segments == 0 || breaks.windows(2).any(|pair| pair[0] == pair[1]) {
        Err(Error::input("it has no segments, or an empty one"))
    } else {
        Ok(breaks)
    }
}

/// Turns ascending coefficients into the Bernstein ones from 0 to `length`.
pub(super) fn from_powers(terms: &mut [f64], length: f64) {
    terms.iter_mut().zip(0..).for_each(|(term, power)| *term *= length.powi(power));
    to_bernstein(terms);
}

/// The conic a x^2 + b x y + c y^2 + d x + e y + f = 0, at the height of a point on it, and with that one's branch.
fn conic(terms: &[f64], on: DVec3, form: i32) -> Option<Conic> {
    const PARABOLA: i32 = 3;
    let &[a, b, c, d, e, f] = terms else { return None };
    // Along these axes there is no mixed term.
    let x = if b == 0.0 { DVec2::X } else { DVec2::from_angle(0.5 * (b / (a - c)).atan()) };
    let mut axes = [x, x.perp()].map(|axis| {
        (axis, a * axis.x * axis.x + b * axis.x * axis.y + c * axis.y * axis.y, d * axis.x + e * axis.y)
    });
    let placed = |kind: ConicKind, origin: DVec2, axes: [DVec2; 2]| {
        let is_sound = origin.is_finite() && axes[0].perp_dot(axes[1]).is_normal();
        is_sound.then(|| Conic { kind, origin: origin.extend(on.z), axes: axes.map(|axis| axis.extend(0.0)) })
    };
    if form == PARABOLA || axes[0].1 * axes[1].1 == 0.0 {
        axes.sort_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let [(along, _, slope), (across, square, linear)] = axes;
        let focus = -slope / (4.0 * square);
        let vertex =
            across * -linear / (2.0 * square) + along * (linear * linear / (4.0 * square) - f) / slope;
        return placed(ConicKind::Parabola, vertex, [focus * along, focus * across]);
    }
    let centre = axes.iter().map(|&(axis, square, linear)| axis * -linear / (2.0 * square)).sum::<DVec2>();
    let level = axes.iter().map(|&(_, square, linear)| linear * linear / (4.0 * square)).sum::<f64>() - f;
    let [first, second] = axes.map(|(axis, square, _)| axis * (level / square).abs().sqrt());
    match axes.map(|(_, square, _)| level / square > 0.0) {
        [true, true] => placed(ConicKind::Ellipse, centre, [first, second]),
        [true, false] => {
            placed(ConicKind::Hyperbola, centre, [first * first.dot(on.xy() - centre).signum(), second])
        }
        [false, true] => {
            placed(ConicKind::Hyperbola, centre, [second * second.dot(on.xy() - centre).signum(), first])
        }
        [false, false] => None,
    }
}
