// Real arithmetic in plain f32. The three real-*.wgsl files offer the same functions, so a shader is written once.
alias Real = f32;

fn fromF32(a: f32) -> Real { return a; }
fn fromIndex(a: i32) -> Real { return f32(a); }
fn toF32(a: Real) -> f32 { return a; }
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

// 2^n, for a whole n.
fn twoTo(n: Real) -> Real { return bitcast<f32>(u32(clamp(i32(n) + 127, 0, 254)) << 23u); }

// The whole n with 2^n <= |a| < 2^(n+1).
fn exponentOf(a: Real) -> Real { return f32(i32((bitcast<u32>(a) >> 23u) & 0xffu) - 127); }
