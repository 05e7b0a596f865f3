//! Meshing one boundary representation: its faces and its edges take turns until neither changes.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::body::Body;
use super::edges::Division;
use super::face::{FaceMesh, Request};
use super::fans::{Fans, Wedge};
use super::profile::Limits;
use super::repair::Flatness;
use super::weld::{Moves, WeldedBody, weld};
use crate::Control;
use crate::control::Counter;
use crate::geometry::aabb::Aabb;
use crate::limits::MESH_TRIANGLES;
use crate::topology::brep::{Brep, FaceRole};

/// After this many rounds, faces make do with the points that their edges have.
const MOST_ROUNDS: usize = 60;

/// After this many, no face starts to adapt to a gap, since it might not be able to finish.
const LAST_ROUND_FOR_GAPS: usize = 45;

/// A solid with no volume is given more vertices at most this often.
const MOST_INFLATIONS: usize = 3;

/// Removing folds moves a face by at most this fraction of the tolerance.
const FOLD_SHARE: f64 = 0.4;

/// The fraction of the tolerance that is set aside for removing flat triangles.
const REPAIR_SHARE: f64 = 0.01;

/// The most of a tolerance that is set aside for rounding to 32 bits.
const ROUNDING_SHARE: f64 = 0.25;

/// What a boundary representation's mesh is held to. Lengths are in its own unit.
#[derive(Debug, Clone)]
pub(crate) struct Accuracy {
    /// One for each face.
    pub tolerances: Vec<f64>,
    /// In radians.
    pub angle: f64,
    /// The farthest that rounding to 32 bits could move a point, in the model's coordinates.
    pub rounding: f64,
}

/// What all the meshers of a model share.
pub(crate) struct Workload<'a> {
    pub control: Control<'a>,
    /// Counts faces.
    pub counter: Counter<'a>,
    /// About how many triangles have been made.
    pub triangles: AtomicUsize,
}

impl Workload<'_> {
    pub fn is_too_large(&self) -> bool {
        self.triangles.load(Ordering::Relaxed) > MESH_TRIANGLES
    }

    fn may_grow(&self, triangles: usize) -> bool {
        self.triangles.fetch_add(triangles, Ordering::Relaxed);
        !self.is_too_large() && !self.control.is_stopped()
    }
}

/// The mesh of a boundary representation.
#[derive(Debug, Clone, Default)]
pub(crate) struct BrepMesh {
    /// The solids in order, and then the open faces. One with no triangle is left out.
    pub bodies: Vec<Body>,
    /// A two-sided bound on the distance from the faces.
    pub error: f64,
    /// The same, but for triangles that reach across gaps which are wider than was allowed for.
    pub error_within_faces: f64,
    /// The faces that have those two.
    pub worst_faces: [usize; 2],
    /// The faces on which refinement for the angle was given up.
    pub turned_faces: Vec<usize>,
}

pub(crate) struct Mesher<'a> {
    brep: &'a Brep,
    accuracy: Accuracy,
    faces: Vec<FaceMesh>,
    /// For each coedge that is meshed, the position of its face and the number of its track.
    places: Vec<Option<[usize; 2]>>,
    /// For each of those, the positions of its edge's points.
    nodes: Vec<Vec<f64>>,
}

impl<'a> Mesher<'a> {
    /// Charts and samples the faces, which takes about as long at any tolerance.
    pub fn new(brep: &'a Brep, accuracy: Accuracy) -> Self {
        let counts = |&face: &usize| {
            matches!(brep.faces[face].role, FaceRole::Shell(_) | FaceRole::Open)
                && !brep.faces[face].loops.is_empty()
        };
        let chart = |face: usize| {
            let tolerance = accuracy.tolerances[face];
            let rounding =
                if accuracy.rounding <= ROUNDING_SHARE * tolerance { accuracy.rounding } else { 0.0 };
            FaceMesh::new(
                brep,
                face,
                Limits { distance: (1.0 - REPAIR_SHARE) * tolerance - rounding, angle: accuracy.angle },
            )
        };
        let numbers: Vec<usize> = (0..brep.faces.len()).filter(counts).collect();
        let faces: Vec<FaceMesh> = numbers.into_par_iter().map(chart).collect();
        let mut places = vec![None; brep.coedges.len()];
        for (position, face) in faces.iter().enumerate() {
            face.tracks
                .iter()
                .enumerate()
                .for_each(|(number, track)| places[track.coedge] = Some([position, number]));
        }
        Self { brep, accuracy, faces, places, nodes: Vec::new() }
    }

    pub fn face_count(&self) -> usize {
        self.faces.len()
    }

    /// An estimate, which is usually low by less than half.
    pub fn expected_triangles(&self) -> f64 {
        self.faces.iter().map(FaceMesh::expected_triangles).sum()
    }

