//! The solids' mass properties, and the free edges.

use std::collections::HashMap;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::prepared::Query;
use crate::geometry::aabb::Aabb;
use crate::math::gauss::gauss;
use crate::topology::brep::{Brep, BrepFace, FaceRole};
use crate::topology::face::Face;
use crate::topology::integrals::FaceIntegrals;
use crate::topology::layout::PlacedBrep;

/// Closed shells of faces. Its figures are estimates: integrals over the faces themselves, which do not depend on the
/// tolerance.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Solid {
    /// The name of its part, which may be empty.
    pub part: String,
    /// The names that lead from the top assembly to its instance, with `/` between them.
    pub instance: String,
    /// The numbers of its faces.
    pub faces: Vec<usize>,
    /// Their area.
    pub area: f64,
    /// Without its voids.
    pub volume: f64,
    /// The least and the greatest corner of its bounding box.
    pub bounds: [[f64; 3]; 2],
    /// Its centre of mass, at a uniform density.
    pub centre: [f64; 3],
    /// Its inertia tensor about that centre, along the model's axes and at the density 1. The products of inertia
    /// have their minus signs.
    pub inertia: [[f64; 3]; 3],
}

/// A part of a face's boundary that no other face meets.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FreeEdge {
    /// The number of the face.
    pub face: usize,
    /// Points along it, from end to end.
    pub points: Vec<[f64; 3]>,
    /// Its length.
    pub length: f64,
}

/// A solid's integrals, in its `Brep`'s coordinates.
#[derive(Clone, Copy)]
pub(super) struct MassProperties {
    area: f64,
    volume: f64,
    centre: DVec3,
    /// The integral of r r^T, with r relative to the centre.
    covariance: DMat3,
}

/// What is measured of a `Brep`.
pub(super) struct Measures {
    /// Of all its faces but the spare copies.
    area: f64,
    solids: Vec<MassProperties>,
}

impl Measures {
    fn new(brep: &Brep) -> Self {
        // About a solid's own middle, a gap between its faces counts least.
        let origin =
            |solid: Option<usize>| solid.map_or(brep.part.hull, |solid| brep.solids[solid].hull).centre();
        let integrate = |(own, face): (&BrepFace, &Face)| {
            if let FaceRole::Duplicate(_) = own.role {
                return FaceIntegrals::default();
            }
            let mut sum = face.integrals(origin(own.solid));
            if let FaceRole::Shell(_) = own.role {
                sum = sum + face.strip_integrals(origin(own.solid), brep.part.tight_distance());
            }
            if own.is_reversed { sum.reversed() } else { sum }
        };
        let faces: Vec<FaceIntegrals> = brep.faces.par_iter().zip(&brep.part.faces).map(integrate).collect();
        let solid = |number: usize| {
            let sum = brep.solids[number]
                .faces
                .iter()
                .fold(FaceIntegrals::default(), |sum, &face| sum + faces[face]);
            let shift = sum.first_moment / sum.volume;
            let parallel_axis =
                DMat3::from_cols(shift * shift.x, shift * shift.y, shift * shift.z) * sum.volume;
            MassProperties {
                area: sum.area,
                volume: sum.volume,
                centre: origin(Some(number)) + shift,
                covariance: sum.second_moment - parallel_axis,
            }
        };
        Self {
            area: faces.iter().map(|face| face.area).sum(),
            solids: (0..brep.solids.len()).map(solid).collect(),
        }
    }
}

impl Query {
    /// For each `Brep` that is placed.
    fn measures(&self) -> &HashMap<usize, Measures> {
        // Waiting here for a build that runs on the pool could take up a task that waits for the same one.
        self.measures.get().unwrap_or_else(|| {
            let measure = |&brep: &usize| (brep, Measures::new(&self.topology.breps[brep]));
            let measures = self.topology.placed_breps().par_iter().map(measure).collect();
            self.measures.get_or_init(|| measures)
        })
    }

    /// The area of all faces, whether or not they are in a solid. A face that is there twice counts once, unless
    /// its copies bound two solids.
    pub fn area(&self) -> f64 {
        let measures = self.measures();
        let area =
            |placed: &PlacedBrep| measures[&placed.brep].area * placed.placement.x_axis.length_squared();
        self.topology.placed.iter().map(area).sum()
    }

