//! Pieces as `poly` objects, clipped to their cells.

use std::fmt::{self, Write};

use glam::{DMat3, DVec3};

use super::joints::{Interface, Joint};
use super::prism::prism;
use super::syntax::{Float, Units, comment, list, placement, vector};
use crate::geometry::aabb::Aabb;
use crate::geometry::frame::Frame;
use crate::math::polynomial::{Polynomial, position, term_count};
use crate::model::cell::{Cell, Footprint};
use crate::model::sheet::Sheet;
use crate::model::wall::Wall;

/// POV-Ray's solver drops terms below 1e-10, and its test for the inside of a `poly` allows 1e-4,
/// both absolute. With the largest coefficient this large, neither matters.
const LARGEST_COEFFICIENT: f64 = 1e10;

/// The middle of a piece's cells, and half the longest side of their box.
pub(super) fn extent(piece: &Sheet) -> (DVec3, f64) {
    let bounds = Aabb::of(piece.cells.iter().flat_map(Cell::corners));
    (bounds.centre(), 0.5 * bounds.size().max_element())
}

/// Declares the piece's whole zero set as `name`.
pub(super) fn declare(out: &mut String, name: &str, piece: &Sheet, label: &str, units: Units) -> fmt::Result {
    // The piece's own frame may be thin or sheared. POV-Ray measures its epsilons along rays in the
    // object's frame, so it gets the same axes made orthonormal, with one unit for all.
    let [first, second, _] = piece.implicit.frame.rows();
    let x = first.normalize();
    let y = second.reject_from_normalized(x).normalize();
    let (axes, (centre, unit)) = (DMat3::from_cols(x, y, x.cross(y)), extent(piece));
    let q = piece.implicit.in_frame(&Frame { origin: centre, matrix: axes.transpose() / unit });
    let placed = placement(units.point(centre), axes, units.scale * unit);
    writeln!(out, "// {}", comment(label))?;
    writeln!(out, "#declare {name} = {}", negative_side(&q, &format!("\n  {placed}\n")))
}

/// The solid q <= 0, with `modifiers` at its end. `poly` starts at degree 2.
fn negative_side(q: &Polynomial, modifiers: &str) -> String {
    if let [x, y, z, constant] = q.coefficients[..] {
        let normal = DVec3::new(x, y, z);
        return format!(
            "plane {{ {}, {}{modifiers}}}",
            vector(normal.normalize()),
            Float(-constant / normal.length())
        );
    }
    let largest = q.coefficients.iter().fold(f64::MIN_POSITIVE, |most, c| most.max(c.abs()));
    let scaled = q.coefficients.iter().map(|c| c / largest * LARGEST_COEFFICIENT);
    format!("poly {{ {}, {} sturm{modifiers}}}", q.degree, list(scaled))
}

