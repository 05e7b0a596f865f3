//! One piece for a whole patch, where a degree or a clip box is given.

use glam::DVec3;

use super::boxed::{box_cell, distance_in_box, own_box};
use super::candidates::{Candidate, Effort};
use super::job::{CELLS_PER_PIECE, Job};
use super::options::Clip;
use crate::geometry::aabb::Aabb;
use crate::model::sheet::FaceSheet;
use crate::proof::budget::Seams;
use crate::proof::cover::Cover;
use crate::{Error, Result};

/// One piece from the candidates of a given degree.
pub(super) fn of_degree(job: &Job, degree: usize, clip: Clip) -> Result<FaceSheet> {
    /// The closest fit may have a second sheet on the patch. One that is this nearly as close, and proven, is better.
    const NEARLY: f64 = 4.0;
    /// Unless it takes more cells than this.
    const MOST_CELLS: usize = 256;
    let (candidates, fragment) = (job.candidates(&job.fragment), &job.fragment);
    let all = candidates.all(degree)?;
    let too_few = || Error::input("the singular index is too large for the degree");
    if clip != Clip::Auto {
        let boxed = all.iter().map(|candidate| as_it_is(job, candidate, clip));
        return boxed.min_by(|a, b| a.sheet.error.total_cmp(&b.sheet.error)).ok_or_else(too_few);
    }
    // First what the automatic search would take at this degree. The overlap is given up before the tolerance is.
    let mut budgets = vec![job.budget(), job.budget().with_seams(Seams::Banded)];
    budgets.dedup_by_key(|budget| budget.seams);
    for budget in budgets.into_iter().filter(|_| job.options.tolerance.is_some()) {
        let aimed = candidates.towards(degree, budget.goal(), Effort::Full)?;
        let mut near = aimed.iter().chain(&all).filter(|c| c.sampled.distance <= budget.deviation());
        if let Some(proven) = near.find_map(|c| job.proven(c, fragment, budget, CELLS_PER_PIECE).ok()) {
            return Ok(proven);
        }
    }
    let closest = as_it_is(job, all.first().ok_or_else(too_few)?, clip);
    let mut others = all[1..].iter().filter(|other| !closest.sheet.proven && other.sampled.one_sided);
    let proven = others.find_map(|other| {
        let budget = job.budget_for(other.sampled.distance);
        let is_close = budget.tolerance <= NEARLY * closest.sheet.error * job.scale.diagonal;
        is_close.then(|| job.proven(other, fragment, budget, MOST_CELLS).ok())?
    });
    Ok(proven.unwrap_or(closest))
}

/// One piece in a box: of the lowest degree that is within the tolerance there, or else of the
/// lowest that follows the patch closely enough, or else the closest.
pub(super) fn in_box(job: &Job, clip: Clip) -> Result<FaceSheet> {
    let (candidates, goal) =
        (job.candidates(&job.fragment), job.budget().with_seams(Seams::Overlapped).goal());
    let mut fallback: Option<FaceSheet> = None;
    for degree in 1..=job.options.top_degree() {
        for candidate in candidates.towards(degree, goal, Effort::Full)? {
            let boxed = as_it_is(job, &candidate, clip);
            if boxed.sheet.error <= job.tolerance() {
                return Ok(boxed);
            }
            let shortfall = |boxed: &FaceSheet| (boxed.sheet.deviation * job.scale.diagonal).max(goal);
            if fallback.as_ref().is_none_or(|best| shortfall(&boxed) < shortfall(best)) {
                fallback = Some(boxed);
            }
        }
    }
    fallback.ok_or_else(|| Error::input("the singular index is too large for the maximum degree"))
}

/// The whole patch as one piece with this polynomial, whatever its error.
fn as_it_is(job: &Job, candidate: &Candidate, clip: Clip) -> FaceSheet {
    let (q, fragment) = (&candidate.implicit, &job.fragment);
    let deviation = candidate.sampled.distance.min(fragment.size());
    let budget = job.budget_for(deviation);
    let bounds = match clip {
        Clip::Auto => {
            return job.sheet(candidate, fragment, Cover::best_effort(q, fragment, budget, deviation));
        }
        Clip::Box => own_box(fragment, deviation, budget.wanted_overlap(0.0, f64::INFINITY)),
        Clip::Within { min, max } => {
            Aabb { min: DVec3::from(min), max: DVec3::from(max) }.shifted(-job.origin)
        }
    };
    let error = distance_in_box(q, fragment, bounds).max(deviation);
    job.sheet(
        candidate,
        fragment,
        Cover { cells: vec![box_cell(fragment.nets.domain, bounds)], deviation, error, needs_band: false },
    )
}
