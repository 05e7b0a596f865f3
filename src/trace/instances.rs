//! Two-level instancing: each part is packed once, with its own BVH, and a top-level BVH (TLAS) holds the instances.

use fearless_simd::Level;
use glam::DAffine3;
use rayon::prelude::*;

use super::cell::packed::{FaceSide, PackedPart};
use super::local_ray::LocalRay;
use super::space::{Space, WorldToLocal};
use crate::bvh::Node;
use crate::bvh::build::Bvh;
use crate::geometry::aabb::Aabb;
use crate::geometry::frame::Frame;
use crate::model::Model;
use crate::topology::assembly;

/// An instance of a part.
pub(super) struct Instance {
    /// From the model's coordinates to the part's space.
    pub to_local: WorldToLocal,
    pub part: u32,
    /// Its index among the assembly's instances.
    pub number: u32,
    /// The model's numbers for its first patch, piece and face.
    pub first_patch: u32,
    pub first_piece: u32,
    pub first_face: u32,
    pub face_count: u32,
}

impl Instance {
    /// A ray of the model, in the part's space and with the part's face numbers.
    #[inline(always)]
    pub fn enter(&self, ray: &LocalRay) -> Option<LocalRay> {
        let from_face = ray.from_face.within(self.first_face, self.face_count);
        Some(LocalRay { from_face, ..ray.through(&self.to_local)? })
    }
}

/// The top-level acceleration structure: a BVH with one instance in each leaf.
pub(super) struct Tlas {
    pub space: Space,
    pub to_local: WorldToLocal,
    pub nodes: Vec<Node>,
}

/// Everything that rays can hit.
pub(super) struct InstanceSet {
    pub parts: Vec<PackedPart>,
    /// In the order of the TLAS's leaves.
    pub instances: Vec<Instance>,
    /// For each of the assembly's instances, its index in `instances`.
    pub positions: Vec<u32>,
    /// None if there is only one instance.
    pub tlas: Option<Tlas>,
    /// How far a ray must start from an unproven sheet, beyond twice that sheet's deviation, to clear its seams.
    pub seam_step: f64,
    pub level: Level,
}

impl InstanceSet {
    pub fn new(model: &Model, level: Level) -> Self {
        /// A generous count of the roundings between a ray and its hit.
        const OPERATIONS: f64 = 1e3;
        let diagonal = model.diagonal();
        let deviation = model.all_sheets().map(|sheet| sheet.deviation).fold(0.0, f64::max);
        let seam_step =
            deviation * diagonal + OPERATIONS * f64::EPSILON * (model.bounds.centre().length() + diagonal);
        let assembly = &model.assembly;
        let uses = assembly.uses();
        let breps = &model.topology().breps;
        let pack_part = |number: usize| {
            // A part's own `Brep` has no solid that takes several instances to close. To rays, such faces are open.
            let sides: Vec<FaceSide> = breps[number].faces.iter().map(FaceSide::of).collect();
            PackedPart::new(
                &assembly.parts[number],
                &model.sheets[number],
                &sides,
                diagonal / uses[number].largest_scale,
                level,
            )
        };
        let parts: Vec<_> = (0..assembly.parts.len()).into_par_iter().map(pack_part).collect();
        let mut pieces = 0;
        let pack = |(number, instance): (usize, &assembly::Instance)| {
            let part = &parts[instance.part];
            let first_piece = pieces;
            let own = part.space.world_to_local();
            let to_local = WorldToLocal::new(
                own.frame.placed(&instance.placement),
                own.unit * instance.scale(),
                own.radius,
            );
            pieces += part.piece_count() as u32;
            Some(Instance {
                to_local,
                part: instance.part as u32,
                number: number as u32,
                first_patch: instance.first_patch as u32,
                first_piece,
                first_face: instance.first_face as u32,
                face_count: part.surfaces.len() as u32,
            })
        };
        let mut instances: Vec<_> = assembly.instances.iter().enumerate().map(pack).collect();
        if instances.len() == 1 {
            return Self {
                parts,
                instances: instances.into_iter().flatten().collect(),
                positions: vec![0],
                tlas: None,
                seam_step,
                level,
            };
        }
        let boxes: Vec<Aabb> = instances
            .iter()
            .flatten()
            .map(|instance| bounds(&parts[instance.part as usize], &instance.to_local.frame))
            .collect();
        let space = Space::around(&boxes);
        let Bvh { nodes, order, .. } = Bvh::new(boxes.iter().map(|bounds| space.bounds(bounds)), 1);
        let order: Vec<u32> = order.into_iter().flatten().collect();
        let instances = order.iter().filter_map(|&number| instances[number as usize].take()).collect();
        let mut positions = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&number, position)| positions[number as usize] = position);
        Self {
            parts,
            instances,
            positions,
            seam_step,
            level,
            tlas: Some(Tlas { space, to_local: space.world_to_local(), nodes }),
        }
    }

    /// The number of faces, with every instance's counted.
    pub fn face_count(&self) -> usize {
        let last = self.positions.last().map(|&position| &self.instances[position as usize]);
        last.map_or(0, |last| (last.first_face + last.face_count) as usize)
    }

    /// The space that rays enter first, and the transform into it.
    #[inline(always)]
    pub fn outermost(&self) -> (&Space, WorldToLocal) {
        match &self.tlas {
            Some(tlas) => (&tlas.space, tlas.to_local),
            None => (&self.parts[self.instances[0].part as usize].space, self.instances[0].to_local),
        }
    }

    /// Boxes in the model's coordinates that together hold everything: the leaves of the outermost BVH.
    pub fn boxes(&self) -> impl Iterator<Item = Aabb> {
        let to_world = to_world(&self.outermost().1.frame);
        let nodes = self.tlas.as_ref().map_or(&self.parts[0].nodes, |tlas| &tlas.nodes);
        let leaves = nodes
            .iter()
            .flat_map(|node| node.boxes().zip(node.children))
            .filter(|(_, child)| child.node().is_none());
        leaves.map(move |(bounds, _)| bounds.transformed(&to_world))
    }

    /// The box in the model's coordinates around the instance at a position.
    pub fn bounds(&self, position: usize) -> Aabb {
        bounds(&self.parts[self.instances[position].part as usize], &self.instances[position].to_local.frame)
    }

    pub fn bytes(&self) -> usize {
        let nodes = self.tlas.as_ref().map_or(0, |tlas| size_of_val(&tlas.nodes[..]));
        self.parts.iter().map(PackedPart::bytes).sum::<usize>()
            + size_of_val(&self.instances[..])
            + size_of_val(&self.positions[..])
            + nodes
    }
}

/// A box in the model's coordinates around a part whose space has this frame.
fn bounds(part: &PackedPart, frame: &Frame) -> Aabb {
    let to_world = to_world(frame);
    let children = part.nodes[0].boxes().map(|child| child.transformed(&to_world));
    children.reduce(Aabb::union).unwrap_or(Aabb::of([frame.origin]))
}

fn to_world(frame: &Frame) -> DAffine3 {
    DAffine3::from_mat3_translation(frame.matrix.inverse(), frame.origin)
}
