//! The camera, the lights, the ground and the materials, as the renderer has them.

use std::fmt::{self, Write};

use glam::{DMat3, DVec3};

use super::syntax::{Float, Units, channels, placement, rgb, vector};
use crate::scene::camera::{Camera, horizontal_axes};
use crate::scene::material::Material;
use crate::scene::render_settings::{Ground, Light, RenderSettings, TRACE_DEPTH};
use crate::scene::values::Rgb;

pub(super) fn settings(out: &mut String, settings: &RenderSettings, units: Units) -> fmt::Result {
    writeln!(out, "global_settings {{ assumed_gamma 1 max_trace_level {TRACE_DEPTH} }}")?;
    let clear = if settings.transparent { ", 1" } else { ", 0" };
    writeln!(out, "background {{ rgbt {} }}", channels(settings.background, clear))?;
    if let Some(sky) = settings.sky.filter(|_| !settings.transparent) {
        let (up, map) = (vector(settings.up), format!("[0.5 {}] [1 {}]", rgb(settings.background), rgb(sky)));
        writeln!(
            out,
            "sky_sphere {{ pigment {{ gradient {up} color_map {{ {map} }} scale 2 translate -{up} }} }}"
        )?;
    }
    camera(out, &settings.camera, units)?;
    settings.lights.iter().try_for_each(|each| light(out, each, units))?;
    // POV-Ray has no surface that is transparent but for its shadows.
    let visible = settings.ground.filter(|ground| !(settings.transparent && ground.shadows_only));
    visible.map_or(Ok(()), |plane| ground(out, settings, &plane, units))
}

/// Explicit vectors keep the scene right-handed, and the height of the view fixed for any width.
fn camera(out: &mut String, camera: &Camera, units: Units) -> fmt::Result {
    let (kind, scale) =
        if camera.orthographic { ("orthographic", units.scale) } else { ("perspective", 1.0) };
    let [width, height] = (2.0 * scale * camera.extent).to_array().map(Float);
    writeln!(out, "#declare Aspect = image_width / image_height;")?;
    writeln!(out, "#declare Height = max({height}, {width} / Aspect);")?;
    writeln!(out, "camera {{\n  {kind}\n  location {}", vector(units.point(camera.position)))?;
    writeln!(out, "  direction {}", vector(camera.forward))?;
    writeln!(out, "  up Height * {}", vector(camera.up))?;
    writeln!(out, "  right Height * Aspect * {}\n}}", vector(camera.right))
}

fn light(out: &mut String, light: &Light, units: Units) -> fmt::Result {
    write!(out, "light_source {{ {}, {}", vector(units.point(light.position)), rgb(light.color))?;
    if !light.shadows {
        write!(out, " shadowless")?;
    } else if light.radius > 0.0 {
        let diameter = Float(2.0 * light.radius * units.scale);
        write!(out, " area_light {diameter} * x, {diameter} * y, 9, 9 adaptive 1 circular orient jitter")?;
    }
    writeln!(out, " }}")
}

/// With `brilliance 0` the angle of a light does not matter. The checker is solid, so the plane
/// goes through the middle of its first layer of cubes.
fn ground(out: &mut String, settings: &RenderSettings, ground: &Ground, units: Units) -> fmt::Result {
    let exposed = |color: Rgb| rgb(color * settings.ground_exposure(ground));
    let (pigment, square) = match ground.checker {
        Some((second, square)) => (
            format!("checker {}, {} translate -z / 2", exposed(ground.color), exposed(second)),
            units.scale * square,
        ),
        None => (exposed(ground.color), 1.0),
    };
    let (diffuse, reflection) = (1.0 - ground.reflection, ground.reflection);
    let ambient = settings.ambient * diffuse;
    let [east, north] = horizontal_axes(settings.up);
    writeln!(out, "plane {{\n  {}, 0\n  pigment {{ {pigment} }}", vector(DVec3::Z))?;
    writeln!(out, "  finish {{ ambient {ambient} diffuse {diffuse} brilliance 0 reflection {reflection} }}")?;
    let axes = DMat3::from_cols(east, north, settings.up);
    writeln!(out, "  {}\n  hollow no_shadow\n}}", placement(units.point(ground.centre), axes, square))
}

/// Writes the modifiers that give a union its material.
pub(super) fn material(out: &mut String, material: &Material, ambient: f32) -> fmt::Result {
    texture(out, material, ambient)?;
    material.ior.map_or(Ok(()), |ior| writeln!(out, "  interior {{ ior {ior} }}"))
}

/// The same without the interior. POV-Ray takes each `interior` for a medium of its own, so a body must have only one.
pub(super) fn texture(out: &mut String, material: &Material, ambient: f32) -> fmt::Result {
    let Material { color, diffuse, specular, shininess, reflection, ior } = *material;
    let (filter, reflection) = match ior {
        Some(_) => (", 1", "{ 0, 1 fresnel on } conserve_energy".to_owned()),
        None => (", 0", format!("{{ {} }}", rgb(reflection))),
    };
    writeln!(out, "  pigment {{ rgbf {} }}", channels(color, filter))?;
    write!(out, "  finish {{ ambient {} diffuse {diffuse} ", ambient * diffuse)?;
    writeln!(out, "specular {specular} roughness 1 / {shininess} reflection {reflection} }}")
}
