//! Which representations make up each product's shape, and which products are placed in which.
//!
//! A usage (`NEXT_ASSEMBLY_USAGE_OCCURRENCE`) says that one product is in another. Its placement comes from a
//! relationship between their representations, or from a mapped item. Either may also stand without a usage.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use glam::DAffine3;

use super::entity::Entity;
use super::exchange::Exchange;
use super::space::Space;
use crate::Result;

/// The representations that may hold faces.
const WITH_FACES: [&str; 6] = [
    "ADVANCED_BREP_SHAPE_REPRESENTATION",
    "MANIFOLD_SURFACE_SHAPE_REPRESENTATION",
    "FACETED_BREP_SHAPE_REPRESENTATION",
    "GEOMETRICALLY_BOUNDED_SURFACE_SHAPE_REPRESENTATION",
    "NON_MANIFOLD_SURFACE_SHAPE_REPRESENTATION",
    "TESSELLATED_SHAPE_REPRESENTATION",
];
const USAGES: [&str; 3] =
    ["NEXT_ASSEMBLY_USAGE_OCCURRENCE", "ASSEMBLY_COMPONENT_USAGE", "QUANTIFIED_ASSEMBLY_COMPONENT_USAGE"];
const HIGHER_USAGE: &str = "SPECIFIED_HIGHER_USAGE_OCCURRENCE";
const MOVED: &str = "REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION";

/// A representation. It is parsed once, since an assembly's has an item for each of its instances.
pub(super) struct Representation<'a> {
    pub entity: Entity<'a>,
    pub items: Vec<u64>,
    members: HashSet<u64>,
}

/// Representations in one frame: a product's, or those that something maps.
#[derive(Default)]
pub(super) struct Shape<'a> {
    pub name: String,
    /// Its product definition, that one's formation and its product.
    pub owners: Vec<u64>,
    pub representations: Vec<Rc<Representation<'a>>>,
    /// The other shapes that are placed in it, by their positions in [`Products::children`].
    pub children: Vec<usize>,
    pub is_placed: bool,
}

/// One shape, placed in another.
pub(super) struct Child {
    pub parent: usize,
    pub shape: usize,
    pub placement: DAffine3,
    pub name: String,
}

pub(super) struct Products<'a> {
    file: &'a Exchange,
    pub shapes: Vec<Shape<'a>>,
    pub children: Vec<Child>,
    /// For each entity that stands for an instance, the children that lead down to that from some shape.
    pub paths: HashMap<u64, Vec<usize>>,
    /// The shape of each product definition, and of each representation.
    numbers: HashMap<u64, usize>,
    /// The representations that each is related to with no transformation.
    related: HashMap<u64, Vec<u64>>,
    /// None for an entity that is no representation of a shape.
    representations: HashMap<u64, Option<Rc<Representation<'a>>>>,
    /// The representations of each usage's own shape.
    usage_shapes: Vec<(u64, u64)>,
}

/// The name that a usage gives to its instance, unless it is only a writer's filler.
fn usage_name(usage: &Entity) -> String {
    let is_filler = |name: &str| {
        name.is_empty() || name.starts_with("=>[") || name.eq_ignore_ascii_case("Next assembly relationship")
    };
    [1, 2, 5].into_iter().map(|at| usage.text(at)).find(|name| !is_filler(name)).unwrap_or_default()
}

impl<'a> Products<'a> {
    pub fn new(file: &'a Exchange) -> Result<Self> {
        let mut products = Self {
            file,
            shapes: Vec::new(),
            children: Vec::new(),
            paths: HashMap::new(),
            numbers: HashMap::new(),
            related: HashMap::new(),
            representations: HashMap::new(),
            usage_shapes: Vec::new(),
        };
        // The usage of each relationship, and the entities that tie the two.
        let mut usages = HashMap::new();
        for entity in file.all(&["CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"])? {
            let property = file.follow(&entity, 1)?;
            usages.insert(entity.reference(0)?, (file.follow(&property, 2)?, [entity.id, property.id]));
        }
        let mut placing = Vec::new();
        for relation in file.all(&["SHAPE_REPRESENTATION_RELATIONSHIP", MOVED])? {
            if relation.is(MOVED) || usages.contains_key(&relation.id) {
                placing.push(relation);
            } else {
                let [a, b] = [relation.reference(2)?, relation.reference(3)?];
                products.related.entry(a).or_default().push(b);
                products.related.entry(b).or_default().push(a);
            }
        }
        products.add_products()?;
        if products.shapes.is_empty() {
            for representation in file.all(&[&WITH_FACES[..], &["SHAPE_REPRESENTATION"]].concat())? {
                if let Some(representation) = products.representation(representation.id, &representation)? {
                    products.shape_of(representation)?;
                }
            }
        }
        for relation in &placing {
            let usage = usages.get(&relation.id);
            if let Some(child) = products.add_relation(relation, usage.map(|(usage, _)| usage))? {
                let ties = usage.into_iter().flat_map(|(usage, ties)| ties.iter().copied().chain([usage.id]));
                products.paths.extend(ties.chain([relation.id]).map(|id| (id, vec![child])));
            }
        }
        products.add_mapped_items()?;
        products.add_other_usages()?;
        Ok(products)
    }

