//! The fewest pieces, each of the lowest degree, that are proven within the tolerance.

use super::candidates::Effort;
use super::job::{BANDED_GAP, CELLS_PER_PIECE, Job};
use crate::fit::method::Basis;
use crate::limits::{CELLS_PER_PATCH, PIECES_PER_PATCH};
use crate::model::sheet::FaceSheet;
use crate::proof::budget::Budget;
use crate::proof::cover::{DEEPEST, Obstacle, SMALLEST_SHARE};
use crate::topology::fragment::Fragment;
use crate::{Error, Result};

/// One polynomial serves at most this many spans, which bounds the memory for its proof.
const MOST_SPANS: usize = 1024;

/// How the search for one polynomial ended.
enum Outcome {
    Proven(FaceSheet),
    /// With the least sampled distance of any candidate.
    Failed {
        reached: f64,
    },
}

pub(super) fn sheets(job: &Job) -> Result<Vec<FaceSheet>> {
    over_spans(job, &job.fragment)
}

/// The sheets of a fragment of any number of spans. Its halves are searched in parallel.
fn over_spans(job: &Job, fragment: &Fragment) -> Result<Vec<FaceSheet>> {
    let nets = &fragment.nets;
    if nets.single().is_some() {
        return within_span(job, fragment);
    }
    let apex = cut_beside_apex(job, fragment);
    let top = if apex.is_some() { 2 } else { job.options.top_degree() };
    if nets.tiles.len() <= MOST_SPANS
        && let Outcome::Proven(sheet) = lowest_degree(job, fragment, job.budget(), top)?
    {
        return Ok(vec![sheet]);
    }
    // A strip that is one span wide is halved along its length if that is where it bends, but not for ever.
    let (bent, counts) = (nets.most_bent(), nets.counts());
    let cut = if counts[bent] > 1 || apex.is_none() && nets.rectangle.size()[bent] > 1.0 / 16.0 {
        bent
    } else {
        1 - bent
    };
    let at = fragment.place_of(cut).ok_or_else(|| job.unmet(NO_DIGITS.to_owned()))?;
    let [below, above] = fragment.split(cut, at);
    let search = |half: Option<Fragment>| half.map_or(Ok(Vec::new()), |half| over_spans(job, &half));
    let (below, above) = rayon::join(|| search(below), || search(above));
    Ok([below?, above?].concat())
}

/// No polynomial but a cone is smooth up to an apex on all sides. Cutting it off, ring by ring, takes far fewer cells
/// than slivers that all reach it, and a ray through it meets only the last.
fn cut_beside_apex(job: &Job, fragment: &Fragment) -> Option<usize> {
    (job.options.is_any_method() && job.options.top_degree() >= 2).then(|| fragment.cut_beside_apex())?
}

const NO_DIGITS: &str = "the parameters have no digits left to split it further";

fn within_span(job: &Job, whole: &Fragment) -> Result<Vec<FaceSheet>> {
    /// Splitting only ever ends because small pieces are planes. A higher singular vector is no
    /// such plane, and world monomials lose small pieces in rounding, so those get this many tries.
    const FEW_TRIES: usize = 200;
    const PATIENCE: usize = 2;
    let obstacle = if job.options.singular_index.is_some_and(|index| index > 0) {
        Some("give a `degree` with the singular index, or leave the index to be chosen")
    } else {
        (job.options.basis == Some(Basis::Monomial)).then_some("give a `degree`, or use the basis `local`")
    };
    let (budget, mut sheets, mut cells, mut tries) = (job.budget(), Vec::new(), 0, 0);
    let mut fragments = vec![(whole.clone(), 0)];
    while let Some((fragment, depth)) = fragments.pop() {
        tries += 1;
        let apex = cut_beside_apex(job, &fragment);
        let outcome = if depth == 0 && apex.is_none() {
            without_splitting(job, &fragment)?
        } else {
            // At a pinch the surface looks alike at every scale, so a high degree that has failed would go on failing.
            let is_pinched = apex.is_some()
                || depth >= PATIENCE && job.options.is_any_method() && fragment.has_pinched_corner();
            lowest_degree(
                job,
                &fragment,
                budget,
                job.options.top_degree().min(if is_pinched { 2 } else { usize::MAX }),
            )?
        };
        let reached = match outcome {
            Outcome::Proven(face_sheet) => {
                cells += face_sheet.sheet.cells.len();
                sheets.push(face_sheet);
                continue;
            }
            Outcome::Failed { reached } => reached,
        };
        let cut = fragment
            .nets
            .domain
            .safe_cut(fragment.shape(), apex.unwrap_or_else(|| fragment.nets.most_bent()));
        let place = fragment
            .place_of(cut)
            .filter(|_| depth < DEEPEST && fragment.size() >= SMALLEST_SHARE * budget.tolerance);
        let cause = match (obstacle, place) {
            (Some(advice), _) if place.is_none() || tries > FEW_TRIES => {
                format!("splitting does not help; {advice}")
            }
            (_, None) => NO_DIGITS.to_owned(),
            _ if sheets.len() >= PIECES_PER_PATCH || cells >= CELLS_PER_PATCH => format!(
                "a patch has a limit of {PIECES_PER_PATCH} pieces and {CELLS_PER_PATCH} cells; raise `tolerance` or `max_degree`"
            ),
            (_, Some(at)) => {
                fragments.extend(
                    fragment.split(cut, at).into_iter().rev().flatten().map(|half| (half, depth + 1)),
                );
                continue;
            }
        };
        return Err(given_up(job, &fragment, sheets.len(), reached, &cause));
    }
    Ok(sheets)
}

