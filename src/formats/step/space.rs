//! The units of a representation, and its points, directions and placements in millimetres.

use glam::{DAffine3, DMat3, DVec3};

use super::entity::{Entity, Value};
use super::exchange::Exchange;
use crate::Result;
use crate::limits::CAD_NESTING;

/// A direction that is within this angle of one axis says nothing about another.
const PARALLEL: f64 = 1e-9;

#[derive(Clone, Copy)]
pub(super) struct Space<'a> {
    pub file: &'a Exchange,
    /// The millimetres in a unit of length, and the radians in a unit of angle.
    pub length: f64,
    pub angle: f64,
    /// Whether the file gives the unit of length.
    pub has_unit: bool,
}

impl<'a> Space<'a> {
    /// With numbers as they stand.
    pub fn plain(file: &'a Exchange) -> Self {
        Self { file, length: 1.0, angle: 1.0, has_unit: false }
    }

    pub fn of(file: &'a Exchange, representation: &Entity) -> Result<Self> {
        let mut space = Self::plain(file);
        let Some(context) = representation.is_set(2).then(|| file.follow(representation, 2)).transpose()?
        else {
            return Ok(space);
        };
        let Some(at) = context.start_of("GLOBAL_UNIT_ASSIGNED_CONTEXT") else { return Ok(space) };
        for unit in file.follow_all(&context, at.max(2))? {
            match size_of_unit(file, &unit, 0)? {
                Some(("METRE", size)) => (space.length, space.has_unit) = (size, true),
                Some((_, size)) => space.angle = size,
                None => {}
            }
        }
        Ok(space)
    }

    fn triple(&self, entity: &Entity, kind: &str, sort: &str) -> Result<DVec3> {
        if !entity.is(kind) {
            return Err(entity.unexpected(sort));
        }
        entity.read(1, "two or three numbers within 1e60", |value| match value {
            Value::List(items) if (2..=3).contains(&items.len()) => Some(DVec3::new(
                items[0].number()?,
                items[1].number()?,
                items.get(2).map_or(Some(0.0), Value::number)?,
            )),
            _ => None,
        })
    }

    pub fn point(&self, id: u64, from: &Entity) -> Result<DVec3> {
        Ok(self.length * self.triple(&self.file.get(id, from)?, "CARTESIAN_POINT", "a point")?)
    }

    /// The point that an attribute refers to.
    pub fn point_at(&self, from: &Entity, at: usize) -> Result<DVec3> {
        self.point(from.reference(at)?, from)
    }

    /// The points that an attribute lists.
    pub fn points(&self, from: &Entity, at: usize) -> Result<Vec<DVec3>> {
        from.references(at)?.into_iter().map(|id| self.point(id, from)).collect()
    }

    /// A direction that only says where angles start. One of no length is as good as none.
    fn reference_direction(&self, from: &Entity, at: usize) -> Result<Option<DVec3>> {
        if from.is_set(at)
            && self.triple(&self.file.follow(from, at)?, "DIRECTION", "a direction")? == DVec3::ZERO
        {
            self.file.notes.add("a placement's reference direction has no length, so the default is taken");
            return Ok(None);
        }
        self.direction(from, at)
    }

    /// The unit vector that an attribute refers to, if it is set.
    pub fn direction(&self, from: &Entity, at: usize) -> Result<Option<DVec3>> {
        let direction = |entity: Entity| {
            self.triple(&entity, "DIRECTION", "a direction")?
                .try_normalize()
                .ok_or_else(|| entity.error("it has no length"))
        };
        from.is_set(at).then(|| direction(self.file.follow(from, at)?)).transpose()
    }

    pub fn vector(&self, from: &Entity, at: usize) -> Result<DVec3> {
        let vector = self.file.follow(from, at)?;
        let direction = self
            .direction(&vector, 1)?
            .filter(|_| vector.is("VECTOR"))
            .ok_or_else(|| vector.unexpected("a vector"))?;
        if vector.number(2) == Ok(0.0) {
            self.file.notes.add("a vector has no magnitude, so it is taken as 1");
            return Ok(direction * self.length);
        }
        Ok(direction * self.size(&vector, 2)?)
    }

    /// An attribute that is a positive length.
    pub fn size(&self, from: &Entity, at: usize) -> Result<f64> {
        from.read(at, "a positive length", |value| value.number().filter(|&size| size > 0.0))
            .map(|size| self.length * size)
    }

