//! Packets of 16 rays, a lane each, and their transformation into a part's space.

use std::ops::Range;

use fearless_simd::{f32x16, f64x8, prelude::*};
use glam::DVec3;

use crate::bvh::traverse::{Beam, LEAST_COMPONENT};
use crate::geometry::ray::Ray;
use crate::trace::kernel::lanes;
use crate::trace::kernel::lanes::{Vectors, advanced, dot};
use crate::trace::local_ray::{FromFace, LocalRay, NEARLY_UNIT};
use crate::trace::raw_hit::{HALF, PACKET};
use crate::trace::space::WorldToLocal;

/// Eight [`LocalRay`]s. An inactive lane has `far` below `near`.
#[derive(Clone, Copy)]
pub(crate) struct HalfPacket<S: Simd> {
    pub origin: Vectors<S>,
    pub direction: Vectors<S>,
    pub near: f64x8<S>,
    pub far: f64x8<S>,
    pub start: f64x8<S>,
    pub t_per_s: f64x8<S>,
}

impl<S: Simd> HalfPacket<S> {
    /// As [`LocalRay::new`], with a bit for each direction that is too short or too long to square. That lane is inactive.
    #[inline(always)]
    pub fn new(simd: S, rays: &[Ray; HALF], ranges: Option<&[Range<f64>]>) -> (Self, u64) {
        let zero = f64x8::splat(simd, 0.0);
        let [origin, direction] = lanes::transposed(simd, rays);
        let square = dot(&direction, &direction);
        let excess = square - 1.0;
        let is_normal = square.simd_ge(f64::MIN_POSITIVE) & square.simd_le(f64::MAX);
        let (length, t_per_s) = if excess.abs().simd_le(NEARLY_UNIT).all_true() {
            let inverse = excess.mul_add(0.375, -0.5).mul_add(excess, 1.0);
            (square * inverse, inverse)
        } else {
            // The division need not wait for the root.
            let length = square.sqrt();
            (length, length * square.recip())
        };
        let mut near = zero;
        let mut far = f64x8::splat(simd, f64::INFINITY);
        if let Some(ranges) = ranges.map(|ranges| &ranges[..HALF]) {
            near = f64x8::from_fn(simd, |k| ranges[k].start) * length;
            far = f64x8::from_fn(simd, |k| ranges[k].end) * length;
        }
        let x = direction[0] * t_per_s;
        let y = direction[1] * t_per_s;
        let direction = [x, y, direction[2] * t_per_s];
        let far = is_normal.select(far, zero + f64::NAN);
        (Self { origin, direction, near, far, start: zero, t_per_s }, (!is_normal).to_bitmask())
    }

    /// As [`LocalRay::through`].
    #[inline(always)]
    pub fn through(&self, to_local: &WorldToLocal) -> Self {
        let WorldToLocal { frame, unit, per_unit, radius, is_turned } = *to_local;
        let zero = f64x8::splat(self.near.simd, 0.0);

        let [x, y, z] = self.origin;
        let (from, direction) = if is_turned {
            let [x, y, z] = lanes::turned(&frame, self.direction);
            (lanes::local(&frame, self.origin), [x * unit, y * unit, z * unit])
        } else {
            (
                [
                    (x - frame.origin.x) * per_unit,
                    (y - frame.origin.y) * per_unit,
                    (z - frame.origin.z) * per_unit,
                ],
                self.direction,
            )
        };
        let shift = dot(&from, &direction);
        let origin = advanced(&from, &direction, -shift);
        let is_live = dot(&origin, &origin).simd_le(radius * radius) & self.near.simd_le(self.far);
        Self {
            origin: [
                is_live.select(origin[0], zero),
                is_live.select(origin[1], zero),
                is_live.select(origin[2], zero),
            ],
            direction,
            near: is_live.select(self.near.mul_add(per_unit, shift).max(-radius), zero),
            far: is_live.select(self.far.mul_add(per_unit, shift).min(radius), zero - 1.0),
            start: self.start.mul_add(per_unit, shift),
            t_per_s: self.t_per_s * unit,
        }
    }

