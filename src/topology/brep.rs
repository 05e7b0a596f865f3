//! The boundary representation of a part: vertices, edges, coedges, loops, faces, shells and solids.
//!
//! It is the same for the solids of a CAD file, for loose faces and for bare patches. Things refer to each other by
//! their positions in the lists of the [`Brep`].

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;
use smallvec::SmallVec;

use super::assembly::Part;
use super::segment::Segment;
use crate::geometry::aabb::Aabb;
use crate::geometry::bezier::Bezier;
use crate::math::rectangle::Rectangle;

/// How the faces of a part are joined. Points are in the part's coordinates.
#[derive(Debug, Clone)]
pub(crate) struct Brep {
    pub part: Arc<Part>,
    pub vertices: Vec<DVec3>,
    pub edges: Vec<Edge>,
    pub coedges: Vec<Coedge>,
    /// One for each face of the part.
    pub faces: Vec<BrepFace>,
    pub shells: Vec<Shell>,
    /// In the order of their first faces.
    pub solids: Vec<BrepSolid>,
    /// What fills the gaps that sewing crossed. The fit turns the wide ones into seals, and they are not saved.
    pub strips: Vec<GapStrip>,
}

/// A curve from one vertex to another, which some faces' boundaries share. Its shape is that of any of its coedges.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Edge {
    pub vertices: [usize; 2],
    /// One for a free edge, two as a rule, and more where bodies touch. A seam has two of the same face.
    pub coedges: SmallVec<[usize; 2]>,
    /// Whether it has no length, as at a pole. It then has one coedge, and one vertex twice.
    pub is_degenerate: bool,
}

/// The use of an edge by a face.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Coedge {
    pub face: usize,
    pub edge: usize,
    /// Whether it runs from the edge's first vertex to its second.
    pub is_forward: bool,
    /// The coedge across the edge: in a shell, the one of that shell; elsewhere the other, if there are just two.
    pub partner: Option<usize>,
    /// Its curve in the parameters of [`Face::squared`](super::face::Face::squared), head to tail. Each segment lies
    /// within one span.
    pub segments: Vec<Segment>,
}

/// What a face is to the solids.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum FaceRole {
    /// It is in the closed shell with this number.
    Shell(usize),
    /// It is in no closed shell.
    Open,
    /// It is a spare copy of the face with this number, and is left out.
    Duplicate(usize),
    /// It has no area, and is left out.
    Degenerate,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct BrepFace {
    /// Each a run of coedges, head to tail. In the (u, v) plane the face is on their left.
    pub loops: Vec<Range<usize>>,
    pub role: FaceRole,
    /// The solid that it bounds, or that its file lists it in.
    pub solid: Option<usize>,
    /// Whether the surface's normal points into that solid.
    pub is_reversed: bool,
    /// A bound on the distance from its boundary to its edges and its vertices.
    pub gap: f64,
    /// The diagonal of its solid, or else of the faces that it is connected to. It is never too large.
    pub body_size: f64,
}

/// A closed, connected and oriented set of faces.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Shell {
    /// In ascending order.
    pub faces: Vec<usize>,
    pub solid: usize,
    pub is_void: bool,
    /// What could not be settled about it.
    pub warning: Option<ShellWarning>,
}

/// Why a shell may not be valid.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ShellWarning {
    /// Its faces cannot all be turned the same way.
    NotOrientable,
    /// It is taken for a void, but lies so close to the shell around it that it was not shown to stay clear of that.
    MayCross,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct BrepSolid {
    /// Those of its outside and of its voids, in ascending order.
    pub faces: Vec<usize>,
    /// A box that holds it, with its gaps.
    pub hull: Aabb,
}

/// The ruled surface between two curves at equal parameters, which fills a part of a gap beside a face.
#[derive(Debug, Clone)]
pub(crate) struct GapStrip {
    pub face: usize,
    /// Along the face's boundary, and along the edge.
    pub rails: [Bezier; 2],
    /// A bound on its width.
    pub width: f64,
    /// The face's parameters beside it.
    pub beside: Rectangle,
}

/// Edges that are no farther apart than this fraction of their part's size are one, whatever the tolerance. It is a
/// few times the accuracy to which a CAD file's edges are projected.
const TIGHT: f64 = 1e-7;

/// So many roundings of a coordinate are allowed for in a curve that has been converted, lifted and split.
const ROUNDINGS: f64 = 1e3;

impl Part {
    /// The length that rounding may leave between two computations of one of its points.
    pub fn rounding(&self) -> f64 {
        f64::EPSILON * (ROUNDINGS * self.hull.diagonal() + 8.0 * self.hull.centre().length())
    }

    /// The length below which two of its edges are always one.
    pub fn tight_distance(&self) -> f64 {
        TIGHT * self.hull.diagonal() + self.rounding()
    }

    /// The box of some faces' control points.
    pub fn hull_of(&self, faces: impl IntoIterator<Item = usize>) -> Aabb {
        Aabb::of(
            faces
                .into_iter()
                .flat_map(|face| self.faces[face].surface.points())
                .map(|point| point.truncate()),
        )
    }
}

impl Brep {
    /// A face's coedges, loop after loop.
    pub fn coedges_of(&self, face: usize) -> impl Iterator<Item = usize> + '_ {
        self.faces[face].loops.iter().flat_map(Range::clone)
    }

    /// The same without those of degenerate edges.
    pub fn proper_coedges_of(&self, face: usize) -> impl Iterator<Item = usize> + '_ {
        self.coedges_of(face).filter(|&coedge| !self.edges[self.coedges[coedge].edge].is_degenerate)
    }

    /// A coedge's curve on its own face, to within `accuracy`, in coordinates relative to `origin`.
    pub fn curves(&self, coedge: usize, origin: DVec3, accuracy: f64) -> Vec<Bezier> {
        let Coedge { face, segments, .. } = &self.coedges[coedge];
        self.part.faces[*face].lifted(segments, origin, accuracy).into_iter().map(|own| own.curve).collect()
    }

    /// Whether no face is left open.
    pub fn is_closed(&self) -> bool {
        self.faces.iter().all(|face| face.role != FaceRole::Open)
    }

    /// Whether an open face ends at a coedge: its edge is used by an odd number of the faces that count.
    pub fn is_free(&self, coedge: usize) -> bool {
        let role = |coedge: usize| self.faces[self.coedges[coedge].face].role;
        let edge = &self.edges[self.coedges[coedge].edge];
        let open = edge.coedges.iter().filter(|&&other| role(other) == FaceRole::Open).count();
        let meets_shell = || edge.coedges.iter().any(|&other| matches!(role(other), FaceRole::Shell(_)));
        role(coedge) == FaceRole::Open && !edge.is_degenerate && open % 2 == 1 && !meets_shell()
    }

    /// Lists each shell's faces and each solid's, from what the faces say.
    pub fn list_members(&mut self) {
        let count = self.faces.iter().filter_map(|face| face.solid).max().map_or(0, |last| last + 1);
        self.solids = vec![BrepSolid { faces: Vec::new(), hull: Aabb::EMPTY }; count];
        self.shells.iter_mut().for_each(|shell| shell.faces.clear());
        for (number, face) in self.faces.iter().enumerate() {
            if let FaceRole::Shell(shell) = face.role {
                self.shells[shell].faces.push(number);
            }
            if let Some(solid) = face.solid.map(|solid| &mut self.solids[solid]) {
                solid.faces.push(number);
                solid.hull = solid.hull.union(self.part.hull_of([number]).padded(face.gap));
            }
        }
    }
}
