//! Small files that once gave a wrong side, a wrong volume or a wrong picture, in silence.

use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use glam::DVec3;
use implicitize::{Export, FitOptions, Model, Query, Ray, Renderer, Scene, SceneOptions};

use crate::step_writer::{MILLIMETRES, Step, file};
use crate::{EVERYWHERE, Random, assert_near, assert_says, query, volume};

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cad/dirty").join(name)
}

fn open(name: &str) -> Query {
    Query::new(&Scene::read(path(name)).unwrap().fit().unwrap())
}

fn says(query: &Query, words: &str) -> bool {
    query.model().warnings().iter().any(|warning| warning.contains(words))
}

#[test]
fn a_hole_between_the_samples_of_its_edges_is_open() {
    let query = open("pinwheel.bpt");
    assert_says(query.contains([0.253, 0.596, 0.299]), &["open"]);
    assert_near(query.free_edges().iter().map(|edge| edge.length).sum(), 4.0 * 0.018);
}

#[test]
fn a_shell_that_crosses_another_is_no_void() {
    let query = open("poke.bpt");
    assert_eq!(query.solid_count(), 2);
    assert_near(query.signed_distance([0.0, 0.0, 1.2]).unwrap(), 3f64.sqrt().recip() - 1.0);
}

#[test]
fn doubled_bodies_and_faces_count_once_and_are_reported() {
    let twice = open("twice.igs");
    assert_near(twice.signed_distance([0.0; 3]).unwrap(), -5.0);
    assert_near(volume(&twice), 500.0 * PI / 3.0);
    assert!(twice.is_closed() && says(&twice, "1 doubled solid"));
    assert_eq!(twice.crossings(&Ray::new([1.0, 2.0, 9.0], [0.0, 0.0, -1.0]), EVERYWHERE).len(), 2);

    let can = open("face_twice.igs");
    assert_near(can.signed_distance([0.0, 0.0, 5.0]).unwrap(), -5.0);
    assert_near(can.area(), 150.0 * PI);
    assert!(can.is_closed() && says(&can, "face 3 is a copy of face 1"));
}

#[test]
fn loose_bodies_that_overlap_stay_two() {
    let query = open("lapped.igs");
    assert_eq!(query.solid_count(), 2);
    assert_near(volume(&query), 32.0 * PI);
    assert_near(query.signed_distance([0.0, 0.0, 3.0]).unwrap(), -1.0);
}

#[test]
fn bare_faces_that_share_their_edges_are_one_solid() {
    let query = open("bare_faces.step");
    assert_eq!(query.solid_count(), 1);
    assert_near(volume(&query), 250.0 * PI);
    assert_near(query.signed_distance([0.0; 3]).unwrap(), -5.0);
}

fn polygon(step: &mut Step, corners: &[DVec3]) -> String {
    let points: Vec<_> = corners.iter().map(|&corner| step.point(corner)).collect();
    step.add(format!("FACE('',({{FACE_OUTER_BOUND('',{{POLY_LOOP('',({}))}},.T.)}}))", points.join(",")))
}

#[test]
fn faces_are_joined_across_products() {
    let mut step = Step::default();
    for (number, corners) in Step::sides(DVec3::ZERO, DVec3::new(1.0, 2.0, 3.0)).iter().enumerate() {
        let face = polygon(&mut step, corners);
        let shell = step.add(format!("SHELL_BASED_SURFACE_MODEL('',({{OPEN_SHELL('',({face}))}}))"));
        let representation = step.representation(&[shell], MILLIMETRES);
        step.product(&format!("side {number}"), &representation);
    }
    let fitted = query(&step.text());
    let loaded = Query::new(&Model::from_bytes(&fitted.model().to_bytes().unwrap()).unwrap());
    for query in [fitted, loaded] {
        assert!(query.is_closed() && query.model().parts().len() == 6);
        assert_eq!(query.solids()[0].faces, [0, 1, 2, 3, 4, 5]);
        assert_near(volume(&query), 6.0);
        assert_near(query.signed_distance([0.4, 1.0, 1.5]).unwrap(), -0.4);
        let crossings = query.crossings(&Ray::new([0.5, 0.5, -1.0], [0.0, 0.0, 1.0]), EVERYWHERE);
        assert!(crossings.iter().map(|own| (own.impact.face(), own.solid)).eq([(2, Some(0)), (5, Some(0))]));
    }
}