    /// The solids, in the order of their numbers.
    pub fn solids(&self) -> Vec<Solid> {
        /// The fraction of its diagonal by which a solid's box may fall short on each side.
        const SLACK: f64 = 1e-6;
        let (assembly, topology) = (&self.model.assembly, &self.topology);
        let measures = self.measures();
        // Instances that differ only by a shift share their boxes.
        let key =
            |placed: &PlacedBrep| (placed.brep, placed.placement.matrix3.to_cols_array().map(f64::to_bits));
        let turns: HashMap<_, &PlacedBrep> =
            topology.placed.iter().map(|placed| (key(placed), placed)).collect();
        let boxes_of = |(key, placed): (_, &PlacedBrep)| {
            let brep = &topology.breps[placed.brep];
            let slack = |hull: Aabb| SLACK * hull.diagonal() * placed.placement.x_axis.length();
            let solids = brep.solids.par_iter();
            (
                key,
                solids
                    .map(|own| brep.part.bounds_of(&own.faces, placed.placement.matrix3, slack(own.hull)))
                    .collect(),
            )
        };
        let boxes: HashMap<_, Vec<Aabb>> = turns.into_par_iter().map(boxes_of).collect();
        let mut solids = Vec::with_capacity(topology.solid_count);
        for placed in &topology.placed {
            let brep = &topology.breps[placed.brep];
            let matrix = placed.placement.matrix3;
            let scale = matrix.x_axis.length();
            let shift = placed.placement.transform_point3(brep.part.hull.centre());
            for ((own, mass), bounds) in
                brep.solids.iter().zip(&measures[&placed.brep].solids).zip(&boxes[&key(placed)])
            {
                let instance = &assembly.instances[topology.source_of(placed, own.faces[0]).0];
                let covariance = matrix * mass.covariance * matrix.transpose() * scale.powi(3);
                let trace = covariance.x_axis.x + covariance.y_axis.y + covariance.z_axis.z;
                let inertia = DMat3::IDENTITY * trace - (covariance + covariance.transpose()) * 0.5;
                solids.push(Solid {
                    part: assembly.parts[instance.part].name.clone(),
                    instance: assembly.path(instance),
                    faces: own
                        .faces
                        .iter()
                        .map(|&face| topology.face_number(assembly, placed, face))
                        .collect(),
                    area: mass.area * scale.powi(2),
                    volume: mass.volume * scale.powi(3),
                    bounds: [bounds.min, bounds.max].map(|corner| (corner + shift).into()),
                    centre: placed.placement.transform_point3(mass.centre).into(),
                    inertia: inertia.to_cols_array_2d(),
                });
            }
        }
        solids
    }

    /// Where the model is open. An edge runs on as long as one face's boundary is free.
    pub fn free_edges(&self) -> Vec<FreeEdge> {
        let mut known = HashMap::new();
        let mut edges = Vec::new();
        for placed in &self.topology.placed {
            let own =
                known.entry(placed.brep).or_insert_with(|| free_edges(&self.topology.breps[placed.brep]));
            edges.extend(own.iter().map(|edge| {
                FreeEdge {
                    face: self.topology.face_number(&self.model.assembly, placed, edge.face),
                    points: edge
                        .points
                        .iter()
                        .map(|&point| placed.placement.transform_point3(point.into()).into())
                        .collect(),
                    length: edge.length * placed.placement.x_axis.length(),
                }
            }));
        }
        edges
    }
}

/// In the `Brep`'s own coordinates and numbers.
fn free_edges(brep: &Brep) -> Vec<FreeEdge> {
    let origin = brep.part.hull.centre();
    let accuracy = brep.part.tight_distance();
    let mut edges = Vec::new();
    for (face, own) in brep.faces.iter().enumerate().filter(|(_, own)| own.role == FaceRole::Open) {
        for coedges in &own.loops {
            let proper: Vec<usize> = coedges
                .clone()
                .filter(|&coedge| !brep.edges[brep.coedges[coedge].edge].is_degenerate)
                .collect();
            for run in proper.split(|&coedge| !brep.is_free(coedge)).filter(|run| !run.is_empty()) {
                let mut edge = FreeEdge { face, points: Vec::new(), length: 0.0 };
                let curves = run.iter().flat_map(|&coedge| brep.curves(coedge, origin, accuracy));
                for (curve, _) in curves.flat_map(|curve| curve.straightened(accuracy)) {
                    let first = edge.points.is_empty().then(|| curve.start());
                    edge.points.extend(
                        first
                            .into_iter()
                            .chain([curve.point(0.5), curve.end()])
                            .map(|point| (origin + point).to_array()),
                    );
                    edge.length +=
                        gauss(0.0, 1.0).map(|(t, weight)| weight * curve.tangent(t)[1].length()).sum::<f64>();
                }
                edges.push(edge);
            }
        }
    }
    edges
}
