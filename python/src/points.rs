//! Querying arrays of points, and grids.

use implicitize::{Control, Query, Union};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::arrays::{Column, Rows, Table, index};
use crate::errors::raised;
use crate::part::Part;
use crate::work::{self, finished};

/// Calls `fill` with each point and its slot in `results`. An error names the first point at fault.
fn each<I: IndexedParallelIterator>(
    py: Python,
    points: Rows<3>,
    results: I,
    fill: impl Fn([f64; 3], I::Item) -> implicitize::Result<()> + Sync,
) -> PyResult<()> {
    work::for_each(py, points.count(), results, |number, slot| {
        fill(points.row(number), slot)
            .map_err(|error| PyValueError::new_err(format!("point {number}: {error}")))
    })
}

/// Writes the signed distances of many points, which is faster in batches. False if the points are few, or if one is at
/// fault: [`each`] then names it.
fn in_batches(py: Python, query: &Query, points: Rows<3>, distances: &mut [f64]) -> PyResult<bool> {
    const FEW: usize = 256;
    /// An interrupt waits for so many points at most.
    const BATCH: usize = 1 << 17;
    if points.count() <= FEW {
        return Ok(false);
    }
    work::borrowing(py, |stop| {
        for (first, distances) in (0..).step_by(BATCH).zip(distances.chunks_mut(BATCH)) {
            finished((!stop.is_set()).then_some(()))?;
            let batch: Vec<[f64; 3]> = (first..first + distances.len()).map(|row| points.row(row)).collect();
            let Ok(found) = query.signed_distances(&batch) else { return Ok(false) };
            distances.copy_from_slice(&found);
        }
        Ok(true)
    })
}

/// Refuses a model without sides, with what to do `instead`.
fn check_sides(query: &Query, instead: &str) -> PyResult<()> {
    query.check_sides().map_err(|error| {
        let advice = format!(
            "load(..., close_gaps=d) joins edges that are up to d apart, and {instead} needs no sides"
        );
        PyValueError::new_err(format!("{error}; {advice}"))
    })
}

/// The solids as one body, if that is asked for.
pub fn unite(query: &Query, is_asked: bool) -> PyResult<Option<Union<'_>>> {
    is_asked.then(|| query.union()).transpose().map_err(raised)
}

#[pyfunction]
pub fn solid_at<'py>(
    py: Python<'py>,
    part: &Part,
    points: Table<'py>,
    union: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let points = Rows::new(&points)?;
    let query = part.query(py)?;
    check_sides(query, "distance()")?;
    let union = unite(query, union)?;
    let mut solids = Column::<i64>::new(py, points.count())?;
    each(py, points, solids.rows()?.par_iter_mut(), |point, [solid]| {
        union
            .map_or_else(|| query.solid_at(point), |union| union.solid_at(point))
            .map(|found| *solid = index(found))
    })?;
    Ok(solids.finish())
}

#[pyfunction]
pub fn distance<'py>(
    py: Python<'py>,
    part: &Part,
    points: Table<'py>,
    signed: bool,
    union: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let points = Rows::new(&points)?;
    let query = part.query_for_distances(py)?;
    signed.then(|| check_sides(query, "distance()")).transpose()?;
    let union = unite(query, union)?;
    let mut distances = Column::<f64>::new(py, points.count())?;
    if signed && union.is_none() && in_batches(py, query, points, distances.rows()?.as_flattened_mut())? {
        return Ok(distances.finish());
    }
    each(py, points, distances.rows()?.par_iter_mut(), |point, [distance]| {
        *distance = match union {
            Some(union) if signed => union.signed_distance(point)?,
            Some(union) => union.closest(point)?.distance(),
            None if signed => query.signed_distance(point)?,
            None => query.closest(point)?.distance(),
        };
        Ok(())
    })?;
    Ok(distances.finish())
}

#[pyfunction]
pub fn thickness<'py>(
    py: Python<'py>,
    part: &Part,
    points: Table<'py>,
    union: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let points = Rows::new(&points)?;
    let query = part.query_for_distances(py)?;
    check_sides(query, "distance()")?;
    let union = unite(query, union)?;
    let mut lengths = Column::<f64>::new(py, points.count())?;
    each(py, points, lengths.rows()?.par_iter_mut(), |point, [length]| {
        *length =
            union.map_or_else(|| query.thickness(point), |union| union.thickness(point))?.unwrap_or(f64::NAN);
        Ok(())
    })?;
    Ok(lengths.finish())
}

/// The columns of `Closest`.
#[pyfunction]
pub fn closest<'py>(
    py: Python<'py>,
    part: &Part,
    points: Table<'py>,
    union: bool,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let points = Rows::new(&points)?;
    let query = part.query_for_distances(py)?;
    let union = unite(query, union)?;
    let count = points.count();
    let mut distance = Column::<f64>::new(py, count)?;
    let [mut point, mut normal] = [Column::<f64, 3>::new(py, count)?, Column::new(py, count)?];
    let [mut patch, mut face] = [Column::<i64>::new(py, count)?, Column::new(py, count)?];
    let results =
        (distance.rows()?, point.rows()?, normal.rows()?, patch.rows()?, face.rows()?).into_par_iter();
    each(py, points, results, |from, ([distance], point, normal, [patch], [face])| {
        let closest = union.map_or_else(|| query.closest(from), |union| union.closest(from))?;
        *distance = closest.distance();
        *point = closest.point();
        *normal = closest.normal();
        *patch = closest.patch() as i64;
        *face = closest.face() as i64;
        Ok(())
    })?;
    Ok(vec![distance.finish(), point.finish(), normal.finish(), patch.finish(), face.finish()])
}

/// The values, the shape, the origin and the spacing.
type Grid<'py> = (Bound<'py, PyAny>, [usize; 3], [f64; 3], f64);

#[pyfunction]
pub fn grid<'py>(
    py: Python<'py>,
    part: &Part,
    resolution: i64,
    signed: bool,
    union: bool,
) -> PyResult<Grid<'py>> {
    let resolution = usize::try_from(resolution)
        .map_err(|_| PyValueError::new_err(format!("the resolution must be positive, not {resolution}")))?;
    let query = part.query_for_distances(py)?;
    signed.then(|| check_sides(query, "signed=False")).transpose()?;
    let union = unite(query, union)?;
    let grid = work::borrowing(py, |stop| {
        let control = Control::default().stop_on(&stop.0);
        let grid = match union {
            Some(union) => union.grid_controlled(resolution, signed, control),
            None => query.grid_controlled(resolution, signed, control),
        };
        finished((!stop.is_set()).then_some(grid))?.map_err(raised)
    })?;
    Ok((grid.values.into_pyarray(py).into_any(), grid.shape, grid.origin, grid.spacing))
}
