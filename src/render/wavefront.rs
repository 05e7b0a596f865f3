//! Whitted ray tracing of a tile in wavefront order: all rays of one bounce are traced together, so that packets stay
//! full.
//!
//! Light is a `Vec4`: linear red, green and blue, and the fraction of a transparent background that shows.

use std::hint::select_unpredictable;
use std::ops::Range;

use glam::{DVec3, Vec3A, Vec4};

use super::analysis::Analysis;
use super::glass::Passage;
use super::lighting::{Lighting, MIN_THROUGHPUT, ShadingPoint, mean, with_mean};
use super::renderer::Renderer;
use super::sampling::Sample;
use super::tile::{TILE_HEIGHT, TILE_WIDTH};
use super::views::{self, Appearance};
use crate::scene::camera::horizontal_axes;
use crate::scene::render_settings::{Ground, TRACE_DEPTH};
use crate::scene::values::Rgb;
use crate::{Impact, Ray, View};

/// How far a line reaches to each side, in pixels.
const LINE_WIDTH: f64 = 0.8;

/// The state of a path that its current ray carries.
#[derive(Clone, Copy)]
struct Path {
    /// Its pixel's slot in the tile.
    slot: usize,
    /// The path's throughput: the fraction of the ray's radiance that reaches the pixel.
    weight: Vec4,
    /// Whether it has crossed glass an odd number of times. Patches need not be closed or face
    /// one way, so their normals cannot tell.
    in_glass: bool,
}

#[derive(Default)]
struct Bounce {
    rays: Vec<Ray>,
    paths: Vec<Path>,
}

impl Bounce {
    fn spawn(&mut self, origin: DVec3, direction: DVec3, path: Path) {
        if path.weight.max_element() > MIN_THROUGHPUT {
            self.rays.push(Ray::new(origin, direction));
            self.paths.push(path);
        }
    }
}

pub(super) struct Wavefront<'a> {
    renderer: &'a Renderer<'a>,
    sums: Vec<Vec4>,
    current: Bounce,
    /// The next bounce. Refracted rays are kept apart from reflected ones, so that neighbours in each stay coherent.
    next: Bounce,
    next_reflected: Bounce,
    found: Vec<Option<Impact<'a>>>,
    lighting: Lighting<'a>,
    ground_exposure: Rgb,
    /// What the ground scatters into the transparency channel, where it shows only shadows.
    shadow_exposure: Vec4,
    /// The ground's axes, over the side of a square.
    checker_axes: [DVec3; 2],
    pub has_hit_model: bool,
}

impl<'a> Wavefront<'a> {
    pub fn new(renderer: &'a Renderer<'a>) -> Self {
        let settings = &renderer.settings;
        let square = settings.ground.and_then(|ground| ground.checker).map_or(1.0, |(_, square)| square);
        let ground_exposure = settings.ground.map_or(Rgb::ZERO, |ground| settings.ground_exposure(&ground));
        Self {
            renderer,
            sums: vec![Vec4::ZERO; TILE_WIDTH * TILE_HEIGHT],
            current: Bounce::default(),
            next: Bounce::default(),
            next_reflected: Bounce::default(),
            found: Vec::new(),
            lighting: Lighting::new(renderer),
            ground_exposure,
            // A light's fourth channel is its mean, so normalize by the mean of all lights together.
            shadow_exposure: Vec4::W / mean(ground_exposure.recip()),
            checker_axes: horizontal_axes(settings.up).map(|axis| axis / square),
            has_hit_model: false,
        }
    }

    pub fn begin_tile(&mut self, corner: [usize; 2]) {
        self.sums.fill(Vec4::ZERO);
        self.lighting.corner = corner;
    }

    pub fn sums(&self) -> &[Vec4] {
        &self.sums
    }

    /// Adds what the camera's rays see, one for each slot in the tile, to the sums.
    pub fn trace(&mut self, sample: Sample, rays: impl Iterator<Item = Ray>) {
        let mut current = std::mem::take(&mut self.current);
        let mut found = std::mem::take(&mut self.found);
        current.rays.extend(rays);
        current.paths.extend((0..current.rays.len()).map(|slot| Path {
            slot,
            weight: Vec4::ONE,
            in_glass: false,
        }));
        for _ in 0..TRACE_DEPTH {
            if current.rays.is_empty() {
                break;
            }
            found.clear();
            let ranges: Option<Vec<_>> = self
                .renderer
                .settings
                .cut
                .map(|cut| current.rays.iter().map(|ray| cut.kept(ray, f64::INFINITY)).collect());
            self.renderer.tracer().nearest_with_normals(&current.rays, ranges.as_deref(), &mut found);
            for (index, ((ray, &path), impact)) in
                current.rays.iter().zip(&current.paths).zip(&found).enumerate()
            {
                self.follow(ray, path, impact.as_ref(), ranges.as_ref().map(|ranges| &ranges[index]));
            }
            self.lighting.shade(sample, &mut self.sums);
            current.rays.clear();
            current.paths.clear();
            self.next.rays.append(&mut self.next_reflected.rays);
            self.next.paths.append(&mut self.next_reflected.paths);
            std::mem::swap(&mut current, &mut self.next);
        }
        current.rays.clear();
        current.paths.clear();
        self.current = current;
        self.found = found;
    }

