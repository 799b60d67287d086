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

fn loadWords(place: Place, count: i32) -> vec3f {
  let at = place.y + min(vec3i(0, 1, 2), vec3i(count - 1));
  var words: vec3f;
  switch (place.x) {
    case 0: { words = vec3f(heap0[at.x], heap0[at.y], heap0[at.z]); }
    case 1: { words = vec3f(heap1[at.x], heap1[at.y], heap1[at.z]); }
    case 2: { words = vec3f(heap2[at.x], heap2[at.y], heap2[at.z]); }
    case 3: { words = vec3f(heap3[at.x], heap3[at.y], heap3[at.z]); }
    case 4: { words = vec3f(heap4[at.x], heap4[at.y], heap4[at.z]); }
    case 5: { words = vec3f(heap5[at.x], heap5[at.y], heap5[at.z]); }
    default: { words = vec3f(heap6[at.x], heap6[at.y], heap6[at.z]); }
  }
  return words;
}

// Word 0 goes last, over any that `count` leaves out.
fn storeWords(place: Place, count: i32, words: vec3f) {
  let at = place.y + select(vec3i(0), vec3i(0, 1, 2), vec3i(0, 1, 2) < vec3i(count));
  switch (place.x) {
    case 0: { heap0[at.z] = words.z; heap0[at.y] = words.y; heap0[at.x] = words.x; }
    case 1: { heap1[at.z] = words.z; heap1[at.y] = words.y; heap1[at.x] = words.x; }
    case 2: { heap2[at.z] = words.z; heap2[at.y] = words.y; heap2[at.x] = words.x; }
    case 3: { heap3[at.z] = words.z; heap3[at.y] = words.y; heap3[at.x] = words.x; }
    case 4: { heap4[at.z] = words.z; heap4[at.y] = words.y; heap4[at.x] = words.x; }
    case 5: { heap5[at.z] = words.z; heap5[at.y] = words.y; heap5[at.x] = words.x; }
    default: { heap6[at.z] = words.z; heap6[at.y] = words.y; heap6[at.x] = words.x; }
  }
}
