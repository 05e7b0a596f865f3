//! Hits, and what can be asked of them.

use fearless_simd::{dispatch, f64x2};
use glam::DVec3;

use super::{parameters, refine, special_normal};
use crate::geometry::projection::FootPoint;
use crate::geometry::ray::Ray;
use crate::math::unrolled::KERNEL_DEGREE;
use crate::trace::cell::packed::PackedPart;
use crate::trace::instances::{Instance, InstanceSet};
use crate::trace::kernel::lanes::splat;
use crate::trace::kernel::polynomial;
use crate::trace::raw_hit::RawHit;
use crate::trace::space::WorldToLocal;

/// Where a ray meets the model, with all that is known of the place.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The ray's parameter: the distance, if its direction is a unit vector.
    pub t: f64,
    /// The number of the patch.
    pub patch: usize,
    /// The number of the face, with every instance's counted.
    pub face: usize,
    /// The index in [`Model::pieces`](crate::Model::pieces) of the piece whose polynomial changes sign here, or
    /// comes within its band of zero.
    pub piece: usize,
    /// The parameters of the patch's nearest point.
    pub uv: [f64; 2],
    /// The polynomial's unit gradient, on the side of the patch's normal whichever side was hit.
    pub normal: [f64; 3],
}

/// Where a ray meets the model. Anything more is worked out only when it is asked for.
#[derive(Clone, Copy)]
pub struct Impact<'a> {
    set: &'a InstanceSet,
    found: RawHit,
    point: DVec3,
    /// The ray's, as it was given.
    direction: DVec3,
    /// NaN unless it was worked out with those of a whole packet.
    normal: DVec3,
}

impl std::fmt::Debug for Impact<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Impact").field("t", &self.t()).field("point", &self.point()).finish_non_exhaustive()
    }
}

impl<'a> Impact<'a> {
    #[inline(always)]
    pub(in crate::trace) fn new(set: &'a InstanceSet, ray: &Ray, found: RawHit) -> Self {
        Self {
            set,
            found,
            point: ray.at(found.t).into(),
            direction: ray.direction.into(),
            normal: DVec3::NAN,
        }
    }

    #[inline(always)]
    pub(in crate::trace) fn with_normal(self, normal: DVec3) -> Self {
        Self { normal, ..self }
    }

    /// The ray's parameter: the distance, if its direction is a unit vector.
    pub fn t(&self) -> f64 {
        self.found.t
    }

    /// The ray's point there.
    pub fn point(&self) -> [f64; 3] {
        self.point.into()
    }

    /// The instance, its part, the cell and the point in the part's space.
    #[inline(always)]
    fn locate(&self) -> (&'a Instance, &'a PackedPart, usize, DVec3) {
        let set = self.set;
        let cell = self.found.cell();
        let instance = &set.instances[self.found.instance as usize];
        (instance, &set.parts[instance.part as usize], cell, instance.to_local.frame.local(self.point))
    }

    /// The polynomial's unit gradient, on the side of the patch's normal whichever side was hit.
    ///
    /// At a cone's apex, which has no gradient, and in a sealed gap, it is the patch's own normal beside that. Where a
    /// ray grazes a solid or hits a seal, it is tilted if a reflection would otherwise lead to the solid's other side.
    #[inline]
    pub fn normal(&self) -> [f64; 3] {
        if self.normal.x.is_nan() { self.own_normal() } else { self.normal }.into()
    }

    fn own_normal(&self) -> DVec3 {
        let (instance, part, cell, point) = self.locate();
        let frame = &instance.to_local.frame;
        let sheet = part.sheet_of(cell);
        let flags = self.found.cell & RawHit::SPECIAL_NORMAL;
        let mut normal = match part.cells[cell].degree {
            1 => DVec3::from_slice(&sheet.q.polynomial.coefficients),
            degree if usize::from(degree) > KERNEL_DEGREE => sheet.q.evaluate(point).1,
            _ => dispatch!(part.level, simd => {
                let [x, y, z] = polynomial::gradients_of::<_, f64x2<_>>(&sheet.q, splat(simd, point.into()));
                DVec3::new(x[0], y[0], z[0])
            }),
        };
        if (flags != 0) | sheet.is_seal | part.cells[cell].is_tip {
            normal =
                special_normal::at(part, cell, point, (frame.matrix * self.direction).normalize(), flags);
        }
        let WorldToLocal { unit, is_turned, .. } = instance.to_local;
        let outside = |normal: DVec3| {
            if is_turned { frame.matrix.transpose() * normal * unit } else { normal }.try_normalize()
        };
        outside(normal).or_else(|| outside(part.cell(cell).frame.matrix.row(2))).unwrap_or(DVec3::Z)
    }

    /// The number of the patch. Where one piece spans several, this costs as much as [`Impact::hit`].
    pub fn patch(&self) -> usize {
        let (instance, part, cell, _) = self.locate();
        let spans = part.domain(cell).spans();
        let span = if spans.iter().all(|spans| spans.len() == 1) {
            spans.map(|spans| spans.start)
        } else {
            self.foot().span
        };
        instance.first_patch as usize + part.numbers(part.sheet_of(cell), span)[0]
    }

