//! IGES 5.
//!
//! `cards.rs` and `entity.rs` are the syntax. `survey.rs` finds the entities that nothing else is made of, and this
//! file walks down from those through groups, subfigures and arrays. `faces.rs` and `solids.rs` describe the faces to
//! `brep`, from what `surfaces.rs` and `curves.rs` read. The result is a `Tree`.

mod arrays;
mod cards;
mod curves;
mod entity;
mod faces;
mod solids;
mod surfaces;
mod survey;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use glam::{DAffine3, DVec3};

pub(super) use self::cards::{Cards, is_iges};
use self::curves::Source;
use self::entity::{Entity, Entry};
use self::faces::{AGREEMENT, Reading};
use self::solids::Lists;
use self::surfaces::SURFACES;
use self::survey::{Survey, is_group, list};
use super::collector::{Collector, Group};
use super::external::{CadFile, CadReader};
use super::tree::{FaceOrigin, Link, Node, Overrides, Style, Tree, too_large};
use crate::brep::face_builder::{BuiltFace, FaceBuilder};
use crate::io::words::{counted, quoted};
use crate::limits::INSTANCES;
use crate::topology::face::Face;
use crate::topology::labels::Srgb;
use crate::{Error, Result};

/// Solids, shells and their faces; instances and assemblies of solids; instances of subfigures, of network subfigures,
/// arrays, and references to other files.
const PLACED: [i32; 10] = [186, 514, 510, 430, 184, 408, 420, 412, 414, 416];

/// Constructive solids, which are not read.
const UNREAD: [i32; 10] = [150, 152, 154, 156, 158, 160, 162, 164, 168, 180];

pub(super) fn read(file: &Cards, from: CadFile, cad: &mut CadReader) -> Result<Rc<Tree>> {
    let source = Source { file, budget: cad.budget };
    let keeps_hidden =
        file.entries().any(|(_, entry)| is_group(entry) && entry.is_blanked) && cad.out.keeps_hidden();
    let survey = Survey::new(source, keeps_hidden)?;
    let unit = DAffine3::from_scale(DVec3::splat(file.unit));
    let mut reader = Reader { source, from, unit, cad, survey, trees: HashMap::new(), links: 0 };
    let tree = match from.wanted {
        None => reader.whole_file()?,
        Some(name) => reader.exported(name)?,
    };
    file.notes.take().into_iter().for_each(|note| cad.out.warn(note));
    Ok(tree)
}

struct Reader<'a, 'b> {
    source: Source<'a>,
    from: CadFile<'a>,
    /// From the file's unit to millimetres.
    unit: DAffine3,
    cad: &'a mut CadReader<'b>,
    survey: Survey,
    trees: HashMap<usize, Rc<Tree>>,
    /// The number of copies that arrays have made.
    links: usize,
}

/// Where a face came from.
#[derive(Clone, Copy)]
struct Place {
    number: usize,
    line: usize,
    /// For a loose face, what the groups around it do to it, and the unit.
    transform: Option<DAffine3>,
    has_own_color: bool,
}

/// What some entities draw.
#[derive(Default)]
struct Members {
    builders: Vec<FaceBuilder>,
    /// For each builder.
    places: Vec<Place>,
    /// The warnings for some of the builders.
    warnings: HashMap<usize, Vec<&'static str>>,
    links: Vec<Link>,
    hidden: usize,
    /// The entities so far, each with its transform. One that two groups list is drawn once.
    seen: HashSet<(usize, [u64; 12])>,
}

fn of_face(number: usize, line: usize, error: Error) -> Error {
    if error.line().is_some_and(|own| own != line) {
        error.about(format_args!("the face D{number}, on line {line}"))
    } else {
        error.about(format_args!("the face D{number}")).at_line(line)
    }
}

fn is_face(entry: &Entry) -> bool {
    let is_unbounded = matches!((entry.kind, entry.form), (108, ..=0) | (190 | 192 | 194, _));
    matches!(entry.kind, 143 | 144) || SURFACES.contains(&entry.kind) && !is_unbounded
}

