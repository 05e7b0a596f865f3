//! Loops and their edges. Faces that share an edge get the same `Arc`.

use std::collections::HashMap;
use std::sync::Arc;

use glam::DVec3;

use super::entity::Entity;
use super::geometry::{Geometry, PCURVES, SURFACE_CURVES};
use crate::Result;
use crate::brep::curve::{Curve, Edge};
use crate::geometry::bezier::Bezier;
use crate::geometry::path::BezierPath;

/// An edge, and whether a loop runs along it.
pub(super) type Coedge = (Arc<Edge>, bool);

/// The edges of one representation that have been read.
#[derive(Default)]
pub(super) struct Edges {
    pub by_id: HashMap<u64, Arc<Edge>>,
    /// The sides of polygons, by their ends.
    sides: HashMap<[[u64; 3]; 2], Arc<Edge>>,
}

impl Edges {
    pub fn coedge(&mut self, geometry: &mut Geometry, entity: &Entity) -> Result<Coedge> {
        let file = geometry.space.file;
        if entity.is("ORIENTED_EDGE") {
            let budget = geometry.budget;
            let (edge, is_along) = match self.by_id.get(&entity.reference(3)?) {
                Some(edge) => (edge.clone(), true),
                None => budget
                    .nested(|| self.coedge(geometry, &file.follow(entity, 3)?))
                    .map_err(|error| entity.blame(error))?,
            };
            return Ok((edge, is_along == entity.flag(4)?));
        }
        if !entity.is("EDGE_CURVE") {
            return Err(entity.unexpected("an edge"));
        }
        let vertices = [vertex(geometry, entity, 1)?, vertex(geometry, entity, 2)?];
        let edge = match geometry.curve(entity, 3) {
            Ok(curve) => curve.basis.edge(vertices, curve.is_along == entity.flag(4)?),
            Err(error) => {
                let edge = by_pcurve(geometry, entity).ok_or(error)?;
                let curve = file.follow(entity, 3)?;
                if curve.is_set(1) && !PCURVES.contains(&curve.kind()) {
                    file.notes.add("an edge's curve in space cannot be read, so its pcurve stands for it");
                }
                edge
            }
        };
        Ok((self.by_id.entry(entity.id).or_insert(edge.into()).clone(), true))
    }

    /// The sides of the polygon with these corners.
    pub fn polygon(&mut self, corners: &[DVec3]) -> Vec<Coedge> {
        let side = |(&from, &to): (&DVec3, &DVec3)| {
            let key = |point: DVec3| (point + 0.0).to_array().map(f64::to_bits);
            let vertices = if key(from) < key(to) { [from, to] } else { [to, from] };
            let edge = || Edge { curves: vec![Bezier::line(vertices[0], vertices[1])], vertices }.into();
            (self.sides.entry(vertices.map(key)).or_insert_with(edge).clone(), vertices[0] == from)
        };
        corners.iter().zip(corners.iter().cycle().skip(1)).filter(|(from, to)| from != to).map(side).collect()
    }
}

pub(super) fn vertex(geometry: &Geometry, from: &Entity, at: usize) -> Result<DVec3> {
    let vertex = geometry.space.file.follow(from, at)?;
    if vertex.is("VERTEX_POINT") {
        geometry.space.point_at(&vertex, 1)
    } else {
        Err(vertex.unexpected("a vertex"))
    }
}

/// An `EDGE_CURVE` as the first of its pcurves gives it that can be read and passes through its vertices.
pub(super) fn by_pcurve(geometry: &mut Geometry, entity: &Entity) -> Option<Edge> {
    /// The curve may miss a vertex by this fraction of its size.
    const MISS: f64 = 0.01;
    let file = geometry.space.file;
    let vertices = [vertex(geometry, entity, 1).ok()?, vertex(geometry, entity, 2).ok()?];
    let curve = file.follow(entity, 3).ok()?;
    let mut candidates = Vec::new();
    if SURFACE_CURVES.contains(&curve.kind()) {
        candidates.extend(file.follow(&curve, 1));
        candidates.extend(file.follow_all(&curve, 2).ok()?);
    } else {
        candidates.push(curve);
    }
    candidates.iter().filter(|own| PCURVES.contains(&own.kind())).find_map(|pcurve| {
        let path = geometry.lifted(pcurve, Some(vertices)).ok()?;
        let edge = Curve::BezierPath(path).edge(vertices, entity.flag(4).ok()?);
        let part = (!edge.curves.is_empty()).then(|| BezierPath::of(edge.curves.clone()))?;
        let miss = part.ends()[0].distance(vertices[0]).max(part.ends()[1].distance(vertices[1]));
        (miss <= MISS * part.hull().diagonal()).then_some(edge)
    })
}