    /// Ends each ray at this t, or altogether if `any` is set and it is finite.
    #[inline(always)]
    pub fn shorten(&mut self, t: &[f64], any: bool) {
        let t = f64x8::from_slice(self.far.simd, &t[..HALF]);
        let end = if any { self.near - 1.0 } else { t / self.t_per_s + self.start };
        self.far = t.is_finite().select(self.far.min(end), self.far);
    }
}

/// Sixteen rays in one space. The halves are filled in first, and then [`RayPacket::round`] does the rest.
#[derive(Clone, Copy)]
pub(crate) struct RayPacket<S: Simd> {
    pub halves: [HalfPacket<S>; 2],
    /// The same in `f32`.
    pub origin: [f32x16<S>; 3],
    pub direction: [f32x16<S>; 3],
    pub near: f32x16<S>,
    pub far: f32x16<S>,
    /// A bit for each active ray.
    pub live: u64,
    /// None if no ray of the batch names the face that it leaves.
    pub from_faces: Option<[FromFace; PACKET]>,
}

impl<S: Simd> RayPacket<S> {
    #[inline(always)]
    pub fn empty(simd: S) -> Self {
        let fine = f64x8::splat(simd, 0.0);
        let rough = f32x16::splat(simd, 0.0);
        let half = HalfPacket {
            origin: [fine; 3],
            direction: [fine; 3],
            near: fine,
            far: fine,
            start: fine,
            t_per_s: fine,
        };
        Self {
            halves: [half; 2],
            origin: [rough; 3],
            direction: [rough; 3],
            near: rough,
            far: rough,
            live: 0,
            from_faces: None,
        }
    }

    #[inline(always)]
    pub fn round(&mut self) {
        let [a, b] = &self.halves;
        let live = a.near.simd_le(a.far).to_bitmask() | b.near.simd_le(b.far).to_bitmask() << HALF;
        self.live = live;
        self.near = a.near.narrow(b.near);
        self.far = a.far.narrow(b.far);
        for axis in 0..3 {
            self.origin[axis] = a.origin[axis].narrow(b.origin[axis]);
            self.direction[axis] = a.direction[axis].narrow(b.direction[axis]);
        }
    }

    #[inline(always)]
    pub fn ray(&self, k: usize) -> LocalRay {
        let from_face = self.from_faces.as_ref().map_or(FromFace::NONE, |faces| faces[k % PACKET]);
        let HalfPacket { origin, direction, near, far, start, t_per_s } = &self.halves[k / HALF % 2];
        let k = k % HALF;
        let lane = |vectors: &Vectors<S>| DVec3::new(vectors[0][k], vectors[1][k], vectors[2][k]);
        LocalRay {
            origin: lane(origin),
            direction: lane(direction),
            near: near[k],
            far: far[k],
            start: start[k],
            t_per_s: t_per_s[k],
            from_face,
        }
    }

    /// The reciprocals of the directions, for [`RayPacket::own_beam`].
    #[inline(always)]
    pub fn inverses(&self) -> [f32x16<S>; 3] {
        let mut inverses = self.direction;
        for inverse in &mut inverses {
            *inverse = inverse.abs().max(LEAST_COMPONENT).copysign(*inverse).recip();
        }
        inverses
    }

    /// As [`LocalRay::beam`].
    #[inline(always)]
    pub fn own_beam(&self, k: usize, inverses: &[f32x16<S>; 3]) -> Beam {
        let lane = |vectors: &[f32x16<S>; 3]| [vectors[0][k], vectors[1][k], vectors[2][k]];
        Beam {
            origin: lane(&self.origin),
            direction: lane(&self.direction),
            inverse: lane(inverses),
            radius: 0.0,
            near: self.near[k],
            far: self.far[k],
        }
    }
}
