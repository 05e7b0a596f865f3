//! From a scene to its [`Mesh`]: each part's tolerances, the limit on size, and what the user is told.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use rayon::prelude::*;

use super::{Mesh, MeshOptions};
use crate::limits::{LEAST_TOLERANCE, MESH_TRIANGLES};
use crate::mesh::mesher::{Accuracy, BrepMesh, Mesher, Workload};
use crate::scene::select::Selection;
use crate::search::plan::LOCAL_FACTOR;
use crate::topology::layout::{PlacedBrep, SewingRule, Topology};
use crate::{Control, Error, FitOptions, Result, Scene};

/// In degrees.
const DEFAULT_ANGLE: f64 = 12.0;
const ANGLES: std::ops::RangeInclusive<f64> = 0.1..=90.0;

/// Rounding to 32 bits moves a point by at most this fraction of its distance from the origin.
const SINGLE_ROUNDING: f64 = f32::EPSILON as f64 / 2.0;

/// How one boundary representation is used, and what it is held to.
#[derive(Clone)]
struct Usage<'a> {
    first: &'a PlacedBrep,
    count: usize,
    largest_scale: f64,
    accuracy: Accuracy,
}

/// The tolerances that a scene's patches have, as fractions of the diagonal: the finest and the coarsest.
fn tolerance_range(scene: &Scene, options: &MeshOptions) -> [f64; 2] {
    let diagonal = scene.settings.bounds.diagonal();
    let own =
        scene.objects.fits.distinct.iter().map(|fit| options.tolerance.unwrap_or(fit.tolerance_in(diagonal)));
    crate::math::bernstein::range(own)
}

/// A usage for each boundary representation that is placed, with every tolerance multiplied by `factor`.
fn usages<'a>(scene: &Scene, topology: &'a Topology, options: &MeshOptions, factor: f64) -> Vec<Usage<'a>> {
    let bounds = scene.settings.bounds;
    let [finest, coarsest] = tolerance_range(scene, options);
    let rounding = SINGLE_ROUNDING * bounds.min.abs().max(bounds.max.abs()).length();
    let mut usages: Vec<Option<Usage>> = vec![None; topology.breps.len()];
    for placed in &topology.placed {
        let faces = &topology.breps[placed.brep].faces;
        let usage = usages[placed.brep].get_or_insert_with(|| {
            let angle = options.angle.unwrap_or(DEFAULT_ANGLE).to_radians();
            let accuracy =
                Accuracy { tolerances: vec![f64::INFINITY; faces.len()], angle, rounding: f64::INFINITY };
            Usage { first: placed, count: 0, largest_scale: 0.0, accuracy }
        });
        let scale = placed.placement.x_axis.length();
        usage.count += 1;
        if scale <= usage.largest_scale && finest == coarsest {
            continue;
        }
        usage.largest_scale = usage.largest_scale.max(scale);
        usage.accuracy.rounding = rounding / usage.largest_scale;
        for (number, (face, tolerance)) in faces.iter().zip(&mut usage.accuracy.tolerances).enumerate() {
            let patches = scene.objects.assembly.patches_of_face(topology.face_number(
                &scene.objects.assembly,
                placed,
                number,
            ));
            let of_patches = || {
                patches
                    .map(|patch| scene.objects.fits[patch].tolerance_in(bounds.diagonal()))
                    .fold(1.0, f64::min)
            };
            let fraction = factor * if finest == coarsest { finest } else { of_patches() };
            // A small body is held to a tolerance of its own, as it is in a fit.
            let diagonal = bounds.diagonal() / scale;
            let size =
                if face.body_size > 0.0 { diagonal.min(LOCAL_FACTOR * face.body_size) } else { diagonal };
            *tolerance = tolerance.min((fraction * size).max(LEAST_TOLERANCE * diagonal));
        }
    }
    usages.into_iter().flatten().collect()
}

fn meshers<'a>(topology: &'a Topology, usages: &[Usage]) -> Vec<Mesher<'a>> {
    usages
        .par_iter()
        .map(|usage| Mesher::new(&topology.breps[usage.first.brep], usage.accuracy.clone()))
        .collect()
}

/// Says what would bring a mesh within `limit` triangles, counted for each instance or not.
pub(super) fn remedy(
    scene: &Scene,
    topology: &Topology,
    options: &MeshOptions,
    limit: usize,
    is_placed: bool,
) -> String {
    /// The estimate is held this many times below the limit, since refinement adds to it.
    const HEADROOM: f64 = 2.0;
    let [finest, _] = tolerance_range(scene, options);
    let fits = |tolerance: &f64| {
        let usages = usages(scene, topology, options, tolerance / finest);
        let copies = usages.iter().map(|usage| if is_placed { usage.count as f64 } else { 1.0 });
        let expected: f64 = meshers(topology, &usages)
            .iter()
            .zip(copies)
            .map(|(own, copies)| own.expected_triangles() * copies)
            .sum();
        HEADROOM * expected <= limit as f64
    };
    let round = (1..=10).rev().flat_map(|power| [1, 2, 5].map(|digit| format!("{digit}e-{power}")));
    match round.filter_map(|text| text.parse().ok()).filter(|&tolerance| tolerance > finest).find(fits) {
        Some(tolerance) => format!("a tolerance of {tolerance:e} would do"),
        None => "no tolerance would do at this angle, so give a wider one too".to_owned(),
    }
}

