//! Local spaces, in which a part or a whole assembly is about 1 in size, so that `f32` has a known absolute error.

use glam::{DMat3, DVec3};

use crate::geometry::aabb::Aabb;
use crate::geometry::frame::Frame;

/// Everything lies within this distance of the centre, in the tracer's unit.
const LARGEST_RADIUS: f64 = 2.0;

/// The tracer's coordinates, (point - centre) / unit, and the ball that holds everything.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Space {
    pub centre: DVec3,
    /// A power of two.
    pub unit: f64,
    pub radius: f64,
    /// A packet whose rays stray farther than this from their middle is traced ray by ray. It limits a group's width too.
    pub widest_beam: f32,
}

impl Space {
    /// The space for things with these boxes.
    pub fn around(boxes: &[Aabb]) -> Self {
        /// The centre is a multiple of this fraction of the unit, so that moving the quantized cells there is exact.
        const STEP: f64 = 1.0 / 256.0;
        /// By measurement, a beam pays while its radius is below these fractions of a typical box's diagonal and of the
        /// ball's radius.
        const OF_TYPICAL_BOX: f64 = 0.6;
        const OF_RADIUS: f64 = 0.25;
        let all = boxes.iter().copied().reduce(Aabb::union).unwrap_or(Aabb::of([DVec3::ZERO]));
        let unit = (0.5 * all.diagonal()).max(f64::MIN_POSITIVE.sqrt()).log2().round().exp2();
        let centre = (all.centre() / (STEP * unit)).round() * (STEP * unit);
        let reach = |bounds: &Aabb| (bounds.min - centre).abs().max(bounds.max - centre).length() / unit;
        // The diagonal of a typical box is a mean in which each is weighted by its area, as rays do.
        let moment =
            |power: i32| boxes.iter().map(|bounds| (bounds.diagonal() / unit).powi(power)).sum::<f64>();
        let radius = (boxes.iter().map(reach).fold(0.0, f64::max) + STEP).min(LARGEST_RADIUS);
        let widest_beam = (OF_TYPICAL_BOX * moment(3) / moment(2)).min(OF_RADIUS * radius) as f32;
        Self { centre, unit, radius, widest_beam }
    }

    pub fn point(&self, point: DVec3) -> DVec3 {
        (point - self.centre) / self.unit
    }

    pub fn bounds(&self, bounds: &Aabb) -> Aabb {
        Aabb { min: self.point(bounds.min), max: self.point(bounds.max) }
    }

    /// The frame that gives the same local coordinates from the tracer's.
    pub fn frame(&self, frame: &Frame) -> Frame {
        Frame { origin: self.point(frame.origin), matrix: frame.matrix * self.unit }
    }

    /// The transform from the outer coordinates into this space.
    pub fn world_to_local(self) -> WorldToLocal {
        WorldToLocal::new(
            Frame { origin: self.centre, matrix: DMat3::IDENTITY / self.unit },
            self.unit,
            self.radius,
        )
    }
}

/// The similarity transform from the model's coordinates into a [`Space`].
#[derive(Debug, Clone, Copy)]
pub(super) struct WorldToLocal {
    /// A rotation and a uniform scale.
    pub frame: Frame,
    /// The length, in the model's coordinates, of the space's unit.
    pub unit: f64,
    pub per_unit: f64,
    /// Everything inside is within this distance of the origin.
    pub radius: f64,
    /// Whether it has a rotation. Without one, rays keep their directions.
    pub is_turned: bool,
}

impl WorldToLocal {
    pub fn new(frame: Frame, unit: f64, radius: f64) -> Self {
        Self {
            frame,
            unit,
            per_unit: unit.recip(),
            radius,
            is_turned: frame.matrix != DMat3::IDENTITY / unit,
        }
    }
}
