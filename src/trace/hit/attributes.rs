//! The faces, normals and (u, v) of a packet's hits, in SIMD lanes.
//!
//! Hits in the same cell of the same instance are taken together. A camera's packet has one or two such groups.

use fearless_simd::{prelude::*, u32x16};
use glam::DVec3;

use super::impact::{Hit, Impact};
use super::parameters;
use super::parameters::Parameters;
use crate::geometry::frame::Frame;
use crate::geometry::ray::Ray;
use crate::math::unrolled::KERNEL_DEGREE;
use crate::model::implicit::Implicit;
use crate::trace::cell::packed::{PackedPart, PackedSheet};
use crate::trace::instances::{Instance, InstanceSet};
use crate::trace::kernel::lanes::{bits, dot, inlined, splat};
use crate::trace::kernel::{lanes, polynomial};
use crate::trace::raw_hit::{HALF, PACKET, PacketHits, RawHit};
use crate::trace::space::WorldToLocal;

/// Which attributes are to be worked out, besides t and the face.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub normal: bool,
    /// With the patch and the piece.
    pub uv: bool,
    /// Whether all are those of the face itself.
    pub refined: bool,
}

/// A column for each attribute, with a row for each ray. A miss has an infinite t, -1 for its numbers, and NaN elsewhere.
#[derive(Default)]
#[repr(align(64))]
pub(crate) struct PacketAttributes {
    pub t: [f64; PACKET],
    pub face: [f64; PACKET],
    pub patch: [f64; PACKET],
    pub piece: [f64; PACKET],
    pub uv: [[f64; PACKET]; 2],
    pub normal: [[f64; PACKET]; 3],
    /// A bit for each normal that is still a gradient of any length.
    gradients: u64,
    /// A bit for each hit that is left to be done alone.
    alone: u64,
}

/// The instance and the cell of the last plane that was hit, and its normal.
type LastPlane = Option<([u32; 2], DVec3)>;

/// Works out what is wanted of some packets' hits. Each step is taken for all in turn, so that their arithmetic overlaps.
#[inline(never)]
pub(in crate::trace) fn fill<S: Simd>(
    simd: S,
    set: &InstanceSet,
    (rays, hits): (&[Ray], &[PacketHits]),
    wanted: Wanted,
    all: &mut [PacketAttributes],
) {
    let all = &mut all[..hits.len()];
    simd.vectorize(
        #[inline(always)]
        || {
            let mut last_plane = None;
            for (attributes, hits) in all.iter_mut().zip(hits) {
                attributes.fill_lanes(simd, set, hits, wanted, &mut last_plane);
            }
            for attributes in all.iter_mut().filter(|attributes| attributes.gradients != 0) {
                attributes.normalize(simd);
            }
        },
    );
    for ((attributes, hits), rays) in all.iter_mut().zip(hits).zip(rays.chunks(PACKET)) {
        if attributes.alone != 0 {
            attributes.fill_alone(set, rays, hits, wanted);
        }
    }
}

impl PacketAttributes {
    #[inline(never)]
    fn fill_alone(&mut self, set: &InstanceSet, rays: &[Ray], hits: &PacketHits, wanted: Wanted) {
        for k in bits(self.alone).map(|k| k % PACKET).take_while(|&k| k < rays.len()) {
            let impact = Impact::new(
                set,
                &rays[k],
                RawHit { t: hits.t[k], instance: hits.instance[k], cell: hits.cell[k] },
            );
            if wanted.refined || wanted.uv {
                self.set(k, &if wanted.refined { impact.refine() } else { impact.hit() });
            } else {
                self.face[k] = impact.face() as f64;
                self.normal.iter_mut().zip(impact.normal()).for_each(|(column, x)| column[k] = x);
            }
        }
    }