impl Reader<'_, '_> {
    fn whole_file(&mut self) -> Result<Rc<Tree>> {
        let file = self.source.file;
        let is_root = |number: &usize| !self.survey.used.contains(number);
        let (definitions, roots): (Vec<usize>, Vec<usize>) = (file.entries().map(|(number, _)| number))
            .filter(is_root)
            .partition(|&number| file.entry(number).is_some_and(|entry| matches!(entry.kind, 308 | 320)));
        let mut members = Members::default();
        self.add_members(&roots, DAffine3::IDENTITY, false, &mut members)?;
        let mut unplaced = 0;
        for definition in definitions.into_iter().filter_map(|number| file.entity(number).ok()) {
            let draws = |&member: &usize| {
                file.entry(member).is_some_and(|own| is_face(own) || PLACED.contains(&own.kind))
            };
            if list(&definition, 3, 4, 1).iter().any(draws) {
                unplaced += 1;
                if self.cad.out.is_last_resort {
                    members.links.push(self.link(&definition)?);
                }
            }
        }
        if unplaced > 0 {
            let fate = if self.cad.out.is_last_resort { "read" } else { "left out" };
            self.cad.out.warn(format!("{fate} {} that nothing places", counted(unplaced, "subfigure")));
            self.cad.out.has_passed_over |= members.hidden == 0;
        }
        if !self.from.is_main {
            return self.tree_of("", 0, members);
        }
        // The loose faces of the main file are in no part, and each may have names of its own.
        for (face, place) in self.build(&mut members)?.into_iter().zip(&members.places) {
            let mut names = self.survey.group_names.remove(&place.number).unwrap_or_default();
            names.extend(file.entity(place.number).ok().and_then(|entity| self.source.name(&entity)));
            let groups: Vec<Group> = names.iter().map(|name| self.cad.out.group(name)).collect();
            Collector::check_groups(&groups)?;
            face.map(|face| self.cad.out.add(face, &groups)).transpose()?;
        }
        Tree::new("", Node { links: members.links, hidden: members.hidden, ..Node::default() })
    }

    /// The definition that another file asks for.
    fn exported(&mut self, name: &str) -> Result<Rc<Tree>> {
        let mut node = Node::default();
        match self.survey.exported.get(name) {
            Some(&number) => node.links.push(self.link(&self.source.file.entity(number)?)?),
            None => {
                self.cad.out.warn(format!("left out the part {}, which is not in this file", quoted(name)))
            }
        }
        Tree::new("", node)
    }

    /// Adds what some entities draw, moved by `outer` in the file's unit. `is_listed` if another entity lists them.
    fn add_members(
        &mut self,
        numbers: &[usize],
        outer: DAffine3,
        is_listed: bool,
        members: &mut Members,
    ) -> Result<()> {
        let Source { file, budget } = self.source;
        budget.spend(numbers.len())?;
        // Some writers blank whatever is subordinate, and mean nothing by it.
        let is_blanked = |&number: &usize| file.entry(number).is_some_and(|entry| entry.is_blanked);
        let heeds_blanks = !(is_listed && numbers.iter().all(is_blanked));
        for &number in numbers {
            let Some(entry) = file.entry(number) else {
                self.cad.out.unless_bad(file.entity(number))?;
                continue;
            };
            let is_placed_group = self.survey.placed_groups.contains(&number);
            if matches!(entry.kind, 100 | 102 | 104 | 110 | 112 | 126) && !matches!(entry.purpose, 1 | 5 | 6)
            {
                self.cad.out.skip_quietly("curve");
            }
            let draws = is_face(entry)
                || is_placed_group
                || PLACED.contains(&entry.kind)
                || UNREAD.contains(&entry.kind);
            if !draws || !members.seen.insert((number, outer.to_cols_array().map(f64::to_bits))) {
                continue;
            }
            match entry.purpose {
                1 | 5 => continue,
                6 => {
                    self.cad.out.skip("construction surface", 1);
                    continue;
                }
                _ if entry.is_blanked && heeds_blanks && !self.cad.out.keeps_hidden() => {
                    members.hidden += 1;
                    continue;
                }
                _ => {}
            }
            let Some(entity) = self.cad.out.unless_bad(file.entity(number))? else { continue };
            if is_placed_group {
                let transform = outer * self.source.matrix(&entity)?;
                let added =
                    budget.nested(|| self.add_members(&list(&entity, 1, 2, 1), transform, true, members));
                added.map_err(|error| entity.blame(error))?;
            } else if PLACED.contains(&entry.kind) {
                let link = self.link(&entity)?;
                members.links.push(Link { placement: self.in_millimetres(outer) * link.placement, ..link });
            } else {
                self.add_face(&entity, self.unit * outer, members)?;
            }
        }
        Ok(())
    }

