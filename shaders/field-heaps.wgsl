// Memory for a task whose arrays lie in several buffers. With `spill` they are the eight that every device allows.
@group(0) @binding(2) var<storage, read_write> heap0: array<f32>;
@group(0) @binding(3) var<storage, read_write> heap1: array<f32>;
@group(0) @binding(4) var<storage, read_write> heap2: array<f32>;
@group(0) @binding(5) var<storage, read_write> heap3: array<f32>;
@group(0) @binding(6) var<storage, read_write> heap4: array<f32>;
@group(0) @binding(7) var<storage, read_write> heap5: array<f32>;
@group(0) @binding(8) var<storage, read_write> heap6: array<f32>;

// The heap, and the word in it.
alias Place = vec2i;

// An array is cut into equal pages, which lie at one place in successive heaps.
// A view's second entry gives the words of a page, that place, and the heap of the first page that the task sees.
fn locate(view: vec4i, paging: vec4i, at: vec3i) -> Place {
  let word = wordOf(view, at);
  let page = word / paging.x;
  return vec2i(paging.z + page, paging.y + word - page * paging.x);
}

// Not a switch: SwiftShader's time to compile grows exponentially with the switches in a row.
fn loadWord(place: Place, part: i32) -> f32 {
  let at = place.y + part;
  var word: f32;
  if (place.x == 0) { word = heap0[at]; }
  if (place.x == 1) { word = heap1[at]; }
  if (place.x == 2) { word = heap2[at]; }
  if (place.x == 3) { word = heap3[at]; }
  if (place.x == 4) { word = heap4[at]; }
  if (place.x == 5) { word = heap5[at]; }
  if (place.x == 6) { word = heap6[at]; }
  return word;
}

fn storeWord(place: Place, part: i32, word: f32) {
  let at = place.y + part;
  if (place.x == 0) { heap0[at] = word; }
  if (place.x == 1) { heap1[at] = word; }
  if (place.x == 2) { heap2[at] = word; }
  if (place.x == 3) { heap3[at] = word; }
  if (place.x == 4) { heap4[at] = word; }
  if (place.x == 5) { heap5[at] = word; }
  if (place.x == 6) { heap6[at] = word; }
}
