//! STEP (ISO 10303) in AP203, AP214 and AP242.
//!
//! `exchange.rs`, `entity.rs` and `strings.rs` are the syntax. `products.rs` finds the assembly's structure,
//! `styles.rs` its colours, and `documents.rs` the parts in other files. For each product, `faces.rs` walks the bodies,
//! with `edges.rs`, `meshes.rs` and `geometry.rs` for what they are made of. `part.rs` has `brep` build the faces,
//! which `validation.rs` holds against the file's own areas and volumes. The result is a `Tree`.

mod curves;
mod documents;
mod edges;
mod entity;
mod exchange;
mod faces;
mod geometry;
mod meshes;
mod part;
mod products;
mod space;
mod splines;
mod strings;
mod styles;
mod surfaces;
mod validation;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use glam::DAffine3;

use self::documents::Reference;
pub(super) use self::exchange::{Exchange, is_step};
use self::faces::{BODIES, FACES, Items, is_closed, is_mesh_body};
use self::geometry::Geometry;
use self::part::{Inherited, PendingPart};
use self::products::{Products, Shape};
use self::space::Space;
use self::styles::Styles;
use self::validation::Stated;
use super::external::{CadFile, CadReader};
use super::tree::{Link, Node, Style, Tree};
use crate::io::words::counted;
use crate::{Error, Result};

pub(super) fn read(file: &Exchange, source: CadFile, reader: &mut CadReader) -> Result<Rc<Tree>> {
    let products = Products::new(file)?;
    let mut shapes = Shapes {
        file,
        source,
        products: &products,
        styles: Styles::new(file, &products)?,
        references: documents::read(file)?,
        stated: validation::read(file),
        trees: vec![None; products.shapes.len()],
        seen: HashSet::new(),
    };
    let mut roots = Vec::new();
    // Those that are placed are read too, so that a circle of them is an error.
    for (number, shape) in products.shapes.iter().enumerate() {
        let tree = shapes.tree(number, reader)?;
        roots.extend((!shape.is_placed).then(|| Link::new(tree, DAffine3::IDENTITY)));
    }
    let node = Node { links: roots, ..shapes.orphans(reader)? };
    file.notes.take().into_iter().for_each(|note| reader.out.warn(note));
    Tree::new("", node)
}

/// One file's shapes, and the trees that have been made of them.
struct Shapes<'a, 'b> {
    file: &'a Exchange,
    source: CadFile<'b>,
    products: &'b Products<'a>,
    styles: Styles,
    references: HashMap<u64, Reference>,
    stated: HashMap<u64, Vec<Stated>>,
    trees: Vec<Option<Rc<Tree>>>,
    /// The bodies and faces that some shape has.
    seen: HashSet<u64>,
}

