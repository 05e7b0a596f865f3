//! Files of rays and of points, read whole or in chunks.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::row::{Kind, Take};
use super::{csv, npy};
use crate::io::stream::Stream;
use crate::limits::RAYS;
use crate::{Error, Ray, RayBatch, Result};

/// The rows of a chunk, in whole packets. One thread takes as many as stay in its cache. Several need enough to keep
/// them all busy for far longer than it takes to wake them, and so many rays take 12 MiB.
fn chunk_rows() -> usize {
    if rayon::current_num_threads() == 1 { 1 << 12 } else { 1 << 18 }
}

/// The points of a chunk. The more there are, the nearer each is to the next when they are sorted.
const POINT_ROWS: usize = 1 << 18;

/// Rays, each with its least and its greatest t and the face that it leaves, if the file gives those.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Rays {
    /// The rays, in the file's order.
    pub rays: Vec<Ray>,
    /// A range for each ray.
    pub ranges: Option<Vec<Range<f64>>>,
    /// For each ray, the face that it leaves.
    pub from_faces: Option<Vec<Option<usize>>>,
}

impl Rays {
    /// As [`read_rays`], but a row may go on with its ray's least and greatest t, and then with the number of the
    /// face that it leaves, or -1.
    ///
    /// # Errors
    /// If the file cannot be read or is malformed, a ray's number is not finite, or a direction is zero.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let mut rays = Self::default();
        Rows::open(path.as_ref(), &Kind::RAY)?.read(RAYS + 1, |row| rays.push(row))?;
        if rays.rays.len() > RAYS {
            return Err(
                Error::input(format!("the rays are more than the limit of {RAYS}")).in_file(path.as_ref())
            );
        }
        Ok(rays)
    }

    /// The rays with all that was given for them, as the tracer takes them.
    pub fn batch(&self) -> RayBatch<'_> {
        let batch = RayBatch::within(&self.rays, self.ranges.as_deref());
        self.from_faces.as_ref().map_or(batch, |faces| batch.from_faces(faces))
    }

    /// Appends the ray of six numbers, of eight or of nine.
    fn push(&mut self, row: &[f64]) -> Result<()> {
        let ray = Ray::new([row[0], row[1], row[2]], [row[3], row[4], row[5]]);
        if ray.direction == [0.0; 3] {
            return Err(Error::input("the ray's direction is zero"));
        }
        if let Some(&face) = row.get(Kind::RANGED) {
            if face < -1.0 || face.fract() != 0.0 {
                return Err(Error::input(format!("from_face must be a face's number or -1, not {face}")));
            }
            self.from_faces.get_or_insert_default().push((face >= 0.0).then_some(face as usize));
        }
        if let [from, to, ..] = row[Kind::RAY.needed..] {
            self.ranges.get_or_insert_default().push(from..to);
        }
        self.rays.push(ray);
        Ok(())
    }
}

/// Reads rays, a row each: the origin, then the direction.
///
/// The file is an (n, 6) NumPy `.npy` array or CSV, known by its content, and may be gzipped.
///
/// # Errors
/// If the file cannot be read or is malformed, a number is not finite, or a direction is zero. A file
/// with ranges of t is refused, since they would be lost: [`Rays::read`] takes those.
pub fn read_rays(path: impl AsRef<Path>) -> Result<Vec<Ray>> {
    match Rays::read(&path)? {
        Rays { rays, ranges: None, .. } => Ok(rays),
        _ => {
            Err(Error::input("rays must have the shape (n, 6) here, without a range of t")
                .in_file(path.as_ref()))
        }
    }
}

/// What [`Rays::read`] reads, in chunks, so that memory does not grow with the number of rays.
///
/// No chunk is empty, and none follows an error.
///
/// ```no_run
/// use implicitize::io::{RayReader, TableWriter};
/// use implicitize::{Model, Tracer};
///
/// let tracer = Tracer::new(&Model::load("teapot.imz")?);
/// let mut table = TableWriter::create("hits.npy", &["t"])?;
/// for chunk in RayReader::open("rays.npy")? {
///     let chunk = chunk?;
///     let mut t = vec![0.0; chunk.rays.len()];
///     tracer.distances_within(&chunk.rays, chunk.ranges.as_deref(), &mut t);
///     table.write(&t)?;
/// }
/// table.finish()?;
/// # Ok::<(), implicitize::Error>(())
/// ```
#[derive(Debug)]
pub struct RayReader(Rows);

impl RayReader {
    /// Opens the file, and reads its header.
    ///
    /// # Errors
    /// If the file cannot be read, or does not hold rays.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Rows::open(path.as_ref(), &Kind::RAY).map(Self)
    }
}

impl Iterator for RayReader {
    type Item = Result<Rays>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut chunk = Rays::default();
        let read = self.0.read(chunk_rows(), |row| chunk.push(row));
        read.map(|()| (!chunk.rays.is_empty()).then_some(chunk)).transpose()
    }
}

/// As [`RayReader`], for an (n, 3) `.npy` array or CSV of points.
#[derive(Debug)]
pub struct PointReader(Rows);

impl PointReader {
    /// Opens the file, and reads its header.
    ///
    /// # Errors
    /// If the file cannot be read, or does not hold points.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Rows::open(path.as_ref(), &Kind::POINT).map(Self)
    }
}

impl Iterator for PointReader {
    type Item = Result<Vec<[f64; 3]>>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut chunk = Vec::new();
        let read = self.0.read(POINT_ROWS, |row| {
            chunk.push([row[0], row[1], row[2]]);
            Ok(())
        });
        read.map(|()| (!chunk.is_empty()).then_some(chunk)).transpose()
    }
}

struct Rows {
    path: PathBuf,
    kind: &'static Kind,
    source: Source,
}

enum Source {
    Npy(npy::Array),
    Csv(csv::Table),
    Failed,
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}

impl Rows {
    fn open(path: &Path, kind: &'static Kind) -> Result<Self> {
        let source = Stream::open(path).and_then(|mut stream| {
            if stream.peek(npy::MAGIC.len())? == npy::MAGIC {
                npy::Array::open(stream, path, kind).map(Source::Npy)
            } else {
                csv::Table::open(stream, kind).map(Source::Csv)
            }
        });
        Ok(Self { path: path.to_owned(), kind, source: source.map_err(|error| error.in_file(path))? })
    }

    /// Hands over the next `count` rows, or fewer at the end.
    fn read(&mut self, count: usize, mut take: impl Take) -> Result<()> {
        let take = |row: &[f64]| self.kind.check(row).and_then(|()| take(row));
        let read = match &mut self.source {
            Source::Npy(array) => array.read(count, take),
            Source::Csv(table) => table.read(count, take),
            Source::Failed => Ok(()),
        };
        read.map_err(|error| {
            self.source = Source::Failed;
            error.in_file(&self.path)
        })
    }
}
