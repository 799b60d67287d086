// Real arithmetic in native f64, a wgpu extension that Deno grants on some devices.
alias Real = f64;

fn fromF32(a: f32) -> Real { return f64(a); }
fn fromIndex(a: i32) -> Real { return f64(a); }
fn toF32(a: Real) -> f32 { return f32(a); }
fn toIndex(a: Real) -> i32 { return i32(a); }

fn add(a: Real, b: Real) -> Real { return a + b; }
fn sub(a: Real, b: Real) -> Real { return a - b; }
fn mul(a: Real, b: Real) -> Real { return a * b; }
fn div(a: Real, b: Real) -> Real { return a / b; }
fn root(a: Real) -> Real { return sqrt(a); }
fn roundDown(a: Real) -> Real { return floor(a); }
fn magnitude(a: Real) -> Real { return abs(a); }

fn less(a: Real, b: Real) -> bool { return a < b; }
fn equal(a: Real, b: Real) -> bool { return a == b; }

// 2^n, for a whole n, as the eighth power of an f32 times the rest.
fn twoTo(n: Real) -> Real {
  let whole = clamp(i32(n), -1007, 1023);
  let eighth = f64(bitcast<f32>(u32((whole >> 3u) + 127) << 23u));
  let quarter = eighth * eighth;
  let half = quarter * quarter;
  return half * half * f64(1u << u32(whole & 7));
}

// The whole n with 2^n <= |a| < 2^(n+1). The eighth root fits an f32, whose logarithm is near enough to correct.
fn exponentOf(a: Real) -> Real {
  let size = abs(a);
  let guess = f64(round(8.0 * log2(max(f32(sqrt(sqrt(sqrt(size)))), 2e-38))));
  return select(guess, guess - 1.0lf, size < twoTo(guess));
}
