//! From a part's faces to its [`Brep`]: sewing, then shells, then solids.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use super::assembly::Part;
use super::brep::{Brep, BrepFace, Coedge, Edge, FaceRole, GapStrip};
use super::face::Face;
use super::sewing::chain::{Chain, Link};
use super::sewing::{Sewing, SewingOptions};
use crate::geometry::aabb::Aabb;
use crate::geometry::bezier::Bezier;
use crate::math::rectangle::Rectangle;
use crate::math::union_find::UnionFind;

/// How far apart loose edges may be and still be sewn, in a part's unit.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct SewingDistance {
    /// Between faces that are much larger than this.
    pub usual: f64,
    /// Between any faces, because the user said so.
    pub requested: f64,
}

impl Brep {
    /// Finds how a part's faces are joined. Those that the file gives as a closed shell are sewn only to each other.
    pub fn new(part: &Arc<Part>, distance: SewingDistance) -> Self {
        let (given, mut loose) = given_solids(part);
        let sewn: Vec<Sewing> = given.par_iter().map(|faces| sew(part, faces, distance, true)).collect();
        let unplaced = BrepFace {
            loops: Vec::new(),
            role: FaceRole::Open,
            solid: None,
            is_reversed: false,
            gap: 0.0,
            body_size: 0.0,
        };
        let mut brep = Self {
            part: part.clone(),
            vertices: Vec::new(),
            edges: Vec::new(),
            coedges: Vec::new(),
            faces: vec![unplaced; part.faces.len()],
            shells: Vec::new(),
            solids: Vec::new(),
            strips: Vec::new(),
        };
        let mut extents = vec![Aabb::EMPTY; part.faces.len()];
        let mut trusted = Vec::new();
        for (faces, sewing) in given.into_iter().zip(sewn) {
            if is_mostly_sewn(&sewing) {
                brep.add(sewing, &faces, &mut extents, false);
                trusted.push(faces);
            } else {
                loose.extend(faces);
            }
        }
        loose.sort_unstable();
        brep.add(sew(part, &loose, distance, false), &loose, &mut extents, true);
        brep.find_solids(&trusted, &loose);
        brep.measure_bodies(&extents);
        brep
    }

    /// Takes over the edges and vertices of some sewn faces. `extents` gets a box of points of each.
    fn add(&mut self, sewing: Sewing, faces: &[usize], extents: &mut [Aabb], has_strips: bool) {
        let origin = self.part.hull.centre();
        let vertex_of = self.add_vertices(&sewing);
        let mut edge_of = vec![None; sewing.chains.len()];
        for (firsts, &face) in sewing.loops.iter().zip(faces) {
            let mut gap = 0.0f64;
            for &first in firsts {
                let start = self.coedges.len();
                for number in sewing.around(first) {
                    let chain = &sewing.chains[number];
                    let (leader, is_forward) = match chain.link {
                        Link::Sewn { leader, is_forward } => (leader, is_forward),
                        Link::Free | Link::Collapsed => (number, true),
                    };
                    let edge = *edge_of[leader].get_or_insert_with(|| {
                        let vertices = [vertex_of[2 * leader], vertex_of[2 * leader + 1]];
                        let is_degenerate = chain.link == Link::Collapsed;
                        self.edges.push(Edge { vertices, coedges: Default::default(), is_degenerate });
                        self.edges.len() - 1
                    });
                    self.edges[edge].coedges.push(self.coedges.len());
                    let segments = chain.curves.iter().map(|own| own.segment.clone()).collect();
                    self.coedges.push(Coedge { face, edge, is_forward, partner: None, segments });

                    let vertices = [0, 1].map(|end| self.vertices[vertex_of[2 * number + end]] - origin);
                    gap = gap.max(sewing.gaps[number].0).max(distance_from_vertices(chain, vertices));
                    let points =
                        chain.curves.iter().flat_map(|own| [own.curve.start(), own.curve.point(0.5)]);
                    extents[face] = extents[face].union(Aabb::of(points));
                    if has_strips {
                        self.add_strips(&sewing, number, face, vertices);
                    }
                }
                self.faces[face].loops.push(start..self.coedges.len());
            }
            self.faces[face].gap = gap + file_gap(&self.part.faces[face]);
        }
    }

