//! The sweep of one patch over degree and singular index, and the choice that comes of it.

use std::ops::RangeInclusive;

use super::candidates::Candidate;
use super::dispatch;
use super::job::{Job, Site};
use super::options::{Clip, FitOptions};
use super::strays::BoxedPatch;
use crate::math::polynomial::term_count;
use crate::math::rectangle::Rectangle;
use crate::model::sheet::FaceSheet;
use crate::{ErrorKind, Result};

/// One polynomial that a [`Tuning`](crate::Tuning) tried for the whole of a patch.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// The polynomial's total degree.
    pub degree: usize,
    /// Which singular vector it is; `None` for the fit with the normal term, or at degree 1 the
    /// plane midway through the patch.
    pub singular_index: Option<usize>,
    /// The singular value of that vector.
    pub singular_value: Option<f64>,
    /// An estimate of the distance from the patch to the zero set, as a fraction of the model's
    /// diagonal: the largest |q| / |grad q| at samples of the patch.
    pub distance: f64,
    /// Whether sheets of the zero set cross on the patch, or the patch folds over.
    pub crossing: bool,
    /// Whether the patch's own sheet was seen to run on past its edge within its bounding box.
    pub overhang: bool,
    /// Whether another sheet was seen in the patch's bounding box.
    pub stray_sheet: bool,
    /// Whether this is the choice.
    pub chosen: bool,
}

/// What a sweep found.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sweep {
    /// By degree, and within it by singular index, with the normal term last.
    pub trials: Vec<Trial>,
    /// The options that give the choice.
    pub choice: FitOptions,
}

/// A patch with the options that a sweep holds fixed.
///
/// Every piece comes from [`dispatch::fit`], with the very options that are then reported, so a
/// scene that has those options gives the same piece.
pub(crate) struct Sweeper {
    job: Job,
}

impl Sweeper {
    /// For a span of a face; none if the trim leaves nothing of it.
    pub fn new(site: Site, span: [usize; 2], fixed: FitOptions) -> Option<Self> {
        Job::new(site, Rectangle::of_span(span), fixed).map(|job| Self { job })
    }

    pub fn tolerance(&self) -> f64 {
        self.job.tolerance()
    }

    pub fn degrees(&self) -> RangeInclusive<usize> {
        self.job.options.degree.unwrap_or(1)..=self.job.options.top_degree()
    }

    /// The patch in the coordinates of its candidates.
    pub fn boxed(&self) -> BoxedPatch {
        BoxedPatch::new(&self.job.fragment, self.job.budget().tolerance)
    }

    /// A degree's singular vectors in order, and then the best of its other fits.
    pub fn candidates(&self, degree: usize) -> Result<Vec<Candidate>> {
        let job = self.with(self.job.options.degree(degree));
        let mut candidates = job.candidates(&job.fragment).all(degree)?;
        candidates.sort_by_key(|candidate| singular_index(candidate).unwrap_or(usize::MAX));
        candidates.dedup_by_key(|candidate| singular_index(candidate));
        Ok(candidates)
    }

    /// Whether a sheet at this distance, with its band, could be within the tolerance.
    pub fn is_near(&self, trial: &Trial) -> bool {
        trial.distance * self.job.scale.diagonal <= self.job.budget().deviation()
    }

    /// The one piece of this degree that is within the tolerance, if there is one, with its options.
    pub fn within_tolerance(
        &self,
        degree: usize,
        index: Option<usize>,
    ) -> Result<Option<(FitOptions, FaceSheet)>> {
        let singular_index = index.or(self.job.options.singular_index);
        let options =
            FitOptions { singular_index, ..self.job.options.degree(degree).tolerance(self.tolerance()) };
        match self.fit(&options) {
            Ok(mut pieces) => Ok(pieces.pop().map(|piece| (options, piece))),
            Err(error) if error.kind() == ErrorKind::Tolerance => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Tries every candidate.
    pub fn trials(&self) -> Result<Vec<Trial>> {
        self.job.options.check()?;
        let (boxed, mut trials) = (self.boxed(), Vec::new());
        for degree in self.degrees() {
            trials.extend(self.candidates(degree)?.iter().map(|candidate| self.trial(candidate, &boxed)));
        }
        Ok(trials)
    }

    /// The same, with the choice.
    pub fn run(&self) -> Result<(Sweep, Vec<FaceSheet>)> {
        let mut trials = self.trials()?;
        let (mut choice, pieces) = self.choose(&trials)?;
        if let (Some(degree), [piece]) = (choice.degree, pieces.as_slice()) {
            for trial in &mut trials {
                trial.chosen = (trial.degree, trial.singular_index) == (degree, piece.sheet.singular_index);
            }
            // A later line of a scene cannot take an index back, and the normal term needs it unset.
            if trials.iter().all(|trial| trial.singular_index.is_some()) {
                choice.singular_index = piece.sheet.singular_index;
            }
        }
        Ok((Sweep { trials, choice }, pieces))
    }

    /// One piece of the lowest degree that is within the tolerance; or what the automatic search
    /// gives, if there is no such piece or the search needs fewer coefficients.
    fn choose(&self, trials: &[Trial]) -> Result<(FitOptions, Vec<FaceSheet>)> {
        let is_automatic =
            self.job.options.degree.is_none() && self.job.options.clip.unwrap_or_default() == Clip::Auto;
        let options =
            if is_automatic { self.job.options.tolerance(self.tolerance()) } else { self.job.options };
        let searched = self.fit(&options);
        let most_coefficients = match &searched {
            Ok(pieces) if is_automatic => pieces.iter().map(|piece| piece.sheet.cost()).sum(),
            _ => usize::MAX,
        };
        for of_degree in trials.chunk_by(|a, b| a.degree == b.degree) {
            if term_count(of_degree[0].degree) <= most_coefficients
                && of_degree.iter().any(|trial| self.is_near(trial))
                && let Some((options, piece)) = self.within_tolerance(of_degree[0].degree, None)?
            {
                return Ok((options, vec![piece]));
            }
        }
        Ok((options, searched?))
    }

    fn fit(&self, options: &FitOptions) -> Result<Vec<FaceSheet>> {
        dispatch::fit(&self.with(*options))
    }

    fn with(&self, options: FitOptions) -> Job {
        Job { options, ..self.job.clone() }
    }

    fn trial(&self, candidate: &Candidate, boxed: &BoxedPatch) -> Trial {
        let (overhang, stray_sheet) = boxed.survey(candidate);
        Trial {
            degree: candidate.implicit.polynomial.degree,
            singular_index: singular_index(candidate),
            singular_value: candidate
                .singular
                .as_ref()
                .and_then(|(index, values)| values.get(*index).copied()),
            distance: candidate.sampled.distance / self.job.scale.diagonal,
            crossing: !candidate.sampled.one_sided,
            overhang,
            stray_sheet,
            chosen: false,
        }
    }
}

fn singular_index(candidate: &Candidate) -> Option<usize> {
    candidate.singular.as_ref().map(|(index, _)| *index)
}
