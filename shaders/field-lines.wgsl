// Line solves by cyclic reduction in workgroup memory, in f32. The lines run along the task's x, and a tile is `span`
// points of each of TILE / span lines.
//
// A line that fits a tile is solved at once. A longer one takes three stages: REDUCE eliminates all but the two ends of
// each piece and spills their rows; those form a shorter line, which is solved in the same way; and EXPAND fills in the
// pieces. Every line is treated as cyclic: one that is not has no weight between its ends.
const SOLVE = 1;
const REDUCE = 2;
const EXPAND = 3;

// Flags: the unknown is 0 before the task's first point; it is 0 after the last; a line's points are close in memory.
const ZERO_BEFORE = 1;
const ZERO_AFTER = 2;
const ALONG_MEMORY = 4;

// A row is (below, above, excess, right), for below·(x - previous) + above·(x - next) + excess·x = right.
var<workgroup> tile: array<vec4f, TILE>;

fn rowAt(kind: i32, at: vec3i) -> vec4f {
  var row: vec4f;
  // slot: rowAt
  return row;
}

fn storeSolution(kind: i32, at: vec3i, value: Real) {
  // slot: storeSolution
}

// The part of the lines that a tile holds.
struct Piece {
  number: i32,
  start: i32,
  count: i32,
  firstLine: i32,
  width: i32,
  // The strides in the tile from line to line, and along a line.
  across: i32,
  along: i32,
}

fn pieceOf(task: Task, tileNumber: i32) -> Piece {
  let length = task.length;
  let pieces = (length + task.span - 1) / task.span;
  let number = tileNumber % pieces;
  // A last piece of one point takes another from the piece before, so that it has two ends.
  let start = max(0, min(number * task.span, length - 2));
  let end = select(min((number + 1) * task.span, length - 2), length, number == pieces - 1);
  let width = TILE / task.span;
  // A tile keeps the order of memory, so that neighbouring invocations load neighbouring addresses in any direction.
  let strides = select(vec2i(1, width), vec2i(task.span, 1), (task.flags & ALONG_MEMORY) != 0);
  return Piece(number, start, end - start, tileNumber / pieces * width, width, strides.x, strides.y);
}

fn overPowerOfTwo(a: i32, power: i32) -> i32 { return a >> u32(firstTrailingBit(power)); }

// The index along its line, and the line, of the point in a slot of the tile. The index is -1 if the slot is empty.
fn contentsOf(task: Task, piece: Piece, slot: i32) -> vec2i {
  let index = overPowerOfTwo(slot, piece.along) & (task.span - 1);
  let line = piece.firstLine + (overPowerOfTwo(slot, piece.across) & (piece.width - 1));
  return vec2i(select(-1, piece.start + index, index < piece.count && line < task.lines), line);
}

fn pointOfLine(task: Task, held: vec2i) -> vec3i {
  let plane = held.y / task.counts.y;
  return vec3i(held.x, held.y - plane * task.counts.y, plane);
}

fn loadRow(task: Task, held: vec2i) -> vec4f {
  if (task.rowsIn >= 0) { return spilled(task.rowsIn + held.y * task.length + held.x); }
  var row = rowAt(task.kind, pointOfLine(task, held));
  if (held.x == 0 && (task.flags & ZERO_BEFORE) != 0) { row = vec4f(0.0, row.y, row.z + row.x, row.w); }
  if (held.x == task.length - 1 && (task.flags & ZERO_AFTER) != 0) { row = vec4f(row.x, 0.0, row.z + row.y, row.w); }
  return row;
}

fn storeValue(task: Task, held: vec2i, value: f32) {
  if (task.rowsIn >= 0) {
    spill[4 * (task.rowsIn + held.y * task.length + held.x) + 3] = value;
  } else {
    storeSolution(task.kind, pointOfLine(task, held), fromF32(value));
  }
}

fn diagonal(row: vec4f) -> f32 { return row.x + row.y + row.z; }

// A row with no diagonal leaves its unknown open, and 0 will do.
fn ratio(a: f32, b: f32) -> f32 { return select(a / b, 0.0, b == 0.0); }

// A row once its neighbour is eliminated. Nothing is subtracted, so f32 keeps its digits on a line of any length.
fn withoutPrevious(row: vec4f, previous: vec4f) -> vec4f {
  let share = ratio(row.x, diagonal(previous));
  return vec4f(share * previous.x, row.y, row.zw + share * previous.zw);
}

