//! The record of a model's topology.

use std::sync::Arc;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::checks::{each, is_default, is_moderate, require};
use super::faces::lies_on;
use crate::math::rectangle::Rectangle;
use crate::topology::assembly::{Assembly, Part};
use crate::topology::brep::{Brep, BrepFace, Coedge, Edge, FaceRole, Shell, ShellWarning};
use crate::topology::layout::{SealedGap, Topology, joined_part};
use crate::topology::segment::Segment;
use crate::{Error, Result};

#[derive(Serialize, Deserialize)]
pub(super) struct TopologyRecord {
    /// One for each part, and one more if instances are joined.
    breps: Vec<BrepRecord>,
    #[serde(default, skip_serializing_if = "is_default")]
    joined: Vec<usize>,
    #[serde(default, skip_serializing_if = "is_default")]
    sealed_gaps: Vec<SealedGap>,
    #[serde(default, skip_serializing_if = "is_default")]
    has_open_gaps: bool,
}

#[derive(Serialize, Deserialize)]
struct BrepRecord {
    vertices: Vec<[f64; 3]>,
    edges: Vec<EdgeRecord>,
    faces: Vec<FaceRecord>,
    shells: Vec<ShellRecord>,
}

#[derive(Serialize, Deserialize)]
struct EdgeRecord {
    vertices: [usize; 2],
    #[serde(default, skip_serializing_if = "is_default")]
    degenerate: bool,
}

#[derive(Serialize, Deserialize)]
struct FaceRecord {
    loops: Vec<Vec<CoedgeRecord>>,
    role: FaceRole,
    #[serde(default, skip_serializing_if = "is_default")]
    solid: Option<usize>,
    #[serde(default, skip_serializing_if = "is_default")]
    reversed: bool,
    gap: f64,
    body_size: f64,
}

#[derive(Serialize, Deserialize)]
struct CoedgeRecord {
    edge: usize,
    forward: bool,
    /// Coedges are numbered through all faces and loops.
    #[serde(default, skip_serializing_if = "is_default")]
    partner: Option<usize>,
    segments: Vec<Vec<[f64; 3]>>,
}

#[derive(Serialize, Deserialize)]
struct ShellRecord {
    solid: usize,
    #[serde(default, skip_serializing_if = "is_default")]
    void: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    doubt: Option<ShellWarning>,
}

impl TopologyRecord {
    pub fn new(topology: &Topology, assembly: &Assembly) -> Self {
        let joined = topology.joined(assembly).into_iter().flat_map(|placed| &placed.instances);
        Self {
            breps: topology.breps.iter().map(|brep| BrepRecord::new(brep)).collect(),
            joined: joined.map(|&instance| instance as usize).collect(),
            sealed_gaps: topology.sealed_gaps.clone(),
            has_open_gaps: !topology.is_sealed,
        }
    }

    pub fn into_topology(self, assembly: &Assembly) -> Result<Topology> {
        let mut parts = assembly.parts.clone();
        if !self.joined.is_empty() {
            let are_instances = self.joined.is_sorted_by(|a, b| a < b)
                && self.joined.iter().all(|&k| k < assembly.instances.len());
            let part = are_instances.then(|| joined_part(assembly, &self.joined)).flatten();
            parts.push(
                part.ok_or_else(|| Error::input("`joined` must list several instances, in ascending order"))?,
            );
        }
        require(self.breps.len() == parts.len(), || format!("`breps` needs {} entries", parts.len()))?;
        let is_valid = |gap: &SealedGap| {
            assembly.parts.get(gap.part).is_some_and(|part| gap.face < part.faces.len())
                && is_length(gap.width)
        };
        let is_sorted = self.sealed_gaps.is_sorted_by_key(|gap| (gap.part, gap.face));
        require(is_sorted && self.sealed_gaps.iter().all(is_valid), || {
            "`sealed_gaps` must list faces, in order".into()
        })?;
        let breps = each("brep", self.breps.into_iter().zip(parts).collect(), |(record, part)| {
            record.into_brep(part).map(Arc::new)
        })?;
        let mut topology = Topology::of(assembly, breps, &self.joined);
        topology.sealed_gaps = self.sealed_gaps;
        topology.is_sealed = !self.has_open_gaps;
        Ok(topology)
    }
}

fn is_length(length: f64) -> bool {
    length >= 0.0 && is_moderate(&[length])
}

impl BrepRecord {
    fn new(brep: &Brep) -> Self {
        let coedge = |own: &Coedge| CoedgeRecord {
            edge: own.edge,
            forward: own.is_forward,
            partner: own.partner,
            segments: own
                .segments
                .iter()
                .map(|segment| segment.points.iter().map(DVec3::to_array).collect())
                .collect(),
        };
        // Sewing numbers the coedges shell by shell, and the record face by face.
        let mut numbers = vec![0; brep.coedges.len()];
        (0..brep.faces.len())
            .flat_map(|face| brep.coedges_of(face))
            .enumerate()
            .for_each(|(k, own)| numbers[own] = k);
        let renumbered = |own: &Coedge| CoedgeRecord {
            partner: own.partner.map(|partner| numbers[partner]),
            ..coedge(own)
        };
        let face = |own: &BrepFace| FaceRecord {
            loops: own
                .loops
                .iter()
                .map(|coedges| brep.coedges[coedges.clone()].iter().map(renumbered).collect())
                .collect(),
            role: own.role,
            solid: own.solid,
            reversed: own.is_reversed,
            gap: own.gap,
            body_size: own.body_size,
        };
        Self {
            vertices: brep.vertices.iter().map(DVec3::to_array).collect(),
            edges: brep
                .edges
                .iter()
                .map(|own| EdgeRecord { vertices: own.vertices, degenerate: own.is_degenerate })
                .collect(),
            faces: brep.faces.iter().map(face).collect(),
            shells: brep
                .shells
                .iter()
                .map(|own| ShellRecord { solid: own.solid, void: own.is_void, doubt: own.warning })
                .collect(),
        }
    }

