// Memory for a task whose arrays are all in one buffer. field-heaps.wgsl offers the same functions for several.
@group(0) @binding(2) var<storage, read_write> heap: array<f32>;

alias Place = i32;

fn locate(view: vec4i, at: vec3i) -> Place { return wordOf(view, at); }

fn loadWords(at: Place, count: i32) -> vec3f {
  return vec3f(heap[at], heap[at + min(1, count - 1)], heap[at + count - 1]);
}

fn storeWords(at: Place, count: i32, words: vec3f) {
  heap[at] = words.x;
  if (count > 1) { heap[at + 1] = words.y; }
  if (count > 2) { heap[at + 2] = words.z; }
}
