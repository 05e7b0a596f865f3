//! A face while it is being meshed: its chart, its tracks, and its share of the tolerance.

use std::ops::Range;

use glam::DVec2;

use super::chart::{Chart, CurvedChart, Site};
use super::plane::Plane;
use super::profile::Limits;
use super::refine::Status;
use super::track::{Track, charted};
use super::triangulation::Triangulation;
use crate::geometry::aabb::Aabb;
use crate::math::rectangle::Rectangle;
use crate::topology::brep::Brep;

/// The most of a face's tolerance that is set aside for the gaps beside it: at first, and once they are measured.
const GAP_SHARE: f64 = 0.2;
pub(super) const WIDEST_GAP_SHARE: f64 = 0.75;

/// A flat face leaves out edges that are taken for points, if they are shorter than this fraction of the tolerance.
const CRUMB_SHARE: f64 = 0.02;

/// What is set aside for lenses on a curved face: if it has a trim across its parameter lines, and if not.
const LENS_SHARE: f64 = 0.3;
pub(super) const LEAST_LENS_SHARE: f64 = 0.005;

/// The most of the tolerance that a face may deviate from a plane, or a curve from a flat face's boundary.
const FLAT_SHARE: f64 = 0.005;

#[derive(Debug, Clone, Copy)]
pub(super) struct Vertex {
    pub site: Site,
    /// See [`Chart::cells`].
    pub cells: DVec2,
    /// The chord of the boundary that starts here.
    pub chord: Option<Chord>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Chord {
    pub track: usize,
    /// The positions of its ends.
    pub range: [f64; 2],
    /// A bound on the width of its lens, once that is known.
    pub lens: Option<f64>,
}

/// A face's wish for a point at a position of one of its coedges.
#[derive(Debug, Clone, Copy)]
pub(super) struct Request {
    pub coedge: usize,
    pub position: f64,
}

#[derive(Debug)]
pub(super) struct FaceMesh {
    pub number: usize,
    pub chart: Chart,
    pub tracks: Vec<Track>,
    /// Each a run of the tracks.
    pub loops: Vec<Range<usize>>,
    /// For a triangle and a lens together.
    pub limits: Limits,
    /// The part of that distance which is for lenses, now and at most.
    pub lens_limit: f64,
    pub most_for_lenses: f64,
    /// The part of the tolerance that is set aside for gaps.
    pub gap_allowance: f64,
    /// About how wide those gaps are.
    pub gap: f64,
    /// Whether its file's edges lie on it, so that a gap beside it is its neighbour's.
    pub is_on_edges: bool,
    /// A bound on the distance between the chart's surface and the face.
    pub chart_error: f64,
    /// A bound on the size of the seams, poles and crumbs that have no tracks.
    pub omitted: f64,
    /// Whether the face is all of a rectangle in its chart.
    pub is_rectangle: bool,
    /// Whether its sites have weights. They are given up if they fold a triangle over.
    pub is_weighted: bool,
    /// Whether its loops touch or cross.
    pub is_tangled: bool,
    /// Whether a triangle that is wider than the tolerance was left turning by more than the angle.
    pub is_turned: bool,
    pub vertices: Vec<Vertex>,
    pub triangles: Triangulation,
    /// One for each triangle.
    pub statuses: Vec<Status>,
    /// What it has asked of its edges in this round.
    pub requests: Vec<Request>,
    /// Whether it may ask.
    pub may_ask: bool,
    /// How often it has asked for points because its chords crossed.
    pub untanglings: usize,
    /// How many more splits it may make for angles, and for folds.
    pub angle_splits: usize,
    pub fold_splits: usize,
    /// Beyond this number, triangles stay as they are, with whatever bound they have.
    pub most_triangles: usize,
}

fn is_degenerate(brep: &Brep, coedge: usize) -> bool {
    brep.edges[brep.coedges[coedge].edge].is_degenerate
}

/// The size of a coedge on its own face, to within `accuracy`.
fn size(brep: &Brep, coedge: usize, accuracy: f64) -> f64 {
    let curves = brep.curves(coedge, brep.part.hull.centre(), accuracy);
    Aabb::of(curves.iter().flat_map(|curve| curve.hull())).diagonal()
}

/// A flat face's loops without their seams and poles, which are inside it, and without crumbs up to the length `most`.
/// With them comes a bound on how far apart that leaves their coedges.
fn outer_loops(brep: &Brep, face: usize, most: f64) -> (Vec<Vec<usize>>, f64) {
    let crumb = |coedge: usize| is_degenerate(brep, coedge).then(|| size(brep, coedge, FLAT_SHARE * most));
    let mut loops = Vec::new();
    let mut omitted = 0.0f64;
    for coedges in &brep.faces[face].loops {
        let mut path: Vec<usize> = Vec::new();
        // The length of the crumbs since the last coedge that was kept, and of those before the first.
        let mut run = 0.0;
        let mut first_run = None;
        for coedge in coedges.clone() {
            if let Some(size) = crumb(coedge).filter(|&size| size <= most) {
                run += size;
                continue;
            }
            first_run.get_or_insert(run);
            omitted = omitted.max(std::mem::take(&mut run));
            let own = &brep.coedges[coedge];
            let seam = own.partner.filter(|&other| {
                coedges.contains(&other) && brep.coedges[other].is_forward != own.is_forward
            });
            match seam.and_then(|other| path.iter().rposition(|&earlier| earlier == other)) {
                Some(start) => {
                    loops.push(path.drain(start..).skip(1).collect());
                    omitted = omitted.max(2.0 * brep.faces[face].gap);
                }
                None => path.push(coedge),
            }
        }
        omitted = omitted.max(run + first_run.unwrap_or(0.0));
        loops.push(path);
    }

    (loops, omitted)
}

impl FaceMesh {
    /// Charts and samples a face. Its points are relative to the centre of its part's hull.
    pub fn new(brep: &Brep, number: usize, tolerance: Limits) -> Self {
        let origin = brep.part.hull.centre();
        let face = brep.part.faces[number].squared();
        let segments = || brep.coedges_of(number).flat_map(|coedge| &brep.coedges[coedge].segments);
        let beside = brep.coedges_of(number).filter_map(|coedge| brep.coedges[coedge].partner);
        let gap = brep.faces[number].gap
            + beside.map(|other| brep.faces[brep.coedges[other].face].gap).fold(0.0, f64::max);
        let gap_allowance = (gap + brep.part.tight_distance()).min(GAP_SHARE * tolerance.distance);
        let accuracy = brep.part.tight_distance().min(FLAT_SHARE * tolerance.distance);
        let plane = Plane::of(&face, origin, FLAT_SHARE * tolerance.distance);
        let chart_error =
            plane.as_ref().map_or(0.0, |plane| plane.deviation + accuracy) + brep.part.rounding();
        let distance = (tolerance.distance - gap_allowance - chart_error).max(GAP_SHARE * tolerance.distance);

        /// A segment that moves less than this fraction of a span in one parameter runs along a parameter line.
        const ALONG: f64 = 1e-6;
        let bounds = Rectangle::of(segments().flat_map(|segment| segment.ends()));
        let is_slanted =
            segments().any(|segment| (segment.end() - segment.start()).abs().min_element() > ALONG);
        let is_rectangle = segments().all(|segment| {
            segment
                .constant_axis()
                .is_some_and(|k| [bounds.min[k], bounds.max[k]].contains(&segment.start()[k]))
        });
        let lens_share = if is_slanted { LENS_SHARE } else { LEAST_LENS_SHARE };
        let lens_limit = if plane.is_some() { distance } else { lens_share * distance };
        let sag =
            Limits { distance: if plane.is_some() { distance } else { distance - lens_limit }, ..tolerance };
        let (mut coedges, mut omitted) = match plane {
            Some(_) => outer_loops(brep, number, CRUMB_SHARE * tolerance.distance),
            None => (brep.faces[number].loops.iter().map(|run| run.clone().collect()).collect(), 0.0),
        };
        // A loop that is taken for a point as a whole bounds nothing.
        for speck in coedges.extract_if(.., |all| all.iter().all(|&own| is_degenerate(brep, own))) {
            omitted = omitted.max(speck.iter().map(|&own| size(brep, own, accuracy)).sum());
        }
        let chart = match plane {
            Some(plane) => Chart::Flat(plane),
            None => Chart::Curved(CurvedChart::new(face.surface.clone(), origin, bounds, sag).into()),
        };
        let track = |&coedge: &usize| {
            let own = &brep.coedges[coedge];
            let curves = match &chart {
                Chart::Flat(plane) => {
                    let lifted = face.lifted(&own.segments, origin, accuracy);
                    lifted.iter().map(|own| own.curve.transformed(&plane.projection())).collect()
                }
                Chart::Curved(chart) => own.segments.iter().map(|segment| charted(chart, segment)).collect(),
            };
            Track::new(coedge, is_degenerate(brep, coedge), curves, &chart, sag, lens_limit)
        };
        let mut tracks = Vec::new();
        let mut loops = Vec::new();
        for coedges in &coedges {
            loops.push(tracks.len()..tracks.len() + coedges.len());
            tracks.extend(coedges.iter().map(track));
        }
        Self {
            number,
            omitted,
            is_on_edges: (face.attributes.iter().flat_map(|own| &own.edge_gaps))
                .all(|own| own.gap <= GAP_SHARE * tolerance.distance),
            is_weighted: chart.curved().is_some(),
            chart,
            tracks,
            loops,
            limits: Limits { distance, ..tolerance },
            lens_limit,
            most_for_lenses: lens_limit,
            gap_allowance,
            gap,
            chart_error,
            is_rectangle,
            is_tangled: false,
            is_turned: false,
            vertices: Vec::new(),
            triangles: Triangulation::default(),
            statuses: Vec::new(),
            requests: Vec::new(),
            may_ask: true,
            untanglings: 0,
            angle_splits: 0,
            fold_splits: 0,
            most_triangles: 0,
        }
    }

