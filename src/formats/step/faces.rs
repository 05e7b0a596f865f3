//! Walks a representation's solids, shells and faces, and describes each face as a `FaceBuilder`.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};

use super::edges::{Coedge, Edges, vertex};
use super::entity::Entity;
use super::geometry::Geometry;
use super::meshes::{Coordinates, TRIANGLE_SETS};
use super::part::{Inherited, PendingFace, PendingPart, of_face};
use super::styles::Styles;
use super::surfaces::FileSurface;
use crate::brep::basis_surface::BasisSurface;
use crate::brep::face_builder::{FaceBuilder, check_segment_count};
use crate::formats::collector::Collector;
use crate::formats::tree::FaceOrigin;
use crate::geometry::analytic::AnalyticShape;
use crate::{Error, Result};

pub(super) const FACES: [&str; 2] = ["ADVANCED_FACE", "FACE_SURFACE"];
pub(super) const BODIES: [&str; 4] =
    ["MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP", "SHELL_BASED_SURFACE_MODEL"];
const MESH_BODIES: [&str; 2] = ["TESSELLATED_SOLID", "TESSELLATED_SHELL"];

impl Inherited {
    /// What a representation hands down to its items.
    pub fn of(representation: u64, styles: &Styles) -> Self {
        Self {
            color: styles.color(representation),
            is_hidden: styles.is_hidden(representation),
            ..Self::default()
        }
    }

    fn within(self, item: &Entity, styles: &Styles) -> Self {
        Self {
            color: styles.color(item.id).or(self.color),
            // A set is no body itself: its members are.
            body: self.body.or((!item.kind().ends_with("GEOMETRIC_SET")).then_some(item.id)),
            is_hidden: self.is_hidden || styles.is_hidden(item.id),
            ..self
        }
    }
}

/// Reads the items of one representation.
pub(super) struct Items<'a, 'b> {
    geometry: Geometry<'a, 'b>,
    styles: &'b Styles,
    part: &'b mut PendingPart<'a>,
    out: &'b mut Collector,
    edges: Edges,
    coordinates: Coordinates,
}

impl<'a, 'b> Items<'a, 'b> {
    pub fn new(
        geometry: Geometry<'a, 'b>,
        styles: &'b Styles,
        part: &'b mut PendingPart<'a>,
        out: &'b mut Collector,
    ) -> Self {
        Self { geometry, styles, part, out, edges: Edges::default(), coordinates: Coordinates::default() }
    }

    /// Hands the edges to the part, which may need to read some again.
    pub fn finish(self) {
        self.part.edges.push((self.geometry.space, self.edges.by_id));
    }

    /// Adds the exact faces of any item. A mesh is only noted, for [`Items::add_mesh`].
    pub fn add(&mut self, item: &Entity, outer: Inherited) -> Result<()> {
        let kind = item.kind();
        let mut inherited = outer.within(item, self.styles);
        let within: &[usize] = match kind {
            _ if item.is("BREP_WITH_VOIDS") => &[1, 2],
            "MANIFOLD_SOLID_BREP"
            | "FACETED_BREP"
            | "SHELL_BASED_SURFACE_MODEL"
            | "FACE_BASED_SURFACE_MODEL" => &[1],
            "CLOSED_SHELL" | "OPEN_SHELL" | "CONNECTED_FACE_SET" | "GEOMETRIC_SET" => &[1],
            "ORIENTED_CLOSED_SHELL" | "ORIENTED_OPEN_SHELL" | "ORIENTED_FACE" => {
                inherited.is_turned ^= !item.flag(3)?;
                &[2]
            }
            "ADVANCED_FACE" | "FACE_SURFACE" | "FACE" => return self.add_face(item, inherited, Self::face),
            _ if is_mesh(item) => {
                self.part.meshes.push((self.geometry.space, item.id, outer));
                return Ok(());
            }
            "GEOMETRIC_CURVE_SET" | "EDGE_BASED_WIREFRAME_MODEL" | "SHELL_BASED_WIREFRAME_MODEL" => {
                self.out.skip_quietly("wireframe");
                return Ok(());
            }
            _ if kind.contains("SOLID") || kind == "BOOLEAN_RESULT" => {
                return self.add_face(item, inherited, |_, item| Err(item.unexpected("a solid")));
            }
            _ if kind.contains("SURFACE") && !kind.contains("CURVE") && !kind.starts_with("POINT_")
                || kind == "CURVE_BOUNDED_SURFACE" =>
            {
                return self.add_surface(item, inherited);
            }
            _ if inherited.shell.is_some() => {
                return self.add_face(item, inherited, |_, item| Err(item.unexpected("a face or a shell")));
            }
            _ if kind.contains("CURVE") => {
                self.out.skip_quietly("curve");
                return Ok(());
            }
            _ => return Ok(()),
        };
        let starts_shell =
            inherited.shell.is_none() && !(kind.ends_with("_MODEL") || kind == "GEOMETRIC_SET");
        if starts_shell {
            // What a part lists twice is there once. Two of its solids may still share a face.
            if !self.part.seen.insert(item.id) {
                return Ok(());
            }
            inherited.shell = Some(self.part.new_shell());
        } else if kind.ends_with("_SHELL") {
            // A solid's shell is not read again if it is also listed alone.
            self.part.seen.insert(item.id);
        }
        let budget = self.geometry.budget;
        for &at in within {
            for id in item.reference(at).map(|id| vec![id]).or_else(|_| item.references(at))? {
                let inner = self.geometry.space.file.get(id, item);
                let Some(inner) = self.out.unless_bad(inner)? else { continue };
                let added = budget.spend(1).and_then(|()| budget.nested(|| self.add(&inner, inherited)));
                added.map_err(|error| inner.blame(error))?;
            }
        }
        Ok(())
    }

