//! A face as a reader describes it, and the steps that build a trimmed NURBS from that.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::basis_surface::{BasisSurface, NurbsForm};
use super::chart::Chart;
use super::closing::{SideChoice, SideHint};
use super::curve::{Edge, reversed};
use super::extent::BoundaryCurves;
use super::face_budget::FaceBudget;
use super::loops;
use super::neighbours::{self, Finding, Member};
use super::projection::{ACCURACY, Projection, check_repeats};
use crate::geometry::aabb::Aabb;
use crate::geometry::bezier::Bezier;
use crate::geometry::path::BezierPath;
use crate::geometry::surface::Surface;
use crate::limits::{MAGNITUDE, SEGMENTS_OF_A_FACE};
use crate::math::rectangle::Rectangle;
use crate::topology::attributes::{CadAttributes, Shell};
use crate::topology::face::Face;
use crate::topology::trim::Trim;
use crate::{Error, Result};

/// A seam that is shorter than this many times the accuracy says nothing about its face's side.
const LEAST_SEAM: f64 = 1e5;

/// A face that was built, and what is doubtful about it.
pub(crate) struct BuiltFace {
    pub face: Face,
    pub side: SideChoice,
    /// What the user should be told.
    pub warnings: Vec<String>,
}

impl BuiltFace {
    /// All of a surface that has bounds of its own, with no edges from the file.
    fn untrimmed(surface: Surface, attributes: CadAttributes, warnings: Vec<String>) -> Self {
        let attributes = Some(CadAttributes { gap: 0.0, shell: None, ..attributes }.into());
        Self { face: Face { attributes, ..surface.into() }, side: SideChoice::Known, warnings }
    }

    /// The widest gap between the face and its edges; infinite if it could not be built.
    pub fn gap(built: &Result<Self>) -> f64 {
        built.as_ref().map_or(f64::INFINITY, |own| own.face.attributes.as_ref().map_or(0.0, |own| own.gap))
    }
}

/// Refuses a face's boundary of too many curves.
pub(crate) fn check_segment_count(count: usize) -> Result<()> {
    if count > SEGMENTS_OF_A_FACE {
        return Err(Error::input(format!(
            "a boundary has more than the limit of {SEGMENTS_OF_A_FACE} segments"
        )));
    }
    Ok(())
}

/// A face that is yet to be built.
#[derive(Debug, Clone)]
pub(crate) struct FaceBuilder {
    pub basis: Arc<BasisSurface>,
    /// The coedges: each edge, and whether its loop runs along it. Seen against the normal, the face is on a loop's
    /// left. Faces that share an edge hold the same `Arc`.
    pub edges: Vec<(Arc<Edge>, bool)>,
    /// Vertices that are loops of their own.
    pub vertices: Vec<DVec3>,
    /// Whether the edges bound only holes, in a surface that has bounds of its own.
    pub has_only_holes: bool,
    pub side: SideHint,
    /// Whether a side of one of its loops was missing from the file.
    pub lacks_a_side: bool,
    /// The trim in the spans of a spline, where the file gives that and not edges.
    pub trim: Option<Trim>,
    pub color: Option<[u8; 3]>,
    /// The number of its shell in the part, if the file says which faces share edges.
    pub shell: Option<usize>,
}

impl FaceBuilder {
    /// All of a surface.
    pub fn whole(basis: Arc<BasisSurface>) -> Self {
        Self {
            basis,
            edges: Vec::new(),
            vertices: Vec::new(),
            has_only_holes: false,
            side: SideHint::Direction,
            lacks_a_side: false,
            trim: None,
            color: None,
            shell: None,
        }
    }

    /// The same face, with its normal turned.
    pub fn turned(self) -> Self {
        Self { basis: BasisSurface::Reversed(self.basis.clone()).into(), ..self.with_loops_reversed() }
    }

    /// On a closed surface, this is the face on the other side of the loops.
    pub fn with_loops_reversed(mut self) -> Self {
        self.edges.reverse();
        self.edges.iter_mut().for_each(|(_, is_along)| *is_along ^= true);
        self
    }

