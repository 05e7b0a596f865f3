//! Geometric validation properties: the areas and volumes that a file states for its parts, held against ours.
//!
//! The entities are those of the CAx-IF's *Recommended Practices for Geometric and Assembly Validation Properties*.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;
use rayon::prelude::*;

use super::entity::Entity;
use super::exchange::Exchange;
use super::space::{Space, size_of_unit};
use crate::Result;
use crate::brep::closing::SideChoice;
use crate::brep::face_budget::FaceBudget;
use crate::brep::face_builder::{BuiltFace, FaceBuilder};

/// A stated value and ours agree if they differ by less than this fraction.
const AGREEMENT: f64 = 0.01;

/// A shell is closed, with its faces turned one way, if its normals cancel to this fraction of its area.
const CLOSED: f64 = 1e-3;

/// An area in square millimetres, or a volume in cubic ones.
#[derive(Clone)]
pub(super) struct Stated {
    /// 2 for an area, 3 for a volume.
    dimension: i32,
    value: f64,
    /// The bodies that it is for; none for all of the part.
    bodies: Option<Vec<u64>>,
}

/// What the file states, by product definition. A property that is damaged is passed over.
pub(super) fn read(file: &Exchange) -> HashMap<u64, Vec<Stated>> {
    let mut stated: HashMap<u64, Vec<Stated>> = HashMap::new();
    let mut found = Vec::new();
    for link in file.all(&["PROPERTY_DEFINITION_REPRESENTATION"]).unwrap_or_default() {
        let property = file.follow(&link, 0).ok();
        let is_validation = |own: &Entity| {
            own.text(0).replace('_', " ").eq_ignore_ascii_case("geometric validation property")
        };
        found.extend(property.filter(is_validation).map(|property| (link, property)));
    }
    if found.is_empty() {
        return stated;
    }
    let bodies = bodies_of_aspects(file);
    for (link, property) in found {
        let owner = || {
            let subject = file.follow(&property, 2).ok()?;
            match subject.kind() {
                "PRODUCT_DEFINITION_SHAPE" => Some((subject.reference(2).ok()?, None)),
                "SHAPE_ASPECT" => Some((
                    file.follow(&subject, 2).ok()?.reference(2).ok()?,
                    Some(bodies.get(&subject.id)?.clone()),
                )),
                _ => Some((subject.id, None)),
            }
        };
        let (Some((product, bodies)), Ok(representation)) = (owner(), file.follow(&link, 1)) else {
            continue;
        };
        for item in file.follow_all(&representation, 1).unwrap_or_default() {
            let measure = measure(file, &representation, &item);
            let own = measure.map(|(dimension, value)| Stated { dimension, value, bodies: bodies.clone() });
            stated.entry(product).or_default().extend(own);
        }
    }
    stated
}

/// The items that each shape aspect stands for.
fn bodies_of_aspects(file: &Exchange) -> HashMap<u64, Vec<u64>> {
    let mut bodies = HashMap::new();
    for link in file.all(&["SHAPE_DEFINITION_REPRESENTATION"]).unwrap_or_default() {
        let aspect = file.follow(&link, 0).and_then(|property| property.reference(2)).ok();
        let aspect = aspect.filter(|&aspect| file.is_of_type(aspect, "SHAPE_ASPECT"));
        bodies.extend(
            aspect.and_then(|aspect| Some((aspect, file.follow(&link, 1).ok()?.references(1).ok()?))),
        );
    }
    for usage in file.all(&["GEOMETRIC_ITEM_SPECIFIC_USAGE"]).unwrap_or_default() {
        bodies.extend(usage.reference(2).ok().zip(usage.reference(4).ok().map(|item| vec![item])));
    }
    bodies
}

/// The dimension and the value of an item that is an area or a volume.
fn measure(file: &Exchange, representation: &Entity, item: &Entity) -> Option<(i32, f64)> {
    let dimension = match item.text(0).to_ascii_lowercase().replace('_', " ").as_str() {
        "surface area measure" | "wetted area measure" => 2,
        "volume measure" => 3,
        _ => return None,
    };
    let value = item.number(1).ok().filter(|&value| value > 0.0)?;
    let own_unit = || {
        let unit = file.follow(item, 2).ok()?;
        let element = file.get(unit.first_reference(0).ok()?, &unit).ok()?;
        size_of_unit(file, &file.follow(&element, 0).ok()?, 0).ok()?.map(|(_, size)| size)
    };
    let length = own_unit().or_else(|| Some(Space::of(file, representation).ok()?.length))?;
    Some((dimension, value * length.powi(dimension)))
}

/// A face's area, the integral of its normal, and its part of a volume.
#[derive(Clone, Copy, Default)]
struct Measured {
    area: f64,
    vector_area: DVec3,
    volume: f64,
}

impl Measured {
    fn of(built: &BuiltFace, origin: DVec3) -> Self {
        let integrals = built.face.integrals(origin);
        Self { area: integrals.area, vector_area: integrals.vector_area, volume: integrals.volume }
    }
}

/// A part's faces, with what they measure.
struct Measures<'a> {
    bodies: &'a [u64],
    builders: &'a [FaceBuilder],
    faces: Vec<Measured>,
}

