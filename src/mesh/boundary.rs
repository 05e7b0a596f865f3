//! A face's boundary: chords that follow the points on its edges, and the first triangles within them.

use std::ops::Range;

use glam::{DVec2, DVec3};

use super::chart::Chart;
use super::face::{Chord, FaceMesh, LEAST_LENS_SHARE, Request, Vertex, WIDEST_GAP_SHARE};
use super::profile::segment_distance;
use super::track::Track;
use super::triangulation::{NONE, Triangulation, turns_left};
use super::{ears, flaps, lens, polygon, seeds};

/// A chord that is shorter than this fraction of the tolerance is not split.
const SHORTEST_CHORD: f64 = 0.02;

/// The same for a chord of no length, as a fraction of a span.
const SHORTEST_AT_POLE: f64 = 1e-4;

/// For each point of some loops, which are runs of points, the one that follows it.
fn onward(runs: &[Range<usize>]) -> Vec<usize> {
    runs.iter().flat_map(|run| (run.start + 1..run.end).chain([run.start])).collect()
}

impl FaceMesh {
    fn boundary_vertex(&self, track: usize, range: [f64; 2]) -> Vertex {
        self.vertex(self.tracks[track].at(range[0]), Some(Chord { track, range, lens: None }))
    }

    /// Asks for a point within the chord that starts at a vertex, and tells whether one will come.
    pub fn ask(&mut self, vertex: usize, position: impl FnOnce(&Track, &Chart, [f64; 2]) -> f64) -> bool {
        let Some(Chord { track, range, .. }) = self.vertices[vertex].chord else { return false };
        let track = &self.tracks[track];
        let length = track.lengths.value(range[1]) - track.lengths.value(range[0]);
        let position = position(track, &self.chart, range);
        let is_long = if track.is_degenerate {
            range[1] - range[0] > SHORTEST_AT_POLE
        } else {
            length > SHORTEST_CHORD * self.limits.distance
        };
        let is_granted = self.may_ask && is_long && range[0] < position && position < range[1];
        self.requests.extend(is_granted.then_some(Request { coedge: track.coedge, position }));
        is_granted
    }

    pub fn ask_for_middle(&mut self, vertex: usize) -> bool {
        self.ask(vertex, |track, _, range| track.part_way(range, 0.5))
    }

    /// Asks for points beside the corners that a gap moves too far for the tolerance, so that they do not drag whole
    /// edges along. `moves` has a distance for the start of each track.
    pub fn pin_corners(&mut self, moves: &[f64]) {
        /// A point is this many moves from its corner, unless that is more than a third of the chord.
        const MOVES: f64 = 4.0;
        let following = onward(&self.loops);
        for vertex in 0..self.vertices.len() {
            let Some(Chord { track, range, .. }) = self.vertices[vertex].chord else { continue };
            let own = &self.tracks[track];
            let length = own.lengths.value(range[1]) - own.lengths.value(range[0]);
            let fraction = |is_corner: bool, moved: f64| {
                let is_far = is_corner && moved > WIDEST_GAP_SHARE * self.tolerance();
                Some(MOVES * moved / length).filter(|&fraction| is_far && 3.0 * fraction < 1.0)
            };
            let from_end = || fraction(range[1] == own.end(), moves[following[track]]).map(|own| 1.0 - own);
            if let Some(fraction) = fraction(range[0] == 0.0, moves[track]).or_else(from_end) {
                self.ask(vertex, |track, _, range| track.part_way(range, fraction));
            }
        }
    }

