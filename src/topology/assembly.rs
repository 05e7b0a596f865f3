//! Parts, which are held once, and the instances that place them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use glam::{DAffine3, DMat3, DVec3};

use super::face::Face;
use super::fragment::Fragment;
use super::labels::{Label, Labels, Srgb};
use crate::geometry::aabb::Aabb;
use crate::geometry::frame::Frame;
use crate::limits::MAGNITUDE;
use crate::{Error, Result};

/// Faces in coordinates of their own.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Part {
    /// Empty if the file gives none.
    pub name: String,
    pub faces: Vec<Face>,
    /// The number of each face's first patch, and then the count of all.
    first_patches: Vec<usize>,
    /// The box of the control points.
    pub hull: Aabb,
}

impl Part {
    pub fn new(faces: Vec<Face>) -> Self {
        let mut first_patches = vec![0];
        faces.iter().for_each(|face| {
            first_patches.push(first_patches[first_patches.len() - 1] + face.surface.span_count())
        });
        let hull =
            Aabb::of(faces.iter().flat_map(|face| face.surface.points()).map(|point| point.truncate()));
        Self { name: String::new(), faces, first_patches, hull }
    }

    pub fn named(self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self }
    }

    pub fn patch_count(&self) -> usize {
        self.first_patches[self.faces.len()]
    }

    pub fn patches_of(&self, face: usize) -> Range<usize> {
        self.first_patches[face]..self.first_patches[face + 1]
    }

    pub fn patch(&self, face: usize, span: [usize; 2]) -> usize {
        self.first_patches[face] + self.faces[face].patch_of(span)
    }

    /// A patch's face, and its span there.
    pub fn locate(&self, patch: usize) -> (usize, [usize; 2]) {
        let face = self.first_patches.partition_point(|&first| first <= patch) - 1;
        (face, self.faces[face].span_of(patch - self.first_patches[face]))
    }

    /// Its image, with each face [placed](Face::placed).
    pub fn transformed(&self, transform: &DAffine3) -> Result<Self> {
        let faces = self.faces.iter().map(|face| face.placed(transform));
        Ok(Self::new(faces.collect::<Result<_>>()?).named(&self.name))
    }

    /// The box of some faces after `matrix`, relative to the image of the hull's centre. It may fall short by `slack`.
    pub fn bounds_of(&self, faces: &[usize], matrix: DMat3, slack: f64) -> Aabb {
        let centre = self.hull.centre();
        let turn = Frame { origin: DVec3::ZERO, matrix };
        let mut bounds = Aabb::EMPTY;
        // A rough pass first spares the fine one every face that is not outermost.
        for slack in [f64::INFINITY, 1e3 * slack, slack] {
            for face in faces.iter().map(|&face| &self.faces[face]) {
                let hull = Aabb::of(face.surface.points().map(|point| matrix * (point.truncate() - centre)));
                if !(bounds.min.is_finite() && bounds.padded(slack).holds(hull))
                    && let Some(mut fragment) = Fragment::of(face, face.surface.rectangle(), centre)
                {
                    fragment.nets = fragment.nets.in_frame(&turn);
                    fragment.widen(&mut bounds, slack);
                }
            }
        }
        bounds
    }
}

/// A placed use of a part.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Instance {
    pub part: usize,
    /// A rotation, a uniform scale and a shift.
    pub placement: DAffine3,
    /// The number of its first patch, in the whole assembly.
    pub first_patch: usize,
    pub first_face: usize,
    /// Its path and its own colours, in [`Assembly::labels`].
    pub label: Label,
}

impl Instance {
    pub fn scale(&self) -> f64 {
        self.placement.x_axis.length()
    }
}

/// A summary of one part's instances.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct InstanceSummary {
    /// The number of its first instance.
    pub first: usize,
    pub count: usize,
    pub largest_scale: f64,
}

/// Whether a transform keeps shapes and their handedness, but for rounding.
pub(crate) fn is_similarity(transform: &DAffine3) -> bool {
    const ROUNDING: f64 = 1e-14;
    let turn = transform.matrix3 / transform.x_axis.length();
    (turn.transpose() * turn).abs_diff_eq(DMat3::IDENTITY, ROUNDING) && turn.determinant() > 0.0
}

/// Everything that a file or a scene draws. Patches are numbered instance by instance.
#[derive(Debug, Clone, Default)]
pub(crate) struct Assembly {
    pub parts: Vec<Arc<Part>>,
    pub instances: Vec<Instance>,
    pub labels: Arc<Labels>,
    bounds: OnceLock<Result<Aabb>>,
}

impl PartialEq for Assembly {
    fn eq(&self, other: &Self) -> bool {
        self.parts == other.parts && self.instances == other.instances && self.labels == other.labels
    }
}

