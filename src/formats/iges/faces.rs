//! Trimmed (144) and bounded (143) surfaces and planes (108), as `FaceBuilder`s.
//!
//! A loop may be given twice: as pcurves in the surface's (u, v), here called flat, and as curves in space.

use glam::{DAffine3, DVec3, Vec3Swizzles};

use super::curves::Source;
use super::entity::Entity;
use super::surfaces::FileSurface;
use crate::Result;
use crate::brep::closing::SideHint;
use crate::brep::face_budget::FaceBudget;
use crate::brep::face_builder::{FaceBuilder, check_segment_count};
use crate::brep::loops::{self, MISSING_SIDE};
use crate::geometry::aabb::Aabb;
use crate::geometry::path::BezierPath;
use crate::topology::trim::Trim;

/// The pcurves and the curves in space disagree if they are farther apart than this fraction of their loop's size.
pub(super) const AGREEMENT: f64 = 0.02;

/// Which curves to go by, where a loop has both kinds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// Those that the file prefers, or those in space if the two disagree.
    First,
    /// The others.
    Second,
}

/// A face as it was read, with what the user should be told.
pub(super) struct ReadFace {
    pub builder: FaceBuilder,
    pub warnings: Vec<&'static str>,
}

/// A loop, in the surface's parameters and in space. One of the two may be missing.
#[derive(Default)]
struct Boundary {
    flat: Vec<BezierPath>,
    spatial: Vec<BezierPath>,
    /// Whether the file prefers the first, or else the second, if it says.
    prefers_flat: Option<bool>,
}

/// What the gaps between a loop's pcurves are.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Gaps {
    /// Nothing, or sides that are collapsed to a point.
    Closed,
    MissingSide,
    /// The loop goes on at the far side of a seam, so it encloses nothing in (u, v).
    AcrossSeam,
}

/// The distance in space between two points of (u, v), and about the length there of the line between them.
fn distance_and_length(surface: &FileSurface, from: DVec3, to: DVec3) -> [f64; 2] {
    if from == to {
        return [0.0; 2];
    }
    let points = [0.0, 0.31, 0.67, 1.0].map(|t| surface.point(from.lerp(to, t).xy()));
    [points[0].distance(points[3]), points.windows(2).map(|pair| pair[0].distance(pair[1])).sum()]
}

impl Boundary {
    /// A few points in space of the pcurves, spread over the loop.
    fn flat_samples(&self, surface: &FileSurface) -> Vec<DVec3> {
        const SAMPLES: usize = 8;
        let paths = self.flat.iter().step_by(self.flat.len().div_ceil(SAMPLES).max(1));
        let of_path = |path: &BezierPath| {
            [0, path.curves.len() / 2].map(|at| path.curves[at].point(if at == 0 { 0.3 } else { 0.7 }))
        };
        paths.flat_map(of_path).map(|uv| surface.point(uv.xy())).collect()
    }

    /// Puts the pcurves head to tail, and tells what gaps are left. Their ends are compared in space, since a side that
    /// is collapsed to a point is often left out.
    fn chain_flat(&mut self, surface: &FileSurface) -> Gaps {
        /// The length along the surface only breaks ties, between the two sides of a seam.
        const TIE: f64 = 0.01;
        let gap = |from, to| {
            let [distance, length] = distance_and_length(surface, from, to);
            distance + TIE * length
        };
        self.flat = loops::chained(std::mem::take(&mut self.flat), &gap);
        let ends = self.flat.iter().map(|path| surface.point(path.ends()[0].xy()));
        let least = MISSING_SIDE * Aabb::of(self.flat_samples(surface).into_iter().chain(ends)).diagonal();
        let middle =
            |path: &BezierPath| surface.point(path.point(path.range()[0].midpoint(path.range()[1])).xy());
        let mut worst = Gaps::Closed;
        for (k, path) in self.flat.iter().enumerate() {
            let next = &self.flat[(k + 1) % self.flat.len()];
            let own = match distance_and_length(surface, path.ends()[1], next.ends()[0]) {
                [_, length] if length <= least => Gaps::Closed,
                [distance, _] if distance > least => Gaps::MissingSide,
                // Between the two sides of a seam, it is a whole circle that is missing.
                _ if self.flat.len() > 2 && middle(path).distance(middle(next)) <= least => Gaps::MissingSide,
                _ => Gaps::AcrossSeam,
            };
            worst = if own > worst { own } else { worst };
        }
        worst
    }

