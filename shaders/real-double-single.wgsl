// Real arithmetic on a pair of f32, x + y, which holds about 48 bits in the range of f32.
alias Real = vec2f;

// Always zero, which the compiler cannot know. WGSL allows reassociation, and that would cancel every error term
// below. A bare bitcast, or a product with a uniform 1.0, is seen through on lavapipe.
@group(1) @binding(0) var<uniform> opaqueZero: u32;

fn guard(x: f32) -> f32 { return bitcast<f32>(bitcast<u32>(x) ^ opaqueZero); }

// a + b exactly (Knuth).
fn twoSum(a: f32, b: f32) -> Real {
  let sum = guard(a + b);
  let bPart = guard(sum - a);
  return Real(sum, guard(a - guard(sum - bPart)) + guard(b - bPart));
}

// a + b exactly, if |a| >= |b|.
fn orderedSum(a: f32, b: f32) -> Real {
  let sum = guard(a + b);
  return Real(sum, b - guard(sum - a));
}

// Two halves of 12 bits, whose products are exact.
fn halves(a: f32) -> vec2f {
  let high = bitcast<f32>(bitcast<u32>(a) & 0xfffff000u);
  return vec2f(high, guard(a - high));
}

// a·b exactly (Dekker). fma() need not be fused, so it cannot do this.
fn twoProduct(a: f32, b: f32) -> Real {
  let product = guard(a * b);
  let x = halves(a);
  let y = halves(b);
  return Real(product, guard(guard(guard(x.x * y.x - product) + x.x * y.y) + x.y * y.x) + x.y * y.y);
}

fn fromF32(a: f32) -> Real { return Real(a, 0.0); }
fn fromIndex(a: i32) -> Real { return twoSum(f32(a & ~0xff), f32(a & 0xff)); }
fn toF32(a: Real) -> f32 { return a.x; }
fn toIndex(a: Real) -> i32 { return i32(a.x) + i32(a.y); }

fn add(a: Real, b: Real) -> Real {
  let sum = twoSum(a.x, b.x);
  return orderedSum(sum.x, guard(sum.y + (a.y + b.y)));
}

fn sub(a: Real, b: Real) -> Real { return add(a, -b); }

fn mul(a: Real, b: Real) -> Real {
  let product = twoProduct(a.x, b.x);
  return orderedSum(product.x, guard(product.y + (a.x * b.y + a.y * b.x)));
}

// a - b·q, for a q that nearly cancels a.
fn remainder(a: Real, b: Real, q: f32) -> f32 {
  let product = twoProduct(b.x, q);
  return guard(guard(a.x - product.x) - product.y) + (a.y - b.y * q);
}

fn div(a: Real, b: Real) -> Real {
  let quotient = guard(a.x / b.x);
  return orderedSum(quotient, guard(remainder(a, b, quotient) / b.x));
}

fn root(a: Real) -> Real {
  let first = guard(sqrt(a.x));
  return orderedSum(first, guard(remainder(a, fromF32(first), first) / max(2.0 * first, 1e-30)));
}

fn roundDown(a: Real) -> Real {
  let whole = floor(a.x);
  return orderedSum(whole, select(0.0, floor(a.y), whole == a.x));
}

fn magnitude(a: Real) -> Real { return select(a, -a, a.x < 0.0); }

fn less(a: Real, b: Real) -> bool { return (a.x < b.x) | ((a.x == b.x) & (a.y < b.y)); }
fn equal(a: Real, b: Real) -> bool { return all(a == b); }

// 2^n, for a whole n.
fn twoTo(n: Real) -> Real { return fromF32(bitcast<f32>(u32(clamp(i32(n.x) + 127, 0, 254)) << 23u)); }

// The whole n with 2^n <= |a| < 2^(n+1), judged by the leading part.
fn exponentOf(a: Real) -> Real { return fromF32(f32(i32((bitcast<u32>(a.x) >> 23u) & 0xffu) - 127)); }
