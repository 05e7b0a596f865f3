//! A face's edges, projected onto its surface and closed into a trim, with checks on the result.

use glam::{DAffine3, DVec2};

use super::chart::Chart;
use super::closing::{SideChoice, SideHint, close};
use super::face_budget::FaceBudget;
use super::projector::Projector;
use crate::geometry::bezier::Bezier;
use crate::math::bernstein::range;
use crate::topology::attributes::{CadAttributes, EdgeGap};
use crate::topology::segment::Segment;
use crate::topology::trim::Trim;
use crate::{Error, Result};

/// Projections and offsets are followed to this fraction of their part's size.
pub(super) const ACCURACY: f64 = 2e-8;

/// A gap below this fraction of that accuracy is rounding, and is not recorded.
const ROUNDING: f64 = 1e-3;

/// One gap is far wider than another from this factor on.
const FAR_WIDER: f64 = 10.0;

/// Its coordinates are relative to the chart's origin.
pub(super) struct Projection {
    trim: Trim,
    pub side: SideChoice,
    edge_gaps: Vec<EdgeGap>,
    has_approximated: bool,
}

impl Projection {
    pub fn new(
        chart: &Chart,
        edges: &[Vec<Bezier>],
        is_hole: bool,
        hint: SideHint,
        face_budget: &FaceBudget,
    ) -> Result<Self> {
        let mut projector = Projector::new(chart, face_budget);
        let inward = DAffine3::from_translation(-chart.origin);
        for curves in edges {
            projector
                .follow_edge(&curves.iter().map(|curve| curve.transformed(&inward)).collect::<Vec<_>>())?;
        }
        let Projector { mut edge_gaps, has_approximated, .. } = projector;
        let (trim, side) = close(chart, &mut edge_gaps, is_hole, hint)?;
        chart.charge(face_budget)?;
        Ok(Self { trim, side, edge_gaps, has_approximated })
    }

    fn widest_gap(&self) -> f64 {
        range(self.edge_gaps.iter().map(|edge_gap| edge_gap.gap))[1]
    }

    /// The widest gap, unless it is too narrow to look into.
    fn noticeable_gap(&self, chart: &Chart) -> Option<f64> {
        /// In accuracies: a hundred-thousandth of the part.
        const NOTICEABLE: f64 = 1e-5 / ACCURACY;
        Some(self.widest_gap()).filter(|&widest| widest > NOTICEABLE * chart.accuracy)
    }

    /// The widest gap, if the edges are a rough copy of the surface's own border: they go around its middle, and are
    /// nowhere far more distant from that border than they are from the surface.
    pub fn gap_along_border(&self, chart: &Chart) -> Option<f64> {
        let widest = self.noticeable_gap(chart)?;
        let at = |uv: DVec2| chart.tangents(uv)[0];
        let is_beside_border = |uv: DVec2| {
            let sides = [uv.with_x(0.0), uv.with_y(0.0), uv.with_x(chart.size.x), uv.with_y(chart.size.y)];
            sides.into_iter().any(|side| at(side).distance(at(uv)) <= FAR_WIDER * widest)
        };
        let mut points = self.trim.segments.iter().flat_map(|own| [0.0, 0.5, 1.0].map(|t| own.point(t)));
        let middle = 0.5 * chart.size;
        (self.trim.contains(middle) && !is_beside_border(middle) && points.all(is_beside_border))
            .then_some(widest)
    }

    /// The widest gap, if it is far wider than the edges' distance from the surface. The file is then not at fault.
    pub fn own_gap(&self, chart: &Chart) -> Option<f64> {
        const MOST_LOOKED_AT: usize = 16;
        let widest = self.noticeable_gap(chart)?;
        let mut wide: Vec<&EdgeGap> =
            self.edge_gaps.iter().filter(|own| own.gap * FAR_WIDER > widest).collect();
        wide.sort_by(|a, b| b.gap.total_cmp(&a.gap));
        let points =
            wide.iter().take(MOST_LOOKED_AT).flat_map(|own| [0.0, 0.5, 1.0].map(|t| own.edge.point(t)));
        points.map(|point| chart.search(point).distance).all(|own| own * FAR_WIDER < widest).then_some(widest)
    }

    /// Records the gaps in a face's attributes, and returns the trim.
    pub fn finish(mut self, chart: &Chart, attributes: &mut CadAttributes) -> Result<Trim> {
        /// An edge that is farther from the surface than this many accuracies, a tenth of the part, is not on it.
        const ASTRAY: f64 = 0.1 / ACCURACY;
        let widest = self.widest_gap();
        if widest > ASTRAY * chart.accuracy || widest.is_nan() {
            return Err(Error::input(match self.own_gap(chart) {
                Some(_) => "an edge could not be projected onto its surface".to_owned(),
                None => format!("an edge lies {widest:.3e} off its surface"),
            }));
        }
        attributes.gap = attributes.gap.max(widest);
        attributes.error += if self.has_approximated { widest.min(chart.accuracy) } else { 0.0 };
        self.edge_gaps.retain(|edge_gap| edge_gap.gap > ROUNDING * chart.accuracy);
        let outward = DAffine3::from_translation(chart.origin);
        let moved = |edge_gap: EdgeGap| EdgeGap { edge: edge_gap.edge.transformed(&outward), ..edge_gap };
        attributes.edge_gaps = self.edge_gaps.into_iter().map(moved).collect();
        Ok(self.trim)
    }
}

/// Refuses a trim that runs along one segment four times or more. A seam or a slit accounts for two.
pub(super) fn check_repeats(trim: &Trim) -> Result<()> {
    let key = |segment: &Segment| {
        let mut points: Vec<[u64; 2]> =
            segment.points.iter().map(|point| [point.x, point.y].map(f64::to_bits)).collect();
        points.sort_unstable();
        points
    };
    let mut keys: Vec<_> = trim.segments.iter().map(key).collect();
    keys.sort_unstable();
    if keys.windows(4).any(|run| run[0] == run[3]) {
        return Err(Error::input("its boundary runs over the same curve again and again"));
    }
    Ok(())
}
