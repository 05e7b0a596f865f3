//! Mending the loops of loose curves that IGES faces and STEP's curve-bounded surfaces have.
//!
//! Real writers give some of a loop's curves backwards or out of order, and leave out sides.

use glam::{DVec2, DVec3};

use super::basis_surface::BasisSurface;
use super::chart::Chart;
use super::extent::BoundaryCurves;
use super::face_budget::FaceBudget;
use crate::Result;
use crate::geometry::aabb::Aabb;
use crate::geometry::path::BezierPath;

/// A gap between two curves that is above this fraction of their loop's size is a missing side.
pub(crate) const MISSING_SIDE: f64 = 0.02;

/// The length of the gap from one curve's end to the next one's start.
pub(crate) type Gap<'a> = &'a dyn Fn(DVec3, DVec3) -> f64;

/// The gap after each of a loop's paths.
pub(crate) fn gaps<'a>(paths: &'a [BezierPath], gap: Gap<'a>) -> impl Iterator<Item = f64> + 'a {
    (0..paths.len()).map(move |k| gap(paths[k].ends()[1], paths[(k + 1) % paths.len()].ends()[0]))
}

/// A loop's paths head to tail: reversed, and if need be reordered, so as to leave the least gaps.
pub(crate) fn chained(paths: Vec<BezierPath>, gap: Gap) -> Vec<BezierPath> {
    /// Reordering takes quadratic time, so it is not tried on more paths than this.
    const MOST_REORDERED: usize = 500;
    /// Another order must leave gaps this many times shorter.
    const CLEARLY: f64 = 100.0;
    let total = |paths: &[BezierPath]| gaps(paths, gap).sum::<f64>();
    let length: f64 = paths.iter().map(|path| gap(path.ends()[0], path.ends()[1])).sum();
    if paths.len() < 2 || total(&paths) <= f64::EPSILON.sqrt() * length {
        return paths;
    }
    let paths = oriented(paths, gap);
    if paths.len() > MOST_REORDERED || total(&paths) <= MISSING_SIDE * length / paths.len() as f64 {
        return paths;
    }
    let other = nearest_first(paths.clone(), gap);
    if CLEARLY * total(&other) < total(&paths) { other } else { paths }
}

/// Reverses the paths that make the sum of the gaps least, by dynamic programming around the loop.
fn oriented(paths: Vec<BezierPath>, gap: Gap) -> Vec<BezierPath> {
    /// A reversal must gain this fraction of the path's chord, so that a tie keeps the file's direction.
    const PENALTY: f64 = 0.01;
    let ends: Vec<[DVec3; 2]> = paths.iter().map(BezierPath::ends).collect();
    let chords: Vec<f64> = ends.iter().map(|&[start, end]| gap(start, end)).collect();
    let least_penalty = f64::EPSILON.sqrt() * chords.iter().sum::<f64>() + f64::MIN_POSITIVE;
    // A path's state is 1 if it is reversed, and 0 if it is not.
    let penalty = |k: usize, state: usize| state as f64 * (PENALTY * chords[k] + least_penalty);
    let solve = |first: usize| {
        let mut costs = [f64::INFINITY; 2];
        costs[first] = 0.0;
        let mut best_before = Vec::with_capacity(ends.len());
        for k in 0..ends.len() {
            let next = (k + 1) % ends.len();
            let steps = [0, 1].map(|state| {
                let [kept, reversed] =
                    [0, 1].map(|own| costs[own] + gap(ends[k][1 - own], ends[next][state]));
                (kept.min(reversed) + penalty(next, state), usize::from(reversed < kept))
            });
            costs = steps.map(|step| step.0);
            best_before.push(steps.map(|step| step.1));
        }
        let mut state = first;
        let mut states = vec![0; ends.len()];
        for k in (0..ends.len()).rev() {
            state = best_before[k][state];
            states[k] = state;
        }
        (costs[first], states)
    };
    let [kept, reversed] = [0, 1].map(solve);
    let (_, states) = if reversed.0 < kept.0 { reversed } else { kept };
    paths
        .into_iter()
        .zip(states)
        .map(|(path, state)| if state == 1 { path.reversed() } else { path })
        .collect()
}

/// Follows each path by whichever other has an end nearest to its own.
fn nearest_first(mut paths: Vec<BezierPath>, gap: Gap) -> Vec<BezierPath> {
    for k in 1..paths.len() {
        let end = paths[k - 1].ends()[1];
        let choices =
            (k..paths.len()).flat_map(|at| [0, 1].map(|side| (gap(end, paths[at].ends()[side]), at, side)));
        let Some((_, at, side)) = choices.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        paths.swap(k, at);
        if side == 1 {
            paths[k] = paths[k].reversed();
        }
    }
    paths
}

pub(crate) fn size(paths: &[BezierPath]) -> f64 {
    paths.iter().map(BezierPath::hull).fold(Aabb::EMPTY, Aabb::union).diagonal()
}

/// Runs `work` with a chart of as much of a surface as a loop on it reaches.
fn on_chart<T>(
    basis: &BasisSurface,
    paths: &[BezierPath],
    face_budget: &FaceBudget,
    work: impl FnOnce(&Chart) -> Result<T>,
) -> Result<T> {
    const ACCURACY: f64 = 1e-8;
    let accuracy = ACCURACY * size(paths);
    let curves = paths.iter().flat_map(|path| path.curves.clone()).collect();
    let nurbs = basis.to_nurbs(&BoundaryCurves { curves, points: Vec::new(), accuracy }, face_budget)?;
    let chart = Chart::new(&nurbs.surface, accuracy);
    let result = work(&chart);
    chart.charge(face_budget).and(result)
}