    /// Brings the boundary up to date with the positions of the points on each coedge. Tells whether there are
    /// triangles; if not, the face has asked for more points, or is too small for any.
    pub fn follow_edges(&mut self, nodes: &[Vec<f64>]) -> bool {
        if self.triangles.count() > 0 && self.insert_nodes(nodes) {
            for half_edge in (0..self.triangles.twins.len())
                .filter(|&own| self.triangles.twins[own] == NONE)
                .collect::<Vec<_>>()
            {
                let [from, to, _] = self.triangles.around(half_edge);
                self.measure_lens(from, to);
            }
            return true;
        }
        self.triangles = Triangulation::default();
        self.lens_limit = self.most_for_lenses;
        self.statuses.clear();
        self.vertices.clear();
        let mut runs = Vec::new();

        for tracks in &self.loops {
            let first = self.vertices.len();
            for track in tracks.clone() {
                for pair in nodes[self.tracks[track].coedge].windows(2) {
                    self.vertices.push(self.boundary_vertex(track, [pair[0], pair[1]]));
                }
            }
            runs.push(first..self.vertices.len());
        }
        onward(&runs).into_iter().enumerate().for_each(|(from, to)| self.measure_lens(from, to));
        for run in runs.iter().filter(|run| run.len() < 3) {
            run.clone().for_each(|vertex| _ = self.ask_for_middle(vertex));
        }
        if self.requests.is_empty() {
            self.triangulate(&runs);
        }
        self.triangles.count() > 0
    }

    /// Splits the boundary's sides at the new nodes, unless that would invert a triangle or split a flap.
    fn insert_nodes(&mut self, nodes: &[Vec<f64>]) -> bool {
        let mut waiting: Vec<usize> = (0..self.triangles.count()).collect();
        while let Some(triangle) = waiting.pop() {
            for half_edge in 3 * triangle..3 * triangle + 3 {
                let corners = self.triangles.around(half_edge);
                let chord =
                    self.vertices[corners[0]].chord.filter(|_| self.triangles.twins[half_edge] == NONE);
                let Some(Chord { track, range: [from, to], .. }) = chord else { continue };
                let positions = &nodes[self.tracks[track].coedge];
                let position = positions[positions.partition_point(|&position| position <= from)];
                if position == to {
                    continue;
                }
                let new = self.boundary_vertex(track, [position, to]);
                let [a, b, c] = corners.map(|vertex| self.vertices[vertex].site.at);
                if self.triangles.is_flap(triangle)
                    || !(turns_left(a, new.site.at, c) && turns_left(new.site.at, b, c))
                {
                    return false;
                }
                self.vertices[corners[0]].chord = Some(Chord { track, range: [from, position], lens: None });
                self.vertices.push(new);
                self.triangles.split(half_edge, self.vertices.len() - 1);
                waiting.extend([triangle, self.triangles.count() - 1]);
                break;
            }
        }
        true
    }

    /// Bounds the lens of the chord between two vertices, and asks for a point if it is too wide.
    fn measure_lens(&mut self, from: usize, to: usize) {
        let Some(chord @ Chord { lens: None, .. }) = self.vertices[from].chord else { return };
        let track = &self.tracks[chord.track];
        let sites = [&self.vertices[from].site, &self.vertices[to].site];
        let enough = if self.chart.curved().is_some() { 0.25 * self.lens_limit } else { self.lens_limit };
        let width = lens::width(&self.chart, track, chord.range, sites, enough);
        if track.is_degenerate && self.chart.curved().is_some() {
            // Beside a crumb that is taken for a point, the normal may be anything.
            [from, to].into_iter().for_each(|vertex| self.vertices[vertex].site.normal = DVec3::ZERO);
        }
        self.vertices[from].chord = Some(Chord { lens: Some(width), ..chord });
        if width > self.lens_limit {
            self.ask_for_middle(from);
        }
    }

    pub fn widest_lens(&self) -> f64 {
        self.vertices.iter().filter_map(|vertex| vertex.chord?.lens).fold(0.0, f64::max)
    }

    fn triangulate(&mut self, runs: &[Range<usize>]) {
        let points: Vec<DVec2> = self.vertices.iter().map(|vertex| vertex.site.at).collect();
        self.is_tangled = !self.fill(&(0..points.len()).collect::<Vec<_>>(), runs);
        if self.is_tangled {
            self.untangle(&points, &onward(runs));
            if !self.requests.is_empty() {
                return;
            }
            self.fill_tangled(&points, runs);
        }
        if self.chart.curved().is_some() {
            // The triangles get what the lenses turn out not to need.
            self.lens_limit =
                self.lens_limit.min((2.0 * self.widest_lens()).max(LEAST_LENS_SHARE * self.limits.distance));
        }
        self.reset_allowances();
    }

