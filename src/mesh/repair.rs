//! Removing flat and folded triangles from a body without changing its topology, and checking what is left.
//!
//! A *needle* has a side of almost no length, which is collapsed. A *cap* has a corner almost on its longest side,
//! which is flipped. Neither moves any point farther than the triangle was thin. A *fold* is a triangle that a gap has
//! flattened, turned over, or laid back to back with a neighbour. A side that is no longer than the gap is collapsed
//! too.

use glam::{DVec3, Vec3};

use super::body::{Body, Triangle, height};
use super::bound::Facet;
use super::fans::{Fans, Wedge};
use super::triangulation::NONE;

/// A triangle is flat if it is no higher than `thinnest`, or has a side no longer than `shortest`.
#[derive(Clone, Copy)]
pub(super) struct Flatness {
    pub thinnest: f64,
    pub shortest: f64,
}

/// One pass over a body, in which no vertex is involved in two changes.
struct Pass<'a> {
    body: &'a mut Body,
    fans: &'a Fans,
    is_touched: Vec<bool>,
    /// For each vertex, a bound on how far all passes have moved the points of its triangles.
    drifts: &'a mut Vec<f64>,
}

fn is_collapsed(triangle: &Triangle) -> bool {
    let [a, b, c] = triangle.vertices;
    a == b || b == c || c == a
}

fn side_lengths([a, b, c]: [DVec3; 3]) -> DVec3 {
    DVec3::new(a.distance(b), b.distance(c), c.distance(a))
}

impl Body {
    pub(super) fn fans(&self) -> Fans {
        Fans::new(self.vertices.len(), &self.triangles.iter().map(|own| own.vertices).collect::<Vec<_>>())
    }

    /// Has `mend` try each triangle that `is_faulty`, until it changes none, and keeps the `fans` up to date. Returns a
    /// bound on how far that has moved the surface.
    fn repair(
        &mut self,
        fans: &mut Fans,
        is_faulty: &dyn Fn(&Self, &Fans, &Triangle) -> bool,
        mend: &mut dyn FnMut(&mut Pass, usize) -> bool,
    ) -> f64 {
        const MOST_PASSES: usize = 40;
        let mut drifts = Vec::new();
        for _ in 0..MOST_PASSES {
            let faulty: Vec<usize> = (0..self.triangles.len())
                .filter(|&own| is_faulty(self, fans, &self.triangles[own]))
                .collect();
            if faulty.is_empty() {
                break;
            }
            drifts.resize(self.vertices.len(), 0.0);
            let mut pass =
                Pass { fans, is_touched: vec![false; drifts.len()], drifts: &mut drifts, body: self };
            let mut has_changed = false;
            for triangle in faulty {
                has_changed |= !pass.is_any_touched(&pass.body.triangles[triangle].vertices)
                    && mend(&mut pass, triangle);
            }
            if !has_changed {
                break;
            }
            self.triangles.retain(|triangle| !is_collapsed(triangle));
            self.triangles.sort_by_key(|own| (own.face, own.patch));
            *fans = self.fans();
        }
        drifts.into_iter().fold(0.0, f64::max)
    }

    /// Removes flat triangles, and returns a bound on how far that has moved the surface, which is at most `allowance`.
    pub(super) fn remove_flat_triangles(
        &mut self,
        fans: &mut Fans,
        flatness: Flatness,
        allowance: f64,
    ) -> f64 {
        let is_flat = |body: &Self, _: &Fans, triangle: &Triangle| {
            let corners = body.corners(triangle);
            height(corners) <= flatness.thinnest || side_lengths(corners).min_element() <= flatness.shortest
        };
        self.repair(fans, &is_flat, &mut |pass, triangle| pass.mend_flat(triangle, flatness, allowance))
    }

