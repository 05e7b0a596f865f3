//! Casting rays at a model.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::crossings::BandCrossing;
use super::hit::attributes::{self, PacketAttributes, Wanted};
use super::hit::impact::{Hit, Impact};
use super::hit::table::HitColumn;
use super::instances::InstanceSet;
use super::kernel::level;
use super::local_ray::{FromFace, LocalRay};
use super::raw_hit::{GROUP, PACKET, PacketHits, RawHit};
use super::ray_batch::RayBatch;
use super::single::TraceContext;
use super::{batch, crossings};
use crate::geometry::aabb::Aabb;
use crate::geometry::ray::Ray;
use crate::model::Model;

/// Rays for one task of the thread pool. Whole packets, so that results do not depend on the pool.
const RAYS_PER_TASK: usize = 256 * PACKET;

/// Takes some packets' hits and their attributes, with their first ray's index.
type TakeAttributes<'a> = dyn FnMut(usize, &[PacketHits], &[PacketAttributes]) + 'a;

/// A model made ready for rays. It can be shared between threads.
///
/// In a proven model no ray that meets the input surface is missed, at any angle, and every hit is within the
/// model's error of that surface. A ray that starts on a face and leaves it is not stopped by that face,
/// whatever its least t, and is stopped by the next, however near.
///
/// Runs of 16 rays that stay close together, such as those through 4 by 4 pixels, are traced several
/// times faster than others, and those faster together than one at a time.
///
/// ```
/// use implicitize::{FitOptions, Model, PatchFile, Ray, Tracer};
///
/// let tracer = Tracer::new(&Model::fit(PatchFile::read("data/teapot.bpt")?.patches(), &FitOptions::default())?);
/// let down = Ray::new([0.5, 0.0, 10.0], [0.0, 0.0, -1.0]);
/// let lid = tracer.first(&down, 0.0..f64::INFINITY).unwrap();
/// assert!(!tracer.is_occluded(&lid.leave([0.0, 0.0, 1.0]), 0.0..f64::INFINITY));
/// let bottom = tracer.first(&down, 9.0..f64::INFINITY).unwrap();
/// assert!(bottom.point()[2] < 0.01);
/// # Ok::<(), implicitize::Error>(())
/// ```
pub struct Tracer {
    set: InstanceSet,

    /// The name of its instruction set.
    simd: &'static str,
}

impl std::fmt::Debug for Tracer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tracer")
            .field("bytes", &self.bytes())
            .field("simd", &self.simd())
            .finish_non_exhaustive()
    }
}

impl Tracer {
    /// Builds the BVH over a model's cells.
    pub fn new(model: &Model) -> Self {
        Self::with_level(model, level::chosen())
    }

    fn with_level(model: &Model, (simd, level): (&'static str, Level)) -> Self {
        Self { set: InstanceSet::new(model, level), simd }
    }

    /// All the memory that tracing holds: the polynomials, the cells, the BVH, and the control
    /// points for (u, v).
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.set.bytes()
    }

    /// The number of the model's faces, with every instance's counted.
    pub fn face_count(&self) -> usize {
        self.set.face_count()
    }