/// Completes a chained loop in space, with a straight line in (u, v) for each side that is missing. A chord in space
/// would leave the surface.
pub(super) fn completed(
    basis: &BasisSurface,
    paths: Vec<BezierPath>,
    face_budget: &FaceBudget,
) -> Result<Vec<BezierPath>> {
    let least = MISSING_SIDE * size(&paths);
    let is_missing: Vec<bool> = gaps(&paths, &DVec3::distance).map(|gap| gap > least).collect();
    if !is_missing.contains(&true) {
        return Ok(paths);
    }
    on_chart(basis, &paths, face_budget, |chart| {
        let mut all = Vec::new();
        for (k, path) in paths.iter().enumerate() {
            all.push(path.clone());
            if is_missing[k] {
                chart.charge(face_budget)?;
                all.push(side_between(chart, [path.ends()[1], paths[(k + 1) % paths.len()].ends()[0]])?);
            }
        }
        Ok(all)
    })
}

/// The image of the shortest line in (u, v) from one point of a surface to another.
fn side_between(chart: &Chart, ends: [DVec3; 2]) -> Result<BezierPath> {
    let [mut from, mut to] = ends.map(|end| chart.search(end - chart.origin).uv);
    // At a pole any value of the other parameter will do, so the side keeps that of its other end.
    if let Some((axis, _)) = chart.pole_at(chart.tangents(from)[0], from) {
        from[1 - axis] = to[1 - axis];
    } else if let Some((axis, _)) = chart.pole_at(chart.tangents(to)[0], to) {
        to[1 - axis] = from[1 - axis];
    }
    let mut fractions = vec![0.0, 1.0];
    for axis in 0..2 {
        if chart.is_closed[axis] {
            to[axis] -= ((to[axis] - from[axis]) / chart.size[axis]).round() * chart.size[axis];
        }
        let knots = from[axis].min(to[axis]).ceil() as i64..=from[axis].max(to[axis]).floor() as i64;
        fractions.extend(knots.map(|knot| (knot as f64 - from[axis]) / (to[axis] - from[axis])));
    }
    fractions.retain(|fraction| (0.0..=1.0).contains(fraction));
    fractions.sort_by(f64::total_cmp);
    let points: Vec<DVec3> = fractions.into_iter().map(|t| from.lerp(to, t).extend(0.0)).collect();
    BezierPath::polyline(&points).mapped(&|uv| chart.origin + chart.tangents(uv.truncate())[0])
}

/// An estimate of how far some paths are from a surface at most.
pub(crate) fn distance_from(
    basis: &BasisSurface,
    paths: &[BezierPath],
    face_budget: &FaceBudget,
) -> Result<f64> {
    const SAMPLES: usize = 32;
    let curves: Vec<_> = paths.iter().flat_map(|path| &path.curves).collect();
    let points = curves
        .iter()
        .step_by(curves.len().div_ceil(SAMPLES).max(1))
        .flat_map(|curve| [0.0, 0.5].map(|t| curve.point(t)));
    on_chart(basis, paths, face_budget, |chart| {
        Ok(points.map(|point| chart.search(point - chart.origin).distance).fold(0.0, f64::max))
    })
}

/// A loop on a surface, moved along the normals onto that surface's offset.
pub(crate) fn offset(
    basis: &BasisSurface,
    paths: &[BezierPath],
    distance: f64,
    face_budget: &FaceBudget,
) -> Result<Vec<BezierPath>> {
    on_chart(basis, paths, face_budget, |chart| {
        let moved = |point: DVec3| {
            // Past the limit the result is an error, and need not be worked out.
            if chart.charge(face_budget).is_err() {
                return point;
            }
            let [_, du, dv] = chart.tangents(chart.search(point - chart.origin).uv);
            point + distance * du.cross(dv).normalize_or_zero()
        };
        paths.iter().map(|path| path.mapped(&moved)).collect()
    })
}

/// A point well inside what closed loops in (u, v) enclose an odd number of times: the middle of the widest interval
/// on a few lines of constant v.
pub(crate) fn point_within(loops: &[&[BezierPath]]) -> Option<DVec2> {
    const STEPS: u8 = 16;
    const LEVELS: [f64; 5] = [0.493, 0.271, 0.737, 0.109, 0.887];
    let polygon = |paths: &&[BezierPath]| -> Vec<DVec2> {
        let curves = paths.iter().flat_map(|path| &path.curves);
        curves
            .flat_map(|curve| (0..=STEPS).map(|k| curve.point(f64::from(k) / f64::from(STEPS)).truncate()))
            .collect()
    };
    let polygons: Vec<Vec<DVec2>> = loops.iter().map(polygon).collect();
    let [low, high] = crate::math::bernstein::range(polygons.first()?.iter().map(|point| point.y));
    let mut best = (0.0, None);
    for v in LEVELS.map(|level| low + level * (high - low)) {
        let sides = polygons.iter().flat_map(|corners| corners.iter().zip(corners.iter().cycle().skip(1)));
        let crossing = sides.filter(|(a, b)| (a.y > v) != (b.y > v));
        let mut stops: Vec<f64> =
            crossing.map(|(a, b)| a.x + (b.x - a.x) * (v - a.y) / (b.y - a.y)).collect();
        stops.sort_by(f64::total_cmp);
        for pair in stops.chunks_exact(2) {
            if pair[1] - pair[0] > best.0 {
                best = (pair[1] - pair[0], Some(DVec2::new(pair[0].midpoint(pair[1]), v)));
            }
        }
    }
    best.1
}