#[test]
fn a_face_with_no_area_is_no_solid_and_opens_none() {
    let flat = "1 1\n0 0 0\n0 0 0\n1 0 0\n1 0 0\n";
    let side = |[a, b, c, d]: &[DVec3; 4]| {
        [a, b, d, c].iter().fold("1 1\n".to_owned(), |text, p| text + &format!("{} {} {}\n", p.x, p.y, p.z))
    };
    let cube: String = Step::sides(DVec3::ZERO, DVec3::ONE).iter().map(side).collect();
    let with_cube = query(&format!("7\n{cube}{flat}"));
    assert!(with_cube.is_closed() && with_cube.solid_count() == 1 && with_cube.solid_of(6).is_none());
    assert_eq!(query(&format!("1\n{flat}")).solid_count(), 0);

    // A wall that the file has only once divides nothing, and is reported.
    let wall = side(&Step::sides(DVec3::ZERO, DVec3::ONE)[3]);
    let beside: String = Step::sides(DVec3::X, DVec3::new(2.0, 1.0, 1.0))[1..].iter().map(side).collect();
    let divided = query(&format!("11\n{cube}{beside}"));
    assert_near(volume(&divided), 2.0);
    assert!(divided.solid_count() == 1 && divided.describe_opening().unwrap().contains("face 3"));
    assert_eq!(query(&format!("12\n{cube}{beside}{wall}")).solid_count(), 2);
}

#[test]
fn a_gap_that_is_wider_than_its_faces_bands_is_sealed() {
    let query = open("mixed.yaml");
    assert_near(
        query.signed_distance([0.690_942_094_036_38, 0.620_481_077_968_12, 0.374_022_333_753_3]).unwrap(),
        -0.309_057_905_963_62,
    );
    for k in 0..200 {
        let (y, x) = f64::from(k).sin_cos();
        assert!(query.tracer().is_occluded(&Ray::new([0.5, 0.5, -1e-4], [x, y, 0.0]), 0.0..1.0));
    }
    assert!(query.model().gap() * query.model().diagonal() >= 1.999e-4);
}

#[test]
fn a_mirrored_instance_is_outward() {
    let query = open("mirrored.step");
    for x in [0.0, 20.0] {
        assert_near(query.tracer().cast(&Ray::new([x, 0.0, 50.0], [0.0, 0.0, -1.0])).unwrap().normal[2], 1.0);
    }
    assert_near(volume(&query), 512.0 * PI / 3.0);
}

#[test]
fn a_wall_that_is_thinner_than_the_error_keeps_its_sides() {
    let query = open("float.step");
    assert_near(query.signed_distance([0.0; 3]).unwrap(), 0.99);
    assert_near(query.signed_distance([0.0, 0.996, 0.0]).unwrap(), -0.004);
    let coarse = SceneOptions::default().fit(FitOptions::default().tolerance(0.05));
    let coarse = Query::new(&Scene::read_with(path("float.step"), &coarse).unwrap().fit().unwrap());
    assert_eq!(coarse.solids(), query.solids());
    assert_eq!(
        [0.0, 0.989, 0.991, 0.999, 1.001].map(|y| coarse.contains([0.0, y, 0.0]).unwrap()),
        [false, false, true, true, false]
    );
}

#[test]
fn a_part_below_the_assembly_s_tolerance_keeps_its_shape() {
    let ray = Ray::new([4.8, 6.4, 56.0], [-0.48, -0.64, -0.6]);
    let hit = open("tiny.step").tracer().cast(&ray).unwrap();
    assert!(DVec3::from(hit.normal).distance(DVec3::new(0.48, 0.64, 0.6)) < 1e-6);
    let query = open("tiny.igs");
    let crossings = query.crossings(&ray, 0.0..20.0);
    assert!(
        crossings.len() == 2
            && crossings.iter().zip([9.5, 10.5]).all(|(own, t)| (own.impact.t() - t).abs() < 1e-6)
    );
}

#[test]
fn a_ray_along_a_joint_is_in_one_of_its_solids() {
    let query = open("joint.step");
    let along = query.crossings(&Ray::new([2.0, 0.0, -5.0], [0.0, 0.0, 1.0]), EVERYWHERE);
    assert_eq!(
        along.iter().map(|own| (own.solid, own.enters)).collect::<Vec<_>>(),
        [(Some(0), true), (Some(0), false)]
    );
    along.iter().zip([5.0, 11.0]).for_each(|(own, t)| assert_near(own.impact.t(), t));
    assert_eq!(query.solid_at([2.0, 0.0, 3.0]).unwrap(), Some(0));
    for k in 0..200 {
        let (y, x) = f64::from(k).sin_cos();
        let across = query.crossings(&Ray::new([-9.0 * x, 0.3 - 9.0 * y, 3.0], [x, y, 0.01]), EVERYWHERE);
        assert!(
            across.iter().map(|own| own.enters).eq([true, false, true, false, true, false]),
            "{across:?}"
        );
        assert!(across.is_sorted_by_key(|own| own.impact.t()));
    }
}

#[test]
fn trims_that_coincide_cancel() {
    let query = open("notch.obj");
    let down = |x: f64| query.tracer().cast(&Ray::new([x, 0.1, 1.0], [0.0, 0.0, -1.0]));
    assert!(down(0.5).is_none() && down(0.2).is_some());
    assert_near(query.closest([0.5, 0.1, 0.0]).unwrap().distance(), 0.2);
}