    fn into_brep(self, part: Arc<Part>) -> Result<Brep> {
        let Self { vertices, edges, faces, shells } = self;
        require(faces.len() == part.faces.len(), || format!("`faces` needs {} entries", part.faces.len()))?;
        require(is_moderate(vertices.as_flattened()), || "a vertex is too large".into())?;
        let edges = each("edge", edges, |EdgeRecord { vertices: ends, degenerate }| {
            require(ends.iter().all(|&end| end < vertices.len()), || "there is no such vertex".into())?;
            Ok(Edge { vertices: ends, coedges: Default::default(), is_degenerate: degenerate })
        })?;
        let shell = |own: ShellRecord| Shell {
            faces: Vec::new(),
            solid: own.solid,
            is_void: own.void,
            warning: own.doubt,
        };
        let mut brep = Brep {
            part,
            vertices: vertices.into_iter().map(DVec3::from).collect(),
            edges,
            coedges: Vec::new(),
            faces: Vec::new(),
            shells: shells.into_iter().map(shell).collect(),
            solids: Vec::new(),
            strips: Vec::new(),
        };
        each("face", faces, |record| record.add_to(&mut brep))?;
        let is_paired = |(number, own): (usize, &Coedge)| {
            let is_mutual = |other: &Coedge| other.partner == Some(number) && other.edge == own.edge;
            own.partner
                .is_none_or(|partner| partner != number && brep.coedges.get(partner).is_some_and(is_mutual))
        };
        require(brep.coedges.iter().enumerate().all(is_paired), || {
            "a `partner` is not mutual, or not on the same edge".into()
        })?;
        brep.list_members();
        let has_outside = |solid: &Vec<usize>| {
            solid.iter().any(|&face| matches!(brep.faces[face].role, FaceRole::Shell(_)))
        };
        let is_whole = brep.edges.iter().all(|edge| !edge.coedges.is_empty())
            && brep.shells.iter().all(|shell| !shell.faces.is_empty())
            && brep.solids.iter().all(|solid| has_outside(&solid.faces));
        require(is_whole, || "an edge, a shell or a solid has no face".into()).map(|()| brep)
    }
}

impl FaceRecord {
    /// Adds the next face, with its coedges.
    fn add_to(self, brep: &mut Brep) -> Result<()> {
        let face = brep.faces.len();
        let is_consistent = match self.role {
            FaceRole::Shell(shell) => {
                brep.shells.get(shell).is_some_and(|shell| Some(shell.solid) == self.solid)
            }
            FaceRole::Duplicate(original) => original < face && self.solid.is_none(),
            FaceRole::Open => self.solid.is_none(),
            FaceRole::Degenerate => true,
        };
        let is_known = self.solid.is_none_or(|solid| solid < brep.shells.len());
        require(is_consistent && is_known, || {
            "its `role` and its `solid` do not agree with `shells`".into()
        })?;
        require(is_length(self.gap) && is_length(self.body_size), || {
            "`gap` and `body_size` must be lengths".into()
        })?;
        let surface = brep.part.faces[face].squared().surface.clone();
        let is_valid = |segment: &Segment| {
            lies_on(segment, &surface)
                && Rectangle::of(segment.ends()).spans().iter().all(|spans| spans.len() == 1)
        };
        let mut loops = Vec::new();
        for records in self.loops {
            let start = brep.coedges.len();
            for CoedgeRecord { edge, forward, partner, segments } in records {
                let segment =
                    |points: Vec<[f64; 3]>| Segment { points: points.into_iter().map(DVec3::from).collect() };
                let segments: Vec<Segment> = segments.into_iter().map(segment).collect();
                require(
                    edge < brep.edges.len() && !segments.is_empty() && segments.iter().all(is_valid),
                    || "a coedge needs an `edge`, and `segments` that each lie within a span".into(),
                )?;
                brep.edges[edge].coedges.push(brep.coedges.len());
                brep.coedges.push(Coedge { face, edge, is_forward: forward, partner, segments });
            }
            let own = &brep.coedges[start..];
            let segments = || own.iter().flat_map(|coedge| &coedge.segments);
            let ends = |coedge: &Coedge| {
                [0, 1].map(|end| brep.edges[coedge.edge].vertices[end ^ usize::from(!coedge.is_forward)])
            };
            let is_closed = !own.is_empty()
                && segments().zip(segments().cycle().skip(1)).all(|(a, b)| a.end() == b.start())
                && own.iter().zip(own.iter().cycle().skip(1)).all(|(a, b)| ends(a)[1] == ends(b)[0]);
            require(is_closed, || "a loop does not close".into())?;
            loops.push(start..brep.coedges.len());
        }
        let Self { role, solid, reversed, gap, body_size, .. } = self;
        brep.faces.push(BrepFace { loops, role, solid, is_reversed: reversed, gap, body_size });
        Ok(())
    }
}