    fn in_millimetres(&self, placement: DAffine3) -> DAffine3 {
        DAffine3 { translation: placement.translation * self.source.file.unit, ..placement }
    }

    fn read_face(&self, entity: &Entity, transform: &DAffine3, reading: Reading) -> Result<faces::ReadFace> {
        let holes = self.survey.holes.get(&entity.number).map_or(&[][..], Vec::as_slice);
        self.source.face(entity, holes, transform, reading)
    }

    fn add_face(&mut self, entity: &Entity, transform: DAffine3, members: &mut Members) -> Result<()> {
        let source = self.source;
        let face = self.read_face(entity, &transform, Reading::First).or_else(|error| {
            let other = self.read_face(entity, &transform, Reading::Second).map_err(|_| error)?;
            Ok(faces::ReadFace { warnings: vec![OTHER_READING], ..other })
        });
        source.budget.spend(1)?;
        let face = face.map_err(|error| of_face(entity.number, entity.line, error));
        let Some(face) = self.cad.out.unless_bad(face)? else { return Ok(()) };
        let of_surface = || {
            let at = [144, 143].iter().position(|&kind| kind == entity.kind())?;
            source.color(&source.file.follow(entity, 1 + at).ok()?)
        };
        let color = source.color(entity).or_else(of_surface).or(self
            .survey
            .group_colors
            .get(&entity.number)
            .copied());
        members.warnings.insert(members.builders.len(), face.warnings);
        members.builders.push(FaceBuilder { color, ..face.builder });
        let has_own_color = color.is_some();
        members.places.push(Place {
            number: entity.number,
            line: entity.line,
            transform: Some(transform),
            has_own_color,
        });
        self.cad.out.check_room(members.builders.len(), 0)
    }

    /// Builds faces. One that fails, or whose curves are far off its surface, is tried by its other curves.
    fn build(&mut self, members: &mut Members) -> Result<Vec<Option<Face>>> {
        const FAR_NARROWER: f64 = 10.0;
        let mut built = self.cad.out.try_building(&members.builders)?;
        for (k, place) in members.places.iter().enumerate() {
            let mut warnings = members.warnings.remove(&k).unwrap_or_default();
            let gap = BuiltFace::gap(&built[k]);
            if gap > AGREEMENT * FaceBuilder::hull_of(&members.builders[k..=k]).diagonal()
                && let Some(transform) = &place.transform
                && let Ok(other) =
                    self.read_face(&self.source.file.entity(place.number)?, transform, Reading::Second)
            {
                let builder = FaceBuilder { color: members.builders[k].color, ..other.builder };
                let other = self.cad.out.try_building(&[builder])?.remove(0);
                if FAR_NARROWER * BuiltFace::gap(&other) < gap {
                    built[k] = other;
                    warnings = vec![OTHER_READING];
                }
            }
            built[k]
                .iter_mut()
                .for_each(|own| own.warnings.extend(warnings.iter().map(|&text| text.to_owned())));
        }
        let blame = |k: usize, error| of_face(members.places[k].number, members.places[k].line, error);
        self.cad.out.accept(&members.builders, built, blame)
    }