    /// Adds a loop of curves in space, which no other face shares, and completes it if a side is missing.
    pub fn add_loop(&mut self, paths: Vec<BezierPath>, face_budget: &FaceBudget) -> Result<()> {
        check_segment_count(self.edges.len() + paths.iter().map(|path| path.curves.len()).sum::<usize>())?;
        let count = paths.len();
        let paths = loops::completed(&self.basis, loops::chained(paths, &DVec3::distance), face_budget)?;
        self.lacks_a_side |= paths.len() > count;
        self.edges.extend(Edge::around(paths).into_iter().map(|edge| (edge.into(), true)));
        Ok(())
    }

    /// Keeps the basis surface's parameters from one corner to another, with each rising or falling as told. The loops
    /// that it has already are holes in that.
    pub fn keep_rectangle(&mut self, [from, mut to]: [DVec2; 2], rises: [bool; 2]) -> Result<()> {
        /// A point this fraction of the way from a corner to the opposite one is taken to be in no hole.
        const BESIDE_CORNER: f64 = 2e-3;
        for (k, period) in self.basis.periods().into_iter().enumerate() {
            if let Some(period) = period.filter(|_| from[k] == to[k] || (from[k] < to[k]) != rises[k]) {
                to[k] += if rises[k] { period } else { -period };
            }
        }
        if let (BasisSurface::Spline(surface, _), []) = (self.basis.basis(), &self.edges[..]) {
            self.trim = Some(Trim::rectangle(&Rectangle::of([from, to].map(|uv| surface.counted(uv)))));
            return Ok(());
        }
        let breaks = self.basis.breaks();
        let corners = [from, from.with_x(to.x), to, from.with_y(to.y), from];
        for (ends, axis) in corners.windows(2).zip([0, 1, 0, 1]) {
            let fractions =
                breaks[axis].iter().map(|knot| (knot - ends[0][axis]) / (ends[1] - ends[0])[axis]);
            let mut fractions: Vec<f64> =
                fractions.filter(|&t| 0.0 < t && t < 1.0).chain([0.0, 1.0]).collect();
            fractions.sort_by(f64::total_cmp);
            let points: Vec<DVec3> =
                fractions.iter().map(|&t| ends[0].lerp(ends[1], t).extend(0.0)).collect();
            let path = BezierPath::polyline(&points).mapped(&|uv| self.basis.point(uv.truncate()))?;
            self.edges.push((Edge { vertices: path.ends(), curves: path.curves }.into(), true));
        }
        self.side = SideHint::Around(self.basis.point(from.lerp(to, BESIDE_CORNER)));
        Ok(())
    }

    /// A box of about the size of some faces.
    pub fn hull_of(builders: &[Self]) -> Aabb {
        builders.iter().map(Self::hull).fold(Aabb::EMPTY, Aabb::union)
    }

    /// The length below which nothing matters to a part with these faces.
    fn accuracy(builders: &[Self]) -> f64 {
        /// The accuracy is at least this many times a coordinate's rounding error.
        const ROUNDINGS: f64 = 1e4;
        let hull = Self::hull_of(builders);
        (ACCURACY * hull.diagonal()).max(ROUNDINGS * f64::EPSILON * hull.centre().length())
    }

    /// Builds another reading of a face that was `built` among these. It has the same edges, and so the same shell.
    pub fn build_in_place_of(
        &self,
        built: &BuiltFace,
        builders: &[Self],
        face_budget: &FaceBudget,
    ) -> Result<BuiltFace> {
        let mut other = self.build(Self::accuracy(builders), false, face_budget)?;
        if let (Some(own), Some(known)) = (&mut other.face.attributes, &built.face.attributes) {
            Arc::make_mut(own).shell = known.shell.clone();
        }
        Ok(other)
    }