impl Measures<'_> {
    fn is_closed(&self) -> bool {
        let vector_area: DVec3 = self.faces.iter().map(|face| face.vector_area).sum();
        vector_area.length() <= CLOSED * self.faces.iter().map(|face| face.area).sum::<f64>()
    }

    /// Our value for what is stated, if the two differ. Some writers name one body, and mean them all.
    fn disagreement(&self, stated: &Stated) -> Option<f64> {
        let ours = self.disagreement_on(stated.bodies.as_deref(), stated)?;
        self.disagreement_on(None, stated).map(|_| ours)
    }

    /// The same for some bodies, or for all. Writers differ on whether an area counts open shells.
    fn disagreement_on(&self, bodies: Option<&[u64]>, stated: &Stated) -> Option<f64> {
        /// The ratios between usual units of length. A writer that is off by one has only mislabelled its number.
        const UNITS: [f64; 7] = [1.0, 10.0, 0.1, 25.4, 1.0 / 25.4, 1e3, 1e-3];
        let mut shells: BTreeMap<Option<usize>, Measured> = BTreeMap::new();
        for (k, face) in self.faces.iter().enumerate() {
            if bodies.is_none_or(|bodies| bodies.contains(&self.bodies[k])) {
                let sum = shells.entry(self.builders[k].shell).or_default();
                *sum = Measured {
                    area: sum.area + face.area,
                    vector_area: sum.vector_area + face.vector_area,
                    volume: sum.volume + face.volume,
                };
            }
        }
        let closed = || shells.values().filter(|shell| shell.vector_area.length() <= CLOSED * shell.area);
        let ours = match stated.dimension {
            2 if !shells.is_empty() => {
                vec![shells.values().map(|own| own.area).sum(), closed().map(|own| own.area).sum()]
            }
            3 if !shells.is_empty() && closed().count() == shells.len() => {
                vec![closed().map(|own| own.volume.abs()).sum()]
            }
            _ => return None,
        };
        let agrees = |ours: &f64| {
            UNITS
                .iter()
                .any(|unit| (ours * unit.powi(stated.dimension) / stated.value - 1.0).abs() <= AGREEMENT)
        };
        (!ours.iter().any(agrees)).then_some(ours[0])
    }
}

/// Compares a part with what is stated of it, and returns warnings. Where the two differ, and would agree if one face
/// on a closed surface were on the other side of its loops, that face is replaced. `bodies` has each face's body.
pub(super) fn check(
    stated: &[Stated],
    bodies: &[u64],
    builders: &[FaceBuilder],
    built: &mut [Result<BuiltFace>],
    face_budget: &FaceBudget,
) -> Vec<String> {
    /// The work grows with the product of these and the number of faces.
    const MOST_STATED: usize = 64;
    const MOST_TRIED: usize = 64;
    if stated.is_empty() || built.is_empty() || built.iter().any(Result::is_err) {
        return Vec::new();
    }
    let stated = &stated[..stated.len().min(MOST_STATED)];
    let origin = FaceBuilder::hull_of(builders).centre();
    let faces = built.par_iter().flatten().map(|built| Measured::of(built, origin)).collect();
    let mut measures = Measures { bodies, builders, faces };
    let disagreement = stated.iter().find_map(|own| Some((own, measures.disagreement(own)?)));
    // A volume cannot be compared while a wrong face keeps the normals from cancelling.
    let was_closed = measures.is_closed();
    let uncompared = stated.iter().find(|own| own.dimension == 3 && !was_closed);
    let Some(first) = disagreement.map(|(own, _)| own).or(uncompared) else { return Vec::new() };
    let what = if first.dimension == 2 { "area" } else { "volume" };
    let is_doubtful = |k: &usize| built[*k].as_ref().is_ok_and(|built| built.side != SideChoice::Known);
    for number in (0..built.len()).filter(is_doubtful).take(MOST_TRIED).collect::<Vec<_>>() {
        let own = measures.faces[number];
        let reversed = builders[number].clone().with_loops_reversed();
        // Either the loops were wrong, or the normal was.
        for other in [reversed.clone(), reversed.turned()] {
            let Ok(Ok(mut other)) =
                built[number].as_ref().map(|own| other.build_in_place_of(own, builders, face_budget))
            else {
                continue;
            };
            measures.faces[number] = Measured::of(&other, origin);
            let is_as_closed =
                (measures.faces[number].vector_area - own.vector_area).length() <= AGREEMENT * own.area;
            let fits =
                if is_as_closed { disagreement.is_some() } else { !was_closed && measures.is_closed() };
            if fits && stated.iter().all(|stated| measures.disagreement(stated).is_none()) {
                other.warnings =
                    vec![format!("the {what} that the file states chose which part of its surface it is")];
                built[number] = Ok(other);
                return Vec::new();
            }
        }
        measures.faces[number] = own;
    }
    let warning = |(_, ours): (_, f64)| {
        format!(
            "its {what} as read is {ours:.6e}, but the file states {:.6e}, so it may be misread",
            first.value
        )
    };
    Vec::from_iter(disagreement.map(warning))
}
