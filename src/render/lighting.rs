//! Direct lighting and ambient occlusion for the hits of one bounce.

use std::hint::select_unpredictable;
use std::ops::Range;

use glam::{DVec2, DVec3, Vec3A, Vec4};

use super::renderer::Renderer;
use super::sampling::{self, Sample};
use super::tile::pixel_in_tile;
use crate::Ray;
use crate::scene::render_settings::{Light, TRACE_DEPTH};
use crate::scene::values::Rgb;

/// How far a surface blocks ambient light, as a fraction of the objects' diagonal.
const OCCLUSION_REACH: f64 = 0.2;

/// A highlight of exponent n is at most exp(-n (1 - cosine)). Below exp(-this) it is not computed.
const HIGHLIGHT_CUTOFF: f32 = 10.0;

/// A ray that can add less than this to its pixel is dropped, as by POV-Ray's default.
pub(super) const MIN_THROUGHPUT: f32 = 1.0 / 255.0;

pub(super) fn mean(color: Rgb) -> f32 {
    color.element_sum() * (1.0 / 3.0)
}

/// A colour as a filter on all four channels. The transparency channel is scaled by the colour's mean.
pub(super) fn with_mean(color: Rgb) -> Vec4 {
    color.extend(mean(color))
}

/// A point to be lit. Its factors include its ray's weight.
pub(super) struct ShadingPoint {
    /// Its pixel's slot in the tile.
    pub slot: usize,
    /// Already clear of the surface, on the side of `normal`, which faces the eye.
    pub point: DVec3,
    pub normal: DVec3,
    pub toward_eye: Vec3A,
    pub scatter: Vec4,
    pub gloss: Vec4,
    pub shininess: i32,
}

impl ShadingPoint {
    /// The fraction of a light, in the unit direction `toward`, that goes on to the eye.
    fn response(&self, toward: Vec3A, highlights: bool) -> Option<Vec4> {
        let normal = self.normal.as_vec3a();
        let cosine = normal.dot(toward);
        let halfway = if highlights { normal.dot((toward + self.toward_eye).normalize()) } else { 0.0 };
        let is_shiny = highlights & (self.shininess as f32 * (1.0 - halfway) < HIGHLIGHT_CUTOFF);
        // One branch, since on glass it is nearly always taken, and on which side the light is cannot be predicted.
        if select_unpredictable(cosine > 0.0, !is_shiny & (self.scatter == Vec4::ZERO), true) {
            return None;
        }
        let mut response = self.scatter * cosine;
        if is_shiny {
            response += self.gloss * halfway.min(1.0).powi(self.shininess);
        }
        (response != Vec4::ZERO).then_some(response)
    }
}

/// Shadow rays, each with the radiance that its pixel gains if the ray is not occluded.
#[derive(Default)]
struct ShadowRays {
    rays: Vec<Ray>,
    gains: Vec<(usize, Vec4)>,
    /// Each ray's range of t. A direction spans the whole distance, so this is 0..1 unless a section cuts it.
    reach: Vec<Range<f64>>,
    blocked: Vec<bool>,
    /// The rays that have passed through glass.
    onward: Vec<Ray>,
}

impl ShadowRays {
    fn push(&mut self, origin: DVec3, direction: DVec3, slot: usize, gain: Vec4) {
        self.rays.push(Ray::new(origin, direction));
        self.gains.push((slot, gain));
    }

    fn trace(&mut self, renderer: &Renderer, sums: &mut [Vec4]) {
        if renderer.has_glass {
            for _ in 0..TRACE_DEPTH {
                if self.rays.is_empty() {
                    break;
                }
                self.pass_through_glass(renderer, sums);
            }
        } else {
            self.find_reach(renderer);
            self.blocked.resize(self.rays.len(), false);
            renderer.tracer().occluded(&self.rays, Some(&self.reach), &mut self.blocked);
            for (&(slot, gain), _) in self.gains.iter().zip(&self.blocked).filter(|(_, blocked)| !**blocked) {
                sums[slot] += gain;
            }
        }
        self.rays.clear();
        self.gains.clear();
    }

    fn find_reach(&mut self, renderer: &Renderer) {
        self.reach.resize(self.rays.len(), 0.0..1.0);
        if let Some(cut) = &renderer.settings.cut {
            self.reach.iter_mut().zip(&self.rays).for_each(|(reach, ray)| *reach = cut.kept(ray, 1.0));
        }
    }

    /// Follows each ray to its next hit. Those that meet glass remain, tinted, to go straight on from there.
    fn pass_through_glass(&mut self, renderer: &Renderer, sums: &mut [Vec4]) {
        let Renderer { model, palette, .. } = renderer;
        self.find_reach(renderer);
        let Self { rays, gains, reach, onward, .. } = self;
        onward.clear();
        renderer.tracer().nearest(rays, Some(reach), &mut |index, impact| {
            let (slot, gain) = gains[index];
            let Some(impact) = &impact else { return sums[slot] += gain };
            // At a joint, what counts is the solid that is entered, and the same glass does not tint again.
            let joint = renderer.joint(&rays[index], impact);
            let impact = joint.as_ref().map_or(impact, |(_, entry)| entry);
            let material = palette.at(model, impact);
            let is_same = joint.as_ref().is_some_and(|(glass, _)| *glass == material);
            let gain = if is_same { gain } else { gain * with_mean(material.color) };
            if material.ior.is_some() && gain.max_element() > MIN_THROUGHPUT {
                // The hits come in order, so this overwrites only a gain that has been read.
                gains[onward.len()] = (slot, gain);
                onward.push(impact.leave((1.0 - impact.t()) * DVec3::from(rays[index].direction)));
            }
        });
        gains.truncate(onward.len());
        std::mem::swap(rays, onward);
    }
}

