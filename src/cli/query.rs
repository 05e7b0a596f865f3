//! `implicitize query`.

use std::path::PathBuf;

use clap::ValueEnum;
use rayon::prelude::*;

use super::console::{Console, counted, timed};
use super::options::{Input, table_path};
use super::{Outcome, session};
use crate::io::{PointReader, TableWriter};
use crate::query::batch::Located;
use crate::{Closest, Fitter, Query, Union};

/// Find the signed distances of points, their sides and their nearest points
#[derive(clap::Args)]
#[command(after_help = "\
`distance` is to the nearest face, and negative inside any solid. `point`, `normal`, `patch` and `face` are those of
the nearest point. `solid` is the one that holds the point, or -1. `thickness` is the length of material behind the
nearest point, along the normal. An open model has no `distance`, `inside`, `solid` or `thickness`.

Examples:
  implicitize query bracket.step --points points.npy -o distances.npy --fields distance
  implicitize query assembly.step --points points.csv -o - --union --fields distance,thickness
  implicitize query teapot.bpt --points points.csv -o - --fields unsigned,point,normal")]
pub struct Arguments {
    /// The points: an (n, 3) .npy or CSV
    #[arg(long, value_name = "FILE")]
    points: PathBuf,

    /// The table to write, a row for each point: .npy, .csv or .tsv, or - for CSV on stdout
    #[arg(short, long, value_name = "FILE", value_parser = table_path())]
    output: PathBuf,

    /// The columns to write, in order
    #[arg(long, value_delimiter = ',', default_value = "distance,point,inside")]
    fields: Vec<Field>,

    /// Take the solids as one body, in which a joint or a buried face is no surface
    #[arg(long)]
    union: bool,

    #[command(flatten)]
    input: Input,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Field {
    Distance,
    Unsigned,
    Point,
    Inside,
    Normal,
    Patch,
    Face,
    Solid,
    Thickness,
}

impl Field {
    fn columns(self) -> &'static [&'static str] {
        match self {
            Self::Distance => &["distance"],
            Self::Unsigned => &["unsigned"],
            Self::Point => &["x", "y", "z"],
            Self::Inside => &["inside"],
            Self::Normal => &["nx", "ny", "nz"],
            Self::Patch => &["patch"],
            Self::Face => &["face"],
            Self::Solid => &["solid"],
            Self::Thickness => &["thickness"],
        }
    }

    fn needs_side(&self) -> bool {
        matches!(self, Self::Distance | Self::Inside | Self::Solid | Self::Thickness)
    }

    fn needs_closest(&self) -> bool {
        !matches!(self, Self::Inside | Self::Solid)
    }
}

/// Fills a row of `table` for each point, and returns the first point at fault with its error.
fn fill_all(
    query: &Query,
    union: Option<Union>,
    points: &[[f64; 3]],
    fields: &[Field],
    table: &mut [f64],
) -> Option<(usize, crate::Error)> {
    let needs_closest = fields.iter().any(Field::needs_closest);
    if needs_closest && union.is_none() {
        let fill = |(closest, solid): Located, row: &mut [f64]| fill(None, Some(closest), solid, fields, row);
        return query.locate_all(points, fields.iter().any(Field::needs_side), table, &fill);
    }
    let locate = |point: [f64; 3]| match union {
        Some(union) if needs_closest => union.locate(point).map(|(closest, solid)| (Some(closest), solid)),
        Some(union) => Ok((None, union.solid_at(point)?)),
        None => Ok((None, query.solid_at(point)?)),
    };
    let width = table.len() / points.len();
    let rows = table.par_chunks_mut(width).zip(points).enumerate();
    rows.find_map_first(|(number, (row, &point))| {
        Some((number, locate(point).map(|(closest, solid)| fill(union, closest, solid, fields, row)).err()?))
    })
}

fn fill(
    union: Option<Union>,
    closest: Option<Closest>,
    solid: Option<usize>,
    fields: &[Field],
    mut row: &mut [f64],
) {
    for field in fields {
        let own;
        (own, row) = row.split_at_mut(field.columns().len());
        match (field, closest) {
            (Field::Inside, _) => own[0] = solid.is_some().into(),
            (Field::Solid, _) | (_, None) => own[0] = solid.map_or(-1.0, |solid| solid as f64),
            (Field::Distance, Some(closest)) => own[0] = closest.signed_distance(solid.is_some()),
            (Field::Unsigned, Some(closest)) => own[0] = closest.distance(),
            (Field::Point, Some(closest)) => own.copy_from_slice(&closest.point()),
            (Field::Normal, Some(closest)) => own.copy_from_slice(&closest.normal()),
            (Field::Patch, Some(closest)) => own[0] = closest.patch() as f64,
            (Field::Face, Some(closest)) => own[0] = closest.face() as f64,
            (Field::Thickness, Some(closest)) => own[0] = closest.thickness(union).unwrap_or(f64::NAN),
        }
    }
}

pub fn run(Arguments { points, output, fields, union, input }: &Arguments, console: &Console) -> Outcome {
    let scene = session::read_with_table(input, points, output, console)?;
    let mut chunks = PointReader::open(points)?;
    let first = chunks.next().transpose()?;
    let (model, summary) = session::fit(&scene, &mut Fitter::default(), console)?;
    let (query, summary) = session::prepare(&model, summary);
    let union = session::unite(&query, *union, &input.path)?;
    if union.is_some() || fields.iter().any(Field::needs_side) {
        session::check_sides(&query, &input.path, "--fields unsigned", console)?;
    }
    let (_, preparation) =
        timed(|| fields.iter().any(Field::needs_closest).then(|| query.prepare_distances()));

    let columns: Vec<_> = fields.iter().flat_map(|field| field.columns()).copied().collect();
    let mut table = TableWriter::create(output, &columns)?;
    let mut count = 0;
    let mut seconds = 0.0;
    for chunk in first.map(Ok).into_iter().chain(chunks) {
        let chunk = chunk?;
        let mut values = vec![f64::NAN; chunk.len() * columns.len()];
        let (fault, taken) = timed(|| fill_all(&query, union, &chunk, fields, &mut values));
        if let Some((k, error)) = fault {
            return Err(format!("{}: row {}: {error}", points.display(), count + k).into());
        }
        table.write(&values)?;
        count += chunk.len();
        seconds += taken;
    }
    table.finish()?;
    console.note(format_args!(
        "wrote {}: {} ({seconds:.2} s)",
        output.display(),
        counted(count, "point", "points")
    ));
    console.summary(
        summary.with("points", count).with("prepare_seconds", preparation).with("query_seconds", seconds),
    )
}
