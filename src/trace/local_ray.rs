//! One ray with a unit direction and a range, and its transformation into a part's space.

use glam::DVec3;

use super::kernel::lanes::{larger, smaller};
use super::space::WorldToLocal;
use crate::bvh::traverse::{Beam, LEAST_COMPONENT};
use crate::geometry::ray::Ray;

/// Within this of 1, three terms of the Taylor series give an inverse square root to the last digit.
pub(super) const NEARLY_UNIT: f64 = 2e-6;

/// The points origin + s direction, for s from `near` to `far`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct LocalRay {
    pub origin: DVec3,
    /// A unit vector.
    pub direction: DVec3,
    pub near: f64,
    pub far: f64,
    /// The caller's t is (s - start) t_per_s.
    pub start: f64,
    pub t_per_s: f64,
    pub from_face: FromFace,
}

/// The face that a ray is said to leave, in the numbering of the model or of the part that the ray is in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct FromFace(pub u32);

impl FromFace {
    pub const NONE: Self = Self(u32::MAX);
    /// A face of another instance.
    pub const ELSEWHERE: Self = Self(u32::MAX - 1);

    pub fn new(face: Option<usize>) -> Self {
        face.map_or(Self::NONE, |face| Self(face.min(Self::ELSEWHERE.0 as usize) as u32))
    }

    /// The same face as an instance numbers it, which has `count` faces from `first` on.
    #[inline(always)]
    pub fn within(self, first: u32, count: u32) -> Self {
        match self.0.wrapping_sub(first) {
            _ if self == Self::NONE => self,
            own if own < count => Self(own),
            _ => Self::ELSEWHERE,
        }
    }

    /// Whether this agrees with the face on which the ray's origin was found, or with none being found.
    #[inline(always)]
    pub fn agrees_with(self, found: Self) -> bool {
        (self == Self::NONE) | (self == found) | (self == Self::ELSEWHERE) & (found == Self::NONE)
    }
}

impl Default for FromFace {
    fn default() -> Self {
        Self::NONE
    }
}

impl LocalRay {
    /// The part of a ray from one t to another; none if it has no direction.
    #[inline(always)]
    pub fn new(ray: &Ray, [from, to]: [f64; 2]) -> Option<Self> {
        let direction = DVec3::from(ray.direction);
        let square = direction.length_squared();
        let excess = square - 1.0;
        let (t_per_s, near, far) = if excess.abs() <= NEARLY_UNIT {
            let inverse = (0.375 * excess - 0.5) * excess + 1.0;
            (inverse, from * (square * inverse), to * (square * inverse))
        } else {
            // The square of a very short or long direction is out of range, unless that is scaled first.
            let scale = if square.is_normal() { 1.0 } else { direction.abs().max_element().recip() };
            let inverse = scale / (direction * scale).length();
            (inverse, from / inverse, to / inverse)
        };
        let origin = ray.origin.into();
        let direction = direction * t_per_s;
        let from_face = FromFace::NONE;
        (t_per_s > 0.0 && from <= to).then_some(Self {
            origin,
            direction,
            near,
            far,
            start: 0.0,
            t_per_s,
            from_face,
        })
    }

    /// The same ray in a space, cut to the ball that holds everything there. The new origin is its nearest point
    /// to the centre, so that a distant start costs no precision.
    #[inline(always)]
    pub fn through(&self, to_local: &WorldToLocal) -> Option<Self> {
        let WorldToLocal { frame, unit, per_unit, radius, is_turned } = *to_local;
        let (from, direction) = match is_turned {
            true => (frame.local(self.origin), frame.matrix * self.direction * unit),
            false => ((self.origin - frame.origin) * per_unit, self.direction),
        };
        let shift = from.dot(direction);
        let origin = from - shift * direction;
        let inside = |s: f64| s * per_unit + shift;
        let near = larger(inside(self.near), -radius);
        let far = smaller(inside(self.far), radius);
        // A NaN anywhere in a ray fails these comparisons.
        (origin.length_squared() <= radius * radius && near <= far).then(|| Self {
            origin,
            direction,
            near,
            far,
            start: inside(self.start),
            t_per_s: self.t_per_s * unit,
            from_face: self.from_face,
        })
    }

    #[inline(always)]
    pub fn at(&self, s: f64) -> DVec3 {
        self.origin + s * self.direction
    }

    /// Whether the ray's range begins outside the ball that holds a part, and so outside its solids.
    #[inline(always)]
    pub fn starts_outside(&self, radius: f64) -> bool {
        self.near * self.near + self.origin.length_squared() >= radius * radius
    }

    /// Whether it ends outside that ball too.
    pub fn ends_outside(&self, radius: f64) -> bool {
        self.far > 0.0 && self.far * self.far + self.origin.length_squared() >= radius * radius
    }

    #[inline(always)]
    pub fn t(&self, s: f64) -> f64 {
        (s - self.start) * self.t_per_s
    }

    #[inline(always)]
    pub fn s(&self, t: f64) -> f64 {
        t / self.t_per_s + self.start
    }

    #[inline(always)]
    pub fn beam(&self) -> Beam {
        let direction = self.direction.as_vec3a();
        let inverse = direction.abs().max(glam::Vec3A::splat(LEAST_COMPONENT)).copysign(direction).recip();
        let near = self.near as f32;
        let far = self.far as f32;
        Beam {
            origin: self.origin.as_vec3().into(),
            direction: direction.into(),
            inverse: inverse.into(),
            radius: 0.0,
            near,
            far,
        }
    }
}