    /// Builds the faces of one part, in parallel. With `ignore_trims`, a surface with bounds of its own is kept whole.
    pub fn build_all(
        builders: &[Self],
        ignore_trims: bool,
        face_budget: &FaceBudget,
    ) -> Vec<Result<BuiltFace>> {
        let accuracy = Self::accuracy(builders);
        let mut faces: Vec<Result<BuiltFace>> =
            builders.par_iter().map(|builder| builder.build(accuracy, ignore_trims, face_budget)).collect();
        Self::settle_sides(builders, &mut faces, accuracy, face_budget);

        // An edge is free unless faces that could be built use it in pairs.
        let mut is_free = HashMap::new();
        let key = |builder: &Self, edge: &Arc<Edge>| (builder.shell, Arc::as_ptr(edge).addr());
        for (builder, _) in builders.iter().zip(&faces).filter(|(_, face)| face.is_ok()) {
            builder
                .edges
                .iter()
                .for_each(|(edge, _)| *is_free.entry(key(builder, edge)).or_insert(false) ^= true);
        }
        for (builder, face) in builders.iter().zip(&mut faces) {
            let shell = face
                .as_mut()
                .ok()
                .and_then(|built| Arc::get_mut(built.face.attributes.as_mut()?)?.shell.as_mut());
            if let Some(shell) = shell {
                let free = builder.edges.iter().filter(|(edge, _)| is_free[&key(builder, edge)]);
                shell.free_edges = free.flat_map(|(edge, _)| edge.bridged(accuracy).0).collect();
            }
        }
        faces
    }

    /// Builds again the faces that their neighbours show to have kept the wrong side, and warns of any doubt.
    fn settle_sides(
        builders: &[Self],
        faces: &mut [Result<BuiltFace>],
        accuracy: f64,
        face_budget: &FaceBudget,
    ) {
        let mut members = Vec::new();
        for (builder, built) in builders.iter().zip(&*faces) {
            let built = built.as_ref().ok();
            members.push(built.map(|built| Member {
                face: &built.face,
                choice: built.side,
                edges: &builder.edges,
            }));
        }
        for (number, finding) in neighbours::check(&members, accuracy) {
            let warning = match finding {
                Finding::Right => continue,
                Finding::Unsettled => {
                    "its loops contradict each other or its neighbours, so it may be the wrong part of its surface"
                }
                Finding::Wrong => {
                    faces[number] =
                        builders[number].clone().with_loops_reversed().build(accuracy, false, face_budget);
                    "its loops run the wrong way, so its neighbours chose which part of its surface it is"
                }
            };
            faces[number].iter_mut().for_each(|built| built.warnings.push(warning.to_owned()));
        }
    }

    /// Whether it is trimmed from a surface that has bounds of its own.
    pub fn can_be_whole(&self) -> bool {
        (self.trim.is_some() || !self.edges.is_empty())
            && matches!(self.basis.basis(), BasisSurface::Spline(..))
    }

    /// A box of about the face's size. A number that is out of range is left for [`Self::build`] to refuse.
    fn hull(&self) -> Aabb {
        let edges = self.edges.iter().flat_map(|(edge, _)| &edge.curves).flat_map(Bezier::hull);
        let hull = Aabb::of(edges.chain(self.vertices.iter().copied()));
        let hull = match &*self.basis {
            BasisSurface::Spline(surface, _) if self.edges.is_empty() => {
                Aabb::of(surface.points().map(|point| point.truncate()))
            }
            _ if self.edges.is_empty() => {
                Aabb::of([0.0, 1.0, 2.0].map(|t| self.basis.point(DVec2::splat(t))))
            }
            _ => hull,
        };
        if hull.diagonal() <= MAGNITUDE { hull } else { Aabb::EMPTY }
    }