    /// `body` is the solid or the shell that the faces are in, or 0 for loose ones.
    fn tree_of(&mut self, name: &str, body: usize, mut members: Members) -> Result<Rc<Tree>> {
        let origin = |place: &Place| {
            let face = place.number as u64;
            FaceOrigin {
                face,
                body: if body == 0 { face } else { body as u64 },
                has_own_color: place.has_own_color,
            }
        };
        let built = self.build(&mut members)?.into_iter().zip(&members.places);
        let (faces, origins) = built.filter_map(|(face, place)| Some((face?, origin(place)))).unzip();
        let part = self.cad.out.part(name, faces)?;
        Tree::new(
            name,
            Node { part, origins, links: members.links, hidden: members.hidden, ..Node::default() },
        )
    }

    /// A body, an instance, or what an array repeats, where it stands.
    fn link(&mut self, entity: &Entity) -> Result<Link> {
        let source = self.source;
        let mut read = || {
            let scale = |at: usize, default: f64| if entity.has(at) { entity.real(at) } else { Ok(default) };
            let (inner, placement) = match entity.kind() {
                408 | 420 => {
                    let definition = source.follow(entity, 1)?;
                    if !matches!(definition.kind(), 308 | 320 | 416) {
                        return Err(definition.unexpected("a subfigure"));
                    }
                    let x = scale(5, 1.0)?;
                    let scale = if entity.kind() == 408 {
                        DVec3::splat(x)
                    } else {
                        DVec3::new(x, scale(6, x)?, scale(7, x)?)
                    };
                    let placement = source.matrix(entity)?
                        * DAffine3::from_translation(entity.point(2)?)
                        * DAffine3::from_scale(scale)
                        * source.matrix(&definition)?;
                    (definition, placement)
                }
                kind => {
                    // A face or a group has its matrix applied where it is read.
                    let is_placed = PLACED.contains(&kind) || matches!(kind, 308 | 320);
                    let matrix = if is_placed { source.matrix(entity)? } else { DAffine3::IDENTITY };
                    let link = Link::new(self.tree(entity)?, self.in_millimetres(matrix));
                    let color = self.survey.group_colors.get(&entity.number).copied();
                    let own_color = source.color(entity);
                    let color = if matches!(kind, 186 | 510 | 514) {
                        color.filter(|_| own_color.is_none())
                    } else {
                        own_color.or(color)
                    };
                    return Ok(Link {
                        overrides: colored(color),
                        is_late: matches!(kind, 412..=416),
                        ..link
                    });
                }
            };
            let designator =
                Some(entity.text(9).to_owned()).filter(|name| entity.kind() == 420 && !name.is_empty());
            let name = source.name(entity).or(designator).unwrap_or_else(|| entity.entry.label.clone());
            let overrides =
                colored(source.color(entity).or(self.survey.group_colors.get(&entity.number).copied()));
            Ok(Link {
                name: name.into(),
                overrides,
                ..Link::new(self.tree(&inner)?, self.in_millimetres(placement))
            })
        };
        source
            .budget
            .nested(&mut read)
            .map_err(|error| if error.file().is_some() { error } else { entity.blame(error) })
    }