    fn add_face(
        &mut self,
        item: &Entity,
        inherited: Inherited,
        read: impl FnOnce(&mut Self, &Entity) -> Result<FaceBuilder>,
    ) -> Result<()> {
        if !self.part.seen.insert(item.id) && inherited.shell.is_none() {
            return Ok(());
        }
        let builder = read(self, item).map_err(|error| of_face(item.id, item.line, error));
        self.geometry.budget.spend(0)?;
        // A fault in a body that is left out does not matter.
        if builder.is_err() && inherited.is_hidden && !self.out.keeps_hidden() {
            self.part.hidden_bodies.extend(inherited.body);
        } else if let Some(builder) = self.out.unless_bad(builder)? {
            self.push(builder, item, inherited)?;
        }
        Ok(())
    }

    fn push(&mut self, builder: FaceBuilder, item: &Entity, inherited: Inherited) -> Result<()> {
        let Inherited { color, shell, body, is_turned, is_hidden } = inherited;
        let builder = if is_turned { builder.turned() } else { builder };
        let body = body.unwrap_or(item.id);
        let has_own_color = body != item.id && self.styles.color(item.id).is_some();
        let origin = FaceOrigin { face: item.id, body, has_own_color };
        self.part.builders.push(FaceBuilder { color, shell, ..builder });
        self.part.faces.push(PendingFace { origin, line: item.line, is_hidden });
        self.out.check_room(self.part.faces.len(), 0)
    }

    /// Adds a surface that stands alone. One that has no bounds is only a guide.
    fn add_surface(&mut self, item: &Entity, inherited: Inherited) -> Result<()> {
        let surface = self.geometry.surface_by_id(item.id, item);
        if surface.as_ref().is_ok_and(|surface| !surface.is_bounded())
            && item.kind() != "CURVE_BOUNDED_SURFACE"
        {
            self.out.skip("unbounded surface", 1);
            return Ok(());
        }
        self.add_face(item, inherited, |items, _| items.whole(&surface?))
    }

    fn whole(&self, surface: &FileSurface) -> Result<FaceBuilder> {
        let builder = surface.face(&self.geometry.budget.face_budget)?;
        if builder.lacks_a_side {
            self.geometry
                .space
                .file
                .notes
                .add("a boundary lacks a side, and is closed by a straight line in (u, v)");
        }
        Ok(builder)
    }