    fn build(&self, accuracy: f64, ignore_trims: bool, face_budget: &FaceBudget) -> Result<BuiltFace> {
        check_segment_count(self.edges.iter().map(|(edge, _)| edge.curves.len()).sum())?;
        if self.has_only_holes && !self.basis.is_bounded() {
            return Err(Error::input("it has only holes, and its surface has no bounds"));
        }
        let is_moderate = |edge: &Edge| {
            edge.curves
                .iter()
                .flat_map(Bezier::hull)
                .chain(edge.vertices)
                .all(|point| point.abs().cmple(DVec3::splat(MAGNITUDE)).all())
        };
        if !(accuracy.is_normal() && self.edges.iter().all(|(edge, _)| is_moderate(edge))) {
            return Err(Error::input(format!("it has no size, or a coordinate beyond {MAGNITUDE:e}")));
        }
        // An edge that is used twice is a seam, and bounds nothing.
        let mut counts = HashMap::new();
        self.edges.iter().for_each(|(edge, _)| *counts.entry(Arc::as_ptr(edge)).or_insert(0) += 1);
        let mut edges = Vec::new();
        let mut points = self.vertices.clone();
        let mut gap = 0.0f64;
        let mut hint = self.side;
        for (edge, is_along) in &self.edges {
            if counts.insert(Arc::as_ptr(edge), 0).is_some_and(|count| count % 2 == 0) {
                points.extend(edge.vertices);
                // A seam has the face on both sides, whichever way the loops run.
                let seam = edge.curves.iter().find(|curve| curve.size() > LEAST_SEAM * accuracy);
                if let (SideHint::Direction, Some(seam)) = (hint, seam) {
                    hint = SideHint::Around(seam.point(0.5));
                }
                continue;
            }
            let (curves, bridged) = edge.bridged(accuracy);

            gap = gap.max(bridged);
            edges.push(if *is_along { curves } else { reversed(&curves) });
        }
        let NurbsForm { surface, kind, analytic, error } =
            self.basis.to_nurbs(&BoundaryCurves { curves: edges.concat(), points, accuracy }, face_budget)?;
        let has_boundary = self.shell.is_some() || !(self.edges.is_empty() || self.has_only_holes);
        let shell = has_boundary.then_some(Shell { number: self.shell, free_edges: Vec::new() });
        let mut attributes = CadAttributes {
            kind,
            analytic,
            color: self.color,
            error,
            gap,
            shell,
            ..CadAttributes::default()
        };
        if ignore_trims && self.can_be_whole() {
            return Ok(BuiltFace::untrimmed(surface, attributes, Vec::new()));
        }
        let mut side = SideChoice::Known;
        let mut warnings = Vec::new();
        let trim = match &self.trim {
            Some(trim) if self.basis.is_reversed() => trim.mirrored(surface.rectangle().max.x),
            Some(trim) => trim.clone(),
            None if edges.iter().all(Vec::is_empty) => Trim::rectangle(&surface.rectangle()),
            None => {
                let chart = Chart::new(&surface, accuracy);
                let projection = Projection::new(&chart, &edges, self.has_only_holes, hint, face_budget)?;
                // A loop that is both incomplete and off its surface is a worse witness than the surface's border.
                if self.lacks_a_side
                    && self.can_be_whole()
                    && let Some(gap) = projection.gap_along_border(&chart)
                {
                    let warning = format!(
                        "its boundary follows the border of its surface, but up to {gap:.3e} off the surface, so that border is taken"
                    );
                    return Ok(BuiltFace::untrimmed(surface, attributes, vec![warning]));
                }
                side = projection.side;
                warnings.extend(projection.own_gap(&chart).map(|gap| {
                    format!("projecting its edges left a gap of {gap:.3e}, which is not the file's fault")
                }));
                projection.finish(&chart, &mut attributes)?
            }
        };
        check_segment_count(trim.segments.len())?;
        check_repeats(&trim)?;
        let trim = trim.without_coincident_parts();
        Ok(BuiltFace { face: cropped(&surface, trim, attributes)?, side, warnings })
    }
}

/// The face, on no more spans than it needs.
fn cropped(surface: &Surface, mut trim: Trim, mut attributes: CadAttributes) -> Result<Face> {
    if !trim.bounds().has_area() {
        return Err(Error::input("its edges enclose nothing"));
    }
    let segments =
        trim.segments.iter_mut().chain(attributes.edge_gaps.iter_mut().map(|edge_gap| &mut edge_gap.segment));
    let mut segments: Vec<_> = segments.collect();
    let spans = Rectangle::of(segments.iter().flat_map(|segment| segment.ends())).spans();
    let corner = Rectangle::of_spans(&spans).min.extend(0.0);
    let surface = surface.cropped(&spans)?;
    segments.iter_mut().flat_map(|segment| &mut segment.points).for_each(|point| *point -= corner);
    Ok(Face {
        trim: Some(trim).filter(|trim| !trim.fills(&surface.rectangle())),
        attributes: Some(attributes.into()),
        ..surface.into()
    })
}
