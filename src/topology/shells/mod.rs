//! From sewn faces to closed, outward shells, and from those to solids.
//!
//! Faces with no area and spare copies are set aside first (`redundant`). Orientation then spreads across the edges
//! that have just two faces, which joins those into [`Sheet`]s. A sheet with no boundary is a shell, and its signed
//! volume turns it outward. Where more than two faces meet, `radial` puts sheets together by their order around the
//! edge. Last, `nesting` finds which shells are voids.

mod nesting;
mod radial;
mod redundant;

use std::collections::{HashMap, VecDeque};

use rayon::prelude::*;

use super::brep::{Brep, FaceRole, Shell, ShellWarning};
use super::integrals::RoughIntegrals;
use crate::math::union_find::UnionFind;

/// A face, and whether its surface's normal points the other way than its sheet's or its shell's.
#[derive(Debug, Clone, Copy)]
struct OrientedFace {
    face: usize,
    is_reversed: bool,
}

/// Faces that are connected across edges with just two faces, and are all turned the same way.
#[derive(Debug, Clone, Default)]
struct Sheet {
    faces: Vec<OrientedFace>,
    /// Whether that last was impossible.
    is_twisted: bool,
}

impl Sheet {
    fn turned(mut self, is_turned: bool) -> Self {
        self.faces.iter_mut().for_each(|own| own.is_reversed ^= is_turned);
        self
    }

    fn absorb(&mut self, other: Self) {
        self.faces.extend(other.faces);
        self.is_twisted |= other.is_twisted;
    }

    fn numbers(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        self.faces.iter().map(|own| own.face)
    }
}

/// A closed sheet that has been turned outward.
struct ClosedShell {
    sheet: Sheet,
    volume: f64,
    /// Whether that took turning it.
    was_inward: bool,
}

/// A boundary representation whose shells are being found.
struct ShellFinder<'a> {
    brep: &'a mut Brep,
    /// For each face, whether it may still be in a shell.
    is_live: Vec<bool>,
    /// For each face, once a volume has needed it.
    integrals: Vec<RoughIntegrals>,
}

impl Brep {
    /// Fills in the shells, the solids, the faces' roles and the coedges' partners. Each of `given` is the faces of
    /// a solid of the file.
    pub(super) fn find_solids(&mut self, given: &[Vec<usize>], loose: &[usize]) {
        let count = self.faces.len();
        let mut finder = ShellFinder { brep: self, is_live: vec![true; count], integrals: Vec::new() };
        finder.drop_degenerate_faces();
        let copies = finder.drop_duplicates(loose);
        finder.drop_open_faces(loose);
        let rough = |face: usize| {
            if finder.is_live[face] { finder.brep.rough_integrals(face) } else { Default::default() }
        };
        finder.integrals = (0..count).into_par_iter().map(rough).collect();

        let mut solids = Vec::new();
        for faces in given {
            let shells = finder.given_shells(faces);
            solids.extend(
                (!shells.is_empty()).then(|| (nesting::within_one_solid(finder.brep, shells), &faces[..])),
            );
        }
        let shells = finder.loose_shells(loose, &copies);
        solids.extend(nesting::into_solids(finder.brep, shells).into_iter().map(|shells| (shells, &[][..])));
        solids.sort_by_cached_key(|(shells, _)| shells.iter().flat_map(|shell| shell.sheet.numbers()).min());

        for (solid, (shells, listed)) in solids.into_iter().enumerate() {
            listed.iter().for_each(|&face| self.faces[face].solid = Some(solid));
            for nesting::NestedShell { sheet, is_void, warning } in shells {
                for OrientedFace { face, is_reversed } in &sheet.faces {
                    let face = &mut self.faces[*face];
                    face.role = FaceRole::Shell(self.shells.len());
                    face.solid = Some(solid);
                    face.is_reversed = *is_reversed != is_void;
                }
                let warning = warning.or(sheet.is_twisted.then_some(ShellWarning::NotOrientable));
                self.shells.push(Shell { faces: Vec::new(), solid, is_void, warning });
            }
        }
        for (&original, copies) in &copies {
            for copy in copies.iter().filter(|copy| self.faces[copy.face].solid.is_none()).collect::<Vec<_>>()
            {
                let is_in_solid = self.faces[original].solid.is_some();
                self.faces[copy.face].is_reversed =
                    is_in_solid && self.faces[original].is_reversed != copy.is_reversed;
            }
        }
        self.list_members();
        self.find_partners();
    }

