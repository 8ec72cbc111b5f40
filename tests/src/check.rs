//! Assertions on long results, which name the first difference instead of printing everything.

use std::fmt::{Debug, Display};

#[track_caller]
fn assert_each<T: Debug>(actual: &[T], expected: &[T], what: &dyn Display, agree: impl Fn(&T, &T) -> bool) {
    assert_eq!(actual.len(), expected.len(), "{what}: lengths differ");
    let mut wrong = (0..actual.len()).filter(|&i| !agree(&actual[i], &expected[i]));
    if let Some(i) = wrong.next() {
        let (count, total) = (wrong.count() + 1, actual.len());
        panic!("{what}: element {i} is {:?}, not {:?} ({count} of {total} differ)", actual[i], expected[i]);
    }
}

#[track_caller]
pub fn assert_same<T: PartialEq + Debug>(actual: &[T], expected: &[T], what: impl Display) {
    assert_each(actual, expected, &what, T::eq);
}

/// The tolerance is absolute for values up to 1, and relative beyond.
#[track_caller]
pub fn assert_close(actual: &[f32], expected: &[f32], tolerance: f32, what: impl Display) {
    assert_each(actual, expected, &what, |a, e| a == e || (a - e).abs() <= tolerance * e.abs().clamp(1.0, f32::MAX));
}

/// Holds each channel of each pixel to within `tolerance` of `expected(x, y)`.
#[track_caller]
pub fn assert_pixels<T: Copy + Debug + Into<f64>, const N: usize>(
    pixels: &[[T; N]],
    width: u32,
    tolerance: T,
    what: impl Display,
    expected: impl Fn(u32, u32) -> [T; N],
) {
    assert!(!pixels.is_empty(), "{what}: no pixels");
    for (i, pixel) in (0..).zip(pixels) {
        let (x, y) = (i % width, i / width);
        let wanted = expected(x, y);
        let close = pixel.iter().zip(wanted).all(|(&a, e)| (a.into() - e.into()).abs() <= tolerance.into());
        assert!(close, "{what}: pixel ({x}, {y}) is {pixel:?}, not {wanted:?}");
    }
}