    /// The number of the face, with every instance's counted.
    pub fn face(&self) -> usize {
        let (instance, part, cell, _) = self.locate();
        instance.first_face as usize + part.sheet_of(cell).face as usize
    }

    /// Everything, with the (u, v) that takes a search on the patch.
    pub fn hit(&self) -> Hit {
        self.hit_at(self.found.cell(), &self.foot(), self.t(), self.normal())
    }

    /// The hit with the face itself, and that face's own normal, to rounding.
    ///
    /// A ray that comes within the tolerance of a face and does not meet it keeps its t, and gets the normal of the
    /// face's nearest point.
    pub fn refine(&self) -> Hit {
        let (instance, part, cell, point) = self.locate();
        let WorldToLocal { frame, unit, .. } = instance.to_local;
        let refined = refine::onto_face(part, cell, point, frame.matrix * self.direction);
        let normal = (frame.matrix.transpose() * refined.normal * unit).try_normalize();
        let normal = normal.map_or_else(|| self.normal(), Into::into);
        self.hit_at(refined.cell, &refined.foot, self.t() + refined.step, normal)
    }

    fn foot(&self) -> FootPoint {
        let (_, part, cell, point) = self.locate();
        let found = dispatch!(part.level, simd => parameters::of_point(simd, part, cell, point));
        found.unwrap_or_else(|| part.foot(cell, point))
    }

    fn hit_at(&self, cell: usize, foot: &FootPoint, t: f64, normal: [f64; 3]) -> Hit {
        let (instance, part, ..) = self.locate();
        let sheet = part.sheet_of(cell);
        let [patch, piece] = part.numbers(sheet, foot.span);
        Hit {
            t,
            patch: instance.first_patch as usize + patch,
            face: instance.first_face as usize + sheet.face as usize,
            piece: instance.first_piece as usize + piece,
            uv: foot.uv,
            normal,
        }
    }

    /// The ray that leaves here in `direction`, to either side of the surface. It is not stopped by the place that it
    /// leaves, and is stopped by the next face, however near.
    ///
    /// In a proven model it starts on the zero set itself. Otherwise it starts just clear of the steps at the seams.
    pub fn leave(&self, direction: impl Into<[f64; 3]>) -> Ray {
        let direction = DVec3::from(direction.into());
        let origin = self
            .on_zero_set()
            .unwrap_or_else(|| self.step_off(self.normal().into(), direction.normalize_or_zero()));
        Ray::new(origin, direction)
    }

    /// The hit's point, moved onto the zero set if it is only in the band. None if the cell is not proven.
    #[inline]
    pub(crate) fn on_zero_set(&self) -> Option<DVec3> {
        let instance = &self.set.instances[self.found.instance as usize];
        let part = &self.set.parts[instance.part as usize];
        let cell = self.found.cell();
        if part.cells[cell].band == 0.0 {
            return None;
        }
        if self.found.cell & RawHit::NO_SIGN_CHANGE == 0 {
            return Some(self.point);
        }
        let WorldToLocal { frame, unit, .. } = instance.to_local;
        let (value, gradient) = part.sheet_of(cell).q.evaluate(frame.local(self.point));
        let step = (-value / gradient.length_squared() * gradient).clamp_length_max(part.reach);
        Some(if step.is_finite() {
            self.point + frame.matrix.transpose() * step * unit * unit
        } else {
            self.point
        })
    }

    /// Where a ray in the unit `direction` must start from an unproven sheet. It gains its clearance along its own path, so that it is
    /// not displaced, unless that is too grazing.
    pub(crate) fn step_off(&self, normal: DVec3, direction: DVec3) -> DVec3 {
        const LEAST_COSINE: f64 = 0.25;
        let (instance, part, cell, _) = self.locate();
        let clearance =
            2.0 * f64::from(part.sheet_of(cell).deviation) * instance.to_local.unit + self.set.seam_step;
        let cosine = normal.dot(direction);
        let along = clearance / cosine.abs().max(LEAST_COSINE);
        self.point + along * direction + (clearance.copysign(cosine) - along * cosine) * normal
    }

    /// Whether this is only where its ray leaves `face`: on that face, with the origin within the tolerance of it. It
    /// tells the start from the other [crossings](crate::Query::crossings).
    pub fn is_start_on(&self, face: usize) -> bool {
        let (instance, part, ..) = self.locate();
        let height = self.t() * self.direction.dot(self.normal().into());
        self.face() == face && height.abs() <= part.reach * instance.to_local.unit
    }

    /// The number of the instance, and that of the sheet within its part.
    pub(crate) fn sheet(&self) -> (usize, usize) {
        let set = self.set;
        let instance = &self.set.instances[self.found.instance as usize];
        (instance.number as usize, set.parts[instance.part as usize].cells[self.found.cell()].sheet as usize)
    }
}