    /// Takes a path to its ray's first hit within `range`, if there is one.
    fn follow(&mut self, ray: &Ray, path: Path, impact: Option<&Impact<'a>>, range: Option<&Range<f64>>) {
        // Clashes, caps and joints are all of solids.
        if self.renderer.query().is_some() {
            if self.shade_xray(ray, path, impact, range)
                || range.is_some_and(|range| self.shade_cap(ray, path, range.start))
            {
                return;
            }
            if path.in_glass {
                let Passage { ray, impact, tint, ior_before } =
                    self.renderer.through_joints(*ray, impact.copied());
                return self.shade(
                    &ray,
                    Path { weight: path.weight * tint, ..path },
                    impact.as_ref(),
                    ior_before,
                );
            }
        }
        self.shade(ray, path, impact, None);
    }

    /// Deals with whatever a ray comes to: the ground, its hit, or nothing.
    fn shade(&mut self, ray: &Ray, path: Path, impact: Option<&Impact>, ior_before: Option<f64>) {
        match (self.ground_before(ray, impact.map_or(f64::INFINITY, Impact::t)), impact) {
            (Some((ground, t)), _) => self.shade_ground(ray, path, ground, t),
            (None, Some(impact)) => {
                self.has_hit_model = true;
                self.shade_surface(ray, path, impact, ior_before);
            }
            (None, None) => self.escape(ray, path),
        }
    }

    fn ground_before(&self, ray: &Ray, reach: f64) -> Option<(&'a Ground, f64)> {
        let settings = &self.renderer.settings;
        let ground = settings.ground.as_ref()?;
        let descent = -settings.up.dot(ray.direction.into());
        let height = settings.up.dot(DVec3::from(ray.origin) - ground.centre);
        (descent > 0.0 && height > 0.0 && height < reach * descent).then(|| (ground, height / descent))
    }

    fn escape(&mut self, ray: &Ray, path: Path) {
        let settings = &self.renderer.settings;
        self.sums[path.slot] += if settings.transparent && path.weight.w > 0.0 {
            path.weight * Vec4::W
        } else {
            path.weight * settings.backdrop(|| heading(ray)).extend(0.0)
        };
    }

    fn shade_ground(&mut self, ray: &Ray, path: Path, ground: &Ground, t: f64) {
        let settings = &self.renderer.settings;
        let point = DVec3::from(ray.at(t));
        let color = match ground.checker {
            Some((second, _)) => {
                let along = self.checker_axes.map(|axis| floor(axis.dot(point - ground.centre)));
                select_unpredictable((along[0] ^ along[1]) & 1 == 0, ground.color, second)
            }
            None => ground.color,
        };
        let scatter = if settings.transparent && ground.shadows_only && path.weight.w > 0.0 {
            self.shadow_exposure
        } else {
            (color * self.ground_exposure).extend(0.0)
        };
        self.lighting.add_ground(path.slot, point, path.weight * scatter * (1.0 - ground.reflection));
        let weight = path.weight * Vec3A::splat(ground.reflection).extend(0.0);
        self.next_reflected.spawn(
            point,
            DVec3::from(ray.direction).reflect(settings.up),
            Path { weight, ..path },
        );
    }

    /// Adds all that a ray sees in the clash view, if that is the view. `impact` is its first hit within `range`.
    fn shade_xray(
        &mut self,
        ray: &Ray,
        path: Path,
        impact: Option<&Impact>,
        range: Option<&Range<f64>>,
    ) -> bool {
        let Renderer { settings, analysis, lines, .. } = self.renderer;
        let (Analysis::Clashes(xray), Some(query)) = (analysis, self.renderer.query()) else { return false };
        let range = range.unwrap_or(&(0.0..f64::INFINITY));
        let through = |impact: &Impact| {
            let width = LINE_WIDTH * settings.pixel_at(impact.point().into());
            let mark = lines.as_ref().and_then(|lines| lines.at(query, impact, width));
            let color = xray.color(query, ray, range);
            mark.map_or(color, |mark| color.lerp(views::line(mark), 0.7))
        };
        self.has_hit_model |= impact.is_some();
        match xray.ring(settings, ray, range).or_else(|| impact.map(through)) {
            Some(color) => self.sums[path.slot] += path.weight * color.extend(0.0),
            None => self.escape(ray, path),
        }
        true
    }