    /// The placement or the transformation that an attribute refers to.
    pub fn placement(&self, from: &Entity, at: usize) -> Result<DAffine3> {
        self.placement_of(&self.file.follow(from, at)?)
    }

    pub fn placement_of(&self, entity: &Entity) -> Result<DAffine3> {
        let (z, x) = match entity.kind() {
            "AXIS2_PLACEMENT_3D" => (self.direction(entity, 2)?, self.reference_direction(entity, 3)?),
            "AXIS2_PLACEMENT_2D" => (None, self.direction(entity, 2)?),
            "AXIS1_PLACEMENT" => (self.direction(entity, 2)?, None),
            "CARTESIAN_TRANSFORMATION_OPERATOR_3D" => {
                // Writers differ in how many names come first.
                let first = entity.values.len().saturating_sub(5);
                let mut axes = axes(self.direction(entity, first + 4)?, self.direction(entity, first)?);
                // The standard's `second_proj_axis` defaults to (0, 1, 0), even where that makes a mirror.
                if self.direction(entity, first + 1)?.unwrap_or(DVec3::Y).dot(axes.y_axis) < -PARALLEL {
                    axes.y_axis = -axes.y_axis;
                }
                let scale =
                    if entity.is_set(first + 3) { self.size(entity, first + 3)? / self.length } else { 1.0 };
                return Ok(DAffine3::from_mat3_translation(axes * scale, self.point_at(entity, first + 2)?));
            }
            _ => return Err(entity.unexpected("a placement")),
        };
        Ok(DAffine3::from_mat3_translation(axes(z, x), self.point_at(entity, 1)?))
    }
}

/// Right-handed axes, with the standard's defaults.
fn axes(z: Option<DVec3>, x: Option<DVec3>) -> DMat3 {
    let z = z.unwrap_or(DVec3::Z);
    let y = x
        .into_iter()
        .chain([DVec3::X, DVec3::Y])
        .map(|x| z.cross(x))
        .find(|y| y.length() > PARALLEL)
        .unwrap_or(DVec3::Y);
    let x = y.cross(z).normalize();
    DMat3::from_cols(x, z.cross(x), z)
}

/// A unit of length in millimetres or of angle in radians, with the name of its SI unit.
pub(super) fn size_of_unit<'a>(
    file: &'a Exchange,
    unit: &Entity<'a>,
    depth: usize,
) -> Result<Option<(&'a str, f64)>> {
    const PREFIXES: [(&str, i32); 16] = [
        ("EXA", 18),
        ("PETA", 15),
        ("TERA", 12),
        ("GIGA", 9),
        ("MEGA", 6),
        ("KILO", 3),
        ("HECTO", 2),
        ("DECA", 1),
        ("DECI", -1),
        ("CENTI", -2),
        ("MILLI", -3),
        ("MICRO", -6),
        ("NANO", -9),
        ("PICO", -12),
        ("FEMTO", -15),
        ("ATTO", -18),
    ];
    if depth > CAD_NESTING {
        return Err(unit.error("the unit is defined by itself"));
    }
    if unit.is("CONVERSION_BASED_UNIT") {
        let measure = file.follow(unit, unit.values.len().saturating_sub(1))?;
        let factor =
            measure.read(0, "a positive number", |value| value.number().filter(|&factor| factor > 0.0))?;
        let size = size_of_unit(file, &file.follow(&measure, 1)?, depth + 1)?;
        // A degree with few digits would leave a full turn open.
        let is_degree = |name: &str, size: f64| name == "RADIAN" && (size.to_degrees() - 1.0).abs() < 1e-3;
        return Ok(size.map(|(name, size)| {
            (name, if is_degree(name, factor * size) { 1f64.to_radians() } else { factor * size })
        }));
    }
    let (true, Some(&Value::Word(name @ ("METRE" | "RADIAN")))) = (unit.is("SI_UNIT"), unit.values.last())
    else {
        return Ok(None);
    };
    // Some writers leave out the `NAMED_UNIT` before the prefix.
    let power = unit.read(unit.values.len().saturating_sub(2), "an SI prefix", |value| match value {
        Value::Unset => Some(0),
        value => PREFIXES.iter().find(|(prefix, _)| *value == Value::Word(prefix)).map(|&(_, power)| power),
    })?;
    Ok(Some((name, 10f64.powi(power + if name == "METRE" { 3 } else { 0 }))))
}
