//! A model, made ready for points and solids.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use glam::{DAffine3, DVec3};

use super::distance_index::DistanceIndex;
use super::placed_solid::SolidCache;
use super::solids::Measures;
use super::union::UnionIndex;
use crate::bvh::binary::BinaryBvh;
use crate::geometry::aabb::Aabb;
use crate::topology::assembly::{Instance, InstanceSummary};
use crate::topology::brep::{Brep, FaceRole};
use crate::topology::layout::Topology;
use crate::topology::tiles::TileSet;
use crate::{Error, Model, Result, Tracer};

/// A gap can affect the side of a point up to this many of its widths from a face.
const GAP_REACH: f64 = 6.0;

/// Answers for points and solids: sides, distances, nearest points, and every crossing of a ray. It can be shared
/// between threads.
///
/// The solids are the file's own, and the closed shells among loose faces and patches, whatever their normals.
/// Distances and sides are those of the faces themselves, outside the gaps between them.
///
/// ```
/// use implicitize::{Query, Ray, Scene};
///
/// let query = Query::new(&Scene::read("data/bracket.step")?.fit()?);
/// assert!(query.is_closed() && query.solids().len() == 1);
///
/// // The base is 8 thick.
/// assert!((query.signed_distance([40.0, 0.0, 6.5])? + 1.5).abs() < 1e-6);
/// let walls = query.crossings(&Ray::new([40.0, 0.0, -1.0], [0.0, 0.0, 1.0]), 0.0..f64::INFINITY);
/// assert!((walls[1].impact.t() - walls[0].impact.t() - 8.0).abs() < 1e-6);
/// # Ok::<(), implicitize::Error>(())
/// ```
pub struct Query {
    pub(super) model: Model,
    pub(super) tracer: Tracer,
    pub(super) topology: Arc<Topology>,
    /// One for each of the topology's.
    pub(super) breps: Vec<PreparedBrep>,
    /// Over the placed `Brep`s, and over the instances of the one that joins several.
    pub(super) bvh: BinaryBvh,
    pub(super) joined_bvh: BinaryBvh,
    /// For each placed `Brep`, the way from the model's coordinates into its own.
    pub(super) to_local: Vec<DAffine3>,
    pub(super) measures: OnceLock<HashMap<usize, Measures>>,
    pub(super) union: OnceLock<UnionIndex>,
    /// A length. Farther than this from the faces there is no band, seal or gap, so a side cannot change there.
    pub(super) side_margin: f64,
    is_proven: bool,
}

/// What queries need of a [`Brep`]. Lengths are in its own unit.
pub(super) struct PreparedBrep {
    /// The largest error of each face's proven pieces, and of each solid's.
    pub face_errors: Vec<f64>,
    pub solid_errors: Vec<f64>,
    /// Over the solids, with their bands.
    pub solid_bvh: BinaryBvh,
    /// For each solid, once its faces have been asked for a side.
    pub tiles: Vec<OnceLock<TileSet>>,
    pub solid_caches: Vec<SolidCache>,
    pub distance_index: OnceLock<DistanceIndex>,
}

impl PreparedBrep {
    fn new(brep: &Brep, face_errors: Vec<f64>) -> Self {
        let largest = |faces: &[usize]| faces.iter().map(|&face| face_errors[face]).fold(0.0, f64::max);
        let solid_errors: Vec<f64> = brep.solids.iter().map(|solid| largest(&solid.faces)).collect();
        Self {
            solid_bvh: BinaryBvh::new(
                brep.solids.iter().zip(&solid_errors).map(|(solid, &error)| solid.hull.padded(error)),
            ),
            tiles: brep.solids.iter().map(|_| OnceLock::new()).collect(),
            solid_caches: brep.solids.iter().map(|_| SolidCache::default()).collect(),
            distance_index: OnceLock::new(),
            face_errors,
            solid_errors,
        }
    }
}

impl std::fmt::Debug for Query {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Query").field("solids", &self.solid_count()).finish_non_exhaustive()
    }
}