impl Assembly {
    /// These parts, placed as given. Each placement is a similarity.
    pub fn new(parts: Vec<Arc<Part>>, placements: impl IntoIterator<Item = (usize, DAffine3)>) -> Self {
        let mut assembly = Self { parts, ..Self::default() };
        for (part, placement) in placements {
            assembly.instances.push(Instance {
                part,
                placement,
                first_patch: assembly.patch_count(),
                first_face: assembly.face_count(),
                label: Label::default(),
            });
        }
        assembly
    }

    /// The same assembly, with a label for each instance in turn, and the tables that those point into.
    pub fn labelled(mut self, tables: Arc<Labels>, labels: impl IntoIterator<Item = Label>) -> Self {
        self.instances.iter_mut().zip(labels).for_each(|(instance, label)| instance.label = label);
        Self { labels: tables, ..self }
    }

    /// The same assembly, with the labels of another that has the same instances in the same order.
    pub fn labelled_as(self, other: &Self) -> Self {
        self.labelled(other.labels.clone(), other.instances.iter().map(|instance| instance.label))
    }

    /// An instance's names from the outermost assembly down, joined by `/`. Without those, its part's name.
    pub fn path(&self, instance: &Instance) -> String {
        match instance.label.occurrence {
            None => self.parts[instance.part].name.clone(),
            occurrence => self.labels.steps(occurrence).join("/"),
        }
    }

    /// The colour that the file gives to a face of an instance: the instance's own, or else the part's.
    pub fn color(&self, instance: &Instance, face: usize) -> Option<Srgb> {
        let of_part = || self.parts[instance.part].faces[face].attributes.as_ref()?.color;
        self.labels.color(instance.label, face).or_else(of_part)
    }

    /// The instances whose name or path fits a pattern, as [`Labels::matching`] compares them.
    pub fn instances_matching(&self, pattern: &str) -> impl Iterator<Item = &Instance> {
        let found = self.labels.matching(pattern);
        self.instances.iter().filter(move |own| own.label.occurrence.is_some_and(|at| found[at as usize]))
    }

    pub fn patch_count(&self) -> usize {
        self.instances.last().map_or(0, |last| self.patches_of(last).end)
    }

    pub fn face_count(&self) -> usize {
        self.instances.last().map_or(0, |last| last.first_face + self.parts[last.part].faces.len())
    }

    /// A face's instance, and its number in that one's part.
    pub fn locate_face(&self, face: usize) -> (&Instance, usize) {
        let instance =
            &self.instances[self.instances.partition_point(|instance| instance.first_face <= face) - 1];
        (instance, face - instance.first_face)
    }

    pub fn patches_of_face(&self, face: usize) -> Range<usize> {
        let (instance, face) = self.locate_face(face);
        let own = self.parts[instance.part].patches_of(face);
        instance.first_patch + own.start..instance.first_patch + own.end
    }

    /// The names of the parts, each with its patches.
    pub fn groups(&self) -> Vec<(String, Vec<usize>)> {
        let mut groups = Vec::new();
        let mut places = HashMap::new();
        for instance in self.instances.iter().filter(|instance| !self.parts[instance.part].name.is_empty()) {
            let name = &self.parts[instance.part].name;
            let place = *places.entry(name).or_insert(groups.len());
            groups.extend((place == groups.len()).then(|| (name.clone(), Vec::new())));
            groups[place].1.extend(self.patches_of(instance));
        }
        groups
    }

    pub fn patches_of(&self, instance: &Instance) -> Range<usize> {
        instance.first_patch..instance.first_patch + self.parts[instance.part].patch_count()
    }

    /// A patch's instance, its face in that one's part, and its span there.
    pub fn locate(&self, patch: usize) -> (&Instance, usize, [usize; 2]) {
        let instance =
            &self.instances[self.instances.partition_point(|instance| instance.first_patch <= patch) - 1];
        let (face, span) = self.parts[instance.part].locate(patch - instance.first_patch);
        (instance, face, span)
    }

    /// How each part is used.
    pub fn uses(&self) -> Vec<InstanceSummary> {
        let mut uses = vec![InstanceSummary::default(); self.parts.len()];
        for (number, instance) in self.instances.iter().enumerate().rev() {
            let InstanceSummary { count, largest_scale, .. } = uses[instance.part];
            uses[instance.part] = InstanceSummary {
                first: number,
                count: count + 1,
                largest_scale: largest_scale.max(instance.scale()),
            };
        }
        uses
    }

    /// Every placed face, in order.
    pub fn faces(&self) -> impl Iterator<Item = (&Instance, &Face)> {
        self.instances
            .iter()
            .flat_map(|instance| self.parts[instance.part].faces.iter().map(move |face| (instance, face)))
    }

    /// Whether this is one part that stands where it is, and has only bare faces.
    pub fn is_bare(&self) -> bool {
        self.is_flat() && self.faces().all(|(_, face)| face.is_bare())
    }