pub(super) struct Lighting<'a> {
    renderer: &'a Renderer<'a>,
    /// The tile's top left pixel.
    pub corner: [usize; 2],
    points: Vec<ShadingPoint>,
    /// The hits on the ground: the pixel's index, the point, and the fraction of any light that is scattered.
    ground: Vec<(usize, DVec3, Vec4)>,
    /// This sample's point in the unit disc for each shading point, followed by those for the hits on the ground.
    discs: Vec<DVec2>,
    shadow_rays: ShadowRays,
}

impl<'a> Lighting<'a> {
    pub fn new(renderer: &'a Renderer<'a>) -> Self {
        Self {
            renderer,
            corner: [0; 2],
            points: Vec::new(),
            ground: Vec::new(),
            discs: Vec::new(),
            shadow_rays: ShadowRays::default(),
        }
    }

    pub fn add(&mut self, hit: ShadingPoint) {
        self.points.push(hit);
    }

    pub fn add_ground(&mut self, slot: usize, point: DVec3, scatter: Vec4) {
        self.ground.push((slot, point, scatter));
    }

    /// Adds the light at all pending shading points to their pixels' sums, and clears them.
    pub fn shade(&mut self, sample: Sample, sums: &mut [Vec4]) {
        let settings = &self.renderer.settings;
        // One sample of a soft effect would be nothing but noise.
        let soft = sample.count > 1;
        self.discs.clear();
        if soft && (settings.ambient_occlusion || settings.lights.iter().any(|light| light.radius > 0.0)) {
            let slots = self.points.iter().map(|hit| hit.slot).chain(self.ground.iter().map(|hit| hit.0));
            let pixels = slots.map(pixel_in_tile).map(|[x, y]| [self.corner[0] + x, self.corner[1] + y]);
            self.discs.extend(pixels.map(|pixel| sample.in_disc(pixel)));
        }
        for light in &settings.lights {
            self.direct(light, soft && light.radius > 0.0, sums);
        }
        self.ambient(soft && settings.ambient_occlusion, sums);
        self.points.clear();
        self.ground.clear();
    }

    fn direct(&mut self, light: &Light, soft: bool, sums: &mut [Vec4]) {
        let settings = &self.renderer.settings;
        let color = with_mean(light.color);
        // A round light is a disc that faces the objects.
        let facing =
            (settings.bounds.centre() - light.position).normalize_or(DVec3::Z).any_orthonormal_pair();
        let mut shine = |index: usize, slot: usize, point: DVec3, gain: Vec4| {
            if !light.shadows {
                return sums[slot] += gain;
            }
            let disc = if soft { light.radius * self.discs[index] } else { DVec2::ZERO };
            self.shadow_rays.push(
                point,
                light.position - point + disc.x * facing.0 + disc.y * facing.1,
                slot,
                gain,
            );
        };
        // Brings distances within the range of an `f32`, whatever the scene's unit.
        let per_length =
            (light.position.distance(settings.bounds.centre()) + settings.bounds.diagonal()).recip();
        // A light without shadows makes no highlights, and so does nothing on glass.
        let lit =
            self.points.iter().enumerate().filter(|(_, hit)| light.shadows || hit.scatter != Vec4::ZERO);
        for (index, hit) in lit {
            let toward = ((light.position - hit.point) * per_length).as_vec3a().normalize_or_zero();
            if let Some(response) = hit.response(toward, light.shadows) {
                shine(index, hit.slot, hit.point, response * color);
            }
        }
        if settings.ground.is_some_and(|ground| settings.lights_ground(&ground, light)) {
            for (index, &(slot, point, scatter)) in self.ground.iter().enumerate() {
                shine(self.points.len() + index, slot, point, scatter * color);
            }
        }
        self.shadow_rays.trace(self.renderer, sums);
    }

    fn ambient(&mut self, occlusion: bool, sums: &mut [Vec4]) {
        let settings = &self.renderer.settings;
        let reach = OCCLUSION_REACH * settings.bounds.diagonal();
        let points = self.points.iter().map(|hit| (hit.slot, hit.point, hit.normal, hit.scatter));
        let ground = self.ground.iter().map(|&(slot, point, scatter)| (slot, point, settings.up, scatter));
        for (index, (slot, point, normal, scatter)) in points.chain(ground).enumerate() {
            let near = || {
                point.clamp(settings.bounds.min, settings.bounds.max).distance_squared(point) < reach * reach
            };
            if occlusion && scatter != Vec4::ZERO && near() {
                let direction = sampling::over(normal, self.discs[index]);
                self.shadow_rays.push(point, reach * direction, slot, scatter * settings.ambient);
            } else {
                sums[slot] += scatter * settings.ambient;
            }
        }
        self.shadow_rays.trace(self.renderer, sums);
    }
}