    #[inline(always)]
    fn fill_lanes<S: Simd>(
        &mut self,
        simd: S,
        set: &InstanceSet,
        hits: &PacketHits,
        wanted: Wanted,
        last_plane: &mut LastPlane,
    ) {
        let width = S::f64s::LEN;
        self.t = hits.t;
        self.face = [-1.0; PACKET];
        if wanted.normal {
            self.normal = [[f64::NAN; PACKET]; 3];
        }
        if wanted.uv {
            [self.patch, self.piece] = [[-1.0; PACKET]; 2];
            self.uv = [[f64::NAN; PACKET]; 2];
        }
        [self.gradients, self.alone] = [0; 2];
        let mut left = 0;
        for first in (0..PACKET).step_by(width) {
            left |= S::f64s::from_slice(simd, &hits.t[first..][..width]).is_finite().to_bitmask() << first;
        }
        if wanted.refined {
            self.alone = left;
            return;
        }

        let cells = u32x16::load_array_ref(simd, &hits.cell);
        let instances = u32x16::load_array_ref(simd, &hits.instance);
        while let Some(k) = bits(left).next().map(|k| k % PACKET) {
            let is_same = cells.simd_eq(hits.cell[k]) & instances.simd_eq(hits.instance[k]);
            let group = left & is_same.to_bitmask();
            left &= !group;
            self.fill_group(
                simd,
                set,
                &hits.point,
                ([hits.instance[k], hits.cell[k]], group),
                wanted,
                last_plane,
            );
        }
    }

    /// Scales the gradients to unit length. A hit that has none is left to be done alone.
    #[inline(always)]
    fn normalize<S: Simd>(&mut self, simd: S) {
        let width = S::f64s::LEN;
        for first in (0..PACKET).step_by(width) {
            let lanes = self.gradients >> first & ((1 << width) - 1);
            let gradient = load(simd, &self.normal, first);
            let square = dot(&gradient, &gradient);
            let scale = square.sqrt().recip();
            self.alone |= (lanes & !square.is_normal().to_bitmask()) << first;
            self.blend_normals::<S>(
                first,
                lanes,
                [gradient[0] * scale, gradient[1] * scale, gradient[2] * scale],
            );
        }
    }

    /// Does the hits in one cell, which have bits in `group`.
    #[inline(always)]
    fn fill_group<S: Simd>(
        &mut self,
        simd: S,
        set: &InstanceSet,
        points: &[[f64; PACKET]; 3],
        (key, group): ([u32; 2], u64),
        wanted: Wanted,
        last_plane: &mut LastPlane,
    ) {
        let width = S::f64s::LEN;
        let [instance, flagged] = key;
        let instance = &set.instances[instance as usize];
        let part = &set.parts[instance.part as usize];
        let cell = (flagged & !RawHit::FLAGS) as usize;
        let sheet = part.sheet_of(cell);
        let degree = usize::from(part.cells[cell].degree);
        let is_special = (flagged & RawHit::SPECIAL_NORMAL != 0)
            | sheet.is_seal
            | part.cells[cell].is_tip
            | (degree > KERNEL_DEGREE);
        self.alone |= if is_special { group } else { 0 };
        let mut left = group;
        while let Some(first) = bits(left).next().map(|k| k % PACKET / width * width) {
            let lanes = left >> first & ((1 << width) - 1);
            left &= !(lanes << first);
            blend::<S>(
                &mut self.face,
                first,
                lanes,
                S::f64s::splat(simd, f64::from(instance.first_face + sheet.face)),
            );
            if wanted.normal && degree == 1 {
                let normal = splat(simd, plane_normal(last_plane, key, instance, &sheet.q).into());
                self.blend_normals::<S>(first, lanes, normal);
            }
            if is_special || !(wanted.uv || wanted.normal && degree > 1) {
                continue;
            }
            let point = load(simd, points, first);
            if wanted.normal && degree > 1 {
                self.blend_normals::<S>(first, lanes, gradients::<S>(instance, &sheet.q, point));
                self.gradients |= lanes << first;
            }
            if wanted.uv {
                let mut found = Parameters::default();
                let converged = parameters::of_points(simd, part, cell, point, lanes, &mut found);
                self.blend_parameters(simd, (instance, part, sheet), &found, first, converged);
                self.alone |= (lanes & !converged) << first;
            }
        }
    }

    #[inline(always)]
    fn blend_normals<S: Simd>(&mut self, first: usize, lanes: u64, normal: [S::f64s; 3]) {
        for (column, x) in self.normal.iter_mut().zip(normal) {
            blend::<S>(column, first, lanes, x);
        }
    }