    /// Whether this is one part that stands where it is.
    pub fn is_flat(&self) -> bool {
        matches!(self.instances[..], [only] if only.placement == DAffine3::IDENTITY)
    }

    /// The box of the faces themselves.
    pub fn bounds(&self) -> Result<Aabb> {
        self.bounds.get_or_init(|| self.measure()).clone()
    }

    fn measure(&self) -> Result<Aabb> {
        /// The fraction of its diagonal by which the box may fall short on each side.
        const SLACK: f64 = 1e-5;
        if self.patch_count() == 0 {
            return Err(Error::input("there are no patches"));
        }
        let rough = |instance: &Instance| self.parts[instance.part].hull.transformed(&instance.placement);
        let size = self.instances.iter().map(rough).fold(Aabb::EMPTY, Aabb::union).diagonal();
        let one_point = || {
            Error::input(format!(
                "the patches are all one point, to within {:.0e}, so there is no size for a tolerance to be a fraction of",
                1.0 / MAGNITUDE
            ))
        };
        // With no slack, the search for the box would not end.
        if size < 1.0 / MAGNITUDE {
            return Err(one_point());
        }
        let mut bounds = Aabb::EMPTY;
        let mut known = HashMap::new();
        for instance in &self.instances {
            if !bounds.holds(rough(instance)) {
                let part = &self.parts[instance.part];
                let matrix = instance.placement.matrix3;
                let key = (instance.part, matrix.to_cols_array().map(f64::to_bits));
                let own = *known.entry(key).or_insert_with(|| {
                    part.bounds_of(&Vec::from_iter(0..part.faces.len()), matrix, SLACK * size)
                });
                bounds = bounds.union(own.shifted(instance.placement.transform_point3(part.hull.centre())));
            }
        }
        if !bounds.min.is_finite() {
            return Err(Error::input("the trims leave nothing of the patches"));
        }
        if bounds.diagonal() < 1.0 / MAGNITUDE {
            return Err(one_point());
        }
        Ok(bounds)
    }
}

/// Collects loose faces and instances into an [`Assembly`].
#[derive(Default)]
pub(crate) struct AssemblyBuilder {
    parts: Vec<Arc<Part>>,
    placements: Vec<(usize, DAffine3, Label)>,
    pub labels: Labels,
    /// The parts' numbers, by their addresses.
    numbers: HashMap<usize, usize>,
    /// Faces that stand where they are, and will be one part.
    loose: Vec<Face>,
}

impl AssemblyBuilder {
    pub fn add(&mut self, face: Face) {
        self.loose.push(face);
    }

    /// Adds an instance, or a copy of its own if the placement would change the part's shape.
    pub fn place(&mut self, part: &Arc<Part>, placement: DAffine3, label: Label) -> Result<()> {
        if !is_similarity(&placement) {
            return self.place(&Arc::new(part.transformed(&placement)?), DAffine3::IDENTITY, label);
        }
        Self::check(part, &placement)?;
        self.close_loose();
        let next = self.parts.len();
        let number = *self.numbers.entry(Arc::as_ptr(part).addr()).or_insert(next);
        self.parts.extend((number == next).then(|| part.clone()));
        self.placements.push((number, placement, label));
        Ok(())
    }

    /// Refuses a placement that takes a part out of the range of numbers.
    pub fn check(part: &Part, placement: &DAffine3) -> Result<()> {
        let Aabb { min, max } = part.hull.transformed(placement);
        let scales = 1.0 / MAGNITUDE..=MAGNITUDE;
        if min.abs().max(max.abs()).cmple(DVec3::splat(MAGNITUDE)).all()
            && scales.contains(&placement.x_axis.length())
        {
            return Ok(());
        }
        Err(Error::input(format!("a placement must keep coordinates and scales within {MAGNITUDE:e}")))
    }

    /// Adds every instance of another assembly, moved by `transform`.
    pub fn include(&mut self, other: &Assembly, transform: DAffine3) -> Result<()> {
        let renumbered = self.labels.append(&other.labels);
        other.instances.iter().try_for_each(|instance| {
            self.place(
                &other.parts[instance.part],
                transform * instance.placement,
                renumbered(instance.label),
            )
        })
    }

    fn close_loose(&mut self) {
        if !self.loose.is_empty() {
            self.placements.push((self.parts.len(), DAffine3::IDENTITY, Label::default()));
            self.parts.push(Arc::new(Part::new(std::mem::take(&mut self.loose))));
        }
    }

    pub fn finish(mut self) -> Assembly {
        self.close_loose();
        let placements = self.placements.iter().map(|&(part, placement, _)| (part, placement));
        Assembly::new(self.parts, placements)
            .labelled(self.labels.into(), self.placements.iter().map(|own| own.2))
    }
}
