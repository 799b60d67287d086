// A pass: the same formulas at every point of a box, with sums and maxima if it has them.

// This invocation's sums, and then its maxima.
var<private> totals: array<Real, max(1, TOTALS)>;
var<workgroup> partial: array<Real, LANES>;

// Sizes are compared as bits, by which infinity and NaN are the largest. A comparison of floats may assume them away.
fn larger(a: Real, b: Real) -> Real {
  let sizes = bitcast<vec2u>(vec2f(toF32(a), toF32(b))) & vec2u(0x7fffffffu);
  return fromF32(bitcast<f32>(max(sizes.x, sizes.y)));
}

fn visit(kind: i32, at: vec3i) {
  // slot: visit
}

fn visitTile(task: Task, tileNumber: i32, lane: i32) {
  let end = min((tileNumber + 1) * TILE, task.counts.x * task.counts.y * task.counts.z);
  for (var number = tileNumber * TILE + lane; number < end; number += LANES) {
    let at = pointOf(number, task.counts);
    for (var step = 0; step < task.steps; step++) { visit(task.kind, at + vec3i(0, 0, step)); }
  }
}

// Each workgroup leaves its own totals, and the host combines them in f64. No atomics, so every run gives the same bits.
fn leaveTotals(first: i32, lane: i32) {
  for (var which = 0; which < TOTALS; which++) {
    partial[lane] = totals[which];
    for (var half = LANES / 2; half > 0; half /= 2) {
      workgroupBarrier();
      if (lane < half) {
        let other = partial[lane + half];
        partial[lane] = select(larger(partial[lane], other), add(partial[lane], other), which < SUMS);
      }
    }
    if (lane == 0) { spillFour(first + which, vec4f(toWords(partial[0]), 0.0)); }
    workgroupBarrier();
  }
}

@compute @workgroup_size(LANES)
fn points(
  @builtin(workgroup_id) group: vec3u,
  @builtin(num_workgroups) groups: vec3u,
  @builtin(local_invocation_index) lane: u32,
) {
  let task = taskAt(0);
  loadEntries(0);
  for (var number = i32(group.x); number < task.tiles; number += i32(groups.x)) { visitTile(task, number, i32(lane)); }
  // slot: leaveTotals
}