/// Writes the part of the zero set declared as `name`, of this degree, that lies in a cell. `write_texture` adds the
/// cell's texture to an object that cannot take it from the union around it.
pub(super) fn clipped(
    out: &mut String,
    name: &str,
    degree: usize,
    cell: &Cell,
    joints: &[Joint],
    write_texture: &dyn Fn(&mut String) -> fmt::Result,
    units: Units,
) -> fmt::Result {
    /// POV-Ray takes two hits for one unless they are 1e-4 apart.
    const OVERLAP: f64 = 3e-4;
    for (number, Joint { cell, q, level, .. }) in joints.iter().enumerate() {
        declare_box(out, cell, units)?;
        writeln!(
            out,
            "  #declare Implicitize_Joint_{number} = intersection {{ object {{ Implicitize_Box }}"
        )?;
        for side in [1.0, -1.0] {
            writeln!(out, "    {}", below(q, side, *level))?;
        }
        sides(out, cell)?;
        writeln!(out, "  }}")?;
    }
    declare_box(out, cell, units)?;
    // The bound spares the solver the rays that miss the box; on a plane POV-Ray would remove it,
    // with a warning. The box comes first among the clips, and places the object in the hierarchy.
    let bound = if degree > 1 { " bounded_by { Implicitize_Box }" } else { "" };
    let has_interface = joints.iter().any(|joint| joint.interface.is_some());
    write!(out, "{}", if has_interface { "  union {\n" } else { "" })?;
    writeln!(out, "  object {{ {name}{bound} clipped_by {{ object {{ Implicitize_Box }}")?;
    sides(out, cell)?;
    (0..joints.len())
        .try_for_each(|number| writeln!(out, "    object {{ Implicitize_Joint_{number} inverse }}"))?;
    writeln!(out, "  }} }}")?;
    for (number, joint) in joints.iter().enumerate() {
        let Some(Interface { q, shift }) = &joint.interface else { continue };
        writeln!(
            out,
            "  object {{ {}{bound} clipped_by {{ object {{ Implicitize_Box }}",
            below(q, 1.0, 0.0)
        )?;
        sides(out, cell)?;
        writeln!(out, "    object {{ Implicitize_Joint_{number} }}\n  }}")?;
        if let Some((outward, least)) = shift {
            writeln!(out, "  translate {}", vector(outward * (OVERLAP + units.scale * least)))?;
        }
        // The way out of a glass that has been left already must reflect nothing. POV-Ray takes an inner texture only
        // after an outer one.
        write_texture(out)?;
        writeln!(out, "  interior_texture {{ pigment {{ rgbf 1 }} finish {{ ambient 0 diffuse 0 }} }} }}")?;
    }
    write!(out, "{}", if has_interface { "  }\n" } else { "" })
}

/// Declares a cell's frame and its box, as `Implicitize_Frame` and `Implicitize_Box`.
fn declare_box(out: &mut String, cell: &Cell, units: Units) -> fmt::Result {
    let [x, y, z] = cell.frame.axes();
    let axes = DMat3::from_cols(x.normalize(), y.normalize(), z.normalize());
    let placed = placement(units.point(cell.frame.origin), axes, units.scale * x.length());
    let corners = format!("{}, {}", vector(-cell.half_widths), vector(cell.half_widths));
    writeln!(out, "  #declare Implicitize_Frame = transform {{ {placed} }}")?;
    writeln!(out, "  #declare Implicitize_Box = box {{ {corners} transform Implicitize_Frame }}")
}

/// The solid side * q <= level, in the frame `Implicitize_Frame`.
fn below(q: &Polynomial, side: f64, level: f64) -> String {
    let mut shifted = q.clone();
    shifted.coefficients.iter_mut().for_each(|c| *c *= side);
    shifted.coefficients[position(q.degree, [0; 3])] -= level;
    negative_side(&shifted, " transform Implicitize_Frame ")
}

/// Writes the solids that cut a cell out of its box: its layer, and its walls or its region.
fn sides(out: &mut String, cell: &Cell) -> fmt::Result {
    for side in [1.0, -1.0].into_iter().filter(|_| !cell.layer.is_flat()) {
        writeln!(out, "    {}", below(&cell.layer.height(), side, cell.layer.half_thickness))?;
    }
    match &cell.footprint {
        Footprint::Walls(walls) => walls.iter().try_for_each(|wall| writeln!(out, "    {}", inside_of(wall))),
        Footprint::Region(region) => writeln!(out, "    {}", prism(region, cell.half_widths.z)),
    }
}

/// The wall as the solid height(x) - y <= 0, turned so that x runs along it.
fn inside_of(wall: &Wall) -> String {
    let degree = wall.degree().max(1);
    let mut coefficients = vec![0.0; term_count(degree)];
    coefficients[position(degree, [0, 1, 0])] = -1.0;
    for (power, &coefficient) in wall.curve[..=degree].iter().enumerate() {
        coefficients[position(degree, [power, 0, 0])] = coefficient;
    }
    let turn = Float(wall.direction.to_angle().to_degrees());
    negative_side(
        &Polynomial { degree, coefficients },
        &format!(" rotate z * {turn} transform Implicitize_Frame "),
    )
}
