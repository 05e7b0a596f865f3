//! What a user should know of a model's solids: what is there twice, what was left out, and what is in doubt.

use glam::{DMat3, DVec3};

use super::prepared::Query;
use super::solids::Solid;
use crate::Model;
use crate::bvh::binary::BinaryBvh;
use crate::geometry::aabb::Aabb;
use crate::io::words::counted;
use crate::topology::brep::{FaceRole, ShellWarning};

/// Findings of one kind: their count, and the first in words.
#[derive(Default)]
struct Findings {
    count: usize,
    first: Option<String>,
}

impl Findings {
    fn add(&mut self, describe: impl FnOnce() -> String) {
        self.count += 1;
        self.first.get_or_insert_with(describe);
    }

    /// `noun` is singular, and `rest` follows its count.
    fn warning(self, start: &str, noun: &str, rest: &str) -> Option<String> {
        let example = if self.count == 1 { ":" } else { "; for one," };
        Some(format!("{start} {}{rest}{example} {}", counted(self.count, noun), self.first?))
    }
}

impl Model {
    /// Loose faces and bodies that are there twice, and shells about which something could not be settled. For solids
    /// that a file gives twice, see [`Query::doubled_solids`].
    pub fn warnings(&self) -> Vec<String> {
        let topology = self.topology();
        let [mut bodies, mut faces, mut twisted, mut close] = std::array::from_fn(|_| Findings::default());
        let is_notable: Vec<bool> = (topology.breps.iter())
            .map(|brep| {
                brep.shells.iter().any(|shell| shell.warning.is_some())
                    || brep.faces.iter().any(|face| matches!(face.role, FaceRole::Duplicate(_)))
            })
            .collect();
        for placed in topology.placed.iter().filter(|placed| is_notable[placed.brep]) {
            let brep = &topology.breps[placed.brep];
            let number = |face: usize| topology.face_number(&self.assembly, placed, face);
            let original = |face: usize| {
                if let FaceRole::Duplicate(original) = brep.faces[face].role { Some(original) } else { None }
            };
            let mut has_copy = vec![false; brep.faces.len()];
            (0..brep.faces.len()).filter_map(original).for_each(|face| has_copy[face] = true);
            let is_doubled: Vec<bool> =
                brep.solids.iter().map(|solid| solid.faces.iter().all(|&face| has_copy[face])).collect();
            for solid in (0..brep.solids.len()).filter(|&solid| is_doubled[solid]) {
                bodies.add(|| format!("every face of solid {} is there twice", placed.first_solid + solid));
            }
            for (copy, face) in (0..brep.faces.len()).filter_map(|copy| Some((copy, original(copy)?))) {
                if !brep.faces[face].solid.is_some_and(|solid| is_doubled[solid]) {
                    faces.add(|| format!("face {} is a copy of face {}", number(copy), number(face)));
                }
            }
            for shell in &brep.shells {
                let describe = || {
                    format!(
                        "that of face {} in solid {}",
                        number(shell.faces[0]),
                        placed.first_solid + shell.solid
                    )
                };
                match shell.warning {
                    Some(ShellWarning::NotOrientable) => twisted.add(describe),
                    Some(ShellWarning::MayCross) => close.add(describe),
                    None => {}
                }
            }
        }
        let warnings = [
            bodies.warning("found", "doubled solid", ", counted once"),
            faces.warning("found", "doubled face", ", counted once"),
            twisted.warning(
                "volumes and normals may be wrong in",
                "shell",
                " whose faces cannot all be turned outward",
            ),
            close.warning(
                "took",
                "shell",
                " for a void without proof that it stays clear of the one around it",
            ),
        ];
        warnings.into_iter().flatten().collect()
    }
}

impl Query {
    /// A warning if some of the model's [solids](Query::solids) have the same box, volume, centre and inertia as an
    /// earlier one, and so are most likely one body that is there twice. Each counts in a sum of volumes.
    pub fn doubled_solids(solids: &[Solid]) -> Option<String> {
        /// As a fraction of a solid's own figures.
        const SAME: f64 = 1e-5;
        let size = |solid: &Solid| DVec3::from(solid.bounds[0]).distance(solid.bounds[1].into());
        let centres = BinaryBvh::new(solids.iter().map(|solid| Aabb::of([solid.centre.into()])));
        let mut doubled = Findings::default();
        for (number, solid) in solids.iter().enumerate() {
            let is_same = |other: &Solid| {
                let [own, theirs] = [solid, other].map(|solid| DMat3::from_cols_array_2d(&solid.inertia));
                (other.volume - solid.volume).abs() <= SAME * solid.volume
                    && (0..2).all(|k| {
                        DVec3::from(solid.bounds[k]).distance(other.bounds[k].into()) <= SAME * size(solid)
                    })
                    && own.abs_diff_eq(theirs, SAME * solid.volume * size(solid).powi(2))
            };
            let mut original = None;
            centres.near(solid.centre.into(), SAME * size(solid), |other, reach| {
                original =
                    original.or(Some(other).filter(|&other| other < number && is_same(&solids[other])));
                reach
            });
            original
                .into_iter()
                .for_each(|other| doubled.add(|| format!("solid {number} is a copy of solid {other}")));
        }
        doubled.warning("found", "doubled solid", ", counted twice in the volume")
    }
}