    /// What its triangles, its lenses and its gaps share.
    pub fn tolerance(&self) -> f64 {
        self.limits.distance + self.gap_allowance
    }

    /// An estimate of the triangles that it will have.
    pub fn expected_triangles(&self) -> f64 {
        let area: f64 = self.tracks.iter().map(|track| track.area).sum();
        self.tracks.iter().map(|track| track.steps.total().max(1.0)).sum::<f64>().max(2.0 * area)
    }

    pub fn vertex(&self, at: DVec2, chord: Option<Chord>) -> Vertex {
        let mut site = self.chart.site(at);
        if !self.is_weighted {
            site.weights = DVec2::ONE;
        }
        Vertex { site, cells: self.chart.cells(at), chord }
    }

    /// Gives up more of the tolerance to a gap beside the face, if that is needed and enough. Tells whether it has; the
    /// face must then be advanced again.
    pub fn make_room(&mut self, gap: f64) -> bool {
        /// New points may find the gap this many times wider.
        const MARGIN: f64 = 1.1;
        let whole = self.tolerance();
        let is_needed = gap > self.gap_allowance && self.error() - self.chart_error + gap > whole;
        if !is_needed || gap > WIDEST_GAP_SHARE * whole {
            return false;
        }
        self.gap_allowance = MARGIN * gap;
        let factor = (whole - self.gap_allowance) / self.limits.distance;
        self.limits.distance *= factor;
        self.lens_limit *= factor;
        self.most_for_lenses *= factor;
        for chord in self.vertices.iter_mut().filter_map(|vertex| vertex.chord.as_mut()) {
            chord.lens = chord.lens.filter(|&width| width <= self.lens_limit);
        }
        let limit = self.limits.distance - self.lens_limit;
        for status in
            self.statuses.iter_mut().filter(|own| matches!(own, Status::Proven(bound) if *bound > limit))
        {
            *status = Status::Unchecked;
        }
        self.reset_allowances();
        true
    }
}