    fn representation(&mut self, id: u64, from: &Entity) -> Result<Option<Rc<Representation<'a>>>> {
        if !self.representations.contains_key(&id) {
            let entity = self.file.get(id, from)?;
            let is_shape =
                entity.kind().contains("SHAPE_REPRESENTATION") || entity.kind() == "REPRESENTATION";
            let items = entity.references(1).ok().filter(|_| is_shape);
            let own = items.map(|items| {
                Rc::new(Representation { entity, members: items.iter().copied().collect(), items })
            });
            self.representations.insert(id, own);
        }
        Ok(self.representations[&id].clone())
    }

    /// The shape of a product definition; none if the entity is no such thing.
    fn product(&mut self, definition: &Entity) -> Result<Option<usize>> {
        if !matches!(definition.kind(), "PRODUCT_DEFINITION" | "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS")
        {
            return Ok(None);
        }
        if !self.numbers.contains_key(&definition.id) {
            let formation = self.file.follow(definition, 2)?;
            let product = self.file.follow(&formation, 2)?;
            let name =
                Some(product.text(1)).filter(|name| !name.is_empty()).unwrap_or_else(|| product.text(0));
            self.numbers.insert(definition.id, self.shapes.len());
            self.shapes.push(Shape {
                name,
                owners: vec![definition.id, formation.id, product.id],
                ..Shape::default()
            });
        }
        Ok(Some(self.numbers[&definition.id]))
    }

    fn add_products(&mut self) -> Result<()> {
        let file = self.file;
        for link in file.all(&["SHAPE_DEFINITION_REPRESENTATION"])? {
            let Ok(mut owner) = file.follow(&file.follow(&link, 0)?, 2) else { continue };
            let Some(representation) = self.representation(link.reference(1)?, &link)? else { continue };
            // A body may be given as an aspect of its product's shape.
            if owner.kind() == "SHAPE_ASPECT" && WITH_FACES.contains(&representation.entity.kind()) {
                owner = file.follow(&file.follow(&owner, 2)?, 2)?;
            }
            if let Some(number) = self.product(&owner)? {
                self.numbers.entry(representation.entity.id).or_insert(number);
                self.shapes[number].representations.push(representation);
            } else if owner.is(HIGHER_USAGE) || USAGES.iter().any(|name| owner.is(name)) {
                self.usage_shapes.push((owner.id, representation.entity.id));
            }
        }
        let own: HashSet<u64> = self.numbers.keys().copied().collect();
        (0..self.shapes.len()).try_for_each(|number| self.add_related(number, &own))
    }

    /// Adds what is related to a shape's representations, short of those that are `taken`.
    fn add_related(&mut self, number: usize, taken: &HashSet<u64>) -> Result<()> {
        let mut found = std::mem::take(&mut self.shapes[number].representations);
        let mut seen: HashSet<u64> = found.iter().map(|own| own.entity.id).collect();
        let mut next = 0;
        while let Some(from) = found.get(next).cloned() {
            let related = self.related.get(&from.entity.id).cloned().unwrap_or_default();
            self.file.spend(related.len())?;
            for id in related.into_iter().filter(|id| !taken.contains(id) && seen.insert(*id)) {
                if let Some(other) = self.representation(id, &from.entity)? {
                    self.numbers.entry(id).or_insert(number);
                    found.push(other);
                }
            }
            next += 1;
        }
        self.shapes[number].representations = found;
        Ok(())
    }

    fn shape_of(&mut self, representation: Rc<Representation<'a>>) -> Result<usize> {
        if let Some(&number) = self.numbers.get(&representation.entity.id) {
            return Ok(number);
        }
        let number = self.shapes.len();
        self.numbers.insert(representation.entity.id, number);
        let name = representation.entity.text(0);
        self.shapes.push(Shape { name, representations: vec![representation], ..Shape::default() });
        self.add_related(number, &HashSet::new()).map(|()| number)
    }

    fn add_child(&mut self, child: Child) -> usize {
        self.shapes[child.parent].children.push(self.children.len());
        self.shapes[child.shape].is_placed = true;
        self.children.push(child);
        self.children.len() - 1
    }

    /// Places one representation in another. The first should be the part's, but it is the usage that knows.
    fn add_relation(&mut self, relation: &Entity, usage: Option<&Entity>) -> Result<Option<usize>> {
        let first = self.representation(relation.reference(2)?, relation)?;
        let second = self.representation(relation.reference(3)?, relation)?;
        let (Some(first), Some(second)) = (first, second) else { return Ok(None) };
        let placement = if relation.is(MOVED) {
            self.transformation(relation, [&first, &second])?
        } else {
            DAffine3::IDENTITY
        };
        let sides = (self.shape_of(first)?, self.shape_of(second)?);
        let product =
            |at: usize| usage.and_then(|usage| self.numbers.get(&usage.reference(at).ok()?)).copied();
        let (parent, shape, placement) = match product(3).zip(product(4)) {
            Some((parent, shape)) if (parent, shape) == sides => (parent, shape, placement.inverse()),
            Some((parent, shape)) => (parent, shape, placement),
            None => (sides.1, sides.0, placement),
        };
        Ok(Some(self.add_child(Child {
            parent,
            shape,
            placement,
            name: usage.map(usage_name).unwrap_or_default(),
        })))
    }

    /// The transformation from the first representation's coordinates to the second's.
    fn transformation(&self, relation: &Entity, sides: [&Representation; 2]) -> Result<DAffine3> {
        let spaces = [Space::of(self.file, &sides[0].entity)?, Space::of(self.file, &sides[1].entity)?];
        let transformation = self.file.follow(relation, 4)?;
        if transformation.kind() != "ITEM_DEFINED_TRANSFORMATION" {
            return spaces[1].placement_of(&transformation);
        }
        // Some writers swap the two items, and then each is found in the other's representation.
        let items = [transformation.reference(2)?, transformation.reference(3)?];
        let holds = |side: usize, item: usize| sides[side].members.contains(&items[item]);
        let swap = usize::from(!holds(0, 0) && holds(0, 1) && holds(1, 0) && !holds(1, 1));
        Ok(spaces[1].placement(&transformation, 3 - swap)?
            * spaces[0].placement(&transformation, 2 + swap)?.inverse())
    }

    /// What a mapped item of a representation places in a shape.
    fn mapped(&mut self, id: u64, holder: &Representation, parent: usize) -> Result<Option<Child>> {
        let item = self.file.get(id, &holder.entity)?;
        let map = self.file.follow(&item, 1)?;
        let Some(source) = self.representation(map.reference(1)?, &map)? else { return Ok(None) };
        let placement = Space::of(self.file, &holder.entity)?.placement(&item, 2)?
            * Space::of(self.file, &source.entity)?.placement(&map, 0)?.inverse();
        Ok(Some(Child { parent, shape: self.shape_of(source)?, placement, name: item.text(0) }))
    }

    fn add_mapped_items(&mut self) -> Result<()> {
        let file = self.file;
        // An instance may be given both by a relationship and by a mapped item.
        let key = |child: &Child| {
            (child.parent, child.shape, child.placement.to_cols_array().map(|x| (x as f32 + 0.0).to_bits()))
        };
        let by_relation: HashMap<_, usize> = self.children.iter().map(key).zip(0..).collect();
        let mut usage_of = HashMap::new();
        let mut waiting: HashMap<usize, Vec<Rc<Representation>>> = HashMap::new();
        for (usage, id) in self.usage_shapes.clone() {
            let (Some(usage), Some(own)) = (file.find(usage), self.representations[&id].clone()) else {
                continue;
            };
            let parent = file.follow(&usage, 3).and_then(|parent| self.product(&parent))?;
            let items = own.items.iter().filter(|&&item| file.is_of_type(item, "MAPPED_ITEM"));
            file.spend(own.items.len())?;
            usage_of.extend(items.map(|&item| (item, usage.id)));
            if let Some(parent) = parent.filter(|_| !usage.is(HIGHER_USAGE)) {
                waiting.entry(parent).or_default().push(own);
            }
        }
        // This finds further shapes as it goes.
        let mut parent = 0;
        while parent < self.shapes.len() {
            let mut seen = HashSet::new();
            let own = self.shapes[parent].representations.clone();
            for holder in own.into_iter().chain(waiting.remove(&parent).unwrap_or_default()) {
                file.spend(holder.items.len())?;
                let items = holder
                    .items
                    .iter()
                    .filter(|&&id| file.is_of_type(id, "MAPPED_ITEM") && !seen.contains(&id));
                for id in items.copied().collect::<Vec<_>>() {
                    seen.insert(id);
                    let Some(mut child) = self.mapped(id, &holder, parent)? else { continue };
                    let usage = usage_of.get(&id).and_then(|&usage| file.find(usage));
                    let of_usage =
                        usage.as_ref().and_then(|usage| self.paths.get(&usage.id)).map(|path| path[0]);
                    let known = of_usage.filter(|&known| self.children[known].shape == child.shape);
                    child.name =
                        usage.as_ref().map(usage_name).filter(|name| !name.is_empty()).unwrap_or(child.name);
                    let number = known
                        .or(by_relation.get(&key(&child)).copied())
                        .unwrap_or_else(|| self.add_child(child));
                    self.paths.extend(
                        usage.map(|usage| usage.id).into_iter().chain([id]).map(|id| (id, vec![number])),
                    );
                }
            }
            parent += 1;
        }
        Ok(())
    }

    /// Gives each usage that nothing is tied to an instance that has no usage yet, or else one that is not moved.
    fn add_other_usages(&mut self) -> Result<()> {
        let file = self.file;
        let usages: Vec<Entity> =
            file.all(&USAGES)?.into_iter().filter(|usage| !usage.is(HIGHER_USAGE)).collect();
        let taken: HashSet<usize> =
            usages.iter().filter_map(|usage| Some(self.paths.get(&usage.id)?[0])).collect();
        let mut spare: HashMap<[usize; 2], Vec<usize>> = HashMap::new();
        for (number, child) in self.children.iter().enumerate().rev() {
            spare
                .entry([child.parent, child.shape])
                .or_default()
                .extend((!taken.contains(&number)).then_some(number));
        }
        for usage in &usages {
            if self.paths.contains_key(&usage.id) {
                continue;
            }
            let [parent, shape] = [3, 4].map(|at| file.follow(usage, at).and_then(|own| self.product(&own)));
            let (Ok(Some(parent)), Ok(Some(shape))) = (parent, shape) else { continue };
            let name = usage_name(usage);
            let number = match spare.get_mut(&[parent, shape]).map(Vec::pop) {
                Some(Some(number)) => number,
                // It would only lie on top of another, or it is placed through a shape of no product.
                known if known.is_some() || self.shapes[shape].is_placed && taken.is_empty() => continue,
                _ => {
                    if !self.shapes[shape].representations.is_empty() {
                        file.notes.add(
                            "a part is used with no placement, and stands where its own coordinates put it",
                        );
                    }
                    spare.insert([parent, shape], Vec::new());
                    self.add_child(Child {
                        parent,
                        shape,
                        placement: DAffine3::IDENTITY,
                        name: String::new(),
                    })
                }
            };
            if !name.is_empty() {
                self.children[number].name = name;
            }
            self.paths.insert(usage.id, vec![number]);
        }
        // A higher usage names an instance deeper down, by the usage above that one and its own.
        let mut higher = file.all(&[HIGHER_USAGE])?;
        for _ in 0..crate::limits::CAD_NESTING {
            higher.retain(|usage| {
                let [upper, next] = [6, 7].map(|at| self.paths.get(&usage.reference(at).ok()?).cloned());
                let path = upper.zip(next).map(|(upper, next)| [upper, next].concat());
                let path = path.filter(|path| path.len() <= crate::limits::CAD_NESTING);
                path.map(|path| self.paths.insert(usage.id, path)).is_none()
            });
        }
        for &(usage, representation) in &self.usage_shapes {
            if let Some(path) =
                self.paths.get(&usage).filter(|_| !self.numbers.contains_key(&representation)).cloned()
            {
                self.paths.insert(representation, path);
            }
        }
        Ok(())
    }
}
