// The frame of every batch kernel: one invocation an item.
//
// A kernel is a row of stages: each run of plain statements is one, and so is each turn of an outermost loop.
// A dispatch does the stages in [firstStage, endStage) and parks its variables, so that none runs for long.
struct Window {
  firstItem: i32,
  items: i32,
  groupSize: i32,
  firstStage: i32,
  endStage: i32,
  parkRow: i32,
  // Not zero if another dispatch follows.
  goesOn: i32,
  sentinelTurns: i32,
}

@group(0) @binding(0) var<uniform> window: Window;
// Where each array's rows and each table start, then the counts of each group.
@group(0) @binding(1) var<storage, read> wholes: array<i32>;
// The uniforms of each group, then the tables.
@group(0) @binding(2) var<storage, read> reals: array<Real>;
// Row after row, one column an item, so that neighbouring invocations touch neighbouring addresses.
// Row 0 counts the dispatches that each item has come through.
@group(0) @binding(3) var<storage, read_write> rows: array<Real>;

// slot: functions

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let column = i32(id.x);
  let items = window.items;
  if (column >= items) { return; }
  let group = (window.firstItem + column) / window.groupSize;
  let firstStage = window.firstStage;
  let endStage = window.endStage;
  var stage = 0;

  // slot: declarations

  if (firstStage > 0) {
    // slot: resume
  }

  // slot: stages

  if (window.goesOn != 0) {
    // slot: park
  }

  // lavapipe ends all loops, silently, after 65,535 turns. Then this one ends early too, and the host sees it.
  var pattern = 1u;
  for (var turn = 0; turn < window.sentinelTurns; turn++) { pattern = pattern * pattern + 1u; }
  if (pattern == 26u) {
    rows[column] = fromF32(select(0.0, toF32(rows[column]), firstStage > 0) + 1.0);
  }
}
