//! Which shells are voids. A shell is one only if it lies inside another and neither crosses nor touches it.

use std::cell::OnceCell;

use glam::{DAffine3, DVec3};

use super::{ClosedShell, Sheet};
use crate::Control;
use crate::bvh::binary::BinaryBvh;
use crate::topology::brep::{Brep, ShellWarning};
use crate::topology::proximity::body::{Body, Forest};
use crate::topology::proximity::{Budget, PairSearch};
use crate::topology::ray_parity::Side;
use crate::topology::tiles::TileSet;

/// A shell that faces outward, with its place in a solid.
pub(super) struct NestedShell {
    pub sheet: Sheet,
    pub is_void: bool,
    pub warning: Option<ShellWarning>,
}

/// Shells from the largest to the smallest, so that each comes after those that can hold it.
struct Nest<'a> {
    brep: &'a Brep,
    shells: Vec<ClosedShell>,
    tiles: Vec<OnceCell<TileSet>>,
}

impl<'a> Nest<'a> {
    fn new(brep: &'a Brep, mut shells: Vec<ClosedShell>) -> Self {
        shells.sort_by(|a, b| b.volume.total_cmp(&a.volume));
        Self { brep, tiles: shells.iter().map(|_| OnceCell::new()).collect(), shells }
    }

    fn tiles(&self, shell: usize) -> &TileSet {
        self.tiles[shell]
            .get_or_init(|| TileSet::new(self.brep, &self.shells[shell].sheet.numbers().collect::<Vec<_>>()))
    }

    /// A point of a shell.
    fn vertex(&self, shell: usize) -> DVec3 {
        let mut coedges = self.shells[shell].sheet.numbers().flat_map(|face| self.brep.coedges_of(face));
        let edge = coedges.next().map(|coedge| &self.brep.edges[self.brep.coedges[coedge].edge]);
        edge.map_or(DVec3::ZERO, |edge| self.brep.vertices[edge.vertices[0]])
    }

    /// Whether one shell lies inside another and clear of it, with a warning if that is only likely.
    fn is_enclosed(&self, inner: usize, outer: usize) -> (bool, Option<ShellWarning>) {
        /// This many pairs of tiles settle a wall of about a ten-thousandth of its radius.
        const MOST_PAIRS: usize = 1 << 21;
        if self.tiles(outer).side(self.vertex(inner)) != Some(Side::Inside) {
            return (false, None);
        }
        let touching = self.brep.part.tight_distance().min(1e-6 * self.tiles(inner).hull.diagonal())
            + self.tiles(inner).widest_gap.min(self.tiles(outer).widest_gap);
        let search = PairSearch {
            reach: touching,
            accuracy: 2.0 * touching,
            contact: touching,
            allows_for_gaps: false,
        };
        let centred = DAffine3::from_translation(-self.tiles(inner).origin);
        let bodies =
            [outer, inner].map(|shell| Body::new(self.brep, self.tiles(shell), &[], centred, 0.0, touching));
        let budget = Budget::new(MOST_PAIRS, Control::default());
        match search.run(&Forest::new(&bodies[0]), &Forest::new(&bodies[1]), &budget) {
            None => (true, None),
            Some(found) if found.upper <= 3.0 * touching => (false, None),
            Some(_) => (true, Some(ShellWarning::MayCross)),
        }
    }
}

/// The shells of a solid that the file gives. The file vouches that they do not cross.
pub(super) fn within_one_solid(brep: &Brep, shells: Vec<ClosedShell>) -> Vec<NestedShell> {
    /// For up to so many shells, cutting the whole outside into tiles does not pay.
    const FEW: usize = 16;
    let nest = Nest::new(brep, shells);
    let outer: Vec<usize> = nest.shells[0].sheet.numbers().collect();
    let outer_hull = brep.part.hull_of(outer.iter().copied());
    let are_few = nest.shells.len() <= FEW;
    let side = |point: DVec3| {
        if are_few { TileSet::side_once(brep, &outer, point) } else { nest.tiles(0).side(point) }
    };
    // A void's faces look the other way than the outside's. Where they do not, the writer may have left them unturned.
    let is_void = |shell: usize| {
        shell > 0
            && outer_hull.distance(nest.vertex(shell)) == 0.0
            && (nest.shells[shell].was_inward && !nest.shells[0].was_inward
                || side(nest.vertex(shell)) == Some(Side::Inside))
    };
    let voids: Vec<bool> = (0..nest.shells.len()).map(is_void).collect();
    let nested =
        |(shell, is_void): (ClosedShell, bool)| NestedShell { sheet: shell.sheet, is_void, warning: None };
    nest.shells.into_iter().zip(voids).map(nested).collect()
}

/// The solids that loose shells make up. A shell is a void in the smallest that encloses it, unless that is a void.
pub(super) fn into_solids(brep: &Brep, shells: Vec<ClosedShell>) -> Vec<Vec<NestedShell>> {
    let nest = Nest::new(brep, shells);
    let hulls = BinaryBvh::new(nest.shells.iter().map(|shell| brep.part.hull_of(shell.sheet.numbers())));
    // For each shell that is a void, the shell around it.
    let mut owners: Vec<Option<(usize, Option<ShellWarning>)>> = Vec::new();
    for shell in 0..nest.shells.len() {
        let mut larger = Vec::new();
        hulls.near(nest.vertex(shell), 0.0, |other, reach| {
            larger.extend((other < shell).then_some(other));
            reach
        });
        larger.sort_unstable();
        let around = larger.into_iter().rev().find_map(|outer| {
            let (is_enclosed, warning) = nest.is_enclosed(shell, outer);
            is_enclosed.then_some((outer, warning))
        });
        owners.push(around.filter(|&(outer, _)| owners[outer].is_none()));
    }
    let mut solids: Vec<Vec<NestedShell>> = owners.iter().map(|_| Vec::new()).collect();
    for (number, (shell, owner)) in nest.shells.into_iter().zip(owners).enumerate() {
        let (outside, warning) = owner.unwrap_or((number, None));
        solids[outside].push(NestedShell { sheet: shell.sheet, is_void: owner.is_some(), warning });
    }
    solids.retain(|shells| !shells.is_empty());
    solids
}
