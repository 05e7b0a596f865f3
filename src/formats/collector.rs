//! What every reader fills: patches within the limits, their groups, and an account of the rest.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use glam::DAffine3;

use super::choice::{Subset, chosen};
use super::format::{Format, ReadOptions};
use crate::brep::face_budget::FaceBudget;
use crate::brep::face_builder::{BuiltFace, FaceBuilder, check_segment_count};
use crate::geometry::spline::{Direction, Spline};
use crate::geometry::surface::Surface;
use crate::geometry::view_hints::ViewHints;
use crate::io::words::counted;
use crate::limits::{
    CONTROL_POINTS, GROUPS_OF_A_PATCH, INSTANCES, NAMES, PARAMETRIC_DEGREE, PATCHES, PLACED_PATCHES,
    STRING_BYTES,
};
use crate::topology::assembly::{Assembly, AssemblyBuilder, Part, is_similarity};
use crate::topology::face::Face;
use crate::topology::labels::{Label, Labels};
use crate::{Error, Result};

/// Refuses a degree before any count is computed from it.
pub(super) fn check_degree(degree: usize) -> Result<usize> {
    if !(1..=PARAMETRIC_DEGREE).contains(&degree) {
        return Err(Error::input(format!("a degree must be from 1 to {PARAMETRIC_DEGREE}, not {degree}")));
    }
    Ok(degree)
}

/// A group name's number in a [`Collector`].
pub(super) type Group = usize;

/// What a file holds.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Contents {
    pub format: Format,
    pub view_hints: ViewHints,
    pub assembly: Arc<Assembly>,
    pub groups: Vec<(String, Vec<usize>)>,
    pub warnings: Vec<String>,
    /// The other files that this one includes.
    pub archives: Vec<PathBuf>,
}

pub(super) struct Collector {
    /// For building trimmed faces from edges in space.
    pub face_budget: Arc<FaceBudget>,
    format: Format,
    /// The axis that is up by the format's custom.
    pub up_axis: Option<usize>,
    /// What the file itself says of that, and its camera.
    pub view_hints: Option<ViewHints>,
    /// The other files that were read.
    pub archives: Vec<PathBuf>,
    /// The other file that is being read, which warnings must name.
    pub current_file: Option<PathBuf>,
    /// Whether something was left out that is worth reading if the file has nothing else.
    pub has_passed_over: bool,
    /// Whether the file has nothing else, and is being read again for that.
    pub is_last_resort: bool,
    /// The bodies that were left out as hidden.
    hidden: usize,
    options: ReadOptions,
    builder: AssemblyBuilder,
    /// The faces that are numbered after all others, with their groups.
    last: Vec<(Face, Vec<Group>)>,
    /// The patches drawn so far.
    patches: usize,
    /// Patches and control points reserved so far.
    reserved: (usize, usize),
    names: HashMap<String, Group>,
    members: HashMap<Group, Vec<usize>>,
    skipped: Vec<(&'static str, usize)>,
    /// Curves and wireframes, which are reported only if the file has no faces.
    guides: Vec<&'static str>,
    trimmed: usize,
    bad_faces: usize,
    /// The number of instances placed so far, and of the entries that they have added to groups.
    placed: (usize, usize),
    warnings: Vec<String>,
}

impl Collector {
    pub fn new(format: Format, options: &ReadOptions) -> Self {
        Self {
            face_budget: Arc::default(),
            format,
            up_axis: match format {
                Format::Obj => Some(1),
                Format::GoTools | Format::Step | Format::Iges => Some(2),
                _ => None,
            },
            view_hints: None,
            current_file: None,
            has_passed_over: false,
            is_last_resort: false,
            hidden: 0,
            options: options.clone(),
            builder: AssemblyBuilder::default(),
            last: Vec::new(),
            patches: 0,
            reserved: (0, 0),
            names: HashMap::new(),
            members: HashMap::new(),
            skipped: Vec::new(),
            guides: Vec::new(),
            trimmed: 0,
            bad_faces: 0,
            placed: (0, 0),
            warnings: Vec::new(),
            archives: Vec::new(),
        }
    }

    pub fn with_hidden_as_last_resort(self) -> Self {
        Self { is_last_resort: true, ..self }
    }