    /// Triangulates the loops through the vertices `kept`, of which each is a run, unless they cross or touch.
    fn fill(&mut self, kept: &[usize], runs: &[Range<usize>]) -> bool {
        let onward = onward(runs);
        let mut points: Vec<DVec2> = kept.iter().map(|&vertex| self.vertices[vertex].site.at).collect();
        let seeds = seeds::grid_points(&self.chart, &points, &onward);
        points.extend(&seeds);
        let scale = match self.chart.curved() {
            Some(chart) => DVec2::from(chart.axes.each_ref().map(|axis| axis.cells.total() / axis.width())),
            None => DVec2::splat(self.limits.distance.recip()),
        };
        let creases = seeds::crease_edges(&self.chart, &points);
        let Some(triangles) = polygon::triangulate(&points, &onward, &creases, scale) else { return false };
        self.adopt(triangles, kept);
        seeds.into_iter().for_each(|at| self.vertices.push(self.vertex(at, None)));
        true
    }

    /// Takes triangles whose points are numbered as the vertices `kept`, and then as those that are yet to be added.
    fn adopt(&mut self, mut triangles: Triangulation, kept: &[usize]) {
        let left_out = (self.vertices.len() - kept.len()) as u32;
        for start in &mut triangles.starts {
            *start = kept.get(*start as usize).map_or(*start + left_out, |&vertex| vertex as u32);
        }
        self.triangles = triangles;
    }

    /// Asks for points on the chords that may be in the way of others only because they cut across their curves.
    fn untangle(&mut self, points: &[DVec2], onward: &[usize]) {
        /// The chords of loops that really touch or cross would be halved for ever.
        const MOST_UNTANGLINGS: usize = 8;
        /// A chord that is within this fraction of the tolerance from its curve is not in the way of others.
        const STRAIGHT: f64 = 1e-4;
        if self.untanglings == MOST_UNTANGLINGS {
            return;
        }
        self.untanglings += 1;
        let sag = |from: usize| {
            let chord = self.vertices[from].chord?;
            let track = &self.tracks[chord.track];
            let [start, end] = chord.range.map(|position| track.at(position).extend(0.0));
            let off = |fraction| {
                segment_distance(track.at(track.part_way(chord.range, fraction)).extend(0.0), start, end)
            };
            Some(off(0.25).max(off(0.5)).max(off(0.75))).filter(|&sag| sag > STRAIGHT * self.limits.distance)
        };
        let sags: Vec<f64> = (0..onward.len()).map(|from| sag(from).unwrap_or(0.0)).collect();
        polygon::obstructing_sides(points, onward, &sags)
            .into_iter()
            .for_each(|side| _ = self.ask_for_middle(side));
    }

    /// Triangulates loops that cross or touch: flaps first, and ears if that is not enough.
    fn fill_tangled(&mut self, points: &[DVec2], runs: &[Range<usize>]) {
        let in_space: Vec<DVec3> = self.vertices.iter().map(|vertex| vertex.site.point).collect();
        let flaps = flaps::cut(points, &in_space, &onward(runs), self.limits.distance.max(self.gap));
        let mut is_cut = vec![false; points.len()];
        flaps.iter().for_each(|flap| is_cut[flap[1]] = true);
        let kept: Vec<usize> = (0..points.len()).filter(|&own| !is_cut[own]).collect();
        let among_kept = |vertex: usize| kept.partition_point(|&own| own < vertex);
        let runs: Vec<_> = runs.iter().map(|run| among_kept(run.start)..among_kept(run.end)).collect();
        if flaps.is_empty() || !self.fill(&kept, &runs) {
            let points: Vec<DVec2> = kept.iter().map(|&own| points[own]).collect();
            self.adopt(ears::triangulate(&points, &runs), &kept);
        }
        self.triangles.attach(&flaps);
    }
}