#[test]
fn the_nearest_point_is_no_local_minimum() {
    assert_near(open("wave3.bpt").closest([0.84, 0.48, 1.96]).unwrap().distance(), 1.966_519_768_5);
}

#[test]
fn a_buried_face_is_still_the_nearest() {
    assert_near(open("overlap.step").signed_distance([9.9, 0.0, 0.0]).unwrap(), -0.1);
}

fn picture(name: &str, options: SceneOptions) -> Vec<u8> {
    let scene = Scene::read_with(path(name), &options.size(160, 120).samples(1)).unwrap();
    Renderer::new(&scene, &scene.fit().unwrap()).unwrap().render().pixels().to_vec()
}

fn differing(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).filter(|(a, b)| a.abs_diff(**b) > 8).count()
}

#[test]
fn glass_that_is_cut_in_two_looks_whole() {
    let [cut, whole] = ["glass.yaml", "glass_whole.yaml"].map(|name| picture(name, SceneOptions::default()));
    assert!(differing(&cut, &whole) <= 30, "{}", differing(&cut, &whole));
}

#[test]
fn the_joint_of_two_kinds_of_glass_has_an_outer_texture_in_povray() {
    let folder = tempfile::tempdir().unwrap();
    let rod = std::fs::read_to_string(path("glass.yaml")).unwrap();
    let halves = rod.replace("camera:", "    patches: [{select: faces 0-2, material: {ior: 1.2}}]\ncamera:");
    std::fs::copy(path("glass.step"), folder.path().join("glass.step")).unwrap();
    std::fs::write(folder.path().join("halves.yaml"), halves).unwrap();
    let scene = Scene::read(folder.path().join("halves.yaml")).unwrap().for_povray();
    let export = Export::povray_scene(&scene, &scene.fit().unwrap()).unwrap();
    // POV-Ray refuses an object that has an inner texture and no outer one.
    let joints: Vec<&str> =
        export.text().split("object {").filter(|own| own.contains("interior_texture")).collect();
    assert_eq!(joints.len(), 2);
    assert_eq!(export.text().matches("interior {").count(), 2);
    assert!(joints.iter().all(|own| own.find("pigment") < own.find("interior_texture")));
}

#[test]
fn a_section_in_a_face_s_plane_is_clean() {
    let options = SceneOptions::default().up(implicitize::Axis::Z);
    let middle = open("boss.step").model().bounds().map(|corner| corner[2]).iter().sum::<f64>() / 2.0;
    let [within, below] = [None, Some(middle - 1e-3)]
        .map(|offset| picture("boss.step", options.section([0.0, 0.0, 1.0], offset)));
    assert!(differing(&within, &below) <= 30, "{}", differing(&within, &below));
}

#[test]
fn a_solid_has_its_bounds_its_centre_and_its_inertia() {
    let query = query(&file(|step| {
        let shell = step.faceted(DVec3::new(1.0, 1.0, 1.0), DVec3::new(2.0, 3.0, 4.0));
        [step.add(format!("FACETED_BREP('',{shell})")), step.sphere(DVec3::new(9.0, 0.0, 0.0), 2.0)]
    }));
    let [block, ball] = &query.solids()[..] else { panic!() };
    let near = |found: &[f64], exact: &[f64]| found.iter().zip(exact).all(|(a, b)| (a - b).abs() < 1e-5);
    assert!(near(&block.centre, &[1.5, 2.0, 2.5]) && block.instance == "part");
    assert!(near(block.inertia.as_flattened(), &[6.5, 0.0, 0.0, 0.0, 5.0, 0.0, 0.0, 0.0, 2.5]));
    assert!(near(ball.bounds.as_flattened(), &[7.0, -2.0, -2.0, 11.0, 2.0, 2.0]));
    assert_near(ball.inertia[1][1], 0.4 * ball.volume * 4.0);
}

#[test]
fn a_saved_model_keeps_its_topology() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["twice.igs", "float.step", "mixed.yaml", "lapped.igs", "notch.obj", "poke.bpt"] {
        let fitted = open(name);
        for saved in ["model.imz", "model.json"].map(|saved| folder.path().join(saved)) {
            fitted.model().save(&saved).unwrap();
            let loaded = Query::new(&Model::load(&saved).unwrap());
            assert_eq!(
                (loaded.solids(), loaded.free_edges()),
                (fitted.solids(), fitted.free_edges()),
                "{name}"
            );
            assert_eq!(
                (loaded.model().warnings(), loaded.model().gap()),
                (fitted.model().warnings(), fitted.model().gap())
            );
        }
    }
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The fixtures are released files: never write them again.
#[test]
fn models_of_versions_2_and_3_load_with_their_solids() {
    let [lapped, can, float] = ["model_v2_lapped.imz", "model_v3.json", "model_v3.imz"]
        .map(|name| Query::new(&Model::load(fixture(name)).unwrap()));
    assert_near(lapped.signed_distance([0.0, 0.0, 3.0]).unwrap(), -1.0);
    assert_near(volume(&can), 250.0 * PI);
    assert!(lapped.solid_count() == 2 && says(&can, "face 3 is a copy of face 1"));
    assert_near(float.signed_distance([0.0; 3]).unwrap(), 0.99);
}

