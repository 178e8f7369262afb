//! Reals as C's `%g` prints them.

use std::fmt;

const DIGITS: i32 = 6;

/// A number that displays as with `printf("%g")`: six significant digits, and no trailing zeros.
pub struct PercentG(pub f64);

impl fmt::Display for PercentG {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // Adding zero turns -0 into 0.
        let value = self.0 + 0.0;
        // The exponent is that of the rounded value: 999999.5 has 6.
        let scientific = format!("{value:.*e}", DIGITS as usize - 1);
        let Some((mantissa, exponent)) = scientific.split_once('e') else {
            return f.write_str(&scientific.to_lowercase());
        };
        let exponent: i32 = exponent.parse().map_err(|_| fmt::Error)?;
        if (-4..DIGITS).contains(&exponent) {
            f.write_str(trimmed(&format!("{value:.*}", (DIGITS - 1 - exponent) as usize)))
        } else {
            write!(f, "{}e{exponent:+03}", trimmed(mantissa))
        }
    }
}

fn trimmed(decimal: &str) -> &str {
    if decimal.contains('.') {
        decimal.trim_end_matches('0').trim_end_matches('.')
    } else {
        decimal
    }
}

#[cfg(test)]
mod tests {
    use super::PercentG;

    #[test]
    fn reals_are_printed_as_by_printf() {
        let cases = [
            (0.0, "0"),
            (100_000.0, "100000"),
            (999_999.5, "1e+06"),
            (-1_234_567.0, "-1.23457e+06"),
            (0.066_739_51, "0.0667395"),
            (0.0001, "0.0001"),
            (0.000_015, "1.5e-05"),
            (1e100, "1e+100"),
            (f64::NEG_INFINITY, "-inf"),
        ];
        for (value, text) in cases {
            assert_eq!(PercentG(value).to_string(), text);
        }
    }
}