    /// Removes the folds that it can by moving their faces no farther than `reaches`, and sets the `moves` of the faces
    /// that this changes to a bound. Both are by the faces' numbers.
    pub(super) fn remove_folds(&mut self, fans: &mut Fans, reaches: &[f64], moves: &mut [f64]) {
        let is_fold = |body: &Self, fans: &Fans, triangle: &Triangle| {
            let corners = body.corners(triangle);
            side_lengths(corners).min_element() <= reaches[triangle.face as usize]
                && (body.is_turned_over(triangle, corners) || body.is_doubled_back(fans, triangle))
        };
        let mut changed = Vec::new();
        let moved = self.repair(fans, &is_fold, &mut |pass, triangle| {
            let reach = reaches[pass.body.triangles[triangle].face as usize];
            let Some(gone) = pass.mend_fold(triangle, reach) else { return false };
            changed.extend(
                pass.fans.around(gone).iter().map(|wedge| pass.body.triangles[wedge.triangle as usize].face),
            );
            true
        });
        changed.into_iter().for_each(|face| moves[face as usize] = moved);
    }

    /// Whether a triangle would be flat or face away from its face's normals, if it had these corners.
    fn is_turned_over(&self, triangle: &Triangle, corners: [DVec3; 3]) -> bool {
        let normal: Vec3 = triangle.normals.iter().map(|&own| self.normals[own as usize]).sum();
        Facet::new(corners).normal.dot(normal.as_dvec3()) <= 0.0
    }

    /// Whether a triangle lies back to back with a neighbour.
    fn is_doubled_back(&self, fans: &Fans, triangle: &Triangle) -> bool {
        /// The cosine of the angle between their normals: 178 degrees.
        const OPPOSITE: f64 = -0.9994;
        let normal = |triangle: &Triangle| Facet::new(self.corners(triangle)).normal;
        let [a, b, c] = triangle.vertices;
        let mut across = [[b, a], [c, b], [a, c]].into_iter().flat_map(|[from, to]| fans.along(from, to));
        across.any(|wedge| normal(triangle).dot(normal(&self.triangles[wedge.triangle as usize])) < OPPOSITE)
    }

    /// Drops unused vertices, and finds whether a solid is watertight. A triangle that is no higher than `rounding` is
    /// flat. Where a solid touches itself at a point, each side gets a vertex of its own.
    pub(super) fn finish(&mut self, fans: &Fans, rounding: f64) {
        let is_closed = self.solid.is_some() && fans.is_closed();
        let mut is_met = vec![NONE; self.triangles.len()];
        let mut vertices = Vec::with_capacity(self.vertices.len());
        let mut renumbered: Vec<[u32; 3]> = self.triangles.iter().map(|own| own.vertices).collect();
        for vertex in fans.vertices() {
            for &first in fans.around(vertex) {
                if is_met[first.triangle as usize] == vertex {
                    continue;
                }
                let mut meet = |wedge: Wedge| {
                    let triangle = wedge.triangle as usize;
                    is_met[triangle] = vertex;
                    let corners = (0..3).filter(|&k| self.triangles[triangle].vertices[k] == vertex);
                    corners.for_each(|k| renumbered[triangle][k] = vertices.len() as u32);
                };
                if is_closed {
                    fans.cycle(vertex, first).for_each(&mut meet);
                } else {
                    fans.around(vertex).iter().copied().for_each(&mut meet);
                }
                vertices.push(self.vertices[vertex as usize]);
            }
        }
        self.vertices = vertices;
        self.triangles
            .iter_mut()
            .zip(renumbered)
            .for_each(|(triangle, vertices)| triangle.vertices = vertices);
        let is_flat = |triangle: &Triangle| height(self.corners(triangle)) <= rounding;
        self.is_watertight = is_closed && self.volume() > 0.0 && !self.triangles.iter().any(is_flat);
    }
}

