//! Joining the faces' triangles into bodies. Vertices are shared by topology, and never because they are near.

use glam::{DVec3, Vec3};

use super::body::{Body, Triangle};
use super::chart::blend;
use super::face::FaceMesh;
use super::triangulation::NONE;
use crate::geometry::aabb::Aabb;
use crate::math::union_find::UnionFind;
use crate::topology::brep::{Brep, FaceRole};

/// A body, and for each of its triangles the position of its face and its number there.
#[derive(Default)]
pub(super) struct WeldedBody {
    pub body: Body,
    pub sources: Vec<[u32; 2]>,
}

/// How far a face's points were moved to meet its neighbours'.
pub(super) struct Moves {
    pub farthest: f64,
    /// At the start of each of its tracks.
    pub corners: Vec<f64>,
}

/// The points of the edges. A *slot* is one of them as one coedge has it.
struct Slots<'a> {
    brep: &'a Brep,
    nodes: &'a [Vec<f64>],
    /// For each coedge, its first slot.
    firsts: Vec<usize>,
    /// For each edge, the number of its first point. The first numbers are those of the vertices.
    first_points: Vec<usize>,
}

/// Where the faces have one point of an edge.
#[derive(Clone, Copy)]
struct Sightings {
    all: Aabb,
    on_planes: Aabb,
    /// On the faces that their file's edges lie on.
    on_edges: Aabb,
    /// The least that any of them has set aside for gaps.
    allowance: f64,
    /// The least of their tolerances.
    tolerance: f64,
}

impl Sightings {
    /// The middle; but a point stays on its planes if it can, so that those stay flat. In a gap that is too wide for the
    /// tolerance, it stays near enough to the faces that are not at fault.
    fn point(&self) -> DVec3 {
        /// As a fraction of the tolerance.
        const NEAR: f64 = 0.6;
        if self.on_planes.min.is_finite() && self.all.diagonal() <= self.allowance {
            return self.on_planes.centre();
        }
        let anchor = if self.on_edges.min.is_finite() { self.on_edges } else { self.all }.centre();
        anchor + (self.all.centre() - anchor).clamp_length_max(NEAR * self.tolerance)
    }
}

fn running_sums(start: usize, counts: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut sums = vec![start];
    counts.for_each(|count| sums.push(sums[sums.len() - 1] + count));
    sums
}

impl<'a> Slots<'a> {
    fn new(brep: &'a Brep, nodes: &'a [Vec<f64>]) -> Self {
        let counts =
            brep.edges.iter().map(|edge| edge.coedges.iter().map(|&own| nodes[own].len()).max().unwrap_or(0));
        let first_points = running_sums(brep.vertices.len(), counts);
        Self { brep, nodes, firsts: running_sums(0, nodes.iter().map(Vec::len)), first_points }
    }

    /// The slot of a face's vertex and the number of its point, if it is on the boundary.
    fn of(&self, face: &FaceMesh, vertex: usize) -> Option<(usize, usize)> {
        let chord = face.vertices[vertex].chord?;
        let number = face.tracks[chord.track].coedge;
        let coedge = &self.brep.coedges[number];
        let edge = &self.brep.edges[coedge.edge];
        let k = self.nodes[number].partition_point(|&position| position < chord.range[0]);
        let point = match coedge.is_forward {
            _ if k == 0 || edge.is_degenerate => edge.vertices[usize::from(!coedge.is_forward)],
            true => self.first_points[coedge.edge] + k,
            false => self.first_points[coedge.edge] + self.nodes[number].len() - 1 - k,
        };
        Some((self.firsts[number] + k, point))
    }

    /// The sets of slots that are one vertex.
    fn joined(&self, faces: &[FaceMesh]) -> UnionFind {
        let Brep { coedges, edges, .. } = self.brep;
        let mut sets = UnionFind::new(self.firsts[coedges.len()]);
        let is_open = |coedge: &usize| {
            self.brep.faces[coedges[*coedge].face].role == FaceRole::Open && !self.nodes[*coedge].is_empty()
        };
        for tracks in faces.iter().flat_map(|face| face.loops.iter().map(|run| &face.tracks[run.clone()])) {
            for (track, next) in tracks.iter().zip(tracks.iter().cycle().skip(1)) {
                let own = track.coedge;
                let slots = self.firsts[own]..self.firsts[own + 1];
                sets.union(slots.end - 1, self.firsts[next.coedge]);
                if track.is_degenerate {
                    slots.clone().for_each(|slot| sets.union(slot, slots.start));
                }
                // Open faces all share an edge's points, however many meet there.
                let first_open = || {
                    edges[coedges[own].edge].coedges.iter().copied().find(is_open).filter(|_| is_open(&own))
                };
                if let Some(other) =
                    coedges[own].partner.or_else(first_open).filter(|&other| !self.nodes[other].is_empty())
                {
                    let is_along = coedges[own].is_forward == coedges[other].is_forward;
                    for (k, slot) in slots.enumerate() {
                        sets.union(
                            slot,
                            if is_along { self.firsts[other] + k } else { self.firsts[other + 1] - 1 - k },
                        );
                    }
                }
            }
        }
        sets
    }
}