impl Query {
    /// Prepares a model for queries. What only distances need is built when the first is asked for.
    pub fn new(model: &Model) -> Self {
        let assembly = &model.assembly;
        let topology = model.topology().clone();
        let tracer = Tracer::new(model);
        let of_part = |(part, uses): (usize, InstanceSummary)| {
            model.face_errors(part).into_iter().map(|error| error / uses.largest_scale).collect()
        };
        let mut errors: Vec<Vec<f64>> = assembly.uses().into_iter().enumerate().map(of_part).collect();
        let joined = topology.joined(assembly).map_or(&[][..], |placed| &placed.instances);
        let members = joined.iter().map(|&number| &assembly.instances[number as usize]);
        errors
            .push(members.flat_map(|own| errors[own.part].iter().map(|error| error * own.scale())).collect());

        // A piece that is not proven need not hold its face, so the faces' own box counts too.
        let is_proven = model.is_proven();
        let padded = |(bounds, own): (Aabb, &Instance)| match is_proven {
            true => bounds.padded(model.error() * model.diagonal()),
            false => bounds.union(assembly.parts[own.part].hull.transformed(&own.placement)),
        };
        let boxes: Vec<Aabb> = tracer.instance_boxes().zip(&assembly.instances).map(padded).collect();
        let around = |instances: &[u32]| {
            instances.iter().map(|&number| boxes[number as usize]).fold(Aabb::EMPTY, Aabb::union)
        };
        let widest = |brep: &Arc<Brep>| brep.faces.iter().map(|face| face.gap).fold(0.0, f64::max);
        let gaps: Vec<f64> = topology.breps.iter().map(widest).collect();
        let placed_gaps = topology.placed.iter().map(|own| gaps[own.brep] * own.placement.x_axis.length());
        Self {
            side_margin: 2.0 * model.error() * model.diagonal() + GAP_REACH * placed_gaps.fold(0.0, f64::max),
            model: model.clone(),
            tracer,
            breps: topology
                .breps
                .iter()
                .zip(errors)
                .map(|(brep, errors)| PreparedBrep::new(brep, errors))
                .collect(),
            bvh: BinaryBvh::new(topology.placed.iter().map(|placed| around(&placed.instances))),
            joined_bvh: BinaryBvh::new(joined.iter().map(|&number| boxes[number as usize])),
            to_local: topology.placed.iter().map(|placed| placed.placement.inverse()).collect(),
            topology,
            measures: OnceLock::new(),
            union: OnceLock::new(),
            is_proven,
        }
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The tracer that was built for the model.
    pub fn tracer(&self) -> &Tracer {
        &self.tracer
    }

    /// The number of solids, with every instance's counted.
    pub fn solid_count(&self) -> usize {
        self.topology.solid_count
    }

    /// Whether every face is in a solid, but for spare copies and faces with no area.
    pub fn is_closed(&self) -> bool {
        self.solid_count() > 0 && self.topology.is_closed()
    }

    /// The solid that a face bounds.
    ///
    /// # Panics
    /// If there is no such face.
    pub fn solid_of(&self, face: usize) -> Option<usize> {
        let instances = &self.model.assembly.instances;
        let number = instances.partition_point(|instance| instance.first_face <= face) - 1;
        self.topology.solid_of(number, face - instances[number].first_face)
    }

    /// Whether sides can be told.
    pub(crate) fn has_sides(&self) -> bool {
        self.is_proven && self.solid_count() > 0
    }

    /// Where the model is open, in words; none if it is closed.
    pub fn describe_opening(&self) -> Option<String> {
        let edges = Some(self.free_edges()).filter(|_| !self.is_closed())?;
        let Some(longest) = edges.iter().max_by(|a, b| a.length.total_cmp(&b.length)) else {
            let open = self.topology.placed.iter().find_map(|placed| {
                let face = self.topology.breps[placed.brep]
                    .faces
                    .iter()
                    .position(|face| face.role == FaceRole::Open)?;
                Some(self.topology.face_number(&self.model.assembly, placed, face))
            });
            return Some(match open.filter(|_| self.solid_count() > 0) {
                Some(face) => format!("no edge is free, but some faces bound no solid, such as face {face}"),
                None => "its faces enclose nothing".into(),
            });
        };
        let digits = (5.0 - self.model.diagonal().log10().floor()).max(0.0) as usize;
        let [x, y, z] = longest.points[longest.points.len() / 2];
        Some(format!(
            "{} of its edges are free, such as that of face {} through ({x:.digits$}, {y:.digits$}, {z:.digits$})",
            edges.len(),
            longest.face
        ))
    }

    /// Whether there is an inside to ask about.
    ///
    /// # Errors
    /// If the model has no solid, with where it is open; or if it is not proven.
    pub fn check_sides(&self) -> Result<()> {
        match self.solid_count() {
            _ if self.has_sides() => Ok(()),
            0 => Err(Error::input(format!(
                "the model is open, so it has no inside: {}",
                self.describe_opening().unwrap_or_default()
            ))),
            _ => Err(Error::input("sides need a proven model: fit it to a tolerance, with the clip `auto`")),
        }
    }

    /// As [`Query::check_sides`], for work on whole solids. `purpose` ends the sentence "there are no solids to".
    pub(crate) fn check_solids(&self, purpose: &str) -> Result<()> {
        if self.solid_count() > 0 {
            return self.check_sides();
        }
        let opening = self.describe_opening().unwrap_or_default();
        Err(Error::input(format!("the model has no solids to {purpose}, since it is open: {opening}")))
    }

    /// The solid that holds a point: the first, where several overlap.
    ///
    /// # Errors
    /// As for [`Query::check_sides`], if the point is not finite, and if its side cannot be told.
    pub fn solid_at(&self, point: impl Into<[f64; 3]>) -> Result<Option<usize>> {
        self.check_sides()?;
        self.first_holding(finite(point.into())?)
    }

    /// Whether any solid holds a point.
    ///
    /// # Errors
    /// As for [`Query::solid_at`].
    pub fn contains(&self, point: impl Into<[f64; 3]>) -> Result<bool> {
        self.solid_at(point).map(|solid| solid.is_some())
    }
}

/// A point that distances can be squared from.
pub(super) fn finite(point: [f64; 3]) -> Result<DVec3> {
    const LARGEST: f64 = 1e150;
    let is_finite = point.iter().all(|x| x.abs() <= LARGEST);
    if is_finite {
        Ok(point.into())
    } else {
        Err(Error::input(format!("a point must be finite and within {LARGEST:e}, not {point:?}")))
    }
}