    fn face(&mut self, face: &Entity) -> Result<FaceBuilder> {
        let space = self.geometry.space;
        let mut edges = Vec::new();
        let mut vertices = Vec::new();
        for id in face.references(1)? {
            let bound = space.file.get(id, face)?;
            let path = space.file.follow(&bound, 1)?;
            let mut own = match path.kind() {
                "EDGE_LOOP" => {
                    let ids = path.references(1)?;
                    check_segment_count(edges.len() + ids.len())?;
                    let coedge = |id| self.edges.coedge(&mut self.geometry, &space.file.get(id, &path)?);
                    ids.into_iter().map(coedge).collect::<Result<_>>()?
                }
                "POLY_LOOP" => self.edges.polygon(&space.points(&path, 1)?),
                "VERTEX_LOOP" => {
                    vertices.push(vertex(&self.geometry, &path, 1)?);
                    Vec::new()
                }
                _ => return Err(path.unexpected("a loop")),
            };
            self.geometry
                .budget
                .spend(1 + own.iter().map(|(edge, _)| 1 + edge.curves.len()).sum::<usize>())?;
            if !bound.flag(2)? {
                own.reverse();
                own.iter_mut().for_each(|(_, is_along)| *is_along ^= true);
            }
            edges.extend(own);
        }
        if face.kind() == "FACE" {
            return polygon_face(edges);
        }
        let surface = self.geometry.surface(face, 2)?;
        let is_along = face.flag(3)?;
        if edges.is_empty() && surface.has_own_bounds() {
            return self.whole(&surface).map(|builder| if is_along { builder } else { builder.turned() });
        }
        let basis = if is_along { surface.basis } else { surface.reversed().basis };
        Ok(FaceBuilder { edges, vertices, ..FaceBuilder::whole(basis) })
    }

    /// Adds a flat face for each triangle of a tessellated item.
    pub fn add_mesh(&mut self, item: &Entity, outer: Inherited, mut placement: DAffine3) -> Result<()> {
        let space = self.geometry.space;
        let budget = self.geometry.budget;
        let mut inherited = outer.within(item, self.styles);
        if inherited.shell.is_none() {
            if !self.part.seen.insert(item.id) {
                return Ok(());
            }
            inherited.shell = Some(self.part.new_shell());
        }
        let mut item = item.clone();
        if item.is("REPOSITIONED_TESSELLATED_ITEM") && !item.values.is_empty() {
            placement *= space.placement(&item, item.values.len() - 1)?;
            item.values.pop();
        }
        if TRIANGLE_SETS.contains(&item.kind()) {
            let triangles = self.coordinates.triangles(&space, &item).map_err(|error| item.blame(error));
            let triangles = self.out.unless_bad(triangles)?.unwrap_or_default();
            self.out
                .check_room(self.part.faces.len() + triangles.len(), 0)
                .map_err(|error| item.blame(error))?;
            for corners in triangles {
                let edges = self.edges.polygon(&corners.map(|corner| placement.transform_point3(corner)));
                self.push(polygon_face(edges).map_err(|error| item.blame(error))?, &item, inherited)?;
            }
        } else if item.kind().ends_with("_FACE") {
            self.out.unless_bad::<()>(Err(item.unexpected("a tessellated face")))?;
        } else if is_mesh(&item) {
            for id in item.references(1)? {
                let inner = space.file.get(id, &item)?;
                let added = budget
                    .spend(1)
                    .and_then(|()| budget.nested(|| self.add_mesh(&inner, inherited, placement)));
                added.map_err(|error| inner.blame(error))?;
            }
        }
        Ok(())
    }
}

fn is_mesh(item: &Entity) -> bool {
    TRIANGLE_SETS.contains(&item.kind()) || is_mesh_body(item) || item.is("TESSELLATED_GEOMETRIC_SET")
}

pub(super) fn is_mesh_body(item: &Entity) -> bool {
    MESH_BODIES.contains(&item.kind())
}

/// Whether each edge of some faces is used an even number of times.
pub(super) fn is_closed(builders: &[FaceBuilder]) -> bool {
    let mut is_odd = HashMap::new();
    for (edge, _) in builders.iter().flat_map(|builder| &builder.edges) {
        *is_odd.entry(Arc::as_ptr(edge)).or_insert(false) ^= true;
    }
    !is_odd.into_values().any(|is_odd| is_odd)
}

/// The flat face within a polygon. Its normal is the polygon's vector area.
fn polygon_face(edges: Vec<Coedge>) -> Result<FaceBuilder> {
    let origin = edges.iter().map(|(edge, _)| edge.vertices[0] + edge.vertices[1]).sum::<DVec3>()
        / (2 * edges.len()) as f64;
    let swept = |(edge, is_along): &Coedge| {
        (edge.vertices[0] - origin).cross(edge.vertices[1] - origin) * if *is_along { 1.0 } else { -1.0 }
    };
    let normal = edges.iter().map(swept).sum::<DVec3>().try_normalize();
    let normal = normal.ok_or_else(|| Error::input("its edges enclose nothing"))?;
    let x = normal.any_orthonormal_vector();
    let frame = DAffine3::from_mat3_translation(DMat3::from_cols(x, normal.cross(x), normal), origin);
    Ok(FaceBuilder {
        edges,
        ..FaceBuilder::whole(BasisSurface::analytic(AnalyticShape::Plane, &frame).into())
    })
}
