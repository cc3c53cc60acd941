//! Fits two clusters to the curves on standard input, one a line, and prints their labels.
//!
//!     rustc --edition 2021 fit.rs -L "$(pkg-config --variable=prefix fmk)/lib"
//!     ./fit < curves.csv

use std::error::Error;
use std::ffi::{c_char, c_int, c_void, CStr};
use std::ptr::{null, null_mut};

#[link(name = "fmk_c")]
extern "C" {
    fn fmk_last_message() -> *const c_char;
    fn fmk_fit_double(
        curves: *const f64,
        n_curves: usize,
        n_values: usize,
        options: *const c_void,
        model: *mut *mut c_void,
    ) -> c_int;
    fn fmk_labels(model: *const c_void, out: *mut i32, capacity: usize) -> c_int;
    fn fmk_free(model: *mut c_void) -> c_int;
}

fn check(status: c_int) -> Result<(), String> {
    if status == 0 {
        return Ok(());
    }
    Err(unsafe { CStr::from_ptr(fmk_last_message()) }.to_string_lossy().into_owned())
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut curves: Vec<Vec<f64>> = Vec::new();
    for line in std::io::stdin().lines() {
        curves.push(line?.split(',').map(|cell| cell.trim().parse()).collect::<Result<_, _>>()?);
    }
    let n_values = curves.first().map_or(0, Vec::len);
    if curves.iter().any(|curve| curve.len() != n_values) {
        return Err("the curves differ in length".into());
    }

    let values = curves.concat();
    let mut model = null_mut();
    let mut labels = vec![0; curves.len()];
    // Null options are the defaults.
    check(unsafe { fmk_fit_double(values.as_ptr(), curves.len(), n_values, null(), &mut model) })?;
    let status = unsafe { fmk_labels(model, labels.as_mut_ptr(), labels.len()) };
    unsafe { fmk_free(model) };
    check(status)?;
    labels.iter().for_each(|label| println!("{label}"));
    Ok(())
}