    /// Whether a body that the file hides is read all the same.
    pub fn keeps_hidden(&mut self) -> bool {
        if self.is_last_resort && !self.options.hidden {
            self.warn("the file has nothing but hidden bodies, so those are read");
        }
        self.options.hidden || self.is_last_resort
    }

    /// Counts bodies that were left out as hidden.
    pub fn hide(&mut self, bodies: usize) {
        self.hidden = self.hidden.saturating_add(bodies);
        self.has_passed_over |= bodies > 0;
    }

    pub fn opens_other_files(&self) -> bool {
        !self.options.no_external
    }

    pub fn ignores_trims(&self) -> bool {
        self.options.ignore_trims
    }

    pub fn labels(&mut self) -> &mut Labels {
        &mut self.builder.labels
    }

    pub fn count(&self) -> usize {
        self.patches
    }

    pub fn is_empty(&self) -> bool {
        self.patches == 0 && self.last.is_empty()
    }

    /// Whether `patches` more patches, of `points_each` control points, would be within the limits.
    pub fn check_room(&self, patches: usize, points_each: usize) -> Result<()> {
        let total = self.reserved.0.saturating_add(patches);
        if total > PATCHES {
            return Err(Error::input(format!("{total} patches are more than the limit of {PATCHES}")));
        }
        let total = self.reserved.1.saturating_add(patches.saturating_mul(points_each));
        if total > CONTROL_POINTS {
            return Err(Error::input(format!(
                "{total} Bezier control points are more than the limit of {CONTROL_POINTS}"
            )));
        }
        Ok(())
    }

    /// Counts a surface against the limits, whether or not it is ever drawn.
    pub fn charge(&mut self, surface: &Surface) -> Result<()> {
        let patches = surface.span_count();
        let points_each = surface.shape().count();
        self.check_room(patches, points_each)?;
        self.reserved = (self.reserved.0 + patches, self.reserved.1 + patches * points_each);
        Ok(())
    }

    /// Counts a face's surface against the limits, and checks its trim.
    fn charge_face(&mut self, face: &Face) -> Result<()> {
        check_segment_count(face.trim.as_ref().map_or(0, |trim| trim.segments.len()))?;
        self.charge(&face.surface)
    }

    /// Counts the control points of a trim against the limits.
    pub fn charge_trim(&mut self, points: usize) -> Result<()> {
        self.reserved.1 = self.reserved.1.saturating_add(points);
        self.check_room(0, 0)
    }

    /// As [`Collector::group`], where nothing else limits the number of names.
    pub fn named(&mut self, name: &str) -> Result<Group> {
        if self.names.len() > NAMES || name.len() > STRING_BYTES {
            return Err(Error::input(format!(
                "the names are beyond the limit of {NAMES}, or of {} MiB each",
                STRING_BYTES >> 20
            )));
        }
        Ok(self.group(name))
    }

    pub fn group(&mut self, name: &str) -> Group {
        let next = self.names.len();
        *self.names.entry(name.to_owned()).or_insert(next)
    }

    pub fn check_groups(groups: &[Group]) -> Result<()> {
        if groups.len() > GROUPS_OF_A_PATCH {
            return Err(Error::input(format!(
                "a patch is in more groups than the limit of {GROUPS_OF_A_PATCH}"
            )));
        }
        Ok(())
    }

    pub fn add(&mut self, face: Face, groups: &[Group]) -> Result<()> {
        self.charge_face(&face)?;
        self.draw(face.surface.span_count(), groups);
        self.builder.add(face);
        Ok(())
    }

    /// Adds a face whose patches come after those of all that [`Collector::add`] is given.
    pub fn add_last(&mut self, face: Face, groups: &[Group]) -> Result<()> {
        self.charge_face(&face).map(|()| self.last.push((face, groups.to_vec())))
    }

    /// Numbers so many more patches, and puts them into groups.
    fn draw(&mut self, count: usize, groups: &[Group]) {
        let patches = self.patches..self.patches + count;
        for &group in groups {
            let members = self.members.entry(group).or_default();
            if members.last().is_none_or(|&last| last < patches.start) {
                members.extend(patches.clone());
            }
        }
        self.patches = patches.end;
    }

    /// Builds faces that may share edges. `blame` names the place in the file of the builder with some number. Those
    /// that are skipped have none.
    pub fn build(
        &mut self,
        builders: &[FaceBuilder],
        blame: impl Fn(usize, Error) -> Error,
    ) -> Result<Vec<Option<Face>>> {
        let built = self.try_building(builders)?;
        self.accept(builders, built, blame)
    }