    #[inline(always)]
    fn blend_parameters<S: Simd>(
        &mut self,
        simd: S,
        (instance, part, sheet): (&Instance, &PackedPart, &PackedSheet),
        found: &Parameters,
        first: usize,
        lanes: u64,
    ) {
        let load = inlined(
            #[inline(always)]
            |values: &[f64; HALF]| S::f64s::from_slice(simd, &values[..S::f64s::LEN]),
        );
        for (column, uv) in self.uv.iter_mut().zip(&found.uv) {
            blend::<S>(column, first, lanes, load(uv));
        }
        let mut left = lanes;
        while let Some(k) = bits(left).next().map(|k| k % HALF) {
            let [i, j] = [found.span[0][k], found.span[1][k]];
            let same =
                left & (load(&found.span[0]).simd_eq(i) & load(&found.span[1]).simd_eq(j)).to_bitmask();
            let [patch, piece] = part.numbers(sheet, [i as usize, j as usize]);
            blend::<S>(
                &mut self.patch,
                first,
                same,
                S::f64s::splat(simd, f64::from(instance.first_patch + patch as u32)),
            );
            blend::<S>(
                &mut self.piece,
                first,
                same,
                S::f64s::splat(simd, f64::from(instance.first_piece + piece as u32)),
            );
            left &= !same;
        }
    }

    fn set(&mut self, k: usize, hit: &Hit) {
        self.t[k] = hit.t;
        self.face[k] = hit.face as f64;
        self.patch[k] = hit.patch as f64;
        self.piece[k] = hit.piece as f64;
        self.uv.iter_mut().zip(hit.uv).for_each(|(column, x)| column[k] = x);
        self.normal.iter_mut().zip(hit.normal).for_each(|(column, x)| column[k] = x);
    }

    #[inline(always)]
    pub fn normal(&self, k: usize) -> DVec3 {
        DVec3::new(self.normal[0][k], self.normal[1][k], self.normal[2][k])
    }

    /// One ray's hit, if everything was wanted.
    pub fn hit(&self, k: usize) -> Option<Hit> {
        self.t[k].is_finite().then(|| Hit {
            t: self.t[k],
            patch: self.patch[k] as usize,
            face: self.face[k] as usize,
            piece: self.piece[k] as usize,
            uv: [self.uv[0][k], self.uv[1][k]],
            normal: self.normal(k).into(),
        })
    }
}

/// A plane's unit normal in the model's coordinates. Neighbouring rays mostly hit the same one.
#[inline(always)]
fn plane_normal(last_plane: &mut LastPlane, key: [u32; 2], instance: &Instance, q: &Implicit) -> DVec3 {
    match *last_plane {
        Some((last, normal)) if last == key => normal,
        _ => {
            let gradient = DVec3::from_slice(&q.polynomial.coefficients);
            let normal = instance.to_local.frame.matrix.transpose() * gradient * instance.to_local.unit;
            last_plane.insert((key, normal.normalize_or(DVec3::Z))).1
        }
    }
}

/// A register of three columns, from row `first` on.
#[inline(always)]
fn load<S: Simd>(simd: S, [x, y, z]: &[[f64; PACKET]; 3], first: usize) -> [S::f64s; 3] {
    let rows = first..first + S::f64s::LEN;
    [
        S::f64s::from_slice(simd, &x[rows.clone()]),
        S::f64s::from_slice(simd, &y[rows.clone()]),
        S::f64s::from_slice(simd, &z[rows]),
    ]
}

/// The gradients of q at points of a part's space, turned into the model's coordinates.
#[inline(always)]
fn gradients<S: Simd>(instance: &Instance, q: &Implicit, point: [S::f64s; 3]) -> [S::f64s; 3] {
    let mut normal = polynomial::gradients_of::<S, S::f64s>(q, point);
    let WorldToLocal { frame, unit, is_turned, .. } = &instance.to_local;
    if *is_turned {
        normal = lanes::turned(&Frame { matrix: frame.matrix.transpose() * *unit, ..*frame }, normal);
    }
    normal
}

/// Writes those lanes of a register that have a bit into a column, from `first` on.
#[inline(always)]
fn blend<S: Simd>(column: &mut [f64; PACKET], first: usize, lanes: u64, values: S::f64s) {
    let simd = values.token();
    let own = &mut column[first..][..S::f64s::LEN];
    let mask = <S::f64s as SimdBase<S>>::Mask::from_bitmask(simd, lanes);
    mask.select(values, S::f64s::from_slice(simd, own)).store_slice(own);
}