#[test]
fn a_damaged_topology_gives_an_error_or_answers() {
    let text = std::fs::read_to_string(fixture("model_v3.json")).unwrap();
    let first = text.find("\"topology\"").unwrap();
    let mut refused = 0;
    for (round, (at, _)) in text.match_indices([':', ',', '[']).filter(|(at, _)| *at > first).enumerate() {
        let end = at + 1 + text[at + 1..].find([',', ']', '}']).unwrap();
        let value = ["0", "1", "-1", "1e300", "4000000000", "null", "[]"][round % 7];
        match Model::from_bytes(format!("{}{value}{}", &text[..=at], &text[end..]).as_bytes()) {
            Ok(model) => {
                let query = Query::new(&model);
                assert!(query.closest([0.0, 1.0, 10.0]).unwrap().distance() < 1e-6);
                drop((
                    query.solids(),
                    query.free_edges(),
                    model.warnings(),
                    query.contains([0.0, 1.0, 10.0]),
                ));
            }
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn a_spline_is_near_a_quadric_by_so_much() {
    let model = Scene::read(path("face_twice.igs")).unwrap().fit().unwrap();
    assert!(model.analytic_deviation(0).is_some_and(|deviation| deviation < 1e-6));
    assert_eq!(model.analytic_deviation(1), Some(0.0));
    assert_eq!(open("wave3.bpt").model().analytic_deviation(0), None);
}

#[test]
fn a_mirrored_face_that_is_in_no_shell_keeps_its_side() {
    let folder = tempfile::tempdir().unwrap();
    let ball = file(|step| {
        let origin = step.upright([0.0; 3]);
        [step.add(format!("SPHERICAL_SURFACE('',{origin},1.)"))]
    });
    std::fs::write(folder.path().join("ball.step"), ball).unwrap();
    let scene = folder.path().join("scene.yaml");
    std::fs::write(&scene, "objects:\n- file: ball.step\n  transform: {scale: [-1, 1, 1]}\n").unwrap();
    let query = Query::new(&Scene::read(scene).unwrap().fit().unwrap());
    assert_near(query.tracer().cast(&Ray::new([0.6, 0.0, 5.0], [0.0, 0.0, -1.0])).unwrap().normal[2], 0.8);
}

#[test]
fn a_volume_includes_what_the_seals_enclose() {
    // Two discs 0.01 apart share one edge midway, as where a writer has dropped a thin plate's rim.
    let plate = query(&file(|step| {
        let rim = step.circle(DVec3::ZERO, 1.0);
        let faces = [false, true].map(|is_top| {
            let frame = step.upright([0.0, 0.0, if is_top { 0.005 } else { -0.005 }]);
            let bound = step.bound(&[(&rim, is_top)]);
            step.face(&format!("PLANE('',{frame})"), &[bound], is_top)
        });
        [step.solid(&faces)]
    }));
    assert_near(volume(&plate), 0.01 * PI);
    assert_near(plate.area(), 2.0 * PI);
}

#[test]
fn a_batch_of_points_gives_what_each_does_alone() {
    let mut random = Random(7);
    for name in ["float.step", "joint.step", "lapped.igs", "mixed.yaml"] {
        let query = open(name);
        let [low, high] = query.model().bounds().map(DVec3::from);
        let mut points: Vec<[f64; 3]> =
            (0..4000).map(|_| (low.midpoint(high) + 0.6 * (high - low) * random.in_cube()).into()).collect();
        // Pairs on both sides of a face.
        for k in 0..300 {
            let closest = query.closest(points[k]).unwrap();
            let step = DVec3::from(closest.normal()) * low.distance(high) * 10f64.powi(-2 - k as i32 % 6);
            points.extend([step, -step].map(|step| (DVec3::from(closest.point()) + step).to_array()));
        }
        let alone: Vec<f64> = points.iter().map(|&point| query.signed_distance(point).unwrap()).collect();
        assert!(query.signed_distances(&points).unwrap() == alone, "{name}");
        points[900][1] = f64::NAN;
        points[40][0] = f64::INFINITY;
        assert_says(query.signed_distances(&points), &["point 40", "finite"]);
    }
    assert!(open("joint.step").signed_distances(&[]).unwrap().is_empty());
}