    /// The name of the instruction set in use: the machine's best, unless the environment variable
    /// `IMPLICITIZE_SIMD` names another that it has (`avx512`, `avx2`, `sse4.2` or `sse2`).
    pub fn simd(&self) -> &'static str {
        self.simd
    }

    /// The ray's first hit, with its (u, v).
    pub fn cast(&self, ray: &Ray) -> Option<Hit> {
        self.first(ray, 0.0..f64::INFINITY).map(|impact| impact.hit())
    }

    /// Each ray's first hit, with its (u, v), in parallel.
    pub fn cast_all(&self, rays: &[Ray]) -> Vec<Option<Hit>> {
        self.cast_batch(RayBatch::new(rays))
    }

    /// The same for rays that have ranges of t or name the faces that they leave.
    pub fn cast_batch(&self, batch: RayBatch) -> Vec<Option<Hit>> {
        let mut hits = vec![None; batch.rays.len()];
        let wanted = Wanted { normal: true, uv: true, refined: batch.refine };
        in_parallel(batch, &mut hits, 1, &|batch, hits| {
            self.describe(batch, wanted, &mut |first, _, all| {
                for (hits, attributes) in hits[first..].chunks_mut(PACKET).zip(all) {
                    hits.iter_mut().zip(0..).for_each(|(hit, k)| *hit = attributes.hit(k));
                }
            });
        });
        hits
    }

    /// Writes a row with these columns for each ray's first hit, in parallel. Only what they need is worked out, so
    /// this is the fastest way to get normals.
    ///
    /// # Panics
    /// If `table` does not hold one row for each ray.
    pub fn cast_table(&self, batch: RayBatch, columns: &[HitColumn], table: &mut [f64]) {
        let wanted = HitColumn::wanted(columns, batch.refine);
        in_parallel(batch, table, columns.len(), &|batch, table| match columns {
            [HitColumn::T] if !batch.refine => self.run(batch, false, &mut |first, hits| {
                for (table, hits) in table[first..].chunks_mut(PACKET).zip(hits) {
                    table.iter_mut().zip(hits.t).for_each(|(t, found)| *t = found);
                }
            }),
            _ => self.describe(batch, wanted, &mut |first, _, all| {
                let rows = &mut table[first * columns.len()..];
                dispatch!(self.set.level, simd => HitColumn::write_rows(simd, columns, all, rows));
            }),
        });
    }

    /// The ray's first hit with a t in `range`.
    pub fn first(&self, ray: &Ray, range: Range<f64>) -> Option<Impact<'_>> {
        self.alone(ray, range, None, false)
    }

    /// The same for a ray that starts on this face and leaves it. Naming the face settles which is left at an edge,
    /// and lets the origin be anywhere within the tolerance of it.
    pub fn first_from(&self, ray: &Ray, range: Range<f64>, from_face: usize) -> Option<Impact<'_>> {
        self.alone(ray, range, Some(from_face), false)
    }

    /// Whether the ray has any hit with a t in `range`. This is faster than finding the first.
    pub fn is_occluded(&self, ray: &Ray, range: Range<f64>) -> bool {
        self.alone(ray, range, None, true).is_some()
    }

    fn alone(&self, ray: &Ray, range: Range<f64>, from_face: Option<usize>, any: bool) -> Option<Impact<'_>> {
        let local =
            LocalRay { from_face: FromFace::new(from_face), ..LocalRay::new(ray, [range.start, range.end])? };
        let context = TraceContext { set: &self.set, any };
        let found = dispatch!(self.set.level, simd => context.trace(simd, &local))?;
        Some(Impact::new(&self.set, ray, found))
    }

    /// Writes what `describe` makes of each ray's first hit, in parallel. Without `ranges`, t is 0 or more.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn map_first<'a, T: Send>(
        &'a self,
        rays: &[Ray],
        ranges: Option<&[Range<f64>]>,
        out: &mut [T],
        describe: impl Fn(Option<Impact<'a>>) -> T + Sync,
    ) {
        in_parallel(RayBatch::within(rays, ranges), out, 1, &|batch, out| {
            self.nearest(batch.rays, batch.ranges, &mut |k, impact| out[k] = describe(impact));
        });
    }

    /// Writes each ray's `t` at its first hit, or infinity, in parallel. This is the fastest way to
    /// cast rays.
    ///
    /// # Panics
    /// If the two slices differ in length.
    pub fn distances(&self, rays: &[Ray], t: &mut [f64]) {
        self.distances_within(rays, None, t);
    }

    /// As [`Tracer::distances`], with each ray's range of t if those are given.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn distances_within(&self, rays: &[Ray], ranges: Option<&[Range<f64>]>, t: &mut [f64]) {
        self.cast_table(RayBatch::within(rays, ranges), &[HitColumn::T], t);
    }

    /// Writes whether each ray has any hit within its range of t, in parallel.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn occlusions(&self, rays: &[Ray], ranges: Option<&[Range<f64>]>, is_occluded: &mut [bool]) {
        self.batch_occlusions(RayBatch::within(rays, ranges), is_occluded);
    }

    /// The same for rays that may name the faces that they leave.
    ///
    /// # Panics
    /// If there is not one place for each ray.
    pub fn batch_occlusions(&self, batch: RayBatch, is_occluded: &mut [bool]) {
        in_parallel(batch, is_occluded, 1, &|batch, is_occluded| self.any_hits(batch, is_occluded));
    }

    /// Hands over each ray's index and first hit, in order, on this thread.
    pub(crate) fn nearest<'a>(
        &'a self,
        rays: &[Ray],
        ranges: Option<&[Range<f64>]>,
        take: &mut impl FnMut(usize, Option<Impact<'a>>),
    ) {
        self.run(RayBatch::within(rays, ranges), false, &mut |first, hits| {
            for ((k, ray), found) in
                rays.iter().enumerate().skip(first).zip(hits.iter().flat_map(PacketHits::iter))
            {
                take(k, found.map(|found| Impact::new(&self.set, ray, found)));
            }
        });
    }

    /// The same with the normals worked out already, which is faster if most will be asked for.
    pub(crate) fn nearest_with_normals<'a>(
        &'a self,
        rays: &[Ray],
        ranges: Option<&[Range<f64>]>,
        found: &mut Vec<Option<Impact<'a>>>,
    ) {
        let wanted = Wanted { normal: true, uv: false, refined: false };
        self.describe(RayBatch::within(rays, ranges), wanted, &mut |first, hits, all| {
            for ((rays, hits), attributes) in rays[first..].chunks(PACKET).zip(hits).zip(all) {
                let impact = |(k, (ray, hit)): (usize, (&Ray, Option<RawHit>))| {
                    Some(Impact::new(&self.set, ray, hit?).with_normal(attributes.normal(k)))
                };
                found.extend(rays.iter().zip(hits.iter()).enumerate().map(impact));
            }
        });
    }

    /// As [`Tracer::occlusions`], on this thread.
    pub(crate) fn occluded(&self, rays: &[Ray], ranges: Option<&[Range<f64>]>, is_occluded: &mut [bool]) {
        self.any_hits(RayBatch::within(rays, ranges), is_occluded);
    }

    fn any_hits(&self, batch: RayBatch, is_occluded: &mut [bool]) {
        self.run(batch, true, &mut |first, hits| {
            for (slots, hits) in is_occluded[first..].chunks_mut(PACKET).zip(hits) {
                slots.iter_mut().zip(hits.t).for_each(|(slot, t)| *slot = t.is_finite());
            }
        });
    }

    /// Traces a batch, and works out what is wanted of its hits.
    fn describe(&self, batch: RayBatch, wanted: Wanted, take: &mut TakeAttributes) {
        let mut all: [PacketAttributes; GROUP] = Default::default();
        self.run(batch, false, &mut |first, hits| {
            let rays = &batch.rays[first..];
            dispatch!(self.set.level, simd => attributes::fill(simd, &self.set, (rays, hits), wanted, &mut all));
            take(first, hits, &all[..hits.len()]);
        });
    }

    fn run(&self, batch: RayBatch, any: bool, take: &mut batch::Take) {
        let context = TraceContext { set: &self.set, any };
        dispatch!(self.set.level, simd => batch::run(simd, context, batch, take));
    }

    /// Each instance's box.
    pub(crate) fn instance_boxes(&self) -> impl Iterator<Item = Aabb> {
        self.set.positions.iter().map(|&position| self.set.bounds(position as usize))
    }

    /// Appends a ray's crossings of an instance's bands, from one t on, in no order.
    pub(crate) fn band_crossings(
        &self,
        number: usize,
        ray: &Ray,
        from: f64,
        crossings: &mut Vec<BandCrossing>,
    ) {
        let instance = &self.set.instances[self.set.positions[number] as usize];
        if let Some(ray) =
            LocalRay::new(ray, [from, f64::INFINITY]).and_then(|ray| ray.through(&instance.to_local))
        {
            dispatch!(self.set.level, simd => crossings::find(simd, &self.set.parts[instance.part as usize], &ray, crossings));
        }
    }

    pub(crate) fn impact_of(&self, number: usize, ray: &Ray, crossing: &BandCrossing) -> Impact<'_> {
        Impact::new(
            &self.set,
            ray,
            RawHit { t: crossing.t, instance: self.set.positions[number], cell: crossing.cell },
        )
    }

    /// Boxes that together hold the model, some dozens to some thousands.
    pub(crate) fn boxes(&self) -> impl Iterator<Item = Aabb> {
        self.set.boxes()
    }
}