    /// Adds a vertex for each set of chain ends that meet. Returns the vertex of each end: 2 k is the start of chain
    /// k, and 2 k + 1 its end.
    fn add_vertices(&mut self, sewing: &Sewing) -> Vec<usize> {
        let mut sets = UnionFind::new(2 * sewing.chains.len());
        for (number, chain) in sewing.chains.iter().enumerate() {
            sets.union(2 * number + 1, 2 * chain.next);
            match chain.link {
                Link::Free => {}
                Link::Collapsed => sets.union(2 * number, 2 * number + 1),
                Link::Sewn { leader, is_forward } => {
                    (0..2).for_each(|end| {
                        sets.union(2 * number + end, 2 * leader + (end ^ usize::from(!is_forward)))
                    });
                }
            }
        }
        let mut vertex_of = Vec::with_capacity(2 * sewing.chains.len());
        for end in 0..2 * sewing.chains.len() {
            let first = sets.find(end);
            if first == end {
                self.vertices.push(self.part.hull.centre() + sewing.chains[end / 2].ends()[end % 2]);
            }
            vertex_of.push(if first == end { self.vertices.len() - 1 } else { vertex_of[first] });
        }
        vertex_of
    }

    /// Adds the strips that lead from a chain to its edge, and on to its vertices.
    fn add_strips(&mut self, sewing: &Sewing, number: usize, face: usize, vertices: [DVec3; 2]) {
        let chain = &sewing.chains[number];
        let outward = DAffine3::from_translation(self.part.hull.centre());
        let rounding = self.part.rounding();
        let mut add = |rails: [&Bezier; 2], width: f64, position: usize| {
            if width > rounding {
                let beside = Rectangle::of(chain.curves[position].segment.ends());
                self.strips.push(GapStrip {
                    face,
                    rails: rails.map(|rail| rail.transformed(&outward)),
                    width,
                    beside,
                });
            }
        };
        match chain.link {
            Link::Free => {}
            Link::Collapsed => {
                for (position, own) in chain.curves.iter().enumerate() {
                    let width = own.curve.hull().map(|point| point.distance(vertices[0])).fold(0.0, f64::max);
                    add([&own.curve, &Bezier::line(vertices[0], vertices[0])], width, position);
                }
            }
            Link::Sewn { leader, is_forward } => {
                sewing.gaps[number]
                    .1
                    .iter()
                    .for_each(|rails| add(rails.curves.each_ref(), rails.gap, rails.position));
                for (end, corner) in chain.ends().into_iter().enumerate() {
                    let on_edge = sewing.chains[leader].ends()[end ^ usize::from(!is_forward)];
                    let width = corner
                        .distance(on_edge)
                        .min(corner.distance(vertices[end]))
                        .min(on_edge.distance(vertices[end]));
                    let rails = [&Bezier::line(corner, corner), &Bezier::line(on_edge, vertices[end])];
                    add(rails, width, end * (chain.curves.len() - 1));
                }
            }
        }
    }

    /// Gives each face the size of its body.
    fn measure_bodies(&mut self, extents: &[Aabb]) {
        let mut connected = UnionFind::new(self.faces.len());
        for edge in &self.edges {
            edge.coedges
                .windows(2)
                .for_each(|pair| connected.union(self.coedges[pair[0]].face, self.coedges[pair[1]].face));
        }
        let groups = connected.groups(0..self.faces.len());
        for faces in groups.iter().chain(self.solids.iter().map(|solid| &solid.faces)) {
            let size = faces.iter().map(|&face| extents[face]).fold(Aabb::EMPTY, Aabb::union).diagonal();
            faces
                .iter()
                .for_each(|&face| self.faces[face].body_size = if size.is_finite() { size } else { 0.0 });
        }
    }
}