    /// Lights the cap of a section, if the ray enters by the plane at this t, and within a solid.
    fn shade_cap(&mut self, ray: &Ray, path: Path, t: f64) -> bool {
        let Renderer { settings, model, .. } = self.renderer;
        let point = DVec3::from(ray.at(t));
        let Some((solid, cut)) = self.renderer.capped_solid(ray, t).zip(settings.cut) else {
            return false;
        };
        if settings.view == View::Depth {
            self.sums[path.slot] += path.weight * views::depth(settings, t).extend(0.0);
            return true;
        }
        self.lighting.add(ShadingPoint {
            slot: path.slot,
            point: point + cut.normal * model.error() * model.diagonal(),
            normal: cut.normal,
            toward_eye: cut.normal.as_vec3a(),
            scatter: path.weight * views::cap(solid).extend(0.0),
            gloss: Vec4::ZERO,
            shininess: 1,
        });
        true
    }

    /// `ior_before` is that of the glass that the ray comes from, if the hit is on a solid that touches it.
    fn shade_surface(&mut self, ray: &Ray, path: Path, impact: &Impact, ior_before: Option<f64>) {
        let Renderer { settings, .. } = self.renderer;
        let direction = heading(ray);
        let gradient = DVec3::from(impact.normal());
        let normal = if gradient.dot(direction) > 0.0 { -gradient } else { gradient };
        if let Some((lines, query)) = self.renderer.lines.as_ref().zip(self.renderer.query())
            && let Some(mark) = lines.at(query, impact, LINE_WIDTH * settings.pixel_at(impact.point().into()))
        {
            return self.sums[path.slot] += path.weight * views::line(mark).extend(0.0);
        }
        let material = match views::appearance(self.renderer, impact, direction, gradient) {
            Appearance::Lit(material) => material,
            Appearance::Flat(color) => return self.sums[path.slot] += path.weight * color.extend(0.0),
        };
        let color = material.color;
        let on_zero_set = impact.on_zero_set();
        let departure = |direction: DVec3| on_zero_set.unwrap_or_else(|| impact.step_off(normal, direction));
        self.lighting.add(ShadingPoint {
            slot: path.slot,
            point: departure(normal),
            normal,
            toward_eye: -direction.as_vec3a(),
            scatter: path.weight * (color * material.diffuse).extend(0.0),
            gloss: path.weight * Vec3A::splat(material.specular).extend(0.0),
            shininess: material.shininess,
        });

        let mut reflection = material.reflection;
        if let Some(ior) = material.ior {
            let ratio =
                ior_before.map_or(if path.in_glass { ior } else { ior.recip() }, |before| before / ior);
            let incident = -direction.dot(normal);
            let transmitted = (1.0 - ratio * ratio * (1.0 - incident * incident)).max(0.0).sqrt();
            let refracted = ratio * direction + (ratio * incident - transmitted) * normal;
            let reflected = fresnel(incident, transmitted, ratio);
            let weight = path.weight * with_mean(color) * (1.0 - reflected);
            self.next.spawn(
                departure(refracted),
                refracted,
                Path { weight, in_glass: !path.in_glass || ior_before.is_some(), ..path },
            );
            reflection = Rgb::splat(reflected);
        }
        if reflection != Rgb::ZERO {
            let weight = path.weight * reflection.extend(0.0);
            let mirrored = direction.reflect(normal);
            self.next_reflected.spawn(departure(mirrored), mirrored, Path { weight, ..path });
        }
    }
}

/// The greatest integer that is at most x; `f64::floor` is a library call on baseline x86-64.
fn floor(x: f64) -> i64 {
    let truncated = x as i64;
    truncated.wrapping_sub(i64::from(x < truncated as f64))
}

/// A ray's unit direction. Most have one already, and then need not wait for a root and a division.
fn heading(ray: &Ray) -> DVec3 {
    const ROUNDING: f64 = 16.0 * f64::EPSILON;
    let direction = DVec3::from(ray.direction);
    if (direction.length_squared() - 1.0).abs() <= ROUNDING { direction } else { direction.normalize() }
}

/// The fraction of unpolarized light that is reflected, given the cosines of the angles of incidence
/// and refraction and the ratio of the indices, before to after. With no refracted ray it is all.
fn fresnel(incident: f64, refracted: f64, ratio: f64) -> f32 {
    if refracted <= 0.0 {
        return 1.0;
    }
    let fraction = |a: f64, b: f64| ((ratio * a - b) / (ratio * a + b)).powi(2);
    (0.5 * (fraction(incident, refracted) + fraction(refracted, incident))) as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fresnel_matches_its_closed_forms() {
        assert!((fresnel(1.0, 1.0, 1.0 / 1.5) - 0.04).abs() < 1e-7);
        // At Brewster's angle only one polarization is reflected.
        let (sine, cosine) = 1.5f64.atan().sin_cos();
        assert!((fresnel(cosine, sine, 1.0 / 1.5) - 0.5 * (1.25f32 / 3.25).powi(2)).abs() < 1e-7);
        assert_eq!(fresnel(0.3, 0.0, 1.5), 1.0);
    }
}