/// Divides the rays among the threads, each with `width` places for its result. A few rays stay on this thread.
fn in_parallel<T: Send>(
    batch: RayBatch,
    out: &mut [T],
    width: usize,
    work: &(dyn Fn(RayBatch, &mut [T]) + Sync),
) {
    assert_eq!(batch.rays.len() * width, out.len(), "each ray needs one place for each of its results");
    if out.is_empty() {
        return;
    }
    if batch.rays.len() <= RAYS_PER_TASK {
        return work(batch, out);
    }
    out.par_chunks_mut(RAYS_PER_TASK * width).enumerate().for_each(|(task, out)| {
        let first = task * RAYS_PER_TASK;
        work(batch.slice(first..first + out.len() / width), out);
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{FitOptions, Patch, Shape};
    use glam::{DVec3, Vec3Swizzles};

    #[test]
    fn every_kernel_at_every_level_agrees_with_the_general_path() {
        let point = |k: usize| [(k / 4) as f64, (k % 4) as f64, (1.3 * k as f64).sin()];
        let patch = Patch::new(Shape::Tensor(3, 3), (0..16).map(point).collect()).unwrap();
        // The first half are close enough for packets, and graze; the rest are scattered.
        let ray = |k: usize| {
            let x = (k / 16) as f64 / 20.0;
            let y = (k % 16) as f64 / 200.0;
            let turn = DVec3::new((k as f64).sin(), (1.7 * k as f64).cos(), (2.3 * k as f64).sin());
            if k < 1024 {
                Ray::new([x, -1.0, 0.5 + y], [0.0, 1.0, -0.2])
            } else {
                Ray::new(turn.zxy() + DVec3::new(1.5, 1.5, 0.0) - 4.0 * turn, turn)
            }
        };
        let rays: Vec<Ray> = (0..2048).map(ray).collect();
        for degree in 1..=7 {
            let model =
                Model::fit(std::slice::from_ref(&patch), &FitOptions::default().degree(degree)).unwrap();
            // Without a band, only sign changes count.
            let mut sheets = model.sheets.to_vec();
            std::sync::Arc::make_mut(&mut sheets[0][0].sheet)
                .cells
                .iter_mut()
                .for_each(|cell| cell.band = 0.0);
            let model = Model::new(model.assembly.clone(), sheets, model.bounds);
            let piece = &model.pieces()[0].sheet;
            let first_zero = |ray: &Ray| {
                let inside =
                    |point: DVec3| piece.cells.iter().any(|cell| cell.holds(cell.frame.local(point), 0.0));
                let step = 0.25 * DVec3::from(ray.direction);
                (0..160).find_map(|k| {
                    Some(
                        0.25 * (f64::from(k)
                            + piece.implicit.first_zero(ray.at(0.25 * f64::from(k)).into(), step, inside)?),
                    )
                })
            };
            let expected: Vec<f64> =
                rays.iter().map(|ray| first_zero(ray).unwrap_or(f64::INFINITY)).collect();
            assert!(expected.iter().filter(|t| t.is_finite()).count() > 500);
            for level in level::available() {
                let tracer = Tracer::with_level(&model, level);
                let mut found = vec![0.0; rays.len()];
                tracer.distances(&rays, &mut found);
                for ((ray, &t), &expected) in rays.iter().zip(&found).zip(&expected) {
                    assert!(
                        t == expected || (t - expected).abs() < 1e-7,
                        "{} at degree {degree}: {ray:?}: {t}, not {expected}",
                        level.0
                    );
                }
            }
        }
    }

    #[test]
    fn every_path_at_every_level_agrees_with_the_exact_solver() {
        for file in ["data/teapot.bpt", "data/bracket.step", "tests/model/cases/pillow.bpt"] {
            let options = FitOptions::default().tolerance(1e-3);
            let model = Model::fit(crate::PatchFile::read(file).unwrap().patches(), &options).unwrap();
            let exact = Tracer::new(&model);
            let spread = |k: usize| {
                DVec3::from([0.819_173, 0.671_044, 0.549_700].map(|step| (step * k as f64).fract() - 0.5))
            };
            let inward = |k: usize| {
                let aim = model.bounds.centre() + spread(k) * model.bounds.size();
                Ray::new(aim + model.diagonal() * spread(3 * k + 1).normalize(), -spread(3 * k + 1))
            };
            let mut rays: Vec<Ray> = (0..1500).map(inward).collect();
            // From each hit, a ray in any direction and one that grazes; and one from afar that passes within the tolerance.
            let leaving: Vec<Ray> = (rays.iter().zip(0..))
                .filter_map(|(ray, k)| Some((exact.first(ray, 0.0..f64::INFINITY)?, k)))
                .flat_map(|(impact, k)| {
                    let normal = DVec3::from(impact.normal());
                    let tangent = spread(5 * k + 2).reject_from(normal).normalize();
                    let beside = DVec3::from(impact.point())
                        + model.diagonal() * (1e-3 * spread(k).y * normal - tangent);
                    [
                        impact.leave(spread(7 * k + 3)),
                        impact.leave(tangent + 0.1 * spread(k).x * normal),
                        Ray::new(beside, tangent),
                    ]
                })
                .collect();
            rays.extend(leaving);
            let solve = |ray: &Ray| {
                let ray = LocalRay::new(ray, [0.0, f64::INFINITY])?;
                let own = |instance: &super::super::instances::Instance| {
                    let local = instance.enter(&ray)?;
                    Some(local.t(
                        super::super::exact::reference(&exact.set.parts[instance.part as usize], &local)?.0,
                    ))
                };
                exact.set.instances.iter().filter_map(own).reduce(f64::min)
            };
            let expected: Vec<f64> = rays.iter().map(|ray| solve(ray).unwrap_or(f64::INFINITY)).collect();
            assert!(expected.iter().filter(|t| t.is_finite()).count() > 1000);
            let packets: Vec<Ray> = rays.iter().flat_map(|&ray| [ray; PACKET]).collect();
            for level in level::available() {
                let tracer = Tracer::with_level(&model, level);
                let mut streamed = vec![0.0; rays.len()];
                let mut packed = vec![0.0; packets.len()];
                let mut is_occluded = vec![false; rays.len()];
                tracer.distances(&rays, &mut streamed);
                tracer.distances(&packets, &mut packed);
                tracer.occlusions(&rays, None, &mut is_occluded);
                for (k, (ray, &expected)) in rays.iter().zip(&expected).enumerate() {
                    let alone =
                        tracer.first(ray, 0.0..f64::INFINITY).map_or(f64::INFINITY, |impact| impact.t());
                    let found = [alone, streamed[k], packed[k * PACKET]];
                    assert!(
                        found
                            .iter()
                            .all(|&t| t == expected || (t - expected).abs() < 1e-8 * model.diagonal())
                            && is_occluded[k] == expected.is_finite(),
                        "{file} with {}: {ray:?}: {found:?}, not {expected}",
                        level.0
                    );
                }
            }
        }
    }
}