    /// What an entity draws, before its own matrix if it is one of the [`PLACED`] or a definition.
    fn tree(&mut self, entity: &Entity) -> Result<Rc<Tree>> {
        if let Some(tree) = self.trees.get(&entity.number) {
            return Ok(tree.clone());
        }
        let source = self.source;
        let mut members = Members::default();
        let mut name = source.name(entity).unwrap_or_else(|| entity.entry.label.clone());
        let mut body = 0;
        match entity.kind() {
            308 | 320 => {
                name = entity.text(2).to_owned();
                let numbers =
                    (0..entity.count(3)?).map(|k| entity.count(4 + k)).collect::<Result<Vec<_>>>()?;
                self.add_members(&numbers, DAffine3::IDENTITY, true, &mut members)?;
            }
            430 => members.links.push(self.link(&source.follow(entity, 1)?)?),
            184 => {
                let count = entity.count(1)?;
                for at in 2..2 + count {
                    let link = self.link(&source.follow(entity, at)?)?;
                    let matrix = entity
                        .has(at + count)
                        .then(|| source.transformation(&source.follow(entity, at + count)?));
                    let matrix = self.in_millimetres(matrix.transpose()?.unwrap_or_default());
                    members.links.push(Link { placement: matrix * link.placement, ..link });
                }
            }
            412 | 414 => {
                let base = self.link(&source.follow(entity, 1)?)?;
                for placement in
                    arrays::placements(entity, INSTANCES.checked_sub(self.links).ok_or_else(too_large)?)?
                {
                    let copy = Link::new(base.tree.clone(), self.in_millimetres(placement) * base.placement);
                    members.links.push(Link {
                        name: base.name.clone(),
                        overrides: base.overrides.clone(),
                        ..copy
                    });
                }
                self.links += members.links.len();
            }
            416 => members.links.extend(self.external(entity)?),
            186 | 514 | 510 => {
                body = entity.number;
                self.add_body(entity, None, false, &mut Lists::new(source, self.unit), &mut members)?;
            }
            _ => self.add_members(&[entity.number], DAffine3::IDENTITY, true, &mut members)?,
        }
        let tree = self.tree_of(&name, body, members)?;
        Ok(self.trees.entry(entity.number).or_insert(tree).clone())
    }

    /// What an external reference (416) names: a whole file, or one definition in it.
    fn external(&mut self, entity: &Entity) -> Result<Option<Link>> {
        let wanted = match entity.entry.form {
            1 => None,
            0 | 2 => Some(entity.text(2)),
            _ => {
                self.cad
                    .out
                    .warn(format!("left out the part {}, which is in a library", quoted(entity.text(1))));
                return Ok(None);
            }
        };
        let tree = self.cad.external(&[entity.text(1).to_owned()], self.from, wanted)?;
        Ok(tree.map(|tree| Link::new(tree, DAffine3::IDENTITY)))
    }

    /// Adds the faces of a solid, a shell or a face, with the colour and the turn that they inherit.
    fn add_body(
        &mut self,
        entity: &Entity,
        color: Option<Srgb>,
        is_turned: bool,
        lists: &mut Lists,
        members: &mut Members,
    ) -> Result<()> {
        let source = self.source;
        let own_color = source.color(entity);
        let count = |at: usize| entity.count(at).map(|count| count.min(entity.fields.len()));
        let (places, inner): (Vec<usize>, _) = match entity.kind() {
            186 => ([1].into_iter().chain((0..count(3)?).map(|k| 4 + 2 * k)).collect(), 514),
            514 => ((0..count(1)?).map(|k| 2 + 2 * k).collect(), 510),
            _ => {
                let builder = lists.face(entity).map_err(|error| of_face(entity.number, entity.line, error));
                source.budget.spend(1)?;
                let Some(builder) = self.cad.out.unless_bad(builder)? else { return Ok(()) };
                let builder = if is_turned { builder.turned() } else { builder };
                let own_color = own_color.or_else(|| source.color(&source.follow(entity, 1).ok()?));
                members.builders.push(FaceBuilder { color: own_color.or(color), shell: Some(0), ..builder });
                let has_own_color = own_color.is_some() && own_color != color;
                members.places.push(Place {
                    number: entity.number,
                    line: entity.line,
                    transform: None,
                    has_own_color,
                });
                return self.cad.out.check_room(members.builders.len(), 0);
            }
        };
        for at in places {
            let member = source.follow(entity, at)?.of_kind(inner, "a shell or a face")?;
            self.add_body(&member, own_color.or(color), is_turned == entity.has(at + 1), lists, members)?;
        }
        Ok(())
    }
}

const OTHER_READING: &str =
    "the curves that the file prefers make no face on its surface, so its others are used";

/// The overrides that give an instance a colour.
fn colored(color: Option<Srgb>) -> Option<Rc<Overrides>> {
    color.map(|color| {
        Rc::new(Overrides {
            own: vec![Style { color: Some(color), ..Style::default() }],
            ..Overrides::default()
        })
    })
}