fn withoutNext(row: vec4f, next: vec4f) -> vec4f { return withoutPrevious(row.yxzw, next.yxzw).yxzw; }

// The first slot of a line, and a multiple of 2·gap on it: one for each item of a round of the reduction.
fn itemOf(piece: Piece, item: i32, gap: i32) -> vec2i {
  return vec2i((item & (piece.width - 1)) * piece.across, 2 * gap * overPowerOfTwo(item, piece.width));
}

// Eliminates the odd multiples of `gap`, but never the last point.
fn eliminate(piece: Piece, gap: i32, lane: i32) {
  let last = piece.count - 1;
  for (var item = lane; item * 2 * gap < TILE; item += LANES) {
    let found = itemOf(piece, item, gap);
    let index = found.y;
    if (index >= last) { break; }
    let slot = found.x + index * piece.along;
    var row = tile[slot];
    if (index > 0) { row = withoutPrevious(row, tile[slot - gap * piece.along]); }
    if (index + gap < last) {
      let next = tile[slot + gap * piece.along];
      let lastSlot = found.x + last * piece.along;
      row = withoutNext(row, next);
      if (index + 2 * gap >= last) { tile[lastSlot] = withoutPrevious(tile[lastSlot], next); }
    }
    tile[slot] = row;
  }
}

// Gives the odd multiples of `gap` their values, which take the place of the right-hand sides.
fn substitute(piece: Piece, gap: i32, lane: i32) {
  let last = piece.count - 1;
  for (var item = lane; item * 2 * gap < TILE; item += LANES) {
    let found = itemOf(piece, item, gap);
    let index = found.y + gap;
    if (index >= last) { break; }
    let slot = found.x + index * piece.along;
    let row = tile[slot];
    let next = tile[found.x + min(index + gap, last) * piece.along].w;
    tile[slot].w = ratio(row.w + row.x * tile[slot - gap * piece.along].w + row.y * next, diagonal(row));
  }
}

// Solves for the two ends of a whole line, or exchanges those of a piece with the shorter line.
fn settleEnds(task: Task, piece: Piece, line: i32) {
  let firstSlot = line * piece.across;
  let lastSlot = firstSlot + (piece.count - 1) * piece.along;
  let first = tile[firstSlot];
  let last = tile[lastSlot];
  let place = task.rowsOut + (piece.firstLine + line) * task.rowsLength + 2 * piece.number;
  if (task.stage == REDUCE) {
    spillFour(place, first);
    spillFour(place + 1, last);
  } else if (task.stage == EXPAND) {
    tile[firstSlot].w = spilled(place).w;
    tile[lastSlot].w = spilled(place + 1).w;
  } else {
    let alone = first.zw + ratio(first.x + first.y, diagonal(last)) * last.zw;
    let value = ratio(alone.y, alone.x);
    tile[lastSlot].w = ratio(last.w + (last.x + last.y) * value, diagonal(last));
    tile[firstSlot].w = value;
  }
}

fn solveTile(task: Task, tileNumber: i32, lane: i32) {
  let piece = pieceOf(task, tileNumber);
  for (var slot = lane; slot < TILE; slot += LANES) {
    let held = contentsOf(task, piece, slot);
    if (held.x >= 0) { tile[slot] = loadRow(task, held); }
  }
  workgroupBarrier();
  for (var gap = 1; gap < task.span; gap *= 2) {
    eliminate(piece, gap, lane);
    workgroupBarrier();
  }
  for (var line = lane; line < min(piece.width, task.lines - piece.firstLine); line += LANES) {
    settleEnds(task, piece, line);
  }
  workgroupBarrier();
  if (task.stage == REDUCE) { return; }
  for (var gap = task.span / 2; gap > 0; gap /= 2) {
    substitute(piece, gap, lane);
    workgroupBarrier();
  }
  for (var slot = lane; slot < TILE; slot += LANES) {
    let held = contentsOf(task, piece, slot);
    if (held.x >= 0) { storeValue(task, held, tile[slot].w); }
  }
  workgroupBarrier();
}

@compute @workgroup_size(LANES)
fn lines(
  @builtin(workgroup_id) group: vec3u,
  @builtin(num_workgroups) groups: vec3u,
  @builtin(local_invocation_index) lane: u32,
) {
  let task = taskAt(0);
  loadEntries(0);
  for (var number = i32(group.x); number < task.tiles; number += i32(groups.x)) { solveTile(task, number, i32(lane)); }
}