fn given_up(job: &Job, fragment: &Fragment, count: usize, reached: f64, cause: &str) -> Error {
    let [u, v] = fragment.nets.domain.at(fragment.shape().centre());
    let [reached, goal] = [reached, job.budget().goal()].map(|length| length / job.scale.diagonal);
    let state = if reached <= goal {
        "but another sheet or a sharp bend is too near"
    } else {
        &format!("and needs {goal:.2e}")
    };
    job.unmet(format!(
        "after {count} pieces, the part at (u, v) = ({u:.4}, {v:.4}) reached a sampled distance of {reached:.2e}, {state}: {cause}"
    ))
}

/// As [`lowest_degree`] for a whole patch, with a loose budget tightened if need be. A thick band may not
/// fit around a tight bend, and a closer fit needs less.
fn without_splitting(job: &Job, fragment: &Fragment) -> Result<Outcome> {
    const TIGHTER: f64 = 0.25;
    /// A tolerance above this fraction of the diagonal is loose.
    const LOOSE: f64 = 1.01e-4;
    let mut budget = job.budget();
    loop {
        match lowest_degree(job, fragment, budget, job.options.top_degree())? {
            Outcome::Failed { reached }
                if reached <= budget.goal()
                    && budget.tolerance
                        > (LOOSE * job.scale.diagonal).max(job.slack / BANDED_GAP / TIGHTER) =>
            {
                budget = budget.scaled(TIGHTER);
            }
            outcome => return Ok(outcome),
        }
    }
}

/// The piece of lowest degree for a fragment, up to `top`.
fn lowest_degree(job: &Job, fragment: &Fragment, budget: Budget, top: usize) -> Result<Outcome> {
    /// How many of a degree's candidates are put to the proof.
    const ATTEMPTS: usize = 2;
    /// Only a piece that is this many tolerances wide repays a second try at a degree.
    const LARGE: f64 = 300.0;
    /// No degree above 2 is expected to lower the distance by more than this factor.
    const MOST_GAIN: f64 = 30.0;
    /// Over several spans, whose joints no polynomial has, the high degrees gain less.
    const SHARED_GAIN: f64 = 4.0;
    let (candidates, goal) = (job.candidates(fragment), budget.goal());
    let effort = match job.width(fragment, &budget) > LARGE {
        true => Effort::Full,
        false if job.is_whole(fragment) => Effort::Quadric,
        false => Effort::Least,
    };
    let exact =
        job.analytic.filter(|_| job.options.is_any_method()).map(|analytic| candidates.exact(&analytic));
    if let Some(exact) =
        exact.filter(|exact| exact.implicit.polynomial.degree <= top && exact.sampled.typical <= goal)
    {
        if let Ok(sheet) = job.proven(&exact, fragment, budget, CELLS_PER_PIECE) {
            return Ok(Outcome::Proven(sheet));
        }
        // It fails only at a singular point, so all but a small part around that can stay exact.
        if effort == Effort::Full && exact.sampled.distance <= goal {
            return Ok(Outcome::Failed { reached: exact.sampled.distance });
        }
    }
    let mut reached = f64::INFINITY;
    for degree in 1..=top {
        for candidate in candidates.towards(degree, goal, effort)?.iter().take(ATTEMPTS) {
            reached = reached.min(candidate.sampled.distance);
            if !(candidate.meets(goal)
                && (candidate.is_exact_quadric(goal) || candidates.has_room(candidate)))
            {
                continue;
            }
            match job.proven(candidate, fragment, budget, job.most_cells(candidate, fragment, budget)) {
                Ok(sheet) => return Ok(Outcome::Proven(sheet)),
                Err(Obstacle::Outline) if degree > 1 => return Ok(Outcome::Failed { reached }),
                Err(_) => {}
            }
        }
        let gain = if degree >= 4 && fragment.nets.single().is_none() { SHARED_GAIN } else { MOST_GAIN };
        if degree > 2 && reached > goal * gain.powi((top - degree) as i32) {
            break;
        }
    }
    Ok(Outcome::Failed { reached })
}