    /// Builds faces, if they will be within the limits, and reports nothing yet.
    pub fn try_building(&self, builders: &[FaceBuilder]) -> Result<Vec<Result<BuiltFace>>> {
        self.check_room(builders.len(), 0)?;
        let built = FaceBuilder::build_all(builders, self.options.ignore_trims, &self.face_budget);
        // Which faces fail at that limit depends on their order, so none of them may just be skipped.
        self.face_budget.spend(0).map(|()| built)
    }

    /// Reports the errors and warnings of faces that were built, as [`Collector::build`] does.
    pub fn accept(
        &mut self,
        builders: &[FaceBuilder],
        built: Vec<Result<BuiltFace>>,
        blame: impl Fn(usize, Error) -> Error,
    ) -> Result<Vec<Option<Face>>> {
        let mut faces = Vec::with_capacity(builders.len());
        for (number, built) in built.into_iter().enumerate() {
            self.trimmed += usize::from(self.options.ignore_trims && builders[number].can_be_whole());
            let built = self.unless_bad(built.map_err(|error| blame(number, error)))?;
            for warning in built.iter().flat_map(|built| &built.warnings) {
                self.warn(blame(number, Error::input(warning)).to_string());
            }
            faces.push(built.map(|built| built.face));
        }
        Ok(faces)
    }

    /// Passes on the result of reading a face. With `skip_bad_faces`, an error becomes a warning and `None`.
    pub fn unless_bad<T>(&mut self, made: Result<T>) -> Result<Option<T>> {
        match made {
            Err(error) if self.options.skip_bad_faces => {
                self.bad_faces += 1;
                self.warn(format!("skipped a face: {error}"));
                Ok(None)
            }
            made => {
                made.map(Some).map_err(|error| error.advising("--skip-bad-faces goes on without the face"))
            }
        }
    }

    /// A part of these faces, counted against the limits; none if there are no faces.
    pub fn part(&mut self, name: &str, faces: Vec<Face>) -> Result<Option<Arc<Part>>> {
        faces.iter().try_for_each(|face| self.charge(&face.surface))?;
        Ok((!faces.is_empty()).then(|| Arc::new(Part::new(faces).named(name))))
    }

    /// Draws an instance of a part.
    pub fn place(
        &mut self,
        part: &Arc<Part>,
        placement: DAffine3,
        groups: &[Group],
        label: Label,
    ) -> Result<()> {
        self.placed = (self.placed.0 + 1, self.placed.1 + groups.len() * part.patch_count());
        if self.placed.0 > INSTANCES || self.patches + part.patch_count() > PLACED_PATCHES {
            return Err(Error::input(format!(
                "the parts are placed beyond the limit of {INSTANCES} instances or {PLACED_PATCHES} patches"
            )));
        }
        if !is_similarity(&placement) {
            part.faces.iter().try_for_each(|face| self.charge(&face.surface))?;
        }
        // The last group is the part's own. Those of the assemblies around it are given up first.
        let first = if self.placed.1 > PLACED_PATCHES { groups.len().saturating_sub(1) } else { 0 };
        self.draw(part.patch_count(), &groups[first..]);
        self.builder.place(part, placement, label)
    }

    /// A spline's surfaces, if they are within the limits.
    pub fn surfaces(&self, spline: &Spline) -> Result<Vec<Surface>> {
        self.check_spline(spline).and_then(|()| spline.surfaces())
    }

    pub fn check_spline(&self, spline: &Spline) -> Result<()> {
        self.check_room(spline.spans()[0].saturating_mul(spline.spans()[1]), spline.shape().count())
    }

    pub fn add_spline(&mut self, spline: &Spline, groups: &[Group]) -> Result<()> {
        self.surfaces(spline)?.into_iter().try_for_each(|surface| self.add(surface.into(), groups))
    }

    /// As [`Direction::b_spline`], with the warning of [`Collector::check_range`].
    pub fn b_spline(&mut self, degree: usize, knots: &[f64], range: [f64; 2]) -> Result<Direction> {
        let direction = Direction::b_spline(degree, knots.to_vec(), range)?;
        self.check_range(&knots[degree..knots.len() - degree], range);
        Ok(direction)
    }