    /// The mesh, unless the work was stopped or grew too large.
    pub fn run(mut self, workload: &Workload) -> Option<BrepMesh> {
        self.divide_edges();
        let mut is_due = vec![true; self.faces.len()];
        let mut inflations = 0;
        for round in 0..=MOST_ROUNDS {
            let nodes = &self.nodes;
            let mut due: Vec<&mut FaceMesh> =
                self.faces.iter_mut().zip(&is_due).filter(|own| *own.1).map(|own| own.0).collect();
            due.par_iter_mut().for_each(|face| {
                face.may_ask = round < MOST_ROUNDS;
                if workload.may_grow(0) {
                    face.advance(nodes, &|triangles| workload.may_grow(triangles));
                }
                workload.counter.advance(usize::from(round == 0));
            });
            if !workload.may_grow(0) {
                return None;
            }
            is_due.fill(false);
            if self.grant_requests(&mut is_due) {
                continue;
            }
            let (welded, moves) = weld(self.brep, &self.faces, &self.nodes);
            let mut fans: Vec<Fans> = welded.iter().map(|own| own.body.fans()).collect();
            if round < MOST_ROUNDS && self.split_doubled_edges(&welded, &fans, &mut is_due) {
                self.grant_requests(&mut is_due);
                continue;
            }
            let has_time = round < LAST_ROUND_FOR_GAPS;
            if has_time {
                self.faces.iter_mut().zip(&moves).for_each(|(face, moves)| face.pin_corners(&moves.corners));
                inflations += usize::from(inflations < MOST_INFLATIONS && self.inflate(&welded, &mut is_due));
                if self.grant_requests(&mut is_due) || is_due.contains(&true) {
                    continue;
                }
            }
            let mut bodies: Vec<Body> = welded.into_iter().map(|own| own.body).collect();
            let unfolded = self.remove_folds(&mut bodies, &mut fans);
            let gap = |(face, moved): (&FaceMesh, Moves)| {
                moved.farthest + face.omitted + face.overhang() + unfolded[face.number]
            };
            let gaps: Vec<f64> = self.faces.iter().zip(moves).map(gap).collect();
            for ((face, &gap), is_due) in self.faces.iter_mut().zip(&gaps).zip(&mut is_due) {
                *is_due = has_time && face.make_room(gap);
            }
            if !is_due.contains(&true) {
                return Some(self.finish(bodies, fans, &gaps));
            }
        }
        None
    }

    /// Gives more vertices to the solids that have no volume, and tells whether there were any. A solid that is no
    /// thicker than its gaps has all its edges in its middle, so only points inside its faces keep those apart.
    fn inflate(&mut self, bodies: &[WeldedBody], is_due: &mut [bool]) -> bool {
        let is_flat = |body: &Body| {
            let size = Aabb::of(body.vertices.iter().copied()).diagonal();
            body.solid.is_some() && body.volume() <= self.brep.part.rounding() * size * size
        };
        for welded in bodies.iter().filter(|own| is_flat(&own.body)) {
            for of_face in welded.sources.chunk_by(|a, b| a[0] == b[0]) {
                let position = of_face[0][0] as usize;
                let face = &mut self.faces[position];
                is_due[position] |= face.add_inner_vertex() || face.ask_for_middle(0);
            }
        }
        is_due.contains(&true)
    }

    /// Collapses the triangles that gaps have folded. Returns how far that has moved each face, by its number.
    fn remove_folds(&self, bodies: &mut [Body], fans: &mut [Fans]) -> Vec<f64> {
        let mut reaches = vec![0.0; self.brep.faces.len()];
        for face in &self.faces {
            reaches[face.number] = face.gap.min(FOLD_SHARE * self.accuracy.tolerances[face.number]);
        }
        let mut moves = vec![0.0; reaches.len()];
        for (body, fans) in bodies.iter_mut().zip(fans) {
            body.remove_folds(fans, &reaches, &mut moves);
        }
        moves
    }

    fn divide_edges(&mut self) {
        // Two chords between the same two vertices would be one edge of the mesh.
        let ends = |edge: usize| {
            let [from, to] = self.brep.edges[edge].vertices;
            [from.min(to), from.max(to)]
        };
        let mut counts = HashMap::<[usize; 2], usize>::new();
        (0..self.brep.edges.len()).for_each(|edge| *counts.entry(ends(edge)).or_default() += 1);
        let divide = |edge: usize| {
            let mut division = Division::of(self.brep, edge, &self.faces, &self.places, &[]);
            division.divide(match ends(edge) {
                _ if self.brep.edges[edge].is_degenerate => 1,
                [from, to] if from == to => 3,
                ends => counts[&ends].min(2),
            });
            division.finish()
        };
        let divided: Vec<_> = (0..self.brep.edges.len()).into_par_iter().map(divide).collect();
        self.nodes = vec![Vec::new(); self.brep.coedges.len()];
        divided.into_iter().flatten().for_each(|(coedge, nodes)| self.nodes[coedge] = nodes);
    }