    /// Whether the pcurves lie along the curves in space, if there are both. Writers differ on how some surfaces are
    /// parametrized.
    fn agrees(&self, surface: &FileSurface) -> bool {
        let allowed = AGREEMENT * loops::size(&self.spatial);
        let is_near = |point: DVec3| {
            self.spatial.iter().any(|path| path.point(path.nearest(point)).distance(point) <= allowed)
        };
        self.spatial.is_empty() || self.flat_samples(surface).into_iter().all(is_near)
    }
}

impl Source<'_> {
    /// A surface that stands alone, a trimmed one (144) or a bounded one (143), moved by `outer`. A plane may have
    /// others as its `holes`.
    pub fn face(
        self,
        entity: &Entity,
        holes: &[usize],
        outer: &DAffine3,
        reading: Reading,
    ) -> Result<ReadFace> {
        let transform = &(outer * self.matrix(entity)?);
        let mut boundaries = Vec::new();
        let mut has_only_holes = true;
        let under = |at: usize, outer: Option<&Boundary>| {
            let [flat, spatial] = outer.map_or([&[][..]; 2], |own| [&own.flat[..], &own.spatial[..]]);
            self.surface_under(&self.follow(entity, at)?, transform, flat, spatial)
        };
        let mut surface = match entity.kind() {
            144 => {
                has_only_holes = !entity.has(4);
                for at in 4 + usize::from(has_only_holes)..5 + entity.count(3)? {
                    boundaries.push(self.curve_on_surface(entity, at, transform)?);
                }
                under(1, boundaries.first().filter(|_| !has_only_holes))?
            }
            143 => {
                for at in 4..4 + entity.count(3)? {
                    boundaries.push(
                        self.boundary(&self.follow(entity, at)?.of_kind(141, "a boundary")?, transform)?,
                    );
                }
                has_only_holes = boundaries.is_empty();
                under(2, boundaries.first())?
            }
            _ => {
                for &hole in holes {
                    let plane = self.file.entity(hole)?;
                    boundaries.push(Boundary {
                        spatial: self.paths(&plane, 5, &(outer * self.matrix(&plane)?))?,
                        ..Boundary::default()
                    });
                }
                self.surface(entity, outer)?
            }
        };
        // A bounded plane's own boundary is the outer one, unless the face gives another.
        if has_only_holes && !surface.boundary.is_empty() {
            boundaries.insert(
                0,
                Boundary { spatial: std::mem::take(&mut surface.boundary), ..Boundary::default() },
            );
            has_only_holes = false;
        }
        let is_empty = |boundary: &Boundary| boundary.flat.is_empty() && boundary.spatial.is_empty();
        if boundaries.first().is_some_and(is_empty) && !has_only_holes {
            return Err(entity.error("its outer boundary has no curves"));
        }
        let has_empty_hole = boundaries.iter().any(is_empty);
        boundaries.retain(|boundary| !is_empty(boundary));
        let has_only_holes = has_only_holes && !boundaries.is_empty();
        let side = if entity.kind() == 144 { SideHint::Enclosed } else { SideHint::Direction };
        let whole = FaceBuilder { has_only_holes, side, ..FaceBuilder::whole(surface.basis.clone()) };
        let mut face = trimmed(whole, &surface, boundaries, reading, &self.budget.face_budget)?;
        face.warnings.extend(has_empty_hole.then_some("it lists a hole that has no curves"));
        Ok(face)
    }

    pub fn paths(self, from: &Entity, at: usize, outer: &DAffine3) -> Result<Vec<BezierPath>> {
        Ok(if from.has(at) {
            self.pieces(from, at, outer)?.into_iter().map(|piece| piece.path).collect()
        } else {
            Vec::new()
        })
    }

    fn curve_on_surface(self, from: &Entity, at: usize, outer: &DAffine3) -> Result<Boundary> {
        let entity = self.follow(from, at)?;
        if entity.kind() != 142 {
            return Ok(Boundary { spatial: self.paths(from, at, outer)?, ..Boundary::default() });
        }
        Ok(Boundary {
            flat: self.paths(&entity, 3, &DAffine3::IDENTITY)?,
            spatial: self.paths(&entity, 4, &(outer * self.matrix(&entity)?))?,
            prefers_flat: entity
                .count(5)
                .ok()
                .filter(|choice| matches!(choice, 1 | 2))
                .map(|choice| choice == 1),
        })
    }

    fn boundary(self, entity: &Entity, outer: &DAffine3) -> Result<Boundary> {
        const AGAINST: usize = 2;
        let prefers_flat =
            Some(entity.count(2)?).filter(|choice| matches!(choice, 1 | 2)).map(|choice| choice == 2);
        let mut boundary = Boundary { prefers_flat, ..Boundary::default() };
        let mut at = 5;
        let transform = outer * self.matrix(entity)?;
        let mut is_all_flat = true;
        for _ in 0..entity.count(4)? {
            let paths = self.paths(entity, at, &transform)?;
            let count = entity.count(at + 2)?;
            boundary.spatial.extend(if entity.count(at + 1)? == AGAINST {
                paths.iter().rev().map(BezierPath::reversed).collect()
            } else {
                paths
            });
            for k in 0..count {
                boundary.flat.extend(self.paths(entity, at + 3 + k, &DAffine3::IDENTITY)?);
            }
            check_segment_count(boundary.spatial.len() + boundary.flat.len())?;
            (at, is_all_flat) = (at + 3 + count, is_all_flat && count > 0);
        }
        boundary.flat.retain(|_| is_all_flat);
        Ok(boundary)
    }
}