    /// Warns if a range reaches beyond `breaks`, where a spline is not defined.
    pub fn check_range(&mut self, breaks: &[f64], [from, to]: [f64; 2]) {
        // Files that print six digits overshoot by less than this fraction of the range.
        const ROUNDING: f64 = 1e-4;
        if let [start, .., end] = breaks
            && (start - from).max(to - end) > ROUNDING * (end - start)
        {
            self.warn("a surface's parameter range reaches beyond its knots, and is cut to them");
        }
    }

    /// Counts geometry that is not a patch. `noun` is singular.
    pub fn skip(&mut self, noun: &'static str, count: usize) {
        match self.skipped.iter_mut().find(|(known, _)| *known == noun) {
            Some((_, total)) => *total = total.saturating_add(count),
            None => self.skipped.push((noun, count)),
        }
    }

    /// Counts what CAD files keep beside their faces, such as a sketch.
    pub fn skip_quietly(&mut self, noun: &'static str) {
        self.guides.push(noun);
    }

    /// Whether a trimmed surface is to keep its trim. One that is not is counted.
    pub fn keeps_trim(&mut self) -> bool {
        self.trimmed += usize::from(self.options.ignore_trims);
        !self.options.ignore_trims
    }

    /// Adds a warning, once.
    pub fn warn(&mut self, warning: impl Into<String>) {
        const MOST: usize = 20;
        let warning = match &self.current_file {
            Some(file) => format!("in {}: {}", file.display(), warning.into()),
            None => warning.into(),
        };
        match self.warnings.len() {
            _ if self.warnings.contains(&warning) => {}
            ..MOST => self.warnings.push(warning),
            MOST => self.warnings.push("further warnings are not shown".into()),
            _ => {}
        }
    }

    pub fn finish(mut self) -> Result<Contents> {
        for (face, groups) in std::mem::take(&mut self.last) {
            self.draw(face.surface.span_count(), &groups);
            self.builder.add(face);
        }
        self.options.check()?;
        let Self { format, up_axis, .. } = self;
        if self.patches == 0 {
            std::mem::take(&mut self.guides).into_iter().for_each(|noun| self.skip(noun, 1));
        }
        let others: Vec<String> = self.skipped.iter().map(|&(noun, count)| counted(count, noun)).collect();
        let others = others.join(", ");
        if self.patches == 0 {
            let holds = if others.is_empty() { others } else { format!(", only {others}") };
            let wanted = if matches!(format, Format::Step | Format::Iges) {
                "faces or surfaces"
            } else {
                "patches or spline surfaces"
            };
            let cause = format!("this {} file holds no {wanted}{holds}", format.name());
            self.warnings.insert(0, cause);
            return Err(Error::input(self.warnings.join("; ")));
        }
        if !others.is_empty() {
            self.warnings.push(format!("left out what is not a patch: {others}"));
        }
        if self.hidden > 0 {
            let bodies =
                if self.hidden == 1 { "body; --hidden keeps it" } else { "bodies; --hidden keeps them" };
            self.warnings.push(format!("left out {} hidden {bodies}", self.hidden));
        }
        if self.bad_faces > 0 {
            self.warnings
                .push(format!("skipped {} that could not be built", counted(self.bad_faces, "face")));
        }
        if self.trimmed > 0 {
            self.warnings.push(format!("ignored the trims of {}", counted(self.trimmed, "trimmed surface")));
        }
        let mut groups: Vec<_> = (self.names.into_iter())
            .filter_map(|(name, group)| Some((group, name, self.members.remove(&group)?)))
            .collect();
        groups.sort_by_key(|(group, _, members)| (members[0], *group));
        let mut groups: Vec<_> = groups.into_iter().map(|(_, name, members)| (name, members)).collect();
        let mut assembly = self.builder.finish();
        let ReadOptions { only, exclude, .. } = &self.options;
        if !(only.is_empty() && exclude.is_empty()) {
            let subset = Subset::new(&assembly, &chosen(&assembly, &groups, only, exclude)?)?;
            groups = subset.groups(&groups);
            assembly = subset.assembly;
        }
        Ok(Contents {
            format,
            view_hints: self.view_hints.unwrap_or(ViewHints { up_axis, ..ViewHints::default() }),
            assembly: Arc::new(assembly.welded(self.options.close_gaps)),
            groups,
            warnings: self.warnings,
            archives: self.archives,
        })
    }
}
