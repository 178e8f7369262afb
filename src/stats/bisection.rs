//! Inverting a monotone function, far out in its tails too.

/// The least positive number for which `is_enough` holds, up to `most`. Positive numbers are in the
/// order of their bits, so halving the range of those takes few steps at any scale.
pub fn least_with(most: f64, is_enough: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (0, most.to_bits());
    // The last ten bits are below the accuracy of the functions that are inverted.
    while high - low > 1 << 10 {
        let middle = low.midpoint(high);
        (low, high) =
            if is_enough(f64::from_bits(middle)) { (low, middle) } else { (middle, high) };
    }
    f64::from_bits(high)
}
