//! The faces of one part between being found and being built. Where its edges are far off its surfaces, the other
//! reading is tried: their pcurves.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::edges::by_pcurve;
use super::geometry::Geometry;
use super::space::Space;
use super::validation::{self, Stated};
use crate::brep::curve::Edge;
use crate::brep::face_builder::{BuiltFace, FaceBuilder};
use crate::formats::collector::Collector;
use crate::formats::tree::{FaceOrigin, Node};
use crate::formats::work_budget::WorkBudget;
use crate::geometry::path::BezierPath;
use crate::topology::labels::Srgb;
use crate::{Error, Result};

/// What an item hands down to those in it.
#[derive(Clone, Copy, Default)]
pub(super) struct Inherited {
    pub color: Option<Srgb>,
    pub shell: Option<usize>,
    /// The item of the representation that it is in.
    pub body: Option<u64>,
    pub is_turned: bool,
    pub is_hidden: bool,
}

#[derive(Clone, Copy)]
pub(super) struct PendingFace {
    pub origin: FaceOrigin,
    pub line: usize,
    pub is_hidden: bool,
}

#[derive(Default)]
pub(super) struct PendingPart<'a> {
    pub builders: Vec<FaceBuilder>,
    /// For each builder.
    pub faces: Vec<PendingFace>,
    /// The entities that have been looked at.
    pub seen: HashSet<u64>,
    /// For each representation, its edges by their entities.
    pub edges: Vec<(Space<'a>, HashMap<u64, Arc<Edge>>)>,
    /// The tessellated items, which count only if there is no exact shape.
    pub meshes: Vec<(Space<'a>, u64, Inherited)>,
    pub hidden_bodies: HashSet<u64>,
    shells: usize,
}

/// An error with a face as its place, besides any that it has.
pub(super) fn of_face(id: u64, line: usize, error: Error) -> Error {
    if error.line().is_some_and(|own| own != line) {
        error.about(format_args!("the face #{id}, on line {line}"))
    } else {
        error.about(format_args!("the face #{id}")).at_line(line)
    }
}

impl PendingPart<'_> {
    pub fn new_shell(&mut self) -> usize {
        self.shells += 1;
        self.shells - 1
    }

    /// Takes out the hidden shells and loose faces. A shell keeps its hidden faces unless they all are, since it would
    /// be open without them.
    fn leave_out_hidden(&mut self) {
        let faces = || self.builders.iter().zip(&self.faces);
        let visible: HashSet<usize> =
            faces().filter(|(_, face)| !face.is_hidden).filter_map(|(own, _)| own.shell).collect();
        for (builder, face) in
            std::mem::take(&mut self.builders).into_iter().zip(std::mem::take(&mut self.faces))
        {
            if face.is_hidden && builder.shell.is_none_or(|shell| !visible.contains(&shell)) {
                self.hidden_bodies.insert(face.origin.body);
            } else {
                self.builders.push(builder);
                self.faces.push(face);
            }
        }
    }

    /// Builds the part, and checks it against what the file has `stated`.
    pub fn build(
        mut self,
        name: &str,
        stated: &[Stated],
        budget: &WorkBudget,
        out: &mut Collector,
    ) -> Result<Node> {
        if self.faces.iter().any(|face| face.is_hidden) && !out.keeps_hidden() {
            self.leave_out_hidden();
        }
        let mut built = out.try_building(&self.builders)?;
        self.try_pcurves(&mut built, budget, out)?;
        if self.hidden_bodies.is_empty() && !out.ignores_trims() {
            let bodies: Vec<u64> = self.faces.iter().map(|face| face.origin.body).collect();
            for warning in validation::check(stated, &bodies, &self.builders, &mut built, &budget.face_budget)
            {
                out.warn(format!("the part {}: {warning}", crate::io::words::quoted(name)));
            }
        }
        let blame =
            |number: usize, error| of_face(self.faces[number].origin.face, self.faces[number].line, error);
        let faces = out.accept(&self.builders, built, blame)?;
        let (faces, origins) =
            faces.into_iter().zip(&self.faces).filter_map(|(face, own)| Some((face?, own.origin))).unzip();
        Ok(Node {
            part: out.part(name, faces)?,
            origins,
            hidden: self.hidden_bodies.len(),
            ..Node::default()
        })
    }

    /// Replaces the edges of faces with wide gaps by their pcurves, if that makes the gaps far narrower.
    fn try_pcurves(
        &mut self,
        built: &mut Vec<Result<BuiltFace>>,
        budget: &WorkBudget,
        out: &mut Collector,
    ) -> Result<()> {
        /// A gap is wide from this fraction of the part's size on.
        const WIDE: f64 = 1e-3;
        const FAR_NARROWER: f64 = 10.0;
        let wide = WIDE * FaceBuilder::hull_of(&self.builders).diagonal();
        let suspects = self.builders.iter().zip(&*built).filter(|(_, built)| BuiltFace::gap(built) > wide);
        let suspects: HashSet<_> =
            suspects.flat_map(|(own, _)| &own.edges).map(|(edge, _)| Arc::as_ptr(edge)).collect();
        if suspects.is_empty() {
            return Ok(());
        }
        let mut replaced = HashMap::new();
        for (space, edges) in &self.edges {
            let mut geometry = Geometry::new(*space, budget);
            for (&id, edge) in edges.iter().filter(|(_, edge)| suspects.contains(&Arc::as_ptr(edge))) {
                let other = space.file.find(id).and_then(|entity| by_pcurve(&mut geometry, &entity));
                let other = other.filter(|other| distance(edge, other) > wide / FAR_NARROWER);
                replaced.extend(other.map(|other| (Arc::as_ptr(edge), Arc::new(other))));
            }
        }
        let mut builders = self.builders.clone();
        let mut changed = Vec::new();
        for (number, builder) in builders.iter_mut().enumerate() {
            for (edge, _) in &mut builder.edges {
                if let Some(other) = replaced.get(&Arc::as_ptr(edge)) {
                    *edge = other.clone();
                    changed.push(number);
                }
            }
        }
        if changed.is_empty() {
            return Ok(());
        }
        let rebuilt = out.try_building(&builders)?;
        let widest = |built: &[Result<BuiltFace>]| {
            changed.iter().map(|&k| BuiltFace::gap(&built[k])).fold(0.0, f64::max)
        };
        if FAR_NARROWER * widest(&rebuilt) < widest(built) {
            out.warn("some edges' curves in space are far off their faces, so their pcurves stand for them");
            self.builders = builders;
            *built = rebuilt;
        }
        Ok(())
    }
}

/// An estimate of how far one edge strays from another between the same vertices.
fn distance(edge: &Edge, other: &Edge) -> f64 {
    const SAMPLES: usize = 8;
    let path = BezierPath::of(other.curves.clone());
    let curves = edge.curves.iter().step_by(edge.curves.len().div_ceil(SAMPLES).max(1));
    let points = curves.flat_map(|curve| [0.0, 0.3, 0.6, 1.0].map(|t| curve.point(t)));
    points
        .map(|point| path.point(path.nearest(point)).distance(point))
        .reduce(f64::max)
        .unwrap_or(f64::INFINITY)
}