    fn find_partners(&mut self) {
        for edge in 0..self.edges.len() {
            let role = |coedge: &usize| self.faces[self.coedges[*coedge].face].role;
            let rank = |coedge: &usize| match role(coedge) {
                FaceRole::Shell(shell) => Some(shell + 1),
                FaceRole::Open => Some(0),
                FaceRole::Duplicate(_) | FaceRole::Degenerate => None,
            };
            let mut coedges = self.edges[edge].coedges.clone();
            coedges.retain(|coedge| rank(coedge).is_some());
            coedges.sort_by_key(rank);
            let mut pairs = smallvec::SmallVec::<[[usize; 2]; 2]>::new();
            for together in coedges.chunk_by(|a, b| rank(a) == rank(b)) {
                match *together {
                    [a, b] => pairs.push([a, b]),
                    [first, _, _, ..] if role(&first) != FaceRole::Open => {
                        pairs.extend(radial::pairs(self, together))
                    }
                    _ => {}
                }
            }
            for [a, b] in pairs {
                self.coedges[a].partner = Some(b);
                self.coedges[b].partner = Some(a);
            }
        }
    }
}

impl ShellFinder<'_> {
    /// The coedges of live faces on a coedge's edge, without itself.
    fn others(&self, coedge: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        let all = self.brep.edges[self.brep.coedges[coedge].edge].coedges.iter().copied();
        all.filter(move |&other| other != coedge && self.is_live[self.brep.coedges[other].face])
    }

    /// Takes away each face with a free edge, which may free the edges of others.
    fn drop_open_faces(&mut self, faces: &[usize]) {
        let mut waiting = faces.to_vec();
        while let Some(face) = waiting.pop() {
            let coedges = || self.brep.proper_coedges_of(face);
            if self.is_live[face] && coedges().any(|coedge| self.others(coedge).next().is_none()) {
                waiting.extend(
                    coedges()
                        .flat_map(|coedge| self.others(coedge))
                        .map(|other| self.brep.coedges[other].face),
                );
                self.is_live[face] = false;
            }
        }
    }

    /// The sheets of the live ones among some faces. An edge that is no longer than the gaps beside it may have been
    /// sewn the wrong way round, so it turns a face only where no longer one does.
    fn sheets(&self, faces: &[usize]) -> Vec<Sheet> {
        let Brep { coedges, edges, vertices, .. } = &*self.brep;
        let gap = |coedge: usize| self.brep.faces[coedges[coedge].face].gap;
        let mut reversals = HashMap::with_capacity(faces.len());
        let mut sheets = Vec::new();
        for &first in faces.iter().filter(|&&face| self.is_live[face]) {
            let mut sheet = Sheet::default();
            // Faces that an edge leads to, with how it would turn them: long edges at the front, short at the back.
            let mut waiting = VecDeque::from([(OrientedFace { face: first, is_reversed: false }, false)]);
            while let Some((own, is_sure)) = waiting.pop_front() {
                if let Some(&is_reversed) = reversals.get(&own.face) {
                    sheet.is_twisted |= is_sure && is_reversed != own.is_reversed;
                    continue;
                }
                reversals.insert(own.face, own.is_reversed);
                sheet.faces.push(own);
                for coedge in self.brep.proper_coedges_of(own.face) {
                    let mut others = self.others(coedge);
                    let (Some(other), None) = (others.next(), others.next()) else { continue };
                    // Faces that are turned the same way run along their common edge in opposite directions.
                    let is_reversed =
                        own.is_reversed != (coedges[coedge].is_forward == coedges[other].is_forward);
                    let next = OrientedFace { face: coedges[other].face, is_reversed };
                    let [from, to] = edges[coedges[coedge].edge].vertices;
                    if from != to && vertices[from].distance(vertices[to]) <= gap(coedge) + gap(other) {
                        waiting.push_back((next, false));
                    } else {
                        waiting.push_front((next, true));
                    }
                }
            }
            sheets.extend((!sheet.faces.is_empty()).then_some(sheet));
        }
        sheets
    }

    /// The volume that a closed sheet encloses, which is negative if it faces inward, and 0 if it is flat.
    fn signed_volume(&self, sheet: &Sheet) -> f64 {
        /// The rough rule is trusted for a volume above this fraction of the area times the size.
        const CLEAR: f64 = 1e-3;
        let part = &self.brep.part;
        let hull = part.hull_of(sheet.numbers());
        let sign = |own: &OrientedFace| if own.is_reversed { -1.0 } else { 1.0 };
        let area: f64 = sheet.numbers().map(|face| self.integrals[face].area).sum();
        let rough = |own: &OrientedFace| {
            sign(own) * self.integrals[own.face].cone(hull.centre() - part.hull.centre())
        };
        let volume: f64 = sheet.faces.iter().map(rough).sum();
        if volume.abs() > CLEAR * area * hull.diagonal() {
            return volume;
        }
        let fine = |own: &OrientedFace| sign(own) * part.faces[own.face].integrals(hull.centre()).volume;
        let volume: f64 = sheet.faces.par_iter().map(fine).collect::<Vec<_>>().into_iter().sum();
        /// The fine rule's own error, as a fraction of the area times the size.
        const NOISE: f64 = 1e-9;
        if volume.abs() > area * (NOISE * hull.diagonal() + part.rounding()) { volume } else { 0.0 }
    }

    /// A closed sheet as a shell, unless it encloses nothing.
    fn outward(&self, sheet: Sheet) -> Option<ClosedShell> {
        let volume = self.signed_volume(&sheet);
        let was_inward = volume < 0.0;
        (volume != 0.0).then(|| ClosedShell {
            sheet: sheet.turned(was_inward),
            volume: volume.abs(),
            was_inward,
        })
    }

    /// The shells of a solid that the file gives. Where no edge of just two faces links two sheets, the file's own
    /// normals do.
    fn given_shells(&self, faces: &[usize]) -> Vec<ClosedShell> {
        let as_in_file = |sheet: Sheet| {
            let weight =
                |own: &OrientedFace| self.integrals[own.face].area * if own.is_reversed { -1.0 } else { 1.0 };
            let is_turned = sheet.faces.iter().map(weight).sum::<f64>() < 0.0;
            sheet.turned(is_turned)
        };
        let mut sheets: Vec<Sheet> = self.sheets(faces).into_iter().map(as_in_file).collect();
        let mut connected = UnionFind::new(sheets.len());
        // The first sheet on each edge; all edges that sewing left free count as one.
        let mut firsts = HashMap::new();
        for (number, sheet) in sheets.iter().enumerate().filter(|_| sheets.len() > 1) {
            for coedge in sheet.numbers().flat_map(|face| self.brep.proper_coedges_of(face)) {
                let edge = self.others(coedge).next().map(|_| self.brep.coedges[coedge].edge);
                connected.union(number, *firsts.entry(edge).or_insert(number));
            }
        }
        let groups = connected.groups(0..sheets.len());
        let join = |numbers: Vec<usize>| {
            let mut whole = Sheet::default();
            numbers.into_iter().for_each(|number| whole.absorb(std::mem::take(&mut sheets[number])));
            self.outward(whole)
        };
        groups.into_iter().filter_map(join).collect()
    }

    /// The shells that loose faces form. `copies` has the spare copies of each face that has any.
    fn loose_shells(&self, faces: &[usize], copies: &HashMap<usize, Vec<OrientedFace>>) -> Vec<ClosedShell> {
        let mut closed = Vec::new();
        let mut bounded = Vec::new();
        for sheet in self.sheets(faces) {
            let boundary = self.boundary(&sheet);
            if boundary.is_empty() {
                closed.push(sheet);
            } else {
                bounded.push(radial::BoundedSheet { sheet, boundary });
            }
        }
        closed.extend(radial::close(self, bounded, copies));
        closed.into_par_iter().filter_map(|sheet| self.outward(sheet)).collect()
    }

    /// The coedges at which a sheet ends, each with whether the sheet runs forward along that edge.
    fn boundary(&self, sheet: &Sheet) -> Vec<(usize, bool)> {
        let mut uses = Vec::new();
        for own in &sheet.faces {
            let branching =
                self.brep.proper_coedges_of(own.face).filter(|&coedge| self.others(coedge).count() > 1);
            uses.extend(
                branching.map(|coedge| (coedge, self.brep.coedges[coedge].is_forward != own.is_reversed)),
            );
        }
        let edge = |own: &(usize, bool)| self.brep.coedges[own.0].edge;
        uses.sort_by_key(edge);
        let is_balanced = |same: &&[(usize, bool)]| 2 * same.iter().filter(|own| own.1).count() == same.len();
        uses.chunk_by(|a, b| edge(a) == edge(b))
            .filter(|same| !is_balanced(same))
            .flatten()
            .copied()
            .collect()
    }
}
