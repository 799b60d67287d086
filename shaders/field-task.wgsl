// What the field kernels share. A task evaluates generated code on a box of points, and its record says where the
// arrays are. The host writes the records in src/fields/webgpu/task.ts.

// The points that a workgroup of LANES invocations takes at a time.
const TILE = 512;

// slot: declarations

@group(0) @binding(0) var<uniform> records: array<vec4i, RECORD_ENTRIES>;
// Whatever is not an array of the solver: partial sums, the rows of shortened lines, numbers to or from the host.
@group(0) @binding(1) var<storage, read_write> spill: array<f32>;

fn spilled(place: i32) -> vec4f {
  return vec4f(spill[4 * place], spill[4 * place + 1], spill[4 * place + 2], spill[4 * place + 3]);
}

fn spillFour(place: i32, four: vec4f) {
  spill[4 * place] = four.x;
  spill[4 * place + 1] = four.y;
  spill[4 * place + 2] = four.z;
  spill[4 * place + 3] = four.w;
}

// A record starts with these four entries. An entry or two for each view, and one for each argument, follow.
struct Task {
  counts: vec3i,
  tiles: i32,
  // Which of the shader's generated functions it runs.
  kind: i32,
  // The steps along z that one invocation takes in order.
  steps: i32,
  firstSpill: i32,
  nextRecord: i32,
  // For field-lines.wgsl.
  stage: i32,
  flags: i32,
  span: i32,
  lines: i32,
  rowsIn: i32,
  rowsOut: i32,
  rowsLength: i32,
  length: i32,
}

fn taskAt(record: i32) -> Task {
  let a = records[record];
  let b = records[record + 1];
  let c = records[record + 2];
  let d = records[record + 3];
  return Task(a.xyz, a.w, b.x, b.y, b.z, b.w, c.x, c.y, c.z, c.w, d.x, d.y, d.z, d.w);
}

// Points are numbered x fastest, so that neighbouring invocations read neighbouring addresses.
fn pointOf(number: i32, counts: vec3i) -> vec3i {
  let row = number / counts.x;
  let plane = row / counts.y;
  return vec3i(number - row * counts.x, row - plane * counts.y, plane);
}

// A view is three strides and an offset, in words.
fn wordOf(view: vec4i, at: vec3i) -> i32 { return view.w + view.x * at.x + view.y * at.y + view.z * at.z; }

// Memory is all f32. A precise number is the sum of up to three, each the rounding error of those before.
fn fromWords(words: vec3f) -> Real {
  // slot: fromWords
}

fn toWords(value: Real) -> vec3f {
  // slot: toWords
}

// Copies the rest of a record to the variables entry4, entry5 and so on, once for all of an invocation's points.
fn loadEntries(record: i32) {
  // slot: loadEntries
}

fn argument(entry: vec4i) -> Real { return fromWords(bitcast<vec3f>(entry.xyz)); }

fn loadRough(place: Place) -> Real { return fromF32(loadWord(place, 0)); }
fn storeRough(place: Place, value: Real) { storeWord(place, 0, toF32(value)); }

fn loadPrecise(place: Place) -> Real {
  var words: vec3f;
  // slot: loadWords
  return fromWords(words);
}

fn storePrecise(place: Place, value: Real) {
  let words = toWords(value);
  // slot: storeWords
}