fn trimmed(
    mut builder: FaceBuilder,
    surface: &FileSurface,
    mut boundaries: Vec<Boundary>,
    reading: Reading,
    face_budget: &FaceBudget,
) -> Result<ReadFace> {
    const LACKS_A_SIDE: &str = "a boundary lacks a side, and is closed by a straight line in (u, v)";
    let mut warnings = Vec::new();
    let mut by_flat = Vec::new();
    // Whether all loops have pcurves that can be trusted, and that enclose something in (u, v).
    let mut is_enclosed = !boundaries.is_empty();
    let mut lacks_a_side = false;
    for boundary in &mut boundaries {
        let has_flat = !boundary.flat.is_empty();
        let gaps = boundary.chain_flat(surface);
        let agrees = boundary.agrees(surface);
        if !agrees && reading == Reading::First && surface.direct().is_some() {
            warnings.push("its pcurves disagree with its curves in space, which are used");
        }
        let prefers_flat =
            agrees && gaps == Gaps::Closed && boundary.prefers_flat.unwrap_or(surface.direct().is_some());
        let is_flat = boundary.spatial.is_empty() || has_flat && prefers_flat == (reading == Reading::First);
        is_enclosed &= has_flat && (agrees || is_flat) && gaps != Gaps::AcrossSeam;
        lacks_a_side |= is_flat && gaps == Gaps::MissingSide;
        by_flat.push(is_flat);
    }
    if let Some(spline) = surface.direct().filter(|_| is_enclosed && !by_flat.contains(&false)) {
        let curves = |boundary: Boundary| boundary.flat.into_iter().flat_map(|path| path.curves).collect();
        let loops: Vec<Vec<_>> = boundaries.into_iter().map(curves).collect();
        check_segment_count(loops.iter().map(Vec::len).sum())?;
        let breaks = spline.breaks();
        let (m, n) = spline.shape().degrees();
        let mut trim = Trim::of_loops(&loops, [&breaks[0], &breaks[1]], m + n);
        if builder.has_only_holes {
            trim.segments.extend(Trim::rectangle(&spline.rectangle()).segments);
        }
        warnings.extend(lacks_a_side.then_some(LACKS_A_SIDE));
        return Ok(ReadFace { builder: FaceBuilder { trim: Some(trim), ..builder }, warnings });
    }
    // What the pcurves enclose is what they bound, whichever way they run.
    let flat: Vec<&[BezierPath]> = boundaries.iter().map(|boundary| &boundary.flat[..]).collect();
    if let Some(uv) = is_enclosed.then(|| loops::point_within(&flat)).flatten() {
        builder.side = SideHint::Around(surface.point(uv));
    }
    for (boundary, by_flat) in boundaries.into_iter().zip(by_flat) {
        let lifted = || {
            boundary.flat.iter().map(|path| path.mapped(&|uv| surface.point(uv.xy()))).collect::<Result<_>>()
        };
        builder.add_loop(if by_flat { lifted()? } else { boundary.spatial }, face_budget)?;
    }
    warnings.extend((lacks_a_side || builder.lacks_a_side).then_some(LACKS_A_SIDE));
    Ok(ReadFace { builder, warnings })
}