/// The faces of each solid or shell that the file gives with no free edge, and all the other faces.
fn given_solids(part: &Part) -> (Vec<Vec<usize>>, Vec<usize>) {
    let shell = |face: usize| part.faces[face].attributes.as_ref()?.shell.as_ref();
    let mut numbered = BTreeMap::<Option<usize>, Vec<usize>>::new();
    (0..part.faces.len())
        .for_each(|face| numbered.entry(shell(face).and_then(|shell| shell.number)).or_default().push(face));
    let mut loose = numbered.remove(&None).unwrap_or_default();
    let is_closed = |faces: &Vec<usize>| {
        faces.iter().filter_map(|&face| shell(face)).all(|shell| shell.free_edges.is_empty())
    };
    let (closed, open): (Vec<_>, Vec<_>) = numbered.into_values().partition(is_closed);
    loose.extend(open.into_iter().flatten());
    (closed, loose)
}

/// Whether a shell that lists no free edge is closed in fact. One whose faces list no edges at all need not be.
fn is_mostly_sewn(sewing: &Sewing) -> bool {
    /// The file's word counts for up to this fraction of the edges' length.
    const UNSEWN: f64 = 0.1;
    let length = |chain: &Chain| chain.hull.diagonal();
    let free: f64 = sewing.chains.iter().filter(|chain| chain.link == Link::Free).map(length).sum();
    free <= UNSEWN * sewing.chains.iter().map(length).sum::<f64>()
}

/// How far a face's boundary is from the edges that its file gives.
fn file_gap(face: &Face) -> f64 {
    face.attributes.as_ref().map_or(0.0, |attributes| attributes.gap)
}

fn sew(part: &Part, faces: &[usize], distance: SewingDistance, is_given: bool) -> Sewing {
    /// Unasked, no face is sewn across more than this fraction of its own size, so that a small body in a large
    /// part keeps its holes.
    const WIDEST: f64 = 1e-2;
    /// Two faces may be off their common edge on opposite sides, and so may its vertex.
    const FILE_GAPS: f64 = 3.0;
    /// A shell that its file calls closed is sewn across at least this fraction of its size.
    const GIVEN: f64 = 1e-4;
    let options =
        SewingOptions { tight: part.tight_distance(), rounding: part.rounding(), are_oriented: is_given };
    let own_gap = |face: usize| {
        let face = &part.faces[face];
        if face.attributes.as_ref().is_some_and(|own| !own.welds.is_empty()) { 0.0 } else { file_gap(face) }
    };
    let widest_gap = faces.iter().map(|&face| own_gap(face)).fold(0.0, f64::max);
    let given_reach =
        |hull: Aabb| (FILE_GAPS * widest_gap).max(GIVEN * hull.diagonal()).max(options.rounding);
    let shared = is_given.then(|| given_reach(part.hull_of(faces.iter().copied())));
    let boundary = |&face: &usize| {
        let usual = distance.usual.max(options.tight).min(WIDEST * part.hull_of([face]).diagonal());
        let reach = shared
            .unwrap_or(usual.max(FILE_GAPS * own_gap(face)).max(distance.requested))
            .max(options.rounding);
        (part.faces[face].edge_loops(part.hull.centre(), 0.1 * options.tight.min(reach)), reach)
    };
    let mut boundaries: Vec<_> = faces.par_iter().map(boundary).collect();
    if is_given {
        // The edges tell the shell's size. Its surfaces may be far larger, as when a face is a sliver of a wide cylinder.
        let curves = boundaries.iter().flat_map(|(loops, _)| loops.iter().flatten());
        let by_edges = given_reach(Aabb::of(curves.flat_map(|own| own.curve.hull())));
        boundaries.iter_mut().for_each(|(_, reach)| *reach = reach.min(by_edges));
    }
    Sewing::new(boundaries.into_iter(), options)
}

/// How far a chain's ends are from its vertices, or all of it if it is collapsed.
fn distance_from_vertices(chain: &Chain, vertices: [DVec3; 2]) -> f64 {
    let [start, end] = chain.ends();
    let size = if chain.link == Link::Collapsed { chain.hull.diagonal() } else { 0.0 };
    size + start.distance(vertices[0]).max(end.distance(vertices[1]))
}