pub(super) fn mesh(scene: &Scene, options: &MeshOptions, control: Control) -> Result<Mesh> {
    options.tolerance.map_or(Ok(()), |tolerance| FitOptions::default().tolerance(tolerance).check())?;
    if let Some(angle) = options.angle.filter(|angle| !ANGLES.contains(angle)) {
        return Err(Error::input(format!(
            "the angle must be from {} to {} degrees, not {angle}",
            ANGLES.start(),
            ANGLES.end()
        )));
    }
    let diagonal = scene.settings.bounds.diagonal();
    let [_, tolerance] = tolerance_range(scene, options);
    let topology = match &scene.saved {
        Some(model) => model.topology().clone(),
        None => Arc::new(Topology::new(
            &scene.objects.assembly,
            SewingRule { tolerance: tolerance * diagonal, requested: 0.0 },
        )),
    };
    let usages = usages(scene, &topology, options, 1.0);
    let meshers = meshers(&topology, &usages);
    let too_large = || {
        let remedy = remedy(scene, &topology, options, MESH_TRIANGLES, false);
        Error::input(format!("the mesh would pass the limit of {MESH_TRIANGLES} triangles: {remedy}"))
    };
    if meshers.iter().map(Mesher::expected_triangles).sum::<f64>() > MESH_TRIANGLES as f64 {
        return Err(too_large());
    }
    let counter = control.counter(meshers.iter().map(Mesher::face_count).sum());
    let workload = Workload { control, counter, triangles: AtomicUsize::new(0) };
    let meshes: Option<Vec<BrepMesh>> = meshers.into_par_iter().map(|mesher| mesher.run(&workload)).collect();
    control.check("the meshing")?;
    let meshes = meshes.ok_or_else(too_large)?;
    if meshes.iter().all(|mesh| mesh.bodies.is_empty()) {
        return Err(Error::input("no face has an area to mesh at this tolerance"));
    }

    let face_number =
        |usage: &Usage, face: usize| topology.face_number(&scene.objects.assembly, usage.first, face);
    let worst = |kind: usize| {
        let each = meshes.iter().zip(&usages).map(|(mesh, usage)| {
            let error = [mesh.error, mesh.error_within_faces][kind] * usage.largest_scale / diagonal;
            (error, face_number(usage, mesh.worst_faces[kind]))
        });
        each.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    };
    let (with_gaps, beside_gap) = worst(0);
    let (within_faces, worst_face) = worst(1);
    let rounding = usages[0].accuracy.rounding * usages[0].largest_scale / diagonal;
    let error = if with_gaps + rounding.min(0.5 * tolerance) <= tolerance { with_gaps } else { within_faces };
    let gap = with_gaps - error;

    let mut warnings = Vec::new();
    if error > tolerance {
        warnings.push(format!("the mesh is proven only to {error:.2e} of the diagonal, at face {worst_face}, which is above the tolerance"));
    }
    if with_gaps > tolerance && gap > 0.0 {
        warnings.push(format!(
            "the input's gaps are too wide for the tolerance: triangles that close them may be {with_gaps:.2e} of the diagonal from the faces, at face {beside_gap}"
        ));
    }
    let turned = meshes
        .iter()
        .zip(&usages)
        .flat_map(|(mesh, usage)| mesh.turned_faces.iter().map(|&face| face_number(usage, face)));
    warnings.extend(
        listed(turned.collect())
            .map(|faces| format!("some triangles turn by more than the angle, on the faces {faces}")),
    );
    let leaky = meshes.iter().zip(&usages).flat_map(|(mesh, usage)| {
        mesh.bodies
            .iter()
            .filter(|body| !body.is_watertight)
            .filter_map(|body| Some(usage.first.first_solid + body.solid?))
    });
    warnings.extend(
        listed(leaky.collect()).map(|solids| format!("the meshes of the solids {solids} are not watertight")),
    );

    let mut bodies = vec![Vec::new(); topology.breps.len()];
    meshes.into_iter().zip(&usages).for_each(|(mesh, usage)| bodies[usage.first.brep] = mesh.bodies);
    Ok(Mesh {
        scene: scene.clone(),
        options: *options,
        topology: topology.clone(),
        bodies,
        tolerance,
        error,
        gap,
        warnings,
    })
}

/// The first few of some numbers, unless there are none.
fn listed(mut numbers: Vec<usize>) -> Option<String> {
    const MOST_LISTED: usize = 20;
    numbers.sort_unstable();
    let more = if numbers.len() > MOST_LISTED { ", ..." } else { "" };
    numbers.truncate(MOST_LISTED);
    (!numbers.is_empty()).then(|| format!("{}{more}", Selection::of(&numbers)))
}