impl Pass<'_> {
    fn is_any_touched(&self, vertices: &[u32]) -> bool {
        vertices.iter().any(|&vertex| self.is_touched[vertex as usize])
    }

    /// Notes that the triangles between some vertices have changed, and are now up to `drift` from where they began.
    fn touch(&mut self, vertices: &[u32], drift: f64) {
        for &vertex in vertices {
            self.is_touched[vertex as usize] = true;
            self.drifts[vertex as usize] = self.drifts[vertex as usize].max(drift);
        }
    }

    fn point(&self, vertex: u32) -> DVec3 {
        self.body.vertices[vertex as usize]
    }

    /// Removes a flat triangle, or clears the way for that, and tells whether either was possible.
    fn mend_flat(
        &mut self,
        number: usize,
        Flatness { thinnest, shortest }: Flatness,
        allowance: f64,
    ) -> bool {
        let triangle = self.body.triangles[number];
        let corners = self.body.corners(&triangle);
        let lengths = side_lengths(corners);
        let from_side = |side: usize| [0, 1, 2].map(|k| triangle.vertices[(side + k) % 3]);
        let [a, b, _] = from_side(lengths.min_position());
        // Half of the allowance is kept for the triangles that are thin.
        let is_thin = height(corners) <= thinnest;
        let most = if is_thin { allowance } else { 0.5 * allowance };
        if lengths.min_element() <= shortest && (self.collapse(a, b, most) || self.collapse(b, a, most)) {
            return true;
        }
        if !is_thin {
            return false;
        }
        let cap = from_side(lengths.max_position());
        if self.flip(number, cap, thinnest, allowance)
            || self.collapse(a, b, allowance)
            || self.collapse(b, a, allowance)
        {
            return true;
        }
        // The way is blocked where a solid touches itself along an edge.
        if lengths.min_element() <= thinnest {
            let [own, theirs] = [a, b].map(|vertex| self.neighbours(vertex));
            let mut common =
                own.into_iter().filter(|vertex| theirs.contains(vertex) && !cap.contains(vertex));
            return common
                .any(|vertex| self.split([a, vertex], thinnest) || self.split([b, vertex], thinnest));
        }
        matches!(self.fans.along(cap[1], cap[0]), &[across] if self.split([cap[2], across.previous], thinnest))
    }

    /// Collapses a side of a fold, unless that turns more triangles over, and returns the vertex that has gone.
    fn mend_fold(&mut self, number: usize, reach: f64) -> Option<u32> {
        let [a, b, c] = self.body.triangles[number].vertices;
        let gain = |[kept, gone]: [u32; 2]| -> i32 {
            let of_wedge = |wedge: &Wedge| {
                let triangle = &self.body.triangles[wedge.triangle as usize];
                let moved =
                    triangle.vertices.map(|vertex| self.point(if vertex == gone { kept } else { vertex }));
                i32::from(self.body.is_turned_over(triangle, self.body.corners(triangle)))
                    - i32::from(
                        !triangle.vertices.contains(&kept) && self.body.is_turned_over(triangle, moved),
                    )
            };
            self.fans.around(gone).iter().map(of_wedge).sum()
        };
        let length = |ends: [u32; 2]| self.point(ends[0]).distance(self.point(ends[1]));
        let mut ways: Vec<_> = [[a, b], [b, a], [b, c], [c, b], [c, a], [a, c]]
            .into_iter()
            .filter(|&ends| length(ends) <= reach)
            .map(|ends| (gain(ends), length(ends), ends))
            .filter(|way| way.0 >= 0)
            .collect();
        ways.sort_by(|p, q| q.0.cmp(&p.0).then(p.1.total_cmp(&q.1)));
        ways.into_iter()
            .map(|way| way.2)
            .find(|&[kept, gone]| self.collapse(kept, gone, reach))
            .map(|ends| ends[1])
    }

    /// Splits an edge in its middle, if it has two triangles whose halves are not flat.
    fn split(&mut self, ends: [u32; 2], thinnest: f64) -> bool {
        let (&[left], &[right]) = (self.fans.along(ends[0], ends[1]), self.fans.along(ends[1], ends[0]))
        else {
            return false;
        };
        let corners = [ends[0], ends[1], left.previous, right.previous];
        let is_high =
            |apex: u32| height([ends[0], ends[1], apex].map(|own| self.point(own))) > 2.0 * thinnest;
        if self.is_any_touched(&corners) || !is_high(left.previous) || !is_high(right.previous) {
            return false;
        }
        let middle = self.body.vertices.len() as u32;
        self.body.vertices.push(self.point(ends[0]).midpoint(self.point(ends[1])));
        self.drifts.push(self.drifts[ends[0] as usize]);
        self.is_touched.push(true);
        for wedge in [left, right] {
            let whole = self.body.triangles[wedge.triangle as usize];
            let corners =
                ends.map(|end| whole.vertices.iter().position(|&vertex| vertex == end).unwrap_or(0));
            let [start, end] = corners.map(|k| self.body.normals[whole.normals[k] as usize]);
            let [first, second] = corners.map(|k| {
                let mut half = whole;
                half.vertices[k] = middle;
                half.normals[k] = self.body.normals.len() as u32;
                half
            });
            self.body.normals.push((start + end).normalize_or(start));
            self.body.triangles[wedge.triangle as usize] = first;
            self.body.triangles.push(second);
        }
        self.touch(&corners, 0.0);
        true
    }

    fn neighbours(&self, vertex: u32) -> Vec<u32> {
        let mut found: Vec<u32> =
            self.fans.around(vertex).iter().flat_map(|wedge| [wedge.next, wedge.previous]).collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Moves one end of an edge to the other, if they have no common neighbours but the corners across it, and no point
    /// then has drifted farther than `most`.
    fn collapse(&mut self, kept: u32, gone: u32, most: f64) -> bool {
        let drift = self.drifts[gone as usize] + self.point(kept).distance(self.point(gone));
        let [own, theirs] = [kept, gone].map(|vertex| self.neighbours(vertex));
        let common = own.iter().filter(|vertex| theirs.binary_search(vertex).is_ok()).count();
        let across = self.fans.along(kept, gone).len() + self.fans.along(gone, kept).len();
        let is_tetrahedron = own.len() == 3 && theirs.len() == 3;
        // A triangle whose other two sides are free would leave nothing to stand for it.
        let is_spike = [[kept, gone], [gone, kept]].into_iter().any(|[from, to]| {
            self.fans.along(from, to).iter().any(|wedge| {
                self.fans.along(wedge.previous, to).is_empty()
                    && self.fans.along(from, wedge.previous).is_empty()
            })
        });
        if drift > most || common != across || is_tetrahedron || is_spike || self.is_any_touched(&theirs) {
            return false;
        }
        for wedge in self.fans.around(gone) {
            let vertices = &mut self.body.triangles[wedge.triangle as usize].vertices;
            *vertices = vertices.map(|vertex| if vertex == gone { kept } else { vertex });
        }
        self.touch(&theirs, drift);
        self.touch(&[gone], drift);
        true
    }

    /// Splits the triangle across a cap's longest side, from a to b, at the cap's corner c.
    fn flip(&mut self, cap: usize, [a, b, c]: [u32; 3], thinnest: f64, most: f64) -> bool {
        let (&[_], &[across]) = (self.fans.along(a, b), self.fans.along(b, a)) else { return false };
        let d = across.previous;
        let point = |vertex: u32| self.body.vertices[vertex as usize];
        let drift = self.drifts[a as usize].min(self.drifts[b as usize]) + height([a, b, c].map(point));
        let thinner = height([a, d, c].map(point)).min(height([d, b, c].map(point)));
        let is_better = thinner > thinnest || point(c).distance(point(d)) < point(a).distance(point(b));
        if drift > most
            || c == d
            || self.is_touched[d as usize]
            || !is_better
            || self.neighbours(c).contains(&d)
        {
            return false;
        }
        let other = self.body.triangles[across.triangle as usize];
        let normal =
            |vertex: u32| other.normals[other.vertices.iter().position(|&own| own == vertex).unwrap_or(0)];
        let t = point(a).distance(point(c)) / point(a).distance(point(b));
        let [start, end] = [a, b].map(|vertex| self.body.normals[normal(vertex) as usize]);
        let new = self.body.normals.len() as u32;
        self.body.normals.push(start.lerp(end, t as f32).normalize_or(start));
        self.body.triangles[cap] =
            Triangle { vertices: [a, d, c], normals: [normal(a), normal(d), new], ..other };
        self.body.triangles[across.triangle as usize] =
            Triangle { vertices: [d, b, c], normals: [normal(d), normal(b), new], ..other };
        self.touch(&[a, b, c, d], drift);
        true
    }
}