    /// Adds the points that faces have asked for, marks the faces beside them, and tells whether there were any.
    fn grant_requests(&mut self, is_due: &mut [bool]) -> bool {
        let mut by_edge = BTreeMap::<usize, Vec<Request>>::new();
        for request in self.faces.iter_mut().flat_map(|face| face.requests.drain(..)) {
            by_edge.entry(self.brep.coedges[request.coedge].edge).or_default().push(request);
        }
        for (&edge, requests) in &by_edge {
            let mut division = Division::of(self.brep, edge, &self.faces, &self.places, &self.nodes);
            division.grant(requests);
            for (coedge, nodes) in division.finish() {
                self.nodes[coedge] = nodes;
                self.places[coedge].into_iter().for_each(|[face, _]| is_due[face] = true);
            }
        }
        !by_edge.is_empty()
    }

    /// Splits all but one of the edges of a solid that join the same two vertices, as those of two faces can, or two
    /// across a seam. Tells whether any was split.
    fn split_doubled_edges(&mut self, bodies: &[WeldedBody], fans: &[Fans], is_due: &mut [bool]) -> bool {
        let mut splits = Vec::new();
        for (welded, fans) in bodies.iter().zip(fans).filter(|own| own.0.body.solid.is_some()) {
            for vertex in fans.vertices() {
                let is_doubled = |same: &&[Wedge]| same.len() > 1 && vertex < same[0].next;
                for doubled in fans.around(vertex).chunk_by(|a, b| a.next == b.next).filter(is_doubled) {
                    let side = |wedge: &Wedge| {
                        let [position, triangle] =
                            welded.sources[wedge.triangle as usize].map(|own| own as usize);
                        let face = &self.faces[position];
                        let corners = welded.body.triangles[wedge.triangle as usize].vertices;
                        let k = corners.iter().position(|&own| own == vertex).unwrap_or(0);
                        let half_edge = 3 * triangle
                            + if self.brep.faces[face.number].is_reversed { (4 - k) % 3 } else { k };
                        let [from, to, _] = face.triangles.around(half_edge);
                        // A curved face's inner edge is the best to split, and an edge of the part the worst.
                        let rank = if face.triangles.twin(half_edge).is_none() {
                            2
                        } else {
                            usize::from(face.chart.curved().is_none())
                        };
                        (rank, position, [from, to])
                    };
                    let mut sides: Vec<_> = doubled.iter().map(side).collect();
                    sides.sort_unstable();
                    splits.push(sides);
                }
            }
        }
        for sides in splits {
            let most = sides.len() - 1;
            let split =
                sides.into_iter().filter(|&(_, position, ends)| self.faces[position].split_edge(ends));
            split.take(most).for_each(|(_, position, _)| is_due[position] = true);
        }
        is_due.contains(&true)
    }

    /// `gaps` has what the input's gaps add to each face's bound.
    fn finish(self, bodies: Vec<Body>, fans: Vec<Fans>, gaps: &[f64]) -> BrepMesh {
        /// A triangle is flat if it is thinner than this many roundings to 32 bits, so that it survives them; but never
        /// more than these fractions of what is set aside for repairs, and of its body's size. One with a side that is
        /// shorter than those is flat too.
        const ROUNDINGS: f64 = 4.0;
        const OF_ALLOWANCE: f64 = 0.4;
        const OF_SIZE: f64 = 1e-5;
        let origin = self.brep.part.hull.centre();
        let mut mesh = BrepMesh::default();
        let mut repairs = vec![0.0; self.brep.faces.len()];
        for (mut body, mut fans) in bodies.into_iter().zip(fans) {
            let mut faces: Vec<usize> = body.runs().map(|run| run[0].face as usize).collect();
            faces.dedup();
            let least = |of_face: &dyn Fn(usize) -> f64| {
                faces.iter().map(|&face| of_face(face)).fold(f64::INFINITY, f64::min)
            };
            let allowance = REPAIR_SHARE * least(&|face| self.accuracy.tolerances[face]);
            let size = least(&|face| self.brep.faces[face].body_size);
            let shortest = (OF_ALLOWANCE * allowance).min(OF_SIZE * size);
            let thinnest = shortest.min(ROUNDINGS * self.accuracy.rounding);
            body.vertices.iter_mut().for_each(|vertex| *vertex += origin);
            let moved = body.remove_flat_triangles(&mut fans, Flatness { thinnest, shortest }, allowance);
            faces.iter().for_each(|&face| repairs[face] = moved);
            body.finish(&fans, 4.0 * f64::EPSILON * (origin.length() + self.brep.part.hull.diagonal()));
            mesh.bodies.extend((!body.triangles.is_empty()).then_some(body));
        }
        for (face, gap) in self.faces.iter().zip(gaps) {
            let own = face.error() + repairs[face.number];
            let errors = [own + gap, own + gap.min(face.gap_allowance)];
            for ((largest, worst), error) in [&mut mesh.error, &mut mesh.error_within_faces]
                .into_iter()
                .zip(&mut mesh.worst_faces)
                .zip(errors)
            {
                if error > *largest {
                    *largest = error;
                    *worst = face.number;
                }
            }
            mesh.turned_faces.extend(face.is_turned.then_some(face.number));
        }
        mesh
    }
}
