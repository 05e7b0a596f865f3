//! Faces: surfaces, perhaps trimmed.

use std::sync::Arc;

use glam::DAffine3;

use super::attributes::{CadAttributes, SurfaceKind};
use super::trim::Trim;
use crate::Result;
use crate::geometry::surface::Surface;

/// A surface, and the part of it that counts. Each of its spans is a patch.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Face {
    pub surface: Arc<Surface>,
    /// Within the surface's rectangle. Without one, all of the surface counts.
    pub trim: Option<Trim>,
    /// Whether its patches are numbered against u, because u was reversed to turn the normal.
    pub backwards: bool,
    /// A bare patch or spline has none.
    pub attributes: Option<Arc<CadAttributes>>,
}

impl From<Surface> for Face {
    fn from(surface: Surface) -> Self {
        Self { surface: Arc::new(surface), trim: None, backwards: false, attributes: None }
    }
}

impl Face {
    /// The number, within the face, of a span's patch.
    pub fn patch_of(&self, [i, j]: [usize; 2]) -> usize {
        let [along_u, along_v] = self.surface.spans();
        along_v * if self.backwards { along_u - 1 - i } else { i } + j
    }

    pub fn span_of(&self, patch: usize) -> [usize; 2] {
        let [along_u, along_v] = self.surface.spans();
        [if self.backwards { along_u - 1 - patch / along_v } else { patch / along_v }, patch % along_v]
    }

    /// The same face with u running backwards, which turns its normal.
    pub fn reversed(&self) -> Self {
        let (mut attributes, width) = (self.attributes.clone(), self.surface.rectangle().max.x);
        let edge_gaps = attributes.iter_mut().flat_map(|attributes| &mut Arc::make_mut(attributes).edge_gaps);
        edge_gaps
            .flat_map(|edge_gap| &mut edge_gap.segment.points)
            .for_each(|point| point.x = width - point.x);
        let trim = self.trim.as_ref().map(|trim| trim.mirrored(width));
        Self { surface: Arc::new(self.surface.reversed()), trim, attributes, ..*self }
    }

    /// Whether it is a CAD face that its file has not joined to others all round. A quadric or a torus between given
    /// angles is none: its edges are as exact as a bare patch's.
    pub fn is_loose(&self) -> bool {
        self.attributes.as_ref().is_some_and(|attributes| match &attributes.shell {
            Some(shell) => !shell.free_edges.is_empty(),
            None => attributes.kind > SurfaceKind::Torus,
        })
    }

    /// Whether it is a whole patch or spline, of which nothing more is known.
    pub fn is_bare(&self) -> bool {
        self.trim.is_none() && self.attributes.is_none()
    }

    /// Its image in an instance. A mirror would turn a CAD face inside out, so that is reversed too; a bare patch's
    /// normal is that of its own parameters, wherever they go.
    pub fn placed(&self, transform: &DAffine3) -> Result<Self> {
        let image = self.transformed(transform)?;
        let is_reversed = transform.matrix3.determinant() < 0.0 && self.attributes.is_some();
        Ok(if is_reversed { Self { backwards: !image.backwards, ..image.reversed() } } else { image })
    }

    pub fn transformed(&self, transform: &DAffine3) -> Result<Self> {
        let attributes =
            self.attributes.as_ref().map(|attributes| Arc::new(attributes.transformed(transform)));
        Ok(Self { surface: Arc::new(self.surface.transformed(transform)?), attributes, ..self.clone() })
    }
}
