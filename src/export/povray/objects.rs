//! The model as POV-Ray's objects: each piece declared once, each part once for each way that it is painted.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::{self, Write};

use glam::{DAffine3, DVec2};

use super::syntax::{Units, placement};
use super::{joints, staging, surfaces};
use crate::math::rectangle::Rectangle;
use crate::model::cell::Cell;
use crate::topology::assembly::Instance;
use crate::{Model, Scene};

/// A cell of a part.
struct Clip<'a> {
    /// The position of its sheet in the part, and its own in that.
    sheet: usize,
    position: usize,
    degree: usize,
    cell: &'a Cell,
}

/// Writes the model as a union for each of the scene's materials.
pub(super) fn textured(out: &mut String, scene: &Scene, model: &Model, units: Units) -> fmt::Result {
    let objects = &scene.objects;
    for (material, members) in members(out, scene, model, units, Some(&objects.material_of))? {
        writeln!(out)?;
        open_union(out, &members)?;
        staging::material(out, &objects.materials[material], scene.settings.ambient)?;
        writeln!(out, "}}")?;
    }
    Ok(())
}

/// Declares the model as `Model`.
pub(super) fn untextured(out: &mut String, scene: &Scene, model: &Model) -> fmt::Result {
    let members: Vec<String> =
        members(out, scene, model, Units::SAME, None)?.into_values().flatten().collect();
    write!(out, "\n#declare Model = ")?;
    open_union(out, &members)?;
    writeln!(out, "}}")
}

/// Writes some objects as one, but for its modifiers and closing brace.
pub(super) fn open_union(out: &mut String, members: &[String]) -> fmt::Result {
    // POV-Ray warns of a union of one.
    write!(out, "{} {{\n{}", if members.len() == 1 { "object" } else { "union" }, members.concat())
}

fn piece_name(number: usize) -> String {
    format!("Implicitize_Piece_{number}")
}

/// Declares the pieces and the placed parts, and returns the objects of each material.
pub(super) fn members(
    out: &mut String,
    scene: &Scene,
    model: &Model,
    units: Units,
    material_of: Option<&[usize]>,
) -> Result<BTreeMap<usize, Vec<String>>, fmt::Error> {
    let (assembly, names, is_flat) = (&model.assembly, scene.patch_names(), model.assembly.is_flat());
    // A part that is placed is written about its own centre, at its size in the model.
    let uses = assembly.uses();
    let own_units = |part: usize| {
        if is_flat {
            units
        } else {
            Units {
                origin: assembly.parts[part].hull.centre(),
                scale: units.scale * uses[part].largest_scale,
            }
        }
    };
    let mut first_pieces = vec![0];
    for (number, (part, sheets)) in assembly.parts.iter().zip(model.sheets.iter()).enumerate() {
        for (own, piece) in sheets.iter().zip(first_pieces[number]..) {
            let patch = assembly.instances[uses[number].first].first_patch + part.patch(own.face, own.span);
            let name = names[patch].map(|name| format!(" ({name})")).unwrap_or_default();
            let label = format!("Patch {patch}{name}, degree {}", own.sheet.degree());
            surfaces::declare(out, &piece_name(piece), &own.sheet, &label, own_units(number))?;
        }
        first_pieces.push(first_pieces[number] + sheets.len());
    }

    let (mut members, mut declared) = (BTreeMap::<usize, Vec<String>>::new(), HashMap::new());
    // An instance that touches glass is written for itself. A model without materials has no glass.
    let joints = if material_of.is_some() { joints::find(scene, model) } else { HashMap::new() };
    let with_joints: HashSet<usize> = joints.keys().map(|key| key.0).collect();
    for (number, instance) in assembly.instances.iter().enumerate() {
        let (paint, own) =
            (material_of.map(|all| &all[assembly.patches_of(instance)]), own_units(instance.part));
        let key = (instance.part, paint, with_joints.get(&number));
        if !declared.contains_key(&key) {
            let mut unions = Vec::new();
            for (material, clips) in by_material(model, instance, paint) {
                let mut cells = vec![String::new(); clips.len()];
                for (text, Clip { sheet, position, degree, cell }) in cells.iter_mut().zip(clips) {
                    let name = piece_name(first_pieces[instance.part] + sheet);
                    surfaces::clipped(
                        text,
                        &name,
                        degree,
                        cell,
                        joints.get(&(number, sheet, position)).map_or(&[][..], Vec::as_slice),
                        &|out| {
                            staging::texture(out, &scene.objects.materials[material], scene.settings.ambient)
                        },
                        own,
                    )?;
                }
                if is_flat {
                    members.insert(material, cells);
                    continue;
                }
                let name = format!("Implicitize_Part_{}_{material}", declared.len());
                write!(out, "#declare {name} = ")?;
                open_union(out, &cells)?;
                writeln!(out, "}}")?;
                unions.push((material, name));
            }
            declared.insert(key, unions);
        }
        let (DAffine3 { matrix3, .. }, scale) = (instance.placement, instance.scale());
        let placed = placement(
            units.point(instance.placement.transform_point3(own.origin)),
            matrix3 / scale,
            units.scale * scale / own.scale,
        );
        for (material, name) in &declared[&key] {
            members.entry(*material).or_default().push(format!("  object {{ {name} {placed} }}\n"));
        }
    }
    Ok(members)
}

/// An instance's cells, by the material of the patch in the middle of each.
fn by_material<'a>(
    model: &'a Model,
    instance: &Instance,
    paint: Option<&[usize]>,
) -> BTreeMap<usize, Vec<Clip<'a>>> {
    let (part, mut clips) = (&model.assembly.parts[instance.part], BTreeMap::<usize, Vec<Clip>>::new());
    for (sheet, own) in model.sheets[instance.part].iter().enumerate() {
        let surface = &part.faces[own.face].surface;
        for (position, cell) in own.sheet.cells.iter().enumerate() {
            let middle =
                Rectangle::of_span(own.span).min + DVec2::from(cell.domain.at(surface.shape().centre()));
            let material = paint.map_or(0, |paint| paint[part.patch(own.face, surface.span_at(middle))]);
            clips.entry(material).or_default().push(Clip {
                sheet,
                position,
                degree: own.sheet.degree(),
                cell,
            });
        }
    }
    clips
}