/// A body for each solid and then one for the open faces, in coordinates relative to the centre of the part's hull. With
/// them come the moves of each face.
pub(super) fn weld(brep: &Brep, faces: &[FaceMesh], nodes: &[Vec<f64>]) -> (Vec<WeldedBody>, Vec<Moves>) {
    let slots = Slots::new(brep, nodes);
    let unseen = Sightings {
        all: Aabb::EMPTY,
        on_planes: Aabb::EMPTY,
        on_edges: Aabb::EMPTY,
        allowance: f64::INFINITY,
        tolerance: f64::INFINITY,
    };
    let mut sightings = vec![unseen; slots.first_points[brep.edges.len()]];
    for face in faces {
        for (number, vertex) in face.vertices.iter().enumerate() {
            if let Some((_, point)) = slots.of(face, number) {
                let own = &mut sightings[point];
                let here = Aabb { min: vertex.site.point, max: vertex.site.point };
                own.all = own.all.union(here);
                own.allowance = own.allowance.min(face.gap_allowance);
                own.tolerance = own.tolerance.min(face.tolerance());
                if face.is_on_edges {
                    own.on_edges = own.on_edges.union(here);
                }
                if face.chart.curved().is_none() {
                    own.on_planes = own.on_planes.union(here);
                }
            }
        }
    }

    let mut sets = slots.joined(faces);
    let mut vertex_of_set = vec![NONE; slots.firsts[brep.coedges.len()]];
    let mut bodies: Vec<WeldedBody> = (0..=brep.solids.len()).map(|_| WeldedBody::default()).collect();
    let mut moves = Vec::with_capacity(faces.len());
    for (face, position) in faces.iter().zip(0..) {
        let own = &brep.faces[face.number];
        let solid = own.solid.filter(|_| own.role != FaceRole::Open);
        let welded = &mut bodies[solid.unwrap_or(brep.solids.len())];
        welded.body.solid = solid;
        let points = &mut welded.body.vertices;
        let mut moved = Moves { farthest: 0.0, corners: vec![0.0; face.tracks.len()] };
        let number_of = |(vertex, own): (usize, &super::face::Vertex)| {
            let mut inner = NONE;
            let (number, point) = match slots.of(face, vertex) {
                Some((slot, point)) => (&mut vertex_of_set[sets.find(slot)], sightings[point].point()),
                None => (&mut inner, own.site.point),
            };
            if *number == NONE {
                *number = points.len() as u32;
                points.push(point);
            }
            let distance = points[*number as usize].distance(own.site.point);
            moved.farthest = moved.farthest.max(distance);
            if let Some(chord) = own.chord.filter(|chord| chord.range[0] == 0.0) {
                moved.corners[chord.track] = distance;
            }
            *number
        };
        let numbers: Vec<u32> = face.vertices.iter().enumerate().map(number_of).collect();
        moves.push(moved);
        welded.add(brep, face, position, &numbers);
    }
    (bodies, moves)
}

impl WeldedBody {
    /// Adds a face's triangles, but for those that have one vertex twice, as at a pole. `numbers` are its vertices'.
    fn add(&mut self, brep: &Brep, face: &FaceMesh, position: u32, numbers: &[u32]) {
        /// Where a vertex has no one normal, a corner takes that from this fraction of the way into its triangle.
        const INSET: f64 = 1e-4;
        let is_reversed = brep.faces[face.number].is_reversed;
        let outward = |normal: DVec3| -> Vec3 { (if is_reversed { -normal } else { normal }).as_vec3() };
        let normals = &mut self.body.normals;
        let first_normal = normals.len() as u32;
        normals.extend(face.vertices.iter().map(|vertex| outward(vertex.site.normal)));
        let mut triangles = Vec::with_capacity(face.triangles.count());
        for number in 0..face.triangles.count() {
            let corners = face.triangles.corners(number);
            let vertices @ [a, b, c] = corners.map(|vertex| numbers[vertex]);
            if a == b || b == c || c == a {
                continue;
            }
            let sites = face.sites(number);
            let normal = |k: usize| {
                if sites[k].normal != DVec3::ZERO {
                    return first_normal + corners[k] as u32;
                }
                let inside = blend(sites, std::array::from_fn(|other| if other == k { 1.0 } else { INSET }));
                let [_, dx, dy] = face.chart.tangents(inside);
                let own = (sites[1].point - sites[0].point).cross(sites[2].point - sites[0].point);
                normals.push(outward(dx.cross(dy).normalize_or(own.normalize_or(DVec3::Z))));
                normals.len() as u32 - 1
            };
            let span = face.chart.curved().map(|chart| chart.span_at(blend(sites, [1.0; 3])));
            let patch = span.map_or(0, |span| brep.part.faces[face.number].patch_of(span)) as u32;
            let mut triangle =
                Triangle { vertices, normals: [0, 1, 2].map(normal), face: face.number as u32, patch };
            if is_reversed {
                triangle.vertices.reverse();
                triangle.normals.reverse();
            }
            triangles.push((triangle, [position, number as u32]));
        }
        triangles.sort_by_key(|own| own.0.patch);
        self.sources.extend(triangles.iter().map(|own| own.1));
        self.body.triangles.extend(triangles.iter().map(|own| own.0));
    }
}