impl<'a> Shapes<'a, '_> {
    fn tree(&mut self, number: usize, reader: &mut CadReader) -> Result<Rc<Tree>> {
        if let Some(tree) = &self.trees[number] {
            return Ok(tree.clone());
        }
        let shape = &self.products.shapes[number];
        let blame = |error: Error| match shape.representations.first() {
            Some(own) if error.file().is_none() => own.entity.blame(error),
            _ => error,
        };
        let budget = reader.budget;
        let mut links = Vec::new();
        for &key in &shape.children {
            let child = &self.products.children[key];
            let tree = budget.nested(|| self.tree(child.shape, reader)).map_err(blame)?;
            let overrides = self.styles.overrides.remove(&key).map(Rc::new);
            links.push(Link {
                name: child.name.as_str().into(),
                key: key as u64,
                overrides,
                ..Link::new(tree, child.placement)
            });
        }
        let mut part = self.exact_faces(shape, reader)?;
        if part.seen.is_empty() && links.is_empty() {
            links.extend(self.external(shape, reader).map_err(blame)?);
        }
        let is_meshed = part.seen.is_empty() && links.is_empty();
        self.add_meshes(&mut part, is_meshed, reader)?;
        self.seen.extend(&part.seen);
        // What is stated of an assembly or of a mesh is about more than these faces, or about other ones.
        let stated = shape
            .owners
            .first()
            .and_then(|own| self.stated.get(own))
            .filter(|_| links.is_empty() && !is_meshed);
        let mut node = part.build(&shape.name, stated.map_or(&[], Vec::as_slice), budget, reader.out)?;
        let ids = || shape.representations.iter().map(|own| own.entity.id);
        if !links.is_empty() {
            node.color = ids().find_map(|id| self.styles.color(id));
        }
        if ids().any(|id| self.styles.is_hidden(id)) {
            let hidden = Style { is_hidden: true, ..Style::default() };
            links
                .iter_mut()
                .for_each(|link| Rc::make_mut(link.overrides.get_or_insert_default()).own.push(hidden));
        }
        let tree = Tree::new(&shape.name, Node { links, is_late: is_meshed, ..node }).map_err(blame)?;
        Ok(self.trees[number].insert(tree).clone())
    }

    fn exact_faces(&self, shape: &Shape<'a>, reader: &mut CadReader) -> Result<PendingPart<'a>> {
        let mut part = PendingPart::default();
        for representation in &shape.representations {
            let space = Space::of(self.file, &representation.entity)?;
            let count = part.seen.len() + part.meshes.len();
            let inherited = Inherited::of(representation.entity.id, &self.styles);
            let mut items =
                Items::new(Geometry::new(space, reader.budget), &self.styles, &mut part, reader.out);
            for &id in &representation.items {
                items.add(&self.file.get(id, &representation.entity)?, inherited)?;
            }
            items.finish();
            if !space.has_unit && part.seen.len() + part.meshes.len() > count {
                reader.out.warn("a representation has no unit of length; millimetres are assumed");
            }
        }
        Ok(part)
    }

    /// The contents of the other file that has a shape's geometry.
    fn external(&self, shape: &Shape, reader: &mut CadReader) -> Result<Option<Link>> {
        let mut ids =
            shape.owners.iter().copied().chain(shape.representations.iter().map(|own| own.entity.id));
        let Some(reference) = ids.find_map(|id| self.references.get(&id)) else { return Ok(None) };
        let link = |tree| Link {
            is_inline: true,
            is_late: !reference.is_direct,
            ..Link::new(tree, DAffine3::IDENTITY)
        };
        Ok(reader.external(&reference.names, self.source, None)?.map(link))
    }

    /// Adds a part's meshes if they are its only shape, and otherwise counts those that stand for nothing exact.
    /// Triangles in no solid or shell may be only a picture of something, so they count only if they close, or if the
    /// file has nothing else.
    fn add_meshes(&self, part: &mut PendingPart<'a>, is_meshed: bool, reader: &mut CadReader) -> Result<()> {
        let meshes = std::mem::take(&mut part.meshes);
        for group in meshes.chunk_by(|a, b| a.0.length == b.0.length) {
            let items: Vec<_> = group
                .iter()
                .filter_map(|&(_, id, inherited)| Some((self.file.find(id)?, inherited)))
                .collect();
            if !is_meshed {
                let count = items.iter().filter(|(item, _)| !(is_mesh_body(item) && item.is_set(2))).count();
                (0..count).for_each(|_| reader.out.skip("mesh", 1));
                continue;
            }
            let (bodies, loose): (Vec<_>, Vec<_>) = items.iter().partition(|(item, _)| is_mesh_body(item));
            let mut first_loose = 0;
            for items in [&bodies, &loose] {
                first_loose = part.builders.len();
                let mut reading =
                    Items::new(Geometry::new(group[0].0, reader.budget), &self.styles, part, reader.out);
                items.iter().try_for_each(|(item, inherited)| {
                    reading.add_mesh(item, *inherited, DAffine3::IDENTITY)
                })?;
            }
            if !(reader.out.is_last_resort || is_closed(&part.builders[first_loose..])) {
                part.builders.truncate(first_loose);
                part.faces.truncate(first_loose);
                reader.out.skip("open mesh", loose.len());
                reader.out.has_passed_over = true;
            }
            // Loose triangles close together, whichever sets they are in.
            let shell = Some(part.new_shell());
            part.builders[first_loose..].iter_mut().for_each(|builder| builder.shell = shell);
        }
        Ok(())
    }

    /// The faces of a file in which no product has any. Otherwise, those that no product has are only counted.
    fn orphans(&self, reader: &mut CadReader) -> Result<Node> {
        let mut part = PendingPart::default();
        if self.seen.is_empty() {
            let geometry = Geometry::new(Space::plain(self.file), reader.budget);
            let mut items = Items::new(geometry, &self.styles, &mut part, reader.out);
            for kinds in [&BODIES[..], &["CLOSED_SHELL", "OPEN_SHELL"], &FACES] {
                self.file.all(kinds)?.iter().try_for_each(|item| items.add(item, Inherited::default()))?;
            }
            if !part.seen.is_empty() {
                reader.out.warn("the faces are in no product, so they have no unit; millimetres are assumed");
            }
        } else if self.source.is_main {
            // Other files are not counted: Open CASCADE's part files carry styled copies of the parts before them.
            let count = self.file.ids(&FACES).filter(|id| !self.seen.contains(id)).count();
            if count > 0 {
                reader.out.warn(format!("left out {} that no product's shape has", counted(count, "face")));
            }
        }
        part.build("", &[], reader.budget, reader.out)
    }
}
