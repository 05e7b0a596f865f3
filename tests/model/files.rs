//! The model file.

use implicitize::{Clip, FitOptions, Fitter, Method, Model, Ray, Tracer};
use serde_json::{Value, json};

use crate::oracle::{Random, assert_within_error};
use crate::shapes::{degenerate, octant, teapot};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/model_v1.json");

fn load(text: &str) -> implicitize::Result<Model> {
    let file = tempfile::Builder::new().suffix(".json").tempfile().unwrap();
    std::fs::write(file.path(), text).unwrap();
    Model::load(file.path())
}

#[test]
fn a_model_loads_back_bit_for_bit() {
    let mut patches = vec![octant(), teapot()[16].clone()];
    patches.extend(degenerate().into_iter().map(|(_, patch)| patch));
    let mut options = vec![FitOptions::default().tolerance(1e-3); patches.len()];
    options[1] = FitOptions::default().degree(6).method(Method::Bernstein).clip(Clip::Box);
    let model = Fitter::default().fit(&patches, &options, &|| {}).unwrap();
    let folder = tempfile::tempdir().unwrap();
    for name in ["model.json", "model.imz"] {
        model.save(folder.path().join(name)).unwrap();
        assert_eq!(Model::load(folder.path().join(name)).unwrap(), model);
    }
}

#[test]
fn a_damaged_imz_is_refused() {
    let bytes = Model::fit(&[octant()], &FitOptions::default()).unwrap().to_bytes().unwrap();
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(
            Model::from_bytes(&changed).is_err() && Model::from_bytes(&bytes[..at]).is_err(),
            "byte {at}"
        );
    }
}

/// The fixture is a released file: never write it again.
#[test]
fn a_version_1_model_loads_whole() {
    let model = Model::load(FIXTURE).unwrap();
    assert_eq!((model.patches().len(), model.pieces().len(), model.is_proven()), (3, 4, false));
    assert_within_error("fixture", &model, 600, 1);
    let hit = Tracer::new(&model).cast(&Ray::new([0.0; 3], [0.48, 0.64, 0.6])).unwrap();
    assert!(hit.patch == 0 && (hit.t - 1.0).abs() < 1e-9);
}

#[test]
fn a_wrong_model_is_refused_with_the_place() {
    let whole: Value = serde_json::from_str(&std::fs::read_to_string(FIXTURE).unwrap()).unwrap();
    for (pointer, value, expected) in [
        ("/version", json!(9), "version 9"),
        ("/pieces/1/patch", json!(9), "piece 1: there is no patch 9"),
        ("/pieces/0/degree", json!(3), "piece 0: degree 3 needs 20 coefficients"),
        ("/pieces/0/matrix/1", json!([0, 0, 0]), "piece 0: `matrix` is singular"),
        ("/pieces/0/cells/0/domain/1/0", json!(7), "piece 0: cell 0: `domain`"),
        ("/pieces/0/coefficients/0", json!("one"), ".json:1:"),
        ("/patches/0/weights/2", json!(-1), "patch 0: a weight must be positive"),
    ] {
        let mut changed = whole.clone();
        *changed.pointer_mut(pointer).unwrap() = value;
        let message = load(&changed.to_string()).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_cell_with_an_absurd_bound_stops_no_ray_from_leaving_a_face() {
    let file = tempfile::Builder::new().suffix(".json").tempfile().unwrap();
    Model::fit(&[octant()], &FitOptions::default()).unwrap().save(file.path()).unwrap();
    let text = std::fs::read_to_string(file.path()).unwrap();
    let start = text.find("\"bound\":").unwrap();
    let end = start + text[start..].find([',', '}']).unwrap();
    let tracer = Tracer::new(&load(&format!("{}\"bound\":1e7{}", &text[..start], &text[end..])).unwrap());
    assert!(tracer.first_from(&Ray::new([0.4; 3], [-1.0; 3]), 0.0..f64::INFINITY, 0).is_none());
}

#[test]
fn a_damaged_model_never_panics() {
    let text = std::fs::read_to_string(FIXTURE).unwrap();
    let starts: Vec<usize> = text.match_indices([':', ',', '[']).map(|(at, _)| at + 1).collect();
    let (mut random, mut loaded) = (Random(3), 0);
    for round in 0..1500 {
        let at = starts[(random.next() * starts.len() as f64) as usize];
        let end = at + text[at..].find([',', ']', '}']).unwrap();
        let value = ["0", "-1", "1e300", "1e-300", "-1e55", "4000000000", "null", "[]", "0.5"][round % 9];
        let damaged = if round % 10 == 0 {
            text[..at].to_owned()
        } else {
            format!("{}{value}{}", &text[..at], &text[end..])
        };
        if let Ok(model) = load(&damaged) {
            loaded += 1;
            let rays: Vec<Ray> = (0..32).map(|_| Ray::new(random.in_cube(), random.in_cube())).collect();
            assert!(Tracer::new(&model).cast_all(&rays).iter().flatten().all(|hit| hit.t >= 0.0));
        }
    }
    assert!((100..1400).contains(&loaded), "{loaded}");
}
