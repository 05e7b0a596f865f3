//! GoTools: spline and elementary surfaces, whole or bounded by loops.
//!
//! `header.rs` gives each object's class; `splines.rs` or `elementary.rs` reads it, and `bounded.rs` its loops.

mod bounded;
mod elementary;
mod header;
mod splines;

use glam::{DVec2, DVec3};

use self::bounded::Boundary;
use self::elementary::Elementary;
pub(super) use self::header::starts_object;
use self::header::{noun, skip_object};
use super::collector::Collector;
use crate::brep::basis_surface::BasisSurface;
use crate::brep::face_builder::FaceBuilder;
use crate::geometry::surface::Surface;
use crate::io::tokens::Tokens;
use crate::io::words::data_lines;
use crate::topology::attributes::SurfaceKind;
use crate::topology::face::Face;
use crate::{Error, Result};

const SPLINE_CURVE: usize = 100;
const SPLINE_SURFACE: usize = 200;
const BOUNDED_SURFACE: usize = 210;

pub(super) fn read(text: &str, out: &mut Collector) -> Result<()> {
    out.face_budget.allow_for(text.len());
    let mut tokens = Tokens::new(text, data_lines(text));
    let mut number = 0;
    while tokens.peek().is_some() {
        number += 1;
        read_object(&mut tokens, out)
            .map_err(|error| tokens.locate(error.about(format_args!("object {number}"))))?;
    }
    Ok(())
}

fn read_object(tokens: &mut Tokens, out: &mut Collector) -> Result<()> {
    let Some(start) = tokens.peek() else { return Ok(()) };
    let header = tokens
        .array("the end of the header")
        .ok()
        .filter(|header| header.iter().all(|x: &f64| *x >= 0.0 && x.fract() == 0.0));
    let Some([class @ 100.0..1000.0, _, _]) = header else {
        start.check_commas()?;
        return Err(start.expected("a header such as \"200 1 0 0\" (is a count before it too small?)"));
    };
    let extras = tokens.whole("the header's length")?;
    tokens.numbers(extras, "the end of the header")?;
    match class as usize {
        SPLINE_SURFACE => out.add_spline(&splines::read_surface(tokens)?.0, &[])?,
        SPLINE_CURVE => {
            splines::skip_curve(tokens)?;
            out.skip("curve", 1);
        }
        BOUNDED_SURFACE => read_bounded(tokens, start.number, out)?,
        class => match Elementary::read(class, tokens)? {
            Some(surface) => add_whole(&surface, out)?,
            None => pass_over(class, tokens, out),
        },
    }
    Ok(())
}

fn pass_over(class: usize, tokens: &mut Tokens, out: &mut Collector) {
    out.skip(noun(class).unwrap_or("unknown object"), 1);
    skip_object(tokens);
}

fn add_whole(surface: &Elementary, out: &mut Collector) -> Result<()> {
    match surface.face()? {
        Some(face) => out.add_last(face, &[])?,
        None => out.skip("endless or empty elementary surface", 1),
    }
    Ok(())
}

/// None if the loops are at fault, and such faces are skipped.
fn read_boundary(tokens: &mut Tokens, out: &mut Collector) -> Result<Option<Boundary>> {
    let boundary = Boundary::read(tokens, out).map_err(|error| tokens.locate(error));
    let boundary = out.unless_bad(boundary)?;
    if boundary.is_none() {
        skip_object(tokens);
    }
    Ok(boundary)
}

/// Reads the bounded surface whose header is on `line`.
fn read_bounded(tokens: &mut Tokens, line: usize, out: &mut Collector) -> Result<()> {
    let class = tokens.whole("the class of the trimmed surface")?;
    let build = |builder, out: &mut Collector| {
        Ok::<Option<Face>, Error>(out.build(&[builder], |_, error| error.at_line(line))?.remove(0))
    };
    if class != SPLINE_SURFACE {
        let Some(surface) = Elementary::read(class, tokens)? else {
            pass_over(class, tokens, out);
            return Ok(());
        };
        return match read_boundary(tokens, out)? {
            Some(boundary) if boundary.is_empty() => add_whole(&surface, out),
            Some(boundary) => build(boundary.builder(surface.basis(), &surface.chart())?, out)?
                .map_or(Ok(()), |face| out.add_last(face, &[])),
            None => Ok(()),
        };
    }
    let (spline, breaks) = splines::read_surface(tokens)?;
    if !out.keeps_trim() {
        skip_object(tokens);
        return out.add_spline(&spline, &[]);
    }
    let Some(boundary) = read_boundary(tokens, out)? else { return Ok(()) };
    let surfaces = out.surfaces(&spline)?;
    let loops = boundary.loops();
    let faces = match (&surfaces[..], loops) {
        _ if boundary.is_empty() => surfaces.into_iter().map(Face::from).collect(),
        ([surface], None) => Vec::from_iter(build(spline_draft(surface, &breaks, boundary)?, out)?),
        ([surface], Some(loops)) if boundary.prefers_space() => {
            match spline_draft(surface, &breaks, boundary).and_then(|builder| {
                FaceBuilder::build_all(&[builder], false, &out.face_budget).remove(0).map(|built| built.face)
            }) {
                Ok(face) => vec![face],
                Err(_) => loops.cut(surfaces, &breaks, out)?,
            }
        }
        (_, Some(loops)) => loops.cut(surfaces, &breaks, out)?,
        (_, None) => {
            return Err(Error::input(
                "a surface that falls apart at its knots needs its loops in parameters",
            ));
        }
    };
    faces.into_iter().try_for_each(|face| out.add(face, &[]))
}

/// The face that curves in space bound on a spline whose spans end at `breaks`.
fn spline_draft(surface: &Surface, breaks: &[Vec<f64>; 2], boundary: Boundary) -> Result<FaceBuilder> {
    // A single patch is stored without its knots, so its parameters run from 0 to 1.
    let [low, high] = [0, 1].map(|end| DVec2::new(breaks[0][end], breaks[1][end]));
    let own = |uv: DVec2| if surface.knots().is_none() { (uv - low) / (high - low) } else { uv };
    let chart = |uv| surface.tangents(surface.counted(own(uv)), DVec3::ZERO)[0];
    boundary.builder(BasisSurface::Spline(surface.clone().into(), SurfaceKind::Spline), &chart)
}
